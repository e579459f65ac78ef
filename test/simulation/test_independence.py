"""A simulator that shared an estimate or a tuning with what it tests would flatter it."""

import ast
from pathlib import Path

import uav_collect
from uav_collect.simulation import fleet

FOLDER = Path(uav_collect.__file__).parent / "simulation"
WIRING = {"run.py", "open_loop.py"}  # they build the scheduler that is tested


def test_the_simulated_world_takes_only_messages_and_geometry_from_the_ground_station():
    used = {
        node.module
        for path in FOLDER.glob("*.py")
        if path.name not in WIRING
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("uav_collect.mission")
    }
    assert used == {"uav_collect.mission.messages", "uav_collect.mission.separation"}


def test_the_follower_is_not_told_the_simulated_aircrafts_lag():
    calls = [
        node for node in ast.walk(ast.parse(Path(fleet.__file__).read_text())) if isinstance(node, ast.Call)
    ]
    tunings = [call for call in calls if getattr(call.func, "id", "") == "Tuning"]
    assert tunings
    assert all(isinstance(keyword.value, ast.Constant) for call in tunings for keyword in call.keywords)
