"""What the air does to the radio model's mean SINR: Rician fading, and the modem's floor."""

from __future__ import annotations

import numpy as np

from uav_collect.model.link import Radio

WATERFALL_DB = 1.0  # a modem loses no packet at its floor, and all of them this far under it


def rician_gains(generator: np.random.Generator, k_db: float, shape: tuple[int, ...]) -> np.ndarray:
    """Power gains with a mean of 1 (Pi and Zhou, equation 4)."""
    factor = 10 ** (k_db / 10)
    in_phase, quadrature = generator.standard_normal((2, *shape)) * np.sqrt(0.5 / (factor + 1))
    return (np.sqrt(factor / (factor + 1)) + in_phase) ** 2 + quadrature**2


def decoded_rate_bps(radio: Radio, sinr: np.ndarray) -> np.ndarray:
    """The rate of acknowledged data at an instantaneous SINR."""
    rate = radio.rate_bps(sinr)
    if radio.min_sinr_db is None:
        return rate
    over_floor_db = 10 * np.log10(np.maximum(sinr, 1e-30)) - radio.min_sinr_db
    return rate * np.minimum(np.maximum(1 + over_floor_db / WATERFALL_DB, 0), 1)
