"""Each sortie as MAVLink mission items, with the time and the energy that it is expected to take."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

from uav_collect.files.export.options import ExportOptions
from uav_collect.files.export.site import geographic, sea_level_m
from uav_collect.files.export.thinning import Thinner
from uav_collect.files.export.timing import (
    ACCEPTANCE_RADIUS_M,
    STOCK_CLIMB_MPS,
    STOCK_DESCENT_MPS,
    Flight,
    Waypoint,
    landing_s,
    take_off_s,
)
from uav_collect.files.text import clock_text
from uav_collect.model.errors import InputError
from uav_collect.model.plan import Plan
from uav_collect.model.scenario import Scenario
from uav_collect.model.sorties import Sortie

_TOLERANCES_M = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0)  # tried in turn
_LOOSEST_SHARE = 0.25  # of the flying height, and 10 m in any case
_QUICK_ENOUGH = 1.2  # times the plan's time
_LEAST_STEP_M = 5.0  # barometric heights differ by metres between aircraft
_LONGEST_HOLD_S = 65_535  # ArduPilot keeps a hold in 16 bits
_GROUND_SPEED, _CLIMB_SPEED, _DESCENT_SPEED = 1, 2, 3  # SPEED_TYPE


class Command(IntEnum):
    """MAV_CMD values."""

    WAYPOINT = 16
    LAND = 21
    TAKEOFF = 22
    CHANGE_SPEED = 178


@dataclass(frozen=True)
class Item:
    command: Command
    params: tuple[float, float, float] = (0, 0, 0)  # MAVLink's first three; the fourth is never a value
    place: tuple[float, float, float] | None = None  # latitude, longitude, metres above home


@dataclass(frozen=True)
class Mission:
    uav: int  # an index into the scenario
    name: str  # the UAV's id, and the sortie where it has several
    number: int  # of the sortie, from 1; 0 where it is the only one
    sortie: Sortie
    tolerance_m: float
    waypoints: list[Waypoint]
    items: list[Item]  # the first is home, with its height over the sea
    planned_s: float  # these two leave out take-off and landing
    flown_s: float
    duration_s: float
    energy_j: float
    battery_j: float
    reserve_j: float
    start_s: float = 0.0  # when to start it, counted from the fleet's start

    @property
    def top_speed_mps(self) -> float:
        return max(waypoint.speed_mps for waypoint in self.waypoints)

    @property
    def runs_out(self) -> bool:
        """Whether it is expected to empty its battery, reserve and all."""
        return self.energy_j > self.sortie.budget_j + self.reserve_j

    @property
    def heights_m(self) -> list[float]:
        """Of its waypoints, above home."""
        return [item.place[2] for item in self.items[1:-1] if item.place]

    @property
    def description(self) -> str:
        low, high = (f"{round(pick(self.heights_m), 1):g}" for pick in (min, max))
        heights = low if low == high else f"{low} to {high}"
        battery = f", {self.energy_j / self.battery_j:.0%} of its battery" * math.isfinite(self.battery_j)
        span = f"; start at {clock_text(self.start_s)}, down at {clock_text(self.start_s + self.duration_s)}"
        return (
            f"{self.name}: {len(self.items)} items at {heights} m, within {self.tolerance_m:g} m of the "
            f"planned path; about {self.duration_s:.0f} s with take-off and landing ({self.flown_s:.0f} s "
            f"between them, planned {self.planned_s:.0f} s){battery}"
            + span
            * bool(self.number or self.start_s >= 1)
        )


def altitude_step_m(scenario: Scenario, options: ExportOptions) -> float:
    if scenario.fleet.is_level:
        most_m = scenario.headroom_m / (len(scenario.uavs) - 1) + 1e-9 if scenario.uavs[1:] else math.inf
        if options.altitude_step_m is None:
            return (
                usual_m
                if (usual_m := max(scenario.fleet.planned_separation_m, _LEAST_STEP_M)) <= most_m
                else 0.0
            )
        if options.altitude_step_m > most_m:
            raise InputError(
                f"would lift {scenario.uavs[-1].id} into the zones from {scenario.no_fly_above_m:g} m up "
                f"(no_fly_above_m); give at most {math.floor(most_m * 10) / 10:g}",
                "--altitude-step",
            )
        return options.altitude_step_m
    if options.altitude_step_m:
        cause = (
            "would lift UAVs out of this plan's height band: leave it out, and each keeps its planned heights"
        )
        raise InputError(cause, "--altitude-step")
    return 0.0


def build_missions(plan: Plan, options: ExportOptions) -> list[Mission]:
    """None for a UAV that stays on the ground."""
    step_m, missions = altitude_step_m(plan.scenario, options), []
    for uav, sorties in enumerate(plan.sorties):
        ready_s = 0.0
        for number, sortie in enumerate(sorties, len(sorties) > 1):
            mission = _fitted(_candidates(plan, uav, number, sortie, uav * step_m, options), options)
            missions.append(replace(mission, start_s=max(sortie.start_s, ready_s)))
            ready_s = missions[-1].start_s + mission.duration_s + (plan.scenario.fleet.swap_s or 0.0)
    return missions


def _candidates(
    plan: Plan, uav: int, number: int, sortie: Sortie, rise_m: float, options: ExportOptions
) -> Iterator[Mission]:
    """The sortie at ever looser tolerances."""
    scenario, thinner = plan.scenario, Thinner(plan, uav, sortie)
    vehicle, (climb_mps, descent_mps) = scenario.vehicles[uav], thinner.rates_mps
    name = scenario.uavs[uav].id + f", sortie {number}" * bool(number)
    loosest_m = max(_LOOSEST_SHARE * scenario.fleet.floor_m, 10.0)
    first_m = options.tolerance_m or _TOLERANCES_M[0]
    for tolerance_m in (first_m, *(each for each in _TOLERANCES_M if first_m < each <= loosest_m)):
        waypoints = thinner.waypoints(tolerance_m)
        home_m, end_m = scenario.ground.under([waypoints[0].position_m, waypoints[-1].position_m]).tolist()
        heights_m = [waypoint.position_m[2] + rise_m - home_m for waypoint in waypoints]
        flight = Flight(waypoints, climb_mps, descent_mps)
        vertical_s = take_off_s(heights_m[0], climb_mps) + landing_s(
            heights_m[-1], end_m - home_m, descent_mps
        )
        vertical_j = (
            float(vehicle.power.power_w(0.0)) * vertical_s + vehicle.power.climb_j_per_m * heights_m[0]
        )
        yield Mission(
            uav,
            name,
            number,
            sortie,
            tolerance_m,
            waypoints,
            list(_items(scenario, waypoints, heights_m, thinner.rates_mps)),
            thinner.planned_s,
            flight.duration_s,
            flight.duration_s + vertical_s,
            flight.energy_j(vehicle.power) + vertical_j,
            vehicle.battery_j,
            vehicle.battery_j * scenario.fleet.battery_reserve if math.isfinite(vehicle.battery_j) else 0.0,
        )


def _fitted(candidates: Iterator[Mission], options: ExportOptions) -> Mission:
    """The tightest that fits the autopilot and the battery and is quick enough; else about the quickest."""
    tried = []
    for mission in candidates:
        tried.append(mission)
        if len(mission.items) <= options.max_items and (
            options.tolerance_m
            or (
                mission.flown_s <= _QUICK_ENOUGH * mission.planned_s
                and mission.energy_j <= mission.sortie.budget_j
            )
        ):
            break
    first, fitting = tried[0], [mission for mission in tried if len(mission.items) <= options.max_items]
    if fitting and (options.tolerance_m is None or fitting[0] is first):
        quickest_s = min(mission.flown_s for mission in fitting)
        return next(mission for mission in fitting if mission.flown_s <= 1.01 * quickest_s)
    cure = (
        f"a tolerance of {fitting[0].tolerance_m:g} m would fit"
        if fitting
        else f"it does not fit at {tried[-1].tolerance_m:g} m, so plan with more UAVs"
    )
    raise InputError(
        f"needs {len(first.items)} mission items at a tolerance of {first.tolerance_m:g} m and the limit is "
        f"{options.max_items}; {cure}, or raise --max-items if the autopilot holds more",
        f"uavs[{first.name}]",
    )


def _items(
    scenario: Scenario, waypoints: list[Waypoint], heights_m: list[float], rates_mps: tuple[float, float]
) -> Iterator[Item]:
    degrees = geographic(scenario, [waypoint.position_m[:2] for waypoint in waypoints]).tolist()
    # ArduCopter takes a height of 0 for "as it is".
    places = [(lat, lon, round(up, 2) or 0.02) for (lat, lon), up in zip(degrees, heights_m, strict=True)]
    home_m = sea_level_m(scenario, scenario.ground.under(waypoints[0].position_m))
    yield Item(Command.WAYPOINT, place=(*places[0][:2], 0 if home_m is None else round(float(home_m), 2)))
    yield Item(Command.TAKEOFF, place=places[0])
    # The first waypoint, over the pad, must stay: older ArduCopter forgets a speed set just after take-off.
    speed = 0.0
    for waypoint, place in zip(waypoints, places, strict=True):
        if waypoint.speed_mps and not speed and rates_mps != (STOCK_CLIMB_MPS, STOCK_DESCENT_MPS):
            # These come first, since an autopilot that knows only one kind of speed keeps the last.
            yield Item(Command.CHANGE_SPEED, (_CLIMB_SPEED, rates_mps[0], -1))
            yield Item(Command.CHANGE_SPEED, (_DESCENT_SPEED, rates_mps[1], -1))
        if waypoint.speed_mps != speed:
            speed = waypoint.speed_mps
            yield Item(Command.CHANGE_SPEED, (_GROUND_SPEED, speed, -1))  # throttle unchanged
        for held in range(0, max(waypoint.hold_s, 1), _LONGEST_HOLD_S):
            yield Item(
                Command.WAYPOINT,
                (min(waypoint.hold_s - held, _LONGEST_HOLD_S), ACCEPTANCE_RADIUS_M, 0),
                place,
            )
    yield Item(Command.LAND, place=(*places[-1][:2], 0))
