"""A plan's summary as text."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from uav_collect.model.plan import Plan

_WIDTH = 100


def summary_text(plan: Plan) -> str:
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
        f"{scenario.name}: {_counted(len(scenario.sensors), 'sensor')}, {_counted(len(scenario.uavs), 'UAV')}"
    ]
    lines += [f"{label:<17}{value}" for label, value in facts.items()]

    rows = [("UAV", "Distance", "Airtime", "Energy", "Sensors")]
    for uav, budget_j in zip(summary.uavs, scenario.energy_budgets_j, strict=True):
        energy = f"{uav.energy_j / 1e3:.1f}" + f" of {budget_j / 1e3:.1f}" * math.isfinite(budget_j)
        heard = f"{len(uav.sensors)}: {', '.join(uav.sensors)}" if uav.sensors else "0"
        rows.append((uav.id, f"{uav.distance_m:.0f} m", f"{uav.airtime_s:.1f} s", f"{energy} kJ", heard))
    widths = [max(len(row[column]) for row in rows) for column in range(4)]
    lines.append("")
    for name, *figures, heard in rows:
        cells = "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])])
        room = max(_WIDTH - len(cells) - 2, 30)
        lines.append(f"{cells}  {textwrap.shorten(heard, room, placeholder=' ...', break_on_hyphens=False)}")
    return "\n".join(lines)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
