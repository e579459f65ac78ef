"""Decimal commas and digit grouping in a table's cells."""

from __future__ import annotations

import re
from collections.abc import Iterable

from uav_collect.files.quantities import plain_text
from uav_collect.files.sites.table import Typed
from uav_collect.model.errors import InputError

_DIGITS = re.compile(r"([-+]?)(\d[\d.,' ’]*\d|[.,]\d+)(.*)")
_PLAIN = {mark: re.compile(rf"\d*(?:[{mark}]\d+)?") for mark in ".,"}
_GROUPED = {
    mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{other}' ’]\d{{2,3}})*[{other}' ’]\d{{3}}(?:[{mark}]\d+)?")
    for mark, other in (".,", ",.")
}


def _readings(text: str) -> dict[str, str]:
    """For each decimal mark that `text` could have, the text as Python would write it."""
    if isinstance(text, Typed) or len(text) > 100 or not (match := _DIGITS.fullmatch(plain_text(text))):
        return {}
    sign, digits, rest = match.groups()
    return {
        mark: sign + re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + rest
        for mark in ".,"
        if _PLAIN[mark].fullmatch(digits) or _GROUPED[mark].fullmatch(digits)
    }


def evident_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way."""
    return {mark for readings in map(_readings, cells) if len(readings) == 1 for mark in readings}


def with_decimal_point(text: str, marks: set[str], field: str) -> str:
    """`text` with a decimal point and no grouping. `marks` settles what `1,234` and `1.234` mean."""
    readings = _readings(text)
    if len(set(readings.values())) < 2:
        return next(iter(readings.values()), text)
    if len(marks) == 1:
        return readings[next(iter(marks))]
    if "," not in text and not marks:
        return readings["."]
    raise InputError(
        f"{text!r} could be {' or '.join(readings.values())}; drop the grouping, or add a decimal",
        field,
    )
