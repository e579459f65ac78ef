"""A scenario's terrain as triangles, for Gazebo to draw and to collide with."""

from __future__ import annotations

import math

import numpy as np

from uav_collect.model.scenario import Scenario
from uav_collect.ros.interface.triangles import ground_triangles

FILE_NAME = "terrain.stl"
BORDER_M = 200.0
PAD_HALF_WIDTH_M = 0.75
# A cell is bilinear and its triangles are flat, so a coarse grid is cut finer.
_MOST_CUTS, _ENOUGH_CELLS = 4, 60_000
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])


def site_box(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """The south-west and north-east corners of the world's ground."""
    terrain = scenario.terrain
    grid = [terrain.corner, terrain.far_corner] if terrain else []
    points = np.vstack([scenario.sensor_positions_m, scenario.starts_m, scenario.ends_m, *grid])
    return points.min(axis=0) - BORDER_M, points.max(axis=0) + BORDER_M


def ground_stl(scenario: Scenario) -> bytes:
    """Binary STL. Its origin is the terrain's corner, since its 32-bit numbers could not hold UTM values."""
    corners = ground_triangles(scenario.ground, *_lines(scenario))
    # A crew would level a pad, and a quadrotor on a slope would stand higher than the ground beneath it.
    for pad in np.vstack([scenario.starts_m, scenario.ends_m]):
        is_on_pad = np.abs(corners[..., :2] - pad).max(axis=-1) <= PAD_HALF_WIDTH_M + 0.01
        corners[is_on_pad, 2] = scenario.ground.under(pad)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    records = np.zeros(len(corners), _STL_TRIANGLE)
    records["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    records["corners"] = corners - (*scenario.ground.corner, 0)
    return b"uav_collect terrain".ljust(80) + len(records).to_bytes(4, "little") + records.tobytes()


def _lines(scenario: Scenario) -> list[np.ndarray]:
    """Where the mesh has its edges, east and north: the grid's lines, the pads' sides and the border."""
    terrain, pads = scenario.ground, np.vstack([scenario.starts_m, scenario.ends_m])
    cuts = min(max(math.isqrt(_ENOUGH_CELLS // terrain.heights_m.size), 1), _MOST_CUTS)
    lines = []
    for axis, count in enumerate(terrain.heights_m.shape[::-1]):
        grid = np.linspace(terrain.corner[axis], terrain.far_corner[axis], (count - 1) * cuts + 1)
        sides = pads[:, axis, None] + (-PAD_HALF_WIDTH_M, PAD_HALF_WIDTH_M)
        border = [corner[axis] for corner in site_box(scenario)]
        lines.append(np.unique(np.r_[grid, sides.ravel(), border].round(2)))
    return lines
