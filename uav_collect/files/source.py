"""The one place where users' files are opened and unpacked, within limits."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from uav_collect.model.errors import InputError

MAX_INPUT_BYTES = 20_000_000  # of a scenario, a sensor list or a zone file; of an archive, unpacked
MAX_PLAN_BYTES = 128_000_000
MAX_ARCHIVE_MEMBERS = 2_000
# GDAL picks its driver by how a file begins, and no other driver takes these.
GEOPACKAGE_MARK, SHAPEFILE_MARK = b"SQLite format 3\0", b"\0\0\x27\x0a"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")

Note = Callable[[str], None]  # hears what a reader chose or assumed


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
    require_size(len(data := read_head(path, limit + 1)), limit)
    return data


def read_head(path: str | Path, size: int) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(size)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def companion(path: Path, suffix: str) -> bytes | None:
    """The file beside `path` that has its name and `suffix`, if there is one."""
    for beside in (path.with_name(path.stem + suffix), path.with_name(path.stem + suffix.upper())):
        if beside.is_file():
            with reading(beside):
                return read_bytes(beside)
    return None


def missing_extra(what: str, extra: str) -> InputError:
    return InputError(
        f"reading {what} needs the extra uav_collect[{extra}]; in a checkout: pip install '.[{extra}]'"
    )


def require_size(size: int, limit: int = MAX_INPUT_BYTES) -> None:
    if size > limit:
        raise InputError(f"is larger than the limit of {limit // 10**6} MB")


def is_archive(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def unpack(data: bytes, suffixes: tuple[str, ...]) -> dict[str, bytes]:
    """The members of a zip archive whose names end in `suffixes`."""
    import zipfile
    import zlib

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
                    raise InputError("is packed by a rare method; unpack it, or zip it afresh")
                with archive.open(member) as file:
                    members[member.filename] = file.read(room + 1)
                if (room := room - len(members[member.filename])) < 0:
                    raise InputError(f"unpacks to more than the limit of {MAX_INPUT_BYTES // 10**6} MB")
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"is a damaged or locked archive ({error})") from None
    return members
