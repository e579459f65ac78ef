"""`gazebo_node` alone, with the test as its controller."""

import time

from geometry_msgs.msg import Twist, Vector3
from graph import graph, heard
from std_msgs.msg import Bool

from uav_collect.files.scenario.reading import default_scenario_path, load_scenario
from uav_collect.ros.gazebo.bridge_node import PATIENCE_S
from uav_collect.ros.gazebo.description import GAZEBO
from uav_collect.ros.interface import names

UAV = load_scenario(default_scenario_path()).uavs[0].id


def test_it_waits_for_a_controller_then_holds_its_last_twist_until_disabled(tmp_path):
    with graph(GAZEBO, tmp_path, only=["gazebo_node"]) as client:
        odometry = heard(client, names.ODOMETRY.of(UAV))
        cmd_vel, enable = (topic.of(UAV).publisher(client.node) for topic in (names.CMD_VEL, names.ENABLE))

        def height_m():
            return odometry[-1].pose.pose.position.z

        client.wait_until(lambda: odometry and cmd_vel.get_subscription_count(), "Gazebo", 600)
        assert abs(height_m()) < 0.01
        silent_since = time.monotonic()
        cmd_vel.publish(Twist(linear=Vector3(z=2.0)))
        client.wait_until(lambda: height_m() > 1, "the climb")
        assert time.monotonic() - silent_since > PATIENCE_S
        enable.publish(Bool(data=False))
        client.wait_until(lambda: height_m() < 0.5, "the fall")
    assert f"without a new cmd_vel for {UAV}" in (tmp_path / "nodes.log").read_text()
