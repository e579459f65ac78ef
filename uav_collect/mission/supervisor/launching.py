"""From `start` to the plan's time 0: the whole fleet's pre-flight check, and the first take-offs."""

from __future__ import annotations

from uav_collect.mission.messages import UavState
from uav_collect.mission.supervisor.preflight import FAILED, NOT_HEARD
from uav_collect.mission.supervisor.situation import Situation
from uav_collect.mission.supervisor.uav_tracker import Stage

_WAITING = (UavState.FLYING, UavState.HOLDING)
_NAMED = 4  # UAVs in one note


class Launch:
    """Nobody takes off until every UAV has passed."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._is_checked = any(uav.stage is Stage.STARTING for uav in situation.uavs.active)
        self._waited_s = 0.0
        self.hovered_s = 0.0  # for how long a UAV has been waiting in the air
        self.refusal = ""  # why the mission cannot begin, once that is final

    def step(self, now_s: float, elapsed_s: float) -> bool:
        """Returns whether the fleet is ready for its clock."""
        situation, departures, plan = self._situation, self._situation.departures, self._situation.plan
        departures.follow_landings(plan, now_s)
        self._watch_those_aloft(elapsed_s)
        if situation.state.paused:
            departures.stop_fleet(plan, now_s)
            departures.check_fleet(plan, now_s)
            self._is_checked, self._waited_s = False, 0.0
            return False
        self._waited_s += elapsed_s
        if not self._is_checked:
            is_settled = all(uav.stage is Stage.PARKED for uav in situation.uavs.active)
            if departures.check_fleet(plan, now_s) and is_settled:
                situation.log("the fleet has passed the pre-flight check")
                departures.start_fleet(plan, now_s)
                self._is_checked, self._waited_s = True, 0.0
            elif self._waited_s > situation.settings.preflight_s:
                self._stop_waiting()
            return False
        unready = departures.unready(plan, now_s)
        if self._waited_s > (limit_s := situation.settings.give_up_s):
            for uav in (uav for uav in unready if not uav.out):
                situation.uavs.drop(uav, f"it did not reach its path in {limit_s:g} s")
        return not unready

    def _watch_those_aloft(self, elapsed_s: float) -> None:
        """They are over their pads, so they can simply land."""
        uavs, limit_s = self._situation.uavs, self._situation.settings.give_up_s
        waiting = [u for u in uavs.active if u.has_flown and u.report and u.report.state in _WAITING]
        self.hovered_s += elapsed_s * bool(waiting)
        if drained := [uav.id for uav in waiting if uavs.batteries[uav.id].left_j <= 0]:
            self.refusal = (
                f"the battery of {', '.join(drained)} was down to its reserve before the plan began"
            )
        elif self.hovered_s > limit_s and self._situation.state.paused:
            self.refusal = f"the fleet hovered for {limit_s:g} s before the plan began"

    def _stop_waiting(self) -> None:
        """The rest go without a UAV that is absent or broken. Any other objection may concern them too."""
        situation = self._situation
        failing = [uav for uav in situation.uavs.active if uav.not_ready]
        waited = f"{situation.settings.preflight_s:g} s"
        if len(failing) < len(situation.uavs.active) and all(
            u.not_ready in (NOT_HEARD, FAILED) for u in failing
        ):
            for uav in failing:
                situation.uavs.drop(uav, f"after {waited} {uav.not_ready}")
            self._waited_s = 0.0
        else:
            self.refusal = f"the pre-flight check was not passed in {waited}: {objections(situation)}"


def objections(situation: Situation) -> str:
    """Who may not take off, and why."""
    texts = [f"{uav.id} ({uav.not_ready})" for uav in situation.uavs.active if uav.not_ready]
    return ", ".join(texts[:_NAMED]) + (f" and {len(texts) - _NAMED} more" if len(texts) > _NAMED else "")
