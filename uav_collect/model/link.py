"""The one radio model: mean path gain, SINR and Shannon rate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from uav_collect.model.validation import Fields


@dataclass(frozen=True)
class Radio:
    """The shared band. Plans must hold with every SINR lowered by `link_margin_db`."""

    bandwidth_hz: float
    noise_dbm: float  # over the whole band
    gain_at_1m_db: float
    path_loss_exponent: float = 2.0
    min_sinr_db: float | None = None
    max_rate_bps: float | None = None
    link_margin_db: float = 0.0

    def __post_init__(self) -> None:
        fields = Fields(self, "radio.")
        fields.number("bandwidth_hz", 1, 1e12)
        fields.number("noise_dbm", -250, 50)
        fields.number("gain_at_1m_db", -200, 50)
        fields.number("path_loss_exponent", 1, 8)
        fields.number("min_sinr_db", -60, 100, optional=True)
        fields.number("max_rate_bps", 1, 1e13, optional=True)
        fields.number("link_margin_db", 0, 60)

    @property
    def margin_factor(self) -> float:
        """What a planner multiplies each SINR by: at most 1."""
        return 10 ** (-self.link_margin_db / 10)

    @property
    def min_sinr(self) -> float:
        """The floor as a power ratio, 0 where there is none."""
        return 0.0 if self.min_sinr_db is None else 10 ** (self.min_sinr_db / 10)

    def snr(self, tx_power_w: ArrayLike, distance_squared_m2: ArrayLike) -> np.ndarray:
        """Mean received power over the noise, at a slant distance. The margin is not applied."""
        at_1m = 10 ** ((self.gain_at_1m_db - self.noise_dbm + 30) / 10) * np.asarray(tx_power_w, float)
        return at_1m * np.asarray(distance_squared_m2, float) ** (-self.path_loss_exponent / 2)

    def rate_bps(self, sinr: ArrayLike) -> np.ndarray:
        """The rate at a power ratio, capped by the modem. The floor is not applied."""
        rate = self.bandwidth_hz / np.log(2) * np.log1p(sinr)
        return rate if self.max_rate_bps is None else np.minimum(rate, self.max_rate_bps)


def link_sinr(snr: np.ndarray) -> np.ndarray:
    """SINR of each link, (..., links), from `snr[..., i, j]`: link j's sender at link i's receiver."""
    own = np.diagonal(snr, axis1=-2, axis2=-1)
    return own / (1 + np.sum(snr, axis=-1, where=~np.eye(snr.shape[-1], dtype=bool)))
