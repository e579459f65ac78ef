"""Read back by MAVSDK (.plan) and pymavlink (WPL)."""

import json

import numpy as np
import pytest
import shapely
from builders import scenario_with
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw import MissionRaw
from output_plans import ORIGIN, hovering_plan, to_local, transit_plan, wandering_path
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mav

from uav_collect import InputError, Plan, Trajectory, Transmission, Uav, Zone
from uav_collect.files.export.folder import export_plan
from uav_collect.files.export.options import ExportOptions

TAKEOFF, WAYPOINT = mav.MAV_CMD_NAV_TAKEOFF, mav.MAV_CMD_NAV_WAYPOINT
SPEED, LAND = mav.MAV_CMD_DO_CHANGE_SPEED, mav.MAV_CMD_NAV_LAND


@pytest.fixture(scope="module")
def read_qgc():
    """MAVSDK's importer wants to have heard an autopilot. It is handed one heartbeat, with no socket."""
    with Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)) as sdk:
        sdk.add_any_connection("raw://")
        sdk.subscribe_raw_bytes_to_be_sent(lambda _: None)
        heartbeat = mav.MAVLink_heartbeat_message(mav.MAV_TYPE_QUADROTOR, mav.MAV_AUTOPILOT_PX4, 0, 0, 0, 3)
        sdk.pass_received_raw_bytes(bytes(heartbeat.pack(mav.MAVLink(None, 1, 1))))
        importer = MissionRaw(sdk.first_autopilot(30))
        yield lambda path: importer.import_qgroundcontrol_mission(str(path))


def read_wpl(path):
    loader = mavwp.MAVWPLoader()
    return [loader.wp(index) for index in range(loader.load(str(path)))]


def assert_is_the_second_hovering_flight(items, degrees):
    assert [item.command for item in items] == [TAKEOFF, WAYPOINT, SPEED, WAYPOINT, SPEED, WAYPOINT, LAND]
    placed = [item for item in items if item.command != SPEED]
    points = [to_local(item.x * degrees, item.y * degrees) for item in placed]
    assert np.allclose(points, [(0, 10), (0, 10), (0, 210), (0, 10), (0, 10)], atol=0.02)
    assert [item.z for item in placed] == [105, 105, 105, 105, 0]
    assert [item.param1 for item in placed] == [0, 0, 10, 0, 0]
    assert {item.frame for item in placed} == {mav.MAV_FRAME_GLOBAL_RELATIVE_ALT}
    assert [(item.param1, item.param2) for item in items if item.command == SPEED] == [(1, 10), (1, 20)]
    assert all(item.autocontinue for item in items)


def test_mavsdk_reads_the_mission(tmp_path, read_qgc):
    export_plan(hovering_plan(), "qgc", tmp_path)
    items = read_qgc(tmp_path / "b.plan").mission_items
    assert_is_the_second_hovering_flight(items, 1e-7)
    assert all(np.isnan(item.param4) for item in items if item.command == WAYPOINT)


def test_pymavlink_reads_the_mission(tmp_path):
    export_plan(hovering_plan(), "wpl", tmp_path)
    home, *items = read_wpl(tmp_path / "b.waypoints")
    assert np.allclose(to_local(home.x, home.y), (0, 10), atol=1e-3)
    assert_is_the_second_hovering_flight(items, 1)


@pytest.mark.parametrize("winding", [1, -1])
def test_zones_become_clockwise_exclusion_fences(tmp_path, read_qgc, winding):
    corners = ((80, 80), (140, 80), (140, 140), (110, 100), (80, 140))
    closed = Zone("notch", (*corners, corners[0])[::winding])
    export_plan(hovering_plan(no_fly=(closed,)), "qgc", tmp_path)
    fence = read_qgc(tmp_path / "a.plan").geofence_items
    assert [item.command for item in fence] == [mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION] * 5
    ring = shapely.LinearRing([to_local(item.x / 1e7, item.y / 1e7) for item in fence])
    assert not ring.is_ccw
    assert ring.hausdorff_distance(shapely.LinearRing(corners)) < 0.02


def test_the_plan_file_has_the_versions_and_parts_that_qgroundcontrol_demands(tmp_path):
    export_plan(hovering_plan(), "qgc", tmp_path)
    document = json.loads((tmp_path / "a.plan").read_text())
    assert (document["fileType"], document["version"], document["mission"]["version"]) == ("Plan", 1, 2)
    assert (document["geoFence"]["version"], document["geoFence"]["polygons"][0]["version"]) == (2, 1)
    assert document["rallyPoints"] == {"version": 2, "points": []}
    assert [item["doJumpId"] for item in document["mission"]["items"]] == list(range(1, 7))


