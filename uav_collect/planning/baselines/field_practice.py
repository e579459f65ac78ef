"""What field teams do today: a min-max tour, hovering over each sensor, one sender at a time."""

from __future__ import annotations

import numpy as np

from uav_collect.model.errors import NoPlanError
from uav_collect.model.scenario import Scenario
from uav_collect.planning.baselines.outcome import Outcome
from uav_collect.planning.baselines.tours import routed, stop_to_stop_s
from uav_collect.planning.control import Control
from uav_collect.planning.fallback import simple_plan
from uav_collect.planning.paper.grouping import HoverModel, evolve, sweeps, weighted


def hover_in_turn(scenario: Scenario, seed: int, control: Control) -> Outcome:
    """A valid plan. Its tours are searched with the waits for the band counted in."""
    model = HoverModel(scenario)
    rates = scenario.radio.rate_bps(model.snr.diagonal()[:-1] * scenario.radio.margin_factor)
    airtimes_s = scenario.data_bits / rates
    shortest = routed(scenario, 0.0, airtimes_s, seed, control)
    if plan := simple_plan(scenario, shortest):
        control.offer(plan)

    def cost(visits: np.ndarray) -> np.ndarray:
        legs_s = stop_to_stop_s(scenario.fleet, model.leg_lengths_m(visits))
        return weighted(_finish_times_s(legs_s, airtimes_s[visits], (visits >= 0).sum(axis=-1)), 0.98)

    for tours in evolve(cost, [shortest, *sweeps(scenario)], np.random.default_rng(seed), control):
        if plan := simple_plan(
            scenario, tours, should_stop=lambda: bool(control.best and control.stop_reason())
        ):
            control.offer(plan)
    if control.best is None:
        raise NoPlanError("no tour with a hover over each sensor keeps every limit")
    return Outcome.of_plan(control.best)


def _finish_times_s(legs_s: np.ndarray, airtimes_s: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """(population, uavs), when the band goes to whichever UAV arrives first."""
    rows = np.arange(len(stops))
    done, arrival, band_free = np.zeros_like(stops), legs_s[..., 0].copy(), np.zeros(len(stops))
    for _ in range(stops[0].sum()):
        uav = np.where(done < stops, arrival, np.inf).argmin(axis=1)
        stop = done[rows, uav]
        band_free = np.maximum(band_free, arrival[rows, uav]) + airtimes_s[rows, uav, stop]
        arrival[rows, uav] = band_free + legs_s[rows, uav, stop + 1]
        done[rows, uav] += 1
    return arrival
