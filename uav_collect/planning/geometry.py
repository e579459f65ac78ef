"""Distances between points and straight legs. Points are (..., 2) in metres, and arguments broadcast."""

from __future__ import annotations

import numpy as np


def distances_m(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """(n, m) level distances between n points and m points."""
    return np.hypot(one[:, None, 0] - other[:, 0], one[:, None, 1] - other[:, 1])


def nearest_shares(points: np.ndarray, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """How far along each leg, 0 to 1, it is nearest to its point."""
    along, offset = ends - begins, points - begins
    east, north = along[..., 0], along[..., 1]
    share = (offset[..., 0] * east + offset[..., 1] * north) / (east * east + north * north + 1e-300)
    return np.minimum(np.maximum(share, 0), 1)


def to_legs_m(points: np.ndarray, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """From points to legs."""
    apart = points - begins - nearest_shares(points, begins, ends)[..., None] * (ends - begins)
    return np.hypot(apart[..., 0], apart[..., 1])


def to_path_m(points: np.ndarray, path: np.ndarray) -> np.ndarray:
    """(points,) to a polyline."""
    return to_legs_m(points[:, None], path[:-1], path[1:]).min(axis=1)


def compass(count: int) -> np.ndarray:
    """(count, 2) evenly spread unit vectors."""
    return headings(np.arange(count) * 2 * np.pi / count)


def headings(angles: np.ndarray) -> np.ndarray:
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def angles_of(vectors: np.ndarray) -> np.ndarray:
    """The inverse of `headings`."""
    return np.arctan2(vectors[..., 1], vectors[..., 0])
