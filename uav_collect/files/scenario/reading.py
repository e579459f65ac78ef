"""Scenarios from any input, and back to YAML."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from uav_collect.files.documents import parse_yaml_or_json
from uav_collect.files.geodesy import LocalFrame
from uav_collect.files.scenario.examples import EXAMPLES
from uav_collect.files.scenario.explicit import battery_of, entries, scenario_to_dict
from uav_collect.files.scenario.shorthands import Folder, resolve, with_files_read
from uav_collect.files.sites.formats import read_contents
from uav_collect.files.sites.sensor_list import ListOptions, sensor_entries
from uav_collect.files.source import Note, ignore, noting, reading, require_size
from uav_collect.model.errors import InputError
from uav_collect.model.limits import MAX_ID_LENGTH, MAX_UAVS
from uav_collect.model.scenario import Scenario

_EQUIPMENT = ("slot_s", "radio", "fleet", "sensor_defaults")
_SAME_SITE_M = 5_000


def default_scenario_path() -> Path:
    return EXAMPLES["orchard"]


def default_scenario() -> Scenario:
    """Its radio, fleet and sensor values are those of a bare sensor list."""
    return load_scenario(default_scenario_path())


def load_scenario(
    path: str | Path,
    *,
    uavs: int | None = None,
    like: str | Path | Scenario | None = None,
    base: str | None = None,
    no_fly: Sequence[str | Path] = (),
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    on_note: Note = ignore,
) -> Scenario:
    """Reads a scenario, or a bare sensor list in any format.

    The arguments are the command line's flags of the same names. `on_note` is called with a sentence
    for each thing that was chosen or assumed, such as the columns used. Raises `InputError`.
    """
    path, options = Path(path), ListOptions(columns or {}, sheet, encoding)
    note = noting(path, on_note)
    with reading(path):
        contents = read_contents(path, encoding, note)
        if (document := contents.scenario) is None:
            sensors = sensor_entries(contents, options, note)
            document = {"name": _name_of(path), "sensors": sensors, **_for_bare_list(sensors, like, note)}
        else:
            if (columns or sheet) and not isinstance(document.get("sensors"), str | dict):
                raise InputError("lists its sensors itself, so there are no columns or sheets to choose")
            if like is not None:
                document = _filled_from(like, document, note)
        zone_files = [Path(name) for name in ([no_fly] if isinstance(no_fly, str | Path) else no_fly)]
        document = with_files_read(document, Folder(path.parent, on_note), options, zone_files)
        return _with_sensors(
            resolve(document, uavs, note) if base is None else _around_base(document, base, uavs, note)
        )


def _around_base(document: dict[str, Any], base: str, count: int | None, note: Note) -> Scenario:
    """New pads take the place of listed UAVs, which hand on their batteries as under `with_uav_count`."""
    if not isinstance(listed := document.get("uavs"), list):
        return resolve(document | {"base": base}, count, note)
    batteries = [battery_of(*entry) for entry in entries(listed, "uavs", MAX_UAVS)]
    scenario = resolve(document | {"base": base, "uavs": len(listed)}, count, note)
    batteries += (batteries[:1] or [None]) * len(scenario.uavs)
    uavs = (replace(uav, battery_j=battery) for uav, battery in zip(scenario.uavs, batteries, strict=False))
    return replace(scenario, uavs=tuple(uavs))


def parse_scenario(text: str, *, allow_no_sensors: bool = False) -> Scenario:
    """From YAML or JSON text. It never opens a file, whatever the text names."""
    require_size(len(text))
    document = with_files_read(parse_yaml_or_json(text.lstrip("\ufeff")), Folder(None), ListOptions())
    scenario = resolve(document, None, ignore)
    return scenario if allow_no_sensors else _with_sensors(scenario)


def _with_sensors(scenario: Scenario) -> Scenario:
    if not scenario.sensors:
        raise InputError("needs at least one sensor", "sensors")
    return scenario


def _name_of(path: Path) -> str:
    return "".join(filter(str.isprintable, path.stem)).strip()[:MAX_ID_LENGTH] or "mission"


def _template(like: str | Path | Scenario) -> tuple[Scenario, dict[str, Any]]:
    """The scenario to borrow from, which needs no sensors or UAVs, and its explicit form."""
    if isinstance(like, Scenario):
        return like, scenario_to_dict(like)
    with reading(like):
        if (document := read_contents(Path(like), None, ignore).scenario) is None:
            raise InputError("is a sensor list, and --like takes a scenario")
        document = with_files_read(document, Folder(Path(like).parent), ListOptions())
        scenario = resolve({"uavs": 1, **document}, None, ignore)
    explicit = scenario_to_dict(scenario)
    explicit["sensor_defaults"] |= document.get("sensor_defaults", {})
    if "sensor_defaults" in document and "energy_j" not in document["sensor_defaults"]:
        explicit["sensor_defaults"].pop("energy_j", None)
    return scenario, explicit


def _equipment(scenario: Scenario, template: dict[str, Any]) -> dict[str, Any]:
    """What serves at any site. UAVs travel as a count, so the fleet gets the smallest of their batteries."""
    batteries = [uav.battery_j or scenario.fleet.battery_j for uav in scenario.uavs]
    fleet = template["fleet"] | {"battery_j": min(filter(None, batteries), default=None)}
    return {key: template[key] for key in _EQUIPMENT} | {"fleet": fleet, "uavs": len(scenario.uavs)}


def _filled_from(like: str | Path | Scenario, document: dict[str, Any], note: Note) -> dict[str, Any]:
    scenario, template = _template(like)
    offered = _equipment(scenario, template)
    borrowed = {key: value for key, value in offered.items() if document.get(key) is None}
    note(f"took {', '.join(borrowed) or 'nothing'} from --like: a scenario keeps the parts that it has")
    if scenario.no_fly:
        note("the no-fly zones of --like do not apply to a scenario; give it its own, or use --no-fly")
    return document | borrowed


def _for_bare_list(
    sensors: list[dict[str, Any]], like: str | Path | Scenario | None, note: Note
) -> dict[str, Any]:
    scenario, template = _template(default_scenario_path() if like is None else like)
    borrowed = _equipment(scenario, template)
    if like is None:
        fleet, sensor = scenario.fleet, scenario.sensors[0]
        note(
            f"using the default radio and fleet ({fleet.max_speed_mps:g} m/s at {fleet.floor_m:g} m, "
            f"no battery limit, {sensor.data_bits / 8e6:g} MB a sensor); give your own with --like"
        )
    elif _is_same_site(sensors, scenario):
        note("it lies at the site of --like, so that scenario's origin, pads and no-fly zones apply too")
        borrowed |= {key: template.get(key) for key in ("origin", "fleet", "uavs", "no_fly")}
    else:
        note("it does not lie at the site of --like, so that scenario's pads and no-fly zones do not apply")
    return borrowed


def _is_same_site(sensors: list[dict[str, Any]], scenario: Scenario) -> bool:
    if "position" in sensors[0]:
        points = np.array([sensor["position"] for sensor in sensors])
    elif scenario.origin:
        points = LocalFrame(scenario.origin).to_local(*np.array([(s["lat"], s["lon"]) for s in sensors]).T)
    else:
        return False
    known = np.vstack(
        [scenario.starts_m, scenario.sensor_positions_m, *(zone.polygon for zone in scenario.no_fly)]
    )
    gaps = np.maximum(points.min(axis=0) - known.max(axis=0), known.min(axis=0) - points.max(axis=0))
    return bool(gaps.max() < _SAME_SITE_M)


def scenario_to_yaml(scenario: Scenario) -> str:
    """The explicit form, with a line for each UAV and sensor."""
    return yaml.dump(
        scenario_to_dict(scenario),
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        width=10**6,
        default_flow_style=False,
    )


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def represent_text(self, text: str) -> yaml.Node:
        # Quotes whatever any version of YAML could take for a number, such as 08 and 1e3.
        is_word = re.fullmatch(r"[^\W\d_][\w .-]+", text)
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if is_word else '"')

    def represent_entry(self, mapping: dict[str, Any]) -> yaml.Node:
        return self.represent_mapping("tag:yaml.org,2002:map", mapping, "id" in mapping or "lat" in mapping)


_Dumper.add_representer(str, _Dumper.represent_text)
_Dumper.add_representer(dict, _Dumper.represent_entry)
