"""From a sensor list in any format to the entries of a scenario's `sensors`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any

from uav_collect.files.documents import suggestion
from uav_collect.files.quantities import is_unit, quantity
from uav_collect.files.sites import headings
from uav_collect.files.sites.coordinates import Coordinates, choose
from uav_collect.files.sites.decimals import evident_marks, with_decimal_point
from uav_collect.files.sites.features import points_table
from uav_collect.files.sites.formats import Contents
from uav_collect.files.sites.layout import Candidate, Overrides, best_table, grid_candidates, sensor_rows
from uav_collect.files.sites.table import Row, Table
from uav_collect.files.sites.text_tables import text_candidates
from uav_collect.files.source import Note
from uav_collect.model.errors import InputError
from uav_collect.model.limits import MAX_SENSORS
from uav_collect.model.validation import identifier

_OPTIONAL_ROLES = ("height", "data", "power", "energy")
_EXAMPLE_UNITS = {"data": "MB", "power": "mW", "energy": "J"}
_TALLEST_MAST_M = 50
_NO_VALUE = ("", "-", "–", "—", "na", "n/a", "#n/a", "null", "none")
# Headings that, without a unit, are as likely to be about something else.
_VAGUE = ("size", "volume", "amount", "buffer", "battery", "tx")


@dataclass(frozen=True)
class ListOptions:
    columns: Mapping[str, object] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None


def sensor_entries(contents: Contents, options: ListOptions, on_note: Note) -> list[dict[str, Any]]:
    """Each has an `id`, a `position` in metres or `lat` and `lon`, and the values that its row sets."""
    overrides = Overrides.parse(options.columns)
    table = _table_of(contents, overrides, options.sheet, on_note)
    given = overrides.columns_in(table)
    coordinates = choose(overrides.coordinates_in(table))
    table = replace(table, rows=sensor_rows(coordinates, on_note))
    coordinates = replace(coordinates, table=table)
    if not table.rows:
        raise InputError("has headings, but no sensors under them")
    if len(table.rows) > MAX_SENSORS:
        raise InputError(f"{len(table.rows)} sensors are more than the limit of {MAX_SENSORS}")
    _require_cells_in_place(coordinates)

    placing = [cell for index in coordinates.columns.values() for cell in table.column(index)]
    marks = evident_marks(placing)
    entries: list[dict[str, Any]] = [_position(coordinates, row, marks) for row in table.rows]
    if not coordinates.is_geographic and not given.keys() & {"x", "y"}:
        _require_metres(coordinates, [entry["position"] for entry in entries])
    taken = coordinates.used | {index for index in given.values() if index is not None}
    said = [_describe(coordinates)]
    for role in _OPTIONAL_ROLES:
        if found := _quantity_column(table, role, given, overrides.units.get(role), taken, on_note):
            index, unit = found
            taken.add(index)
            _add_quantities(entries, table, role, index, unit, marks)
            blank = sum(headings.QUANTITY_KEYS[role] not in entry for entry in entries)
            said.append(f"{role} from {table.label(index)}" + f" in {unit}" * bool(unit))
            said[-1] += f" (the default in {blank} of them)" * bool(blank)
    id_column = given["id"] if "id" in given else _id_column(table, taken, on_note)
    for entry, name in zip(entries, _ids(table, id_column), strict=True):
        entry["id"] = name
    naming = "numbered in order" if id_column is None else f"id from {table.label(id_column)}"
    unused = [
        table.label(at) for at, name in enumerate(table.headings) if name and at not in {*taken, id_column}
    ]
    rest = f"; not used: {', '.join(unused[:12])}{', ...' * (len(unused) > 12)}" if unused else ""
    on_note(f"{len(entries)} sensor{'s' * (len(entries) > 1)}; {', '.join([naming, *said])}{rest}")
    return entries


def _table_of(contents: Contents, overrides: Overrides, sheet: str | None, on_note: Note) -> Table:
    if contents.sheets is not None:
        return _sheet_table(contents.sheets, overrides, sheet, on_note)
    if sheet is not None:
        raise InputError("only a workbook has sheets", "sheet")
    if contents.text is not None:
        return best_table(text_candidates(contents.text), overrides)
    if (records := contents.records) is not None:
        return best_table([Candidate(records, lambda: records)], overrides)
    if contents.features is None:
        raise InputError("is a scenario, not a sensor list")
    if count := sum(len(feature.outlines) for feature in contents.features):
        on_note(f"its polygons ({count}) count as no-fly zones only if the file is also given as --no-fly")
    return points_table(contents.features)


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


def _position(coordinates: Coordinates, row: Row, marks: set[str]) -> dict[str, Any]:
    first, second = coordinates.read(row, marks)
    return {"lat": first, "lon": second} if coordinates.is_geographic else {"position": [first, second]}


def _require_metres(coordinates: Coordinates, points: list[list[float]]) -> None:
    """GIS programs write degrees under X and Y too. As metres, all sensors would stand on one spot."""
    east, north = zip(*points, strict=True)
    is_finer_than_cm = any(round(value, 2) != value for value in east + north)
    varies_by_fractions = all(len({value % 1 for value in axis}) > 1 for axis in (east, north))
    could_be_degrees = max(map(abs, east + north)) <= 180 and (is_finer_than_cm or varies_by_fractions)
    is_tiny = max(max(axis) - min(axis) for axis in (east, north)) < 2
    if could_be_degrees and is_tiny and not headings.unit_in(coordinates.heading("x"), "x"):
        x, y = (coordinates.heading(role) for role in "xy")
        raise InputError(
            f"{x!r} and {y!r} look like degrees, not metres; say which with "
            f"--column lon={x} --column lat={y}, or --column x={x} --column y={y}"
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
    if len(matches) > 1:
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


def _is_elevation(table: Table, index: int, unit: str) -> bool:
    """Survey receivers write "height" for the height above the sea or the ellipsoid."""
    if {"mast", "antenna", "agl", "ground"} & set(headings.words_of(table.headings[index])):
        return False
    try:
        heights_m = [quantity(cell.replace(",", "."), "height_m", "", unit) for cell in table.column(index)]
    except InputError:
        return False
    return bool(heights_m) and median(heights_m) > _TALLEST_MAST_M


def _add_quantities(
    entries: list[dict[str, Any]], table: Table, role: str, index: int, unit: str, table_marks: set[str]
) -> None:
    key, marks = headings.QUANTITY_KEYS[role], evident_marks(table.column(index)) or table_marks
    for entry, row in zip(entries, table.rows, strict=True):
        if (text := row.cell(index)).lower() not in _NO_VALUE:
            place = f"{row.place}, {table.label(index)}"
            entry[key] = quantity(with_decimal_point(text, marks, place), key, place, unit)
            if entry[key] <= 0 and role != "height":
                raise InputError(f"must be positive, not {text!r}", place)


def _id_column(table: Table, taken: set[int], on_note: Note) -> int | None:
    """The most id-like column that tells all rows apart; else the most id-like, to be refused."""
    free = [
        index for index in range(max(len(table.headings), 1)) if index not in taken and table.column(index)
    ]
    ranks = {index: headings.id_rank("".join(table.headings[index : index + 1])) for index in free}
    named = [index for _, index in sorted((rank, index) for index, rank in ranks.items() if rank is not None)]
    unique = [index for index in named or free[:1] if len(set(table.column(index))) == len(table.rows)]
    if not named:
        return 0 if unique == [0] else None
    if unique and unique[0] != named[0]:
        on_note(f"{table.label(named[0])} has repeated or empty cells, so it does not give the ids")
    return (unique or named)[0]


def _ids(table: Table, index: int | None) -> list[str]:
    if index is None:
        return [f"s{number}" for number in range(1, len(table.rows) + 1)]
    places: dict[str, str] = {}
    advice = "choose another column with --column id=NAME, or number the sensors with --column id="
    for row in table.rows:
        name, place = row.cell(index), f"{row.place}, {table.label(index)}"
        if not name or name in places:
            cause = f"the id {name!r:.60} is repeated from {places[name]}" if name else "the id is empty"
            raise InputError(f"{cause}; mend it, {advice}", place)
        places[identifier(name, place)] = row.place
    return list(places)
