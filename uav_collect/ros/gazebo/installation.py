"""Finds Gazebo Classic, installed or in the folder of tools/setup-gazebo, and builds our plugin for it."""

from __future__ import annotations

import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from uav_collect.model.errors import UavCollectError


class GazeboError(UavCollectError):
    """Gazebo is missing, would not start, or stopped."""


@dataclass(frozen=True)
class Installation:
    root: Path | None  # a Debian tree to run in, or None for this system

    @classmethod
    def find(cls) -> Installation:
        if shutil.which("gzserver"):
            return cls(None)
        root = Path(os.environ.get("UAV_COLLECT_GAZEBO_ROOT") or _cache() / "gazebo-classic").absolute()
        if not (root / ".ready").exists():
            raise GazeboError(
                "Gazebo Classic 11 was not found: install gazebo and libgazebo-dev, or run tools/setup-gazebo"
            )
        return cls(root)

    def scratch(self) -> tempfile.TemporaryDirectory[str]:
        """A temporary folder that Gazebo's programs can reach."""
        return tempfile.TemporaryDirectory(prefix="uav_collect-", dir=self.root and self.root / "tmp")

    def command(self, folder: Path, script: str) -> list[str]:
        """Runs a shell script in a scratch folder, with only a loopback network of its own.

        gzserver listens on every interface whatever it is told, and takes commands from anyone.
        """
        isolate = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
        inside = shlex.quote(str(Path("/") / folder.relative_to(self.root) if self.root else folder))
        enter = ["chroot", str(self.root)] if self.root else []
        return [
            *isolate,
            *("sh", "-c", 'PATH=$PATH:/usr/sbin:/sbin && ip link set lo up && exec "$@"', "sh"),
            *enter,
            *("sh", "-c", f'cd {inside} && export HOME="$PWD" TMPDIR="$PWD" && {script}'),
        ]

    def run(self, folder: Path, script: str) -> str:
        """Runs `command` to its end and returns what it printed."""
        result = subprocess.run(
            self.command(folder, script), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        if result.returncode:
            raise GazeboError(f"`{script}` failed:\n{result.stdout[-2000:]}")
        return result.stdout

    def plugin(self, sources: Path) -> Path:
        """The plugin's library, compiled once for each version of its sources and of Gazebo."""
        with self.scratch() as name:
            folder = Path(name)
            digest = hashlib.sha256(
                f"{self.root} {self.run(folder, 'pkg-config --modversion gazebo')}".encode()
            )
            for source in sorted(sources.glob("*.?pp")):
                digest.update(Path(shutil.copy(source, folder)).read_bytes())
            library = _cache() / f"gazebo-plugin-{digest.hexdigest()[:16]}.so"
            if not library.exists():
                self.run(
                    folder,
                    "g++ -O1 -shared -fPIC fleet_plugin.cpp -o plugin.so "
                    "$(pkg-config --cflags --libs gazebo) -std=c++17",
                )
                library.parent.mkdir(parents=True, exist_ok=True)
                Path(shutil.copy(folder / "plugin.so", f"{library}.{os.getpid()}")).replace(library)
        return library


def _cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "uav_collect"
