"""The follower against a vehicle of the test's own: slower than the follower believes, and with dead time."""

from collections import deque
from dataclasses import replace

import numpy as np
import pytest

from uav_collect import Trajectory
from uav_collect.mission.clock import Clock
from uav_collect.mission.messages import FleetCommand, Route, UavState
from uav_collect.vehicle.follower import Follower

PATH = Trajectory.smooth([0, 4, 8, 14, 18], (0, 0), [(0, 0), (12, 0), (12, 0), (0, 12), (0, 0)])
ROUTE = Route("m", "p", "a", 10.0, PATH)
STILL = Clock("p", 0.0, 0.0, 0.0, 0.0, 4.0)
RUNNING = Clock("p", 0.0, 0.0, 1.0, 1.0, 4.0)


def command(now_s, *clocks, flying=("a",), landing=()):
    return FleetCommand("m", now_s, now_s + 3, clocks, flying, landing)


class Flight:
    def __init__(self, height_m=10.0, ground_m=0.0):
        self.follower, self.now_s, self.ground_m = Follower("a"), 0.0, ground_m
        self.position, self.velocity = np.array([0, 0, height_m]), np.zeros(3)
        self.commands = deque([np.zeros(3)] * 2)
        self.follower.receive(ROUTE, 0.0)

    def fly(self, seconds, heard=None):
        """Returns the track."""
        track = []
        for _ in range(round(seconds / 0.05)):
            if heard:
                self.follower.receive(heard(self.now_s), self.now_s)
            self.setpoint = self.follower.step(self.now_s, tuple(self.position), tuple(self.velocity))
            track.append(self.position.copy())
            self.commands.append(np.array(self.setpoint.command_mps))
            self.velocity += (self.commands.popleft() - self.velocity) * 0.05 / 0.4
            if self.position[2] <= self.ground_m:
                self.velocity[2] = max(self.velocity[2], 0)
            self.position += self.velocity * 0.05
            self.now_s += 0.05
        return np.array(track)


def off_path_m(track):
    dense = PATH.position_at(np.linspace(0, 18, 2000))
    return np.linalg.norm(track[:, None, :2] - dense, axis=-1).min(1).max()


def test_it_takes_off_follows_within_a_metre_and_lands():
    flight = Flight(height_m=0.0)
    flight.fly(1)
    assert not flight.setpoint.motors_on
    climb = flight.fly(8, lambda now: command(now, STILL))
    assert flight.follower.state is UavState.FLYING
    assert np.abs(climb[:, :2]).max() < 1e-6
    assert climb[-1, 2] == pytest.approx(10, abs=0.1)
    track = flight.fly(22, lambda now: command(now, STILL, replace(RUNNING, start_s=10.0)))
    assert np.linalg.norm(track[:, :2] - PATH.position_at(np.arange(440) * 0.05 - 1), axis=1).max() < 1
    flight.fly(15, lambda now: command(now, STILL, flying=(), landing=("a",)))
    assert flight.follower.state is UavState.LANDED
    assert not flight.setpoint.motors_on
    assert flight.position == pytest.approx([*PATH.positions_m[-1], 0], abs=0.2)


def test_it_finds_ground_that_is_higher_than_it_was_told():
    flight = Flight(ground_m=4.0)
    flight.fly(10, lambda now: command(now, STILL, flying=(), landing=("a",)))
    assert flight.follower.state is UavState.LANDED


def test_in_silence_it_brakes_along_its_path_and_then_catches_up_along_it():
    flight = Flight()
    flight.fly(4, lambda now: command(now, RUNNING))
    braking = flight.fly(12)
    assert flight.follower.state is UavState.HOLDING
    # The last command was sent at 3.95 s and expired 3 s later; a 4 s ramp covers 2 s more.
    assert flight.position[:2] == pytest.approx(PATH.position_at(8.95), abs=0.2)
    closing = flight.fly(20, lambda now: command(now, replace(STILL, plan_time_s=15.0)))
    assert flight.position[:2] == pytest.approx(PATH.position_at(15.0), abs=0.3)
    assert max(off_path_m(braking), off_path_m(closing)) < 1


@pytest.mark.parametrize(
    "heard",
    [
        lambda now: command(now - 5, RUNNING),
        lambda now: command(now, RUNNING, flying=("b",)),
        lambda now: command(now, replace(RUNNING, plan_id="unknown")),
        lambda now: replace(command(now, RUNNING), mission_id="other"),
    ],
    ids=["expired", "for another UAV", "without its route", "route of another mission"],
)
def test_it_stays_on_the_ground(heard):
    flight = Flight(height_m=0.0)
    assert not flight.fly(2, heard).any()


def test_a_command_that_was_overtaken_is_ignored():
    flight = Flight()
    flight.follower.receive(command(0.2, STILL), 0.0)
    flight.follower.receive(command(0.1, RUNNING), 0.0)
    assert np.abs(flight.fly(2)[:, :2]).max() < 1e-6


def test_one_started_in_the_air_hovers():
    flight = Flight()
    assert flight.fly(2)[-1] == pytest.approx([0, 0, 10])
    assert flight.setpoint.motors_on
