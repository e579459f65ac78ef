"""`follower_node`: turns one UAV's route and odometry into setpoints and velocity commands."""

from __future__ import annotations

import math

import numpy as np
from geometry_msgs.msg import Transform, Twist, TwistStamped
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from std_msgs.msg import Bool, Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from uav_collect.mission.messages import FleetCommand, Route
from uav_collect.model.limits import MAX_COORDINATE_M
from uav_collect.model.validation import identifier, number
from uav_collect.ros.interface import names
from uav_collect.ros.interface.conversions import seconds, stamp, to_message, vector, xyz
from uav_collect.ros.nodes.base import BaseNode, run_node
from uav_collect.vehicle.follower import Follower, Setpoint, Tuning

REPORT_PERIOD_S = 0.2
_JITTER_S = 0.005


class FollowerNode(BaseNode):
    """Answers each odometry message with one command, so a simulator can run in step with it."""

    def __init__(self) -> None:
        super().__init__("follower_node")
        uav = identifier(self.parameter("uav", "", "the id of the UAV that it flies"), "parameter uav")
        timeout_s = self.parameter("odometry_timeout_s", 0.5, "odometry older than this is not flown by")
        self._timeout_s = number(timeout_s, "parameter odometry_timeout_s", 0.01, 60)
        self._origin_m = np.array([self._origin_along(axis) for axis in ("east", "north", "up")])
        self._follower = Follower(uav, self.parameters_for(Tuning()))
        self._joint = names.uav_name(uav)
        self._frame = ""
        self._odometry_s = self._reported_s = -math.inf
        self._motors_on = False

        self._reports = names.UAV_REPORTS.publisher(self)
        self._enable = names.ENABLE.of(uav).publisher(self)
        self._cmd_vel = names.CMD_VEL.of(uav).publisher(self)
        self._map_cmd_vel = names.MAP_CMD_VEL.of(uav).publisher(self)
        self._setpoint = names.SETPOINT.of(uav).publisher(self)
        self.listen(names.ROUTES, self._hear)
        self.listen(names.FLEET_COMMAND, self._hear)
        names.ODOMETRY.of(uav).subscribe(self, self._on_odometry)
        self.create_timer(self._timeout_s / 2, self._stop_if_blind)

    def _origin_along(self, axis: str) -> float:
        name = f"odometry_{axis}_m"
        value = self.parameter(name, 0.0, "where the odometry's origin lies in the scenario's frame")
        return number(value, f"parameter {name}", -MAX_COORDINATE_M, MAX_COORDINATE_M)

    def _hear(self, message: Route | FleetCommand) -> None:
        self._follower.receive(message, self.now_s)

    def _on_odometry(self, odometry: Odometry) -> None:
        time_s, pose = seconds(odometry.header.stamp), odometry.pose.pose
        position, body_velocity = xyz(pose.position), xyz(odometry.twist.twist.linear)
        quaternion = (*xyz(pose.orientation), pose.orientation.w)
        if abs(age_s := self.now_s - time_s) > self._timeout_s:
            if self.now_s:  # else /clock has yet to arrive
                self._warn(f"ignored odometry that is {age_s:.1f} s old: check the clocks and use_sim_time")
            return
        if (
            not math.isfinite(math.hypot(*position, *body_velocity))
            or not 0.9 < math.hypot(*quaternion) < 1.1
        ):
            self._warn("ignored odometry that is not finite or has no unit quaternion")
            return

        self._odometry_s, self._frame = time_s, odometry.header.frame_id
        attitude = Rotation.from_quat(quaternion).as_matrix()  # (3, 3) body to map
        setpoint = self._follower.step(
            time_s, tuple((self._origin_m + position).tolist()), tuple((attitude @ body_velocity).tolist())
        )
        report_due = abs(time_s - self._reported_s) >= REPORT_PERIOD_S - _JITTER_S
        if report_due:
            self._reported_s = time_s
            self._reports.publish(to_message(self._follower.report()))
        if report_due or setpoint.motors_on != self._motors_on:
            self._motors_on = setpoint.motors_on
            self._enable.publish(Bool(data=setpoint.motors_on))
        if self._setpoint.get_subscription_count():
            self._setpoint.publish(self._setpoint_message(setpoint, odometry.header))
        if self._map_cmd_vel.get_subscription_count():
            twist = Twist(linear=vector(setpoint.command_mps))
            self._map_cmd_vel.publish(TwistStamped(header=odometry.header, twist=twist))
        self._cmd_vel.publish(Twist(linear=vector(attitude.T @ setpoint.command_mps)))

    def _setpoint_message(self, setpoint: Setpoint, header: Header) -> MultiDOFJointTrajectory:
        point = MultiDOFJointTrajectoryPoint(
            transforms=[Transform(translation=vector(setpoint.position_m - self._origin_m))],
            velocities=[Twist(linear=vector(setpoint.velocity_mps))],
            accelerations=[Twist(linear=vector(setpoint.acceleration_mps2))],
        )
        return MultiDOFJointTrajectory(header=header, joint_names=[self._joint], points=[point])

    def _stop_if_blind(self) -> None:
        """A velocity controller may hold its last command for ever."""
        if self._motors_on and abs(self.now_s - self._odometry_s) > self._timeout_s:
            self._warn("no odometry: commanding zero velocity")
            self._map_cmd_vel.publish(
                TwistStamped(header=Header(stamp=stamp(self.now_s), frame_id=self._frame))
            )
            self._cmd_vel.publish(Twist())

    def _warn(self, text: str) -> None:
        self.get_logger().warning(text, throttle_duration_sec=5.0)


def main() -> int:
    return run_node(FollowerNode)
