"""Latitudes and longitudes as people write them."""

from __future__ import annotations

import re

from uav_collect.files.quantities import plain_text
from uav_collect.model.errors import InputError

HEMISPHERES = {"lat": ("N", "S"), "lon": ("E", "W")}  # positive, negative
_NAMES = {"lat": "latitude", "lon": "longitude"}
_LIMITS = {"lat": 90, "lon": 180}
_LONGEST = 100

_MARKS = str.maketrans(dict.fromkeys("º˚", "°") | dict.fromkeys("′’‘´`", "'") | dict.fromkeys("″”“", '"'))
_PART = r"\d+(?:\.\d*)?"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW])?\ ?(?P<sign>[-+])?\ ?
    (?P<degrees>(?:{_PART}|\.\d+)(?:E[-+]\d\d?)?)
    (?:(?:\ ?(?:°|DEG|D|:)\ ?|[\ -])(?P<minutes>{_PART})
       (?:(?:\ ?(?:'|M|:)\ ?|[\ -])(?P<seconds>{_PART})\ ?(?:"|'')?|\ ?')?
     |\ ?(?:°|DEG))?
    \ ?(?P<after>[NSEW])?""",
    re.VERBOSE | re.ASCII,
)
_WELL_KNOWN_POINT = re.compile(r"(?:SRID=4326;)?POINT ?Z?M? ?\( ?(\S+) ([^\s)]+)[^)]*\)", re.IGNORECASE)
# Tried in turn, until one cuts the text in two.
_PAIR_SEPARATORS = (r" ?[;/|] ?", r", ", r",", r"(?<=[NS]) ?(?=\d)(?=.*[EW]$)", r" (?=[EW] ?\d)", r" ")


def _tidy(text: str) -> str:
    text = plain_text(text.translate(_MARKS)).upper()
    return re.sub(r"(N)ORTH|(S)OUTH|(E)AST|(W)EST", lambda word: word[0][0], text)


def degrees(text: str, axis: str, field: str = "", hemisphere: str = "") -> float:
    """Signed degrees on `axis`, "lat" or "lon". `hemisphere` is a letter given elsewhere, as in a heading."""
    name, (_, negative) = _NAMES[axis], HEMISPHERES[axis]
    match = _ANGLE.fullmatch(_tidy(text).replace(",", ".")) if len(text) <= _LONGEST else None
    if not match or (match["before"] and match["after"]):
        raise InputError(f"{text!r:.60} is not a {name}, such as 46.3121 or 46°18.73'N", field)
    letter = match["before"] or match["after"]
    if letter and letter not in HEMISPHERES[axis]:
        raise InputError(f"{text!r} is not a {name}; are latitude and longitude swapped?", field)
    parts = [part for part in match.group("degrees", "minutes", "seconds") if part]
    if any(float(part) > 60 for part in parts[1:]) or any(float(part) % 1 for part in parts[:-1]):
        raise InputError(f"{text!r} is not in whole degrees, then minutes and seconds under 60", field)
    if match["sign"] and letter and (match["sign"] == "-") != (letter == negative):
        raise InputError(f"the sign and the letter of {text!r} disagree", field)
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    if size > _LIMITS[axis]:
        if axis == "lon" and size <= 360 and not (letter or hemisphere or match["sign"]):
            return size - 360  # counted eastwards all the way round
        hint = "give WGS 84 degrees, or name projected columns with --column x=NAME --column y=NAME and --crs"
        hint = "are latitude and longitude swapped?" if size <= 180 else hint
        raise InputError(f"{text!r} is beyond the {_LIMITS[axis]}° of a {name}; {hint}", field)
    return -size if match["sign"] == "-" or (letter or hemisphere) == negative else size


def degree_pair(text: str, field: str = "", *, lon_first: bool = False) -> tuple[float, float]:
    """Latitude and longitude from one text, such as `46.31, 11.08` or `POINT (11.08 46.31)`."""
    tidy = _tidy(text[: 2 * _LONGEST + 1])
    if point := _WELL_KNOWN_POINT.fullmatch(tidy):
        return degrees(point[2], "lat", field), degrees(point[1], "lon", field)
    for separator in _PAIR_SEPARATORS:
        halves = re.split(separator, tidy.strip("()[] "))
        # "46,31 11" must not be cut at its decimal comma.
        if len(halves) == 2 and not (
            separator == "," and " " in tidy and "." not in tidy and "°" not in tidy
        ):
            swapped = bool(re.search("[NS]", halves[1])) or (lon_first and not re.search("[NS]", halves[0]))
            lat, lon = reversed(halves) if swapped else halves
            return degrees(lat, "lat", field), degrees(lon, "lon", field)
    raise InputError(f"{text!r:.60} is not a latitude and a longitude, such as 46.3121, 11.0884", field)
