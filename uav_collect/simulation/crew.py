"""The simulated people at the pads, who change a battery when the mission's status asks for it."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from uav_collect.model.scenario import Scenario
from uav_collect.model.validation import number


class SimulatedCrew:
    """A change takes the scenario's `swap_s`, and `delay_s` more."""

    def __init__(self, scenario: Scenario, swap_battery: Callable[[str], None], delay_s: float = 0.0) -> None:
        self._swap_battery = swap_battery
        self._swap_s = (scenario.fleet.swap_s or 0.0) + number(delay_s, "swap_delay_s", 0, 1e9)
        self._asked_s: dict[str, float] = {}
        self._done: set[str] = set()

    def hear(self, waiting: Iterable[str], now_s: float) -> None:
        """Takes the UAVs that need a swap now."""
        self._asked_s = {uav_id: self._asked_s.get(uav_id, now_s) for uav_id in waiting}
        self._done &= self._asked_s.keys()

    def step(self, now_s: float) -> list[str]:
        """The UAVs whose swap is done and has yet to be confirmed."""
        for uav_id, asked_s in self._asked_s.items():
            if now_s >= asked_s + self._swap_s and uav_id not in self._done:
                self._swap_battery(uav_id)
                self._done.add(uav_id)
        return sorted(self._done)
