"""Flies plans in wind, fading, message loss and failures, and prints the tables of docs/simulation.md.

python benchmarks/missions.py [--seeds N] [--jobs N] [--outdoors | --large]
"""

from __future__ import annotations

import argparse
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from uav_collect import Plan, load_plan, load_scenario, solve
from uav_collect.mission.record import MissionRecord
from uav_collect.simulation.run import Conditions, simulate

SCENARIOS = Path(__file__).parent / "scenarios"
WEATHER = Conditions(wind_mps=5, rician_k_db=10, loss=0.05)
FAILURE_SHARES = (0.02, 0.25, 0.5, 0.75, 0.95)  # of the planned time
TRACKING_MARGIN_M = 2
FIRST_SEED = 1000  # nothing was tuned on these

Run = tuple[Conditions, int, bool]  # with its seed, and whether it is open loop


def experiments(plan: Plan, seeds: range) -> dict[str, list[Run]]:
    scenario = plan.scenario
    failures = [{uav.id: share * plan.completion_time_s} for uav in scenario.uavs for share in FAILURE_SHARES]
    return {
        "nothing": [(Conditions(), 0, False)],
        "weather": [(WEATHER, seed, False) for seed in seeds],
        "a UAV fails": [(Conditions(failures=failure), 0, False) for failure in failures],
        "a sensor is dead": [
            (Conditions(dead_sensors=(sensor.id,)), 0, False) for sensor in scenario.sensors
        ],
        "weather, open loop": [(WEATHER, seed, True) for seed in seeds],
        "weather and a UAV fails": [
            (replace(WEATHER, failures=failure), seed, False) for seed, failure in enumerate(failures)
        ],
        "weather and a sensor is dead": [
            (replace(WEATHER, dead_sensors=(sensor.id,)), seed, False)
            for seed, sensor in enumerate(scenario.sensors)
        ],
    }


def outdoor_experiments(plan: Plan, seeds: range) -> dict[str, list[Run]]:
    if plan.scenario.fleet.swap_s is not None:
        thirsty = Conditions(wind_mps=4, power_error=0.25)
        return {"25% more power, 4 m/s of wind": [(thirsty, seed, False) for seed in seeds]}
    halfway_s = plan.completion_time_s / 2
    return {
        "nothing": [(Conditions(), 0, False)],
        "weather": [(WEATHER, seed, False) for seed in seeds],
        "a UAV fails halfway": [
            (Conditions(failures={u.id: halfway_s}), 0, False) for u in plan.scenario.uavs
        ],
    }


def fly(plan: Plan, run: Run) -> MissionRecord:
    conditions, seed, open_loop = run
    return simulate(plan, conditions, seed=seed, open_loop=open_loop)


def row(name: str, runs: list[Run], records: list[MissionRecord]) -> str:
    """A run succeeds if every live sensor delivers everything, and just the dead ones are named."""
    successes, shares = 0, []
    for (conditions, _, _), record in zip(runs, records, strict=True):
        live = [share for sensor, share in record.delivered.items() if sensor not in conditions.dead_sensors]
        successes += min(live) == 1 and set(record.unserved) == set(conditions.dead_sensors)
        shares.append(statistics.mean(live))
    ratios = [record.completion_time_s / record.planned_time_s for record in records]
    separation_m = min(record.min_separation_m or float("inf") for record in records)
    shares_left = [record.min_battery_share for record in records if record.min_battery_share is not None]
    energy_j = max(sensor.energy_used_j for record in records for sensor in record.sensors.values())
    return (
        f"| {name} | {successes} of {len(runs)} | {statistics.mean(shares):.1%} | "
        f"{statistics.median(ratios):.3f} | {max(ratios):.3f} | {separation_m:.1f} m | {energy_j:.2f} J |"
        + (f" battery {min(shares_left):.0%}" if shares_left else "")
    )


def large_field(plan_path: str | None) -> None:
    plan = (
        load_plan(plan_path)
        if plan_path
        else solve(load_scenario(SCENARIOS / "field-1000x25.yaml"), effort=0)
    )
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
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--plan", help="fly this plan, not a fresh one of modem-18x3")
    parser.add_argument("--only", action="append", help="run only the row of this name; may be repeated")
    parser.add_argument("--outdoors", action="store_true", help="fly hills-24x3 and sorties-40x2 instead")
    parser.add_argument("--large", action="store_true", help="time one mission of field-1000x25 instead")
    arguments = parser.parse_args()
    if arguments.large:
        large_field(arguments.plan)
        return
    if arguments.plan:
        plans = [load_plan(arguments.plan)]
    elif arguments.outdoors:
        plans = [solve(load_scenario(SCENARIOS / f"{name}.yaml")) for name in ("hills-24x3", "sorties-40x2")]
    else:
        scenario = load_scenario(SCENARIOS / "modem-18x3.yaml")
        plans = [solve(replace(scenario, fleet=replace(scenario.fleet, tracking_margin_m=TRACKING_MARGIN_M)))]
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    for plan in plans:
        print(f"{plan.scenario.name}: planned {plan.completion_time_s:.1f} s\n")
        print("| What goes wrong | All data | Mean share | Median time | Worst time | Separation | Energy |")
        print("|---|---|---|---|---|---|---|")
        with ProcessPoolExecutor(arguments.jobs) as pool:
            for name, runs in (outdoor_experiments if arguments.outdoors else experiments)(
                plan, seeds
            ).items():
                if not arguments.only or name in arguments.only:
                    print(row(name, runs, list(pool.map(partial(fly, plan), runs))), flush=True)


if __name__ == "__main__":
    main()
