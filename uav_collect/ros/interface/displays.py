"""A plan in the standard messages that RViz and other people's controllers read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from geometry_msgs.msg import Pose, PoseStamped, Transform, Twist
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA, Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint
from visualization_msgs.msg import Marker, MarkerArray

from uav_collect import msg
from uav_collect.files.figures.palette import ZONE_COLOUR, uav_colour
from uav_collect.model.ground import Terrain
from uav_collect.model.plan import Plan
from uav_collect.model.scenario import Scenario
from uav_collect.model.trajectory import Trajectory
from uav_collect.ros.interface.conversions import duration, point, seconds, stamp, vector, xyz
from uav_collect.ros.interface.names import uav_name
from uav_collect.ros.interface.triangles import ground_triangles

_CHORD_TOLERANCE_M = 0.1
_MOST_LABELS = 200  # more would hide the map
_MOST_GRID_LINES, _MOST_RING_PIECES = 49, 200  # each point is a Python object
_GROUND_COLOUR, _FENCE_COLOUR = "#8a9a6b", "#e8e8e8"


def multi_dof(trajectory: msg.Trajectory) -> MultiDOFJointTrajectory:
    points = [
        MultiDOFJointTrajectoryPoint(
            transforms=[Transform(translation=vector(xyz(waypoint.position)))],
            velocities=[Twist(linear=waypoint.velocity)],
            accelerations=[Twist(linear=waypoint.acceleration)],
            time_from_start=duration(waypoint.time_s),
        )
        for waypoint in trajectory.waypoints
    ]
    return MultiDOFJointTrajectory(
        header=trajectory.header, joint_names=[uav_name(trajectory.uav)], points=points
    )


def path(trajectory: Trajectory, header: Header) -> Path:
    """Each pose is stamped as if the plan had begun at the header's time."""
    times = trajectory.chord_times(_CHORD_TOLERANCE_M)
    poses = [
        PoseStamped(
            header=Header(stamp=stamp(seconds(header.stamp) + time_s), frame_id=header.frame_id),
            pose=Pose(position=point(position)),
        )
        for time_s, position in zip(times.tolist(), trajectory.enu_at(times).tolist(), strict=True)
    ]
    return Path(header=header, poses=poses)


def no_markers() -> MarkerArray:
    return MarkerArray(markers=[Marker(action=Marker.DELETEALL)])


def markers(plan: Plan, paths: list[Path], header: Header) -> MarkerArray:
    """Paths, sensors in their collector's colour, borders and ground. It clears the last plan's first."""
    scenario, array = plan.scenario, no_markers()
    size_m = max(float(abs(scenario.sensor_positions_m - scenario.starts_m[0]).max(initial=0)) / 50, 2.0)

    def add(group: str, kind: int, colour: str, scale_m: float, **fields: Any) -> None:
        red, green, blue = (part / 255 for part in bytes.fromhex(colour[1:]))
        fields |= {"color": ColorRGBA(r=red, g=green, b=blue, a=1.0), "scale": vector([scale_m] * 3)}
        array.markers.append(Marker(header=header, ns=group, id=len(array.markers), type=kind, **fields))

    places = dict(zip(scenario.sensor_index, scenario.sensor_enu_m, strict=True))
    for index, (uav, flight) in enumerate(zip(scenario.uavs, paths, strict=True)):
        colour = uav_colour(index)
        add("paths", Marker.LINE_STRIP, colour, size_m / 4, points=[p.pose.position for p in flight.poses])
        own = [sensor for sensor in places if plan.collectors.get(sensor) == uav.id]
        if own:
            add("sensors", Marker.SPHERE_LIST, colour, size_m, points=[point(places[name]) for name in own])
        for sensor in own if len(places) <= _MOST_LABELS else ():
            above = Pose(position=point(places[sensor] + (0, 0, 2 * size_m)))
            add("labels", Marker.TEXT_VIEW_FACING, colour, 2 * size_m, pose=above, text=sensor)
    borders = [("no_fly", ZONE_COLOUR, zone.polygon) for zone in scenario.no_fly]
    if scenario.fence:
        borders.append(("fence", _FENCE_COLOUR, scenario.fence))
    for group, colour, polygon in borders:
        for ring in _rings(polygon, scenario):
            add(group, Marker.LINE_STRIP, colour, size_m / 4, points=list(map(point, ring.tolist())))
    if scenario.terrain:
        corners = (
            ground_triangles(scenario.terrain, *_thinned_lines(scenario.terrain)).reshape(-1, 3).tolist()
        )
        add("terrain", Marker.TRIANGLE_LIST, _GROUND_COLOUR, 1.0, points=list(map(point, corners)))
    return array


def _rings(polygon: Sequence[Sequence[float]], scenario: Scenario) -> list[np.ndarray]:
    """A border where UAVs could meet it, each (points, 3): at their altitude, or at both ends of the band."""
    ring, fleet = shapely.LinearRing(polygon), scenario.fleet
    if scenario.terrain:
        ring = shapely.segmentize(ring, max(scenario.terrain.cell_m, ring.length / _MOST_RING_PIECES))
    level = shapely.get_coordinates(ring)
    heights_m = [fleet.altitude_m] if fleet.is_level else [fleet.min_height_m, fleet.max_height_m]
    return [np.c_[level, scenario.ground.under(level) + height_m] for height_m in heights_m]


def _thinned_lines(terrain: Terrain) -> Iterator[np.ndarray]:
    """The grid's lines, east and then north."""
    for axis, count in enumerate(terrain.heights_m.shape[::-1]):
        yield np.linspace(terrain.corner[axis], terrain.far_corner[axis], min(count, _MOST_GRID_LINES))
