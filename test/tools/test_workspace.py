"""tools/ros on a copy of itself, where nothing is set up."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TOOLS = Path(__file__).parents[2] / "tools"
# Stands where the minutes of installing and building would be.
QUICK_WORKSPACE = """
import sys, time
from pathlib import Path
import real_workspace as real

def build(workspace):
    print("chatter")
    time.sleep(0.3)
    with Path(real.ROOT, "builds").open("a") as builds:
        builds.write("x")

real.Workspace.check_machine = real.Workspace.install_packages = lambda workspace: None
real.Workspace.build = build
real.main(Path(sys.argv[1]), sys.argv[2])
"""


@pytest.fixture
def checkout(tmp_path):
    root = tmp_path / "a checkout"
    shutil.copytree(TOOLS, root / "tools")
    for name in ("native/joint/a.cpp", "uav_collect/a.py"):
        (root / name).parent.mkdir(parents=True)
        (root / name).write_text("")
    return root


def start(root, *command, **environment):
    environment = {**os.environ, "PYTHON": sys.executable, "UAV_COLLECT_ROS": "wheels", **environment}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([root / "tools" / "ros", *command], env=environment, text=True, **pipes)


def test_it_builds_once_for_two_callers_and_again_only_when_it_must(checkout):
    (checkout / "tools" / "workspace.py").rename(checkout / "tools" / "real_workspace.py")
    (checkout / "tools" / "workspace.py").write_text(QUICK_WORKSPACE)

    def builds_after_a_call():
        assert start(checkout, "echo", "a  b").communicate()[0] == "a  b\n"
        return len((checkout / "builds").read_text())

    both = [start(checkout, "echo", "result") for _ in range(2)]
    assert [call.communicate()[0] for call in both] == ["result\n"] * 2
    assert builds_after_a_call() == 1
    (checkout / "uav_collect" / "a.py").write_text("# installed as a link")
    assert builds_after_a_call() == 1
    (checkout / "uav_collect" / "b.py").write_text("")
    assert builds_after_a_call() == 2
    (checkout / "native" / "joint" / "a.cpp").write_text("// compiled")
    assert builds_after_a_call() == 3
    with start(checkout, "sh", "-c", "exit 3") as call:
        assert call.wait() == 3


def test_a_missing_compiler_gets_a_one_line_remedy(checkout):
    call = start(checkout, "echo", "result", CXX="no-such-compiler")
    output, errors = call.communicate()
    assert (call.returncode, output) == (1, "")
    assert errors.count("\n") == 1
    assert "apt-get install build-essential" in errors
