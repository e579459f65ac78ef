"""Picks among the genetic algorithm's groupings by running Algorithm 1 on long slots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from uav_collect.model.scenario import Scenario
from uav_collect.planning.paper.alternation import PENALTY_WEIGHTS, Alternation
from uav_collect.planning.paper.design import Design
from uav_collect.planning.paper.grouping import Tours
from uav_collect.planning.paper.initialisation import initial_design

_SLOTS_PER_STOP = 7
_ROUNDS = ((2, 3), (3, 1), (4, 1))  # iterations for each contender, and how many go on


def most_promising(
    scenario: Scenario, groupings: Sequence[Tours], slots: int, initialisation: str, alternation: Alternation
) -> Design | None:
    """A start for this many slots. The hovering model of (46) ranks flown missions only roughly."""
    stops = max(map(len, groupings[0]))
    long_slots = min(max(_SLOTS_PER_STOP * stops, 3 * _SLOTS_PER_STOP, 2 * len(scenario.uavs) * stops), slots)
    coarse = replace(scenario, slot_s=min(scenario.slot_s * slots / long_slots, 3600))
    designs = [initial_design(coarse, tours, long_slots, initialisation) for tours in groupings]
    for iterations, kept in _ROUNDS:
        results = (alternation.converge(design, PENALTY_WEIGHTS[0], most=iterations) for design in designs)
        designs = sorted(filter(None, results), key=lambda design: -design.throughputs.min())[:kept]
    return designs[0].resampled(scenario, slots) if designs else None
