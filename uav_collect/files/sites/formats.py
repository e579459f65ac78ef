"""Telling a file's format by what it holds, since names often lie.

Each format's reader is imported once a file turns out to need it: a plain scenario waits for none.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uav_collect.files.crs import System
from uav_collect.files.decoding import decode
from uav_collect.files.documents import as_mapping, parse_json, parse_yaml_or_json
from uav_collect.files.source import (
    GEOPACKAGE_MARK,
    SHAPEFILE_MARK,
    SHAPEFILE_PARTS,
    Note,
    companion,
    is_archive,
    read_bytes,
)
from uav_collect.model.errors import InputError

if TYPE_CHECKING:
    from uav_collect.files.sites.features import Feature
    from uav_collect.files.sites.table import Row, Table

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_XML = re.compile(r"\s*<(\?xml|!|(\w+:)?(kml|gpx|Document|html)\b)")
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"')
_SCENARIO_KEY = re.compile(r"^(format: *\d|(radio|fleet|sensor_defaults):)", re.MULTILINE)


@dataclass(frozen=True)
class Contents:
    """What a file holds: exactly one of these is set."""

    scenario: dict[str, Any] | None = None
    features: list[Feature] | None = None
    sheets: dict[str, list[Row]] | None = None
    records: Table | None = None
    text: str | None = None


@dataclass(frozen=True)
class ListOptions:
    """What a user says of how to read a file."""

    columns: Mapping[str, object] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    system: System | None = None
    where: Mapping[str, object] = field(default_factory=dict)  # a column, and its value or values


def read_contents(path: Path, encoding: str | None, on_note: Note, system: System | None = None) -> Contents:
    """`system` is that of a map file which names none."""
    data, suffix = read_bytes(path), path.suffix.lower()
    if data.startswith(_OLD_OFFICE):
        raise InputError("is an old or password-protected Excel file; save it as .xlsx or CSV")
    if is_archive(data):
        from uav_collect.files.sites.archives import archive_contents

        return archive_contents(data, encoding, on_note, system)
    if data.startswith(GEOPACKAGE_MARK):
        from uav_collect.files.sites.gis import geopackage_features

        if companion(path, f"{path.suffix}-wal"):
            raise InputError("has changes that are not yet written to it; close it in the GIS program")
        return Contents(features=geopackage_features(data, system))
    if suffix in SHAPEFILE_PARTS[1:]:
        raise InputError(f"is one part of a shapefile; give {path.stem}.shp")
    if data.startswith(SHAPEFILE_MARK):
        from uav_collect.files.sites.gis import shapefile_features

        parts = {part: found for part in SHAPEFILE_PARTS[1:] if (found := companion(path, part))}
        return Contents(features=shapefile_features(path.stem, parts | {".shp": data}, system, encoding))
    return text_contents(decode(data, encoding, on_note), suffix, system)


def text_contents(text: str, suffix: str, system: System | None) -> Contents:
    if _XML.match(text) or suffix in (".kml", ".gpx", ".xml"):
        from uav_collect.files.sites.xml_maps import xml_features

        return Contents(features=xml_features({"": text}))
    if suffix in (".yaml", ".yml"):
        return _document_contents(parse_yaml_or_json(text), system)
    if _JSON.match(text) or suffix in (".json", ".geojson"):
        return _document_contents(parse_json(text), system)
    if suffix not in (".csv", ".tsv") and _SCENARIO_KEY.search(text):
        return _document_contents(parse_yaml_or_json(text), system)
    from uav_collect.files.zones.openair import is_openair, openair_features

    return Contents(features=openair_features(text)) if is_openair(text) else Contents(text=text)


def _document_contents(document: Any, system: System | None) -> Contents:
    if isinstance(document, dict) and document.keys() >= {"radio", "fleet"}:
        return Contents(scenario=document)
    from uav_collect.files.sites.geojson import geojson_features, is_geojson
    from uav_collect.files.sites.table import records_table
    from uav_collect.files.zones.qgc import is_qgc, qgc_features

    if is_qgc(document):
        return Contents(features=qgc_features(document))
    if is_geojson(document):
        return Contents(features=geojson_features(document, system))
    if isinstance(document, list) and document and all(isinstance(item, dict) for item in document):
        return Contents(records=records_table(document))
    is_plan = "completion_time_s" in as_mapping(document, "") and isinstance(document.get("scenario"), dict)
    return Contents(scenario=document["scenario"] if is_plan else document)
