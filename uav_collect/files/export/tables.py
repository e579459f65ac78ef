"""Timed setpoints, the transmission schedule and the sorties as CSV."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from uav_collect.files.export.names import file_stems
from uav_collect.files.export.options import Export, ExportedFile, ExportOptions
from uav_collect.files.export.site import DEGREE_DECIMALS, geographic
from uav_collect.files.text import counted
from uav_collect.model.check import LIMIT_TOLERANCE, TIME_TOLERANCE_S
from uav_collect.model.delivery import deliveries
from uav_collect.model.errors import InputError
from uav_collect.model.plan import Plan
from uav_collect.model.summary import summarise

MAX_SETPOINTS = 3_000_000  # over all UAVs, about 300 MB
_SETPOINT_COLUMNS = "t_s,x_m,y_m,z_m,vx_mps,vy_mps,vz_mps,ax_mps2,ay_mps2,az_mps2"
_SCHEDULE_COLUMNS = "sensor,uav,start_s,end_s,first_slot,last_slot,bits,lowest_sinr_db"
_SORTIE_COLUMNS = "uav,sortie,start_s,end_s,swap_by_s,energy_j,battery_used,sensors"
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
    files, stems = [], file_stems(scenario.uav_index)
    for stem, uav, path, sorties in zip(stems, scenario.uavs, plan.trajectories, plan.sorties, strict=True):
        states = path.enu_state_at(times)
        # Adding zero turns -0.0 into 0.0.
        table, header = np.round(np.column_stack([times, *states]), 6) + 0.0, _SETPOINT_COLUMNS
        formats = ["%.6f"] * len(header.split(","))
        if scenario.origin is not None:
            table, header = np.c_[table, geographic(scenario, states[0][:, :2])], header + ",lat_deg,lon_deg"
            formats += [f"%.{DEGREE_DECIMALS}f"] * 2
        if not scenario.fleet.is_level:
            numbers = np.zeros(len(times))
            for number, sortie in enumerate(sorties, 1):
                numbers[(times >= sortie.start_s) & (times <= sortie.end_s)] = number
            heights_m = np.round(scenario.ground.height_of(states[0]), 3) + 0.0
            table, header = np.c_[table, heights_m, numbers], header + ",height_m,sortie"
            formats += ["%.3f", "%d"]
        text = io.StringIO()
        np.savetxt(text, table, formats, ",", header=header, comments="")
        description = f"{uav.id}: {counted(len(times), 'setpoint')} at {options.rate_hz:g} Hz"
        files.append(ExportedFile(f"{stem}.setpoints.csv", text.getvalue(), description))
    return Export(files, list(_setpoint_warnings(plan)))


def _setpoint_warnings(plan: Plan) -> Iterator[str]:
    scenario = plan.scenario
    if any(vehicle.max_accel_mps2 is None for vehicle in scenario.vehicles):
        yield "this plan turns in no time: for real aircraft, plan with fleet.max_accel_mps2"
    if not scenario.fleet.is_level:
        return
    # The check charges a battery only until its UAV may land, and the rows run on to the mission's end.
    for uav, path, vehicle, (sortie,) in zip(
        scenario.uavs, plan.trajectories, scenario.vehicles, plan.sorties, strict=True
    ):
        if vehicle.power.energy_j(path, plan.completion_time_s) > sortie.budget_j * (1 + LIMIT_TOLERANCE):
            yield f"{uav.id} lacks the battery to hover until the last row: land it at {sortie.end_s:.1f} s"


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
    text = _csv_text(_SCHEDULE_COLUMNS, sorted(rows, key=lambda row: row[2]))
    return Export([ExportedFile("schedule.csv", text, counted(len(rows), "transmission"))])


def export_sorties(plan: Plan, options: ExportOptions) -> Export:
    rows = [
        (
            _as_text(uav.id),
            number,
            round(sortie.start_s, 3),
            round(sortie.end_s, 3),
            round(uav.sorties[number].start_s, 3) if number < len(uav.sorties) else "",
            round(sortie.energy_j),
            round(sortie.energy_j / vehicle.battery_j, 4) if math.isfinite(vehicle.battery_j) else "",
            _as_text(";".join(sortie.sensors)),
        )
        for uav, vehicle in zip(summarise(plan).uavs, plan.scenario.vehicles, strict=True)
        for number, sortie in enumerate(uav.sorties, 1)
    ]
    text = _csv_text(_SORTIE_COLUMNS, sorted(rows, key=lambda row: row[2]))
    return Export([ExportedFile("sorties.csv", text, counted(len(rows), "sortie"))])


def _csv_text(header: str, rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    text.write(header + "\n")
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue()


def _as_text(name: str) -> str:
    """`name` with an apostrophe before what a spreadsheet would run. Different names stay different."""
    return _FORMULA_START.sub("'", name)
