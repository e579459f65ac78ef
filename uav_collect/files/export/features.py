"""A plan as map features, for GeoJSON and KML alike."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from uav_collect.files.export.site import geographic, map_line, ring
from uav_collect.files.figures.outline import flight_times, turns
from uav_collect.files.figures.palette import ZONE_COLOUR, uav_colour
from uav_collect.model.plan import Plan
from uav_collect.model.summary import summarise


@dataclass(frozen=True)
class Feature:
    kind: str  # path, start, end, sensor or no_fly
    name: str
    shape: Literal["Point", "LineString", "Polygon"]
    coordinates: np.ndarray  # (points, 2) longitude, latitude
    height_m: float
    colour: str
    properties: dict[str, Any]


def features(plan: Plan) -> list[Feature]:
    return [*_zones(plan), *_flights(plan), *_sensors(plan)]


def _zones(plan: Plan) -> Iterator[Feature]:
    for zone in plan.scenario.no_fly:
        yield Feature("no_fly", zone.id, "Polygon", map_line(plan.scenario, ring(zone)), 0, ZONE_COLOUR, {})


def _flights(plan: Plan) -> Iterator[Feature]:
    scenario, altitude = plan.scenario, plan.scenario.fleet.level_altitude_m
    for index, (uav, path) in enumerate(zip(summarise(plan).uavs, plan.trajectories, strict=True)):
        colour, track = uav_colour(index), path.position_at(flight_times(path))
        properties = {
            "altitude_m": altitude,
            "distance_m": round(uav.distance_m, 2),
            "duration_s": round(path.duration_s, 3),
            "sensor_count": len(uav.sensors),
        }
        yield Feature("path", uav.id, "LineString", map_line(scenario, track), altitude, colour, properties)
        for kind, point in (("start", track[0]), ("end", track[-1])):
            yield Feature(kind, uav.id, "Point", geographic(scenario, point)[:, ::-1], 0, colour, {})


def _sensors(plan: Plan) -> Iterator[Feature]:
    scenario, heard = plan.scenario, turns(plan)
    first, last = {turn.sensor: turn for turn in reversed(heard)}, {turn.sensor: turn for turn in heard}
    places = geographic(scenario, scenario.sensor_positions_m)[:, None, ::-1]
    for index, (sensor, place) in enumerate(zip(scenario.sensors, places, strict=True)):
        properties = {
            "collector": plan.collectors[sensor.id],
            "height_m": sensor.height_m,
            "data_bits": sensor.data_bits,
            "start_s": round(first[index].start_s, 3),
            "end_s": round(last[index].end_s, 3),
        }
        yield Feature(
            "sensor", sensor.id, "Point", place, sensor.height_m, uav_colour(first[index].uav), properties
        )
