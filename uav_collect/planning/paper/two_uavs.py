"""Section 4 in closed form: two UAVs of unlimited speed, and sensors at ±L1 and ±L2 on a line."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from scipy.optimize import brentq

from uav_collect.model.errors import InputError
from uav_collect.model.link import Radio


@dataclass(frozen=True)
class TwoUavNetwork:
    """Rates are taken at the exact hover points of (31), not at Lemma 1's bound on them."""

    radio: Radio
    altitude_m: float
    tx_power_w: float
    data_bits: float

    def __post_init__(self) -> None:
        radio = self.radio
        if (radio.path_loss_exponent, radio.floor_db, radio.max_rate_bps, radio.link_margin_db) != (
            2,
            None,
            None,
            0,
        ):
            raise InputError(
                "the analysis needs a path-loss exponent of 2, and no floor, cap, curve or margin", "radio"
            )

    def _snr(self, offset_m: float) -> float:
        return float(self.radio.snr(self.tx_power_w, offset_m**2 + self.altitude_m**2))

    @property
    def overhead_rate_bps(self) -> float:
        return float(self.radio.rate_bps(self._snr(0)))

    def hover_bound_m(self, spacing_m: float) -> float:
        """Lemma 1's upper bound on `hover_offset_m`."""
        return math.hypot(spacing_m / 2, self.altitude_m)

    def hover_offset_m(self, spacing_m: float) -> float:
        """x*: how far from the middle each UAV hovers while two sensors L apart both send (31)."""
        half, bound = spacing_m / 2, self.hover_bound_m(spacing_m)

        def slope(x: float) -> float:
            # As printed, (31) has x - L/2 and x + L/2 the wrong way round.
            far = (x + half) ** 2 + self.altitude_m**2
            return (x - half) * far / self._snr(x + half) - spacing_m * (bound**2 - x**2)

        return float(brentq(slope, half, bound))

    def concurrent_rate_bps(self, spacing_m: float) -> float:
        """Each link's rate in IC mode."""
        x, half = self.hover_offset_m(spacing_m), spacing_m / 2
        return float(self.radio.rate_bps(self._snr(x - half) / (1 + self._snr(x + half))))

    @cached_property
    def switch_spacing_m(self) -> float:
        """L† (36): beyond it two concurrent links beat taking turns."""
        low = self.altitude_m * 1e-3
        return self._root(lambda spacing: self.concurrent_rate_bps(spacing) - self.overhead_rate_bps / 2, low)

    def crossing_spacing_m(self, inner_m: float) -> float:
        """L″ (A1): the outer pair's spacing 2·L2 beyond which pairing each inner sensor with the far
        outer one beats serving the inner two in turn. It needs 2·L1 < L†."""
        least = self.switch_spacing_m - inner_m
        return 2 * self._root(lambda outer: self.hybrid_s(outer) - self.crossed_s(inner_m, outer), least)

    @staticmethod
    def _root(rising: Callable[[float], float], low: float) -> float:
        if rising(low) >= 0:
            return low
        high = 2 * low
        while rising(high) < 0:
            high *= 2
        return float(brentq(rising, low, high))

    @property
    def in_turn_s(self) -> float:
        """T1: one sensor at a time."""
        return 4 * self.data_bits / self.overhead_rate_bps

    def hybrid_s(self, outer_m: float) -> float:
        """T2 (41): the inner pair in turn, the outer pair together."""
        return self.in_turn_s / 2 + self.data_bits / self.concurrent_rate_bps(2 * outer_m)

    def mirrored_s(self, inner_m: float, outer_m: float) -> float:
        """T6 (43): the inner pair together, then the outer pair."""
        return sum(self.data_bits / self.concurrent_rate_bps(2 * offset) for offset in (inner_m, outer_m))

    def crossed_s(self, inner_m: float, outer_m: float) -> float:
        """T4 (42) and T7 (44): each inner sensor together with the far outer one."""
        return 2 * self.data_bits / self.concurrent_rate_bps(inner_m + outer_m)

    def optimum(self, inner_m: float, outer_m: float) -> tuple[int, float]:
        """Proposition 1: the case, 1 to 5, and its completion time, for 0 < L1 < L2."""
        if 2 * outer_m < self.switch_spacing_m:
            return 1, self.in_turn_s
        if inner_m + outer_m < self.switch_spacing_m:
            return 2, self.hybrid_s(outer_m)
        if 2 * inner_m >= self.switch_spacing_m:
            return 5, min(self.mirrored_s(inner_m, outer_m), self.crossed_s(inner_m, outer_m))
        if 2 * outer_m < self.crossing_spacing_m(inner_m):
            return 3, self.hybrid_s(outer_m)
        return 4, self.crossed_s(inner_m, outer_m)
