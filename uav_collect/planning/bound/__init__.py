"""A proven lower bound on the completion time of any valid plan. docs/bound.md gives the argument."""

from __future__ import annotations

import math
from collections.abc import Callable

from uav_collect.model.scenario import Scenario
from uav_collect.planning.bound.duality import duality_bounds_s
from uav_collect.planning.bound.envelope import Envelope
from uav_collect.planning.bound.tours import tour_bounds_s
from uav_collect.planning.bound.travel import travel_bound_s

_ROUNDING = 1e-6  # relative; far more than floating point can lose


def lower_bound_s(
    scenario: Scenario, *, upper_s: float | None = None, should_stop: Callable[[], bool] | None = None
) -> float:
    """No valid plan is shorter than this. The same arguments give the same value, unless it is stopped.

    `upper_s`, the time of a known plan, tightens the bound and caps it; a wrong one cannot make it false.
    Once `should_stop()` is true, what is proven so far is returned.
    """
    stop = should_stop or (lambda: False)
    envelope = Envelope(scenario, math.inf if upper_s is None else upper_s)
    bounds = [travel_bound_s(envelope)]
    if scenario.sensors:
        bounds += [*tour_bounds_s(envelope, stop), *duality_bounds_s(envelope, stop)]
    return min(max(bounds) * (1 - _ROUNDING), envelope.horizon_s)
