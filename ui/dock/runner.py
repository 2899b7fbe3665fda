"""Runs one of our algorithms as a background task."""

from __future__ import annotations

from typing import Any, Callable, NamedTuple

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QObject, pyqtSignal

from ...core.base.notices import Notice, parse_notice
from ..common import compat


class LegendPosition(NamedTuple):
    group: Any
    row: int


def position_of(layer_ids: list[str]) -> LegendPosition | None:
    """Of the topmost of these layers in the legend."""
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        if node.layerId() in layer_ids:
            return LegendPosition(node.parent(), node.parent().children().index(node))
    return None


def add_to_legend(layer: Any, position: LegendPosition | None) -> None:
    """On top, unless a position is given."""
    project = QgsProject.instance()
    group, row = position or LegendPosition(project.layerTreeRoot(), 0)
    project.addMapLayer(layer, False)
    node = group.insertLayer(row, layer)
    for expanded in (False, True):  # The legend opens only on a change.
        node.setExpanded(expanded)


def add_on_top(layer: Any) -> None:
    add_to_legend(layer, None)


class Feedback(QgsProcessingFeedback):
    stage = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__(False)
        self.said: list[str] = []
        self.warnings: list[Notice] = []
        self.errors: list[Notice] = []

    def setProgressText(self, text: str) -> None:
        self.stage.emit(text)

    def pushInfo(self, info: str) -> None:
        self.said.append(info)

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(parse_notice(warning))

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(parse_notice(error))


class Runner(QObject):
    progressed = pyqtSignal(float)
    staged = pyqtSignal(str)
    ended = pyqtSignal(dict)
    """With the results; empty after a failure or a cancel, which `feedback` tells apart."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.context_type: type[QgsProcessingContext] = QgsProcessingContext
        self._task: QgsProcessingAlgRunnerTask | None = None
        self.feedback, self.context = Feedback(), QgsProcessingContext()

    @property
    def busy(self) -> bool:
        return self._task is not None

    def start(self, name: str, parameters: dict[str, Any]) -> None:
        algorithm = QgsApplication.processingRegistry().algorithmById(f"datumgrids:{name}")
        self.feedback, self.context = Feedback(), self.context_type()
        self.context.setProject(QgsProject.instance())
        self.feedback.progressChanged.connect(self.progressed)
        self.feedback.stage.connect(self.staged)
        compat.add_to_history(algorithm, parameters, self.context)
        self._task = QgsProcessingAlgRunnerTask(algorithm, parameters, self.context, self.feedback)
        self._task.executed.connect(self._executed)
        QgsApplication.taskManager().addTask(self._task)

    def _executed(self, successful: bool, results: dict[str, Any]) -> None:
        # A cancel that came after the file was in place is too late, and the results say so.
        self._task = None
        self.ended.emit(dict(results))

    def load_layers(
        self, wanted: Callable[[str], bool] = bool, position: LegendPosition | None = None
    ) -> dict[str, Any]:
        """Adds the run's outputs to the project, as Processing's own dialog would. Gives them by output."""
        loaded = {}
        for destination, details in self.context.layersToLoadOnCompletion().items():
            layer = QgsProcessingUtils.mapLayerFromString(destination, self.context, True, details.layerTypeHint)
            if layer is not None and wanted(details.outputName):
                layer = self.context.temporaryLayerStore().takeMapLayer(layer) or layer
                layer.setName(details.name)
                add_to_legend(layer, position)
                if details.postProcessor():
                    details.postProcessor().postProcessLayer(layer, self.context, self.feedback)
                loaded[details.outputName] = layer
        return loaded

    def cancel(self) -> None:
        if self._task is not None:
            self._task.cancel()

    def shut_down(self) -> None:
        """The task must not outlive the context and the feedback that it borrows."""
        task, self._task = self._task, None
        if task is not None and not sip.isdeleted(task):
            task.executed.disconnect(self._executed)
            task.cancel()
            while not sip.isdeleted(task) and task in QgsApplication.taskManager().activeTasks():
                QCoreApplication.processEvents()
