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
    no_ros = {"UAV_COLLECT_ROS": "", "ROS_DISTRO": ""}
    environment = {**os.environ, "PYTHON": sys.executable, **no_ros, **environment}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([root / "tools" / "ros", *command], env=environment, text=True, **pipes)


def build_quickly(checkout, script=QUICK_WORKSPACE):
    (checkout / "tools" / "workspace.py").rename(checkout / "tools" / "real_workspace.py")
    (checkout / "tools" / "workspace.py").write_text(script)


def test_it_builds_once_for_two_callers_and_again_only_when_it_must(checkout):
    build_quickly(checkout)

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


@pytest.mark.parametrize(("chosen", "distribution"), [("", "kilted"), ("kilted",) * 2, ("jazzy",) * 2])
def test_one_variable_chooses_the_wheels_and_a_nested_call_keeps_them(checkout, chosen, distribution):
    build_quickly(checkout)
    nested = (checkout / "tools" / "ros", "printenv", "ROS_DISTRO")
    assert start(checkout, *nested, UAV_COLLECT_ROS=chosen).communicate()[0] == f"{distribution}\n"
    assert (checkout / "builds").read_text() == "x"


@pytest.mark.parametrize(("chosen", "sourced"), [("humble", ""), ("jazzy", "kilted")])
def test_wheels_that_do_not_exist_or_would_mix_with_a_sourced_ros_are_refused(checkout, chosen, sourced):
    call = start(checkout, "true", UAV_COLLECT_ROS=chosen, ROS_DISTRO=sourced, AMENT_PREFIX_PATH="/opt")
    assert "kilted or jazzy" in call.communicate()[1]
    assert call.returncode == 2


def test_a_long_step_shows_how_far_it_has_come(checkout):
    step = "echo '[ 42%] Building CXX object native/joint/step.cpp.o'; sleep 1"
    slow = f'real.PROGRESS_PERIOD_S = 0.1; workspace._run("sh", "-c", {step!r})'
    build_quickly(checkout, QUICK_WORKSPACE.replace('print("chatter")', slow))
    assert "42% building step.cpp.o" in start(checkout, "true").communicate()[1]
