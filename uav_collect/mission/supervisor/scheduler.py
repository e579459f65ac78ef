"""Runs one mission from take-off to landing, by what UAVs and sensors report."""

from __future__ import annotations

import math

import numpy as np

from uav_collect.mission.journal.checkpoints import Checkpointer, MissionState
from uav_collect.mission.journal.storage import Journal
from uav_collect.mission.messages import (
    FleetCommand,
    MissionStatus,
    Outbox,
    Phase,
    ReplanRequest,
    Route,
    SensorReport,
    UavReport,
)
from uav_collect.mission.record import MissionLog, MissionRecord
from uav_collect.mission.slots.dispatcher import Dispatcher
from uav_collect.mission.supervisor.clock_control import ClockControl
from uav_collect.mission.supervisor.remainder import is_blocked
from uav_collect.mission.supervisor.replanner import Replanner
from uav_collect.mission.supervisor.sensor_tracker import SensorTracker
from uav_collect.mission.supervisor.settings import Settings
from uav_collect.mission.supervisor.uav_tracker import UavTracker
from uav_collect.model.errors import UavCollectError
from uav_collect.model.plan import Plan

_WATCH_S = 0.25
_SAMPLE_S = 0.5
_LONGEST_STEP_S = 0.5  # a longer gap is our own stall, and nobody else's silence
_OFF_PLAN_M = 0.02  # a plan's own bursts leave no room for more
_IN_FLIGHT = (Phase.COLLECTING, Phase.RETURNING)


class MissionError(UavCollectError):
    """The mission is in no state to do what was asked."""


