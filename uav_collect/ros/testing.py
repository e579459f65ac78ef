"""A pytest plugin, for `pytest_plugins = ["uav_collect.ros.testing"]`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pytest

from uav_collect.ros.simulation import Simulation, running_simulation


@pytest.fixture
def simulation(tmp_path: Path) -> Iterator[Callable[..., Simulation]]:
    """`simulation(scenario, **parameters)` starts the nodes of sim.launch.py, and returns their client.

    They stop when the test ends, or at the next call.
    """
    with ExitStack() as nodes:

        def start(scenario: str | Path = "", **parameters: Any) -> Simulation:
            nodes.close()
            return nodes.enter_context(running_simulation(tmp_path / "simulation", scenario, **parameters))

        yield start
