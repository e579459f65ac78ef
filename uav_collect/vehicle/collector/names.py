"""Turns a sensor's names into names within the store. They stay as they are wherever the disk allows."""

from __future__ import annotations

import os
import re
import sys
import unicodedata
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote, unquote

from uav_collect.vehicle.collector.pieces import digest

MANIFEST = "manifest.json"
_MAX_NAME_BYTES = 255
_NEVER = r"[/\x00-\x1f\x7f-\x9f\udc80-\udcff]"  # the last are bytes that are not UTF-8
_NOT_ON_FAT = r'[\\:*?"<>|]|[. ]$'


class Names:
    def __init__(self, scratch: Path) -> None:
        """Tries in `scratch` which names the disk takes."""
        forbidden = [_NEVER]
        if not _is_kept(scratch, 'probe\\:*?"<>|.'):
            forbidden.append(_NOT_ON_FAT)
        if sys.getfilesystemencoding() != "utf-8":
            forbidden.append(r"[^\x00-\x7f]")
        self._forbidden = re.compile("|".join(forbidden))

    def of(self, sensor: str, path: str) -> list[str]:
        """The folders and the name. The store keeps its own files under names that no sensor gets."""
        folder = self._safe(sensor)
        if folder.startswith(".") or folder.casefold() == MANIFEST:
            folder = self._safe(f"%{ord(folder[0]):02X}{folder[1:]}")
        return [folder, *(self._safe(unquote(name, errors="surrogateescape")) for name in path.split("/"))]

    def _safe(self, name: str) -> str:
        if name in ("", ".", ".."):
            return "%2E" * len(name) or "%"
        name = self._forbidden.sub(lambda char: _escaped(char[0]), name)
        return name if len(name.encode()) <= _MAX_NAME_BYTES else marked(name, name)


def marked(name: str, mark: str) -> str:
    """`name` with a digest of `mark` before its suffix, cut to fit."""
    suffix = Path(name).suffix if len(Path(name).suffix) <= 12 else ""
    stem = name.removesuffix(suffix).encode()[:180].decode(errors="ignore")
    return f"{stem}~{digest(mark.encode())[:8]}{suffix}"


def folded(file: str) -> str:
    """Equal for names that some disk takes for the same."""
    return unicodedata.normalize("NFC", file).casefold()


def free_place(folder: Path, names: list[str], mark: str, is_taken: Callable[[str], bool]) -> str:
    """Makes the folders of `names`, and steps aside from links, other kinds of entry and taken files."""
    place = ""
    for name in names[:-1]:
        while (path := folder / place / name).is_symlink() or (path.exists() and not path.is_dir()):
            name = marked(name, name)
        path.mkdir(exist_ok=True)
        place += f"{name}/"
    name = names[-1]
    while (path := folder / place / name).is_symlink() or path.is_dir() or is_taken(place + name):
        name = marked(name, mark)
    return place + name


def _escaped(char: str) -> str:
    return "%2E" if char == "." else quote(char, "", errors="surrogateescape")


def _is_kept(folder: Path, name: str) -> bool:
    try:
        (folder / name).touch()
    except OSError:
        return False
    is_kept = name in os.listdir(folder)  # noqa: PTH208
    (folder / name).unlink()
    return is_kept
