"""PROJ's Geodetic GeoTIFF: detecting it, and looking up the CRSs that it names.

A file holds one image for each sub-grid. `geotiff_reader` reads it and `geotiff_writer` writes it.
"""

from __future__ import annotations

from ..backends.gdal import gdal_failures, import_osr
from ..base.errors import GridError
from .gdal_types import SpatialReference
from .probe import Probe

_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
"""Those of TIFF and of BigTIFF, in either byte order."""


def detect(probe: Probe) -> bool:
    """Tells whether a file is a TIFF."""
    return probe.head.startswith(_SIGNATURES)


def known_crs(code: str) -> SpatialReference:
    """Returns the CRS for a code or WKT, or None if it is invalid or newer than this PROJ's database."""
    crs = import_osr().SpatialReference()
    try:
        with gdal_failures(GridError):
            error_number = crs.SetFromUserInput(code)
            if error_number:
                return None
            return crs
    except GridError:
        return None


def prime_meridian(crs: SpatialReference) -> float:
    """Returns the longitude of a CRS's prime meridian, in degrees east of Greenwich."""
    return float(crs.GetAttrValue("PRIMEM", 1) or 0)
