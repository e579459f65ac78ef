"""The route search, against closed forms, brute force and a plain conic formulation."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shapely
from builders import FLEET, random_field, scenario_with

from uav_collect.model.errors import InfeasibleError
from uav_collect.model.scenario import Zone
from uav_collect.model.vehicle import Uav
from uav_collect.planning._routing import MEAN_WEIGHT
from uav_collect.planning.routing import Router

SPEED = FLEET.max_speed_mps


def boxes(*bounds):
    return [Zone(f"z{n}", shapely.box(*each).exterior.coords[:-1]) for n, each in enumerate(bounds)]


FENCE = boxes((200, -100, 400, -90), (200, 90, 400, 100), (200, -100, 210, 100), (390, -100, 400, 100))


def search(scenario, **options):
    """Searches, and checks what every answer must satisfy."""
    router = Router(scenario, clearance_m=0)
    options = {"reach_m": 0, "service_s": 0, "seed": 0, "iterations": 300, **options}
    tours = router.search(**options)
    assert sorted(sensor for tour in tours for sensor in tour.sensors) == list(range(len(scenario.sensors)))
    service_s = np.broadcast_to(options["service_s"], len(scenario.sensors))
    weights = options.get("uav_weights", [1] * len(tours))
    for uav, tour, weight in zip(scenario.uavs, tours, weights, strict=True):
        points, places = tour.trips[0].track_m, tour.trips[0].stop_indices
        track = shapely.LineString(points)
        assert (tuple(points[0]), tuple(points[-1])) == (uav.start, uav.end)
        assert np.array_equal(points[places], tour.stops_m)
        assert tour.time_s == pytest.approx(
            weight * (track.length / SPEED + service_s[list(tour.sensors)].sum())
        )
        for zone in scenario.no_fly:
            margin_m = scenario.fleet.tracking_margin_m
            assert not track.intersects(shapely.Polygon(zone.polygon).buffer(margin_m - 1e-6))
    return tours


def gaps_m(scenario, tours):
    gaps = np.zeros(len(scenario.sensors))
    for tour in tours:
        sensors = list(tour.sensors)
        gaps[sensors] = np.linalg.norm(tour.stops_m - scenario.sensor_positions_m[sensors], axis=1)
    return gaps


def objective(times_s):
    return max(times_s) + MEAN_WEIGHT * np.mean(times_s)


def times(tours):
    return [tour.time_s for tour in tours]


def orders(tours):
    return [tour.sensors for tour in tours]


def test_one_sensor_is_approached_only_as_far_as_its_reach():
    (tour,) = search(scenario_with([(300, 400)]), reach_m=100, service_s=7)
    assert tour.stops_m[0] == pytest.approx([240, 320], abs=0.01)
    assert tour.time_s == pytest.approx(800 / SPEED + 7, abs=1e-3)


@pytest.mark.parametrize("reach_m", [60, np.inf])
def test_sensors_beside_the_way_cost_no_detour(reach_m):
    scenario = scenario_with([(700, 50), (100, -50), (400, 0)], [Uav("u", (0, 0), (1000, 0))])
    (tour,) = search(scenario, reach_m=reach_m)
    assert tour.sensors == (1, 2, 0)
    assert tour.time_s == pytest.approx(1000 / SPEED, abs=1e-3)


def test_two_overlapping_discs_are_served_where_their_circles_cross():
    (tour,) = search(scenario_with([(500, 60), (500, -60)]), reach_m=100)
    assert tour.stops_m == pytest.approx(np.array([[420, 0], [420, 0]]), abs=0.01)


def test_a_ring_of_discs_is_toured_on_the_inner_polygon():
    angles = np.random.default_rng(0).permutation(np.arange(1, 40)) * 2 * np.pi / 40
    scenario = scenario_with(1000 * np.c_[np.cos(angles), np.sin(angles)], [Uav("u", (700, 0), (700, 0))])
    (tour,) = search(scenario, reach_m=300)
    assert tour.time_s * SPEED == pytest.approx(40 * 2 * 700 * np.sin(np.pi / 40), abs=0.05)


@pytest.mark.parametrize("seed", range(8))
def test_points_with_service_weights_and_distinct_pads_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    positions, pads = rng.uniform(-500, 500, (6, 2)), rng.uniform(-500, 500, (3, 2, 2))
    service_s, weights = rng.uniform(0, 20, 6), rng.uniform(0.7, 1.5, 3)
    quickest = {}
    for uav, size in itertools.product(range(3), range(7)):
        for order in map(list, itertools.permutations(range(6), size)):
            path = np.vstack([pads[uav, 0], positions[order], pads[uav, 1]])
            time_s = np.linalg.norm(np.diff(path, axis=0), axis=1).sum() / SPEED + service_s[order].sum()
            key = uav, frozenset(order)
            quickest[key] = min(quickest.get(key, np.inf), weights[uav] * time_s)
    best = min(
        objective([quickest[uav, frozenset(np.flatnonzero(np.equal(owners, uav)))] for uav in range(3)])
        for owners in itertools.product(range(3), repeat=6)
    )
    scenario = scenario_with(positions, [Uav(f"u{n}", *map(tuple, pad)) for n, pad in enumerate(pads)])
    tours = search(scenario, service_s=service_s, uav_weights=weights, iterations=2000)
    assert objective(times(tours)) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_the_stops_of_a_given_order_match_a_plain_conic_program(seed):
    import cvxpy as cp

    scenario = random_field(14, 1, seed)
    reach_m = np.random.default_rng(seed).choice([0, 40, 200, 450], 14)
    stops = cp.Variable((14, 2))
    path = cp.vstack([scenario.starts_m, stops, scenario.ends_m])
    within = cp.norm(stops - scenario.sensor_positions_m, axis=1) <= reach_m
    shortest_m = cp.Problem(cp.Minimize(cp.sum(cp.norm(path[1:] - path[:-1], axis=1))), [within]).solve(
        cp.ECOS
    )
    (tour,) = search(scenario, reach_m=reach_m, initial=[range(14)], iterations=0)
    assert tour.sensors == tuple(range(14))
    assert tour.time_s * SPEED == pytest.approx(shortest_m, abs=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_a_tour_of_discs_is_the_best_of_all_orders(seed):
    scenario = random_field(6, 1, seed)
    options = {"reach_m": np.random.default_rng(seed).uniform(20, 300, 6), "service_s": 0, "seed": 0}
    router = Router(scenario)
    best_s = min(
        router.search(initial=[order], iterations=0, **options)[0].time_s
        for order in itertools.permutations(range(6))
    )
    assert search(scenario, **options)[0].time_s == pytest.approx(best_s, abs=1e-3)


def test_a_lattice_is_toured_without_a_diagonal():
    lattice = [(100 * x, 100 * y) for x in range(10) for y in range(10)]
    (tour,) = search(scenario_with(lattice[1:]), iterations=10_000)
    assert tour.time_s * SPEED == pytest.approx(100 * 100)


@pytest.mark.parametrize(
    ("positions", "uavs", "longest_s"),
    [([], 2, 0), ([(0, 0)] * 5, 1, 15), ([(506, 0)], 3, 43), ([(0, 0)] * 6, 3, 6 + 12 / SPEED)],
    ids=["no sensors", "all on the pad", "spare UAVs", "shared at one spot"],
)
def test_degenerate_fields(positions, uavs, longest_s):
    assert max(times(search(scenario_with(positions, uavs), service_s=3))) == pytest.approx(longest_s)


def test_shorter_routes_are_tidy_when_one_far_sensor_sets_the_time():
    angles = np.random.default_rng(0).permutation(np.arange(1, 30)) * 2 * np.pi / 30
    ring = 300 * np.c_[np.cos(angles) - 1, np.sin(angles)]
    uavs = [Uav("near", (0, 0), (0, 0)), Uav("far", (5000, 0), (5000, 0))]
    near, _ = search(scenario_with([*ring, (20_000, 0)], uavs))
    assert near.time_s * SPEED == pytest.approx(30 * 600 * np.sin(np.pi / 30))


@pytest.mark.parametrize("seed", range(5))
def test_routes_from_one_base_do_not_cross_on_leaving(seed):
    scenario = random_field(40, 8, seed)
    tours = search(scenario, service_s=5, seed=seed, iterations=0)
    first_legs = [
        shapely.LineString([uav.start, tour.stops_m[0]])
        for uav, tour in zip(scenario.uavs, tours, strict=True)
    ]
    assert not any(one.crosses(other) for one, other in itertools.combinations(first_legs, 2))


def test_a_seed_gives_one_answer_from_any_thread_and_seeds_differ():
    router = Router(random_field(50, 4, no_fly=FENCE))

    def run(seed):
        tours = router.search(reach_m=80, service_s=3, seed=seed, iterations=20)
        return tuple((tour.sensors, tour.stops_m.tobytes(), tour.time_s) for tour in tours)

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(run, [0, 1, 2, 3] * 2))
    assert together == [run(seed) for seed in range(4)] * 2
    assert len(set(together)) > 1


@pytest.mark.parametrize("seed", range(5))
def test_a_warm_search_never_loses_what_it_was_given(seed):
    pads = [(100 * n, 0) for n in range(5)]  # too far apart to be matched to tours afterwards
    scenario = random_field(40, [Uav(f"u{n}", pad, pad) for n, pad in enumerate(pads)], seed)
    options = {"reach_m": 60, "service_s": 4}
    initial = orders(search(scenario, iterations=0, **options))
    initial = initial[1:] + initial[:1]  # off their pads
    for _ in range(3):
        given = search(scenario, initial=initial, iterations=0, **options)
        assert orders(given) == initial
        warm = search(scenario, initial=initial, iterations=200, **options)
        assert objective(times(warm)) <= objective(times(given)) + 1e-3
        initial = orders(warm)


def test_sensors_that_the_initial_routes_omit_are_inserted():
    scenario = scenario_with([(100, 0), (200, 0), (300, 0)], [Uav("u", (0, 0), (400, 0))])
    assert orders(search(scenario, initial=[[0, 2]], iterations=0)) == [(0, 1, 2)]


def test_should_stop_ends_an_endless_search_with_whole_routes():
    answers = [True, False, False]
    search(random_field(60, 4), iterations=10**15, should_stop=answers.pop)
    assert not answers


def test_an_error_in_should_stop_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        search(random_field(9, 2), iterations=10**15, should_stop=lambda: 1 / 0)


@pytest.mark.parametrize(
    "bad",
    [
        {"reach_m": -1},
        {"reach_m": np.nan},
        {"service_s": np.inf},
        {"uav_weights": [1, 0]},
        {"iterations": -1},
        {"initial": [[0, 1]]},
        {"initial": [[0], [0]]},
        {"initial": [[3], [-1]]},
    ],
    ids=str,
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        search(random_field(3, 2), **bad)


def test_a_route_goes_around_a_wall():
    (tour,) = search(scenario_with([(600, 0)], no_fly=boxes((300, -400, 300.1, 400))), reach_m=100)
    assert tour.time_s * SPEED == pytest.approx(2 * (500 + 400), abs=0.2)


def test_a_sensor_is_heard_across_a_wall_when_that_is_shorter():
    (tour,) = search(scenario_with([(350, 0)], no_fly=boxes((300, -400, 310, 400))), reach_m=100)
    assert tour.time_s * SPEED == pytest.approx(500, abs=0.01)


def test_a_sensor_in_a_zone_is_heard_from_the_best_free_point_in_reach():
    scenario = scenario_with([(500, 20)], no_fly=boxes((100, -100, 900, 100)))
    (tour,) = search(scenario, reach_m=100)
    assert tour.stops_m[0] == pytest.approx([440, 100], abs=0.02)


def test_a_sensor_out_of_reach_gets_the_nearest_point_that_can_be_flown_to():
    (tour,) = search(scenario_with([(300, 30)], no_fly=FENCE), reach_m=20)
    assert tour.stops_m[0] == pytest.approx([300, 100], abs=0.01)


@pytest.mark.parametrize("initial", [None, [[0, 1], [2]]])
def test_each_uav_takes_only_the_sensors_on_its_side_of_a_fence(initial):
    uavs = [Uav("outside", (0, 0), (0, 0)), Uav("inside", (300, 0), (300, 0))]
    scenario = scenario_with([(300, 30), (320, 0), (900, 0)], uavs, no_fly=FENCE)
    tours = search(scenario, reach_m=20, service_s=500, initial=initial)
    assert [set(order) for order in orders(tours)] == [{2}, {0, 1}]


def test_a_uav_that_is_cut_off_from_its_end_is_named():
    with pytest.raises(InfeasibleError, match="caged"):
        Router(scenario_with([], [Uav("caged", (300, 0), (0, 0))], no_fly=FENCE))


def test_a_pad_on_the_edge_of_a_zone_is_usable():
    (tour,) = search(scenario_with([(-300, 0)], no_fly=boxes((0, -50, 100, 50))))
    assert tour.time_s * SPEED == pytest.approx(600, abs=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_random_fields_with_zones_give_legal_routes_with_stops_in_reach(seed):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(-500, 400, (seed % 5 * 3, 2))
    bounds = np.c_[corners, corners + rng.uniform(5, 300, corners.shape)]
    zones = boxes(*(each for each in bounds if shapely.box(*each).distance(shapely.Point(0, 0)) > 20))
    scenario = random_field(25, 1 + seed % 4, seed, no_fly=zones, fleet={"tracking_margin_m": seed % 3})
    reach_m = rng.choice([0, 50, 150, 400], 25)
    tours = search(scenario, reach_m=reach_m, service_s=rng.uniform(0, 9, 25), iterations=100)
    positions = scenario.sensor_positions_m
    least_m = np.linalg.norm(Router(scenario, 0).airspace.nearest_free(positions, (0, 0)) - positions, axis=1)
    assert (gaps_m(scenario, tours) <= np.maximum(reach_m, least_m + 1e-9)).all()
