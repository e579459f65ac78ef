"""Which UAV passes which sensors, in what order and how closely: min-max close-enough routing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from uav_collect.model.errors import InfeasibleError
from uav_collect.model.scenario import Scenario
from uav_collect.planning._routing import Site
from uav_collect.planning.airspace import Airspace


@dataclass(frozen=True, eq=False)
class Route:
    sensors: tuple[int, ...]  # indices, in the order of the visits
    stops_m: np.ndarray  # (len(sensors), 2)
    time_s: float  # the UAV's weight x (flight at top speed + service)


class Router:
    """Searches one scenario's routes any number of times, from any number of threads.

    Raises `InfeasibleError` if zones keep a UAV from its end.
    """

    def __init__(self, scenario: Scenario, clearance_m: float = 1.0) -> None:
        self.scenario = scenario
        self.airspace = Airspace(scenario, clearance_m)
        regions, free_pads = [], []
        for uav in scenario.uavs:
            start, end = self.airspace.entry(uav.start), self.airspace.entry(uav.end)
            if start is None or end is None or self.airspace.shortest_path(uav.start, uav.end) is None:
                raise InfeasibleError(f"no-fly zones leave {uav.id} no way from its start to its end")
            regions.append(start[0])
            free_pads.append([start[1], end[1]])
        self._pads_m = np.stack([scenario.starts_m, scenario.ends_m], axis=1)  # (uavs, 2, 2)
        self._free_pads_m = np.array(free_pads)
        nearest_free = [np.empty((0, 2))] * (max(regions) + 1)
        for region, start_m in dict(zip(regions, scenario.starts_m, strict=True)).items():
            nearest_free[region] = self.airspace.nearest_free(scenario.sensor_positions_m, start_m)
        self._site = Site(
            self.airspace.graph,
            scenario.sensor_positions_m,
            self._free_pads_m[:, 0],
            self._free_pads_m[:, 1],
            np.linalg.norm(self._free_pads_m - self._pads_m, axis=2).sum(axis=1),
            regions,
            _bases(self._pads_m, np.array(regions), scenario.fleet.planned_separation_m),
            nearest_free,
            scenario.fleet.max_speed_mps,
        )

    def search(
        self,
        *,
        reach_m: ArrayLike,
        service_s: ArrayLike,
        seed: int,
        iterations: int,
        uav_weights: ArrayLike | None = None,
        initial: Sequence[Sequence[int]] | None = None,
        should_stop: Callable[[], bool] | None = None,
    ) -> tuple[Route, ...]:
        """One route per UAV, for the least longest time plus a twentieth of the mean.

        Each stop is within `reach_m` of its sensor; if no UAV can come that close, it is the nearest
        point that one can reach. `reach_m` and `service_s` are per sensor, or one value for all.

        `initial` lists each UAV's sensors, and starts a cooler search; with no iterations only its
        stops are optimised. Sensors that it omits, or gives to a UAV out of their reach, are inserted.
        `should_stop` is asked about every 20 ms, and ends the search with the best routes so far.
        """
        sensors, uavs = len(self.scenario.sensors), len(self.scenario.uavs)
        reach = np.broadcast_to(np.asarray(reach_m, float), sensors)
        service = np.broadcast_to(np.asarray(service_s, float), sensors)
        weights = np.broadcast_to(np.asarray(1 if uav_weights is None else uav_weights, float), uavs)
        if not (reach >= 0).all():
            raise ValueError("reach_m must be 0 or more")
        if not ((service >= 0) & (service < 1e30)).all():
            raise ValueError("service_s must be finite, and 0 or more")
        if not ((weights > 1e-30) & (weights < 1e30)).all():
            raise ValueError("uav_weights must be finite and positive")
        if iterations < 0:
            raise ValueError("iterations must be 0 or more")
        if initial is not None:
            initial = [[int(sensor) for sensor in order] for order in initial]
            listed = [sensor for order in initial for sensor in order]
            if len(initial) != uavs or len(set(listed).intersection(range(sensors))) != len(listed):
                raise ValueError("initial must hold one list of sensor indices per UAV, with no repeats")
        found = self._site.search(
            reach, service, weights, int(seed) % 2**64, min(int(iterations), 2**62), initial, should_stop
        )
        return tuple(Route(tuple(order), stops_m, time_s) for order, stops_m, time_s in found)

    def polyline(self, uav: int, route: Route) -> tuple[np.ndarray, np.ndarray]:
        """The way from start to end around zones, (points, 2), and the index in it of each stop.

        Every stop has a point of its own, so neighbouring points may be equal.
        """
        (start, end), (free_start, free_end) = self._pads_m[uav], self._free_pads_m[uav]
        found = self.airspace.graph.path_through(np.vstack([free_start, route.stops_m, free_end]))
        if found is None:
            raise ValueError(f"{self.scenario.uavs[uav].id} cannot reach every stop of this route")
        before = [start] if (start != free_start).any() else []
        after = [end] if (end != free_end).any() else []
        return np.vstack([*before, found[0], *after]), np.array(found[1][1:-1], int) + len(before)


def _bases(pads_m: np.ndarray, regions: np.ndarray, separation_m: float) -> list[int]:
    """A label per UAV, shared along chains of UAVs whose starts are neighbours and whose ends are too."""
    apart_m = np.linalg.norm(pads_m[:, None] - pads_m, axis=3).max(axis=2)
    neighbours = (apart_m <= max(3 * separation_m, 20.0)) & (regions[:, None] == regions)
    labels = np.arange(len(pads_m))
    for _ in pads_m:
        labels = np.where(neighbours, labels, len(labels)).min(axis=1)
    return labels.tolist()
