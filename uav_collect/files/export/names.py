"""Ids as file names."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_LONGEST = 60
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def file_stems(ids: Iterable[str]) -> list[str]:
    """One plain name for each id; no two are alike, even on a file system that ignores case."""
    stems = [_plain(text) for text in ids]
    uses = Counter(stem.lower() for stem in stems)
    # No plain name holds a tilde, so a numbered one cannot meet it.
    return [
        f"{stem}~{place}" if uses[stem.lower()] > 1 or _WINDOWS_DEVICE.fullmatch(stem) else stem
        for place, stem in enumerate(stems, 1)
    ]


def _plain(text: str) -> str:
    unaccented = "".join(
        char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char)
    )
    return re.sub(r"[^A-Za-z0-9_-]+", "_", unaccented).strip("_-")[:_LONGEST] or "uav"
