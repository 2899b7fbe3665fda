"""Dialogs that the dock opens. None may be left running on code or widgets that the plugin has taken away."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QThread, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDialog, QDockWidget, QWidget

ALGORITHM_PREFIX = "datumgrids:"
RETRY_MS = 50

_open_forms: list[QWidget] = []
"""An algorithm's form is a Python subclass that Qt owns. Were it collected, the window would stay, with a dead Run."""


def open_algorithm(name: str, parameters: dict[str, Any], done: Callable[[dict[str, Any]], None] | None = None) -> None:
    """Shows an algorithm's form, without a loop of its own, which would return into a dock that may have gone.

    `done` is a method of a widget, and is given the results of each run that succeeds. A cancelled run has none.
    """
    from qgis import processing  # The Processing plugin fills it in, and may load after this one.

    form = processing.createAlgorithmDialog(ALGORITHM_PREFIX + name, parameters)
    _open_forms[:] = [older for older in _open_forms if not sip.isdeleted(older)]
    _open_forms.append(form)
    if done is not None:
        listener = done.__self__  # type: ignore[attr-defined]

        def report_results(succeeded: bool, results: dict[str, Any]) -> None:
            if succeeded and not sip.isdeleted(listener):
                done(results)

        form.algorithmFinished.connect(report_results)
    form.show()
    _container_of(form).show()


def close_algorithms() -> None:
    """Stops and closes our algorithms' forms, the toolbox's too: they are about to lose their provider."""
    forms = [widget for widget in QApplication.allWidgets() if _is_our_form(widget)]
    _cancel_runs([form.algorithm().displayName() for form in forms])
    for form in forms:
        if not sip.isdeleted(form):
            container = _container_of(form)
            form.close()
            if container is not form and not sip.isdeleted(container):
                container.close()
    _open_forms.clear()


def _is_our_form(widget: QWidget) -> bool:
    """By what it can do, since its class changed its name and its base in QGIS 4.2."""
    widget_class = type(widget)
    if not (hasattr(widget_class, "algorithmFinished") and hasattr(widget_class, "algorithm")):
        return False
    algorithm = widget.algorithm()
    return algorithm is not None and algorithm.id().startswith(ALGORITHM_PREFIX)


def _container_of(form: QWidget) -> QWidget:
    """The window or dock that shows a form. Before QGIS 4.2 the form is itself a dialog."""
    widget = form
    while widget is not None:
        if isinstance(widget, (QDialog, QDockWidget)):
            return widget
        widget = widget.parentWidget()
    return form


def _cancel_runs(algorithm_titles: list[str]) -> None:
    """Returns once they have ended. A task tells which algorithm it runs only by its description."""
    manager = QgsApplication.taskManager()
    tasks = [
        task
        for task in manager.activeTasks()
        if isinstance(task, QgsProcessingAlgRunnerTask)
        and any(title in task.description() for title in algorithm_titles)
    ]
    for task in tasks:
        task.cancel()
    while any(not sip.isdeleted(task) and task in manager.activeTasks() for task in tasks):
        QCoreApplication.processEvents()


def delete_safely(dock: QWidget) -> None:
    """A file chooser or a question returns into the dock that asked, so the dock goes only after they have."""
    waiting = [dialog for dialog in dock.findChildren(QDialog) if dialog.isVisible() and dialog.isModal()]
    if not waiting:
        sip.delete(dock)
        return
    loop_level = QThread.currentThread().loopLevel()
    dock.setObjectName("")
    for dialog in reversed(waiting):
        dialog.reject()

    def delete_once_returned() -> None:
        if sip.isdeleted(dock):
            return
        if QThread.currentThread().loopLevel() < loop_level:
            sip.delete(dock)
        else:
            QTimer.singleShot(RETRY_MS, delete_once_returned)

    QTimer.singleShot(0, delete_once_returned)
