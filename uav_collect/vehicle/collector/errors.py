"""What can keep a sensor's files from the store. Each text is a reason for the user."""

from __future__ import annotations

from uav_collect.model.errors import UavCollectError


class NoAnswerError(UavCollectError):
    """The sensor sleeps, is out of range or hung up. It is worth asking again."""


class RefusedError(UavCollectError):
    """One file or folder cannot be had. The others may."""


class SensorError(UavCollectError):
    """Nothing more can be had from this sensor: its listing has no end, or the disk is full."""


class RecalledError(Exception):
    """The collector wants a visit to drop its connection: another UAV takes over, or the program ends."""
