"""All that the scheduler knows of a mission, for the parts that decide on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from uav_collect.mission.messages import Phase
from uav_collect.mission.supervisor.battery_watch import BatteryWatch
from uav_collect.mission.supervisor.clock_control import ClockControl
from uav_collect.mission.supervisor.departures import Departures
from uav_collect.mission.supervisor.sensor_tracker import SensorTracker
from uav_collect.mission.supervisor.settings import Settings
from uav_collect.mission.supervisor.uav_tracker import UavTracker
from uav_collect.model.plan import Plan


@dataclass
class MissionState:
    """Where the mission as a whole stands."""

    plan_id: str  # being flown
    next_slot_s: float  # the first that is not booked
    stage: Phase = Phase.TAKING_OFF  # never PAUSED
    paused: bool = False
    aborted: bool = False
    began_s: float | None = None
    ended_s: float | None = None
    replans: int = 0
    grounded: bool = False  # a pause was lifted for a battery, and still bars take-offs


class Situation:
    def __init__(self, plan: Plan, mission_id: str, now_s: float, settings: Settings) -> None:
        self.mission_id, self.first_plan, self.now_s, self.settings = mission_id, plan, now_s, settings
        # These two hold plain values, as the journal does.
        self.events: list[Any] = []  # [time, text]
        self.samples: list[Any] = []  # [time, each UAV's position or None]
        self.state = MissionState(plan.id, now_s)
        self.control = ClockControl(plan, now_s)
        self.uavs = UavTracker(plan.scenario, now_s, settings, self.log)
        self.sensors = SensorTracker(plan.scenario, mission_id, settings, self.log)
        self.departures = Departures(self.control, self.uavs, settings, self.log)
        self.departures.add(plan)
        self.batteries = BatteryWatch(plan.scenario, self.uavs, self.departures, self.log)

    def log(self, text: str) -> None:
        self.events.append([self.now_s, text])

    @property
    def plan(self) -> Plan:
        """The plan being flown, with its delays."""
        return self.control.plan_at(self.now_s)

    def collectors(self, plan: Plan) -> np.ndarray:
        """(the plan's uavs,) which can be counted on to collect."""
        return self.uavs.usable(plan) & [uav.id not in self.sensors.deaf for uav in plan.scenario.uavs]

    def sample_positions(self) -> None:
        positions: list[Any] = []
        for uav in self.uavs.members.values():
            report = uav.report
            if report and not report.not_ready and abs(age_s := self.now_s - report.stamp_s) < 0.5:
                moved = zip(report.position_m, report.velocity_mps, strict=True)
                positions.append([round(place + speed * age_s, 2) for place, speed in moved])
            else:
                positions.append(None)
        self.samples.append([self.now_s, positions])
