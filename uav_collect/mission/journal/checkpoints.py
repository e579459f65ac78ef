"""What of the scheduler's state goes into the journal, and how it comes back."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from uav_collect.mission.clock import Clock
from uav_collect.mission.journal.storage import History, Journal
from uav_collect.mission.messages import Phase
from uav_collect.mission.record import Logbook
from uav_collect.mission.supervisor.clock_control import Pace
from uav_collect.mission.supervisor.sensor_tracker import Ledger
from uav_collect.mission.supervisor.uav_tracker import Roster
from uav_collect.model.errors import InputError
from uav_collect.model.plan import Plan

_HEARTBEAT_S = 2.0  # a line even when nothing changes, so that the file's age tells if the mission was live


@dataclass
class Standing:
    """Where the mission as a whole stands."""

    plan_id: str  # being flown
    next_slot_s: float  # the first that is not booked
    stage: Phase = Phase.TAKING_OFF  # never PAUSED
    paused: bool = False
    aborted: bool = False
    began_s: float | None = None
    ended_s: float | None = None
    replans: int = 0


class Scribe:
    def __init__(
        self,
        journal: Journal,
        standing: Standing,
        pace: Pace,
        roster: Roster,
        ledger: Ledger,
        logbook: Logbook,
    ) -> None:
        self._journal, self._standing, self._pace = journal, standing, pace
        self._roster, self._ledger, self._logbook = roster, ledger, logbook
        self.fault = ""
        # How much the journal has.
        self._plan_ids = set(pace.plans)
        self._state: dict[str, Any] = {}
        self._events = self._samples = 0
        self._written_s = -math.inf
        self._unwritten_sensors: dict[str, Any] = {}

    def begin(self, mission_id: str, plan: Plan, now_s: float) -> None:
        self._journal.begin(mission_id, plan, self._entry(self._present_state(), now_s, now_s))

    def write(self, now_s: float, expires_s: float) -> None:
        """A failed write does not stop the mission: what the journal lacks goes in with the next."""
        state, logbook = self._present_state(), self._logbook
        is_due = now_s >= self._written_s + _HEARTBEAT_S and not self._standing.stage.is_final
        if state == self._state and len(logbook.events) == self._events and not is_due:
            return
        self._unwritten_sensors.update(self._ledger.take_changes())
        plans = [plan for plan in self._pace.plans.values() if plan.id not in self._plan_ids]
        try:
            self._journal.append(self._entry(state, now_s, expires_s), plans)
        except OSError as error:
            self.fault = f"the journal cannot be written: {error.strerror}"
            return
        self._plan_ids.update(plan.id for plan in plans)
        self._state, self._written_s, self._unwritten_sensors, self.fault = state, now_s, {}, ""
        self._events, self._samples = len(logbook.events), len(logbook.samples)

    def _present_state(self) -> dict[str, Any]:
        clocks = [asdict(clock) for clock in self._pace.clocks]
        return {**asdict(self._standing), "stage": self._standing.stage.name.lower(), "clocks": clocks}

    def _entry(self, state: dict[str, Any], now_s: float, expires_s: float) -> dict[str, Any]:
        return {
            "time_s": now_s,
            "expires_s": expires_s,
            **state,
            "link": self._ledger.link.saved(),
            "uavs": self._roster.saved(),
            "sensors": self._unwritten_sensors,
            "events": self._logbook.events[self._events :],
            "samples": self._logbook.samples[self._samples :],
        }

    def restore(self, history: History, now_s: float) -> None:
        source = str(self._journal.path)
        try:
            self._restore(history)
            written_s = float(history.state["time_s"])
        except (ValueError, KeyError, TypeError, IndexError, AttributeError) as error:
            raise InputError(f"its last state is damaged ({error!r:.80})", source=source) from None
        if now_s < written_s and not self._standing.stage.is_final:
            cause = f"was written at {written_s:.1f} s, and the clock is only at {now_s:.1f} s"
            raise InputError(cause, source=source)

    def _restore(self, history: History) -> None:
        state, plans, standing = history.state, history.plans, self._standing
        standing.plan_id, standing.stage = plans[state["plan_id"]].id, Phase[state["stage"].upper()]
        standing.paused, standing.aborted = bool(state["paused"]), bool(state["aborted"])
        standing.began_s, standing.ended_s = (
            None if state[key] is None else float(state[key]) for key in ("began_s", "ended_s")
        )
        standing.next_slot_s, standing.replans = float(state["next_slot_s"]), int(state["replans"])
        self._pace.plans.update((plan.id, plan) for plan in plans.values())
        first, *later = (
            replace(Clock(**saved), plan_id=plans[saved["plan_id"]].id) for saved in state["clocks"]
        )
        self._pace.clocks = (first, *later)
        self._roster.restore(state["uavs"], float(state["expires_s"]))
        self._ledger.restore(history.sensors)
        self._ledger.link.restore(state["link"])
        self._logbook.events, self._logbook.samples = history.events, history.samples
        self._plan_ids, self._events, self._samples = set(plans), len(history.events), len(history.samples)
