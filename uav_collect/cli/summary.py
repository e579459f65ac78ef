"""A plan's summary as text."""

from __future__ import annotations

import math
import textwrap
from functools import partial
from typing import TYPE_CHECKING

from uav_collect.cli.table import table_text

if TYPE_CHECKING:
    from uav_collect.model.plan import Plan

_WIDTH = 100


def summary_text(plan: Plan) -> str:
    from uav_collect.files.figures.outline import counted
    from uav_collect.model.summary import summarise

    scenario, summary = plan.scenario, summarise(plan)
    minutes, seconds = divmod(round(plan.completion_time_s), 60)
    facts = {
        "Completion time": f"{plan.completion_time_s:.2f} s"
        + (f" ({minutes} min {seconds} s)" * (minutes > 1))
    }
    if summary.gap is not None:
        facts["Lower bound"] = f"{plan.lower_bound_s:.2f} s (gap {summary.gap:.1%})"
    if plan.stop_reason:
        facts["Stopped"] = plan.stop_reason.value.replace("_", " ") + f" (method {plan.method})" * bool(
            plan.method
        )
    facts["Γ"] = f"{summary.utilisation:.2f} (the share of UAV time spent receiving)"
    lines = [
        f"{scenario.name}: {counted(len(scenario.sensors), 'sensor')}, {counted(len(scenario.uavs), 'UAV')}"
    ]
    lines += [f"{label:<17}{value}" for label, value in facts.items()]

    rows = [("UAV", "Distance", "Airtime", "Energy", "Sensors")]
    for uav, budget_j in zip(summary.uavs, scenario.energy_budgets_j, strict=True):
        energy = f"{uav.energy_j / 1e3:.1f}" + f" of {budget_j / 1e3:.1f}" * math.isfinite(budget_j)
        heard = f"{len(uav.sensors)}: {', '.join(uav.sensors)}" if uav.sensors else "0"
        rows.append((uav.id, f"{uav.distance_m:.0f} m", f"{uav.airtime_s:.1f} s", f"{energy} kJ", heard))
    figures = table_text([(*row[:-1], "") for row in rows]).splitlines()[0]
    room = max(_WIDTH - len(figures) - 2, 30)
    shorten = partial(textwrap.shorten, width=room, placeholder=" ...", break_on_hyphens=False)
    return "\n".join([*lines, "", table_text([(*row[:-1], shorten(row[-1])) for row in rows])])
