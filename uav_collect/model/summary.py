"""The figures that describe a plan."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import pairwise

from uav_collect.model.plan import Plan, Transmission
from uav_collect.model.sorties import Sortie


@dataclass(frozen=True)
class SortieSummary(Sortie):
    sensors: tuple[str, ...]  # in the order first heard


@dataclass(frozen=True)
class UavSummary:
    id: str
    sensors: tuple[str, ...]  # in the order first heard
    distance_m: float
    airtime_s: float
    energy_j: float  # propulsion, over all its sorties
    sorties: tuple[SortieSummary, ...]


@dataclass(frozen=True)
class Swap:
    """A stay on the pad, in which the crew changes a battery."""

    landing_s: float
    take_off_s: float
    uav: str


@dataclass(frozen=True)
class PlanSummary:
    uavs: tuple[UavSummary, ...]
    utilisation: float  # Γ: the share of UAV time spent receiving; 1/N is pure time division
    gap: float | None  # the share of the completion time that a better plan could save at most
    swaps: tuple[Swap, ...]  # in order of landing


def summarise(plan: Plan) -> PlanSummary:
    bursts = sorted(plan.transmissions, key=lambda burst: burst.start_s)
    uavs = tuple(
        _uav_summary(plan, index, [burst for burst in bursts if burst.uav == uav.id])
        for index, uav in enumerate(plan.scenario.uavs)
    )
    swaps = [Swap(one.end_s, next_.start_s, uav.id) for uav in uavs for one, next_ in pairwise(uav.sorties)]
    utilisation = sum(uav.airtime_s for uav in uavs) / (len(uavs) * plan.completion_time_s)
    return PlanSummary(uavs, utilisation, plan.gap, tuple(sorted(swaps, key=lambda swap: swap.landing_s)))


def _uav_summary(plan: Plan, index: int, bursts: list[Transmission]) -> UavSummary:
    sorties = tuple(
        SortieSummary(
            **asdict(sortie),
            sensors=_senders(
                burst for burst in bursts if burst.end_s > sortie.start_s and burst.start_s < sortie.end_s
            ),
        )
        for sortie in plan.sorties[index]
    )
    return UavSummary(
        plan.scenario.uavs[index].id,
        _senders(bursts),
        plan.trajectories[index].length_m,
        sum(burst.duration_s for burst in bursts),
        plan.energies_j[index],
        sorties,
    )


def _senders(bursts: Iterable[Transmission]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(burst.sensor for burst in bursts))
