"""The fleet's clock: how far into its plan the fleet is at each moment.

A plan keeps UAVs apart at equal plan times. So they slow, stop and go on by sharing this one clock.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Clock:
    """From `start_s`, plan time runs on from `plan_time_s` at a rate that ramps to `target_rate`."""

    plan_id: str
    start_s: float
    plan_time_s: float
    rate: float  # plan seconds per second, 0 to 1
    target_rate: float
    ramp_s: float  # how long a change of rate from 1 to 0 takes

    @property
    def steady_s(self) -> float:
        """When the rate reaches its target."""
        return self.start_s + abs(self.target_rate - self.rate) * self.ramp_s

    def read(self, now_s: float) -> tuple[float, float]:
        """The plan time and the rate."""
        elapsed = max(now_s - self.start_s, 0.0)
        change = self.target_rate - self.rate
        ramping = abs(change) * self.ramp_s
        if elapsed >= ramping:
            return self.plan_time_s + self.target_rate * elapsed - change * ramping / 2, self.target_rate
        rate = self.rate + math.copysign(elapsed / self.ramp_s, change)
        return self.plan_time_s + (self.rate + rate) / 2 * elapsed, rate


def clock_at(clocks: Sequence[Clock], now_s: float) -> Clock:
    """The latest of `clocks` that has begun, else the first."""
    for clock in reversed(clocks):
        if clock.start_s <= now_s:
            return clock
    return clocks[0]


def steered(clocks: Sequence[Clock], from_s: float, target_rate: float) -> tuple[Clock, ...]:
    """`clocks` up to `from_s`, and from there a ramp to `target_rate`."""
    last = clock_at(clocks, from_s)
    ramp = Clock(last.plan_id, from_s, *last.read(from_s), target_rate, last.ramp_s)
    return (*(clock for clock in clocks if clock.start_s < from_s), ramp)
