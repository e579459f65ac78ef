"""Telling a file's format by what it holds, since names often lie."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from uav_collect.files.decoding import decode
from uav_collect.files.documents import as_mapping, parse_json, parse_yaml_or_json
from uav_collect.files.sites.features import Feature, geojson_features, xml_features
from uav_collect.files.sites.table import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Row, Table, cell_text
from uav_collect.files.sites.workbooks import sheets_of
from uav_collect.files.source import Note, is_archive, read_bytes, unpack
from uav_collect.model.errors import InputError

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


def read_contents(path: Path, encoding: str | None, on_note: Note) -> Contents:
    data, suffix = read_bytes(path), path.suffix.lower()
    if data.startswith(_OLD_OFFICE):
        raise InputError("is an old or password-protected Excel file; save it as .xlsx or CSV")
    if is_archive(data):
        return _archive_contents(unpack(data, (".xml", ".rels", ".kml")), encoding, on_note)
    text = decode(data, encoding, on_note)
    if _XML.match(text) or suffix in (".kml", ".gpx", ".xml"):
        return Contents(features=xml_features(text))
    if suffix in (".yaml", ".yml"):
        return _document_contents(parse_yaml_or_json(text))
    if _JSON.match(text) or suffix in (".json", ".geojson"):
        return _document_contents(parse_json(text))
    if suffix not in (".csv", ".tsv") and _SCENARIO_KEY.search(text):
        return _document_contents(parse_yaml_or_json(text))
    return Contents(text=text)


def _archive_contents(members: dict[str, bytes], encoding: str | None, on_note: Note) -> Contents:
    if "[Content_Types].xml" in members:
        return Contents(sheets=sheets_of(members))
    if not (layers := [data for name, data in members.items() if name.lower().endswith(".kml")]):
        raise InputError(
            "is an archive, but neither an .xlsx workbook nor a KMZ file; save it as one, or as CSV"
        )
    return Contents(features=xml_features(*(decode(layer, encoding, on_note) for layer in layers)))


def _document_contents(document: Any) -> Contents:
    if isinstance(document, list) and document and all(isinstance(item, dict) for item in document):
        return Contents(records=_records_table(document))
    if "type" in as_mapping(document, "") and document.keys() & {
        "features",
        "geometry",
        "coordinates",
        "geometries",
    }:
        return Contents(features=geojson_features(document))
    is_plan = "completion_time_s" in document and isinstance(document.get("scenario"), dict)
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
