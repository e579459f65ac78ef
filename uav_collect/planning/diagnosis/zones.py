"""Where no-fly zones make a mission impossible. Importing this imports shapely."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
import shapely

from uav_collect.model.scenario import Scenario
from uav_collect.model.vehicle import Uav
from uav_collect.planning.bound.travel import POSITION_SLACK_M, VELOCITY_SLACK_MPS, Envelope
from uav_collect.planning.diagnosis.wording import at_least, at_most, either

_BUFFER_ACCURACY = 0.99  # GEOS may simplify an outline by 1% of the distance that it is widened by
_ARC_SEGMENTS = 8  # per quarter circle
_INSTANTS = 40
_MOST_NAMED = 4


class Barriers:
    """The zones with their margin, drawn no larger than they are, so that what they forbid is forbidden."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.margin_m = scenario, scenario.fleet.tracking_margin_m
        self.shapes = np.array([shapely.Polygon(zone.polygon) for zone in scenario.no_fly])
        widening = self.margin_m * _BUFFER_ACCURACY - 2 * POSITION_SLACK_M
        self.blocked = shapely.union_all(self.shapes).buffer(widening, _ARC_SEGMENTS)
        points = np.vstack(
            [
                shapely.get_coordinates(self.shapes),
                scenario.sensor_positions_m,
                scenario.starts_m,
                scenario.ends_m,
            ]
        )
        room = self.margin_m + 1
        world = shapely.box(*(points.min(axis=0) - room), *(points.max(axis=0) + room))
        self.regions = shapely.get_parts(world.difference(self.blocked))

    def region_of(self, point: tuple[float, float]) -> int:
        return int(shapely.distance(self.regions, shapely.Point(point)).argmin())

    def offsets_m(self) -> np.ndarray:
        """(uavs, sensors) how near each UAV can come to being over each sensor."""
        regions, inverse = np.unique(
            [self.region_of(uav.start) for uav in self.scenario.uavs], return_inverse=True
        )
        shapely.prepare(self.regions[regions])
        sensors = shapely.points(self.scenario.sensor_positions_m)
        offsets = np.zeros((len(regions), len(sensors)))
        for row, region in zip(offsets, self.regions[regions], strict=True):
            outside = ~shapely.intersects(region, sensors)
            row[outside] = shapely.distance(region, sensors[outside])
        return offsets[inverse]

    def named(self, near: shapely.Geometry) -> str:
        """The zones whose margin touches `near`."""
        touching = shapely.distance(self.shapes, near) <= self.margin_m + POSITION_SLACK_M
        ids = [zone.id for zone, touches in zip(self.scenario.no_fly, touching, strict=True) if touches]
        more = f" and {len(ids) - _MOST_NAMED} more" if len(ids) > _MOST_NAMED else ""
        margin = f" (with fleet.tracking_margin_m, {self.margin_m:g} m)" if self.margin_m else ""
        return f"no-fly zone{'s' * (len(ids) > 1)} {', '.join(ids[:_MOST_NAMED])}{more}{margin}"

    def between_fleet_and(self, sensor: int) -> str:
        """The zones that keep the UAVs from being over a sensor."""
        reachable = shapely.union_all(self.regions[[self.region_of(uav.start) for uav in self.scenario.uavs]])
        return self.named(
            shapely.shortest_line(reachable, shapely.Point(self.scenario.sensor_positions_m[sensor]))
        )


barriers_of = lru_cache(maxsize=1)(Barriers)


def zone_obstacle(envelope: Envelope) -> str | None:
    barriers = barriers_of(envelope.scenario)
    for uav in envelope.scenario.uavs:
        obstacle = (
            _misplaced(barriers, f"uavs[{uav.id}].start", uav.start)
            or _misplaced(barriers, f"uavs[{uav.id}].end", uav.end)
            or _cut_off(barriers, uav)
            or _unavoidable(barriers, uav, envelope.accel_mps2)
        )
        if obstacle:
            return obstacle
    return None


