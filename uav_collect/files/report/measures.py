"""What the report measures on a plan."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from uav_collect.files.figures.outline import Turn, speed_profile, turns
from uav_collect.model.clearance import closest_approach
from uav_collect.model.delivery import deliveries
from uav_collect.model.plan import Plan, Transmission
from uav_collect.model.summary import PlanSummary

_PROGRESS_STEPS = 400  # over the mission; progress is drawn as steady within a step
_SEPARATION_SAMPLES = 2000


@dataclass(frozen=True)
class Reception:
    """What arrives and when, with the link margin applied."""

    turns: list[Turn]
    step_bits: list[np.ndarray]  # for each turn, the bits of each of its equal steps
    airtime_s: np.ndarray  # (sensors,)
    energy_j: np.ndarray  # (sensors,)
    lowest_sinr_db: np.ndarray  # (sensors,)


@dataclass(frozen=True)
class Separation:
    """The distance between the nearest two UAVs. The times include each pair's closest approach."""

    times_s: np.ndarray
    distances_m: np.ndarray
    closest_pair: tuple[str, str]


@dataclass(frozen=True)
class Limit:
    """A quantity at its worst, beside what the scenario allows."""

    name: str
    unit: str
    worst: float
    where: str
    allowed: float | None
    is_floor: bool = False

    @property
    def binds(self) -> bool:
        if self.allowed is None:
            return False
        near = 0.1 if self.unit == "dB" else 0.01 * self.allowed
        return abs(self.worst - self.allowed) <= near


def reception(plan: Plan) -> Reception:
    scenario, heard = plan.scenario, turns(plan)
    step_s = max(scenario.slot_s, plan.completion_time_s / _PROGRESS_STEPS)
    counts = [max(round((turn.end_s - turn.start_s) / step_s), 1) for turn in heard]
    steps = []
    for turn, count in zip(heard, counts, strict=True):
        sensor, uav = scenario.sensors[turn.sensor].id, scenario.uavs[turn.uav].id
        edges = np.linspace(turn.start_s, turn.end_s, count + 1)
        steps += [Transmission(sensor, uav, edges[n], edges[n + 1]) for n in range(count)]
    links = deliveries(replace(plan, transmissions=tuple(steps)))
    airtime = links.per_sensor(links.airtime_s, len(scenario.sensors))
    lowest = np.full(len(scenario.sensors), 1e30)
    np.minimum.at(lowest, links.sensors, links.lowest_sinr)
    step_bits = np.split(links.bits, np.cumsum(counts, dtype=int))[:-1]
    return Reception(heard, step_bits, airtime, airtime * scenario.tx_powers_w, 10 * np.log10(lowest))


def separation(plan: Plan) -> Separation | None:
    """None for a single UAV."""
    flights = dict(zip(plan.scenario.uav_index, plan.trajectories, strict=True))
    approaches = {
        pair: closest_approach(flights[pair[0]], flights[pair[1]]) for pair in combinations(flights, 2)
    }
    if not approaches:
        return None
    grid = np.linspace(0, plan.completion_time_s, _SEPARATION_SAMPLES)
    times = np.union1d(grid, [when for _, when in approaches.values()])
    where = plan.positions_at(times)  # (times, uavs, 2)
    nearest = [
        np.linalg.norm(where[:, :uav] - where[:, uav, None], axis=2).min(axis=1)
        for uav in range(1, len(flights))
    ]
    return Separation(times, np.min(nearest, axis=0), min(approaches, key=approaches.__getitem__))


def limits(plan: Plan, summary: PlanSummary, heard: Reception, apart: Separation | None) -> list[Limit]:
    return [*_flight_limits(plan, summary), *_airspace_limits(plan, apart), *_radio_limits(plan, heard)]


def _flight_limits(plan: Plan, summary: PlanSummary) -> Iterator[Limit]:
    scenario, fleet = plan.scenario, plan.scenario.fleet
    uavs = list(scenario.uav_index)
    speeds = [speed_profile(path)[1].max() for path in plan.trajectories]
    yield Limit("Top speed", "m/s", max(speeds), uavs[np.argmax(speeds)], fleet.max_speed_mps)
    if fleet.max_accel_mps2 is not None:
        hardest = [np.linalg.norm(path.accelerations_mps2[:-1], axis=1).max() for path in plan.trajectories]
        yield Limit(
            "Hardest acceleration", "m/s²", max(hardest), uavs[np.argmax(hardest)], fleet.max_accel_mps2
        )
    used_kj = np.array([uav.energy_j for uav in summary.uavs]) / 1000
    yield _tightest_budget("Propulsion energy", "kJ", uavs, used_kj, scenario.energy_budgets_j / 1000)


def _airspace_limits(plan: Plan, apart: Separation | None) -> Iterator[Limit]:
    scenario, fleet = plan.scenario, plan.scenario.fleet
    if apart:
        where = (
            "{} and {}".format(*apart.closest_pair) + f" at {apart.times_s[apart.distances_m.argmin()]:.1f} s"
        )
        yield Limit("Least separation", "m", apart.distances_m.min(), where, fleet.planned_separation_m, True)
    if scenario.no_fly:
        import shapely  # slow to import, and most scenarios have no zones

        tracks = [shapely.LineString(path.position_at(path.chord_times(1e-3))) for path in plan.trajectories]
        distance, uav, zone = min(
            (float(track.distance(shapely.Polygon(zone.polygon))), uav.id, zone.id)
            for zone in scenario.no_fly
            for uav, track in zip(scenario.uavs, tracks, strict=True)
        )
        yield Limit("Nearest no-fly zone", "m", distance, f"{uav} by {zone}", fleet.tracking_margin_m, True)


def _radio_limits(plan: Plan, heard: Reception) -> Iterator[Limit]:
    scenario = plan.scenario
    if sensors := list(scenario.sensor_index):
        weakest = int(heard.lowest_sinr_db.argmin())
        floor = scenario.radio.min_sinr_db
        yield Limit("Lowest SINR", "dB", heard.lowest_sinr_db[weakest], sensors[weakest], floor, True)
        budgets = scenario.max_airtimes_s * scenario.tx_powers_w
        yield _tightest_budget("Sensor energy", "J", sensors, heard.energy_j, budgets)


def _tightest_budget(name: str, unit: str, ids: list[str], used: np.ndarray, budgets: np.ndarray) -> Limit:
    """The one nearest to its budget; where none has a budget, the one that uses most."""
    worst = np.lexsort([used, used / budgets])[-1]
    return Limit(name, unit, used[worst], ids[worst], budgets[worst] if np.isfinite(budgets[worst]) else None)
