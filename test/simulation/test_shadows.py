"""Whole missions in shadowing, judged by the simulation's own truth."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from mission_runs import ridge_plan, ridge_scenario, small_plan, small_scenario

from uav_collect import RatePoint, Zone, solve
from uav_collect.mission.messages import Phase, TransmitCommand
from uav_collect.simulation.run import Conditions, Simulation, simulate

WEATHER = Conditions(wind_mps=5, rician_k_db=6, loss=0.05, shadowing_db=4)


def tracks_of(simulation):
    """(steps, uavs, 3) true positions, to the plan's end."""
    tracks = []
    while simulation.scheduler.phase < Phase.LANDING:
        simulation.step()
        tracks.append(simulation.fleet.positions_m)
    return np.array(tracks)


def darken(simulation, is_dark):
    """The first sensor loses 40 dB at the places, (places, 3), that `is_dark` picks."""
    simulation.sensors.air.shadowing = SimpleNamespace(
        gains_db=lambda places_m, sensors: -40.0 * np.outer(is_dark(places_m), sensors == 0)
    )


def test_the_error_in_position_comes_with_any_weather_unless_it_is_given():
    cases = (
        Conditions(),
        Conditions(loss=0.1),
        Conditions(shadowing_db=1),
        replace(WEATHER, position_error_m=0),
    )
    assert [each.position_deviation_m for each in cases] == [0, 0, 0.4, 0]


@pytest.mark.parametrize("seed", [1, 2])
def test_all_data_arrives_within_its_energy_and_clear_of_a_zone(seed):
    zone = Zone("barn", ((60, -10), (110, -10), (110, 60), (60, 60)))
    plan = solve(small_scenario(no_fly=(zone,), sensor={"energy_j": 0.6}), effort=0)
    simulation = Simulation(plan, WEATHER, seed=seed)
    tracks = tracks_of(simulation)
    record = simulation.run()
    assert record.is_complete
    assert record.min_separation_m >= plan.scenario.fleet.min_separation_m
    assert max(sensor.energy_used_j for sensor in record.sensors.values()) <= 0.6
    assert not shapely.contains_xy(shapely.Polygon(zone.polygon), tracks[..., 0], tracks[..., 1]).any()
    assert not simulate(plan, WEATHER, seed=seed, open_loop=True).is_complete


def test_a_uav_hears_one_sensor_in_a_slot_though_the_air_is_handed_on_within_it():
    ring = [(40 * np.cos(angle), 40 * np.sin(angle)) for angle in range(6)]
    plan = solve(small_scenario(ring, 3, sensor={"data_bits": 17e6, "energy_j": None}), effort=0)
    simulation, bursts = Simulation(plan, WEATHER, seed=1), set()
    step = simulation.scheduler.step
    simulation.scheduler.step = lambda now_s: bursts.update((outbox := step(now_s)).transmits) or outbox
    assert simulation.run().is_complete
    heard = {}
    for burst in (burst for burst in bursts if burst.end_s > burst.start_s):
        slot = (burst.start_s - simulation.scheduler.began_s + 1e-6) // plan.scenario.slot_s
        heard.setdefault((burst.uav, slot), set()).add((burst.sensor, burst.start_s))
    heard = {key: own for key, own in heard.items() if key[1] > 4}  # the first follow the plan, on its clock
    assert all(len({sensor for sensor, _ in own}) == 1 for own in heard.values())
    starts_s = [min(start_s for _, start_s in own) - simulation.scheduler.began_s for own in heard.values()]
    assert any(0.1 < start_s % plan.scenario.slot_s < 0.4 for start_s in starts_s)


def test_over_a_ridge_the_band_is_kept():
    scenario, simulation = ridge_plan().scenario, Simulation(ridge_plan(), WEATHER, seed=1)
    tracks = tracks_of(simulation)
    heights_m = scenario.ground.height_of(tracks)
    is_away = np.linalg.norm(tracks[..., :2] - scenario.ends_m, axis=-1) > 3
    assert scenario.fleet.min_height_m <= heights_m[is_away].min()
    assert heights_m.max() <= scenario.fleet.max_height_m
    assert simulation.run().is_complete


CURVE = {"min_sinr_db": None, "rate_curve": (RatePoint(5, 3e6), RatePoint(20, 15e6))}


@pytest.mark.parametrize(
    "scenario",
    [small_scenario([(190, 20)], 1, sensor={"energy_j": None}), ridge_scenario([(260, 30)], radio=CURVE)],
    ids=["level, with a floor", "hilly, with a rate curve"],
)
def test_a_sensor_that_is_dark_from_the_near_side_and_from_overhead_is_heard_from_beyond(scenario):
    simulation = Simulation(solve(scenario, effort=0))
    edge_m = scenario.sensors[0].position[0] + 15
    darken(simulation, lambda places_m: places_m[:, 0] < edge_m)
    tracks = tracks_of(simulation)
    assert simulation.run().is_complete
    assert tracks[..., 0].max() > edge_m


def test_a_sensor_that_is_dark_from_everywhere_is_looked_for_and_then_named():
    simulation = Simulation(small_plan())
    darken(simulation, lambda places_m: np.ones(len(places_m)))
    record = simulation.run()
    assert list(record.unserved) == ["s1"]
    assert record.replans >= 1
    assert record.completion_time_s < 5 * record.planned_time_s


def test_a_trip_back_is_cut_short_when_the_data_arrives_on_the_way():
    simulation = Simulation(solve(small_scenario([(400, 0)], 1, sensor={"energy_j": None}), effort=0))
    darken(simulation, lambda places_m: np.ones(len(places_m)))
    while not simulation.scheduler.status(simulation.now_s).replans:
        simulation.step()
    simulation.sensors.delivered_bits[0] = 40e6  # as if a lucky link had brought it
    simulation.sensors.receive(
        TransmitCommand("simulation-0", "", "s1", "uav1", *[simulation.now_s] * 3), simulation.now_s
    )
    trip_s = simulation.elapsed_s + simulation.scheduler.plan.completion_time_s
    record = simulation.run()
    assert record.is_complete
    assert record.completion_time_s < trip_s - 10
