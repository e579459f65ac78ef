"""Planned against flown."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from uav_collect.mission.separation import least_separation_m
from uav_collect.mission.supervisor.situation import Situation


@dataclass(frozen=True)
class UavRecord:
    planned_distance_m: float
    flown_distance_m: float
    planned_energy_j: float
    flown_energy_j: float  # by the power model, at the reported speeds
    max_tracking_error_m: float
    dropped_out: str  # the reason, or empty
    swaps: int = 0
    min_battery_share: float | None = None  # None where nothing is known of its battery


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
    """Times run from the plan's start to the fleet's arrival. Dicts are by id."""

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
    min_battery_share: float | None = None  # the emptiest that any battery got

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


def record_of(situation: Situation, span_s: tuple[float, float]) -> MissionRecord:
    """Separation is taken over every sample, on the ground too, and distances over `span_s`."""
    plan, uavs, sensors = situation.first_plan, situation.uavs, situation.sensors
    scenario, absent = plan.scenario, [math.nan] * 3
    flown = np.array([[place or absent for place in row] for _, row in situation.samples], float)
    flown = flown.reshape(-1, len(scenario.uavs), 3)
    least_m = min(
        (least_separation_m(flown[n : n + 201]) for n in range(0, len(flown), 200)), default=math.inf
    )
    times_s = np.array([time_s for time_s, _ in situation.samples], float)
    flown = flown[(times_s >= span_s[0] - 1) & (times_s <= span_s[1] + 1)]
    tracks = {uav.id: flown[~np.isnan(flown[:, n, 0]), n] for n, uav in enumerate(scenario.uavs)}
    axes = 2 if scenario.fleet.is_level else 3
    planned_s = dict.fromkeys(scenario.sensor_index, 0.0)
    for burst in plan.transmissions:
        planned_s[burst.sensor] += burst.duration_s
    uav_records = {
        uav.id: UavRecord(
            path.length_m,
            float(np.linalg.norm(np.diff(tracks[uav.id][:, :axes], axis=0), axis=1).sum()),
            energy_j,
            uav.energy_j,
            uav.worst_error_m,
            uav.out,
            uav.swaps,
            None if uavs.batteries[uav.id].share is None else uavs.batteries[uav.id].least_share,
        )
        for uav, path, energy_j in zip(uavs.members.values(), plan.trajectories, plan.energies_j, strict=True)
    }
    statuses = sensors.statuses()
    return MissionRecord(
        situation.mission_id,
        plan.id,
        plan.completion_time_s,
        max(span_s[1] - span_s[0], 0.0),
        least_m if math.isfinite(least_m) else None,
        {sensor.id: sensor.delivered_share for sensor in statuses},
        {sensor.id: sensor.unserved_reason for sensor in statuses if sensor.unserved_reason},
        situation.state.replans,
        uav_records,
        {
            sensor.id: SensorRecord(float(planned_s[sensor.id]), airtime_s, sensor.energy_used_j)
            for sensor, airtime_s in zip(statuses, sensors.airtime_s.tolist(), strict=True)
        },
        tuple(Event(time_s - span_s[0], text) for time_s, text in situation.events),
        {uav_id: track[:, :2] for uav_id, track in tracks.items()},
        min(
            (u.min_battery_share for u in uav_records.values() if u.min_battery_share is not None),
            default=None,
        ),
    )
