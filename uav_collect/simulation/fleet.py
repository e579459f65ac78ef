"""Simulated multirotors, each flown by a real `Follower`, in wind."""

from __future__ import annotations

import math

import numpy as np

from uav_collect.mission.messages import FleetCommand, Route, UavReport
from uav_collect.mission.separation import least_separation_m
from uav_collect.model.errors import InputError
from uav_collect.model.scenario import Scenario
from uav_collect.model.validation import number
from uav_collect.vehicle.follower import Follower, Tuning

STEP_S = 0.1
RESPONSE_S = 0.25  # lag behind the velocity command; the follower is not told
DRAG_PER_S = 0.3  # deceleration for each m/s of airspeed
THRUST_RESERVE = 1.5  # times the fleet's acceleration limit, left at top speed in still air
GUST_SHARE = 0.3  # standard deviation of each level component, over the mean wind
GUST_S = 3.0  # correlation time
FALL_MPS = 3.0  # a failed UAV's descent
_SAMPLES_KEPT = 100


class SimulatedFleet:
    """A scenario with no acceleration limit gets UAVs with none, and with no lag; wind still carries them."""

    def __init__(
        self,
        scenario: Scenario,
        now_s: float,
        *,
        wind_mps: float = 0.0,
        seed: int = 0,
        airborne: bool = False,
    ) -> None:
        fleet, count = scenario.fleet, len(scenario.uavs)
        self._scenario, self._now_s = scenario, now_s
        self._accel_mps2 = fleet.max_accel_mps2
        tuning = None if self._accel_mps2 else Tuning(response_s=0.0)
        self._followers = [Follower(uav.id, tuning) for uav in scenario.uavs]
        self.positions_m = np.c_[
            scenario.starts_m, np.full(count, fleet.level_altitude_m if airborne else 0.0)
        ]
        self.velocities_mps = np.zeros((count, 3))
        self._commands_mps = np.zeros((count, 3))
        self._failed = np.zeros(count, bool)
        self._motors_on = np.full(count, airborne)
        self._random = np.random.default_rng([seed, 1])
        self._wind_mps = number(wind_mps, "wind_mps", 0, 100)
        heading = self._random.uniform(0, 2 * math.pi)
        self._mean_wind_mps = self._wind_mps * np.array([math.cos(heading), math.sin(heading)])
        self._gusts = self._random.standard_normal((count, 2))
        self._samples_m = [self.positions_m]
        self._min_separation_m = math.inf

    def receive(self, message: Route | FleetCommand, now_s: float, uav_id: str | None = None) -> None:
        """Gives `message` to every UAV, or only to the one named."""
        followers = [self._followers[self._index(uav_id)]] if uav_id else self._followers
        for follower in followers:
            follower.receive(message, now_s)

    def fail(self, uav_id: str) -> None:
        """The UAV goes silent, stops, and lands where it is."""
        self._failed[self._index(uav_id)] = True

    def _index(self, uav_id: str) -> int:
        if uav_id not in self._scenario.uav_index:
            raise InputError(f"there is no UAV {uav_id!r:.60}", "fail")
        return self._scenario.uav_index[uav_id]

    def step(self, now_s: float) -> list[UavReport]:
        """Flies on to `now_s`, and returns the report of each UAV that has not failed."""
        if now_s <= self._now_s:
            return []
        count = math.ceil((now_s - self._now_s) / STEP_S - 1e-6) or 1
        step_s = (now_s - self._now_s) / count
        for left in reversed(range(count)):
            self._fly(step_s)
            self._steer(now_s - left * step_s)
        self._now_s = now_s
        alive = (
            follower for follower, failed in zip(self._followers, self._failed, strict=True) if not failed
        )
        return [report for follower in alive if (report := follower.report())]

    @property
    def min_separation_m(self) -> float:
        """The least distance in three dimensions so far, failed UAVs included. Infinite for one UAV."""
        if len(self._samples_m) > 1:
            least = least_separation_m(np.array(self._samples_m))
            self._min_separation_m, self._samples_m = min(self._min_separation_m, least), self._samples_m[-1:]
        return self._min_separation_m

    def _steer(self, now_s: float) -> None:
        states = zip(self._followers, self.positions_m.tolist(), self.velocities_mps.tolist(), strict=True)
        for index, (follower, (east, north, up), velocity) in enumerate(states):
            if self._failed[index]:
                self._commands_mps[index], self._motors_on[index] = (0.0, 0.0, -FALL_MPS), up > 0
            else:
                setpoint = follower.step(now_s, (east, north, up), (velocity[0], velocity[1], velocity[2]))
                self._commands_mps[index], self._motors_on[index] = setpoint.command_mps, setpoint.motors_on

    def _fly(self, step_s: float) -> None:
        wind, velocity = self._blow(step_s), self.velocities_mps
        # The autopilot's velocity loop is proportional, so the wind's drag leaves it an offset.
        steady = self._commands_mps + DRAG_PER_S * RESPONSE_S * wind
        if self._accel_mps2 is None:
            after = mean = steady
        else:
            settled = 1 - math.exp(-step_s / RESPONSE_S)
            drag = DRAG_PER_S * (wind - velocity)
            thrust = (steady - velocity) * (settled / step_s) - drag
            most = DRAG_PER_S * self._scenario.fleet.max_speed_mps + THRUST_RESERVE * self._accel_mps2
            thrust[:, :2] *= most / np.maximum(np.hypot(thrust[:, :1], thrust[:, 1:2]), most)
            after = velocity + (thrust + drag) * step_s
            mean = (velocity + after) / 2
        positions = self.positions_m + mean * step_s * self._motors_on[:, None]
        positions[:, 2] = np.maximum(positions[:, 2], 0.0) * self._motors_on
        self.positions_m, self.velocities_mps = positions, after * (positions[:, 2:] > 0)
        self._samples_m.append(positions)
        if len(self._samples_m) > _SAMPLES_KEPT:
            self._min_separation_m = self.min_separation_m

    def _blow(self, step_s: float) -> np.ndarray:
        """(uavs, 3) the wind at each UAV."""
        wind = np.zeros(self.positions_m.shape)
        if self._wind_mps:
            memory = math.exp(-step_s / GUST_S)
            fresh = self._random.standard_normal(self._gusts.shape)
            self._gusts = memory * self._gusts + math.sqrt(1 - memory**2) * fresh
            wind[:, :2] = self._mean_wind_mps + GUST_SHARE * self._wind_mps * self._gusts
        return wind
