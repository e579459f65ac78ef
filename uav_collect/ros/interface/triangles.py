"""The ground as triangles, for RViz and Gazebo."""

from __future__ import annotations

import numpy as np

from uav_collect.model.ground import Terrain


def ground_triangles(terrain: Terrain, east_m: np.ndarray, north_m: np.ndarray) -> np.ndarray:
    """(triangles, 3, 3), anticlockwise from above: two for each cell between these rising lines."""
    level = np.stack(np.meshgrid(east_m, north_m), axis=-1)
    grid = np.dstack([level, terrain.under(level)])
    south, north = grid[:-1], grid[1:]
    corners = (south[:, :-1], south[:, 1:], north[:, 1:], south[:, :-1], north[:, 1:], north[:, :-1])
    return np.stack(corners, axis=2).reshape(-1, 3, 3)
