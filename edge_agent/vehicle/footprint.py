"""Keeps a long-running agent's process small and its sampling thread prompt. For the command, not for a library."""

import contextlib
import ctypes
import gc
import importlib
import sys
from types import ModuleType

_PLUGIN_LOADER = "pydantic.plugin._loader"
_M_ARENA_MAX = -8
_SWITCH_INTERVAL_S = 0.001  # the sampling thread may wait this long for the interpreter after each read of a sensor


def prepare() -> None:
    """Call before any model is imported or thread started."""
    # Even with PYDANTIC_DISABLE_PLUGINS, pydantic imports importlib.metadata to look for plugins, which costs 0.9 MB.
    no_plugins = ModuleType(_PLUGIN_LOADER)
    vars(no_plugins).update(get_plugins=tuple, __getattr__=_from_the_real_loader)
    sys.modules.setdefault(no_plugins.__name__, no_plugins)
    with contextlib.suppress(AttributeError):  # not glibc
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _from_the_real_loader(name: str) -> object:
    """A later pydantic that asks its private module for more must still work, at the usual size."""
    if name.startswith("__"):
        raise AttributeError(name)
    sys.modules.pop(_PLUGIN_LOADER, None)
    return getattr(importlib.import_module(_PLUGIN_LOADER), name)


def settle() -> None:
    """Call once start-up is over, to give back what only that needed."""
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.collect()
    gc.freeze()  # a full collection need not walk the libraries again, which would hold up sampling
    with contextlib.suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
