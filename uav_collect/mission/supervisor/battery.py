"""What each battery holds, and how much more each aircraft draws than its power model says.

The wind is not reported, but the draw depends on airspeed. So a grid of steady winds is kept, each with the
factor that best explains every UAV's measured draw under it, and each weighed by how well it does.
Arrays named `by_wind_j` are (winds,) energies by the model; the first wind is a calm.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from uav_collect.mission.messages import UavReport
from uav_collect.model.power import PowerModel
from uav_collect.model.scenario import Scenario
from uav_collect.model.trajectory import Trajectory
from uav_collect.model.vehicle import VehicleLimits

_WINDS_MPS = np.append(0, np.outer([2, 4, 6, 8, 11, 14], np.exp(2j * np.pi * np.arange(12) / 12)))
_USUAL_WIND_MPS = 5.0  # the deviation of the prior
# The draw is compared over windows. Each ends at a change of the reading, so that its steps do not matter.
_WINDOW_SHARE, _WINDOW_S = 0.02, 4.0
_LONGEST_GAP_S = 2.0
_SCATTER = 0.04  # of the logarithm of one window's factor
_FACTOR_SPREAD, _UNRATED_SPREAD = 0.25, 2.0  # the same, of the prior
_MEMORY = 0.98  # for each window
_CAUTIOUS_AFTER = 10  # windows; before that every wind is still likely, and the likeliest is taken
_SAVED_WINDOWS = 3.0  # what a journal's factor counts for
# For a UAV that measures a battery which the scenario does not give.
_UNRATED_HOVER_S, _UNRATED_RESERVE = 1200.0, 0.15
_STEP_S = 1.0


def powers_by_wind_w(power: PowerModel, velocities_mps: np.ndarray) -> np.ndarray:
    """(..., winds) at velocities over the ground, (..., 3)."""
    level = velocities_mps[..., :1] + 1j * velocities_mps[..., 1:2]
    return power.power_w(np.abs(level - _WINDS_MPS), velocities_mps[..., 2:])


class RouteEnergy:
    """The model's energy along a route, in each wind."""

    def __init__(self, power: PowerModel, path: Trajectory) -> None:
        count = min(max(math.ceil(path.duration_s / _STEP_S), 200), 5000)
        self._step_s = path.duration_s / count
        velocities = path.enu_state_at((np.arange(count) + 0.5) * self._step_s)[1]
        spent_j = powers_by_wind_w(power, velocities) * self._step_s
        self._totals_j = np.vstack([np.zeros(len(_WINDS_MPS)), np.cumsum(spent_j, axis=0)])

    def between_j(self, from_s: float, until_s: float) -> np.ndarray:
        """(winds,) as if the UAV were in the air throughout."""
        return self._total_j(until_s) - self._total_j(from_s)

    def _total_j(self, time_s: float) -> np.ndarray:
        place = min(max(time_s / self._step_s, 0.0), len(self._totals_j) - 1 - 1e-9)
        before, after = self._totals_j[int(place) : int(place) + 2]
        return before + (after - before) * (place % 1)


