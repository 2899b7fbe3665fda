"""What a layer says of its own heights: their unit, and whether they count downward."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from osgeo import osr

from ...core.base.units import METRE, unit_in, unit_of_size
from ...core.crs.height_axis import HeightAxis
from ..common import compat
from ..common.words import tr
from .crs import if_given, metres_per_unit

_THIRD_UNIT = re.compile(r'ORDER\[3\],LENGTHUNIT\["[^"]*",([\d.eE+-]+)')


class Stated(NamedTuple):
    units: dict[str, str]
    """By what states each, the most direct first."""
    depths: bool = False
    vertical: Any = None
    """The CRS that has a third axis, as GDAL holds it."""


def stated_by(labels: dict[str, str], *crss: Any) -> Stated:
    """The first CRS that has heights counts. QGIS 3.22 drops them from a layer's, so the file's is asked as well."""
    crs = next((crs for crs in crss if crs is not None and crs.GetAxesCount() == 3 and not crs.IsGeocentric()), None)
    units = {where: unit for where, label in labels.items() if (unit := unit_in(label))}
    if crs is None:
        return Stated(units)
    third = None if crs.IsCompound() else _THIRD_UNIT.search(crs.ExportToWkt(["FORMAT=WKT2_2018", "MULTILINE=NO"]))
    size = crs.GetTargetLinearUnits("VERT_CS") if crs.IsCompound() else float(third[1]) if third else 1.0
    units[tr("the CRS")] = unit_of_size(size)
    return Stated(units, crs.GetAxisOrientation(None, 2) == osr.OAO_Down, crs)


def stated_by_crs(crs: Any) -> Stated:
    return stated_by({}, if_given(crs))


def stated_by_layer(given: Any, field: str = "") -> Stated:
    """Of the Z values of a vector `Input`, or of a field."""
    own = given.source.sourceCrs() if given.layer is None else compat.crs_with_heights(given.layer)
    stated = stated_by({tr("the field '{}'").format(field): field}, if_given(own), given.stored_crs)
    if field and len(stated.units) > 1:  # The CRS speaks of Z, and a field that names its unit may differ from it.
        return stated._replace(units=dict([next(iter(stated.units.items()))]))
    return stated


def stated_by_raster(layer: Any, dataset: Any, band: int) -> Stated:
    label = {tr("the band"): dataset.GetRasterBand(band).GetUnitType()}
    return stated_by(label, if_given(compat.crs_with_heights(layer)), dataset.GetSpatialRef())


def counts_otherwise(one: Stated, other: Stated) -> bool:
    """Whether both state how their heights are counted, and differ."""
    scales = [(next(iter(side.units.values()), ""), side.depths) for side in (one, other)]
    return all(unit for unit, _ in scales) and scales[0] != scales[1]


def unit_across(crs: Any) -> str:
    """The unit of eastings and northings; nothing for angles."""
    return "" if crs.isGeographic() else unit_of_size(metres_per_unit(crs))


def scale_of(crs: Any) -> HeightAxis:
    """How a CRS counts its heights; metres upward if it has none."""
    stated = stated_by_crs(crs)
    return HeightAxis(next(filter(None, stated.units.values()), METRE), stated.depths)
