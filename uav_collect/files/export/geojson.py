"""A plan as one GeoJSON feature collection (RFC 7946)."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from uav_collect.files.export.features import Feature, features
from uav_collect.files.export.options import Export, ExportedFile, ExportOptions
from uav_collect.model.plan import Plan

_COLOUR_KEYS = {"Point": ["marker-color"], "LineString": ["stroke"], "Polygon": ["stroke", "fill"]}


def export_geojson(plan: Plan, options: ExportOptions) -> Export:
    collection = {
        "type": "FeatureCollection",
        "name": plan.scenario.name,
        "plan_id": plan.id,
        "features": [_feature(feature) for feature in features(plan)],
    }
    text = json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n"
    return Export([ExportedFile("plan.geojson", text, "paths, pads, sensors and no-fly zones")])


def _feature(feature: Feature) -> dict[str, Any]:
    lon, lat = feature.coordinates.T
    # A line that crosses the 180th meridian runs on past it, and not back round the globe.
    ups = [] if feature.sea_level_m is None else [feature.sea_level_m.round(2)]
    points = np.column_stack([np.unwrap(lon, period=360), lat, *ups]).tolist()
    heights = (
        {"heights_m": (np.round(feature.height_m, 2) + 0.0).tolist()} if np.ndim(feature.height_m) else {}
    )
    coordinates = {"Point": points[0], "LineString": points, "Polygon": [[*points[:-1], points[0]]]}
    colours = dict.fromkeys(_COLOUR_KEYS[feature.shape], feature.colour)
    return {
        "type": "Feature",
        "properties": {
            "kind": feature.kind,
            "name": feature.name,
            **feature.properties,
            **heights,
            **colours,
        },
        "geometry": {"type": feature.shape, "coordinates": coordinates[feature.shape]},
    }
