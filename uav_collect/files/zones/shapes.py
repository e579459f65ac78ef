"""A map's areas as polygons in the site's metres. A zone never shrinks, and a fence never grows."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from uav_collect.files.geodesy import LocalFrame
from uav_collect.files.sites.features import Area
from uav_collect.model.errors import InputError
from uav_collect.model.validation import Point

# A map's straight edge bends in the local frame: by 0.1 m over this length, at 50° of latitude.
_LONGEST_EDGE_M = 2_000
_METRES_PER_DEGREE = 111_200
_ROUNDING_M = 0.01
_FRAME_STRETCH = 1e-4  # of a length across the line to the origin, 150 km out
_MASK_DEG = 15  # to each side of the site
_SEAM_M = 1.0
_SLIVER = 0.01  # a share of a zone's area


def chord_angle(radius_m: float) -> float:
    """The arc, in radians, whose chord sags by 0.5% of the radius, but by 0.5 to 5 m."""
    sag_m = min(max(radius_m / 200, 0.5), 5)
    return min(2 * math.acos(radius_m / (radius_m + sag_m)), math.pi / 4)


def along_the_map(points: np.ndarray, is_geodesic: bool = False, *, is_ring: bool = True) -> np.ndarray:
    """(n, 2) degrees without a repeated last corner, and with long edges cut to follow the map's line."""
    if is_geodesic or len(points) < 2:
        return points[:-1] if is_ring and len(points) > 1 and (points[0] == points[-1]).all() else points
    path = np.vstack([points, points[:1]]) if is_ring else points
    lats, lons = path[:, 0], np.unwrap(path[:, 1], period=360)
    lengths_m = np.hypot(np.diff(lats), np.diff(lons) * np.cos(np.radians(lats[:-1]))) * _METRES_PER_DEGREE
    steps = np.r_[0, np.cumsum(np.ceil(lengths_m / _LONGEST_EDGE_M))]
    if steps[-1] > len(path) + 20_000:
        raise InputError("has an outline longer than the equator; clip it to the region")
    at = np.arange(max(steps[-1] + (not is_ring), 1))
    return np.c_[np.interp(at, steps, lats), np.interp(at, steps, lons)]


def _near(ring: np.ndarray, frame: LocalFrame) -> np.ndarray:
    """A ring round the whole map, as of "everywhere but here", is cut down to the site's part of it.

    An edge across half the longitudes may also mean the short way, over the date line. It is taken so
    where that way is really short, or where the long way would not bar the site either.
    """
    import shapely

    steps = np.abs(np.diff(ring[:, 1], append=ring[0, 1]))
    if len(ring) < 3 or steps.max() <= 180:
        return ring
    site, long_way = np.array([frame.origin.lat, frame.origin.lon]), _inside(ring)[0]
    is_band = steps.max() == 360 and np.ptp(np.unwrap(ring[:, 1], period=360)) < 1
    bars_site = steps.max() < 360 - _MASK_DEG and long_way.intersects(shapely.Point(site))
    if not (is_band or bars_site or np.ptp(ring[:, 0]) > 90):
        return ring
    window = shapely.box(*(site - _MASK_DEG), *(site + _MASK_DEG))
    if len(parts := polygons_of(long_way.intersection(window))) != 1:
        raise InputError("goes round the whole globe; clip it to the region")
    return shapely.get_coordinates(parts[0].exterior)


def local_shape(area: Area, frame: LocalFrame, keep_in: bool) -> tuple[Any, str]:
    """One polygon or several, without the area's holes cut out; and what is wrong with its outline."""
    import shapely

    def local(points: np.ndarray) -> np.ndarray:
        line = along_the_map(points, area.is_geodesic, is_ring=area.radius_m is None)
        return np.round(frame.to_local(*line.T), 3) + 0.0

    if area.radius_m is not None:
        points = local(area.points)
        core = shapely.LineString(points) if len(points) > 1 else shapely.Point(points[0])
        quarter = math.ceil(math.pi / 2 / chord_angle(area.radius_m))
        doubt_m = _ROUNDING_M + _FRAME_STRETCH * area.radius_m
        # GEOS may span up to one and a half steps with a chord, at a bend of a line.
        half_step = math.pi / 4 / quarter * (1.5 if len(points) > 1 else 1)
        reach_m = area.radius_m - doubt_m if keep_in else (area.radius_m + doubt_m) / math.cos(half_step)
        return core.buffer(reach_m, quad_segs=quarter), ""
    shape, fault = _inside(local(area.points if area.is_geodesic else _near(area.points, frame)))
    if area.rival is not None:
        shape = (shape.intersection if keep_in else shape.union)(_inside(local(area.rival))[0])
    if area.slack_m:
        shape = grown(shape, (area.slack_m + _ROUNDING_M) * (-1 if keep_in else 1))
    return shape, fault


def _inside(ring: np.ndarray) -> tuple[Any, str]:
    """All that a ring encloses, however it winds."""
    import shapely

    if len(ring) > 2 and shapely.is_valid(shape := shapely.Polygon(ring)):
        return shape, ""
    if len(ring) < 2:
        return shapely.multipoints(ring), "has no area"
    line = shapely.LineString([*ring, ring[0]])
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([line])]))
    if not len(faces):
        return line, "has no area"
    areas = np.sort(shapely.area(faces))
    return shapely.union_all(faces), "crosses itself" * bool(areas[:-1].sum() > _SLIVER * areas[-1])


def grown(shape: Any, distance_m: float) -> Any:
    """Wider all round by at least `distance_m`, with hardly more corners; narrower if it is negative."""
    return shape.buffer(distance_m, join_style="mitre", mitre_limit=2)


def simplified(shape: Any, tolerance_m: float) -> Any:
    """With fewer corners, and still round all of `shape`; inside it if the tolerance is negative."""
    rough = shape.simplify(abs(tolerance_m))
    for share in (1.05, 2.1, 4.2):  # simplifying may move the ring's first corner twice
        moved = grown(rough, tolerance_m * share)
        if moved.covers(shape) if tolerance_m > 0 else shape.covers(moved):
            return moved
    return shape


def polygons_of(shape: Any) -> list[Any]:
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if part.geom_type == "Polygon" and part.area > 0]


def solid_parts(shape: Any) -> list[Any]:
    """Polygons without holes that make up `shape`. They overlap, so that no way leads between them."""
    import shapely

    solid = []
    for part in polygons_of(shape):
        if not part.interiors:
            solid.append(part)
            continue
        (west, south, east, north), hole = part.bounds, part.interiors[0].bounds
        middle, seam_m = (hole[0] + hole[2]) / 2, min(_SEAM_M, (hole[2] - hole[0]) / 4)
        for left, right in ((west, middle + seam_m), (middle - seam_m, east)):
            solid += solid_parts(part.intersection(shapely.box(left, south, right, north)))
    return solid


def corners_of(polygon: Any) -> list[Point]:
    """Its outer ring, to the millimetre unless that would make it cross itself."""
    import shapely

    exact = shapely.get_coordinates(polygon.exterior)[:-1]
    rounded = np.round(exact, 3) + 0.0
    return list(map(tuple, (rounded if shapely.Polygon(rounded).is_valid else exact).tolist()))
