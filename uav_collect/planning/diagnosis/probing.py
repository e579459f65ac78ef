"""Sensors for which no way is found, though none is proven impossible."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from uav_collect.model.errors import InfeasibleError
from uav_collect.model.scenario import Scenario
from uav_collect.planning.diagnosis.wording import Unreachable, battery_field
from uav_collect.planning.fallback import simple_plan
from uav_collect.planning.geometry import distances_m
from uav_collect.planning.routing import Router

_SAFE_SHARE = 0.7  # of a battery: a sensor that takes no more by a cautious estimate is not tried


def unserved(scenario: Scenario, known: set[int]) -> list[Unreachable]:
    """Each sensor but the `known` is tried by itself: can it be heard, and is there a plan for it alone?"""
    others = [index for index in range(len(scenario.sensors)) if index not in known]
    try:
        router = Router(replace(scenario, sensors=tuple(scenario.sensors[index] for index in others)), 0.0)
    except InfeasibleError:
        return []
    is_unheard, lost = np.isinf(np.min(router.airtimes_s, axis=0)), []
    for index, unheard, is_easy in zip(others, is_unheard, _is_easy(router), strict=True):
        sensor = scenario.sensors[index]
        if unheard:
            reason = "no place was found that a UAV may fly to and that hears it"
            lost.append(
                Unreachable(index, f"sensors[{sensor.id}]", reason, ["let a UAV come nearer or fly higher"])
            )
        elif (
            not is_easy
            and not simple_plan(replace(scenario, sensors=(sensor,)))
            and simple_plan(replace(scenario, sensors=()))
        ):
            reason = f"no flight was found that collects sensor {sensor.id} within a battery, even by itself"
            lost.append(
                Unreachable(
                    index, battery_field(scenario, 0), reason, ["use larger batteries", "start nearer"]
                )
            )
    return lost


def _is_easy(router: Router) -> np.ndarray:
    """(sensors,) whether some UAV's battery is ample for it, with the climbs flown one after the other."""
    scenario = router.scenario
    is_easy = np.zeros(len(scenario.sensors), bool)
    relief_m = (
        0.0 if scenario.fleet.is_level else np.ptp(scenario.ground.heights_m) + scenario.fleet.ceiling_m
    )
    for uav, limits in enumerate(scenario.vehicles):
        pads_m = np.array([scenario.starts_m[uav], scenario.ends_m[uav]])
        length_m = distances_m(router.spots_m[uav], pads_m).sum(axis=1)
        vertical_s = relief_m and relief_m / limits.max_climb_mps + relief_m / limits.max_descent_mps
        needed_j = length_m / limits.max_speed_mps * limits.power.power_w(limits.max_speed_mps)
        needed_j += (vertical_s + router.airtimes_s[uav]) * limits.power.power_w(
            0.0
        ) + relief_m * limits.power.climb_j_per_m
        is_easy |= needed_j <= _SAFE_SHARE * limits.first_budget_j
    return is_easy
