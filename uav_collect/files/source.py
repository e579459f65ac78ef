"""The one place where users' files are opened, bounded and decoded."""

from __future__ import annotations

import codecs
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from uav_collect.model.errors import InputError

MAX_INPUT_BYTES = 20_000_000  # of a scenario, a sensor list or a zone file; of an archive, unpacked
MAX_PLAN_BYTES = 128_000_000
MAX_ARCHIVE_MEMBERS = 2_000

Note = Callable[[str], None]  # hears what a reader chose or assumed

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.-]{1,40})[\"']")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b]")


def ignore(note: str) -> None:
    """A `Note` for callers that do not listen."""


def noting(source: str | Path, on_note: Note) -> Note:
    return lambda note: on_note(f"{source}: {note}")


@contextmanager
def reading(source: str | Path) -> Iterator[None]:
    """Places in `source` every `InputError` that does not yet name a file."""
    try:
        yield
    except InputError as error:
        raise error.within(str(source)) from None


def read_bytes(path: str | Path, limit: int = MAX_INPUT_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    require_size(len(data), limit)
    return data


def require_size(size: int, limit: int = MAX_INPUT_BYTES) -> None:
    if size > limit:
        raise InputError(f"is larger than the limit of {limit // 10**6} MB")


def decode(data: bytes, encoding: str | None = None, on_note: Note = ignore) -> str:
    """The text of a file, with `\\n` line ends. A byte-order mark outranks `encoding`."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    chosen = marked or encoding or _evident_encoding(data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"{chosen!r:.60} is not a known encoding", "encoding") from None
    except ValueError:
        if chosen:
            raise InputError(f"is not valid {chosen} text") from None
        text = data.decode("cp1252", "replace")
        if not _CONTROL.search(text):
            on_note("not UTF-8, so read as Windows-1252; if names look wrong, give --encoding")
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\x00")
    if _CONTROL.search(text):
        raise InputError("is not a text file, a workbook (.xlsx) or a KMZ archive")
    if not text.strip():
        raise InputError("is empty")
    return text


def _evident_encoding(data: bytes) -> str | None:
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _DECLARED_ENCODING.match(head)
    # Text that was saved again often keeps its old declaration, and a real UTF-16 file cannot match.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def is_archive(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def unpack(data: bytes, suffixes: tuple[str, ...]) -> dict[str, bytes]:
    """The members of a zip archive whose names end in `suffixes`."""
    members, room = {}, MAX_INPUT_BYTES
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if len(archive.infolist()) > MAX_ARCHIVE_MEMBERS:
                raise InputError(f"holds more than the limit of {MAX_ARCHIVE_MEMBERS} files")
            for member in archive.infolist():
                if not member.filename.lower().endswith(suffixes) or member.filename.startswith("__MACOSX"):
                    continue
                # zipfile bounds what it unpacks at a time for these two methods only.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError("is packed by a method that workbooks and KMZ files do not use")
                with archive.open(member) as file:
                    members[member.filename] = file.read(room + 1)
                if (room := room - len(members[member.filename])) < 0:
                    raise InputError(f"unpacks to more than the limit of {MAX_INPUT_BYTES // 10**6} MB")
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"is a damaged or locked archive ({error})") from None
    return members
