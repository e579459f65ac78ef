"""Why a mission cannot be flown, and what would cure it."""

from __future__ import annotations

import numpy as np

from uav_collect.model.errors import InfeasibleError, InputError
from uav_collect.model.limits import MAX_SLOTS
from uav_collect.model.scenario import Scenario
from uav_collect.planning.bound.travel import Envelope, travel_bound_s
from uav_collect.planning.diagnosis.advice import likely_cause
from uav_collect.planning.diagnosis.battery import battery_obstacle
from uav_collect.planning.diagnosis.links import link_obstacle, listening_offsets_m
from uav_collect.planning.diagnosis.separation import separation_obstacle
from uav_collect.planning.diagnosis.wording import at_least

__all__ = ["likely_cause", "require_feasible"]


def require_feasible(scenario: Scenario) -> None:
    """Raises `InfeasibleError` if it can prove that no valid plan exists. Returning proves nothing.

    A mission that must take more than `MAX_SLOTS` slots raises `InputError`.
    """
    envelope = Envelope(scenario)
    _refuse(separation_obstacle(envelope))
    if scenario.no_fly:
        from uav_collect.planning.diagnosis.zones import zone_obstacle  # shapely is slow to import

        _refuse(zone_obstacle(envelope))
    offsets_m = listening_offsets_m(scenario)
    _refuse(link_obstacle(envelope, offsets_m))
    _refuse(battery_obstacle(envelope, offsets_m))
    _require_few_enough_slots(envelope, offsets_m)


def _refuse(obstacle: str | None) -> None:
    if obstacle:
        raise InfeasibleError(obstacle)


def _require_few_enough_slots(envelope: Envelope, offsets_m: np.ndarray) -> None:
    scenario = envelope.scenario
    airtimes_s = envelope.airtimes_at_s(offsets_m.min(axis=0))
    least_s = max(travel_bound_s(envelope), airtimes_s.max(initial=0))
    if least_s <= MAX_SLOTS * scenario.slot_s:
        return
    if airtimes_s.sum() / len(scenario.uavs) < least_s / 2 > airtimes_s.max(initial=0):
        why = f"most of it flying at fleet.max_speed_mps, {scenario.fleet.max_speed_mps:g}"
    else:
        why = (
            f"and sensor {scenario.sensors[airtimes_s.argmax()].id} alone sends for {airtimes_s.max():.0f} s"
        )
    raise InputError(
        f"the mission takes at least {least_s:.0f} s, {why}; that is over the limit of {MAX_SLOTS} slots of "
        f"{scenario.slot_s:g} s. Check the units of the data, radio and speed, split the mission, "
        f"or raise slot_s to more than {at_least(least_s / MAX_SLOTS)}",
        "slot_s",
    )
