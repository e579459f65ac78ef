import numpy as np
import pytest

from uav_collect.mission.clock import Clock, clock_at, steered


def test_a_stop_from_full_rate_covers_half_the_ramp():
    clock = Clock("p", 10.0, 3.0, 1.0, 0.0, 4.0)
    assert clock.read(12.0) == pytest.approx((4.5, 0.5))
    assert clock.read(99.0) == pytest.approx((5.0, 0.0))


def test_plan_time_is_the_integral_of_the_rate_through_any_steering():
    random, clocks = np.random.default_rng(0), (Clock("p", 0.0, 0.0, 1.0, 1.0, 4.0),)
    for from_s in np.sort(random.uniform(0, 30, 20)):
        clocks = steered(clocks, from_s, random.uniform())
    times = np.linspace(0, 40, 4001)
    plan_times, rates = np.array([clock_at(clocks, time).read(time) for time in times]).T
    assert plan_times[1:] == pytest.approx(np.cumsum(rates[1:] + rates[:-1]) * 0.005, abs=1e-3)
    assert np.abs(np.diff(rates)).max() <= 0.01 / 4 + 1e-12
