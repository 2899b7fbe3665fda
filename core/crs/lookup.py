"""What a code stands for, be it that of a geographic, a projected, a vertical or a compound CRS."""

from __future__ import annotations

from ..base.datums import ELLIPSOID, Datum
from ..base.ellipsoid import GRS80, Ellipsoid
from .crs import Crs
from .epsg import epsg


def datum_coded(code: str) -> Datum:
    """The geodetic datum of the CRS with that code, or nothing."""
    if not code:
        return Datum()
    datum = epsg().datum_of_crs(code)
    if datum:
        return datum
    crs = Crs.find(code)
    if crs is None:
        return Datum()
    return crs.datum


def vertical_datum_coded(code: str) -> Datum:
    """The vertical datum of the CRS with that code; nothing if it has no vertical part."""
    if not code or code in epsg().geodetic_crss:
        return Datum()
    crs = Crs.find(code)
    if crs is None or crs.vertical_datum == ELLIPSOID:
        return Datum()
    return crs.vertical_datum


def ellipsoid_coded(code: str) -> Ellipsoid | None:
    """The ellipsoid of the CRS with that code."""
    crs = Crs.find(code)
    if crs is None:
        return None
    return crs.ellipsoid


def is_geocentric_datum(code: str) -> bool:
    """Whether a datum is one of the satellite age. Those, and hardly any others, are on GRS80 or WGS 84."""
    ellipsoid = ellipsoid_coded(code)
    return ellipsoid is not None and ellipsoid.matches(GRS80)
