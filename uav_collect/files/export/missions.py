"""Each UAV's flight as MAVLink mission items, on an altitude of its own."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import shapely

from uav_collect.files.export.options import ExportOptions
from uav_collect.files.export.site import geographic
from uav_collect.files.export.thinning import ACCEPTANCE_RADIUS_M, Thinner, Waypoint, distance_m
from uav_collect.model.errors import InputError
from uav_collect.model.plan import Plan
from uav_collect.model.scenario import Scenario

_TOLERANCES_M = (1.0, 1.5, 2.0, 3.0, 5.0, 7.0, 10.0)  # tried in turn until a mission fits
_LEAST_STEP_M = 5.0  # barometric heights differ by metres between aircraft
_LONGEST_HOLD_S = 65_535  # ArduPilot keeps a hold in 16 bits
_PX4_TOP_SPEED_MPS = 12.0
_USUAL_CEILING_M = 120.0
_TIGHT_BATTERY_SHARE = 0.7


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
    uav: str
    altitude_m: float
    tolerance_m: float
    waypoints: list[Waypoint]
    items: list[Item]  # the first is home

    @property
    def top_speed_mps(self) -> float:
        return max(waypoint.speed_mps for waypoint in self.waypoints)

    @property
    def description(self) -> str:
        return (
            f"{self.uav}: {len(self.items)} items at {self.altitude_m:g} m, "
            f"within {self.tolerance_m:g} m of the planned path"
        )


def build_missions(plan: Plan, options: ExportOptions) -> list[Mission]:
    scenario, step = plan.scenario, options.altitude_step_m
    if step is None:
        step = max(scenario.fleet.planned_separation_m, _LEAST_STEP_M)
    missions = []
    for index, (uav, path) in enumerate(zip(scenario.uavs, plan.trajectories, strict=True)):
        heard_until_s = max((burst.end_s for burst in plan.transmissions if burst.uav == uav.id), default=0)
        thinner = Thinner(path, scenario, heard_until_s)
        missions.append(
            _fitted(scenario, uav.id, thinner, scenario.fleet.level_altitude_m + index * step, options)
        )
    return missions


def _fitted(
    scenario: Scenario, uav: str, thinner: Thinner, altitude_m: float, options: ExportOptions
) -> Mission:
    def thinned(tolerance_m: float) -> Mission:
        waypoints = thinner.waypoints(tolerance_m)
        return Mission(uav, altitude_m, tolerance_m, waypoints, list(_items(scenario, waypoints, altitude_m)))

    first = thinned(options.tolerance_m or _TOLERANCES_M[0])
    if len(first.items) <= options.max_items:
        return first
    looser = (thinned(tolerance) for tolerance in _TOLERANCES_M if tolerance > first.tolerance_m)
    fitting = next((mission for mission in looser if len(mission.items) <= options.max_items), None)
    if fitting and options.tolerance_m is None:
        return fitting
    cure = (
        f"a tolerance of {fitting.tolerance_m:g} m would fit"
        if fitting
        else f"it does not fit at {max(_TOLERANCES_M[-1], first.tolerance_m):g} m, so plan with more UAVs"
    )
    raise InputError(
        f"needs {len(first.items)} mission items at a tolerance of {first.tolerance_m:g} m and the limit is "
        f"{options.max_items}; {cure}, or raise --max-items if the autopilot holds more",
        f"uavs[{uav}]",
    )


def _items(scenario: Scenario, waypoints: list[Waypoint], altitude_m: float) -> Iterator[Item]:
    places = geographic(scenario, [waypoint.position_m for waypoint in waypoints]).tolist()
    (start_lat, start_lon), (end_lat, end_lon) = places[0], places[-1]
    yield Item(Command.WAYPOINT, place=(start_lat, start_lon, 0))
    yield Item(Command.TAKEOFF, place=(start_lat, start_lon, altitude_m))
    # The first waypoint, over the pad, must stay: older ArduCopter forgets a speed set just after take-off.
    speed = 0.0
    for waypoint, (lat, lon) in zip(waypoints, places, strict=True):
        if waypoint.speed_mps != speed:
            speed = waypoint.speed_mps
            yield Item(Command.CHANGE_SPEED, (1, speed, -1))  # ground speed; throttle unchanged
        for held in range(0, max(waypoint.hold_s, 1), _LONGEST_HOLD_S):
            hold = min(waypoint.hold_s - held, _LONGEST_HOLD_S)
            yield Item(Command.WAYPOINT, (hold, 0, 0), (lat, lon, altitude_m))
    yield Item(Command.LAND, place=(end_lat, end_lon, 0))


def mission_warnings(plan: Plan, missions: list[Mission], options: ExportOptions) -> Iterator[str]:
    """What a pilot must know before flying these missions."""
    scenario = plan.scenario
    lost = (
        "neither the slot schedule nor the separation survives"
        if missions[1:]
        else "the slot schedule is lost"
    )
    yield (
        f"waypoint missions carry no times, so {lost}: trigger sensors by position, "
        "or fly timed setpoints instead"
    )
    if missions[1:]:
        yield from _stagger_warnings(scenario, missions)
    for mission, share in zip(missions, plan.energies_j / scenario.energy_budgets_j, strict=True):
        if share > _TIGHT_BATTERY_SHARE:
            yield (
                f"{mission.uav} is planned to use {share:.0%} of its battery less the reserve, and a "
                "waypoint mission takes longer than its plan: it may run into the reserve"
            )
    if options.tolerance_m is None:
        for mission in missions:
            if mission.tolerance_m > _TOLERANCES_M[0]:
                yield f"{mission.uav} is thinned to {mission.tolerance_m:g} m to fit the item limit"
    if (fastest := max(mission.top_speed_mps for mission in missions)) > _PX4_TOP_SPEED_MPS:
        yield f"legs ask for up to {fastest:g} m/s; a stock PX4 flies {_PX4_TOP_SPEED_MPS:g} m/s at most"
    tracks = [np.array([waypoint.position_m for waypoint in mission.waypoints]) for mission in missions]
    grazed = [
        zone.id
        for zone in scenario.no_fly
        if min(distance_m(track, shapely.Polygon(zone.polygon)) for track in tracks)
        < ACCEPTANCE_RADIUS_M - 0.01
    ]
    if grazed:
        yield (
            f"legs pass within {ACCEPTANCE_RADIUS_M:g} m of no-fly zones ({', '.join(grazed)}) "
            "and autopilots cut corners: plan with a larger fleet.tracking_margin_m"
        )


def _stagger_warnings(scenario: Scenario, missions: list[Mission]) -> Iterator[str]:
    lowest, highest = missions[0], missions[-1]
    step, rise = missions[1].altitude_m - lowest.altitude_m, highest.altitude_m - lowest.altitude_m
    if step < scenario.fleet.planned_separation_m - 1e-9 or not step:
        yield (
            f"an altitude step of {step:g} m does not keep the UAVs apart "
            f"(the plan keeps {scenario.fleet.planned_separation_m:g} m): fly them one at a time"
        )
    if not step:
        return
    yield (
        f"altitudes are staggered from {lowest.altitude_m:g} to {highest.altitude_m:g} m above each pad. "
        "Climbs and descents cross the lower levels: launch the highest UAV first and watch the landings"
    )
    if scenario.sensors:
        loss_db = (
            10 * scenario.radio.path_loss_exponent * math.log10(1 + rise / scenario.sensor_drops_m.min())
        )
        yield f"{highest.uav} flies {rise:g} m above the plan: its links are up to {loss_db:.1f} dB weaker"
    if highest.altitude_m > _USUAL_CEILING_M:
        yield f"{highest.altitude_m:g} m is over {_USUAL_CEILING_M:g} m, the legal ceiling in many countries"
