"""A timed flight as the few straight legs, speeds and holds that a waypoint mission can carry."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from uav_collect.model.check import POSITION_TOLERANCE_M
from uav_collect.model.clearance import CHORD_TOLERANCE_M
from uav_collect.model.scenario import Scenario
from uav_collect.model.trajectory import Trajectory

ACCEPTANCE_RADIUS_M = 2.0  # a stock autopilot counts a waypoint this near as reached
_SLOWEST_MPS = 0.2  # ArduPilot ignores a lower speed
_SLACK_S_PER_M = 0.5  # how long a steady leg may lead or trail the plan, for each metre of tolerance
_SHORTEST_HOVER_S = 1.0
_SAME_SPEED = 0.03  # a smaller relative change is not worth a mission item
_ROUNDING_M = 0.02  # autopilots store positions in steps of 1e-7 degrees, about 1 cm


@dataclass(frozen=True)
class Waypoint:
    position_m: tuple[float, float]
    speed_mps: float  # of the leg that ends here; 0 for the first waypoint
    hold_s: int  # whole seconds, since ArduPilot drops the fraction


class Thinner:
    """Thins one UAV's flight, which must be part of a valid plan. It stays aloft until `until_s`."""

    def __init__(self, path: Trajectory, scenario: Scenario, until_s: float = 0.0) -> None:
        # The very chords that the plan check judged, so splitting a leg always ends in legal ones.
        self._times = path.chord_times(CHORD_TOLERANCE_M)
        self._points = path.position_at(self._times)
        self._last_hover_s = max(until_s - path.duration_s, 0.0)
        self._top_speed = scenario.fleet.max_speed_mps
        self._acceleration = scenario.fleet.max_accel_mps2 or math.inf
        self._stops = _stops(self._times, self._points)
        self._zones = None
        if scenario.no_fly:
            margin = scenario.fleet.tracking_margin_m
            least = margin - POSITION_TOLERANCE_M
            shapes = [shapely.Polygon(zone.polygon) for zone in scenario.no_fly]
            self._zones = shapely.union_all(shapes if least > 0 else shapely.buffer(shapes, least))
            planned = distance_m(self._points, self._zones)
            # Where the plan has less room than rounding needs, legs keep nearly all that it has.
            self._clearance = min(margin + _ROUNDING_M, 0.9 * planned + 0.1 * max(least, 0))

    def waypoints(self, tolerance_m: float) -> list[Waypoint]:
        """Legs within `tolerance_m` of the flight that stay out of every zone and its margin."""
        kept, speeds, holds = [0], [0.0], [0.0]
        for first, last in pairwise(self._marks(tolerance_m)):
            length = math.dist(self._points[first], self._points[last])
            duration = float(self._times[last] - self._times[first])
            speed = self._speed(length, duration, speeds[-1])
            lingers = length <= ACCEPTANCE_RADIUS_M or length < _SLOWEST_MPS * duration
            hold = duration - length / speed if lingers else 0.0
            # A hover needs one waypoint, not one where it begins and another where it has drifted to.
            drifts = hold > duration / 2 and length <= ACCEPTANCE_RADIUS_M and len(kept) > 1
            if length < 1e-6 or (drifts and self._split(kept[-2], last, tolerance_m, timed=False) is None):
                kept[-1] = last
                holds[-1] += duration
            else:
                kept.append(last)
                speeds.append(speed)
                holds.append(hold)
        holds[-1] += self._last_hover_s
        return [
            Waypoint((x, y), speed, _whole_seconds(hold))
            for (x, y), speed, hold in zip(self._points[kept].tolist(), speeds, holds, strict=True)
        ]

    def _speed(self, length_m: float, duration_s: float, before_mps: float) -> float:
        wanted = max(length_m / duration_s, _SLOWEST_MPS, before_mps * (length_m <= ACCEPTANCE_RADIUS_M))
        if abs(wanted - before_mps) <= _SAME_SPEED * wanted:
            return before_mps
        return min(round(wanted, 2), self._top_speed)

    def _marks(self, tolerance_m: float) -> list[int]:
        """Indices of the samples where legs meet: Douglas-Peucker, less the marks that proved idle."""
        marks, ahead = [0], sorted(self._stops - {0}, reverse=True)
        while ahead:
            split = self._split(marks[-1], ahead[-1], tolerance_m)
            if split is not None:
                ahead.append(split)
                continue
            if marks[-1] not in self._stops and self._split(marks[-2], ahead[-1], tolerance_m) is None:
                marks.pop()
            marks.append(ahead.pop())
        return marks

    def _split(self, first: int, last: int, tolerance_m: float, timed: bool = True) -> int | None:
        """The sample at which to split this leg, or None if it will do."""
        if last - first < 2:
            return None
        offsets = self._points[first + 1 : last] - self._points[first]
        leg = self._points[last] - self._points[first]
        along = np.clip(offsets @ leg / max(leg @ leg, 1e-18), 0, 1)
        aside = np.linalg.norm(offsets - along[:, None] * leg, axis=1)
        excess = aside / (tolerance_m - _ROUNDING_M / 2)
        if timed and excess.max() <= 1:
            duration = self._times[last] - self._times[first]
            due = (self._times[first + 1 : last] - self._times[first]) / duration
            speed = math.hypot(*leg) / duration
            allowed = tolerance_m + speed * _SLACK_S_PER_M * max(tolerance_m, 1)
            if first in self._stops or last in self._stops:
                allowed += speed**2 / (2 * self._acceleration)  # the autopilot sets off and brakes by itself
            excess = np.linalg.norm(offsets - due[:, None] * leg, axis=1) / allowed
        if excess.max() > 1:
            return first + 1 + int(excess.argmax())
        if self._zones is not None and distance_m(self._points[[first, last]], self._zones) < self._clearance:
            return first + 1 + int(aside.argmax())
        return None


def _stops(times_s: np.ndarray, points_m: np.ndarray) -> set[int]:
    """Indices of the samples where the flight, or a hover in it, begins or ends. Thinning keeps them."""
    still = np.linalg.norm(np.diff(points_m, axis=0), axis=1) < _SLOWEST_MPS * np.diff(times_s)
    runs = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    hovers = runs[times_s[runs[:, 1]] - times_s[runs[:, 0]] >= _SHORTEST_HOVER_S - 1e-6]
    return {0, len(times_s) - 1, *hovers.ravel().tolist()}


def distance_m(points: np.ndarray, shape: shapely.Geometry) -> float:
    """The least distance to `shape` from the line through `points`, (points, 2)."""
    line = shapely.LineString(points) if np.ptp(points, axis=0).any() else shapely.Point(points[0])
    return float(shapely.distance(line, shape))


def _whole_seconds(seconds: float) -> int:
    """Rounds up, since a short stay loses data; but a stop of under half a second is not worth making."""
    return 0 if seconds < 0.5 else math.ceil(seconds - 0.05)
