"""One of our reports, shown without leaving QGIS."""

from __future__ import annotations

import re
import shutil
from pathlib import Path

from qgis.PyQt.QtWidgets import QDialog, QFileDialog, QMessageBox, QTextBrowser, QWidget

from ....core.base.errors import GridError
from ....core.base.staging import staged
from ...common.words import tr
from .controls import button, column, row
from .run_bar import opener, own_folder


class ReportWindow(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setObjectName("DatumGridsReport")
        self.resize(760, 700)
        self.path, self._name = Path(), ""
        self.browser = QTextBrowser()
        self.browser.setStyleSheet("QTextBrowser { background: white; color: #1d2329; }")
        save = button("save_report", tr("Save…"), tr("Keep the page as a file"), self._save)
        outside = button("browse_report", tr("Open in browser"), tr("For printing"), lambda: opener(self.path)())
        column(self, self.browser, row(QWidget(), outside, save, stretch=(2, 1, 1)), margin=6)

    def show_report(self, path: str, name: str) -> None:
        self.path, self._name = Path(path), name
        self.setWindowTitle(name)
        page = self.path.read_text(encoding="utf-8").replace("white-space: nowrap;", "")
        # Qt's viewer breaks no word in a table, so checksums and paths are given places to break.
        self.browser.setHtml(
            re.sub(r"(?<=<td>)[^<&]{32,}", lambda cell: re.sub(r"\S{16}", "\\g<0>\u200b", cell[0]), page)
        )
        self.show()
        self.raise_()

    def _save(self) -> None:
        suggestion = str(own_folder() / f"{self._name}.html")
        path, _ = QFileDialog.getSaveFileName(self, tr("Save the report"), suggestion, tr("HTML files (*.html)"))
        try:
            if path:
                with staged(path) as temporary:
                    shutil.copyfile(self.path, temporary)
        except GridError as error:
            QMessageBox.warning(self, tr("Save the report"), str(error))
