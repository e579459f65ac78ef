"""Points and polygons from GeoJSON, KML and GPX."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from uav_collect.files.documents import MAX_NESTING, MAX_VALUES, as_list, as_mapping, describe, member
from uav_collect.files.quantities import quantity
from uav_collect.files.sites.table import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Row, Table, cell_text
from uav_collect.model.errors import InputError
from uav_collect.model.limits import MAX_SENSORS

MAX_POSITIONS = 100_000

LatLon = tuple[float, float]


@dataclass
class Feature:
    place: str  # for messages
    properties: dict[str, str]
    points: list[LatLon] = field(default_factory=list)
    outlines: list[list[LatLon]] = field(default_factory=list)  # of polygons, and closed lines
    holes: int = 0
    lines: int = 0  # that are not closed

    def add_line(self, line: list[LatLon]) -> None:
        if len(line) > 3 and line[0] == line[-1]:
            self.outlines.append(line)
        else:
            self.lines += 1


def points_table(features: list[Feature]) -> Table:
    """A row for each point, and for each feature that lacks a geometry, so that it is not lost."""
    listed = [item for item in features if item.points or not (item.outlines or item.lines)]
    names = list(dict.fromkeys(name for item in listed for name in item.properties))[:MAX_COLUMNS]
    if not any(item.points for item in listed):
        raise InputError("holds no points; a sensor is a Point, a Placemark with one, or a GPX waypoint")
    if (count := sum(len(item.points) for item in listed)) > MAX_ROWS:
        raise InputError(f"{count} points are more than the limit of {MAX_SENSORS} sensors")
    if len(names) * max(count, len(listed)) > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_CELLS} cells, as a table of points and properties")
    rows = []
    for item in listed:
        values = [item.properties.get(name, "") for name in names]
        places = [[cell_text(lat), cell_text(lon)] for lat, lon in item.points] or [["", ""]]
        rows += [Row(item.place, place + values) for place in places]
    return Table(["point latitude", "point longitude", *names], rows, {"lat": 0, "lon": 1})


def _lat_lon(lon: Any, lat: Any, place: str) -> LatLon:
    north, east = quantity(lat, "lat", place), quantity(lon, "lon", place)
    if abs(north) > 90 or abs(east) > 180:
        raise InputError(f"longitude {east:g}, latitude {north:g} is no place in WGS 84 degrees", place)
    return north, east


def _require_few(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"has {count} features, more than the limit of {MAX_ROWS}")


def geojson_features(document: dict[str, Any]) -> list[Feature]:
    kind = document.get("type")
    items = as_list(document.get("features"), "features") if kind == "FeatureCollection" else [document]
    _require_few(len(items))
    reader, features = _GeoJsonGeometries(document.get("crs")), []
    for number, item in enumerate(items, 1):
        place = f"feature {number}"
        properties = as_mapping(as_mapping(item, place).get("properties") or {}, f"{place}.properties")
        cells = {cell_text(name): cell_text(value) for name, value in properties.items()}
        if item.get("id") is not None:
            cells["feature id" if "id" in cells else "id"] = cell_text(item["id"])
        features.append(feature := Feature(place, cells))
        reader.add(
            item.get("geometry") if "geometry" in item or item.get("type") == "Feature" else item, feature
        )
    return features


class _GeoJsonGeometries:
    def __init__(self, crs: Any) -> None:
        self._to_degrees = _transform_of(crs)
        self._room = MAX_POSITIONS

    def add(self, geometry: Any, feature: Feature, depth: int = 0) -> None:
        if geometry is None:
            return
        place = feature.place
        kind = as_mapping(geometry, f"{place}.geometry").get("type")
        if kind == "GeometryCollection" and depth < MAX_NESTING:
            for part in as_list(geometry.get("geometries"), f"{place}.geometries"):
                self.add(part, feature, depth + 1)
            return
        if (single := str(kind).removeprefix("Multi")) not in ("Point", "LineString", "Polygon"):
            raise InputError(f"{describe(kind)} is not a GeoJSON geometry", f"{place}.type")
        coordinates = as_list(member(geometry, "coordinates", place), f"{place}.coordinates")
        for part in [coordinates] if single == kind else coordinates:
            if single == "Point":
                feature.points += self._line([part], place)
            elif single == "LineString":
                feature.add_line(self._line(part, place))
            elif rings := as_list(part, f"{place}.coordinates"):
                feature.outlines.append(self._line(rings[0], place))
                feature.holes += len(rings) - 1

    def _line(self, positions: Any, place: str) -> list[LatLon]:
        line = []
        for position in as_list(positions, f"{place}.coordinates"):
            if not isinstance(position, list) or len(position) < 2:
                raise InputError(f"a position is [longitude, latitude], not {describe(position)}", place)
            self._room -= 1
            if self._room < 0:
                raise InputError(f"holds more than the limit of {MAX_POSITIONS} positions")
            x, y = (quantity(value, "", place) for value in position[:2])
            line.append(_lat_lon(*self._to_degrees(x, y), place))
        return line


def _transform_of(crs: Any) -> Callable[[float, float], tuple[float, float]]:
    """GIS programs still write projected GeoJSON, and name its system in `crs`."""
    if crs is None:
        return lambda x, y: (x, y)
    name = as_mapping(as_mapping(crs, "crs").get("properties"), "crs.properties").get("name")
    if isinstance(name, str) and re.search(r"(CRS:?84|\D4326)$", name):
        return lambda x, y: (x, y)
    import pyproj

    if isinstance(name, str) and (code := re.search(r"EPSG\b.{1,12}\b(\d{4,6})$", name, re.IGNORECASE)):
        with suppress(pyproj.exceptions.ProjError):
            return pyproj.Transformer.from_crs(int(code[1]), 4326, always_xy=True).transform
    raise InputError(f"{describe(name)} is not a known EPSG system; export the file in WGS 84", "crs")


def xml_features(*texts: str) -> list[Feature]:
    """From a KML or GPX file, or from all the KML files of a KMZ."""
    if sum(text.count(mark) for text in texts for mark in "<=") > 2 * MAX_VALUES:
        raise InputError(f"holds more than the limit of {MAX_VALUES} values")
    features = [feature for text in texts for feature in _features_under(_parse_xml(text))]
    _require_few(len(features))
    return features


def _features_under(root: Element) -> list[Feature]:
    if root.tag == "gpx":
        marks = list(root.iter("wpt")) or list(root.iter("rtept"))
        _require_few(len(marks))
        return [_waypoint(mark, f"waypoint {number}") for number, mark in enumerate(marks, 1)]
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(f"is XML of the kind <{root.tag:.40}>, not KML or GPX")
    marks = list(root.iter("Placemark"))
    _require_few(len(marks))
    if sum(len((listed.text or "").split()) for listed in root.iter("coordinates")) > MAX_POSITIONS:
        raise InputError(f"holds more than the limit of {MAX_POSITIONS} positions")
    if any(mark.find(".//Placemark") is not None for mark in marks):
        raise InputError("has a Placemark inside another")
    return [_placemark(mark, f"placemark {number}") for number, mark in enumerate(marks, 1)]


class _PlainTree(TreeBuilder):
    """Bounds the depth, and drops namespaces from the tags: files in the wild use several, or none."""

    _depth = 0

    def start(self, tag: Any, attributes: Any, /) -> Element:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise InputError(f"is nested deeper than the limit of {MAX_NESTING}")
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])


def _parse_xml(text: str) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import XMLParser

    # The text is decoded already, so its declaration no longer holds.
    body = re.sub(r"\A\s*<\?xml[^>]*>", lambda head: "\n" * head[0].count("\n"), text)
    parser = XMLParser(target=_PlainTree())
    try:
        parser.feed(body)  # at once: expat reads a long token anew for each piece that it is fed
        return parser.close()
    except DefusedXmlException:
        raise InputError("declares XML entities, which are not expanded") from None
    except (ParseError, UnicodeError) as error:
        raise InputError(f"is not valid XML: {error}") from None


def _waypoint(mark: Element, place: str) -> Feature:
    children = [*mark, *mark.iterfind("extensions//*")]
    properties = {child.tag: cell_text(child.text) for child in children if not len(child)}
    return Feature(place, properties, [_lat_lon(mark.get("lon"), mark.get("lat"), place)])


def _placemark(mark: Element, place: str) -> Feature:
    properties = {"name": cell_text(mark.findtext("name"))}
    for data in (*mark.iter("Data"), *mark.iter("SimpleData")):
        if value := cell_text(data.findtext("value") or data.text):
            properties[cell_text(data.get("name"))] = value
    feature = Feature(place, properties, holes=len(mark.findall(".//innerBoundaryIs")))
    rings = [*mark.iterfind(".//outerBoundaryIs/LinearRing"), *mark.iterfind("LinearRing")]
    rings += [*mark.iterfind(".//MultiGeometry/LinearRing"), *mark.iterfind(".//Polygon/LinearRing")]
    feature.outlines = [list(_kml_positions(ring, place)) for ring in rings]
    feature.points = [position for point in mark.iter("Point") for position in _kml_positions(point, place)]
    for line in mark.iter("LineString"):
        feature.add_line(list(_kml_positions(line, place)))
    feature.lines += len(mark.findall(".//Track"))
    return feature


def _kml_positions(geometry: Element, place: str) -> Iterator[LatLon]:
    text = " ".join((geometry.findtext("coordinates") or "").split())
    for position in text.replace(", ", ",").replace(" ,", ",").split():
        if len(parts := position.split(",")) not in (2, 3):
            raise InputError(f"a position is longitude,latitude[,altitude], not {position!r:.60}", place)
        yield _lat_lon(parts[0], parts[1], place)
