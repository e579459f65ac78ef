"""The route search alone: longest tour and CPU time against the number of iterations."""

import argparse
import time
from pathlib import Path

import numpy as np

from uav_collect.files.scenario.reading import load_scenario
from uav_collect.planning.routing import Router


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+", type=Path)
    parser.add_argument("--reach", type=float, default=100, help="metres")
    parser.add_argument("--service", type=float, default=4, help="seconds per sensor")
    parser.add_argument("--per-sensor", type=int, nargs="+", default=[0, 30, 300], help="iterations")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print("| Scenario | Iterations per sensor | Longest tour, mean (s) | Worst seed (s) | CPU (ms) |")
    print("|---|---|---|---|---|")
    for path in arguments.scenarios:
        scenario = load_scenario(path)
        router = Router(scenario)
        for per_sensor in arguments.per_sensor:
            began, longest_s = time.process_time(), []
            for seed in range(arguments.seeds):
                tours = router.search(
                    reach_m=arguments.reach,
                    service_s=arguments.service,
                    seed=seed,
                    iterations=per_sensor * len(scenario.sensors),
                )
                longest_s.append(max(tour.time_s for tour in tours))
            cpu_ms = 1000 * (time.process_time() - began) / arguments.seeds
            figures = f"{np.mean(longest_s):.2f} | {max(longest_s):.2f} | {cpu_ms:.1f}"
            print(f"| {path.stem} | {per_sensor} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
