"""Eastings and northings: which system a table's are in, and whether they are degrees after all."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from uav_collect.files.crs import System
from uav_collect.files.quantities import FOOT_M
from uav_collect.files.sites import headings
from uav_collect.files.sites.coordinates import Coordinates
from uav_collect.files.sites.table import Row, Table
from uav_collect.model.errors import InputError

_BANDS = "CDEFGHJKLMNPQRSTUVWX"  # of 8° of latitude each, from 80° south; the last has 12°
_LETTER = f"NORTH|SOUTH|[{_BANDS}]"
_ZONE = re.compile(rf"(?:UTM)? ?(?:ZONE)? ?(\d\d?) ?({_LETTER})?")
_ZONE_IN_HEADING = re.compile(
    rf"(?:UTM[ _-]*(?:Z(?:ONE)?[ _-]*)?|(?<![A-Z])Z(?:ONE)?[ _-]*(?=\d\d?[ _]?(?:{_LETTER})(?![A-Z])))"
    rf"(\d\d?)(?:[ _]?({_LETTER})(?![A-Z]))?(?!\d)"
)
_ZONE_HEADING = r"(wgs84)?(utm)?(grid)?(zone|zona|huso|fuso|fuseau)(utm)?(no|num|number)?(wgs84)?|utm|gzd"
_BAND_HEADING = r"(utm|lat|latitude)?(zone)?(band|letter|hemisphere|hemi?|ns)"
_CODE_HEADING = r"(epsg|srid|crs|srs)(code|id|epsg)?|coord(inate)?system|projection"
_POINT = re.compile(r"POINT ?Z?M? ?\( ?(-?\d+\.?\d*) (-?\d+\.?\d*)(?: [^)]*)?\)", re.IGNORECASE)
_OLD_DATUM = re.compile(r"NAD.?(19)?27|ED.?(19)?50|AGD.?\d|SAD.?(19)?69|PSAD|ARC.?19", re.IGNORECASE)

_system = lru_cache(maxsize=16)(System.named)


@dataclass(frozen=True)
class Projection:
    """The system that a table's positions are in."""

    systems: list[System]  # of each row
    columns: set[int]  # that say so
    said: str

    def places(self, coordinates: Coordinates, points: np.ndarray) -> list[tuple[float, float]]:
        """Latitudes and longitudes of the rows' `points`, (rows, 2)."""
        unit, places = coordinates.unit("x").lower(), []
        for row, system, point in zip(coordinates.table.rows, self.systems, points, strict=True):
            if unit and not system.is_geographic:  # then the points are in metres by now
                # A system in survey feet means those by "ft", and the two differ by metres so far out.
                is_feet = unit in ("ft", "feet") and abs(system.unit_m - FOOT_M) < 1e-4
                point = point / (FOOT_M if is_feet else system.unit_m)
            places.append(system.place(point[0], point[1], row.place))
        return places


def projection_of(coordinates: Coordinates, points: np.ndarray, given: System | None) -> Projection | None:
    """None for metres in a frame of the user's own. `given` outranks what the table says."""
    table, titles = coordinates.table, " ".join(map(coordinates.heading, "xy")).upper()
    if given is not None:
        return Projection([given] * len(points), set(), f"in {given}")
    if (column := _column(table, _CODE_HEADING, r".*\d{4}.*")) is not None:
        systems = [_coded(row.cell(column), f"{row.place}, {table.label(column)}") for row in table.rows]
        return Projection(systems, {column}, f"in {systems[0]}, as {table.label(column)} says")
    if (column := _column(table, _CODE_HEADING, r".*[A-Z].*")) is not None and looks_like_utm(points):
        systems = []
        with suppress(InputError):  # such as a bare "UTM", beside a column of zones
            systems = [_system(row.cell(column)) for row in table.rows]
        if systems:
            if str(systems[0]).startswith("WGS"):
                _require_modern_datum(table)
            return Projection(systems, {column}, f"in {systems[0]}, as {table.label(column)} says")
    if code := re.search(r"EPSG\D{0,2}(\d{4,6})", titles):
        system = _coded(code[1], table.label(coordinates.columns["x"]))
        return Projection([system] * len(points), set(), f"in {system}, as the heading says")
    return _utm(coordinates, points, titles) if looks_like_utm(points) else None


def with_points_split(table: Table) -> Table:
    """GIS programs write projected points as `POINT (x y)` too. Such a column gives one of x and one of y."""
    for index, heading in enumerate(table.headings):
        points = (
            [_POINT.fullmatch(row.cell(index)) for row in table.rows]
            if headings.pair_order(heading) is not None
            else []
        )
        if any(point and abs(float(point[2])) > 360 for point in points):
            width = len(table.headings)
            rows = [
                replace(
                    row,
                    cells=[
                        *map(row.cell, range(width)),
                        *(point.groups() if point else [row.cell(index)] * 2),
                    ],
                )
                for row, point in zip(table.rows, points, strict=True)
            ]
            return Table([*table.headings, "point x", "point y"], rows)
    return table


def looks_like_utm(points: np.ndarray) -> bool:
    return bool(np.median(points.max(axis=1)) > 1e5)


def _coded(name: str, field: str) -> System:
    try:
        return _system(name)
    except InputError as error:
        raise InputError(f"{error.cause}; --crs gives one for all rows", field) from None


