"""The planner node's memory over 200 mixed good, bad and cancelled requests.

    tools/ros python benchmarks/planner_load.py [REQUESTS]

Exits with 1 if an answer has the wrong code, or if the second half grows by more than 5%.
"""

import subprocess
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import psutil
from rclpy.action import ActionClient
from uav_collect.action import ComputePlan

from uav_collect.files.scenario.reading import default_scenario, scenario_to_yaml
from uav_collect.ros.client import keep_to_this_machine, mission_client
from uav_collect.ros.interface import names
from uav_collect.ros.interface.conversions import to_message
from uav_collect.ros.launch.descriptions import PLAN
from uav_collect.ros.launch.processes import node_commands, running

Codes = ComputePlan.Result
MOST_GROWTH = 1.05
EXAMPLE = default_scenario()


def fresh_site(number):
    """New positions, and new UAV ids and so new topics, each time."""
    random = np.random.default_rng(number)
    sensors = [replace(s, position=tuple(random.uniform(-300, 300, 2))) for s in EXAMPLE.sensors[:4]]
    uavs = [replace(uav, id=f"{uav.id}_{number}") for uav in EXAMPLE.uavs[:2]]
    return replace(EXAMPLE, sensors=sensors, uavs=uavs)


def ask(client, action, number):
    """The expected code and the one that came."""
    site = fresh_site(number)
    match number % 5:
        case 0:
            return Codes.SUCCESS, client.plan(
                scenario_yaml=scenario_to_yaml(site), time_limit_s=0.3
            ).error_code
        case 1:
            return Codes.SUCCESS, client.plan(scenario=[to_message(site)], time_limit_s=0.3).error_code
        case 2:
            return Codes.BAD_INPUT, client.plan(scenario_yaml="# padding\n" * 10_000 + "uavs: [").error_code
        case 3:
            return Codes.INFEASIBLE, client.plan(
                sensors=[to_message(replace(site.sensors[0], energy_j=1e-9))]
            ).error_code
    feedback = []
    goal = client.result(action.send_goal_async(ComputePlan.Goal(time_limit_s=500.0), feedback.append))
    client.wait_until(lambda: feedback, "feedback")
    goal.cancel_goal_async()
    return Codes.CANCELLED, client.result(goal.get_result_async()).result.error_code


def main(requests=200):
    keep_to_this_machine()
    commands = {"planner_node": node_commands(PLAN)["planner_node"]}
    memory_mb, outcomes = [], Counter()
    with running(commands, subprocess.DEVNULL) as processes, mission_client() as client:
        node = psutil.Process(processes.children["planner_node"].pid)
        action = ActionClient(client.node, ComputePlan, names.PLAN_ACTION)
        client.wait_until(action.server_is_ready, "the action")
        for number in range(requests):
            expected, code = ask(client, action, number)
            outcomes["as expected" if code == expected else f"code {code} for {expected}"] += 1
            memory_mb.append(node.memory_info().rss / 1e6)
            if (number + 1) % 20 == 0:
                print(f"{number + 1:4d} requests  {memory_mb[-1]:6.1f} MB", flush=True)
    growth = memory_mb[-1] / memory_mb[requests // 2 - 1]
    print(f"{dict(outcomes)}; the second half grew by {growth - 1:.1%}")
    return 0 if outcomes["as expected"] == requests and growth <= MOST_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
