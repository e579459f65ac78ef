"""The joint method under the keys of format 2, against closed forms where there are any."""

import math
from dataclasses import replace

import numpy as np
import pytest
from awkward_scenarios import terrain_of
from builders import RADIO, scenario_with

from uav_collect import Uav, check_plan, solve
from uav_collect.model.link import RatePoint
from uav_collect.model.power import PowerModel
from uav_collect.planning.control import Control
from uav_collect.planning.joint.method import plan_joint

BAND = {"altitude_m": None, "min_height_m": 30, "max_height_m": 120, "max_climb_mps": 5, "max_descent_mps": 3}
SMOOTH = {**BAND, "max_accel_mps2": 5}
COLUMNS_S = 30 / 5 + 30 / 3
BRIEF = {"data_bits": 1e5}
ACROSS = [Uav("a", (0, 0), (1000, 0))]
OVERHEAD_DB = 10 * math.log10(RADIO.snr(0.05, 100**2))
STAIRS = [
    RatePoint(db + rise, 3e6 * (step + (rise > 0)))
    for step, db in enumerate(range(6, 30, 4), 1)
    for rise in (0, 0.1)
]


def optimised(scenario, effort=0):
    """The optimiser's own plan, with no simple plan to fall back on."""
    control = Control(effort=effort)
    plan_joint(scenario, 0, control)
    assert control.best is not None, control.last_faults
    assert not control.solver_failed
    assert check_plan(control.best) == []
    return control.best


def heights_m(plan, uav=0):
    return plan.scenario.ground.height_of(
        plan.trajectories[uav].enu_at(np.linspace(0, plan.completion_time_s, 500))
    )


@pytest.mark.parametrize(
    ("scenario", "expected_s"),
    [
        pytest.param(scenario_with([], ACROSS, fleet=BAND), COLUMNS_S + 40, id="up, across and down"),
        pytest.param(
            scenario_with([], ACROSS, fleet=SMOOTH),
            COLUMNS_S + (5 + 3) / 5 / 2 + 40 + 25 / 5,
            id="passing the floor at speed",
        ),
        pytest.param(
            scenario_with([], [Uav("a", (0, 0), (1000, 0), (25, 0), start_height_m=100)], fleet=SMOOTH),
            40 + 25 / 5 / 2 + 30 / 3 + 3 / 5 / 2,
            id="from mid-air, descending on the way",
        ),
        pytest.param(
            scenario_with([], [Uav("a", (0, 0), (0, 0), start_height_m=12)], fleet=BAND),
            4,
            id="straight down",
        ),
        pytest.param(
            scenario_with([], ACROSS, fleet=BAND, terrain=terrain_of(lambda east, _: 0.4 * east)),
            COLUMNS_S + 400 / 5,
            id="a slope too steep for full speed",
        ),
        pytest.param(
            scenario_with([(1000, 0)], radio={"min_elevation_deg": 45}, sensor=BRIEF, fleet=BAND),
            COLUMNS_S + 2 * (1000 - 120) / 25,
            id="rising to the cone of elevation",
        ),
        pytest.param(
            scenario_with([(1000, 0)], radio={"min_elevation_deg": 45}, sensor=BRIEF),
            2 * (1000 - 100) / 25,
            id="the cone in level flight",
        ),
        pytest.param(
            scenario_with(
                [(0, 0)],
                radio={"rate_curve": [RatePoint(OVERHEAD_DB - 5, 2e6), RatePoint(OVERHEAD_DB + 15, 18e6)]},
                sensor={"energy_j": None},
            ),
            120 / 6,
            id="between two points of a rate curve",
        ),
        pytest.param(
            scenario_with(
                [],
                ACROSS,
                fence=((-9, -9), (200, -9), (500, 400), (800, -9), (1009, -9), (1009, 900), (-9, 900)),
            ),
            2 * math.hypot(500, 400) / 25,
            id="around a notch in the fence",
        ),
        pytest.param(
            scenario_with([], [*ACROSS, Uav("b", (0, 50), (300, 50), max_speed_mps=6, max_accel_mps2=2)]),
            300 / 6 + 6 / 2,
            id="the slower of two",
        ),
    ],
)
def test_reaches_the_closed_form(scenario, expected_s):
    assert optimised(scenario).completion_time_s == pytest.approx(expected_s, rel=0.01)


def test_a_uav_listens_while_it_climbs_and_descends():
    scenario = scenario_with([(20, 0)], sensor={"data_bits": 450e6, "energy_j": None}, fleet=BAND)
    plan = optimised(scenario)
    assert plan.completion_time_s < 1.1 * COLUMNS_S
    assert sum(burst.duration_s for burst in plan.transmissions) > 0.8 * COLUMNS_S


def test_a_uav_dips_to_shorten_a_long_link():
    high = [Uav("a", (0, 0), (600, 0), start_height_m=120)]
    plan = optimised(scenario_with([(50, 0)], high, sensor={"data_bits": 2e9, "energy_j": None}, fleet=BAND))
    assert np.median(heights_m(plan)) < 32


