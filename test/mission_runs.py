"""Small missions for the scheduler's tests, and a way to meddle with one while it flies."""

from functools import cache

from builders import scenario_with

from uav_collect import solve
from uav_collect.mission.messages import Phase
from uav_collect.simulation.fleet import STEP_S

MODEM = {"min_sinr_db": 8, "max_rate_bps": 15e6}
# Low flight and a steep path loss give a range of some 100 m, so that a short mission still has to go places.
RADIO = {**MODEM, "path_loss_exponent": 2.7}
FLEET = {"altitude_m": 40, "max_speed_mps": 12, "max_accel_mps2": 3, "tracking_margin_m": 2}
SENSORS = [(190, 20), (150, 110), (-180, -40), (-160, 80)]


def small_scenario(positions=SENSORS, uavs=2, *, fleet=None, sensor=None, **others):
    sensor = {"data_bits": 40e6, "energy_j": 0.4, **(sensor or {})}
    return scenario_with(
        positions, uavs, radio=RADIO, fleet={**FLEET, **(fleet or {})}, sensor=sensor, **others
    )


@cache
def small_plan():
    return solve(small_scenario(), effort=0)


def fly_until(simulation, elapsed_s, scheduler_runs=True):
    """Steps to `elapsed_s` after the plan's start, which must come before the landing."""
    while simulation.elapsed_s < elapsed_s - 1e-6:
        assert simulation.scheduler.phase < Phase.LANDING
        simulation.step(scheduler_runs)


def events(record):
    return "\n".join(event.text for event in record.events)


def fly_for(simulation, seconds):
    for _ in range(round(seconds / STEP_S)):
        simulation.step()


def status_of(simulation):
    return simulation.scheduler.status(simulation.now_s)
