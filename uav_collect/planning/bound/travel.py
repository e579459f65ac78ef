"""What no valid plan can exceed, in closed form, and the bounds that follow directly."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from uav_collect.model import check
from uav_collect.model.scenario import Scenario

# Twice the check's tolerances, so that the bound also holds against a more lenient judge.
LIMIT_SLACK = 2 * check.LIMIT_TOLERANCE
POSITION_SLACK_M = 2 * check.POSITION_TOLERANCE_M
VELOCITY_SLACK_MPS = 2 * check.VELOCITY_TOLERANCE_MPS
TIME_SLACK_S = 2 * check.TIME_TOLERANCE_S
SINR_SLACK_DB = 2 * check.SINR_TOLERANCE_DB


def distances_m(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """(n, m) between points (n, 2) and (m, 2)."""
    return np.hypot(one[:, None, 0] - other[:, 0], one[:, None, 1] - other[:, 1])


class Envelope:
    """The scenario's limits, eased by the check's tolerances, for plans no longer than `horizon_s`."""

    def __init__(self, scenario: Scenario, horizon_s: float = math.inf) -> None:
        fleet = scenario.fleet
        self.scenario, self.horizon_s = scenario, horizon_s
        self.speed_mps = fleet.max_speed_mps * (1 + LIMIT_SLACK)
        self.accel_mps2 = (fleet.max_accel_mps2 or math.inf) * (1 + LIMIT_SLACK)
        self.min_sinr = scenario.radio.min_sinr * 10 ** (-SINR_SLACK_DB / 10)
        self.data_bits = scenario.data_bits * (1 - LIMIT_SLACK)  # (sensors,)
        self.max_airtimes_s = scenario.max_airtimes_s * (1 + LIMIT_SLACK)  # (sensors,)
        self.start_speeds_mps = np.array([math.hypot(*uav.start_velocity) for uav in scenario.uavs])

    def reach_m(self, time_s: ArrayLike, speed_mps: ArrayLike = 0.0) -> np.ndarray:
        """How far a UAV gets from its start at `speed_mps`; with time reversed, how far from its end."""
        time = np.asarray(time_s, float) + TIME_SLACK_S
        gain = self._speed_to_gain(speed_mps)
        ramp = np.minimum(time, gain / self.accel_mps2)
        lost = gain * ramp - self.accel_mps2 * ramp**2 / 2 if self.accel_mps2 < math.inf else 0 * gain
        return self.speed_mps * time - lost + POSITION_SLACK_M

    def reach_time_s(self, distance_m: ArrayLike, speed_mps: ArrayLike = 0.0) -> np.ndarray:
        """The inverse of `reach_m`."""
        distance = np.maximum(np.asarray(distance_m, float) - POSITION_SLACK_M, 0)
        gain = self._speed_to_gain(speed_mps)
        first = self.speed_mps - gain
        ramp = np.minimum(distance, (self.speed_mps**2 - first**2) / (2 * self.accel_mps2))
        last = np.sqrt(first**2 + 2 * self.accel_mps2 * ramp) if self.accel_mps2 < math.inf else first
        return np.maximum(2 * ramp / (first + last) + (distance - ramp) / self.speed_mps - TIME_SLACK_S, 0)

    def flight_time_s(self, length_m: ArrayLike, speed_mps: ArrayLike = 0.0) -> np.ndarray:
        """The least time to fly at least `length_m` from `speed_mps` to rest."""
        length = np.maximum(np.asarray(length_m, float) - 2 * POSITION_SLACK_M, 0)
        if self.accel_mps2 == math.inf:
            return np.maximum(length / self.speed_mps - 2 * TIME_SLACK_S, 0)
        # Such a flight is the tail of one from rest to rest, whose halves mirror each other.
        accel, first = self.accel_mps2, self.speed_mps - self._speed_to_gain(speed_mps)
        whole = length + first**2 / (2 * accel)
        peak = np.minimum(np.sqrt(whole * accel), self.speed_mps)
        time = np.maximum(whole / peak + (peak - first) / accel, np.asarray(speed_mps) / accel)
        return np.maximum(time - 2 * VELOCITY_SLACK_MPS / accel - 2 * TIME_SLACK_S, 0)

    def _speed_to_gain(self, speed_mps: ArrayLike) -> np.ndarray:
        return np.maximum(self.speed_mps - np.asarray(speed_mps, float) - VELOCITY_SLACK_MPS, 0)

    def sinr_at(self, offsets_m: ArrayLike) -> np.ndarray:
        """(sensors,) each alone on the air, heard this far to its side, with the link margin applied."""
        scenario = self.scenario
        squared = np.square(offsets_m) + scenario.sensor_drops_m**2
        return scenario.radio.snr(scenario.tx_powers_w, squared) * scenario.radio.margin_factor

    def range_m(self, sinr: ArrayLike) -> np.ndarray:
        """(sensors,) how far to the side each can be heard at `sinr`; 0 where it never can."""
        drops, exponent = self.scenario.sensor_drops_m, self.scenario.radio.path_loss_exponent
        with np.errstate(divide="ignore", over="ignore"):
            return drops * np.sqrt(np.maximum((self.sinr_at(0.0) / sinr) ** (2 / exponent) - 1, 0))

    def airtimes_at_s(self, offsets_m: ArrayLike) -> np.ndarray:
        """(..., sensors) each alone on the air, heard from this far to its side."""
        return self.data_bits / self.scenario.radio.rate_bps(self.sinr_at(offsets_m))

    @cached_property
    def least_airtimes_s(self) -> np.ndarray:
        return self.airtimes_at_s(0.0)

    @cached_property
    def hearing_ranges_m(self) -> np.ndarray:
        """(sensors,) its collector is always this near while it sends. Infinite without a floor."""
        return self.range_m(self.min_sinr)

    @cached_property
    def visit_ranges_m(self) -> np.ndarray:
        """(sensors,) its collector comes this near at some time, or its airtime would be too long."""
        airtimes = np.minimum(self.max_airtimes_s, self.horizon_s + 2 * TIME_SLACK_S)
        nats = self.data_bits * math.log(2) / (self.scenario.radio.bandwidth_hz * airtimes)
        return self.range_m(np.maximum(np.expm1(np.minimum(nats, 700)), self.min_sinr))

    @cached_property
    def transits_m(self) -> np.ndarray:
        """(uavs,) from start to end."""
        return np.linalg.norm(self.scenario.ends_m - self.scenario.starts_m, axis=1)

    def gaps_m(self, points_m: np.ndarray, ranges_m: np.ndarray) -> np.ndarray:
        """(points, sensors) from each point to the disc of each sensor."""
        return np.maximum(distances_m(points_m, self.scenario.sensor_positions_m) - ranges_m, 0)

    @cached_property
    def errands_m(self) -> np.ndarray:
        """(uavs, sensors) the least that a UAV flies if it collects a sensor."""
        scenario, ranges = self.scenario, self.visit_ranges_m
        out_and_back = self.gaps_m(scenario.starts_m, ranges) + self.gaps_m(scenario.ends_m, ranges)
        return np.maximum(out_and_back, self.transits_m[:, None])

    @cached_property
    def silences_s(self) -> tuple[np.ndarray, np.ndarray]:
        """Each (uavs, sensors): the time before a UAV can first hear a sensor, and after it last can."""
        scenario, ranges = self.scenario, self.hearing_ranges_m
        before = self.reach_time_s(self.gaps_m(scenario.starts_m, ranges), self.start_speeds_mps[:, None])
        return before, self.reach_time_s(self.gaps_m(scenario.ends_m, ranges))

    @cached_property
    def errands_s(self) -> np.ndarray:
        """(uavs, sensors) the least time until a UAV is done if it collects a sensor."""
        before, after = self.silences_s
        flying = self.flight_time_s(self.errands_m, self.start_speeds_mps[:, None])
        return np.maximum(flying, before + self.least_airtimes_s + after - 2 * TIME_SLACK_S)


def travel_bound_s(envelope: Envelope) -> float:
    """The longest of: any UAV's transit, any sensor's errand, and the busiest UAV's slots."""
    transit = float(envelope.flight_time_s(envelope.transits_m, envelope.start_speeds_mps).max())
    if not envelope.scenario.sensors:
        return transit
    return max(transit, float(envelope.errands_s.min(axis=0).max()), _slot_bound_s(envelope))


def _slot_bound_s(envelope: Envelope) -> float:
    """A UAV hears one sensor a slot, and of its slots only the first and the last can be cut short."""
    slot_s, overhang = envelope.scenario.slot_s, 2 * TIME_SLACK_S
    slots = np.ceil((envelope.least_airtimes_s - overhang) / (slot_s + overhang)).sum()
    busiest = np.ceil(slots / len(envelope.scenario.uavs))
    before, after = (float(silence.min()) for silence in envelope.silences_s)
    return float((before // slot_s + busiest - 1) * slot_s + after - overhang)
