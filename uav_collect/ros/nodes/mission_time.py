"""The scheduler's time, which must run evenly whatever is done to the ROS clock."""

from __future__ import annotations

import time

_STEP_S = 0.1  # a greater disagreement with the machine's uptime is a step of the system clock


def _uptime_s() -> float:
    """It goes on while the machine sleeps, as the fleet's time does."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class MissionTime:
    """A step of the system clock is left out of a mission, since it would throw every UAV along its path.

    A simulated clock that goes back is a new simulation.
    """

    def __init__(self, is_simulated: bool) -> None:
        self._is_simulated = is_simulated
        self._lead_s: float | None = None  # of the mission's time over the uptime
        self._latest_s = 0.0

    def read(self, ros_s: float, is_in_mission: bool) -> float:
        if self._is_simulated:
            return ros_s
        uptime_s = _uptime_s()
        if is_in_mission and self._lead_s is not None and abs(ros_s - uptime_s - self._lead_s) > _STEP_S:
            return uptime_s + self._lead_s
        self._lead_s = ros_s - uptime_s
        return ros_s

    def take_reset(self, ros_s: float) -> str:
        """What to say if the simulated clock has gone back since the last call; else empty."""
        before_s, self._latest_s = self._latest_s, ros_s
        is_reset = self._is_simulated and ros_s < before_s
        return f"/clock went back from {before_s:.1f} s to {ros_s:.1f} s" if is_reset else ""
