"""Two NumPy functions for plain arrays. NumPy's own import its masked arrays, which slows a short plan."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike


def distinct(*arrays: ArrayLike) -> np.ndarray:
    """(values,) all that any of the arrays holds, each once, rising."""
    values = np.sort(np.concatenate([np.ravel(array) for array in arrays]))
    return np.delete(values, 1 + np.flatnonzero(values[1:] == values[:-1]))


def median(values: np.ndarray) -> float:
    """Of (values,), at least one."""
    rising = np.sort(values)
    return float(rising[(len(rising) - 1) // 2] + rising[len(rising) // 2]) / 2
