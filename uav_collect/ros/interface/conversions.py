"""Between the package's values and ROS messages: import `to_message` and `from_message` from here."""

# Importing these two registers their types.
from uav_collect.ros.interface import mission_conversions, plan_conversions  # noqa: F401
from uav_collect.ros.interface.mirroring import (
    duration,
    from_message,
    optional,
    point,
    seconds,
    stamp,
    to_message,
    vector,
    xyz,
)

__all__ = ["duration", "from_message", "optional", "point", "seconds", "stamp", "to_message", "vector", "xyz"]
