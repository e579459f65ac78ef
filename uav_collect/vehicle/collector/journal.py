"""A file of JSON lines that a kill or a full disk leaves readable."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any


def read_lines(path: Path) -> Iterator[Any]:
    """Each line's value. A torn line is skipped: what it told of is fetched again."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        for line in file:
            with suppress(ValueError, RecursionError):
                yield json.loads(line)


def replace_text(path: Path, lines: Iterable[str], draft: Path) -> None:
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.writelines(lines)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class Journal:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = path.open("ab", buffering=0)
        self._may_be_torn = self._file.tell() > 0

    def append(self, value: Any) -> None:
        line = b"\n" * self._may_be_torn + json.dumps(value).encode() + b"\n"
        self._may_be_torn = True
        while line:
            line = line[self._file.write(line) :]
        self._may_be_torn = False

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def rewrite(self, values: Iterable[Any]) -> None:
        replace_text(self._path, (json.dumps(each) + "\n" for each in values), self._path.with_suffix(".new"))
        self._file.close()
        self._file, self._may_be_torn = self._path.open("ab", buffering=0), False
        sync(self._path.parent)

    def close(self) -> None:
        self._file.close()
