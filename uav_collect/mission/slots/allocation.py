"""Slot allocation along a plan's paths, for the data that is really left.

With the paths fixed this is a linear program. Its unknowns are the seconds that each pattern gets in each
interval, and the seconds by which the fleet's clock stretches each. New patterns are priced from its duals.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from uav_collect.mission.slots.hedging import Hedge
from uav_collect.mission.slots.intervals import Intervals
from uav_collect.mission.slots.patterns import IDLE, LinkTable, in_sight
from uav_collect.mission.supervisor.sensor_tracker import SensorTracker
from uav_collect.model.scenario import Scenario

# Costs are in seconds of mission. Data is in seconds at its sensor's best rate.
_LINK_COST = 0.01  # of a second on the air now; it doubles towards the horizon, so that data comes early
_GENTLE_SHARE = 0.25  # of an interval's length: a stretch beyond it costs a little more, so that it is spread
_HARSH_COST = 1.2
_LEAST_RATE = 0.05
_STRANDED_COST = 50.0
_DEFERRED_COST = 1.0  # of data that is put off beyond the horizon
# Room for bad luck and for rounding to slots. It is worth slowing the clock for, since fetching what a
# sensor's last slots leave behind takes a trip; but not before anything is known of the links.
_RESERVE_COST, _EARLY_RESERVE_COST = 3.0, 0.3
_RESERVE_SLOTS = (0.5, 1.2)  # with steady links, and with fading ones
_RESERVE_SHARE = 0.02
_STRANDED_S = 1e-5  # however little is left behind, fetching it takes a trip
# Links this near the floor are not relied on, with steady links and with fading ones. So a pattern lasts
# through its interval, and the edge of a sensor's range is kept for a second try.
_GUARDS_DB = (0.3, 1.0)
# In shadowing the reserve is only for sensors whose last good links are at hand. It is seldom drawn on, so
# they are lent the airtime for it.
_CLOSING_RESERVE_S, _CLOSING_COST, _LENT_AIRTIME = 1.5, 6.0, 1.3
_DEAR_COST = 0.6  # of a second of the airtime that a hedge keeps in hand
# A link has failed if it is slower than its sensor's energy allows, within these shares of its best rate.
_USEFUL_SHARES = (0.2, 0.8)
_ROUNDS = 6
_UAV_INTERVALS = 600  # the horizon, in intervals times UAVs


@dataclass(frozen=True)
class Allocation:
    """Sensor indices are the mission's."""

    edges_s: np.ndarray  # (intervals + 1,) plan times, from now to the horizon
    stretch_s: np.ndarray  # (intervals,)
    first_interval: int
    intervals: np.ndarray  # (entries,) counted from the plan's start
    patterns: np.ndarray  # (entries, uavs)
    rates_bps: np.ndarray  # (entries, uavs)
    seconds: np.ndarray  # (entries,)
    prices: np.ndarray  # (sensors,) of a bit
    energy_prices: np.ndarray  # (sensors,) of a second on the air
    present_prices: np.ndarray  # (sensors,) of a bit that comes in the present interval
    stranded_s: np.ndarray  # (sensors,) data that these paths cannot fetch
    is_deferrable: np.ndarray  # (sensors,) the plan hears it beyond the horizon too
    is_closing: np.ndarray  # (sensors,) its last good links are at hand
    risk_s: float  # the expected cost of trips for data whose last chances fail

    @property
    def is_stranding(self) -> bool:
        return bool(self.stranded_s.any())

    @property
    def delay_s(self) -> float:
        return float(self.stretch_s.sum())

    @property
    def cost_s(self) -> float:
        """What is expected on top of the plan's time."""
        return self.delay_s + self.risk_s

    def mean_rate(self, from_s: float, until_s: float) -> float:
        """The clock's rate between two plan times that gives the intervals there their stretch."""
        stretch_s = float((self._shares(from_s, until_s) * self.stretch_s).sum())
        return max((until_s - from_s) / (until_s - from_s + stretch_s), _LEAST_RATE)

    def rate_from(self, plan_time_s: float, ramp_s: float) -> float:
        """The fastest from which the clock can still slow to each interval's rate early in that interval."""
        lengths_s = np.diff(self.edges_s)
        ahead = (self.edges_s[1:] > plan_time_s) & (lengths_s > 0)
        rates = lengths_s[ahead] / (lengths_s + self.stretch_s)[ahead]
        room_s = np.maximum(self.edges_s[:-1][ahead] + 0.25 * lengths_s[ahead] - plan_time_s - 0.5, 0.0)
        return max(float(np.sqrt(rates**2 + 2 * room_s / ramp_s).min(initial=1.0)), _LEAST_RATE)

    def due(self, from_s: float, until_s: float) -> tuple[np.ndarray, np.ndarray]:
        """The bits and the airtime, each (sensors,), between two plan times."""
        seconds = (self.seconds * self._shares(from_s, until_s)[self.intervals - self.first_interval])[
            :, None
        ]
        live, count = self.patterns != IDLE, len(self.prices)
        bits = np.bincount(self.patterns[live], (seconds * self.rates_bps)[live], count)
        return bits, np.bincount(self.patterns[live], (seconds * live)[live], count)

    def _shares(self, from_s: float, until_s: float) -> np.ndarray:
        return np.diff(np.clip(self.edges_s, from_s, until_s)) / np.maximum(np.diff(self.edges_s), 1e-9)


