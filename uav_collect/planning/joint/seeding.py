"""Turns routes into timed tracks, and tracks into a first draft."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uav_collect.model.scenario import Scenario
from uav_collect.planning._joint import Draft, Problem
from uav_collect.planning.joint.convert import overhead_airtimes_s
from uav_collect.planning.joint.grids import coarse_knots, with_knots_at
from uav_collect.planning.routing import Route, Router

_SEED_PASSES = 5


@dataclass(frozen=True)
class Track:
    """Where one UAV is, roughly, over the mission."""

    shares: np.ndarray  # (points,) of the duration, rising from 0 to when it is done
    points_m: np.ndarray  # (points, 2)

    def at(self, shares: np.ndarray) -> np.ndarray:
        return np.interp(shares, self.shares, self.points_m.view(complex)[:, 0]).view(float).reshape(-1, 2)

    def reversed(self) -> Track:
        return Track(self.shares[-1] - self.shares[::-1], self.points_m[::-1].copy())


def tracks_of(draft: Draft) -> list[Track]:
    positions_m, _ = draft.waypoints()
    return [
        Track(draft.knots[: flown + 1], own[: flown + 1])
        for own, flown in zip(positions_m, draft.flown, strict=True)
    ]


class Seeder:
    def __init__(self, scenario: Scenario, problem: Problem, router: Router) -> None:
        self._scenario, self._problem, self._router = scenario, problem, router
        self.airtimes_s = np.maximum(overhead_airtimes_s(scenario), scenario.slot_s)
        # (sensors,) those that need their range only touched.
        self.is_brief = (self.airtimes_s <= scenario.slot_s) & (scenario.radio.min_sinr_db is not None)
        fleet = scenario.fleet
        self._ramp_s = fleet.max_speed_mps / (fleet.max_accel_mps2 or math.inf)
        speeds_mps = np.linspace(0.02, 1, 50) * fleet.max_speed_mps
        thrifty_mps = speeds_mps[(fleet.power.power_w(speeds_mps) / speeds_mps).argmin()]
        self._thrift = thrifty_mps / fleet.max_speed_mps
        # (uavs,) how long each stays up, whether it hovers or flies for range.
        self._endurances_s = scenario.energy_budgets_j / fleet.power.power_w([0, thrifty_mps]).max()
        # (uavs,) the longest route that each can fly, in seconds at top speed.
        self.ranges_s = 0.9 * self._thrift * scenario.energy_budgets_j / fleet.power.power_w(thrifty_mps)

    def likely_duration_s(self, routes: Sequence[Route]) -> float:
        flights_s = [
            self._legs_s(self._router.polyline(uav, route)[0]).sum() for uav, route in enumerate(routes)
        ]
        listening_s = max(self.airtimes_s[list(route.sensors)].sum() for route in routes)
        shared_air_s = self.airtimes_s.sum() / len(routes) ** 0.7
        return float(
            max(1.05 * max(flights_s) + self._ramp_s, listening_s, shared_air_s, self._scenario.slot_s)
        )

    def track(self, uav: int, route: Route, duration_s: float) -> Track:
        """Follows a route, and spends the spare time at its stops."""
        points_m, stops = self._router.polyline(uav, route)
        legs_s, dwell_s = self._legs_s(points_m), np.zeros(len(points_m))
        # A UAV whose battery would not last the mission comes home early, if its route lets it.
        needed_s = max(
            legs_s.sum() / self._thrift + 2 * self._ramp_s, 1.5 * self.airtimes_s[list(route.sensors)].sum()
        )
        finish = min(max(self._endurances_s[uav], needed_s) / duration_s, 1)
        if len(stops) and (spare_s := finish * duration_s - self._ramp_s - legs_s.sum()) > 0:
            # Stops with little flight on either side are those that cannot be served in passing.
            arrivals_s = np.concatenate([[0], np.cumsum(legs_s)])[[0, *stops, -1]]
            wanted_s = self.airtimes_s[list(route.sensors)]
            wanted_s *= finish * duration_s / wanted_s.sum()
            lacking_s = np.maximum(wanted_s - (arrivals_s[2:] - arrivals_s[:-2]) / 2, 0.1 * wanted_s)
            dwell_s[stops] = spare_s * lacking_s / lacking_s.sum() * ~self.is_brief[list(route.sensors)]
        times_s = np.cumsum(np.column_stack([[0, *legs_s], dwell_s]).ravel() + 1e-9)
        return Track(times_s * finish / times_s[-1], np.repeat(points_m, 2, axis=0))

    def draft(
        self, tracks: Sequence[Track], duration_s: float, seed: int, collectors: list[int] | None = None
    ) -> Draft:
        finishes = np.array([track.shares[-1] for track in tracks])
        tracks = [Track(track.shares / finishes.max(), track.points_m) for track in tracks]

        def positions_at(shares: np.ndarray) -> np.ndarray:
            return np.array([track.at(shares) for track in tracks])

        knots = coarse_knots(self._scenario, duration_s, positions_at)
        if self.is_brief.any() and self._ramp_s == 0:
            # A step cannot move a sharp turn from one knot to another, so the busiest UAV's get their own.
            busiest = max(tracks, key=lambda track: self._legs_s(track.points_m).sum())
            knots = with_knots_at(knots, busiest.shares)
        samples = positions_at(knots[1:] if self._ramp_s == 0 else (knots[:-1] + knots[1:]) / 2)
        flown = np.clip(np.searchsorted(knots, finishes / finishes.max() + 1e-9) - 1, 3, len(knots) - 1)
        draft = Draft(self._problem, duration_s, knots, samples, flown.tolist(), seed)
        if collectors is not None:
            draft.collectors = collectors
        draft.seed_schedule(_SEED_PASSES)
        return draft

    def _legs_s(self, points_m: np.ndarray) -> np.ndarray:
        return np.hypot(*np.diff(points_m, axis=0).T) / self._scenario.fleet.max_speed_mps
