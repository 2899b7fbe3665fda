"""Fetching an openly licensed grid through QGIS's network settings. It is kept only once all of it has been read."""

from __future__ import annotations

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

from qgis.core import QgsApplication, QgsNetworkAccessManager, QgsTask
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QObject, QUrl, pyqtSignal
from qgis.PyQt.QtNetwork import QNetworkReply, QNetworkRequest

from ...core.base.errors import Cancelled, GridError, OutputError, ReadError
from ...core.base.paths import reason
from ...core.base.staging import staged
from ...core.jobs.inspection import inspect
from ..common.threads import crs_outliving_thread
from ..common.words import tr
from ..geodesy.catalogue import download_folder as download_folder
from .library import grid_step
from .listings import Listing


def address_of(listing: Listing) -> str:
    """Nothing unless it may be fetched without asking anyone. PROJ_NETWORK_ENDPOINT names a mirror."""
    name = listing.grid
    if name is None or not (name.url and name.is_open):
        return ""
    mirror = os.environ.get("PROJ_NETWORK_ENDPOINT", "").strip().rstrip("/")
    return f"{mirror}/{name.url.rpartition('/')[2]}" if mirror else name.url


class _Check(QgsTask):
    def __init__(self, listing: Listing, path: Path) -> None:
        super().__init__(tr("Checking {}").format(path.name))
        self._listing, self._path = listing, path
        self.error: GridError | None = Cancelled()

    def run(self) -> bool:
        try:
            with crs_outliving_thread():
                inspect(grid_step(self._listing, self._path).operation.grids[0], None, self._progress)
            self.error = None
        except GridError as error:
            self.error = type(error)(str(error))  # Its traceback would hold the file open.
        return self.error is None

    def _progress(self, fraction: float, label: str) -> None:
        if self.isCanceled():
            raise Cancelled


class Download(QObject):
    progressed = pyqtSignal(float)
    """Percent."""
    ended = pyqtSignal(str)
    """With what went wrong, or nothing."""

    def __init__(self, listing: Listing, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._listing, self._address = listing, address_of(listing)
        self.path = download_folder() / self._address.rpartition("/")[2]
        self.cancelled, self.busy = False, False
        self._files, self._stream = ExitStack(), ExitStack()
        self._reply: Any = None
        self._check: _Check | None = None
        self._error: GridError | None = None

    def start(self) -> None:
        self.busy = True
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._temporary = self._files.enter_context(staged(self.path))
            self._file: BinaryIO = self._stream.enter_context(open(self._temporary, "wb", buffering=0))  # noqa: SIM115
        except (OSError, GridError) as error:
            self._end(error if isinstance(error, GridError) else self._unwritable(error))
            return
        request, attribute = QNetworkRequest(QUrl(self._address)), QNetworkRequest.Attribute
        request.setAttribute(attribute.RedirectPolicyAttribute, QNetworkRequest.RedirectPolicy.NoLessSafeRedirectPolicy)
        request.setAttribute(attribute.CacheLoadControlAttribute, QNetworkRequest.CacheLoadControl.AlwaysNetwork)
        request.setAttribute(attribute.CacheSaveControlAttribute, False)
        self._reply = QgsNetworkAccessManager.instance().get(request)
        self._reply.readyRead.connect(self._write)
        self._reply.finished.connect(self._arrived)

    def cancel(self) -> None:
        """Returns when nothing is left of it."""
        self.cancelled = self.busy or self.cancelled
        if self._reply is not None:
            self._reply.abort()
        if self._check is not None and not sip.isdeleted(self._check):
            self._check.cancel()
        while self.busy:
            QCoreApplication.processEvents()

    def _unwritable(self, error: OSError) -> OutputError:
        return OutputError(tr("Cannot write '{}': {}.").format(self.path, reason(error)))

    def _write(self) -> None:
        try:
            content = self._reply.readAll().data() if self._reply.isOpen() else b""
            while content:
                content = content[self._file.write(content) :]
            total = self._reply.header(QNetworkRequest.KnownHeaders.ContentLengthHeader)
            self.progressed.emit(100 * self._file.tell() / total if total else 0)
        except OSError as error:
            self._error = self._unwritable(error)
            self._reply.abort()

    def _arrived(self) -> None:
        if self._error is None and not self.cancelled:
            self._write()
        reply, self._reply = self._reply, None
        self._stream.close()
        reply.deleteLater()
        if self.cancelled or self._error:
            self._end(self._error or Cancelled())
        elif reply.error() != QNetworkReply.NetworkError.NoError:
            text = tr("Cannot download {}: {}. Check the connection, and the proxy in QGIS's network settings.")
            self._end(ReadError(text.format(self._address, reply.errorString().rstrip("."))))
        elif self._listing.by_proj:
            self._end(None)
        else:
            self._check = _Check(self._listing, self._temporary)
            self._check.taskCompleted.connect(self._checked)
            self._check.taskTerminated.connect(self._checked)
            QgsApplication.taskManager().addTask(self._check)

    def _checked(self) -> None:
        error, self._check = self._check.error if self._check else None, None
        if error is not None and not isinstance(error, Cancelled):
            error = ReadError(tr("The download was not kept. {}").format(error))
        self._end(Cancelled() if self.cancelled else error)

    def _end(self, error: GridError | None) -> None:
        try:
            with self._files:
                if error is not None:
                    raise error
            problem = ""
        except GridError as failure:
            problem = str(failure)
        self.busy = False
        self.ended.emit(problem)
