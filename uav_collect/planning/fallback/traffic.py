"""Books stop-and-go flights so that the UAVs keep apart.

Every booked flight ends in a hover that could last for ever. A new one goes around those last
positions and waits until the flights booked before it are out of its way, which in the end they are.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from itertools import pairwise

import numpy as np

from uav_collect.model.clearance import closest_approach
from uav_collect.model.scenario import Fleet
from uav_collect.model.trajectory import Trajectory
from uav_collect.planning.fallback.geometry import legs_near

Waypoint = tuple[float, ...]  # time, then position, velocity and acceleration, each east and north

_SHORTEST_LEG_M = 1e-6
_SHORTEST_LEG_S = 1e-4
_CHORD_M = 0.1  # how closely straight legs follow a braking curve
_PATIENCE = 0.15  # each further wait is this share of the wait so far


class Traffic:
    def __init__(
        self, fleet: Fleet, braking: list[Trajectory], speed_mps: float, separation_m: float
    ) -> None:
        self._speed_mps, self._accel_mps2 = speed_mps, fleet.max_accel_mps2
        self._separation_m = separation_m
        self._wait_s = (
            max(separation_m / speed_mps, math.sqrt(separation_m / (self._accel_mps2 or math.inf))) / 2
        )
        self.parked_m = np.array([path.positions_m[-1] for path in braking])  # (uavs, 2)
        self.free_s = np.array([path.duration_s * path.velocities_mps.any() for path in braking])  # (uavs,)
        self._waypoints: list[list[Waypoint]] = []
        self._legs = np.empty((0, 6))  # begin, end, the UAV, and when its flight is over
        for uav, path in enumerate(braking):
            rows = np.c_[path.times_s, path.positions_m, path.velocities_mps, path.accelerations_mps2]
            self._waypoints.append([tuple(row) for row in rows[: None if self.free_s[uav] else 1].tolist()])
            self._note_legs(uav, path.position_at(path.chord_times(_CHORD_M)))

    def others_m(self, uav: int) -> np.ndarray:
        return np.concatenate([self.parked_m[:uav], self.parked_m[uav + 1 :]])

    def fly(self, uav: int, path_m: np.ndarray) -> None:
        """Books `path_m`, (points, 2), which must keep clear of `others_m(uav)`."""
        flight = self._stop_and_go(path_m)
        if len(flight) > 1:
            leaves_s = self._departure_s(uav, flight, path_m)
            self._extend(uav, [(leaves_s + time_s, *state) for time_s, *state in flight])
            self.parked_m[uav], self.free_s[uav] = path_m[-1], leaves_s + flight[-1][0]
            self._note_legs(uav, path_m)

    def trajectory(self, uav: int) -> Trajectory:
        """The whole flight, with the hover until the UAV is free."""
        self._extend(uav, [(max(self.free_s[uav], _SHORTEST_LEG_S), *self.parked_m[uav], 0, 0, 0, 0)])
        return _trajectory(self._waypoints[uav])

    def _extend(self, uav: int, waypoints: list[Waypoint]) -> None:
        for waypoint in waypoints:
            if waypoint[0] <= self._waypoints[uav][-1][0]:
                self._waypoints[uav].pop()
            self._waypoints[uav].append(waypoint)

    def _note_legs(self, uav: int, path_m: np.ndarray) -> None:
        rows = [(*begin, *end, uav, self.free_s[uav]) for begin, end in pairwise(path_m.tolist())]
        self._legs = np.concatenate([self._legs, rows])

    def _stop_and_go(self, path_m: np.ndarray) -> list[Waypoint]:
        flight: list[Waypoint] = []
        time_s, accel = 0.0, self._accel_mps2
        for (x, y), (next_x, next_y) in pairwise(path_m.tolist()):
            if (length := math.hypot(next_x - x, next_y - y)) < _SHORTEST_LEG_M:
                continue
            peak = min(self._speed_mps, length / _SHORTEST_LEG_S, math.sqrt(length * (accel or math.inf)))
            ramp_s = peak / (accel or math.inf)
            ramp_m, cruise_s = peak * ramp_s / 2, max(length / peak - ramp_s, 0)
            east, north = (next_x - x) / length, (next_y - y) / length
            phases = [
                (ramp_s, 0, 0, accel),
                (cruise_s, ramp_m, peak, 0),
                (ramp_s, length - ramp_m, peak, -(accel or 0)),
            ]
            for span_s, done, speed, push in phases:
                if time_s + span_s > time_s:
                    flight.append(
                        (
                            time_s,
                            x + done * east,
                            y + done * north,
                            speed * east,
                            speed * north,
                            push * east,
                            push * north,
                        )
                    )
                    time_s += span_s
        return [*flight, (time_s, *path_m[-1], 0, 0, 0, 0)]

    def _departure_s(self, uav: int, flight: list[Waypoint], path_m: np.ndarray) -> float:
        ready_s = float(self.free_s[uav])
        legs = self._legs[self._legs[:, 5] > ready_s]
        if not (self._separation_m > 0 and len(legs)):
            return ready_s
        legs = legs[legs_near(legs[:, :2], legs[:, 2:4], path_m, self._separation_m + _CHORD_M)]
        rivals = [self._from(int(other), ready_s) for other in np.unique(legs[:, 4])]
        rows, leaves_s, clear_s = np.array(flight), ready_s, float(legs[:, 5].max(initial=ready_s))
        while leaves_s < clear_s:
            mine = Trajectory(rows[:, 0] + leaves_s, rows[:, 1:3], rows[:, 3:5], rows[:, 5:])
            for index, rival in enumerate(rivals):
                distance_m, when_s = closest_approach(mine, rival)
                if distance_m < self._separation_m:
                    rivals.insert(0, rivals.pop(index))  # the likeliest to be in the way again
                    leaves_s += max(when_s - mine.duration_s, 0) + max(
                        self._wait_s, _PATIENCE * (leaves_s - ready_s)
                    )
                    break
            else:
                return leaves_s
        return clear_s

    def _from(self, uav: int, time_s: float) -> Trajectory:
        """A UAV's booked flight from `time_s` on, which is before its last waypoint."""
        waypoints = self._waypoints[uav]
        first = bisect_right(waypoints, time_s, key=lambda waypoint: waypoint[0]) - 1
        position, velocity, acceleration = _trajectory(waypoints[first : first + 2]).state_at(time_s)
        return _trajectory([(time_s, *position, *velocity, *acceleration), *waypoints[first + 1 :]])


def _trajectory(waypoints: list[Waypoint]) -> Trajectory:
    rows = np.array(waypoints)
    return Trajectory(rows[:, 0], rows[:, 1:3], rows[:, 3:5], rows[:, 5:])
