"""The simulated radio band: what bursts carry, from where the UAVs really are and who else is on the air."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from uav_collect.mission.messages import TransmitCommand, UavReport, UavState
from uav_collect.model.link import Radio, link_sinr
from uav_collect.model.scenario import Scenario
from uav_collect.model.sight import elevations_deg
from uav_collect.model.validation import number
from uav_collect.simulation.propagation import Fading, Shadowing

FADE_S = 0.025  # each path's fading is sampled this often
MAX_SHADOWING_DB = 30.0
WATERFALL_DB = 1.0  # a modem loses no packet at its floor, and all of them this far under it
# An antenna's pattern and a crest have no sharp edge. Past the limit, a link dies away over this much.
PATTERN_EDGE_DEG = 2.0
CREST_EDGE_M = 2.0
_UAV_GONE_S = 1.0  # a UAV that has not reported for this long hears nothing
_DEAF = (UavState.LANDED, UavState.FAILED)


def decoded_rate_bps(radio: Radio, sinr: np.ndarray) -> np.ndarray:
    """The rate of acknowledged data at an instantaneous SINR."""
    rate = radio.rate_bps(sinr)
    if (floor_db := radio.floor_db) is None:
        return rate
    over_floor_db = 10 * np.log10(np.maximum(sinr, 1e-30)) - floor_db
    return rate * np.minimum(np.maximum(1 + over_floor_db / WATERFALL_DB, 0), 1)


class Air:
    """Shadowing and fading are on every path, wanted or interfering. The terrain stops only wanted ones."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        rician_k_db: float | None = None,
        shadowing_db: float = 0.0,
        seed: int = 0,
    ) -> None:
        self._scenario, count = scenario, len(scenario.sensors)
        self.fading: Fading | None = None
        self.shadowing: Shadowing | None = None
        if rician_k_db is not None:
            k_db = number(rician_k_db, "rician_k_db", -100, 100)
            self.fading = Fading(len(scenario.uavs), count, k_db, np.random.default_rng([seed, 2]))
        if number(shadowing_db, "shadowing_db", 0, MAX_SHADOWING_DB):
            self.shadowing = Shadowing(count, shadowing_db, np.random.default_rng([seed, 3]))
        self._uavs: dict[str, UavReport] = {}

    def receive(self, report: UavReport) -> None:
        if report.uav not in self._uavs or report.stamp_s >= self._uavs[report.uav].stamp_s:
            self._uavs[report.uav] = report

    def carried(
        self, bursts: Sequence[TransmitCommand], from_s: float, until_s: float
    ) -> tuple[list[float], list[float]]:
        """The bits and the airtime of each burst between two times, which are under a second apart."""
        if not bursts:
            return [], []
        sensors = np.array([self._scenario.sensor_index[burst.sensor] for burst in bursts])
        fades = max(round((until_s - from_s) / FADE_S), 1)
        cuts = {time_s for burst in bursts for time_s in (burst.start_s, burst.end_s)}
        cuts = {time_s for time_s in cuts if from_s < time_s < until_s}
        edges = np.array(
            sorted(cuts.union(from_s + (until_s - from_s) * n / fades for n in range(fades + 1)))
        )
        middles, spans = (edges[:-1, None] + edges[1:, None]) / 2, edges[1:, None] - edges[:-1, None]
        rows = np.array(
            [(burst.start_s, burst.end_s, *self._receiver(burst.uav, from_s)) for burst in bursts]
        )
        on_air = (rows[:, 0] <= middles) & (middles < rows[:, 1])  # (pieces, bursts)
        where = rows[:, 4:7] + rows[:, 7:10] * (middles - rows[:, 3])[..., None]
        snr = self._scenario.snr(where[:, :, None], sensors) * on_air[:, None]
        if self.shadowing:
            snr *= 10 ** (self.shadowing.gains_db(where[len(where) // 2], sensors) / 10)
        if self.fading:
            uavs = np.array([self._scenario.uav_index.get(burst.uav, 0) for burst in bursts])
            snr *= self.fading.gains(middles[:, 0], uavs, np.linalg.norm(rows[:, 7:10], axis=1), sensors)
        bits = (decoded_rate_bps(self._scenario.radio, link_sinr(snr)) * spans).sum(0) * rows[:, 2]
        bits *= self._clear_share(where[len(where) // 2], sensors)
        return bits.tolist(), (on_air * spans).sum(0).tolist()

    def _receiver(self, uav_id: str, now_s: float) -> tuple[float, ...]:
        """Whether it listens, and the stamp, position and velocity of its last report."""
        uav = self._uavs.get(uav_id)
        if uav is None or now_s - uav.stamp_s > _UAV_GONE_S:
            return (0.0,) * 8
        return float(uav.state not in _DEAF), uav.stamp_s, *uav.position_m, *uav.velocity_mps

    def _clear_share(self, uavs_m: np.ndarray, sensors: np.ndarray) -> np.ndarray:
        """(links,) the share of packets that neither the ground nor the antenna's pattern stops."""
        scenario, share = self._scenario, np.ones(len(sensors))
        sensors_m = scenario.sensor_enu_m[sensors]
        if (least_deg := scenario.radio.min_elevation_deg) is not None:
            share *= np.clip(1 + (elevations_deg(sensors_m, uavs_m) - least_deg) / PATTERN_EDGE_DEG, 0, 1)
        if scenario.terrain:
            share *= np.clip(1 + scenario.terrain.height_range(sensors_m, uavs_m)[0] / CREST_EDGE_M, 0, 1)
        return share
