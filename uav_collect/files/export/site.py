"""A plan's local metres on the globe."""

from __future__ import annotations

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.polygon import orient

from uav_collect.files.geodesy import LocalFrame
from uav_collect.model.errors import InputError
from uav_collect.model.limits import MAX_EXTENT_M
from uav_collect.model.scenario import Scenario
from uav_collect.model.validation import Point

DEGREE_DECIMALS = 9  # 0.1 mm
LONGEST_EDGE_M = 1000.0  # maps join points along lines of steady bearing, which bend away from ours


def geographic(scenario: Scenario, points_m: ArrayLike) -> np.ndarray:
    """(points, 2) latitude and longitude of `points_m`, (points, 2)."""
    if scenario.origin is None:
        raise InputError(
            "this format needs latitude and longitude, and the scenario has no origin, so its metres are "
            "nowhere on the map. Plan again with --crs CODE if they are projected coordinates, such as "
            "--crs EPSG:32633; else pass --origin LAT LON, give the scenario an origin, or list the sensors "
            "in degrees",
            "scenario.origin",
        )
    if (distance := np.linalg.norm(scenario.starts_m, axis=1).min()) > 2 * MAX_EXTENT_M:
        raise InputError(
            f"is {distance / 1000:.0f} km from the UAVs, too far for their positions to be metres east and "
            "north of it; for UTM or another grid, plan again with --crs CODE",
            "scenario.origin",
        )
    lat, lon = LocalFrame(scenario.origin).to_geographic(np.reshape(np.asarray(points_m, float), (-1, 2)))
    return np.column_stack([lat, lon]).round(DEGREE_DECIMALS)


def sea_level_m(scenario: Scenario, ups_m: np.ndarray) -> np.ndarray | None:
    """Ups as heights over the sea, where the scenario tells."""
    elevation_m = scenario.origin.elevation_m if scenario.origin else None
    return None if elevation_m is None else ups_m + elevation_m


def ring(polygon: tuple[Point, ...]) -> np.ndarray:
    """(corners + 1, 2) metres: anticlockwise and closed, with no corner given twice in a row."""
    corners = np.array(orient(shapely.Polygon(polygon)).exterior.coords)
    return corners[np.r_[True, np.diff(corners, axis=0).any(axis=1)]]


def map_line(scenario: Scenario, points_m: np.ndarray) -> np.ndarray:
    """(points, 2) longitude and latitude of a line, with long edges cut so that a map draws them true."""
    if np.linalg.norm(np.diff(points_m, axis=0), axis=1).max() > LONGEST_EDGE_M:
        points_m = shapely.get_coordinates(shapely.segmentize(shapely.LineString(points_m), LONGEST_EDGE_M))
    return geographic(scenario, points_m)[:, ::-1]
