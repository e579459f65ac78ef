"""The scheduler's account of each sensor: what is acknowledged, what is booked, and who does not answer.

A sensor reports for itself, or the collector on the UAV that calls it does. Then the totals are that
UAV's share, a silence is the collector's, and the sensor's true size is learnt on the way.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from uav_collect.mission.messages import SensorReport, SensorStatus, TransmitCommand
from uav_collect.mission.slots.booking import Booking
from uav_collect.mission.slots.reception import Reception
from uav_collect.mission.supervisor.settings import Settings
from uav_collect.model.scenario import Scenario

_POLL_S = 0.5
_INSTANT_S = 1e-6
_SPENT_S = 1e-3  # less airtime than this is none
_BARREN_S = 10.0  # at its top rate: so much was expected of a sensor, and nothing came
_REQUEST_S = 0.3  # of airtime: a collector fetches nothing in much less
_ASLEEP_S = 0.4  # of unanswered calls
_WAKING_S = 8.0  # of slots that are kept ahead for a sensor that sleeps


class SensorTracker:
    """Arrays are (sensors,), in the order of the mission's first scenario."""

    def __init__(
        self, scenario: Scenario, mission_id: str, settings: Settings, log: Callable[[str], None]
    ) -> None:
        self.scenario, self._mission_id, self._settings, self._log = scenario, mission_id, settings, log
        count = len(scenario.sensors)
        self.reception = Reception(scenario)
        self.link = self.reception.link
        self.sizes_bits = scenario.data_bits.copy()  # as planned, until a collector knows better
        self.delivered_bits, self.airtime_s = np.zeros(count), np.zeros(count)
        self.has_collectors = False
        self.deaf: set[str] = set()  # UAVs whose collector is given up
        self._totals: dict[int, dict[str, list[float]]] = {}  # by reporter: bits, airtime and stamp
        self._sized_s = np.full(count, -math.inf)
        self._called_s: dict[int, float] = {}  # in vain, since it last answered
        self._resizings = 0
        self.unserved: dict[int, str] = {}
        self.closed_s = -math.inf  # when a sensor was last finished or given up
        self.missed_bursts = 0
        self._stamps_s = np.full(count, -math.inf)
        self._bookings: dict[int, list[Booking]] = {}
        self._unanswered_s: dict[int, float] = {}
        self._polled_s: dict[int, float] = {}
        self._changed: set[int] = set()

    @property
    def remaining_bits(self) -> np.ndarray:
        return self.sizes_bits - self.delivered_bits

    @property
    def wanted_bits(self) -> np.ndarray:
        """What slots are given for: the remaining bits, and the time that a collector needs besides."""
        if not self.has_collectors:
            return self.remaining_bits
        extra_s = np.zeros(len(self.sizes_bits))
        extra_s[self.asleep] = _WAKING_S
        best_bps = self.reception.best_rates_bps
        return np.maximum(self.remaining_bits, _REQUEST_S * best_bps) * self.is_open + extra_s * best_bps

    @property
    def asleep(self) -> list[int]:
        """The open sensors that a collector has been calling in vain."""
        return [
            n for n, called_s in self._called_s.items() if called_s > _ASLEEP_S and n not in self.unserved
        ]

    @property
    def news(self) -> bytes:
        """Changes when a sensor turns out to sleep or to hold more than was thought."""
        return repr((self._resizings, self.asleep)).encode()

    @property
    def silent_collectors(self) -> set[str]:
        """The UAVs whose collector does not answer, and is still waited for."""
        silent = (index for index in self._unanswered_s if self.has_collectors and self._is_silent(index))
        return {each.command.uav for index in silent for each in self._bookings.get(index, ())} - self.deaf

    def may_call(self, sensors: np.ndarray, uav_ids: list[str]) -> np.ndarray:
        """(uavs, sensors) a sensor goes to another collector only once the last has reported its slots."""
        callers = [{each.command.uav for each in self._bookings.get(index, ())} for index in sensors.tolist()]
        return np.array([[own <= {uav_id} for own in callers] for uav_id in uav_ids])

    @property
    def is_open(self) -> np.ndarray:
        """Which sensors still hold data that the mission means to fetch."""
        is_open = self.delivered_bits < self.sizes_bits
        is_open[list(self.unserved)] = False
        return is_open

    @property
    def is_callable(self) -> np.ndarray:
        """Open, and not silent: a silent sensor is polled, which costs neither slots nor energy."""
        is_callable = self.is_open
        if not self.has_collectors:
            is_callable[[index for index in self._unanswered_s if self._is_silent(index)]] = False
        return is_callable

    def _is_silent(self, index: int) -> bool:
        return self._unanswered_s.get(index, 0.0) > 1.5 * self._settings.lead_s

    def outlook(self) -> tuple[np.ndarray, np.ndarray]:
        """The bits that booked bursts should still bring, and the airtime that is left after them."""
        coming, left = np.zeros(len(self.airtime_s)), self.scenario.max_airtimes_s - self.airtime_s
        for index, bookings in self._bookings.items():
            for booking in bookings:
                airtime = booking.between(self._stamps_s[index], math.inf)
                coming[index] += airtime @ booking.rates_bps
                left[index] -= airtime.sum()
        return coming * self.reception.efficiency, np.maximum(left, 0.0)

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
        numbers = report.stamp_s + report.delivered_bits + report.airtime_s + report.remaining_bits
        if index is None or not math.isfinite(numbers) or report.uav not in ("", *self.scenario.uav_index):
            return
        totals = self._totals.setdefault(index, {}).setdefault(report.uav, [0.0, 0.0, -math.inf])
        if report.stamp_s < totals[2]:
            return
        self.has_collectors |= bool(report.uav)
        if report.uav in self.deaf:
            self.deaf.remove(report.uav)
            self._log(f"the collector of {report.uav} answers again")
        most_bits = math.inf if report.uav else self.sizes_bits[index]
        reported = min(report.delivered_bits, most_bits), report.airtime_s, report.stamp_s
        bits, airtime_s = max(reported[0] - totals[0], 0.0), max(reported[1] - totals[1], 0.0)
        totals[:] = map(max, totals, map(float, reported))
        was_open = self.delivered_bits[index] < self.sizes_bits[index]
        self.delivered_bits[index] = sum(own[0] for own in self._totals[index].values())
        self.airtime_s[index] += airtime_s
        self._changed.add(index)
        if report.uav:
            self._resize(index, report, was_open)
        if finished := self.delivered_bits[index] >= self.sizes_bits[index]:
            self.closed_s = max(self.closed_s, report.stamp_s) if was_open else self.closed_s
            for table in (self.unserved, self._called_s, self._bookings, self._unanswered_s):
                table.pop(index, None)
        bookings = self._bookings.get(index, [])
        if finished or any(report.uav not in ("", each.command.uav) for each in bookings):
            return  # a former collector says nothing of the slots that another has now
        if self._is_silent(index) and self.unserved.pop(index, ""):
            self._log(f"{report.sensor} answers again")
        self._unanswered_s.pop(index, None)
        begun = (each.command for each in bookings if each.command.start_s < report.stamp_s)
        may_be_shadowed = self.link.scatter_db and report.unanswered_s > self._called_s.get(index, 0.0)
        if (airtime_s or may_be_shadowed) and all(was_heard(burst.uav, report.stamp_s) for burst in begun):
            span_s = self._stamps_s[index], report.stamp_s
            self.reception.learn(index, bookings, span_s, bits, airtime_s, bool(report.uav))
        self._stamps_s[index], self._called_s[index] = report.stamp_s, report.unanswered_s
        self._bookings.pop(index, None)
        if kept := [booking for booking in bookings if self._stands(booking, report)]:
            self._bookings[index] = kept
        if report.fault:
            self.give_up(index, report.fault[:300], report.stamp_s)
        elif report.unanswered_s > (timeout_s := self._settings.wake_timeout_s):
            self.give_up(
                index, f"it did not answer in {timeout_s:g} s of calls from within range", report.stamp_s
            )
        elif not kept:
            self._judge(index, report.stamp_s)

    def _resize(self, index: int, report: SensorReport, was_open: bool) -> None:
        """Takes a collector's word on what is left. Nothing else closes a sensor."""
        before_bits, delivered_bits = self.sizes_bits[index], self.delivered_bits[index]
        if report.is_sized and report.stamp_s >= self._sized_s[index]:
            self._sized_s[index] = report.stamp_s
            self.sizes_bits[index] = delivered_bits + max(report.remaining_bits, 0.0)
        else:
            self.sizes_bits[index] = max(before_bits, delivered_bits + was_open)
        if abs(self.sizes_bits[index] - before_bits) > 0.2 * before_bits:
            self._resizings += 1
            sizes_mb = self.sizes_bits[index] / 8e6, before_bits / 8e6
            self._log(f"{report.sensor} holds {sizes_mb[0]:.3g} MB, not {sizes_mb[1]:.3g}")

    def _stands(self, booking: Booking, report: SensorReport) -> bool:
        command = booking.command
        if command.end_s <= report.stamp_s + _INSTANT_S:
            return False
        booking.confirmed = any(abs(start - command.start_s) < _INSTANT_S for start in report.booked_starts_s)
        return booking.confirmed or command.start_s >= report.stamp_s

    def _judge(self, index: int, now_s: float) -> None:
        sensor = self.scenario.sensors[index]
        left_s = sensor.max_airtime_s - self.airtime_s[index]
        most_bits = 1.5 * left_s * self.reception.top_rates_bps[index]
        hopeless = left_s < 0.05 * sensor.max_airtime_s and self.remaining_bits[index] > most_bits
        if left_s < _SPENT_S * min(sensor.max_airtime_s, 1.0) or hopeless:
            self.give_up(index, f"its {sensor.energy_j:g} J of energy cannot send the rest", now_s)
        elif self.reception.barren_s[index] > _BARREN_S:
            self.give_up(index, f"nothing arrived in over {_BARREN_S:g} s of transmission", now_s)

    def give_up(self, index: int, reason: str, now_s: float) -> None:
        if index not in self.unserved:
            self.unserved[index] = reason
            self.closed_s = max(self.closed_s, now_s)
            self._changed.add(index)
            self._log(f"{self.scenario.sensors[index].id} is unserved: {reason}")

    def give_up_all(self, reason: str, now_s: float) -> None:
        for index in np.flatnonzero(self.is_open).tolist():
            self.give_up(index, reason, now_s)

    def release(self, uav_id: str) -> None:
        """Frees the sensors that a lost collector was calling, for the others."""
        for index, bookings in list(self._bookings.items()):
            if self.has_collectors and bookings[-1].command.uav == uav_id:
                del self._bookings[index]
                self._unanswered_s.pop(index, None)
                self._changed.add(index)

    def commands(self, now_s: float, listened_s: float, plan_id: str) -> list[TransmitCommand]:
        """Unconfirmed bursts and polls. Silence counts only for `listened_s`, when UAVs were heard."""
        for index in self._unanswered_s:
            self._unanswered_s[index] += listened_s
            timeout_s = self._settings.sensor_timeout_s * (2 if self.has_collectors else 1)
            if self._unanswered_s[index] <= timeout_s:
                continue
            if not self.has_collectors:
                self.give_up(index, f"silent: it did not answer in {timeout_s:g} s of retries", now_s)
            for uav_id in sorted(self.silent_collectors):
                self.deaf.add(uav_id)
                self._log(f"the collector of {uav_id} is given up: it did not answer in {timeout_s:g} s")
        for uav_id in self.deaf:
            self.release(uav_id)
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
        columns = (self.delivered_bits, self.sizes_bits, self.airtime_s * self.scenario.tx_powers_w)
        rows = zip(self.scenario.sensors, *(column.tolist() for column in columns), strict=True)
        return tuple(
            SensorStatus(sensor.id, bits / size if size else 1.0, used_j, self.unserved.get(n, ""), size)
            for n, (sensor, bits, size, used_j) in enumerate(rows)
        )

    def take_changes(self) -> dict[str, Any]:
        """For the journal: the sensors that have changed since the last call."""
        changed, self._changed = sorted(self._changed), set()
        return {
            self.scenario.sensors[index].id: {
                "delivered_bits": float(self.delivered_bits[index]),
                "airtime_s": float(self.airtime_s[index]),
                "unserved": self.unserved.get(index, ""),
                "size_bits": float(self.sizes_bits[index]),
                "collectors": {uav: own[:2] for uav, own in self._totals.get(index, {}).items() if uav},
                **self.reception.saved(index),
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
            self.sizes_bits[index] = saved.get("size_bits", self.sizes_bits[index])
            totals = saved.get("collectors") or {"": (saved["delivered_bits"], saved["airtime_s"])}
            self._totals[index] = {
                uav: [float(bits), float(on_s), -math.inf] for uav, (bits, on_s) in totals.items()
            }
            self.has_collectors |= "" not in totals
            self.reception.restore(index, saved)
            for uav, start_s, end_s in saved["booked"]:
                command = TransmitCommand(self._mission_id, "", sensor_id, uav, start_s, start_s, end_s)
                self.book(Booking(command, np.array([start_s, end_s], float), np.zeros(1), confirmed=True))
            if saved["unserved"]:
                self.unserved[index] = str(saved["unserved"])
                if saved["booked"]:  # it was silent, and may yet answer
                    self._unanswered_s[index] = self._settings.sensor_timeout_s
