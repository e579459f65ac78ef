"""Paths around zones, against closed forms and a plain all-pairs visibility graph."""

import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import shapely
from builders import scenario_with
from scipy.sparse.csgraph import dijkstra

from uav_collect.model.scenario import Zone
from uav_collect.model.vehicle import Uav
from uav_collect.planning.airspace import Airspace

FAR = (-900, -900)
CUP = [(0, 0), (100, 0), (100, 100), (80, 100), (80, 20), (20, 20), (20, 100), (0, 100)]


def box(*bounds):
    return shapely.box(*bounds).exterior.coords[:-1]


FENCE = [box(0, 0, 100, 10), box(0, 90, 100, 100), box(0, 0, 10, 100), box(90, 0, 100, 100)]


def airspace(polygons, clearance_m=0.0, margin_m=0.0, pad=FAR):
    zones = [Zone(f"z{n}", polygon) for n, polygon in enumerate(polygons)]
    fleet = {"tracking_margin_m": margin_m}
    return Airspace(scenario_with([], [Uav("u", pad, pad)], no_fly=zones, fleet=fleet), clearance_m)


def length(path):
    return shapely.LineString(path).length


def clearance(path, polygons):
    return min(shapely.LineString(path).distance(shapely.Polygon(polygon)) for polygon in polygons)


def random_stars(rng, count):
    for centre in rng.uniform(-200, 200, (count, 2)):
        angles = (np.arange(7) + rng.uniform(0, 0.9, 7)) * 2 * np.pi / 7
        yield (centre + np.c_[np.cos(angles), np.sin(angles)] * rng.uniform(10, 120, (7, 1))).tolist()


def plain_distance(polygons, a, b):
    blocked = shapely.union_all([shapely.Polygon(polygon) for polygon in polygons])
    points = np.vstack([a, b, np.unique(shapely.get_coordinates(blocked), axis=0)])
    one, other = np.triu_indices(len(points), 1)
    lines = shapely.linestrings(np.stack([points[one], points[other]], axis=1))
    core = blocked.buffer(-1e-6)
    shapely.prepare(core)
    lengths = np.zeros((len(points), len(points)))
    lengths[one, other] = shapely.length(lines) * ~shapely.intersects(core, lines)
    return dijkstra(lengths, directed=False, indices=0)[1]


def test_open_sky_is_straight_and_all_free():
    sky = airspace([])
    assert sky.shortest_path((0, 0), (3, 4)).tolist() == [[0, 0], [3, 4]]
    assert sky.nearest_free([[1, 2]], (0, 0)).tolist() == [[1, 2]]


def test_open_sky_imports_no_geometry_library():
    script = (
        "import sys, builders; from uav_collect.planning.routing import Router;"
        "Router(builders.random_field(5, 2)).search(reach_m=9, service_s=1, seed=0, iterations=9);"
        "sys.exit(bool({'shapely', 'scipy'} & set(sys.modules)))"
    )
    folders = [str(folder) for folder in Path(__file__).parents[1:3]]
    subprocess.run([sys.executable, "-c", f"import sys; sys.path[:0] = {folders!r}; {script}"], check=True)


