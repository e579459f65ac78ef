"""From a relaxed draft to whole slots, and on to a draft that meets every constraint exactly."""

from __future__ import annotations

from uav_collect.planning._joint import Draft

_ANNEAL_SWEEPS = 100
_ANNEAL_HEAT = 0.05
_ANNEAL_FIRMNESS = 8.0
_MOST_ADAPTING_STEPS = 25
_POLISH_DAMPINGS = (4, 15, 50, 150, 500, 1500, 3000, 3000, 3000, 3000)


def round_off(draft: Draft, to_beat_s: float, steps: int) -> bool:
    """True once the draft is valid. It gives up on a draft that will not beat `to_beat_s`."""
    draft.round_to_slots()
    draft.anneal(_ANNEAL_SWEEPS, _ANNEAL_HEAT, _ANNEAL_FIRMNESS)
    for step in range(_MOST_ADAPTING_STEPS):
        before = draft.score
        draft.step(damping=1, tolerance=2e-5, pricing_passes=2, keep_apart=True)
        gain = before - draft.score
        if step + 1 >= steps and gain < 3e-4 * draft.score and draft.delivered.min(initial=1) > 0.98:
            break
    if draft.duration > 1.001 * to_beat_s:
        return False
    # Ever shorter steps, until what the linearisation leaves out is under the tolerances.
    for damping in _POLISH_DAMPINGS:
        draft.step(damping=damping, tolerance=2e-7, pricing_passes=0, keep_apart=True)
        if draft.valid:
            return True
    return False
