"""The scheduler's account of each UAV: where it is, whether it keeps up, and whether it is still with us."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from uav_collect.mission.messages import UavReport, UavState, UavStatus
from uav_collect.mission.reference import Reference
from uav_collect.mission.supervisor.clock_control import ClockControl
from uav_collect.mission.supervisor.settings import Settings
from uav_collect.model.plan import Plan
from uav_collect.model.scenario import Scenario

_DEFAULT_TOLERANCE_M = 2.0  # for a fleet with no tracking margin
_STUCK_S = 60.0
_AIRBORNE = (UavState.TAKING_OFF, UavState.FLYING, UavState.HOLDING)


@dataclass
class TrackedUav:
    id: str
    heard_s: float
    expires_s: float = -math.inf  # it is known to obey the fleet's clock until then
    report: UavReport | None = None
    silent_s: float = 0.0  # while others were heard
    stuck_s: float = 0.0
    offset_m: tuple[float, float] = (0.0, 0.0)  # from where the fleet's clock puts it
    error_m: float = 0.0
    worst_error_m: float = 0.0
    energy_j: float = 0.0
    out: str = ""  # why it no longer flies the plan
    hovers_at_m: tuple[float, float] | None = None  # where it holds, if it is out and may still be in the air
    is_back: bool = False  # out for its silence, and heard again

    @property
    def lands(self) -> bool:
        return bool(self.out) and self.hovers_at_m is None


_JOURNALED = ("worst_error_m", "energy_j", "out", "hovers_at_m")


class UavTracker:
    def __init__(
        self, scenario: Scenario, now_s: float, settings: Settings, log: Callable[[str], None]
    ) -> None:
        self._scenario, self._settings, self._log = scenario, settings, log
        self.members = {uav.id: TrackedUav(uav.id, now_s) for uav in scenario.uavs}
        self.tolerance_m = max(scenario.fleet.tracking_margin_m or _DEFAULT_TOLERANCE_M, 0.5)
        self.spare_s = math.inf  # the delay that the batteries allow
        self._hover_w = float(scenario.fleet.power.power_w(0.0))
        self._references: dict[str, list[Reference]] = {}  # by plan
        self._energy_to_go: dict[str, tuple[np.ndarray, np.ndarray]] = {}

    @property
    def flying(self) -> list[TrackedUav]:
        return [member for member in self.members.values() if not member.out]

    @property
    def available(self) -> list[TrackedUav]:
        """Those that a new plan may use."""
        return [member for member in self.members.values() if not member.out or member.is_back]

    @property
    def expires_s(self) -> float:
        """Until when every UAV that flies is known to obey the clock."""
        return min((member.expires_s for member in self.flying), default=math.inf)

    @property
    def error_m(self) -> float:
        return max((member.error_m for member in self.flying), default=0.0)

    @property
    def clock_rate(self) -> float:
        """The most that the fleet's clock may run, in steps of 0.1, so that stragglers catch up."""
        return round(min(max(2 - self.error_m / (0.75 * self.tolerance_m), 0.0), 1.0), 1)

    def receive(self, report: UavReport, now_s: float) -> None:
        member = self.members.get(report.uav)
        numbers = report.stamp_s + report.plan_time_s + sum(report.position_m) + sum(report.velocity_mps)
        if (
            not member
            or not math.isfinite(numbers)
            or (member.report and report.stamp_s < member.report.stamp_s)
        ):
            return
        member.report, member.heard_s, member.silent_s = report, now_s, 0.0
        member.expires_s = max(member.expires_s, report.expires_s)
        if member.hovers_at_m:
            if report.state not in _AIRBORNE:
                member.hovers_at_m, member.is_back = None, False
            elif not member.is_back and math.hypot(*report.velocity_mps[:2]) < 0.5:
                member.hovers_at_m, member.is_back = report.position_m[:2], True
                self._log(f"{member.id} is heard again")

    def hears_anyone(self, now_s: float) -> bool:
        return any(member.heard_s > now_s - self._settings.lead_s for member in self.members.values())

    def was_heard(self, uav_id: str, time_s: float) -> bool:
        return self.members[uav_id].heard_s > time_s - self._settings.lead_s / 2

    def listening(self, plan: Plan, now_s: float) -> np.ndarray:
        """(the plan's uavs,) which can be trusted to be where the clock puts them."""
        members = [self.members[uav.id] for uav in plan.scenario.uavs]
        since_s = now_s - self._settings.lead_s
        return np.array([not m.out and m.report is not None and m.heard_s > since_s for m in members])

    def usable(self, plan: Plan) -> np.ndarray:
        """(the plan's uavs,)"""
        return np.array([not self.members[uav.id].out for uav in plan.scenario.uavs])

    def offsets_m(self, plan: Plan) -> np.ndarray:
        """(the plan's uavs, 2)"""
        return np.array([self.members[uav.id].offset_m for uav in plan.scenario.uavs])

    def unconfirmed(self, now_s: float) -> list[str]:
        """Those that might brake before a command sent now could act."""
        return [member.id for member in self.flying if member.expires_s < now_s + self._settings.lead_s]

    def is_at_start(self) -> bool:
        return all(
            member.report
            and member.report.state is UavState.FLYING
            and math.dist(member.report.position_m[:2], uav.start) < self.tolerance_m / 2
            for uav, member in zip(self._scenario.uavs, self.members.values(), strict=True)
            if not member.out
        )

    def is_down(self, now_s: float) -> bool:
        """Whether every UAV has landed, or is past waiting for."""
        return all(
            now_s > member.heard_s + (1 if member.out else 4) * self._settings.uav_timeout_s
            or (member.report and member.report.state not in (*_AIRBORNE, UavState.LANDING))
            for member in self.members.values()
        )

    def measure(self, control: ClockControl, now_s: float, elapsed_s: float) -> None:
        """Sets reports against the plan, and charges `elapsed_s` of flight to the batteries."""
        plan = control.plan_at(now_s)
        if plan.id not in self._references:
            self._references = {plan.id: [Reference(path) for path in plan.trajectories]}
        for uav, reference in zip(plan.scenario.uavs, self._references[plan.id], strict=True):
            member = self.members[uav.id]
            if member.out or not (report := member.report):
                continue
            if report.stamp_s >= control.clocks[0].start_s and control.plan_at(report.stamp_s) is plan:
                offset = (
                    complex(*report.position_m[:2]) - reference.at(control.state_at(report.stamp_s)[0])[0]
                )
                member.offset_m, member.error_m = (offset.real, offset.imag), abs(offset)
            if elapsed_s:
                member.worst_error_m = max(member.worst_error_m, member.error_m)
        airborne = [(m, m.report) for m in self.members.values() if m.report and not m.lands]
        powers = self._scenario.fleet.power.power_w([math.hypot(*r.velocity_mps[:2]) for _, r in airborne])
        for (member, _), power_w in zip(airborne, powers.tolist(), strict=True):
            member.energy_j += power_w * elapsed_s

    def call_roll(
        self, now_s: float, listened_s: float, taking_off: bool, waited_s: float
    ) -> list[TrackedUav]:
        """Drops and returns those that are lost. The fleet has stood still for the last `waited_s`."""
        timeout_s = self._settings.uav_timeout_s * (4 if taking_off else 1)
        patience_s = self._settings.give_up_s if taking_off else _STUCK_S
        lost = []
        for member in self.members.values():
            member.silent_s += listened_s if member.heard_s < now_s else 0.0
            member.is_back &= member.silent_s <= timeout_s
            if member.out:
                continue
            state = member.report.state if member.report else UavState.LANDED
            is_stuck = member.error_m > self.tolerance_m or state is not UavState.FLYING
            member.stuck_s = member.stuck_s + waited_s if is_stuck and waited_s else 0.0
            if member.silent_s > timeout_s:
                member.out = f"silent for {timeout_s:g} s"
                member.hovers_at_m = member.report.position_m[:2] if member.report else None
            elif state is UavState.FAILED or (state not in _AIRBORNE and member.report and not taking_off):
                member.out = f"it reports the state {state.name.lower()}"
            elif member.stuck_s > patience_s:
                member.out = f"it did not reach its path in {patience_s:g} s"
            if member.out:
                self._log(f"{member.id} drops out: {member.out}")
                lost.append(member)
        return lost

    def readmit(self, plan: Plan) -> None:
        for uav in plan.scenario.uavs:
            if (member := self.members[uav.id]).is_back:
                member.out, member.hovers_at_m, member.is_back, member.error_m = "", None, False, 0.0
                self._log(f"{member.id} rejoins the fleet")

    def dismiss_those_back(self) -> None:
        """They land where they are, since no plan brings them home."""
        for member in self.members.values():
            if member.is_back:
                member.hovers_at_m, member.is_back = None, False

    def budget_j(self, uav_id: str) -> float:
        """What is left of its battery, less the reserve."""
        budget_j = self._scenario.energy_budgets_j[self._scenario.uav_index[uav_id]]
        return float(budget_j) - self.members[uav_id].energy_j

    def check_batteries(self, plan: Plan, plan_time_s: float) -> None:
        """Sets `spare_s`, and lands those that are at their end and cannot wait for the others."""
        if np.isinf(self._scenario.energy_budgets_j).all():
            return
        if plan.id not in self._energy_to_go:
            self._energy_to_go[plan.id] = _energy_to_go(plan)
        times_s, to_go_j = self._energy_to_go[plan.id]
        spare_s = math.inf
        for uav, path, row in zip(plan.scenario.uavs, plan.trajectories, to_go_j, strict=True):
            if not (member := self.members[uav.id]).out:
                own_s = (self.budget_j(uav.id) - float(np.interp(plan_time_s, times_s, row))) / self._hover_w
                if plan_time_s < path.duration_s or plan_time_s >= plan.completion_time_s:
                    spare_s = min(spare_s, own_s)
                elif own_s < 0:
                    member.out = "its battery is down to the reserve"
                    self._log(f"{member.id} lands at its end: {member.out}")
        self.spare_s = spare_s

    def statuses(self, now_s: float) -> tuple[UavStatus, ...]:
        return tuple(
            UavStatus(
                m.id,
                m.report.state if m.report else UavState.LANDED,
                bool(m.out),
                now_s - m.heard_s,
                m.error_m,
            )
            for m in self.members.values()
        )

    def saved(self) -> dict[str, Any]:
        return {m.id: {name: getattr(m, name) for name in _JOURNALED} for m in self.members.values()}

    def restore(self, saved: dict[str, Any], expires_s: float) -> None:
        for uav_id, member in self.members.items():
            values = saved[uav_id]
            member.worst_error_m, member.energy_j = float(values["worst_error_m"]), float(values["energy_j"])
            member.out, member.expires_s = str(values["out"]), expires_s
            if point := values["hovers_at_m"]:
                member.hovers_at_m = float(point[0]), float(point[1])


def _energy_to_go(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Plan times, (samples,), and what each UAV still needs at them, (uavs, samples)."""
    times_s = np.linspace(0, plan.completion_time_s, 2001)
    middles = (times_s[:-1] + times_s[1:]) / 2
    speeds = np.array([np.linalg.norm(path.state_at(middles)[1], axis=1) for path in plan.trajectories])
    in_flight = middles < np.array([[path.duration_s] for path in plan.trajectories])
    spent_j = plan.scenario.fleet.power.power_w(speeds) * in_flight * times_s[1]
    return times_s, np.cumsum(np.c_[spent_j, np.zeros(len(spent_j))][:, ::-1], axis=1)[:, ::-1]
