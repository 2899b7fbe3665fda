"""Choosing the grid that the whole dock works on."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, Callable

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ...core.base.errors import GridError
from ...core.formats import open_grid
from ...core.grids.grid import Grid
from ...core.grids.height_grid import HeightGrid
from ...core.points.digits import parse_number
from ..common import words
from ..common.words import tr
from ..geodesy.catalogue import installed_grids
from .widgets import Note, Text, column, combo, line, mark, remember, row, setting, tool_button

MAX_RECENT = 8


def recent_grids() -> list[str]:
    try:
        return [str(path) for path in json.loads(setting("recent", "[]"))]
    except (ValueError, TypeError):
        return []


class SourcePanel(QWidget):
    changed = pyqtSignal()

    def __init__(self, show_help: Callable[[], None]) -> None:
        super().__init__()
        self.path = ""
        self.grid: Grid | None = None
        self.choice = combo("GRID", tr("A recent grid, or one that PROJ has. You can also drop a file on QGIS."))
        self.choice.setMaxVisibleItems(24)
        self.choice.activated.connect(lambda index: self.open(self.choice.itemData(index) or self.path))
        browse = tool_button("browse", "/mActionFileOpen.svg", tr("Open a grid file"), self._browse)
        helper = tool_button("help", "/mActionHelpContents.svg", tr("Help on this tab (F1)"), show_help)
        self.summary, self.note = Text("summary"), Note("source_note")
        self.unit = combo("GRID_UNIT", tr("The unit of the heights, if the file does not say"), words.grid_unit_names())
        self.null = line("GRID_NULL", tr("A stored value that stands for no value, such as 9999"), tr("none"))
        self.unit.activated.connect(self._load)
        self.null.editingFinished.connect(self._load)
        self._declarations = row(Text("", tr("Unit")), self.unit, Text("", tr("Null")), self.null, stretch=(0, 3, 0, 1))
        column(self, row(self.choice, browse, helper, stretch=(1, 0, 0)), self.summary, self._declarations, self.note)
        self._declarations.hide()
        self.summary.setText(tr("Open a grid file, choose one from the list, or drop one on QGIS."))

    def parameters(self) -> dict[str, Any]:
        return {"GRID": self.path, "GRID_UNIT": self.unit.currentIndex(), "GRID_NULL": self._null_value()}

    def open(self, path: str) -> None:
        self.path = str(Path(path).absolute()) if path else ""
        self.unit.setCurrentIndex(0)
        self.null.clear()
        if path:
            self._load()
        if self.grid:
            others = (known for known in recent_grids() if known != self.path)
            remember("recent", json.dumps([self.path, *others][:MAX_RECENT]))
        self._list_grids()

    def refresh(self) -> None:
        """Opens the grid again if its file has changed."""
        if self.grid and not self.grid.unchanged:
            self._load()

    def _browse(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("Open a grid"), self.path, words.open_filter())
        if path:
            self.open(path)

    def _null_value(self) -> float | None:
        return parse_number(self.null.text(), "null marker") if self.null.text().strip() else None

    def _load(self) -> None:
        self.grid, problem = None, ""
        try:
            problem = tr("The null marker must be a number.")
            null, problem = self._null_value(), ""
            grid = open_grid(self.path, unit=words.GRID_UNITS[self.unit.currentIndex()], null=null)
            # Judging the values reads some, which would mean parsing the whole of a large text grid.
            small = sum(file.size for file in grid.info.files) < 8e6
            self.note.say("\n".join(grid.warnings() if small else grid.info.notices), "warning")
            self.grid = grid
        except GridError as error:
            self.note.say(str(error), "error")
        mark(self.null, problem)
        self.summary.setText(_summary(self.grid) if self.grid else "")
        self.summary.setVisible(self.grid is not None)
        self._declarations.setVisible(isinstance(self.grid, HeightGrid) or bool(problem))
        self.changed.emit()

    def _list_grids(self) -> None:
        self.choice.clear()
        recent = list(dict.fromkeys(filter(None, [self.path, *recent_grids()])))
        groups = ((tr("Recent"), recent), (tr("Installed with PROJ"), [str(path) for path in installed_grids()]))
        if not self.path:
            self.choice.addItem(tr("Choose a grid…"))
        for heading, paths in groups:
            if paths:
                self.choice.addItem(f"— {heading} —")
                self.choice.model().item(self.choice.count() - 1).setEnabled(False)
            for path in paths:
                self.choice.addItem(Path(path).name, path)
                self.choice.setItemData(self.choice.count() - 1, path, Qt.ItemDataRole.ToolTipRole)
        self.choice.setCurrentIndex(max(self.choice.findData(self.path), 0))


def _summary(grid: Grid) -> str:
    info, size = grid.info, words.subgrid_count(len(grid.subgrids))
    datums = " → ".join(filter(None, (info.source_datum, info.target_datum)))
    what = tr("heights") if isinstance(grid, HeightGrid) else ""
    first = ", ".join(filter(None, (info.format_name, info.version[:60])))
    return f"{first}\n{', '.join(filter(None, (what, datums, size)))}"
