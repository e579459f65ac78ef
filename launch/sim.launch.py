"""The planner and the scheduler, with mock UAVs and sensors that run faster than real time."""

from uav_collect.ros.descriptions import SIM
from uav_collect.ros.launching import launch_description


def generate_launch_description():
    return launch_description(SIM)
