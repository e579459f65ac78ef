"""The heartbeat and the routes that a situation calls for."""

from __future__ import annotations

from uav_collect.mission.messages import FleetCommand, Phase, Route
from uav_collect.mission.supervisor.flights import route_of, undelayed
from uav_collect.mission.supervisor.situation import Situation
from uav_collect.mission.supervisor.uav_tracker import Stage
from uav_collect.model.plan import Plan


def heartbeat(situation: Situation) -> FleetCommand:
    is_over, uavs = situation.state.stage >= Phase.LANDING, situation.uavs
    landing = tuple(
        uav.id
        for uav in uavs.members.values()
        if not uav.is_piloted and (is_over or uav.lands or (uav.stage is Stage.LANDING and not uav.out))
    )
    flying = tuple(
        uav.id for uav in uavs.active if uav.stage in (Stage.STARTING, Stage.FLYING) and not is_over
    )
    return FleetCommand(
        situation.mission_id,
        situation.now_s,
        situation.now_s + situation.settings.expiry_s,
        situation.control.clocks,
        flying,
        landing,
        situation.departures.clearances(),
        uavs.clock_offsets(),
    )


def routes(situation: Situation, successor: Plan | None) -> tuple[Route, ...]:
    """Those that a UAV needs and does not report holding. `successor` is not on the clock yet."""
    if situation.state.stage >= Phase.LANDING:
        return ()
    latest = situation.control.plans[situation.control.last.plan_id]
    plans = {plan.id: undelayed(plan) for plan in (situation.plan, latest, successor) if plan}
    # One that may be flying gets none until it is heard: it may have been restarted on the ground.
    wanting = [uav for uav in situation.uavs.available if uav.report or uav.stage is Stage.PARKED]
    held = {uav.id: uav.report.held_plan_ids if uav.report else () for uav in wanting}
    return tuple(
        route_of(situation.mission_id, plan, index)
        for plan in plans.values()
        for index, uav in enumerate(plan.scenario.uavs)
        if uav.id in held and plan.id not in held[uav.id]
    )
