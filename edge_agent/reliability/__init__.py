"""Reliability mathematics on numpy and scipy. No I/O."""
