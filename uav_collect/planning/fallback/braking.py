"""Brings a fleet that starts in motion to rest, clear of each other and of the zones."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from uav_collect.model.check import POSITION_TOLERANCE_M
from uav_collect.model.clearance import closest_approach, zones_entered
from uav_collect.model.scenario import Scenario
from uav_collect.model.trajectory import Trajectory
from uav_collect.model.vehicle import Uav

_ROUNDS = 10
_PROGRESS = 0.9  # a swerve must cut the shortfall to this share, so that a hopeless search ends soon
_HEADINGS = 24
_SWERVES = (0.15, 0.3, 0.5, 0.75, 1.0, 1.5)  # how long, in units of the time to stop or to sidestep
_RANDOM_SWERVES = 100
_SHORTEST_S = 1e-6
_ROUGH_M = 0.1
_SLACK_M = POSITION_TOLERANCE_M / 2


def brake_safely(scenario: Scenario, should_stop: Callable[[], bool]) -> list[Trajectory] | None:
    """Each UAV's way to rest. All brake straight; those in conflict then take turns to swerve."""
    paths = [_manoeuvre(scenario, uav, []) for uav in scenario.uavs]
    if not any(path.velocities_mps.any() for path in paths):
        return paths
    least_m = scenario.fleet.planned_separation_m - _SLACK_M
    random = np.random.default_rng(0)
    for _ in range(_ROUNDS):
        settled, changed = True, False
        for index, uav in enumerate(scenario.uavs):
            others, before = paths[:index] + paths[index + 1 :], paths[index]
            least = math.inf if _enters_zone(scenario, before) else _shortfall_m(before, others, least_m)
            settled &= not least
            for path in _swerves(scenario, uav, random) if least else ():
                shortfall = _shortfall_m(path, others, least_m, give_up_m=_PROGRESS * least)
                if shortfall < _PROGRESS * least and not _enters_zone(scenario, path):
                    least, paths[index], changed = shortfall, path, True
                if not least or should_stop():
                    break
            if least == math.inf or should_stop():
                return None
        if not changed:
            return paths if settled else None
    return None


def _enters_zone(scenario: Scenario, path: Trajectory) -> bool:
    """A rough outline is judged first, since most swerves fail by far."""
    if not scenario.no_fly:
        return False
    margin_m, times = scenario.fleet.tracking_margin_m - _SLACK_M, path.chord_times(_ROUGH_M)
    rough = Trajectory.straight(times, path.position_at(times))
    near = zones_entered(rough, scenario.no_fly, margin_m + 2 * _ROUGH_M)
    deep = zones_entered(rough, tuple(near), margin_m - 2 * _ROUGH_M)
    return bool(deep or zones_entered(path, tuple(near), margin_m))


def _shortfall_m(
    path: Trajectory, others: list[Trajectory], least_m: float, give_up_m: float = math.inf
) -> float:
    """By how much `path` misses the separation, summed over `others`."""
    total, reach_m = 0.0, _reach_m(path) + least_m
    for other in others:
        if total < give_up_m and math.dist(path.positions_m[0], other.positions_m[0]) < reach_m + _reach_m(
            other
        ):
            total += max(least_m - closest_approach(path, other)[0], 0)
    return total


def _reach_m(path: Trajectory) -> float:
    return path.duration_s * max(math.hypot(*velocity) for velocity in path.velocities_mps.tolist())


def _swerves(scenario: Scenario, uav: Uav, random: np.random.Generator) -> Iterator[Trajectory]:
    """The gentlest first: one push in some direction or none, then two at random."""
    accel = scenario.fleet.max_accel_mps2 or math.inf
    unit_s = max(
        math.hypot(*uav.start_velocity) / accel, math.sqrt(scenario.fleet.planned_separation_m / accel)
    )
    angles = math.atan2(*uav.start_velocity[::-1]) + np.arange(_HEADINGS) * 2 * np.pi / _HEADINGS
    pushes = np.vstack([[0, 0], accel * np.c_[np.cos(angles), np.sin(angles)]])
    for share in _SWERVES:
        for push in pushes:
            yield _manoeuvre(scenario, uav, [(push, share * unit_s)])
    for _ in range(_RANDOM_SWERVES):
        yield _manoeuvre(
            scenario, uav, [(random.choice(pushes), random.uniform(0, 1.2) * unit_s) for _ in range(2)]
        )


def _manoeuvre(scenario: Scenario, uav: Uav, pushes: list[tuple[np.ndarray, float]]) -> Trajectory:
    """Each push is an acceleration and its duration, cut to the speed limit. Then the UAV brakes straight."""
    accel, top = scenario.fleet.max_accel_mps2, scenario.fleet.max_speed_mps
    times, velocities = [0.0], [np.array(uav.start_velocity if accel else (0.0, 0.0))]
    for push, duration_s in pushes:
        wanted = velocities[-1] + push * duration_s
        velocities.append(wanted * top / max(math.hypot(*wanted), top))
        needed_s = math.dist(*velocities[-2:]) / (accel or math.inf) if push.any() else duration_s
        times.append(times[-1] + max(needed_s, _SHORTEST_S))
    times.append(times[-1] + max(math.hypot(*velocities[-1]) / (accel or math.inf), _SHORTEST_S))
    return Trajectory.smooth(times, uav.start, [*velocities, np.zeros(2)])
