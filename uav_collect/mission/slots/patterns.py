"""Patterns: which sensor, or none, each UAV hears at one moment."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from uav_collect.mission.slots.link_estimate import LinkEstimate
from uav_collect.model.scenario import Scenario

IDLE = -1
_CANDIDATES = 6


def own_and_interference(power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each (..., links), from `power[..., i, j]`: link j's sender at link i's receiver."""
    own = power.diagonal(axis1=-2, axis2=-1)
    return own, np.maximum(power.sum(-1) - own, 0.0)


class LinkTable:
    """Some sensors as the UAVs hear them from some places.

    Patterns are (patterns, uavs) indices into those sensors, and `places` is (patterns,). Arrays by sensor
    end with one more entry, for IDLE.
    """

    def __init__(
        self,
        scenario: Scenario,
        positions_m: np.ndarray,  # (places, uavs, 2)
        usable: np.ndarray,  # (uavs,)
        sensors: np.ndarray,  # indices into the scenario's
        link: LinkEstimate,
        guard_db: float = 0.0,
    ) -> None:
        self._snr = np.zeros((*positions_m.shape[:2], len(sensors) + 1))
        self._snr[..., :IDLE] = scenario.snr(positions_m[:, :, None], sensors) * usable[:, None]
        self._link, self._guard_db = link, guard_db
        self._uavs = np.arange(len(usable))

    def _power(self, places: np.ndarray, senders: np.ndarray) -> np.ndarray:
        return self._snr[places[:, None, None], self._uavs[:, None], senders[:, None, :]]

    def rates_bps(self, places: np.ndarray, patterns: np.ndarray) -> np.ndarray:
        """(patterns, uavs)"""
        return self._link.rate_bps(*own_and_interference(self._power(places, patterns)), self._guard_db)

    def pruned(self, places: np.ndarray, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The patterns less the links that are under the floor, weakest first; and their rates."""
        patterns = patterns.copy()
        while True:
            own, interference = own_and_interference(self._power(places, patterns))
            rates = self._link.rate_bps(own, interference, self._guard_db)
            dead = (rates <= 0) & (patterns != IDLE)
            if not len(rows := np.flatnonzero(dead.any(1))):
                return patterns, rates * (patterns != IDLE)
            patterns[rows, np.where(dead, own / (1 + interference), np.inf)[rows].argmin(1)] = IDLE

    def improved(
        self,
        places: np.ndarray,
        patterns: np.ndarray,
        uav_order: Iterable[int],
        prices: np.ndarray,  # of a bit, by sensor
        costs: np.ndarray,  # of a second on the air, (places, sensors + 1)
        least_rates_bps: np.ndarray | None = None,  # by sensor
    ) -> np.ndarray:
        """Each UAV in `uav_order` takes the sensor that makes the whole pattern worth most."""
        patterns, rows = patterns.copy(), np.arange(len(places))
        worth_alone = prices * self._link.rate_bps(self._snr, 0.0, self._guard_db) - costs[:, None]
        best_alone = np.argsort(-worth_alone, axis=-1, kind="stable")[..., :_CANDIDATES]
        power = self._power(places, patterns)
        for uav in uav_order:
            choices = np.column_stack([np.full(len(rows), IDLE), patterns[:, uav], best_alone[places, uav]])
            choices[choices == len(prices) - 1] = IDLE
            patterns[:, uav], power[:, :, uav] = IDLE, 0.0
            own, interference = own_and_interference(power)
            added = self._power(places, choices)  # (patterns, uavs, choices)
            signal = np.repeat(own[..., None], choices.shape[1], -1)
            signal[:, uav] = added[:, uav]
            noise = interference[..., None] + added
            noise[:, uav] = interference[:, uav, None]
            rates = self._link.rate_bps(signal, noise, self._guard_db)
            worth = (prices[patterns][..., None] * rates).sum(1) + prices[choices] * rates[:, uav]
            worth -= costs[places[:, None], choices]
            barred = (choices[:, :, None] == patterns[:, None]).any(-1)
            if least_rates_bps is not None:
                barred |= rates[:, uav] < least_rates_bps[choices]
            worth[barred & (choices != IDLE)] = -np.inf
            best = worth.argmax(1)
            patterns[:, uav], power[:, :, uav] = choices[rows, best], added[rows, :, best]
        return patterns
