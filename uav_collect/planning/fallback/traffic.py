"""Books stop-and-go flights so that the UAVs keep apart.

Every booked flight ends in a hover that could last for ever. A new one goes around those last
positions and waits until the flights booked before it are out of its way, which in the end they are.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from uav_collect.model.trajectory import Trajectory
from uav_collect.model.vehicle import Fleet
from uav_collect.planning._timetable import Timetable

Waypoint = tuple[float, ...]  # time, then position, velocity and acceleration, each east and north

_SHORTEST_LEG_M = 1e-6
_SHORTEST_LEG_S = 1e-4


class Traffic:
    def __init__(
        self, fleet: Fleet, braking: list[Trajectory], speed_mps: float, separation_m: float
    ) -> None:
        self._speed_mps, self._accel_mps2 = speed_mps, fleet.max_accel_mps2
        self._wait_s = separation_m / speed_mps / 2
        self.parked_m = np.array([path.positions_m[-1] for path in braking])  # (uavs, 2)
        self.free_s = np.array([path.duration_s * path.velocities_mps.any() for path in braking])  # (uavs,)
        self._timetable = Timetable(len(braking), separation_m)
        for uav, path in enumerate(braking):
            rows = np.c_[path.times_s, path.positions_m, path.velocities_mps, path.accelerations_mps2]
            self._timetable.extend(uav, rows[: None if self.free_s[uav] else 1].tolist(), 0.0)

    def others_m(self, uav: int) -> np.ndarray:
        return np.concatenate([self.parked_m[:uav], self.parked_m[uav + 1 :]])

    def fly(self, uav: int, path_m: np.ndarray) -> None:
        """Books `path_m`, (points, 2), which must keep clear of `others_m(uav)`."""
        flight = self._stop_and_go(path_m)
        if len(flight) > 1:
            leaves_s = self._timetable.departure_s(flight, self.free_s[uav], self._wait_s)
            self._timetable.extend(uav, flight, leaves_s)
            self.parked_m[uav], self.free_s[uav] = path_m[-1], leaves_s + flight[-1][0]

    def trajectory(self, uav: int) -> Trajectory:
        """The whole flight, with the hover until the UAV is free."""
        self._timetable.extend(
            uav, [(0, *self.parked_m[uav], 0, 0, 0, 0)], max(self.free_s[uav], _SHORTEST_LEG_S)
        )
        rows = np.array(self._timetable.waypoints(uav))
        return Trajectory(rows[:, 0], rows[:, 1:3], rows[:, 3:5], rows[:, 5:])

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
