"""A simulated fleet kept by three rules: run to failure, the best fixed intervals, and the workshop plan."""
