"""Converting LAZ to LAS and back with the PDAL program, for a QGIS that has no lazrs."""

from __future__ import annotations

import shutil
from functools import partial
from pathlib import Path
from typing import Callable

from qgis.PyQt.QtCore import QProcess

from ...core.base.errors import FormatError
from ...core.clouds.laz import Converter
from ..common.words import tr

KEEP_EVERYTHING = ["--writers.las.forward=all", "--writers.las.extra_dims=all"]
"""Without these options PDAL drops the header's values, the records and the extra bytes."""
POLL_MILLISECONDS = 200
MAX_MESSAGE_LENGTH = 300


def converter() -> Converter | None:
    """Returns a converter that runs PDAL, or None if that is not on the path. QGIS for Windows puts it there."""
    program = shutil.which("pdal")
    if program is None:
        return None
    return partial(_translate, program=program)


def _translate(source: Path, target: Path, while_waiting: Callable[[], None], *, program: str) -> None:
    """Runs `pdal translate`. If `while_waiting` raises, as it does when the user cancels, PDAL is stopped."""
    process = QProcess()
    process.setStandardInputFile(QProcess.nullDevice())
    process.setStandardOutputFile(QProcess.nullDevice())
    process.start(program, ["translate", str(source), str(target), *KEEP_EVERYTHING])
    if not process.waitForStarted():
        raise FormatError(tr("PDAL cannot be started: {}").format(process.errorString()), code="pdal-failed")
    try:
        while process.state() != QProcess.ProcessState.NotRunning:
            while_waiting()
            process.waitForFinished(POLL_MILLISECONDS)
    finally:
        process.kill()
        process.waitForFinished()

    succeeded = process.exitStatus() == QProcess.ExitStatus.NormalExit and process.exitCode() == 0
    if not succeeded or not target.is_file():
        message = tr("PDAL cannot convert '{}': {}").format(source.name, _error_message(process))
        raise FormatError(message, code="pdal-failed")


def _error_message(process: QProcess) -> str:
    """Returns what the program wrote about its failure, or else what Qt knows of it."""
    written = process.readAllStandardError().data().decode(errors="replace").strip()
    if written:
        return written[:MAX_MESSAGE_LENGTH]
    return process.errorString()
