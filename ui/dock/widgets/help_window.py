"""The manual, shown offline from the Markdown in help/."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QImage, QTextDocument, QTextTable
from qgis.PyQt.QtWidgets import QDialog, QTextBrowser, QWidget

from ...common.words import ROOT, tr
from .controls import button, column, row

FOLDER = ROOT / "help"
IMAGE_WIDTH = 760


class Browser(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl) -> Any:
        if kind == 2:  # An image. Qt 5 counts these in ints and Qt 6 in an enum.
            image = QImage(str(FOLDER / name.path()))
            return image.scaledToWidth(min(image.width(), IMAGE_WIDTH), Qt.TransformationMode.SmoothTransformation)
        return super().loadResource(kind, name)


class HelpWindow(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setObjectName("DatumGridsHelp")
        self.setWindowTitle(tr("Datum Grids help"))
        self.resize(860, 700)
        self.visited: list[str] = []
        self.browser = Browser()
        self.browser.setOpenLinks(False)
        self.browser.anchorClicked.connect(self._follow)
        self._back = button("back", tr("Back"), tr("Go to the page before"), self._go_back)
        contents = button("contents", tr("Contents"), tr("List all pages"), lambda: self.show_page("index"))
        column(self, row(self._back, contents, QWidget(), stretch=(1, 1, 5)), self.browser, margin=6)

    def show_page(self, page: str) -> None:
        self.visited.append(page)
        self._back.setEnabled(len(self.visited) > 1)
        self.browser.setMarkdown((FOLDER / f"{page}.md").read_text(encoding="utf-8"))
        _space_out(self.browser.document())
        self.show()
        self.raise_()

    def _go_back(self) -> None:
        self.visited.pop()
        self.show_page(self.visited.pop())

    def _follow(self, url: QUrl) -> None:
        if url.isRelative() and url.path().endswith(".md") and (FOLDER / url.path()).is_file():
            self.show_page(url.path().removesuffix(".md"))
        elif not url.isRelative():
            QDesktopServices.openUrl(url)


def _space_out(document: QTextDocument) -> None:
    """Qt sets Markdown tightly."""
    document.setDocumentMargin(18)
    for frame in document.rootFrame().childFrames():
        if isinstance(frame, QTextTable):
            style = frame.format()
            style.setCellPadding(4)
            style.setCellSpacing(0)
            style.setBorderCollapse(True)
            style.setBottomMargin(10)
            frame.setFormat(style)
