"""Between a `Crs` and the form in which GDAL reads it from a dataset or writes it to one."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..backends.osr_backend import spatial_reference, text_of_reference
from ..base.errors import InputError
from .crs import Crs

if TYPE_CHECKING:
    from osgeo import osr


def from_gdal(reference: osr.SpatialReference | None) -> Crs | None:
    """With its heights and its epoch. None stands for a dataset without a CRS."""
    text = text_of_reference(reference)
    if not text:
        return None
    return Crs.find(text)


def to_gdal(crs: Crs) -> osr.SpatialReference:
    """With its heights and its epoch, and with easting or longitude first."""
    reference = spatial_reference(crs.wkt)
    if reference is None:
        raise InputError(f"GDAL cannot read the CRS {crs}.", code="unknown-crs")
    if crs.epoch is not None and hasattr(reference, "SetCoordinateEpoch"):  # From GDAL 3.4.
        reference.SetCoordinateEpoch(crs.epoch)
    return reference
