"""Repeats the experiments behind Figures 3 to 12 of Pi and Zhou 2021, as plots and data.

Each run is kept as a JSON file once it ends, and is not repeated: delete the folder to start afresh.
"""

from __future__ import annotations

import argparse
import json
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from fnmatch import fnmatch
from multiprocessing import get_context
from pathlib import Path

for _library in ("OMP", "OPENBLAS"):  # the runs are the parallel part
    os.environ.setdefault(f"{_library}_NUM_THREADS", "1")

from reproduce_figures import draw_all  # noqa: E402
from reproduce_runs import RUNS  # noqa: E402
from reproduce_tables import tables_text  # noqa: E402

from uav_collect.files.atomic import write_atomically  # noqa: E402


def perform(name: str, file: Path) -> float:
    began = time.process_time()
    write_atomically(file, json.dumps(RUNS[name]()))
    return time.process_time() - began


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/reproduce"), help="default: %(default)s")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="runs at once (default: one a core)")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="of run names, such as 'field-18x4*'")
    arguments = parser.parse_args()
    files = {name: arguments.out / "data" / f"{name}.json" for name in RUNS}
    chosen = [name for name in RUNS if fnmatch(name, arguments.only)]
    if not chosen or arguments.jobs < 1:
        parser.error(f"--jobs must be 1 or more, and --only must match one of: {', '.join(RUNS)}")
    (arguments.out / "data").mkdir(parents=True, exist_ok=True)
    due, failures = [name for name in chosen if not files[name].exists()], 0
    with ProcessPoolExecutor(arguments.jobs, get_context("spawn")) as pool:
        futures = {pool.submit(perform, name, files[name]): name for name in due}
        try:
            for count, future in enumerate(as_completed(futures), 1):
                failures += (error := future.exception()) is not None
                ending = f"failed: {error!r}" if error else f"{future.result():.1f} s of CPU"
                print(f"{count}/{len(due)} {futures[future]}: {ending}", file=sys.stderr)
        except KeyboardInterrupt:
            pool.shutdown(cancel_futures=True)
            return 130
    results = {name: json.loads(file.read_text()) for name, file in files.items() if file.exists()}
    write_atomically(arguments.out / "tables.md", text := tables_text(results))
    print(text, *draw_all(results, arguments.out), sep="\n")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
