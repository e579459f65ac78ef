"""What a pilot must know before flying waypoint missions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np

from uav_collect.files.export.missions import Mission, altitude_step_m
from uav_collect.files.export.options import ExportOptions
from uav_collect.files.export.timing import FLARE_M, STOCK_CLIMB_MPS, STOCK_DESCENT_MPS
from uav_collect.files.text import clock_text
from uav_collect.model.plan import Plan
from uav_collect.model.scenario import Scenario
from uav_collect.model.trajectory import subdivide

_PX4_TOP_SPEED_MPS = 12.0
_USUAL_CEILING_M = 120.0
_TIME_ERROR = 0.1  # of the expected time, and so of the energy
_SLOW = 1.4  # times the plan's time
_SMALLEST_FENCE_STORE = 64  # corners, in some PX4 builds
_SAMPLE_M = 1.0


def mission_warnings(plan: Plan, missions: list[Mission], options: ExportOptions) -> Iterator[str]:
    scenario, flown = plan.scenario, {mission.uav for mission in missions}
    lost = (
        "neither the slot schedule nor the separation survives"
        if len(flown) > 1
        else "the slot schedule is lost"
    )
    yield (
        f"waypoint missions carry no times, so {lost}: trigger sensors by position, "
        "or fly timed setpoints instead"
    )
    if len(flown) > 1 and scenario.fleet.is_level:
        step_m = altitude_step_m(scenario, options)
        if not step_m and options.altitude_step_m is None:
            yield f"there is no room to stagger UAVs under the zones from {scenario.no_fly_above_m:g} m up"
        yield from _staggering(scenario, step_m)
    elif len(flown) > 1:
        yield from _crossings(scenario, missions)
    if idle := [uav.id for index, uav in enumerate(scenario.uavs) if index not in flown]:
        yield f"no mission is written for what stays on the ground: {', '.join(idle)}"
    if swaps := sorted(
        (one.start_s + one.duration_s, scenario.uavs[one.uav].id)
        for one, following in pairwise(missions)
        if following.number > 1
    ):
        times = ", ".join(f"{clock_text(time_s)} ({uav})" for time_s, uav in swaps)
        yield f"the crew changes a battery and uploads the next sortie at about {times}"
    for mission in missions:
        if not mission.runs_out:
            yield from battery_warning(scenario, mission)
        if mission.flown_s > _SLOW * mission.planned_s + 1:
            times = f"{mission.flown_s:.0f} s where its plan takes {mission.planned_s:.0f} s"
            yield f"{mission.name} takes {times}, since an autopilot gathers speed gently"
    if (fastest := max((mission.top_speed_mps for mission in missions), default=0)) > _PX4_TOP_SPEED_MPS:
        yield f"legs ask for up to {fastest:g} m/s; a stock PX4 flies {_PX4_TOP_SPEED_MPS:g} m/s at most"
    if not scenario.fleet.is_level:
        yield from _heights(scenario, missions)
    yield from _geofence(scenario)
    if (limit_m := scenario.no_fly_above_m) is not None:
        yield (
            f"zones begin {limit_m:g} m over the ground, and the geofence does not hold them: keep RTL_ALT "
            "(PX4: RTL_RETURN_ALT) under that"
        )
    for mission in missions:  # last, where it is seen
        if mission.runs_out:
            yield from battery_warning(scenario, mission)


def battery_warning(scenario: Scenario, mission: Mission) -> Iterator[str]:
    if mission.energy_j * (1 + _TIME_ERROR) <= mission.sortie.budget_j:
        return
    share, reserve = mission.energy_j / mission.battery_j, scenario.fleet.battery_reserve
    needs = f"{mission.name} needs about {share:.0%} of its battery as a waypoint mission"
    planned_share = (1 - reserve) * mission.sortie.energy_j / (mission.energy_j * (1 + _TIME_ERROR))
    cure = f"plan again with fleet.battery_reserve at {math.ceil(100 * (1 - planned_share)) / 100:g} or more"
    if mission.runs_out:
        yield f"DO NOT FLY: {needs}, and would run out in the air; {cure}"
    else:
        verb = "will" if mission.energy_j > mission.sortie.budget_j else "may"
        yield f"{needs}, and {verb} run into the reserve: {cure}"


def _heights(scenario: Scenario, missions: list[Mission]) -> Iterator[str]:
    for uav in dict.fromkeys(mission.uav for mission in missions):
        vehicle, name = scenario.vehicles[uav], scenario.uavs[uav].id
        if vehicle.max_climb_mps < STOCK_CLIMB_MPS or vehicle.max_descent_mps < STOCK_DESCENT_MPS:
            yield (
                f"{name} takes off and lands at its autopilot's own speeds: keep WPNAV_SPEED_UP "
                f"(PX4: MPC_TKO_SPEED) within {vehicle.max_climb_mps:g} m/s, and WPNAV_SPEED_DN "
                f"(PX4: MPC_Z_V_AUTO_DN) within {vehicle.max_descent_mps:g} m/s"
            )
    if scenario.terrain is None or not missions:
        return
    highest_m = max(max(mission.heights_m) for mission in missions)
    yield (
        "heights count from where the UAV is armed, so arm it on its pad. A barometer may be 5% out: "
        "on ArduCopter set BARO_GND_TEMP. A return to launch does not follow the ground: set RTL_ALT "
        f"(PX4: RTL_RETURN_ALT) to clear it. The missions go up to {highest_m:.0f} m above home"
    )
    for mission in missions:
        home_m, end_m = scenario.terrain.under(
            [mission.waypoints[0].position_m, mission.waypoints[-1].position_m]
        )
        if end_m - home_m > FLARE_M / 2:
            yield (
                f"{mission.name} lands {end_m - home_m:.0f} m above home, and an autopilot with no "
                f"rangefinder slows down only {FLARE_M:g} m above home: raise LAND_ALT_LOW "
                "(PX4: MPC_LAND_ALT1 and MPC_LAND_ALT2) by as much"
            )


def _geofence(scenario: Scenario) -> Iterator[str]:
    polygons = [zone.polygon for zone in scenario.no_fly] + [scenario.fence or ()]
    if corners := sum(len(set(polygon)) for polygon in polygons):
        yield (
            "an uploaded geofence may do nothing by itself. On ArduCopter set FENCE_ENABLE to 1 and "
            "FENCE_TYPE to 4 (the default adds a circle and a ceiling); on PX4 set GF_ACTION to 2 or more. "
            "A return to launch flies straight, whatever is in its way"
        )
    if corners > _SMALLEST_FENCE_STORE:
        yield (
            f"the geofence has {corners} corners and some autopilots hold only {_SMALLEST_FENCE_STORE}: "
            "check that it uploads"
        )


def _crossings(scenario: Scenario, missions: list[Mission]) -> Iterator[str]:
    """Under a height band there is no room to stagger, so UAVs are apart only where their paths are."""
    from scipy.spatial import KDTree

    tracks: dict[int, list[np.ndarray]] = {}
    for mission in missions:
        corners = np.array([waypoint.position_m for waypoint in mission.waypoints])
        pads = np.c_[corners[[0, -1], :2], scenario.ground.under(corners[[0, -1]])]
        corners = np.vstack([pads[0], corners, pads[1]])
        index = np.arange(len(corners), dtype=float)
        shares = subdivide(index, np.linalg.norm(np.diff(corners, axis=0), axis=1) / _SAMPLE_M)
        tracks.setdefault(mission.uav, []).append(
            np.stack([np.interp(shares, index, axis) for axis in corners.T], 1)
        )
    trees = {uav: KDTree(np.vstack(points)) for uav, points in tracks.items()}
    apart_m = max(scenario.fleet.planned_separation_m, _SAMPLE_M)
    if pairs := [
        f"{scenario.uavs[one].id} and {scenario.uavs[other].id}"
        for one, other in combinations(trees, 2)
        if trees[one].count_neighbors(trees[other], math.hypot(apart_m, _SAMPLE_M))
    ]:
        yield (
            f"each UAV keeps its planned heights, and these pass within {apart_m:g} m of each other's paths: "
            f"{'; '.join(pairs)}. Fly them one at a time"
        )


def _staggering(scenario: Scenario, step_m: float) -> Iterator[str]:
    lowest_m, rise_m = scenario.fleet.level_altitude_m, step_m * (len(scenario.uavs) - 1)
    if step_m < scenario.fleet.planned_separation_m - 1e-9 or not step_m:
        yield (
            f"an altitude step of {step_m:g} m does not keep the UAVs apart "
            f"(the plan keeps {scenario.fleet.planned_separation_m:g} m): fly them one at a time"
        )
    if not step_m:
        return
    yield (
        f"altitudes are staggered from {lowest_m:g} to {lowest_m + rise_m:g} m above each pad. "
        "Climbs and descents cross the lower levels: launch the highest UAV first and watch the landings"
    )
    if scenario.sensors:
        drop_m = lowest_m - scenario.sensor_enu_m[:, 2].max()
        loss_db = 10 * scenario.radio.path_loss_exponent * math.log10(1 + rise_m / drop_m)
        highest = scenario.uavs[-1].id
        yield f"{highest} flies {rise_m:g} m above the plan: its links are up to {loss_db:.1f} dB weaker"
    if lowest_m + rise_m > _USUAL_CEILING_M:
        yield f"{lowest_m + rise_m:g} m is over {_USUAL_CEILING_M:g} m, the legal ceiling in many countries"
