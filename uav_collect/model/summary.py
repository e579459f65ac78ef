"""The figures that describe a plan."""

from __future__ import annotations

from dataclasses import dataclass

from uav_collect.model.plan import Plan


@dataclass(frozen=True)
class UavSummary:
    id: str
    sensors: tuple[str, ...]  # in the order first heard
    distance_m: float
    airtime_s: float
    energy_j: float  # propulsion


@dataclass(frozen=True)
class PlanSummary:
    uavs: tuple[UavSummary, ...]
    utilisation: float  # Γ: the share of UAV time spent receiving; 1/N is pure time division
    gap: float | None  # the share of the completion time that a better plan could save at most


def summarise(plan: Plan) -> PlanSummary:
    scenario, bursts = plan.scenario, sorted(plan.transmissions, key=lambda burst: burst.start_s)
    uavs = tuple(
        UavSummary(
            uav.id,
            tuple(dict.fromkeys(burst.sensor for burst in bursts if burst.uav == uav.id)),
            path.length_m,
            sum(burst.duration_s for burst in bursts if burst.uav == uav.id),
            energy_j,
        )
        for uav, path, energy_j in zip(scenario.uavs, plan.trajectories, plan.energies_j, strict=True)
    )
    utilisation = sum(uav.airtime_s for uav in uavs) / (len(uavs) * plan.completion_time_s)
    gap = None if plan.lower_bound_s is None else 1 - plan.lower_bound_s / plan.completion_time_s
    return PlanSummary(uavs, utilisation, gap)
