"""A plan in the standard messages that RViz and other people's controllers read."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import Pose, PoseStamped, Transform, Twist
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA, Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint
from visualization_msgs.msg import Marker, MarkerArray

from uav_collect import msg
from uav_collect.files.figures.palette import ZONE_COLOUR, uav_colour
from uav_collect.model.plan import Plan
from uav_collect.model.trajectory import Trajectory
from uav_collect.ros.interface.conversions import duration, point, seconds, stamp, vector, xyz
from uav_collect.ros.interface.names import uav_name

_CHORD_TOLERANCE_M = 0.1
_MOST_LABELS = 200  # more would hide the map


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


def path(trajectory: Trajectory, altitude_m: float, header: Header) -> Path:
    """Each pose is stamped as if the plan had begun at the header's time."""
    times = trajectory.chord_times(_CHORD_TOLERANCE_M)
    poses = [
        PoseStamped(
            header=Header(stamp=stamp(seconds(header.stamp) + time_s), frame_id=header.frame_id),
            pose=Pose(position=point((*position, altitude_m))),
        )
        for time_s, position in zip(times.tolist(), trajectory.position_at(times).tolist(), strict=True)
    ]
    return Path(header=header, poses=poses)


def no_markers() -> MarkerArray:
    return MarkerArray(markers=[Marker(action=Marker.DELETEALL)])


def markers(plan: Plan, paths: list[Path], header: Header) -> MarkerArray:
    """Paths, sensors in their collector's colour, and zones. It clears the last plan's first."""
    scenario, array = plan.scenario, no_markers()
    size_m = max(float(abs(scenario.sensor_positions_m - scenario.starts_m[0]).max(initial=0)) / 50, 2.0)

    def add(group: str, kind: int, colour: str, scale_m: float, **fields: Any) -> None:
        red, green, blue = (part / 255 for part in bytes.fromhex(colour[1:]))
        fields |= {"color": ColorRGBA(r=red, g=green, b=blue, a=1.0), "scale": vector([scale_m] * 3)}
        array.markers.append(Marker(header=header, ns=group, id=len(array.markers), type=kind, **fields))

    for index, (uav, flight) in enumerate(zip(scenario.uavs, paths, strict=True)):
        colour = uav_colour(index)
        add("paths", Marker.LINE_STRIP, colour, size_m / 4, points=[p.pose.position for p in flight.poses])
        own = [sensor for sensor in scenario.sensors if plan.collectors.get(sensor.id) == uav.id]
        if own:
            add(
                "sensors",
                Marker.SPHERE_LIST,
                colour,
                size_m,
                points=[point((*s.position, s.height_m)) for s in own],
            )
        for sensor in own if len(scenario.sensors) <= _MOST_LABELS else ():
            above = Pose(position=point((*sensor.position, sensor.height_m + 2 * size_m)))
            add("labels", Marker.TEXT_VIEW_FACING, colour, 2 * size_m, pose=above, text=sensor.id)
    for zone in scenario.no_fly:
        ring = [
            point((*corner, scenario.fleet.level_altitude_m)) for corner in (*zone.polygon, zone.polygon[0])
        ]
        add("no_fly", Marker.LINE_STRIP, ZONE_COLOUR, size_m / 4, points=ring)
    return array
