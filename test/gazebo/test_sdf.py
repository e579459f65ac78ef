"""Both worlds, against sdformat's parser and against its specification."""

from pathlib import Path
from xml.etree import ElementTree

import pytest
from builders import SCENARIOS

from uav_collect.files.scenario.examples import EXAMPLES
from uav_collect.files.scenario.reading import load_scenario
from uav_collect.ros.gazebo.classic import classic_world
from uav_collect.ros.gazebo.harmonic import harmonic_world
from uav_collect.ros.gazebo.installation import Installation

SCENARIO = load_scenario(SCENARIOS / "zones-18x3.yaml")


def parse_with_sdformat(text):
    installation = Installation.find()
    with installation.scratch() as folder:
        Path(folder, "site.sdf").write_text(text)
        return installation.run(Path(folder), "IGN_IP=127.0.0.1 gz sdf --check site.sdf")


def unspecified(text):
    """The elements that SDF 1.7 does not have where they stand. The parser lets those pass."""
    folder = next(Path(Installation.find().root or "/", "usr/share").glob("sdformat*/1.7"))

    def walk(element, rule):
        included = (
            ElementTree.parse(folder / part.get("filename")).getroot() for part in rule.findall("include")
        )
        rules = {child.get("name"): child for child in (*rule.findall("element"), *included)}
        for child in element:
            if child.tag not in rules:
                yield child.tag
            elif child.tag != "plugin":
                yield from walk(child, rules[child.tag])

    return list(walk(ElementTree.fromstring(text), ElementTree.parse(folder / "root.sdf").getroot()))


@pytest.mark.parametrize("world", [classic_world, harmonic_world])
@pytest.mark.parametrize("scenario", [SCENARIO, load_scenario(EXAMPLES["hills"])], ids=["flat", "hills"])
def test_the_world_is_valid_sdf(world, scenario):
    assert parse_with_sdformat(world(scenario)).strip() == "Check complete"
    assert unspecified(world(scenario)) == []


def test_these_checks_catch_a_missing_attribute_and_a_misspelt_element():
    assert "failed" in parse_with_sdformat(harmonic_world(SCENARIO).replace(' type="revolute"', ""))
    assert set(unspecified(harmonic_world(SCENARIO).replace("mass>", "weight>"))) == {"weight"}
