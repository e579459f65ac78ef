"""From a scenario to the native optimiser's problem, and from its drafts to plans."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from uav_collect.model.plan import Plan, Transmission
from uav_collect.model.scenario import Scenario
from uav_collect.model.trajectory import Trajectory
from uav_collect.planning._joint import Access, Draft, Problem

_POWER_CURVE_POINTS = 1000
_FEW_SLOTS = 3


def native_problem(scenario: Scenario, access: Access) -> Problem:
    radio, fleet = scenario.radio, scenario.fleet
    nats_per_bit = math.log(2) / radio.bandwidth_hz
    return Problem(
        access=access,
        positions=scenario.sensor_positions_m,
        drops=scenario.sensor_drops_m,
        least_drop=scenario.sensor_drops_m.min(initial=fleet.level_altitude_m),
        snrs_at_1m=radio.snr(scenario.tx_powers_w, 1.0),
        needs=scenario.data_bits * nats_per_bit,
        max_airtimes=scenario.max_airtimes_s,
        least_airtimes=_least_airtimes_s(scenario),
        reaches=range_at_sinr_m(scenario, radio.min_sinr * 1.002),
        starts=scenario.starts_m,
        ends=scenario.ends_m,
        start_velocities=np.array([uav.start_velocity for uav in scenario.uavs]),
        energy_budgets=scenario.energy_budgets_j,
        zones=_zone_rings(scenario),
        slot=scenario.slot_s,
        max_speed=fleet.max_speed_mps,
        max_accel=fleet.max_accel_mps2 or math.inf,
        separation=fleet.planned_separation_m,
        zone_margin=fleet.tracking_margin_m,
        path_loss_exponent=radio.path_loss_exponent,
        margin_factor=radio.margin_factor,
        min_sinr=radio.min_sinr,
        max_rate=(radio.max_rate_bps or math.inf) * nats_per_bit,
        power_curve=fleet.power.power_w(np.linspace(0, fleet.max_speed_mps, _POWER_CURVE_POINTS)),
    )


def overhead_sinr(scenario: Scenario) -> np.ndarray:
    """(sensors,) alone on the air with a UAV straight above, margin applied."""
    return scenario.radio.margin_factor * scenario.snr(scenario.sensor_positions_m, slice(None))


def overhead_airtimes_s(scenario: Scenario) -> np.ndarray:
    """(sensors,) the least airtime that each needs."""
    return scenario.data_bits / scenario.radio.rate_bps(overhead_sinr(scenario))


def range_at_sinr_m(scenario: Scenario, sinr: np.ndarray | float) -> np.ndarray:
    """(sensors,) the ground distance within which a lone sender has this SINR."""
    with np.errstate(divide="ignore", over="ignore"):
        spread = (overhead_sinr(scenario) / sinr) ** (2 / scenario.radio.path_loss_exponent)
    return scenario.sensor_drops_m * np.sqrt(np.maximum(spread - 1, 0))


def _least_airtimes_s(scenario: Scenario) -> np.ndarray:
    """A UAV hears one sensor a slot, so a brief sensor still takes whole slots of its collector."""
    slots = np.ceil(overhead_airtimes_s(scenario) / scenario.slot_s - 1e-9)
    # With several UAVs, the rest of a sensor's last slot is air that the others can use.
    return scenario.slot_s * np.where((slots <= _FEW_SLOTS) & (len(scenario.uavs) == 1), slots, 1)


def _zone_rings(scenario: Scenario) -> list[list[np.ndarray]]:
    """The zones' union as rings of (corners, 2), each with the forbidden side on its left."""
    if not scenario.no_fly:
        return []
    import shapely  # slow to import, and most scenarios have no zones
    from shapely.geometry.polygon import orient

    union = shapely.union_all([shapely.Polygon(zone.polygon) for zone in scenario.no_fly])
    parts = [orient(shapely.remove_repeated_points(part)) for part in shapely.get_parts(union)]
    return [[np.array(ring.coords)[:-1] for ring in (part.exterior, *part.interiors)] for part in parts]


def plans_of(scenario: Scenario, draft: Draft) -> list[Plan]:
    """The unchecked plan of a draft on the clock. Before it comes one with idle UAVs left on their pads."""
    times_s = draft.knots * draft.duration
    paths = [
        _trajectory(scenario, times_s[: flown + 1], positions_m[: flown + 1], velocities_mps[: flown + 1])
        for flown, positions_m, velocities_mps in zip(draft.flown, *draft.waypoints(), strict=True)
    ]
    bursts = tuple(
        Transmission(scenario.sensors[sensor].id, scenario.uavs[uav].id, start_s, end_s)
        for sensor, uav, start_s, end_s in draft.transmissions()
    )
    plan = Plan(scenario, draft.duration, tuple(paths), bursts)
    listeners = set(plan.collectors.values())
    parked = tuple(
        Trajectory.straight([0, min(scenario.slot_s, draft.duration)], [uav.start, uav.end])
        if uav.id not in listeners and uav.start == uav.end and not any(uav.start_velocity)
        else path
        for uav, path in zip(scenario.uavs, paths, strict=True)
    )
    return [plan] if parked == plan.trajectories else [replace(plan, trajectories=parked), plan]


def _trajectory(
    scenario: Scenario, times_s: np.ndarray, positions_m: np.ndarray, velocities_mps: np.ndarray
) -> Trajectory:
    if scenario.fleet.max_accel_mps2 is None:
        return Trajectory.straight(times_s, positions_m)
    return Trajectory.smooth(times_s, positions_m[0], velocities_mps)
