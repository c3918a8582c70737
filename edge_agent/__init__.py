"""Wearwatch. MicroPython loads this file on its way to `core`, so it imports nothing."""

__version__ = "0.1.0"
