"""A follower for each MAVLink autopilot that is named, with the planner and the scheduler."""

from uav_collect.ros.launch.actions import launch_description
from uav_collect.ros.launch.mavlink import MAVLINK


def generate_launch_description():
    return launch_description(MAVLINK)
