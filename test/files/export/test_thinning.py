from itertools import pairwise

import numpy as np
import pytest
import shapely
from output_plans import transit_plan, wandering_path

from uav_collect import Trajectory, Zone
from uav_collect.files.export.thinning import Thinner


def thin(path, tolerance_m=1.0, **changes):
    return Thinner(path, transit_plan(path, **changes).scenario).waypoints(tolerance_m)


def legs(waypoints):
    return shapely.LineString([waypoint.position_m for waypoint in waypoints])


def dense(path):
    return path.position_at(np.linspace(0, path.duration_s, 4000))


def test_a_steady_straight_flight_is_one_leg():
    times = np.arange(41) / 2
    waypoints = thin(Trajectory.straight(times, np.c_[times * 6, times * 8]))
    assert [(w.position_m, w.speed_mps, w.hold_s) for w in waypoints] == [((0, 0), 0, 0), ((120, 160), 10, 0)]


@pytest.mark.parametrize("tolerance_m", [0.05, 1, 10])
@pytest.mark.parametrize("seed", range(5))
def test_legs_and_flight_stay_within_the_tolerance_of_each_other(seed, tolerance_m):
    path = wandering_path(seed)
    line = legs(thin(path, tolerance_m))
    assert shapely.distance(shapely.points(dense(path)), line).max() <= tolerance_m
    on_legs = shapely.line_interpolate_point(line, np.linspace(0, 1, 200), normalized=True)
    assert shapely.distance(on_legs, shapely.LineString(dense(path))).max() <= tolerance_m
    assert np.allclose(np.array(line.coords)[[0, -1]], path.positions_m[[0, -1]], atol=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_speeds_and_holds_add_up_to_the_planned_time(seed):
    path = wandering_path(seed)
    waypoints = thin(path)
    flying = sum(
        np.hypot(*np.subtract(a.position_m, b.position_m)) / b.speed_mps for a, b in pairwise(waypoints)
    )
    assert flying + sum(w.hold_s for w in waypoints) == pytest.approx(path.duration_s, rel=0.05)
    assert all(0.2 <= w.speed_mps <= 25 for w in waypoints[1:])


@pytest.mark.parametrize("tolerance_m", [1, 100])
def test_a_hover_in_the_middle_of_a_straight_line_survives(tolerance_m):
    path = Trajectory.straight([0, 10, 17.3, 27.3], [(0, 0), (200, 0), (200, 0), (400, 0)])
    assert [(w.position_m[0], w.hold_s) for w in thin(path, tolerance_m)] == [(0, 0), (200, 8), (400, 0)]


def test_setting_off_and_braking_are_left_to_the_autopilot():
    speeds = [0, 12, 12, 0, 0, 12, 12, 0]
    path = Trajectory.smooth([0, 4, 20, 24, 29.5, 33.5, 49.5, 53.5], (0, 0), np.outer(speeds, (1, 0)))
    waypoints = thin(path, fleet={"max_accel_mps2": 3})
    assert [(round(w.position_m[0]), w.hold_s) for w in waypoints] == [(0, 0), (240, 6), (480, 0)]


def test_a_drifting_hover_is_one_waypoint():
    drift = np.random.default_rng(0).uniform(-0.2, 0.2, (21, 2)) + np.array([200, 0])
    path = Trajectory.straight([0, *np.linspace(10, 20, 21), 30], [(0, 0), *drift, (200, 200)])
    assert [w.hold_s for w in thin(path)] == [0, 10, 0]


def test_a_wait_before_setting_off_survives():
    path = Trajectory.straight([0, 6, 16], [(0, 0), (0, 0), (100, 0)])
    assert [w.hold_s for w in thin(path)] == [6, 0]


def test_a_slow_stretch_of_a_straight_line_survives():
    path = Trajectory.straight([0, 10, 30, 40], [(0, 0), (200, 0), (240, 0), (440, 0)])
    assert [(w.position_m[0], w.speed_mps) for w in thin(path)[1:]] == [(200, 20), (240, 2), (440, 20)]


def test_a_crawl_under_the_autopilots_least_speed_is_made_up_by_a_hold():
    (_, end) = thin(Trajectory.straight([0, 100], [(0, 0), (10, 0)]))
    assert (end.speed_mps, end.hold_s) == (0.2, 50)


def test_rounding_never_asks_for_more_than_the_speed_limit():
    path = Trajectory.straight([0, 10], [(0, 0), (77.78, 0)])
    assert thin(path, fleet={"max_speed_mps": 7.778})[-1].speed_mps == 7.778


@pytest.mark.parametrize("tolerance_m", [1, 30])
@pytest.mark.parametrize("margin_m", [0, 2])
def test_no_leg_cuts_a_corner_that_the_flight_just_clears(margin_m, tolerance_m):
    """The flight is the parabola y = -x²/50, and the zone's tip lies just its margin under the apex."""
    path = Trajectory.smooth([0, 7], (-30, -18), [(10, 12), (10, -16)])
    zone = Zone("tip", ((0, -margin_m), (-8, -60), (8, -60)))
    line = legs(thin(path, tolerance_m, no_fly=(zone,), fleet={"tracking_margin_m": margin_m}))
    keep_out = shapely.Polygon(zone.polygon).buffer(margin_m - 1e-3, quad_segs=256)
    assert not line.intersects(keep_out)
    assert legs(thin(path, tolerance_m)).intersects(keep_out)
    assert len(line.coords) < 25


@pytest.mark.parametrize("seed", range(6))
def test_no_leg_enters_the_margin_of_zones_that_crowd_the_flight(seed):
    path = wandering_path(seed, pieces=60)
    track = shapely.LineString(dense(path))
    corridor = track.buffer(2.1).simplify(0.02)
    sides = shapely.get_parts(track.buffer(40).simplify(1).difference(corridor).intersection(_stripes(track)))
    solid = [side for side in sides if side.area > 1 and not side.interiors]
    zones = [Zone(f"z{n}", tuple(side.exterior.coords)) for n, side in enumerate(solid)]
    line = legs(thin(path, 10, no_fly=zones, fleet={"tracking_margin_m": 2}))
    assert shapely.distance(line, solid).min() >= 2.01  # room for the autopilot's rounding
    assert shapely.distance(legs(thin(path, 10)), solid).min() < 2


def _stripes(track):
    west, south, east, north = track.bounds
    return shapely.MultiPolygon(
        [shapely.box(x, south - 50, x + 29, north + 50) for x in np.arange(west, east, 30)]
    )
