"""Scenarios from any input, and back to YAML."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import yaml

from uav_collect.files.documents import parse_yaml
from uav_collect.files.explicit import scenario_from_dict, scenario_to_dict
from uav_collect.files.pads import with_uav_count
from uav_collect.files.source import decode, read_bytes, reading
from uav_collect.model.scenario import Scenario

EXAMPLES = Path(__file__).parents[1] / "examples"


def default_scenario_path() -> Path:
    return EXAMPLES / "orchard.yaml"


def default_scenario() -> Scenario:
    return load_scenario(default_scenario_path())


def load_scenario(path: str | Path, *, uavs: int | None = None, **later: Any) -> Scenario:
    with reading(path):
        scenario = parse_scenario(decode(read_bytes(path)))
        return scenario if uavs is None else with_uav_count(scenario, uavs)


def parse_scenario(text: str) -> Scenario:
    return scenario_from_dict(parse_yaml(text))


def scenario_to_yaml(scenario: Scenario) -> str:
    return yaml.safe_dump(scenario_to_dict(scenario), sort_keys=False, default_flow_style=None)
