"""Finding the ground by feel. The height estimate drifts by metres in a flight, so it only sets the speed."""

from __future__ import annotations

from collections import deque
from statistics import fmean

TOUCHDOWN_MPS = 0.5
_SLOW_BELOW_M = 2.0  # how far the height estimate may have drifted
_WINDOW_S = 1.0
_STALLED_SHARE = 1 / 3  # of the commanded descent
_PRESS_MPS = 1.5
_PRESS_S = 1.5
_HIGH_M, _PRESS_HIGH_S = 10.0, 5.0  # ground that is far over the expected one needs more proof
_PROBE_MPS, _PROBE_S = 0.3, 2.0


class GroundProbe:
    """Whether a vehicle that cannot tell is on the ground: asked to sink a little, it does not."""

    def __init__(self) -> None:
        self._elapsed_s = self._sunk_m = 0.0
        self.has_sunk = False

    def step(self, step_s: float, climb_mps: float) -> float:
        """The rate of descent to command, which is 0 once it knows."""
        if self.has_sunk or self._elapsed_s > _PROBE_S:
            return 0.0
        self._elapsed_s, self._sunk_m = self._elapsed_s + step_s, self._sunk_m - climb_mps * step_s
        self.has_sunk = abs(self._sunk_m) > _STALLED_SHARE * _PROBE_MPS * _PROBE_S
        return _PROBE_MPS


class Descent:
    """A descent that stalls is pressed harder. If the vehicle still does not sink, it is on the ground."""

    def __init__(self, ground_m: float, descent_mps: float) -> None:
        self._ground_m, self._descent_mps = ground_m, descent_mps
        self._samples: deque[tuple[float, float, float]] = deque()  # time, up and rate of climb
        self._elapsed_s = self._pressed_s = 0.0
        self.has_touched = False

    def step(self, step_s: float, up_m: float, climb_mps: float) -> float:
        """The rate of descent to command."""
        self._elapsed_s += step_s
        self._samples.append((self._elapsed_s, up_m, climb_mps))
        while self._samples[0][0] < self._elapsed_s - _WINDOW_S:
            self._samples.popleft()
        height_m = up_m - self._ground_m
        wanted_mps = min(max((height_m - _SLOW_BELOW_M) / 2, TOUCHDOWN_MPS), self._descent_mps)
        if self._pressed_s > _WINDOW_S / 2:
            stalled = self._sink_mps() < _STALLED_SHARE * _PRESS_MPS
        else:
            stalled = self._pressed_s > 0 or self._sink_mps() < _STALLED_SHARE * wanted_mps
        self._pressed_s = self._pressed_s + step_s if stalled and self._elapsed_s > 2 * _WINDOW_S else 0.0
        self.has_touched = self._pressed_s > (_PRESS_S if height_m < _HIGH_M else _PRESS_HIGH_S)
        return _PRESS_MPS if self._pressed_s else wanted_mps

    def _sink_mps(self) -> float:
        """The greater of what the velocities and the heights show, so that one bad signal stops no rotor."""
        times, ups, climbs = zip(*self._samples, strict=True)
        if not (half := len(times) // 2):
            return -climbs[0]
        slope = (fmean(ups[half:]) - fmean(ups[:half])) / (fmean(times[half:]) - fmean(times[:half]))
        return -min(slope, fmean(climbs))
