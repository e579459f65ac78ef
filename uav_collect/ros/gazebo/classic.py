"""A Gazebo Classic 11 server that flies a scenario's quadrotors, one exchange at a time."""

from __future__ import annotations

import os
import shutil
import socket
import subprocess
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

import numpy as np

from uav_collect.model.scenario import Scenario
from uav_collect.ros.gazebo import sdf
from uav_collect.ros.gazebo.airframe import AIRFRAME
from uav_collect.ros.gazebo.installation import GazeboError, Installation

# The records of gazebo/quadrotor.hpp. Velocities and turn rates are in the body frame.
COMMAND = np.dtype([("running", float), ("velocity_mps", float, 3), ("yaw_rate_radps", float)])
STATE = np.dtype(
    [
        ("position_m", float, 3),
        ("orientation_xyzw", float, 4),
        ("velocity_mps", float, 3),
        ("turn_rate_radps", float, 3),
    ]
)
PLUGIN = "./libuav_collect_fleet.so"
SILENCE_LIMIT_S = 120.0


def classic_world(scenario: Scenario) -> str:
    names = [f"quadrotor_{number}" for number in range(1, len(scenario.uavs) + 1)]
    plugin = {"@name": "fleet", "@filename": PLUGIN, "airframe": asdict(AIRFRAME), "quadrotor": names}
    unthrottled = {"real_time_update_rate": 0}
    models = (
        sdf.quadrotor(name, uav, scenario.ground) for name, uav in zip(names, scenario.uavs, strict=True)
    )
    return sdf.world_text(scenario, unthrottled, models, [plugin])


class ClassicServer:
    """A running gzserver, which moves only in `step`. Close it when done."""

    time_s: float
    states: np.ndarray  # (uavs,) of STATE, in the scenario's order

    def __init__(self, scenario: Scenario, plugin_sources: Path) -> None:
        installation = Installation.find()
        self._count = len(scenario.uavs)
        with ExitStack() as cleanup:
            folder = Path(cleanup.enter_context(installation.scratch()))
            shutil.copy(installation.plugin(plugin_sources), folder / PLUGIN)
            sdf.write_world(folder, classic_world(scenario), scenario)
            self._log = folder / "gzserver.log"
            self._socket, theirs = socket.socketpair()
            cleanup.enter_context(self._socket).settimeout(SILENCE_LIMIT_S)
            with theirs, self._log.open("w") as log:
                server = subprocess.Popen(
                    installation.command(folder, "exec gzserver --verbose site.sdf"),
                    env=_environment(theirs.fileno()),
                    pass_fds=[theirs.fileno()],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,  # Ctrl-C is for us, and we end the server
                )
            cleanup.callback(server.wait)
            cleanup.callback(server.kill)
            self._exchange(b"")
            self._cleanup = cleanup.pop_all()

    def step(self, commands: np.ndarray, duration_s: float) -> None:
        """Flies `commands`, (uavs,) of COMMAND, for the nearest whole number of physics steps."""
        steps = np.float64(max(round(duration_s / sdf.STEP_S), 1))
        self._exchange(steps.tobytes() + commands.tobytes())

    def close(self) -> None:
        self._cleanup.close()

    def _exchange(self, request: bytes) -> None:
        reply, size = b"", 8 + self._count * STATE.itemsize
        try:
            self._socket.sendall(request)
            while len(reply) < size:
                if not (part := self._socket.recv(size - len(reply))):
                    raise ConnectionError("it has stopped")
                reply += part
        except OSError as error:
            log = self._log.read_text(errors="replace")[-2000:]
            raise GazeboError(f"gzserver does not answer ({error}). Its log ends:\n{log}") from None
        self.time_s = float(np.frombuffer(reply, count=1)[0])
        self.states = np.frombuffer(reply, STATE, offset=8)


def _environment(socket_number: int) -> dict[str, str]:
    """Without DISPLAY or a model database, so that the server needs no screen and fetches nothing."""
    return {
        "PATH": os.environ.get("PATH", os.defpath),
        "LC_ALL": "C",
        "GAZEBO_MODEL_DATABASE_URI": "",
        "GAZEBO_IP": "127.0.0.1",
        "IGN_IP": "127.0.0.1",
        "UAV_COLLECT_SOCKET": str(socket_number),
    }
