"""`make demo`: plans a site through the service, flies it with the mock nodes, and shows the outcome."""

from __future__ import annotations

import argparse
import json
import shutil
import signal
import sys
from pathlib import Path

from uav_collect import msg
from uav_collect.files.atomic import write_atomically
from uav_collect.files.figures.plan import save_plan_figure
from uav_collect.files.plan import save_plan
from uav_collect.files.scenario.reading import default_scenario_path, load_scenario
from uav_collect.mission.messages import Phase
from uav_collect.model.errors import InputError, NoPlanError, UavCollectError
from uav_collect.model.plan import Plan
from uav_collect.ros.client import MissionClient, keep_to_this_machine, mission_client
from uav_collect.ros.interface.conversions import from_message
from uav_collect.ros.launch.descriptions import SIM
from uav_collect.ros.launch.processes import node_commands, running

_EXIT_CODES = ((InputError, 2), (NoPlanError, 3), (Exception, 1))


def main() -> int:
    parser = argparse.ArgumentParser(prog="demo", description=__doc__)
    parser.add_argument(
        "input", nargs="?", type=Path, help="a scenario or a sensor list; default: an example"
    )
    parser.add_argument("--uavs", type=int, metavar="N", help="how many UAVs fly")
    parser.add_argument("--time-limit", type=float, default=0.0, metavar="SECONDS", help="for planning")
    parser.add_argument("-o", "--output", type=Path, default=Path("out/demo"), metavar="FOLDER")
    options = parser.parse_args()
    for number in (signal.SIGINT, signal.SIGTERM):  # either must stop the nodes too
        signal.signal(number, signal.default_int_handler)
    try:
        return _demo(
            options.input or default_scenario_path(), options.uavs, options.time_limit, options.output
        )
    except (UavCollectError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return next(code for kind, code in _EXIT_CODES if isinstance(error, kind))
    except KeyboardInterrupt:
        return 130


def _demo(site: Path, uavs: int | None, time_limit_s: float, folder: Path) -> int:
    load_scenario(site, uavs=uavs, on_note=_say)  # refuses bad input before anything starts
    folder.mkdir(parents=True, exist_ok=True)
    domain = keep_to_this_machine()
    parameters, log = folder / "params.yaml", folder / "nodes.log"
    write_atomically(
        parameters,
        f"/**:\n  ros__parameters:\n    record_folder: {json.dumps(str(folder), ensure_ascii=False)}\n",
    )
    arguments = {"scenario": str(site), "params_file": str(parameters)} | (
        {"uavs": str(uavs)} if uavs else {}
    )
    if shutil.which("ros2"):
        words = [f"{name}:={value}" for name, value in arguments.items()]
        commands = {"ros2 launch": ["ros2", "launch", "uav_collect", "sim.launch.py", *words]}
    else:
        commands = node_commands(SIM, **arguments)
    _say(f"Starting {', '.join(commands)} on ROS_DOMAIN_ID={domain}")
    with log.open("w") as output, running(commands, output) as processes:

        def watch() -> None:
            for name in processes.ended():
                raise UavCollectError(f"{name} has stopped; see {log}")

        with mission_client(watch=watch) as client:
            plan = _plan(client, time_limit_s)
            save_plan(plan, folder / "plan.json")
            status = _fly(client, plan)
    record = (folder / f"{status.mission_id}.json").replace(folder / "record.json")
    save_plan_figure(plan, folder / "mission.png", json.loads(record.read_text())["tracks"])
    print(_outcome(plan, status))
    print(f"Saved mission.png, plan.json and record.json in {folder}")
    return 0 if status.phase == status.COMPLETE else 1


def _plan(client: MissionClient, time_limit_s: float) -> Plan:
    response = client.plan(time_limit_s=time_limit_s)
    if response.error_code:
        raise (InputError if response.error_code == response.BAD_INPUT else NoPlanError)(
            response.error_message
        )
    plan = from_message(response.plan)
    _say(
        f"The service planned a mission of {plan.completion_time_s:.1f} s in {response.planning_time_s:.1f} s"
    )
    return plan


def _fly(client: MissionClient, plan: Plan) -> msg.MissionStatus:
    started = client.start(plan.id)
    if not started.success:
        raise UavCollectError(f"the mission did not start: {started.message}")

    def stage() -> tuple[int, int]:
        return client.status.phase, int(client.status.delivered_share * 4)

    client.wait_until(lambda: client.status.mission_id == started.mission_id, "the mission's status")
    # The mocks are never much slower than real time.
    patience_s = 2 * (plan.completion_time_s + plan.scenario.fleet.level_altitude_m) + 600
    while not Phase(client.status.phase).is_final:
        status, seen = client.status, stage()
        phase = Phase(status.phase).name.lower().replace("_", " ")
        _say(f"{status.elapsed_s:7.1f} s  {phase:<11} {status.delivered_share:4.0%} collected")
        client.wait_until(lambda seen=seen: stage() != seen, "the mission to go on", patience_s)  # type: ignore[misc]
    return client.status


def _outcome(plan: Plan, status: msg.MissionStatus) -> str:
    width = max(len(name) for name in ("sensor", *plan.scenario.sensor_index))
    lines = [f"{'sensor':<{width}}  collected        MB"]
    for sensor, seen in zip(plan.scenario.sensors, status.sensors, strict=True):
        megabytes = seen.delivered_share * sensor.data_bits / 8e6
        lines.append(
            f"{sensor.id:<{width}}  {seen.delivered_share:9.1%}  {megabytes:8.2f}  {seen.unserved_reason}"
        )
    lines.append(
        f"Mission {Phase(status.phase).name.lower()}: {status.delivered_share:.1%} of the data, "
        f"flown in {status.elapsed_s:.1f} s against {plan.completion_time_s:.1f} s planned"
    )
    return "\n".join(line.rstrip() for line in lines)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