@dataclass(frozen=True)
class Backlog:
    """What is left to do."""

    bits: np.ndarray  # (sensors,)
    airtime_s: np.ndarray  # (sensors,) that their energy still allows
    is_open: np.ndarray  # (sensors,)
    usable: np.ndarray  # (uavs,)
    rate: float  # of the clock, now
    spare_s: float = math.inf  # the delay that the batteries allow


def allocate(
    intervals: Intervals,
    plan_time_s: float,
    backlog: Backlog,
    tracker: SensorTracker,
    slot_s: float,
    last: Allocation | None,
) -> Allocation:
    """`last`, an earlier allocation for the same plan, gives a head start."""
    program = _Program(intervals, plan_time_s, backlog, tracker, slot_s)
    if last:
        program.add(last.intervals, last.patterns)
        program.price(
            last.prices[program.sensors] * program.best_bps, last.energy_prices[program.sensors], None
        )
    is_new = intervals.segments.intervals >= (last.first_interval + len(last.stretch_s) if last else 0)
    program.add(intervals.segments.intervals[is_new], intervals.segments.patterns[is_new])
    for rounds in range(1, _ROUNDS + 1):
        prices = program.solve()
        allocation = program.result()
        is_settled = last and not allocation.is_stranding and allocation.delay_s < last.delay_s + 0.25
        if is_settled or rounds == _ROUNDS or not program.price(*prices):
            break
    return allocation


