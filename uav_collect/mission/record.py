"""Planned against flown."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from uav_collect.mission.separation import least_separation_m
from uav_collect.mission.supervisor.sensor_tracker import SensorTracker
from uav_collect.mission.supervisor.uav_tracker import UavTracker
from uav_collect.model.plan import Plan


@dataclass(frozen=True)
class UavRecord:
    planned_distance_m: float
    flown_distance_m: float
    planned_energy_j: float
    flown_energy_j: float  # by the power model, at the reported speeds
    max_tracking_error_m: float
    dropped_out: str  # the reason, or empty


@dataclass(frozen=True)
class SensorRecord:
    planned_airtime_s: float
    flown_airtime_s: float
    energy_used_j: float


@dataclass(frozen=True)
class Event:
    time_s: float  # since the plan began
    text: str


@dataclass(frozen=True)
class MissionRecord:
    """Times run from the plan's start to the fleet's arrival, at altitude. Dicts are by id."""

    mission_id: str
    plan_id: str  # of the first plan
    planned_time_s: float
    completion_time_s: float
    min_separation_m: float | None  # None with one UAV
    delivered: dict[str, float]  # shares, 0 to 1
    unserved: dict[str, str]  # reasons
    replans: int
    uavs: dict[str, UavRecord]
    sensors: dict[str, SensorRecord]
    events: tuple[Event, ...]
    tracks: dict[str, np.ndarray]  # (samples, 2)

    @property
    def is_complete(self) -> bool:
        return all(share >= 1 for share in self.delivered.values())

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON, without the tracks."""
        plain = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "tracks"}
        plain["uavs"] = {name: asdict(uav) for name, uav in self.uavs.items()}
        plain["sensors"] = {name: asdict(sensor) for name, sensor in self.sensors.items()}
        plain["events"] = [asdict(event) for event in self.events]
        return {"format": 1, **plain}


class MissionLog:
    """What the scheduler saw. Both lists hold plain values, as the journal does."""

    def __init__(self) -> None:
        self.events: list[Any] = []  # [time, text]
        self.samples: list[Any] = []  # [time, each UAV's position or None]

    def sample(self, fleet_tracker: UavTracker, now_s: float) -> None:
        positions: list[Any] = []
        for member in fleet_tracker.members.values():
            if (report := member.report) and (age_s := now_s - report.stamp_s) < 0.5:
                moved = zip(report.position_m, report.velocity_mps, strict=True)
                positions.append([round(place + speed * age_s, 2) for place, speed in moved])
            else:
                positions.append(None)
        self.samples.append([now_s, positions])

    def record(
        self,
        mission_id: str,
        plan: Plan,
        span_s: tuple[float, float],
        replans: int,
        fleet_tracker: UavTracker,
        tracker: SensorTracker,
    ) -> MissionRecord:
        scenario, absent = plan.scenario, [math.nan] * 3
        flown = np.array([[place or absent for place in row] for _, row in self.samples], float)
        flown = flown.reshape(-1, len(scenario.uavs), 3)
        tracks = {uav.id: flown[~np.isnan(flown[:, n, 0]), n, :2] for n, uav in enumerate(scenario.uavs)}
        least_m = min(
            (least_separation_m(flown[n : n + 201]) for n in range(0, len(flown), 200)), default=math.inf
        )
        planned_s = dict.fromkeys(scenario.sensor_index, 0.0)
        for burst in plan.transmissions:
            planned_s[burst.sensor] += burst.duration_s
        statuses = tracker.statuses()
        return MissionRecord(
            mission_id,
            plan.id,
            plan.completion_time_s,
            max(span_s[1] - span_s[0], 0.0),
            least_m if math.isfinite(least_m) else None,
            {sensor.id: sensor.delivered_share for sensor in statuses},
            {sensor.id: sensor.unserved_reason for sensor in statuses if sensor.unserved_reason},
            replans,
            {
                member.id: UavRecord(
                    path.length_m,
                    float(np.linalg.norm(np.diff(tracks[member.id], axis=0), axis=1).sum()),
                    scenario.fleet.power.energy_j(path),
                    member.energy_j,
                    member.worst_error_m,
                    member.out,
                )
                for member, path in zip(fleet_tracker.members.values(), plan.trajectories, strict=True)
            },
            {
                sensor.id: SensorRecord(float(planned_s[sensor.id]), airtime_s, sensor.energy_used_j)
                for sensor, airtime_s in zip(statuses, tracker.airtime_s.tolist(), strict=True)
            },
            tuple(Event(time_s - span_s[0], text) for time_s, text in self.events),
            tracks,
        )