@pytest.mark.parametrize("winding", [1, -1])
@pytest.mark.parametrize("offset", [0, 5e6])
def test_a_path_leaves_a_cup_over_its_nearer_rim(winding, offset):
    sky = airspace([np.add(CUP[::winding], offset).tolist()], pad=(offset - 50, offset))
    path = sky.shortest_path(np.add((60, 50), offset), np.add((130, 60), offset))
    assert length(path) == pytest.approx(np.hypot(20, 50) + 20 + 50, abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_paths_among_overlapping_concave_zones_are_the_shortest(seed):
    rng = np.random.default_rng(seed)
    polygons = list(random_stars(rng, 8))
    sky = airspace(polygons)
    for a, b in rng.uniform(-280, 280, (6, 2, 2)):
        path, expected = sky.shortest_path(a, b), plain_distance(polygons, a, b)
        assert (np.inf if path is None else length(path)) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_paths_keep_the_margin_and_exist_wherever_legal_space_is_connected(seed):
    rng = np.random.default_rng(seed)
    polygons = list(random_stars(rng, 10))
    sky = airspace(polygons, clearance_m=6, margin_m=3)
    blocked = shapely.union_all([shapely.Polygon(polygon).buffer(3.1) for polygon in polygons])
    for region in shapely.get_parts(shapely.box(-400, -400, 400, 400) - blocked):
        inside = [point for point in rng.uniform(-300, 300, (60, 2)) if region.contains(shapely.Point(point))]
        free = [sky.nearest_free(point, point) for point in inside]
        for a, b in itertools.pairwise(free):
            assert clearance(sky.shortest_path(a, b), polygons) >= 3


def test_the_full_clearance_is_kept_where_there_is_room():
    path = airspace([CUP], clearance_m=4, margin_m=2).shortest_path((50, 60), (50, -60))
    assert clearance(path, [CUP]) == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize(
    "polygons",
    [
        [box(-300, -5, -2.1, 5), box(2.1, -5, 300, 5)],
        [[(-2.1, 0), (-300, 40), (-300, -40)], [(2.1, 0), (300, 40), (300, -40)]],
        [
            (
                shapely.box(-90, -5, 90, 90) - shapely.box(-80, 5, 80, 80) - shapely.box(-2.1, -9, 2.1, 9)
            ).exterior.coords
        ],
    ],
    ids=["between walls", "between spikes", "into a yard"],
)
def test_a_gap_just_wider_than_the_margins_stays_open(polygons):
    path = airspace(polygons, clearance_m=10, margin_m=2).shortest_path((0, -50), (0, 50))
    assert length(path) == pytest.approx(100)


@pytest.mark.parametrize("gap_m", [1.999, 2, 2.001, 2.003])
def test_a_gap_that_the_clearance_would_just_fill_stays_open(gap_m):
    polygons = [box(-300, -5, -gap_m / 2, 5), box(gap_m / 2, -5, 300, 5)]
    assert length(airspace(polygons, clearance_m=1).shortest_path((0, -50), (0, 50))) == pytest.approx(100)


def test_a_gap_narrower_than_the_margins_is_shut():
    polygons = [box(-300, -5, -1.9, 5), box(1.9, -5, 300, 5)]
    assert length(airspace(polygons, margin_m=2).shortest_path((0, -50), (0, 50))) > 600


def test_a_tight_gap_costs_distant_zones_no_clearance():
    polygons = [CUP, box(500, 0, 600, 10), box(601, 0, 700, 10)]
    assert clearance(airspace(polygons, 5).shortest_path((50, 60), (50, -60)), polygons) >= 5


@pytest.mark.parametrize(
    ("pad", "margin_m"), [((50, 20), 0), ((0, 0), 0), ((50, 22), 2), ((-1.2, -1.6), 2), ((50, 23), 2)]
)
@pytest.mark.parametrize("is_pad", [True, False])
def test_a_legal_point_beside_a_zone_can_be_left(pad, margin_m, is_pad):
    sky = airspace([CUP], 5, margin_m, pad if is_pad else FAR)
    path = sky.shortest_path(pad, (150, -40))
    assert path[[0, -1]].tolist() == [list(pad), [150, -40]]
    assert clearance(path, [CUP]) >= margin_m - 1e-6
    assert not shapely.LineString(path).intersects(shapely.Polygon(CUP).buffer(-1e-6))


def test_no_path_begins_or_ends_in_a_zone_or_its_margin():
    sky = airspace([CUP], margin_m=2)
    assert sky.shortest_path((10, 10), FAR) is None
    assert sky.shortest_path(FAR, (50, 21)) is None


def test_a_fence_parts_its_inside_from_its_outside():
    sky = airspace(FENCE, clearance_m=1)
    assert sky.shortest_path((50, 50), FAR) is None
    assert length(sky.shortest_path((20, 20), (50, 60))) == pytest.approx(50)
    points = [[50, 30], [50, -30], [50, 4]]
    assert sky.nearest_free(points, FAR) == pytest.approx(np.array([[50, -1], [50, -30], [50, -1]]), abs=0.01)
    assert sky.nearest_free(points, (50, 50)) == pytest.approx(
        np.array([[50, 30], [50, 11], [50, 11]]), abs=0.01
    )


def test_zones_that_share_an_edge_leave_no_way_between_them():
    path = airspace([box(-100, 0, 0, 10), box(0, 0, 100, 10)]).shortest_path((0, -1), (0, 11))
    assert length(path) > 200


def test_the_way_around_a_circle_of_thousands_of_corners_is_two_tangents_and_an_arc():
    angles = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
    sky = airspace([(100 * np.c_[np.cos(angles), np.sin(angles)]).tolist()])
    expected = 2 * 100 * np.sqrt(3) + 100 * np.pi / 3
    assert length(sky.shortest_path((-200, 0), (200, 0))) == pytest.approx(expected, abs=0.01)
