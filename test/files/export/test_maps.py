"""GeoJSON and KML, read back by GDAL."""

import html

import geojson
import numpy as np
import pytest
import shapely
from defusedxml import ElementTree
from output_plans import MARKUP, ORIGIN, hilly_plan, hovering_plan, to_local, transit_plan, wandering_path
from pyogrio import list_layers
from pyogrio.raw import read

from uav_collect import Origin, Trajectory
from uav_collect.files.export.folder import export_plan

both_formats = pytest.mark.parametrize("kind", ["geojson", "kml"])


def shapes(plan, kind, folder, origin=ORIGIN):
    """(name, geometry type) to the shape in local metres."""
    export_plan(plan, kind, folder)
    found, path = {}, folder / f"plan.{kind}"
    for layer, _ in list_layers(path):
        meta, _, geometries, columns = read(path, layer=layer)
        names = columns[[field.lower() for field in meta["fields"]].index("name")]
        for name, shape in zip(names, shapely.from_wkb(geometries), strict=True):
            local = shapely.transform(shape, lambda xy: np.array([to_local(y, x, origin) for x, y in xy]))
            found[name, shape.geom_type] = local
    return found


@both_formats
def test_paths_pads_sensors_and_zones_are_where_the_plan_has_them(tmp_path, kind):
    found = shapes(hovering_plan(), kind, tmp_path)
    expected = {
        "a": [shapely.LineString([(10, 0), (210, 0)]), shapely.Point(10, 0)],
        "b": [shapely.LineString([(0, 10), (0, 210)]), shapely.Point(0, 10)],
        "east": [shapely.Point(210, 0)],
        "north": [shapely.Point(0, 210)],
        "mast": [shapely.box(80, 80, 140, 140)],
    }
    for name, parts in expected.items():
        for shape in parts:
            assert found.pop((name, shape.geom_type)).hausdorff_distance(shape) < 1e-3
    assert not found


@both_formats
def test_ids_come_back_as_they_were(tmp_path, kind):
    plan = hovering_plan(("]]>$[name]", "Ünï 北"), (MARKUP, "07"), zone_id="a&b", name=MARKUP)
    assert {name for name, _ in shapes(plan, kind, tmp_path)} == {"]]>$[name]", "Ünï 北", MARKUP, "07", "a&b"}


@both_formats
def test_curves_are_drawn_true(tmp_path, kind):
    path = wandering_path(0, pieces=30)
    line = shapes(transit_plan(path), kind, tmp_path)["uav1", "LineString"]
    assert shapely.distance(shapely.points(path.position_at(np.linspace(0, 30, 999))), line).max() < 0.021


def test_geojson_keeps_to_its_standard(tmp_path):
    export_plan(hovering_plan(), "geojson", tmp_path)
    collection = geojson.loads((tmp_path / "plan.geojson").read_text())
    assert collection.is_valid
    by_name = {(f.properties["kind"], f.properties["name"]): f for f in collection.features}
    assert shapely.geometry.shape(by_name["no_fly", "mast"].geometry).exterior.is_ccw
    assert by_name["path", "a"].properties["distance_m"] == 400
    north = by_name["sensor", "north"].properties
    assert (north["collector"], north["start_s"]) == ("b", 20)


def test_a_path_over_the_date_line_does_not_go_round_the_globe(tmp_path):
    export_plan(hovering_plan(origin=Origin(-16.8, 179.999)), "geojson", tmp_path)
    for feature in geojson.loads((tmp_path / "plan.geojson").read_text()).features:
        west, _, east, _ = shapely.geometry.shape(feature.geometry).bounds
        assert east - west < 0.01


def test_a_long_leg_far_north_is_not_bent_by_the_map(tmp_path):
    origin = Origin(68.7, -49.5)
    export_plan(
        transit_plan(Trajectory.straight([0, 1000], [(0, 0), (20_000, 0)]), origin=origin),
        "geojson",
        tmp_path,
    )
    path = shapely.geometry.shape(geojson.loads((tmp_path / "plan.geojson").read_text()).features[0].geometry)
    points = shapely.line_interpolate_point(path, np.linspace(0, 1, 57), normalized=True)
    assert max(abs(to_local(point.y, point.x, origin)[1]) for point in points) < 0.15


def test_kml_balloons_show_ids_as_text_and_paths_are_aloft(tmp_path):
    export_plan(hovering_plan(sensor_ids=(MARKUP, "$[name]")), "kml", tmp_path)
    root = ElementTree.parse(tmp_path / "plan.kml")
    balloons = "\n".join(element.text for element in root.iterfind(".//{*}description"))
    assert "<img" not in balloons
    assert "$[" not in balloons
    assert MARKUP in html.unescape(balloons)
    assert {element.text for element in root.iterfind(".//{*}BalloonStyle/{*}text")} == {"$[description]"}
    path = root.find(".//{*}LineString")
    assert path.findtext("{*}altitudeMode") == "relativeToGround"
    assert {point.split(",")[2] for point in path.findtext("{*}coordinates").split()} == {"100"}


@both_formats
def test_each_sortie_is_a_line_at_its_height_over_the_sea_inside_the_fence(tmp_path, kind):
    plan = hilly_plan()
    fence = shapes(plan, kind, tmp_path)["fence", "LineString"]
    assert fence.hausdorff_distance(shapely.LinearRing(plan.scenario.fence)) < 1e-3
    found = shapely.from_wkb(read(tmp_path / f"plan.{kind}", layer="Paths" if kind == "kml" else None)[2])
    ups = [shapely.get_coordinates(line, include_z=True)[:, 2] for line in found if line.has_z]
    assert [(up[0], up.max(), up[-1]) for up in ups] == [(700, 770, 700)] * 2


def test_with_no_elevation_at_the_origin_heights_are_over_the_ground(tmp_path):
    export_plan(hilly_plan(origin=ORIGIN), ["geojson", "kml"], tmp_path)
    features = geojson.loads((tmp_path / "plan.geojson").read_text()).features
    path = next(feature for feature in features if feature.properties["kind"] == "path")
    assert np.shape(path.geometry.coordinates) == (len(path.properties["heights_m"]), 2)
    assert max(path.properties["heights_m"]) == 50
    assert "absolute" not in (tmp_path / "plan.kml").read_text()
