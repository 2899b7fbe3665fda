"""Choosing the grid or chain that the whole dock works on."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QLabel, QMenu, QWidget

from ...core.base.bounds import Bounds
from ...core.base.errors import ChoiceError, GridError
from ...core.base.numbers import parse_number
from ...core.chain.chain import Chain
from ...core.grids.grid import Grid
from ...core.jobs.coverage import coverage
from ..common import words
from ..common.words import tr
from ..finding.library import store_paths, stored_paths
from ..geodesy.catalogue import installed_grids
from ..geodesy.chains import open_applied
from ..geodesy.doubts import Side, doubts
from ..geodesy.world import country_at
from . import dialogs
from .grid_list import Entry, entry_for, in_view
from .widgets.controls import (
    Note,
    Text,
    button,
    column,
    combo,
    line,
    mark,
    named,
    row,
    shrinkable,
    tool_button,
    widen_list,
    without_wheel,
)
from .widgets.crs_field import FreshComboBox

MAX_RECENT = 8


def recent_grids() -> list[str]:
    return stored_paths("recent")


class SourcePanel(QWidget):
    changed = pyqtSignal()

    def __init__(self, show_help: Callable[[], None]) -> None:
        super().__init__()
        self.path = ""
        self.was_opened = False
        """Whether any grid has been asked for yet, or none."""
        self.chain: Chain | None = None
        self.grid: Grid | None = None
        """None for a chain's file."""
        self.covered: Grid | None = None
        """What to draw."""
        self.view: Callable[[], Bounds | None] = lambda: None
        """What the map shows."""
        tip = tr("A recent grid, or one that PROJ has. You can also drop a file on QGIS.")
        self.choice = without_wheel(shrinkable(named(FreshComboBox(), "GRID", tip)))
        self.choice.opening.connect(self._describe_grids)
        self.choice.setMaxVisibleItems(24)
        self.choice.activated.connect(lambda index: self.open(self.choice.itemData(index) or self.path))
        browse = tool_button("browse", "/mActionFileOpen.svg", tr("Open a grid or a chain"), self._browse)
        joiner = tool_button("chain", "/mActionLink.svg", tr("Join grids into a chain"), self._make_chain)
        self.marks = tool_button("marks", "/mActionCapturePoint.svg", tr("Control marks"), lambda: None)
        self.marks.setMenu(QMenu(self.marks))
        self.marks.setPopupMode(self.marks.ToolButtonPopupMode.InstantPopup)
        self.marks.menu().addAction(tr("Check a grid against control marks…"), self._check)
        self.marks.menu().addAction(tr("Build a grid from control marks…"), self._build)
        self.datums = button("datums", tr("Say which datums it joins…"), tr("Asked once for each grid"), self._declare)
        helper = tool_button("help", "/mActionHelpContents.svg", tr("Help on this tab (F1)"), show_help)
        self.summary, self.note = Text("summary"), Note("source_note")
        self.unit = combo("GRID_UNIT", tr("The unit of the heights, if the file does not say"), words.grid_unit_names())
        self.null = line("GRID_NULL", tr("A stored value that stands for no value, such as 9999"), tr("none"))
        self.unit.activated.connect(self._load)
        self.null.editingFinished.connect(self._load)
        self._declarations = row(Text("", tr("Unit")), self.unit, Text("", tr("Null")), self.null, stretch=(0, 3, 0, 1))
        self.reading = combo("reading", tr("The file can be read in several ways, and only you can say which is right"))
        self.reading.activated.connect(self._reading_chosen)
        self._chosen: dict[str, str] = {}
        self._question = row(QLabel(tr("Read as")), self.reading, stretch=(0, 1))
        tip = tr("A decimal year, such as 2010.0")
        self.epochs = [line(name, tip, tr("year")) for name in ("source_epoch", "target_epoch")]
        for field in self.epochs:
            field.editingFinished.connect(self._load)
        self._when = row(
            QLabel(tr("From epoch")), self.epochs[0], Text("", tr("to")), self.epochs[1], stretch=(0, 1, 0, 1)
        )
        top = row(self.choice, browse, joiner, self.marks, helper, stretch=(1, 0, 0, 0, 0))
        self.details = QWidget()
        """What a low dock does without."""
        column(self.details, self.summary, self._declarations)
        column(self, top, self.details, self.datums, self._when, self.note, self._question)
        for hidden in (self._declarations, self.datums, self._when, self._question):
            hidden.hide()
        self.summary.setText(tr("Open a grid file, choose one from the list, or drop one on QGIS."))

    def parameters(self) -> dict[str, Any]:
        found = {"GRID": self.path, "GRID_UNIT": self.unit.currentIndex(), "GRID_NULL": self._null_value()}
        found["GRID_FORMAT"] = words.READ_KEYS.index(self._chosen.get("format"))
        found["GRID_PART"] = self._chosen.get("part", "")
        if self.chain and self.chain.is_time_dependent:
            found |= dict(zip(("SOURCE_EPOCH", "TARGET_EPOCH"), self.chain.epochs))
        return found

    def open(self, path: str) -> None:
        self.was_opened = True
        self.path = str(Path(path).absolute()) if path else ""
        self.unit.setCurrentIndex(0)
        self._chosen = {}
        self._question.hide()
        self.null.clear()
        if path:
            self._load()
        self._remember()
        self._list_grids()

    def refresh(self) -> None:
        """Opens the grid again if its file has changed."""
        if self.chain and not self.chain.unchanged:
            self._load()

    def _browse(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("Open a grid"), self.path, words.open_filter(chains=True))
        if path:
            self.open(path)

    def _make_chain(self) -> None:
        dialogs.open_algorithm("chaingrids", {"STEP_1": self.path} if self.chain else {}, self._made)

    def _check(self) -> None:
        dialogs.open_algorithm("checkgrid", self.parameters() if self.chain else {})

    def _build(self) -> None:
        dialogs.open_algorithm("buildgrid", {}, self._made)

    def _made(self, results: dict[str, Any]) -> None:
        if "OUTPUT" in results:
            self.open(results["OUTPUT"])

    def _declare(self) -> None:
        dialogs.open_algorithm("setgriddatums", {"GRID": self.path}, self._declared)

    def _declared(self, results: dict[str, Any]) -> None:
        self._load()

    def _null_value(self) -> float | None:
        return parse_number(self.null.text(), tr("null marker")) if self.null.text().strip() else None

    def _load(self) -> None:
        chain, problem = None, ""
        try:
            problem = tr("The null marker must be a number.")
            null, problem = self._null_value(), ""
            opened = open_applied(self.path, words.GRID_UNITS[self.unit.currentIndex()], null, **self._chosen)
            self.note.say("\n".join(_cautions(opened)), "warning")
            chain = self._dated(opened)
        except ChoiceError as error:
            self._ask(error)
        except GridError as error:
            self.note.say(str(error), "error")
        mark(self.null, problem)
        self._when.setVisible(bool(chain and chain.is_time_dependent))
        self.chain, self.grid = chain, chain.grids[0] if chain and not chain.files else None
        self.covered = self.grid or (coverage(chain) if chain else None)
        self.summary.setText(_summary(chain) if chain else "")
        self.summary.setVisible(chain is not None)
        self.datums.setVisible(
            bool(
                self.grid
                and self.grid.moves_positions
                and not (self.grid.datums.source.code and self.grid.datums.target.code)
            )
        )
        self._declarations.setVisible(bool(self.grid and not self.grid.moves_positions) or bool(problem))
        self.changed.emit()

    def _dated(self, chain: Chain) -> Chain:
        """A slip in an epoch leaves the grid open, and without any."""
        try:
            texts = (field.text().strip() * chain.is_time_dependent for field in self.epochs)
            return chain.at(*(parse_number(text, tr("epoch")) if text else None for text in texts))
        except GridError as error:
            self.note.say(str(error), "error")
            return chain

    def _ask(self, error: ChoiceError) -> None:
        self.note.say(str(error), "warning")
        self.reading.clear()
        for value, label in error.choices.items():
            where = (country_at(*error.centres[value]) or tr("at sea")) + ": " if value in error.centres else ""
            self.reading.addItem(where + label, f"{error.keyword}={value}")
        self.reading.setCurrentIndex(-1)
        widen_list(self.reading)
        self._question.show()

    def _reading_chosen(self) -> None:
        keyword, _, value = self.reading.currentData().partition("=")
        self._chosen[keyword] = value
        self._load()
        self._remember()

    def _remember(self) -> None:
        if self.chain:
            others = (known for known in recent_grids() if known != self.path)
            store_paths("recent", [self.path, *others][:MAX_RECENT])

    def _list_grids(self) -> None:
        """By name alone, which needs no file to be opened."""
        recent, installed = ([Entry(path, Path(path).name, None) for path in paths] for paths in self._paths())
        self._fill({tr("Recent"): recent, tr("Installed with PROJ"): installed})

    def _describe_grids(self) -> None:
        recent, installed = (list(map(entry_for, paths)) for paths in self._paths())
        here = in_view(list(dict.fromkeys([*recent, *installed])), self.view())
        others = ([entry for entry in entries if entry not in here] for entries in (recent, installed))
        self._fill(dict(zip((tr("In view"), tr("Recent"), tr("Installed with PROJ")), (here, *others))))
        widen_list(self.choice)

    def _paths(self) -> tuple[list[str], list[str]]:
        return list(dict.fromkeys(filter(None, [self.path, *recent_grids()]))), list(map(str, installed_grids()))

    def _fill(self, groups: dict[str, list[Entry]]) -> None:
        self.choice.clear()
        if not self.path:
            self.choice.addItem(tr("Choose a grid…"))
        for heading, entries in groups.items():
            if entries:
                self.choice.addItem(f"— {heading} —")
                self.choice.model().item(self.choice.count() - 1).setEnabled(False)
            for entry in entries:
                self.choice.addItem(entry.text, entry.path)
                self.choice.setItemData(self.choice.count() - 1, entry.path, Qt.ItemDataRole.ToolTipRole)
        self.choice.setCurrentIndex(max(self.choice.findData(self.path), 0))


