"""The vertical part of an output's CRS."""

from __future__ import annotations

from typing import Any

from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem

from ...core.base.datums import Datum
from ...core.base.units import METRES_PER_UNIT
from ...core.chain.chain import Chain
from ...core.crs.height_axis import HeightAxis
from ...core.formats.geotiff import known_crs
from .catalogue import query
from .crs import as_osr, with_heights
from .registry import area_of, is_near, surface_coded, vertical_crss

_COMPOUND = """
    SELECT 'EPSG:' || code FROM compound_crs
    WHERE auth_name = 'EPSG' AND NOT deprecated AND horiz_crs_auth_name || ':' || horiz_crs_code = ?
        AND vertical_crs_auth_name || ':' || vertical_crs_code = ?
"""


def vertical_crs(surface: Datum, scale: HeightAxis) -> Any:
    """The registry's for heights above `surface` that are counted so, as GDAL holds it; None if it has none."""
    for code, _ in vertical_crss(surface.code):
        vertical = known_crs(code)
        down = vertical.GetAxisOrientation(None, 0) == osr.OAO_Down
        if down == scale.depths and abs(vertical.GetLinearUnits() / METRES_PER_UNIT[scale.unit] - 1) < 1e-7:
            return vertical
    return None


def with_surface(crs: Any, surface: Datum, scale: HeightAxis) -> tuple[Any, Any]:
    """With heights above `surface`, as QGIS and as GDAL hold it. As it was, and None, if the registry has none."""
    vertical = vertical_crs(surface, scale)
    if vertical is None:
        return crs, None
    for (compound,) in query(_COMPOUND, crs.authid(), f"EPSG:{vertical.GetAuthorityCode(None)}"):
        return QgsCoordinateReferenceSystem(compound), known_crs(compound)
    flat, whole = with_heights(crs), osr.SpatialReference()
    whole.SetCompoundCS(f"{flat.GetName()} + {vertical.GetName()}", flat, vertical)
    labelled = QgsCoordinateReferenceSystem.fromWkt(whole.ExportToWkt(["FORMAT=WKT2_2018"]))
    return labelled if labelled.isValid() and as_osr(labelled).IsCompound() else crs, whole


def surface_at(chain: Chain, reverse: bool, place: tuple[float, float] | None) -> Datum:
    """What heights end above. One geoid may serve several systems, and none holds outside its own area."""
    surface = chain.datums(reverse).target_vertical
    if not surface.code or place is None:
        return surface
    last = [leg.step.datums for leg in chain.directed_steps(reverse) if leg.step.datums.target_vertical == surface][-1]
    for margin in (0, 0.3):
        for code in (surface.code, *last.vertical_codes):
            if is_near(area_of("vertical_crs", code), place, margin):
                return surface_coded(code) or surface
    return Datum()
