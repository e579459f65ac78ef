"""An impossible mission is refused with what binds, and each cure that it names works."""

from dataclasses import replace

import numpy as np
import pytest
from awkward_scenarios import awkward_scenario, box, uavs_between
from builders import OVERHEAD_RATE_BPS, SCENARIOS, random_field, scenario_with
from refusals import assert_flyable, changed, figure, refusal

from uav_collect import Uav, solve
from uav_collect.files.scenario.reading import load_scenario
from uav_collect.model.check import check_plan
from uav_collect.model.errors import InputError
from uav_collect.planning.diagnosis import likely_cause, require_feasible
from uav_collect.planning.fallback import simple_plan

YARD = [box("n", 90, 90, 310, 110), box("s", 90, -110, 310, -90)]
YARD += [box("w", 90, -110, 110, 110), box("e", 290, -110, 310, 110)]


@pytest.mark.parametrize("name", ["zones-18x3", "modem-18x3", "crossing-12x4", "lossy-18x3"])
def test_benchmarks_are_not_refused(name):
    assert require_feasible(load_scenario(SCENARIOS / f"{name}.yaml")) is None


@pytest.mark.parametrize("field", ["start", "end"])
def test_pads_too_close_name_both_uavs_and_the_margin(field):
    far, near = [(0, 0), (50, 0)], [(0, 0), (7, 0)]
    uavs = uavs_between(near, far) if field == "start" else uavs_between(far, near)
    scenario = scenario_with([], uavs, fleet={"tracking_margin_m": 2})
    text = refusal(scenario)
    assert text.startswith(f"uavs[uav2].{field}: is 7 m from the {field} of uav1")
    assert "fleet.tracking_margin_m" in text
    assert_flyable(changed(scenario, "fleet", min_separation_m=figure(text, "min_separation_m to")))


def test_a_start_inside_a_zone_says_how_far_to_move():
    scenario = scenario_with([], no_fly=[box("mast", -10, -50, 50, 50)], fleet={"tracking_margin_m": 2})
    text = refusal(scenario)
    assert text.startswith("uavs[uav1].start: is 10 m inside no-fly zone mast")
    moved = (-figure(text, "at least"), 0)
    assert_flyable(replace(scenario, uavs=[Uav("uav1", moved, (-80, 0))]))


def test_an_end_within_the_margin_of_a_zone():
    uavs = uavs_between([(-50, 0)], [(0, 0)])
    scenario = scenario_with([], uavs, no_fly=[box("mast", 3, -50, 50, 50)], fleet={"tracking_margin_m": 4})
    text = refusal(scenario)
    assert text.startswith("uavs[uav1].end: is 3 m from no-fly zone mast")
    assert_flyable(changed(scenario, "fleet", tracking_margin_m=figure(text, "margin to")))


def test_a_start_on_the_edge_of_a_zone_is_legal():
    assert_flyable(scenario_with([(100, 0)], no_fly=[box("mast", 0, -50, 50, 50)]))


def test_an_end_that_is_fenced_in_names_the_fence_and_no_other_zone():
    zones = [*YARD, box("far", -900, -900, -800, -800)]
    text = refusal(scenario_with([], uavs_between([(0, 0)], [(200, 0)]), no_fly=zones))
    assert text.startswith("uavs[uav1].end: is cut off from its start by no-fly zones n, s, w, e.")


def test_a_gate_is_shut_only_by_a_margin_of_half_its_width():
    gate = [*YARD[:2], YARD[3], box("w1", 90, 3, 110, 110), box("w2", 90, -110, 110, -3)]
    scenario = scenario_with([], uavs_between([(0, 50)], [(200, 0)]), no_fly=gate)
    assert "wider than 6.2 m" in refusal(changed(scenario, "fleet", tracking_margin_m=3.1))
    assert_flyable(changed(scenario, "fleet", tracking_margin_m=2.9))


@pytest.mark.parametrize("thickness_m", [0.1, 100])
def test_a_uav_too_fast_for_the_wall_ahead(thickness_m):
    uavs = uavs_between([(0, 0)], [(-50, 0)], [(20, 0)])
    wall = box("wall", 50, -900, 50 + thickness_m, 900)
    scenario = scenario_with([], uavs, no_fly=[wall], fleet={"max_accel_mps2": 3})
    text = refusal(scenario)
    assert text.startswith("uavs[uav1].start_velocity") and "no-fly zone wall" in text
    assert figure(text, "max_accel_mps2 to") == pytest.approx(20**2 / (2 * 50), rel=0.01)
    assert_flyable(changed(scenario, "fleet", max_accel_mps2=figure(text, "max_accel_mps2 to")))
    assert_flyable(
        replace(scenario, uavs=uavs_between([(0, 0)], [(-50, 0)], [(figure(text, "slow it to"), 0)]))
    )


def test_a_uav_that_cannot_stop_before_a_mast_but_can_pass_it_is_not_refused():
    uavs = uavs_between([(0, 0)], [(-50, 0)], [(20, 0)])
    assert_flyable(scenario_with([], uavs, no_fly=[box("mast", 50, -2, 54, 2)], fleet={"max_accel_mps2": 3}))


def test_uavs_on_a_collision_course():
    starts = [(-10, 0), (10, 0)]
    text = refusal(
        scenario_with([], uavs_between(starts, starts, [(20, 0), (-20, 0)]), fleet={"max_accel_mps2": 3})
    )
    assert "uav1 and uav2 cannot turn away in time" in text
    assert figure(text, "at least") == pytest.approx(5 / 0.5**2, rel=0.02)


