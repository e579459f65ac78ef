"""The scheduler's account of each sensor: what is acknowledged, what is booked, and who does not answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from uav_collect.mission.messages import SensorReport, SensorStatus, TransmitCommand
from uav_collect.mission.slots.link_estimate import HYPOTHESES, LinkEstimate
from uav_collect.mission.supervisor.settings import Settings
from uav_collect.model.scenario import Scenario

_POLL_S = 0.5
_INSTANT_S = 1e-6
_SPENT_S = 1e-3  # less airtime than this is none
_SPENDABLE_SHARE = 0.85
_BARREN_S = 10.0  # of airtime with nothing acknowledged
_TRUST_S = 2.0  # a sensor's own record counts for as much as the band's after this much airtime


@dataclass
class Booking:
    """A burst that may be on its way. It counts as spent until a report says otherwise."""

    command: TransmitCommand
    edges_s: np.ndarray  # (pieces + 1,) where other senders start or stop
    rates_bps: np.ndarray  # (pieces, hypotheses)
    confirmed: bool = False

    def between(self, from_s: float, until_s: float) -> np.ndarray:
        """(pieces,) airtime."""
        edges = np.minimum(np.maximum(self.edges_s, from_s), until_s)
        return edges[1:] - edges[:-1]


class SensorTracker:
    """Arrays are (sensors,), in the order of the mission's first scenario."""

    def __init__(
        self, scenario: Scenario, mission_id: str, settings: Settings, log: Callable[[str], None]
    ) -> None:
        self.scenario, self._mission_id, self._settings, self._log = scenario, mission_id, settings, log
        count = len(scenario.sensors)
        self.link = LinkEstimate(scenario.radio)
        self.delivered_bits, self.airtime_s = np.zeros(count), np.zeros(count)
        self.unserved: dict[int, str] = {}
        self.closed_s = -math.inf  # when a sensor was last finished or given up
        self.missed_bursts = 0
        self._overhead_snr = scenario.snr(scenario.sensor_positions_m, np.arange(count))
        self._stamps_s = np.full(count, -math.inf)
        self._bookings: dict[int, list[Booking]] = {}
        self._unanswered_s: dict[int, float] = {}
        self._polled_s: dict[int, float] = {}
        self._barren_s = np.zeros(count)
        self._seen_bits, self._predicted_bits = np.zeros(count), np.zeros((count, HYPOTHESES))
        self._changed: set[int] = set()

    @property
    def remaining_bits(self) -> np.ndarray:
        return self.scenario.data_bits - self.delivered_bits

    @property
    def is_open(self) -> np.ndarray:
        """Which sensors still hold data that the mission means to fetch."""
        is_open = self.delivered_bits < self.scenario.data_bits
        is_open[list(self.unserved)] = False
        return is_open

    @property
    def is_callable(self) -> np.ndarray:
        """Open, and not silent: a silent sensor is polled, which costs neither slots nor energy."""
        is_callable = self.is_open
        is_callable[[index for index in self._unanswered_s if self._is_silent(index)]] = False
        return is_callable

    def _is_silent(self, index: int) -> bool:
        return self._unanswered_s.get(index, 0.0) > 1.5 * self._settings.lead_s

    @property
    def efficiency(self) -> np.ndarray:
        """The share of the band's expected rate that each sensor achieves; 1 unless it is clearly less."""
        prior = _TRUST_S * self.scenario.radio.rate_bps(self._overhead_snr)
        share = (self._seen_bits + prior) / (self._predicted_bits[:, self.link.hypothesis] + prior)
        return np.where(share > 0.9, 1.0, np.maximum(share, 0.02))

    @property
    def best_rates_bps(self) -> np.ndarray:
        """Alone on the air, with a UAV overhead."""
        return np.maximum(self.link.rate_bps(self._overhead_snr, 0.0) * self.efficiency, 1e-9)

    def outlook(self) -> tuple[np.ndarray, np.ndarray]:
        """The bits that booked bursts should still bring, and the airtime that is left after them."""
        coming, left = np.zeros(len(self.airtime_s)), self.scenario.max_airtimes_s - self.airtime_s
        for index, bookings in self._bookings.items():
            for booking in bookings:
                airtime = booking.between(self._stamps_s[index], math.inf)
                coming[index] += airtime @ booking.rates_bps[:, self.link.hypothesis]
                left[index] -= airtime.sum()
        return coming * self.efficiency, np.maximum(left, 0.0)

    def spendable_s(self, bits: np.ndarray, left_s: np.ndarray) -> np.ndarray:
        """The airtime to plan with. Under fading some is kept for bad luck, if `bits` can do without it."""
        if self.link.is_ideal:
            return left_s
        return np.clip(bits / (_SPENDABLE_SHARE * self.best_rates_bps), _SPENDABLE_SHARE * left_s, left_s)

    def is_settled(self, index: int) -> bool:
        """Whether its last report covers all that it was told to do."""
        return index not in self._bookings

    def book(self, booking: Booking) -> None:
        index = self.scenario.sensor_index[booking.command.sensor]
        self._bookings.setdefault(index, []).append(booking)
        self._changed.add(index)

    def receive(self, report: SensorReport, was_heard: Callable[[str, float], bool]) -> None:
        """`was_heard(uav, time)`: bits that a failed UAV missed say nothing about the link."""
        index = self.scenario.sensor_index.get(report.sensor)
        numbers = report.stamp_s + report.delivered_bits + report.airtime_s
        if index is None or not math.isfinite(numbers) or report.stamp_s < self._stamps_s[index]:
            return
        if self._is_silent(index) and self.unserved.pop(index, ""):
            self._log(f"{report.sensor} answers again")
        self._unanswered_s.pop(index, None)
        size = self.scenario.data_bits[index]
        bits = max(min(report.delivered_bits, size) - self.delivered_bits[index], 0.0)
        airtime_s = max(report.airtime_s - self.airtime_s[index], 0.0)
        finished = report.delivered_bits >= size
        begun = (b.command for b in self._bookings.get(index, ()) if b.command.start_s < report.stamp_s)
        if airtime_s > 0 and not finished and all(was_heard(burst.uav, report.stamp_s) for burst in begun):
            self._learn(index, report.stamp_s, bits, airtime_s)
        if finished and bits:
            self.closed_s = max(self.closed_s, report.stamp_s)
            self.unserved.pop(index, None)
        self.delivered_bits[index] = size if finished else self.delivered_bits[index] + bits
        self.airtime_s[index] += airtime_s
        self._stamps_s[index] = report.stamp_s
        self._changed.add(index)
        bookings = self._bookings.pop(index, [])
        if not finished and (kept := [booking for booking in bookings if self._stands(booking, report)]):
            self._bookings[index] = kept
        if not finished and not self._bookings.get(index):
            self._judge(index, report.stamp_s)

    def _stands(self, booking: Booking, report: SensorReport) -> bool:
        command = booking.command
        if command.end_s <= report.stamp_s + _INSTANT_S:
            return False
        booking.confirmed = any(abs(start - command.start_s) < _INSTANT_S for start in report.booked_starts_s)
        return booking.confirmed or command.start_s >= report.stamp_s

    def _learn(self, index: int, stamp_s: float, bits: float, airtime_s: float) -> None:
        self._barren_s[index] = 0.0 if bits else self._barren_s[index] + airtime_s
        predicted, booked_s = np.zeros(HYPOTHESES), 0.0
        for booking in self._bookings.get(index, ()):
            airtime = booking.between(self._stamps_s[index], stamp_s)
            predicted += airtime @ booking.rates_bps
            booked_s += airtime.sum()
        if abs(booked_s - airtime_s) < 0.02 * airtime_s and predicted[0] > 0:
            self._seen_bits[index] += bits
            self._predicted_bits[index] += predicted
            top_rate = float(self.scenario.radio.rate_bps(self._overhead_snr[index]))
            self.link.observe(predicted, bits, airtime_s, top_rate)

    def _judge(self, index: int, now_s: float) -> None:
        sensor = self.scenario.sensors[index]
        left_s = sensor.max_airtime_s - self.airtime_s[index]
        hopeless = (
            left_s < 0.05 * sensor.max_airtime_s
            and self.remaining_bits[index] > 1.5 * left_s * self.best_rates_bps[index]
        )
        if left_s < _SPENT_S * min(sensor.max_airtime_s, 1.0) or hopeless:
            self.give_up(index, f"its {sensor.energy_j:g} J of energy cannot send the rest", now_s)
        elif self._barren_s[index] > _BARREN_S:
            self.give_up(index, f"nothing arrived in {_BARREN_S:g} s of transmission", now_s)

    def give_up(self, index: int, reason: str, now_s: float) -> None:
        if index not in self.unserved:
            self.unserved[index] = reason
            self.closed_s = max(self.closed_s, now_s)
            self._changed.add(index)
            self._log(f"{self.scenario.sensors[index].id} is unserved: {reason}")

    def give_up_all(self, reason: str, now_s: float) -> None:
        for index in np.flatnonzero(self.is_open).tolist():
            self.give_up(index, reason, now_s)

    def commands(self, now_s: float, listened_s: float, plan_id: str) -> list[TransmitCommand]:
        """Unconfirmed bursts and polls. Silence counts only for `listened_s`, when UAVs were heard."""
        for index in self._unanswered_s:
            self._unanswered_s[index] += listened_s
            if self._unanswered_s[index] > self._settings.sensor_timeout_s:
                timeout_s = self._settings.sensor_timeout_s
                self.give_up(index, f"silent: it did not answer in {timeout_s:g} s of retries", now_s)
        commands = []
        for index, bookings in self._bookings.items():
            due = [each.command for each in bookings if not each.confirmed and each.command.start_s > now_s]
            self.missed_bursts += any(
                not each.confirmed and each.command.start_s <= now_s for each in bookings
            )
            overdue = bookings[-1].command.end_s + _POLL_S < now_s
            if overdue and now_s >= self._polled_s.get(index, -math.inf) + _POLL_S:
                self._polled_s[index], last = now_s, bookings[-1].command
                due.append(
                    TransmitCommand(self._mission_id, plan_id, last.sensor, last.uav, now_s, now_s, now_s)
                )
            if due:
                self._unanswered_s.setdefault(index, 0.0)
            commands += due
        return commands

    def statuses(self) -> tuple[SensorStatus, ...]:
        rows = zip(self.scenario.sensors, self.delivered_bits.tolist(), self.airtime_s.tolist(), strict=True)
        return tuple(
            SensorStatus(
                sensor.id, bits / sensor.data_bits, airtime * sensor.tx_power_w, self.unserved.get(n, "")
            )
            for n, (sensor, bits, airtime) in enumerate(rows)
        )

    def take_changes(self) -> dict[str, Any]:
        """For the journal: the sensors that have changed since the last call."""
        changed, self._changed = sorted(self._changed), set()
        return {
            self.scenario.sensors[index].id: {
                "delivered_bits": float(self.delivered_bits[index]),
                "airtime_s": float(self.airtime_s[index]),
                "unserved": self.unserved.get(index, ""),
                "booked": [
                    [each.command.uav, max(each.command.start_s, self._stamps_s[index]), each.command.end_s]
                    for each in self._bookings.get(index, ())
                ],
            }
            for index in changed
        }

    def restore(self, sensors: dict[str, Any]) -> None:
        for sensor_id, saved in sensors.items():
            index = self.scenario.sensor_index[sensor_id]
            self.delivered_bits[index], self.airtime_s[index] = saved["delivered_bits"], saved["airtime_s"]
            for uav, start_s, end_s in saved["booked"]:
                command = TransmitCommand(self._mission_id, "", sensor_id, uav, start_s, start_s, end_s)
                self.book(
                    Booking(command, np.array([start_s, end_s], float), np.zeros((1, HYPOTHESES)), True)
                )
            if saved["unserved"]:
                self.unserved[index] = str(saved["unserved"])
                if saved["booked"]:  # it was silent, and may yet answer
                    self._unanswered_s[index] = self._settings.sensor_timeout_s
