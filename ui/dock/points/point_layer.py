"""The scratch layer that transformed points are added to."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsPointXY,
    QgsProject,
    QgsWkbTypes,
)

from ....core.chain.chain import as_chain
from ....core.points import Point
from ...common.styles import label_with
from ...common.words import tr
from ...geodesy.points import in_degrees
from ...vectors.features import extended

_PROPERTY = "datumgrids/points"


def add_to_map(grid: Any, name: str, point: Point, crs: QgsCoordinateReferenceSystem, reverse: bool) -> None:
    """One layer per grid and direction, since each has a datum of its own. `crs` is on the result's, if known."""
    chain = as_chain(grid)
    project, key = QgsProject.instance(), f"{chain.paths[0]} {reverse}"
    layer = next((known for known in project.mapLayers().values() if known.customProperty(_PROPERTY) == key), None)
    values = {"name": name, "lat": point.lat, "lon": point.lon, **point.values, "subgrid": point.subgrid}
    if layer is None:
        fields = extended(QgsFields(), [(field, str if field in ("name", "subgrid") else float) for field in values])
        title = tr("Points: {}, {}").format(chain.name, tr("reverse") if reverse else tr("forward"))
        layer = QgsMemoryProviderUtils.createMemoryLayer(
            title, fields, QgsWkbTypes.Type.Point, in_degrees(chain, crs, reverse)
        )
        layer.setCustomProperty(_PROPERTY, key)
        label_with(layer, "name")
        project.addMapLayer(layer)
    feature = QgsFeature(layer.fields())
    feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(point.lon, point.lat)))
    feature.setAttributes([values.get(field) for field in layer.fields().names()])
    layer.dataProvider().addFeatures([feature])
    layer.updateExtents()
    layer.triggerRepaint()
