"""CSV, TSV and space-aligned text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from uav_collect.files.sites.coordinates import SAMPLE_ROWS
from uav_collect.files.sites.layout import MAX_TITLE_ROWS, Candidate, grid_candidates
from uav_collect.files.sites.table import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Row, Table, cell_text
from uav_collect.model.errors import InputError
from uav_collect.model.limits import MAX_SENSORS

MAX_LINES = 1_100_000  # a spreadsheet may save all of its empty rows
MAX_LINE_LENGTH = 100_000
_MOST_SEARCHED = 300_000  # characters, over all guesses at the headings of aligned text
_SEPARATORS = ",;\t|"
_FIRST_ROWS = MAX_TITLE_ROWS + SAMPLE_ROWS
_WIDE_CELL = re.compile(r"\S+(?: \S+)*")  # ends at two spaces
_WORD = re.compile(r'"[^"]{0,300}"(?!\S)|\S+')
_HEADING_WORD = re.compile(r'"[^"]{0,300}"(?!\S)|(?:# )?\S+(?: [(\[][^)\]]{0,30}[)\]])?')


def text_candidates(text: str) -> Iterator[Candidate]:
    """Every way to cut `text` into cells: the headings tell which is right."""
    if text.count("\n") > MAX_LINES or max(map(text.count, _SEPARATORS)) > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_LINES} lines or {MAX_CELLS} cells")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' ",;\t|')]
    if len(lines) > MAX_ROWS:
        raise InputError(f"has {len(lines)} rows, and the limit is {MAX_SENSORS} sensors")
    for number, line in lines:
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"is longer than the limit of {MAX_LINE_LENGTH} characters", f"line {number}")
    for separator in _SEPARATORS:
        if separator in text:
            first_rows = list(islice(_separated_rows(text, separator), _FIRST_ROWS))
            yield from grid_candidates(first_rows, partial(_all_separated_rows, text, separator))
    yield from _aligned_candidates(lines)


def _aligned_candidates(lines: list[tuple[int, str]]) -> Iterator[Candidate]:
    searched = 0
    for at in range(min(len(lines), MAX_TITLE_ROWS)):
        if searched > _MOST_SEARCHED:
            break
        searched += sum(len(line) for _, line in lines[at : at + 1 + SAMPLE_ROWS])
        for pattern in (_WIDE_CELL, _HEADING_WORD):
            headings = list(islice(pattern.finditer(_spaced(lines[at][1])), MAX_COLUMNS))
            is_separated = re.search("[,;|]", re.sub(r"\([^()]*\)", "", lines[at][1]))
            if len(headings) > 1 and (pattern is _WIDE_CELL or not is_separated):
                sample = _aligned_table(headings, lines[at + 1 : at + 1 + SAMPLE_ROWS])
                yield Candidate(sample, partial(_aligned_table, headings, lines[at + 1 :]))
    yield Candidate(_aligned_table([], lines[:SAMPLE_ROWS]), partial(_aligned_table, [], lines))


def _all_separated_rows(text: str, separator: str) -> list[Row]:
    return list(_separated_rows(text, separator))


def _separated_rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number, after_gap = 1, False
    try:
        for cells in reader:
            place, joined, number = f"line {number}", "".join(cells), reader.line_num + 1
            if joined.strip():
                fault = "has a quotation mark that is not closed in its row"
                fault *= "\n" in joined and _hides_rows(cells, separator)
                yield Row(place, [cell_text(cell) for cell in cells[:MAX_COLUMNS]], after_gap, fault)
            after_gap = not joined.strip()
    except csv.Error:
        yield Row(f"line {number}", ["?"], fault="has a quotation mark that is never closed")


def _hides_rows(cells: list[str], separator: str) -> bool:
    """An unclosed quotation mark takes the rows that follow it into one cell."""
    later = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(separator) >= 2 and re.search(r"\d[.,;\t|]-?\d", line) for line in later)


def _spaced(line: str) -> str:
    return line.replace("\t", " \t").expandtabs().replace("\xa0", " ")


def _aligned_table(headings: list[re.Match[str]], lines: list[tuple[int, str]]) -> Table:
    if sum(len(line.split()) for _, line in lines) + len(headings) * len(lines) > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_CELLS} cells")
    rows = []
    for at, (number, line) in enumerate(lines):
        cells, fault = _aligned_cells(headings, _spaced(line)), ""
        if cells is None:
            cells = [line]
            fault = f"does not line up with the {len(headings)} headings; quote names with spaces"
        after_gap = at > 0 and lines[at - 1][0] < number - 1
        rows.append(Row(f"line {number}", [cell_text(cell.strip('"')) for cell in cells], after_gap, fault))
    return Table([cell_text(heading[0].strip('"')) for heading in headings], rows)


def _aligned_cells(headings: list[re.Match[str]], line: str) -> list[str] | None:
    wide, words = (list(islice(pattern.finditer(line), MAX_COLUMNS)) for pattern in (_WIDE_CELL, _WORD))
    if len(wide) == len(headings):
        return [cell[0] for cell in wide]
    # A cell is empty, or only one space from the next. A cell shares an edge with its heading.
    starts = {heading.start(): index for index, heading in enumerate(headings)}
    ends = {heading.end(): index for index, heading in enumerate(headings)}
    cells, column = [""] * len(headings), None
    for at, word in enumerate(words):
        joined = at > 0 and word.start() == words[at - 1].end() + 1
        column = starts.get(word.start(), ends.get(word.end(), column if joined else None))
        if column is None:
            break
        cells[column] += f" {word[0]}"
    is_spaced_out = len(wide) > 1
    if is_spaced_out and column is not None:
        return [cell.strip() for cell in cells]
    return [word[0] for word in words] if len(words) == len(headings) or not headings else None
