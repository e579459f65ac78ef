"""The rules of a valid plan, applied in continuous time and with the scenario's margins."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np

from uav_collect.model.clearance import closest_approach, zones_entered
from uav_collect.model.delivery import deliveries
from uav_collect.model.limits import MAX_EXTENT_M, MAX_SLOTS
from uav_collect.model.plan import Plan, Transmission
from uav_collect.model.scenario import Uav
from uav_collect.model.trajectory import Trajectory

POSITION_TOLERANCE_M = 5e-4
VELOCITY_TOLERANCE_MPS = 5e-4
TIME_TOLERANCE_S = 5e-7
LIMIT_TOLERANCE = 5e-5  # relative: speed, acceleration, data and energy
SINR_TOLERANCE_DB = 5e-3
_MAX_FLIGHT_M = 100 * MAX_EXTENT_M


def check_plan(plan: Plan) -> list[str]:
    """Every rule that `plan` breaks, as sentences. An empty list means that it is valid."""
    if not 0 < plan.completion_time_s <= MAX_SLOTS * plan.scenario.slot_s:
        return [f"the completion time must be positive and within {MAX_SLOTS} slots"]
    faults = list(_schedule_faults(plan))
    for uav, path in zip(plan.scenario.uavs, plan.trajectories, strict=True):
        faults += [f"{uav.id}: {fault}" for fault in _motion_faults(plan, uav, path)]
    # The remaining rules mean nothing for a broken path or schedule.
    return faults or [*_airspace_faults(plan), *_battery_faults(plan), *_radio_faults(plan)]


def _schedule_faults(plan: Plan) -> Iterator[str]:
    scenario, slack = plan.scenario, TIME_TOLERANCE_S
    heard: dict[str, list[Transmission]] = defaultdict(list)
    collectors: dict[str, set[str]] = defaultdict(set)
    for burst in plan.transmissions:
        if burst.sensor not in scenario.sensor_index or burst.uav not in scenario.uav_index:
            yield f"a transmission from {burst.sensor} to {burst.uav} names an unknown sensor or UAV"
        elif not -slack <= burst.start_s < burst.end_s <= plan.completion_time_s + slack:
            yield f"{burst.sensor}: a transmission is empty or outside the mission"
        else:
            heard[burst.uav].append(burst)
            collectors[burst.sensor].add(burst.uav)
    for sensor, uavs in collectors.items():
        if len(uavs) > 1:
            yield f"{sensor}: has {len(uavs)} collectors"
    for uav, bursts in heard.items():
        for before, after in pairwise(sorted(bursts, key=lambda burst: burst.start_s)):
            slot = math.floor((after.start_s + slack) / scenario.slot_s)
            if math.floor((before.end_s - slack) / scenario.slot_s) >= slot:
                yield f"{uav}: two transmissions touch slot {slot}"


def _motion_faults(plan: Plan, uav: Uav, path: Trajectory) -> Iterator[str]:
    fleet = plan.scenario.fleet
    times, position = path.times_s, path.positions_m
    velocity, acceleration = path.velocities_mps, path.accelerations_mps2
    if not all((np.abs(array) < 1e30).all() for array in (times, position, velocity, acceleration)):
        yield "a waypoint is not finite"
        return
    spans = np.diff(times)[:, None]
    if len(times) < 2 or abs(times[0]) > TIME_TOLERANCE_S or (spans <= 0).any():
        yield "needs two or more waypoints, with times that start at 0 and increase"
        return
    arrival_velocity = velocity[:-1] + acceleration[:-1] * spans
    arrival = position[:-1] + (velocity[:-1] + arrival_velocity) / 2 * spans
    if times[-1] > plan.completion_time_s + TIME_TOLERANCE_S:
        yield "flies past the completion time"
    if math.dist(position[0], uav.start) > POSITION_TOLERANCE_M:
        yield "does not begin at its start"
    if math.dist(position[-1], uav.end) > POSITION_TOLERANCE_M:
        yield "does not finish at its end"
    if _longest(arrival - position[1:]) > POSITION_TOLERANCE_M:
        yield "jumps between waypoints"
    if (np.linalg.norm(np.c_[velocity[:-1], arrival_velocity] * spans, axis=1)).sum() > _MAX_FLIGHT_M:
        yield "flies too far to be judged"
    if (speed := _longest(np.vstack([velocity, arrival_velocity]))) > fleet.max_speed_mps * (
        1 + LIMIT_TOLERANCE
    ):
        yield f"flies at {speed:.3f} m/s, over {fleet.max_speed_mps:g}"
    if fleet.max_accel_mps2 is None:
        return
    if (hardest := _longest(acceleration)) > fleet.max_accel_mps2 * (1 + LIMIT_TOLERANCE):
        yield f"accelerates at {hardest:.3f} m/s², over {fleet.max_accel_mps2:g}"
    if _longest(arrival_velocity - velocity[1:]) > VELOCITY_TOLERANCE_MPS:
        yield "changes velocity in no time"
    if math.dist(velocity[0], uav.start_velocity) > VELOCITY_TOLERANCE_MPS:
        yield "does not begin at its start velocity"
    if _longest(velocity[-1:]) > VELOCITY_TOLERANCE_MPS:
        yield "does not finish at rest"


def _longest(vectors: np.ndarray) -> float:
    return float(np.linalg.norm(vectors, axis=1).max())


def _airspace_faults(plan: Plan) -> Iterator[str]:
    scenario = plan.scenario
    flights = list(zip(scenario.uavs, plan.trajectories, strict=True))
    separation, margin = scenario.fleet.planned_separation_m, scenario.fleet.tracking_margin_m
    for (one, one_path), (other, other_path) in combinations(flights, 2):
        distance, when = closest_approach(one_path, other_path)
        if distance < separation - POSITION_TOLERANCE_M:
            pair = f"{one.id} and {other.id}"
            yield f"{pair} come within {distance:.3f} m at {when:.2f} s, under {separation:g}"
    for uav, path in flights:
        for zone in zones_entered(path, scenario.no_fly, margin - POSITION_TOLERANCE_M):
            how = f"comes within {margin:g} m of" if margin else "enters"
            yield f"{uav.id} {how} no-fly zone {zone.id}"


def _battery_faults(plan: Plan) -> Iterator[str]:
    scenario = plan.scenario
    for uav, used, budget in zip(scenario.uavs, plan.energies_j, scenario.energy_budgets_j, strict=True):
        if used > budget * (1 + LIMIT_TOLERANCE):
            yield f"{uav.id}: needs {used:.0f} J, and its battery less the reserve holds {budget:.0f}"


def _radio_faults(plan: Plan) -> Iterator[str]:
    scenario, links = plan.scenario, deliveries(plan)
    count = len(scenario.sensors)
    bits, airtime = links.per_sensor(links.bits, count), links.per_sensor(links.airtime_s, count)
    lowest = np.full(count, np.inf)
    np.minimum.at(lowest, links.sensors, links.lowest_sinr)
    floor = scenario.radio.min_sinr * 10 ** (-SINR_TOLERANCE_DB / 10)
    for index, sensor in enumerate(scenario.sensors):
        if not bits[index] >= sensor.data_bits * (1 - LIMIT_TOLERANCE):
            yield f"{sensor.id}: delivers {bits[index] / sensor.data_bits:.3%} of its data"
        if airtime[index] > sensor.max_airtime_s * (1 + LIMIT_TOLERANCE):
            yield f"{sensor.id}: spends {airtime[index] * sensor.tx_power_w:.4g} J of {sensor.energy_j:g}"
        if lowest[index] < floor:
            yield f"{sensor.id}: transmits at {10 * math.log10(lowest[index]):.2f} dB SINR, under the floor"
