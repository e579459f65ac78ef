from collections.abc import Callable

import numpy as np

from uav_collect.model.link import Radio

class Field:
    """Arrays are (sensors,). Drops are in height: the least from a collector, the most from any UAV."""

    def __init__(
        self,
        *,
        sensors_m: np.ndarray,  # (sensors, 3)
        least_drops_m: np.ndarray,
        most_drops_m: np.ndarray,
        nearest_m: np.ndarray,  # slant, of a collector
        farthest_m: np.ndarray,  # level, of a collector
        snr_at_1m: np.ndarray,
        data_bits: np.ndarray,
        max_airtimes_s: np.ndarray,
        uavs: int,
        radio: Radio,
        min_sinr: float,  # in place of the radio's
        slant_per_level: float,
    ) -> None: ...

class Slices:
    def __init__(
        self,
        *,
        begins_s: np.ndarray,  # (slices,)
        centres_m: np.ndarray,  # (chains, discs, 2)
        radii_m: np.ndarray,  # (chains, slices, discs)
    ) -> None: ...

def without_interference(
    field: Field, *, coarse: Slices, fine: Slices, steps: int, should_stop: Callable[[], bool]
) -> float: ...
def with_interference(
    field: Field, *, coarse: Slices, fine: Slices, steps: int, max_work: int, should_stop: Callable[[], bool]
) -> float: ...
def least_route_length(
    gaps_m: np.ndarray, *, routes: int, steps: int, should_stop: Callable[[], bool]
) -> float: ...

# A subset of the discs between the first and the last is an index with one bit for each.
def least_subset_lengths(*, centres_m: np.ndarray, radii_m: np.ndarray) -> np.ndarray: ...
def least_maximum(one: np.ndarray, other: np.ndarray) -> np.ndarray: ...
def least_sum(costs: np.ndarray) -> np.ndarray: ...
