"""`uav-collect init`"""

from __future__ import annotations

import argparse
import os
import shlex
import sys

from uav_collect.files.atomic import write_atomically
from uav_collect.files.scenario.examples import EXAMPLES, TERRAINS
from uav_collect.model.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="where to write, or - for standard output (default: scenario.yaml, or the example's name)",
    )
    parser.add_argument("--example", choices=sorted(EXAMPLES), default="starter", help="(default: starter)")
    parser.add_argument(
        "--with-terrain",
        action="store_true",
        help="for gauges: also write an invented elevation model, as .asc",
    )
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> int:
    example = EXAMPLES[arguments.example]
    file = arguments.file or ("scenario.yaml" if arguments.example == "starter" else example.name)
    if arguments.with_terrain and (arguments.example not in TERRAINS or file == "-"):
        raise InputError(f"goes with --example {' or '.join(TERRAINS)}, written to a file", "--with-terrain")
    if file == "-":
        sys.stdout.write(example.read_text(encoding="utf-8"))
        return 0
    files, flags = [(file, example)], ""
    if arguments.with_terrain:
        files.append((f"{file.removesuffix(example.suffix)}.asc", TERRAINS[arguments.example]))
        flags = f" --terrain {shlex.quote(files[1][0])}"
    for name, _ in files:
        if os.path.lexists(name) and not arguments.force:
            raise InputError("exists; give another name, or --force to replace it", source=name)
    for name, source in files:
        write_atomically(name, source.read_bytes())
    written = " and ".join(name for name, _ in files)
    print(f"Wrote {written}. Plan it with: uav-collect plan {shlex.quote(file)}{flags} -o plan.json")
    return 0
