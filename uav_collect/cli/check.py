"""`uav-collect check`"""

from __future__ import annotations

import argparse

from uav_collect.cli.progress import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN.json", help="a plan from this or any other program")


def run(arguments: argparse.Namespace) -> int:
    from uav_collect.files.plan import InvalidPlanError, load_plan, require_valid
    from uav_collect.files.summary import summary_text
    from uav_collect.model.cautions import cautions

    try:
        plan = require_valid(load_plan(arguments.plan))
    except InvalidPlanError as error:
        print(f"{arguments.plan}: invalid", *(f"  {fault}" for fault in error.faults), sep="\n")
        return 1
    print(f"{arguments.plan}: valid", summary_text(plan), sep="\n", flush=True)
    warn(cautions(plan))
    return 0
