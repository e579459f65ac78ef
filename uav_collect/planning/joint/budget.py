"""What is left of a time limit, measured in what the stages cost on this scenario and machine."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

# Until they are timed: a coarse step takes as long as this many routing iterations a sensor, and a finish
# this many steps. On the largest fields a step is mostly its matrix, which a finer grid does not enlarge.
_ITERATIONS_PER_STEP = 4
_SENSORS, _STEPS_PER_FINISH = (200, 1000, 5000), (28, 18, 10)
_INERTIA = 0.7  # of the running mean of a step's time
# In hurried finishes: what is kept back for one, for a careful one, and for several of those.
_HURRIED, _CAREFUL, _AMPLE = 1.6, 6, 16
_SECURED = 1.15  # in place of the first, once a finish has given a plan to fall back on
_FINISHING_SHARE = 0.3  # of the limit: the most that is kept back for care


class TimeBudget:
    """The threads share one. With no limit everything is affordable, so no result depends on the clock."""

    def __init__(self, remaining_s: Callable[[], float] = lambda: math.inf, sensors: int = 0) -> None:
        self.remaining_s, self._whole_s = remaining_s, remaining_s()
        self._sensors = sensors
        self.steps_per_finish = float(np.interp(sensors, _SENSORS, _STEPS_PER_FINISH))
        self.step_s = 0.0  # on the coarse grid
        self.check_s = 0.0  # of the latest plan
        self._finishes_s: list[float] = []

    def note_route_iteration(self, seconds: float) -> None:
        self.step_s = self.step_s or _ITERATIONS_PER_STEP * self._sensors * seconds

    def note_step(self, seconds: float) -> None:
        self.step_s = _INERTIA * (self.step_s or seconds) + (1 - _INERTIA) * seconds

    def note_hurried_finish(self, seconds: float) -> None:
        self._finishes_s.append(seconds)

    @property
    def finish_s(self) -> float:
        """From a coarse draft to a checked plan, in a hurry."""
        return float(np.mean(self._finishes_s)) if self._finishes_s else self.steps_per_finish * self.step_s

    @property
    def _hurried_reserve_s(self) -> float:
        return (_SECURED if self._finishes_s else _HURRIED) * self.finish_s

    @property
    def spare_s(self) -> float:
        """Until a hurried finish must begin."""
        return self.remaining_s() - self._hurried_reserve_s

    @property
    def reserve_s(self) -> float:
        """What the search leaves for finishing."""
        careful_s = min(_FINISHING_SHARE * self._whole_s, _AMPLE * self.finish_s)
        return careful_s if careful_s >= _CAREFUL * self.finish_s else self._hurried_reserve_s

    def affords_steps(self, count: float) -> bool:
        return self.spare_s > count * self.step_s

    def affords_care(self, finishes: float = 1) -> bool:
        return self.remaining_s() > finishes * _CAREFUL * self.finish_s
