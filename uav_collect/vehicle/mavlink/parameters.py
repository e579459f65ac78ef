"""An autopilot's limits and failsafes, set against what a mission asks. None is ever changed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from uav_collect.vehicle.protocol import tilt_limit_mps2

_USUAL_TILT_DEG = 30.0
_LONGEST_COAST_S = 1.0
_BAROMETER_SHARE = 0.05  # of the height, for a temperature that is 14 °C out
_FLARE_M = 2.0
_SLACK = 1.001  # limits are single-precision numbers

Values = Mapping[str, float]


@dataclass(frozen=True)
class Demands:
    """Heights and distances are from where the aircraft stands, in whole metres so that no text flickers."""

    speed_mps: float
    accel_mps2: float
    climb_mps: float
    descent_mps: float
    height_m: float
    distance_m: float
    site_height_m: float  # these two are what a replan may ask, which can send it to any sensor
    site_distance_m: float
    ground_m: float  # the highest under its route or a sensor
    end_m: float  # the ground where it lands
    margin_m: float  # how far it may stray
    floor_m: float  # the least height that it keeps over the ground
    system_id: int  # ours


class Finding(NamedTuple):
    refuses: bool
    text: str


@dataclass(frozen=True)
class Checks:
    names: tuple[str, ...]
    judge: Callable[[Values, Demands], Iterator[Finding]]
    tilt_deg: Callable[[Values], float]

    def findings(self, values: Values, demands: Demands) -> list[Finding]:
        unread = [name for name in self.names if name not in values]
        unchecked = [Finding(False, f"could not read {', '.join(unread)}: check by hand")] if unread else []
        return [*self.judge(values, demands), *unchecked]


def _at_least(
    values: Values, name: str, needed: float, unit: str, *, refuses: bool, why: str = "the plan needs"
) -> Iterator[Finding]:
    if values.get(name, math.inf) * _SLACK < needed:
        yield Finding(refuses, f"{name} is {values[name]:g} and {why} {math.ceil(needed * 10) / 10:g} {unit}")


def _is_off(values: Values, name: str, outcome: str) -> Iterator[Finding]:
    if values.get(name) == 0:
        yield Finding(False, f"{name} is 0, so {outcome}")


def _coasts(values: Values, name: str, demands: Demands) -> Iterator[Finding]:
    if (seconds := values.get(name, 0)) > _LONGEST_COAST_S:
        coast = f"flies on for {seconds * demands.speed_mps:.0f} m before it brakes"
        yield Finding(False, f"{name} is {seconds:g}, so if the setpoints stop it {coast}: set 0.5")


def _fenced(
    values: Values, name: str, route_m: float, site_m: float, margin_m: float = 0.0
) -> Iterator[Finding]:
    why = "taking over another UAV's sensors may need"
    yield from list(_at_least(values, name, route_m + margin_m, "m", refuses=True)) or _at_least(
        values, name, site_m + margin_m, "m", refuses=False, why=why
    )


def _flares(values: Values, name: str, per_m: float, unit: str, demands: Demands) -> Iterator[Finding]:
    """With no rangefinder, the height at which a landing slows down counts from home."""
    why = "a gentle landing on ground that is higher than home needs"
    yield from _at_least(values, name, per_m * (demands.end_m + _FLARE_M), unit, refuses=False, why=why)


def _tilts(name: str, tilt_deg: float, demands: Demands) -> Iterator[Finding]:
    if (most := tilt_limit_mps2(tilt_deg)) < demands.accel_mps2:
        cause = f"which gives {most:.1f} m/s², and the plan needs {demands.accel_mps2:g}"
        yield Finding(True, f"{name} allows {tilt_deg:g}° of tilt, {cause}")


def _arducopter_tilt(values: Values) -> tuple[float, str]:
    limits = [(values.get("ANGLE_MAX", 100 * _USUAL_TILT_DEG) / 100, "ANGLE_MAX")]
    return min([*limits, (values.get("PSC_ANGLE_MAX") or 90.0, "PSC_ANGLE_MAX")])


def _judge_arducopter(values: Values, demands: Demands) -> Iterator[Finding]:
    tilt_deg, name = _arducopter_tilt(values)
    yield from _tilts(name, tilt_deg, demands)
    if int(options := values.get("GUID_OPTIONS", 0)) & 0b110000:
        yield Finding(
            True, f"GUID_OPTIONS is {options:g}, which turns position control off: clear bits 4 and 5"
        )
    fences = int(values.get("FENCE_TYPE", 0)) if values.get("FENCE_ENABLE") else 0
    margin_m = values.get("FENCE_MARGIN", 0)
    if fences & 1:
        yield from _fenced(values, "FENCE_ALT_MAX", demands.height_m, demands.site_height_m, margin_m)
    if fences & 2:
        yield from _fenced(values, "FENCE_RADIUS", demands.distance_m, demands.site_distance_m, margin_m)
    if fences & 4:
        yield Finding(False, f"FENCE_TYPE is {fences}: check by hand that any stored polygon is this site's")
    # In Guided these bound only how fast an error is closed.
    yield from _at_least(values, "WPNAV_SPEED", 100 * demands.speed_mps, "cm/s", refuses=False)
    yield from _at_least(values, "WPNAV_ACCEL", 100 * demands.accel_mps2, "cm/s²", refuses=False)
    yield from _at_least(values, "WPNAV_SPEED_UP", 100 * demands.climb_mps, "cm/s", refuses=False)
    yield from _at_least(values, "WPNAV_SPEED_DN", 100 * demands.descent_mps, "cm/s", refuses=False)
    why = "a return to launch meets ground at"
    yield from _at_least(values, "RTL_ALT", 100 * demands.ground_m, "cm", refuses=False, why=why)
    yield from _flares(values, "LAND_ALT_LOW", 100, "cm", demands)
    is_guessed = values.get("BARO_GND_TEMP") == 0 and values.get("EK3_SRC1_POSZ") == 1
    if is_guessed and (error_m := _BAROMETER_SHARE * demands.height_m) > demands.margin_m:
        outcome = f"so it guesses the air's temperature, and may fly {error_m:.0f} m low"
        yield Finding(error_m > demands.floor_m / 2, f"BARO_GND_TEMP is 0, {outcome}: set it in °C")
    yield from _coasts(values, "GUID_TIMEOUT", demands)
    yield from _is_off(values, "FS_GCS_ENABLE", "if this link is lost it hovers until its battery fails")
    if values.get("FS_GCS_ENABLE") and values.get("SYSID_MYGCS", demands.system_id) != demands.system_id:
        ours = f"this node is system {demands.system_id}, so its loss sets off no failsafe"
        yield Finding(False, f"SYSID_MYGCS is {values['SYSID_MYGCS']:g} and {ours}")
    yield from _is_off(values, "ARMING_CHECK", "it arms whatever is wrong")
    yield from _is_off(values, "BATT_MONITOR", "the battery is not measured")
    yield from _is_off(values, "BATT_ARM_VOLT", "a battery that is not full may pass for a full one")
    yield from _is_off(values, "BATT_FS_LOW_ACT", "it does nothing about a low battery")


def _px4_tilt_deg(values: Values) -> float:
    return values.get("MPC_TILTMAX_AIR", _USUAL_TILT_DEG)


def _judge_px4(values: Values, demands: Demands) -> Iterator[Finding]:
    yield from _tilts("MPC_TILTMAX_AIR", _px4_tilt_deg(values), demands)
    yield from _at_least(values, "MPC_XY_VEL_MAX", demands.speed_mps, "m/s", refuses=True)
    yield from _at_least(values, "MPC_Z_VEL_MAX_UP", demands.climb_mps, "m/s", refuses=True)
    yield from _at_least(values, "MPC_Z_VEL_MAX_DN", demands.descent_mps, "m/s", refuses=True)
    for name, route_m, site_m in (
        ("GF_MAX_VER_DIST", demands.height_m, demands.site_height_m),
        ("GF_MAX_HOR_DIST", demands.distance_m, demands.site_distance_m),
    ):
        if values.get(name) and values.get("GF_ACTION", 2) > 1:  # 0 is no limit, and action 1 only warns
            yield from _fenced(values, name, route_m, site_m)
    why = "a return to launch meets ground at"
    yield from _at_least(values, "RTL_RETURN_ALT", demands.ground_m, "m", refuses=False, why=why)
    yield from _flares(values, "MPC_LAND_ALT2", 1, "m", demands)
    yield from _coasts(values, "COM_OF_LOSS_T", demands)
    yield from _is_off(values, "COM_LOW_BAT_ACT", "it only warns of a low battery")


ARDUCOPTER_CHECKS = Checks(
    (
        *("ANGLE_MAX", "PSC_ANGLE_MAX", "GUID_OPTIONS", "GUID_TIMEOUT", "RTL_ALT", "ARMING_CHECK"),
        *("WPNAV_SPEED", "WPNAV_ACCEL", "WPNAV_SPEED_UP", "WPNAV_SPEED_DN", "FS_GCS_ENABLE", "SYSID_MYGCS"),
        *("FENCE_ENABLE", "FENCE_TYPE", "FENCE_ALT_MAX", "FENCE_RADIUS", "FENCE_MARGIN"),
        *("BATT_MONITOR", "BATT_CAPACITY", "BATT_FS_LOW_ACT", "BARO_GND_TEMP", "EK3_SRC1_POSZ"),
        *("LAND_ALT_LOW", "BATT_ARM_VOLT"),
    ),
    _judge_arducopter,
    lambda values: _arducopter_tilt(values)[0],
)
PX4_CHECKS = Checks(
    (
        *("MPC_TILTMAX_AIR", "MPC_XY_VEL_MAX", "MPC_Z_VEL_MAX_UP", "MPC_Z_VEL_MAX_DN", "RTL_RETURN_ALT"),
        *("GF_ACTION", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST", "COM_OF_LOSS_T", "COM_LOW_BAT_ACT"),
        "MPC_LAND_ALT2",
    ),
    _judge_px4,
    _px4_tilt_deg,
)
