"""Where a draft's paths have knots and its schedule has bins, as shares of the duration."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from uav_collect.model.scenario import Scenario
from uav_collect.model.trajectory import subdivide

_LEAST_COARSE_SEGMENTS = 20
_MOST_COARSE_POINTS = 8_000  # segments x UAVs
_MOST_FINE_POINTS = 40_000
_COARSE_LENGTH = 0.8  # of the distance to the nearest landmark
_SAMPLES = 400


def landmarks_m(scenario: Scenario) -> np.ndarray:
    """(points, 2) the places near which a path needs detail."""
    corners = [np.array(zone.polygon) for zone in scenario.no_fly]
    return np.vstack([scenario.sensor_positions_m, scenario.starts_m, scenario.ends_m, *corners])


def height_m(scenario: Scenario) -> float:
    """The length over which rates change when a UAV is near a sensor."""
    return float(np.median(scenario.sensor_drops_m)) if scenario.sensors else scenario.fleet.level_altitude_m


def detail_m(scenario: Scenario, positions_m: np.ndarray) -> np.ndarray:
    """(uavs, samples) the length over which rates change around `positions_m`, (uavs, samples, 2)."""
    marks = landmarks_m(scenario)
    squared = [(((own[:, None] - marks) ** 2).sum(axis=2)).min(axis=1) for own in positions_m]
    return np.maximum(height_m(scenario), 0.4 * np.sqrt(squared))


def coarse_knots(
    scenario: Scenario, duration_s: float, track: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Even knots, or on a long mission sparse ones over empty transits. `track` maps shares to positions."""
    flight_m = scenario.fleet.max_speed_mps * duration_s
    most = max(_MOST_COARSE_POINTS // len(scenario.uavs), _LEAST_COARSE_SEGMENTS)
    even = flight_m / (_COARSE_LENGTH * height_m(scenario))
    if even < 3 * _LEAST_COARSE_SEGMENTS:
        return _graded(scenario, duration_s, np.linspace(0, 1, max(round(even), _LEAST_COARSE_SEGMENTS) + 1))
    shares = np.linspace(0, 1, _SAMPLES + 1)
    positions = track(shares)
    # A slow UAV needs fewer knots, but it may be asked to speed up.
    moves = np.linalg.norm(np.diff(positions, axis=1), axis=2)
    moves = np.maximum(np.minimum(flight_m / _SAMPLES, 4 * moves.mean(axis=1).max()), moves)
    needed = (moves / (_COARSE_LENGTH * detail_m(scenario, positions[:, 1:]))).max(axis=0)
    needed = np.cumsum(np.r_[0, needed + 1e-3])
    count = int(np.clip(needed[-1], 2 * _LEAST_COARSE_SEGMENTS, most))
    return _graded(scenario, duration_s, np.interp(np.linspace(0, needed[-1], count + 1), needed, shares))


def _graded(scenario: Scenario, duration_s: float, knots: np.ndarray) -> np.ndarray:
    """Halves the end segments until a UAV can reach its speed as fast as its acceleration lets it."""
    if scenario.fleet.max_accel_mps2 is None:
        return knots
    ramp = scenario.fleet.max_speed_mps / scenario.fleet.max_accel_mps2 / duration_s
    for _ in range(6):
        if knots[1] > 0.7 * ramp:
            knots = np.insert(knots, 1, knots[1] / 2)
        if 1 - knots[-2] > 0.7 * ramp:
            knots = np.insert(knots, -1, (1 + knots[-2]) / 2)
    return knots


def with_knots_at(knots: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Adds `shares`, thinned where they crowd, and drops the knots that are then next to one."""
    spacing = float(np.median(np.diff(knots)))
    kept = [0.0]
    for share in shares[shares < 1 - 0.05 * spacing]:
        if share > kept[-1] + 0.05 * spacing:
            kept.append(share)
    kept.append(1.0)
    return np.union1d(kept, knots[np.abs(knots[:, None] - kept).min(axis=1) > 0.4 * spacing])


def fine_grid(
    scenario: Scenario, duration_s: float, knots: np.ndarray, positions_m: np.ndarray, fineness: float
) -> np.ndarray:
    """`knots` subdivided so that a segment at top speed covers `fineness` of the local detail."""
    fleet = scenario.fleet
    detail = detail_m(scenario, positions_m).min(axis=0)
    longest_s = fineness * np.minimum(detail[:-1], detail[1:]) / fleet.max_speed_mps
    pieces = np.diff(knots) * duration_s / np.maximum(longest_s, min(scenario.slot_s, duration_s / 150))
    pieces *= min(1, _MOST_FINE_POINTS / len(scenario.uavs) / pieces.sum())
    return subdivide(knots, np.round(pieces))


def with_fine_ends(scenario: Scenario, duration_s: float, knots: np.ndarray) -> np.ndarray:
    """Adds knots near both ends, where UAVs thread past each other's pads."""
    fleet = scenario.fleet
    gap_m = max(fleet.planned_separation_m, 2.0)
    shortest_s = gap_m / fleet.max_speed_mps
    if fleet.max_accel_mps2 is not None:
        shortest_s = (
            max(shortest_s, 0.25 * math.sqrt(gap_m / fleet.max_accel_mps2)) if len(scenario.uavs) > 1 else 0.5
        )
    elif len(scenario.uavs) == 1:
        return knots
    for _ in range(12):
        times_s = knots * duration_s
        from_end_s = np.minimum(times_s[:-1], duration_s - times_s[1:])
        too_long = np.diff(times_s) > 1.5 * shortest_s + 0.5 * from_end_s
        if not too_long.any():
            break
        knots = subdivide(knots, 1 + too_long)
    return knots