def test_a_uav_rises_to_see_over_a_crest_that_it_may_not_cross():
    scenario = scenario_with(
        [(600, 0)],
        fleet=BAND,
        sensor={"data_bits": 1e7},
        terrain=terrain_of(lambda east, _: 30.0 * (east == 420)),
        fence=((-50, -200), (150, -200), (150, 200), (-50, 200)),
    )
    assert heights_m(optimised(scenario)).max() > 30 / 180 * 450


def test_a_uav_takes_the_pass_when_that_is_quicker():
    ridge = terrain_of(
        lambda east, north: 250 * np.exp(-(((east - 500) / 120) ** 2)) * (np.abs(north - 300) > 70)
    )
    plan = optimised(scenario_with([], ACROSS, fleet=BAND, terrain=ridge))
    assert plan.completion_time_s < COLUMNS_S + 1.05 * 2 * math.hypot(500, 260) / 25


def test_uavs_that_swap_pads_keep_apart():
    uavs = [Uav("a", (0, 0), (400, 0)), Uav("b", (400, 0), (0, 0))]
    plan = optimised(scenario_with([], uavs, fleet={**SMOOTH, "min_separation_m": 20}))
    assert plan.completion_time_s < 1.02 * (COLUMNS_S + 0.8 + 400 / 25 + 5)


def test_a_staircase_of_rates_is_planned_about_as_well_as_its_lower_ramp():
    field = scenario_with([(400, 100), (-300, 200), (0, -350)], 2, sensor={"energy_j": None}, fleet=SMOOTH)
    stairs, ramp = (
        optimised(replace(field, radio=replace(RADIO, rate_curve=curve))) for curve in (STAIRS, STAIRS[::2])
    )
    assert stairs.completion_time_s < 1.01 * ramp.completion_time_s


def test_a_small_battery_makes_two_sorties_of_unequal_length():
    far_and_near = [(1200, 0), (-500, 0)]
    scenario = scenario_with(
        far_and_near, radio={"min_sinr_db": 20}, fleet={**BAND, "battery_j": 28e3, "swap_s": 30}
    )
    first, second = optimised(scenario).sorties[0]
    assert second.start_s - first.end_s == pytest.approx(30, abs=0.01)
    short_s, long_s = sorted(sortie.airborne_s for sortie in (first, second))
    assert long_s > 1.8 * short_s


def test_one_sensors_data_takes_several_sorties():
    fleet = {**BAND, "battery_j": 12e3, "swap_s": 10}
    plan = optimised(scenario_with([(100, 0)], sensor={"data_bits": 4.5e9, "energy_j": None}, fleet=fleet))
    assert len(plan.sorties[0]) >= 2


def test_a_part_used_battery_is_swapped_before_a_long_flight():
    tired = [Uav("a", (0, 0), (0, 0), start_used_j=28e3)]
    scenario = scenario_with(
        [(800, 0)], tired, radio={"min_sinr_db": 20}, fleet={**BAND, "battery_j": 30e3, "swap_s": 30}
    )
    (sortie,) = optimised(scenario).sorties[0]
    assert sortie.start_s == pytest.approx(30, abs=0.01)


def test_climbing_is_paid_for_from_the_battery():
    def flown(battery_j):
        fleet = {**BAND, "battery_j": battery_j, "power": PowerModel(climb_j_per_m=100)}
        return optimised(
            scenario_with([], ACROSS, fleet=fleet, terrain=terrain_of(lambda east, _: east / 10))
        )

    quick = flown(None)
    thrifty = flown(0.97 * quick.energies_j[0])
    assert thrifty.energies_j[0] == pytest.approx(0.97 * quick.energies_j[0], rel=0.005)
    assert thrifty.completion_time_s > quick.completion_time_s


def test_a_uav_that_would_not_help_stays_on_the_ground():
    uavs = [Uav("slow", (0, 0), (0, 0), max_speed_mps=1, max_descent_mps=0.2), Uav("quick", (20, 0), (20, 0))]
    plan = optimised(scenario_with([(500, 0), (-400, 100)], uavs, fleet=BAND))
    assert [len(sorties) for sorties in plan.sorties] == [0, 1]


def test_concurrency_does_not_wait_for_a_uav_that_is_out_of_range():
    uavs = [Uav("near", (0, 0), (0, 0)), Uav("far", (2000, 0), (2000, 0))]
    scenario = scenario_with([(100, 0), (3500, 0)], uavs, radio={"min_sinr_db": 15}, fleet=BAND)
    plan = solve(scenario, method="ic", effort=0)
    assert plan.completion_time_s < 1.05 * solve(scenario, effort=0).completion_time_s


@pytest.mark.parametrize(("method", "senders"), [("td", 1), ("ic", 2)])
def test_the_restricted_methods_fly_over_hills(method, senders):
    hills = terrain_of(lambda east, north: 10 * np.sin(east / 200) * np.cos(north / 150))
    plan = solve(
        scenario_with([(400, 0), (-400, 50)], 2, fleet=SMOOTH, terrain=hills), method=method, effort=0
    )
    times_s = np.linspace(0, plan.completion_time_s, 200)
    assert max(sum(b.start_s < time < b.end_s for b in plan.transmissions) for time in times_s) == senders
    assert not plan.is_simple
