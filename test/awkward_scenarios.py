"""Seeded scenarios that combine the limits in awkward ways. Some are impossible."""

from dataclasses import replace

import numpy as np
from builders import scenario_with

from uav_collect import Uav, Zone


def pads(layout, count, spacing):
    """(count, 2) around the origin, with neighbours exactly `spacing` apart."""
    if layout == "line" or count == 1:
        return np.c_[np.arange(count) * spacing, np.zeros(count)]
    if layout == "ring":
        angles = 2 * np.pi * np.arange(count) / count
        return np.c_[np.cos(angles), np.sin(angles)] * spacing / (2 * np.sin(np.pi / count))
    column, row = np.mgrid[-8:9, -8:9].reshape(2, -1)
    grid = np.c_[column, row] if layout == "square" else np.c_[column + row / 2, row * np.sqrt(3) / 2]
    return grid[np.argsort(np.hypot(*grid.T), kind="stable")[:count]] * spacing


def uavs_between(starts, ends, velocities=None):
    velocities = np.zeros((len(starts), 2)) if velocities is None else velocities
    flights = zip(starts, ends, velocities, strict=True)
    return [Uav(f"uav{n + 1}", *map(tuple, flight)) for n, flight in enumerate(flights)]


def box(name, west, south, east, north):
    return Zone(name, ((west, south), (east, south), (east, north), (west, north)))


def awkward_scenario(seed, most_uavs=8, most_sensors=10):
    random = np.random.default_rng(seed)

    def one_of(*values):
        return values[random.integers(len(values))]

    size = one_of(30, 200, 600, 3000)
    fleet = {
        "altitude_m": one_of(40, 100),
        "max_speed_mps": one_of(5, 12, 25),
        "max_accel_mps2": one_of(None, 1, 3),
        "min_separation_m": one_of(0, 5, 5, 40, 150),
        "tracking_margin_m": one_of(0, 0, 2),
        "battery_j": one_of(None, None, None, None, 10 ** random.uniform(4, 6)),
    }
    radio = {
        "path_loss_exponent": one_of(2, 2, 2.4),
        "min_sinr_db": one_of(None, None, 0, 10),
        "max_rate_bps": one_of(None, None, 15e6),
        "link_margin_db": one_of(0, 0, 3),
    }
    spacing = max(fleet["min_separation_m"] + 2 * fleet["tracking_margin_m"], 1) * one_of(1, 1, 1.2, 1.5, 4)
    count = random.integers(1, most_uavs + 1)
    starts = pads(one_of("line", "ring", "square", "hex"), count, spacing)
    elsewhere = pads(one_of("line", "ring", "square", "hex"), count, spacing) + random.uniform(-size, size, 2)
    ends = one_of(starts, starts, random.permutation(starts), elsewhere)
    velocities = None
    if one_of(True, False, False):
        starts = pads("hex", count, 3 * spacing + 30) + random.uniform(-size, size, 2)
        velocities = random.uniform(-0.7, 0.7, (count, 2)) * fleet["max_speed_mps"]
    positions = random.uniform(-size, size, (random.integers(most_sensors + 1), 2))
    if len(positions) > 2 and one_of(True, False, False):
        positions[:3] = one_of(positions[0], starts[0], ends[0])
    zones = [_star(f"zone{n}", random, size) for n in range(one_of(0, 0, 1, 4))]
    uavs = uavs_between(starts, ends, velocities)
    scenario = scenario_with(
        positions, uavs, radio=radio, fleet=fleet, no_fly=zones, slot_s=one_of(0.5, 0.1, 3)
    )
    sensors = [
        replace(
            sensor,
            data_bits=one_of(1e3, 2e7, 6e7),
            tx_power_w=one_of(0.05, 0.2),
            energy_j=one_of(None, 2.0),
            height_m=one_of(0, 0, 25),
        )
        for sensor in scenario.sensors
    ]
    return replace(scenario, sensors=sensors)


def _star(name, random, size):
    corners = random.integers(4, 10)
    angles = (np.arange(corners) + random.uniform(0, 0.8, corners)) * 2 * np.pi / corners
    outline = np.c_[np.cos(angles), np.sin(angles)] * random.uniform(0.05, 0.4, (corners, 1)) * size
    return Zone(name, tuple(map(tuple, outline + random.uniform(-size, size, 2))))
