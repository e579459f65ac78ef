"""The joint method against closed forms and under each limit. `solve` has checked every plan."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from builders import OVERHEAD_RATE_BPS, SCENARIOS, random_field, scenario_with

from uav_collect import NoPlanError, Sensor, Uav, Zone, check_plan, load_scenario, solve
from uav_collect.planning.control import Control
from uav_collect.planning.joint.method import plan_joint

AIRTIME_S = 120e6 / OVERHEAD_RATE_BPS
BRIEF = {"data_bits": 1e5}
DISC_M = math.sqrt(0.05 * 10**7.5 / 10**1.5 - 100**2)  # where the SINR is 15 dB


def optimised(scenario, effort=0):
    """The optimiser's own plan, with no simple plan to fall back on."""
    control = Control(effort=effort)
    plan_joint(scenario, 0, control)
    assert control.best is not None, control.last_faults
    assert check_plan(control.best) == []
    return control.best


def senders_on_air(plan):
    edges = np.unique([(burst.start_s, burst.end_s) for burst in plan.transmissions])
    middles = ((edges[:-1] + edges[1:]) / 2)[np.diff(edges) > 1e-6]
    return {sum(burst.start_s < time < burst.end_s for burst in plan.transmissions) for time in middles} - {0}


@pytest.mark.parametrize(
    ("scenario", "expected_s"),
    [
        pytest.param(scenario_with([(0, 0)]), AIRTIME_S, id="one sensor under the pad"),
        pytest.param(scenario_with([(0, 0)] * 4), 3 * 5.5 + AIRTIME_S, id="one spot, whole slots each"),
        pytest.param(scenario_with([(0, 0)], radio={"max_rate_bps": 15e6}), 8, id="rate cap"),
        pytest.param(
            scenario_with([(0, 0)] * 3, radio={"max_rate_bps": 15e6}), 24, id="cap fills slots exactly"
        ),
        pytest.param(
            scenario_with([(0, 0)] * 10, sensor=BRIEF), 4.5 + 1e5 / OVERHEAD_RATE_BPS, id="a slot each"
        ),
        pytest.param(scenario_with([(500, 0)], [Uav("a", (0, 0), (1000, 0))]), 40, id="served in passing"),
        pytest.param(
            scenario_with([], [Uav("a", (0, 0), (1000, 0))], fleet={"max_accel_mps2": 2.5}),
            1000 / 25 + 25 / 2.5,
            id="rest to rest",
        ),
        pytest.param(
            scenario_with([], [Uav("a", (0, 0), (1000, 0), (25, 0))], fleet={"max_accel_mps2": 2.5}),
            1000 / 25 + 25 / 5,
            id="flying start",
        ),
        pytest.param(
            scenario_with([(1000, 0)], radio={"min_sinr_db": 15}, sensor=BRIEF),
            2 * (1000 - DISC_M) / 25,
            id="touching the floor's disc",
        ),
        pytest.param(
            scenario_with(
                [],
                [Uav("a", (0, 0), (1000, 0))],
                no_fly=[Zone("wall", ((400, -300), (600, -400), (600, 300), (400, 300)))],
            ),
            (500 + 200 + 500) / 25,
            id="around a wall",
        ),
    ],
)
def test_reaches_the_closed_form(scenario, expected_s):
    assert optimised(scenario).completion_time_s == pytest.approx(expected_s, rel=0.005)


def test_more_uavs_than_sensors_leaves_the_idle_ones_on_their_pads():
    plan = optimised(scenario_with([(600, 0)], uavs=4))
    assert sorted(path.length_m > 0 for path in plan.trajectories) == [False, False, False, True]
    assert plan.completion_time_s <= optimised(scenario_with([(600, 0)])).completion_time_s


def test_near_sensors_take_turns_and_far_ones_send_together():
    def apart(half_m):
        spots = [(-half_m, 0), (half_m, 0)]
        return optimised(scenario_with(spots, [Uav(f"u{x}", (x, y), (x, y)) for x, y in spots]))

    near, far = apart(20), apart(1000)
    assert senders_on_air(near) == {1}
    assert near.completion_time_s == pytest.approx(2 * AIRTIME_S, rel=0.002)
    assert far.completion_time_s < 1.1 * AIRTIME_S


def test_time_division_and_concurrency_are_what_they_say_and_joint_beats_both():
    scenario = load_scenario(SCENARIOS / "field-18x3-a.yaml")
    joint, td, ic = (solve(scenario, method=method, effort=0.1) for method in ("joint", "td", "ic"))
    assert senders_on_air(td) == {1}
    assert senders_on_air(ic) == {3}
    assert 18 * AIRTIME_S <= td.completion_time_s < 1.05 * 18 * AIRTIME_S
    assert joint.completion_time_s < min(td.completion_time_s, ic.completion_time_s)


def test_concurrency_is_refused_where_it_cannot_meet_the_floor():
    with pytest.raises(NoPlanError, match="min_sinr_db"):
        solve(scenario_with([(0, 0), (5, 0)], uavs=2, radio={"min_sinr_db": 15}), method="ic", effort=0)


def test_a_default_search_matches_the_best_known_time():
    with (SCENARIOS / "best_known.csv").open() as file:
        best_s = {row["scenario"]: float(row["best_known_s"]) for row in csv.DictReader(file)}
    plan = solve(load_scenario(SCENARIOS / "field-18x3-b.yaml"))
    assert (
        0.8 * plan.completion_time_s
        < plan.lower_bound_s
        <= plan.completion_time_s
        < 1.01 * best_s["field-18x3-b"]
    )


@pytest.mark.parametrize("name", ["accel-18x3", "modem-18x3", "zones-18x3", "crossing-12x4"])
def test_real_limits_are_met_inside_the_optimiser(name):
    scenario = load_scenario(SCENARIOS / f"{name}.yaml")
    scenario = replace(
        scenario,
        fleet=replace(scenario.fleet, tracking_margin_m=2),
        radio=replace(scenario.radio, link_margin_db=1),
    )
    plan = solve(scenario, effort=0)
    assert plan.completion_time_s < 1.5 * plan.lower_bound_s


def test_a_tight_battery_makes_the_uav_fly_slower():
    free = scenario_with([(1500, 0)])
    quick = optimised(free)
    tight = replace(
        free, fleet=replace(free.fleet, battery_j=0.9 * quick.energies_j[0] / 0.8, battery_reserve=0.2)
    )
    slow = optimised(tight)
    assert slow.energies_j[0] == pytest.approx(0.9 * quick.energies_j[0], rel=0.005)
    assert quick.completion_time_s < slow.completion_time_s < 1.4 * quick.completion_time_s


def test_a_uav_with_a_small_battery_comes_home_early():
    uavs = [Uav("weak", (0, 0), (0, 0), battery_j=8000), Uav("strong", (10, 0), (10, 0), battery_j=1e5)]
    plan = optimised(scenario_with([(-200, 0), (2000, 0)], uavs))
    assert plan.collectors["s2"] == "strong"
    assert plan.trajectories[0].duration_s < 0.6 * plan.completion_time_s


def test_brief_and_long_sensors_mix_under_a_floor():
    scenario = random_field(10, 2, half_width_m=900, radio={"min_sinr_db": 15})
    sensors = [
        Sensor(s.id, s.position, bits, 0.05)
        for s, bits in zip(scenario.sensors, [1e5, 2e6, 4e7] * 4, strict=False)
    ]
    plan = optimised(replace(scenario, sensors=sensors))
    assert len(plan.transmissions) < 4 * len(sensors)
