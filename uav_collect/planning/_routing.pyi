from collections.abc import Callable, Sequence

import numpy as np

STANDOFF_M: float
MEAN_WEIGHT: float

class VisibilityGraph:
    def __init__(
        self, walls: Sequence[np.ndarray], regions: Sequence[int], outlines: Sequence[np.ndarray], /
    ) -> None: ...
    def path_through(self, points: np.ndarray, /) -> tuple[np.ndarray, list[int]] | None: ...

class Site:
    def __init__(
        self,
        graph: VisibilityGraph,
        sensors: np.ndarray,
        starts: np.ndarray,
        ends: np.ndarray,
        extra_m: np.ndarray,
        regions: Sequence[int],
        bases: Sequence[int],
        nearest_free: Sequence[np.ndarray],
        speed_mps: float,
        /,
    ) -> None: ...
    def search(
        self,
        reach_m: np.ndarray,
        service_s: np.ndarray,
        weights: np.ndarray,
        seed: int,
        iterations: int,
        initial: Sequence[Sequence[int]] | None,
        should_stop: Callable[[], bool] | None,
        /,
    ) -> list[tuple[list[int], np.ndarray, float]]: ...
