"""A window that shows one of our HTML reports without leaving QGIS."""

from __future__ import annotations

import re
import shutil
from pathlib import Path

from qgis.PyQt.QtWidgets import QDialog, QFileDialog, QMessageBox, QTextBrowser, QWidget

from ....core.base.errors import GridError
from ....core.base.staging import staged
from ...common.words import tr
from ..output_files import default_output_folder, open_externally
from .controls import button
from .layouts import PAGE_MARGIN, column, row

WINDOW_SIZE = (760, 700)

_LONG_CELL_TEXT = re.compile(r"(?<=<td>)[^<&]{32,}")
_UNBROKEN_CHARACTERS = re.compile(r"\S{16}")
_ZERO_WIDTH_SPACE = "\u200b"


class ReportWindow(QDialog):
    """Shows a report, with buttons to save it and to open it in the browser."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setObjectName("DatumGridsReport")
        self.resize(*WINDOW_SIZE)
        self.path = Path()
        self._name = ""
        self.browser = QTextBrowser()
        self.browser.setStyleSheet("QTextBrowser { background: white; color: #1d2329; }")
        save = button("save_report", tr("Save…"), tip=tr("Save the report as an HTML file"), action=self._save)
        browse = button("browse_report", tr("Open in browser"), tip=tr("For printing"), action=self._open_in_browser)
        spacer = QWidget()
        column(self, self.browser, row(spacer, browse, save, stretch=(2, 1, 1)), margin=PAGE_MARGIN)

    def show_report(self, path: str, name: str) -> None:
        """Shows the report at `path`. `name` is the window's title, and the file name that Save suggests."""
        self.path = Path(path)
        self._name = name
        self.setWindowTitle(name)
        self.browser.setHtml(_with_wrapping_cells(self.path.read_text(encoding="utf-8")))
        self.show()
        self.raise_()

    def _open_in_browser(self) -> None:
        open_externally(self.path)

    def _save(self) -> None:
        suggestion = str(default_output_folder() / f"{self._name}.html")
        path, _ = QFileDialog.getSaveFileName(self, tr("Save the report"), suggestion, tr("HTML files (*.html)"))
        if not path:
            return
        try:
            with staged(path) as temporary:
                shutil.copyfile(self.path, temporary)
        except GridError as error:
            QMessageBox.warning(self, tr("Save the report"), str(error))


def _with_wrapping_cells(html: str) -> str:
    """Lets checksums and paths wrap. Qt's viewer breaks no word in a table, so they are given places to break."""
    html = html.replace("white-space: nowrap;", "")
    return _LONG_CELL_TEXT.sub(_with_break_points, html)


def _with_break_points(cell_text: re.Match[str]) -> str:
    return _UNBROKEN_CHARACTERS.sub(r"\g<0>" + _ZERO_WIDTH_SPACE, cell_text[0])
