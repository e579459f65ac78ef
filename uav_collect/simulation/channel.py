"""A simulated control link, which loses, delays and reorders messages."""

from __future__ import annotations

import heapq
import itertools
import random
from typing import Any

from uav_collect.model.validation import number


class Channel:
    """Drops the share `loss` of its messages, and delays each of the rest by 0 to twice `delay_s`."""

    def __init__(self, loss: float = 0.0, delay_s: float = 0.0, seed: int = 0) -> None:
        self._loss, self._delay_s = number(loss, "loss", 0, 1), number(delay_s, "delay_s", 0, 60)
        self._random = random.Random(seed).random
        self._queue: list[tuple[float, int, Any]] = []
        self._order = itertools.count()

    def send(self, message: Any, now_s: float) -> None:
        if self._random() >= self._loss:
            heapq.heappush(
                self._queue, (now_s + 2 * self._delay_s * self._random(), next(self._order), message)
            )

    def deliver(self, now_s: float) -> list[Any]:
        """The messages that have arrived since the last call."""
        arrived = []
        while self._queue and self._queue[0][0] <= now_s:
            arrived.append(heapq.heappop(self._queue)[2])
        return arrived
