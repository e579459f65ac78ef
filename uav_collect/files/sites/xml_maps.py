"""Points and polygons from KML and GPX."""

from __future__ import annotations

import re
from pathlib import PurePosixPath
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

import numpy as np

from uav_collect.files.documents import MAX_NESTING, MAX_VALUES
from uav_collect.files.sites.features import Area, Feature, lat_lon, require_few
from uav_collect.files.sites.geojson import add_circles_of_properties
from uav_collect.files.sites.table import cell_text
from uav_collect.model.errors import InputError

# What Google Earth shows as part of a map, with no outline in the file.
_UNREAD = {
    "NetworkLink": "links to another file, which is not opened; save what it shows, and give that file",
    "GroundOverlay": "is a picture laid on the map; draw its zones as polygons",
}


def xml_features(texts: dict[str, str]) -> list[Feature]:
    """From a KML or GPX file, or from all the KML files of a KMZ, by name."""
    if sum(text.count(mark) for text in texts.values() for mark in "<=") > 2 * MAX_VALUES:
        raise InputError(f"holds more than the limit of {MAX_VALUES} values")
    roots = [_parse_xml(text) for text in texts.values()]
    positions = sum(len((line.text or "").split()) for root in roots for line in root.iter("coordinates"))
    require_few(sum(len(root.findall(".//Placemark")) for root in roots), positions)
    packed = {PurePosixPath(name).name for name in texts if len(texts) > 1}
    return [feature for root in roots for feature in _features_under(root, packed)]


def _features_under(root: Element, packed: set[str]) -> list[Feature]:
    if root.tag == "gpx":
        marks = list(root.iter("wpt")) or list(root.iter("rtept"))
        require_few(len(marks))
        return [_waypoint(mark, f"waypoint {number}") for number, mark in enumerate(marks, 1)]
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(f"is XML of the kind <{root.tag:.40}>, not KML or GPX")
    marks = list(root.iter("Placemark"))
    if any(mark.find(".//Placemark") is not None for mark in marks):
        raise InputError("has a Placemark inside another")
    features = [_placemark(mark, f"placemark {number}") for number, mark in enumerate(marks, 1)]
    if sum(len(mark.findall(".//LinearRing")) for mark in marks) < len(root.findall(".//LinearRing")):
        features.append(Feature("kml", {}, doubts=[("has a polygon outside any Placemark", None)]))
    for tag, cause in _UNREAD.items():
        for number, element in enumerate(root.iter(tag), 1):
            target = (element.findtext(".//href") or "").strip()
            if ":" in target or PurePosixPath(target).name not in packed:
                name = {"name": cell_text(element.findtext("name"))}
                features.append(Feature(f"{tag} {number}", name, doubts=[(cause, None)]))
    return features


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
    return Feature(place, properties, [lat_lon(mark.get("lon"), mark.get("lat"), place)])


def _placemark(mark: Element, place: str) -> Feature:
    properties = {"name": cell_text(mark.findtext("name"))}
    for data in (*mark.iter("Data"), *mark.iter("SimpleData")):
        if value := cell_text(data.findtext("value") or data.text):
            properties[cell_text(data.get("name"))] = value
    feature = Feature(place, properties)
    for ring, holes in _rings_of(mark):
        inner = tuple(_kml_line(hole, place) for hole in holes)
        feature.areas.append(Area(_kml_line(ring, place), holes=inner))
    feature.points = [position for point in mark.iter("Point") for position in _kml_positions(point, place)]
    for line in mark.iter("LineString"):
        feature.add_line(_kml_line(line, place))
    for tag in ("Track", "Model"):
        feature.doubts += [(f"is a {tag}; draw a polygon round it", None)] * bool(mark.findall(f".//{tag}"))
    add_circles_of_properties(feature)
    return feature


def _rings_of(mark: Element) -> list[tuple[Element, list[Element]]]:
    """Every ring that is no polygon's hole, with its own holes."""
    holes = {
        outer: polygon.findall("innerBoundaryIs/LinearRing")
        for polygon in mark.iter("Polygon")
        for outer in polygon.findall("outerBoundaryIs/LinearRing")[:1]
    }
    inner = {ring for rings in holes.values() for ring in rings}
    return [(ring, holes.get(ring, [])) for ring in mark.iter("LinearRing") if ring not in inner]


def _kml_line(geometry: Element, place: str) -> np.ndarray:
    return np.reshape([position[:2] for position in _kml_positions(geometry, place)], (-1, 2))


def _kml_positions(geometry: Element, place: str) -> list[tuple[float, ...]]:
    text, positions = " ".join((geometry.findtext("coordinates") or "").split()), []
    for position in text.replace(", ", ",").replace(" ,", ",").split():
        if len(parts := position.split(",")) not in (2, 3):
            raise InputError(f"a position is longitude,latitude[,altitude], not {position!r:.60}", place)
        ups = [float(up) for up in parts[2:] if re.fullmatch(r"-?[0-9]{1,4}(\.[0-9]*)?", up)]
        positions.append((*lat_lon(parts[0], parts[1], place), *ups))
    return positions
