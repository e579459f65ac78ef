"""Sends each UAV along its route in turn, and moves others aside when they stand in its way."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from uav_collect.model.check import LIMIT_TOLERANCE, POSITION_TOLERANCE_M, SINR_TOLERANCE_DB
from uav_collect.model.plan import Plan, Transmission
from uav_collect.model.scenario import Scenario
from uav_collect.model.trajectory import Trajectory
from uav_collect.planning.airspace import Airspace
from uav_collect.planning.bound.travel import distances_m
from uav_collect.planning.fallback.detours import Detours
from uav_collect.planning.fallback.geometry import compass, to_legs_m, to_path_m
from uav_collect.planning.fallback.traffic import Traffic
from uav_collect.planning.routing import Route

_PASSAGE = 2.3  # in separations: a third UAV passes easily between two that are this far apart
_CROWD = 6.0  # in separations: a UAV this near to a lane may be part of what shuts it
_REFUGE_RADII = 1.1 * 1.5 ** np.arange(14)  # in separations
_REFUGES_TRIED = 4
_TOLERABLE_AIRTIME = 1.5  # times that at the stop itself, for a hover beside an occupied stop
_SHORTEST_BURST_S = 1e-4


def hover_airtimes_s(scenario: Scenario, spots_m: np.ndarray, sensors: ArrayLike) -> np.ndarray:
    """How long sensors send, each alone, to UAVs at `spots_m`; infinite if a limit forbids it."""
    sensors, radio = np.asarray(sensors), scenario.radio
    sinr = scenario.snr(spots_m, sensors) * radio.margin_factor
    airtimes_s = scenario.data_bits[sensors] / radio.rate_bps(sinr)
    allowed = airtimes_s <= scenario.max_airtimes_s[sensors] * (1 + LIMIT_TOLERANCE / 2)
    return np.where(allowed & (sinr >= radio.min_sinr * 10 ** (-SINR_TOLERANCE_DB / 20)), airtimes_s, np.inf)


class Dispatcher:
    def __init__(
        self,
        scenario: Scenario,
        airspace: Airspace,
        braking: list[Trajectory],
        routes: tuple[Route, ...],
        speed_mps: float,
    ) -> None:
        self._scenario, self._airspace = scenario, airspace
        self._separation_m = _kept_separation_m(
            scenario, np.array([path.positions_m[-1] for path in braking])
        )
        self._traffic = Traffic(scenario.fleet, braking, speed_mps, self._separation_m)
        self._detours = Detours(scenario, airspace, self._separation_m)
        self._stops = [deque(zip(route.sensors, route.stops_m, strict=True)) for route in routes]
        self._lands_after = _landing_order(scenario.ends_m, self._separation_m)
        self._on_air: list[Transmission] = []  # in order of time
        self._next_slot_s = np.zeros(len(routes))
        self._held = np.zeros(len(routes), bool)  # found no way, and nothing has moved near it since
        self._displaced = np.zeros(len(routes), bool)

    def run(self, should_stop: Callable[[], bool]) -> Plan | None:
        scenario, traffic = self._scenario, self._traffic
        forced_landings = 0
        while len(waiting := self._waiting()):
            if should_stop() or forced_landings > 4 * len(scenario.uavs):
                return None
            if len(movable := waiting[~self._held[waiting]]):
                self._held[movable[0]] = not self._advance(movable[0])
            else:
                forced_landings += not any(self._stops)
                if not any(self._make_way(uav, should_stop) for uav in waiting):
                    return None
        paths = tuple(traffic.trajectory(uav) for uav in range(len(scenario.uavs)))
        return Plan(scenario, max(path.duration_s for path in paths), paths, tuple(self._on_air))

    def _waiting(self) -> np.ndarray:
        """The UAVs that may move next, the soonest free first."""
        working = np.array([bool(stops) for stops in self._stops])
        away = working | (np.abs(self._traffic.parked_m - self._scenario.ends_m).max(axis=1) > 1e-5)
        # One that was moved aside would only be in the way again while others still work.
        landing = away & ~(self._lands_after @ away) & ~(self._displaced & working.any())
        uavs = np.flatnonzero(working | landing)
        return uavs[np.argsort(self._traffic.free_s[uavs], kind="stable")]

    def _goal_m(self, uav: int) -> np.ndarray:
        return self._stops[uav][0][1] if self._stops[uav] else self._scenario.ends_m[uav]

    def _advance(self, uav: int) -> bool:
        """Flies to the next stop and listens there, or flies to the end, if there is a way."""
        goal_m, others_m = self._goal_m(uav), self._traffic.others_m(uav)
        if self._stops[uav] and (np.hypot(*(others_m - goal_m).T) < self._separation_m).any():
            goal_m = self._spot_beside(uav, others_m)
        if not self._fly(uav, goal_m):
            return False
        if self._stops[uav]:
            self._listen(uav, self._stops[uav].popleft()[0])
        return True

    def _fly(self, uav: int, goal_m: np.ndarray) -> bool:
        start_m = self._traffic.parked_m[uav].copy()
        path_m = self._detours.find(start_m, goal_m, self._traffic.others_m(uav))
        if path_m is None:
            return False
        self._traffic.fly(uav, path_m)
        held = np.flatnonzero(self._held)
        if len(held):
            goals_m = np.array([self._goal_m(other) for other in held.tolist()])
            off_lane_m = to_legs_m(start_m, self._traffic.parked_m[held], goals_m)
            self._held[held] = off_lane_m > _CROWD * self._separation_m
        return True

    def _spot_beside(self, uav: int, others_m: np.ndarray) -> np.ndarray:
        """A free place to listen from when the stop is taken; the stop itself if there is none."""
        sensor, stop_m = self._stops[uav][0]
        spots_m = self._airspace.nearest_free(self._detours.beside(others_m), self._traffic.parked_m[uav])
        spots_m = spots_m[(distances_m(spots_m, others_m) >= self._separation_m).all(axis=1)]
        airtimes_s = hover_airtimes_s(self._scenario, spots_m, sensor)
        spots_m = spots_m[airtimes_s < _TOLERABLE_AIRTIME * hover_airtimes_s(self._scenario, stop_m, sensor)]
        return spots_m[np.hypot(*(spots_m - stop_m).T).argmin()] if len(spots_m) else stop_m

    def _listen(self, uav: int, sensor: int) -> None:
        """Books the first silence on the band that is long enough."""
        scenario, traffic = self._scenario, self._traffic
        airtime_s = float(hover_airtimes_s(scenario, traffic.parked_m[uav], sensor))
        airtime_s = max(airtime_s * (1 + 1e-7), min(_SHORTEST_BURST_S, scenario.max_airtimes_s[sensor]))
        start_s = float(max(traffic.free_s[uav], self._next_slot_s[uav]))
        index = bisect_right(self._on_air, start_s, key=lambda burst: burst.end_s)
        while index < len(self._on_air) and self._on_air[index].start_s < start_s + airtime_s:
            start_s, index = self._on_air[index].end_s, index + 1
        end_s = start_s + airtime_s
        self._on_air.insert(
            index, Transmission(scenario.sensors[sensor].id, scenario.uavs[uav].id, start_s, end_s)
        )
        traffic.free_s[uav] = end_s
        self._next_slot_s[uav] = math.ceil(end_s / scenario.slot_s) * scenario.slot_s

    def _make_way(self, uav: int, should_stop: Callable[[], bool]) -> bool:
        """Moves aside whoever stands in a UAV's lane, after those who hem them in, and advances it."""
        parked_m, moved = self._traffic.parked_m, set()
        for _ in range(4 * len(parked_m)):
            if self._advance(uav):
                return True
            lane_m = self._detours.lane(parked_m[uav], self._goal_m(uav))
            if lane_m is None or should_stop():
                return False
            off_lane_m = to_path_m(parked_m, lane_m)
            in_lane = [
                other for other in np.flatnonzero(off_lane_m < self._separation_m).tolist() if other != uav
            ]
            nearness_m = distances_m(parked_m, parked_m[in_lane or [uav]]).min(axis=1)
            around = [
                other
                for other in np.argsort(nearness_m).tolist()
                if other not in moved and other not in in_lane
            ]
            mover = next((other for other in in_lane + around if self._step_aside(other, lane_m)), None)
            if mover is None:
                return False
            moved.add(mover)
            self._displaced[mover] = True
        return False

    def _step_aside(self, uav: int, lane_m: np.ndarray) -> bool:
        return any(self._fly(uav, refuge_m) for refuge_m in self._refuges_m(uav, lane_m))

    def _refuges_m(self, uav: int, lane_m: np.ndarray) -> Iterator[np.ndarray]:
        """The nearest places off the lane: those that leave passages to all others first, then any."""
        here_m, others_m = self._traffic.parked_m[uav], self._traffic.others_m(uav)
        rings = (self._separation_m * _REFUGE_RADII[:, None, None] * compass(16)).reshape(-1, 2)
        spots_m = self._airspace.nearest_free(here_m + rings, here_m)
        spots_m = spots_m[to_path_m(spots_m, lane_m) >= 1.05 * self._separation_m]
        for kept_m, room in ((np.vstack([others_m, self._scenario.ends_m]), _PASSAGE), (others_m, 1.05)):
            free_m = spots_m[(distances_m(spots_m, kept_m) >= room * self._separation_m).all(axis=1)]
            # Ever farther apart in the list, since neighbours tend to fail for the same reason.
            yield from (
                free_m[index] for index in 3 ** np.arange(_REFUGES_TRIED + 1) - 1 if index < len(free_m)
            )


