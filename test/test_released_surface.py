"""Whatever a release offered is still offered. fixtures/surface/ lists it; never take a line out."""

import inspect
import re
from dataclasses import fields, is_dataclass
from enum import Enum
from pathlib import Path

import pytest

import uav_collect
from uav_collect.cli.main import COMMANDS, _parser

ROOT = Path(__file__).parents[1]


def released(name):
    return set((ROOT / "test" / "fixtures" / "surface" / f"{name}.txt").read_text().splitlines())


def signature_facts(name, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"{name} needs {[p.name for p in parameters if p.default is p.empty and 'VAR' not in p.kind.name]}"
    for place, parameter in enumerate(parameters):
        where = "by keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"at {place}"
        plain = isinstance(parameter.default, str | int | float | tuple | None)
        yield f"{name} takes {parameter.name} {where}" + f" = {parameter.default!r}" * plain


def python_facts():
    for name in uav_collect.__all__:
        value = getattr(uav_collect, name)
        yield name
        if not inspect.isclass(value):
            yield from signature_facts(name, value)
        elif issubclass(value, Enum):
            yield from (f"{name}.{member.name} = {member.value!r}" for member in value)
        else:
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-1])
            if inspect.isfunction(value.__init__):
                yield from signature_facts(name, value)
            yield from (f"{name}.{field.name}" for field in (fields(value) if is_dataclass(value) else ()))
            for member in (member for member in vars(value) if not member.startswith("_")):
                yield f"{name}.{member}"
                if inspect.isroutine(method := getattr(value, member)) and callable(method):
                    yield from signature_facts(f"{name}.{member}", method)


def command_facts():
    for command in COMMANDS:
        actions = _parser([command])._subparsers._group_actions[0].choices[command]._actions
        yield f"{command} needs {[(a.option_strings or ['argument'])[0] for a in actions if a.required]}"
        for action in actions:
            for flag in action.option_strings:
                yield f"{command} {flag} takes {action.nargs}"
                yield from (f"{command} {flag} {choice}" for choice in action.choices or ())


def interface_facts():
    for path in (path for kind in ("msg", "srv", "action") for path in (ROOT / kind).iterdir()):
        for part, text in enumerate(re.split("^---$", path.read_text(), flags=re.MULTILINE)):
            lines = (" ".join(line.partition("#")[0].split()) for line in text.splitlines())
            yield from (f"{path.name} part {part}: {line}" for line in lines if line)


FACTS = {"python": python_facts, "commands": command_facts, "interfaces": interface_facts}


@pytest.mark.parametrize("name", FACTS)
def test_nothing_released_has_gone(name):
    assert sorted(released(name) - set(FACTS[name]())) == []


def test_released_arrays_keep_their_shapes():
    plan = uav_collect.load_plan(ROOT / "test" / "fixtures" / "format1" / "plan.json")
    scenario, path, times = plan.scenario, plan.trajectories[0], [0, 1, 2, 3, 4]
    for array in (path.positions_m, path.velocities_mps, path.accelerations_mps2):
        assert array.shape == (len(path.times_s), 2)
    assert {array.shape for array in (path.position_at(times), *path.state_at(times))} == {(5, 2)}
    assert plan.positions_at(times).shape == (5, 2, 2)
    assert scenario.starts_m.shape == scenario.ends_m.shape == (2, 2)
    assert scenario.sensor_positions_m.shape == (len(scenario.sensors), 2)
    assert scenario.snr(path.position_at(times), 0).shape == (5,)
