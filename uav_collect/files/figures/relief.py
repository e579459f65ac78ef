"""The ground as a picture: shaded relief and contour lines, for the figure and the report alike."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from uav_collect.model.scenario import Scenario

_PIXELS = 360  # along the longer side
_CONTOURS = 12  # at most
_TINTS = ("#dde8d3", "#eee9d5", "#e6d8c6", "#f7f4f0")  # from the lowest ground to the highest
_CONTRAST, _LEVEL_LIGHT = 0.55, 0.75  # level ground comes out a little darker than its tint


@dataclass(frozen=True)
class Relief:
    box_m: tuple[float, float, float, float]  # west, east, south, north
    colours: np.ndarray  # (rows from the north, columns, 3), each from 0 to 1
    contours: dict[float, list[np.ndarray]]  # height to its lines, each (points, 2) in metres


def datum_m(scenario: Scenario) -> float:
    """What turns an up into a height on a map: over sea level where that is known."""
    return (scenario.origin and scenario.origin.elevation_m) or 0.0


def datum_name(scenario: Scenario) -> str:
    return "over sea level" if scenario.origin and scenario.origin.elevation_m is not None else "up"


def relief_of(scenario: Scenario) -> Relief | None:
    if (terrain := scenario.terrain) is None:
        return None
    from matplotlib.colors import LinearSegmentedColormap  # slow, and a flat report needs none

    (west, south), (east, north) = terrain.corner, terrain.far_corner
    step_m = max(east - west, north - south) / _PIXELS
    eastings, northings = (
        np.linspace(low, high, max(math.ceil((high - low) / step_m), 2))
        for low, high in ((west, east), (south, north))
    )
    heights = terrain.under(np.stack(np.meshgrid(eastings, northings), axis=-1)) + datum_m(scenario)
    tints = LinearSegmentedColormap.from_list("ground", _TINTS)(
        (heights - heights.min()) / max(np.ptp(heights), 1.0)
    )[..., :3]
    north_slope, east_slope = np.gradient(_blurred(heights, terrain.cell_m / step_m), step_m)
    # Lit from the north-west, 45° up: 1 where the ground faces the light.
    lit = (0.5 * (east_slope - north_slope) + math.sqrt(0.5)) / np.sqrt(1 + east_slope**2 + north_slope**2)
    colours = tints * (1 + _CONTRAST * (lit[..., None] - _LEVEL_LIGHT))
    return Relief(
        (west, east, south, north), colours[::-1].clip(0, 1), _contours(eastings, northings, heights)
    )


def _blurred(heights: np.ndarray, cell_pixels: float) -> np.ndarray:
    """Bilinear cells would show as facets."""
    from scipy.ndimage import gaussian_filter

    return gaussian_filter(heights, min(cell_pixels / 2.5, 4), mode="nearest")


def _contours(
    eastings: np.ndarray, northings: np.ndarray, heights: np.ndarray
) -> dict[float, list[np.ndarray]]:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    if np.ptp(heights) < 1:
        return {}
    levels = MaxNLocator(_CONTOURS, steps=[1, 2, 2.5, 5, 10]).tick_values(heights.min(), heights.max())
    levels = [float(level) for level in levels if heights.min() < level < heights.max()]
    lines = Figure().add_subplot().contour(eastings, northings, heights, levels).allsegs
    return {level: [line for line in own if len(line) > 1] for level, own in zip(levels, lines, strict=True)}
