import pytest

from uav_collect.ros.nodes import mission_time


def test_a_step_of_the_system_clock_is_left_out_until_the_mission_is_over(monkeypatch):
    uptimes_s = iter([10.0, 11.0, 12.0, 13.0, 14.0])
    monkeypatch.setattr(mission_time, "_uptime_s", lambda: next(uptimes_s))
    time = mission_time.MissionTime(is_simulated=False)
    readings = [(1000, False), (1001.01, True), (997, True), (1048, True), (1049, False)]
    assert [time.read(*each) for each in readings] == pytest.approx([1000, 1001.01, 1002.01, 1003.01, 1049])
    assert not time.take_reset(1049) and not time.take_reset(5)
