"""The scheduler's timeouts and tolerances."""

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
    preflight_s: float = 120.0  # how long a new mission waits for its fleet to pass the pre-flight check
    pad_tolerance_m: float = 3.0  # how far from its start a UAV may stand
    height_tolerance_m: float = 3.0  # how far off the ground's height it may say that it stands
    clock_tolerance_s: float = 0.05  # a vehicle's clock that is further off is corrected
    swap_timeout_s: float = 900.0  # past its time, a UAV that has not left its pad drops out
    wake_timeout_s: float = 60.0  # of calls from a UAV in range: the sensor is unserved

    def __post_init__(self) -> None:
        for field in fields(self):
            Fields(self, "").number(field.name, 1e-3 if field.name == "clock_tolerance_s" else 0.1, 1e6)
        if self.expiry_s < 2 * self.lead_s:
            raise InputError(f"must be at least twice lead_s, {self.lead_s:g}", "expiry_s")
