"""The parameters that are filled in when an algorithm's form is opened with "Apply to"."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer

from ....core.base.errors import GridError
from ....core.chain.chain import Chain
from ....core.datums.direction import runs_in_reverse
from ....core.datums.matching import DatumMatch, ReferenceSystemInfo, compare_vertical_datums
from ....core.search.same_zone import default_target
from ....core.transform.request import DataInfo
from ...geodesy.layer_crs import crs_of_layer, heights_of_layer
from ...geodesy.qgis_crs import rectangle_of, to_qgis

_INPUT_CLASS_OF_ALGORITHM = {
    "transformlayer": QgsVectorLayer,
    "convertheights": QgsVectorLayer,
    "transformraster": QgsRasterLayer,
    "convertrasterheights": QgsRasterLayer,
}
_HEIGHT_ALGORITHMS = ("convertheights", "convertrasterheights")

# The values of DIRECTION. For heights, forward subtracts the grid and reverse adds it.
_FORWARD = 0
_REVERSE = 1


def suggested_parameters(algorithm: str, chain: Chain, current_layer: QgsMapLayer | None) -> dict[str, object]:
    """Returns a layer to apply the chain to, with the direction and the target CRS that follow from its CRS."""
    if algorithm not in _INPUT_CLASS_OF_ALGORITHM:
        return {}
    layer = _first_usable_layer(_INPUT_CLASS_OF_ALGORITHM[algorithm], current_layer)
    if layer is None:
        return {}
    data = _data_info(layer)
    if data is None:
        return {"INPUT": layer}
    if algorithm in _HEIGHT_ALGORITHMS:
        return {"INPUT": layer, "DIRECTION": _height_direction(chain, data)}
    return {"INPUT": layer, **_direction_and_target(chain, data)}


def _first_usable_layer(layer_class: type[QgsMapLayer], current_layer: QgsMapLayer | None) -> QgsMapLayer | None:
    """Returns the current layer if it is of that class and has a CRS, or else the topmost such layer."""
    for layer in (current_layer, *QgsProject.instance().layerTreeRoot().layerOrder()):
        if isinstance(layer, layer_class) and layer.isSpatial() and layer.crs().isValid():
            return layer
    return None


def _data_info(layer: QgsMapLayer) -> DataInfo | None:
    """Returns what a layer says of itself, or None if no grid can be applied in its CRS."""
    try:
        crs = crs_of_layer(layer)
        if crs is None:
            return None
        return DataInfo.of(layer.name(), crs, rectangle_of(layer.extent()), heights=heights_of_layer(layer, crs))
    except GridError:
        return None


def _height_direction(chain: Chain, data: DataInfo) -> int:
    """Returns reverse if the heights are on the chain's target vertical datum already."""
    of_data = ReferenceSystemInfo(vertical_datum=data.heights.datum)
    after_chain = ReferenceSystemInfo(vertical_datum=chain.datums().target_vertical)
    if compare_vertical_datums(of_data, after_chain) == DatumMatch.SAME:
        return _REVERSE
    return _FORWARD


def _direction_and_target(chain: Chain, data: DataInfo) -> dict[str, object]:
    """Returns what the algorithm would choose by itself, or nothing if the chain's target datum is unknown."""
    if data.crs is None:
        return {}
    reverse = runs_in_reverse(chain, source=ReferenceSystemInfo.of(data.crs), target=ReferenceSystemInfo())
    target_crs = default_target(chain, reverse, data.crs, position=data.position)
    if target_crs is None:
        return {}
    direction = _FORWARD
    if reverse:
        direction = _REVERSE
    return {"DIRECTION": direction, "TARGET_CRS": to_qgis(target_crs)}
