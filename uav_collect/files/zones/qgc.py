"""The geofence of a QGroundControl `.plan`."""

from __future__ import annotations

from typing import Any

import numpy as np

from uav_collect.files.documents import as_list, as_mapping, describe, member
from uav_collect.files.sites.features import Area, Feature, lat_lon, radius_m, require_few
from uav_collect.model.errors import InputError

_KEYS = ("polygons", "circles", "polygon")  # the last is the one keep-in polygon of version 1


def is_qgc(document: Any) -> bool:
    return isinstance(document, dict) and (
        "geoFence" in document or document.get("fileType") in ("Plan", "GeoFence")
    )


def qgc_features(document: dict[str, Any]) -> list[Feature]:
    is_bare = document.get("fileType") == "GeoFence"
    fence = document if is_bare else as_mapping(document.get("geoFence") or {}, "geoFence")
    for key, value in fence.items():
        if key not in (*_KEYS, "breachReturn", "parameters") and value and isinstance(value, list | dict):
            raise InputError("is not a kind of fence that this version knows", f"geoFence.{key:.60}")
    polygons, circles, old = (as_list(fence.get(key) or [], f"geoFence.{key}") for key in _KEYS)
    polygons += [{"inclusion": True, "polygon": old}] * bool(old)
    require_few(len(polygons) + len(circles))
    features, positions = [], 0
    for kind, entries in (("polygon", polygons), ("circle", circles)):
        for number, entry in enumerate(entries, 1):
            place = f"{kind} {number}"
            shape = member(as_mapping(entry, place), kind, place)
            if not isinstance(keep_in := entry.get("inclusion"), bool):
                raise InputError(f"must be true or false, not {describe(keep_in)}", f"{place}.inclusion")
            if entry.get("homeCentered"):
                raise InputError(
                    "is centred on wherever each UAV takes off; draw it as a fixed circle", place
                )
            radius = None
            if kind == "circle":
                radius = radius_m(member(as_mapping(shape, place), "radius", place), f"{place}.radius")
                shape = [member(shape, "center", place)]
            require_few(0, positions := positions + len(as_list(shape, place)))
            area = Area(_positions(shape, place), radius, keep_in=keep_in)
            features.append(Feature(place, {}, areas=[area], says_which_side=True))
    return features


def _positions(positions: list[Any], place: str) -> np.ndarray:
    for position in positions:
        if not isinstance(position, list) or len(position) < 2:
            raise InputError(f"a position is [latitude, longitude], not {describe(position)}", place)
    return np.reshape([lat_lon(position[1], position[0], place) for position in positions], (-1, 2))
