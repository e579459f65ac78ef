"""Flies fresh fields in wind, fading, shadowing, message loss and failures: the table of docs/simulation.md.

python benchmarks/missions.py [--jobs N] [--first-seed N] [--share SHARE] [--only TEXT] [--large]
"""

from __future__ import annotations

import argparse
import math
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from outdoor_draws import SCENARIOS, redrawn

from uav_collect import Plan, Scenario, load_scenario, solve
from uav_collect.mission.messages import Phase
from uav_collect.simulation.run import Conditions, Simulation, simulate

WEATHER = Conditions(wind_mps=5, rician_k_db=6, loss=0.05, shadowing_db=4)
FIRST_SEED = 9000  # of fields and of weather. Tune on seeds under 1000, and never on these.
RUNS_A_FIELD = 5
TRACKING_MARGIN_M = 2
EFFORT = 0.25
OVER_PAD_M = 3  # so near its pad a UAV may be under the band


def calm(plan: Plan, seed: int) -> Conditions:
    return Conditions()


def weather(plan: Plan, seed: int) -> Conditions:
    return WEATHER


def failure(plan: Plan, seed: int) -> Conditions:
    random, uavs = np.random.default_rng(seed), plan.scenario.uavs
    return replace(
        WEATHER, failures={uavs[seed % len(uavs)].id: random.uniform(0.1, 0.7) * plan.completion_time_s}
    )


def dead_sensor(plan: Plan, seed: int) -> Conditions:
    return replace(WEATHER, dead_sensors=(plan.scenario.sensors[seed % len(plan.scenario.sensors)].id,))


def thirst(plan: Plan, seed: int) -> Conditions:
    return Conditions(wind_mps=4, power_error=0.25)


class Row(NamedTuple):
    like: str  # the scenario that its fields are drawn after
    trouble: str
    conditions: Callable[[Plan, int], Conditions]
    runs: int
    link_margin_db: float | None = None  # in place of the scenario's
    open_loop: bool = False


WEATHER_ROWS = (
    Row("field-18x3-a", "weather", weather, 30),
    Row("zones-18x3", "weather", weather, 10),
    Row("modem-18x3", "weather", weather, 20),
    Row("modem-18x3", "weather, planned with a link margin of 3 dB", weather, 20, 3.0),
    Row("fenced-18x3", "weather", weather, 15),
    Row("ridge-12x2", "weather", weather, 5),
)
OTHER_ROWS = (
    Row("modem-18x3", "nothing", calm, 1),
    Row("modem-18x3", "weather, open loop", weather, 2, open_loop=True),
    Row("modem-18x3", "weather, and a sensor is dead", dead_sensor, 2),
    Row("modem-18x3", "weather, and a UAV fails", failure, 3),
    Row("hills-24x3", "nothing", calm, 1),
    Row("hills-24x3", "weather, and a UAV fails", failure, 2),
    Row("sorties-40x2", "25% more power, 4 m/s of wind", thirst, 1),
)


class Outcome(NamedTuple):
    is_whole: bool  # every live sensor delivered everything, and just the dead ones are named
    share: float  # of the live sensors' data
    time_ratio: float
    separation_m: float
    is_inside: bool  # the band, the fence and clear of the zones
    battery_share: float | None
    cpu_s: float


@lru_cache(maxsize=2)
def planned(like: str, link_margin_db: float | None, seed: int) -> Plan:
    scenario = redrawn(like, seed)
    radio = (
        scenario.radio if link_margin_db is None else replace(scenario.radio, link_margin_db=link_margin_db)
    )
    fleet = replace(scenario.fleet, tracking_margin_m=TRACKING_MARGIN_M)
    return solve(replace(scenario, radio=radio, fleet=fleet), effort=EFFORT)


def is_inside(scenario: Scenario, tracks_m: np.ndarray) -> bool:
    """`tracks_m`, (steps, uavs, 3), are the true positions."""
    points, fleet = shapely.multipoints(tracks_m[..., :2].reshape(-1, 2)), scenario.fleet
    if any(shapely.Polygon(zone.polygon).intersects(points) for zone in scenario.no_fly):
        return False
    if scenario.fence and not shapely.Polygon(scenario.fence).contains(points):
        return False
    if fleet.is_level:
        return True
    heights_m = scenario.ground.height_of(tracks_m)
    is_away = np.linalg.norm(tracks_m[..., :2] - scenario.ends_m, axis=-1) > OVER_PAD_M
    return not (heights_m[is_away] < fleet.min_height_m).any() and not (heights_m > fleet.max_height_m).any()


