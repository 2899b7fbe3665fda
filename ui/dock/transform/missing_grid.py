"""The note on a grid that a transformation lacks, with the two means of getting it."""

from __future__ import annotations

from pathlib import Path
from urllib.parse import urlsplit

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QProgressBar, QWidget

from ....core.base.errors import GridError
from ....core.base.notices import Notice
from ....core.search.advice import accuracy_text, describe_unavailable, download_url
from ....core.search.candidate import Candidate
from ....core.search.datum_operations import DatumOperation
from ....core.search.grid_steps import grid_step
from ...common import words
from ...common.words import tr
from ...geodesy.settings import current_settings, store_located_grid
from ...services.download import Download
from ..widgets.controls import button, named, shrinkable
from ..widgets.labels import Note
from ..widgets.layouts import column, row


class MissingGrid(QWidget):
    """It is hidden while no grid is missing. Of several, it offers the first."""

    arrived = pyqtSignal()
    """The grid has been downloaded or located."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[Notice] = []
        """What the note says of the missing grid, while it is shown."""
        self._operation: DatumOperation | None = None
        self._download: Download | None = None
        self.note = Note("missing_note")
        self.download = button("download", tr("Download"), tr("Fetch it into your QGIS profile"), self._start_download)
        self.locate = button("locate", tr("Locate file…"), tr("Choose the agency's file, under any name"), self._browse)
        self.progress = shrinkable(named(QProgressBar(), "download_progress", tr("How much has arrived")))
        self.cancel = button("cancel_download", tr("Cancel"), tr("Stop; nothing is kept"), self.stop)
        self._button_row = row(self.download, self.locate)
        self._progress_row = row(self.progress, self.cancel, stretch=(3, 1))
        column(self, self.note, self._button_row, self._progress_row)
        self._progress_row.hide()
        self.hide()

    @property
    def busy(self) -> bool:
        """Whether a download is under way."""
        return self._download is not None and self._download.busy

    def show_candidate(self, candidate: Candidate | None, *, is_chosen: bool = False) -> None:
        """Says which grids a candidate lacks. It is either the chosen one, or better than that."""
        if self.busy:
            return
        if candidate is None or not candidate.lacking_grids:
            self._operation = None
            self.warnings = []
            self.hide()
            return
        operation = candidate.lacking_grids[0]
        self._operation = operation
        self.warnings = [_warning(candidate, is_chosen=is_chosen)]
        self.note.say(self.warnings[0], "warning")
        self.note.setToolTip(describe_unavailable(operation, candidate.unavailable[operation], current_settings()))
        self.download.setVisible(bool(download_url(operation)))
        self.show()

    def stop(self) -> None:
        """Cancels any download."""
        if self._download is not None:
            self._download.cancel()

    def use_file(self, path: str) -> None:
        """Remembers a file as the missing grid, whatever it is called, if it can be that grid."""
        if self._operation is None or self._operation.grid is None:
            return
        absolute_path = Path(path).absolute()
        try:
            grid_step(self._operation, absolute_path, current_settings())
        except GridError as error:
            self._show_error(str(error))
            return
        store_located_grid(self._operation.grid.agency_name, str(absolute_path))
        self.arrived.emit()

    def _browse(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("Where is the grid?"), "", words.open_filter())
        if path:
            self.use_file(path)

    def _start_download(self) -> None:
        if self._operation is None or self.busy:
            return
        self._download = Download(self._operation, self)
        self._download.progressed.connect(self._show_progress)
        self._download.ended.connect(self._download_ended)
        self.progress.setValue(0)
        self._button_row.hide()
        self._progress_row.show()
        self._download.start()

    def _show_progress(self, percent: float) -> None:
        self.progress.setValue(round(percent))

    def _download_ended(self, problem: str) -> None:
        self._progress_row.hide()
        self._button_row.show()
        if not problem:
            self.arrived.emit()
        elif self._download is not None and not self._download.cancelled:
            self._show_error(problem)

    def _show_error(self, problem: str) -> None:
        self.note.say("\n".join([*self.warnings, problem]), "error")


def _warning(candidate: Candidate, *, is_chosen: bool) -> Notice:
    if is_chosen:
        code = "grid-missing"
        opening = tr("This transformation ({}) needs {}.")
    else:
        code = "better-grid-missing"
        opening = tr("A better transformation ({}) needs {}.")
    file_names = [operation.grid.agency_name for operation in candidate.lacking_grids if operation.grid is not None]
    first = candidate.lacking_grids[0]
    host = urlsplit(download_url(first)).netloc
    origin = tr("Its agency supplies it.")
    if host:
        origin = tr("It comes from {}.").format(host)
    sentences = [
        opening.format(accuracy_text(candidate.accuracy), words.listed(file_names)),
        tr("It is for {}.").format(first.area_name),
        origin,
        candidate.unavailable[first],
    ]
    return Notice(code, " ".join(sentences).strip())
