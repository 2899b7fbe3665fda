"""The whole CRS of a layer, and what it says of its heights. QGIS itself often holds only a part of that."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer, QgsProject, QgsVectorLayer, QgsWkbTypes

from ...core.base.datums import Datum
from ...core.crs.crs import Crs
from ...core.crs.heights import HeightInfo
from ...core.crs.lookup import vertical_datum_coded
from ...core.crs.stored import completed
from ..common import compat
from ..common.words import tr
from ..vectors.ogr_source import file_crs, show_same_data
from .qgis_crs import from_qgis

# Custom properties of a result's layer, which projects store. They hold what its CRS or its format has no room for.
WHOLE_CRS = "datumgrids/crs"
VERTICAL_DATUM = "datumgrids/heights_above"
HEIGHT_FIELD = "datumgrids/heights_field"


def crs_of_layer(layer: QgsMapLayer, assigned: QgsCoordinateReferenceSystem | None = None) -> Crs | None:
    """With the heights and the epoch that its file states, or that `remember_crs` noted. None if it has no CRS.

    `assigned` is for a caller who knows better than `layer.crs()`, as for a layer of geometry collections.
    """
    crs = from_qgis(compat.crs_with_heights(layer))
    if crs is None and assigned is not None:
        crs = from_qgis(assigned)
    crs = completed(crs, file_crs(layer))
    noted_crs = _layer_with_note(layer, WHOLE_CRS).customProperty(WHOLE_CRS, "")
    return completed(crs, Crs.find(str(noted_crs)))


def heights_of_layer(layer: QgsMapLayer | None, crs: Crs, field: str = "") -> HeightInfo:
    """What is stated of a layer's Z values or pixels, or of the heights in one of its fields."""
    if not field:
        heights = HeightInfo.of(crs)
    else:
        heights = HeightInfo.of(crs, {tr("the field '{}'").format(field): field}).with_first_claim_only()
    if layer is None:
        return heights

    noted_datum, noted_field = remembered_heights(layer)
    if noted_datum and noted_field == field and (field or not heights.datum):
        return replace(heights, datum=noted_datum)
    crs_describes_other_values = _has_z(layer) or noted_field not in ("", field)
    if field and crs_describes_other_values:
        return replace(heights, datum=Datum())
    return heights


def remember_crs(layer: QgsMapLayer, crs: Crs) -> None:
    """Notes a result's whole CRS on its layer, if QGIS has dropped a part of it."""
    if crs.height_axis is not None or crs.epoch is not None:
        layer.setCustomProperty(WHOLE_CRS, crs.text)
    else:
        layer.removeCustomProperty(WHOLE_CRS)


def remember_heights(layer: QgsMapLayer, datum: Datum, field: str) -> None:
    """Notes which heights of a result were converted, and to what, so that they are not converted twice.

    An empty `field` stands for Z, or for a raster's values.
    """
    layer.setCustomProperty(VERTICAL_DATUM, datum.code or datum.name)
    layer.setCustomProperty(HEIGHT_FIELD, field)


def remembered_heights(layer: QgsMapLayer) -> tuple[Datum, str]:
    """The vertical datum and the field that `remember_heights` noted, on this layer or on another with its data."""
    noted = _layer_with_note(layer, VERTICAL_DATUM)
    code_or_name = str(noted.customProperty(VERTICAL_DATUM, ""))
    datum = vertical_datum_coded(code_or_name) or Datum(name=code_or_name)
    return datum, str(noted.customProperty(HEIGHT_FIELD, ""))


def _layer_with_note(layer: QgsMapLayer, key: str) -> QgsMapLayer:
    """The layer itself, unless it lacks that custom property and a layer of the project with the same data has it."""
    if layer.customProperty(key, ""):
        return layer
    for other in QgsProject.instance().mapLayers().values():
        if other.customProperty(key, "") and show_same_data(layer, other):
            return other
    return layer


def _has_z(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) and QgsWkbTypes.hasZ(layer.wkbType())
