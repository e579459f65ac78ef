"""Telling a file's format by what it holds, since names often lie."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from uav_collect.files.crs import System
from uav_collect.files.decoding import decode
from uav_collect.files.documents import as_mapping, parse_json, parse_yaml_or_json
from uav_collect.files.sites import gis
from uav_collect.files.sites.features import Feature, require_few
from uav_collect.files.sites.geojson import geojson_features, is_geojson
from uav_collect.files.sites.table import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Row, Table, cell_text
from uav_collect.files.sites.workbooks import sheets_of
from uav_collect.files.sites.xml_maps import xml_features
from uav_collect.files.source import Note, companion, is_archive, read_bytes, unpack
from uav_collect.files.zones.openair import is_openair, openair_features
from uav_collect.files.zones.qgc import is_qgc, qgc_features
from uav_collect.model.errors import InputError

_PACKED_MAPS = (".kml", ".shp", ".gpkg", ".json", ".geojson")
_UNREAD_MAPS = (".kmz", ".zip", ".gml", ".tab", ".mif", ".dxf", ".gdbtable", ".plan")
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


def read_contents(path: Path, encoding: str | None, on_note: Note, system: System | None = None) -> Contents:
    """`system` is that of a map file which names none."""
    data, suffix = read_bytes(path), path.suffix.lower()
    if data.startswith(_OLD_OFFICE):
        raise InputError("is an old or password-protected Excel file; save it as .xlsx or CSV")
    if is_archive(data):
        members = unpack(data, (".xml", ".rels", *_PACKED_MAPS, *gis.SHAPEFILE_PARTS, *_UNREAD_MAPS))
        if "[Content_Types].xml" in members:
            return Contents(sheets=sheets_of(members))
        return Contents(features=_packed_features(members, encoding, on_note, system))
    if data.startswith(gis.GEOPACKAGE_MARK):
        if companion(path, f"{path.suffix}-wal"):
            raise InputError("has changes that are not yet written to it; close it in the GIS program")
        return Contents(features=gis.geopackage_features(data, system))
    if suffix in gis.SHAPEFILE_PARTS[1:]:
        raise InputError(f"is one part of a shapefile; give {path.stem}.shp")
    if data.startswith(gis.SHAPEFILE_MARK):
        parts = {part: found for part in gis.SHAPEFILE_PARTS[1:] if (found := companion(path, part))}
        return Contents(features=gis.shapefile_features(path.stem, parts | {".shp": data}, system, encoding))
    return _text_contents(decode(data, encoding, on_note), suffix, system)


def _text_contents(text: str, suffix: str, system: System | None) -> Contents:
    if _XML.match(text) or suffix in (".kml", ".gpx", ".xml"):
        return Contents(features=xml_features({"": text}))
    if suffix in (".yaml", ".yml"):
        return _document_contents(parse_yaml_or_json(text), system)
    if _JSON.match(text) or suffix in (".json", ".geojson"):
        return _document_contents(parse_json(text), system)
    if suffix not in (".csv", ".tsv") and _SCENARIO_KEY.search(text):
        return _document_contents(parse_yaml_or_json(text), system)
    return Contents(features=openair_features(text)) if is_openair(text) else Contents(text=text)


def _packed_features(
    members: dict[str, bytes], encoding: str | None, on_note: Note, system: System | None
) -> list[Feature]:
    """From every map in an archive, so that none is passed over."""
    by_path = {PurePosixPath(name): data for name, data in members.items()}
    if unread := next((name for name in members if name.lower().endswith(_UNREAD_MAPS)), None):
        raise InputError(f"holds {unread!r:.80}, which is not read from an archive; unpack it")
    if not (maps := [path for path in by_path if path.suffix.lower() in _PACKED_MAPS]):
        raise InputError("is an archive with no workbook, KML, GeoJSON, GeoPackage or shapefile; unpack it")
    if len(maps) > gis.MAX_LAYERS and any(path.suffix.lower() != ".kml" for path in maps):
        raise InputError(f"has more than the limit of {gis.MAX_LAYERS} layers")
    layers = {
        str(path): decode(by_path[path], encoding, on_note) for path in maps if path.suffix.lower() == ".kml"
    }
    features = xml_features(layers)
    for path in maps:
        if (suffix := path.suffix.lower()) == ".shp":
            parts = {
                one.suffix.lower(): data
                for one, data in by_path.items()
                if one.with_suffix("") == path.with_suffix("")
            }
            own = {part: parts[part] for part in gis.SHAPEFILE_PARTS if part in parts}
            features += gis.shapefile_features(cell_text(path.stem), own, system, encoding)
        elif suffix == ".gpkg":
            features += gis.geopackage_features(by_path[path], system)
        elif suffix != ".kml":
            if (
                found := _text_contents(decode(by_path[path], encoding, on_note), suffix, system).features
            ) is None:
                raise InputError(f"holds {path.name!r:.80}, which is no map; unpack it")
            features += found
        require_few(len(features))
    return features


def _document_contents(document: Any, system: System | None) -> Contents:
    if is_qgc(document):
        return Contents(features=qgc_features(document))
    if is_geojson(document):
        return Contents(features=geojson_features(document, system))
    if isinstance(document, list) and document and all(isinstance(item, dict) for item in document):
        return Contents(records=_records_table(document))
    is_plan = "completion_time_s" in as_mapping(document, "") and isinstance(document.get("scenario"), dict)
    return Contents(scenario=document["scenario"] if is_plan else document)


def _records_table(records: list[dict[str, Any]]) -> Table:
    names = list(dict.fromkeys(name for record in records for name in record))[:MAX_COLUMNS]
    if len(records) > MAX_ROWS or len(records) * len(names) > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_ROWS} records or {MAX_CELLS} cells")
    rows = [
        Row(f"record {number}", [cell_text(record.get(name)) for name in names])
        for number, record in enumerate(records, 1)
    ]
    return Table([cell_text(name) for name in names], rows)
