import re
from dataclasses import replace
from itertools import product

import pytest
from output_plans import hovering_plan, transit_plan

from uav_collect import InputError, Trajectory
from uav_collect.files.export.folder import export_plan
from uav_collect.files.export.formats import FORMATS
from uav_collect.files.export.names import file_stems
from uav_collect.files.plan import InvalidPlanError


def test_plain_ids_name_their_files():
    assert file_stems(["uav1", "Drone 2", "Süd", "../../x", "-rf", "北"]) == [
        "uav1",
        "Drone_2",
        "Sud",
        "x",
        "rf",
        "uav",
    ]


def test_ids_that_look_alike_or_name_a_device_are_numbered():
    assert file_stems(["a/b", "A b", "a_b~1", "NUL"]) == ["a_b~1", "A_b~2", "a_b_1", "NUL~4"]


def test_file_names_are_plain_and_never_collide():
    ids = ["".join(letters) for letters in product(["", *r"aA12_-~./\ é北", "x" * 70], repeat=3)]
    stems = file_stems(ids)
    assert len({stem.lower() for stem in stems}) == len(ids)
    assert all(re.fullmatch(r"[A-Za-z0-9][\w~-]{0,70}", stem, re.ASCII) for stem in stems)


def test_every_format_shares_one_new_folder_and_stays_inside_it(tmp_path):
    export = export_plan(hovering_plan(("../plan", "plan/")), list(FORMATS), tmp_path / "new" / "out")
    written = sorted(path for path in tmp_path.rglob("*") if path.is_file())
    assert written == sorted(tmp_path / "new" / "out" / file.name for file in export.files)
    assert len(written) == 11
    assert len(set(export.warnings)) == len(export.warnings)


@pytest.mark.parametrize("name", FORMATS)
def test_an_invalid_plan_is_refused(tmp_path, name):
    with pytest.raises(InvalidPlanError, match="delivers"):
        export_plan(replace(hovering_plan(), transmissions=()), name, tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["qgc", "wpl", "geojson", "kml"])
def test_a_geographic_format_needs_an_origin_and_nothing_is_written_without(tmp_path, name):
    with pytest.raises(InputError, match=r"scenario\.origin: .*--origin LAT LON"):
        export_plan(hovering_plan(origin=None), ["schedule", name], tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_grid_coordinates_are_not_taken_for_metres_from_the_origin(tmp_path):
    plan = transit_plan(Trajectory.straight([0, 10], [(660e3, 5130e3), (660e3, 5130.1e3)]))
    with pytest.raises(InputError, match="UTM"):
        export_plan(plan, "qgc", tmp_path)


def test_one_file_that_cannot_be_written_keeps_the_others_as_they_were(tmp_path):
    (tmp_path / "a.plan").write_text("old")
    (tmp_path / "b.plan").mkdir()
    with pytest.raises(InputError, match=r"b\.plan"):
        export_plan(hovering_plan(), "qgc", tmp_path)
    assert (tmp_path / "a.plan").read_text() == "old"


def test_flights_left_from_another_plan_are_pointed_out(tmp_path):
    export_plan(hovering_plan(("a", "old")), "qgc", tmp_path)
    assert "also holds old.plan" in export_plan(hovering_plan(), "qgc", tmp_path).warnings[-1]


def test_an_unknown_format_lists_the_known_ones(tmp_path):
    with pytest.raises(InputError, match="qgc, wpl"):
        export_plan(hovering_plan(), "gpx", tmp_path)


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_says_that_a_level_plan_assumes_flat_ground_and_repeats_its_cautions(tmp_path, name):
    plan = hovering_plan()
    assert "assumes flat ground" in export_plan(plan, name, tmp_path).warnings[0]
    sensors = [
        replace(each, elevation_m=up_m) for each, up_m in zip(plan.scenario.sensors, (700, 900), strict=True)
    ]
    hilly = replace(plan, scenario=replace(plan.scenario, sensors=sensors))
    assert "200 m of relief" in export_plan(hilly, name, tmp_path).warnings[0]