def fly(row: Row, seed: int) -> Outcome:
    began_s, plan = time.process_time(), planned(row.like, row.link_margin_db, seed - seed % RUNS_A_FIELD)
    conditions, tracks_m = row.conditions(plan, seed), []
    simulation = Simulation(plan, conditions, seed=seed, open_loop=row.open_loop)
    while simulation.scheduler.phase < Phase.LANDING:
        simulation.step()
        tracks_m.append(simulation.fleet.positions_m)
    record, tracks = simulation.run(), np.array(tracks_m)
    for uav in conditions.failures:  # it lands where it is, so it is taken for one that stays on its pad
        index = plan.scenario.uav_index[uav]
        tracks[:, index] = plan.scenario.end_enu_m[index]
    live = [share for sensor, share in record.delivered.items() if sensor not in conditions.dead_sensors]
    return Outcome(
        min(live) == 1 and set(record.unserved) == set(conditions.dead_sensors),
        statistics.mean(live),
        record.completion_time_s / record.planned_time_s,
        record.min_separation_m or math.inf,
        is_inside(plan.scenario, tracks),
        record.min_battery_share,
        time.process_time() - began_s,
    )


def line(like: str, trouble: str, outcomes: list[Outcome]) -> str:
    ratios, count = [each.time_ratio for each in outcomes], len(outcomes)
    batteries = [each.battery_share for each in outcomes if each.battery_share is not None]
    cells = (
        like,
        trouble + (f"; emptiest battery {min(batteries):.0%}" if batteries else ""),
        f"{sum(each.is_whole for each in outcomes)} of {count}",
        f"{math.floor(1000 * statistics.mean(each.share for each in outcomes)) / 10:g}%",
        f"{statistics.median(ratios):.2f}",
        f"{max(ratios):.2f}",
        f"{sum(each.is_whole and each.time_ratio <= 1.5 for each in outcomes)} of {count}",
        f"{min(each.separation_m for each in outcomes):.1f} m",
        f"{sum(each.is_inside for each in outcomes)} of {count}",
    )
    return f"| {' | '.join(cells)} |"


def large_field() -> None:
    plan = solve(load_scenario(SCENARIOS / "field-1000x25.yaml"), effort=0)
    began_s = time.process_time()
    record = simulate(plan, WEATHER)
    cpu_s = time.process_time() - began_s
    print(
        f"{plan.scenario.name}: {record.completion_time_s:.0f} s of mission in {cpu_s:.0f} s of CPU, "
        f"{record.completion_time_s / record.planned_time_s:.3f} times the plan, "
        f"{len(record.unserved)} sensors unserved, {record.replans} replans"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--share", type=float, default=1.0, help="make this share of each row's runs")
    parser.add_argument("--only", default="", help="run only the rows with this in their first two columns")
    parser.add_argument("--large", action="store_true", help="time one mission of field-1000x25 instead")
    arguments = parser.parse_args()
    if arguments.large:
        large_field()
        return
    print("| Fields like | What goes wrong | All data | Mean share | Median time | Worst time ", end="")
    print("| All within 1.5 | Separation | Inside limits |\n" + "|---" * 9 + "|", flush=True)
    outcomes, first = {}, arguments.first_seed
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for row in (*WEATHER_ROWS, *OTHER_ROWS):
            seeds, first = range(first, first + math.ceil(row.runs * arguments.share)), first + 50
            if arguments.only in f"{row.like} {row.trouble}":
                outcomes[row] = pool.map(fly, [row] * len(seeds), seeds, chunksize=RUNS_A_FIELD)
        in_weather, cpu_s = [], 0.0
        for row, pending in outcomes.items():
            done = list(pending)
            print(line(f"`{row.like}`", row.trouble, done), flush=True)
            in_weather += done * (row in WEATHER_ROWS)
            cpu_s += sum(each.cpu_s for each in done)
            if row == WEATHER_ROWS[-1]:
                print(line("**All of these**", "weather", in_weather), flush=True)
    print(f"\n{cpu_s:.0f} s of CPU")


if __name__ == "__main__":
    main()
