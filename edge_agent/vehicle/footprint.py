"""Keeps a long-running agent's process small and its sampling thread prompt. For the command, not for a library."""

import contextlib
import ctypes
import gc
import os
import sys

_M_ARENA_MAX = -8
_SWITCH_INTERVAL_S = 0.001  # the sampling thread may wait this long for the interpreter after each read of a sensor


def prepare() -> None:
    """Call before any model is used or thread started."""
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # looking for them reads every installed package's metadata
    with contextlib.suppress(AttributeError):  # not glibc
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def settle() -> None:
    """Call once start-up is over, to give back what only that needed."""
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.collect()
    gc.freeze()  # a full collection need not walk the libraries again, which would hold up sampling
    with contextlib.suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
