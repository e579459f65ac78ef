"""A trajectory read one moment at a time, which a control loop does far too often to go through NumPy."""

from __future__ import annotations

from bisect import bisect_right

from uav_collect.model.trajectory import Trajectory


class Reference:
    """Holds the sampler's states at the waypoints. Level vectors are complex numbers: east + north j."""

    def __init__(self, trajectory: Trajectory) -> None:
        self._times_s = trajectory.times_s.tolist()
        states = ((state @ (1, 1j)).tolist() for state in trajectory.state_at(trajectory.times_s))
        self._states = list(zip(*states, strict=True))

    def at(self, plan_time_s: float) -> tuple[complex, complex]:
        """Position and velocity."""
        index = max(bisect_right(self._times_s, plan_time_s) - 1, 0)
        position, velocity, acceleration = self._states[index]
        elapsed_s = max(plan_time_s - self._times_s[index], 0.0)
        return position + (
            velocity + acceleration * elapsed_s / 2
        ) * elapsed_s, velocity + acceleration * elapsed_s
