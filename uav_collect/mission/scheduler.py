"""Runs one mission from take-off to landing, by what UAVs and sensors report."""

from __future__ import annotations

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from uav_collect.mission.clock import Clock
from uav_collect.mission.dispatcher import Dispatcher
from uav_collect.mission.journal import History, Journal
from uav_collect.mission.ledger import Ledger
from uav_collect.mission.messages import (
    FleetCommand,
    MissionStatus,
    Outbox,
    Phase,
    ReplanRequest,
    Route,
    SensorReport,
    UavReport,
    UavState,
)
from uav_collect.mission.pace import Pace
from uav_collect.mission.record import Logbook, MissionRecord
from uav_collect.mission.remainder import is_blocked
from uav_collect.mission.replanner import Replanner
from uav_collect.mission.roster import Roster
from uav_collect.mission.settings import Settings
from uav_collect.model.errors import InputError, UavCollectError
from uav_collect.model.plan import Plan

_WATCH_S = 0.25
_SAMPLE_S = 0.5
_JOURNAL_S = 2.0  # even when nothing changes, so that its age tells whether the mission was live
_LONGEST_STEP_S = 0.5  # a longer gap is our own stall, and nobody else's silence
_OFF_PLAN_M = 0.2  # a plan's own bursts leave no room for more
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
        self._logbook = Logbook()
        self._pace = Pace(plan, now_s)
        self._roster = Roster(plan.scenario, now_s, settings, self._log)
        self._ledger = Ledger(plan.scenario, mission_id, settings, self._log)
        self._replanner = Replanner(
            self._pace, self._roster, self._ledger, settings, self._dispatcher_for, self._log
        )
        self._dispatchers = {plan.id: self._dispatcher_for(plan)}
        self._stage, self._paused, self._aborted, self._in_contact = Phase.TAKING_OFF, False, False, True
        self._began_s: float | None = None
        self._arrived_s: float | None = None
        self._ended_s: float | None = None
        self._next_slot_s = self._watched_s = self._sampled_s = now_s
        self._flown_id, self._replans = plan.id, 0
        self._journal = journal
        self._journaled = _Journaled(plan)
        if journal:
            journal.begin(mission_id, plan, self._entry())

    def _dispatcher_for(self, plan: Plan) -> Dispatcher:
        return Dispatcher(plan, self.mission_id, self._ledger, self._slot_s)

    def _log(self, text: str) -> None:
        self._logbook.events.append([self._now_s, text])

    @property
    def phase(self) -> Phase:
        return Phase.PAUSED if self._paused else self._stage

    @property
    def plan(self) -> Plan:
        """The plan being flown."""
        return self._pace.plan_at(self._now_s)

    @property
    def began_s(self) -> float | None:
        """When the first plan's time 0 is, once that is settled."""
        return self._began_s

    @property
    def _latest(self) -> Dispatcher:
        return self._dispatchers[self._pace.last.plan_id]

    def receive(self, report: UavReport | SensorReport, now_s: float) -> None:
        if report.mission_id != self.mission_id or report.stamp_s > now_s + self._settings.expiry_s:
            return
        if isinstance(report, UavReport):
            self._roster.receive(report, now_s)
        else:
            self._ledger.receive(report)

    def answer(self, request_id: int, outcome: Plan | str, now_s: float) -> None:
        """Takes the planner's checked plan, or its reason for having none."""
        if self._stage in _IN_FLIGHT:
            self._replanner.answer(request_id, outcome, now_s, self._latest)

    def pause(self, now_s: float) -> None:
        """The fleet brakes and holds, and the sensors go quiet."""
        self._require(not self._paused and self._stage < Phase.LANDING, "pause", now_s)
        self._paused = True
        self._log("paused")

    def resume(self, now_s: float) -> None:
        self._require(self._paused, "resume", now_s)
        self._paused = False
        self._replanner.hurry()
        self._log("resumed")

    def abort(self, now_s: float) -> None:
        """The sensors go quiet, and each UAV flies to its end and lands."""
        self._require(not self._aborted and self._stage < Phase.LANDING, "abort", now_s)
        self._aborted, self._paused = True, False
        self._log("aborted")
        if self._stage is Phase.TAKING_OFF:
            self._land(now_s, "the mission was aborted")
        else:
            self._stage = Phase.RETURNING
            self._replanner.hurry()

    def _require(self, allowed: bool, action: str, now_s: float) -> None:
        self._now_s = max(self._now_s, now_s)
        if not allowed:
            raise MissionError(f"cannot {action}: the mission is {self.phase.name.lower().replace('_', ' ')}")

    def step(self, now_s: float) -> Outbox:
        elapsed_s, self._now_s = min(max(now_s - self._now_s, 0.0), _LONGEST_STEP_S), now_s
        roster, request, transmits = self._roster, None, []
        listened_s = elapsed_s if roster.hears_anyone(now_s) else 0.0
        if self._stage < Phase.LANDING:
            self._keep_contact(now_s)
            self._watch(now_s, elapsed_s, listened_s)
        if self._stage is Phase.TAKING_OFF:
            self._begin_when_ready(now_s)
        if self._stage in _IN_FLIGHT:
            request = self._fly(now_s)
        if self._stage is Phase.LANDING:
            self._finish_when_landed(now_s)
        if not self._stage.is_final:
            transmits = self._ledger.commands(now_s, listened_s, self._flown_id)
        self._pace.forget(now_s - self._settings.expiry_s)
        self._write_journal()
        landing = [m.id for m in roster.members.values() if m.lands or self._stage >= Phase.LANDING]
        flying = [member.id for member in roster.flying if member.id not in landing]
        expires_s = now_s + self._settings.expiry_s
        fleet = FleetCommand(
            self.mission_id, now_s, expires_s, self._pace.clocks, tuple(flying), tuple(landing)
        )
        return Outbox(fleet, self._routes(), tuple(transmits), request)

    def _keep_contact(self, now_s: float) -> None:
        """A UAV that is cut off will brake when its last command expires. The others brake with it."""
        expires_s = self._roster.expires_s
        in_contact = expires_s >= now_s + self._settings.lead_s
        if self._stage in _IN_FLIGHT and in_contact != self._in_contact:
            if not in_contact:
                self._pace.brake(expires_s)
            self._log("the fleet is in contact again" if in_contact else self._contact_note())
        self._in_contact = in_contact

    def _contact_note(self) -> str:
        limit_s = self._now_s + self._settings.lead_s
        return "holding: no contact with " + ", ".join(
            m.id for m in self._roster.flying if m.expires_s < limit_s
        )

    def _watch(self, now_s: float, elapsed_s: float, listened_s: float) -> None:
        roster, pace, plan = self._roster, self._pace, self.plan
        if plan.id != self._flown_id:
            self._flown_id, self._replans, self._arrived_s = plan.id, self._replans + 1, None
            roster.readmit(plan)
            self._log(f"the fleet changes to plan {plan.id}")
        plan_time_s, rate = pace.state_at(now_s)
        taking_off = self._stage is Phase.TAKING_OFF
        if lost := roster.call_roll(
            now_s, listened_s, taking_off, elapsed_s * (rate == 0 and self._in_contact)
        ):
            for member in lost:
                if member.hovers_at_m and not taking_off and member.id in plan.scenario.uav_index:
                    path = plan.trajectories[plan.scenario.uav_index[member.id]]
                    member.hovers_at_m = tuple(
                        path.position_at(pace.last.read(pace.last.steady_s)[0]).tolist()
                    )
            self._replanner.hurry()
            self._replanner.is_blocked = is_blocked(plan, plan_time_s, roster)
            self._keep_contact(now_s)
        heard_s = max(member.heard_s for member in roster.members.values())
        if not roster.flying:
            self._land(now_s, "no UAV is left")
        elif now_s > heard_s + self._settings.give_up_s:
            self._land(heard_s, f"no UAV was heard for {self._settings.give_up_s:g} s")
        elif now_s >= self._watched_s + _WATCH_S:
            reports = [m.report for m in roster.flying if m.report and m.report.plan_id == pace.last.plan_id]
            if not taking_off:
                pace.gather(now_s, [r.plan_time_s for r in reports if r.stamp_s > pace.last.start_s])

            def plan_time_at(stamp_s: float) -> float | None:
                is_known = stamp_s >= pace.clocks[0].start_s and pace.plan_at(stamp_s) is plan
                return pace.state_at(stamp_s)[0] if is_known else None

            flown_s = 0.0 if self._began_s is None else max(now_s - max(self._watched_s, self._began_s), 0.0)
            roster.measure(plan, plan_time_at, flown_s)
            self._watched_s = now_s
        if not taking_off and now_s >= self._sampled_s + _SAMPLE_S - 1e-6:
            self._sampled_s = now_s
            self._logbook.sample(roster, now_s)

    def _begin_when_ready(self, now_s: float) -> None:
        plan = self.first_plan
        is_ready = all(
            member.report
            and member.report.state is UavState.FLYING
            and math.dist(
                member.report.position_m[:2], plan.scenario.uavs[plan.scenario.uav_index[member.id]].start
            )
            < self._roster.tolerance_m / 2
            for member in self._roster.flying
        )
        if is_ready and self._in_contact and not self._paused:
            self._stage, self._began_s = Phase.COLLECTING, now_s + self._settings.lead_s
            self._next_slot_s = self._began_s
            if not self._replanner.is_blocked:
                self._pace.begin(plan, self._began_s)

    def _slot_from(self, time_s: float) -> float:
        """The first slot from `time_s` on that is not booked yet."""
        return (
            self._next_slot_s + max(math.ceil((time_s - self._next_slot_s) / self._slot_s), 0) * self._slot_s
        )

    def _fly(self, now_s: float) -> ReplanRequest | None:
        pace, replanner, lead_s = self._pace, self._replanner, self._settings.lead_s
        if self._paused or not self._in_contact:
            pace.steer(now_s + lead_s, 0.0)
        collecting = self._stage is Phase.COLLECTING and not self._paused
        is_changing = pace.last.plan_id != self._flown_id
        if collecting and (now_s + lead_s >= self._next_slot_s or not self._latest.timetable):
            self._review(now_s)
        request = None
        if self._in_contact and not self._paused and not is_changing:
            request = replanner.step(now_s, self._slot_from, self._latest, self._aborted)
            if successor := replanner.switch(now_s, self._slot_from):
                self._dispatchers[successor.plan.id] = successor
            elif now_s + lead_s > pace.last.start_s + _WATCH_S:
                wanted = self._latest.clock_rate(pace.state_at(now_s + lead_s)[0]) if collecting else 1.0
                pace.steer(now_s + lead_s, min(replanner.clock_rate(wanted), self._roster.clock_rate))
        self._book_slots(now_s, collecting)
        self._land_when_done(now_s)
        return request

    def _review(self, now_s: float) -> None:
        clock = self._pace.clock_at(self._next_slot_s)
        dispatcher = self._dispatchers[clock.plan_id]
        is_late = self._next_slot_s < now_s
        if min(clock.rate, clock.target_rate) < 1 or self._roster.error_m > _OFF_PLAN_M or is_late:
            dispatcher.as_planned = False
        if clock.plan_id == self._flown_id:
            spare_s = self._roster.spare_s(dispatcher.plan, self._pace.state_at(now_s)[0])
        else:
            spare_s = math.inf
        plan_time_s = self._pace.state_at(max(self._next_slot_s, now_s))[0]
        dispatcher.review(now_s, plan_time_s, self._roster.usable(dispatcher.plan), spare_s)

    def _book_slots(self, now_s: float, collecting: bool) -> None:
        self._next_slot_s = self._slot_from(now_s)
        while self._next_slot_s <= now_s + self._settings.lead_s:
            if collecting and self._ledger.is_open.any():
                self._review(now_s)
                clock = self._pace.clock_at(self._next_slot_s)
                plan = self._pace.plans[clock.plan_id]
                listening, offsets_m = self._roster.listening(plan, now_s), self._roster.offsets_m(plan)
                self._dispatchers[plan.id].fill(now_s, self._next_slot_s, clock, listening, offsets_m)
            self._next_slot_s += self._slot_s

    def _land_when_done(self, now_s: float) -> None:
        pace, roster, plan = self._pace, self._roster, self.plan
        if self._replanner.dead_end:
            self._land(now_s, self._replanner.dead_end)
            return
        plan_time_s, rate = pace.state_at(now_s)
        is_home = plan_time_s >= plan.completion_time_s
        if self._aborted and not is_home and rate == 0 and pace.last.target_rate == 0:
            is_home = np.allclose(plan.positions_at(plan_time_s), plan.scenario.ends_m, rtol=0, atol=0.1)
        if not is_home or pace.last.plan_id != plan.id:
            return
        if roster.error_m > roster.tolerance_m or not self._in_contact:
            self._arrived_s = now_s
            return
        if self._arrived_s is None:
            past_s = pace.clock_at(now_s).read(now_s)[0] - plan.completion_time_s
            self._arrived_s = now_s - max(past_s, 0.0)
        is_back = any(member.is_back for member in roster.members.values())
        if self._aborted and not is_back:
            self._land(self._arrived_s, "the mission was aborted")
        elif not self._ledger.is_open.any() and not is_back and not self._paused:
            self._land(max(self._arrived_s, self._ledger.closed_s), "")

    def _land(self, ended_s: float, reason: str) -> None:
        self._ledger.give_up_all("the mission was aborted" if self._aborted else reason, ended_s)
        self._stage, self._paused, self._ended_s = Phase.LANDING, False, ended_s
        self._replanner.handover = None
        self._log("landing")

    def _finish_when_landed(self, now_s: float) -> None:
        if all(
            now_s
            > member.heard_s + 4 * self._settings.uav_timeout_s * (not member.out) + self._settings.lead_s
            or (member.report and member.report.state in (UavState.LANDED, UavState.FAILED))
            for member in self._roster.members.values()
        ):
            is_whole = not (self._ledger.remaining_bits > 0).any()
            self._stage = Phase.ABORTED if self._aborted else Phase.COMPLETE if is_whole else Phase.INCOMPLETE

    def _routes(self) -> tuple[Route, ...]:
        """Those that a UAV needs and does not report holding."""
        if self._stage >= Phase.LANDING:
            return ()
        plans = {plan.id: plan for plan in (self.plan, self._latest.plan)}
        if (handover := self._replanner.handover) and handover.successor:
            plans[handover.successor.plan.id] = handover.successor.plan
        available = {m.id: m.report.held_plan_ids if m.report else () for m in self._roster.available}
        return tuple(
            Route(self.mission_id, plan.id, uav.id, plan.scenario.fleet.altitude_m, path)
            for plan in plans.values()
            for uav, path in zip(plan.scenario.uavs, plan.trajectories, strict=True)
            if uav.id in available and plan.id not in available[uav.id]
        )

    def status(self, now_s: float) -> MissionStatus:
        began_s, ended_s = self._span_s(now_s)
        total_bits = self._ledger.scenario.data_bits.sum()
        return MissionStatus(
            self.mission_id,
            self._pace.clock_at(now_s).plan_id,
            now_s,
            self.phase,
            self._note(),
            max(ended_s - began_s, 0.0),
            *self._pace.state_at(now_s),
            float(self._ledger.delivered_bits.sum() / total_bits) if total_bits else 1.0,
            self._replans,
            self._roster.statuses(now_s),
            self._ledger.statuses(),
        )

    def _note(self) -> str:
        if self._stage not in _IN_FLIGHT:
            return self._journaled.fault
        if not self._in_contact:
            return self._contact_note()
        if self._replanner.handover:
            return f"replanning {self._replanner.handover.cause.value}"
        if self._roster.clock_rate < 1:
            return f"slowing for {max(self._roster.flying, key=lambda member: member.error_m).id}, which lags"
        return self._journaled.fault

    def _span_s(self, now_s: float) -> tuple[float, float]:
        ended_s = now_s if self._ended_s is None else self._ended_s
        return ended_s if self._began_s is None else self._began_s, ended_s

    def record(self) -> MissionRecord:
        """Planned against flown, so far."""
        span_s = self._span_s(self._now_s)
        return self._logbook.record(
            self.mission_id, self.first_plan, span_s, self._replans, self._roster, self._ledger
        )

    def _state(self) -> dict[str, Any]:
        return {
            "phase": self._stage.name.lower(),
            "paused": self._paused,
            "aborted": self._aborted,
            "began_s": self._began_s,
            "ended_s": self._ended_s,
            "next_slot_s": self._next_slot_s,
            "replans": self._replans,
            "plan_id": self._flown_id,
            "clocks": [asdict(clock) for clock in self._pace.clocks],
        }

    def _entry(self) -> dict[str, Any]:
        done, logbook = self._journaled, self._logbook
        return {
            "time_s": self._now_s,
            "expires_s": self._now_s + self._settings.expiry_s,
            **self._state(),
            "uavs": self._roster.saved(),
            "sensors": done.sensors,
            "events": logbook.events[done.events :],
            "samples": logbook.samples[done.samples :],
        }

    def _write_journal(self) -> None:
        """A failed write does not stop the mission: what the journal lacks goes in with the next."""
        done, logbook = self._journaled, self._logbook
        if not self._journal:
            return
        state = self._state()
        is_due = self._now_s >= done.time_s + _JOURNAL_S and not self._stage.is_final
        if state == done.state and len(logbook.events) == done.events and not is_due:
            return
        done.sensors.update(self._ledger.take_changes())
        plans = [plan for plan in self._pace.plans.values() if plan.id not in done.plan_ids]
        try:
            self._journal.append(self._entry(), plans)
        except OSError as error:
            done.fault = f"the journal cannot be written: {error.strerror}"
            return
        done.plan_ids.update(plan.id for plan in plans)
        done.state, done.time_s, done.sensors, done.fault = state, self._now_s, {}, ""
        done.events, done.samples = len(logbook.events), len(logbook.samples)

    @classmethod
    def restore(cls, journal: Journal, now_s: float, *, settings: Settings | None = None) -> Scheduler | None:
        """Carries on the journal's mission. None if there is no journal."""
        if not (history := journal.read()):
            return None
        scheduler = cls(next(iter(history.plans.values())), history.mission_id, now_s, settings=settings)
        try:
            scheduler._take_up(history, now_s)
        except (ValueError, KeyError, TypeError, IndexError) as error:
            raise InputError(f"its last state is damaged ({error!r:.80})", source=str(journal.path)) from None
        scheduler._journal = journal
        return scheduler

    def _take_up(self, history: History, now_s: float) -> None:
        state, plans, pace, done = history.state, history.plans, self._pace, self._journaled
        self._stage = Phase[state["phase"].upper()]
        if now_s < state["time_s"] and not self._stage.is_final:
            raise ValueError(
                f"it was written at {state['time_s']:.1f} s, and the clock is only at {now_s:.1f} s"
            )
        self._paused, self._aborted = bool(state["paused"]), bool(state["aborted"])
        self._began_s, self._ended_s = (
            None if state[key] is None else float(state[key]) for key in ("began_s", "ended_s")
        )
        self._next_slot_s, self._replans = float(state["next_slot_s"]), int(state["replans"])
        self._flown_id = plans[state["plan_id"]].id
        pace.plans.update((plan.id, plan) for plan in plans.values())
        pace.clocks = tuple(
            replace(Clock(**saved), plan_id=plans[saved["plan_id"]].id) for saved in state["clocks"]
        )
        for plan_id in {self._flown_id, *(clock.plan_id for clock in pace.clocks)}:
            self._dispatchers[plan_id] = self._dispatcher_for(pace.plans[plan_id])
            self._dispatchers[plan_id].as_planned = self._stage is Phase.TAKING_OFF
        self._roster.restore(state["uavs"], float(state["expires_s"]))
        self._ledger.restore(history.sensors)
        self._replanner.is_blocked = is_blocked(
            self._latest.plan, pace.state_at(pace.last.start_s)[0], self._roster
        )
        self._watched_s = float(state["time_s"])
        self._logbook.events, self._logbook.samples = history.events, history.samples
        done.plan_ids, done.events, done.samples = set(plans), len(history.events), len(history.samples)
        if not self._stage.is_final:
            self._log("the scheduler carries on from its journal")


class _Journaled:
    """How much the journal has."""

    def __init__(self, plan: Plan) -> None:
        self.plan_ids = {plan.id}
        self.state: dict[str, Any] = {}
        self.sensors: dict[str, Any] = {}  # changes that it still lacks
        self.events = self.samples = 0
        self.time_s, self.fault = -math.inf, ""
