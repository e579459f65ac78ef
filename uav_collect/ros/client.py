"""A blocking client of the planner and the scheduler. Every wait has a deadline."""

from __future__ import annotations

import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from uav_collect import msg
from uav_collect.model.errors import UavCollectError
from uav_collect.ros.interface import names
from uav_collect.srv import PlanMission, StartMission

_DISCOVERY_S = 180.0  # a busy machine is slow to start a node


class MissionClient:
    """`watch` is called during every wait, and may raise to end it."""

    def __init__(self, node: Any, executor: SingleThreadedExecutor, watch: Callable[[], None]) -> None:
        self.node, self._executor, self._watch = node, executor, watch
        self.status = msg.MissionStatus()
        self._clients: dict[str, Any] = {}
        names.STATUS.subscribe(node, lambda status: setattr(self, "status", status))

    def wait_until(self, condition: Callable[[], object], what: str, timeout_s: float = _DISCOVERY_S) -> None:
        deadline = time.monotonic() + timeout_s
        while not condition():
            self._watch()
            if time.monotonic() > deadline:
                raise UavCollectError(f"waited {timeout_s:g} s in vain for {what}")
            self._executor.spin_once(timeout_sec=0.05)

    def result(self, future: Any, timeout_s: float = 600.0) -> Any:
        self.wait_until(future.done, "an answer", timeout_s)
        return future.result()

    def send(self, service_type: Any, name: str, **fields: Any) -> Any:
        """The future of a service call."""
        if name not in self._clients:
            self._clients[name] = self.node.create_client(service_type, name)
        self.wait_until(self._clients[name].service_is_ready, f"the service {name}")
        return self._clients[name].call_async(service_type.Request(**fields))

    def plan(self, **fields: Any) -> PlanMission.Response:
        return self.result(self.send(PlanMission, names.PLAN_SERVICE, **fields))

    def start(self, plan_id: str = "") -> StartMission.Response:
        return self.result(self.send(StartMission, names.START_SERVICE, plan_id=plan_id), _DISCOVERY_S)

    def trigger(self, name: str) -> Trigger.Response:
        """Pause, resume or abort."""
        return self.result(self.send(Trigger, name), _DISCOVERY_S)

    def wait_for_end(self, mission_id: str, timeout_s: float) -> msg.MissionStatus:
        def ended() -> bool:
            return self.status.mission_id == mission_id and self.status.phase >= self.status.COMPLETE

        self.wait_until(ended, "the mission's end", timeout_s)
        return self.status


@contextmanager
def mission_client(
    namespace: str = names.NAMESPACE, watch: Callable[[], None] = lambda: None
) -> Iterator[MissionClient]:
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(f"mission_client_{os.getpid()}", namespace=namespace, context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    try:
        yield MissionClient(node, executor, watch)
    finally:
        executor.shutdown()
        node.destroy_node()
        context.try_shutdown()


def keep_to_this_machine() -> int:
    """Confines this process and its children to loopback and a DDS domain of their own; returns that."""
    domain = _claim_domain()
    os.environ["ROS_DOMAIN_ID"] = str(domain)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    return domain


def _claim_domain() -> int:
    """One that no other demo or test holds. The claim is a socket's name, so it ends with the process."""
    claim = socket.socket(socket.AF_UNIX)
    for offset in range(100):
        domain = 1 + (os.getpid() + offset) % 100
        with suppress(OSError):
            claim.bind(f"\0uav_collect_domain_{domain}")
            claim.detach()
            return domain
    raise UavCollectError("every DDS domain from 1 to 100 is taken")
