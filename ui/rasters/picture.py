"""TRANSITION: use `arrows.arrow_layer` and `core.rasters.preview.preview_crs`."""

from qgis.core import QgsCoordinateReferenceSystem

from ...core.grids.grid import Grid
from ...core.rasters.preview import preview_crs
from ..geodesy.qgis_crs import to_qgis
from .arrows import arrow_layer  # noqa: F401  # TRANSITION


def display_crs(grid: Grid) -> QgsCoordinateReferenceSystem:  # TRANSITION
    return to_qgis(preview_crs(grid))
