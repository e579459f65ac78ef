"""The ground and lines of sight, against SciPy's interpolation and dense sampling."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from uav_collect import InputError, Terrain
from uav_collect.model.sight import elevations_deg, hidden_depth_m, lowest_elevation_deg


def rough(seed):
    random = np.random.default_rng(seed)
    return Terrain((-100, -60), 20, random.normal(0, 12, (7, 11))), random


@pytest.mark.parametrize("seed", range(3))
def test_it_is_bilinear_and_continues_outwards(seed):
    ground, random = rough(seed)
    points = random.uniform(-200, 200, (500, 2))
    truth = RegularGridInterpolator((np.arange(-100, 101, 20), np.arange(-60, 61, 20)), ground.heights_m.T)
    assert np.allclose(ground.under(points), truth(points.clip((-100, -60), (100, 60))))
    assert ground.far_corner == (100, 60)
    step = random.normal(0, 0.01, points.shape)
    slopes = np.abs(ground.under(points + step) - ground.under(points)) / np.linalg.norm(step, axis=1)
    assert 0.5 * ground.steepest_slope < slopes.max() <= ground.steepest_slope


@pytest.mark.parametrize("seed", range(3))
def test_the_heights_along_a_line_are_exact(seed):
    ground, random = rough(seed)
    begins, ends = random.uniform(-150, 150, (2, 60, 3))
    begins[:10, 0] = ends[:10, 0] = 20  # along a grid line
    ends[10:20, :2] = begins[10:20, :2]  # upright
    sampled = ground.height_of(np.linspace(begins, ends, 5000))
    lowest, highest = ground.height_range(begins, ends)
    assert (lowest <= sampled.min(0) + 1e-9).all()
    assert (highest >= sampled.max(0) - 1e-9).all()
    assert np.allclose([lowest, highest], [sampled.min(0), sampled.max(0)], atol=0.1)


@pytest.mark.parametrize("seed", range(20))
def test_sight_is_judged_over_the_whole_sweep(seed):
    ground, random = rough(seed)
    sensor = np.r_[(place := random.uniform(-90, 90, 2)), ground.under(place) + 2]
    track = np.c_[random.uniform(-150, 150, (2, 2)), ground.heights_m.max() + random.uniform(1, 20, 2)]
    uavs = np.linspace(*track, 500)
    sampled = max(-ground.height_of(np.linspace(np.broadcast_to(sensor, uavs.shape), uavs, 500)).min(), 0)
    assert sampled - 1e-9 <= hidden_depth_m(ground, sensor, track) <= sampled + 0.5


def test_a_spike_between_two_clear_lines_hides_the_sensor():
    heights = np.zeros((21, 21))
    heights[10, 15] = 40
    ground, sensor = Terrain((-100, -100), 10, heights), np.zeros(3)
    track = np.array([[100, -80, 60], [100, 80, 60]], float)
    assert ground.height_range(sensor, track)[0].min() == 0
    assert hidden_depth_m(ground, sensor, track) == pytest.approx(10)


@pytest.mark.parametrize("seed", range(10))
def test_the_lowest_elevation_may_lie_within_a_leg(seed):
    track = np.random.default_rng(seed).uniform(-50, 50, (2, 3))
    sampled = elevations_deg(np.zeros(3), np.linspace(*track, 20_000)).min()
    assert lowest_elevation_deg(np.zeros(3), track) == pytest.approx(sampled, abs=1e-3)


@pytest.mark.parametrize(
    ("heights", "words"),
    [([[0, 1], [2]], "one length"), ([[0, 1]], "two or more rows"), ([[0, 1], [2, np.nan]], r"\[#2\]\[#2\]")],
)
def test_a_bad_grid_is_named(heights, words):
    with pytest.raises(InputError, match=words):
        Terrain((0, 0), 10, heights)
