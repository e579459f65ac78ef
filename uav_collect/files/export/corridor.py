"""The zones, the fence and the height band, as they bind the legs and corners of a waypoint mission."""

from __future__ import annotations

import math

import numpy as np
import shapely

from uav_collect.files.export.timing import ACCEPTANCE_RADIUS_M
from uav_collect.model.check import POSITION_TOLERANCE_M
from uav_collect.model.scenario import Scenario

ROUNDING_M = 0.02  # autopilots store positions in steps of 1e-7 degrees and heights in steps of 1 cm


class Corridor:
    """About one flight of a valid plan, `points_m`, (points, 3). Room is what is left beyond the margin."""

    def __init__(self, scenario: Scenario, points_m: np.ndarray) -> None:
        self._fleet, self._ground, self._points = scenario.fleet, scenario.ground, points_m
        self._margin_m = margin = scenario.fleet.tracking_margin_m
        least = margin - POSITION_TOLERANCE_M
        shapes = [shapely.Polygon(zone.polygon) for zone in scenario.no_fly]
        shapes = shapes if least > 0 else list(shapely.buffer(shapes, least))
        if scenario.fence:
            inside = shapely.Polygon(scenario.fence)
            shapes.append((inside if least > 0 else inside.buffer(-least)).boundary)
        self._walls = shapely.STRtree(shapes) if shapes else None
        self._away = np.zeros((len(points_m), 2))  # from the nearest wall
        if self._walls:
            spots = shapely.points(points_m[:, :2])
            lines = shapely.shortest_line(self._walls.geometries[self._walls.nearest(spots)], spots)
            self._away = np.diff(shapely.get_coordinates(lines), axis=0)[::2]
            # Where the plan has less room than rounding needs, legs keep nearly all that it has.
            self._least_m = min(
                margin + ROUNDING_M, 0.9 * self.wall_distance_m(points_m) + 0.1 * max(least, 0)
            )

    def wall_distance_m(self, line_m: np.ndarray) -> float:
        """The least level distance from a line to a zone or the fence."""
        if not self._walls:
            return math.inf
        level = line_m[:, :2]
        shape = shapely.LineString(level) if np.ptp(level, axis=0).any() else shapely.Point(level[0])
        return float(self._walls.query_nearest(shape, return_distance=True)[1][0])

    def rooms_m(self, points_m: np.ndarray) -> np.ndarray:
        """(points, 3): to the walls, the floor and the ceiling."""
        return self._rooms_m(points_m, points_m)

    def allows_leg(self, ends_m: np.ndarray, rooms_m: np.ndarray) -> bool:
        """`rooms_m`, (3,), is the least of the flight that it replaces. It keeps half, for the corners."""
        wanted_m = np.maximum(np.minimum(rooms_m / 2, ACCEPTANCE_RADIUS_M), self._tightest_m)
        return bool((self._rooms_m(ends_m[:1], ends_m[1:]) >= wanted_m).all())

    def allows_corner(self, curve_m: np.ndarray) -> bool:
        """A cut corner may use half of the tracking margin."""
        allowed_m = self._tightest_m - self._margin_m / 2
        return bool((self._rooms_m(curve_m[:-1], curve_m[1:]) >= allowed_m).all())

    def eased(self, reach_m: float) -> np.ndarray:
        """The flight, moved by up to `reach_m` each way from what it skirts, so that legs can be long."""
        if not self._walls and self._fleet.is_level:
            return self._points
        points = self._points.copy()
        if self._walls:
            points[:, :2] += self._sidesteps_m(reach_m)
        if not self._fleet.is_level:
            floor_m, ceiling_m = self._fleet.floor_m, self._fleet.ceiling_m
            inset_m, heights_m = min(reach_m, (ceiling_m - floor_m) / 3), self._ground.height_of(points)
            rises_m = np.clip(heights_m, floor_m + inset_m, ceiling_m - inset_m) - heights_m
            points[:, 2] += np.clip(rises_m, -reach_m, reach_m)
        # Wherever that has broken a limit, as between two zones, it goes back to the plan.
        spread = 1
        while len(moved := np.flatnonzero(_either((points != self._points).any(axis=1)))):
            broken = moved[(self._rooms_m(points[moved], points[moved + 1]) < self._tightest_m).any(axis=1)]
            if not len(broken):
                break
            edges = np.zeros(len(points) + 1, int)
            np.add.at(edges, np.maximum(broken + 1 - spread, 0), 1)
            np.add.at(edges, np.minimum(broken + 1 + spread, len(points)), -1)
            back, spread = np.cumsum(edges)[:-1] > 0, 2 * spread
            points[back] = self._points[back]
        return points

    @property
    def _tightest_m(self) -> np.ndarray:
        return np.array([self._least_m - self._margin_m if self._walls else 0.0, -ROUNDING_M, -ROUNDING_M])

    def _sidesteps_m(self, reach_m: float) -> np.ndarray:
        """(points, 2), smooth along the path and none at the pads."""
        distances_m = np.maximum(np.linalg.norm(self._away, axis=1), 1e-9)
        sizes_m = np.clip(reach_m - (distances_m - self._margin_m) / 2, 0, reach_m)
        steps = self._away * (sizes_m / distances_m)[:, None]
        along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(self._points[:, :2], axis=0), axis=1))]
        nearby = [
            np.stack([np.interp(along + share * reach_m, along, step) for step in steps.T], axis=1)
            for share in np.linspace(-1, 1, 7)
        ]
        taper = np.minimum(np.minimum(along, along[-1] - along) / (2 * reach_m), 1)
        return np.asarray(np.mean(nearby, axis=0) * taper[:, None])

    def _rooms_m(self, begins_m: np.ndarray, ends_m: np.ndarray) -> np.ndarray:
        """(lines, 3)"""
        rooms = np.full((len(begins_m), 3), np.inf)
        if self._walls and len(rooms):
            lines = shapely.linestrings(np.stack([begins_m[:, :2], ends_m[:, :2]], axis=1))
            is_point = (begins_m[:, :2] == ends_m[:, :2]).all(axis=1)
            lines[is_point] = shapely.points(begins_m[is_point, :2])
            distances_m = self._walls.query_nearest(lines, return_distance=True, all_matches=False)[1]
            rooms[:, 0] = distances_m - self._margin_m
        if not self._fleet.is_level:
            lowest, highest = self._ground.height_range(begins_m, ends_m)
            rooms[:, 1], rooms[:, 2] = lowest - self._fleet.floor_m, self._fleet.ceiling_m - highest
        return rooms


def _either(flags: np.ndarray) -> np.ndarray:
    """(points - 1,): for each chord, whether either end is flagged."""
    return np.asarray(flags[:-1] | flags[1:])
