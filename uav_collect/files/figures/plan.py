"""A plan as one picture: the map, the schedule and the speeds."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from uav_collect.files.atomic import write_atomically
from uav_collect.files.figures.outline import Turn, flight_times, speed_profile, turns
from uav_collect.files.figures.palette import ZONE_COLOUR, uav_colour
from uav_collect.files.plan import require_valid
from uav_collect.files.text import counted
from uav_collect.model.errors import InputError
from uav_collect.model.plan import Plan

_SUFFIXES = (".png", ".svg")
_INK, _MUTED = "#1c2430", "#5b6675"
_MOST_LABELS = 40  # more names than this hide the map
_ARROW = Outline([(1, 0), (-0.8, 0.75), (-0.35, 0), (-0.8, -0.75), (1, 0)], closed=True)
_STYLE = {
    "font.size": 9,
    "text.color": _INK,
    "axes.edgecolor": "#b8c0cc",
    "axes.labelcolor": _MUTED,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "xtick.color": _MUTED,
    "ytick.color": _MUTED,
    "grid.color": "#e9ecf1",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "uav_collect",  # with no date either, the same plan gives the same bytes
}


def save_plan_figure(plan: Plan, path: str | Path, flown: Mapping[str, ArrayLike] | None = None) -> None:
    """Draws `plan` as PNG or SVG, by the suffix. `flown` maps a UAV id to its track, (samples, 2) metres."""
    save_figure(lambda: _draw(require_valid(plan), flown or {}), path)


def require_figure_suffix(path: str | Path) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"a figure's name must end in {' or '.join(_SUFFIXES)}", source=str(path))
    return suffix


def save_figure(draw: Callable[[], Figure], path: str | Path) -> None:
    """Calls `draw` under this package's style, whatever the user's, and writes its figure atomically."""
    suffix, picture = require_figure_suffix(path), io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        metadata = {"Date": None} if suffix == ".svg" else None
        draw().savefig(picture, format=suffix[1:], dpi=130, metadata=metadata)
    write_atomically(path, picture.getvalue())


def _draw(plan: Plan, flown: Mapping[str, ArrayLike]) -> Figure:
    scenario, heard = plan.scenario, turns(plan)
    figure = Figure(figsize=(12, 6.2), layout="constrained")
    grid = figure.add_gridspec(2, 2, height_ratios=(1 + min(len(scenario.uavs), 25) / 12, 1))
    schedule = figure.add_subplot(grid[0, 1])
    site = figure.add_subplot(grid[:, 0])
    _draw_site(site, plan)
    _draw_flights(site, plan, heard, flown)
    _draw_key(site, plan, bool(flown))
    _draw_schedule(schedule, plan, heard)
    _draw_speeds(figure.add_subplot(grid[1, 1], sharex=schedule), plan)
    figure.suptitle(
        f"{literal(scenario.name, 60)}: {counted(len(scenario.uavs), 'UAV')}, "
        f"{counted(len(scenario.sensors), 'sensor')}, {plan.completion_time_s:.1f} s",
        x=0.008,
        ha="left",
        size=13,
        weight="bold",
    )
    return figure


def literal(text: str, most: int = 18) -> str:
    """`text`, cut to fit, such that matplotlib does not read it as a formula."""
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"
    return text.replace("$", r"\$")


def _draw_site(axes: Axes, plan: Plan) -> None:
    scenario = plan.scenario
    for zone in scenario.no_fly:
        axes.add_patch(Polygon(zone.polygon, facecolor=ZONE_COLOUR + "1f", edgecolor=ZONE_COLOUR, lw=0.8))
        if len(scenario.no_fly) <= _MOST_LABELS:
            _label(axes, zone.id, max(zone.polygon, key=lambda corner: (corner[1], -corner[0])), ZONE_COLOUR)
    few = len(scenario.sensors) <= _MOST_LABELS
    collectors = [plan.collectors.get(sensor.id) for sensor in scenario.sensors]
    colours = [_MUTED if uav is None else uav_colour(scenario.uav_index[uav]) for uav in collectors]
    east, north = scenario.sensor_positions_m.T
    axes.scatter(east, north, s=38 if few else 12, c=colours, edgecolors="white", lw=0.5, zorder=4)
    middle = np.vstack([scenario.sensor_positions_m, scenario.starts_m])[:, 0].mean()
    named: list[tuple[float, float]] = []
    room = np.ptp(np.vstack([scenario.sensor_positions_m, scenario.starts_m]), axis=0).max() / 80
    for sensor in scenario.sensors if few else ():
        reach = room * np.array([min(len(sensor.id), 18) + 1, 2])  # about a label's size, in metres
        if not any((np.abs(np.subtract(sensor.position, other)) <= reach).all() for other in named):
            named.append(sensor.position)
            _label(
                axes, sensor.id, sensor.position, _MUTED, len(sensor.id) > 6 and sensor.position[0] > middle
            )
    axes.set(xlabel="east (m)", ylabel="north (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.07)
    axes.grid()


def _label(axes: Axes, text: str, point: tuple[float, float], colour: str, leftwards: bool = False) -> None:
    offset, side = ((-4, 4), "right") if leftwards else ((4, 4), "left")
    label = axes.annotate(literal(text), point, offset, textcoords="offset points", ha=side, color=colour)
    label.set(size=7.5, in_layout=False, zorder=6)


def _draw_flights(axes: Axes, plan: Plan, heard: list[Turn], flown: Mapping[str, ArrayLike]) -> None:
    scenario = plan.scenario
    few = len(scenario.sensors) <= _MOST_LABELS
    for index, (uav, path) in enumerate(zip(scenario.uavs, plan.trajectories, strict=True)):
        colour, times = uav_colour(index), flight_times(path)
        track = path.position_at(times)
        axes.plot(*track.T, color=colour, lw=1 if few else 0.6)
        receiving, links = [], []
        for turn in (turn for turn in heard if turn.uav == index):
            within = times[np.searchsorted(times, turn.start_s) : np.searchsorted(times, turn.end_s)]
            receiving.append(path.position_at(np.r_[turn.start_s, within, turn.end_s]))
            middle = path.position_at((turn.start_s + turn.end_s) / 2)
            links.append([middle, scenario.sensor_positions_m[turn.sensor]])
        axes.add_collection(LineCollection(receiving, colors=colour, lw=3 if few else 1.4, capstyle="round"))
        axes.add_collection(LineCollection(links, colors=colour, lw=0.5, alpha=0.35, zorder=1.5))
        for share in (0.12, 0.5, 0.88) if few else ():
            position, velocity, _ = path.state_at(share * path.duration_s)
            if velocity.any():
                arrow = _ARROW.transformed(Affine2D().rotate(np.arctan2(velocity[1], velocity[0])))
                axes.plot(*position, marker=arrow, ms=11, color=colour, mec="white", mew=0.5)
        if uav.end != uav.start:
            axes.plot(*uav.end, "s", ms=8, mfc="white", mec=_INK, zorder=4.5)
        axes.plot(*uav.start, "s", ms=5, color=_INK, zorder=5)
    for samples in flown.values():
        axes.plot(*np.reshape(samples, (-1, 2)).T, color=_INK, lw=0.8, dashes=(3, 3), zorder=3)


def _draw_key(axes: Axes, plan: Plan, with_flown: bool) -> None:
    scenario = plan.scenario
    entries = [
        (True, Line2D([], [], color=_MUTED, lw=1, label="path")),
        (True, Line2D([], [], color=_MUTED, lw=3, label="receiving")),
        (True, Line2D([], [], color=_MUTED, lw=0.5, alpha=0.5, label="link")),
        (with_flown, Line2D([], [], color=_INK, lw=0.8, dashes=(3, 3), label="flown")),
        (True, Line2D([], [], color=_MUTED, marker="o", ms=5, ls="", label="sensor")),
        (True, Line2D([], [], color=_INK, marker="s", ms=5, ls="", label="start")),
        (
            any(uav.start != uav.end for uav in scenario.uavs),
            Line2D([], [], mec=_INK, mfc="white", marker="s", ms=8, ls="", label="end"),
        ),
        (scenario.no_fly, Patch(facecolor=ZONE_COLOUR + "1f", edgecolor=ZONE_COLOUR, label="no-fly")),
    ]
    handles = [handle for shown, handle in entries if shown]
    axes.legend(
        handles=handles,
        ncol=len(handles),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        borderaxespad=0,
        fontsize=8.5,
        handlelength=1.2,
        handletextpad=0.4,
        columnspacing=0.9,
    )


def _draw_schedule(axes: Axes, plan: Plan, heard: list[Turn]) -> None:
    scenario = plan.scenario
    for index in range(len(scenario.uavs)):
        own = [turn for turn in heard if turn.uav == index]
        # Shades alternate from sensor to sensor, so that a change shows where there is no room for names.
        changes = np.cumsum(np.diff([turn.sensor for turn in own], prepend=-1) != 0)
        colour = np.array(to_rgb(uav_colour(index)))
        shades = [colour if change % 2 else 0.72 * colour for change in changes]
        spans = [(turn.start_s, turn.end_s - turn.start_s) for turn in own]
        axes.broken_barh(spans, (index - 0.36, 0.72), facecolors=shades, lw=0)
    for turn in heard if len(scenario.uavs) <= 12 else ():
        name = scenario.sensors[turn.sensor].id
        if (turn.end_s - turn.start_s) / plan.completion_time_s > 0.013 * len(name) + 0.004:
            middle = (turn.start_s + turn.end_s) / 2
            axes.text(middle, turn.uav, literal(name), ha="center", va="center", size=7, color="white")
    rows = range(0, len(scenario.uavs), -(-len(scenario.uavs) // 25))
    axes.set_yticks(rows, [literal(scenario.uavs[row].id) for row in rows], size=9 if len(rows) < 15 else 7)
    for row, label in zip(rows, axes.get_yticklabels(), strict=True):
        label.set_color(uav_colour(row))
    axes.tick_params(axis="y", length=0)
    axes.set(
        title="Who is heard when", xlim=(0, plan.completion_time_s), ylim=(len(scenario.uavs) - 0.4, -0.6)
    )
    axes.grid(axis="x")


def _draw_speeds(axes: Axes, plan: Plan) -> None:
    limit = plan.scenario.fleet.max_speed_mps
    for index, path in enumerate(plan.trajectories):
        axes.plot(
            *speed_profile(path), color=uav_colour(index), lw=1.2 if len(plan.trajectories) < 8 else 0.5
        )
    axes.axhline(limit, color=_INK, lw=0.8, dashes=(4, 3))
    axes.text(plan.completion_time_s, limit * 1.02, f"limit {limit:g} m/s", ha="right", va="bottom", size=8)
    axes.set(title="Speed (m/s)", xlabel="time (s)", ylim=(0, limit * 1.14))
    axes.grid()
