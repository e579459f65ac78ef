"""What the two mock nodes share: a fresh world for each mission, behind a lossy link."""

from __future__ import annotations

import math
from typing import Any

from uav_collect import msg
from uav_collect.model.errors import InputError
from uav_collect.model.scenario import Scenario
from uav_collect.model.validation import number
from uav_collect.ros.interface import names
from uav_collect.ros.interface.conversions import from_message
from uav_collect.ros.nodes.base import BaseNode
from uav_collect.simulation.air import MAX_SHADOWING_DB
from uav_collect.simulation.channel import Channel

STEP_S = 0.2


class MockNode(BaseNode):
    """It learns the scenario from the scheduler's `mission` topic, and never sees a plan's figures."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.seed = self.parameter("seed", 0, "seed of all that is random")
        number(self.seed, "seed", 0, 2**63)
        loss = self.parameter("loss", 0.0, "the share of control messages that is dropped, each way")
        self._inbound, self._outbound = (
            Channel(loss, seed=2 * self.seed),
            Channel(loss, seed=2 * self.seed + 1),
        )
        self._mission_id = ""
        self.world: Any = None
        names.MISSION.subscribe(self, self._on_mission)

    def air_parameters(self) -> dict[str, Any]:
        """Declares those of a node that simulates the radio, and returns them as arguments of `Air`."""
        k_db = self.parameter("rician_k_db", math.inf, "Rician factor of the fading; infinite for none")
        shadowing_db = self.parameter("shadowing_db", 0.0, "deviation of the shadowing")
        return {
            "rician_k_db": None if k_db == math.inf else k_db,
            "shadowing_db": number(shadowing_db, "shadowing_db", 0, MAX_SHADOWING_DB),
            "seed": self.seed,
        }

    def make_world(self, scenario: Scenario) -> Any:
        raise NotImplementedError

    def _on_mission(self, message: msg.Mission) -> None:
        if message.mission_id != self._mission_id:  # a restarted scheduler repeats it
            self._mission_id, self.world = message.mission_id, None
            try:
                self.world = self.make_world(from_message(message.scenario))
            except InputError as error:
                self.get_logger().error(f"cannot simulate this mission: {error}")

    def hear(self, command: Any) -> None:
        if self.world:
            self._inbound.send(command, self.now_s)
            for arrived in self._inbound.deliver(self.now_s):
                self.world.receive(arrived, self.now_s)

    def step_world(self) -> list[Any]:
        """The reports that survive the link."""
        now_s = self.now_s
        for report in self.world.step(now_s) if self.world else ():
            self._outbound.send(report, now_s)
        return self._outbound.deliver(now_s)