class _Program:
    """Here intervals count from the present one, and sensors are indices into `self.sensors`."""

    def __init__(
        self,
        intervals: Intervals,
        plan_time_s: float,
        backlog: Backlog,
        tracker: SensorTracker,
        slot_s: float,
    ) -> None:
        self._backlog, self._uavs = backlog, len(backlog.usable)
        self._first = intervals.at(plan_time_s)
        horizon = min(self._first + min(max(_UAV_INTERVALS // self._uavs, 30), 100), len(intervals))

        self._edges_s = np.maximum(
            intervals.edges_s[self._first : horizon + 1], min(plan_time_s, intervals.edges_s[-1])
        )
        self._lengths_s = np.diff(self._edges_s)
        self._count = len(self._lengths_s)
        # The clock cannot stop at once.
        middles_s = self._edges_s[:-1] + self._lengths_s / 2
        slowest = np.sqrt(
            np.maximum(backlog.rate**2 - 2 * (middles_s - self._edges_s[0]) / intervals.ramp_s, 0)
        )
        self._most_stretch_s = self._lengths_s * (1 / np.maximum(slowest, _LEAST_RATE) - 1)
        if horizon == len(intervals):
            self._most_stretch_s[-1] = np.inf
        self._set_demands(intervals, horizon, tracker, slot_s)
        positions = intervals.plan.enu_at(middles_s)
        pairings = intervals.pairings(self.sensors, backlog.usable, tracker.has_collectors)
        usable = self._shares_in_sight(intervals, tracker) * pairings
        guard_db = _GUARDS_DB[not tracker.link.is_ideal]
        least_bps = tracker.reception.least_rates_bps(backlog.bits, backlog.airtime_s)[self.sensors]
        self._links = LinkTable(
            tracker.scenario, positions, usable, self.sensors, tracker.link, least_bps, guard_db
        )
        self._link_costs = _LINK_COST * np.linspace(1, 2, self._count)
        self._hedge = Hedge.none(self._count, len(self.sensors))
        if tracker.link.scatter_db:
            self._set_hedge(intervals, middles_s, tracker.scenario, least_bps)
        self._intervals, self._patterns = np.zeros(0, int), np.zeros((0, self._uavs), int)
        self._rates = np.zeros((0, self._uavs))  # over each sensor's best
        self._seconds = np.zeros(0)
        self._known: set[bytes] = set()
        self._round = self._first

    def _shares_in_sight(self, intervals: Intervals, tracker: SensorTracker) -> np.ndarray:
        """(intervals, uavs, sensors) by each interval's ends, and at least what the plan's own bursts use."""
        seen = in_sight(tracker.scenario, intervals.plan.enu_at(self._edges_s), self.sensors).astype(float)
        shares, segments = (seen[:-1] + seen[1:]) / 2, intervals.segments
        places = segments.intervals - self._first
        known = (places >= 0) & (places < self._count) & np.isin(segments.sensors, self.sensors)
        links = places[known], segments.uavs[known], np.searchsorted(self.sensors, segments.sensors[known])
        np.maximum.at(shares, links, segments.airtime_s[known] / intervals.edges_s[1])
        return shares

    def _set_demands(self, intervals: Intervals, horizon: int, tracker: SensorTracker, slot_s: float) -> None:
        """Beyond the horizon the plan's own bursts are trusted."""
        backlog, segments, count = self._backlog, intervals.segments, len(self._backlog.bits)
        later = (segments.intervals >= horizon) & backlog.usable[segments.uavs]
        gains, spreads = (each[segments.sensors[later]] for each in tracker.link.elsewhere())
        rates = tracker.link.rate_bps(segments.snr[later] * gains, segments.interference[later], spreads)
        later_bits = (
            np.bincount(segments.sensors[later], rates * segments.airtime_s[later], count)
            * tracker.reception.efficiency
        )
        later_s = np.bincount(segments.sensors[later], segments.airtime_s[later], count)
        begun = np.bincount(segments.sensors[segments.intervals < horizon], minlength=count) > 0
        self.sensors = chosen = np.flatnonzero(backlog.is_open & (begun | (later_s == 0)))
        self.best_bps = tracker.reception.best_rates_bps[chosen]
        self._scale = np.append(tracker.reception.efficiency[chosen] / self.best_bps, 0.0)
        bits = np.maximum(backlog.bits[chosen], 1e-9)
        left_s = tracker.reception.spendable_s(backlog.bits, backlog.airtime_s)[chosen]
        due = np.maximum(bits - later_bits[chosen], 1e-9)
        self._left_s = np.maximum(left_s - later_s[chosen], left_s * due / bits)
        # Data that is left over keeps the energy to send it later, at this share of the best rate.
        needed = due / self.best_bps / np.maximum(self._left_s, 1e-9)
        self._thrift = np.where(needed > 1.05, 0.7, np.clip(needed, 0.9, 0.97))
        self._due = np.minimum(due / self.best_bps, self._thrift * self._left_s)
        self._is_deferrable = later_s[chosen] > 0
        reserve_s = _RESERVE_SLOTS[not tracker.link.is_ideal] * slot_s
        self._reserve = (_RESERVE_SHARE * self._due + reserve_s) * ~self._is_deferrable
        is_early = tracker.link.is_ideal and not tracker.link.is_settled
        self._reserve_costs = np.full(len(chosen), _EARLY_RESERVE_COST if is_early else _RESERVE_COST)

    def _set_hedge(
        self, intervals: Intervals, times_s: np.ndarray, mission: Scenario, least_bps: np.ndarray
    ) -> None:
        needed_bps = self.best_bps * np.clip(self._due / np.maximum(self._left_s, 1e-9), *_USEFUL_SHARES)
        needed_bps = np.maximum(needed_bps, least_bps)
        odds = self._links.odds_under(np.maximum(mission.radio.sinr_for(needed_bps), mission.radio.min_sinr))
        sensors_m, is_last = mission.sensor_positions_m[self.sensors], ~self._is_deferrable
        self._hedge = Hedge.of(intervals, times_s, odds, sensors_m, self._due, self._left_s, is_last)
        self._reserve[self._hedge.is_closing] = _CLOSING_RESERVE_S
        self._reserve_costs = np.where(self._hedge.is_closing, _CLOSING_COST, _EARLY_RESERVE_COST)

    def add(self, intervals: np.ndarray, patterns: np.ndarray) -> None:
        """Takes patterns with the plan's interval numbers and the mission's sensor indices."""
        local = np.full(len(self._backlog.bits) + 1, IDLE)
        local[self.sensors] = np.arange(len(self.sensors))
        within = (intervals >= self._first) & (intervals < self._first + self._count)
        places = intervals[within] - self._first
        self._keep(places, *self._links.pruned(places, local[patterns[within]]))

    def _keep(self, intervals: np.ndarray, patterns: np.ndarray, rates_bps: np.ndarray) -> bool:
        fresh = []
        for index, row in enumerate(np.column_stack([intervals, patterns])):
            if (key := row.tobytes()) not in self._known:
                self._known.add(key)
                fresh.append(index)
        kept = np.array(fresh, int)
        kept = kept[(patterns[kept] != IDLE).any(1)]
        self._intervals = np.append(self._intervals, intervals[kept])
        self._patterns = np.vstack([self._patterns, patterns[kept]])
        self._rates = np.vstack([self._rates, rates_bps[kept] * self._scale[patterns[kept]]])
        return bool(len(kept))

    def price(self, prices: np.ndarray, energy_prices: np.ndarray, time_prices: np.ndarray | None) -> bool:
        """Adds the patterns that would pay at these prices, and says whether there were any."""
        prices, places = np.append(prices, 0.0) - self._hedge.data_costs, np.arange(self._count)
        costs = np.column_stack([self._link_costs[:, None] + energy_prices, np.zeros(self._count)])
        links = self._intervals[:, None], self._patterns
        worth = (prices[links] * self._rates - costs[links]).sum(1)
        starts, order = np.full((2 * self._count, self._uavs), IDLE), np.argsort(worth)
        starts[self._intervals[order]] = self._patterns[
            order
        ]  # each interval's best so far, then an empty one
        self._round += 1
        uav_order = np.roll(np.flatnonzero(self._backlog.usable), self._round).tolist()
        places = np.tile(places, 2)
        found = self._links.improved(places, starts, uav_order + uav_order[:-1], prices * self._scale, costs)
        found, rates = self._links.pruned(places, found)
        gain = ((prices * self._scale)[places[:, None], found] * rates - costs[places[:, None], found]).sum(1)
        pays = gain > (0.0 if time_prices is None else 1.002 * time_prices[places] + 1e-4)
        return self._keep(places[pays], found[pays], rates[pays])

    def solve(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Returns the prices of each sensor's data and airtime, and of each interval's time."""
        from scipy.optimize import (
            linprog,
        )  # slow to import, and a mission that goes to plan has no use for it
        from scipy.sparse import csc_matrix

        intervals, sensors, entries = self._count, len(self.sensors), len(self._intervals)
        data_row, energy_row, battery_row = intervals, intervals + sensors, intervals + 2 * sensors
        entry, uav = np.nonzero(self._patterns != IDLE)
        sender, each_interval, each_sensor = (
            self._patterns[entry, uav],
            np.arange(intervals),
            np.arange(sensors),
        )
        stretch = entries + np.arange(2 * intervals)
        short, unreserved = (
            entries + 2 * intervals + each_sensor,
            entries + 2 * intervals + sensors + each_sensor,
        )
        dear = unreserved + sensors
        dearest = self._hedge.data_costs[:, :IDLE].max(0)  # stranding must cost more than any late link
        lent = _LENT_AIRTIME * self._hedge.is_closing
        blocks: list[tuple[Any, Any, Any]] = [  # rows, columns, values
            (self._intervals, np.arange(entries), 1.0),
            (data_row + sender, entry, -self._rates[entry, uav]),
            (energy_row + sender, entry, 1.0),
            (np.tile(each_interval, 2), stretch, -1.0),
            (battery_row, stretch, 1.0),
            (data_row + each_sensor, short, -1.0),
            (energy_row + each_sensor, short, 1 / self._thrift),
            (data_row + each_sensor, unreserved, -1.0),
            (energy_row + each_sensor, unreserved, lent),
            (energy_row + each_sensor, dear, -1.0),
        ]
        rows, columns, values = (
            np.concatenate(part) for part in zip(*(np.broadcast_arrays(*b) for b in blocks), strict=True)
        )
        costs = np.concatenate(
            [
                self._link_costs[self._intervals] * np.bincount(entry, minlength=entries)
                + (self._hedge.data_costs[self._intervals[:, None], self._patterns] * self._rates).sum(1),
                np.outer([1.0, _HARSH_COST], self._hedge.stretch_costs).ravel(),
                np.where(self._is_deferrable, _DEFERRED_COST, _STRANDED_COST + dearest),
                self._reserve_costs,
                np.full(sensors, _DEAR_COST),
            ]
        )
        upper = np.full(len(costs), np.inf)
        gentle_s = np.minimum(_GENTLE_SHARE * self._lengths_s, self._most_stretch_s)
        upper[stretch] = np.concatenate([gentle_s, self._most_stretch_s - gentle_s])
        upper[unreserved], upper[dear] = self._reserve, self._hedge.dear_s
        limits = np.concatenate(
            [
                self._lengths_s,
                -self._due - self._reserve,
                self._left_s - self._hedge.dear_s + lent * self._reserve + 1e-6,
                [max(self._backlog.spare_s, 0)],
            ]
        )
        result = linprog(
            costs,
            A_ub=csc_matrix((values, (rows, columns)), (len(limits), len(costs))),
            b_ub=np.minimum(limits, 1e7),
            bounds=np.column_stack([np.zeros(len(costs)), upper]),
            method="highs-ds",
            options={"presolve": False},
        )
        if result.success:
            solution, duals = result.x, np.maximum(-result.ineqlin.marginals, 0.0)
        else:  # doing nothing is always feasible, and it asks for a replan
            solution, duals = np.zeros(len(costs)), np.zeros(len(limits))
            solution[short], duals[data_row:energy_row] = self._due, 1.0
        self._seconds, self._short = solution[:entries], solution[short]
        self._stretch_s = solution[stretch].reshape(2, intervals).sum(0)
        self._prices = duals[data_row:energy_row], duals[energy_row:battery_row]
        return *self._prices, duals[:intervals]

    def result(self) -> Allocation:
        used = np.flatnonzero(self._seconds > 1e-6)
        prices, energy_prices, present_prices, stranded_s = np.zeros((4, len(self._backlog.bits)))
        # Data that rides along in others' patterns has no price, and must still be fetched.
        prices[self.sensors] = np.maximum(self._prices[0], _LINK_COST) / self.best_bps
        # Data that comes now is also spared what it would cost to wait for the next interval.
        now, later = self._hedge.data_costs[[0, min(1, self._count - 1)], :IDLE]
        present_prices[self.sensors] = (
            np.maximum(self._prices[0] - now, _LINK_COST) + later - now
        ) / self.best_bps
        energy_prices[self.sensors] = self._prices[1]
        stranded_s[self.sensors] = self._short * (self._short > _STRANDED_S) * ~self._is_deferrable
        is_deferrable, patterns = np.ones(len(prices), bool), self._patterns[used]
        is_deferrable[self.sensors] = self._is_deferrable
        risks = self._hedge.risks[self._intervals[used, None], patterns] * self._rates[used]
        return Allocation(
            self._edges_s,
            self._stretch_s,
            self._first,
            self._intervals[used] + self._first,
            np.append(self.sensors, IDLE)[patterns],
            self._rates[used] * np.append(self.best_bps, 0.0)[patterns],
            self._seconds[used],
            prices,
            energy_prices,
            present_prices,
            stranded_s,
            is_deferrable,
            np.isin(np.arange(len(prices)), self.sensors[self._hedge.is_closing]),
            float(self._seconds[used] @ risks.sum(1)),
        )
