"""What RViz is given: paths and markers over terrain, and the frames."""

from dataclasses import replace

import numpy as np
import pytest
from builders import scenario_with
from output_plans import hilly_plan
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header

from uav_collect import Origin, Terrain
from uav_collect.ros.interface import displays
from uav_collect.ros.interface.conversions import xyz
from uav_collect.ros.nodes.frames import site_transforms


def shown(plan):
    """Each group's markers, as arrays of their points."""
    paths = [displays.path(path, Header()) for path in plan.trajectories]
    groups = {}
    for marker in displays.markers(plan, paths, Header()).markers:
        groups.setdefault(marker.ns, []).append(np.array([xyz(point) for point in marker.points]))
    return groups


def test_paths_sensors_borders_and_ground_have_their_true_heights():
    plan = hilly_plan()  # the ground is at a tenth of east
    groups, fleet = shown(plan), plan.scenario.fleet
    assert (groups["paths"][0][:, 2].min(), groups["paths"][0][:, 2].max()) == (0, 70)
    assert groups["sensors"][0] == pytest.approx(np.array([[200, 0, 20], [200, 50, 20]]))
    for ring, height_m in zip(groups["fence"], (fleet.min_height_m, fleet.max_height_m), strict=True):
        assert ring[:, 2] == pytest.approx(ring[:, 0] / 10 + height_m)
    corners = groups["terrain"][0]
    assert corners[:, 2] == pytest.approx(corners[:, 0] / 10)
    a, b, c = corners.reshape(-1, 3, 3).swapaxes(0, 1)
    assert np.cross(b - a, c - a)[:, 2].sum() / 2 == pytest.approx(400**2)  # all of it, facing up


def test_a_fine_grid_is_thinned():
    plan = hilly_plan()
    fine = Terrain((-100, -200), 1, np.tile(np.arange(401) / 10 - 10, (401, 1)))
    corners = shown(replace(plan, scenario=replace(plan.scenario, terrain=fine)))["terrain"][0]
    assert len(corners) < 15_000
    assert corners.max(axis=0) == pytest.approx([300, 200, 30])


def test_each_pad_is_a_frame_on_the_ground():
    scenario = hilly_plan().scenario
    moved = replace(scenario.uavs[1], start=(100, 30))
    frames = site_transforms(replace(scenario, uavs=(scenario.uavs[0], moved)), "map", "")
    assert [(f.header.frame_id, f.child_frame_id, xyz(f.transform.translation)) for f in frames] == [
        ("map", "a/pad", (0, 0, 0)),
        ("map", "b/pad", (100, 30, 10)),
    ]


def test_the_frame_stands_on_the_earth_with_its_axes_east_north_and_up():
    scenario = scenario_with([(0, 0)], origin=Origin(30, 90, 100))
    earth = site_transforms(scenario, "map", "earth")[-1]
    assert (earth.header.frame_id, earth.child_frame_id) == ("earth", "map")
    turn, (sine, cosine), squared_eccentricity = earth.transform.rotation, (0.5, 0.75**0.5), 6.69437999e-3
    axes = Rotation.from_quat([*xyz(turn), turn.w]).as_matrix().T
    assert axes == pytest.approx(np.array([[-1, 0, 0], [0, -sine, cosine], [0, cosine, sine]]))
    radius_m = 6378137 / np.sqrt(1 - squared_eccentricity * sine**2)
    expected = 0, (radius_m + 100) * cosine, (radius_m * (1 - squared_eccentricity) + 100) * sine
    assert xyz(earth.transform.translation) == pytest.approx(expected, abs=0.01)
