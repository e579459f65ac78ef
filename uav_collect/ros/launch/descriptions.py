"""Which nodes make up each launch. `ros2 launch` and plain processes both start from here."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from uav_collect.model.errors import InputError
from uav_collect.ros.interface.names import NAMESPACE

Arguments = Mapping[str, str]


@dataclass(frozen=True)
class NodeSpec:
    executable: str
    parameters: Mapping[str, Any] = field(default_factory=dict)  # these win over the parameter file
    name: str | None = None  # where one executable runs several times
    remappings: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Description:
    arguments: Mapping[str, tuple[str, str]]  # name to default and meaning
    nodes: Callable[[Arguments], list[NodeSpec]]


COMMON_ARGUMENTS = {
    "scenario": ("", "a scenario or a sensor list; empty for the packaged example"),
    "uavs": ("", "how many UAVs fly; empty for the scenario's"),
    "params_file": ("", "a ROS parameter file for all the nodes"),
    "namespace": (NAMESPACE, "the namespace of all the nodes"),
    "log_level": ("info", "debug, info, warn, error or fatal"),
}


def given(arguments: Arguments, **kinds: Callable[[str], Any]) -> dict[str, Any]:
    """The named arguments as typed parameters. An empty one is left to the parameter file."""
    parameters = {}
    for name, kind in kinds.items():
        try:
            if arguments[name]:
                parameters[name] = kind(arguments[name])
        except (KeyError, ValueError):
            raise InputError(f"cannot be {arguments[name]!r:.60}", f"launch argument {name}") from None
    return parameters


def parameter_files(arguments: Arguments) -> list[str]:
    """The parameter file, if there is one. launch_ros would fly on without a missing one."""
    path = arguments["params_file"]
    if path and not Path(path).is_file():
        raise InputError("there is no such file", "launch argument params_file", path)
    return [path] if path else []


def _boolean(text: str) -> bool:
    return {"true": True, "false": False}[text.lower()]


def _ground_station(arguments: Arguments, time: Mapping[str, Any], **scheduler: Any) -> list[NodeSpec]:
    return [
        NodeSpec("planner_node", {**given(arguments, scenario=str, uavs=int), **time}),
        NodeSpec("scheduler_node", {**time, **scheduler}),
    ]


def simulated_ground_station(arguments: Arguments) -> list[NodeSpec]:
    """Planner and scheduler on /clock. Its journal is new, since a simulation never goes on from the last."""
    folder = tempfile.mkdtemp(prefix="uav_collect_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return _ground_station(arguments, {"use_sim_time": True}, journal=f"{folder}/journal.jsonl")


def _plan_nodes(arguments: Arguments) -> list[NodeSpec]:
    return _ground_station(arguments, given(arguments, use_sim_time=_boolean))


def _sim_nodes(arguments: Arguments) -> list[NodeSpec]:
    return [
        *simulated_ground_station(arguments),
        NodeSpec("mock_fleet_node", given(arguments, speedup=float, wind_mps=float, seed=int)),
        NodeSpec(
            "mock_sensors_node", {**given(arguments, rician_k_db=float, seed=int), "use_sim_time": True}
        ),
    ]


PLAN = Description({**COMMON_ARGUMENTS, "use_sim_time": ("", "true to follow /clock")}, _plan_nodes)
SIM = Description(
    {
        **COMMON_ARGUMENTS,
        "speedup": ("", "how many times faster than real time it may run; empty for 50"),
        "wind_mps": ("", "mean wind speed; empty for calm"),
        "rician_k_db": ("", "Rician factor of the fading; empty for no fading"),
        "seed": ("", "seed of the wind and the fading"),
    },
    _sim_nodes,
)
