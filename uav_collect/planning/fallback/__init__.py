"""A valid plan with no optimiser: UAVs stop over their sensors, and one sensor sends at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from uav_collect.model.errors import InfeasibleError
from uav_collect.model.plan import Plan
from uav_collect.model.scenario import Scenario
from uav_collect.planning.bound.travel import Envelope
from uav_collect.planning.fallback.braking import brake_safely
from uav_collect.planning.fallback.dispatch import Dispatcher, hover_airtimes_s
from uav_collect.planning.routing import Route, Router

_CLEARANCES_M = (2.0, 0.0)  # from zones; none if a sensor needs its UAV nearer
_ROUTING_ITERATIONS = 200
_THRIFTY_RATE_SHARES = (1.0, 0.7, 0.4, 0.15)  # of a sensor's best rate: listening from afar saves flying


def simple_plan(
    scenario: Scenario,
    tours: Sequence[Sequence[int]] | None = None,
    *,
    should_stop: Callable[[], bool] | None = None,
) -> Plan | None:
    """A plan built to keep every limit, or None if none was found or `should_stop()` turned true.

    It has not been through `check_plan`, which costs more than building it; `Control.offer` does that.
    `tours` fixes each UAV's sensors, as indices in the order of the visits.
    """
    stop = should_stop or (lambda: False)
    braking = brake_safely(scenario, stop)
    if braking is None:
        return None
    at_rest = [
        replace(uav, start=tuple(path.positions_m[-1]))
        for uav, path in zip(scenario.uavs, braking, strict=True)
    ]
    router = _router(replace(scenario, uavs=tuple(at_rest)))
    if router is None:
        return None
    for speed_mps, routes in _attempts(router, tours, stop):
        plan = Dispatcher(scenario, router.airspace, braking, routes, speed_mps).run(stop)
        if plan is None:
            return None
        if np.isinf(scenario.energy_budgets_j).all() or (scenario.energy_budgets_j >= plan.energies_j).all():
            return plan
    return None


def _router(scenario: Scenario) -> Router | None:
    """One that lets some UAV near enough to every sensor."""
    sensors = np.arange(len(scenario.sensors))
    for clearance_m in _CLEARANCES_M:
        try:
            router = Router(scenario, clearance_m)
        except InfeasibleError:
            continue
        unheard = sensors
        for start_m in scenario.starts_m:
            spots_m = router.airspace.nearest_free(scenario.sensor_positions_m[unheard], start_m)
            unheard = unheard[np.isinf(hover_airtimes_s(scenario, spots_m, unheard))]
            if not len(unheard):
                return router
    return None


def _attempts(
    router: Router, tours: Sequence[Sequence[int]] | None, should_stop: Callable[[], bool]
) -> Iterator[tuple[float, tuple[Route, ...]]]:
    """A speed and routes: the quickest first, then ever thriftier ones in case a battery runs out."""
    scenario, envelope = router.scenario, Envelope(router.scenario)
    fleet, budgets = scenario.fleet, scenario.energy_budgets_j
    speeds = np.geomspace(min(fleet.max_speed_mps, 0.1), fleet.max_speed_mps, 200)
    power_w = fleet.power.power_w(speeds)
    if envelope.least_airtimes_s.sum() * fleet.power.power_w(0.0) > budgets.max():
        return  # whoever listens last has been hovering through all the airtime
    halt_s = fleet.max_speed_mps / (fleet.max_accel_mps2 or math.inf)

    def routes(rate_share: float, weights: np.ndarray | None) -> tuple[Route, ...]:
        airtimes_s = np.minimum(envelope.least_airtimes_s / rate_share, 0.99 * scenario.max_airtimes_s)
        needed = np.expm1(
            np.minimum(scenario.data_bits * math.log(2) / (scenario.radio.bandwidth_hz * airtimes_s), 700)
        )
        reach_m = (
            envelope.range_m(np.maximum(needed, 1.01 * scenario.radio.min_sinr)) if rate_share < 1 else 0.0
        )
        service_s = np.maximum(airtimes_s, scenario.slot_s) + halt_s
        iterations = _ROUTING_ITERATIONS if tours is None else 0
        return router.search(
            reach_m=reach_m,
            service_s=service_s,
            seed=0,
            iterations=iterations,
            uav_weights=weights,
            initial=tours,
            should_stop=should_stop,
        )

    yield fleet.max_speed_mps, routes(1.0, None)
    if np.isfinite(budgets).any():
        weights = 1 / np.minimum(budgets / budgets[np.isfinite(budgets)].max(), 10)
        for rate_share in _THRIFTY_RATE_SHARES:
            yield float(speeds[(power_w / speeds).argmin()]), routes(rate_share, weights)
