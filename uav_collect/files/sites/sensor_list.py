"""From a sensor list in any format to the entries of a scenario's `sensors`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from statistics import median
from typing import Any

import numpy as np

from uav_collect.files.crs import System
from uav_collect.files.documents import suggestion
from uav_collect.files.quantities import is_unit, quantity
from uav_collect.files.sites import headings
from uav_collect.files.sites.coordinates import Coordinates, choose
from uav_collect.files.sites.decimals import evident_marks, with_decimal_point
from uav_collect.files.sites.features import Feature, points_table
from uav_collect.files.sites.formats import Contents, ListOptions
from uav_collect.files.sites.ids import id_columns, ids_of
from uav_collect.files.sites.layout import (
    Candidate,
    Overrides,
    best_table,
    chosen_rows,
    grid_candidates,
    sensor_rows,
)
from uav_collect.files.sites.projected import looks_like_utm, projection_of, require_metres, with_points_split
from uav_collect.files.sites.table import Row, Table
from uav_collect.files.sites.text_tables import text_candidates
from uav_collect.files.source import Note
from uav_collect.files.text import counted
from uav_collect.model.errors import InputError
from uav_collect.model.limits import MAX_SENSORS

_OPTIONAL_ROLES = ("height", "data", "power", "energy", "elevation")
_EXAMPLE_UNITS = {"data": "MB", "power": "mW", "energy": "J"}
_TALLEST_MAST_M = 50
_NO_SHEETS = "only a workbook has sheets, and only a GeoPackage or an archive of shapefiles has layers"
_NO_ELEVATION = ("-999", "-9999", "9999")
_NO_VALUE = ("", "-", "–", "—", "na", "n/a", "#n/a", "null", "none")
# Headings that, without a unit, are as likely to be about something else.
_VAGUE = ("size", "volume", "amount", "buffer", "battery", "tx")


def sensor_entries(
    contents: Contents, options: ListOptions, on_note: Note
) -> tuple[list[dict[str, Any]], System | None]:
    """Each has an `id`, a `position` in metres or `lat` and `lon`, and the values that its row sets.

    With them comes the projected system that the list was in, if any.
    """
    overrides = Overrides.parse(options.columns)
    table = _table_of(contents, overrides, options.sheet, on_note)
    if all("position" in option.columns for option in overrides.coordinates_in(table)):
        table = with_points_split(table)
    given = overrides.columns_in(table)
    coordinates = choose(overrides.coordinates_in(table))
    table = replace(table, rows=sensor_rows(coordinates, on_note))
    if not table.rows:
        raise InputError("has headings, but no sensors under them")
    table = replace(table, rows=chosen_rows(table, options.where, on_note))
    coordinates = replace(coordinates, table=table)
    if len(table.rows) > MAX_SENSORS:
        raise InputError(
            f"{len(table.rows)} sensors are more than the limit of {MAX_SENSORS}; choose with --where"
        )
    _require_cells_in_place(coordinates)

    marks = evident_marks(cell for index in coordinates.columns.values() for cell in table.column(index))
    points = written = np.array([coordinates.read(row, marks) for row in table.rows])
    projection = None if coordinates.is_geographic else projection_of(coordinates, points, options.system)
    taken = coordinates.used | {index for index in given.values() if index is not None}
    said = [_describe(coordinates)]
    if projection:
        points = np.array(projection.places(coordinates, points))
        taken |= projection.columns
        said.append(projection.said)
    elif options.system and options.system.is_geographic and not table.fixed:  # degrees on another datum
        points = np.stack(options.system.to_degrees(points[:, 1], points[:, 0]), axis=1)
        said.append(f"in {options.system}")
    is_placed = bool(coordinates.is_geographic or projection)
    entries = [
        {"lat": one, "lon": other} if is_placed else {"position": [one, other]}
        for one, other in points.tolist()
    ]
    said += _add_values(entries, table, given, overrides.units, taken, marks, on_note)
    naming = (
        tuple(at for at in [given["id"]] if at is not None)
        if "id" in given
        else id_columns(table, taken, on_note)
    )
    names = ids_of(table, naming)
    is_in_degrees = coordinates.is_geographic or (projection and projection.systems[0].is_geographic)
    if not is_in_degrees and not given.keys() & {"x", "y"}:
        require_metres(coordinates, written, names)
    source = f"id from {' and '.join(map(table.label, naming))}" if naming else "numbered in order"
    unused = [
        table.label(at) for at, name in enumerate(table.headings) if name and at not in {*taken, *naming}
    ]
    rest = f"; not used: {', '.join(unused[:12])}{', ...' * (len(unused) > 12)}" if unused else ""
    on_note(f"{len(entries)} sensor{'s' * (len(entries) > 1)}; {', '.join([source, *said])}{rest}")
    _note_positions(coordinates, points, names, is_placed, on_note)
    system = projection.systems[0] if projection else options.system
    return [entry | {"id": name} for entry, name in zip(entries, names, strict=True)], system


def _add_values(
    entries: list[dict[str, Any]],
    table: Table,
    given: dict[str, int | None],
    units: Mapping[str, str],
    taken: set[int],
    marks: set[str],
    on_note: Note,
) -> list[str]:
    """From the optional columns, which it adds to `taken`. Returns what to say of each."""
    said = []
    for role in _OPTIONAL_ROLES:
        if found := _quantity_column(table, role, given, units.get(role), taken, on_note):
            index, unit = found
            taken.add(index)
            _add_quantities(entries, table, role, index, unit, marks)
            blank = sum(entry.get(headings.QUANTITY_KEYS[role]) is None for entry in entries)
            said.append(f"{role} from {table.label(index)}" + f" in {unit}" * bool(unit))
            said[-1] += f" ({'none' if role == 'elevation' else 'the default'} in {blank} of them)" * bool(
                blank
            )
    return said


def _note_positions(
    coordinates: Coordinates, points: np.ndarray, names: list[str], is_placed: bool, on_note: Note
) -> None:
    if coordinates.meaning_of_o and any(map(coordinates.has_o, coordinates.table.rows)):
        on_note(f"O in a longitude is taken as {'west' if coordinates.meaning_of_o == 'W' else 'east'}")
    if not is_placed and looks_like_utm(points):
        on_note("its metres look projected; name their system with --crs to put the site on the map")
    at_each: dict[tuple[float, ...], list[str]] = {}
    for point, name in zip(map(tuple, points.tolist()), names, strict=True):
        at_each.setdefault(point, []).append(name)
    if groups := [group for group in at_each.values() if len(group) > 1]:
        examples = "; ".join(", ".join(group[:4]) + ", ..." * (len(group) > 4) for group in groups[:3])
        on_note(
            f"{counted(sum(map(len, groups)), 'row')} share a position with another ({examples}), "
            "and each is "
            "a sensor; choose rows with --where"
        )


def _table_of(contents: Contents, overrides: Overrides, sheet: str | None, on_note: Note) -> Table:
    if contents.sheets is not None:
        return _sheet_table(contents.sheets, overrides, sheet, on_note)
    if contents.features is not None:
        return _map_table(contents.features, sheet, on_note)
    if sheet is not None:
        raise InputError(_NO_SHEETS, "sheet")
    if contents.text is not None:
        return best_table(text_candidates(contents.text), overrides)
    if (records := contents.records) is not None:
        return best_table([Candidate(records, lambda: records)], overrides)
    raise InputError("is a scenario, not a sensor list")


def _map_table(features: list[Feature], name: str | None, on_note: Note) -> Table:
    if count := sum(len(feature.areas) for feature in features):
        on_note(f"its polygons ({count}) count as no-fly zones only if the file is also given as --no-fly")
    layers = list(dict.fromkeys(feature.layer for feature in features if feature.points))
    if name is not None and name not in layers:
        cause = f"there is no layer of points {name!r:.60}; {suggestion(name, layers)}"
        raise InputError(cause if any(layers) else _NO_SHEETS, "sheet")
    if name is None and len(layers) > 1:
        raise InputError(f"several layers hold points ({', '.join(layers):.200}); choose with --sheet")
    return points_table([feature for feature in features if feature.layer in ([name] if name else layers)])


def _sheet_table(
    sheets: dict[str, list[Row]], overrides: Overrides, name: str | None, on_note: Note
) -> Table:
    if name is not None and name not in sheets:
        raise InputError(f"there is no visible sheet {name!r:.60}; {suggestion(name, sheets)}", "sheet")
    tables, errors = {}, []
    for title, rows in sheets.items():
        if rows and name in (None, title):
            try:
                tables[title] = best_table(grid_candidates(rows, rows.copy), overrides)
            except InputError as error:
                errors.append(error)
    if not tables:
        raise errors[0] if errors else InputError("is empty")
    if len(tables) > 1:
        raise InputError(f"several sheets hold positions ({', '.join(tables)}); choose with --sheet")
    ((title, table),) = tables.items()
    if len(sheets) > 1:
        on_note(f"read the sheet {title!r}")
    return table


def _require_cells_in_place(coordinates: Coordinates) -> None:
    """A decimal comma without quotation marks, in a file of commas, moves every later cell along."""
    table = coordinates.table
    width = max((at + 1 for at, heading in enumerate(table.headings) if heading), default=0)
    for row in table.rows if width else ():
        is_whole = any(re.fullmatch(r"[-+]?\d+", row.cell(index)) for index in coordinates.columns.values())
        if is_whole and any(cell[:1].isdigit() for cell in row.cells[len(table.headings) :]):
            raise InputError(
                f"has more cells than the {width} headings; if its numbers have decimal commas, "
                "quote them or separate the cells with semicolons",
                row.place,
            )


def _describe(coordinates: Coordinates) -> str:
    table = coordinates.table
    if coordinates.columns == table.fixed:
        return "positions from the points"
    said = ", ".join(f"{role} from {table.label(index)}" for role, index in coordinates.columns.items())
    if "position" in coordinates.columns and not headings.pair_order(coordinates.heading("position")):
        return f"{said} (in degrees; latitude first, unless letters or POINT say otherwise)"
    return said


def _quantity_column(
    table: Table, role: str, given: dict[str, int | None], unit: str | None, taken: set[int], on_note: Note
) -> tuple[int, str] | None:
    """The column for an optional `role`, and the unit of its bare numbers."""
    if role in given:
        matches = [index for index in [given[role]] if index is not None]
    else:
        matches = [
            index for index in range(len(table.headings)) if index not in taken and _holds(table, index, role)
        ]
    if not matches:
        return None
    index, label = matches[0], table.label(matches[0])
    if len(matches) > 1 and role != "elevation":  # any of them shows the relief
        raise InputError(
            f"both {label} and {table.label(matches[1])} could be {role}; choose with --column {role}=NAME"
        )
    if unit:
        return index, unit
    unit = headings.unit_in("".join(table.headings[index : index + 1]), role)
    if role == "data" and re.fullmatch("[kmgt]i?b", unit):
        on_note(f"{label} is taken as bytes; for bits, give --column data={index + 1}:{unit[0].upper()}bit")
        unit = unit[:-1].capitalize() + "B"
    if not unit and role in _EXAMPLE_UNITS and any(cell[-1].isdigit() for cell in table.column(index)):
        raise InputError(
            f"has no unit; add one to the heading, or give "
            f"--column {role}={index + 1}:{_EXAMPLE_UNITS[role]}, or ignore the column with --column {role}=",
            label,
        )
    return index, unit


def _holds(table: Table, index: int, role: str) -> bool:
    """Whether a column is meant for `role`: `data` may hold dates, and `power` may say "solar"."""
    if role == "elevation":
        return _holds_elevations(table, index)
    unit = headings.quantity_unit(table.headings[index], role)
    if unit is None or (role == "height" and _is_elevation(table, index, unit)):
        return False
    if unit:
        return True
    tails = [
        re.fullmatch(r"[-+]?\d[\d.,' ]*(?:[eE][-+]?\d+)? ?(\D*)", cell[:100]) for cell in table.column(index)
    ]
    if any(tail and is_unit(tail[1], headings.QUANTITY_KEYS[role]) for tail in tails):
        return True
    is_vague = "".join(headings.words_of(table.headings[index])) in _VAGUE
    return not is_vague and any(tail and not tail[1] and tail[0].count(".") < 2 for tail in tails)


def _holds_elevations(table: Table, index: int) -> bool:
    heading = table.headings[index]
    is_named = headings.is_elevation(heading) or headings.quantity_unit(heading, "height") is not None
    return is_named and any(re.match(r"[-+]?\d", cell) for cell in table.column(index))


def _is_elevation(table: Table, index: int, unit: str) -> bool:
    """Survey receivers write "height" for the height above the sea or the ellipsoid."""
    if {"mast", "antenna", "agl", "ground"} & set(headings.words_of(table.headings[index])):
        return False
    heights_m = []
    for cell in table.column(index):
        with suppress(InputError):
            heights_m.append(quantity(cell.replace(",", "."), "height_m", "", unit))
    return bool(heights_m) and median(heights_m) > _TALLEST_MAST_M


def _add_quantities(
    entries: list[dict[str, Any]], table: Table, role: str, index: int, unit: str, table_marks: set[str]
) -> None:
    key, marks = headings.QUANTITY_KEYS[role], evident_marks(table.column(index)) or table_marks
    for entry, row in zip(entries, table.rows, strict=True):
        if role == "elevation":
            entry[key] = _elevation_in(row.cell(index), unit, marks)
        elif (text := row.cell(index)).lower() not in _NO_VALUE:
            place = f"{row.place}, {table.label(index)}"
            entry[key] = quantity(with_decimal_point(text, marks, place), key, place, unit)
            if entry[key] <= 0 and role != "height":
                raise InputError(f"must be positive, not {text!r}", place)


def _elevation_in(cell: str, unit: str, marks: set[str]) -> float | None:
    """It serves only to warn, so a cell that cannot be read is no error."""
    bare = re.sub(r"\s*(m?\.? ?a\.?m?\.?s\.?l\.?|msl|msnm)$", "", cell[:100], flags=re.IGNORECASE)
    with suppress(InputError):
        # A list with decimal points groups its digits with commas, if it has any.
        text = with_decimal_point(bare, marks if len(marks) == 1 else {"."}, "")
        elevation_m = quantity(text, "elevation_m", "", unit)
        if abs(elevation_m) < 3e4 and text.partition(".")[0] not in _NO_ELEVATION:
            return elevation_m
    return None
