"""A scenario's latitudes and longitudes, turned into local metres."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from uav_collect.files.crs import System
from uav_collect.files.documents import as_list, as_mapping, as_text, member, require_known_keys
from uav_collect.files.geodesy import LocalFrame, centre_of
from uav_collect.files.quantities import quantity
from uav_collect.files.scenario.explicit import SENSOR_KEYS, entries, vector
from uav_collect.files.sites.degrees import degrees
from uav_collect.model import limits
from uav_collect.model.errors import InputError
from uav_collect.model.scenario import Origin

_SENSOR_KEYS = (*SENSOR_KEYS, "lat", "lon", "height_m")


@dataclass(frozen=True)
class _Slot:
    """Where a point stands in the document."""

    owner: Any
    key: str | int
    field: str

    @property
    def value(self) -> Any:
        return self.owner[self.key]


def lat_lon(value: Any, field: str) -> tuple[float, float]:
    require_known_keys(as_mapping(value, field), ("lat", "lon"), field)
    lat, lon = (
        degrees(as_text(member(value, axis, field), f"{field}.{axis}"), axis, f"{field}.{axis}")
        for axis in ("lat", "lon")
    )
    return lat, lon


def _origin_of(value: Any) -> Origin:
    require_known_keys(place := dict(as_mapping(value, "origin")), ("lat", "lon", "elevation_m"), "origin")
    if (elevation := place.pop("elevation_m", None)) is not None:
        elevation = quantity(elevation, "elevation_m", "origin.elevation_m")
    return Origin(*lat_lon(place, "origin"), elevation)


def in_metres(document: dict[str, Any], system: System | None = None) -> dict[str, Any]:
    """A copy of `document` in which every point is [east, north], with an `origin` if any was in degrees.

    With no origin of its own, its other points are in `system`, if that is given.
    """
    document = _with_own_points(document)
    slots = list(_slots(document))
    heights = _unproject(document, slots, system) if system and document.get("origin") is None else {}
    geographic = [slot for slot in slots if isinstance(slot.value, dict)]
    origin = None if document.get("origin") is None else _origin_of(document["origin"])
    if geographic:
        lats, lons = np.array([lat_lon(slot.value, slot.field) for slot in geographic]).T
        if origin is None:
            origin = _own_origin(slots, geographic, lats, lons)
        points = np.round(LocalFrame(origin).to_local(lats, lons), 3) + 0.0
        _require_one_site(geographic, points)
        for slot, point in zip(geographic, points.tolist(), strict=True):
            slot.owner[slot.key] = point + heights.get(slot.field, [])
    for sensor, field in entries(document.get("sensors"), "sensors", limits.MAX_SENSORS):
        if (height := sensor.pop("height_m", None)) is not None:
            point = vector(member(sensor, "position", field), f"{field}.position")
            sensor["position"] = [*point, quantity(height, "height_m", f"{field}.height_m")]
    return {**document, "origin": origin and asdict(origin)}


def _unproject(document: dict[str, Any], slots: list[_Slot], system: System) -> dict[str, list[float]]:
    """Turns points in `system` into degrees, and returns their third numbers by field."""
    if document.get("terrain") is not None:
        raise InputError(
            f"is a grid in local metres, but the sensors are in {system}; give an origin", "terrain"
        )
    heights = {}
    for slot in slots:
        if not isinstance(slot.value, dict):
            sizes = (2, 3) if slot.key in ("position", "start") else (2,)
            x, y, *heights[slot.field] = vector(slot.value, slot.field, sizes=sizes)
            slot.owner[slot.key] = dict(
                zip(
                    ("lat", "lon"), (f"{angle:.10f}" for angle in system.place(x, y, slot.field)), strict=True
                )
            )
    return heights


def _with_own_points(document: dict[str, Any]) -> dict[str, Any]:
    """Copies all that holds a point, which YAML aliases share, and moves `lat` and `lon` to `position`."""
    copy = {**document, "sensors": [], "no_fly": []}
    for sensor, field in entries(document.get("sensors"), "sensors", limits.MAX_SENSORS):
        require_known_keys(sensor, _SENSOR_KEYS, field)
        copy["sensors"].append(own := dict(sensor))
        if position := {axis: own.pop(axis) for axis in ("lat", "lon") if axis in own}:
            if "position" in own:
                raise InputError("give either position, or lat and lon", field)
            own["position"] = position
    for zone, field in entries(document.get("no_fly"), "no_fly", limits.MAX_ZONE_CORNERS):
        require_known_keys(zone, ("id", "polygon"), field)
        copy["no_fly"].append(
            {**zone, "polygon": as_list(member(zone, "polygon", field), f"{field}.polygon")}
        )
    if sum(len(zone["polygon"]) for zone in copy["no_fly"]) > limits.MAX_ZONE_CORNERS:
        raise InputError(f"has more corners than the limit of {limits.MAX_ZONE_CORNERS}", "no_fly")
    if document.get("fence") is not None:
        copy["fence"] = as_list(document["fence"], "fence")
        if len(copy["fence"]) > limits.MAX_ZONE_CORNERS:
            raise InputError(f"has more corners than the limit of {limits.MAX_ZONE_CORNERS}", "fence")
    if isinstance(document.get("uavs"), list):
        copy["uavs"] = [dict(uav) for uav, _ in entries(document["uavs"], "uavs", limits.MAX_UAVS)]
    return copy


def _slots(document: dict[str, Any]) -> Iterator[_Slot]:
    uavs = document["uavs"] if isinstance(document.get("uavs"), list) else []
    for name, items, keys in (
        ("sensors", document["sensors"], ["position"]),
        ("uavs", uavs, ["start", "end"]),
    ):
        for item, field in entries(items, name, len(items)):
            yield from (_Slot(item, key, f"{field}.{key}") for key in keys if item.get(key) is not None)
    if document.get("base") is not None:
        yield _Slot(document, "base", "base")
    for zone, field in entries(document["no_fly"], "no_fly", limits.MAX_ZONE_CORNERS):
        yield from (
            _Slot(zone["polygon"], index, f"{field}.polygon") for index in range(len(zone["polygon"]))
        )
    yield from (_Slot(document["fence"], index, "fence") for index in range(len(document.get("fence") or ())))


def _own_origin(slots: list[_Slot], geographic: list[_Slot], lats: np.ndarray, lons: np.ndarray) -> Origin:
    """The middle of the sensors, so that neither the base nor the zones move them."""
    if local := next((slot for slot in slots if not isinstance(slot.value, dict)), None):
        raise InputError(
            f"is missing, and is needed to relate {local.field}, in metres, "
            f"to {geographic[0].field}, in degrees",
            "origin",
        )
    count = sum(slot.field.startswith("sensors") for slot in geographic) or 1
    return centre_of(lats[:count], lons[:count])


def _require_one_site(slots: list[_Slot], points: np.ndarray) -> None:
    """Names the point that is farthest out, which is usually a slip: a lost sign, or 0, 0 for "unknown"."""
    flown = [index for index, slot in enumerate(slots) if not slot.field.startswith(("no_fly", "fence"))]
    if flown and (extent := np.ptp(points[flown], axis=0).max()) > limits.MAX_EXTENT_M:
        distances = np.linalg.norm(points[flown] - np.median(points[flown], axis=0), axis=1)
        raise InputError(
            f"the site is too wide for one mission: it spans {math.ceil(extent / 100) / 10:g} km "
            "and the limit is "
            f"{limits.MAX_EXTENT_M / 1000:.0f} km; check the coordinates, or split it into sites. "
            f"Farthest out is {slots[flown[distances.argmax()]].field.removesuffix('.position')}",
            "sensors",
        )
    reach: dict[str, float] = {}  # of each UAV, sensor and zone: its nearest point's distance from the origin
    for slot, distance in zip(slots, np.linalg.norm(points, axis=1).tolist(), strict=True):
        reach[slot.field] = min(distance, reach.get(slot.field, distance))
    field = max(reach, key=reach.__getitem__)
    if reach[field] > 2 * limits.MAX_EXTENT_M:
        raise InputError(
            f"is {reach[field] / 1000:.0f} km from the site's origin, too far to be part of it; "
            "check the origin, and that latitude and longitude are not swapped",
            field,
        )