def _column(table: Table, heading: str, cell: str) -> int | None:
    """The first with such a heading and some such cell."""
    for index, title in enumerate(table.headings):
        is_named = re.fullmatch(heading, "".join(headings.words_of(title)))
        if is_named and any(re.fullmatch(cell, text[:200].upper()) for text in table.column(index)):
            return index
    return None


def _utm(coordinates: Coordinates, points: np.ndarray, titles: str) -> Projection | None:
    table, in_heading = coordinates.table, _ZONE_IN_HEADING.search(titles)
    zones, bands = _column(table, _ZONE_HEADING, _ZONE.pattern), _column(table, _BAND_HEADING, _LETTER)
    if zones is not None and bands is None and "UTM" not in f"{titles} {table.headings[zones].upper()}":
        # A plain "zone" may number the parts of a field. Those of UTM have letters, and hardly vary.
        cells = {cell.upper() for cell in table.column(zones)}
        zones = zones if len(cells) <= 2 and all(cell[-1].isalpha() for cell in cells) else None
    if zones is None and in_heading is None:
        return None
    _require_modern_datum(table)
    label, systems = table.label(coordinates.columns["x"] if zones is None else zones), []
    for row, point in zip(table.rows, points, strict=True):
        if (zone := in_heading if zones is None else _ZONE.fullmatch(row.cell(zones).upper())) is None:
            raise InputError("is not a UTM zone, such as 33T", f"{row.place}, {label}")
        letter = zone[2] or _letter_beside(table, row, bands)
        systems.append(_zone_system(int(zone[1]), letter, point, f"{row.place}, {label}"))
    source = "the heading" if zones is None else label
    return Projection(
        systems, {at for at in (zones, bands) if at is not None}, f"in {systems[0]}, as {source} says"
    )


def _require_modern_datum(table: Table) -> None:
    """For a bare UTM zone, which is taken as WGS 84."""
    named = (at for at, title in enumerate(table.headings) if re.search("datum|projection", title.lower()))
    if old := _OLD_DATUM.search(
        " ".join([*table.headings, *{cell for at in named for cell in table.column(at)}])
    ):
        raise InputError(f"is on the datum {old[0]}, up to 300 m off WGS 84; give its EPSG code with --crs")


def _letter_beside(table: Table, row: Row, column: int | None) -> str:
    if column is None or not re.fullmatch(_LETTER, letter := row.cell(column).upper()):
        return ""
    return "SOUTH" if letter == "S" and "hem" in table.headings[column].lower() else letter


def _zone_system(zone: int, letter: str, point: np.ndarray, field: str) -> System:
    if not 1 <= zone <= 60:
        raise InputError(f"UTM zones run from 1 to 60, not {zone}", field)
    north, south = (f"EPSG:{first + zone}" for first in (32600, 32700))
    if letter in ("", "S"):
        doubt = (
            "S could be the southern hemisphere, or the band from 32° to 40° north"
            if letter
            else "it gives no hemisphere"
        )
        raise InputError(
            f"is zone {zone}{letter}, and {doubt}; give --crs {south} for south, or --crs {north} for north",
            field,
        )
    system = _system(south if letter == "SOUTH" or letter < "N" else north)
    if len(letter) == 1 and letter != "N":  # which is north, whether it means the band or the hemisphere
        low, lat = 8 * _BANDS.index(letter) - 80, float(system.to_degrees(*point)[0])
        if not low - 1 <= lat <= low + (13 if letter == "X" else 9):
            raise InputError(
                f"band {letter} begins at latitude {low}°, but the northing {point[1]:.10g} does "
                "not lie in it; "
                "mend the row, or give the system with --crs",
                field,
            )
    return system


def require_metres(coordinates: Coordinates, points: np.ndarray, names: list[str]) -> None:
    """GIS programs write degrees under X and Y too. As metres, all sensors would stand on one spot.

    Most rows decide, so that one at 0, 0, or one that has lost its sign, does not.
    """
    sizes = np.abs(points[(points != 0).any(axis=1) & (np.abs(points) <= 360).all(axis=1)])
    if coordinates.unit("x") or not len(sizes):
        return
    middle = np.sort(sizes, axis=0)[len(sizes) // 2]
    is_fine = (np.round(sizes, 3) != sizes).mean() > 0.5 and middle.max() > 20
    bulk = sizes[(np.abs(sizes - middle) < (5 if is_fine and len(sizes) > 2 else 2)).all(axis=1)]
    if len(bulk) < 0.6 * ((points != 0).any(axis=1) & (points > -999).all(axis=1)).sum() or middle.min() > 90:
        return
    varies_by_fractions = all(len(set(axis % 1)) > 1 for axis in bulk.T)
    if not ((np.round(bulk, 2) != bulk).any() or varies_by_fractions):
        return
    x, y = (coordinates.heading(role) for role in "xy")
    usual = np.sort(points[(points != 0).any(axis=1)], axis=0)
    strays = [at for at, point in enumerate(points) if np.abs(point - usual[len(usual) // 2]).max() > 10]
    stray = "".join(
        f", and {names[at]} at {points[at, 0]:g}, {points[at, 1]:g} is far from the rest" for at in strays[:3]
    )
    raise InputError(
        f"{x!r} and {y!r} look like degrees, not metres{stray}; "
        f"{'mend or remove that, and ' * bool(strays)}say "
        f"which with --column lon={x} --column lat={y}, or --column x={x} --column y={y}"
    )
