"""Opening an elevation model, so that GDAL reads that file and nothing that it names."""

from __future__ import annotations

import codecs
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from uav_collect.files.crs import System
from uav_collect.files.decoding import decode
from uav_collect.files.quantities import FOOT_M
from uav_collect.files.source import (
    MAX_INPUT_BYTES,
    companion,
    is_archive,
    missing_extra,
    read_bytes,
    read_head,
)
from uav_collect.model.errors import InputError

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_TEXT_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # which GDAL does not know
_GRID_KEY = re.compile(rb"[\s\xbb-\xff]*(ncols|nrows|[xy]llc|cellsize)", re.IGNORECASE)
_ROW = re.compile(rb"\s*[-+.\d]")
_TILE_NAME = re.compile(r"[NS]\d\d[EW]\d\d\d", re.IGNORECASE)
_UNIT_TAG = re.compile(r"(z|vertical|elevation|height)?[ _]?units?", re.IGNORECASE)
_MOST_BLOCK_CELLS = 100_000_000  # GDAL unpacks a whole block to read any of it
_SETTINGS = {"GDAL_PAM_ENABLED": "NO", "GTIFF_REPORT_COMPD_CS": "YES", "GDAL_CACHEMAX": 64}
_UNITS = {r"m|met(er|re)s?": 1.0, r"(us|int\w*)?[ _-]?(survey)?[ _]?(ft|foot|feet)([ _]?us)?": FOOT_M}


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The rasterio dataset. It is opened by one driver, in a folder that holds only its plain companions."""
    driver, name = _format_of(path)
    try:
        import rasterio
    except ImportError:
        raise missing_extra("an elevation model", "terrain") from None
    with tempfile.TemporaryDirectory() as folder, rasterio.Env(**_SETTINGS), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a missing position, which is an error here
        link = Path(folder, name)
        if read_head(path, 3).startswith(_TEXT_MARKS) and driver == "AAIGrid":
            link.write_text(decode(read_bytes(path)), encoding="ascii", errors="replace")
        else:
            link.symlink_to(path.resolve())
        for suffix in (".prj", ".tfw"):
            if (data := companion(path, suffix)) is not None:
                link.with_suffix(suffix).write_bytes(data)
        try:
            with rasterio.open(link, driver=driver) as dataset:
                _require_heights(dataset)
                if driver == "AAIGrid":
                    _require_whole_rows(link, dataset.width)
                yield dataset
        except Exception as error:  # GDAL's own errors have no public class
            if not (type(error).__module__.startswith("rasterio") or isinstance(error, UnicodeError)):
                raise
            cause = str(error.__cause__ or error).replace(f"{folder}/", "").replace(name, path.name)
            raise InputError(f"is a damaged elevation model ({cause:.200})") from None


def _format_of(path: Path) -> tuple[str, str]:
    """GDAL's driver, and the name under which it knows the file."""
    head = read_head(path, 100)
    if head.startswith(_TIFF_MARKS):
        return "GTiff", "model.tif"
    if _GRID_KEY.match(head.replace(b"\0", b"")):
        return "AAIGrid", "model.asc"
    if is_archive(head) or head.startswith(b"\x1f\x8b"):
        raise InputError("is an archive; unpack it, and give the .tif, .hgt or .asc file inside")
    if path.suffix.lower() != ".hgt":
        raise InputError("is not an elevation model in GeoTIFF, .hgt or .asc; save it as a GeoTIFF")
    if not (tile := _TILE_NAME.search(path.name)):
        raise InputError("only its name places an .hgt tile; give it back its own, such as N46E009.hgt")
    return "SRTMHGT", f"{tile[0].upper()}.hgt"


def _require_heights(dataset: Any) -> None:
    if (
        dataset.count > 2
        or dataset.dtypes[0].startswith("complex")
        or dataset.colorinterp[0].name == "palette"
    ):
        raise InputError("is a picture, not an elevation model, which has one band of heights")
    if dataset.transform.is_identity or not abs(dataset.transform.determinant) > 0:
        raise InputError("does not say where it lies; save it as a GeoTIFF with its position")
    rows, columns = dataset.block_shapes[0]
    if rows * columns > _MOST_BLOCK_CELLS:
        raise InputError("is stored in blocks too large to read; save it as a tiled GeoTIFF")


def _require_whole_rows(path: Path, width: int) -> None:
    """GDAL takes no notice of line ends, so a lost value would shift all the ground after it."""
    lines = (
        read_head(path, MAX_INPUT_BYTES).rstrip().splitlines()[:-1]
    )  # a huge file is checked at its head only
    counts = {number: len(line.split()) for number, line in enumerate(lines, 1) if _ROW.match(line)}
    wrong = [number for number, count in counts.items() if count != width]
    if wrong and len(wrong) < len(counts) / 2:  # else its rows are wrapped
        raise InputError(f"has {counts[wrong[0]]} heights, but ncols is {width}", f"line {wrong[0]}")


def system_of(dataset: Any) -> System | None:
    return System.described(dataset.crs.to_wkt()) if dataset.crs else None


def stated_unit_m(dataset: Any, path: Path) -> float | None:
    """What one unit of height is in metres, where the file says."""
    described = dataset.crs.to_wkt() if dataset.crs else ""
    beside = (companion(path, ".prj") or b"").decode("latin-1")
    found = re.search(r'(?:VERT_?CS|VERTCRS)\[.*?UNIT\["([^"]*)"', described + beside, re.DOTALL)
    found = found or re.search(r"Zunits\s+(?!NO\b)(\w+)", beside, re.IGNORECASE)
    tags = (dataset.tags() | dataset.tags(1)).items()
    tagged = [text for key, text in tags if _UNIT_TAG.fullmatch(key) and _size_of(text)]
    name = dataset.units[0] or (found and found[1]) or "".join(tagged[:1])
    return unit_m(name, "") if name and name.lower() not in ("unknown", "unspecified", "none") else None


def _size_of(unit: str) -> float | None:
    return next(
        (size for form, size in _UNITS.items() if re.fullmatch(form, unit.strip(), re.IGNORECASE)), None
    )


def unit_m(name: str, field: str) -> float:
    if size_m := _size_of(name):
        return size_m
    advice = "give m or ft" if field else "if they are heights in m or ft, say which with --terrain-unit"
    raise InputError(f"{name!r:.40} is not a known unit of height; {advice}", field)
