"""The Transform tab's choice of a layer: one of the project's or a point cloud's file, whole or as selected."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsMapLayerProxyModel, QgsPointCloudLayer, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...common.words import tr
from ..widgets.controls import check_box, named, shrinkable, without_wheel
from .cloud_layer import CloudLayer
from .layer_info import TabLayer

_MAP_SERVICES = ["wms", "wcs", "arcgismapserver"]
_CHANGE_SIGNALS = ("crsChanged", "dataSourceChanged", "subsetStringChanged", "editingStopped", "updatedFields")
"""After these a layer's datum, its area or its fields may be others."""


def has_geometry(layer: QgsMapLayer) -> bool:
    """Returns False for a plain table. QGIS's `isSpatial` is also false for a layer of geometry collections."""
    return not isinstance(layer, QgsVectorLayer) or layer.wkbType() != QgsWkbTypes.Type.NoGeometry


class LayerChooser(QObject):
    """Owns the list of layers and the box for the selection, and watches the layer that is chosen."""

    changed = pyqtSignal()
    """The choice, or the chosen layer itself, is no longer what it was."""
    selection_offered = pyqtSignal(bool)
    """Gives whether the layer has selected features."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._opened_cloud: CloudLayer | None = None
        self._watched: QgsMapLayer | None = None
        self.selected_only = check_box("selected_only", "", tr("Leave out the features that are not selected"))
        self.box = without_wheel(shrinkable(named(QgsMapLayerComboBox(), "layer", tr("A layer or a point cloud"))))
        kinds = QgsMapLayerProxyModel.Filter
        self.box.setFilters(kinds.VectorLayer | kinds.RasterLayer | kinds.PointCloudLayer)
        self.box.setExcludedProviders(_MAP_SERVICES)
        self._leave_out_tables()

        QgsProject.instance().layersAdded.connect(self._leave_out_tables)
        self.box.layerChanged.connect(self.changed)
        self.box.currentIndexChanged.connect(self.changed)
        self.selected_only.clicked.connect(self.changed)

    def choose(self, layer: QgsMapLayer) -> None:
        """Chooses a layer of the project, if it is one that the list offers."""
        offered_layers = [self.box.layer(index) for index in range(self.box.count())]
        if layer in offered_layers:
            self.box.setLayer(layer)

    def choose_cloud(self, cloud: CloudLayer) -> None:
        """Adds a cloud's file to the list, in place of any earlier one, and chooses it."""
        self._opened_cloud = cloud
        self.box.setAdditionalItems([cloud.name()])
        self.box.setCurrentIndex(self.box.count() - 1)  # Additional items follow the layers, which may share its name.
        self.changed.emit()

    def take_choice(self) -> TabLayer | None:
        """Returns the chosen layer, and watches it from now on. Raises a `GridError` for an unreadable cloud."""
        layer = self.box.currentLayer()
        if layer is not self._watched:
            self.selected_only.setChecked(False)
        self._watch(layer)
        self._offer_selection()
        if isinstance(layer, QgsPointCloudLayer):
            return CloudLayer.of(layer)
        if layer is None and self.box.currentText():
            return self._opened_cloud
        return layer

    def shut_down(self) -> None:
        """Stops watching the layer."""
        self._watch(None)

    def _leave_out_tables(self) -> None:
        layers = QgsProject.instance().mapLayers().values()
        self.box.setExceptedLayerList([layer for layer in layers if not has_geometry(layer)])

    def _watch(self, layer: QgsMapLayer | None) -> None:
        for name, slot in self._connections():
            getattr(self._watched, name).disconnect(slot)
        self._watched = layer
        for name, slot in self._connections():
            getattr(self._watched, name).connect(slot)

    def _connections(self) -> list[tuple[str, object]]:
        """Returns the names of the signals that the watched layer has, each with its slot."""
        if self._watched is None or sip.isdeleted(self._watched):
            return []
        slots: dict[str, object] = dict.fromkeys(_CHANGE_SIGNALS, self._layer_changed)
        slots["selectionChanged"] = self._selection_changed
        return [(name, slot) for name, slot in slots.items() if hasattr(self._watched, name)]

    def _layer_changed(self) -> None:
        self.changed.emit()

    def _selection_changed(self) -> None:
        if self.selected_only.isChecked():
            self.changed.emit()
        self._offer_selection()

    def _offer_selection(self) -> None:
        count = 0
        if isinstance(self._watched, QgsVectorLayer) and not sip.isdeleted(self._watched):
            count = self._watched.selectedFeatureCount()
        self.selected_only.setText(tr("Selected features only ({:,})").format(count))
        if count == 0:
            self.selected_only.setChecked(False)
        self.selection_offered.emit(count > 0)
