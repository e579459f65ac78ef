"""`uav-collect init`"""

from __future__ import annotations

import argparse
import os
import shlex
import sys

from uav_collect.files.atomic import write_atomically
from uav_collect.files.scenario.examples import EXAMPLES
from uav_collect.model.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="where to write, or - for standard output (default: scenario.yaml, or the example's name)",
    )
    parser.add_argument("--example", choices=sorted(EXAMPLES), default="starter", help="(default: starter)")
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> int:
    example = EXAMPLES[arguments.example]
    file = arguments.file or ("scenario.yaml" if arguments.example == "starter" else example.name)
    if file == "-":
        sys.stdout.write(example.read_text(encoding="utf-8"))
        return 0
    if os.path.lexists(file) and not arguments.force:
        raise InputError("exists; give another name, or --force to replace it", source=file)
    write_atomically(file, example.read_bytes())
    print(f"Wrote {file}. Plan it with: uav-collect plan {shlex.quote(file)} -o plan.json")
    return 0