@pytest.mark.parametrize(
    ("fleet", "step_m", "second_m"),
    [
        ({"min_separation_m": 0}, None, 105),
        ({"min_separation_m": 8, "tracking_margin_m": 2}, None, 112),
        ({}, 30, 130),
    ],
)
def test_altitudes_are_staggered_by_the_planned_separation(tmp_path, fleet, step_m, second_m):
    export_plan(hovering_plan(fleet=fleet), "wpl", tmp_path, ExportOptions(altitude_step_m=step_m))
    assert [read_wpl(tmp_path / f"{uav}.waypoints")[1].z for uav in "ab"] == [100, second_m]


def test_the_warnings_say_what_is_lost(tmp_path):
    warnings = "\n".join(export_plan(hovering_plan(), "wpl", tmp_path).warnings)
    for words in ("schedule", "separation", "from 100 to 105 m", "0.4 dB", "up to 20 m/s", "no geofence"):
        assert words in warnings
    for words in ("one at a time", "ceiling", "cut corners", "item limit"):
        assert words not in warnings


@pytest.mark.parametrize(
    ("changes", "step_m", "words"),
    [
        ({}, 2, "one at a time"),
        ({}, 0, "one at a time"),
        ({}, 25, "ceiling"),
        ({"no_fly": [Zone("near", ((50, 1), (60, 1), (55, 20)))]}, None, "(near)"),
        (
            {"no_fly": [Zone("round", shapely.Point(99, 99).buffer(9, 20).exterior.coords)]},
            None,
            "80 corners",
        ),
    ],
)
def test_each_hazard_has_its_warning(tmp_path, changes, step_m, words):
    export = export_plan(hovering_plan(**changes), "qgc", tmp_path, ExportOptions(altitude_step_m=step_m))
    assert words in "\n".join(export.warnings)


def test_only_a_tight_battery_gets_a_warning(tmp_path):
    used_j = max(hovering_plan().energies_j)
    tight, roomy = (
        "\n".join(export_plan(hovering_plan(fleet={"battery_j": used_j / share}), "wpl", tmp_path).warnings)
        for share in (0.9, 0.5)
    )
    assert "90% of its battery" in tight and "battery" not in roomy


def test_a_long_flight_is_thinned_further_to_fit_and_says_so(tmp_path):
    plan = transit_plan(wandering_path(1, pieces=800))
    export_plan(plan, "wpl", tmp_path, ExportOptions(max_items=5000))
    assert len(read_wpl(tmp_path / "uav1.waypoints")) > 500
    export = export_plan(plan, "wpl", tmp_path)
    assert 300 < len(read_wpl(tmp_path / "uav1.waypoints")) < 500
    assert any("to fit the item limit" in warning for warning in export.warnings)


def test_a_tolerance_that_was_asked_for_is_never_loosened(tmp_path):
    plan = transit_plan(wandering_path(1))
    with pytest.raises(InputError, match=r"uavs\[uav1\]: needs \d+ mission items.* m would fit"):
        export_plan(plan, "qgc", tmp_path, ExportOptions(tolerance_m=0.1, max_items=80))
    with pytest.raises(InputError, match="does not fit at 10 m"):
        export_plan(plan, "qgc", tmp_path, ExportOptions(max_items=8))
    assert not list(tmp_path.iterdir())


def test_a_uav_with_nothing_to_do_holds_over_its_pad(tmp_path, read_qgc):
    export_plan(transit_plan(Trajectory.straight([0, 70_000], [(5, 5), (5, 5)])), "qgc", tmp_path)
    items = read_qgc(tmp_path / "uav1.plan").mission_items
    assert [(item.command, item.param1) for item in items[1:-1]] == [(WAYPOINT, 65_535), (WAYPOINT, 4_465)]


def test_a_uav_that_still_listens_after_its_last_waypoint_holds_before_it_lands(tmp_path):
    scenario = scenario_with([(100, 0)], [Uav("u", (0, 0), (100, 0))], origin=ORIGIN)
    path = Trajectory.straight([0, 10], [(0, 0), (100, 0)])
    export_plan(Plan(scenario, 30, [path], [Transmission("s1", "u", 12, 18)]), "wpl", tmp_path)
    *_, last, landing = read_wpl(tmp_path / "u.waypoints")
    assert (last.command, last.param1, landing.command) == (WAYPOINT, 8, LAND)


def test_a_uav_lands_at_its_end_and_not_at_its_start(tmp_path):
    export_plan(transit_plan(Trajectory.straight([0, 50], [(0, 0), (-300, 400)])), "wpl", tmp_path)
    landing = read_wpl(tmp_path / "uav1.waypoints")[-1]
    assert landing.command == LAND
    assert np.allclose(to_local(landing.x, landing.y), (-300, 400), atol=1e-3)
