"""Between the package's values and ROS messages.

Most messages mirror a dataclass field for field. Every number is cast to a built-in type on the way out,
since a wrong type in a message aborts the process.
"""

from __future__ import annotations

from dataclasses import fields, replace
from enum import IntEnum
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import Header

from uav_collect import msg
from uav_collect.mission import messages as mission
from uav_collect.mission.clock import Clock
from uav_collect.model.errors import InputError
from uav_collect.model.ground import Terrain
from uav_collect.model.link import Radio, RatePoint
from uav_collect.model.plan import Plan, SkippedSensor, StopReason, Transmission
from uav_collect.model.power import PowerModel
from uav_collect.model.scenario import Origin, Scenario, Sensor, Zone
from uav_collect.model.trajectory import Trajectory
from uav_collect.model.vehicle import Fleet, Uav
from uav_collect.ros.interface.names import FRAME

_MIRRORS: dict[type, Any] = {
    Origin: msg.Origin,
    Radio: msg.Radio,
    PowerModel: msg.PowerModel,
    RatePoint: msg.RatePoint,
    SkippedSensor: msg.SkippedSensor,
    Transmission: msg.Transmission,
    Clock: msg.FleetClock,
    mission.Clearance: msg.Clearance,
    mission.ClockOffset: msg.ClockOffset,
    mission.FleetCommand: msg.FleetCommand,
    mission.UavReport: msg.UavReport,
    mission.TransmitCommand: msg.TransmitCommand,
    mission.SensorReport: msg.SensorReport,
    mission.UavStatus: msg.UavStatus,
    mission.SensorStatus: msg.SensorStatus,
    mission.MissionStatus: msg.MissionStatus,
}
_MIRRORED = {message: kind for kind, message in _MIRRORS.items()}


def to_message(value: Any, header: Header | None = None) -> Any:
    """The message for a plan, a part of a scenario or anything that a mission's nodes exchange."""
    match value:
        case Plan():
            return _plan_message(value, header or Header(frame_id=FRAME))
        case mission.Route():
            header = header or Header(frame_id=FRAME)
            flight = (
                replace(value.trajectory, vertical=value.altitude_m)
                if value.trajectory.is_level
                else value.trajectory
            )
            path = _trajectory_message(flight, header, value.plan_id, value.uav)
            return _mirror(value, msg.Route, trajectory=path, plan_id=None, uav=None, altitude_m=None)
        case Scenario():
            return _mirror(value, msg.Scenario, fence=[point(corner) for corner in value.fence or ()])
        case Fleet():
            return _mirror(value, msg.Fleet, altitude_m=value.altitude_m or 0.0)
        case Terrain():
            columns, heights_m = value.heights_m.shape[1], value.heights_m.ravel().tolist()
            return _mirror(
                value, msg.Terrain, corner=point(value.corner), columns=columns, heights_m=heights_m
            )
        case Sensor():
            return _mirror(
                value, msg.Sensor, position=point((*value.position, value.height_m)), height_m=None
            )
        case Uav():
            start, end, velocity = point(value.start), point(value.end), vector(value.start_velocity)
            return _mirror(value, msg.Uav, start=start, end=[end], start_velocity=velocity)
        case Zone():
            return _mirror(value, msg.Zone, polygon=[point(corner) for corner in value.polygon])
        case mission.UavReport():
            position, velocity = point(value.position_m), vector(value.velocity_mps)
            return _mirror(value, msg.UavReport, position_m=position, velocity_mps=velocity)
    return _mirror(value, _MIRRORS[type(value)])


def from_message(message: Any) -> Any:
    """The inverse of `to_message`. Raises `InputError` for values that the model refuses."""
    match message:
        case msg.Plan():
            return _plan(message)
        case msg.Route():
            path = message.trajectory
            ground_m = tuple(message.ground_m)
            trajectory, up_m = _trajectory(path, may_be_level=not ground_m), path.waypoints[0].position.z
            if ground_m and (len(ground_m) != len(path.waypoints) or not np.isfinite(ground_m).all()):
                raise InputError("needs a finite height for each waypoint", "ground_m")
            return _unmirror(
                message,
                mission.Route,
                trajectory=trajectory,
                plan_id=path.plan_id,
                uav=path.uav,
                altitude_m=up_m,
            )
        case msg.Scenario():
            return _unmirror(message, Scenario, fence=tuple(map(_xy, message.fence)) or None)
        case msg.Fleet():
            return _unmirror(message, Fleet, altitude_m=message.altitude_m or None)
        case msg.Terrain():
            if not message.columns or len(message.heights_m) % message.columns:
                raise InputError(f"must be whole rows of {message.columns} columns", "terrain.heights_m")
            return Terrain(
                _xy(message.corner), message.cell_m, np.reshape(message.heights_m, (-1, message.columns))
            )
        case msg.Sensor():
            return _unmirror(message, Sensor, position=_xy(message.position), height_m=message.position.z)
        case msg.Uav():
            start, end = _xy(message.start), _xy((*message.end, message.start)[0])
            return _unmirror(message, Uav, start=start, end=end, start_velocity=_xy(message.start_velocity))
        case msg.Zone():
            return _unmirror(message, Zone, polygon=tuple(map(_xy, message.polygon)))
        case msg.UavReport():
            position, velocity = xyz(message.position_m), xyz(message.velocity_mps)
            return _unmirror(message, mission.UavReport, position_m=position, velocity_mps=velocity)
    return _unmirror(message, _MIRRORED[type(message)])


