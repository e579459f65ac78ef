"""The scheduler's timeouts."""

from __future__ import annotations

from dataclasses import dataclass, fields

from uav_collect.model.errors import InputError
from uav_collect.model.validation import Fields


@dataclass(frozen=True)
class Settings:
    lead_s: float = 1.0  # a command is first sent this long before it acts, and repeated until then
    expiry_s: float = 3.0  # a UAV brakes this long after the last command that it heard was sent
    uav_timeout_s: float = 8.0  # of silence while others are heard: the UAV has dropped out
    sensor_timeout_s: float = 15.0  # of unanswered retries: the sensor is unserved
    replan_s: float = 2.0  # the planner's time limit, plus 1% of it for each sensor
    give_up_s: float = 300.0  # without any UAV, or without a planner that is needed: the mission ends

    def __post_init__(self) -> None:
        for field in fields(self):
            Fields(self, "").number(field.name, 0.1, 1e6)
        if self.expiry_s < 2 * self.lead_s:
            raise InputError(f"must be at least twice lead_s, {self.lead_s:g}", "expiry_s")
