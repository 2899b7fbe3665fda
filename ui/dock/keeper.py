"""Keeping the grids that were set with "Use in project" in force, whether or not the dock has been opened."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import Qgis, QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from ..project import project_grids
from .messages import Messages


class ProjectGridKeeper(QObject):
    """Updates the project's transformations when it is read or written, or its layers or CRSs change.

    It listens until it is deleted, when Qt disconnects its slots.
    """

    changed = pyqtSignal()
    """Sent when the project's layers or CRSs have changed and its transformations have been updated."""

    def __init__(self, messages: Messages, parent: QObject) -> None:
        super().__init__(parent)
        self._messages = messages
        project = QgsProject.instance()
        project.readProject.connect(self._project_read)
        project.writeProject.connect(self._project_written)
        project.layersAdded.connect(self._layers_added)
        project.layersRemoved.connect(self._update_transformations)
        project.crsChanged.connect(self._update_transformations)
        self._watch_crss(project.mapLayers().values())

    @pyqtSlot()
    def _project_read(self) -> None:
        problems = project_grids.restore(QgsProject.instance())
        self._show_problems(problems)
        self.changed.emit()

    @pyqtSlot()
    def _project_written(self) -> None:
        project_grids.update_relative_paths(QgsProject.instance())

    def _layers_added(self, layers: list[QgsMapLayer]) -> None:
        self._watch_crss(layers)
        self._update_transformations()

    def _watch_crss(self, layers: Iterable[QgsMapLayer]) -> None:
        for layer in layers:
            layer.crsChanged.connect(self._update_transformations)

    @pyqtSlot()
    def _update_transformations(self) -> None:
        problems = project_grids.cover_new_crss(QgsProject.instance())
        self._show_problems(problems)
        self.changed.emit()

    def _show_problems(self, problems: Iterable[str]) -> None:
        for problem in problems:
            self._messages.show(problem, Qgis.MessageLevel.Critical)
