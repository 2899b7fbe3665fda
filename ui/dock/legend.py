"""Adding layers to the project at a chosen position in its legend."""

from __future__ import annotations

from typing import NamedTuple

from qgis.core import QgsLayerTreeGroup, QgsMapLayer, QgsProject


class LegendPosition(NamedTuple):
    """A row in a group of the legend."""

    group: QgsLayerTreeGroup
    row: int


def position_of(layer_ids: list[str]) -> LegendPosition | None:
    """Returns the position of the topmost of these layers, or None if none of them is in the legend."""
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        if node.layerId() in layer_ids:
            group = node.parent()
            return LegendPosition(group, group.children().index(node))
    return None


def add_to_legend(layer: QgsMapLayer, position: LegendPosition | None = None) -> None:
    """Adds a layer to the project, with its symbols shown. It goes on top unless a position is given."""
    project = QgsProject.instance()
    if position is None:
        position = LegendPosition(project.layerTreeRoot(), 0)
    project.addMapLayer(layer, addToLegend=False)
    node = position.group.insertLayer(position.row, layer)
    # The legend unfolds a node only when this property changes.
    node.setExpanded(False)
    node.setExpanded(True)
