"""Between WGS 84 degrees and a site's east-north metres."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from uav_collect.model.scenario import Origin


class LocalFrame:
    """The azimuthal equidistant projection about `origin`: distances and bearings from it are true."""

    def __init__(self, origin: Origin) -> None:
        from pyproj import Geod  # slow to import, and scenarios in metres never need it

        self.origin = origin
        self._earth = Geod(ellps="WGS84")

    def to_local(self, lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
        """(*lat.shape, 2) east and north in metres."""
        lats, lons = np.broadcast_arrays(np.asarray(lat, float), np.asarray(lon, float))
        bearing, _, distance = self._earth.inv(*self._origins(lats.size), _flat(lons), _flat(lats))
        angle = np.radians(bearing)
        return (np.c_[np.sin(angle), np.cos(angle)] * np.c_[distance]).reshape(*lats.shape, 2) + 0.0

    def to_geographic(self, points: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Latitudes and longitudes of `points`, (..., 2) in metres; each has the shape (...)."""
        east, north = np.moveaxis(np.asarray(points, float), -1, 0)
        bearing, distance = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
        lon, lat, _ = self._earth.fwd(*self._origins(east.size), _flat(bearing), _flat(distance))
        return np.reshape(lat, east.shape), np.reshape(lon, east.shape)

    def _origins(self, count: int) -> tuple[list[float], list[float]]:
        return [self.origin.lon] * count, [self.origin.lat] * count


def centre_of(lat: ArrayLike, lon: ArrayLike) -> Origin:
    """The middle of the points' extent, also across the date line and at the poles."""
    lats, lons = np.asarray(lat, float), np.asarray(lon, float)
    frame = LocalFrame(Origin(lats[0], lons[0]))
    points = frame.to_local(lats, lons)
    middle = frame.to_geographic((points.min(axis=0) + points.max(axis=0)) / 2)
    return Origin(*(round(float(degrees), 6) for degrees in middle))


def _flat(values: np.ndarray) -> list[float]:
    """A list, because pyproj takes an array of one for a scalar, which NumPy warns of."""
    return np.ravel(values).tolist()
