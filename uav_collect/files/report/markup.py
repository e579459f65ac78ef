"""The parts of the page that can be read without its script. All of a user's text is escaped here."""

from __future__ import annotations

import math
from collections.abc import Iterable
from html import escape
from itertools import zip_longest

from uav_collect.files.figures.palette import uav_colour
from uav_collect.files.report.measures import Limit, Reception
from uav_collect.files.text import clock_text, counted
from uav_collect.model.cautions import cautions
from uav_collect.model.plan import Plan, StopReason
from uav_collect.model.summary import PlanSummary

_STOPS = {
    StopReason.TIME_LIMIT: "stopped at its time limit",
    StopReason.CANCELLED: "cancelled early",
    StopReason.SOLVER_FAILURE: "stopped by a solver failure",
}


def subtitle(plan: Plan) -> str:
    scenario, origin = plan.scenario, plan.scenario.origin
    fleet = scenario.fleet
    band = f"{fleet.min_height_m or 0:g} to {fleet.max_height_m or 0:g} m over the ground"
    parts = [
        f"{counted(len(scenario.uavs), 'UAV')} at {f'{fleet.altitude_m:g} m' if fleet.is_level else band}",
        counted(len(scenario.sensors), "sensor"),
        origin and f"origin {origin.lat:.5f}, {origin.lon:.5f}",
        f"plan {plan.id}",
        plan.method and f"method {plan.method}",
        plan.stop_reason and _STOPS.get(plan.stop_reason),
    ]
    return " · ".join(escape(part) for part in parts if part)


def warnings(plan: Plan) -> str:
    items = "".join(f"<li><b>Warning:</b> {escape(sentence)}</li>" for sentence in cautions(plan))
    return f'<ul id="warnings" class="card">{items}</ul>' if items else ""


def assumptions(plan: Plan) -> str:
    scenario = plan.scenario
    ground = (
        "Lines of sight are over the terrain alone, with no trees or buildings."
        if scenario.terrain
        else "The ground is taken as flat."
    )
    return (
        f"Rates and SINR use mean path gain, less a link margin of {scenario.radio.link_margin_db:g} dB. "
        + ground
        + " Climb and descent lie outside the plan." * scenario.fleet.is_level
    )


def headline(plan: Plan, summary: PlanSummary) -> str:
    figures = [("Completion time", f"{plan.completion_time_s:,.1f} s")]
    if plan.lower_bound_s is not None:
        figures.append(("Lower bound on the time", f"{plan.lower_bound_s:,.1f} s"))
    figures += [
        ("Data to collect", _bytes(plan.scenario.data_bits.sum())),
        ("Distance flown", f"{sum(uav.distance_m for uav in summary.uavs) / 1000:,.2f} km"),
        ("Propulsion energy", f"{_figure(sum(uav.energy_j for uav in summary.uavs) / 1000)} kJ"),
        ("Time spent receiving (Γ)", f"{summary.utilisation:.0%}"),
    ]
    if summary.swaps:
        figures.append(("Battery swaps", f"{len(summary.swaps):,}"))
    return "".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in figures)


def limit_rows(limits: list[Limit]) -> str:
    def allowed(limit: Limit) -> str:
        if limit.allowed is None:
            return "none"
        return f"{'≥' if limit.is_floor else '≤'} {_figure(limit.allowed)} {limit.unit}"

    return _rows(
        (
            limit.name + (' <span class="tag">at the limit</span>' if limit.binds else ""),
            f"{_figure(limit.worst)} {limit.unit}",
            allowed(limit),
            _name(limit.where),
        )
        for limit in limits
    )


def uav_rows(plan: Plan, summary: PlanSummary) -> str:
    return _rows(
        (
            _uav(plan, uav.id),
            f"{len(uav.sensors):,}",
            f"{uav.distance_m:,.0f} m",
            f"{uav.airtime_s:,.1f} s",
            f"{_figure(uav.energy_j / 1000)} kJ",
        )
        for uav in summary.uavs
    )


def sortie_rows(plan: Plan, summary: PlanSummary) -> str:
    """In order of landing, which is the crew's order of work. None where no battery is swapped."""
    rows = []
    for uav in summary.uavs if summary.swaps else ():
        for number, (sortie, next_) in enumerate(zip_longest(uav.sorties, uav.sorties[1:]), 1):
            used, budget = _figure(sortie.energy_j / 1000), _figure(sortie.budget_j / 1000)
            if math.isfinite(sortie.budget_j):
                used = f"{_bar(sortie.energy_j / sortie.budget_j)}{used} of {budget}"
            crew = f"swap the battery by {clock_text(next_.start_s)}" if next_ else "done"
            times = clock_text(sortie.start_s), clock_text(sortie.end_s)
            rows.append(
                (
                    sortie.end_s,
                    (_uav(plan, uav.id), str(number), *times, f"{len(sortie.sensors):,}", f"{used} kJ", crew),
                )
            )
    return _rows(row for _, row in sorted(rows))


def sensor_rows(plan: Plan, heard: Reception) -> str:
    """As at the mission's end; the script moves the two bars with the clock."""
    first = {contact.sensor: contact.start_s for contact in reversed(heard.contacts)}
    last = {contact.sensor: contact.end_s for contact in heard.contacts}

    def energy(used_j: float, budget_j: float | None) -> str:
        if budget_j is None:
            return f"<span>{_figure(used_j)}</span> J"
        return f"{_bar(used_j / budget_j)}<span>{_figure(used_j)}</span> of {_figure(budget_j)} J"

    return _rows(
        (
            _name(sensor.id),
            _uav(plan, plan.collectors[sensor.id]),
            f"{_bar(1)}<span>100</span>% of {_bytes(sensor.data_bits)}",
            energy(heard.energy_j[index], sensor.energy_j),
            f"{first[index]:,.1f} to {last[index]:,.1f} s",
            f"{heard.airtime_s[index]:,.1f} s",
            f"{heard.lowest_sinr_db[index]:.1f} dB",
        )
        for index, sensor in enumerate(plan.scenario.sensors)
    )


def _rows(rows: Iterable[tuple[str, ...]]) -> str:
    return "\n".join(
        f'<tr><th scope="row">{head}</th>{"".join(f"<td>{cell}</td>" for cell in cells)}</tr>'
        for head, *cells in rows
    )


def _name(text: str) -> str:
    return f"<bdi>{escape(text)}</bdi>"


def _uav(plan: Plan, uav: str) -> str:
    return f'<i class="swatch" style="color:{uav_colour(plan.scenario.uav_index[uav])}"></i>{_name(uav)}'


def _bar(share: float) -> str:
    return f'<i class="bar" style="--share:{min(share, 1):.3f}"></i>'


def _bytes(bits: float) -> str:
    power = min(max(int(math.log10(max(bits / 8, 1)) // 3), 0), 4)
    return f"{_figure(bits / 8 / 1000**power)} {('B', 'kB', 'MB', 'GB', 'TB')[power]}"


def _figure(value: float) -> str:
    """Three significant digits, or all the whole ones."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
