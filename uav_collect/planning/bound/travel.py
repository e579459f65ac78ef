"""The bounds that follow directly from the envelope."""

from __future__ import annotations

import numpy as np

from uav_collect.planning.bound.envelope import Envelope
from uav_collect.planning.bound.slack import TIME_SLACK_S


def travel_bound_s(envelope: Envelope) -> float:
    """The longest of: any UAV's transit, any sensor's errand, and the busiest UAV's slots."""
    transit = float(envelope.transits_s.max())
    if not envelope.scenario.sensors:
        return transit
    return max(transit, float(envelope.errands_s.min(axis=1).max()), _slot_bound_s(envelope))


def _slot_bound_s(envelope: Envelope) -> float:
    """A UAV hears one sensor a slot, and of its slots only the first and the last can be cut short."""
    slot_s, overhang = envelope.scenario.slot_s, 2 * TIME_SLACK_S
    slots = np.ceil((envelope.least_airtimes_s - overhang) / (slot_s + overhang)).sum()
    busiest = np.ceil(slots / len(envelope.scenario.uavs))
    before, after = (float(silence.min()) for silence in envelope.silences_s)
    return float((before // slot_s + busiest - 1) * slot_s + after - overhang)
