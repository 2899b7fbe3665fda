"""The field for the shape of an extract: a polygon that was drawn, or the features of a layer."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtWidgets import QLineEdit

from ....core.base.errors import LimitsError
from ....core.jobs.shape import Shape
from ...common.words import tr
from ...geodesy.map_projection import map_crs
from ...geodesy.shapes import shape_of
from ..widgets.controls import named

WKT_DECIMALS = 9


def crs_parameter(crs: QgsCoordinateReferenceSystem) -> str:
    """Returns a CRS as Processing takes it after an extent or a geometry. A map without a CRS is in degrees."""
    if crs.authid():
        return crs.authid()
    if crs.isValid():
        return f"WKT:{map_crs(crs).wkt}"
    return map_crs(crs).code


class ShapeField(QLineEdit):
    """Holds a shape, and shows a description of it that cannot be edited."""

    def __init__(self) -> None:
        super().__init__()
        named(self, "POLYGON", tr("Draw it, or take it from a layer. If features are selected, only they count."))
        self.setPlaceholderText(tr("Draw it, or take it from…"))
        self.setReadOnly(True)
        self.crs: QgsCoordinateReferenceSystem | None = None
        """The CRS that the shape was given in."""
        self._shape: Shape | None = None
        self._polygon_parameter = ""
        self._layer_id = ""
        self._selected_only = False

    @property
    def shape(self) -> Shape | None:
        """The shape in degrees, if one has been given. It raises `LimitsError` if its layer has been removed."""
        if self._layer_id and QgsProject.instance().mapLayer(self._layer_id) is None:
            message = tr("That layer is no longer in the project. Take the limits from another.")
            raise LimitsError(message, code="layer-removed")
        return self._shape

    def take_polygon(self, corners: list[QgsPointXY], crs: QgsCoordinateReferenceSystem) -> None:
        """Uses the polygon with these corners."""
        closed_ring = [*corners, corners[0]]
        geometry = QgsGeometry.fromPolygonXY([closed_ring])
        self._shape = shape_of([geometry], map_crs(crs))
        self.crs = crs
        self._polygon_parameter = f"{geometry.asWkt(WKT_DECIMALS)} [{crs_parameter(crs)}]"
        self._layer_id = ""
        self.setText(tr("A polygon of {} corners").format(len(corners)))

    def take_layer(self, layer: QgsVectorLayer) -> None:
        """Uses the selected features of a layer, or all of them if none is selected."""
        selected_only = layer.selectedFeatureCount() > 0
        request = QgsFeatureRequest().setNoAttributes()
        if selected_only:
            features = layer.getSelectedFeatures(request)
            description = tr("The selected features of {}")
        else:
            features = layer.getFeatures(request)
            description = tr("The features of {}")
        self._shape = shape_of((feature.geometry() for feature in features), map_crs(layer.crs()))
        self.crs = layer.crs()
        self._polygon_parameter = ""
        self._layer_id = layer.id()
        self._selected_only = selected_only
        self.setText(description.format(layer.name()))
        self.setCursorPosition(0)

    def parameters(self) -> dict[str, object]:
        """Returns the shape as parameters of Extract Grid."""
        if not self._layer_id:
            return {"FEATURES": None, "POLYGON": self._polygon_parameter}
        features = self._layer_id
        if self._selected_only:
            features = QgsProcessingFeatureSourceDefinition(self._layer_id, selectedFeaturesOnly=True)
        return {"FEATURES": features, "POLYGON": ""}
