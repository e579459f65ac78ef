"""The estimate of each aircraft's draw and of the wind, from a gauge that reads in whole percent."""

import numpy as np
import pytest
from builders import scenario_with

from uav_collect import PowerModel, Trajectory
from uav_collect.mission.messages import UavReport, UavState
from uav_collect.mission.supervisor.battery import Batteries, RouteEnergy

CAPACITY_J, POWER = 200e3, PowerModel()


def batteries_after(headings_deg, factor, wind_mps, battery_j=CAPACITY_J, load_w=0):
    """100 s at 15 m/s on each heading."""
    batteries, used_j = Batteries(scenario_with([], fleet={"battery_j": battery_j})), 0.0
    for step, heading in enumerate(np.repeat(np.radians(headings_deg), 200)):
        velocity = 15 * np.exp(1j * heading)
        used_j += (factor * POWER.power_w(abs(velocity - wind_mps)) + load_w) / 2
        motion = (0, 0, 50), (velocity.real, velocity.imag, 0)
        share = np.floor(100 * (1 - used_j / CAPACITY_J)) / 100
        report = UavReport(
            "m", "p", "uav1", step / 2, UavState.FLYING, *motion, 0, (), 0, battery_share=share
        )
        batteries.draw(report, 0.0, True)
    return batteries


@pytest.mark.parametrize(("factor", "wind_mps"), [(1, 0), (1.25, 0), (0.9, 5j), (1.25, -5 + 4j)])
def test_it_tells_a_thirsty_aircraft_from_a_wind(factor, wind_mps):
    batteries = batteries_after([0, 90, 180, 270, 45, 225], factor, wind_mps)
    assert batteries.factor("uav1") == pytest.approx(factor, rel=0.05)
    assert abs(batteries.wind_mps - wind_mps) < 1.6


def test_the_way_home_into_the_wind_is_expected_to_cost_what_it_will():
    batteries = batteries_after([0, 60, 0, -60, 120], 1.1, 6)
    home = RouteEnergy(POWER, Trajectory.straight([0, 100], [(1500, 0), (0, 0)])).between_j(0, 100)
    true_j = 1.1 * POWER.power_w(21) * 100
    assert home[0] == pytest.approx(POWER.power_w(15) * 100)
    assert true_j > 1.4 * home[0]
    assert 0.93 * true_j < batteries.expected_j("uav1", home) < 1.3 * true_j


def test_a_constant_load_which_is_not_the_shape_that_it_fits_is_still_allowed_for():
    batteries = batteries_after([0, 90, 180, 270, 45, 225], 1, 4, load_w=60)
    for end_m, airspeed_mps in (((-1500, 0), 19), ((1500, 0), 11), ((0, 0), 4)):
        model_j = RouteEnergy(POWER, Trajectory.straight([0, 100], [(0, 0), end_m])).between_j(0, 100)
        assert (
            0.95 < batteries.expected_j("uav1", model_j) / ((POWER.power_w(airspeed_mps) + 60) * 100) < 1.25
        )


def test_a_battery_that_the_scenario_does_not_give_is_sized_by_its_gauge():
    batteries = batteries_after([0, 120, 240], 1, 0, battery_j=None)
    battery, hover_j = batteries["uav1"], RouteEnergy(POWER, Trajectory.straight([0, 100], [(0, 0)] * 2))
    share = batteries.expected_j("uav1", hover_j.between_j(0, 100)) / battery.capacity_j
    assert share == pytest.approx(POWER.power_w(0) * 100 / CAPACITY_J, rel=0.1)
    assert battery.left_j / battery.capacity_j == pytest.approx(battery.share - 0.15)


def test_with_no_gauge_it_goes_by_the_model():
    batteries = Batteries(scenario_with([], fleet={"battery_j": 1000, "battery_reserve": 0.2}))
    batteries.draw(
        UavReport("m", "p", "uav1", 0, UavState.FLYING, (0, 0, 50), (0, 0, 0), 0, (), 0), 300, True
    )
    assert (batteries["uav1"].share, batteries["uav1"].left_j) == pytest.approx((0.7, 500))
