"""Where, and at which height, a UAV of the simple plan hovers for each sensor of its tour."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from uav_collect.model.scenario import Scenario
from uav_collect.planning.hearing import best_spots_m, listening_ups_m
from uav_collect.planning.routing import Router, Tour, Trip

_RATE_SHARE = 0.75  # of the best rate over a stop: the rest may be given up to save climbing
_TOLERABLE_AIRTIME = 1.2  # times what routing counted on
_APPROACHES = (0.15, 0.3, 0.6, 1.0)  # shares of the way from a stop to where its sensor is heard best


@dataclass(frozen=True)
class Visit:
    sensor: int
    spot_m: np.ndarray  # (3,) from where the sensor can be heard
    speed_mps: float  # on the way there, and from there home
    swaps_first: bool = False
    share: float = 1.0  # of the sensor's data


def thrifty_speeds_mps(scenario: Scenario) -> np.ndarray:
    """(uavs,) the speed of each one's longest range."""
    tried = [np.geomspace(min(own.max_speed_mps, 0.1), own.max_speed_mps, 200) for own in scenario.vehicles]
    pairs = zip(scenario.vehicles, tried, strict=True)
    return np.array([speeds[(own.power.power_w(speeds) / speeds).argmin()] for own, speeds in pairs])


def visits_of(router: Router, uav: int, tour: Tour, speed_mps: float, airtimes_s: np.ndarray) -> list[Visit]:
    """No faster than `speed_mps`. `airtimes_s`, (sensors,), are those that routing counted on."""
    scenario, visits = router.scenario, []
    up_m = scenario.start_enu_m[uav, 2]
    for rank, trip in enumerate(tour.distinct_trips):
        spots_m = _spots_m(router, uav, trip, up_m, airtimes_s) if trip.sensors else ()
        speed, swaps_first = min(speed_mps, trip.speed_mps), rank > 0 or tour.swaps_first
        visits += [
            Visit(sensor, spot_m, speed, swaps_first and not place)
            for place, (sensor, spot_m) in enumerate(zip(trip.sensors, spots_m, strict=True))
        ]
        up_m = scenario.end_enu_m[uav, 2]
    return visits


def _spots_m(router: Router, uav: int, trip: Trip, first_up_m: float, airtimes_s: np.ndarray) -> np.ndarray:
    """(stops, 3). A stop that hears its sensor too badly moves towards where it is heard best."""
    scenario, sensors, stops_m = router.scenario, np.array(trip.sensors), trip.stops_m
    spots_m, needed_s = best_spots_m(scenario, stops_m, sensors)
    for share in _APPROACHES:
        if len(poor := np.flatnonzero(needed_s > _TOLERABLE_AIRTIME * airtimes_s[sensors])):
            nearer_m = (1 - share) * stops_m[poor] + share * router.spots_m[uav][sensors[poor], :2]
            nearer_m = router.airspace.nearest_free(nearer_m, scenario.starts_m[uav])
            spots_m[poor], needed_s[poor] = best_spots_m(scenario, nearer_m, sensors[poor])
    if not scenario.fleet.is_level:
        profile = router.profile(uav, trip, first_up_m, np.zeros(len(sensors)))
        wanted_m = profile.points_m[np.array(profile.arrivals)[trip.stop_indices], 2]
        spots_m[:, 2] = np.clip(wanted_m, *listening_ups_m(scenario, spots_m[:, :2], sensors, _RATE_SHARE))
    return spots_m