class Scheduler:
    """Give it every report, call `step` five to ten times a second, and send what that returns."""

    def __init__(
        self,
        plan: Plan,
        mission_id: str,
        now_s: float,
        *,
        settings: Settings | None = None,
        journal: Journal | None = None,
    ) -> None:
        self.mission_id, self.first_plan, self._now_s = mission_id, plan, now_s
        self._settings = settings = settings or Settings()
        slot_s = plan.scenario.slot_s
        self._slot_s = min(slot_s * math.ceil(0.25 / slot_s), 1.0)
        self._logbook = MissionLog()
        self._control = ClockControl(plan, now_s)
        self._uavs = UavTracker(plan.scenario, now_s, settings, self._log)
        self._sensors = SensorTracker(plan.scenario, mission_id, settings, self._log)
        self._replanner = Replanner(
            self._control, self._uavs, self._sensors, settings, self._dispatcher_for, self._log
        )
        self._dispatchers = {plan.id: self._dispatcher_for(plan)}
        self._state = MissionState(plan.id, now_s)
        self._in_contact = True
        self._arrived_s: float | None = None
        self._watched_s = self._sampled_s = self._progress_s = now_s
        self._progress = 0.0, 0.0  # plan time and bits
        self._checkpointer = self._checkpointer_for(journal) if journal else None
        if self._checkpointer:
            self._checkpointer.begin(mission_id, plan, now_s)

    @classmethod
    def restore(cls, journal: Journal, now_s: float, *, settings: Settings | None = None) -> Scheduler | None:
        """Carries on the journal's mission. None if there is no journal."""
        if not (history := journal.read()):
            return None
        self = cls(next(iter(history.plans.values())), history.mission_id, now_s, settings=settings)
        self._checkpointer, control = self._checkpointer_for(journal), self._control
        self._checkpointer.restore(history, now_s)
        for plan_id in {self._state.plan_id, *(clock.plan_id for clock in control.clocks)}:
            self._dispatchers[plan_id] = self._dispatcher_for(control.plans[plan_id])
            self._dispatchers[plan_id].as_planned = self._state.stage is Phase.TAKING_OFF
        self._replanner.is_blocked = is_blocked(self._latest.plan, control.last.plan_time_s, self._uavs)
        self._watched_s = float(history.state["time_s"])  # the UAVs have drawn power meanwhile
        if not self._state.stage.is_final:
            self._log("the scheduler carries on from its journal")
        return self

    def _checkpointer_for(self, journal: Journal) -> Checkpointer:
        return Checkpointer(journal, self._state, self._control, self._uavs, self._sensors, self._logbook)

    def _dispatcher_for(self, plan: Plan) -> Dispatcher:
        return Dispatcher(plan, self.mission_id, self._sensors, self._slot_s)

    def _log(self, text: str) -> None:
        self._logbook.events.append([self._now_s, text])

    @property
    def phase(self) -> Phase:
        return Phase.PAUSED if self._state.paused else self._state.stage

    @property
    def plan(self) -> Plan:
        """The plan being flown."""
        return self._control.plan_at(self._now_s)

    @property
    def began_s(self) -> float | None:
        """When the first plan's time 0 is, once that is settled."""
        return self._state.began_s

    @property
    def _latest(self) -> Dispatcher:
        return self._dispatchers[self._control.last.plan_id]

    def receive(self, report: UavReport | SensorReport, now_s: float) -> None:
        if report.mission_id != self.mission_id or report.stamp_s > now_s + self._settings.expiry_s:
            return
        if isinstance(report, UavReport):
            self._uavs.receive(report, now_s)
        else:
            self._sensors.receive(report, self._uavs.was_heard)

    def answer(self, request_id: int, outcome: Plan | str, now_s: float) -> None:
        """Takes the planner's checked plan, or its reason for having none."""
        if self._state.stage in _IN_FLIGHT:
            self._replanner.answer(request_id, outcome, now_s, self._latest)

    def pause(self, now_s: float) -> None:
        """The fleet brakes and holds, and the sensors go quiet."""
        self._require(not self._state.paused and self._state.stage < Phase.LANDING, "pause", now_s)
        self._state.paused = True
        self._log("paused")

    def resume(self, now_s: float) -> None:
        self._require(self._state.paused, "resume", now_s)
        self._state.paused = False
        self._replanner.hurry()
        self._log("resumed")

    def abort(self, now_s: float) -> None:
        """The sensors go quiet, and each UAV flies to its end and lands."""
        self._require(not self._state.aborted and self._state.stage < Phase.LANDING, "abort", now_s)
        self._state.aborted, self._state.paused = True, False
        self._log("aborted")
        if self._state.stage is Phase.TAKING_OFF:
            self._land(now_s)
        else:
            self._state.stage = Phase.RETURNING
            self._replanner.hurry()

    def _require(self, allowed: bool, action: str, now_s: float) -> None:
        self._now_s = max(self._now_s, now_s)
        if not allowed:
            raise MissionError(f"cannot {action}: the mission is {self.phase.name.lower().replace('_', ' ')}")

    def step(self, now_s: float) -> Outbox:
        elapsed_s, self._now_s = min(max(now_s - self._now_s, 0.0), _LONGEST_STEP_S), now_s
        state, uavs, request, transmits = self._state, self._uavs, None, []
        listened_s = elapsed_s if uavs.hears_anyone(now_s) else 0.0
        if state.stage < Phase.LANDING:
            self._keep_contact(now_s)
            self._note_change_of_plan()
            self._call_roll(now_s, elapsed_s, listened_s)
            self._watch(now_s)
            self._give_up_if_hopeless(now_s)
        if state.stage is Phase.TAKING_OFF:
            self._begin_when_ready(now_s)
        if state.stage in _IN_FLIGHT:
            request = self._fly(now_s)
        if state.stage is Phase.LANDING and uavs.is_down(now_s):
            whole = Phase.INCOMPLETE if (self._sensors.remaining_bits > 0).any() else Phase.COMPLETE
            state.stage = Phase.ABORTED if state.aborted else whole
        if not state.stage.is_final:
            transmits = self._sensors.commands(now_s, listened_s, state.plan_id)
        self._control.forget(now_s - self._settings.expiry_s)
        expires_s = now_s + self._settings.expiry_s
        if self._checkpointer:
            self._checkpointer.write(now_s, expires_s)
        landing = tuple(m.id for m in uavs.members.values() if m.lands or state.stage >= Phase.LANDING)
        flying = tuple(member.id for member in uavs.flying if member.id not in landing)
        fleet = FleetCommand(self.mission_id, now_s, expires_s, self._control.clocks, flying, landing)
        return Outbox(fleet, self._routes(), tuple(transmits), request)

    def _keep_contact(self, now_s: float) -> None:
        """A UAV that is cut off will brake when its last command expires. The others brake with it."""
        in_contact = not self._uavs.unconfirmed(now_s)
        if self._state.stage in _IN_FLIGHT and in_contact != self._in_contact:
            if not in_contact:
                self._control.brake(self._uavs.expires_s)
            self._log("the fleet is in contact again" if in_contact else self._contact_note())
        self._in_contact = in_contact

    def _contact_note(self) -> str:
        return "holding: no contact with " + ", ".join(self._uavs.unconfirmed(self._now_s))

    def _note_change_of_plan(self) -> None:
        if (plan := self.plan).id != self._state.plan_id:
            self._state.plan_id, self._arrived_s = plan.id, None
            self._state.replans += 1
            self._uavs.readmit(plan)
            self._log(f"the fleet changes to plan {plan.id}")

    def _call_roll(self, now_s: float, elapsed_s: float, listened_s: float) -> None:
        uavs, plan = self._uavs, self.plan
        plan_time_s, rate = self._control.state_at(now_s)
        taking_off = self._state.stage is Phase.TAKING_OFF
        waited_s = elapsed_s if rate == 0 and self._in_contact else 0.0
        if lost := uavs.call_roll(now_s, listened_s, taking_off, waited_s):
            rest_m = plan.positions_at(self._control.rest_state[0]).tolist()
            for member in lost:
                if member.hovers_at_m and not taking_off:  # it braked with the fleet
                    member.hovers_at_m = tuple(rest_m[plan.scenario.uav_index[member.id]])
            self._replanner.hurry()
            self._replanner.is_blocked = is_blocked(plan, plan_time_s, uavs)
            self._in_contact = self._in_contact or not uavs.unconfirmed(now_s)

    def _give_up_if_hopeless(self, now_s: float) -> None:
        uavs, give_up_s = self._uavs, self._settings.give_up_s
        progress = self._control.state_at(now_s)[0], self._sensors.delivered_bits.sum()
        if progress != self._progress or self._state.paused:
            self._progress, self._progress_s = progress, now_s
        heard_s = max(member.heard_s for member in uavs.members.values())
        if not uavs.flying:
            self._land(now_s, "no UAV is left")
        elif now_s > heard_s + give_up_s:
            self._land(heard_s, f"no UAV was heard for {give_up_s:g} s")
        elif now_s > self._progress_s + 2 * give_up_s:
            self._land(now_s, f"nothing moved for {2 * give_up_s:g} s; the control link may be too poor")

    def _watch(self, now_s: float) -> None:
        uavs, control, began_s = self._uavs, self._control, self._state.began_s
        if now_s >= self._watched_s + _WATCH_S:
            if began_s is not None:
                control.gather(now_s, [member.report for member in uavs.flying if member.report])
            flown_s = 0.0 if began_s is None else max(now_s - max(self._watched_s, began_s), 0.0)
            uavs.measure(control, now_s, flown_s)
            uavs.check_batteries(self.plan, control.state_at(now_s)[0])
            self._watched_s = now_s
        if began_s is not None and now_s >= self._sampled_s + _SAMPLE_S - 1e-6:
            self._sampled_s = now_s
            self._logbook.sample(uavs, now_s)

    def _begin_when_ready(self, now_s: float) -> None:
        state = self._state
        if self._uavs.is_at_start() and self._in_contact and not state.paused:
            state.stage = Phase.COLLECTING
            state.began_s = state.next_slot_s = now_s + self._settings.lead_s
            if not self._replanner.is_blocked:
                self._control.begin(self.first_plan, state.next_slot_s)

    def _slot_from(self, time_s: float) -> float:
        """The first slot from `time_s` on that is not booked yet."""
        next_s = self._state.next_slot_s
        return next_s + max(math.ceil((time_s - next_s) / self._slot_s), 0) * self._slot_s

    def _fly(self, now_s: float) -> ReplanRequest | None:
        """Decisions are taken once a slot."""
        state, control, replanner = self._state, self._control, self._replanner
        acts_s, request = now_s + self._settings.lead_s, None
        collecting = state.stage is Phase.COLLECTING and not state.paused
        if state.paused or not self._in_contact:
            control.steer(acts_s, 0.0)
        if acts_s >= state.next_slot_s:
            if collecting and self._uavs.hears_anyone(now_s):
                self._review(now_s)
            if self._in_contact and not state.paused and control.last.plan_id == state.plan_id:
                request = replanner.step(now_s, self._slot_from, self._latest, state.aborted)
                if successor := replanner.switch(now_s, self._slot_from):
                    self._dispatchers[successor.plan.id] = successor
                elif acts_s > control.last.start_s + _WATCH_S:
                    wanted = self._latest.clock_rate(control.state_at(acts_s)[0]) if collecting else 1.0
                    control.steer(acts_s, min(replanner.clock_rate(wanted), self._uavs.clock_rate))
            self._book_slots(now_s, collecting)
        self._land_when_done(now_s)
        return request

    def _review(self, now_s: float) -> None:
        control, uavs, start_s = self._control, self._uavs, self._state.next_slot_s
        clock = control.clock_at(start_s)
        dispatcher = self._dispatchers[clock.plan_id]
        if min(clock.rate, clock.target_rate) < 1 or uavs.error_m > _OFF_PLAN_M or start_s < now_s:
            dispatcher.as_planned = False

        dispatcher.review(
            now_s, control.state_at(max(start_s, now_s)), uavs.usable(dispatcher.plan), uavs.spare_s
        )

    def _book_slots(self, now_s: float, collecting: bool) -> None:
        state, uavs = self._state, self._uavs
        state.next_slot_s = self._slot_from(now_s)
        while (start_s := state.next_slot_s) <= now_s + self._settings.lead_s:
            if collecting and self._sensors.is_open.any():
                clock, plan = self._control.clock_at(start_s), self._control.plan_at(start_s)
                if plan.id != state.plan_id:
                    self._review(now_s)
                listening, offsets_m = uavs.listening(plan, now_s), uavs.offsets_m(plan)
                self._dispatchers[plan.id].fill(now_s, start_s, clock, listening, offsets_m)
            state.next_slot_s += self._slot_s

    def _land_when_done(self, now_s: float) -> None:
        state, control, uavs, plan = self._state, self._control, self._uavs, self.plan
        if self._replanner.dead_end:
            self._land(now_s, self._replanner.dead_end)
            return
        plan_time_s, rate = control.state_at(now_s)
        is_home = plan_time_s >= plan.completion_time_s
        if state.aborted and not is_home and rate == 0 and control.last.target_rate == 0:
            is_home = np.allclose(plan.positions_at(plan_time_s), plan.scenario.ends_m, rtol=0, atol=0.1)
        if not is_home or control.last.plan_id != plan.id:
            return
        if uavs.error_m > uavs.tolerance_m or not self._in_contact:
            self._arrived_s = now_s
            return
        if self._arrived_s is None:
            self._arrived_s = now_s - max(
                control.clock_at(now_s).read(now_s)[0] - plan.completion_time_s, 0.0
            )
        if any(member.is_back for member in uavs.members.values()):
            return
        if state.aborted:
            self._land(self._arrived_s)
        elif uavs.spare_s < 0 and self._sensors.is_open.any():
            self._land(now_s, "the batteries are down to their reserve")
        elif not self._sensors.is_open.any() and not state.paused:
            self._land(max(self._arrived_s, self._sensors.closed_s))

    def _land(self, ended_s: float, reason: str = "the mission was aborted") -> None:
        """`reason` is given for each sensor that is still open."""
        state = self._state
        self._sensors.give_up_all(reason, ended_s)
        state.stage, state.paused, state.ended_s = Phase.LANDING, False, ended_s
        self._replanner.change = None
        self._log("landing")

    def _routes(self) -> tuple[Route, ...]:
        """Those that a UAV needs and does not report holding."""
        if self._state.stage >= Phase.LANDING:
            return ()
        plans = {plan.id: plan for plan in (self.plan, self._latest.plan)}
        if (change := self._replanner.change) and change.successor:
            plans[change.successor.plan.id] = change.successor.plan
        available = {m.id: m.report.held_plan_ids if m.report else () for m in self._uavs.available}
        return tuple(
            Route(self.mission_id, plan.id, uav.id, plan.scenario.fleet.level_altitude_m, path)
            for plan in plans.values()
            for uav, path in zip(plan.scenario.uavs, plan.trajectories, strict=True)
            if uav.id in available and plan.id not in available[uav.id]
        )

    def status(self, now_s: float) -> MissionStatus:
        began_s, ended_s = self._span_s(now_s)
        total_bits = self._sensors.scenario.data_bits.sum()
        return MissionStatus(
            self.mission_id,
            self._control.clock_at(now_s).plan_id,
            now_s,
            self.phase,
            self._note(),
            max(ended_s - began_s, 0.0),
            *self._control.state_at(now_s),
            float(self._sensors.delivered_bits.sum() / total_bits) if total_bits else 1.0,
            self._state.replans,
            self._uavs.statuses(now_s),
            self._sensors.statuses(),
        )

    def _note(self) -> str:
        if self._state.stage in _IN_FLIGHT:
            if not self._in_contact:
                return self._contact_note()
            if self._uavs.spare_s < -1:
                return "the batteries will be into their reserve before the fleet is home"
            if self._replanner.change:
                return f"replanning {self._replanner.change.cause.value}"
            if self._uavs.clock_rate < 1:
                return f"slowing for {max(self._uavs.flying, key=lambda uav: uav.error_m).id}, which lags"
        return self._checkpointer.fault if self._checkpointer else ""

    def _span_s(self, now_s: float) -> tuple[float, float]:
        ended_s = now_s if self._state.ended_s is None else self._state.ended_s
        return ended_s if self._state.began_s is None else self._state.began_s, ended_s

    def record(self) -> MissionRecord:
        """Planned against flown, so far."""
        span_s = self._span_s(self._now_s)
        return self._logbook.record(
            self.mission_id, self.first_plan, span_s, self._state.replans, self._uavs, self._sensors
        )
