from collections.abc import Callable

import numpy as np

class Field:
    def __init__(
        self,
        sensors: np.ndarray,
        uavs: int,
        exponent: float,
        margin_factor: float,
        min_sinr: float,
        max_rate: float,
    ) -> None: ...

class Slices:
    def __init__(self, begins_s: np.ndarray, discs: np.ndarray) -> None: ...

def without_interference(
    field: Field, coarse: Slices, fine: Slices, steps: int, should_stop: Callable[[], bool], /
) -> float: ...
def with_interference(
    field: Field, coarse: Slices, fine: Slices, steps: int, max_work: int, should_stop: Callable[[], bool], /
) -> float: ...
def least_route_length(
    gaps: np.ndarray, routes: int, steps: int, should_stop: Callable[[], bool], /
) -> float: ...