class Battery:
    """One UAV's, through all its swaps."""

    def __init__(self, limits: VehicleLimits, reserve: float, used_j: float) -> None:
        self.power, self.is_rated = limits.power, math.isfinite(limits.battery_j)
        self.hover_w = float(limits.power.power_w(0.0))
        self.capacity_j = limits.battery_j if self.is_rated else _UNRATED_HOVER_S * self.hover_w
        self.reserve = reserve if self.is_rated else max(reserve, _UNRATED_RESERVE)
        self.used_j = used_j
        self.forgiven_j = 0.0  # the climb to a level plan, which comes out of the reserve
        self.is_measured = False
        self.least_share = 1.0
        self.windows = 0.0
        self._sums = np.zeros((2, len(_WINDS_MPS)))  # of each window's log factor, and of its square
        self._prior_windows = (_SCATTER / (_FACTOR_SPREAD if self.is_rated else _UNRATED_SPREAD)) ** 2
        self._last: UavReport | None = None
        self._window: tuple[float, float] | None = None  # its first stamp and reading
        self._window_j = np.zeros(len(_WINDS_MPS))

    @property
    def share(self) -> float | None:
        """What is left; None where nothing is known."""
        return max(1 - self.used_j / self.capacity_j, 0.0) if self.is_rated or self.is_measured else None

    @property
    def budget_j(self) -> float:
        """What a full one may give."""
        return self.capacity_j * (1 - self.reserve) if self.is_rated or self.windows else math.inf

    @property
    def left_j(self) -> float:
        return self.budget_j - self.used_j + self.forgiven_j

    @property
    def factors(self) -> np.ndarray:
        """(winds,) the measured draw over the model's."""
        return np.exp(self._sums[0] / (self.windows + self._prior_windows))

    @property
    def misfits(self) -> np.ndarray:
        """(winds,) in squared deviations."""
        return (self._sums[1] - self._sums[0] ** 2 / (self.windows + self._prior_windows)) / _SCATTER**2

    def read(self, report: UavReport, is_aloft: bool) -> bool:
        """Takes a new report's reading, if it has one. Returns whether that told something of the draw."""
        share, last = report.battery_share, self._last
        if share is None or not 0 <= share <= 1 or report is last:
            return False
        self._last, self.is_measured, self.used_j = report, True, (1 - share) * self.capacity_j
        if not (last and is_aloft and 0 < (span_s := report.stamp_s - last.stamp_s) < _LONGEST_GAP_S):
            self._window = None
            return False
        mean_mps = np.add(report.velocity_mps, last.velocity_mps) / 2
        self._window_j += powers_by_wind_w(self.power, mean_mps) * span_s
        if share == last.battery_share:
            return False
        began_s, drop = (self._window[0], self._window[1] - share) if self._window else (0.0, -1.0)
        is_whole = drop >= _WINDOW_SHARE - 1e-9 and report.stamp_s >= began_s + _WINDOW_S
        if is_whole:
            self.learn(np.log(drop * self.capacity_j / self._window_j), 1.0)
        if is_whole or drop < -_WINDOW_SHARE:
            self._window, self._window_j = (report.stamp_s, share), np.zeros(len(_WINDS_MPS))
        return is_whole

    def learn(self, log_factors: np.ndarray, windows: float) -> None:
        self._sums = _MEMORY * self._sums + windows * np.array([log_factors, log_factors**2])
        self.windows = _MEMORY * self.windows + windows


class Batteries:
    """The fleet's, by UAV id. They share one wind."""

    def __init__(self, scenario: Scenario) -> None:
        self._batteries = {
            uav.id: Battery(limits, scenario.fleet.battery_reserve, uav.start_used_j)
            for uav, limits in zip(scenario.uavs, scenario.vehicles, strict=True)
        }
        self._weigh()

    def __getitem__(self, uav_id: str) -> Battery:
        return self._batteries[uav_id]

    def _weigh(self) -> None:
        misfits = (np.abs(_WINDS_MPS) / _USUAL_WIND_MPS) ** 2 + sum(
            b.misfits for b in self._batteries.values()
        )
        self._likeliest = int(misfits.argmin())
        weights = np.exp((misfits.min() - misfits) / 2)
        weights[0] *= 12  # the calm stands for as much as each ring of the grid
        self._weights = weights / weights.sum()
        self._is_cautious = max(battery.windows for battery in self._batteries.values()) >= _CAUTIOUS_AFTER

    @property
    def wind_mps(self) -> complex:
        """The likeliest, as east + north j."""
        return complex(_WINDS_MPS[self._likeliest])

    def factor(self, uav_id: str) -> float:
        """How much more than its model it draws, the wind apart."""
        return float(self[uav_id].factors[self._likeliest])

    def draw(self, report: UavReport, model_j: float, is_aloft: bool) -> None:
        """Charges what the model says was drawn, unless `report` is new and measures it."""
        battery = self[report.uav]
        battery.used_j += model_j * self.factor(report.uav)
        if battery.read(report, is_aloft):
            self._weigh()
        if is_aloft and (share := battery.share) is not None:
            battery.least_share = min(battery.least_share, share)

    def expected_j(self, uav_id: str, by_wind_j: np.ndarray) -> float:
        """What the UAV will really draw; two deviations more than the mean over the winds that are likely."""
        drawn_j = by_wind_j * self[uav_id].factors
        if not self._is_cautious:
            return float(drawn_j[self._likeliest])
        mean_j = self._weights @ drawn_j
        return float(mean_j + 2 * math.sqrt(self._weights @ (drawn_j - mean_j) ** 2))

    def saved(self) -> dict[str, Any]:
        return {
            uav_id: {
                "used_j": battery.used_j,
                "forgiven_j": battery.forgiven_j,
                "least_share": battery.least_share,
                "factor": self.factor(uav_id) if battery.windows else None,
            }
            for uav_id, battery in self._batteries.items()
        }

    def restore(self, saved: dict[str, Any]) -> None:
        for uav_id, battery in self._batteries.items():
            values = saved[uav_id]
            battery.used_j, battery.forgiven_j = float(values["used_j"]), float(values.get("forgiven_j", 0))
            battery.least_share = float(values.get("least_share", 1))
            if values.get("factor"):
                battery.learn(np.full(len(_WINDS_MPS), math.log(values["factor"])), _SAVED_WINDOWS)
        self._weigh()
