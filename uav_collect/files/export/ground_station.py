"""Waypoint missions as QGroundControl `.plan` and `QGC WPL 110` files."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from uav_collect.files.export.missions import Command, Item, Mission, build_missions, mission_warnings
from uav_collect.files.export.names import file_stems
from uav_collect.files.export.options import Export, ExportedFile, ExportOptions
from uav_collect.files.export.site import DEGREE_DECIMALS, geographic, ring
from uav_collect.model.plan import Plan
from uav_collect.model.scenario import Scenario

_FRAME_SEA_LEVEL, _FRAME_NO_PLACE, _FRAME_ABOVE_HOME = 0, 2, 3  # MAV_FRAME
_PX4, _QUADROTOR = 12, 2  # MAV_AUTOPILOT, MAV_TYPE
_QGC_ABOVE_HOME = 1
_SMALLEST_FENCE_STORE = 64  # corners, in some PX4 builds


def export_qgc(plan: Plan, options: ExportOptions) -> Export:
    scenario = plan.scenario
    # QGroundControl wants each polygon clockwise and open, and refuses any version but 1.
    fence: list[dict[str, Any]] = [
        {"inclusion": False, "polygon": geographic(scenario, ring(zone)[:0:-1]).tolist(), "version": 1}
        for zone in scenario.no_fly
    ]
    export = _export(plan, options, ".plan", lambda mission: _qgc_text(scenario, mission, fence))
    if (corners := sum(len(polygon["polygon"]) for polygon in fence)) > _SMALLEST_FENCE_STORE:
        export.warnings.append(
            f"the geofence has {corners} corners and some autopilots hold only {_SMALLEST_FENCE_STORE}: "
            "check that it uploads"
        )
    return export


def export_wpl(plan: Plan, options: ExportOptions) -> Export:
    export = _export(plan, options, ".waypoints", _wpl_text)
    if plan.scenario.no_fly:
        export.warnings.append(
            "this format has no geofence: the legs avoid the no-fly zones, but a return to launch will not"
        )
    return export


def _export(plan: Plan, options: ExportOptions, suffix: str, text_of: Callable[[Mission], str]) -> Export:
    missions = build_missions(plan, options)
    files = [
        ExportedFile(stem + suffix, text_of(mission), mission.description)
        for stem, mission in zip(file_stems(plan.scenario.uav_index), missions, strict=True)
    ]
    return Export(files, list(mission_warnings(plan, missions, options)))


def _qgc_text(scenario: Scenario, mission: Mission, fence: list[dict[str, Any]]) -> str:
    home, *items = mission.items
    speed = mission.top_speed_mps or scenario.fleet.max_speed_mps
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "uav_collect",
        "mission": {
            "version": 2,
            "firmwareType": _PX4,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": speed,
            "hoverSpeed": speed,
            "globalPlanAltitudeMode": _QGC_ABOVE_HOME,
            "plannedHomePosition": home.place,
            "items": [_qgc_item(number, item) for number, item in enumerate(items, 1)],
        },
        "geoFence": {"version": 2, "circles": [], "polygons": fence},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _qgc_item(number: int, item: Item) -> dict[str, Any]:
    common = {"type": "SimpleItem", "doJumpId": number, "command": int(item.command), "autoContinue": True}
    if item.place is None:
        return {**common, "frame": _FRAME_NO_PLACE, "params": [*item.params, 0, 0, 0, 0]}
    return {
        **common,
        "frame": _FRAME_ABOVE_HOME,
        "params": [*item.params, None, *item.place],  # no yaw, since 0 would command north
        "Altitude": item.place[2],
        "AltitudeMode": _QGC_ABOVE_HOME,
        "AMSLAltAboveTerrain": None,
    }


def _wpl_text(mission: Mission) -> str:
    lines = ["QGC WPL 110"]
    for index, item in enumerate(mission.items):
        placed = _FRAME_ABOVE_HOME if index else _FRAME_SEA_LEVEL
        frame = _FRAME_NO_PLACE if item.command is Command.CHANGE_SPEED else placed
        lat, lon, altitude = item.place or (0, 0, 0)
        params = [f"{value:.10g}" for value in (*item.params, 0)]
        place = [f"{lat:.{DEGREE_DECIMALS}f}", f"{lon:.{DEGREE_DECIMALS}f}", f"{altitude:.10g}"]
        lines.append(
            "\t".join(map(str, [index, int(index == 0), frame, int(item.command), *params, *place, 1]))
        )
    return "\n".join(lines) + "\n"
