"""The planner and the scheduler, with mock UAVs and sensors that run faster than real time."""

from uav_collect.ros.launch.actions import launch_description
from uav_collect.ros.launch.descriptions import SIM


def generate_launch_description():
    return launch_description(SIM)
