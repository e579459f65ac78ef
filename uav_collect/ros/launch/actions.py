"""Starting a description's nodes through `ros2 launch`."""

from __future__ import annotations

from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from uav_collect.ros.launch.descriptions import Description, parameter_files


def launch_description(description: Description) -> LaunchDescription:
    def nodes(context: LaunchContext) -> list[Node]:
        arguments = {name: context.launch_configurations[name] for name in description.arguments}
        return [
            Node(
                package="uav_collect",
                executable=spec.executable,
                name=spec.name,
                namespace=arguments["namespace"] or "/",
                parameters=[*parameter_files(arguments), {k: _typed(v) for k, v in spec.parameters.items()}],
                remappings=list(spec.remappings.items()),
                ros_arguments=["--log-level", arguments["log_level"]],
                output="screen",
            )
            for spec in description.nodes(arguments)
        ]

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in description.arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])


def _typed(value: Any) -> Any:
    """launch_ros would read text as YAML, and so change an id such as 07."""
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value
