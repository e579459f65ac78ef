"""Made-up files for a scenario's sensors, and a server for them on loopback."""

from __future__ import annotations

import os
import random
import re
import threading
import wave
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from uav_collect.model.scenario import Scenario

_FILLED_SHARE = 0.97  # of the planned data: HTTP's listings and headers need some of the air
_CLIPS = 3
_WRITTEN_S = 1_750_000_000


def write_sample_files(scenario: Scenario, folder: Path) -> None:
    """Folder n holds a table and some recordings of noise, about as large as sensor n's data."""
    for index, sensor in enumerate(scenario.sensors):
        generator, own = random.Random(index), folder / str(index)
        (own / "recordings").mkdir(parents=True)
        rows = (f"{hour},{generator.gauss(24, 2):.1f}\n" for hour in range(168))
        (own / "sample.csv").write_text("hour,made_up_moisture_percent\n" + "".join(rows))
        for clip in range(1, _CLIPS + 1):
            with wave.open(str(own / f"recordings/sample-{clip}.wav"), "wb") as sound:
                sound.setparams((1, 1, 48_000, 0, "NONE", ""))
                sound.writeframes(generator.randbytes(int(_FILLED_SHARE * sensor.data_bits / 8 / _CLIPS)))
        for path in own.rglob("*"):
            os.utime(path, (_WRITTEN_S, _WRITTEN_S))


class _RangeHandler(SimpleHTTPRequestHandler):
    """Python's own file server, which has no ranges, with ranges."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        path = Path(self.translate_path(self.path))
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if not (asked and path.is_file() and int(asked[1]) < (size := path.stat().st_size)):
            super().do_GET()
            return
        start, end = int(asked[1]), min(int(asked[2]) + 1, size)
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {start}-{end - 1}/{size}")
        self.send_header("Content-Length", str(end - start))
        self.send_header("Last-Modified", self.date_time_string(path.stat().st_mtime))
        self.end_headers()
        with path.open("rb") as file:
            self.connection.sendfile(file, start, end - start)

    def log_message(self, *_: Any) -> None:
        pass


class _Server(ThreadingHTTPServer):
    def handle_error(self, *_: Any) -> None:
        """A collector hangs up when another UAV takes over."""


@contextmanager
def sample_sensors(scenario: Scenario, folder: Path) -> Iterator[dict[str, str]]:
    """Fills `folder` and serves it. Yields each sensor's URL."""
    write_sample_files(scenario, folder)
    with _Server(("127.0.0.1", 0), partial(_RangeHandler, directory=str(folder))) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            url = f"http://127.0.0.1:{server.server_port}"
            yield {sensor.id: f"{url}/{index}/" for index, sensor in enumerate(scenario.sensors)}
        finally:
            server.shutdown()
