"""Puts the report together: its markup, its style, its script and the data that the script draws."""

from __future__ import annotations

import base64
import hashlib
import io
import json
from html import escape
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from uav_collect import __version__
from uav_collect.files.atomic import write_atomically
from uav_collect.files.figures.outline import flight_times, speed_profile
from uav_collect.files.figures.palette import ZONE_COLOUR, uav_colour
from uav_collect.files.figures.relief import Relief, datum_m, datum_name, relief_of
from uav_collect.files.plan import require_valid
from uav_collect.files.report import markup, measures
from uav_collect.model.plan import Plan
from uav_collect.model.summary import summarise

_SCRIPTS = ("mission.js", "view.js", "map.js", "charts.js", "tables.js", "player.js")  # in order of use


def save_report(plan: Plan, path: str | Path) -> None:
    """Checks `plan`, then writes it as one HTML page that needs no network."""
    write_atomically(path, _page(require_valid(plan)))


def _page(plan: Plan) -> str:
    summary, heard, apart = summarise(plan), measures.reception(plan), measures.separation(plan)
    script = "\n".join(['"use strict";', *map(_asset, _SCRIPTS)])
    data = json.dumps(_data(plan, heard, apart), separators=(",", ":"), allow_nan=False)
    return Template(_asset("page.html")).substitute(
        name=escape(plan.scenario.name),
        subtitle=markup.subtitle(plan),
        headline=markup.headline(plan, summary),
        limit_rows=markup.limit_rows(measures.limits(plan, summary, heard, apart)),
        uav_rows=markup.uav_rows(plan, summary),
        sensor_rows=markup.sensor_rows(plan, heard),
        sortie_rows=markup.sortie_rows(plan, summary),
        sorties_hidden="" if summary.swaps else " hidden",
        warnings=markup.warnings(plan),
        assumptions=markup.assumptions(plan),
        version=__version__,
        zone_colour=ZONE_COLOUR,
        style=_asset("page.css"),
        data=data.replace("<", "\\u003c"),  # no id can then end its script element
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return (resources.files("uav_collect.files.report") / "assets" / name).read_text(encoding="utf-8")


def _data(plan: Plan, heard: measures.Reception, apart: measures.Separation | None) -> dict[str, Any]:
    """See the head of assets/mission.js."""
    scenario, fleet = plan.scenario, plan.scenario.fleet
    uavs = []
    for index, (uav, path) in enumerate(zip(scenario.uavs, plan.trajectories, strict=True)):
        times = flight_times(path, scenario.ground)
        track, speeds = path.enu_at(times), speed_profile(path, times)[1]
        x, y = _rounded(track.T[:2], 2)
        flight = {"times": _rounded(times, 4), "x": x, "y": y, "speeds": _rounded(speeds, 2)}
        if not fleet.is_level:
            heights = np.array([track[:, 2], scenario.ground.under(track)]) + datum_m(scenario)
            flight["up"], flight["ground"] = _rounded(heights, 1)
        limit = scenario.vehicles[index].max_speed_mps
        uavs.append({"id": uav.id, "colour": uav_colour(index), "maxSpeed": limit, **flight})
    return {
        "duration": float(plan.completion_time_s),
        "slot": scenario.slot_s,
        "band": None if fleet.is_level else [fleet.min_height_m, fleet.max_height_m],
        "datum": datum_name(scenario),
        "relief": (relief := relief_of(scenario)) and _relief_data(relief),
        "fence": scenario.fence,
        "minSeparation": fleet.min_separation_m,
        "plannedSeparation": fleet.planned_separation_m,
        "uavs": uavs,
        "sensors": [
            {"id": s.id, "at": s.position, "bits": s.data_bits, "power": s.tx_power_w, "energy": s.energy_j}
            for s in scenario.sensors
        ],
        "zones": [{"id": zone.id, "corners": zone.polygon} for zone in scenario.no_fly],
        "contacts": [
            [
                contact.uav,
                contact.sensor,
                float(contact.start_s),
                float(contact.end_s),
                [float(f"{b:.7g}") for b in bits],
            ]
            for contact, bits in zip(heard.contacts, heard.step_bits, strict=True)
        ],
        "separation": apart
        and {"times": _rounded(apart.times_s, 4), "values": _rounded(apart.distances_m, 2)},
    }


def _relief_data(relief: Relief) -> dict[str, Any]:
    from matplotlib.image import imsave

    imsave(picture := io.BytesIO(), relief.colours, format="png", metadata={"Software": "uav_collect"})
    return {
        "box": relief.box_m,
        "picture": f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}",
        "contours": [
            [height_m, [_rounded(line, 1) for line in lines]] for height_m, lines in relief.contours.items()
        ],
    }


def _rounded(values: np.ndarray, decimals: int) -> list[Any]:
    return np.round(values, decimals).tolist()
