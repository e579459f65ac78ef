"""How close trajectories come to each other and to no-fly zones, between waypoints too."""

from __future__ import annotations

import numpy as np

from uav_collect.model.scenario import Zone
from uav_collect.model.trajectory import Trajectory, subdivide

CHORD_TOLERANCE_M = 1e-4  # curves are judged as chords that are this close to them


def closest_approach(one: Trajectory, other: Trajectory) -> tuple[float, float]:
    """The least distance between two UAVs in metres, and when it occurs."""
    times = np.union1d(one.times_s, other.times_s)
    middles, spans = (times[:-1] + times[1:]) / 2, np.diff(times)
    bend = np.linalg.norm(one.state_at(middles)[2] - other.state_at(middles)[2], axis=1)
    bulge = bend * spans**2 / 8
    distance, when = _chord_distances(one, other, times)
    if bulge.any():
        # Only a piece that could hold the minimum is worth cutting finer.
        contends = distance - bulge <= (distance + bulge).min()
        finer = subdivide(times, contends * np.sqrt(bulge / CHORD_TOLERANCE_M))
        distance, when = _chord_distances(one, other, finer)
        distance[~contends[np.searchsorted(times, finer[:-1], side="right").clip(max=len(spans)) - 1]] = (
            np.inf
        )
    best = distance.argmin()
    return float(distance[best]), float(when[best])


def _chord_distances(one: Trajectory, other: Trajectory, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    apart = one.position_at(times) - other.position_at(times)
    begin, move = apart[:-1], np.diff(apart, axis=0)
    share = np.clip(-(begin * move).sum(1) / np.maximum((move**2).sum(1), 1e-300), 0, 1)
    return np.linalg.norm(begin + share[:, None] * move, axis=1), times[:-1] + share * np.diff(times)


def zones_entered(path: Trajectory, zones: tuple[Zone, ...], margin_m: float) -> list[Zone]:
    """The zones that `path` comes within `margin_m` of; a negative margin is a depth that it may enter."""
    if not zones:
        return []
    import shapely  # slow to import, and most scenarios have no zones

    points = path.position_at(path.chord_times(CHORD_TOLERANCE_M))
    track = shapely.LineString(points) if np.ptp(points, axis=0).any() else shapely.Point(points[0])
    shapes = [shapely.Polygon(zone.polygon) for zone in zones]
    if margin_m > 0:
        entered = shapely.distance(track, shapes) < margin_m
    else:
        entered = shapely.intersects(track, shapely.buffer(shapes, margin_m))
    return [zone for zone, inside in zip(zones, entered, strict=True) if inside]
