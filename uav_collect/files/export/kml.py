"""A plan as KML 2.2, for Google Earth and its kin."""

from __future__ import annotations

import html
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from uav_collect.files.export.features import Feature, features
from uav_collect.files.export.options import Export, ExportedFile, ExportOptions
from uav_collect.files.export.site import DEGREE_DECIMALS
from uav_collect.model.plan import Plan

_FOLDERS = {
    "path": "Paths",
    "start": "Starts",
    "end": "Ends",
    "sensor": "Sensors",
    "no_fly": "No-fly zones",
    "fence": "Fence",
}


def export_kml(plan: Plan, options: ExportOptions) -> Export:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", plan.scenario.name)
    _add(document, "description", f"Plan {plan.id}, {plan.completion_time_s:.1f} s")
    shown = features(plan)
    for colour in dict.fromkeys(feature.colour for feature in shown):
        _add_style(document, colour)
    for kind, title in _FOLDERS.items():
        if members := [feature for feature in shown if feature.kind == kind]:
            folder = SubElement(document, "Folder")
            _add(folder, "name", title)
            for feature in members:
                _add_placemark(folder, feature)
    indent(root)
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
    return Export([ExportedFile("plan.kml", text, "paths, pads, sensors and no-fly zones")])


def _add(parent: Element, tag: str, text: object) -> None:
    SubElement(parent, tag).text = str(text)


def _add_style(document: Element, colour: str) -> None:
    blue_green_red = colour[5:7] + colour[3:5] + colour[1:3]
    style = SubElement(document, "Style", id=f"c{colour[1:]}")
    _add(SubElement(style, "IconStyle"), "color", "ff" + blue_green_red)
    line = SubElement(style, "LineStyle")
    _add(line, "color", "ff" + blue_green_red)
    _add(line, "width", 3)
    _add(SubElement(style, "PolyStyle"), "color", "50" + blue_green_red)
    # A balloon is HTML, and the default one would paste the name in as it stands.
    _add(SubElement(style, "BalloonStyle"), "text", "$[description]")


def _add_placemark(folder: Element, feature: Feature) -> None:
    placemark = SubElement(folder, "Placemark")
    _add(placemark, "name", feature.name)
    lines = [f"{key}: {value}" for key, value in {feature.kind: feature.name, **feature.properties}.items()]
    _add(placemark, "description", "<br/>".join(html.escape(line).replace("$", "&#36;") for line in lines))
    _add(placemark, "styleUrl", f"#c{feature.colour[1:]}")
    geometry = SubElement(placemark, feature.shape)
    if feature.sea_level_m is None:
        heights_m = np.broadcast_to(feature.height_m, len(feature.coordinates))
        _add(geometry, "altitudeMode", "relativeToGround" if heights_m.any() else "clampToGround")
    else:
        heights_m = feature.sea_level_m
        _add(geometry, "altitudeMode", "absolute")
    if feature.shape == "Polygon":
        geometry = SubElement(SubElement(geometry, "outerBoundaryIs"), "LinearRing")
    points = (
        f"{lon:.{DEGREE_DECIMALS}f},{lat:.{DEGREE_DECIMALS}f},{round(height_m, 2) + 0.0:g}"
        for (lon, lat), height_m in zip(feature.coordinates.tolist(), heights_m.tolist(), strict=True)
    )
    _add(geometry, "coordinates", " ".join(points))
