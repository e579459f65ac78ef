"""No valid plan beats the lower bound, and it meets the optima that have a closed form."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from awkward_scenarios import awkward_scenario, uavs_between
from builders import OVERHEAD_RATE_BPS, RADIO, SCENARIOS, random_field, scenario_with

from uav_collect import solve
from uav_collect.files.scenario.reading import load_scenario
from uav_collect.planning import _bound
from uav_collect.planning.bound import lower_bound_s
from uav_collect.planning.fallback import simple_plan

AIRTIME_S = 120e6 / OVERHEAD_RATE_BPS
UNLIMITED = {"energy_j": None}


def assert_meets(scenario, optimum_s, within=1e-3):
    assert optimum_s * (1 - within) <= lower_bound_s(scenario) <= optimum_s


def floor_at(offset_m):
    return {"min_sinr_db": float(10 * np.log10(RADIO.snr(0.05, offset_m**2 + 100**2)))}


@pytest.mark.parametrize(
    ("accel", "velocity", "length_m", "optimum_s"),
    [
        (None, (0, 0), 1000, 40),
        (None, (-20, 0), 1000, 40),
        (2.5, (0, 0), 1000, 50),
        (2.5, (0, 0), 40, 8),
        (2.5, (25, 0), 1000, 45),
        (2.5, (10, 0), 20, 4),
    ],
)
def test_a_transit(accel, velocity, length_m, optimum_s):
    uavs = uavs_between([(0, 0)], [(length_m, 0)], [velocity])
    assert_meets(scenario_with([], uavs, fleet={"max_accel_mps2": accel}), optimum_s)


@pytest.mark.parametrize(
    ("radio", "height_m"), [({}, 0), ({"link_margin_db": 6}, 0), ({"max_rate_bps": 9e6}, 0), ({}, 60)]
)
def test_a_sensor_under_the_base_takes_its_airtime(radio, height_m):
    scenario = scenario_with([(0, 0)], radio=radio, sensor={"height_m": height_m})
    sinr = 0.05 * 10 ** (7.5 - radio.get("link_margin_db", 0) / 10) / (100 - height_m) ** 2
    assert_meets(scenario, 120e6 / min(3e6 * np.log2(1 + sinr), radio.get("max_rate_bps", np.inf)))


@pytest.mark.parametrize("exponent", [2, 2.5])
@pytest.mark.parametrize("data_bits", [1e8, 2e9])
def test_one_sensor_is_best_approached_at_full_speed_and_heard_all_the_way(exponent, data_bits):
    scenario = scenario_with(
        [(800, 0)], radio={"path_loss_exponent": exponent}, sensor={"data_bits": data_bits, **UNLIMITED}
    )
    times = np.arange(0.0005, 200, 0.001)
    rates = 3e6 * np.log2(1 + 0.05 * 10**7.5 * np.hypot(np.maximum(800 - 25 * times, 0), 100) ** -exponent)
    assert_meets(
        scenario, 2 * times[np.searchsorted(np.cumsum(rates) * 0.001, data_bits / 2) + 1], within=3e-3
    )


def test_little_energy_forces_a_near_approach():
    """The best use of 6 s of airtime is the last 3 s of the way out, and the first 3 s back."""
    turn_m, times = 40, np.linspace(0, 3, 3001)
    bits = 6 * (3e6 * np.log2(1 + RADIO.snr(0.05, (turn_m + 25 * times) ** 2 + 100**2))).mean()
    scenario = scenario_with([(1000, 0)], sensor={"data_bits": bits, "energy_j": 0.3})
    assert_meets(scenario, 2 * (1000 - turn_m) / 25, within=0.03)


def test_sensors_at_one_spot_gain_nothing_from_a_second_uav():
    uavs = uavs_between(np.zeros((2, 2)), np.zeros((2, 2)))
    assert_meets(
        scenario_with(np.zeros((3, 2)), uavs, fleet={"min_separation_m": 0}), 3 * AIRTIME_S, within=5e-3
    )


def test_sensors_far_apart_are_heard_at_once():
    places = [(0, 0), (50_000, 0)]
    sinr = RADIO.snr(0.05, 100**2) / (1 + RADIO.snr(0.05, 50_000**2))
    assert_meets(scenario_with(places, uavs_between(places, places)), 120e6 / (3e6 * np.log2(1 + sinr)))


def test_short_messages_take_a_slot_each():
    assert_meets(scenario_with(np.zeros((10, 2)), sensor={"data_bits": 1e3}, slot_s=2), 18.0001)


def test_a_tour_round_the_corners_of_a_square():
    corners = [(2000, 0), (2000, 2000), (0, 2000)]
    scenario = scenario_with(corners, radio=floor_at(1), sensor={"data_bits": 1e3})
    assert 0.995 * 8000 / 25 <= lower_bound_s(scenario) <= simple_plan(scenario).completion_time_s


def test_airtime_adds_to_the_flight_between_sensors_that_are_heard_only_nearby():
    scenario = scenario_with([(2000, 0), (2000, 2000), (0, 2000)], radio=floor_at(1))
    assert lower_bound_s(scenario) >= 0.995 * simple_plan(scenario).completion_time_s


@pytest.mark.parametrize("routes", [1, 2, 3])
def test_the_route_bound_is_under_every_way_to_share_the_stops(routes):
    for seed in range(10):
        gaps = np.triu(np.random.default_rng(seed).uniform(0, 1, (6, 6)), 1)
        gaps += gaps.T
        walks = np.array(
            [(0, *order, 0) for order in set(itertools.permutations([1, 2, 3, 4, 5] + [0] * (routes - 1)))]
        )
        shortest = gaps[walks[:, :-1], walks[:, 1:]].sum(axis=1).min()
        assert (
            0.8 * shortest
            <= _bound.least_route_length(gaps, routes=routes, steps=150, should_stop=lambda: False)
            <= shortest + 1e-12
        )


@pytest.mark.parametrize("seed", range(4))
def test_pricing_agrees_with_a_linear_program_over_a_grid_of_positions(seed):
    """Every pattern, heard from the best of many points in one disc: a real schedule, so no shorter."""
    from scipy.optimize import linprog

    random = np.random.default_rng(seed)
    scenario = random_field(5, 3, seed, 900, radio={"path_loss_exponent": 2 + seed / 10})
    powers, drops = random.uniform(0.05, 0.5, 5), random.uniform(50, 100, 5)
    radii, angles = np.meshgrid(np.linspace(0, 700, 100), np.linspace(0, 2 * np.pi, 400))
    points = np.c_[(radii * np.cos(angles)).ravel(), (radii * np.sin(angles)).ravel()]
    snr = scenario.radio.snr(
        powers, ((points[:, None] - scenario.sensor_positions_m) ** 2).sum(-1) + drops**2
    )
    columns = []
    for on_air in itertools.product([0, 1], repeat=5):
        if 0 < sum(on_air) <= 3:
            heard = snr * on_air
            columns.append(np.log1p(heard / (1 + heard.sum(1, keepdims=True) - heard)).max(0))
    optimum_s = linprog(np.ones(len(columns)), -np.transpose(columns), -np.ones(5)).fun

    field = _bound.Field(
        sensors_m=np.c_[scenario.sensor_positions_m, -drops],
        least_drops_m=drops,
        most_drops_m=drops,
        nearest_m=drops,
        farthest_m=np.full(5, np.inf),
        snr_at_1m=scenario.radio.snr(powers, 1),
        data_bits=np.full(5, 3e6 / np.log(2)),
        max_airtimes_s=np.full(5, np.inf),
        uavs=3,
        radio=scenario.radio,
        min_sinr=0,
        slant_per_level=1,
    )
    disc = _bound.Slices(begins_s=np.zeros(1), centres_m=np.zeros((1, 1, 2)), radii_m=np.full((1, 1, 1), 700))
    bound_s = _bound.with_interference(
        field, coarse=disc, fine=disc, steps=800, max_work=10**6, should_stop=lambda: False
    )
    assert 0.93 * optimum_s <= bound_s <= optimum_s


@pytest.mark.parametrize("seed", range(100, 112))
def test_no_plan_beats_it(seed):
    scenario = awkward_scenario(seed, most_uavs=3, most_sensors=5)
    scenario = replace(scenario, no_fly=(), fleet=replace(scenario.fleet, battery_j=None))
    assert lower_bound_s(scenario) <= solve(scenario, effort=0).completion_time_s


def test_a_known_time_tightens_it_and_a_wrong_one_cannot_make_it_false():
    scenario = scenario_with([(3000, 0), (0, 3000), (-3000, 0)], sensor={"data_bits": 2e9, **UNLIMITED})
    known_s = simple_plan(scenario).completion_time_s
    assert 0.999 * lower_bound_s(scenario) <= lower_bound_s(scenario, upper_s=known_s) < known_s
    assert lower_bound_s(scenario, upper_s=1.0) <= 1.0


def test_it_is_strong_and_repeatable_on_the_papers_field():
    scenario = load_scenario(SCENARIOS / "field-18x3-b.yaml")
    assert 0.84 * 71.58 < lower_bound_s(scenario) == lower_bound_s(scenario) < 71.58


def test_it_all_but_closes_the_gap_where_interference_leaves_one_sender_at_a_time():
    scenario = load_scenario(SCENARIOS / "dense-12x3.yaml")
    assert 0.99 * 65.7 < lower_bound_s(scenario) < 65.7  # the best known plan


def test_when_stopped_it_returns_what_is_proven_so_far():
    scenario = random_field(18, 3)
    assert (
        0.98 * 18 * AIRTIME_S / 3
        < lower_bound_s(scenario, should_stop=lambda: True)
        < lower_bound_s(scenario)
    )
