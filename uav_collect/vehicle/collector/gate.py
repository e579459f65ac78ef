"""When a visit may use the air, and how much it may ask for."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable

from uav_collect.vehicle.collector.errors import RecalledError

_POLL_S = 0.05
_JOIN_S = 1e-3  # slots this close are one


class Gate:
    """Always open, until the visit is recalled."""

    is_timed = False

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._is_recalled = self._is_shut = False
        self._opened_s = self._closes_s = -math.inf

    def seconds_left(self) -> float:
        """Of the current slot; 0 outside slots."""
        return math.inf

    def seconds_open(self) -> float:
        """Since the visit was first let through in the current slot."""
        return self.now_s() - self._opened_s

    def now_s(self) -> float:
        return time.monotonic()

    def _wait_s(self) -> float | None:
        return None

    def wait(self, skip: bool = False) -> None:
        """Returns in a slot. With `skip`, not in the rest of the current one, unless that is lengthened."""
        after_s = self.now_s() + self.seconds_left() + _JOIN_S if skip else -math.inf
        with self._changed:
            while not (self._is_recalled or self._is_shut):
                now_s, left_s = self.now_s(), self.seconds_left()
                if left_s and now_s + left_s > after_s:
                    self._opened_s = now_s if now_s > self._closes_s else self._opened_s
                    self._closes_s = now_s + left_s
                    return
                self._changed.wait(self._wait_s())
            self._is_recalled = False
            raise RecalledError

    def rest(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._is_recalled or self._is_shut, seconds)

    def recall(self) -> None:
        with self._changed:
            self._is_recalled = True
            self._changed.notify_all()

    def shut(self) -> None:
        """Recalls the visit for good."""
        with self._changed:
            self._is_shut = True
            self._changed.notify_all()

    @property
    def is_shut(self) -> bool:
        return self._is_shut


class SlotGate(Gate):
    """Open in its slots. A simulation's clock stands for `step_s` at a time, and each reading covers that."""

    is_timed = True

    def __init__(self, clock: Callable[[], float], step_s: float = 0.0) -> None:
        super().__init__()
        self._clock, self._step_s = clock, step_s
        self.slots: tuple[tuple[float, float], ...] = ()

    def set_slots(self, slots: list[tuple[float, float]]) -> None:
        """Also tells a waiting visit that the clock has moved."""
        with self._changed:
            self.slots = tuple(sorted(slots))
            self._changed.notify_all()

    def now_s(self) -> float:
        return self._clock()

    def seconds_left(self) -> float:
        now_s = until_s = self._clock()
        for start_s, end_s in self.slots:
            if start_s <= max(now_s + self._step_s - _JOIN_S, until_s + _JOIN_S * (until_s > now_s)):
                until_s = max(until_s, end_s)
        return until_s - now_s

    def _wait_s(self) -> float | None:
        now_s = self._clock()
        edges = [edge - now_s for slot in self.slots for edge in slot if edge > now_s]
        return min(_POLL_S, *edges) if edges else None
