"""Reading a refusal, and trying its cures."""

import re
from dataclasses import replace

import pytest

from uav_collect.model.check import check_plan
from uav_collect.model.errors import InfeasibleError
from uav_collect.planning.diagnosis import require_feasible
from uav_collect.planning.fallback import simple_plan


def refusal(scenario):
    with pytest.raises(InfeasibleError) as caught:
        require_feasible(scenario)
    return str(caught.value)


def figure(text, after):
    return float(re.search(rf"{re.escape(after)} (-?\d+(?:\.\d+)?(?:e[+-]\d+)?)", text, re.IGNORECASE)[1])


def assert_flyable(scenario):
    require_feasible(scenario)
    assert check_plan(simple_plan(scenario)) == []


def changed(scenario, part, **values):
    if part == "sensors":
        return replace(scenario, sensors=[replace(sensor, **values) for sensor in scenario.sensors])
    return replace(scenario, **{part: replace(getattr(scenario, part), **values)})
