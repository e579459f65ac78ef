"""Timed setpoints and the transmission schedule as CSV."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterator

import numpy as np

from uav_collect.files.export.names import file_stems
from uav_collect.files.export.options import Export, ExportedFile, ExportOptions
from uav_collect.files.export.site import DEGREE_DECIMALS, geographic
from uav_collect.files.text import counted
from uav_collect.model.check import LIMIT_TOLERANCE, TIME_TOLERANCE_S
from uav_collect.model.delivery import deliveries
from uav_collect.model.errors import InputError
from uav_collect.model.plan import Plan

MAX_SETPOINTS = 3_000_000  # over all UAVs, about 300 MB
_SETPOINT_COLUMNS = "t_s,x_m,y_m,z_m,vx_mps,vy_mps,vz_mps,ax_mps2,ay_mps2,az_mps2"
_SCHEDULE_COLUMNS = "sensor,uav,start_s,end_s,first_slot,last_slot,bits,lowest_sinr_db"
# Where a formula could begin. Spreadsheets in many languages start a new cell at a semicolon.
_FORMULA_START = re.compile(r"""(?:^|(?<=;))(?=[\s"]*[=+\-@'＝＋－＠])""")


def export_setpoints(plan: Plan, options: ExportOptions) -> Export:
    scenario, end = plan.scenario, plan.completion_time_s
    steps = max(math.ceil((end - 1e-5) * options.rate_hz), 1)
    if (rows := (steps + 1) * len(scenario.uavs)) > MAX_SETPOINTS:
        raise InputError(
            f"gives {rows:,} setpoints and the limit is {MAX_SETPOINTS:,}; lower --rate", "rate_hz"
        )
    times = np.append(np.arange(steps) / options.rate_hz, end)
    level = np.zeros_like(times)
    files = []
    for stem, uav, path in zip(file_stems(scenario.uav_index), scenario.uavs, plan.trajectories, strict=True):
        position, velocity, acceleration = path.state_at(times)
        table = np.c_[
            times, position, level + scenario.fleet.level_altitude_m, velocity, level, acceleration, level
        ]
        table, header = np.round(table, 6) + 0.0, _SETPOINT_COLUMNS  # adding zero turns -0.0 into 0.0
        formats = ["%.6f"] * len(header.split(","))
        if scenario.origin is not None:
            table, header = np.c_[table, geographic(scenario, position)], header + ",lat_deg,lon_deg"
            formats += [f"%.{DEGREE_DECIMALS}f"] * 2
        text = io.StringIO()
        np.savetxt(text, table, formats, ",", header=header, comments="")
        description = f"{uav.id}: {counted(len(times), 'setpoint')} at {options.rate_hz:g} Hz"
        files.append(ExportedFile(f"{stem}.setpoints.csv", text.getvalue(), description))
    return Export(files, list(_setpoint_warnings(plan)))


def _setpoint_warnings(plan: Plan) -> Iterator[str]:
    scenario = plan.scenario
    if scenario.fleet.max_accel_mps2 is None:
        yield "this plan turns in no time: for real aircraft, plan with fleet.max_accel_mps2"
    # The check charges a battery only until its UAV may land, and the rows run on to the mission's end.
    for uav, path, budget_j in zip(scenario.uavs, plan.trajectories, scenario.energy_budgets_j, strict=True):
        if scenario.fleet.power.energy_j(path, plan.completion_time_s) > budget_j * (1 + LIMIT_TOLERANCE):
            done_s = max([path.duration_s, *(t.end_s for t in plan.transmissions if t.uav == uav.id)])
            yield f"{uav.id} lacks the battery to hover until the last row: land it at {done_s:.1f} s"


def export_schedule(plan: Plan, options: ExportOptions) -> Export:
    scenario, links = plan.scenario, deliveries(plan)
    rows = [
        (
            _as_text(burst.sensor),
            _as_text(burst.uav),
            round(float(burst.start_s), 9),
            round(float(burst.end_s), 9),
            math.floor((burst.start_s + TIME_TOLERANCE_S) / scenario.slot_s),
            math.floor((burst.end_s - TIME_TOLERANCE_S) / scenario.slot_s),
            round(bits),
            round(10 * math.log10(sinr), 2) if 0 < sinr < math.inf else "",
        )
        for burst, bits, sinr in zip(plan.transmissions, links.bits.tolist(), links.lowest_sinr, strict=True)
    ]
    text = io.StringIO()
    text.write(_SCHEDULE_COLUMNS + "\n")
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(sorted(rows, key=lambda row: row[2]))
    return Export([ExportedFile("schedule.csv", text.getvalue(), counted(len(rows), "transmission"))])


def _as_text(name: str) -> str:
    """`name` with an apostrophe before what a spreadsheet would run. Different names stay different."""
    return _FORMULA_START.sub("'", name)
