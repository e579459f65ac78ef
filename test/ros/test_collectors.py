"""Real files in a whole mission: three collectors, stock servers and the mock radio, over real DDS."""

from builders import scenario_with
from graph import graph
from sensor_servers import checksums_in, manifest_of, nginx_server, noise, python_server, write_files

from uav_collect import Uav, msg
from uav_collect.files.scenario.reading import scenario_to_yaml
from uav_collect.ros.launch.descriptions import SIM
from uav_collect.vehicle.collector.merge import merge

SITE = scenario_with(
    [(70, 0), (110, 30), (-70, 0), (-110, -30), (0, 70), (20, 110)],
    [Uav("east", (10, 0), (10, 0)), Uav("west", (-10, 0), (-10, 0)), Uav("north", (0, 10), (0, 10))],
    radio={"min_sinr_db": 3, "max_rate_bps": 6e6},
    fleet={"altitude_m": 20, "max_speed_mps": 12, "max_accel_mps2": 3, "tracking_margin_m": 2},
    sensor={"data_bits": 32e6, "energy_j": None},
)
SIZES = [1.0, 0.3, 1.6, 1.0, 1.2, 1.0]  # of what was planned
DEADLINE_S = 400


def test_every_file_comes_home_through_fading_loss_a_kill_and_a_failure(tmp_path):
    www, site, addresses = tmp_path / "www", tmp_path / "site.yaml", tmp_path / "addresses.yaml"
    for n, (sensor, share) in enumerate(zip(SITE.sensors, SIZES, strict=True)):
        files = {f"day {day}/log.bin": noise(int(share * 2e6), 2 * n + day) for day in range(2)}
        write_files(www / sensor.id, files | {"notes.txt": sensor.id.encode(), "empty": b""})
    site.write_text(scenario_to_yaml(SITE))
    failure = {"failing_uav": "north", "failure_s": 20.0}
    conditions = {"rician_k_db": "8", "loss": "0.05", "stores": str(tmp_path / "uavs")}
    with nginx_server(www, tmp_path / "nginx") as nginx, python_server(www) as python:
        urls = {sensor.id: f"{(nginx, python)[n % 2]}/{sensor.id}/" for n, sensor in enumerate(SITE.sensors)}
        addresses.write_text("".join(f"{sensor}: {url}\n" for sensor, url in urls.items()))
        with graph(
            SIM, tmp_path, failure, scenario=str(site), addresses=str(addresses), **conditions
        ) as client:
            mission_id = client.take_off(time_limit_s=0.5)
            parts = tmp_path / "uavs/east/.collector/parts"
            client.wait_until(
                lambda: client.status.delivered_share > 0.1 and any(parts.iterdir()), "bytes", DEADLINE_S
            )
            client.processes.kill("collector_east")
            assert client.status.delivered_share < 0.9
            client.processes.start("collector_east")
            status = client.wait_for_end(mission_id, DEADLINE_S)
    assert status.phase == msg.MissionStatus.COMPLETE, [sensor.unserved_reason for sensor in status.sensors]
    assert [uav.id for uav in status.uavs if uav.dropped_out] == ["north"]
    stores = sorted((tmp_path / "uavs").iterdir())
    assert all(manifest_of(store) or any((store / ".collector/parts").iterdir()) for store in stores)
    assert not any(each.problems for each in merge(stores, tmp_path / "data").values())
    for sensor in SITE.sensors:
        assert checksums_in(tmp_path / "data" / sensor.id) == checksums_in(www / sensor.id)
    assert manifest_of(tmp_path / "data") == checksums_in(www)
