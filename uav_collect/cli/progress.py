"""What a person at the terminal sees, and can stop, while the planner runs."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from uav_collect.planning.control import Progress


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None] | None]:
    """An `on_progress` that draws on standard error, or None where that is no terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield None
        return
    from tqdm import tqdm

    layout = "{percentage:3.0f}% |{bar:24}| {elapsed} {desc}"
    with tqdm(total=1.0, bar_format=layout, desc="starting", leave=False, miniters=0) as bar:

        def show(progress: Progress) -> None:
            best = "" if progress.best_time_s is None else f", best {progress.best_time_s:.1f} s"
            bar.set_description_str(progress.stage + best, refresh=False)
            bar.n = progress.fraction
            bar.update(0)

        yield show


@contextmanager
def ctrl_c_cancels() -> Iterator[Callable[[], bool]]:
    """An `is_cancelled` that the first Ctrl-C sets. A second one interrupts as usual."""
    presses: list[int] = []

    def on_signal(number: int, frame: object) -> None:
        presses.append(number)
        if len(presses) > 1:
            raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread():
        yield lambda: False
        return
    previous = signal.signal(signal.SIGINT, on_signal)
    try:
        yield lambda: bool(presses)
    finally:
        signal.signal(signal.SIGINT, previous)
