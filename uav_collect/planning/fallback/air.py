"""Books the simple plan's transmissions. Each is long enough under the interference that it tolerates."""

from __future__ import annotations

import numpy as np

from uav_collect.model.plan import Transmission
from uav_collect.model.scenario import Scenario
from uav_collect.planning.hearing import least_sinr

# A link gives up rate to share the air with n - 1 others, as long as its rate times n to this power rises.
_SHARING_POWER = 0.7
_SINR_SPARE = 1.02  # over what the floor and the sensor's energy allow
_FIRST_CAPACITY = 64


class Air:
    """A transmission is admitted when it, and every one that it overlaps, stays within its tolerance.

    With no tolerance anywhere, one sensor sends at a time. Interference is in units of the noise.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._least_sinr = scenario, _SINR_SPARE * least_sinr(scenario)
        self._count = 0
        self._bursts = np.zeros(
            _FIRST_CAPACITY,
            [
                *((name, float) for name in ("start_s", "end_s", "tolerance")),
                *((name, int) for name in ("sensor", "uav")),
                ("spot_m", float, 3),
                ("loudest", float, (len(scenario.uavs),)),  # of each UAV's senders that overlap it
            ],
        )

    def terms(self, sensor: int, spot_m: np.ndarray, others: np.ndarray) -> tuple[float, float]:
        """The tolerance to ask for, and how many times as long as alone the sensor must then send.

        `others`, (UAVs, 2), are the sensors that each other working UAV has heard last and hears next.
        """
        if not len(others):
            return 0.0, 1.0
        radio = self._scenario.radio
        snrs = self._scenario.snr(spot_m, np.append(others, sensor))
        expected = np.append(0, np.sort(snrs[:-1].reshape(-1, 2).max(axis=1)).cumsum())
        signal = radio.margin_factor * snrs[-1]
        sinrs = signal / (1 + expected)
        rates_bps = radio.rate_bps(sinrs)
        merits = rates_bps * np.arange(1, len(sinrs) + 1) ** _SHARING_POWER
        if not (best := (merits * (sinrs >= self._least_sinr[sensor])).argmax()):
            return 0.0, 1.0
        return float(expected[best]), float(rates_bps[0] / rates_bps[best])

    def start_s(
        self, uav: int, sensor: int, spot_m: np.ndarray, tolerance: float, ready_s: float, airtime_s: float
    ) -> float:
        """The first time from `ready_s` at which the transmission is admitted."""
        later = self._bursts[: self._count]
        later = later[later["end_s"] > ready_s]
        if not len(later):
            return ready_s
        heard, caused = self._interference(sensor, spot_m, later)
        loudest = later["loudest"]
        is_disturbed = loudest.sum(axis=1) + np.maximum(caused - loudest[:, uav], 0) > later["tolerance"]
        clashes, start_s = is_disturbed | (heard > tolerance), ready_s
        while (overlaps := (later["start_s"] < start_s + airtime_s) & (later["end_s"] > start_s)).any():
            if (overlaps & clashes).any():
                start_s = later["end_s"][overlaps & clashes].max()
            elif self._loudest(later["uav"][overlaps], heard[overlaps]).sum() > tolerance:
                start_s = later["end_s"][overlaps].min()
            else:
                break
        return float(start_s)

    def book(
        self, uav: int, sensor: int, spot_m: np.ndarray, tolerance: float, start_s: float, end_s: float
    ) -> None:
        booked = self._bursts[: self._count]
        overlaps = np.flatnonzero((booked["start_s"] < end_s) & (booked["end_s"] > start_s))
        loudest = np.zeros(len(self._scenario.uavs))
        if len(overlaps):
            heard, caused = self._interference(sensor, spot_m, booked[overlaps])
            booked["loudest"][overlaps, uav] = np.maximum(booked["loudest"][overlaps, uav], caused)
            loudest = self._loudest(booked["uav"][overlaps], heard)
        if self._count == len(self._bursts):
            self._bursts = np.resize(self._bursts, 2 * self._count)
        self._bursts[self._count] = (start_s, end_s, tolerance, sensor, uav, spot_m, loudest)
        self._count += 1

    def transmissions(self) -> tuple[Transmission, ...]:
        """In order of time."""
        sensors, uavs = self._scenario.sensors, self._scenario.uavs
        bursts = self._bursts[: self._count][["start_s", "end_s", "sensor", "uav"]].tolist()
        return tuple(
            Transmission(sensors[sensor].id, uavs[uav].id, start_s, end_s)
            for start_s, end_s, sensor, uav in sorted(bursts)
        )

    def _interference(
        self, sensor: int, spot_m: np.ndarray, bursts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each (bursts,): theirs at this spot, and this sensor's at theirs."""
        return self._scenario.snr(spot_m, bursts["sensor"]), self._scenario.snr(bursts["spot_m"], sensor)

    def _loudest(self, uavs: np.ndarray, heard: np.ndarray) -> np.ndarray:
        """(uavs,) a UAV hears one sensor at a time, so only the loudest of its senders counts."""
        loudest = np.zeros(len(self._scenario.uavs))
        np.maximum.at(loudest, uavs, heard)
        return loudest
