"""What a link really carries at each mean SINR, learnt from acknowledged bits."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from uav_collect.model.link import Radio

# A hypothesis is a Rician factor and a steady loss. The first is the planner's own: neither.
_FACTORS_DB = (None, 20, 15, 12, 10, 8, 5, 0)
_LOSSES_DB = (0, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 12)
HYPOTHESES = len(_FACTORS_DB) * len(_LOSSES_DB)

_STEP_DB = 0.1
_GRID_DB = np.arange(-500, 701) * _STEP_DB  # about the modem's floor, or about 0 dB
_AT_FLOOR = 500
_EDGE_DB = 0.7  # no modem stops dead at its floor: a third of the packets are expected this far under it
_REACH = 300  # the deepest fade that counts, in steps
_MIXES = 5  # from noise alone to interference alone, which fades too
_FACTOR_OF = np.repeat(np.arange(len(_FACTORS_DB)), len(_LOSSES_DB))
_SHIFT_OF = np.tile(np.rint(np.array(_LOSSES_DB) / _STEP_DB).astype(int), len(_FACTORS_DB))
_MEMORY_S = 200.0  # of airtime
_DOUBT = 2e-3  # the squared error, in seconds, that it takes to leave the planner's model
_SAVED_WEIGHT = 0.05  # the same, to leave the fit that a journal held
_SETTLED_S = 5.0
_KEPT_SHARE = 0.88  # of what the weakest links promise: the stronger ones make up the rest


class LinkEstimate:
    def __init__(self, radio: Radio) -> None:
        self._radio = radio
        self._tables = _rate_tables(radio)
        self._errors = np.zeros(HYPOTHESES)
        self._prior = _DOUBT * np.sign(np.arange(HYPOTHESES)) * (1 + _FACTOR_OF / 10 + _SHIFT_OF / 10)
        self._airtime_s = 0.0
        self._adopt(0)

    def _adopt(self, hypothesis: int) -> None:
        self.hypothesis = hypothesis
        columns = np.maximum(np.arange(len(_GRID_DB)) - _SHIFT_OF[hypothesis], 0)
        self._table = self._tables[_FACTOR_OF[hypothesis]][:, columns]

    @property
    def is_ideal(self) -> bool:
        return self.hypothesis == 0

    @property
    def is_settled(self) -> bool:
        return self._airtime_s >= _SETTLED_S

    def saved(self) -> dict[str, Any]:
        factor, loss = divmod(self.hypothesis, len(_LOSSES_DB))
        return {"rician_k_db": _FACTORS_DB[factor], "loss_db": _LOSSES_DB[loss]}

    def restore(self, saved: dict[str, Any]) -> None:
        """Starts from the saved fit, which fresh evidence may soon overturn."""
        factor, loss = _FACTORS_DB.index(saved["rician_k_db"]), _LOSSES_DB.index(saved["loss_db"])
        if hypothesis := factor * len(_LOSSES_DB) + loss:
            self._errors = _SAVED_WEIGHT * (np.arange(HYPOTHESES) != hypothesis)
            self._airtime_s = _SETTLED_S
            self._adopt(hypothesis)

    def observe(self, expected_bits: np.ndarray, bits: float, airtime_s: float, top_rate_bps: float) -> None:
        """`expected_bits`, (hypotheses,), is what each predicted for this airtime."""
        # Bounded, so that one sensor in a shadow does not speak for the band.
        misses = np.minimum(np.abs(expected_bits - bits) / (airtime_s * top_rate_bps), 0.3)
        self._errors = self._errors * np.exp(-airtime_s / _MEMORY_S) + misses**2 * airtime_s
        self._airtime_s += airtime_s
        if (best := int(np.argmin(self._errors + self._prior))) != self.hypothesis:
            self._adopt(best)

    def rate_bps(
        self, snr: np.ndarray, interference: np.ndarray | float, guard_db: float = 0.0
    ) -> np.ndarray:
        """The expected rate, or 0 where the mean SINR is under the floor and the link may not be used.

        Within `guard_db` over the floor the rate is counted in part, from nothing up to all of it.
        """
        mix, column = self._place(snr, interference)
        rate = self._table[mix, column]
        if self._radio.floor_db is None:
            return rate
        return rate * np.minimum(np.maximum((column + 1 - _AT_FLOOR) / (1 + guard_db / _STEP_DB), 0), 1)

    def rates_by_hypothesis_bps(self, snr: np.ndarray, interference: np.ndarray) -> np.ndarray:
        """(..., hypotheses)"""
        mix, column = self._place(snr, interference)
        return self._tables[_FACTOR_OF, mix[..., None], np.maximum(column[..., None] - _SHIFT_OF, 0)]

    def _place(self, snr: np.ndarray, interference: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        noise_share = 1 / (1 + np.asarray(interference))
        column = np.log10(snr * noise_share + 1e-30) * (10 / _STEP_DB)
        column += _AT_FLOOR + 0.5 - (self._radio.floor_db or 0.0) / _STEP_DB
        column = np.minimum(np.maximum(column, 0), len(_GRID_DB) - 1).astype(int)
        return (_MIXES - 0.5 - noise_share * (_MIXES - 1)).astype(int), column

    @property
    def margin_db(self) -> float:
        """The link margin at which a planner's weakest links would carry about what it expects of them."""
        weakest = _AT_FLOOR + np.arange(0, 31, 10) + (50 if self._radio.floor_db is None else 0)
        promised = self._tables[0, 0, weakest].sum()
        shifts = np.arange(0, 151, 5)
        carried = self._table[_MIXES // 2, weakest + shifts[:, None]].sum(1)
        return float(shifts[np.argmax(carried >= min(_KEPT_SHARE * promised, carried.max()))] * _STEP_DB)


@lru_cache(maxsize=4)
def _rate_tables(radio: Radio) -> np.ndarray:
    """(factors, mixes, grid) the mean decoded rate. In dB, fading is a convolution."""
    wide_db = np.arange(-_AT_FLOOR - _REACH, len(_GRID_DB) - _AT_FLOOR + _REACH) * _STEP_DB
    steady = radio.rate_bps(10 ** ((wide_db + (radio.floor_db or 0.0)) / 10))
    if radio.floor_db is not None:
        steady = steady * np.exp(-((np.minimum(wide_db, 0) / _EDGE_DB) ** 2))
    tables = np.empty((len(_FACTORS_DB), _MIXES, len(_GRID_DB)))
    tables[0] = steady[_REACH:-_REACH]
    fades_db = np.arange(-_REACH, _REACH + 1) * _STEP_DB
    gains = 10 ** (fades_db / 10)
    for row, k_db in enumerate(_FACTORS_DB):
        if k_db is not None:
            odds = _rice_odds(10 ** (k_db / 10), gains)
            for mix, share in enumerate(np.linspace(0, 1, _MIXES)):
                # The interference fades too, and by itself.
                steps = np.rint(-10 * np.log10(1 - share + share * gains) / _STEP_DB).astype(int)
                other = np.bincount(steps.clip(-_REACH, _REACH) + _REACH, odds, len(odds))
                both = np.convolve(odds, other, "same")
                tables[row, mix] = np.correlate(steady, both / both.sum())
    tables[..., 0] = 0.0  # all that is weaker still, no signal included
    return tables


def _rice_odds(factor: float, gains: np.ndarray) -> np.ndarray:
    """The probability of each power gain, evenly spaced in dB, under Rice's distribution with a mean of 1."""
    argument = np.minimum(2 * np.sqrt(factor * (factor + 1) * gains), 700)  # beyond this the odds are nil
    density = gains * np.exp(np.log(np.i0(argument)) - factor - (factor + 1) * gains)
    return density / density.sum()
