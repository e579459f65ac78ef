"""`uav-collect merge`"""

from __future__ import annotations

import argparse
from pathlib import Path

from uav_collect.cli.fetch import holdings_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stores", nargs="+", type=Path, metavar="STORE", help="a collector's folder")
    parser.add_argument(
        "-o", "--output", required=True, type=Path, metavar="FOLDER", help="a store, new or not"
    )


def run(arguments: argparse.Namespace) -> int:
    from uav_collect.vehicle.collector.merge import merge

    merged = merge(arguments.stores, arguments.output)
    rows = {sensor: (each.files, each.size, each.problems) for sensor, each in merged.items()}
    print(holdings_text(rows, arguments.output))
    return 1 if any(each.problems for each in merged.values()) else 0
