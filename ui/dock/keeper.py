"""Keeping the grids of Use in project in force as the project changes, whether or not the dock has been opened."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import Qgis, QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from ..geodesy import project_grids
from .messages import Messages


class ProjectGridKeeper(QObject):
    """It listens until it is deleted."""

    changed = pyqtSignal()
    """The project's layers or CRSs have changed, and its grids have followed."""

    def __init__(self, messages: Messages, parent: QObject) -> None:
        super().__init__(parent)
        self._messages = messages
        project = QgsProject.instance()
        project.readProject.connect(self._project_read)
        project.writeProject.connect(self._project_written)
        project.layersAdded.connect(self._layers_added)
        project.layersRemoved.connect(self._follow)
        project.crsChanged.connect(self._follow)
        self._watch(project.mapLayers().values())

    @pyqtSlot()
    def _project_read(self) -> None:
        self._show(project_grids.restore(QgsProject.instance()))
        self.changed.emit()

    @pyqtSlot()
    def _project_written(self) -> None:
        project_grids.remember_places(QgsProject.instance())

    def _layers_added(self, layers: list[QgsMapLayer]) -> None:
        self._watch(layers)
        self._follow()

    def _watch(self, layers: Iterable[QgsMapLayer]) -> None:
        for layer in layers:
            layer.crsChanged.connect(self._follow)

    @pyqtSlot()
    def _follow(self) -> None:
        self._show(project_grids.follow(QgsProject.instance()))
        self.changed.emit()

    def _show(self, problems: list[str]) -> None:
        for problem in problems:
            self._messages.show(problem, Qgis.MessageLevel.Critical)
