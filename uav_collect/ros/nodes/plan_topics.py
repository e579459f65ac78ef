"""The planner's latched topics."""

from __future__ import annotations

from typing import Any

from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.publisher import Publisher

from uav_collect import msg
from uav_collect.model.plan import Plan
from uav_collect.ros.interface import displays, names

Messages = list[tuple[names.Topic, Any]]


def plan_messages(plan: Plan, message: msg.Plan) -> Messages:
    """All that is published for a plan. Slow for a large one, and safe on any thread."""
    paths = [displays.path(path, message.header) for path in plan.trajectories]
    return _on_topics(message, paths, displays.markers(plan, paths, message.header))


def _on_topics(plan: msg.Plan, paths: list[Path], markers: Any) -> Messages:
    messages = [(names.LATEST_PLAN, plan), (names.SCHEDULE, plan.schedule), (names.MARKERS, markers)]
    for trajectory, path in zip(plan.trajectories, paths, strict=True):
        messages += [
            (names.TRAJECTORY.of(trajectory.uav), trajectory),
            (names.MULTI_DOF_TRAJECTORY.of(trajectory.uav), displays.multi_dof(trajectory)),
            (names.PATH.of(trajectory.uav), path),
        ]
    return messages


class PlanTopics:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._publishers: dict[str, Publisher] = {}
        self._published: msg.Plan | None = None
        # Made now, so that the scheduler has found it by the time that there is a plan.
        self._publishers[names.LATEST_PLAN.name] = names.LATEST_PLAN.publisher(node)

    def publish(self, messages: Messages) -> None:
        for gone in self._publishers.keys() - {topic.name for topic, _ in messages}:
            self._node.destroy_publisher(self._publishers.pop(gone))
        for topic, message in messages:
            if topic.name not in self._publishers:
                self._publishers[topic.name] = topic.publisher(self._node)
            self._publishers[topic.name].publish(message)
        self._published = next(message for topic, message in messages if topic is names.LATEST_PLAN)

    def withdraw(self) -> None:
        """Empties every topic, so that nobody takes the last plan for the answer to a newer request."""
        if (old := self._published) and old.plan_id:
            empty = [msg.Trajectory(header=old.header, uav=path.uav) for path in old.trajectories]
            paths = [Path(header=old.header)] * len(empty)
            self.publish(
                _on_topics(msg.Plan(header=old.header, trajectories=empty), paths, displays.no_markers())
            )
