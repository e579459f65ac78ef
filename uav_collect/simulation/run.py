"""A whole mission in one process: the real scheduler and followers, with all else simulated."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from uav_collect.mission.journal.storage import Journal
from uav_collect.mission.messages import Outbox, Phase, ReplanRequest, TransmitCommand, UavReport, UavState
from uav_collect.mission.record import MissionRecord
from uav_collect.mission.supervisor.scheduler import Scheduler
from uav_collect.model.errors import InputError, UavCollectError
from uav_collect.model.plan import Plan
from uav_collect.model.scenario import Scenario
from uav_collect.model.validation import number
from uav_collect.planning.solve import solve
from uav_collect.simulation.air import MAX_SHADOWING_DB
from uav_collect.simulation.channel import Channel
from uav_collect.simulation.crew import SimulatedCrew
from uav_collect.simulation.fleet import MAX_POSITION_ERROR_M, STEP_S, SimulatedFleet
from uav_collect.simulation.open_loop import OpenLoop
from uav_collect.simulation.sensors import SimulatedSensors

_CREW_STEPS = 5  # between looks at the status, which a node publishes as often
_POSITION_ERROR_M = 0.4
_EFFORT = 0.25  # a fixed effort keeps runs repeatable


@dataclass(frozen=True)
class Conditions:
    """What goes wrong. By default, nothing."""

    wind_mps: float = 0.0
    rician_k_db: float | None = None
    loss: float = 0.0  # the share of control messages that are dropped
    delay_s: float = 0.0  # their mean delay
    failures: Mapping[str, float] = field(default_factory=dict)  # UAV id to seconds after the plan's start
    dead_sensors: tuple[str, ...] = ()
    power_error: float = 0.0  # the share that each aircraft draws over its power model
    swap_delay_s: float = 0.0  # how much longer than `swap_s` each change of battery takes
    shadowing_db: float = 0.0  # the deviation of every path's gain from place to place
    position_error_m: float | None = None  # its deviation on each axis; None leaves it to the weather

    @property
    def position_deviation_m(self) -> float:
        """Unless it is given, the error in position comes with any wind, fading or shadowing."""
        if self.position_error_m is not None:
            return self.position_error_m
        is_calm = not self.wind_mps and self.rician_k_db is None and not self.shadowing_db
        return 0.0 if is_calm else _POSITION_ERROR_M

    def check(self, scenario: Scenario, seed: int) -> None:
        if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed < 0:
            raise InputError(f"must be a whole number from 0 up, not {seed!r:.60}", "seed")
        number(self.wind_mps, "wind_mps", 0, 100)
        number(self.loss, "loss", 0, 1)
        number(self.delay_s, "delay_s", 0, 60)
        number(self.power_error, "power_error", -0.9, 10)
        number(self.swap_delay_s, "swap_delay_s", 0, 1e9)
        number(self.shadowing_db, "shadowing_db", 0, MAX_SHADOWING_DB)
        number(self.position_deviation_m, "position_error_m", 0, MAX_POSITION_ERROR_M)
        if self.rician_k_db is not None:
            number(self.rician_k_db, "rician_k_db", -100, 100)
        for name, kind, ids, known in (
            ("failures", "UAV", self.failures, scenario.uav_index),
            ("dead_sensors", "sensor", self.dead_sensors, scenario.sensor_index),
        ):
            for unknown in (each for each in ids if each not in known):
                some = ", ".join(list(known)[:6]) + (", ..." if len(known) > 6 else "")
                raise InputError(f"the plan has no {kind} {unknown!r:.60}; it has {some}", name)
        for time_s in self.failures.values():
            number(time_s, "failures", 0, 1e9)


def simulate(
    plan: Plan, conditions: Conditions | None = None, *, seed: int = 0, open_loop: bool = False
) -> MissionRecord:
    """Flies a valid plan. The same seed gives the same record.

    With `open_loop`, the fleet flies the plan and its bursts on time, whatever happens.
    """
    return Simulation(plan, conditions, seed=seed, open_loop=open_loop).run()


def _replan(scenario: Scenario) -> Plan:
    return solve(scenario, effort=_EFFORT)


class Simulation:
    """Between steps, a caller may command or replace `scheduler`, and change the other public parts."""

    def __init__(
        self,
        plan: Plan,
        conditions: Conditions | None = None,
        *,
        seed: int = 0,
        open_loop: bool = False,
        airborne: bool = True,
        journal: Journal | None = None,
    ) -> None:
        self._plan, self._conditions = plan, conditions or Conditions()
        scenario, conditions = plan.scenario, self._conditions
        conditions.check(scenario, seed)
        self._steps, self._began = 0, False
        mission_id = f"simulation-{seed}"
        self.scheduler = (
            OpenLoop(plan, mission_id, 0.0)
            if open_loop
            else Scheduler(plan, mission_id, 0.0, journal=journal)
        )
        self.fleet = SimulatedFleet(
            scenario,
            0.0,
            wind_mps=conditions.wind_mps,
            seed=seed,
            airborne=airborne,
            power_error=conditions.power_error,
            position_error_m=conditions.position_deviation_m,
        )
        self.fleet.draws_power = not airborne  # until the plan begins
        self.crew: SimulatedCrew | None = SimulatedCrew(
            scenario, self.fleet.swap_battery, conditions.swap_delay_s
        )
        self.sensors = SimulatedSensors(
            scenario,
            0.0,
            rician_k_db=conditions.rician_k_db,
            shadowing_db=conditions.shadowing_db,
            dead=conditions.dead_sensors,
            seed=seed,
        )
        self.planner: Callable[[Scenario], Plan] | None = _replan  # None: it is down
        self.cut_off: set[str] = set()  # UAVs and sensors that neither hear nor are heard
        self._down = Channel(conditions.loss, conditions.delay_s, 2 * int(seed))
        self._up = Channel(conditions.loss, conditions.delay_s, 2 * int(seed) + 1)
        self._answer: tuple[float, ReplanRequest] | None = None
        self._failures = dict(conditions.failures)

    @property
    def now_s(self) -> float:
        return self._steps * STEP_S

    @property
    def elapsed_s(self) -> float:
        """Since the plan began; minus infinity until that is settled."""
        return -math.inf if self.scheduler.began_s is None else self.now_s - self.scheduler.began_s

    def run(self) -> MissionRecord:
        """Flies to the plan's end. Bits, separation and batteries are the truth, not reports."""
        while self.scheduler.phase < Phase.LANDING:
            self.step()
        record, scenario = self.scheduler.record(), self._plan.scenario
        shares = (self.sensors.delivered_bits / scenario.data_bits).tolist()
        delivered = dict(zip(scenario.sensor_index, shares, strict=True))
        least_m = self.fleet.min_separation_m
        batteries = {
            uav.id: share if math.isfinite(vehicle.battery_j) else None
            for uav, vehicle, share in zip(
                scenario.uavs, scenario.vehicles, self.fleet.least_battery_shares.tolist(), strict=True
            )
        }
        return replace(
            record,
            uavs={name: replace(uav, min_battery_share=batteries[name]) for name, uav in record.uavs.items()},
            min_battery_share=min((share for share in batteries.values() if share is not None), default=None),
            min_separation_m=least_m if math.isfinite(least_m) else None,
            delivered=delivered,
            unserved={name: reason for name, reason in record.unserved.items() if delivered[name] < 1},
            sensors={
                sensor.id: replace(
                    record.sensors[sensor.id], flown_airtime_s=on_s, energy_used_j=on_s * sensor.tx_power_w
                )
                for sensor, on_s in zip(scenario.sensors, self.sensors.airtime_s.tolist(), strict=True)
            },
        )

    def step(self, scheduler_runs: bool = True) -> None:
        if not self._began and self.elapsed_s > -STEP_S / 2:
            self._began = True
            self._begin()
        self._steps += 1
        now_s = self.now_s
        self._fly(now_s)
        reports = self._up.deliver(now_s)
        if scheduler_runs:
            for report in reports:
                self.scheduler.receive(report, now_s)
            self._answer_when_due(now_s)
            self._swap_batteries(now_s)
            self._send(self.scheduler.step(now_s), now_s)
        for name, message in self._down.deliver(now_s):
            if isinstance(message, TransmitCommand):
                self.sensors.receive(message, now_s)
            else:
                self.fleet.receive(message, now_s, name)

    def _begin(self) -> None:
        """A plan that begins in the air begins in motion."""
        scenario = self._plan.scenario
        for index, (uav, vehicle) in enumerate(zip(scenario.uavs, scenario.vehicles, strict=True)):
            if vehicle.max_accel_mps2:
                self.fleet.velocities_mps[index] += (*uav.start_velocity, uav.start_climb_mps)
        self.fleet.draws_power = True

    def _fly(self, now_s: float) -> None:
        for uav in self.fleet.step(now_s):
            if self.elapsed_s >= self._failures.get(uav.uav, math.inf):
                self.fleet.fail(uav.uav)
                self.sensors.receive(replace(uav, stamp_s=now_s, state=UavState.FAILED), now_s)
            else:
                self.sensors.receive(self._truth(uav, now_s), now_s)
                self._post(self._up, uav.uav, uav, now_s)
        for sensor in self.sensors.step(now_s):
            self._post(self._up, sensor.sensor, sensor, now_s)

    def _truth(self, report: UavReport, now_s: float) -> UavReport:
        """The radio goes by where a UAV is, and not by where or when it thinks it is."""
        east, north, up = self.fleet.positions_m[self._plan.scenario.uav_index[report.uav]].tolist()
        return replace(report, stamp_s=now_s, position_m=(east, north, up))

    def _swap_batteries(self, now_s: float) -> None:
        if self.crew and self._plan.scenario.fleet.swap_s is not None and self._steps % _CREW_STEPS == 0:
            self.crew.hear((uav.id for uav in self.scheduler.status(now_s).uavs if uav.needs_swap), now_s)
            for uav_id in self.crew.step(now_s):
                self.scheduler.confirm_swap(uav_id, now_s)

    def _post(self, channel: Channel, name: str, message: Any, now_s: float) -> None:
        if name not in self.cut_off:
            channel.send(message, now_s)

    def _send(self, outbox: Outbox, now_s: float) -> None:
        for name, message in (
            *((route.uav, route) for route in outbox.routes),
            *((name, outbox.fleet) for name in self._plan.scenario.uav_index),
            *((command.sensor, command) for command in outbox.transmits),
        ):
            self._post(self._down, name, (name, message), now_s)
        if outbox.replan and self.planner:
            # Planning is charged its whole time limit, however fast this machine is.
            self._answer = now_s + outbox.replan.time_limit_s, outbox.replan

    def _answer_when_due(self, now_s: float) -> None:
        if self._answer and now_s >= self._answer[0]:
            request, self._answer = self._answer[1], None
            if self.planner:
                try:
                    outcome: Plan | str = self.planner(request.scenario)
                except UavCollectError as error:
                    outcome = str(error)
                self.scheduler.answer(request.id, outcome, now_s)
