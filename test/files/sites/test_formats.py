"""Workbooks, GeoJSON, KML, KMZ and GPX, as sensor lists and as zone files."""

import io
import json
import zipfile

import numpy as np
import openpyxl
import pyproj
import pytest
import shapely
from map_files import archive, collection, feature

from uav_collect import InputError, load_scenario
from uav_collect.files.geodesy import LocalFrame

ROWS = [("07", 46.3125, 11.0875, 1.234), ("Tür", 46.325, 11.1, 20)]
CSV = "id,lat,lon,data_MB\n" + "".join(",".join(map(str, row)) + "\n" for row in ROWS)
RING = [[11.09, 46.315], [11.098, 46.315], [11.098, 46.322], [11.09, 46.322], [11.09, 46.315]]
KML_RING = f"<LinearRing><coordinates>{' '.join(f'{x}, {y},0' for x, y in RING)}</coordinates></LinearRing>"


def kml(body):
    return f'<?xml version="1.0"?><kml xmlns="http://earth.google.com/kml/2.1"><Folder>{body}</Folder></kml>'


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        sheet["A4"].number_format = "00"
    book.save(data := io.BytesIO())
    return data.getvalue()


def with_member(data, name, change):
    with zipfile.ZipFile(io.BytesIO(data)) as file:
        members = {member: file.read(member) for member in file.namelist()}
    return archive({**members, name: change(members[name])})


SHEET = [["Probes"], [], ["id", "lat", "lon", "data_MB"], [7, "46,3125", 11.0875, 1.234], ROWS[1]]
KML = kml(
    "".join(
        f'<Placemark><name>{name}</name><ExtendedData><Data name="data_MB"><value>{data}</value></Data>'
        f"</ExtendedData><Point><coordinates>\n {lon},{lat},812\n</coordinates></Point></Placemark>"
        for name, lat, lon, data in ROWS
    )
)
TO_UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform
FORMATS = {
    "xlsx": workbook(notes=[["Read me"]], probes=SHEET),
    "geojson": collection(*(feature("Point", [lon, lat, 812], id=n, data_MB=d) for n, lat, lon, d in ROWS)),
    "projected geojson": collection(
        *(feature("Point", TO_UTM(lon, lat), name=n, data_MB=d) for n, lat, lon, d in ROWS),
        crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}},
    ),
    "records": json.dumps([dict(zip(("id", "lat", "lon", "data_MB"), row, strict=True)) for row in ROWS]),
    "kml": KML,
    "latin-1 kml": KML.replace('"1.0"', '"1.0" encoding="ISO-8859-1"').encode("latin-1"),
    "kmz": archive({"files/icon.png": b"\x89PNG", "doc.kml": KML}),
    "gpx": '<gpx xmlns="http://www.topografix.com/GPX/1/1">'
    + "".join(
        f'<wpt lat="{lat}" lon="{lon}"><ele>812</ele><name>{n}</name>'
        f"<extensions><data_MB>{d}</data_MB></extensions></wpt>"
        for n, lat, lon, d in ROWS
    )
    + "</gpx>",
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_is_known_by_its_content_and_gives_the_same_scenario(save, name):
    assert load_scenario(save(FORMATS[name]), columns={"elevation": ""}) == load_scenario(save(CSV))


@pytest.mark.parametrize("name", ["geojson", "kml", "gpx"])
def test_a_map_file_gives_its_points_elevations(save, name):
    assert [sensor.elevation_m for sensor in load_scenario(save(FORMATS[name])).sensors] == [812, 812]


def test_several_sheets_need_a_choice(save):
    path = save(workbook(north=SHEET, south=SHEET[:-1]))
    with pytest.raises(InputError, match=r"north, south.*--sheet"):
        load_scenario(path)
    assert len(load_scenario(path, sheet="south").sensors) == 1


