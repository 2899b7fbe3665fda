"""The CRSs that a grid file names: reading them, and what they say of the grid.

GDAL reads them, whichever backend is in use. It is loaded for these files anyway, while pyproj is slow to import.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..backends.osr_backend import OsrBackend, text_of_reference
from ..crs.crs import Crs
from ..crs.projection import Projection, projection_or_none
from ..engine.grid_projection import GridProjection, Pair
from .probe import Facts

if TYPE_CHECKING:
    from osgeo import gdal

_GDAL = OsrBackend()
_SINGLE_EPSG_CODE = re.compile(r"EPSG:\d+")
_UNIT_TOLERANCE = 1e-9


@dataclass(frozen=True)
class _ProjectFunction:
    """A `GridProjection.project`. Unlike a bound method, it equals any other that has an equal projection."""

    projection: Projection

    def __call__(self, x: np.ndarray, y: np.ndarray, inverse: bool) -> Pair:
        return self.projection.project(x, y, inverse=inverse)


def read_crs(text: str) -> Crs | None:
    """Returns the CRS for a code or WKT, or None if it is invalid or newer than this PROJ's database."""
    return Crs.find(text, backend=_GDAL)


def crs_of_image(image: gdal.Dataset) -> Crs | None:
    """Returns the CRS in which an image's cells are placed, or None if it has none."""
    return read_crs(text_of_reference(image.GetSpatialRef()))


def is_in_degrees(crs: Crs) -> bool:
    """Tells whether a CRS is geographic and in degrees, and not for instance in grads."""
    return crs.is_geographic and abs(math.degrees(crs.unit_size) - 1) < _UNIT_TOLERANCE


def grid_projection_of(crs: Crs | None) -> GridProjection | None:
    """Returns the projection of a projected CRS that PROJ can run, and None for any other CRS."""
    if crs is None or not crs.is_projected:
        return None
    projection = projection_or_none(crs)
    if projection is None:
        return None
    return GridProjection(
        name=crs.name or crs.projection_method,
        definition=crs.wkt,
        project=_ProjectFunction(projection),
        metres=crs.unit_size,
    )


def single_epsg_code(code: str) -> str:
    """Returns a code such as "EPSG:4258" as it is, and "" for any other. Grid files can store only one EPSG number."""
    if _SINGLE_EPSG_CODE.fullmatch(code):
        return code
    return ""


def crs_facts(crs: Crs | None, side: str) -> Facts:
    """Returns the fields of `GridInfo` that follow from a grid's "source" or "target" CRS."""
    if crs is None:
        return {}
    facts: Facts = {f"{side}_datum": _datum_label(crs)}
    if single_epsg_code(crs.code):
        facts[f"{side}_crs"] = crs.code
    if crs.ellipsoid is not None:
        facts[f"{side}_ellipsoid"] = crs.ellipsoid
    return facts


def _datum_label(crs: Crs) -> str:
    """Returns the name by which a grid calls the datum of a CRS, such as "ETRS89" or "NAVD88 height"."""
    if not crs.has_positions:
        return crs.name
    if crs.is_geocentric and crs.geodetic_name:  # The CRS itself may have a name such as "NTF cartesiennes".
        return crs.datum_name.replace("_", " ")
    return crs.geodetic_name.replace("_", " ")
