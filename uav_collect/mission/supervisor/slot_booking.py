"""Books each slot a little ahead of its time, through the dispatcher of the plan that will be flown then."""

from __future__ import annotations

import math

from uav_collect.mission.slots.dispatcher import Dispatcher
from uav_collect.mission.supervisor.flights import DelayedPlan
from uav_collect.mission.supervisor.situation import Situation
from uav_collect.model.plan import Plan


class SlotBooking:
    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        slot_s = situation.first_plan.scenario.slot_s
        self._slot_s = min(slot_s * math.ceil(0.25 / slot_s), 1.0)
        self._dispatchers: dict[str, Dispatcher] = {}

    def new_dispatcher(self, plan: Plan) -> Dispatcher:
        return Dispatcher(plan, self._situation.mission_id, self._situation.sensors, self._slot_s)

    def dispatcher(self, plan_id: str) -> Dispatcher:
        """Of a plan on the clock, with the delays that it has now."""
        plan = self._situation.control.plans[plan_id]
        if plan_id not in self._dispatchers or self._dispatchers[plan_id].plan is not plan:
            self._dispatchers[plan_id] = self.new_dispatcher(plan)
        return self._dispatchers[plan_id]

    @property
    def latest(self) -> Dispatcher:
        return self.dispatcher(self._situation.control.last.plan_id)

    def slot_from(self, time_s: float) -> float:
        """The first slot from `time_s` on that is not booked yet."""
        next_s = self._situation.state.next_slot_s
        return next_s + max(math.ceil((time_s - next_s) / self._slot_s), 0) * self._slot_s

    def review(self, now_s: float) -> None:
        situation, start_s = self._situation, self._situation.state.next_slot_s
        clock = situation.control.clock_at(start_s)
        dispatcher = self.dispatcher(clock.plan_id)
        dispatcher.note_tracking(clock, situation.uavs.error_m)
        if start_s < now_s or (isinstance(dispatcher.plan, DelayedPlan) and not dispatcher.plan.is_in_step):
            dispatcher.as_planned = False
        state, usable = situation.control.state_at(max(start_s, now_s)), situation.collectors(dispatcher.plan)
        dispatcher.review(now_s, state, usable, situation.batteries.spare_s)

    def book(self, now_s: float, is_collecting: bool) -> None:
        situation, state = self._situation, self._situation.state
        state.next_slot_s = self.slot_from(now_s)
        while (start_s := state.next_slot_s) <= now_s + situation.settings.lead_s:
            if is_collecting and situation.sensors.is_open.any():
                clock, plan = situation.control.clock_at(start_s), situation.control.plan_at(start_s)
                dispatcher = self.dispatcher(plan.id)
                if plan.id != state.plan_id:
                    self.review(now_s)
                silent = situation.sensors.silent_collectors
                listening = situation.uavs.listening(plan, now_s) & situation.collectors(plan)
                listening &= [uav.id not in silent for uav in plan.scenario.uavs]
                dispatcher.fill(now_s, start_s, clock, listening, situation.uavs.offsets_m(plan))
            state.next_slot_s += self._slot_s
