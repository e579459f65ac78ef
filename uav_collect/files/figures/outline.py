"""A plan reduced to what a drawing of it needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from uav_collect.model.plan import Plan
from uav_collect.model.trajectory import Trajectory

DRAWING_TOLERANCE_M = 0.02


@dataclass
class Turn:
    """One UAV hears one sensor without a break. Both are indices into the scenario."""

    uav: int
    sensor: int
    start_s: float
    end_s: float


def turns(plan: Plan) -> list[Turn]:
    """The transmissions by UAV and time, with those that run into each other joined."""
    scenario, joined = plan.scenario, list[Turn]()
    for burst in sorted(plan.transmissions, key=lambda burst: (scenario.uav_index[burst.uav], burst.start_s)):
        sensor = scenario.sensor_index[burst.sensor]
        if joined and joined[-1].sensor == sensor and burst.start_s - joined[-1].end_s < 1e-6:
            joined[-1].end_s = burst.end_s
        else:
            joined.append(Turn(scenario.uav_index[burst.uav], sensor, burst.start_s, burst.end_s))
    return joined


def flight_times(path: Trajectory) -> np.ndarray:
    """Times between which the flight can be drawn as straight and steady."""
    return path.chord_times(DRAWING_TOLERANCE_M)


def speed_profile(path: Trajectory) -> tuple[np.ndarray, np.ndarray]:
    """Times and speeds to join with lines. Each piece has both its ends, so that a jump is drawn upright."""
    edges = flight_times(path)
    spans = np.diff(edges)
    _, velocity, acceleration = path.state_at(edges[:-1] + spans / 2)
    change = acceleration * spans[:, None] / 2
    speeds = np.linalg.norm(np.stack([velocity - change, velocity + change], axis=1), axis=2)
    return np.c_[edges[:-1], edges[1:]].ravel(), speeds.ravel()
