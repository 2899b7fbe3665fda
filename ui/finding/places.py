"""The two ends of a search, and the places that a way must cover."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...core.base.angles import wrap_longitude
from ...core.base.bounds import Bounds
from ...core.base.datums import ELLIPSOID, Datum
from ...core.base.errors import InputError
from ..common.words import tr
from ..geodesy.crs import Degrees, with_heights
from ..geodesy.registry import area_of, datum_of, surface_of
from .listings import box

SIDE = 15


class End(NamedTuple):
    datum: Datum
    height: Datum = Datum()
    """ELLIPSOID, a surface, or nothing if it has no heights."""


class Places(NamedTuple):
    lon: np.ndarray
    lat: np.ndarray
    enough: float = 1.0
    """The share that counts as all. A CRS's own area takes in sea that no grid has."""

    @property
    def centre(self) -> tuple[float, float]:
        at = int(np.argsort(self.lat, kind="stable")[len(self.lat) // 2])
        return float(wrap_longitude(self.lon[at])), float(self.lat[at])

    @property
    def bounds(self) -> Bounds:
        lon = wrap_longitude(self.lon, self.centre[0])
        south, north = max(self.lat.min() - 1e-6, -90), min(self.lat.max() + 1e-6, 90)
        return Bounds(lon.min() - 1e-6, south, lon.max() + 1e-6, north)


def places_in(west: float, south: float, east: float, north: float, enough: float = 1.0) -> Places:
    lon, lat = np.meshgrid(np.linspace(west, east, SIDE), np.linspace(south, north, SIDE))
    return Places(wrap_longitude(lon.ravel()), lat.ravel(), enough)


def area_of_use(crs: Any) -> Bounds | None:
    limits = crs.bounds()
    stated = area_of("%crs", crs.authid()) if crs.authid() else None
    if stated or limits.isEmpty():
        return stated
    return box(limits.xMinimum(), limits.yMinimum(), limits.xMaximum(), limits.yMaximum())


def shared_places(source: Any, target: Any) -> Places:
    """Where both CRSs are meant to be used."""
    one, other = (area_of_use(crs) or Bounds(-180, -90, 180, 90) for crs in (source, target))
    both = one.overlap(other)
    if both is None:
        raise InputError(tr("The two CRSs are for different parts of the world. Check them, or give an area."))
    return places_in(both.west, both.south, both.east, both.north, 0.6)


def end_of(crs: Any, role: str, full: Any = None) -> End:
    """`full` is the CRS as GDAL holds it, where that knows more."""
    if not crs.isValid():
        raise InputError(tr("The {} has no CRS. Assign the one that its coordinates are in.").format(role))
    full = full or with_heights(crs)
    datum, surface = datum_of(full), surface_of(full)
    if not datum and not (full.IsVertical() and not full.IsCompound()):
        text = tr("The datum of the {} ({}) is not in the EPSG registry. Choose a registered CRS, or a grid yourself.")
        raise InputError(text.format(role, crs.userFriendlyIdentifier()))
    if surface and not surface.code:
        raise InputError(tr("The heights of the {} ({}) are not in the EPSG registry.").format(role, surface))
    return End(datum, surface or (ELLIPSOID if full.GetAxesCount() == 3 else Datum()))


def places_of(crs: Any, x: np.ndarray, y: np.ndarray) -> Places | None:
    with suppress(InputError):
        lon, lat = Degrees(crs).to_degrees(x, y)
        sound = (np.abs(lon) <= 360) & (np.abs(lat) <= 90)
        return Places(wrap_longitude(lon[sound]), lat[sound]) if sound.any() else None
    return None
