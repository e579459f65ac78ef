"""A mission to plan, in local east-north-up metres. Frozen, and valid once constructed."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from uav_collect.model import limits
from uav_collect.model.errors import InputError
from uav_collect.model.ground import FLAT, Terrain
from uav_collect.model.link import Radio
from uav_collect.model.power import PowerModel
from uav_collect.model.validation import Fields, Point, identifier, point
from uav_collect.model.vehicle import MOTION_KEYS, NEEDS_BAND, Fleet, Uav, VehicleLimits, check_start


@dataclass(frozen=True)
class Origin:
    """Where (0, 0) is, in WGS 84 degrees."""

    lat: float
    lon: float
    elevation_m: float | None = None  # how far up = 0 is over sea level

    def __post_init__(self) -> None:
        fields = Fields(self, "origin.")
        fields.number("lat", -90, 90)
        fields.number("lon", -180, 180)
        fields.number("elevation_m", -1e4, 1e4, optional=True)


@dataclass(frozen=True)
class Sensor:
    id: str
    position: Point
    data_bits: float
    tx_power_w: float
    energy_j: float | None = None
    height_m: float = 0.0  # over the ground
    elevation_m: float | None = None  # as surveyed, over sea level; it only serves to warn of relief

    def __post_init__(self) -> None:
        fields = Fields(self, f"sensors[{identifier(self.id, 'sensors.id')}].")
        fields.point("position")
        fields.number("data_bits", 1e-3, 1e16)
        fields.number("tx_power_w", 1e-12, 1e6)
        fields.number("energy_j", 1e-15, 1e12, optional=True)
        fields.number("height_m", -1e4, 1e5)
        fields.number("elevation_m", -1e5, 1e5, optional=True)

    @property
    def max_airtime_s(self) -> float:
        return math.inf if self.energy_j is None else self.energy_j / self.tx_power_w


@dataclass(frozen=True)
class Zone:
    """A no-fly zone: a simple polygon of either winding."""

    id: str
    polygon: tuple[Point, ...]

    def __post_init__(self) -> None:
        name = f"no_fly[{identifier(self.id, 'no_fly.id')}].polygon"
        object.__setattr__(self, "polygon", _simple_polygon(self.polygon, name))


def _simple_polygon(polygon: Iterable[Point], name: str) -> tuple[Point, ...]:
    import shapely  # slow to import, and most scenarios have no zones

    corners = tuple(point(corner, name) for corner in polygon)
    if len(set(corners)) < 3:
        raise InputError("needs three or more different corners", name)
    if not shapely.is_valid(shape := shapely.Polygon(corners)):
        raise InputError(f"crosses itself or has no area ({shapely.is_valid_reason(shape)})", name)
    return corners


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
    terrain: Terrain | None = None
    fence: tuple[Point, ...] | None = None  # keep in: a simple polygon of either winding
    no_fly_above_m: float | None = None  # over the ground: the lowest floor of zones that are not in `no_fly`

    def __post_init__(self) -> None:
        fields = Fields(self, "")
        identifier(self.name, "name")
        fields.number("slot_s", 1e-3, 3600)
        for name in ("uavs", "sensors", "no_fly"):
            fields.store(name, tuple(getattr(self, name)))
            for repeated, count in Counter(item.id for item in getattr(self, name)).most_common(1):
                if count > 1:
                    raise InputError(f"the id {repeated!r} is repeated", name)
        if self.fence is not None:
            fields.store("fence", _simple_polygon(self.fence, "fence"))
        self._check_size()
        fields.number("no_fly_above_m", 0, 1e6, optional=True)
        if self.headroom_m < -1e-9:
            raise InputError(
                f"is {self.no_fly_above_m:g} m, and the fleet may fly {-self.headroom_m:g} m higher. "
                "Fly lower, or make the scenario again from its zone files, so that it keeps those in reach",
                "no_fly_above_m",
            )
        if (altitude_m := self.fleet.altitude_m) is not None:
            self._check_level(altitude_m)
        for uav in self.uavs:
            check_start(uav, self.fleet)

    def _check_level(self, altitude_m: float) -> None:
        if self.terrain is not None:
            raise InputError(NEEDS_BAND, "terrain")
        for sensor in self.sensors:
            if sensor.height_m > altitude_m - 1:
                raise InputError(
                    f"its height, {sensor.height_m:g} m, must be at least 1 m under "
                    f"fleet.altitude_m, {altitude_m:g} m",
                    f"sensors[{sensor.id}].position",
                )

    def _check_size(self) -> None:
        if not self.uavs:
            raise InputError("needs at least one UAV", "uavs")
        for name, count, most, unit in (
            ("uavs", len(self.uavs), limits.MAX_UAVS, "UAVs"),
            ("sensors", len(self.sensors), limits.MAX_SENSORS, "sensors"),
            ("no_fly", sum(len(zone.polygon) for zone in self.no_fly), limits.MAX_ZONE_CORNERS, "corners"),
            ("fence", len(self.fence or ()), limits.MAX_ZONE_CORNERS, "corners"),
        ):
            if count > most:
                raise InputError(f"{count} {unit} are more than the limit of {most}", name)
        for name, points in (
            ("sensors", self.sensor_positions_m),
            ("uavs", np.vstack([self.sensor_positions_m, self.starts_m, self.ends_m])),
        ):
            if len(points) and (extent := np.ptp(points, axis=0).max()) > limits.MAX_EXTENT_M:
                span_km = math.ceil(extent / 100) / 10  # rounded up, so that it never reads as the limit
                raise InputError(
                    f"the site is too wide for one mission: it spans {span_km:g} km and the limit "
                    f"is {limits.MAX_EXTENT_M / 1000:.0f} km; check the coordinates, or split it into sites",
                    name,
                )

    @cached_property
    def format_2_keys(self) -> tuple[str, ...]:
        """The keys in use that format 1 lacks. The height band goes by `fleet.min_height_m`."""
        own = {
            key: any(getattr(uav, key) is not None for uav in self.uavs) for key in (*MOTION_KEYS, "power")
        }
        used = {
            "origin.elevation_m": self.origin and self.origin.elevation_m is not None,
            "terrain": self.terrain,
            "fence": self.fence,
            "radio.rate_curve": self.radio.rate_curve,
            "radio.min_elevation_deg": self.radio.min_elevation_deg is not None,
            "fleet.min_height_m": not self.fleet.is_level,
            "fleet.swap_s": self.fleet.swap_s is not None,
            "fleet.power.climb_j_per_m": self.fleet.power.climb_j_per_m != PowerModel.climb_j_per_m,
            "uavs.start_used_j": any(uav.start_used_j for uav in self.uavs),
            **{f"uavs.{key}": is_set for key, is_set in own.items()},
        }
        return tuple(key for key, is_used in used.items() if is_used)

    @property
    def headroom_m(self) -> float:
        """From the top of all flight, with the tracking margin, up to `no_fly_above_m`."""
        limit_m = math.inf if self.no_fly_above_m is None else self.no_fly_above_m
        return limit_m - self.fleet.ceiling_m - self.fleet.tracking_margin_m

    @property
    def ground(self) -> Terrain:
        """The terrain, or flat ground at up = 0."""
        return self.terrain or FLAT

    @cached_property
    def vehicles(self) -> tuple[VehicleLimits, ...]:
        """The limits of each UAV."""
        return tuple(VehicleLimits.of(uav, self.fleet) for uav in self.uavs)

    @cached_property
    def sensor_enu_m(self) -> np.ndarray:
        """(sensors, 3)"""
        return self._over_ground(self.sensor_positions_m, [sensor.height_m for sensor in self.sensors])

    @cached_property
    def start_enu_m(self) -> np.ndarray:
        """(uavs, 3) where each flight begins: at the altitude, or on or over the ground."""
        heights_m = [self.fleet.altitude_m or uav.start_height_m for uav in self.uavs]
        return self._over_ground(self.starts_m, heights_m)

    @cached_property
    def end_enu_m(self) -> np.ndarray:
        """(uavs, 3) where each flight ends: at the altitude, or on the ground."""
        return self._over_ground(self.ends_m, self.fleet.altitude_m or 0.0)

    def _over_ground(self, points_m: np.ndarray, heights_m: list[float] | float) -> np.ndarray:
        return _frozen(np.c_[points_m, self.ground.under(points_m) + heights_m])

    @cached_property
    def sensor_positions_m(self) -> np.ndarray:
        """(sensors, 2)"""
        return _frozen([sensor.position for sensor in self.sensors]).reshape(-1, 2)

    @cached_property
    def sensor_drops_m(self) -> np.ndarray:
        """(sensors,) how far each lies under the altitude of a level fleet."""
        return _frozen([self.fleet.level_altitude_m - sensor.height_m for sensor in self.sensors])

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
        return _frozen([vehicle.energy_budget_j for vehicle in self.vehicles])

    @cached_property
    def sensor_index(self) -> dict[str, int]:
        return {sensor.id: index for index, sensor in enumerate(self.sensors)}

    @cached_property
    def uav_index(self) -> dict[str, int]:
        return {uav.id: index for index, uav in enumerate(self.uavs)}

    def snr(self, positions_m: np.ndarray, sensors: Any) -> np.ndarray:
        """Mean SNR of the sensors with these indices at `positions_m`; the two broadcast.

        The positions are (..., 3), or (..., 2) at the altitude of a level fleet.
        """
        places = self.sensor_enu_m[sensors]
        up_m = positions_m[..., 2] if positions_m.shape[-1] == 3 else self.fleet.level_altitude_m
        east, north = (positions_m[..., axis] - places[..., axis] for axis in (0, 1))
        squared = east**2 + north**2 + (up_m - places[..., 2]) ** 2
        return self.radio.snr(self.tx_powers_w[sensors], squared)


def _frozen(values: Any) -> np.ndarray:
    array = np.array(values, float)
    array.flags.writeable = False
    return array
