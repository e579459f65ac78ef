from dataclasses import replace

import pytest
from output_plans import hovering_plan

from uav_collect.cli.main import main
from uav_collect.files.plan import plan_to_json


def report(plan, folder, name):
    (folder / "plan.json").write_text(plan_to_json(plan))
    return main(["report", str(folder / "plan.json"), "-o", str(folder / name)])


@pytest.mark.parametrize(("name", "head"), [("r.html", b"<!DOCTYPE html>"), ("r.svg", b"<?xml")])
def test_the_suffix_picks_the_kind(tmp_path, name, head):
    assert report(hovering_plan(), tmp_path, name) == 0
    assert (tmp_path / name).read_bytes().startswith(head)


@pytest.mark.parametrize("name", ["r.html", "r.png"])
def test_an_invalid_plan_exits_with_1_and_keeps_the_old_file(tmp_path, capsys, name):
    (tmp_path / name).write_text("old")
    assert report(replace(hovering_plan(), transmissions=()), tmp_path, name) == 1
    assert (tmp_path / name).read_text() == "old"
    assert "east: delivers" in capsys.readouterr().err


def test_a_report_cannot_replace_its_plan(tmp_path, capsys):
    assert report(hovering_plan(), tmp_path, "plan.json") == 2
    assert ".html, .png or .svg" in capsys.readouterr().err
