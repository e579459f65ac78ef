"""A whole mission on the nodes of gazebo.launch.py, judged by Gazebo's own odometry."""

from itertools import combinations

import numpy as np
import pytest
from builders import SCENARIOS
from graph import graph
from rclpy.qos import QoSProfile

from uav_collect.files.scenario.reading import load_scenario
from uav_collect.mission.clock import clock_at
from uav_collect.ros.gazebo.description import GAZEBO
from uav_collect.ros.gazebo.sdf import ODOMETRY_PERIOD_S
from uav_collect.ros.interface import names
from uav_collect.ros.interface.conversions import from_message, seconds, xyz

SCENARIO = SCENARIOS / "modem-18x3.yaml"
DEADLINE_S = 1800


class Recorder:
    """Listens to the simulator and the scheduler, and to nothing that a follower says of itself."""

    def __init__(self, node, uavs):
        self.samples = [{} for _ in uavs]  # time to position
        self.clocks = {}  # by start
        for uav, samples in zip(uavs, self.samples, strict=True):
            topic = names.ODOMETRY.of(uav.id)

            def keep(odometry, samples=samples):
                samples[seconds(odometry.header.stamp)] = xyz(odometry.pose.pose.position)

            node.create_subscription(topic.type, topic.name, keep, QoSProfile(depth=10_000))
        topic = names.FLEET_COMMAND
        node.create_subscription(topic.type, topic.name, self._keep_clocks, names.lossy(10_000))

    def _keep_clocks(self, command):
        """A command replaces all that earlier ones said of the time from its first clock on."""
        if clocks := from_message(command).clocks:
            self.clocks = {start: clock for start, clock in self.clocks.items() if start < clocks[0].start_s}
            self.clocks.update((clock.start_s, clock) for clock in clocks)

    def flight(self):
        """Times and plan times, (samples,), and positions, (samples, uavs, 3)."""
        times = sorted(set.intersection(*map(set, self.samples)))
        clocks = list(self.clocks.values())
        plan_times = [clock_at(clocks, time).read(time)[0] for time in times]
        positions = [[samples[time] for samples in self.samples] for time in times]
        return np.array(times), np.array(plan_times), np.array(positions)


def test_three_quadrotors_take_off_fly_the_plan_collect_all_the_data_and_land(tmp_path):
    scenario = load_scenario(SCENARIO)
    with graph(GAZEBO, tmp_path, scenario=str(SCENARIO)) as client:
        recorder = Recorder(client.node, scenario.uavs)
        client.wait_until(
            lambda: all(len(samples) > 20 for samples in recorder.samples), "Gazebo", DEADLINE_S
        )
        response = client.plan()
        assert response.error_code == 0, response.error_message
        started = client.start(response.plan.plan_id)
        assert started.success, started.message
        status = client.wait_for_end(started.mission_id, DEADLINE_S)
        rested_s = status.stamp_s + 2
        client.wait_until(lambda: all(max(samples) > rested_s for samples in recorder.samples), "a rest")

    plan, (times, plan_times, positions) = from_message(response.plan), recorder.flight()
    in_plan = (plan_times > 0) & (plan_times < plan.completion_time_s)
    offsets = positions - [0, 0, scenario.fleet.altitude_m]
    offsets[..., :2] -= plan.positions_at(plan_times)
    errors = np.linalg.norm(offsets[in_plan], axis=-1)
    pairs = combinations(positions.swapaxes(0, 1), 2)
    separation = min((np.linalg.norm(a - b, axis=1).min() for a, b in pairs), default=np.inf)
    misses = np.linalg.norm(positions[-1, :, :2] - scenario.ends_m, axis=1)
    print(
        f"{scenario.name}: planned {plan.completion_time_s:.1f} s, flown {status.elapsed_s:.1f} s, "
        f"{status.replans} replans, {status.delivered_share:.1%} of the data\n"
        f"tracking error: worst {errors.max():.2f} m, RMS {np.sqrt(np.mean(errors**2)):.2f} m; "
        f"least separation {separation:.2f} m; landed within {misses.max():.2f} m"
    )

    assert positions[0] == pytest.approx(np.c_[scenario.starts_m, np.zeros(len(scenario.uavs))], abs=0.01)
    assert status.replans == 0
    assert in_plan.sum() > 0.95 * plan.completion_time_s / ODOMETRY_PERIOD_S
    assert errors.max() < 2
    assert status.phase == status.COMPLETE
    assert {sensor.id: sensor.delivered_share for sensor in status.sensors} == dict.fromkeys(
        scenario.sensor_index, 1
    )
    assert misses.max() < 0.5
    assert positions[times > rested_s - 1, :, 2] == pytest.approx(0, abs=0.01)
