"""Who transmits in each slot of one plan: as planned while all goes to plan, then by a timetable."""

from __future__ import annotations

import math

import numpy as np

from uav_collect.mission.clock import Clock
from uav_collect.mission.messages import TransmitCommand
from uav_collect.mission.slots.allocation import Backlog, Timetable, draw_up
from uav_collect.mission.slots.intervals import Cells
from uav_collect.mission.slots.patterns import IDLE, Air, own_and_interference
from uav_collect.mission.supervisor.sensor_tracker import Booking, Ledger
from uav_collect.model.plan import Plan

_REVIEW_S = 3.0
_INSTANT_S = 1e-5
_SURE_SHARE = 0.75  # of a booked burst's expected bits
_SPARE_LINK_COST = 1e-3

Burst = tuple[int, int, float, float]  # sensor, UAV, start, end


class Dispatcher:
    def __init__(self, plan: Plan, mission_id: str, ledger: Ledger, slot_s: float) -> None:
        self.plan, self._mission_id, self._ledger, self._slot_s = plan, mission_id, ledger, slot_s
        self._cells = Cells(plan, ledger.scenario, slot_s)
        self._last_burst_s = np.full(len(ledger.scenario.sensors), -math.inf)
        np.maximum.at(self._last_burst_s, self._cells.burst_sensors, self._cells.burst_ends_s)
        self._missed_bursts = ledger.missed_bursts
        self.as_planned = True
        self.timetable: Timetable | None = None
        self._reviewed_s = -math.inf
        self._reviewed_for = b""
        self._credits: dict[
            tuple[int, ...], list[float]
        ] = {}  # by pattern: seconds owed, and its latest cell
        self._next_cell = 0

    def review(self, now_s: float, state: tuple[float, float], usable: np.ndarray, spare_s: float) -> None:
        """Draws up a new timetable if one is due. `state` is the clock's where the next slot begins."""
        ledger, (plan_time_s, rate) = self._ledger, state
        if self.as_planned:
            overdue = np.flatnonzero(ledger.is_open & (self._last_burst_s <= plan_time_s))
            self.as_planned = bool(
                ledger.link.is_ideal
                and ledger.missed_bursts == self._missed_bursts
                and usable.all()
                and not any(ledger.is_settled(index) for index in overdue.tolist())
            )
        if self.as_planned:
            return
        is_open = ledger.is_callable
        circumstances = usable.tobytes() + (is_open ^ (ledger.remaining_bits > 0)).tobytes()
        if now_s >= self._reviewed_s + _REVIEW_S or circumstances != self._reviewed_for:
            self._reviewed_s, self._reviewed_for = now_s, circumstances
            coming, left_s = ledger.outlook()
            backlog = Backlog(ledger.remaining_bits - coming, left_s, is_open, usable, rate, spare_s)
            self.timetable = self.foresee(plan_time_s, backlog)
            self._credits, self._next_cell = {}, self.timetable.first_cell

    def foresee(self, plan_time_s: float, backlog: Backlog) -> Timetable:
        return draw_up(self._cells, plan_time_s, backlog, self._ledger, self._slot_s, self.timetable)

    def clock_rate(self, plan_time_s: float) -> float:
        """The rate that the timetable asks for next, in steps of 0.05."""
        if not self.timetable:
            return 1.0
        return round(self.timetable.rate_from(plan_time_s, self._cells.ramp_s) * 20) / 20

    def fill(
        self, now_s: float, start_s: float, clock: Clock, listening: np.ndarray, offsets_m: np.ndarray
    ) -> None:
        """Books the slot at `start_s`. `offsets_m`, (uavs, 2), is how far each UAV is off its path."""
        coming, left_s = self._ledger.outlook()
        if self.as_planned:
            bursts = self._planned(start_s, clock.read(start_s)[0], listening)
        else:
            bursts = self._timetabled(start_s, clock, listening, offsets_m, coming, left_s)
        affordable = []
        for sensor, uav, begin_s, end_s in bursts:
            if (airtime_s := min(end_s - begin_s, left_s[sensor] * (1 - 1e-9))) > _INSTANT_S:
                left_s[sensor] -= airtime_s
                affordable.append((sensor, uav, begin_s, begin_s + float(airtime_s)))
        if affordable:
            self._book(now_s, affordable, clock, offsets_m)

    def _planned(self, start_s: float, plan_time_s: float, listening: np.ndarray) -> list[Burst]:
        cells, shift_s = self._cells, start_s - plan_time_s
        begins = np.maximum(cells.burst_starts_s + shift_s, start_s)
        ends = np.minimum(cells.burst_ends_s + shift_s, start_s + self._slot_s)
        due = (ends > begins) & self._ledger.is_callable[cells.burst_sensors] & listening[cells.burst_uavs]
        columns = cells.burst_sensors, cells.burst_uavs, begins, ends
        return list(zip(*(column[due].tolist() for column in columns), strict=True))

    def _timetabled(
        self,
        start_s: float,
        clock: Clock,
        listening: np.ndarray,
        offsets_m: np.ndarray,
        coming: np.ndarray,
        left_s: np.ndarray,
    ) -> list[Burst]:
        """The pattern that is owed most, with its idle UAVs given to whichever sensors are worth it."""
        ledger, timetable = self._ledger, self.timetable
        wanted = ledger.remaining_bits - _SURE_SHARE * coming
        eager = ledger.is_callable & (wanted > 0) & (left_s > _INSTANT_S)
        if timetable is None or not len(sensors := np.flatnonzero(eager & (timetable.prices > 0))):
            return []
        plan_time_s = clock.read(start_s + self._slot_s / 2)[0]
        local = np.full(len(eager) + 1, IDLE)
        local[sensors] = np.arange(len(sensors))
        here, positions = np.zeros(1, int), self.plan.positions_at(np.array([plan_time_s])) + offsets_m
        air = Air(ledger.scenario, positions, listening, sensors, ledger.link)
        owed = self._most_owed(timetable, plan_time_s, np.append(eager, False))
        pattern, _ = air.pruned(here, local[owed][None])
        if len(idle := np.flatnonzero((pattern[0] == IDLE) & listening)):
            efficiency = ledger.efficiency[sensors]
            prices = np.append(timetable.prices[sensors] * efficiency, 0.0)
            costs = np.append(timetable.energy_prices[sensors] + _SPARE_LINK_COST, 0.0)[None]
            # A spare slot must not leave a sensor with less energy for each bit than it has now.
            thrifty_bps = np.append(1.1 * wanted[sensors] / left_s[sensors] / efficiency, 0.0)
            filled, _ = air.pruned(
                here, air.improved(here, pattern, idle.tolist(), prices, costs, thrifty_bps)
            )
            # Nor may it push an owed link under the floor: cheap as that is, this may be its last chance.
            if (filled == pattern)[pattern != IDLE].all():
                pattern = filled
        return [
            (int(sensors[sensor]), uav, start_s, start_s + self._slot_s)
            for uav, sensor in enumerate(pattern[0].tolist())
            if sensor != IDLE
        ]

    def _most_owed(self, timetable: Timetable, plan_time_s: float, eager: np.ndarray) -> list[int]:
        """A sensor's last chance comes first, however little it is owed, and it may overdraw."""
        cell = self._cells.at(plan_time_s)
        for entry in np.flatnonzero((timetable.cells >= self._next_cell) & (timetable.cells <= cell)):
            credit = self._credits.setdefault(tuple(timetable.patterns[entry].tolist()), [0.0, 0])
            credit[:] = credit[0] + timetable.seconds[entry], max(credit[1], timetable.cells[entry])
        self._next_cell = max(self._next_cell, cell + 1)
        pressed = eager.copy()
        pressed[timetable.patterns[timetable.cells > cell]] = False
        pressed[:IDLE] &= ~timetable.is_deferrable
        claims = []
        for pattern, (owed_s, latest_cell) in self._credits.items():
            is_pressed = bool(pressed[list(pattern)].any())
            if latest_cell >= cell - 1 and eager[list(pattern)].any() and owed_s > -self._slot_s * is_pressed:
                claims.append((is_pressed, owed_s, pattern))
        if not claims:
            return [IDLE] * len(self.plan.trajectories)
        pattern = max(claims)[2]
        self._credits[pattern][0] -= self._slot_s
        return list(pattern)

    def _book(self, now_s: float, bursts: list[Burst], clock: Clock, offsets_m: np.ndarray) -> None:
        """Enters the bursts in the ledger, each with the rates that it should reach."""
        ledger = self._ledger
        sensors, uavs, begins, ends = (np.array(column) for column in zip(*bursts, strict=True))
        edges = np.union1d(begins, ends)
        middles = (edges[:-1] + edges[1:]) / 2
        on_air = (begins <= middles[:, None]) & (middles[:, None] < ends)  # (pieces, bursts)
        plan_times = np.array([clock.read(middle)[0] for middle in middles.tolist()])
        where = (self.plan.positions_at(plan_times) + offsets_m)[:, uavs]
        power = ledger.scenario.snr(where[:, :, None], sensors) * on_air[:, None]
        rates = ledger.link.rates_by_hypothesis_bps(*own_and_interference(power))
        for index, (sensor, uav, begin_s, end_s) in enumerate(bursts):
            names = ledger.scenario.sensors[sensor].id, self.plan.scenario.uavs[uav].id
            command = TransmitCommand(self._mission_id, self.plan.id, *names, now_s, begin_s, end_s)
            own_edges = edges[(begin_s <= edges) & (edges <= end_s)]
            ledger.book(Booking(command, own_edges, rates[on_air[:, index], index]))
