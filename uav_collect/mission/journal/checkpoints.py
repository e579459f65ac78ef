"""What of the scheduler's state goes into the journal, and how it comes back."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from uav_collect.mission.clock import Clock
from uav_collect.mission.journal.storage import History, Journal
from uav_collect.mission.messages import Phase
from uav_collect.mission.record import MissionLog
from uav_collect.mission.supervisor.clock_control import ClockControl
from uav_collect.mission.supervisor.sensor_tracker import SensorTracker
from uav_collect.mission.supervisor.uav_tracker import UavTracker
from uav_collect.model.errors import InputError
from uav_collect.model.plan import Plan

_HEARTBEAT_S = 2.0  # a line even when nothing changes, so that the file's age tells if the mission was live


@dataclass
class MissionState:
    """Where the mission as a whole stands."""

    plan_id: str  # being flown
    next_slot_s: float  # the first that is not booked
    stage: Phase = Phase.TAKING_OFF  # never PAUSED
    paused: bool = False
    aborted: bool = False
    began_s: float | None = None
    ended_s: float | None = None
    replans: int = 0


class Checkpointer:
    def __init__(
        self,
        journal: Journal,
        mission: MissionState,
        control: ClockControl,
        fleet_tracker: UavTracker,
        tracker: SensorTracker,
        logbook: MissionLog,
    ) -> None:
        self._journal, self._state, self._control = journal, mission, control
        self._uavs, self._sensors, self._logbook = fleet_tracker, tracker, logbook
        self.fault = ""
        # How much the journal has.
        self._plan_ids = set(control.plans)
        self._written: dict[str, Any] = {}
        self._events = self._samples = 0
        self._written_s = -math.inf
        self._unwritten_sensors: dict[str, Any] = {}

    def begin(self, mission_id: str, plan: Plan, now_s: float) -> None:
        self._journal.begin(mission_id, plan, self._entry(self._present_state(), now_s, now_s))

    def write(self, now_s: float, expires_s: float) -> None:
        """A failed write does not stop the mission: what the journal lacks goes in with the next."""
        state, logbook = self._present_state(), self._logbook
        is_due = now_s >= self._written_s + _HEARTBEAT_S and not self._state.stage.is_final
        if state == self._written and len(logbook.events) == self._events and not is_due:
            return
        self._unwritten_sensors.update(self._sensors.take_changes())
        plans = [plan for plan in self._control.plans.values() if plan.id not in self._plan_ids]
        try:
            self._journal.append(self._entry(state, now_s, expires_s), plans)
        except OSError as error:
            self.fault = f"the journal cannot be written: {error.strerror}"
            return
        self._plan_ids.update(plan.id for plan in plans)
        self._written, self._written_s, self._unwritten_sensors, self.fault = state, now_s, {}, ""
        self._events, self._samples = len(logbook.events), len(logbook.samples)

    def _present_state(self) -> dict[str, Any]:
        clocks = [asdict(clock) for clock in self._control.clocks]
        return {**asdict(self._state), "stage": self._state.stage.name.lower(), "clocks": clocks}

    def _entry(self, state: dict[str, Any], now_s: float, expires_s: float) -> dict[str, Any]:
        return {
            "time_s": now_s,
            "expires_s": expires_s,
            **state,
            "link": self._sensors.link.saved(),
            "uavs": self._uavs.saved(),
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
        if now_s < written_s and not self._state.stage.is_final:
            cause = f"was written at {written_s:.1f} s, and the clock is only at {now_s:.1f} s"
            raise InputError(cause, source=source)

    def _restore(self, history: History) -> None:
        state, plans, mission = history.state, history.plans, self._state
        mission.plan_id, mission.stage = plans[state["plan_id"]].id, Phase[state["stage"].upper()]
        mission.paused, mission.aborted = bool(state["paused"]), bool(state["aborted"])
        mission.began_s, mission.ended_s = (
            None if state[key] is None else float(state[key]) for key in ("began_s", "ended_s")
        )
        mission.next_slot_s, mission.replans = float(state["next_slot_s"]), int(state["replans"])
        self._control.plans.update((plan.id, plan) for plan in plans.values())
        first, *later = (
            replace(Clock(**saved), plan_id=plans[saved["plan_id"]].id) for saved in state["clocks"]
        )
        self._control.clocks = (first, *later)
        self._uavs.restore(state["uavs"], float(state["expires_s"]))
        self._sensors.restore(history.sensors)
        self._sensors.link.restore(state["link"])
        self._logbook.events, self._logbook.samples = history.events, history.samples
        self._plan_ids, self._events, self._samples = set(plans), len(history.events), len(history.samples)
