"""The scratch layer that transformed points are added to."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ....core.points.single import PlannedPoint
from ...common.styles import label_with
from ...common.words import tr
from ...geodesy.qgis_crs import to_qgis
from ...vectors.fields import with_fields

_KEY_PROPERTY = "datumgrids/points"
_TEXT_FIELDS = ("name", "subgrid")


def add_to_map(name: str, planned: PlannedPoint) -> None:
    """Adds a point to a layer in degrees. Points share a layer only if their numbers mean the same."""
    point = planned.point
    plan = planned.plan
    values = {"name": name, "lat": point.lat, "lon": point.lon, **point.values, "subgrid": point.subgrid}
    key = f"{plan.chain.paths[:1]} {plan.reverse} {planned.degrees_crs.text} {plan.heights.target_axis}"
    layer = _layer_with_key(key)
    if layer is None:
        layer = _new_layer(planned, values)
        layer.setCustomProperty(_KEY_PROPERTY, key)
        QgsProject.instance().addMapLayer(layer)
    feature = QgsFeature(layer.fields())
    feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(point.lon, point.lat)))
    feature.setAttributes([values.get(field_name) for field_name in layer.fields().names()])
    layer.dataProvider().addFeatures([feature])
    layer.updateExtents()
    layer.triggerRepaint()


def _layer_with_key(key: str) -> QgsVectorLayer | None:
    for layer in QgsProject.instance().mapLayers().values():
        if layer.customProperty(_KEY_PROPERTY) == key:
            return layer
    return None


def _new_layer(planned: PlannedPoint, field_names: Iterable[str]) -> QgsVectorLayer:
    columns: list[tuple[str, type]] = []
    for name in field_names:
        if name in _TEXT_FIELDS:
            columns.append((name, str))
        else:
            columns.append((name, float))
    direction = tr("forward")
    if planned.plan.reverse:
        direction = tr("reverse")
    title = tr("Points: {}, {}").format(planned.plan.chain.name, direction)
    fields = with_fields(QgsFields(), columns)
    crs = to_qgis(planned.degrees_crs)
    layer = QgsMemoryProviderUtils.createMemoryLayer(title, fields, QgsWkbTypes.Type.Point, crs)
    label_with(layer, "name")
    return layer
