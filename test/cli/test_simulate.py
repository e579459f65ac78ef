import json
from pathlib import Path

import pytest
from mission_runs import small_scenario

from uav_collect import save_plan, solve
from uav_collect.cli.main import main


@pytest.fixture(scope="module")
def plan_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("simulate") / "plan.json"
    save_plan(solve(small_scenario([(30, 0), (-30, 0)], sensor={"data_bits": 20e6}), effort=0), path)
    return str(path)


def test_json_has_the_contracts_keys(plan_path, capsys):
    assert (
        main(["simulate", plan_path, "--json", "--wind", "5", "--rician-k-db", "10", "--loss", "0.05"]) == 0
    )
    record = json.loads(capsys.readouterr().out)
    assert (record["delivered"], record["unserved"]) == ({"s1": 1, "s2": 1}, {})
    assert record["completion_time_s"] >= record["planned_time_s"]
    assert 5 <= record["min_separation_m"] < 13


def test_data_left_behind_exits_with_1_and_is_named(plan_path, capsys, tmp_path):
    assert main(["simulate", plan_path, "--dead", "s2", "--figure", str(tmp_path / "flown.svg")]) == 1
    assert "s2: unserved at 0%: silent" in capsys.readouterr().out
    assert "<svg" in (tmp_path / "flown.svg").read_text()


def test_many_seeds_are_summed_up_at_their_worst(plan_path, capsys):
    words = ["simulate", plan_path, "--seed", "4", "--runs", "3", "--rician-k-db", "0"]
    assert main([*words, "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert [run["seed"] for run in summary["runs"]] == [4, 5, 6]
    assert summary["completion_time_s"] == max(run["completion_time_s"] for run in summary["runs"])
    assert main([*words, "--open-loop"]) == 1
    assert "0 of 3 runs delivered all the data" in capsys.readouterr().out


@pytest.mark.parametrize(
    "words",
    [
        ["--wind", "nan"],
        ["--loss", "5"],
        ["--delay", "-1"],
        ["--seed", "-1"],
        ["--runs", "0"],
        ["--fail", "uav9@3"],
        ["--fail", "uav1@-3"],
        ["--dead", "s9"],
        ["--figure", "flown.txt"],
    ],
)
def test_a_bad_flag_exits_with_2_and_is_named(plan_path, capsys, words):
    assert main(["simulate", plan_path, *words]) == 2
    assert f"{words[0]}: " in capsys.readouterr().err


def test_an_invalid_plan_is_not_flown(plan_path, capsys, tmp_path):
    plan = json.loads(Path(plan_path).read_text())
    (tmp_path / "plan.json").write_text(json.dumps({**plan, "transmissions": []}))
    assert main(["simulate", str(tmp_path / "plan.json")]) == 1
    assert "delivers" in capsys.readouterr().err
