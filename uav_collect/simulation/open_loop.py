"""The baseline that the scheduler is measured against: the plan, played back whatever happens."""

from __future__ import annotations

from uav_collect.mission.messages import ReplanRequest
from uav_collect.mission.supervisor.ending import End
from uav_collect.mission.supervisor.scheduler import Scheduler


class OpenLoop(Scheduler):
    """It keeps the scheduler's take-offs and its repeats of lost commands, and decides nothing in flight."""

    def _keep_contact(self, now_s: float) -> None:
        pass

    def _fly(self, now_s: float) -> ReplanRequest | None:
        self._slots.book(now_s, True)
        plan = self._situation.plan
        if self.began_s is not None and now_s >= (end_s := self.began_s + plan.completion_time_s) + 0.5:
            self._land(End(end_s, "the plan's transmissions were not enough"))
        return None
