"""The results of reproduce.py as plots, numbered as in the paper."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import reproduce_runs as runs
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from reproduce_tables import Results, figure_of

from uav_collect.files.figures.comparison import draw_paths
from uav_collect.files.figures.palette import uav_colour
from uav_collect.files.figures.style import save_figure

_STARTS = {"adaptive": "o-", "ic": "s--", "td": "^:"}
_COLOURS = {scheme: uav_colour(index) for index, scheme in enumerate(runs.SCHEMES)}


class NotRun(Exception):
    """A figure needs a run that has not been made."""


def draw_all(results: Results, folder: Path) -> Iterator[Path]:
    for number, draw in enumerate(_FIGURES, 3):
        path = folder / f"figure{number:02}{draw.__name__}.png"
        try:
            save_figure(partial(draw, results), path)
        except NotRun:
            continue
        yield path


def _needs(results: Results, *names: str) -> list:
    if not all(name in results for name in names):
        raise NotRun
    return [results[name] for name in names]


def _panels(title: str, count: int, height: float = 4.0) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(max(4.2 * count, 7), height), layout="constrained")
    figure.suptitle(title, x=0.008, ha="left", weight="bold")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def _label(axes: Axes, x: str, y: str, title: str = "") -> None:
    axes.set(xlabel=x, ylabel=y, title=title)
    axes.grid(True)
    if axes.get_legend_handles_labels()[0]:
        axes.legend()


def _grouping(results: Results) -> Figure:
    (rows,), scenario = _needs(results, "directions"), runs.field(runs.MAIN)
    figure, panels = _panels("The same tours in other directions", 2, 4.6)
    for axes, row, name in zip(panels, rows, ("One UAV turned round", "The fittest"), strict=True):
        paths = [
            np.vstack([start, scenario.sensor_positions_m[tour], start])
            for start, tour in zip(scenario.starts_m, row["tours"], strict=True)
        ]
        draw_paths(axes, scenario, paths, "")
        for index, path in enumerate(paths):
            legs = np.diff(path, axis=0)
            axes.quiver(
                *path[:-1].T, *legs.T / 2, angles="xy", scale_units="xy", scale=1, color=uav_colour(index)
            )
        _label(axes, "east (m)", "north (m)", f"{name}: {row['time_s']:.0f} s by (46)")
    return figure


def _convergence(results: Results) -> Figure:
    figure, panels = _panels("Algorithm 1 from each initialisation, 26 s", 2)
    for axes, (name, (inner, outer)) in zip(panels, runs.LAYOUTS.items(), strict=True):
        for start, style in _STARTS.items():
            axes.plot(_needs(results, f"line-{name}")[0][start]["eta"], style, label=start, mfc="none")
        axes.axhline(26 / runs.network().optimum(inner, outer)[1], color="k", lw=0.8, label="Proposition 1")
        axes.locator_params(axis="x", integer=True)
        _label(axes, "iteration", "η", f"Sensors at ±{inner} and ±{outer} m")
    return figure


def _hover_points(results: Results) -> Figure:
    figure, panels = _panels("Where the two UAVs receive", 2)
    for axes, (name, (inner, outer)) in zip(panels, runs.LAYOUTS.items(), strict=True):
        row, network = _needs(results, f"line-{name}")[0]["adaptive"], runs.network()
        for index, (path, receiving) in enumerate(zip(row["paths_m"], row["receiving"], strict=True)):
            slots = np.flatnonzero(np.array(receiving) > 0.1)
            axes.plot((slots + 1) / 2, np.array(path)[slots + 1, 0], ".", color=uav_colour(index))
        spacing = inner + outer
        centre = network.hover_offset_m(spacing) if spacing > network.switch_spacing_m else spacing / 2
        best = centre + np.array([-0.5, 0.5]) * (outer - inner)
        axes.hlines([-outer, -inner, inner, outer], 0, 26, "#9aa4b2", lw=2, label="sensors", zorder=1)
        axes.hlines([*best, *-best], 0, 26, "k", "dashed", lw=0.8, label="Proposition 1", zorder=1)
        _label(axes, "time (s)", "east (m)", f"Sensors at ±{inner} and ±{outer} m")
        axes.legend(loc="center")
    return figure


def _spacing(results: Results) -> Figure:
    rows, network = _needs(results, *(f"line-{outer}" for outer in runs.OUTER_OFFSETS_M)), runs.network()
    figure, (exact, found) = _panels("Common throughput in 26 s, with sensors at ±L2 and ±L2/2", 2)
    outers = np.linspace(min(runs.OUTER_OFFSETS_M), max(runs.OUTER_OFFSETS_M), 120)
    times_s = {
        "adaptive": [network.optimum(outer / 2, outer)[1] for outer in outers],
        "ic": [min(network.mirrored_s(x / 2, x), network.crossed_s(x / 2, x)) for x in outers],
        "td": [network.in_turn_s] * len(outers),
    }
    for start, style in _STARTS.items():
        exact.plot(outers, 26 / np.array(times_s[start]), style[1:], label=start)
        found.plot(
            runs.OUTER_OFFSETS_M, [row[start]["eta"][-1] for row in rows], style, label=start, mfc="none"
        )
    found.sharey(exact)
    _label(exact, "L2 (m)", "η", "Each mode in closed form")
    _label(found, "L2 (m)", "η", "Algorithm 1 from each initialisation")
    return figure


def _penalty(results: Results) -> Figure:
    figure, panels = _panels(f"Algorithm 1 at fixed penalty weights: {runs.MAIN}, 76 s", 2)
    for axes, key, name in zip(panels, ("eta", "penalty"), ("η", "penalty"), strict=True):
        for weight in runs.PENALTY_WEIGHTS:
            values = [step[key] for step in _needs(results, f"penalty-{weight}")[0]]
            axes.plot(range(1, len(values) + 1), values, "o-", label=f"η_c = {weight:g}")
        _label(axes, "iteration", name)
    return figure


def _paths(results: Results) -> Figure:
    schemes = ("fdma_hovering", "fdma_flying", "paper", "joint")
    figure, panels = _panels(f"Paths on {runs.MAIN}", len(schemes), 4.6)
    for axes, row in zip(panels, _needs(results, *(f"{runs.MAIN}.{one}" for one in schemes)), strict=True):
        draw_paths(axes, runs.field(runs.MAIN), [uav["path_m"] for uav in row["uavs"]], "")
        _label(axes, "east (m)", "north (m)", f"{row['scheme']}: {row['completion_time_s']:.1f} s")
    return figure


def _schedule(results: Results) -> Figure:
    (row,) = _needs(results, f"{runs.MAIN}.paper")
    figure, (axes,) = _panels(f"The paper's schedule on {runs.MAIN}: Γ = {row['gamma']:.2f}", 1, 4.6)
    sensors = list(dict.fromkeys(burst["sensor"] for uav in row["uavs"] for burst in uav["transmissions"]))
    for index, uav in enumerate(row["uavs"]):
        for burst in uav["transmissions"]:
            span = (burst["start_s"], burst["end_s"] - burst["start_s"])
            axes.broken_barh(
                [span], (sensors.index(burst["sensor"]) - 0.4, 0.8), color=uav_colour(index), lw=0
            )
        axes.plot([], [], color=uav_colour(index), lw=6, label=uav["id"])
    axes.set_yticks(range(len(sensors)), sensors)
    _label(axes, "time (s)", "sensor")
    figure.set_figwidth(11)
    return figure


def _curve(
    axes: Axes, results: Results, names: dict, scheme: str, label: str = "", style: str = "o-"
) -> None:
    points = [(x, y) for x, name in names.items() if (y := figure_of(results, name, scheme)) == y]
    if not points:
        raise NotRun
    axes.plot(*np.transpose(points), style, color=_COLOURS[scheme], label=label or scheme)


def _path_loss(results: Results) -> Figure:
    figure, (axes,) = _panels("Completion time against the path-loss exponent", 1)
    names = {
        gain: {a: runs.loss_name(gain, a) for a in exponents} for gain, exponents in runs.EXPONENTS.items()
    }
    for scheme in ("fdma_hovering", "fdma_flying", "paper", "joint"):
        _curve(axes, results, names[-60], scheme)
    _curve(axes, results, names[-55], "joint", "joint, -55 dB at 1 m", "s--")
    _label(axes, "exponent", "time (s)")
    return figure


def _fleet_size(results: Results) -> Figure:
    figure, (axes,) = _panels("Completion time against the number of UAVs", 1)
    for scheme in ("fdma_hovering", "fdma_flying", "paper", "joint", "comp"):
        _curve(axes, results, {n: runs.fleet_name(n) for n in runs.FLEET_SIZES}, scheme)
    _label(axes, "UAVs", "time (s)")
    return figure


def _utilisation(results: Results) -> Figure:
    rows = _needs(results, *(f"{runs.fleet_name(n)}.joint" for n in runs.FLEET_SIZES))
    figure, panels = _panels("Completion time and Γ of the joint method", 2)
    for axes, key, name in zip(panels, ("completion_time_s", "gamma"), ("time (s)", "Γ"), strict=True):
        axes.plot(runs.FLEET_SIZES, [row[key] for row in rows], "o-")
        _label(axes, "UAVs", name)
    panels[1].axhspan(0.6, 0.8, color="k", alpha=0.06, lw=0)
    return figure


_FIGURES = (
    _grouping,
    _convergence,
    _hover_points,
    _spacing,
    _penalty,
    _paths,
    _schedule,
    _path_loss,
    _fleet_size,
    _utilisation,
)
