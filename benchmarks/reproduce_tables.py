"""The results of reproduce.py as Markdown tables. A run that has not been made shows as a dash."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from math import nan
from typing import Any

import reproduce_runs as runs

Results = dict[str, Any]


def figure_of(results: Results, scenario: str, scheme: str, key: str = "completion_time_s") -> float:
    value = results.get(f"{scenario}.{scheme}", {}).get(key)
    return nan if value is None else value


def tables_text(results: Results) -> str:
    with (runs.SCENARIOS / "best_known.csv").open() as file:
        known = {row["scenario"]: row for row in csv.DictReader(file)}

    def times(scenario: str, *schemes: str) -> list[float]:
        return [figure_of(results, scenario, scheme) for scheme in schemes]

    def against_known(name: str) -> list[Any]:
        joint, paper, td, ic, fdma = times(name, "joint", "paper", "td", "ic", "fdma_flying")
        return [name, joint, paper, paper / float(known[name]["best_known_s"]), td, ic, fdma]

    def speeds(name: str) -> list[Any]:
        paper, joint, first = (
            figure_of(results, name, run, "cpu_time_s") for run in ("paper", "joint", "first")
        )
        return [name, paper, joint, paper / joint, first, paper / first, *times(name, "first")]

    def main_field(scheme: str) -> list[Any]:
        row = results[f"{runs.MAIN}.{scheme}"]
        most_j = max((uav["energy_j"] for uav in row["uavs"]), default=nan)
        return [scheme, row["completion_time_s"], row["gamma"], most_j / 1e3, row["cpu_time_s"]]

    def on_line(name: str, inner: float, outer: float) -> list[Any]:
        case, time_s = network.optimum(inner, outer)
        etas = [results[name][start]["eta"][-1] for start in runs.INITIALISATIONS]
        return [f"{inner:g}, {outer:g}", str(case), runs.LINE_SLOTS / 2 / time_s, *etas]

    network, fdma = runs.network(), ("fdma_flying", "fdma_hovering")
    lines = {f"line-{name}": offsets for name, offsets in runs.LAYOUTS.items()}
    lines |= {f"line-{outer}": (outer / 2, outer) for outer in runs.OUTER_OFFSETS_M}
    tables = [
        _table(
            "Scenario|joint (s)|paper (s)|paper / best known|td (s)|ic (s)|FDMA flying (s)",
            map(against_known, runs.FIELDS + runs.FOUR_UAVS),
        ),
        _table(
            "CPU time|paper (s)|joint (s)|Ratio|joint at effort 0 (s)|Ratio|Its mission (s)",
            map(speeds, runs.FIELDS),
        ),
        _table(
            f"{runs.MAIN}|Time (s)|Γ|Most energy of a UAV (kJ)|CPU (s)",
            (main_field(scheme) for scheme in runs.SCHEMES if f"{runs.MAIN}.{scheme}" in results),
        ),
        _table(
            "L1, L2 (m)|Case|η, closed form|η, adaptive|η, from IC|η, from TD",
            (on_line(name, *offsets) for name, offsets in lines.items() if name in results),
        ),
        _table(
            "Gain (dB), exponent|joint (s)|paper (s)|FDMA flying (s)|FDMA hovering (s)",
            (
                [f"{gain}, {exponent}", *times(runs.loss_name(gain, exponent), "joint", "paper", *fdma)]
                for gain, exponents in runs.EXPONENTS.items()
                for exponent in exponents
            ),
        ),
        _table(
            "UAVs|Γ of joint|joint (s)|paper (s)|FDMA flying (s)|FDMA hovering (s)|CoMP (s)",
            (
                [
                    str(n),
                    figure_of(results, name, "joint", "gamma"),
                    *times(name, "joint", "paper", *fdma, "comp"),
                ]
                for n, name in ((n, runs.fleet_name(n)) for n in runs.FLEET_SIZES)
            ),
        ),
    ]
    remarks = [
        f"- {name}: {remark}\n"
        for name, row in results.items()
        if "notes" in row
        for remark in filter(None, (row["refusal"], "; ".join(row["notes"])))
    ]
    return "\n".join([*tables, "".join(remarks)])


def _table(headings: str, rows: Iterable[Sequence[Any]]) -> str:
    cells = [headings.split("|"), ["---"] * (headings.count("|") + 1), *(map(_cell, row) for row in rows)]
    return "".join(f"| {' | '.join(row)} |\n" for row in cells)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "-" if value is None or value != value else f"{value:.{1 if value > 2 else 2}f}"
