"""Running one of our algorithms as a background task."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
    QgsTask,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QObject, pyqtSignal

from ...core.base.notices import Notice, parse_notice
from ..common import compat
from .legend import LegendPosition, add_to_legend

ALGORITHM_PREFIX = "datumgrids:"

Results = dict[str, Any]
"""An algorithm's outputs, by name."""


def is_running(task: QgsTask) -> bool:
    """Returns whether a task has yet to end. QGIS deletes one that has ended."""
    return not sip.isdeleted(task) and task in QgsApplication.taskManager().activeTasks()


class RecordingFeedback(QgsProcessingFeedback):
    """Keeps the messages of a run, for the dock to show when the run has ended."""

    stage_changed = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__(logFeedback=False)
        self.info_lines: list[str] = []
        self.warnings: list[Notice] = []
        self.errors: list[Notice] = []

    @property
    def first_error(self) -> str:
        """The error that stopped the run, or an empty string."""
        if not self.errors:
            return ""
        return self.errors[0]

    def setProgressText(self, text: str) -> None:
        self.stage_changed.emit(text)

    def pushInfo(self, info: str) -> None:
        self.info_lines.append(info)

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(parse_notice(warning))

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(parse_notice(error))


class Runner(QObject):
    """Runs algorithms in the background, one at a time. `context` and `feedback` are those of the latest run."""

    progressed = pyqtSignal(float)
    """Gives the progress in percent."""
    staged = pyqtSignal(str)
    """Gives the name of a stage that has begun."""
    ended = pyqtSignal(dict)
    """Gives the results. They are empty after a failure or a cancellation, which `feedback` tells apart."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.context_type: type[QgsProcessingContext] = QgsProcessingContext
        """The class of which each run gets a new instance."""
        self.context = QgsProcessingContext()
        self.feedback = RecordingFeedback()
        self._task: QgsProcessingAlgRunnerTask | None = None

    @property
    def busy(self) -> bool:
        """Whether a run is under way."""
        return self._task is not None

    def start(self, name: str, parameters: Mapping[str, object]) -> None:
        """Starts an algorithm, named without the provider's prefix, and records it in Processing's history."""
        algorithm = QgsApplication.processingRegistry().algorithmById(ALGORITHM_PREFIX + name)
        self.feedback = RecordingFeedback()
        self.feedback.progressChanged.connect(self.progressed)
        self.feedback.stage_changed.connect(self.staged)
        self.context = self.context_type()
        self.context.setProject(QgsProject.instance())
        compat.add_to_history(algorithm, parameters, self.context)
        self._task = QgsProcessingAlgRunnerTask(algorithm, parameters, self.context, self.feedback)
        self._task.executed.connect(self._executed)
        QgsApplication.taskManager().addTask(self._task)

    def load_layers(
        self, is_wanted: Callable[[str], bool] | None = None, position: LegendPosition | None = None
    ) -> dict[str, QgsMapLayer]:
        """Adds the outputs to the project, as Processing's dialog would, and returns the layers by output name.

        `is_wanted` picks outputs by their names. Without it, all are added.
        """
        layers = {}
        for destination, details in self.context.layersToLoadOnCompletion().items():
            if is_wanted is not None and not is_wanted(details.outputName):
                continue
            layer = QgsProcessingUtils.mapLayerFromString(
                destination, self.context, allowLoadingNewLayers=True, typeHint=details.layerTypeHint
            )
            if layer is not None:
                layers[details.outputName] = self._add_to_project(layer, details, position)
        return layers

    def cancel(self) -> None:
        """Asks the run to stop. `ended` follows when it has."""
        if self._task is not None:
            self._task.cancel()

    def shut_down(self) -> None:
        """Stops the run and waits for it, since the task must not outlive the context and feedback that it borrows."""
        task = self._task
        self._task = None
        if task is None or sip.isdeleted(task):
            return
        task.executed.disconnect(self._executed)
        task.cancel()
        while is_running(task):
            QCoreApplication.processEvents()

    def _executed(self, successful: bool, results: Results) -> None:
        # The results count, not `successful`: a cancellation after the output was in place came too late to undo it.
        self._task = None
        self.ended.emit(dict(results))

    def _add_to_project(
        self, layer: QgsMapLayer, details: QgsProcessingContext.LayerDetails, position: LegendPosition | None
    ) -> QgsMapLayer:
        # The context would delete a layer that was left in its store.
        taken_layer = self.context.temporaryLayerStore().takeMapLayer(layer)
        if taken_layer is not None:
            layer = taken_layer
        layer.setName(details.name)
        add_to_legend(layer, position)
        post_processor = details.postProcessor()
        if post_processor is not None:
            post_processor.postProcessLayer(layer, self.context, self.feedback)
        return layer
