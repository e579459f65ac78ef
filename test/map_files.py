"""Made-up map files round one small site, and independent measures of what was read from them."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import shapely

INPUTS = Path(__file__).parent / "files" / "inputs"
SITE = INPUTS / "site.csv"  # west and east at 48.5 N, 9.49 and 9.51 E; south at 48.494, 9.492
EARTH = pyproj.Geod(ellps="WGS84")


def square(lat, lon, size=0.002):
    """A closed GeoJSON ring, from its south-west corner."""
    return [
        [lon + east * size, lat + north * size] for east, north in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))
    ]


def feature(kind, coordinates, geometry=(), **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates, **dict(geometry)},
    }


def collection(*features, **others):
    return json.dumps({"type": "FeatureCollection", "features": features, **others})


def archive(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return data.getvalue()


def local(scenario, lats, lons):
    """(n, 2) metres, by PROJ's own azimuthal projection."""
    frame = pyproj.Proj(proj="aeqd", lat_0=scenario.origin.lat, lon_0=scenario.origin.lon, ellps="WGS84")
    return np.transpose(frame(np.ravel(lons).tolist(), np.ravel(lats).tolist()))


def round_about(scenario, lat, lon, radius_m, first=0, last=360):
    """Shapely points on a true arc."""
    bearings = np.linspace(first, last, 721)
    lons, lats, _ = EARTH.fwd(*np.broadcast_arrays(lon, lat, bearings, float(radius_m)))
    return shapely.points(local(scenario, lats, lons))


def barred(scenario):
    return shapely.union_all([shapely.Polygon(zone.polygon) for zone in scenario.no_fly])
