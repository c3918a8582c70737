"""The depot's page and its HTTP API. Its parts load on first use, so that a backup need not import a web server."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edge_agent.depot.web.app import create_app
    from edge_agent.depot.web.server import WebServer
    from edge_agent.depot.web.settings import WebSettings

__all__ = ["WebServer", "WebSettings", "create_app"]
_MODULES = {"WebServer": "server", "WebSettings": "settings", "create_app": "app"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