def _kept_separation_m(scenario: Scenario, parked_m: np.ndarray) -> float:
    """The planned separation, less the little by which pads may legally fall short of it."""
    planned_m = scenario.fleet.planned_separation_m
    pairs = np.triu_indices(len(parked_m), 1)
    closest_m = min(
        distances_m(pads, pads)[pairs].min(initial=planned_m) for pads in (parked_m, scenario.ends_m)
    )
    return max(max(closest_m, planned_m - POSITION_TOLERANCE_M) - 1e-7, 0.0)


def _landing_order(ends_m: np.ndarray, separation_m: float) -> np.ndarray:
    """[a, b] is true if a lands after b: b's end is hemmed in, and a's is on its way out of the cluster."""
    neighbours = distances_m(ends_m, ends_m) <= _PASSAGE * separation_m
    for _ in range(len(ends_m).bit_length()):
        neighbours = neighbours @ neighbours
    after = np.zeros_like(neighbours)
    far_m = _PASSAGE * separation_m * len(ends_m)
    for inner, (end_m, cluster) in enumerate(zip(ends_m, neighbours, strict=True)):
        outward = end_m - ends_m[cluster].mean(axis=0)
        outward = outward / length if (length := math.hypot(*outward)) > 1e-6 else np.array([1.0, 0.0])
        rays_m = end_m + far_m * np.vstack([outward, compass(16)])
        blocking = to_legs_m(ends_m[:, None], end_m, rays_m) < separation_m
        blocking[inner] = False
        if blocking[cluster].any(axis=0).all():
            ahead = (ends_m - end_m) @ outward > 1e-6
            after[:, inner] = (
                cluster & ahead & (to_legs_m(ends_m, end_m, rays_m[0]) < _PASSAGE * separation_m)
            )
    return after
