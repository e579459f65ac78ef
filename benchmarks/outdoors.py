"""Plans over terrain, with sorties and unequal UAVs, as Markdown tables.

shipped    the outdoor scenarios against the targets of scenarios/yardsticks.csv, as whole processes
draws      the same on other draws: each target is scaled by what field practice takes on the draw
terrains   small random terrains: a valid plan or a proven refusal, and how often the optimiser wins
"""

from __future__ import annotations

import argparse
import csv
import tempfile
import time
from collections import Counter
from pathlib import Path
from statistics import mean, median

from outdoor_draws import SCENARIOS, field_practice_s, random_terrain, redrawn
from run import plan_as_process, print_header, print_row

from uav_collect import check_plan, load_scenario, save_plan, solve
from uav_collect.files.scenario.reading import scenario_to_yaml
from uav_collect.model.errors import InfeasibleError, NoPlanError
from uav_collect.planning.fallback import simple_plan

with (SCENARIOS / "yardsticks.csv").open() as file:
    TARGETS_S = {row["scenario"]: float(row["target_s"]) for row in csv.DictReader(file)}


def against_targets(names: list[str], seeds: range | None, limit_s: float, folder: Path) -> None:
    """Without `seeds`, the shipped scenarios themselves. The largest gets three times the limit."""
    print_header(
        "Scenario", "Mission, s", "Target, s", "Over target", "Bound, s", "Sorties", "Wall, s", "Memory, MB"
    )
    ratios = []
    for name in names:
        for seed in seeds or [None]:
            stem, target_s = SCENARIOS / name, TARGETS_S[name]
            if seed is not None:
                scenario = redrawn(name, seed)
                target_s *= field_practice_s(scenario) / field_practice_s(load_scenario(f"{stem}.yaml"))
                Path(f"{(stem := folder / scenario.name)}.yaml").write_text(scenario_to_yaml(scenario))
            own_limit_s = limit_s * (3 if name.startswith("uplands") else 1)
            plan, wall_s, memory_mb = plan_as_process(str(stem), own_limit_s, folder / f"{stem.name}.json")
            ratios.append(plan.completion_time_s / target_s)
            figures = (plan.completion_time_s, target_s, plan.lower_bound_s, memory_mb)
            mission, target, bound, memory = (f"{figure:.0f}" for figure in figures)
            sorties = sum(map(len, plan.sorties))
            print_row(
                stem.name, mission, target, f"{ratios[-1]:.3f}", bound, sorties, f"{wall_s:.1f}", memory
            )
    print(f"\nOver target: mean {mean(ratios):.3f}, worst {max(ratios):.3f}.")


def terrains(seeds: range, effort: float, folder: Path | None) -> None:
    """Prints each seed that is not a valid plan by the optimiser, then the counts."""
    counts: Counter[str] = Counter()
    gains, tightness, began_s = [], [], time.process_time()
    for seed in seeds:
        scenario, remark = random_terrain(seed), ""
        simple = simple_plan(scenario)
        try:
            plan = solve(scenario, effort=effort)
        except InfeasibleError as error:
            outcome, remark = "FALSE REFUSAL" if simple else "proven refusal", str(error)
        except NoPlanError as error:
            outcome, remark = "NO PLAN FOUND", str(error)
        else:
            outcome = "simple plan" if plan.is_simple else "optimised plan"
            if faults := check_plan(plan):
                outcome, remark = "INVALID PLAN", faults[0]
            elif plan.lower_bound_s >= plan.completion_time_s:
                outcome = "BOUND NOT UNDER PLAN"
            if folder and not faults:
                save_plan(plan, folder / f"terrain-{seed}.json")
            tightness.append(plan.lower_bound_s / plan.completion_time_s)
            gains += [plan.completion_time_s / simple.completion_time_s] if simple else []
        counts[outcome] += 1
        if outcome != "optimised plan":
            print(f"- {seed}: {outcome}. {remark:.160}".splitlines()[0], flush=True)
    print()
    print_header("Outcome", "Scenarios")
    for outcome, count in counts.most_common():
        print_row(outcome, count)
    print(f"\nThe optimiser wins {counts['optimised plan'] / len(tightness):.1%} of the plans.")
    print(f"The median plan takes {median(gains):.2f} of the simple plan's time.")
    print(f"The median bound is {median(tightness):.2f} of its plan.")
    print(f"CPU time: {time.process_time() - began_s:.0f} s.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suite", choices=["shipped", "draws", "terrains"])
    parser.add_argument("names", nargs="*", metavar="SCENARIO", help=", ".join(TARGETS_S))
    parser.add_argument("--seeds", type=int, nargs=2, metavar=("FIRST", "END"), help="default: 0 2, or 0 500")
    parser.add_argument("--time-limit", type=float, default=20, metavar="SECONDS")
    parser.add_argument("--effort", type=float, default=0, help="for the terrains")
    parser.add_argument("--output", type=Path, metavar="FOLDER", help="keeps the draws and the plans")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(TARGETS_S):
        parser.error(f"no such scenario: {', '.join(sorted(unknown))}")
    if arguments.output:
        arguments.output.mkdir(parents=True, exist_ok=True)
    if arguments.suite == "terrains":
        terrains(range(*arguments.seeds or (0, 500)), arguments.effort, arguments.output)
        return
    seeds = range(*arguments.seeds or (0, 2)) if arguments.suite == "draws" else None
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.output or Path(scratch)).resolve()
        against_targets(arguments.names or list(TARGETS_S), seeds, arguments.time_limit, folder)


if __name__ == "__main__":
    main()