def test_a_floor_that_cannot_be_reached():
    scenario = scenario_with([(300, 0)], radio={"min_sinr_db": 20, "link_margin_db": 3})
    text = refusal(scenario)
    assert text.startswith("sensors[s1]: is heard at 18.99 dB, under radio.min_sinr_db")
    assert_flyable(changed(scenario, "radio", min_sinr_db=figure(text, "floor to")))
    assert_flyable(changed(scenario, "sensors", tx_power_w=figure(text, "tx_power_w to")))
    assert_flyable(changed(scenario, "fleet", altitude_m=figure(text, "altitude_m to")))


def test_a_fenced_in_sensor_is_judged_from_outside_the_fence():
    scenario = scenario_with([(-50, 0), (200, 0)], no_fly=YARD, radio={"min_sinr_db": 20})
    text = refusal(scenario)
    assert text.startswith("sensors[s2]") and "110 m to its side because of no-fly zone" in text
    assert_flyable(changed(scenario, "radio", min_sinr_db=figure(text, "floor to")))


def test_too_little_energy():
    scenario = scenario_with([(300, 0), (0, 300)], sensor={"energy_j": 0.25})
    text = refusal(scenario)
    assert text.startswith("sensors[s1].energy_j") and "worst of 2" in text
    assert figure(text, "takes") == pytest.approx(0.05 * 120e6 / OVERHEAD_RATE_BPS, rel=1e-3)
    assert_flyable(changed(scenario, "sensors", energy_j=figure(text, "energy_j to")))
    assert_flyable(changed(scenario, "sensors", data_bits=figure(text, "data_bits to")))
    assert_flyable(changed(scenario, "fleet", altitude_m=figure(text, "altitude_m to")))


def test_a_slow_modem_is_named_when_it_drains_a_sensor():
    scenario = scenario_with([(300, 0)], radio={"max_rate_bps": 5e6})
    text = refusal(scenario)
    assert "altitude" not in text
    assert_flyable(changed(scenario, "radio", max_rate_bps=figure(text, "max_rate_bps to")))


def test_a_battery_too_small_for_the_transit_is_told_nearly_the_true_need():
    fleet = {"battery_j": 1e4, "battery_reserve": 0.2}
    scenario = scenario_with([], uavs_between([(0, 0)], [(5000, 0)]), fleet=fleet)
    text = refusal(scenario)
    assert text.startswith("fleet.battery_j") and "8000 J after fleet.battery_reserve" in text
    assert_flyable(changed(scenario, "fleet", battery_j=1.02 * figure(text, "more than")))


def test_a_battery_too_small_for_one_sensor():
    text = refusal(scenario_with([(100, 0), (9000, 0)], 2, fleet={"battery_j": 5e4}))
    assert "the battery is too small" in text and "sensor s2" in text


def test_batteries_too_small_for_the_whole_job():
    text = refusal(random_field(60, 2, fleet={"battery_j": 1e4}))
    assert "whole job" in text and figure(text, "fly at least") == 5


@pytest.mark.parametrize("seed", range(12))
def test_batteries_that_a_plan_just_fits_are_never_refused(seed):
    scenario = awkward_scenario(seed, most_uavs=2, most_sensors=4)
    scenario = changed(replace(scenario, no_fly=()), "fleet", battery_j=None)
    used_j = simple_plan(scenario).energies_j
    uavs = [replace(uav, battery_j=energy) for uav, energy in zip(scenario.uavs, used_j, strict=True)]
    assert require_feasible(replace(scenario, uavs=uavs)) is None


def test_a_mission_of_too_many_slots_is_bad_input():
    scenario = scenario_with([(0, 0)], sensor={"data_bits": 1e13, "energy_j": None})
    with pytest.raises(InputError, match="sensor s1") as caught:
        require_feasible(scenario)
    assert caught.value.field == "slot_s"
    assert_flyable(replace(scenario, slot_s=figure(str(caught.value), "more than")))


def test_advice_on_a_battery_names_one_that_suffices():
    tight = random_field(6, 2, fleet={"battery_j": 6e3})
    advice = likely_cause(tight, [])
    assert advice.startswith("fleet.battery_j")
    solve(changed(tight, "fleet", battery_j=figure(advice, "raise fleet.battery_j to")), effort=0.2)


@pytest.mark.parametrize(
    ("part", "values", "named"),
    [
        ("fleet", {"min_separation_m": 30}, "fleet.min_separation_m"),
        ("sensors", {"energy_j": 0.27}, "energy_j"),
        ("radio", {"min_sinr_db": 22.5}, "radio.min_sinr_db"),
    ],
)
def test_advice_names_the_limit_that_the_last_plan_broke(part, values, named):
    plan = simple_plan(random_field(4, 2))
    tight = changed(plan.scenario, part, **values)
    assert named in likely_cause(tight, check_plan(replace(plan, scenario=tight)))


def test_advice_names_the_zone_that_the_last_plan_entered():
    plan = simple_plan(scenario_with([(300, 0)]))
    fenced = replace(plan.scenario, no_fly=[box("mast", 100, -9, 120, 9)])
    assert "zone mast" in likely_cause(fenced, check_plan(replace(plan, scenario=fenced)))


def test_advice_admits_it_when_no_limit_stands_out():
    assert likely_cause(scenario_with(np.zeros((1, 2))), []).startswith("no limit stands out")
