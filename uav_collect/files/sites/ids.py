"""Which columns of a table name its sensors."""

from __future__ import annotations

import re
from itertools import combinations

from uav_collect.files.sites import headings
from uav_collect.files.sites.table import Table
from uav_collect.files.source import Note
from uav_collect.model.errors import InputError
from uav_collect.model.validation import identifier

_MOST_TRIED = 12  # columns, alone and in pairs
_MEASURED = re.compile(
    r"[-+]?\d*[.,]\d+\D{0,5}|-\d+|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}.*|\d\d?:\d\d.*"
)  # or a date
_PROSE = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "desc", "cmt", "sym"}


def id_columns(table: Table, taken: set[int], on_note: Note) -> tuple[int, ...]:
    """The most id-like column, or pair, that tells all rows apart; else the most id-like, to be refused."""
    free = [
        index for index in range(max(len(table.headings), 1)) if index not in taken and table.column(index)
    ]
    ranks = {index: headings.id_rank("".join(table.headings[index : index + 1])) for index in free}
    named = [index for _, index in sorted((rank, index) for index, rank in ranks.items() if rank is not None)]
    if not named and 0 in free and _are_ids(table, (0,)):
        return (0,)
    labels = [index for index in free[:_MOST_TRIED] if index not in named and _holds_labels(table, index)]
    worded = [index for index in labels if not all(cell.isdigit() for cell in table.column(index))]
    choices: list[tuple[int, ...]] = [(index,) for index in (*named, *worded)]
    if named:
        unique = [(index,) for index in labels if _are_ids(table, (index,))]
        pairs = combinations([*named[:_MOST_TRIED], *labels], 2)
        choices += [
            *unique * (len(unique) == 1),
            *(tuple(sorted(pair)) for pair in pairs if pair[0] in named),
        ]
    chosen = next((columns for columns in choices if _are_ids(table, columns)), tuple(named[:1]))
    if named and chosen != (named[0],):
        source = " and ".join(map(table.label, chosen))
        on_note(f"{table.label(named[0])} has repeated or empty cells, so the ids come from {source}")
    return chosen


def _holds_labels(table: Table, index: int) -> bool:
    cells, heading = table.column(index), "".join(table.headings[index : index + 1])
    if any(headings.quantity_unit(heading, axis) is not None for axis in "xy"):
        return False
    is_short = all(len(cell) <= 40 and not _MEASURED.fullmatch(cell) for cell in cells)
    return is_short and not _PROSE & set(headings.words_of(heading))


def _are_ids(table: Table, columns: tuple[int, ...]) -> bool:
    names = {"-".join(map(row.cell, columns)) for row in table.rows if all(map(row.cell, columns))}
    return len(names) == len(table.rows)


def ids_of(table: Table, columns: tuple[int, ...]) -> list[str]:
    if not columns:
        return [f"s{number}" for number in range(1, len(table.rows) + 1)]
    places: dict[str, str] = {}
    advice = "choose another column with --column id=NAME, or number the sensors with --column id="
    for row in table.rows:
        name, place = "-".join(map(row.cell, columns)), f"{row.place}, {table.label(columns[0])}"
        if not name or name in places:
            cause = f"the id {name!r:.60} is repeated from {places[name]}" if name else "the id is empty"
            raise InputError(f"{cause}; mend it, {advice}", place)
        places[identifier(name, place)] = row.place
    return list(places)
