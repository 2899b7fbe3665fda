"""The shape of an extract: a polygon that was drawn, or the features of a layer."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsProcessingFeatureSourceDefinition, QgsProject
from qgis.PyQt.QtWidgets import QLineEdit

from ....core.base.errors import LimitsError
from ....core.jobs.shape import Shape
from ...common.words import tr
from ...geodesy.crs import wkt
from ...geodesy.shapes import shape_of
from ..widgets.controls import named


def crs_text(crs: Any) -> str:
    return crs.authid() or (f"WKT:{wkt(crs)}" if crs.isValid() else "EPSG:4326")


class ShapeField(QLineEdit):
    def __init__(self) -> None:
        super().__init__()
        named(self, "POLYGON", tr("Draw it, or take it from a layer. If features are selected, only they count."))
        self.setPlaceholderText(tr("Draw it, or take it from…"))
        self.setReadOnly(True)
        self._shape: Shape | None = None
        self._polygon, self._layer, self._selected = "", "", False
        self.crs: Any = None
        """That the shape was given in."""

    def take_polygon(self, corners: list[Any], crs: Any) -> None:
        geometry = QgsGeometry.fromPolygonXY([[*corners, corners[0]]])
        self._shape, self._layer = shape_of([geometry], crs), ""
        self.crs = crs
        self._polygon = f"{geometry.asWkt(9)} [{crs_text(crs)}]"
        self.setText(tr("A polygon of {} corners").format(len(corners)))

    def take_layer(self, layer: Any) -> None:
        selected, request = layer.selectedFeatureCount() > 0, QgsFeatureRequest().setNoAttributes()
        features = layer.getSelectedFeatures(request) if selected else layer.getFeatures(request)
        self._shape = shape_of((feature.geometry() for feature in features), layer.crs())
        self._polygon, self._layer, self._selected = "", layer.id(), selected
        self.crs = layer.crs()
        self.setText((tr("The selected features of {}") if selected else tr("The features of {}")).format(layer.name()))
        self.setCursorPosition(0)

    @property
    def shape(self) -> Shape | None:
        if self._layer and QgsProject.instance().mapLayer(self._layer) is None:
            raise LimitsError(tr("That layer is no longer in the project. Take the limits from another."))
        return self._shape

    def parameters(self) -> dict[str, Any]:
        features = QgsProcessingFeatureSourceDefinition(self._layer, True) if self._selected else self._layer
        return {"FEATURES": features if self._layer else None, "POLYGON": self._polygon}
