"""Lays slot shares on the clock, as bursts that overlap at full power."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from uav_collect.model.delivery import deliveries
from uav_collect.model.plan import Plan, Transmission
from uav_collect.planning.paper.design import Design

_WHOLE = 1 - 1e-4
_SHORTEST_BURST_S = 1e-5


def one_sensor_a_slot(design: Design) -> Design:
    """Gives each slot that a UAV still shares to the sensor that is furthest behind its due."""
    shares = design.shares.copy()
    carried = design.rates * design.slot_worth
    owed = np.zeros(shares.shape[1])
    for slot, uav in zip(*np.nonzero((shares > 0) @ design.groups.astype(int) > 1), strict=True):
        rivals = np.flatnonzero(shares[slot] * design.groups[:, uav])
        owed[rivals] += shares[slot, rivals] * carried[slot, rivals]
        # A sensor's last slot is worth more than any other's, so none is left with nothing.
        winner = rivals[np.argmax(owed[rivals] + 1e3 * ((shares[:, rivals] > 0).sum(axis=0) == 1))]
        total = min(shares[slot, rivals].sum(), 1)
        shares[slot, rivals], shares[slot, winner] = 0, total
        owed[winner] -= total * carried[slot, winner]
    return replace(design, shares=shares)


def lay_on_clock(design: Design) -> Plan:
    """The plan for a design with one sensor a slot for each UAV. Part-slot bursts are staggered."""
    scenario = design.scenario
    shares = np.where(design.shares > _WHOLE, 1, design.shares)
    shares *= np.minimum(scenario.max_airtimes_s / np.maximum(shares.sum(0) * scenario.slot_s, 1e-12), 1)
    partial = shares * (shares < 1)
    earlier, others = np.cumsum(partial, axis=1) - partial, partial.sum(axis=1, keepdims=True) - partial
    offsets = (1 - shares) * np.where(others > 1e-9, earlier / np.maximum(others, 1e-9), 0.5).clip(0, 1)
    bursts: list[Transmission] = []
    for index, slot in zip(*np.nonzero(shares.T * scenario.slot_s > _SHORTEST_BURST_S), strict=True):
        sensor, uav = scenario.sensors[index].id, scenario.uavs[design.collectors[index]].id
        start = float((slot + offsets[slot, index]) * scenario.slot_s)
        end = float((slot + offsets[slot, index] + shares[slot, index]) * scenario.slot_s)
        if bursts and bursts[-1].sensor == sensor and start - bursts[-1].end_s < 1e-9:
            start = bursts.pop().start_s
        bursts.append(Transmission(sensor, uav, start, end))
    bursts.sort(key=lambda burst: burst.start_s)
    return Plan(scenario, design.slots * scenario.slot_s, design.flight.trajectories(), tuple(bursts))


def delivered_shares(plan: Plan) -> np.ndarray:
    """(sensors,) what really arrives, over each sensor's data."""
    links = deliveries(plan)
    return links.per_sensor(links.bits, len(plan.scenario.sensors)) / plan.scenario.data_bits
