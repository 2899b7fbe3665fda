"""The scratch layer that transformed points are added to."""

from __future__ import annotations

import json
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
from ...geodesy.layer_crs import ConvertedHeights
from ...geodesy.qgis_crs import to_qgis
from ...vectors.fields import with_fields

_KEY_PROPERTY = "datumgrids/points"
_VERTICAL_DATUM_PROPERTY = "datumgrids/points_vertical_datum"
"""A layer gains it with its first height."""
_HEIGHT_FIELD = "out_height"
_TEXT_FIELDS = ("name", "subgrid")


def add_to_map(name: str, planned: PlannedPoint) -> None:
    """Adds a point to a layer in degrees. Points share a layer only if their numbers mean the same."""
    point = planned.point
    values = {"name": name, "lat": point.lat, "lon": point.lon, **point.values, "subgrid": point.subgrid}
    key = _layer_key(planned, values)
    vertical_datum = _vertical_datum_key(planned)
    layer = _matching_layer(key, vertical_datum)
    if layer is None:
        layer = _new_layer(planned, values)
        layer.setCustomProperty(_KEY_PROPERTY, key)
        QgsProject.instance().addMapLayer(layer)
    if vertical_datum is not None:
        layer.setCustomProperty(_VERTICAL_DATUM_PROPERTY, vertical_datum)
        heights = planned.plan.heights
        ConvertedHeights(heights.datum, _HEIGHT_FIELD, heights.target_axis).note_on(layer)
    feature = QgsFeature(layer.fields())
    feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(point.lon, point.lat)))
    feature.setAttributes([values.get(field_name) for field_name in layer.fields().names()])
    layer.dataProvider().addFeatures([feature])
    layer.updateExtents()
    layer.triggerRepaint()


def _layer_key(planned: PlannedPoint, field_names: Iterable[str]) -> str:
    """Returns text that is equal for two points only if they have the same transformation, CRS, units and fields."""
    plan = planned.plan
    meaning = {
        "transformation": plan.chain.name,
        "files": [str(path) for path in plan.chain.paths],
        "reverse": plan.reverse,
        "crs": planned.degrees_crs.text,
        "height_axis": str(plan.heights.target_axis),
        "fields": list(field_names),
    }
    return json.dumps(meaning)


def _vertical_datum_key(planned: PlannedPoint) -> str | None:
    """Returns text that stands for the datum of the point's resulting height, or None if it has no height."""
    if planned.point.values.get(_HEIGHT_FIELD) is None:
        return None
    datum = planned.plan.heights.datum
    return datum.code or datum.name or "unknown"


def _matching_layer(key: str, vertical_datum: str | None) -> QgsVectorLayer | None:
    """Finds a layer with this key whose heights, if both it and the point have any, are on the point's datum."""
    for layer in QgsProject.instance().mapLayers().values():
        if layer.customProperty(_KEY_PROPERTY) != key:
            continue
        layers_datum = layer.customProperty(_VERTICAL_DATUM_PROPERTY, "")
        if vertical_datum is None or not layers_datum or layers_datum == vertical_datum:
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
