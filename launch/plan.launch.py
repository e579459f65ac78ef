"""The planner and the scheduler."""

from uav_collect.ros.descriptions import PLAN
from uav_collect.ros.launching import launch_description


def generate_launch_description():
    return launch_description(PLAN)
