"""The least times and greatest distances under a speed limit and an acceleration limit."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from uav_collect.planning.bound.slack import LIMIT_SLACK, POSITION_SLACK_M, TIME_SLACK_S, VELOCITY_SLACK_MPS

_UNLIMITED_MPS2 = 1e30  # stands in for no limit; the slack on times is worth far more


class Kinematics:
    """Of each UAV along one axis, with the limits eased. Arguments broadcast against (uavs,)."""

    def __init__(self, speeds_mps: Iterable[float], accels_mps2: Iterable[float | None]) -> None:
        self.speed_mps = np.array([*speeds_mps]) * (1 + LIMIT_SLACK)
        self.accel_mps2 = np.array([accel or _UNLIMITED_MPS2 for accel in accels_mps2]) * (1 + LIMIT_SLACK)

    def reach_m(self, time_s: ArrayLike, speed_mps: ArrayLike = 0.0) -> np.ndarray:
        """How far a UAV gets from `speed_mps`; with time reversed, how far from where it comes to rest."""
        time = np.maximum(time_s, 0) + TIME_SLACK_S
        gain = self._speed_to_gain(speed_mps)
        ramp = np.minimum(time, gain / self.accel_mps2)
        return self.speed_mps * time - (gain * ramp - self.accel_mps2 * ramp**2 / 2) + POSITION_SLACK_M

    def reach_time_s(self, distance_m: ArrayLike, speed_mps: ArrayLike = 0.0) -> np.ndarray:
        """The inverse of `reach_m`."""
        distance = np.maximum(np.asarray(distance_m, float) - POSITION_SLACK_M, 0)
        first = self.speed_mps - self._speed_to_gain(speed_mps)
        ramp = np.minimum(distance, (self.speed_mps**2 - first**2) / (2 * self.accel_mps2))
        last = np.sqrt(first**2 + 2 * self.accel_mps2 * ramp)
        return np.maximum(2 * ramp / (first + last) + (distance - ramp) / self.speed_mps - TIME_SLACK_S, 0)

    def flight_time_s(self, length_m: ArrayLike, speed_mps: ArrayLike = 0.0) -> np.ndarray:
        """The least time to fly at least `length_m` from `speed_mps` to rest."""
        length = np.maximum(np.asarray(length_m, float) - 2 * POSITION_SLACK_M, 0)
        # Such a flight is the tail of one from rest to rest, whose halves mirror each other.
        accel, first = self.accel_mps2, self.speed_mps - self._speed_to_gain(speed_mps)
        whole = length + first**2 / (2 * accel)
        peak = np.minimum(np.sqrt(whole * accel), self.speed_mps)
        time = np.maximum(whole / peak + (peak - first) / accel, np.asarray(speed_mps) / accel)
        return np.maximum(time - 2 * VELOCITY_SLACK_MPS / accel - 2 * TIME_SLACK_S, 0)

    def flight_length_m(self, time_s: ArrayLike, speed_mps: ArrayLike = 0.0) -> np.ndarray:
        """The inverse of `flight_time_s`: no flight of this time is longer."""
        accel, first = self.accel_mps2, self.speed_mps - self._speed_to_gain(speed_mps)
        whole_s = np.maximum(time_s, 0) + (first + 2 * VELOCITY_SLACK_MPS) / accel + 2 * TIME_SLACK_S
        peak = np.minimum(accel * whole_s / 2, self.speed_mps)
        return np.maximum(peak * (whole_s - peak / accel) - first**2 / (2 * accel), 0) + 2 * POSITION_SLACK_M

    def _speed_to_gain(self, speed_mps: ArrayLike) -> np.ndarray:
        return np.maximum(self.speed_mps - np.asarray(speed_mps, float) - VELOCITY_SLACK_MPS, 0)
