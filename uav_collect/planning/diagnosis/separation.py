"""Pairs of UAVs that cannot keep their separation."""

from __future__ import annotations

import numpy as np

from uav_collect.model.vehicle import Fleet
from uav_collect.planning.bound.travel import POSITION_SLACK_M, VELOCITY_SLACK_MPS, Envelope, distances_m
from uav_collect.planning.diagnosis.wording import at_least, at_most, either

_INSTANTS = 400


def separation_obstacle(envelope: Envelope) -> str | None:
    scenario, fleet = envelope.scenario, envelope.scenario.fleet
    for name, points in (("start", scenario.starts_m), ("end", scenario.ends_m)):
        apart = distances_m(points, points) + np.tril(np.full(len(points), np.inf))
        one, other = np.unravel_index(apart.argmin(), apart.shape)
        if apart[one, other] < fleet.planned_separation_m - POSITION_SLACK_M:
            first, second = scenario.uavs[one].id, scenario.uavs[other].id
            cures = [f"move the {name}s at least {fleet.planned_separation_m:g} m apart"]
            return (
                f"uavs[{second}].{name}: is {apart[one, other]:.6g} m from the {name} of {first}, under "
                f"{separation_text(fleet)}. {either(cures + _lower_limit(fleet, apart[one, other]))}"
            )
    return _collision_course(envelope) if fleet.max_accel_mps2 and envelope.start_speeds_mps.any() else None


def separation_text(fleet: Fleet) -> str:
    text = f"fleet.min_separation_m, {fleet.min_separation_m:g} m"
    if fleet.tracking_margin_m:
        text += f", plus twice fleet.tracking_margin_m, {fleet.tracking_margin_m:g} m"
    return text


def _lower_limit(fleet: Fleet, distance_m: float) -> list[str]:
    if distance_m > 2 * fleet.tracking_margin_m:
        return [f"lower fleet.min_separation_m to {at_most(distance_m - 2 * fleet.tracking_margin_m)}"]
    if distance_m > fleet.min_separation_m:
        return [f"lower fleet.tracking_margin_m to {at_most((distance_m - fleet.min_separation_m) / 2)}"]
    return []


def _collision_course(envelope: Envelope) -> str | None:
    """After t seconds each UAV is within a·t²/2 of where it would have coasted to."""
    scenario, fleet = envelope.scenario, envelope.scenario.fleet
    velocities = np.array([uav.start_velocity for uav in scenario.uavs])
    times = np.linspace(0, np.sqrt(fleet.planned_separation_m / envelope.accel_mps2), _INSTANTS)[1:]
    for index, uav in enumerate(scenario.uavs[:-1]):
        offsets = scenario.starts_m[index + 1 :] - scenario.starts_m[index]
        closing = velocities[index + 1 :] - velocities[index]
        coasting = np.linalg.norm(offsets[:, None] + closing[:, None] * times[:, None], axis=-1)
        widest = coasting + envelope.accel_mps2 * times**2 + 2 * VELOCITY_SLACK_MPS * times
        other, instant = np.unravel_index(widest.argmin(), widest.shape)
        if widest[other, instant] < fleet.planned_separation_m - 2 * POSITION_SLACK_M:
            needed = ((fleet.planned_separation_m - coasting[other]) / times**2).max()
            cures = [
                "start them slower or farther apart",
                f"raise fleet.max_accel_mps2 to at least {at_least(needed)}",
            ]
            return (
                f"uavs[{uav.id}].start_velocity: {uav.id} and {scenario.uavs[index + 1 + other].id} cannot "
                f"turn away in time: after {times[instant]:.2f} s they are at most "
                f"{widest[other, instant]:.3g} m apart, under {separation_text(fleet)}. {either(cures)}"
            )
    return None
