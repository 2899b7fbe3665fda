"""Detecting PROJ's Geodetic GeoTIFF.

A file holds one image for each sub-grid. `geotiff_reader` reads it and `geotiff_writer` writes it.
"""

from __future__ import annotations

from .probe import Probe

_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
"""Those of TIFF and of BigTIFF, in either byte order."""


def detect(probe: Probe) -> bool:
    """Tells whether a file is a TIFF."""
    return probe.head.startswith(_SIGNATURES)
