"""Refusals in three dimensions name every sensor that is out of reach, and battery advice is nearly exact."""

from dataclasses import replace

import numpy as np
import pytest
from awkward_scenarios import BAND, CURVE, box, terrain_of
from builders import scenario_with
from refusals import assert_flyable, changed, figure, refusal

from uav_collect import Uav, solve
from uav_collect.model.check import check_plan
from uav_collect.model.errors import InfeasibleError
from uav_collect.planning.diagnosis import likely_cause, require_feasible, skip_unreachable
from uav_collect.planning.fallback import simple_plan

SQUARE = ((-400, -400), (400, -400), (400, 400), (-400, 400))
CRATER = terrain_of(lambda east, north: -200 * np.exp(-((east - 600) ** 2 + north**2) / 80**2))
LIKE_300_KJ = {
    "radio": {"min_sinr_db": 3, "link_margin_db": 2},
    "sensor": {"data_bits": 8e7, "energy_j": None},
    "fleet": {"altitude_m": 60, "max_speed_mps": 10, "max_accel_mps2": 2.5, "tracking_margin_m": 2}
    | {"battery_j": 3e5, "battery_reserve": 0.2},
}


def ring(count, radius_m):
    angles = np.arange(count) * 2 * np.pi / count
    return radius_m * np.c_[np.cos(angles), np.sin(angles)]


def mixed_site():
    """s1 is easy. The others are in a crater in a zone, underground, too weak and too far."""
    scenario = scenario_with(
        [(-200, 0), (600, 0), (0, 300), (0, -300), (-9000, 0)],
        fleet={**BAND, "battery_j": 1e5, "swap_s": 60},
        radio={"rate_curve": CURVE},
        terrain=CRATER,
        no_fly=[box("quarry", 350, -250, 850, 250)],
    )
    easy, hidden, buried, weak, far = scenario.sensors
    return replace(
        scenario, sensors=(easy, hidden, replace(buried, height_m=-1), replace(weak, tx_power_w=1e-6), far)
    )


def test_a_refusal_lists_every_sensor_with_its_reason_and_offers_to_skip_them():
    text = refusal(mixed_site())
    for sensor, words in {
        "s2": "quarry",
        "s3": "under the terrain",
        "s4": "rate_curve",
        "s5": "battery",
    }.items():
        assert sum(sensor in line and words in line for line in text.splitlines()) == 1
    assert "s1" not in text and text.endswith("--skip-unreachable plans for the other sensor")


def test_skipping_leaves_a_mission_that_can_be_flown():
    scenario, skipped = skip_unreachable(mixed_site())
    assert [sensor.id for sensor in skipped] == ["s2", "s3", "s4", "s5"]
    assert "cannot be seen over the terrain" in skipped[0].reason
    assert skip_unreachable(scenario) == (scenario, ())
    assert_flyable(scenario)


def test_skipping_every_sensor_is_a_refusal():
    with pytest.raises(InfeasibleError, match="min_sinr_db") as caught:
        skip_unreachable(scenario_with([(0, 0), (9, 9)], radio={"min_sinr_db": 60}))
    assert "--skip-unreachable" not in str(caught.value)


def test_hundreds_of_lost_sensors_are_all_named():
    text = refusal(scenario_with(ring(200, 900), radio={"min_sinr_db": 60}))
    assert all(f"s{number}" in text for number in range(1, 201)) and len(text.splitlines()) < 40


def test_a_sensor_that_no_battery_is_found_to_serve_is_skipped_without_a_proof():
    fleet = {**BAND, "battery_j": 5e4, "swap_s": 60}
    wall = terrain_of(lambda east, north: 700 * np.exp(-(((east - 500) / 100) ** 2)))
    scenario = scenario_with(
        [(-100, 0), (1000, 0)], fleet=fleet, terrain=wall, radio={"min_elevation_deg": 60}, slot_s=10
    )
    assert [sensor.id for sensor in skip_unreachable(scenario)[1]] == ["s2"]
    assert "--skip-unreachable" in likely_cause(scenario, [])


