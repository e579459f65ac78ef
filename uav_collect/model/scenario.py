"""A mission to plan, in local east-north-up metres. Frozen, and valid once constructed."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from uav_collect.model import limits
from uav_collect.model.errors import InputError
from uav_collect.model.link import Radio
from uav_collect.model.power import PowerModel
from uav_collect.model.validation import Fields, Point, identifier, point


@dataclass(frozen=True)
class Origin:
    """Where (0, 0) is, in WGS 84 degrees."""

    lat: float
    lon: float

    def __post_init__(self) -> None:
        fields = Fields(self, "origin.")
        fields.number("lat", -90, 90)
        fields.number("lon", -180, 180)


@dataclass(frozen=True)
class Fleet:
    """What all UAVs share. Each may stray `tracking_margin_m` from its plan and still be safe."""

    altitude_m: float
    max_speed_mps: float
    min_separation_m: float
    max_accel_mps2: float | None = None
    tracking_margin_m: float = 0.0
    battery_j: float | None = None
    battery_reserve: float = 0.0  # the share of each battery that a plan leaves unused
    power: PowerModel = field(default_factory=PowerModel)

    def __post_init__(self) -> None:
        fields = Fields(self, "fleet.")
        fields.number("altitude_m", 1, 1e5)
        fields.number("max_speed_mps", 0.01, 1e6)
        fields.number("min_separation_m", 0, 1e5)
        fields.number("max_accel_mps2", 0.01, 1e6, optional=True)
        fields.number("tracking_margin_m", 0, 1e4)
        fields.number("battery_j", 1e-3, 1e12, optional=True)
        fields.number("battery_reserve", 0, 0.99)

    @property
    def planned_separation_m(self) -> float:
        """What a plan keeps: both UAVs of a pair may stray."""
        return self.min_separation_m + 2 * self.tracking_margin_m


@dataclass(frozen=True)
class Uav:
    id: str
    start: Point
    end: Point
    start_velocity: Point = (0.0, 0.0)  # binds only under an acceleration limit
    battery_j: float | None = None  # overrides the fleet's

    def __post_init__(self) -> None:
        fields = Fields(self, f"uavs[{identifier(self.id, 'uavs.id')}].")
        for name in ("start", "end", "start_velocity"):
            fields.point(name)
        fields.number("battery_j", 1e-3, 1e12, optional=True)


@dataclass(frozen=True)
class Sensor:
    id: str
    position: Point
    data_bits: float
    tx_power_w: float
    energy_j: float | None = None
    height_m: float = 0.0

    def __post_init__(self) -> None:
        fields = Fields(self, f"sensors[{identifier(self.id, 'sensors.id')}].")
        fields.point("position")
        fields.number("data_bits", 1e-3, 1e16)
        fields.number("tx_power_w", 1e-12, 1e6)
        fields.number("energy_j", 1e-15, 1e12, optional=True)
        fields.number("height_m", -1e4, 1e5)

    @property
    def max_airtime_s(self) -> float:
        return math.inf if self.energy_j is None else self.energy_j / self.tx_power_w


@dataclass(frozen=True)
class Zone:
    """A no-fly zone: a simple polygon of either winding."""

    id: str
    polygon: tuple[Point, ...]

    def __post_init__(self) -> None:
        import shapely  # slow to import, and most scenarios have no zones

        name = f"no_fly[{identifier(self.id, 'no_fly.id')}].polygon"
        corners = tuple(point(corner, name) for corner in self.polygon)
        if len(set(corners)) < 3:
            raise InputError("needs three or more different corners", name)
        if not shapely.is_valid(shape := shapely.Polygon(corners)):
            raise InputError(f"crosses itself or has no area ({shapely.is_valid_reason(shape)})", name)
        object.__setattr__(self, "polygon", corners)


@dataclass(frozen=True)
class Scenario:
    """With no sensors it is a plain transit, such as a return to base."""

    radio: Radio
    fleet: Fleet
    uavs: tuple[Uav, ...]
    sensors: tuple[Sensor, ...]
    no_fly: tuple[Zone, ...] = ()
    slot_s: float = 0.5
    name: str = "mission"
    origin: Origin | None = None

    def __post_init__(self) -> None:
        fields = Fields(self, "")
        identifier(self.name, "name")
        fields.number("slot_s", 1e-3, 3600)
        for name in ("uavs", "sensors", "no_fly"):
            fields.store(name, tuple(getattr(self, name)))
            for repeated, count in Counter(item.id for item in getattr(self, name)).most_common(1):
                if count > 1:
                    raise InputError(f"the id {repeated!r} is repeated", name)
        self._check_size()
        for sensor in self.sensors:
            if sensor.height_m > self.fleet.altitude_m - 1:
                raise InputError(
                    f"its height, {sensor.height_m:g} m, must be at least 1 m under "
                    f"fleet.altitude_m, {self.fleet.altitude_m:g} m",
                    f"sensors[{sensor.id}].position",
                )
        for uav in self.uavs:
            if (speed := math.hypot(*uav.start_velocity)) > self.fleet.max_speed_mps * (1 + 1e-9):
                raise InputError(
                    f"{speed:g} m/s is over fleet.max_speed_mps, {self.fleet.max_speed_mps:g}",
                    f"uavs[{uav.id}].start_velocity",
                )

    def _check_size(self) -> None:
        if not self.uavs:
            raise InputError("needs at least one UAV", "uavs")
        for name, count, most, unit in (
            ("uavs", len(self.uavs), limits.MAX_UAVS, "UAVs"),
            ("sensors", len(self.sensors), limits.MAX_SENSORS, "sensors"),
            ("no_fly", sum(len(zone.polygon) for zone in self.no_fly), limits.MAX_ZONE_CORNERS, "corners"),
        ):
            if count > most:
                raise InputError(f"{count} {unit} are more than the limit of {most}", name)
        for name, points in (
            ("sensors", self.sensor_positions_m),
            ("uavs", np.vstack([self.sensor_positions_m, self.starts_m, self.ends_m])),
        ):
            if len(points) and (extent := np.ptp(points, axis=0).max()) > limits.MAX_EXTENT_M:
                raise InputError(
                    f"the site is too wide for one mission: it spans {extent / 1000:.0f} km and the limit "
                    f"is {limits.MAX_EXTENT_M / 1000:.0f} km; check the coordinates, or split it into sites",
                    name,
                )

    @cached_property
    def sensor_positions_m(self) -> np.ndarray:
        """(sensors, 2)"""
        return _frozen([sensor.position for sensor in self.sensors]).reshape(-1, 2)

    @cached_property
    def sensor_drops_m(self) -> np.ndarray:
        """(sensors,) how far each lies under the fleet's altitude."""
        return _frozen([self.fleet.altitude_m - sensor.height_m for sensor in self.sensors])

    @cached_property
    def data_bits(self) -> np.ndarray:
        """(sensors,)"""
        return _frozen([sensor.data_bits for sensor in self.sensors])

    @cached_property
    def tx_powers_w(self) -> np.ndarray:
        """(sensors,)"""
        return _frozen([sensor.tx_power_w for sensor in self.sensors])

    @cached_property
    def max_airtimes_s(self) -> np.ndarray:
        """(sensors,) infinite where energy is not limited."""
        return _frozen([sensor.max_airtime_s for sensor in self.sensors])

    @cached_property
    def starts_m(self) -> np.ndarray:
        """(uavs, 2)"""
        return _frozen([uav.start for uav in self.uavs])

    @cached_property
    def ends_m(self) -> np.ndarray:
        """(uavs, 2)"""
        return _frozen([uav.end for uav in self.uavs])

    @cached_property
    def energy_budgets_j(self) -> np.ndarray:
        """(uavs,) battery less the reserve, infinite where there is no battery limit."""
        batteries = [uav.battery_j or self.fleet.battery_j or math.inf for uav in self.uavs]
        return _frozen(np.array(batteries) * (1 - self.fleet.battery_reserve))

    @cached_property
    def sensor_index(self) -> dict[str, int]:
        return {sensor.id: index for index, sensor in enumerate(self.sensors)}

    @cached_property
    def uav_index(self) -> dict[str, int]:
        return {uav.id: index for index, uav in enumerate(self.uavs)}

    def snr(self, positions_m: np.ndarray, sensors: Any) -> np.ndarray:
        """Mean SNR of the sensors with these indices at `positions_m`, (..., 2); the two broadcast."""
        offset = positions_m - self.sensor_positions_m[sensors]
        squared = offset[..., 0] ** 2 + offset[..., 1] ** 2 + self.sensor_drops_m[sensors] ** 2
        return self.radio.snr(self.tx_powers_w[sensors], squared)


def _frozen(values: Any) -> np.ndarray:
    array = np.array(values, float)
    array.flags.writeable = False
    return array
