"""Only a failed download lets tools/test-gazebo pass without running the tests."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(
    bool(shutil.which("gzserver") or os.geteuid()),
    reason="only root unpacks Gazebo, and only if none is installed",
)


def run_with_an_empty_mirror(folder):
    settings = {"UAV_COLLECT_GAZEBO_ROOT": str(folder / "root"), "UAV_COLLECT_DEBIAN_MIRROR": folder.as_uri()}
    command = [Path(__file__).parents[2] / "tools" / "test-gazebo", "--version"]
    return subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, timeout=600)


def test_a_failed_download_skips_loudly_and_is_tried_again(tmp_path):
    for _ in range(2):
        result = run_with_an_empty_mirror(tmp_path)
        assert result.returncode == 0
        assert "NO GAZEBO TEST HAS RUN" in result.stderr


def test_a_folder_that_holds_something_else_fails_and_is_kept(tmp_path):
    (tmp_path / "root").mkdir()
    (tmp_path / "root" / "notes").write_text("mine")
    result = run_with_an_empty_mirror(tmp_path)
    assert result.returncode == 1
    assert "holds something else" in result.stderr
    assert (tmp_path / "root" / "notes").read_text() == "mine"
