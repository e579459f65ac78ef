"""What people may write in a scenario, resolved to the explicit form."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from uav_collect.files.documents import as_mapping, as_text, member, require_format, require_known_keys
from uav_collect.files.quantities import quantity
from uav_collect.files.scenario import explicit
from uav_collect.files.scenario.pads import open_ground_near, require_uav_count, spread_pads, with_uav_count
from uav_collect.files.scenario.placing import in_metres
from uav_collect.files.sites.degrees import degree_pair
from uav_collect.files.sites.formats import read_contents
from uav_collect.files.sites.sensor_list import ListOptions, sensor_entries
from uav_collect.files.source import Note, ignore, noting, reading
from uav_collect.files.zones.reading import zone_entries
from uav_collect.model.errors import InputError
from uav_collect.model.limits import MAX_SENSORS
from uav_collect.model.scenario import Scenario
from uav_collect.model.validation import point

MAX_ZONE_FILES = 20


@dataclass(frozen=True)
class Folder:
    """Where the files that a scenario names are looked for. With no `path`, naming one is an error."""

    path: Path | None
    on_note: Note = ignore

    def find(self, name: str, field: str) -> Path:
        if self.path is None:
            raise InputError(
                "names a file, which a scenario given as text may not do; list them instead", field
            )
        return self.path / name


def with_files_read(
    document: Any, folder: Folder, options: ListOptions, more_zones: Sequence[Path] = ()
) -> dict[str, Any]:
    """`document` with the sensors and zones of the files that it names. `options` outrank its own."""
    require_format(as_mapping(document, ""))
    require_known_keys(document, (*explicit.KEYS, "base"), "")
    document = {key: value for key, value in document.items() if value is not None}
    if isinstance(sensors := document.get("sensors"), str | dict):
        document["sensors"] = _sensors_of(
            {"file": sensors} if isinstance(sensors, str) else sensors, folder, options
        )
    zones = document.get("no_fly", [])
    zones = [zones] if isinstance(zones, str) else zones
    if isinstance(zones, list):
        paths = [*(folder.find(name, "no_fly") for name in zones if isinstance(name, str)), *more_zones]
        if len(paths) > MAX_ZONE_FILES:
            raise InputError(f"names more than the limit of {MAX_ZONE_FILES} files", "no_fly")
        document["no_fly"] = zones = [zone for zone in zones if not isinstance(zone, str)]
        used_ids = {str(zone.get("id")) for zone in zones if isinstance(zone, dict)} if paths else set()
        for path in paths:
            with reading(path):
                note = noting(path, folder.on_note)
                zones += zone_entries(read_contents(path, options.encoding, note), used_ids, note)
    return document


def _sensors_of(source: dict[str, Any], folder: Folder, options: ListOptions) -> list[dict[str, Any]]:
    require_known_keys(source, ("file", "columns", "sheet", "encoding"), "sensors")
    path = folder.find(as_text(member(source, "file", "sensors"), "sensors.file"), "sensors")
    own = {key: as_text(source[key], f"sensors.{key}") for key in ("sheet", "encoding") if source.get(key)}
    options = ListOptions(
        {**as_mapping(source.get("columns") or {}, "sensors.columns"), **options.columns},
        options.sheet or own.get("sheet"),
        options.encoding or own.get("encoding"),
    )
    with reading(path):
        note = noting(path, folder.on_note)
        return sensor_entries(read_contents(path, options.encoding, note), options, note)


def resolve(document: dict[str, Any], uav_count: int | None, on_note: Note) -> Scenario:
    """From a document whose files have been read. `uav_count` outranks its own."""
    is_listed = isinstance(document.get("uavs"), list)
    if is_listed and "base" in document:
        raise InputError("goes with a number of UAVs; listed UAVs have their own starts", "base")
    document = in_metres(_with_base_as_point(document))
    base = document.pop("base", None)
    if is_listed:
        scenario = explicit.scenario_from_dict(document)
        return scenario if uav_count is None else with_uav_count(scenario, uav_count)
    count = quantity(member(document, "uavs", ""), "uavs", "uavs") if uav_count is None else uav_count
    count = require_uav_count(count)
    fleet = explicit.fleet_from_dict(member(document, "fleet", ""))
    zones = explicit.zones_from_list(document["no_fly"])
    if base is None:
        base = open_ground_near(_middle_of(document["sensors"]), fleet, zones)
        on_note("no base is given, so the pads are near the middle of the sensors; set one with --base")
    pads = spread_pads(point(explicit.vector(base, "base"), "base"), count, fleet, zones)
    uavs = [{"id": f"uav{number}", "start": pad} for number, pad in enumerate(pads, 1)]
    return explicit.scenario_from_dict({**document, "uavs": uavs})


def _middle_of(sensors: list[dict[str, Any]]) -> tuple[float, float]:
    points = [
        point(
            explicit.vector(member(sensor, "position", field), f"{field}.position", sizes=(2, 3))[:2],
            f"{field}.position",
        )
        for sensor, field in explicit.entries(sensors, "sensors", MAX_SENSORS)
    ] or [(0, 0)]
    east, north = np.round((np.min(points, axis=0) + np.max(points, axis=0)) / 2).tolist()
    return east + 0.0, north + 0.0


def _with_base_as_point(document: dict[str, Any]) -> dict[str, Any]:
    """A base given as text is the id of a row, which then is no sensor, or two numbers."""
    if not isinstance(base := document.get("base"), str | int):
        return document
    sensors = [sensor for sensor, _ in explicit.entries(document.get("sensors"), "sensors", MAX_SENSORS)]
    if row := next((sensor for sensor in sensors if sensor.get("id") == base), None):
        place = row.get("position", {axis: row.get(axis) for axis in ("lat", "lon")})
        others = [sensor for sensor in sensors if sensor is not row]
        return {**document, "sensors": others, "base": place[:2] if isinstance(place, list) else place}
    if not re.search(r"\d.*[,; ].*\d", text := str(base)[:300]):
        raise InputError(f"{base!r:.60} is neither a sensor's id nor two numbers", "base")
    if "origin" in document or any(not isinstance(sensor.get("position"), list) for sensor in sensors):
        try:
            lat, lon = degree_pair(text, "base")
        except InputError as error:
            raise InputError(f"{error.cause}. A site with an origin takes LAT,LON", "base") from None
        return {**document, "base": {"lat": lat, "lon": lon}}
    return {**document, "base": text.split(",")}
