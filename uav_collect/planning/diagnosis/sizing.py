"""How large a battery suffices."""

from __future__ import annotations

from uav_collect.model.scenario import Scenario


def battery_cures(scenario: Scenario) -> list[str]:
    return []
