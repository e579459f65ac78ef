"""The ROS 2 nodes, and a client for them. Only `__all__` and the pytest plugin `testing` are public."""

from importlib import import_module
from typing import Any

# Imported on first use, so that a node loads only what it needs.
_MODULE_OF = {
    "MissionClient": "client",
    "mission_client": "client",
    "Simulation": "simulation",
    "running_simulation": "simulation",
}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
