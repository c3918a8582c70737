"""Measuring, trend, journal and uplink. Runs unchanged on MicroPython, and does no I/O of its own."""
