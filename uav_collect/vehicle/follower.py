"""One UAV's path following: take off, follow the fleet's clock, brake and hold, land."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

from uav_collect.mission.clock import Clock, clock_at, steered
from uav_collect.mission.messages import FleetCommand, Route, UavReport, UavState, Vector
from uav_collect.mission.reference import Reference
from uav_collect.model.validation import Fields

_ROUTES_KEPT = 4
_IN_STEP = 0.02  # in seconds of plan time, and in rate
_CATCH_UP_RATE = 1.05
_AT_ALTITUDE_M = 0.5
_TOUCHDOWN_M = 0.1
_TOUCHDOWN_MPS = 0.3
_STALLED_S = 2.0  # a descent that goes nowhere for this long has met the ground
_INTEGRATE_WITHIN_M = 2.0


@dataclass(frozen=True)
class Tuning:
    response_s: float = 0.3  # the vehicle's lag behind a velocity command
    position_gain: float = 1.5  # 1/s
    integral_gain: float = 0.4  # 1/s², against steady wind
    catch_up_mps: float = 3.0  # the most that is added to the plan's velocity to close an error
    max_accel_mps2: float = 10.0  # the most acceleration that is fed forward
    climb_mps: float = 3.0
    descent_mps: float = 1.5
    ground_m: float = 0.0  # the pad's height in the map frame

    def __post_init__(self) -> None:
        lows = {"response_s": 0.0, "integral_gain": 0.0, "ground_m": -1e4}
        for field in fields(self):
            Fields(self, "").number(field.name, lows.get(field.name, 1e-3), 1e4)


@dataclass(frozen=True)
class Setpoint:
    """In the map frame. A vehicle takes either the first three, or `command_mps` alone."""

    position_m: Vector
    velocity_mps: Vector
    acceleration_mps2: Vector
    command_mps: Vector  # with feedback and the vehicle's lag allowed for
    motors_on: bool


class Follower:
    """Level vectors are complex numbers here: east + north j."""

    def __init__(self, uav_id: str, tuning: Tuning | None = None) -> None:
        self.uav_id, self._tuning = uav_id, tuning or Tuning()
        self.state = UavState.LANDED
        self._routes: dict[tuple[str, str], Route] = {}  # by mission and plan
        self._references: dict[str, Reference] = {}  # by plan
        self._command: FleetCommand | None = None
        self._clocks: tuple[Clock, ...] = ()  # they always end in a stop, at the command's expiry
        self._own_clock: Clock | None = None  # only while out of step with the fleet
        self._odometry: tuple[float, Vector, Vector] | None = None
        self._anchor, self._height_m = 0j, 0.0  # where it stays when it follows no path
        self._plan_id, self._plan_time_s = "", 0.0
        self._integral = 0j
        self._stalled_s = 0.0

    def receive(self, message: Route | FleetCommand, now_s: float) -> None:
        if isinstance(message, Route):
            if message.uav == self.uav_id:
                self._keep(message)
        elif now_s < message.expires_s and (not self._command or message.sent_s > self._command.sent_s):
            self._obey(message, now_s)

    def _keep(self, route: Route) -> None:
        self._routes[route.mission_id, route.plan_id] = route
        self._references[route.plan_id] = Reference(route.trajectory)
        for key in [key for key in self._routes if key[1] != self._plan_id][:-_ROUTES_KEPT]:
            del self._routes[key]
        self._references = {plan_id: self._references[plan_id] for _, plan_id in self._routes}

    def _obey(self, command: FleetCommand, now_s: float) -> None:
        if self._command and command.mission_id != self._command.mission_id:
            self._clocks, self._own_clock = (), None
        self._command = command
        if self.uav_id not in command.flying or not command.clocks:
            return
        before = self._own_clock or (clock_at(self._clocks, now_s) if self._clocks else None)
        self._clocks = steered(command.clocks, command.expires_s, 0.0)
        after = clock_at(self._clocks, now_s)
        if before and not self._own_clock and before != after and before.plan_id == after.plan_id:
            (was, was_rate), (due, due_rate) = before.read(now_s), after.read(now_s)
            if max(abs(was - due), abs(was_rate - due_rate)) > _IN_STEP:
                self._own_clock = Clock(after.plan_id, now_s, was, was_rate, was_rate, after.ramp_s)

    def step(self, now_s: float, position_m: Vector, velocity_mps: Vector) -> Setpoint:
        """Takes odometry in the map frame. The command is meant to last as long as the last step did."""
        here, height = complex(*position_m[:2]), position_m[2]
        if self._odometry is None:
            self._anchor, self._height_m = here, height
            if height > self._tuning.ground_m + 1:  # started in the air
                self.state = UavState.HOLDING
        step_s = min(max(now_s - self._odometry[0], 0.005), 0.25) if self._odometry else 0.1
        self._odometry = now_s, position_m, velocity_mps
        route = self._route(clock_at(self._clocks, now_s)) if self._clocks else None
        self._change_state(now_s, here, height, route)
        if self.state is UavState.LANDING:
            self._stalled_s = self._stalled_s + step_s if abs(velocity_mps[2]) < 0.05 else 0.0
            if height <= self._tuning.ground_m + _TOUCHDOWN_M or self._stalled_s > _STALLED_S:
                self.state = UavState.LANDED
        if self.state is UavState.LANDED:
            self._anchor, self._height_m, self._integral = here, height, 0j
            return Setpoint(position_m, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), False)
        target, velocity, mean_velocity, acceleration = self._anchor, 0j, 0j, 0j
        at_altitude = route is not None and abs(self._height_m - route.altitude_m) < 1e-9
        if route and at_altitude and self.state in (UavState.FLYING, UavState.HOLDING):
            target, velocity, mean_velocity, acceleration = self._reference(route, now_s, step_s)
            self._anchor = target
        command = mean_velocity + self._tuning.response_s * acceleration
        command += self._correction(target - here, velocity - complex(*velocity_mps[:2]), step_s)
        climb = self._climb_mps(height)
        return Setpoint(
            _vector(target, height + climb / self._tuning.position_gain),
            _vector(velocity, 0.0),
            _vector(acceleration, 0.0),
            _vector(command, climb),
            True,
        )

    def report(self) -> UavReport | None:
        """None before the first odometry."""
        if self._odometry is None:
            return None
        stamp_s, position_m, velocity_mps = self._odometry
        mission = self._command.mission_id if self._command else ""
        held = tuple(plan for of_mission, plan in self._routes if of_mission == mission)
        expires_s = self._command.expires_s if self._command else 0.0
        return UavReport(
            mission,
            self._plan_id,
            self.uav_id,
            stamp_s,
            self.state,
            position_m,
            velocity_mps,
            self._plan_time_s,
            held,
            expires_s,
        )

    def _route(self, clock: Clock) -> Route | None:
        return self._routes.get((self._command.mission_id, clock.plan_id)) if self._command else None

    def _change_state(self, now_s: float, here: complex, height_m: float, route: Route | None) -> None:
        command, state = self._command, self.state
        if command is None:
            return
        if self.uav_id in command.landing:
            if state not in (UavState.LANDED, UavState.LANDING):
                self.state, self._stalled_s = UavState.LANDING, 0.0
                self._anchor = self._anchor if abs(self._anchor - here) < _INTEGRATE_WITHIN_M else here
                self._clocks, self._own_clock = (), None
        elif route and self.uav_id in command.flying and now_s < command.expires_s:
            if state is not UavState.FLYING:
                arrived = abs(height_m - route.altitude_m) < _AT_ALTITUDE_M
                self.state = UavState.FLYING if arrived else UavState.TAKING_OFF
                if state is UavState.HOLDING and self._height_m == route.altitude_m:
                    self.state = UavState.FLYING
            self._height_m = route.altitude_m
        elif state in (UavState.FLYING, UavState.TAKING_OFF):
            self.state = UavState.HOLDING
            if state is UavState.TAKING_OFF:
                self._height_m = height_m

    def _reference(self, route: Route, now_s: float, step_s: float) -> tuple[complex, ...]:
        """Position and velocity now, then mean velocity and acceleration over the coming step."""
        clock = clock_at(self._clocks, now_s)
        clock = self._catch_up(clock, now_s) or clock
        later = clock if self._own_clock else clock_at(self._clocks, now_s + step_s)
        (first, first_rate), (last, last_rate) = clock.read(now_s), later.read(now_s + step_s)
        self._plan_id, self._plan_time_s = route.plan_id, first
        begin, velocity = self._references[route.plan_id].at(first)
        if not self._route(later):
            return begin, 0j, 0j, 0j
        end, last_velocity = self._references[later.plan_id].at(last)
        acceleration = (last_velocity * last_rate - velocity * first_rate) / step_s
        mean_velocity = (end - begin) / step_s
        return (
            begin,
            velocity * first_rate,
            mean_velocity,
            _limited(acceleration, self._tuning.max_accel_mps2),
        )

    def _catch_up(self, fleet: Clock, now_s: float) -> Clock | None:
        """Brings its own clock back to the fleet's, so that it returns along its path and never jumps."""
        own, self._own_clock = self._own_clock, None
        if own and own.plan_id == fleet.plan_id:
            (time_s, rate), (due_s, due_rate) = own.read(now_s), fleet.read(now_s)
            gap_s = due_s - time_s
            if max(abs(gap_s), abs(due_rate - rate)) > _IN_STEP / 2:
                closing = min(abs(gap_s), math.sqrt(abs(gap_s) / max(fleet.ramp_s, 1e-3)))
                target = min(max(due_rate + math.copysign(closing, gap_s), 0.0), _CATCH_UP_RATE)
                self._own_clock = Clock(fleet.plan_id, now_s, time_s, rate, target, fleet.ramp_s)
        return self._own_clock

    def _correction(self, error_m: complex, error_mps: complex, step_s: float) -> complex:
        tuning = self._tuning
        if abs(error_m) < _INTEGRATE_WITHIN_M:
            self._integral += tuning.integral_gain * error_m * step_s
            self._integral = _limited(self._integral, tuning.catch_up_mps)
        closing = _limited(tuning.position_gain * error_m, tuning.catch_up_mps)
        damping = _limited(2 * tuning.response_s * error_mps, tuning.catch_up_mps)
        return closing + damping + self._integral

    def _climb_mps(self, height_m: float) -> float:
        tuning = self._tuning
        if self.state is UavState.LANDING:
            return -min(max((height_m - tuning.ground_m) / 2, _TOUCHDOWN_MPS), tuning.descent_mps)
        wanted = tuning.position_gain * (self._height_m - height_m)
        return min(max(wanted, -tuning.descent_mps), tuning.climb_mps)


def _limited(vector: complex, most: float) -> complex:
    size = abs(vector)
    return vector if size <= most else vector * (most / size)


def _vector(level: complex, up: float) -> Vector:
    return level.real, level.imag, up
