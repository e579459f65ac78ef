"""Simulated time that runs as fast as the slowest node can follow, and never under real time."""

from __future__ import annotations

import time
from collections.abc import Iterable

from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from uav_collect.ros.interface import names
from uav_collect.ros.interface.conversions import seconds, stamp

MAX_LEAD_S = 0.45  # under the time by which the scheduler commands ahead


class PaceReporter:
    """Tells the simulator how far this node has come. Under real time it says nothing."""

    def __init__(self, node: Node) -> None:
        self._name = node.get_name()
        self._publisher = names.PACE.publisher(node) if node.get_parameter("use_sim_time").value else None

    def reached(self, time_s: float) -> None:
        if self._publisher:
            self._publisher.publish(Header(stamp=stamp(time_s), frame_id=self._name))


class PacedClock:
    """The simulator's side: publishes /clock.

    It outruns real time only while `awaited`, and every other node that has reported its pace, keep up.
    The scheduler reports only in a mission and not while it waits for a plan, so planning takes real time.
    """

    def __init__(self, node: Node, awaited: Iterable[str] = ("scheduler_node",)) -> None:
        self.now_s = 0.0
        self._reached = dict.fromkeys(awaited, -float("inf"))
        self._advanced = time.monotonic()
        self._publisher = names.CLOCK.publisher(node)
        names.PACE.subscribe(node, self._on_pace)

    def _on_pace(self, message: Header) -> None:
        self._reached[message.frame_id] = seconds(message.stamp)

    def may_advance(self, step_s: float) -> bool:
        followed = all(self.now_s + step_s <= reached + MAX_LEAD_S for reached in self._reached.values())
        return followed or time.monotonic() - self._advanced >= step_s

    def advance(self, step_s: float) -> None:
        self.now_s = round(self.now_s + step_s, 9)
        self._advanced = time.monotonic()
        self._publisher.publish(Clock(clock=stamp(self.now_s)))
