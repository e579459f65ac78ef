"""Keeps the tests' ROS traffic and files to themselves."""

import os
from importlib.util import find_spec

import pytest

# After a plain `pip install` there are no messages to test. Under tools/ros their absence is a failure.
HAS_ROS = "UAV_COLLECT_ROS" in os.environ or find_spec("uav_collect.msg") is not None
collect_ignore = [] if HAS_ROS else ["ros", "gazebo"]
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"


def pytest_report_header():
    return None if HAS_ROS else "the ROS package is not built, so its tests are left out: use `make test`"


@pytest.fixture(scope="session", autouse=True)
def private_ros(tmp_path_factory):
    if HAS_ROS:
        from uav_collect.ros.client import keep_to_this_machine

        keep_to_this_machine()
        os.environ["ROS_HOME"] = str(tmp_path_factory.mktemp("ros_home"))
