"""The scheduler's accounts of sensors and of UAVs, one report at a time."""

import json
from dataclasses import replace

import numpy as np
import pytest
from builders import scenario_with

from uav_collect.mission.messages import SensorReport, TransmitCommand, UavReport, UavState
from uav_collect.mission.slots.booking import Booking
from uav_collect.mission.slots.gain_map import GainMap
from uav_collect.mission.supervisor.sensor_tracker import SensorTracker
from uav_collect.mission.supervisor.settings import Settings
from uav_collect.mission.supervisor.uav_tracker import Stage, UavTracker

SCENARIO = scenario_with([(0, 0)], 2, sensor={"data_bits": 8e6, "energy_j": 1.0})


@pytest.fixture
def sensors():
    return SensorTracker(SCENARIO, "m", Settings(), lambda text: None)


def book(sensors, start_s, uav="uav1"):
    command = TransmitCommand("m", "p", "s1", uav, 0.0, start_s, start_s + 1)
    sensors.book(Booking(command, np.array([start_s, start_s + 1]), np.array([1e6])))
    return command


def tell(sensors, stamp_s, bits, airtime_s=0.0, booked=(), **fields):
    sensors.receive(SensorReport("m", "p", "s1", stamp_s, bits, airtime_s, booked, **fields), lambda *_: True)


def test_a_command_is_repeated_until_confirmed_and_counts_as_spent_until_reported(sensors):
    command = book(sensors, 1.0)
    assert sensors.commands(0.1, 0.1, "p") == sensors.commands(0.2, 0.1, "p") == [command]
    tell(sensors, 0.3, 0, booked=(1.0,))
    assert sensors.commands(0.4, 0.1, "p") == []
    assert [each[0] for each in sensors.outlook()] == [1e6, 19]
    tell(sensors, 2.0, 1e6, 1.0)
    assert sensors.is_settled(0)
    assert [each[0] for each in sensors.outlook()] == [0, 19]


def test_old_repeated_and_senseless_reports_change_nothing(sensors):
    tell(sensors, 5, 4e6, 1)
    for stamp_s, bits in ((5, 4e6), (4, 7e6), (6, np.nan), (7, 1e6)):
        tell(sensors, stamp_s, bits, 1)
    assert (sensors.delivered_bits[0], sensors.airtime_s[0]) == (4e6, 1)


def test_collectors_shares_add_up_and_only_their_word_closes_a_sensor(sensors):
    tell(sensors, 1, 9e6, uav="uav1")
    assert sensors.is_open[0]
    tell(sensors, 2, 10e6, uav="uav1", is_sized=True, remaining_bits=20e6)
    assert sensors.statuses()[0].delivered_share == pytest.approx(1 / 3)
    tell(sensors, 3, 25e6, uav="uav2")  # it is still listing
    assert sensors.is_open[0]
    tell(sensors, 4, 26e6, uav="uav2", is_sized=True)
    assert not sensors.is_open[0]
    assert (sensors.statuses()[0].delivered_share, sensors.statuses()[0].data_bits) == (1, 36e6)


def test_an_empty_sensor_is_complete_and_a_fault_is_its_reason(sensors):
    tell(sensors, 1, 0, uav="uav1", fault="the disk is full")
    assert sensors.statuses()[0].unserved_reason == "the disk is full"
    tell(sensors, 2, 0, uav="uav2", is_sized=True)
    assert (sensors.statuses()[0].delivered_share, sensors.statuses()[0].unserved_reason) == (1, "")


def test_a_sensor_changes_collector_only_once_the_last_has_reported(sensors):
    def callers():
        return sensors.may_call(np.array([0]), ["uav1", "uav2"])[:, 0].tolist()

    book(sensors, 1.0)
    tell(sensors, 3, 0, uav="uav2")
    assert callers() == [True, False]
    tell(sensors, 3, 1e6, 1, uav="uav1")
    assert callers() == [True, True]


def test_the_journal_keeps_each_collectors_share_and_the_true_size(sensors):
    tell(sensors, 1, 3e6, 1, uav="uav1", is_sized=True, remaining_bits=20e6)
    again = SensorTracker(SCENARIO, "m", Settings(), print)
    again.restore(sensors.take_changes())
    tell(again, 2, 4e6, 1.5, uav="uav1")
    assert (again.delivered_bits[0], again.airtime_s[0], again.sizes_bits[0]) == (4e6, 1.5, 23e6)


@pytest.fixture
def uavs():
    tracker = UavTracker(SCENARIO, 0.0, Settings(), lambda text: None)
    for uav in tracker.members.values():
        uav.enter(Stage.FLYING, 0.0)
    return tracker


def report(uav, now_s, **changes):
    plain = UavReport("m", "p", uav, now_s, UavState.FLYING, (0, 0, 100), (0, 0, 0), 0.0, (), now_s + 3)
    return replace(plain, **changes)


def test_silence_counts_only_while_others_are_heard(uavs):
    uavs.receive(report("uav2", 0), 0, True)
    uavs.check_health(100, 0.5, 0.0, 0.0)
    assert len(uavs.active) == 2
    for now_s in np.arange(101, 110, 0.5):
        uavs.receive(report("uav1", now_s), now_s, True)
        uavs.check_health(now_s, 0.5, 0.5, 0.0)
    lost = uavs.members["uav2"]
    assert ([uav.id for uav in uavs.active], lost.lands, lost.hovers_at_m) == (["uav1"], False, (0, 0, 100))
    uavs.receive(report("uav2", 110), 110, True)
    assert len(uavs.available) == 2


@pytest.mark.parametrize(("state", "lands"), [(UavState.FAILED, True), (UavState.PILOTED, False)])
def test_a_failed_uav_is_told_to_land_and_a_piloted_one_is_not(uavs, state, lands):
    uavs.receive(report("uav1", 0, state=state), 0, True)
    uavs.check_health(0.1, 0.1, 0.1, 0.0)
    assert (bool(uavs.members["uav1"].out), uavs.members["uav1"].lands) == (True, lands)


@pytest.mark.parametrize(
    ("error_m", "most", "rate"), [(1, None, 1), (2.25, None, 0.5), (9, None, 0), (0, 0.75, 0.74)]
)
def test_the_clock_runs_no_faster_than_the_slowest_can_follow(uavs, error_m, most, rate):
    uavs.receive(report("uav1", 0, max_clock_rate=most), 0, True)
    uavs.members["uav1"].error_m = error_m
    assert uavs.clock_rate == rate


def test_the_journal_keeps_what_was_learnt_of_a_sensors_spots(sensors):
    sensors.link.maps[0] = GainMap.restored([[0, 0, 100, -15, 1]])
    tell(sensors, 1, 3e6, 1)
    again = SensorTracker(SCENARIO, "m", Settings(), print)
    again.restore(json.loads(json.dumps(sensors.take_changes())))
    assert again.link.at(np.array([0.0, 0, 100]), np.array([0]))[0] < 0.1