def _misplaced(barriers: Barriers, field: str, position: tuple[float, float]) -> str | None:
    point, margin = shapely.Point(position), barriers.margin_m
    distances = shapely.distance(barriers.shapes, point)
    for index in np.flatnonzero(distances <= margin):
        zone, outside = barriers.scenario.no_fly[index].id, distances[index]
        depth = 0.0 if outside else barriers.shapes[index].boundary.distance(point)
        if (short := margin + depth - outside) <= POSITION_SLACK_M:
            continue
        move = f"move it at least {at_least(short)} m"
        if not outside:
            return f"{field}: is {depth:.3g} m inside no-fly zone {zone}. {either([move, 'redraw the zone'])}"
        return (
            f"{field}: is {outside:.3g} m from no-fly zone {zone}, within fleet.tracking_margin_m, "
            f"{margin:g} m. " + either([f"{move} away", f"lower the margin to {at_most(outside)}"])
        )
    return None


def _cut_off(barriers: Barriers, uav: Uav) -> str | None:
    start, end = barriers.region_of(uav.start), barriers.region_of(uav.end)
    if start == end:
        return None
    fenced = min(barriers.regions[[start, end]], key=lambda region: region.envelope.area)
    gap = f" wider than {2 * barriers.margin_m:g} m" if barriers.margin_m else ""
    return (
        f"uavs[{uav.id}].end: is cut off from its start by {barriers.named(fenced.exterior)}. "
        f"Open a gap{gap}, or move the start and the end to the same side"
    )


def _unavoidable(barriers: Barriers, uav: Uav, accel_mps2: float) -> str | None:
    """After t seconds the UAV is within a·t²/2 of where it would have coasted to: is there a way there?"""
    speed = math.hypot(*uav.start_velocity)
    start, braking_m = shapely.Point(uav.start), speed**2 / (2 * accel_mps2)
    if not braking_m:
        return None
    straight = shapely.LineString(
        [uav.start, np.add(uav.start, np.multiply(uav.start_velocity, braking_m / speed))]
    )
    if not straight.intersects(barriers.blocked):
        return None
    times = np.linspace(0, speed / accel_mps2, _INSTANTS + 1)[1:]
    radii = accel_mps2 * times**2 / 2 + VELOCITY_SLACK_MPS * times + POSITION_SLACK_M
    # Polygons drawn around the true discs, not inside them.
    drawn = radii / math.cos(math.pi / (4 * _ARC_SEGMENTS))
    discs = shapely.buffer(
        shapely.points(uav.start + np.outer(times, uav.start_velocity)), drawn, quad_segs=_ARC_SEGMENTS
    )
    swept = start.buffer(2 * POSITION_SLACK_M)
    nearby = barriers.blocked.intersection(shapely.union_all([swept, *discs]).envelope)
    for disc in discs:
        swept = swept.union(disc).convex_hull
        open_parts = shapely.get_parts(swept.difference(nearby))
        if not shapely.intersects(open_parts[shapely.intersects(open_parts, start)], disc).any():
            ahead = straight.intersection(barriers.blocked)
            room_m = max(
                start.distance(ahead) - barriers.margin_m * (1 - _BUFFER_ACCURACY) - 2 * POSITION_SLACK_M, 0
            )
            cures = [f"start at least {at_least(braking_m - room_m)} m farther back"]
            cures.append(f"slow it to {at_most(math.sqrt(2 * accel_mps2 * room_m))} m/s")
            if room_m:
                cures.append(f"raise fleet.max_accel_mps2 to {at_least(speed**2 / (2 * room_m))}")
            return (
                f"uavs[{uav.id}].start_velocity: at {speed:.3g} m/s it can neither stop nor turn before "
                f"{barriers.named(ahead)}, {room_m:.3g} m ahead. {either(cures)}"
            )
    return None
