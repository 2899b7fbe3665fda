"""Arrows point the right way on the map, whatever the CRS of their layer."""

import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpressionContext,
    QgsExpressionContextScope,
    QgsFeature,
    QgsGeometry,
    QgsProject,
    QgsVectorLayer,
)

from datumgrids.ui.common.styles import style_arrows

ANGLE_TOLERANCE_DEGREES = 0.01


@pytest.mark.parametrize(
    "layer_crs", ["EPSG:4148", "EPSG:32735", "EPSG:2053"], ids=["degrees", "utm", "south-oriented"]
)
def test_an_azimuth_counts_from_true_north(layer_crs):
    layer = QgsVectorLayer(f"Point?crs={layer_crs}&field=azimuth:double&field=shift_m:double", "arrows", "memory")
    style_arrows(layer, longest=1)
    geometry = QgsGeometry.fromWkt("POINT(29.5 -26)")
    geometry.transform(
        QgsCoordinateTransform(QgsCoordinateReferenceSystem("EPSG:4148"), layer.crs(), QgsProject.instance())
    )
    feature = QgsFeature(layer.fields())
    feature.setGeometry(geometry)
    feature.setAttributes([30.0, 1.0])

    scope = QgsExpressionContextScope()
    scope.setVariable("layer_crs", layer_crs)
    scope.setVariable("map_crs", "EPSG:3857")  # True north is straight up on it.
    scope.setFeature(feature)
    scope.setFields(layer.fields())
    context = QgsExpressionContext()
    context.appendScope(scope)
    angle, _ = layer.renderer().symbol().dataDefinedAngle().valueAsDouble(context)
    assert angle % 360 == pytest.approx(30, abs=ANGLE_TOLERANCE_DEGREES)
