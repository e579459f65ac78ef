"""From a relaxed draft to whole slots, and on to a draft that meets every constraint exactly."""

from __future__ import annotations

import math

from uav_collect.planning._joint import Draft

_MOST_SWEEPS = 100
_ANNEAL_HEAT = 0.05
_ANNEAL_FIRMNESS = 8.0
_MOST_ADAPTING_STEPS = 40
_MOST_REANNEALS = 2
_MOST_SETBACKS = 4  # each step that loses data halves the later ones
_CURABLE_SHORTFALL = 0.01  # what short steps can still make good
_HOPELESS_SHORTFALL = 0.2
_POLISH_DAMPINGS = (4, 20, 100, 400, 1500, 3000, 3000, 3000)
_HURRIED_SPARE = 4e-3  # of each sensor's data
_HURRIED_SWEEPS, _HURRIED_FIRMNESS = 20, 50.0
_HURRIED_DAMPINGS = (1, 3, 10, 30, 100, 400, 1500)
_MOST_HURRIED_STEPS = 16


def round_off(draft: Draft, slot_s: float, to_beat_s: float, least_steps: int) -> bool:
    """True once the draft is valid. It gives up on a draft that will not beat `to_beat_s`."""
    draft.round_to_slots()
    _anneal(draft, slot_s, _ANNEAL_FIRMNESS)
    for _ in range(2):
        _adapt(draft, slot_s, least_steps)
        for _ in range(2):
            if draft.duration > 1.001 * to_beat_s:
                return False
            if _polish(draft):
                return True
            if draft.shortfall > _HOPELESS_SHORTFALL:
                return False
            draft.insert_slots(2e-6)
    return False


def round_off_in_a_hurry(draft: Draft, slot_s: float) -> bool:
    """The same in about two steps, for a few tenths of a percent of the mission.

    Steps ask for a little more data than is needed, so the draft is valid long before they converge.
    """
    draft.round_to_slots()
    _anneal(draft, slot_s, _HURRIED_FIRMNESS, _HURRIED_SWEEPS)
    draft.data_spare, stage, shortfall = _HURRIED_SPARE, 0, math.inf
    for _ in range(_MOST_HURRIED_STEPS):
        damping = _HURRIED_DAMPINGS[min(stage, len(_HURRIED_DAMPINGS) - 1)]
        draft.step(
            damping=damping, tolerance=2e-4 / damping**0.5, pricing_passes=1 + (not stage), keep_apart=True
        )
        if draft.valid:
            break
        if draft.shortfall > max(shortfall / 2, 1e-4):
            draft.insert_slots(draft.shortfall / 2)
            stage, shortfall = 1, math.inf
        else:
            stage, shortfall = stage + 1, draft.shortfall
    draft.data_spare = 0
    return draft.valid


def _anneal(draft: Draft, slot_s: float, firmness: float, most_sweeps: int = _MOST_SWEEPS) -> None:
    # The more slots a sensor has, the less it matters which.
    slots_each = draft.airtime.sum() / slot_s / max(len(draft.airtime), 1)
    draft.anneal(int(min(max(2500 / (slots_each + 1), 10), most_sweeps)), _ANNEAL_HEAT, firmness)


def _adapt(draft: Draft, slot_s: float, least_steps: int) -> None:
    """Fits paths and duration to the slots. If a shortfall persists, anneals them again or adds some."""
    reanneals, stuck, setbacks = 0, 0, 0
    for step in range(1, _MOST_ADAPTING_STEPS):
        score, shortfall = draft.score, draft.shortfall
        draft.step(damping=(1 + step // 10) * 2**setbacks, tolerance=2e-5, pricing_passes=2, keep_apart=True)
        is_short = draft.shortfall > _CURABLE_SHORTFALL
        if step >= least_steps and not is_short and abs(score - draft.score) < 3e-4 * draft.score:
            return
        if step > 1 and is_short and draft.shortfall > shortfall:
            setbacks = min(setbacks + 1, _MOST_SETBACKS)
        stuck = stuck + 1 if is_short and draft.shortfall > 0.7 * shortfall else 0
        if stuck < 2:
            continue
        if reanneals < _MOST_REANNEALS:
            _anneal(draft, slot_s, 3 * _ANNEAL_FIRMNESS)
        else:
            draft.insert_slots(_CURABLE_SHORTFALL)
        reanneals, stuck = reanneals + 1, 0


def _polish(draft: Draft) -> bool:
    """Ever shorter steps, until what the linearisation leaves out is under the tolerances."""
    is_stuck = False
    for damping in _POLISH_DAMPINGS:
        shortfall = draft.shortfall
        draft.step(damping=damping, tolerance=2e-7, pricing_passes=int(is_stuck), keep_apart=True)
        if draft.valid:
            return True
        was_stuck, is_stuck = is_stuck, draft.shortfall > max(0.9 * shortfall, 1e-4)
        if was_stuck and is_stuck and damping >= 100:
            break
    return False
