"""The note on a grid that a better way lacks, with the two means of getting it."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QProgressBar, QWidget

from ....core.base.errors import GridError
from ...common import words
from ...common.words import tr
from ...finding.advice import about_missing, good_to
from ...finding.download import Download, address_of
from ...finding.library import locate
from ...finding.listings import Listing
from ...finding.ways import Way
from ..widgets.controls import Note, button, column, named, row, shrinkable


class MissingGrid(QWidget):
    arrived = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.listing: Listing | None = None
        self.job: Download | None = None
        self._text = ""
        self.note = Note("missing_note")
        self.download = button("download", tr("Download"), tr("Fetch it into your QGIS profile"), self._download)
        self.locate = button("locate", tr("I have it…"), tr("Point at the agency's file, under any name"), self._ask)
        self.progress = shrinkable(named(QProgressBar(), "download_progress", tr("How much has arrived")))
        self.cancel = button("cancel_download", tr("Cancel"), tr("Stop; nothing is kept"), self.stop)
        self._offers, self._running = row(self.download, self.locate), row(self.progress, self.cancel, stretch=(3, 1))
        column(self, self.note, self._offers, self._running)
        self._running.hide()
        self.hide()

    @property
    def busy(self) -> bool:
        return self.job is not None and self.job.busy

    @property
    def warnings(self) -> list[str]:
        """What the note says of the missing grid, while it is shown."""
        if self.listing is None:
            return []
        return [self._text]

    def show_way(self, way: Way | None, instead: bool) -> None:
        """`instead` is whether a rougher way has been chosen in its place."""
        if self.busy:
            return
        self.listing = next((own for own in way.missing if own.grid), None) if way else None
        self.setVisible(self.listing is not None)
        if way is None or self.listing is None or self.listing.grid is None:
            return
        names = words.listed([own.grid.agency for own in way.missing if own.grid])
        opening = tr("A better way, {}, needs {}.") if instead else tr("This way, {}, needs {}.")
        address, problem = address_of(self.listing), way.problems.get(self.listing.code, "")
        source = (
            tr("It comes from {}.").format(address.split("/")[2])
            if address.count("/") > 2
            else tr("Its agency supplies it.")
        )
        area = tr("It is for {}.").format(self.listing.area_name)
        self._text = " ".join(filter(None, (opening.format(good_to(way.accuracy), names), area, source, problem)))
        self.note.say(self._text, "warning")
        self.note.setToolTip(about_missing(self.listing, problem))
        self.download.setVisible(bool(address))

    def stop(self) -> None:
        if self.job is not None:
            self.job.cancel()

    def use_file(self, path: str) -> None:
        try:
            if self.listing is not None:
                locate(self.listing, str(Path(path).absolute()))
                self.arrived.emit()
        except GridError as error:
            self.note.say(f"{self._text}\n{error}", "error")

    def _ask(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("Where is the grid?"), "", words.open_filter())
        if path:
            self.use_file(path)

    def _download(self) -> None:
        if self.listing is not None and not self.busy:
            self.job = Download(self.listing, self)
            self.job.progressed.connect(lambda percent: self.progress.setValue(round(percent)))
            self.job.ended.connect(self._ended)
            self.progress.setValue(0)
            self._offers.hide()
            self._running.show()
            self.job.start()

    def _ended(self, problem: str) -> None:
        self._running.hide()
        self._offers.show()
        if not problem:
            self.arrived.emit()
        elif self.job is not None and not self.job.cancelled:
            self.note.say(f"{self._text}\n{problem}", "error")
