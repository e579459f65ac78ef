"""The launch files, and the package's declarations."""

import ast
import runpy
from dataclasses import asdict
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from ament_index_python.packages import get_package_share_directory

import uav_collect
from uav_collect.mission.supervisor.settings import Settings
from uav_collect.ros.launch.descriptions import PLAN, SIM
from uav_collect.ros.launch.processes import node_commands

SHARE = Path(get_package_share_directory("uav_collect"))
ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(("name", "description"), [("plan", PLAN), ("sim", SIM)])
def test_a_launch_file_starts_its_descriptions_nodes(name, description):
    launch_ros = pytest.importorskip("launch_ros", reason="launch_ros comes only with a ROS 2 installation")
    from launch import LaunchContext

    loaded = runpy.run_path(str(SHARE / "launch" / f"{name}.launch.py"))["generate_launch_description"]()
    assert {"scenario", "params_file", "namespace", "log_level"} < {
        a.name for a in loaded.get_launch_arguments()
    }
    context = LaunchContext()
    nodes = [action for entity in loaded.entities for action in entity.execute(context) or ()]
    assert all(isinstance(node, launch_ros.actions.Node) for node in nodes)
    assert [node.node_executable for node in nodes] == list(node_commands(description))


@pytest.mark.parametrize(
    "arguments", [{"uavs": "three"}, {"use_sim_time": "maybe"}, {"params_file": "/no/such"}]
)
def test_a_bad_launch_argument_is_named(arguments):
    with pytest.raises(uav_collect.InputError, match=next(iter(arguments))):
        node_commands(PLAN, **arguments)


def test_the_parameter_file_holds_the_schedulers_defaults():
    listed = yaml.safe_load((SHARE / "config" / "params.yaml").read_text())["/**/scheduler_node"]
    assert asdict(Settings()).items() <= listed["ros__parameters"].items()


def test_package_xml_keeps_up_with_the_python_package():
    package = ElementTree.parse(ROOT / "package.xml").getroot()
    assert package.findtext("version") == uav_collect.__version__
    keywords = [n for n in ast.walk(ast.parse((ROOT / "setup.py").read_text())) if isinstance(n, ast.keyword)]
    required = ast.literal_eval(next(n.value for n in keywords if n.arg == "install_requires"))
    keys = {key.text.removeprefix("python3-").removesuffix("-pip") for key in package.iter("exec_depend")}
    manual = (ROOT / "docs" / "ros.md").read_text()
    for requirement in required:
        assert requirement.split(">")[0].replace("pyyaml", "yaml") in keys or f'"{requirement}"' in manual
