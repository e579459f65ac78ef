"""No-fly zones from GeoJSON and KML."""

from __future__ import annotations

import math
from itertools import count, pairwise
from typing import Any

import numpy as np

from uav_collect.files.sites.features import Feature, LatLon
from uav_collect.files.sites.formats import Contents
from uav_collect.files.sites.headings import id_rank, words_of
from uav_collect.files.source import Note
from uav_collect.model.errors import InputError
from uav_collect.model.limits import MAX_ID_LENGTH, MAX_ZONE_CORNERS

# A map's straight edge bends in the local frame: by 0.1 m over this length, at 50° of latitude.
_LONGEST_EDGE_M = 2_000
_METRES_PER_DEGREE = 111_200


def zone_entries(contents: Contents, used_ids: set[str], on_note: Note) -> list[dict[str, Any]]:
    """Entries for a scenario's `no_fly`, with corners in degrees. Their ids are added to `used_ids`."""
    if not any(feature.outlines for feature in contents.features or ()):
        raise InputError("holds no polygons; no-fly zones come as polygons in GeoJSON, KML or KMZ")
    zones, left_out, room, suffixes = [], 0, MAX_ZONE_CORNERS, count(2)
    for feature in contents.features or ():
        if feature.points and any("radius" in words_of(name) for name in feature.properties):
            raise InputError("is a circle; draw it as a polygon", feature.place)
        left_out += bool(feature.lines or not feature.outlines)
        if feature.holes:
            on_note(f"{feature.place} has holes, which count as part of the zone")
        for outline in feature.outlines:
            corners = _corners(outline)
            if (room := room - max(len(corners), 1)) < 0:
                raise InputError(
                    f"has more corners than the limit of {MAX_ZONE_CORNERS}; clip it to the site"
                )
            name = base = _name_of(feature)
            while name in used_ids:
                name = f"{base}-{next(suffixes)}"
            used_ids.add(name)
            zones.append({"id": name, "polygon": [{"lat": lat, "lon": lon} for lat, lon in corners]})
    others = f"; points and open lines are not zones, and {left_out} are left out" if left_out else ""
    on_note(f"{len(zones)} no-fly zone{'s' * (len(zones) > 1)}{others}")
    return zones


def _name_of(feature: Feature) -> str:
    ranked = [
        (words_of(key) != ("name",), value)
        for key, value in feature.properties.items()
        if value and id_rank(key) is not None
    ]
    return min(ranked, key=lambda pair: pair[0], default=(0, feature.place))[1][: MAX_ID_LENGTH - 10]


def _corners(outline: list[LatLon]) -> list[LatLon]:
    """Without the repeated last corner, and with long edges cut."""
    corners: list[LatLon] = []
    for (lat, lon), (next_lat, next_lon) in pairwise([*outline, *outline[:1]]):
        north, east = next_lat - lat, (next_lon - lon + 180) % 360 - 180
        length_m = math.hypot(north, east * math.cos(math.radians(lat))) * _METRES_PER_DEGREE
        for share in np.linspace(0, 1, math.ceil(length_m / _LONGEST_EDGE_M), endpoint=False).tolist():
            corners.append((lat + share * north, math.remainder(lon + share * east, 360)))
        if len(corners) > MAX_ZONE_CORNERS:
            break
    return corners