def test_a_sensor_that_only_listening_on_the_move_can_serve_is_not_skipped():
    scenario = scenario_with(
        [(900, 0)], fleet={"max_speed_mps": 18}, sensor={"data_bits": 4e8, "energy_j": None}
    )
    used_j = solve(scenario, effort=0).energies_j[0]
    scenario = changed(scenario, "fleet", battery_j=1.12 * used_j)
    assert simple_plan(scenario) is None
    assert solve(scenario, effort=0, skip_unreachable=True).skipped == ()


@pytest.mark.parametrize("fleet", [{"altitude_m": 120}, BAND])
def test_the_fence_and_the_elevation_limit_leave_a_sensor_out_of_sight(fleet):
    def site(beyond_m):
        return scenario_with(
            [(400 + beyond_m, 0)], fleet=fleet, fence=SQUARE, radio={"min_elevation_deg": 45}
        )

    text = refusal(site(121))
    assert "min_elevation_deg" in text and "because of the fence" in text
    assert_flyable(site(119))


def test_a_start_outside_the_fence():
    text = refusal(scenario_with([], [Uav("u", (430, 0), (0, 0))], fence=SQUARE))
    assert text.startswith("uavs[u].start: is 30 m outside the fence")


def test_the_cure_for_a_weak_sensor_lowers_the_band():
    scenario = scenario_with([(300, 0)], fleet=BAND, radio={"min_sinr_db": 35})
    assert_flyable(changed(scenario, "fleet", min_height_m=figure(refusal(scenario), "min_height_m to")))


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ({"start_height_m": 119.5, "start_climb_mps": 2}, "rising over the band's top"),
        ({"start_height_m": 0.3, "start_climb_mps": -1.5}, "hitting the ground"),
        ({"start_height_m": 10, "start_velocity": (5, 0)}, "under the band's floor"),
    ],
)
def test_a_start_that_must_leave_the_band(start, words):
    uavs = [Uav("u", (0, 0), (0, 0), **start)]
    assert words in refusal(scenario_with([], uavs, fleet={**BAND, "max_accel_mps2": 2}))


def test_starts_one_above_the_other_are_apart():
    uavs = [Uav("low", (0, 0), (0, 0), start_height_m=40), Uav("high", (0, 0), (50, 0), start_height_m=46)]
    assert_flyable(scenario_with([], uavs, fleet=BAND))


def test_a_battery_too_spent_to_land():
    uav = Uav("u", (0, 0), (0, 0), start_height_m=100, start_used_j=4.9e4)
    assert "to land" in refusal(scenario_with([], [uav], fleet={**BAND, "battery_j": 5e4}))


def test_advice_on_two_rings_is_within_a_seventh_of_what_suffices():
    """A plan is known that draws 260 kJ, which with the reserve takes 325 kJ."""
    scenario = scenario_with([*ring(12, 3010), *ring(12, 1360)], slot_s=3, **LIKE_300_KJ)
    try:
        require_feasible(scenario)
        advice = likely_cause(scenario, [])
    except InfeasibleError as error:
        advice = str(error)
    assert 3.2e5 < figure(advice, "raise fleet.battery_j to") < 1.15 * 3.25e5


def test_a_far_ring_is_refused_with_an_offer_of_swaps_which_then_work():
    scenario = scenario_with(ring(8, 5000), slot_s=10, **LIKE_300_KJ)
    assert "give fleet.swap_s (and a height band" in refusal(scenario)
    plan = simple_plan(changed(scenario, "fleet", **BAND, swap_s=120))
    assert check_plan(plan) == [] and len(plan.sorties[0]) > 1


def test_swaps_are_not_offered_for_a_sensor_beyond_one_battery():
    assert "swap_s" not in refusal(scenario_with([(30_000, 0)], slot_s=30, **LIKE_300_KJ))
