"""LAZ to LAS and back through the PDAL program, for a QGIS that has no lazrs."""

from __future__ import annotations

import shutil
from functools import partial
from pathlib import Path
from typing import Callable

from qgis.PyQt.QtCore import QProcess

from ...core.base.errors import FormatError
from ...core.clouds.laz import Converter
from ..common.words import tr

KEEP_ALL = ["--writers.las.forward=all", "--writers.las.extra_dims=all"]


def converter() -> Converter | None:
    """None unless PDAL is on the path, where QGIS for Windows puts it."""
    program = shutil.which("pdal")
    return partial(_translate, program) if program else None


def _translate(program: str, source: Path, target: Path, waiting: Callable[[], None]) -> None:
    process = QProcess()
    process.setStandardInputFile(QProcess.nullDevice())
    process.setStandardOutputFile(QProcess.nullDevice())
    process.start(program, ["translate", str(source), str(target), *KEEP_ALL])
    if not process.waitForStarted():
        raise FormatError(tr("PDAL cannot be started: {}").format(process.errorString()))
    try:
        while process.state() != QProcess.ProcessState.NotRunning:
            waiting()
            process.waitForFinished(200)
    finally:
        process.kill()
        process.waitForFinished()
    if process.exitStatus() != QProcess.ExitStatus.NormalExit or process.exitCode() or not target.is_file():
        said = process.readAllStandardError().data().decode(errors="replace").strip()[:300]
        raise FormatError(tr("PDAL cannot convert '{}': {}").format(source.name, said or process.errorString()))
