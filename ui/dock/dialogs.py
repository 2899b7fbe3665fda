"""Opening and closing the dock's dialogs. None may be left running on code or widgets of an unloaded plugin."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable

from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QThread, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDialog, QDockWidget, QWidget

from .runner import ALGORITHM_PREFIX, Results, is_running

RETRY_MS = 50

_open_forms: list[QWidget] = []
"""An algorithm's form is a Python subclass that Qt owns. If Python collected it, the window would stay, but its Run
button would do nothing."""


def open_algorithm(
    name: str, parameters: Mapping[str, object], on_success: Callable[[Results], None] | None = None
) -> None:
    """Shows the form of one of our algorithms, with some parameters filled in.

    The form gets no event loop of its own, since that would return into a dock that may have been deleted.
    `on_success` must be a method of a widget. It gets the results of each successful run while the widget exists.
    """
    from qgis import processing  # The Processing plugin fills this module in, and may load after our plugin.

    form = processing.createAlgorithmDialog(ALGORITHM_PREFIX + name, parameters)
    _keep_alive(form)
    if on_success is not None:
        _call_on_success(form, on_success)
    form.show()
    _container_of(form).show()


def close_algorithms() -> None:
    """Stops and closes the forms of our algorithms, also those from the toolbox, before they lose their provider."""
    forms = [widget for widget in QApplication.allWidgets() if _is_our_form(widget)]
    _cancel_runs([form.algorithm().displayName() for form in forms])
    for form in forms:
        if not sip.isdeleted(form):
            _close_form(form)
    _open_forms.clear()


def delete_after_dialogs(dock: QWidget) -> None:
    """Deletes the dock, after closing its modal dialogs.

    A file chooser or a question returns into the code that opened it, so the dock must exist until they have returned.
    """
    modal_dialogs = [dialog for dialog in dock.findChildren(QDialog) if dialog.isVisible() and dialog.isModal()]
    if not modal_dialogs:
        sip.delete(dock)
        return
    dialog_loop_level = QThread.currentThread().loopLevel()
    dock.setObjectName("")  # A reloaded plugin may make a dock of the same name in the meantime.
    for dialog in reversed(modal_dialogs):
        dialog.reject()

    def delete_once_returned() -> None:
        if sip.isdeleted(dock):
            return
        if QThread.currentThread().loopLevel() < dialog_loop_level:
            sip.delete(dock)
        else:
            QTimer.singleShot(RETRY_MS, delete_once_returned)

    QTimer.singleShot(0, delete_once_returned)


def _keep_alive(form: QWidget) -> None:
    _open_forms[:] = [earlier_form for earlier_form in _open_forms if not sip.isdeleted(earlier_form)]
    _open_forms.append(form)


def _call_on_success(form: QWidget, method: Callable[[Results], None]) -> None:
    listener = method.__self__  # type: ignore[attr-defined]

    def report_results(succeeded: bool, results: Results) -> None:
        if succeeded and not sip.isdeleted(listener):
            method(results)

    form.algorithmFinished.connect(report_results)


def _is_our_form(widget: QWidget) -> bool:
    """Recognises a form by its methods, since its class has another name and another base from QGIS 4.2."""
    widget_class = type(widget)
    if not (hasattr(widget_class, "algorithmFinished") and hasattr(widget_class, "algorithm")):
        return False
    algorithm = widget.algorithm()
    return algorithm is not None and algorithm.id().startswith(ALGORITHM_PREFIX)


def _container_of(form: QWidget) -> QWidget:
    """Returns the window or dock that shows a form. Before QGIS 4.2 the form is itself a dialog."""
    widget = form
    while widget is not None:
        if isinstance(widget, (QDialog, QDockWidget)):
            return widget
        widget = widget.parentWidget()
    return form


def _close_form(form: QWidget) -> None:
    container = _container_of(form)
    form.close()
    if container is not form and not sip.isdeleted(container):
        container.close()


def _cancel_runs(algorithm_titles: list[str]) -> None:
    """Cancels the tasks that run these algorithms, and returns once they have ended."""
    tasks = []
    for task in QgsApplication.taskManager().activeTasks():
        # Only its description tells which algorithm a task runs.
        has_our_title = any(title in task.description() for title in algorithm_titles)
        if isinstance(task, QgsProcessingAlgRunnerTask) and has_our_title:
            tasks.append(task)
    for task in tasks:
        task.cancel()
    while any(is_running(task) for task in tasks):
        QCoreApplication.processEvents()
