"""A window that shows the manual offline, from the Markdown files in help/."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QImage, QTextDocument, QTextTable
from qgis.PyQt.QtWidgets import QDialog, QTextBrowser, QWidget

from ...common.words import ROOT, tr
from .controls import button
from .layouts import PAGE_MARGIN, column, row

HELP_FOLDER = ROOT / "help"

IMAGE_RESOURCE = 2
"""The number of QTextDocument's ImageResource, which is an int in Qt 5 and a member of an enum in Qt 6."""

# In pixels.
WINDOW_SIZE = (860, 700)
MAX_IMAGE_WIDTH = 760
DOCUMENT_MARGIN = 18
CELL_PADDING = 4
SPACE_BELOW_TABLE = 10


class HelpBrowser(QTextBrowser):
    """A viewer that finds the manual's images and scales the wide ones down."""

    def loadResource(self, kind: int, name: QUrl) -> object:
        if kind != IMAGE_RESOURCE:
            return super().loadResource(kind, name)
        image = QImage(str(HELP_FOLDER / name.path()))
        width = min(image.width(), MAX_IMAGE_WIDTH)
        return image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)


class HelpWindow(QDialog):
    """Shows one page of the manual at a time, and follows its links."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setObjectName("DatumGridsHelp")
        self.setWindowTitle(tr("Datum Grids help"))
        self.resize(*WINDOW_SIZE)
        self._history: list[str] = []
        """The pages that were visited. The last is the one that is shown."""
        self.browser = HelpBrowser()
        self.browser.setOpenLinks(False)
        self.browser.anchorClicked.connect(self._follow_link)
        self._back = button("back", tr("Back"), tip=tr("Go to the previous page"), action=self._go_back)
        contents = button("contents", tr("Contents"), tip=tr("List all pages"), action=self._show_contents)
        spacer = QWidget()
        column(self, row(self._back, contents, spacer, stretch=(1, 1, 5)), self.browser, margin=PAGE_MARGIN)

    def show_page(self, page: str) -> None:
        """Shows a page, named without its extension, and brings the window to the front."""
        self._history.append(page)
        self._back.setEnabled(len(self._history) > 1)
        self.browser.setMarkdown((HELP_FOLDER / f"{page}.md").read_text(encoding="utf-8"))
        _add_spacing(self.browser.document())
        self.show()
        self.raise_()

    def _show_contents(self) -> None:
        self.show_page("index")

    def _go_back(self) -> None:
        self._history.pop()
        previous_page = self._history.pop()
        self.show_page(previous_page)

    def _follow_link(self, url: QUrl) -> None:
        if not url.isRelative():
            QDesktopServices.openUrl(url)
        elif url.path().endswith(".md") and (HELP_FOLDER / url.path()).is_file():
            self.show_page(url.path().removesuffix(".md"))


def _add_spacing(document: QTextDocument) -> None:
    """Adds margins to the page and its tables, which Qt sets very tightly."""
    document.setDocumentMargin(DOCUMENT_MARGIN)
    for frame in document.rootFrame().childFrames():
        if isinstance(frame, QTextTable):
            table_format = frame.format()
            table_format.setCellPadding(CELL_PADDING)
            table_format.setCellSpacing(0)
            table_format.setBorderCollapse(True)
            table_format.setBottomMargin(SPACE_BELOW_TABLE)
            frame.setFormat(table_format)
