"""The parameters that are filled in when an algorithm's form is opened with "Apply to"."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer

from ....core.base.errors import GridError
from ....core.chain.chain import Chain
from ...finding.targets import suggest_target
from ...geodesy.registry import surface_of
from ...geodesy.stated import stated_by_crs
from ..transform.subject import subject_of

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


def suggested_parameters(algorithm: str, chain: Chain, current_layer: QgsMapLayer | None) -> dict[str, Any]:
    """Returns a layer to apply the chain to, with the direction and the target CRS that follow from its CRS."""
    if algorithm not in _INPUT_CLASS_OF_ALGORITHM:
        return {}
    layer = _first_usable_layer(_INPUT_CLASS_OF_ALGORITHM[algorithm], current_layer)
    if layer is None:
        return {}
    if algorithm in _HEIGHT_ALGORITHMS:
        return {"INPUT": layer, "DIRECTION": _height_direction(chain, layer)}
    return {"INPUT": layer, **_direction_and_target(chain, layer)}


def _first_usable_layer(layer_class: type[QgsMapLayer], current_layer: QgsMapLayer | None) -> QgsMapLayer | None:
    """Returns the current layer if it is of that class and has a CRS, or else the topmost such layer."""
    for layer in (current_layer, *QgsProject.instance().layerTreeRoot().layerOrder()):
        if isinstance(layer, layer_class) and layer.isSpatial() and layer.crs().isValid():
            return layer
    return None


def _height_direction(chain: Chain, layer: QgsMapLayer) -> int:
    """Returns reverse if the layer's heights are on the chain's target vertical datum already."""
    vertical_datum = surface_of(stated_by_crs(layer.crs()).vertical)
    if vertical_datum.code and vertical_datum.code == chain.datums().target_vertical.code:
        return _REVERSE
    return _FORWARD


def _direction_and_target(chain: Chain, layer: QgsMapLayer) -> dict[str, Any]:
    centre = None
    with suppress(GridError):
        centre = subject_of(layer).places.centre
    reverse, target_crs = suggest_target(chain, layer.crs(), place=centre)
    if not target_crs.isValid():
        return {}
    direction = _FORWARD
    if reverse:
        direction = _REVERSE
    return {"DIRECTION": direction, "TARGET_CRS": target_crs}
