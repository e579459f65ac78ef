"""Long work beside a node's single-threaded executor."""

from __future__ import annotations

import concurrent.futures
from collections.abc import Callable
from typing import Any, TypeVar

from rclpy.node import Node
from rclpy.task import Future

T = TypeVar("T")


class BackgroundThread:
    """One thread, one job at a time. The node keeps answering while a callback awaits `run`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._thread = concurrent.futures.ThreadPoolExecutor(1)
        self._finished: Any = None
        self._wake = node.create_guard_condition(lambda: self._finished.set_result(None))

    async def run(self, work: Callable[[], T]) -> T:
        self._finished = Future(executor=self._node.executor)
        job = self._thread.submit(work)
        job.add_done_callback(lambda _: self._wake.trigger())
        await self._finished
        return job.result()

    def join(self) -> None:
        self._thread.shutdown()
