"""The plan that needs no optimiser is valid wherever a mission can be flown."""

from dataclasses import replace

import numpy as np
import pytest
from awkward_scenarios import awkward_scenario, box, pads, uavs_between
from builders import OVERHEAD_RATE_BPS, SCENARIOS, random_field, scenario_with

from uav_collect import Zone
from uav_collect.files.scenario.reading import load_scenario
from uav_collect.model.check import check_plan
from uav_collect.model.errors import InfeasibleError
from uav_collect.planning.diagnosis import require_feasible
from uav_collect.planning.fallback import simple_plan

AIRTIME_S = 120e6 / OVERHEAD_RATE_BPS
AGILE = {"max_accel_mps2": 3, "max_speed_mps": 12}


def valid_plan(scenario, **options):
    require_feasible(scenario)
    plan = simple_plan(scenario, **options)
    assert plan is not None
    assert check_plan(plan) == []
    return plan


def field(count, half_width_m=300):
    return np.random.default_rng(count).uniform(-half_width_m, half_width_m, (count, 2))


@pytest.mark.parametrize("accel", [None, 2.5])
def test_one_sensor_takes_two_flights_and_its_airtime(accel):
    plan = valid_plan(scenario_with([(600, 800)], fleet={"max_accel_mps2": accel}))
    assert plan.completion_time_s == pytest.approx(2 * (1000 / 25 + (25 / accel if accel else 0)) + AIRTIME_S)


@pytest.mark.parametrize(
    "name", ["field-18x3-a", "accel-18x3", "modem-18x3", "zones-18x3", "crossing-12x4", "mixed-24x3"]
)
def test_benchmarks_are_flown_at_once_and_not_in_turn(name):
    plan = valid_plan(load_scenario(SCENARIOS / f"{name}.yaml"))
    airtime_s = sum(burst.duration_s for burst in plan.transmissions)
    flying_s = sum(path.length_m for path in plan.trajectories) / plan.scenario.fleet.max_speed_mps
    assert plan.completion_time_s < airtime_s + 0.7 * flying_s


@pytest.mark.parametrize("seed", range(40))
def test_a_generated_scenario_gets_a_plan_or_a_proven_refusal(seed):
    """Batteries are left out: one sender at a time wastes too much of them to promise that."""
    scenario = awkward_scenario(seed, most_uavs=6)
    scenario = replace(scenario, fleet=replace(scenario.fleet, battery_j=None))
    try:
        valid_plan(scenario)
    except InfeasibleError:
        assert simple_plan(scenario) is None


@pytest.mark.parametrize("layout", ["line", "ring", "square", "hex"])
def test_pads_at_exactly_the_separation_are_left_and_refilled_in_another_order(layout):
    starts = pads(layout, 19, 5)
    ends = np.random.default_rng(0).permutation(starts)
    valid_plan(scenario_with(field(8), uavs_between(starts, ends), fleet=AGILE))


def test_two_uavs_swap_places():
    valid_plan(scenario_with([], uavs_between([(0, 0), (5, 0)], [(5, 0), (0, 0)])))


def test_a_fleet_with_nothing_to_do_stays_put():
    assert valid_plan(scenario_with([], 3)).completion_time_s < 0.01


def test_a_sensor_heard_only_from_overhead_displaces_the_uavs_parked_there():
    starts = pads("hex", 7, 100)
    valid_plan(
        scenario_with(
            [(40, 10)],
            uavs_between(starts, starts),
            fleet={"min_separation_m": 100},
            radio={"min_sinr_db": 21.98},
        )
    )


def test_uavs_reverse_their_order_in_a_dead_end():
    alley = Zone("walls", ((0, 2), (60, 2), (60, -2), (0, -2), (0, -40), (90, -40), (90, 40), (0, 40)))
    starts = np.array([(55, 0), (48, 0), (41, 0), (34, 0)])
    valid_plan(scenario_with([(-200, 0)], uavs_between(starts, starts[::-1]), no_fly=[alley], fleet=AGILE))


