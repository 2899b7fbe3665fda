"""What the pages that write files share: resolving a typed name, asking before replacing, and opening the result."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import Callable

from qgis.core import QgsProject
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QMessageBox, QWidget

from ..common.words import tr


def default_output_folder() -> Path:
    """Returns the folder for a file that is named without one: the project's, or else the user's home.

    The grid's folder is often one that PROJ installed, and the working folder is wherever QGIS was started.
    """
    project_folder = QgsProject.instance().homePath()
    if project_folder:
        return Path(project_folder)
    return Path.home()


def output_path(field: QgsFileWidget) -> str:
    """Returns the full path for what is typed in a field, or an empty string if it is blank."""
    typed = field.lineEdit().text().strip()
    if not typed:
        return ""
    return str(default_output_folder() / os.path.expanduser(typed))


def open_externally(path: Path) -> None:
    """Opens a file or a folder in the program that the system has for it."""
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def external_opener(path: Path) -> Callable[[], None]:
    """Returns an action for a button, which opens a file or a folder outside QGIS."""
    return partial(open_externally, path)


def may_replace(parent: QWidget, *paths: str | None) -> bool:
    """Returns whether these files may be written. If any of them exists, the user is asked."""
    existing_names = [Path(path).name for path in paths if path and Path(path).is_file()]
    if not existing_names:
        return True
    question = tr("'{}' already exists. Replace it?").format("', '".join(existing_names))
    yes = QMessageBox.StandardButton.Yes
    no = QMessageBox.StandardButton.No
    answer = QMessageBox.question(parent, tr("Datum Grids"), question, buttons=yes | no, defaultButton=no)
    return answer == yes
