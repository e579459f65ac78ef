"""What is left of a mission, as a scenario for the planner."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from uav_collect.mission.slots.allocation import Backlog
from uav_collect.mission.supervisor.sensor_tracker import SensorTracker
from uav_collect.mission.supervisor.uav_tracker import UavTracker
from uav_collect.model.plan import Plan
from uav_collect.model.scenario import Scenario, Sensor, Zone
from uav_collect.model.vehicle import Uav

_CORNERS = 12


def remainder(
    plan: Plan,
    state: tuple[float, float],
    wait_s: float,
    fleet_tracker: UavTracker,
    tracker: SensorTracker,
    backlog: Backlog,
    margin_db: float,
    share: float = 1.0,
) -> Scenario:
    """From `state`, a plan time and a clock rate `wait_s` from now, with the nearest `share` of the sensors.

    The starts are where `plan` puts the UAVs, not where they report, so they keep the plan's margins.
    """
    mission = tracker.scenario
    uavs = [
        _uav(plan, state, wait_s, fleet_tracker, mission, member.id) for member in fleet_tracker.available
    ]
    starts = np.array([uav.start for uav in uavs])
    chosen = np.flatnonzero(backlog.is_open & (backlog.bits > 0) & (backlog.airtime_s > 1e-3))
    distances = np.linalg.norm(mission.sensor_positions_m[chosen, None] - starts, axis=-1).min(1)
    chosen = np.sort(chosen[np.argsort(distances, kind="stable")[: math.ceil(share * len(chosen))]])
    radio, efficiency = replace(mission.radio, link_margin_db=margin_db), tracker.efficiency
    top_rates = radio.rate_bps(mission.snr(mission.sensor_positions_m[chosen], chosen) * radio.margin_factor)
    airtimes_s = tracker.spendable_s(backlog.bits, backlog.airtime_s)
    sensors = [
        _sensor(mission.sensors[n], backlog.bits[n] / efficiency[n], airtimes_s[n], top_bps)
        for n, top_bps in zip(chosen.tolist(), top_rates.tolist(), strict=True)
    ]
    ends = np.array([uav.end for uav in uavs])
    zones = [
        Zone(f"holding UAV {number + 1}", tuple(map(tuple, centre + radius_m * _unit_polygon())))
        for number, (centre, radius_m) in enumerate(
            _keep_out(mission, fleet_tracker, np.vstack([starts, ends]))
        )
    ]
    fleet = replace(mission.fleet, battery_j=None, battery_reserve=0.0)
    return replace(
        mission,
        radio=radio,
        fleet=fleet,
        uavs=tuple(uavs),
        sensors=tuple(sensors),
        no_fly=(*mission.no_fly, *zones),
    )


def is_blocked(plan: Plan, plan_time_s: float, fleet_tracker: UavTracker) -> bool:
    """Whether the rest of `plan` takes a UAV too near one that has dropped out and may be holding."""
    fleet, usable = plan.scenario.fleet, fleet_tracker.usable(plan)
    if not usable.any():
        return False
    count = min(math.ceil((plan.completion_time_s - plan_time_s) * fleet.max_speed_mps), 50_000) + 2
    tracks = plan.positions_at(np.linspace(plan_time_s, plan.completion_time_s, count))[:, usable]
    return any(
        np.linalg.norm(tracks - centre, axis=-1).min() < 0.95 * radius_m + fleet.tracking_margin_m
        for centre, radius_m in _keep_out(plan.scenario, fleet_tracker, tracks[[0, -1]].reshape(-1, 2))
    )


def _uav(
    plan: Plan,
    state: tuple[float, float],
    wait_s: float,
    fleet_tracker: UavTracker,
    mission: Scenario,
    uav_id: str,
) -> Uav:
    fleet = mission.fleet
    if (start := fleet_tracker.members[uav_id].hovers_at_m) is not None:
        velocity = np.zeros(2)
    else:
        position, velocity, _ = plan.trajectories[plan.scenario.uav_index[uav_id]].state_at(state[0])
        start, velocity = tuple(position), velocity * state[1]
    speed = math.hypot(*velocity)
    velocity = velocity * min(1.0, fleet.max_speed_mps / max(speed, 1e-9))  # plans may be a hair over
    budget_j = fleet_tracker.budget_j(uav_id) - wait_s * float(fleet.power.power_w([0, speed]).max())
    return Uav(
        uav_id,
        start,
        mission.uavs[mission.uav_index[uav_id]].end,
        (velocity[0], velocity[1]),
        None if math.isinf(budget_j) else max(budget_j, 1.0),
    )


def _sensor(sensor: Sensor, bits: float, airtime_s: float, top_rate_bps: float) -> Sensor:
    """It asks for no more than its energy can send, since one such sensor would make the whole impossible."""
    energy_j = None if sensor.energy_j is None else float(airtime_s * sensor.tx_power_w)
    return replace(
        sensor, data_bits=max(float(min(bits, 0.95 * airtime_s * top_rate_bps)), 1.0), energy_j=energy_j
    )


def _keep_out(
    scenario: Scenario, fleet_tracker: UavTracker, needed_m: np.ndarray
) -> list[tuple[np.ndarray, float]]:
    """A circle round each UAV that may be holding, shrunk to leave free the points that the others need."""
    fleet, circles = scenario.fleet, []
    for member in fleet_tracker.members.values():
        if member.hovers_at_m and not member.is_back:
            centre = np.array(member.hovers_at_m)
            room_m = np.linalg.norm(needed_m - centre, axis=1).min() - 0.5
            radius_m = min(1.04 * fleet.planned_separation_m, room_m) - fleet.tracking_margin_m
            if radius_m > 0.5:
                circles.append((centre, float(radius_m)))
    return circles


def _unit_polygon() -> np.ndarray:
    angles = 2 * np.pi * np.arange(_CORNERS) / _CORNERS
    return np.c_[np.cos(angles), np.sin(angles)]
