"""What the simulated world adds to a path's mean gain: shadowing by place, and fading by time and motion."""

from __future__ import annotations

import math

import numpy as np

SHADOW_M = 30.0  # over this distance the correlation of shadowing falls to 1/e
SENSOR_SHARE = 1 / 3  # of its variance is the sensor's own, and the same from everywhere
FADE_M = 0.16  # of flight, or
FADE_HOVER_S = 2.0  # of standing still: the correlation of the scattered wave falls to 1/e
_WAVES = 48


class Shadowing:
    """Normal in dB, with Gudmundson's exponential correlation. Each sensor casts a field of its own."""

    def __init__(self, sensors: int, deviation_db: float, random: np.random.Generator) -> None:
        self._own_db = deviation_db * math.sqrt(SENSOR_SHARE) * random.standard_normal(sensors)
        self._wave_db = deviation_db * math.sqrt((1 - SENSOR_SHARE) * 2 / _WAVES)
        # A field is a sum of plane waves. The spectrum of an exponential correlation is Cauchy's law.
        normal = random.standard_normal((sensors, _WAVES, 4))
        self._wave_vectors = normal[..., :3] / np.abs(normal[..., 3:]) / SHADOW_M
        self._phases = random.uniform(0, 2 * math.pi, (sensors, _WAVES, 1))

    def gains_db(self, places_m: np.ndarray, sensors: np.ndarray) -> np.ndarray:
        """(places, sensors) at `places_m`, (places, 3)."""
        waves = np.cos(self._wave_vectors[sensors] @ places_m.T + self._phases[sensors])
        return self._own_db[sensors] + self._wave_db * waves.sum(1).T


class Fading:
    """Rician, with a mean power of 1 (Pi and Zhou, equation 4). Each path's scattered wave has a memory."""

    def __init__(self, uavs: int, sensors: int, k_db: float, random: np.random.Generator) -> None:
        factor = 10 ** (k_db / 10)
        self._direct, self._scattered = math.sqrt(factor / (factor + 1)), math.sqrt(0.5 / (factor + 1))
        self._random = random
        self._waves = np.zeros((2, uavs, sensors))  # in phase and in quadrature
        self._drawn_s = np.full((uavs, sensors), -math.inf)

    def gains(
        self, times_s: np.ndarray, uavs: np.ndarray, speeds_mps: np.ndarray, sensors: np.ndarray
    ) -> np.ndarray:
        """(times, uavs, sensors) power gains at rising times. A repeated index is the same path."""
        rows, first, row_of = np.unique(uavs, return_index=True, return_inverse=True)
        columns, column_of = np.unique(sensors, return_inverse=True)
        rows = rows[:, None]
        steps_s = np.empty((len(times_s), len(rows), len(columns)))
        steps_s[0] = np.maximum(times_s[0] - self._drawn_s[rows, columns], 0.0)
        steps_s[1:] = (times_s[1:] - times_s[:-1])[:, None, None]
        memories = np.exp(-steps_s * (1 / FADE_HOVER_S + speeds_mps[first, None] / FADE_M))[:, None]
        waves = self._random.standard_normal((len(times_s), 2, *steps_s.shape[1:])) * np.sqrt(1 - memories**2)
        last = self._waves[:, rows, columns]
        for wave, memory in zip(waves, memories, strict=True):
            wave += memory * last
            last = wave
        self._waves[:, rows, columns], self._drawn_s[rows, columns] = last, times_s[-1]
        gains = (self._direct + self._scattered * waves[:, 0]) ** 2 + (self._scattered * waves[:, 1]) ** 2
        return gains[:, row_of[:, None], column_of]
