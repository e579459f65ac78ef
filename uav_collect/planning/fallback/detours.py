"""Ways around the zones and around UAVs that stand still."""

from __future__ import annotations

import math

import numpy as np

from uav_collect.planning.airspace import Airspace
from uav_collect.planning.geometry import compass, distances_m, headings, to_legs_m, to_path_m

PASSAGE = 2.3  # in separations: a third UAV passes easily between two that are this far apart
_RING = 1.12 * compass(8)  # in separations; its sides keep just clear
_GREED = 1.5  # weight on the distance to go: a longer way found sooner
_MOST_EXPANSIONS = 150
_MOST_TRIES = 600
_CORNER_CUTS_M = (8.0, 1.9, 0.4)


class Detours:
    def __init__(self, airspace: Airspace, separation_m: float) -> None:
        self._airspace, self._separation_m = airspace, separation_m

    def lane(self, start_m: np.ndarray, goal_m: np.ndarray) -> np.ndarray | None:
        """(points, 2) around the zones alone, with few corners, since each one is a halt."""
        if not self._airspace.has_walls:
            return np.array([start_m, goal_m])
        import shapely  # slow to import, and most scenarios have no zones

        path = self._airspace.shortest_path(start_m, goal_m)
        if path is not None and len(path) > 2:
            for cut_m in _CORNER_CUTS_M:
                if self._is_legal(
                    simpler := shapely.get_coordinates(shapely.LineString(path).simplify(cut_m))
                ):
                    return simpler
        return path

    def beside(self, parked_m: np.ndarray) -> np.ndarray:
        """(points, 2) just clear of these UAVs."""
        return self._clear_of((parked_m[:, None] + self._separation_m * _RING).reshape(-1, 2), parked_m)

    def sidesteps(self, start_m: np.ndarray, goal_m: np.ndarray, parked_m: np.ndarray) -> list[np.ndarray]:
        """Hops from `start_m` that clear a UAV above or below it, the nearest to the goal first."""
        points = self._clear_of(start_m + PASSAGE * self._separation_m * compass(12), parked_m)
        points = points[np.argsort(np.hypot(*(points - goal_m).T))]
        return [point for point in points if self._is_legal(np.array([start_m, point]))]

    def find(self, start_m: np.ndarray, goal_m: np.ndarray, parked_m: np.ndarray) -> np.ndarray | None:
        """(points, 2) that also keeps the separation from `parked_m`, (UAVs, 2)."""
        lane = self.lane(start_m, goal_m)
        if lane is None or (to_path_m(parked_m, lane) >= self._separation_m).all():
            return lane
        if not len(self._clear_of(lane[-1:], parked_m)):
            return None
        exits = [self._exits(point, parked_m) for point in (start_m, goal_m)]
        if not all(len(points) for points in exits):
            return None
        turns = np.vstack([*exits, self.beside(parked_m)])
        if self._airspace.has_walls:
            turns = np.vstack([self._airspace.nearest_free(turns, start_m), *exits, lane[1:-1]])
            turns = self._clear_of(turns, parked_m)
        return self._search(np.vstack([start_m, goal_m, turns]), parked_m)

    def _clear_of(self, points_m: np.ndarray, parked_m: np.ndarray) -> np.ndarray:
        return points_m[(distances_m(points_m, parked_m) >= self._separation_m).all(axis=1)]

    def _in_sight(self, point_m: np.ndarray, others_m: np.ndarray, parked_m: np.ndarray) -> np.ndarray:
        """(others,) whether the leg to each passes no parked UAV too closely. Its ends are not judged."""
        legs, offsets = others_m - point_m, (parked_m - point_m).T
        lengths = np.hypot(*legs.T)[:, None]
        ahead = legs / np.maximum(lengths, 1e-300)
        along, across = ahead @ offsets, (ahead[:, ::-1] * (1, -1)) @ offsets
        return ~((np.abs(across) < self._separation_m) & (along > 0) & (along < lengths)).any(axis=1)

    def _exits(self, point_m: np.ndarray, parked_m: np.ndarray) -> np.ndarray:
        """Points in sight of `point_m`. A tight spot is left only through the middle of a gap."""
        offsets = parked_m - point_m
        apart, directions = np.hypot(*offsets.T) / self._separation_m, [compass(8)]
        for within in (1.3, 2.1, 3.1):
            angles = np.sort(np.arctan2(*offsets[apart < within].T[::-1]))
            directions.append(headings(angles + np.diff(angles, append=angles[:1] + 2 * np.pi) / 2))
        steps = self._separation_m * np.vstack(directions)
        points = self._clear_of(point_m + np.vstack([1.2 * steps, 3 * steps]), parked_m)
        return points[self._in_sight(point_m, points, parked_m)]

    def _search(self, nodes: np.ndarray, parked_m: np.ndarray) -> np.ndarray | None:
        """A* from node 0 to node 1. An edge is tested against the zones only when it is taken."""
        to_go = _GREED * np.hypot(*(nodes - nodes[1]).T)
        scores = np.full((_MOST_EXPANSIONS, len(nodes)), np.inf)  # by way of each expanded node
        ways, reached, node, flown = [[0]], np.zeros(len(nodes), bool), 0, 0.0
        for _ in range(_MOST_TRIES):
            if not reached[node]:
                reached[node], scores[:, node] = True, np.inf
                seen = ~reached & self._in_sight(nodes[node], nodes, parked_m)
                scores[len(ways) - 1, seen] = (flown + np.hypot(*(nodes - nodes[node]).T) + to_go)[seen]
            via, after = divmod(int(scores[: len(ways)].argmin()), len(nodes))
            score, scores[via, after] = scores[via, after], np.inf
            if np.isinf(score) or len(ways) == _MOST_EXPANSIONS:
                return None
            if self._is_legal(nodes[[ways[via][-1], after]]):
                node, flown = after, score - to_go[after]
                ways.append([*ways[via], after])
                if node == 1:
                    return nodes[ways[-1]]
        return None

    def _is_legal(self, path_m: np.ndarray) -> bool:
        if not self._airspace.has_walls:
            return True
        import shapely

        return bool(self._airspace.is_legal(shapely.LineString(path_m)))


def landing_order(ends_m: np.ndarray, separation_m: float) -> np.ndarray:
    """[a, b] is true if a lands after b: b's end is hemmed in, and a's is on its way out of the cluster."""
    neighbours = distances_m(ends_m, ends_m) <= PASSAGE * separation_m
    for _ in range(len(ends_m).bit_length()):
        neighbours = neighbours @ neighbours
    after = np.zeros_like(neighbours)
    far_m = PASSAGE * separation_m * len(ends_m)
    for inner, (end_m, cluster) in enumerate(zip(ends_m, neighbours, strict=True)):
        outward = end_m - ends_m[cluster].mean(axis=0)
        outward = outward / length if (length := math.hypot(*outward)) > 1e-6 else np.array([1.0, 0.0])
        rays_m = end_m + far_m * np.vstack([outward, compass(16)])
        blocking = to_legs_m(ends_m[:, None], end_m, rays_m) < separation_m
        blocking[inner] = False
        if blocking[cluster].any(axis=0).all():
            ahead = (ends_m - end_m) @ outward > 1e-6
            after[:, inner] = cluster & ahead & (to_legs_m(ends_m, end_m, rays_m[0]) < PASSAGE * separation_m)
    return after
