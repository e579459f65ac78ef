"""GeoPackages and shapefiles, through pyogrio, which sees only a private copy of the file's own parts."""

from __future__ import annotations

import re
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from uav_collect.files.crs import System
from uav_collect.files.sites.features import Area, Feature, require_few
from uav_collect.files.sites.geojson import Geometries, add_circles_of_properties, floor_among
from uav_collect.files.sites.table import MAX_CELLS, cell_text
from uav_collect.files.source import GEOPACKAGE_MARK, SHAPEFILE_MARK, missing_extra
from uav_collect.model.errors import InputError

MAX_LAYERS = 100
_CHORD_SAG = 0.009  # over the length of a chord of 4°, which is GDAL's step
_LONGEST_DEGREE_M = 111_700
_INDEX = re.compile(r'CREATE ((UNIQUE )?INDEX |VIRTUAL TABLE ("[^"]+"|\w+) USING rtree ?\()', re.IGNORECASE)


def geopackage_features(data: bytes, system: System | None) -> list[Feature]:
    """`system` is that of a layer which has none."""
    if not data.startswith(GEOPACKAGE_MARK) or data[68:70] != b"GP":
        raise InputError("is an SQLite database, but no GeoPackage; save it as one")
    with _private_copy({".gpkg": data}) as stem:
        curved = _disarmed(path := stem.with_suffix(".gpkg"))
        features = _features(path, None, system, None)
    for feature in features:
        if feature.layer in curved:
            feature.areas = [_with_slack(area) for area in feature.areas]
    return features


def _with_slack(area: Area) -> Area:
    """GDAL has cut the curves into chords."""
    edges_m = np.hypot(*np.diff(area.points, axis=0).T) * _LONGEST_DEGREE_M
    return replace(area, slack_m=_CHORD_SAG * float(edges_m.max(initial=0)))


def shapefile_features(
    name: str, parts: dict[str, bytes], system: System | None, encoding: str | None
) -> list[Feature]:
    """`parts` are its files, by suffix."""
    if not parts[".shp"].startswith(SHAPEFILE_MARK):
        raise InputError(f"{name}.shp is no shapefile")
    if ".shx" not in parts:
        raise InputError(f"a shapefile is several files, and {name}.shx is not beside it")
    if ".prj" in parts:
        system = System.described(parts[".prj"].decode("utf-8-sig", "replace")) or system
    with _private_copy({suffix: data for suffix, data in parts.items() if suffix != ".prj"}) as stem:
        return _features(stem.with_suffix(".shp"), name, system, encoding)


@contextmanager
def _private_copy(parts: dict[str, bytes]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        for suffix, data in parts.items():
            Path(folder, f"map{suffix}").write_bytes(data)
        yield Path(folder, "map")


def _disarmed(path: Path) -> set[str]:
    """Removes what would run the file's own SQL, which can open anything. Returns the curved layers."""
    try:
        with closing(sqlite3.connect(path)) as database, database:
            schema = database.execute("SELECT name, sql FROM sqlite_master WHERE sql NOT NULL").fetchall()
            computed = {name for name, sql in schema if not _is_stored(database, name, str(sql))}
            database.execute("PRAGMA writable_schema = ON")
            for name in computed:
                database.execute("DELETE FROM sqlite_master WHERE name = ?1 OR tbl_name = ?1", [name])
        with closing(sqlite3.connect(path)) as database:
            for (name,) in database.execute(
                "SELECT table_name FROM gpkg_contents WHERE data_type = 'features'"
            ):
                if str(name).lower() in (str(one).lower() for one in computed):
                    raise InputError(
                        f"its layer {name!r:.60} is computed, not stored; export it to a new file"
                    )
            if not any(name == "gpkg_extensions" for name, _ in schema):
                return set()
            curved = "SELECT table_name FROM gpkg_extensions WHERE extension_name LIKE 'gpkg_geom_%'"
            return {cell_text(name) for (name,) in database.execute(curved)}
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(f"is a damaged GeoPackage ({error!s:.100})") from None


def _is_stored(database: sqlite3.Connection, name: str, sql: str) -> bool:
    if _INDEX.match(words := " ".join(sql.split())):
        return True
    hidden = "SELECT 1 FROM pragma_table_xinfo(?) WHERE hidden"
    return words.upper().startswith("CREATE TABLE ") and not database.execute(hidden, [name]).fetchone()


def _features(path: Path, name: str | None, system: System | None, encoding: str | None) -> list[Feature]:
    import shapely

    features: list[Feature] = []
    positions = 0
    for layer, meta, shapes, columns in _layers(path, encoding):
        own = System.described(meta["crs"]) if meta["crs"] else None
        reader, title = Geometries(own or system), name or cell_text(layer)
        positions += int(shapely.get_num_coordinates(shapes).sum())
        require_few(len(features) + len(shapes), positions)
        for number, shape in enumerate(shapes):
            values = [column[number] for column in columns]
            cells = {
                cell_text(key): cell_text(None if value != value else value)  # NaN stands for null
                for key, value in zip(meta["fields"], values, strict=True)
            }
            features.append(feature := Feature(f"{title} feature {number + 1}", cells, layer=title))
            if shape is not None and not shape.is_empty:
                reader.add(shapely.geometry.mapping(shape), feature, floor_among(cells))
            add_circles_of_properties(feature)
    return features


def _layers(path: Path, encoding: str | None) -> list[tuple[str, dict[str, Any], Any, list[list[Any]]]]:
    """The name, description, geometries and columns of each layer that has geometries."""
    import shapely

    try:
        import pyogrio
    except ImportError:
        raise missing_extra("a GeoPackage or a shapefile", "gis") from None
    layers, cells = [], 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of measures and the like; a shape that is lost shows as none
            names = [name for name, kind in pyogrio.list_layers(path) if kind is not None]
            if len(names) > MAX_LAYERS:
                raise InputError(f"has more than the limit of {MAX_LAYERS} layers")
            for name in names:
                about = pyogrio.read_info(path, layer=name, force_feature_count=True)
                require_few(about["features"])
                if (cells := cells + about["features"] * len(about["fields"])) > MAX_CELLS:
                    raise InputError(f"has more than the limit of {MAX_CELLS} cells")
                meta, _, shapes, columns = pyogrio.raw.read(path, layer=name, encoding=encoding)
                shapes = shapely.from_wkb(shapes, on_invalid="ignore")
                layers.append((name, meta, shapes, [column.tolist() for column in columns]))
    except InputError:
        raise
    except Exception as error:  # pyogrio lets through whatever GDAL, NumPy and the codecs raise
        cause = str(error).replace(f"{path.parent}/", "")
        raise InputError(f"is a damaged map file ({cause:.150})") from None
    return layers
