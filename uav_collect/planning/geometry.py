"""Distances between points and straight legs. Points are (..., 2) in metres, and arguments broadcast."""

from __future__ import annotations

import numpy as np


def distances_m(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """(n, m) level distances between n points and m points."""
    return np.hypot(one[:, None, 0] - other[:, 0], one[:, None, 1] - other[:, 1])


def to_legs_m(points: np.ndarray, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """From points to legs."""
    along, offset = ends - begins, points - begins
    east, north, x, y = along[..., 0], along[..., 1], offset[..., 0], offset[..., 1]
    share = np.minimum(np.maximum((x * east + y * north) / (east * east + north * north + 1e-300), 0), 1)
    return np.sqrt((x - share * east) ** 2 + (y - share * north) ** 2)


def to_path_m(points: np.ndarray, path: np.ndarray) -> np.ndarray:
    """(points,) to a polyline."""
    return to_legs_m(points[:, None], path[:-1], path[1:]).min(axis=1)


def compass(count: int) -> np.ndarray:
    """(count, 2) evenly spread unit vectors."""
    return headings(np.arange(count) * 2 * np.pi / count)


def headings(angles: np.ndarray) -> np.ndarray:
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)
