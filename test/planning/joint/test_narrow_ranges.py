"""Sensors with little to send, heard only from nearly overhead: the mission is a tour through points."""

import math
from itertools import permutations

import numpy as np
import pytest
from builders import scenario_with

from uav_collect import Uav, solve

PADS_M = np.array([(0, 0), (6000, 0), (0, 6000)])
# Each UAV's own sensors, too far from the other pads to be shared. Every tour turns at other moments.
AROUND_M = np.array(
    [
        [(500, 100), (700, 600), (-100, 650), (-350, 200)],
        [(250, -80), (640, 310), (420, 760), (-280, 540)],
        [(820, 60), (560, 380), (130, 700), (-210, 330)],
    ]
)


def shortest_tour_m(points_m):
    return min(
        np.hypot(*np.diff([(0, 0), *order, (0, 0)], axis=0).T).sum() for order in permutations(points_m)
    )


def floor_for(reach_m, altitude_m):
    return {"min_sinr_db": 10 * math.log10(0.05 * 10**7.5 / (altitude_m**2 + reach_m**2))}


@pytest.mark.parametrize(
    ("radio", "altitude_m", "bits"),
    [
        pytest.param(floor_for(2, 100), 100, 1e5, id="2 m"),
        pytest.param(floor_for(0.5, 100), 100, 1e5, id="half a metre"),
        pytest.param(floor_for(2, 10), 10, 1e5, id="flying low"),
        pytest.param({"min_elevation_deg": math.degrees(math.atan2(100, 2))}, 100, 1e5, id="a narrow cone"),
        pytest.param(floor_for(15, 100), 100, 2e6, id="a longer burst"),
    ],
)
def test_no_uav_stops_or_strays(radio, altitude_m, bits):
    uavs = [Uav(f"uav{n}", tuple(pad), tuple(pad)) for n, pad in enumerate(PADS_M.tolist())]
    scenario = scenario_with(
        (PADS_M[:, None] + AROUND_M).reshape(-1, 2).tolist(),
        uavs,
        radio=radio,
        fleet={"altitude_m": altitude_m},
        sensor={"data_bits": bits},
    )
    plan = solve(scenario, effort=0)
    assert not plan.is_simple
    assert plan.completion_time_s < max(map(shortest_tour_m, AROUND_M)) / 25 + 0.1
