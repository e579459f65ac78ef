"""The arguments that several commands share."""

from __future__ import annotations

import argparse
import math
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from uav_collect.model.scenario import Scenario


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        metavar="INPUT",
        help="a scenario (YAML), or a sensor list: CSV, TSV, aligned text, xlsx, GeoJSON, KML, KMZ or GPX",
    )
    site = parser.add_argument_group("site")
    site.add_argument("--uavs", type=int, metavar="N", help="how many UAVs fly")
    site.add_argument("--like", metavar="SCENARIO", help="take the radio and the fleet from this scenario")
    site.add_argument(
        "--base",
        metavar="POINT",
        help="where the UAVs take off and land: a row's id, LAT,LON, or EAST,NORTH for a site in metres; "
        "write --base=-33.9,18.4 if it begins with a minus",
    )
    site.add_argument(
        "--no-fly",
        action="append",
        default=[],
        metavar="FILE",
        help="add the polygons of a GeoJSON, KML or KMZ file as no-fly zones; may be repeated",
    )
    lists = parser.add_argument_group("sensor lists")
    lists.add_argument(
        "--column",
        action="append",
        default=[],
        type=_column,
        metavar="ROLE=NAME",
        help="use the column with this heading or number for id, lat, lon, position, x, y, height, data, "
        "power or energy; add :UNIT for its unit, or leave NAME empty to use none; may be repeated",
    )
    lists.add_argument("--sheet", metavar="NAME", help="the workbook's sheet")
    lists.add_argument("--encoding", metavar="NAME", help="the text's encoding, such as cp1251 or shift_jis")


def load_input(arguments: argparse.Namespace) -> Scenario:
    """What the readers chose or assumed goes to standard error."""
    from uav_collect.files.scenario.reading import load_scenario

    return load_scenario(
        arguments.input,
        uavs=arguments.uavs,
        like=arguments.like,
        base=arguments.base,
        no_fly=arguments.no_fly,
        columns=dict(arguments.column),
        sheet=arguments.sheet,
        encoding=arguments.encoding,
        on_note=lambda note: print(note, file=sys.stderr),
    )


def _column(text: str) -> tuple[str, str]:
    role, equals, name = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"must be ROLE=NAME, such as id=Station, not {text!r}")
    return role.strip().lower(), name.strip()


def seconds(text: str) -> float:
    """An argparse type."""
    if not 0 < (value := float(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"must be a positive number of seconds, not {text}")
    return value
