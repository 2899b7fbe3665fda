"""The button that starts a job, which gives way to a progress bar while the job runs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable

from qgis.PyQt.QtWidgets import QProgressBar, QWidget

from ...common.words import tr
from ..runner import Results, Runner
from .controls import button, named, shrinkable
from .layouts import column, row

PERCENT_FORMAT = "%p%"
"""What a QProgressBar replaces with its percentage."""


class RunBar(QWidget):
    """A start button, a progress bar and a Cancel button, with the runner that they belong to."""

    def __init__(self, label: str, tip: str, action: Callable[[], object], name: str = "run") -> None:
        """`action` is called when the start button is pressed, and is to call `run` if all is ready."""
        super().__init__()
        self.runner = Runner(self)
        self.start = button(name, label, tip=tip, action=action)
        self.progress = shrinkable(named(QProgressBar(), "progress", tr("The progress of the job")))
        self.cancel = button("cancel", tr("Cancel"), tip=tr("Stop; nothing is written"), action=self.runner.cancel)
        self._progress_row = row(self.progress, self.cancel, stretch=(3, 1))
        column(self, self.start, self._progress_row)
        self._progress_row.hide()
        self.runner.progressed.connect(self._show_progress)
        self.runner.staged.connect(self._show_stage)
        self.runner.ended.connect(self._run_ended)

    def run(self, algorithm: str, parameters: Mapping[str, object]) -> None:
        """Starts an algorithm in the background, and shows its progress."""
        self.show_busy(busy=True)
        self.runner.start(algorithm, parameters)

    def show_busy(self, busy: bool) -> None:
        """Shows either an empty progress bar or the start button."""
        if busy:
            self.progress.setValue(0)
            self.progress.setFormat(PERCENT_FORMAT)
        self.start.setVisible(not busy)
        self._progress_row.setVisible(busy)

    def _show_progress(self, percent: float) -> None:
        self.progress.setValue(round(percent))

    def _show_stage(self, stage: str) -> None:
        literal_stage = stage.replace("%", "")  # The bar would take it for the start of a placeholder.
        self.progress.setFormat(f"{literal_stage}  {PERCENT_FORMAT}")

    def _run_ended(self, results: Results) -> None:
        self.show_busy(busy=False)
