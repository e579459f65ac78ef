"""Bounds from the ground that the fleet must cover to come within range of every sensor."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from uav_collect.planning import _bound
from uav_collect.planning.bound.travel import POSITION_SLACK_M, TIME_SLACK_S, Envelope, distances_m

_MAX_STOPS = 512
_MAX_CLOSURE_STOPS = 300  # shortest paths between all pairs take cubic time
_ASCENT_STEPS = 150
_DIRECTIONS = 256


def tour_bounds_s(envelope: Envelope, should_stop: Callable[[], bool]) -> Iterator[float]:
    """Some UAV flies, and is busy for, at least the fleet's mean."""
    uavs = len(envelope.scenario.uavs)
    length_m = fleet_length_m(envelope, should_stop)
    yield float(envelope.flight_time_s(length_m / uavs, envelope.start_speeds_mps).min())
    yield fleet_time_s(envelope, should_stop) / uavs


def fleet_length_m(envelope: Envelope, should_stop: Callable[[], bool]) -> float:
    """The least that all UAVs together fly."""
    lengths = [_hull_length_m(envelope)]
    stops = _spread_out(envelope)
    # Crossing a disc is free, so fewer discs can give a longer tour.
    while len(stops) and not should_stop():
        lengths.append(
            _route_length_m(envelope, _gaps_m(envelope, stops, envelope.visit_ranges_m), should_stop)
        )
        stops = stops[: len(stops) * 2 // 3]
    return max(*lengths, 0.0)


def fleet_time_s(envelope: Envelope, should_stop: Callable[[], bool]) -> float:
    """The least time that all UAVs together spend listening, or flying where they can hear nothing."""
    sensors, silent_m = len(envelope.scenario.sensors), 0.0
    if envelope.min_sinr and sensors <= _MAX_CLOSURE_STOPS and not should_stop():
        gaps = _gaps_m(envelope, np.arange(sensors), envelope.hearing_ranges_m)
        for via in range(sensors + 1):
            np.minimum(gaps, gaps[via, :, None] + gaps[via], out=gaps)
        silent_m = max(_route_length_m(envelope, gaps, should_stop), 0.0)
    slack_s = 2 * TIME_SLACK_S * len(envelope.scenario.uavs)
    return float(silent_m / envelope.speed_mps + envelope.least_airtimes_s.sum() - slack_s)


def _route_length_m(envelope: Envelope, gaps_m: np.ndarray, should_stop: Callable[[], bool]) -> float:
    uavs = len(envelope.scenario.uavs)
    return _bound.least_route_length(gaps_m, uavs, _ASCENT_STEPS, should_stop) - 2 * uavs * POSITION_SLACK_M


def _pads_m(envelope: Envelope) -> np.ndarray:
    return np.vstack([envelope.scenario.starts_m, envelope.scenario.ends_m])


def _gaps_m(envelope: Envelope, stops: np.ndarray, ranges_m: np.ndarray) -> np.ndarray:
    """(1 + stops, 1 + stops) between these sensors' discs; node 0 is all starts and ends together."""
    centres, radii = envelope.scenario.sensor_positions_m[stops], ranges_m[stops]
    gaps = np.zeros((len(stops) + 1,) * 2)
    gaps[1:, 1:] = distances_m(centres, centres) - radii - radii[:, None]
    gaps[0, 1:] = gaps[1:, 0] = distances_m(_pads_m(envelope), centres).min(axis=0) - radii
    return np.maximum(gaps, 0)


def _spread_out(envelope: Envelope) -> np.ndarray:
    """Sensors whose discs do not touch, each the farthest from the pads and from those before it."""
    positions, ranges = envelope.scenario.sensor_positions_m, envelope.visit_ranges_m
    gaps = envelope.gaps_m(_pads_m(envelope), ranges).min(axis=0)
    stops: list[int] = []
    while len(stops) < _MAX_STOPS and gaps.max() > 0:
        stops.append(stop := int(gaps.argmax()))
        gaps = np.minimum(gaps, envelope.gaps_m(positions[[stop]], ranges + ranges[stop])[0])
    return np.array(stops, int)


def _hull_length_m(envelope: Envelope) -> float:
    """Cauchy's formula: a path's length is its total movement along a direction, averaged over directions."""
    scenario = envelope.scenario
    angles = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS
    directions = np.array([np.cos(angles), np.sin(angles)])
    farthest = (scenario.sensor_positions_m @ directions - envelope.visit_ranges_m[:, None]).max(axis=0)
    beyond = np.maximum(farthest - (_pads_m(envelope) @ directions).max(axis=0), 0)
    transits = np.abs((scenario.ends_m - scenario.starts_m) @ directions).sum()
    # A step of 1 m moves at most this much along all the directions together.
    per_metre = 2 / np.sin(np.pi / _DIRECTIONS)
    return float((4 * beyond.sum() + transits) / per_metre) - 2 * len(scenario.uavs) * POSITION_SLACK_M
