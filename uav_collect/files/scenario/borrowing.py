"""What an input takes from `--like`, or a bare list from the packaged default."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from uav_collect.files.geodesy import LocalFrame
from uav_collect.files.scenario.draft import Draft, Folder, drafted
from uav_collect.files.scenario.equipment import with_name_as_key
from uav_collect.files.scenario.explicit import OWN_LIMITS, scenario_to_dict
from uav_collect.files.scenario.shorthands import placed, resolve, without_pads
from uav_collect.files.sites.formats import ListOptions, read_contents
from uav_collect.files.source import Note, ignore, reading
from uav_collect.model.errors import InputError
from uav_collect.model.scenario import Scenario
from uav_collect.model.vehicle import MOTION_KEYS

_EQUIPMENT = ("slot_s", "radio", "fleet", "sensor_defaults")
_SITE = ("origin", "fleet", "uavs", "no_fly", "no_fly_above_m", "fence", "terrain")
_SAME_SITE_M = 5_000


@dataclass(frozen=True)
class Template:
    """The scenario to borrow from, which needs no sensors or UAVs."""

    scenario: Scenario  # without the zones and terrain of its files, which are cropped anew for each site
    explicit: dict[str, Any]
    draft: Draft

    @classmethod
    def of(cls, like: str | Path | Scenario) -> Template:
        if isinstance(like, Scenario):
            return cls(like, explicit := scenario_to_dict(like), Draft(explicit))
        with reading(like):
            if (document := read_contents(Path(like), None, ignore).scenario) is None:
                raise InputError("is a sensor list, and --like takes a scenario")
            draft = placed(drafted({"uavs": 1, **document}, Folder(Path(like).parent), ListOptions()))
            scenario = resolve(Draft(draft.document), None)
        explicit, usual = scenario_to_dict(scenario), draft.document.get("sensor_defaults")
        explicit["sensor_defaults"] |= usual or {}
        if "sensor_defaults" in document and "energy_j" not in (usual or {}):
            explicit["sensor_defaults"].pop("energy_j", None)
        return cls(scenario, explicit, draft)

    @property
    def site_parts(self) -> str:
        """Those of its limits that belong to a place, in words."""
        scenario, files = self.scenario, self.draft.zone_files
        parts = {
            "no-fly zones": scenario.no_fly
            or scenario.no_fly_above_m
            or any(not file.is_fence for file in files),
            "fence": scenario.fence or any(file.is_fence for file in files),
            "terrain": scenario.terrain or self.draft.terrain_file,
        }
        return " and ".join(name for name, is_there in parts.items() if is_there)

    def equipment(self, is_for_own_uavs: bool = False) -> dict[str, Any]:
        """What serves at any site. Unless its UAVs travel as a list, the fleet gets their weakest limits."""
        scenario, explicit = self.scenario, self.explicit
        lent = {key: explicit[key] for key in _EQUIPMENT}
        is_unequal = any(key in uav for uav in explicit["uavs"] for key in OWN_LIMITS if key != "battery_j")
        if is_unequal and not is_for_own_uavs:
            return lent | {"uavs": without_pads(explicit["uavs"])}
        fleet = dict(explicit["fleet"])
        for key in ("battery_j", *MOTION_KEYS):
            values = [getattr(uav, key) or getattr(scenario.fleet, key) for uav in scenario.uavs]
            fleet[key] = min(filter(None, values), default=None)
        hungriest = np.argmax([vehicle.power.power_w(0) for vehicle in scenario.vehicles])
        fleet["power"] = explicit["uavs"][hungriest].get("power", fleet.get("power"))
        return lent | {"fleet": fleet, "uavs": len(scenario.uavs)}


def filled_from(like: Template, draft: Draft, note: Note) -> Draft:
    """A scenario, with the equipment that it lacks."""
    document = draft.document
    offered = like.equipment(is_for_own_uavs="uavs" in document or "fleet" in document)
    borrowed = {key: value for key, value in offered.items() if key not in document}
    radio = with_name_as_key(document.get("radio", {}), "model", "radio")
    if "sensor_defaults" in borrowed and radio.keys() & {"model", "tx_power_w"}:
        borrowed["sensor_defaults"] = borrowed["sensor_defaults"] | {"tx_power_w": None}
    note(f"took {', '.join(borrowed) or 'nothing'} from --like: a scenario keeps the parts that it has")
    if "fleet" in borrowed and any(key in uav for uav in like.explicit["uavs"] for key in OWN_LIMITS):
        is_listed = isinstance(borrowed.get("uavs"), list)
        note(
            "the UAVs of --like keep their own limits"
            if is_listed
            else "its UAVs get the weakest limits of any in --like"
        )
    if like.site_parts:
        note(
            f"the {like.site_parts} of --like do not apply to a scenario; give it its own, or use their flags"
        )
    return draft.changed(**borrowed)


def for_bare_list(like: Template, draft: Draft, note: Note) -> Draft:
    draft, own, explicit = draft.changed(**like.equipment()), like.draft.document, like.explicit
    has_no_site = like.draft.has_files and not (own["sensors"] or own.get("origin") or "base" in own)
    parts = like.site_parts or "no-fly zones"
    if has_no_site and not (like.scenario.no_fly or like.scenario.fence or like.scenario.terrain):
        note(f"the files that --like names apply too, for its {like.site_parts}")
        draft = draft.changed(no_fly_above_m=like.scenario.no_fly_above_m)
    elif _is_same_site(draft, like.scenario):
        note(f"it lies at the site of --like, so that scenario's origin, pads and {parts} apply too")
        draft = draft.changed(**{key: explicit.get(key) for key in _SITE})
        if like.draft.has_files:  # its pads are spread anew, clear of the zones in those files
            draft = draft.changed(uavs=own["uavs"], base=own.get("base"))
    else:
        note(f"it does not lie at the site of --like, so that scenario's pads and {parts} do not apply")
        return draft
    return replace(draft, zone_files=like.draft.zone_files, terrain_file=like.draft.terrain_file)


def _is_same_site(draft: Draft, scenario: Scenario) -> bool:
    sensors = draft.document["sensors"]
    if "position" in sensors[0]:
        points = np.array([sensor["position"] for sensor in sensors])
    else:
        lats, lons = np.array([(sensor["lat"], sensor["lon"]) for sensor in sensors]).T
        if scenario.origin:
            points = LocalFrame(scenario.origin).to_local(lats, lons)
        elif draft.system:
            points = np.stack(draft.system.from_degrees(lats, lons), axis=1)
        else:
            return False
    outlines = [zone.polygon for zone in scenario.no_fly] + [scenario.fence] * bool(scenario.fence)
    grid = [[scenario.terrain.corner, scenario.terrain.far_corner]] if scenario.terrain else []
    known = np.vstack([scenario.starts_m, scenario.sensor_positions_m, *outlines, *grid])  # type: ignore[list-item]
    gaps = np.maximum(points.min(axis=0) - known.max(axis=0), known.min(axis=0) - points.max(axis=0))
    return bool(gaps.max() < _SAME_SITE_M)
