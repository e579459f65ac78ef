"""The joint optimiser, built from native/joint. Its long calls release the GIL."""

from collections.abc import Sequence
from enum import Enum
from typing import Any

import numpy as np

class Halted(Exception):
    """Raised by a draft's calls once its problem is halted. That draft is then unusable."""

class Access(Enum):
    any = 0
    one_at_a_time = 1
    all_at_once = 2

class Problem:
    def __init__(self, **fields: Any) -> None: ...
    def halt(self) -> None: ...

class Draft:
    """A plan in the making; one thread at a time may change it."""

    collectors: list[int]  # per sensor; -1 while any UAV may hear it
    duration: float
    knots: np.ndarray  # (segments + 1,) shares of the duration
    flown: list[int]  # per UAV, the segments before it is parked at its end
    worth: np.ndarray  # (sensors,) seconds of mission that each one's data costs
    delivered: np.ndarray  # (sensors,) shares of their data
    airtime: np.ndarray  # (sensors,) seconds
    score: float  # the duration plus the price of what is still violated
    shortfall: float  # the worst share of data missing, or of energy overspent
    clearance_violation: float  # metres
    valid: bool

    def __init__(
        self,
        problem: Problem,
        duration: float,
        knots: np.ndarray,
        samples: np.ndarray,
        flown: list[int],
        seed: int,
    ) -> None:
        """`samples`, (uavs, segments, 2), are the segments' ends or, if paths are smooth, their middles."""

    def copy(self, seed: int) -> Draft: ...
    def seed_schedule(self, passes: int) -> None: ...
    def step(self, damping: float, tolerance: float, pricing_passes: int, keep_apart: bool) -> None: ...
    def regrid(
        self, knots: Sequence[float] | np.ndarray, bin_edges: Sequence[float] | np.ndarray, floor_blur: float
    ) -> None: ...
    def round_to_slots(self) -> None: ...
    def anneal(self, sweeps: int, heat: float, firmness: float) -> None: ...
    def insert_slots(self, least_shortfall: float) -> None: ...
    def listening(self) -> tuple[np.ndarray, np.ndarray]:
        """Each (sensors, uavs): the share of data heard, and when it is heard best, from 0 to 1."""

    def transmissions(self) -> list[tuple[int, int, float, float]]:
        """Sensor, UAV, start and end."""

    def waypoints(self) -> tuple[np.ndarray, np.ndarray]:
        """Positions and velocities at the knots, each (uavs, knots, 2)."""

    def describe_step(self, tolerance: float) -> dict[str, Any]:
        """The next step's program and solution, for checking against another solver."""
