"""Optimising a draft while patterns may still share their bins."""

from __future__ import annotations

import math

import numpy as np

from uav_collect.model.scenario import Scenario
from uav_collect.planning._joint import Draft
from uav_collect.planning.joint.grids import fine_grid, height_m, with_fine_ends

_CLEAR_SHARE = 0.8  # of a sensor's data, for one UAV to be its obvious collector
_FINE_FLOOR_BLUR = 0.06  # nats
_FINENESS = 0.2
_MOST_UNTANGLING_STEPS = 12


def descend(draft: Draft, steps: int, *, keep_apart: bool, tolerance: float = 1e-3, to_beat_s: float = math.inf) -> bool:
    """Steps until the score settles. False once the score is too far from `to_beat_s` to get there."""
    gains = [math.inf, math.inf]
    for _ in range(steps):
        before = draft.score
        draft.step(damping=1, tolerance=tolerance, pricing_passes=3, keep_apart=keep_apart)
        gains = [gains[1], abs(before - draft.score)]
        if sum(gains) < tolerance * draft.score:
            break
        if draft.score - 3 * sum(gains) > to_beat_s:
            return False
    return True


def settle(scenario: Scenario, draft: Draft, rng: np.random.Generator, to_beat_s: float = math.inf) -> bool:
    """Converges a coarse draft and gives each sensor one collector. False if it was given up as too long."""
    keep_apart = scenario.fleet.planned_separation_m > 0.3 * height_m(scenario)
    if not descend(draft, 12, keep_apart=keep_apart, to_beat_s=to_beat_s):
        return False
    return _fix_collectors(draft, rng, keep_apart) and descend(draft, 12, keep_apart=keep_apart, to_beat_s=to_beat_s)


def _fix_collectors(draft: Draft, rng: np.random.Generator, keep_apart: bool) -> bool:
    """Clearest first, with a step in between so that the remaining shared sensors can even out the load."""
    collectors = np.array(draft.collectors, int)
    for rounds_left in (2, 1, 0):
        if (collectors >= 0).all():
            break
        shares, _ = draft.listening()
        shares *= rng.uniform(0.7, 1.3, shares.shape)
        clarity = shares.max(axis=1) / np.maximum(shares.sum(axis=1), 1e-300)
        unclear = np.flatnonzero((collectors < 0) & (clarity < _CLEAR_SHARE))
        waiting = unclear[np.argsort(clarity[unclear])][: len(unclear) * rounds_left // (rounds_left + 1)]
        collectors = np.where(collectors < 0, shares.argmax(axis=1), collectors)
        collectors[waiting] = -1
        draft.collectors = collectors.tolist()
        if len(waiting):
            descend(draft, 2, keep_apart=keep_apart)
    return True


def refine(scenario: Scenario, draft: Draft, steps: int, *, regrid: bool) -> None:
    """Converges a draft on the final knots, where UAVs are kept apart. `regrid` first moves it there."""
    if regrid:
        knots = fine_grid(scenario, draft.duration, draft.knots, draft.waypoints()[0], _FINENESS)
        draft.regrid(with_fine_ends(scenario, draft.duration, knots), knots, _FINE_FLOOR_BLUR)
    descend(draft, steps, keep_apart=True, tolerance=1e-4)
    for _ in range(_MOST_UNTANGLING_STEPS):
        if draft.clearance_violation < 0.05 * max(scenario.fleet.planned_separation_m, 1):
            break
        draft.step(damping=2, tolerance=1e-4, pricing_passes=2, keep_apart=True)
