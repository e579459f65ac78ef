"""Sensors that cannot be heard, or cannot send their data within their energy, from anywhere."""

from __future__ import annotations

import math

import numpy as np

from uav_collect.model.scenario import Scenario
from uav_collect.planning.bound.travel import Envelope
from uav_collect.planning.diagnosis.wording import at_least, at_most, either


def listening_offsets_m(scenario: Scenario) -> np.ndarray:
    """(uavs, sensors) no UAV gets nearer than this to being over a sensor."""
    if not (scenario.no_fly and scenario.sensors):
        return np.zeros((len(scenario.uavs), len(scenario.sensors)))
    from uav_collect.planning.diagnosis.zones import barriers_of  # shapely is slow to import

    return barriers_of(scenario).offsets_m()


def link_obstacle(envelope: Envelope, offsets_m: np.ndarray) -> str | None:
    nearest_m = offsets_m.min(axis=0)
    sinr = envelope.sinr_at(nearest_m)
    if count := int((sinr < envelope.min_sinr).sum()):
        return _under_floor(envelope, int(sinr.argmin()), nearest_m) + _others(count)
    overspent = envelope.airtimes_at_s(nearest_m) / envelope.max_airtimes_s
    if count := int((overspent > 1).sum()):
        return _out_of_energy(envelope, int(overspent.argmax()), nearest_m) + _others(count)
    return None


def _others(count: int) -> str:
    return f". It is the worst of {count} such sensors" if count > 1 else ""


def _best_place(scenario: Scenario, index: int, offset_m: float) -> str:
    margin = scenario.radio.link_margin_db
    text = f"after radio.link_margin_db, {margin:g} dB, " if margin else ""
    if not offset_m:
        return f"{text}even from straight overhead"
    from uav_collect.planning.diagnosis.zones import barriers_of

    zones = barriers_of(scenario).between_fleet_and(index)
    return f"{text}even from the nearest point, {offset_m:.0f} m to its side because of {zones}"


def _closer(envelope: Envelope, index: int, offset_m: float, sinr: float) -> list[str]:
    """The cures that bring a UAV near enough for `sinr`."""
    scenario, cures = envelope.scenario, []
    drop_m = scenario.sensor_drops_m[index]
    slant_squared = drop_m**2 * (envelope.sinr_at(0.0)[index] / sinr) ** (
        2 / scenario.radio.path_loss_exponent
    )
    altitude_m = scenario.sensors[index].height_m + math.sqrt(max(slant_squared - offset_m**2, 0))
    if float(at_most(altitude_m)) >= max(0, *(sensor.height_m for sensor in scenario.sensors)) + 1:
        cures.append(f"lower fleet.altitude_m to {at_most(altitude_m)}")
    if offset_m and slant_squared > drop_m**2:
        cures.append(f"let a UAV come within {at_most(math.sqrt(slant_squared - drop_m**2))} m of it")
    return cures


def _under_floor(envelope: Envelope, index: int, nearest_m: np.ndarray) -> str:
    scenario, radio = envelope.scenario, envelope.scenario.radio
    sensor, sinr = scenario.sensors[index], envelope.sinr_at(nearest_m)[index]
    cures = [
        f"lower the floor to {at_most(10 * math.log10(sinr))} dB",
        f"raise its tx_power_w to {at_least(sensor.tx_power_w * radio.min_sinr / sinr)}",
        *_closer(envelope, index, nearest_m[index], radio.min_sinr),
    ]
    return (
        f"sensors[{sensor.id}]: is heard at {10 * math.log10(sinr):.2f} dB, under radio.min_sinr_db, "
        f"{radio.min_sinr_db:g} dB, {_best_place(scenario, index, nearest_m[index])}. {either(cures)}"
    )


def _out_of_energy(envelope: Envelope, index: int, nearest_m: np.ndarray) -> str:
    scenario, radio = envelope.scenario, envelope.scenario.radio
    sensor, rate_bps = scenario.sensors[index], radio.rate_bps(envelope.sinr_at(nearest_m))[index]
    needed_j, needed_bps = (
        sensor.data_bits / rate_bps * sensor.tx_power_w,
        sensor.data_bits / sensor.max_airtime_s,
    )
    cures = [
        f"raise its energy_j to {at_least(needed_j)}",
        f"cut its data_bits to {at_most(rate_bps * sensor.max_airtime_s)}",
    ]
    needed_sinr = math.expm1(min(needed_bps / radio.bandwidth_hz * math.log(2), 700))
    if needed_bps <= (radio.max_rate_bps or math.inf):
        cures += _closer(envelope, index, nearest_m[index], needed_sinr)
    elif needed_sinr <= envelope.sinr_at(nearest_m)[index]:
        cures.append(f"raise radio.max_rate_bps to {at_least(needed_bps)}")
    return (
        f"sensors[{sensor.id}].energy_j: sending {sensor.data_bits:g} bits takes {needed_j:.4g} J and it has "
        f"{sensor.energy_j:g} J, {_best_place(scenario, index, nearest_m[index])}. {either(cures)}"
    )
