"""Take-off pads around a base: apart from each other and clear of no-fly zones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count as numbers_from
from itertools import islice

import numpy as np

from uav_collect.model.errors import InputError
from uav_collect.model.limits import MAX_UAVS
from uav_collect.model.scenario import Scenario, Zone
from uav_collect.model.validation import Point
from uav_collect.model.vehicle import Fleet, Uav

_ROOM = 1.5  # times the planned separation, so that neighbours can leave in any direction
_LEAST_SPACING_M = 3.0
_ZONE_CLEARANCE_M = 1.0  # beyond the tracking margin
_RINGS = 2 * MAX_UAVS


def require_uav_count(count: object) -> int:
    if isinstance(count, bool) or not isinstance(count, int | float | np.integer) or count % 1 != 0:
        raise InputError(f"must be a whole number, not {count!r:.60}", "uavs")
    if not 1 <= count <= MAX_UAVS:
        raise InputError(f"must be from 1 to the limit of {MAX_UAVS}, not {int(count)!s:.60}", "uavs")
    return int(count)


def with_uav_count(scenario: Scenario, count: int) -> Scenario:
    """Keeps the first `count` UAVs. Further ones get pads beside the first one's start and end."""
    count = require_uav_count(count)
    kept = scenario.uavs[:count]
    added, first = count - len(kept), kept[0]
    starts = spread_pads(first.start, added, scenario.fleet, scenario.no_fly, [uav.start for uav in kept])
    ends = spread_pads(first.end, added, scenario.fleet, scenario.no_fly, [uav.end for uav in kept])
    names = (
        name for number in numbers_from(len(kept) + 1) if (name := f"uav{number}") not in scenario.uav_index
    )
    more = (Uav(*values, battery_j=first.battery_j) for values in zip(names, starts, ends, strict=False))
    return replace(scenario, uavs=(*kept, *more))


def spread_pads(
    base: Point, count: int, fleet: Fleet, zones: Sequence[Zone], taken: Sequence[Point] = ()
) -> list[Point]:
    """The `count` free points of a hexagonal grid that are nearest to `base` and in plain sight of it."""
    if not count:
        return []
    spacing = max(_ROOM * fleet.planned_separation_m, _LEAST_SPACING_M)
    column, row = np.mgrid[-_RINGS : _RINGS + 1, -_RINGS : _RINGS + 1].reshape(2, -1)
    nearest = np.argsort(column**2 + column * row + row**2, kind="stable")[: 2 * _RINGS**2]
    grid = np.c_[column + row / 2, row * np.sqrt(3) / 2][nearest] * spacing
    others = np.reshape(taken, (-1, 2))
    apart = (
        (float(pad[0]), float(pad[1]))
        for pad in np.round(grid, 3) + base
        if (np.linalg.norm(others - pad, axis=1) >= 0.99 * spacing).all()
    )
    pads = list(islice(_clear_of(zones, fleet, base, apart) if zones else apart, count))
    if len(pads) < count:
        raise InputError(f"has no room between the no-fly zones for {count} pads {spacing:g} m apart", "base")
    return [base if pad == base else (round(pad[0], 3), round(pad[1], 3)) for pad in pads]


def _clear_of(zones: Sequence[Zone], fleet: Fleet, base: Point, pads: Iterator[Point]) -> Iterator[Point]:
    import shapely  # slow to import, and most scenarios have no zones

    for zone in zones:
        if shapely.Polygon(zone.polygon).contains(shapely.Point(base)):
            raise InputError(f"lies inside no-fly zone {zone.id}", "base")
    blocked = shapely.union_all([shapely.Polygon(zone.polygon) for zone in zones])
    core = blocked.buffer(-1e-6)  # a base on a zone's edge still sees outwards
    shapely.prepare(core)
    for pad in pads:
        if (pad == base or not core.intersects(shapely.LineString([base, pad]))) and blocked.distance(
            shapely.Point(pad)
        ) >= fleet.tracking_margin_m + _ZONE_CLEARANCE_M:
            yield pad


def open_ground_near(point: Point, fleet: Fleet, zones: Sequence[Zone]) -> Point:
    """`point`, or the nearest place that is neither in a zone nor fenced in by zones."""
    if not zones:
        return point
    import shapely

    clearance = fleet.tracking_margin_m + 2 * _ZONE_CLEARANCE_M
    widened = shapely.union_all([shapely.Polygon(zone.polygon).buffer(clearance) for zone in zones])
    blocked = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(widened))))
    if not blocked.contains(shapely.Point(point)):
        return point
    east, north = shapely.shortest_line(blocked.boundary, shapely.Point(point)).coords[0]
    return round(east, 3), round(north, 3)
