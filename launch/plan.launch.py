"""The planner and the scheduler."""

from uav_collect.ros.launch.actions import launch_description
from uav_collect.ros.launch.descriptions import PLAN


def generate_launch_description():
    return launch_description(PLAN)
