"""Batteries that are too small for a transit, for a sensor, or for the whole job."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from uav_collect.model.scenario import Scenario
from uav_collect.planning.bound.tours import fleet_length_m, fleet_time_s
from uav_collect.planning.bound.travel import Envelope, distances_m
from uav_collect.planning.diagnosis.wording import at_least, either

_SPEED_STEP = 1.002
_SLACK = 0.995  # covers the check's tolerance and its quadrature
_TANGENTS = 9


class LeastEnergy:
    """Lines `watts + joules_per_m * speed` under the power curve bound the energy of any flight."""

    def __init__(self, envelope: Envelope) -> None:
        power = envelope.scenario.fleet.power
        slowest = min(envelope.speed_mps, power.induced_velocity_mps) / 1000
        speeds = np.geomspace(
            slowest, envelope.speed_mps, int(math.log(envelope.speed_mps / slowest, _SPEED_STEP)) + 2
        )
        # Power falls no faster than 1 / speed, so this holds from each speed up to the next.
        lowest_w = power.power_w(np.r_[0, speeds[:-1]]) / _SPEED_STEP * _SLACK
        self._joules_per_m = np.linspace(0, (lowest_w / speeds).min(), _TANGENTS)
        self._watts = (lowest_w - self._joules_per_m[:, None] * speeds).min(axis=1)

    def __call__(self, time_s: ArrayLike, length_m: ArrayLike) -> np.ndarray:
        """In joules, for a flight that takes and covers at least this much."""
        energy = np.zeros(())
        for watts, joules_per_m in zip(self._watts, self._joules_per_m, strict=True):
            energy = np.maximum(energy, watts * np.asarray(time_s) + joules_per_m * np.asarray(length_m))
        return energy


def battery_obstacle(envelope: Envelope, offsets_m: np.ndarray) -> str | None:
    scenario, budgets = envelope.scenario, envelope.scenario.energy_budgets_j
    if np.isinf(budgets).all():
        return None
    least_j = LeastEnergy(envelope)
    transits_j = least_j(
        envelope.flight_time_s(envelope.transits_m, envelope.start_speeds_mps), envelope.transits_m
    )
    if transits_j[uav := int((transits_j / budgets).argmax())] > budgets[uav]:
        task = f"fly the {envelope.transits_m[uav]:.0f} m to its end" if envelope.transits_m[uav] else "stop"
        return _too_small(scenario, uav, transits_j[uav], task, ["move its end nearer"])
    if not scenario.sensors:
        return None

    errands_j = least_j(np.maximum(envelope.errands_s, envelope.airtimes_at_s(offsets_m)), envelope.errands_m)
    shares = np.where(offsets_m <= envelope.visit_ranges_m * (1 + 1e-9), errands_j / budgets[:, None], np.inf)
    if count := np.count_nonzero(shares.min(axis=0) > 1):
        sensor = int(shares.min(axis=0).argmax())
        uav = int(shares[:, sensor].argmin())
        away_m = math.dist(scenario.uavs[uav].start, scenario.sensors[sensor].position)
        task = f"collect sensor {scenario.sensors[sensor].id}, {away_m:.0f} m away,"
        task += " and no other UAV does better" if len(scenario.uavs) > 1 else " alone"
        left_out = f"leave out the {count} sensors beyond its reach" if count > 1 else "leave the sensor out"
        return _too_small(scenario, uav, errands_j[uav, sensor], task, ["start nearer", left_out])
    return _whole_job(envelope, least_j)


def _whole_job(envelope: Envelope, least_j: LeastEnergy) -> str | None:
    scenario, held_j = envelope.scenario, float(envelope.scenario.energy_budgets_j.sum())
    # No bound on the tours exceeds a trip of its own to every sensor, so roomy batteries need none.
    trips_m = (
        2 * distances_m(scenario.starts_m, scenario.sensor_positions_m).min(axis=0).sum()
        + envelope.transits_m.sum()
    )
    if least_j(envelope.least_airtimes_s.sum() + trips_m / envelope.speed_mps, trips_m) <= held_j:
        return None
    time_s, length_m = fleet_time_s(envelope, lambda: False), fleet_length_m(envelope, lambda: False)
    if (needed_j := float(least_j(time_s, length_m))) <= held_j:
        return None
    uavs = len(scenario.uavs)
    each_j = needed_j / uavs / (1 - scenario.fleet.battery_reserve)
    cures = [
        f"raise each battery to more than {at_least(each_j)} J",
        f"fly at least {math.ceil(uavs * needed_j / held_j)} UAVs",
        "split the sensors between missions",
    ]
    return (
        f"{battery_field(scenario, 0)}: the batteries are too small for the whole job. It takes at least "
        f"{time_s:.0f} s in the air, {length_m:.0f} m of flight and {needed_j:.0f} J, and together they hold "
        f"{held_j:.0f} J{reserve_text(scenario)}. {either(cures)}"
    )


def battery_field(scenario: Scenario, uav: int) -> str:
    return f"uavs[{scenario.uavs[uav].id}].battery_j" if scenario.uavs[uav].battery_j else "fleet.battery_j"


def reserve_text(scenario: Scenario) -> str:
    reserve = scenario.fleet.battery_reserve
    return f" after fleet.battery_reserve, {reserve:g}" if reserve else ""


def _too_small(scenario: Scenario, uav: int, needed_j: float, task: str, cures: list[str]) -> str:
    larger = f"raise it to more than {at_least(needed_j / (1 - scenario.fleet.battery_reserve))} J"
    return (
        f"{battery_field(scenario, uav)}: the battery is too small. It holds "
        f"{scenario.energy_budgets_j[uav]:.0f} J{reserve_text(scenario)}; {scenario.uavs[uav].id} needs "
        f"at least {needed_j:.0f} J to {task}. {either([larger, *cures])}"
    )