@pytest.mark.parametrize(
    "zones",
    [
        collection(feature("Polygon", [RING], name="yard"), feature("Point", [11, 46])),
        json.dumps(feature("MultiPolygon", [[RING]], id=4, name="yard")),
        collection(feature("LineString", RING, name="yard")),
        kml(
            f"<Placemark><name>yard</name><Polygon><outerBoundaryIs>{KML_RING}</outerBoundaryIs></Polygon></Placemark>"
        ),
    ],
    ids=["polygon", "multipolygon", "closed line", "kml"],
)
def test_a_zone_lands_where_it_was_drawn_and_the_pads_stay_out(save, zones):
    scenario = load_scenario(save(CSV), uavs=7, no_fly=[save(zones, "zones")])
    (zone,) = scenario.no_fly
    lats, lons = LocalFrame(scenario.origin).to_geographic(zone.polygon)
    assert zone.id == "yard"
    assert np.c_[lons, lats] == pytest.approx(np.array(RING[:-1]), abs=2e-8)
    assert shapely.Polygon(zone.polygon).contains(shapely.Point(0, 0))
    assert shapely.distance(shapely.Polygon(zone.polygon), shapely.points(scenario.starts_m)).min() > 2


def test_a_long_edge_follows_its_parallel(save):
    ring = [[10.9, 46.33], [11.3, 46.33], [11.1, 46.4]]
    scenario = load_scenario(save(CSV), no_fly=[save(collection(feature("Polygon", [ring])), "zones")])
    on_edge = LocalFrame(scenario.origin).to_local(46.33, 11.11)
    assert shapely.Polygon(scenario.no_fly[0].polygon).boundary.distance(shapely.Point(on_edge)) < 0.1


def test_zones_of_one_name_are_all_kept(save):
    zones = save(collection(feature("Polygon", [RING], name="yard")), "zones")
    assert len(load_scenario(save(CSV), no_fly=[zones] * 3).no_fly) == 3


@pytest.mark.parametrize(
    ("zones", "words"),
    [
        (CSV, "holds no polygons"),
        (collection(feature("Polygon", [[point[::-1] for point in RING]])), "swapped"),
        (
            collection(feature("Polygon", [[RING[i] for i in (0, 2, 1, 3, 0)]], name="bow")),
            r"bow.*crosses itself",
        ),
        (
            collection(feature("Polygon", [RING]), feature("Point", RING[0], radius=50)),
            "feature 2: is a circle",
        ),
    ],
    ids=["none", "swapped", "crossing", "circle"],
)
def test_a_zone_is_never_lost_in_silence(save, zones, words):
    with pytest.raises(InputError, match=words):
        load_scenario(save(CSV), no_fly=[save(zones, "zones")])


SHEET_XML = "xl/worksheets/sheet3.xml"
REFUSED = {
    "feature 1.*is empty": collection({"type": "Feature", "geometry": None}, feature("Point", [11, 46])),
    "no place in WGS 84": collection(feature("Point", [660000, 5130000])),
    "holds no points": collection(feature("Polygon", [RING])),
    "entities": '<!DOCTYPE kml [<!ENTITY a "aaaa">]><kml>&a;</kml>',
    "declares XML entities": with_member(
        FORMATS["xlsx"], SHEET_XML, b'<!DOCTYPE a [<!ENTITY a "b">]>'.__add__
    ),
    "nested deeper": "<kml>" + "<a>" * 100,
    "not valid XML": KML[:-9],
    "unpacks to more": archive({"doc.kml": b" " * 20_000_001}),
    "damaged or locked": FORMATS["kmz"][:-30],
    "damaged workbook": with_member(FORMATS["xlsx"], SHEET_XML, lambda xml: xml[:-99]),
    "save it as .xlsx": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
}


@pytest.mark.parametrize("words", REFUSED)
def test_refusal_names_the_cause(save, words):
    with pytest.raises(InputError, match=words):
        load_scenario(save(REFUSED[words]))


def test_half_a_position_chosen_in_a_map_file_is_refused(save):
    with pytest.raises(InputError, match="a position needs lat and lon, or x and y"):
        load_scenario(save(FORMATS["gpx"]), columns={"x": "1"})
