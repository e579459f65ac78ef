"""`uav-collect report`"""

from __future__ import annotations

import argparse
from pathlib import Path

from uav_collect.cli.progress import warn
from uav_collect.model.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN.json", help="a valid plan")
    parser.add_argument(
        "-o",
        "--output",
        metavar="REPORT.html",
        required=True,
        help="a self-contained page (.html), or a figure (.png or .svg)",
    )


def run(arguments: argparse.Namespace) -> int:
    from uav_collect.files.plan import load_plan
    from uav_collect.model.cautions import cautions

    suffix = Path(arguments.output).suffix.lower()
    if suffix in (".html", ".htm"):
        from uav_collect.files.report.page import save_report

        save_report(plan := load_plan(arguments.plan), arguments.output)
    elif suffix in (".png", ".svg"):
        from uav_collect.files.figures.plan import save_plan_figure

        save_plan_figure(plan := load_plan(arguments.plan), arguments.output)
    else:
        raise InputError("the name must end in .html, .png or .svg", source=arguments.output)
    print(arguments.output, flush=True)
    warn(cautions(plan))
    return 0
