"""The parts of a world that every Gazebo shares. All models are inline, so nothing is downloaded."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any
from xml.etree import ElementTree

import numpy as np

from uav_collect.model.scenario import Scenario
from uav_collect.model.vehicle import Uav
from uav_collect.ros.gazebo.airframe import AIRFRAME

# An element's content. A mapping holds children, and attributes under keys that begin with "@".
# A list repeats the element, and a tuple is a vector.
Tree = dict[str, Any]

STEP_S = 0.002
ODOMETRY_PERIOD_S = 0.05
BODY = "base_link"
GROUND_BORDER_M = 200.0
GREEN, ORANGE, RED, DARK = (0.45, 0.6, 0.35, 1), (1, 0.55, 0, 1), (0.8, 0.1, 0.1, 1), (0.1, 0.1, 0.1, 1)


def world_text(scenario: Scenario, timing: Tree, quadrotors: Iterable[Tree], plugins: list[Tree]) -> str:
    """SDF 1.7, which Classic and Harmonic both read. Its frame is the scenario's, with the ground at zero."""
    world = {
        "@name": "uav_collect",
        "gravity": (0, 0, -9.80665),
        "physics": {"@name": "default", "@type": "ode", "max_step_size": STEP_S, **timing},
        "light": {"@name": "sun", "@type": "directional", "direction": (-0.4, 0.2, -0.9)},
        "model": [_site(scenario), *quadrotors],
        "plugin": plugins,
    }
    root = _element("sdf", {"@version": "1.7", "world": world})
    ElementTree.indent(root)
    return '<?xml version="1.0"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def quadrotor(name: str, uav: Uav) -> Tree:
    """The rigid body on its pad. The model's origin is under its feet, so it is at zero height there."""
    box = {"box": {"size": AIRFRAME.size_m}}
    body = {
        "@name": BODY,
        "pose": pose(0, 0, AIRFRAME.size_m[2] / 2),
        "inertial": inertial(AIRFRAME.mass_kg, AIRFRAME.inertia_kgm2),
        "collision": {"@name": "collision", "geometry": box},
        "visual": visual("visual", box, DARK),
    }
    return {"@name": name, "pose": pose(*uav.start, 0), "allow_auto_disable": "false", "link": [body]}


def pose(x: float, y: float, z: float) -> tuple[float, ...]:
    return x, y, z, 0, 0, 0


def inertial(mass_kg: float, moments_kgm2: tuple[float, float, float]) -> Tree:
    xx, yy, zz = moments_kgm2
    return {"mass": mass_kg, "inertia": {"ixx": xx, "ixy": 0, "ixz": 0, "iyy": yy, "iyz": 0, "izz": zz}}


def visual(name: str, geometry: Tree, colour: tuple[float, ...], **others: Any) -> Tree:
    return {"@name": name, **others, "geometry": geometry, "material": {"ambient": colour, "diffuse": colour}}


def _site(scenario: Scenario) -> Tree:
    """The ground, and markers for sensors and no-fly zones that nothing collides with."""
    points = np.vstack([scenario.sensor_positions_m, scenario.starts_m, scenario.ends_m])
    low, high = points.min(axis=0), points.max(axis=0)
    plane = {"plane": {"normal": (0, 0, 1), "size": tuple((high - low + 2 * GROUND_BORDER_M).tolist())}}
    east, north = ((low + high) / 2).tolist()
    centre = pose(east, north, 0)
    visuals = [visual("ground", plane, GREEN, pose=centre)]
    for number, sensor in enumerate(scenario.sensors, 1):
        place = pose(*sensor.position, sensor.height_m)
        visuals.append(visual(f"sensor_{number}", {"sphere": {"radius": 2}}, ORANGE, pose=place))
    for number, zone in enumerate(scenario.no_fly, 1):
        prism = {"polyline": {"point": list(zone.polygon), "height": scenario.fleet.level_altitude_m}}
        visuals.append(visual(f"no_fly_{number}", prism, RED, transparency=0.7))
    collision = {"@name": "ground", "pose": centre, "geometry": plane}
    link = {"@name": "ground", "collision": collision, "visual": visuals}
    return {"@name": "site", "static": "true", "link": link}


def _element(tag: str, content: Any) -> ElementTree.Element:
    element = ElementTree.Element(tag)
    if not isinstance(content, Mapping):
        element.text = " ".join(map(str, content)) if isinstance(content, tuple) else str(content)
        return element
    for key, value in content.items():
        if key.startswith("@"):
            element.set(key[1:], str(value))
        else:
            element.extend([_element(key, item) for item in (value if isinstance(value, list) else [value])])
    return element
