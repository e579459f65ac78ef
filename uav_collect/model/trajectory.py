"""The one trajectory sampler: constant acceleration from each waypoint to the next."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from uav_collect.model.errors import InputError


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One UAV's level flight at the fleet's altitude. It hovers after its last waypoint."""

    times_s: np.ndarray  # (waypoints,)
    positions_m: np.ndarray  # (waypoints, 2) east, north
    velocities_mps: np.ndarray  # (waypoints, 2)
    accelerations_mps2: np.ndarray  # (waypoints, 2)

    def __post_init__(self) -> None:
        count = np.size(self.times_s)
        for field in fields(self):
            array = np.array(getattr(self, field.name), float)
            shape = (count,) if field.name == "times_s" else (count, 2)
            if array.shape != shape:
                raise InputError(f"has shape {array.shape}, not {shape}", f"waypoints.{field.name}")
            array.flags.writeable = False
            object.__setattr__(self, field.name, array)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trajectory) and all(
            np.array_equal(getattr(self, field.name), getattr(other, field.name)) for field in fields(self)
        )

    @classmethod
    def straight(cls, times_s: ArrayLike, positions_m: ArrayLike) -> Trajectory:
        """Straight legs at constant speed through `positions_m`, (waypoints, 2)."""
        times, positions = np.asarray(times_s, float), np.asarray(positions_m, float)
        velocities = np.zeros_like(positions)
        velocities[:-1] = np.diff(positions, axis=0) / np.diff(times)[:, None]
        return cls(times, positions, velocities, np.zeros_like(positions))

    @classmethod
    def smooth(cls, times_s: ArrayLike, start_m: ArrayLike, velocities_mps: ArrayLike) -> Trajectory:
        """The flight from `start_m` whose velocity runs linearly through `velocities_mps`, (waypoints, 2)."""
        times, velocities = np.asarray(times_s, float), np.asarray(velocities_mps, float)
        spans = np.diff(times)[:, None]
        moves = (velocities[:-1] + velocities[1:]) / 2 * spans
        positions = np.cumsum(np.vstack([np.asarray(start_m, float), moves]), axis=0)
        accelerations = np.vstack([np.diff(velocities, axis=0) / spans, [0, 0]])
        return cls(times, positions, velocities, accelerations)

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    @property
    def length_m(self) -> float:
        return float(np.linalg.norm(np.diff(self.position_at(self.chord_times(1e-3)), axis=0), axis=1).sum())

    def state_at(self, times_s: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Position, velocity and acceleration, each of shape (*times.shape, 2)."""
        times = np.asarray(times_s, float)
        clipped = np.clip(times, self.times_s[0], self.times_s[-1])
        index = np.searchsorted(self.times_s, clipped, side="right") - 1
        elapsed = (clipped - self.times_s[index])[..., None]
        velocity, acceleration = self.velocities_mps[index], self.accelerations_mps2[index]
        position = self.positions_m[index] + (velocity + acceleration * elapsed / 2) * elapsed
        flying = (times < self.times_s[-1])[..., None]
        return position, (velocity + acceleration * elapsed) * flying, acceleration * flying

    def position_at(self, times_s: ArrayLike) -> np.ndarray:
        """Positions of shape (*times.shape, 2)."""
        return self.state_at(times_s)[0]

    def chord_times(self, tolerance_m: float) -> np.ndarray:
        """Times between which straight, steady flight is within `tolerance_m` of the real one."""
        bend = np.linalg.norm(self.accelerations_mps2[:-1], axis=1)
        return subdivide(self.times_s, np.diff(self.times_s) * np.sqrt(bend / (8 * tolerance_m)))


def subdivide(edges: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """`edges` with interval i cut evenly into at least `pieces[i]` parts."""
    counts = np.maximum(np.ceil(pieces), 1).astype(int)
    steps = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.append(
        np.repeat(edges[:-1], counts) + steps * np.repeat(np.diff(edges) / counts, counts), edges[-1]
    )
