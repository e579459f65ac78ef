"""Whether a collector can see its sensor throughout a transmission."""

from __future__ import annotations

import numpy as np

from uav_collect.model.ground import Terrain

_PAIRS_PER_CHUNK = 500_000


def elevations_deg(sensor_m: np.ndarray, uavs_m: np.ndarray) -> np.ndarray:
    """How far over a sensor's horizontal some points are. Both are (..., 3), and broadcast."""
    offset = uavs_m - sensor_m
    return np.degrees(np.arctan2(offset[..., 2], np.hypot(offset[..., 0], offset[..., 1])))


def lowest_elevation_deg(sensor_m: np.ndarray, track_m: np.ndarray) -> float:
    """The least elevation anywhere on a polyline, (points, 3). If negative, it may lie within a leg."""
    begin, move = track_m[:-1] - sensor_m, np.diff(track_m, axis=0)
    near, mixed, far = (
        (one[:, :2] * other[:, :2]).sum(1) for one, other in ((begin, begin), (begin, move), (move, move))
    )
    divisor = move[:, 2] * mixed - begin[:, 2] * far
    turn = (begin[:, 2] * mixed - move[:, 2] * near) / np.where(divisor == 0, np.inf, divisor)
    within_m = track_m[:-1] + turn.clip(0, 1)[:, None] * move
    return float(elevations_deg(sensor_m, np.vstack([track_m, within_m])).min())


def hidden_depth_m(ground: Terrain, sensor_m: np.ndarray, track_m: np.ndarray) -> float:
    """How deep the lines from a sensor to anywhere on a polyline, (points, 3), go under the ground.

    The lines sweep triangles. A bilinear cell has no peak inside it, so the deepest place is on a
    triangle's side or at a point of the grid. The polyline itself is taken to be over the ground.
    """
    offsets = track_m - sensor_m
    reach = np.hypot(offsets[:, 0], offsets[:, 1])
    if (offsets[:, 2] >= ground.steepest_slope * reach).all():
        return max(-float(ground.height_of(sensor_m)), 0.0)
    depth = max(-float(ground.height_range(sensor_m, track_m)[0].min()), 0.0)
    swept = np.vstack([sensor_m, track_m])
    peaks = ground.grid_points(swept.min(axis=0), swept.max(axis=0)) - sensor_m
    if (least := (offsets[:, 2] / np.maximum(reach, 1e-9)).min()) >= 0:
        peaks = peaks[peaks[:, 2] > least * np.hypot(peaks[:, 0], peaks[:, 1])]
    one, other = offsets[:-1], offsets[1:]
    area = _cross(one, other)
    one, other, area = (array[np.abs(area) > 1e-9] for array in (one, other, area))
    for part in np.array_split(peaks[:, None], 1 + len(peaks) * len(area) // _PAIRS_PER_CHUNK):
        along_one, along_other = _cross(part, other) / area, _cross(one, part) / area
        inside = (along_one >= 0) & (along_other >= 0) & (along_one + along_other <= 1)
        over = part[..., 2] - along_one * one[:, 2] - along_other * other[:, 2]
        depth = max(depth, float(over[inside].max(initial=0)))
    return depth


def _cross(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
