"""Aircraft and radios in the terms of their data sheets, resolved to the model's."""

from __future__ import annotations

import math
from typing import Any

from uav_collect.files.documents import as_mapping, as_text, join, member, require_known_keys, suggestion
from uav_collect.files.quantities import quantity
from uav_collect.files.scenario.catalogue import AIRCRAFT, RADIOS, STOCK_MOTION, USUAL_BAND, USUAL_MARGINS
from uav_collect.files.scenario.explicit import FLEET_KEYS, RADIO_KEYS, UAV_KEYS, entries
from uav_collect.model.errors import InputError
from uav_collect.model.limits import MAX_RATE_POINTS, MAX_UAVS
from uav_collect.model.power import PowerModel
from uav_collect.model.validation import number

AIRCRAFT_TERMS = ("aircraft", "endurance_s")
_RADIO_TERMS = (
    "model",
    "frequency_hz",
    "tx_power_w",
    "sensor_gain_db",
    "uav_gain_db",
    "noise_figure_db",
    "sensitivity",
)
_VERTICAL = ("max_climb_mps", "max_descent_mps")

# Shares of the power in hover, fitted to a Matrice 100's flight logs: it cruises on 0.95 of that.
_INDUCED_SHARE = 0.18
_DRAG_SHARE_PER_MPS3 = 5e-5
_CLIMB_SHARE_PER_MPS = 1 / 24

_LIGHT_MPS = 299_792_458
_THERMAL_NOISE_DBM_PER_HZ = -174
_USUAL_NOISE_FIGURE_DB = 6


def in_model_terms(document: dict[str, Any], has_terrain_file: bool) -> dict[str, Any]:
    """`document` with an explicit radio, fleet and UAVs."""
    document = dict(document)
    if document.get("radio") is not None:
        document["radio"], power = _radio(with_name_as_key(document["radio"], "model", "radio"))
        usual = as_mapping(document.get("sensor_defaults") or {}, "sensor_defaults")
        if power is not None and usual.get("tx_power_w") is None:
            document["sensor_defaults"] = usual | {"tx_power_w": power}
    if document.get("fleet") is None:
        return document
    fleet = with_name_as_key(document["fleet"], "aircraft", "fleet")
    require_known_keys(fleet, (*FLEET_KEYS, *AIRCRAFT_TERMS), "fleet")
    listed = entries(document["uavs"], "uavs", MAX_UAVS) if isinstance(document.get("uavs"), list) else []
    is_level = "altitude_m" in fleet
    is_named = "aircraft" in fleet or any(uav.get("aircraft") is not None for uav, _ in listed)
    fleet = _aircraft(fleet, "fleet", None, is_level)
    if is_named:
        fleet = USUAL_MARGINS | fleet
    if not is_level and (is_named or has_terrain_file):
        fleet = USUAL_BAND | fleet
    for uav, field in listed:
        require_known_keys(uav, (*UAV_KEYS, *AIRCRAFT_TERMS), field)
    if listed:
        document["uavs"] = [
            _aircraft(_given(uav), at, fleet.get("battery_j"), is_level) for uav, at in listed
        ]
    return document | {"fleet": fleet}


def with_name_as_key(value: Any, key: str, field: str) -> dict[str, Any]:
    """`fleet: x500` is short for `fleet: {aircraft: x500}`."""
    return {key: value} if isinstance(value, str) else _given(as_mapping(value, field))


def _given(mapping: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if value is not None}


def named(name: Any, known: dict[str, dict[str, Any]], field: str) -> dict[str, Any]:
    if (text := as_text(name, field).strip().lower().replace(" ", "-")) not in known:
        raise InputError(f"there is none called {name!r:.60}; {suggestion(text, known)}", field)
    return known[text]


def _number(part: dict[str, Any], key: str, field: str, low: float, high: float) -> float:
    return number(quantity(member(part, key, field), key, join(field, key)), join(field, key), low, high)


def _aircraft(own: dict[str, Any], field: str, fleet_battery: Any, is_level: bool) -> dict[str, Any]:
    """The fleet, or one UAV. What it says itself outranks the aircraft that it names."""
    maker = STOCK_MOTION | named(own["aircraft"], AIRCRAFT, f"{field}.aircraft") if "aircraft" in own else {}
    part = {key: value for key, value in maker.items() if not (is_level and key in _VERTICAL)} | own
    if "endurance_s" in part:
        power = as_mapping(own.get("power", {}), f"{field}.power")
        if "endurance_s" in own and power.keys() & {"blade_power_w", "induced_power_w"}:
            raise InputError(
                "sets the power in hover, and so does power; give one of them", f"{field}.endurance_s"
            )
        # Another battery in a named aircraft lasts longer, and does not change what the aircraft draws.
        flown = {"battery_j": fleet_battery} | part if "endurance_s" in own else maker
        if flown["battery_j"] is None:
            raise InputError("needs battery_j, the battery that lasts so long", f"{field}.endurance_s")
        hover_w = _number(flown, "battery_j", field, 1e-3, 1e12) / _number(
            flown, "endurance_s", field, 1e-3, 1e6
        )
        if not 1 <= hover_w <= 1e5:
            raise InputError(
                f"means {hover_w:.3g} W in hover; write the units, as in battery_j: 74 Wh and "
                "endurance_s: 18 min",
                f"{field}.endurance_s",
            )
        part["power"] = _power(hover_w, is_level) | power
    return {key: value for key, value in part.items() if key not in AIRCRAFT_TERMS}


