"""The baseline that the scheduler is measured against: the plan, played back whatever happens."""

from __future__ import annotations

from uav_collect.mission.messages import ReplanRequest
from uav_collect.mission.supervisor.scheduler import Scheduler


class OpenLoop(Scheduler):
    """It keeps the scheduler's take-off and its repeats of lost commands, and takes no decision in flight."""

    def _keep_contact(self, now_s: float) -> None:
        pass

    def _review(self, now_s: float) -> None:
        pass

    def _fly(self, now_s: float) -> ReplanRequest | None:
        self._book_slots(now_s, True)
        if self.began_s is not None and now_s >= (end_s := self.began_s + self.plan.completion_time_s) + 0.5:
            self._land(end_s, "the plan's transmissions were not enough")
        return None
