"""What all figures share: their style, users' text in them, and saving them."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from uav_collect.files.atomic import write_atomically
from uav_collect.model.errors import InputError

_SUFFIXES = (".png", ".svg")
INK, MUTED = "#1c2430", "#5b6675"
_STYLE = {
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": "#b8c0cc",
    "axes.labelcolor": MUTED,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "grid.color": "#e9ecf1",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "uav_collect",  # with no date either, the same plan gives the same bytes
}


def require_figure_suffix(path: str | Path) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"a figure's name must end in {' or '.join(_SUFFIXES)}", source=str(path))
    return suffix


def save_figure(draw: Callable[[], Figure], path: str | Path) -> None:
    """Calls `draw` under this package's style, whatever the user's, and writes its figure atomically."""
    suffix, picture = require_figure_suffix(path), io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        metadata = {"Date": None} if suffix == ".svg" else None
        draw().savefig(picture, format=suffix[1:], dpi=130, metadata=metadata)
    write_atomically(path, picture.getvalue())


def literal(text: str, most: int = 18) -> str:
    """`text`, cut to fit, such that matplotlib does not read it as a formula."""
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"
    return text.replace("$", r"\$")
