from dataclasses import replace

import pytest
from builders import RADIO, scenario_with
from scipy.optimize import minimize_scalar

from uav_collect import InputError, Uav, solve
from uav_collect.planning.paper.two_uavs import TwoUavNetwork

NETWORK = TwoUavNetwork(RADIO, altitude_m=100, tx_power_w=0.05, data_bits=120e6)
CASES = {1: (20, 40), 2: (40, 230), 3: (40, 290), 4: (130, 400), 5: (200, 300)}  # L1 and L2


def test_rate_overhead_and_switch_spacing():
    assert NETWORK.overhead_rate_bps == pytest.approx(21.942e6, abs=500)
    assert NETWORK.switch_spacing_m == pytest.approx(326.9, abs=0.05)


@pytest.mark.parametrize(
    ("spacing", "offset", "bound"), [(400, 220.99, 223.61), (500, 266.31, 269.26), (600, 312.99, 316.23)]
)
def test_hover_points_maximise_the_sinr(spacing, offset, bound):
    def sinr(x):
        own, other = (0.05 * 10**7.5 / ((x + side * spacing / 2) ** 2 + 100**2) for side in (-1, 1))
        return own / (1 + other)

    searched = minimize_scalar(lambda x: -sinr(x), bounds=(0, spacing), method="bounded").x
    assert NETWORK.hover_offset_m(spacing) == pytest.approx(searched, abs=1e-3)
    assert NETWORK.hover_offset_m(spacing) == pytest.approx(offset, abs=0.005)
    assert NETWORK.hover_bound_m(spacing) == pytest.approx(bound, abs=0.005)


def test_times_of_the_papers_two_layouts():
    assert NETWORK.optimum(20, 40) == (1, pytest.approx(21.876, abs=5e-4))
    assert NETWORK.mirrored_s(200, 300) == pytest.approx(17.816, abs=5e-4)
    assert NETWORK.optimum(200, 300) == (5, pytest.approx(17.464, abs=5e-4))


@pytest.mark.parametrize("inner", [10, 80, 160])
def test_the_two_pairings_tie_at_the_crossing_spacing(inner):
    outer = NETWORK.crossing_spacing_m(inner) / 2
    assert NETWORK.hybrid_s(outer) == pytest.approx(NETWORK.crossed_s(inner, outer))
    assert [NETWORK.optimum(inner, outer + step)[0] for step in (-0.01, 0.01)] == [3, 4]


def test_each_case_picks_the_quickest_pairing():
    seen = set()
    for inner in range(10, 300, 30):
        for outer in range(inner + 10, 700, 20):
            case, time_s = NETWORK.optimum(inner, outer)
            pairings = NETWORK.in_turn_s, NETWORK.hybrid_s(outer)
            pairings += NETWORK.mirrored_s(inner, outer), NETWORK.crossed_s(inner, outer)
            assert time_s == pytest.approx(min(pairings))
            seen.add(case)
    assert seen == set(CASES)


def test_other_radios_are_refused():
    with pytest.raises(InputError, match="exponent of 2"):
        replace(NETWORK, radio=replace(RADIO, path_loss_exponent=2.5))


@pytest.mark.parametrize(
    ("method", "case"), [*(("joint", case) for case in CASES), ("paper", 1), ("paper", 5)]
)
def test_very_fast_uavs_reach_the_closed_form(method, case):
    inner, outer = CASES[case]
    uavs = [Uav("west", (-5, -100), (-5, -100)), Uav("east", (5, -100), (5, -100))]
    sensors = [(x, 0) for x in (-outer, -inner, inner, outer)]
    scenario = scenario_with(sensors, uavs, fleet={"max_speed_mps": 1e4}, slot_s=0.25)
    found, optimum_s = NETWORK.optimum(inner, outer)
    assert found == case
    plan = solve(scenario, method=method, effort=0.3 if case in (2, 3) else 0)  # a hybrid takes some search
    assert 0.999 <= plan.completion_time_s / optimum_s <= 1.04
