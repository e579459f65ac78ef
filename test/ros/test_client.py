"""The public client, through the manual's own example."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from builders import scenario_with

import uav_collect.ros
from uav_collect import UavCollectError
from uav_collect.files.scenario.reading import scenario_to_yaml
from uav_collect.ros import running_simulation

MANUAL = Path(__file__).parents[2] / "docs" / "client.md"


def test_every_public_name_exists():
    assert [
        getattr(uav_collect.ros, name).__name__ for name in uav_collect.ros.__all__
    ] == uav_collect.ros.__all__


def test_the_manuals_test_passes_in_a_project_of_its_own(tmp_path):
    examples = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    example = next(code for code in examples if "pytest_plugins" in code)
    assert len(example.splitlines()) <= 10
    (tmp_path / "test_site.py").write_text(example)
    fleet = {"altitude_m": 15, "max_speed_mps": 10, "max_accel_mps2": 3, "tracking_margin_m": 2}
    site = scenario_with([(60, 0), (-60, 10)], 2, fleet=fleet, sensor={"data_bits": 2e7})
    (tmp_path / "site.yaml").write_text(scenario_to_yaml(site))
    done = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True, text=True)
    assert "1 passed" in done.stdout, done.stdout


def test_a_node_that_refuses_a_parameter_ends_the_wait_with_its_cause(tmp_path):
    with (
        pytest.raises(UavCollectError, match="wind: is unknown; did you mean wind_mps"),
        running_simulation(tmp_path, wind=5) as simulation,
    ):
        simulation.wait_until(lambda: False)
