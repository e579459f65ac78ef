"""From a relaxed draft to whole slots, and on to a draft that meets every constraint exactly."""

from __future__ import annotations

import math
from contextlib import suppress

from uav_collect.planning._joint import Draft, StepFailed
from uav_collect.planning.joint.calming import CALM_ALLOWANCE

_MOST_SWEEPS = 100
_ANNEAL_HEAT = 0.05
_ANNEAL_FIRMNESS, _RETRY_FIRMNESS = 16.0, 32.0
_FAIR_LOSS = 3e-3  # of the score, to whole bursts
_RETRY_SWEEPS, _RETRY_HEAT = 20, 0.02
_BREAKING_STEPS = 3
_LEAST_INSERTED_SHORTFALL = 3e-3
_MENDING_DAMPINGS = (2, 2)
_MOST_ADAPTING_STEPS = 40
_MOST_REANNEALS = 2
_MOST_SETBACKS = 4  # each step that loses data halves the later ones
_CURABLE_SHORTFALL = 0.01  # what short steps can still make good
_HOPELESS_SHORTFALL = 0.2
_POLISH_DAMPINGS = (4, 20, 100, 400, 1500, 3000, 3000, 3000)
_HURRIED_SPARE, _STOPGAP_SPARE = 4e-3, 0.02  # of each sensor's data
_HURRIED_SWEEPS, _HURRIED_FIRMNESS = 20, 50.0
_HURRIED_DAMPINGS = (1, 3, 10, 30, 100, 400, 1500)
_MOST_HURRIED_STEPS = 16


def round_off(draft: Draft, slot_s: float, to_beat_s: float, least_steps: int) -> bool:
    """True once the draft is valid. It gives up on a draft that will not beat `to_beat_s`."""
    relaxed_score = draft.score
    draft.round_to_slots()
    _anneal(draft, slot_s, _ANNEAL_FIRMNESS)
    _choose_bursts(draft, slot_s, relaxed_score)
    for may_break_bursts in (False, True):  # a plan with broken bursts is better than none
        draft.may_break_bursts = may_break_bursts
        _adapt(draft, slot_s, least_steps // 2)
        for _ in range(2):
            if draft.duration > 1.001 * to_beat_s:
                return False
            if _polish(draft):
                _mend_slivers(draft)
                return True
            if draft.shortfall > _HOPELESS_SHORTFALL:
                if may_break_bursts:
                    return False
                break
            draft.insert_slots(2e-6)
    return False


def round_off_in_a_hurry(draft: Draft, slot_s: float, *, is_stopgap: bool = False) -> bool:
    """The same in about two steps, for a few tenths of a percent of the mission.

    Steps ask for a little more data than is needed, so the draft is valid long before they converge.
    A stopgap, which a better plan should follow, asks for still more and keeps its slivers.
    """
    draft.round_to_slots()
    _anneal(draft, slot_s, _HURRIED_FIRMNESS, _HURRIED_SWEEPS)
    draft.data_spare, stage, shortfall = _STOPGAP_SPARE if is_stopgap else _HURRIED_SPARE, 0, math.inf
    for _ in range(_MOST_HURRIED_STEPS):
        damping = _HURRIED_DAMPINGS[min(stage, len(_HURRIED_DAMPINGS) - 1)]
        draft.step(
            damping=damping, tolerance=2e-4 / damping**0.5, pricing_passes=1 + (not stage), keep_apart=True
        )
        if draft.valid:
            if not is_stopgap:
                _mend_slivers(draft)
            break
        if draft.shortfall > max(shortfall / 2, 1e-4):
            draft.insert_slots(draft.shortfall / 2)
            stage, shortfall = 1, math.inf
        else:
            stage, shortfall = stage + 1, draft.shortfall
    draft.data_spare = 0
    return draft.valid


def _anneal(
    draft: Draft, slot_s: float, firmness: float, most_sweeps: int = _MOST_SWEEPS, heat: float = _ANNEAL_HEAT
) -> None:
    # The more slots a sensor has, the less it matters which.
    slots_each = draft.airtime.sum() / slot_s / max(len(draft.airtime), 1)
    draft.anneal(int(min(max(2500 / (slots_each + 1), 10), most_sweeps)), heat, firmness)


def _choose_bursts(draft: Draft, slot_s: float, relaxed_score: float) -> None:
    """Tries the annealed bursts with one step, and looks for others if they cost time.

    They do where a sensor is a little short, with its UAV overhead and its bursts wedged between others.
    The step raises that sensor's price, for which a second annealing may give it a slot. Failing that,
    a few steps may cut into any slot. If it is short still, it gets a slot more.
    """
    trials: list[tuple[Draft, Draft]] = []
    for is_retry in (False, True):
        if is_retry:
            draft.rewind(trials[0][0], priced=draft)
            _anneal(draft, slot_s, _RETRY_FIRMNESS, _RETRY_SWEEPS, _RETRY_HEAT)
        annealed = draft.copy(0)
        _fit(draft)
        if draft.score < (1 + _FAIR_LOSS) * relaxed_score:
            return
        trials.append((annealed, draft.copy(0)))
    annealed, fitted = min(trials, key=lambda trial: trial[1].score)
    draft.rewind(annealed, priced=fitted)
    draft.may_break_bursts = True
    for _ in range(_BREAKING_STEPS):
        _fit(draft)
    if draft.score > fitted.duration + 2 * slot_s:
        _fit(fitted)
        fitted.insert_slots(max(_LEAST_INSERTED_SHORTFALL, fitted.shortfall / 4))
        _fit(fitted)
        if fitted.score < draft.score:
            draft.rewind(fitted, priced=fitted)


def _fit(draft: Draft, damping: float = 1) -> None:
    draft.step(damping=damping, tolerance=2e-5, pricing_passes=2, keep_apart=True)


def _mend_slivers(draft: Draft) -> None:
    """Of a valid draft, which stays as it is if that fails."""
    if not draft.has_slivers:
        return
    valid, draft.may_break_bursts = draft.copy(0), False
    with suppress(StepFailed):
        for damping in _MENDING_DAMPINGS:
            _fit(draft, damping)
        if _polish(draft) and draft.duration < (1 + CALM_ALLOWANCE) * valid.duration:
            return
    draft.rewind(valid, priced=valid)


def _adapt(draft: Draft, slot_s: float, least_steps: int) -> None:
    """Fits paths and duration to the slots. If a shortfall persists, anneals them again or adds some."""
    reanneals, stuck, setbacks = 0, 0, 0
    for step in range(1, _MOST_ADAPTING_STEPS):
        score, shortfall = draft.score, draft.shortfall
        _fit(draft, (1 + step // 10) * 2**setbacks)
        is_short = draft.shortfall > _CURABLE_SHORTFALL
        if step >= least_steps and not is_short and abs(score - draft.score) < 3e-4 * draft.score:
            return
        if step > 1 and is_short and draft.shortfall > shortfall:
            setbacks = min(setbacks + 1, _MOST_SETBACKS)
        stuck = stuck + 1 if is_short and draft.shortfall > 0.7 * shortfall else 0
        if stuck < 2:
            continue
        if reanneals < _MOST_REANNEALS:
            _anneal(draft, slot_s, _RETRY_FIRMNESS)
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
