"""`solve`: from a scenario to a checked plan."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

from uav_collect.model.errors import CancelledError, InputError, NoPlanError
from uav_collect.model.plan import Plan, StopReason
from uav_collect.model.scenario import Scenario
from uav_collect.model.validation import number
from uav_collect.planning.control import Control, Progress

# Each is `function(scenario, seed, control)` and offers its plans to `control`. They are imported
# on use, since the paper's method needs cvxpy, which is slow to import.
METHODS = {
    "joint": ("joint.method", "plan_joint"),
    "paper": ("paper.method", "plan_paper"),
    "td": ("joint.method", "plan_time_division"),
    "ic": ("joint.method", "plan_concurrent"),
}


def solve(
    scenario: Scenario,
    *,
    method: str = "joint",
    seed: int = 0,
    time_limit_s: float | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    is_cancelled: Callable[[], bool] | None = None,
) -> Plan:
    """Plans the shortest mission that `method` can find. The plan has passed `check_plan`.

    Without a time limit the same seed gives the same plan. At the limit, or once `is_cancelled()`
    is true, the best valid plan so far is returned; `stop_reason` says which happened.

    Raises `InfeasibleError` when no plan exists, `CancelledError` when cancelled before the first
    valid plan, and their base `NoPlanError` when none was found.
    """
    if method not in METHODS:
        raise InputError(f"must be one of {', '.join(METHODS)}, not {method!r:.60}", "method")
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed < 0:
        raise InputError(f"must be a whole number from 0 up, not {seed!r:.60}", "seed")
    if time_limit_s is not None:
        number(time_limit_s, "time_limit_s", 1e-9, 1e9)
    control = Control(time_limit_s, on_progress, is_cancelled)
    module, function = METHODS[method]
    getattr(import_module(f"uav_collect.planning.{module}"), function)(scenario, int(seed), control)
    reason = control.stop_reason() or StopReason.CONVERGED
    if control.best is None:
        if reason is StopReason.CANCELLED:
            raise CancelledError("cancelled before a valid plan was found")
        raise NoPlanError("no valid plan was found: " + "; ".join(control.last_faults[:3]))
    control.report("done", 1.0)
    return replace(control.best, method=method, stop_reason=reason)