def _power(hover_w: float, is_level: bool) -> dict[str, float]:
    usual = PowerModel()
    power = {
        "blade_power_w": (1 - _INDUCED_SHARE) * hover_w,
        "induced_power_w": _INDUCED_SHARE * hover_w,
        "fuselage_drag_ratio": usual.fuselage_drag_ratio * _DRAG_SHARE_PER_MPS3 * hover_w / usual.drag_factor,
    }
    if not is_level:
        power["climb_j_per_m"] = _CLIMB_SHARE_PER_MPS * hover_w
    return {key: float(f"{value:.5g}") for key, value in power.items()}


def _radio(own: dict[str, Any]) -> tuple[dict[str, Any], float | None]:
    """The explicit radio, and the sensors' power if it gives that."""
    require_known_keys(own, (*RADIO_KEYS, *_RADIO_TERMS), "radio")
    radio = named(own["model"], RADIOS, "radio.model") | own if "model" in own else dict(own)
    for key, terms in (
        ("gain_at_1m_db", {"frequency_hz", "sensor_gain_db", "uav_gain_db"}),
        ("noise_dbm", {"noise_figure_db"}),
        ("rate_curve", {"sensitivity"}),
    ):
        if key in own and (both := sorted(terms & own.keys())):
            raise InputError(f"stands in place of {key}; give one of them", f"radio.{both[0]}")
    if "gain_at_1m_db" not in radio and radio.keys() & {"frequency_hz", "sensor_gain_db", "uav_gain_db"}:
        wavelength_m = _LIGHT_MPS / _number(radio, "frequency_hz", "radio", 1e7, 1e12)
        gains_db = (
            _number(radio, key, "radio", -60, 60) for key in ("sensor_gain_db", "uav_gain_db") if key in radio
        )
        radio["gain_at_1m_db"] = round(20 * math.log10(wavelength_m / (4 * math.pi)) + sum(gains_db), 2)
    if radio.keys() & {"frequency_hz", "noise_figure_db", "sensitivity"}:
        figure_db = _number(
            {"noise_figure_db": _USUAL_NOISE_FIGURE_DB} | radio, "noise_figure_db", "radio", 0, 60
        )
        band_db = 10 * math.log10(_number(radio, "bandwidth_hz", "radio", 1, 1e12))
        receiver_dbm = round(_THERMAL_NOISE_DBM_PER_HZ + band_db + figure_db, 2)
        noise_dbm = _number({"noise_dbm": receiver_dbm} | radio, "noise_dbm", "radio", -250, 50)
        radio["noise_dbm"] = noise_dbm
        if "sensitivity" in radio and "rate_curve" not in radio:
            # A sensitivity is measured in the receiver's own noise, so a noisier site needs more signal.
            radio["rate_curve"] = _rate_curve(radio["sensitivity"], min(receiver_dbm, noise_dbm))
    power_w = _number(radio, "tx_power_w", "radio", 1e-12, 1e6) if "tx_power_w" in radio else None
    return {key: value for key, value in radio.items() if key not in _RADIO_TERMS}, power_w


def _rate_curve(table: Any, noise_dbm: float) -> list[dict[str, float]]:
    """The table may come in any order. A step that needs more signal and is no faster is never used."""
    steps = []
    for step, field in entries(table, "radio.sensitivity", MAX_RATE_POINTS):
        require_known_keys(step, ("level_dbm", "rate_bps"), field)
        level_dbm = _number(step, "level_dbm", field, noise_dbm - 60, min(noise_dbm + 100, -1))
        steps.append((round(level_dbm - noise_dbm, 2), _number(step, "rate_bps", field, 1, 1e13)))
    if not steps:
        raise InputError(
            "needs one step or more, as in {level_dbm: -92, rate_bps: 4 Mbps}", "radio.sensitivity"
        )
    curve: list[dict[str, float]] = []
    for sinr_db, rate_bps in sorted(steps, key=lambda step: (step[0], -step[1])):
        if not curve or rate_bps > curve[-1]["rate_bps"]:
            curve.append({"sinr_db": sinr_db, "rate_bps": rate_bps})
    return curve