def _cautions(chain: Chain) -> list[str]:
    """Judging the values reads some, which would mean parsing the whole of a large text grid."""
    if sum(file.size for grid in chain.grids for file in grid.info.files) < 8e6:
        warnings = chain.warnings()
    else:
        warnings = [*chain.notices, *(notice for grid in chain.grids for notice in grid.info.notices)]
    return [*dict.fromkeys(warnings), *(doubts(chain, False, Side(""), Side("")) if chain.files else ())]


def _summary(chain: Chain) -> str:
    if chain.files:
        steps = tr("A chain of 1 step") if len(chain.steps) == 1 else tr("A chain of {} steps").format(len(chain.steps))
        if chain.files[0].path in chain.steps[0].operation.paths:
            steps = tr("A deformation model") if chain.is_time_dependent else tr("A triangulation")
        return "\n".join(filter(None, (steps, chain.datum_path())))
    grid = chain.grids[0]
    first = ", ".join(filter(None, (grid.info.format_name, grid.info.version[:60])))
    kinds = {
        "height": tr("heights"),
        "geocentric": tr("geocentric"),
        "projected": tr("projected"),
        "velocity": tr("velocities"),
    }
    second = (kinds.get(grid.kind, ""), chain.datum_path(), words.subgrid_count(len(grid.subgrids)))
    return f"{first}\n{', '.join(filter(None, second))}"
