"""Using QGIS's CRSs outside its main thread."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtCore import QCoreApplication, QThread


def is_main_thread() -> bool:
    """Returns whether this is QGIS's main thread. In a script without a Qt application, any thread counts as that."""
    application = QCoreApplication.instance()
    if application is None:
        return True
    return QThread.currentThread() == application.thread()


@contextmanager
def crs_outliving_thread() -> Iterator[None]:
    """Keeps every CRS that is made in the block usable after the present thread has exited.

    QGIS caches each CRS that it makes, from a code, WKT, a PROJ string or by opening a layer, and hands the same object
    to whoever asks next. When a thread exits, QGIS goes through that cache and destroys the definition of each CRS
    that the thread made. Every layer that shares one is then left with an empty CRS and is no longer drawn. An idle
    worker of the task manager exits 30 s after its last job.

    A CRS that is no longer in the cache is left alone, so the cache is emptied. That covers what QGIS makes on our
    behalf too, such as the CRS of an input that is given by its path. QGIS fills the cache again as it goes.
    """
    try:
        yield
    finally:
        if not is_main_thread():
            QgsCoordinateReferenceSystem.invalidateCache()
