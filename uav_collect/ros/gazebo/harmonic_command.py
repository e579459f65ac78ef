"""`gazebo_world`: writes a scenario's world and bridge file for Gazebo Harmonic."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from rclpy.exceptions import InvalidNamespaceException
from rclpy.validate_namespace import validate_namespace

from uav_collect.files.atomic import write_atomically
from uav_collect.files.scenario.reading import load_scenario
from uav_collect.model.errors import InputError
from uav_collect.ros.gazebo.harmonic import bridge_config, harmonic_world
from uav_collect.ros.interface.names import NAMESPACE


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="gazebo_world", description="Write site.sdf and bridge.yaml for Gazebo Harmonic."
    )
    parser.add_argument("input", metavar="INPUT", help="a scenario or a sensor list")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--uavs", type=int, metavar="N", help="how many UAVs fly")
    parser.add_argument("--namespace", default=NAMESPACE, help="the namespace of the ROS nodes")
    arguments = parser.parse_args(argv)
    try:
        validate_namespace("/" + arguments.namespace.strip("/"))
        scenario = load_scenario(arguments.input, uavs=arguments.uavs)
        arguments.output.mkdir(parents=True, exist_ok=True)
        write_atomically(arguments.output / "site.sdf", harmonic_world(scenario))
        write_atomically(arguments.output / "bridge.yaml", bridge_config(scenario, arguments.namespace))
    except (InputError, InvalidNamespaceException, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(arguments.output / "site.sdf", arguments.output / "bridge.yaml", sep="\n")
    return 0
