"""The refusal that every method for level flight over flat ground shares."""

from __future__ import annotations

from uav_collect.model.errors import UnsupportedError
from uav_collect.model.scenario import Scenario

_HARMLESS_KEYS = ("origin.elevation_m", "fleet.power.climb_j_per_m")  # they change nothing in level flight


def format_2_limits(scenario: Scenario) -> list[str]:
    return [key for key in scenario.format_2_keys if key not in _HARMLESS_KEYS]


def refuse_format_2(scenario: Scenario, method: str = "") -> None:
    """Raises `UnsupportedError` with the keys of format 2 that the scenario uses."""
    if keys := format_2_limits(scenario):
        raise UnsupportedError(
            f"{method} cannot honour {', '.join(keys)}: it models level flight over open ground, by equal "
            "UAVs, at Shannon's rate; use the joint method".lstrip()
        )
