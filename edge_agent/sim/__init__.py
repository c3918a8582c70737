"""A physical model of a bus that makes raw signals with known truth."""
