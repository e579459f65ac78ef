"""The planner, the scheduler, mock sensors, and a follower for each quadrotor in Gazebo."""

from uav_collect.ros.gazebo.description import GAZEBO
from uav_collect.ros.launch.actions import launch_description


def generate_launch_description():
    return launch_description(GAZEBO)
