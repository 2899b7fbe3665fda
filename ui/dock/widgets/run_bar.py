"""The button that starts a job, which turns into its progress; and what jobs that write files share."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QMessageBox, QProgressBar, QWidget

from ...common.words import tr
from ..runner import Runner
from .controls import button, column, named, row, shrinkable


class RunBar(QWidget):
    def __init__(self, label: str, tip: str, action: Callable[[], Any], name: str = "run") -> None:
        super().__init__()
        self.runner = Runner(self)
        self.start = button(name, label, tip, action)
        self.progress = shrinkable(named(QProgressBar(), "progress", tr("How far the job has come")))
        self.cancel = button("cancel", tr("Cancel"), tr("Stop; nothing is written"), self.runner.cancel)
        self._running = row(self.progress, self.cancel, stretch=(3, 1))
        column(self, self.start, self._running)
        self._running.hide()
        self.runner.progressed.connect(lambda percent: self.progress.setValue(round(percent)))
        self.runner.staged.connect(lambda stage: self.progress.setFormat(f"{stage.replace('%', '')}  %p%"))
        self.runner.ended.connect(lambda _: self.show_busy(False))

    def run(self, algorithm: str, parameters: dict[str, Any]) -> None:
        self.show_busy(True)
        self.runner.start(algorithm, parameters)

    def show_busy(self, busy: bool) -> None:
        if busy:
            self.progress.setValue(0)
            self.progress.setFormat("%p%")
        self.start.setVisible(not busy)
        self._running.setVisible(busy)


def own_folder() -> Path:
    """For a bare name. The grid's folder is often one that PROJ installed, and QGIS may have been started anywhere."""
    return Path(QgsProject.instance().homePath() or Path.home())


def output_path(field: Any) -> str:
    typed = field.lineEdit().text().strip()
    return str(own_folder() / os.path.expanduser(typed)) if typed else ""


def opener(path: Path) -> Callable[[], Any]:
    return lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def may_replace(parent: QWidget, *paths: str | None) -> bool:
    taken = [Path(path).name for path in paths if path and Path(path).is_file()]
    yes, no = QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No
    question = tr("'{}' already exists. Replace it?").format("', '".join(taken))
    return not taken or QMessageBox.question(parent, tr("Datum Grids"), question, yes | no, no) == yes
