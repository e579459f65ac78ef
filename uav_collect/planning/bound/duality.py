"""The weak-duality bound: what the band can carry while each UAV is within reach of its start and end."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from uav_collect.planning import _bound
from uav_collect.planning.bound.travel import Envelope, distances_m

# Effort is counted in operations, never in seconds, so that the bound is repeatable.
_STEPS = 800
_PROOF_WORK = 10_000_000
_MAX_INTERFERING_SENSORS = 100
_MAX_INTERFERING_UAVS = 12
_OVERSHOOT = 1.25  # the best place to hear a sensor under interference lies beyond it


def duality_bounds_s(envelope: Envelope, should_stop: Callable[[], bool]) -> Iterator[float]:
    """First as if links did not interfere, then, where it is affordable, with their interference."""
    sensors, uavs = len(envelope.scenario.sensors), len(envelope.scenario.uavs)
    if should_stop():
        return
    field = _field(envelope)
    coarse = _slices(envelope, _between(32, 100_000 / sensors, 96), proving=False)
    fine = _slices(envelope, _between(64, 1e7 / (sensors * uavs), 2048), proving=True)
    yield _bound.without_interference(field, coarse, fine, _STEPS, should_stop)

    links = min(sensors, uavs)
    if 1 < links <= _MAX_INTERFERING_UAVS and sensors <= _MAX_INTERFERING_SENSORS and not should_stop():
        coarse = _slices(envelope, _between(16, 8_000 / (sensors * links), 48), proving=False)
        fine = _slices(envelope, _between(48, 1e6 / (sensors * uavs) ** 2, 256), proving=True)
        steps = _between(_STEPS // 2, 80_000 / (sensors * links), _STEPS)
        yield _bound.with_interference(field, coarse, fine, steps, _PROOF_WORK, should_stop)


def _between(low: int, value: float, high: int) -> int:
    return min(max(low, int(value)), high)


def _field(envelope: Envelope) -> _bound.Field:
    scenario, radio = envelope.scenario, envelope.scenario.radio
    nats_per_bit_hz = math.log(2) / radio.bandwidth_hz
    sensors = np.c_[
        scenario.sensor_positions_m,
        scenario.sensor_drops_m**2,
        radio.snr(scenario.tx_powers_w, 1.0),
        envelope.data_bits * nats_per_bit_hz,
        envelope.max_airtimes_s,
    ]
    max_rate = (radio.max_rate_bps or math.inf) * nats_per_bit_hz
    uavs = len(scenario.uavs)
    return _bound.Field(
        sensors, uavs, radio.path_loss_exponent, radio.margin_factor, envelope.min_sinr, max_rate
    )


def _slices(envelope: Envelope, count: int, *, proving: bool) -> _bound.Slices:
    """Time slices, each with discs that hold every UAV: by its end for a proof, else at its middle."""
    scenario = envelope.scenario
    chains = [
        (scenario.starts_m, envelope.start_speeds_mps),
        (scenario.ends_m, 0 * envelope.start_speeds_mps),
    ]
    if all(np.array_equal(one, other) for one, other in zip(*chains, strict=True)):
        chains.pop()
    farthest = max(distances_m(pads, scenario.sensor_positions_m).min(axis=0).max() for pads, _ in chains)
    span_s = float(envelope.reach_time_s(_OVERSHOOT * max(farthest, scenario.sensor_drops_m.min())))
    width_s = min(span_s, envelope.horizon_s / 2) / count
    begins_s = width_s * np.arange(count + 1)
    discs = np.empty((len(chains), count + 1, len(scenario.uavs), 3))
    for chain, (pads, speeds) in zip(discs, chains, strict=True):
        chain[..., :2] = pads
        chain[..., 2] = envelope.reach_m(begins_s[:, None] + width_s * (1 if proving else 0.5), speeds)
    discs[:, -1, :, 2] = np.inf
    return _bound.Slices(begins_s, discs.reshape(-1, len(scenario.uavs), 3))
