"""Dialogs that the dock opens. None may be left running on code or widgets that the plugin has taken away."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QThread, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDialog, QWidget


def open_algorithm(name: str, parameters: dict[str, Any], done: Callable[[dict[str, Any]], None] | None = None) -> None:
    """Without a loop of its own, which would return into a dock that may have gone in the meantime.

    `done` is a method of a widget, and is given the results of each run that succeeds.
    """
    from qgis import processing  # The Processing plugin fills it in, and may load after this one.

    dialog = processing.createAlgorithmDialog(f"datumgrids:{name}", parameters)
    if done is not None:
        owner = done.__self__  # type: ignore[attr-defined]
        dialog.algorithmFinished.connect(lambda ok, results: ok and not sip.isdeleted(owner) and done(results))
    dialog.show()


def close_algorithms() -> None:
    """Those from the toolbox too: their algorithm is about to lose its provider."""
    dialogs = [widget for widget in QApplication.topLevelWidgets() if _runs_ours(widget)]
    names = [dialog.algorithm().displayName() for dialog in dialogs]
    manager = QgsApplication.taskManager()
    tasks = [
        task
        for task in manager.activeTasks()
        if isinstance(task, QgsProcessingAlgRunnerTask) and any(name in task.description() for name in names)
    ]
    for task in tasks:
        task.cancel()
    while any(not sip.isdeleted(task) and task in manager.activeTasks() for task in tasks):
        QCoreApplication.processEvents()
    for dialog in dialogs:
        if not sip.isdeleted(dialog):
            dialog.close()


def _runs_ours(widget: QWidget) -> bool:
    algorithm = widget.algorithm() if isinstance(widget, QDialog) and hasattr(widget, "algorithm") else None
    return algorithm is not None and type(algorithm).__module__.startswith(__name__.rpartition(".ui.")[0] + ".")


def delete_safely(dock: QWidget) -> None:
    """A file chooser or a question returns into the dock that asked, so the dock goes only after they have."""
    waiting = [dialog for dialog in dock.findChildren(QDialog) if dialog.isVisible() and dialog.isModal()]
    if not waiting:
        sip.delete(dock)
        return
    depth = QThread.currentThread().loopLevel()
    dock.setObjectName("")
    for dialog in reversed(waiting):
        dialog.reject()

    def delete() -> None:
        if not sip.isdeleted(dock):
            sip.delete(dock) if QThread.currentThread().loopLevel() < depth else QTimer.singleShot(50, delete)

    QTimer.singleShot(0, delete)
