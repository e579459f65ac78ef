"""The nodes of launch/gazebo.launch.py."""

from __future__ import annotations

from uav_collect.files.scenario.reading import default_scenario_path, load_scenario
from uav_collect.ros.interface.names import uav_name
from uav_collect.ros.launch.descriptions import (
    COMMON_ARGUMENTS,
    Arguments,
    Description,
    NodeSpec,
    given,
    simulated_ground_station,
)


def _nodes(arguments: Arguments) -> list[NodeSpec]:
    site = given(arguments, scenario=str, uavs=int)
    scenario = load_scenario(site.get("scenario") or default_scenario_path(), uavs=site.get("uavs") or None)
    runs_classic = given(arguments, simulator={"classic": True, "external": False}.__getitem__)
    simulator = [NodeSpec("gazebo_node", {**site, **given(arguments, speedup=float)})]
    sensors = {**given(arguments, rician_k_db=float, seed=int), "use_sim_time": True}
    return [
        *(simulator if runs_classic.get("simulator", True) else []),
        *simulated_ground_station(arguments),
        NodeSpec("mock_sensors_node", sensors),
        *(
            NodeSpec("follower_node", {"uav": uav.id, "use_sim_time": True}, f"follower_{uav_name(uav.id)}")
            for uav in scenario.uavs
        ),
    ]


GAZEBO = Description(
    {
        **COMMON_ARGUMENTS,
        "simulator": ("classic", "classic, or external for a Gazebo and a bridge that you start"),
        "speedup": ("", "how many times faster than real time Gazebo Classic may run; empty for 20"),
        "rician_k_db": ("", "Rician factor of the fading; empty for no fading"),
        "seed": ("", "seed of the fading"),
    },
    _nodes,
)
