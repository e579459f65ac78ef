"""The collector's own file, which maps each sensor's id to its address."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from uav_collect.files.decoding import decode
from uav_collect.files.documents import describe, parse_yaml_or_json
from uav_collect.files.source import Note, ignore, read_bytes, reading
from uav_collect.model.errors import InputError
from uav_collect.model.limits import MAX_SENSORS
from uav_collect.model.validation import identifier

T = TypeVar("T")
_FORM = "one sensor a line, as in `gauge-1: http://192.168.4.1/logs/`"


def load_addresses(path: str | Path, parse: Callable[[str], T], on_note: Note = ignore) -> dict[str, T]:
    """`parse` turns a URL into an address, or raises `InputError`."""
    with reading(path):
        document = parse_yaml_or_json(decode(read_bytes(path)).replace(":\xa0", ": "))
        if not isinstance(document, dict) or not 0 < len(document) <= MAX_SENSORS:
            raise InputError(f"must give {_FORM}, for 1 to {MAX_SENSORS:,} sensors")
        addresses = {}
        for sensor, url in document.items():
            identifier(sensor, "a sensor's id")
            if not isinstance(url, str):
                raise InputError(f"must be a URL, not {describe(url)}; give {_FORM}", sensor)
            try:
                addresses[sensor] = parse(url)
            except InputError as error:
                raise InputError(error.cause, sensor) from None
        first: dict[T, str] = {}
        for sensor, address in addresses.items():
            if first.setdefault(address, sensor) != sensor:
                on_note(
                    f"{first[address]} and {sensor} have one address: whichever answers is stored as both"
                )
        return addresses
