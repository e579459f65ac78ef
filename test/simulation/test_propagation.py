"""The statistics of shadowing and fading, against their closed forms."""

import numpy as np
import pytest
from scipy import stats

from uav_collect.simulation.propagation import Fading, Shadowing

MANY = np.arange(4000)


def test_shadowing_is_normal_in_db_and_fixed_to_the_place():
    shadowing, place_m = Shadowing(len(MANY), 4, np.random.default_rng(0)), np.array([(70.0, -20, 50)])
    gains_db = shadowing.gains_db(place_m, MANY)[0]
    assert stats.kstest(gains_db, stats.norm(0, 4).cdf).pvalue > 0.01
    shadowing.gains_db(place_m + 100, MANY)
    assert shadowing.gains_db(place_m, MANY[::-1])[0] == pytest.approx(gains_db[::-1])


@pytest.mark.parametrize("direction", [(1, 0, 0), (0.6, -0.8, 0), (0, 0, 1)])
def test_its_correlation_falls_with_distance_to_the_sensors_own_third(direction):
    distances_m = np.array([0, 3, 15, 30, 60, 1000])
    gains_db = Shadowing(len(MANY), 4, np.random.default_rng(1)).gains_db(
        distances_m[:, None] * np.array(direction), MANY
    )
    assert np.corrcoef(gains_db)[0] == pytest.approx(1 / 3 + 2 / 3 * np.exp(-distances_m / 30), abs=0.04)


def test_one_sensors_field_has_the_rest_of_the_variance_and_is_not_anothers():
    random = np.random.default_rng(2)
    gains_db = Shadowing(2, 6, random).gains_db(random.uniform(0, 5000, (4000, 3)), np.arange(2))
    assert gains_db.var(0) == pytest.approx(36 * 2 / 3, rel=0.1)
    assert abs(np.corrcoef(gains_db.T)[0, 1]) < 0.06


@pytest.mark.parametrize(("speed_mps", "step_s"), [(0, 0.5), (0.4, 0.1), (10, 0.01)])
def test_fading_follows_rices_law_and_lasts_according_to_speed(speed_mps, step_s):
    factor, fading = 10**0.6, Fading(1, len(MANY), 6, np.random.default_rng(3))
    times_s, uav = step_s * np.arange(6), np.zeros(1, int)
    gains = np.vstack(
        [fading.gains(part, uav, np.array([speed_mps]), MANY)[:, 0] for part in np.split(times_s, 2)]
    )
    rice = stats.ncx2(df=2, nc=2 * factor, scale=1 / (2 * factor + 2))
    assert min(stats.kstest(gains[n], rice.cdf).pvalue for n in (0, -1)) > 0.01
    wave = np.exp(-times_s / 2 - speed_mps * times_s / 0.16)
    assert np.corrcoef(gains)[0] == pytest.approx((2 * factor * wave + wave**2) / (2 * factor + 1), abs=0.05)


def test_two_bursts_on_one_path_share_its_fade_and_two_uavs_do_not():
    fading = Fading(2, 1, 0, np.random.default_rng(4))
    gains = fading.gains(np.zeros(1), np.array([0, 1, 0]), np.zeros(3), np.array([0, 0]))[0]
    assert gains[0, 0] == gains[0, 1] == gains[2, 0] != gains[1, 0]