def test_uavs_pass_through_one_narrow_gate_from_both_sides():
    walls = [box("north", -20, 3, 20, 5000), box("south", -20, -5000, 20, -3)]
    starts = np.array([(-25, 0), (25, 0), (-60, 0), (60, 0)])
    fleet = {"min_separation_m": 20, "tracking_margin_m": 2.5}
    assert (
        valid_plan(
            scenario_with([], uavs_between(starts, -starts), no_fly=walls, fleet=fleet)
        ).completion_time_s
        < 60
    )


def test_a_fenced_in_uav_serves_the_sensor_beside_it():
    fence = [box("n", 300, 100, 700, 400), box("s", 300, -400, 700, -100)]
    fence += [box("w", 100, -400, 400, 400), box("e", 600, -400, 900, 400)]
    starts = [(0, 0), (550, 0)]
    scenario = scenario_with(
        [(500, 0), (-100, 0)], uavs_between(starts, starts), no_fly=fence, radio={"min_sinr_db": 20}
    )
    assert valid_plan(scenario).collectors == {"s1": "uav2", "s2": "uav1"}


def test_a_sensor_inside_a_zone_is_heard_from_its_very_edge_if_need_be():
    floor_db = 10 * np.log10(0.05 * 10**7.5 / (100**2 + 100.2**2))
    valid_plan(
        scenario_with([(400, 0)], no_fly=[box("z", 300, -200, 600, 200)], radio={"min_sinr_db": floor_db})
    )


def test_a_round_zone_is_not_passed_with_a_halt_at_every_corner():
    angles = np.linspace(0, 2 * np.pi, 500, endpoint=False)
    pond = Zone("pond", tuple(zip(300 + 200 * np.cos(angles), 200 * np.sin(angles), strict=True)))
    plan = valid_plan(scenario_with([], uavs_between([(0, 0)], [(600, 0)]), no_fly=[pond], fleet=AGILE))
    assert plan.completion_time_s < 2 * 750 / 12


def test_uavs_that_would_collide_if_they_braked_swerve():
    starts = np.array([(-18, 0), (18, 0)])
    valid_plan(scenario_with(field(2), uavs_between(starts, starts, [(12, 0), (-12, 0)]), fleet=AGILE))


def test_a_uav_too_fast_to_stop_before_a_wall_turns_along_it():
    uavs = uavs_between([(0, 0)], [(-50, 0)], [(8, 8)])
    valid_plan(scenario_with([], uavs, no_fly=[box("wall", 11.5, -500, 50, 500)], fleet=AGILE))


def test_a_small_battery_is_met_by_flying_slower_and_listening_from_afar():
    scenario = scenario_with([(2000, 0)])
    hasty_j = scenario.fleet.power.energy_j(valid_plan(scenario).trajectories[0])
    valid_plan(replace(scenario, fleet=replace(scenario.fleet, battery_j=0.8 * hasty_j)))


def test_the_uav_with_the_larger_battery_takes_the_far_sensors():
    scenario = scenario_with([(2000, 0), (-2000, 0), (50, 0)], 2)
    uavs = [replace(uav, battery_j=battery) for uav, battery in zip(scenario.uavs, (6e3, 1e5), strict=True)]
    collectors = valid_plan(replace(scenario, uavs=uavs)).collectors
    assert collectors["s1"] == collectors["s2"] == "uav2"


def test_a_sensor_with_just_enough_energy_keeps_within_it():
    valid_plan(random_field(4, 2, sensor={"energy_j": 0.05 * AIRTIME_S}))


def test_given_tours_are_flown_in_order():
    tours = [[4, 0, 2], [1, 3]]
    plan = valid_plan(random_field(5, 2), tours=tours)
    for uav, tour in zip(plan.scenario.uavs, tours, strict=True):
        assert [burst.sensor for burst in plan.transmissions if burst.uav == uav.id] == [
            f"s{k + 1}" for k in tour
        ]


def test_it_stops_when_asked():
    assert simple_plan(random_field(5, 2), should_stop=lambda: True) is None
