"""The follower's tuning, and the velocity command for a vehicle that has no position loop of its own."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

from uav_collect.mission.messages import Vector
from uav_collect.model.validation import Fields
from uav_collect.vehicle.course import Motion
from uav_collect.vehicle.protocol import Setpoint, Telemetry

_INTEGRATE_WITHIN_M = 2.0
_VERTICAL_CATCH_UP_MPS = 1.0
_CLIMB_ACCEL_MPS2 = 1.5
_LEASH_M = 2.0  # how far a climb's reference may lead the vehicle


@dataclass(frozen=True)
class Tuning:
    response_s: float = 0.3  # the vehicle's lag behind a velocity command
    position_gain: float = 1.5  # 1/s
    integral_gain: float = 0.4  # 1/s², against steady wind
    catch_up_mps: float = 3.0  # the most that is added to the plan's velocity to close an error
    max_accel_mps2: float = 10.0  # the most acceleration that is fed forward
    climb_mps: float = 3.0  # these two apply where the route does not set the height
    descent_mps: float = 1.5
    ground_m: float = 0.0  # the pad's up, where the route does not tell
    lift_m: float = 0.0  # how far over the pad it hovers while its route is on the ground
    flare_m: float = 0.0  # how far over the pad it leaves a route that lands, to feel for the ground
    smoothing_s: float = 0.0  # how long it takes to change its acceleration
    max_silence_s: float = 120.0  # with no measured battery: how long it holds for a silent scheduler

    def __post_init__(self) -> None:
        may_be_zero = ("response_s", "integral_gain", "lift_m", "flare_m", "smoothing_s")
        lows = {**dict.fromkeys(may_be_zero, 0.0), "ground_m": -1e4}
        for field in fields(self):
            Fields(self, "").number(field.name, lows.get(field.name, 1e-3), 1e4)


class Controller:
    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self._integral = 0j

    def setpoint(self, telemetry: Telemetry, now: Motion, later: Motion, step_s: float) -> Setpoint:
        """For a reference that moves from `now` to `later` in the coming step."""
        tuning, (east, north, up), velocity = self._tuning, telemetry.position_m, telemetry.velocity_mps
        acceleration = _limited((later.velocity_mps - now.velocity_mps) / step_s, tuning.max_accel_mps2)
        surge = _clipped((later.climb_mps - now.climb_mps) / step_s, tuning.max_accel_mps2)
        command = (later.place_m - now.place_m) / step_s + tuning.response_s * acceleration
        error_m, error_mps = now.place_m - complex(east, north), now.velocity_mps - complex(*velocity[:2])
        climb = (later.up_m - now.up_m) / step_s + tuning.response_s * surge
        climb += _clipped(tuning.position_gain * (now.up_m - up), _VERTICAL_CATCH_UP_MPS)
        return Setpoint(
            _vector(now.place_m, now.up_m),
            _vector(now.velocity_mps, now.climb_mps),
            _vector(acceleration, surge),
            _vector(command + self._correction(error_m, error_mps, step_s), climb),
            True,
        )

    def _correction(self, error_m: complex, error_mps: complex, step_s: float) -> complex:
        tuning = self._tuning
        if abs(error_m) < _INTEGRATE_WITHIN_M:
            self._integral += tuning.integral_gain * error_m * step_s
            self._integral = _limited(self._integral, tuning.catch_up_mps)
        closing = _limited(tuning.position_gain * error_m, tuning.catch_up_mps)
        damping = _limited(2 * tuning.response_s * error_mps, tuning.catch_up_mps)
        return closing + damping + self._integral


def climbing(
    now: Motion, goal_m: float, up_m: float, rates_mps: tuple[float, float], step_s: float
) -> Motion:
    """A step of a reference that goes straight up or down, and waits for the vehicle, which is at `up_m`.

    `rates_mps` are the fastest climb and descent.
    """
    left_m, change = goal_m - now.up_m, _CLIMB_ACCEL_MPS2 * step_s
    if abs(left_m) <= change * step_s and abs(now.climb_mps) <= 2 * change:
        return Motion(now.place_m, goal_m)
    room_m = min(abs(left_m), max(_LEASH_M + math.copysign(1, left_m) * (up_m - now.up_m), 0.0) * 2)
    speed = (
        math.sqrt(2 * _CLIMB_ACCEL_MPS2 * room_m + change**2) - change
    )  # from which it can stop in the room
    wanted = min(max(math.copysign(speed, left_m), -rates_mps[1]), rates_mps[0])
    climb = now.climb_mps + _clipped(wanted - now.climb_mps, change)
    return Motion(now.place_m, now.up_m + (now.climb_mps + climb) / 2 * step_s, 0j, climb)


def stopping_up_m(motion: Motion) -> float:
    return motion.up_m + motion.climb_mps * abs(motion.climb_mps) / (2 * _CLIMB_ACCEL_MPS2)


def _limited(vector: complex, most: float) -> complex:
    size = abs(vector)
    return vector if size <= most else vector * (most / size)


def _clipped(value: float, most: float) -> float:
    return min(max(value, -most), most)


def _vector(level: complex, up: float) -> Vector:
    return level.real, level.imag, up
