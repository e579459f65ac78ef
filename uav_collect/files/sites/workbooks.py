"""Excel workbooks."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from uav_collect.files.sites.table import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Row, cell_text
from uav_collect.model.errors import InputError
from uav_collect.model.limits import MAX_SENSORS

MAX_ELEMENTS = 400_000  # of the XML that holds cells and their text
MAX_OTHER_ELEMENTS = 50_000  # of styles and the like, which are far slower to read
MAX_SHEETS = 100


def sheets_of(members: dict[str, bytes]) -> dict[str, list[Row]]:
    """The rows of each sheet that is not hidden, from the workbook's unpacked XML."""
    import openpyxl  # slow to import

    tags = {name: data.count(b"<") - data.count(b"</") for name, data in members.items()}
    others = sum(
        count for name, count in tags.items() if not re.search("sheets/|sharedStrings|calcChain", name)
    )
    if sum(tags.values()) > MAX_ELEMENTS or others > MAX_OTHER_ELEMENTS:
        raise InputError("is too large a workbook; save the sensors' sheet as CSV")
    bounded = io.BytesIO()
    with zipfile.ZipFile(bounded, "w") as archive:
        for name, data in members.items():
            if b"<!DOCTYPE" in data.replace(b"\0", b""):
                raise InputError("declares XML entities, which are not expanded")
            archive.writestr(name, data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of features that have nothing to do with values
            book = openpyxl.load_workbook(bounded, read_only=True, data_only=True, keep_links=False)
            if len(book.worksheets) > MAX_SHEETS:
                raise InputError(f"has more than the limit of {MAX_SHEETS} sheets")
            budget = iter(range(MAX_CELLS))
            return {
                sheet.title: list(_rows(sheet, budget))
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"is a damaged workbook ({error!s:.100})") from None


def _rows(sheet: Any, budget: Iterator[int]) -> Iterator[Row]:
    sheet.reset_dimensions()  # many writers state them wrongly
    count, after_gap = 0, False
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if next(islice(budget, len(cells), None), None) is None or count > MAX_ROWS:
            raise InputError(f"has too many rows or cells; the limit is {MAX_SENSORS} sensors", sheet.title)
        texts = [_text(cell) for cell in cells[:MAX_COLUMNS]]
        if any(texts):
            count += 1
            yield Row(f"row {number}", texts, after_gap)
        after_gap = not any(texts)


def _text(cell: Any) -> str:
    """As the sheet shows it, where a number is padded with zeros: 7 in the format 00 is the id 07."""
    if type(cell.value) is int and re.fullmatch("0{2,30}", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    return cell_text(cell.value)