def point(values: Any) -> Point:
    """From two or three numbers."""
    return Point(**dict(zip("xyz", map(float, values), strict=False)))


def vector(values: Any) -> Vector3:
    """From two or three numbers."""
    return Vector3(**dict(zip("xyz", map(float, values), strict=False)))


def xyz(message: Point | Vector3) -> mission.Vector:
    return message.x, message.y, message.z


def stamp(time_s: float) -> Time:
    whole, nanoseconds = divmod(round(time_s * 1e9), 10**9)
    return Time(sec=int(whole), nanosec=int(nanoseconds))


def duration(span_s: float) -> Duration:
    time = stamp(span_s)
    return Duration(sec=time.sec, nanosec=time.nanosec)


def seconds(time: Time | Duration) -> float:
    return time.sec + time.nanosec / 1e9


def optional(value: float | None) -> list[float]:
    """For a `float64[<=1]` field."""
    return [] if value is None else [float(value)]


def _xy(message: Point | Vector3) -> tuple[float, float]:
    return message.x, message.y


@cache
def _field_types(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in fields(kind)}


def _mirror(value: Any, message_type: Any, **given: Any) -> Any:
    """`given` holds the fields that do not mirror; None leaves one out."""
    kind: Any = type(value)
    rest = {n: _encode(getattr(value, n), hint) for n, hint in _field_types(kind).items() if n not in given}
    return message_type(**rest, **{name: field for name, field in given.items() if field is not None})


def _unmirror(message: Any, kind: Any, **given: Any) -> Any:
    rest = {n: _decode(getattr(message, n), hint) for n, hint in _field_types(kind).items() if n not in given}
    return kind(**rest, **given)


def _encode(value: Any, hint: Any) -> Any:
    if hint in (float, int, str, bool):
        return hint(value)
    if get_origin(hint) is tuple:
        return [_encode(item, get_args(hint)[0]) for item in value]
    if get_origin(hint):  # optional
        return [] if value is None else [_encode(value, get_args(hint)[0])]
    return int(value) if issubclass(hint, IntEnum) else to_message(value)


def _decode(field: Any, hint: Any) -> Any:
    if hint in (float, int, str, bool):
        return field
    if get_origin(hint) is tuple:
        return tuple(_decode(item, get_args(hint)[0]) for item in field)
    if get_origin(hint):  # optional
        return _decode(field[0], get_args(hint)[0]) if len(field) else None
    return _member(hint, field) if issubclass(hint, IntEnum) else from_message(field)


def _member(enum: Any, value: int | str) -> Any:
    try:
        return enum(value)
    except ValueError:
        raise InputError(f"{value!r:.60} is no {enum.__name__}") from None


def _plan_message(plan: Plan, header: Header) -> msg.Plan:
    scenario, bursts = plan.scenario, [to_message(burst) for burst in plan.transmissions]
    return msg.Plan(
        header=header,
        plan_id=plan.id,
        completion_time_s=float(plan.completion_time_s),
        lower_bound_s=optional(plan.lower_bound_s),
        method=plan.method or "",
        stop_reason=plan.stop_reason.value if plan.stop_reason else "",
        scenario=to_message(scenario),
        trajectories=[
            _trajectory_message(path, header, plan.id, uav.id)
            for uav, path in zip(scenario.uavs, plan.trajectories, strict=True)
        ],
        schedule=msg.Schedule(plan_id=plan.id, slot_s=scenario.slot_s, transmissions=bursts),
        is_simple=plan.is_simple,
        skipped=[to_message(sensor) for sensor in plan.skipped],
    )


def _plan(message: msg.Plan) -> Plan:
    scenario = from_message(message.scenario)
    if [path.uav for path in message.trajectories] != list(scenario.uav_index):
        raise InputError("must be in the order of the scenario's UAVs", "trajectories")
    return Plan(
        scenario,
        message.completion_time_s,
        tuple(_trajectory(path, scenario.fleet.is_level) for path in message.trajectories),
        tuple(map(from_message, message.schedule.transmissions)),
        _decode(message.lower_bound_s, float | None),
        message.method or None,
        _member(StopReason, message.stop_reason) if message.stop_reason else None,
        message.is_simple,
        tuple(map(from_message, message.skipped)),
    )


def _trajectory_message(path: Trajectory, header: Header, plan_id: str, uav: str) -> msg.Trajectory:
    waypoints = [
        msg.Waypoint(
            time_s=time_s, position=point(position), velocity=vector(velocity), acceleration=vector(change)
        )
        for time_s, position, velocity, change in zip(
            path.times_s.tolist(), *path.enu_states.tolist(), strict=True
        )
    ]
    return msg.Trajectory(header=header, plan_id=plan_id, uav=uav, waypoints=waypoints)


def _trajectory(message: msg.Trajectory, may_be_level: bool) -> Trajectory:
    rows = np.array(
        [(w.time_s, *xyz(w.position), *xyz(w.velocity), *xyz(w.acceleration)) for w in message.waypoints]
    )
    if not rows.size or not np.isfinite(rows).all():
        raise InputError("needs one or more waypoints, all finite", f"trajectories[{message.uav:.60}]")
    path, up_m = Trajectory.through(rows[:, 0], *np.hsplit(rows[:, 1:], 3)), rows[0, 3]
    return replace(path, vertical=up_m) if may_be_level and (rows[:, 3::3] == (up_m, 0, 0)).all() else path
