"""Fetching an openly licensed grid through QGIS's network settings. It is kept only once all of it has been read."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from qgis.core import QgsApplication, QgsNetworkAccessManager, QgsTask
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QObject, QUrl, pyqtSignal
from qgis.PyQt.QtNetwork import QNetworkReply, QNetworkRequest

from ...core.base.errors import Cancelled, GridError, OutputError, ReadError
from ...core.base.paths import reason
from ...core.base.staging import staged
from ...core.jobs.inspection import inspect
from ...core.search.advice import download_url
from ...core.search.datum_operations import DatumOperation
from ...core.search.grid_steps import grid_step
from ..common.threads import crs_outliving_thread
from ..common.words import tr
from ..geodesy.backend import download_folder


class _CheckTask(QgsTask):
    """Reads all of a downloaded file in the background, as the grid of its operation."""

    def __init__(self, operation: DatumOperation, path: Path) -> None:
        super().__init__(tr("Checking {}").format(path.name))
        self._operation = operation
        self._path = path
        self.error: GridError | None = Cancelled()
        """None once the file has passed."""

    def run(self) -> bool:
        try:
            with crs_outliving_thread():
                for grid in grid_step(self._operation, self._path).operation.grids:
                    inspect(grid, None, self._progress)
            self.error = None
        except GridError as error:
            self.error = type(error)(str(error))  # Its traceback would hold the file open.
        return self.error is None

    def _progress(self, fraction: float, label: str) -> None:
        if self.isCanceled():
            raise Cancelled


class Download(QObject):
    """One download of an operation's grid into the user's profile."""

    progressed = pyqtSignal(float)
    """Gives the progress in percent."""
    ended = pyqtSignal(str)
    """Gives what went wrong, or an empty string."""

    def __init__(self, operation: DatumOperation, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._operation = operation
        self._url = download_url(operation)
        self.path = download_folder() / self._url.rpartition("/")[2]
        self.busy = False
        self.cancelled = False
        self._staging = ExitStack()
        """Closing it puts the file in place, unless that is done with an error."""
        self._temporary_path: Path
        self._file: BinaryIO
        self._reply: QNetworkReply | None = None
        self._check: _CheckTask | None = None
        self._write_error: GridError | None = None

    def start(self) -> None:
        """Returns at once. `ended` follows in any case."""
        self.busy = True
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._temporary_path = self._staging.enter_context(staged(self.path))
            self._file = self._temporary_path.open("wb", buffering=0)
        except GridError as error:
            self._end(error)
            return
        except OSError as error:
            self._end(self._unwritable(error))
            return
        self._reply = QgsNetworkAccessManager.instance().get(_uncached_request(self._url))
        self._reply.readyRead.connect(self._write_received)
        self._reply.finished.connect(self._transfer_finished)

    def cancel(self) -> None:
        """Stops the download, and returns when nothing is left of it."""
        if self.busy:
            self.cancelled = True
        if self._reply is not None:
            self._reply.abort()
        if self._check is not None and not sip.isdeleted(self._check):
            self._check.cancel()
        while self.busy:
            QCoreApplication.processEvents()

    def _unwritable(self, error: OSError) -> OutputError:
        return OutputError(tr("Cannot write '{}': {}.").format(self.path, reason(error)))

    def _write_received(self) -> None:
        reply = self._reply
        if reply is None or not reply.isOpen():
            return
        content = reply.readAll().data()
        try:
            while content:  # An unbuffered file may take only a part.
                written = self._file.write(content)
                content = content[written:]
        except OSError as error:
            self._write_error = self._unwritable(error)
            reply.abort()
            return
        total_size = reply.header(QNetworkRequest.KnownHeaders.ContentLengthHeader)
        if total_size:
            self.progressed.emit(100 * self._file.tell() / total_size)

    def _transfer_finished(self) -> None:
        if self._write_error is None and not self.cancelled:
            self._write_received()
        reply = self._reply
        if reply is None:
            return
        self._reply = None
        self._file.close()
        reply.deleteLater()
        if self._write_error is not None:
            self._end(self._write_error)
        elif self.cancelled:
            self._end(Cancelled())
        elif reply.error() != QNetworkReply.NetworkError.NoError:
            text = tr("Cannot download {}: {}. Check the connection, and the proxy in QGIS's network settings.")
            self._end(ReadError(text.format(self._url, reply.errorString().rstrip("."))))
        elif self._operation.run_by_proj:  # Only PROJ can read it.
            self._end(None)
        else:
            self._start_check()

    def _start_check(self) -> None:
        self._check = _CheckTask(self._operation, self._temporary_path)
        self._check.taskCompleted.connect(self._check_finished)
        self._check.taskTerminated.connect(self._check_finished)
        QgsApplication.taskManager().addTask(self._check)

    def _check_finished(self) -> None:
        if self._check is None:
            return
        error = self._check.error
        self._check = None
        if self.cancelled or isinstance(error, Cancelled):
            self._end(Cancelled())
        elif error is not None:
            self._end(ReadError(tr("The download was not kept. {}").format(error)))
        else:
            self._end(None)

    def _end(self, error: GridError | None) -> None:
        problem = ""
        try:
            with self._staging:
                if error is not None:
                    raise error  # That makes the staging discard the file.
        except GridError as failure:
            problem = str(failure)
        self.busy = False
        self.ended.emit(problem)


def _uncached_request(url: str) -> QNetworkRequest:
    request = QNetworkRequest(QUrl(url))
    attribute = QNetworkRequest.Attribute
    request.setAttribute(attribute.RedirectPolicyAttribute, QNetworkRequest.RedirectPolicy.NoLessSafeRedirectPolicy)
    request.setAttribute(attribute.CacheLoadControlAttribute, QNetworkRequest.CacheLoadControl.AlwaysNetwork)
    request.setAttribute(attribute.CacheSaveControlAttribute, False)
    return request
