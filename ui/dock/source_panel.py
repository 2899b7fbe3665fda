"""The panel in which the user opens the grid or chain that the Points and Grids sections work on."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QLabel, QLineEdit, QMenu, QToolButton, QWidget

from ...core.base.bounds import Bounds
from ...core.base.errors import ChoiceError, GridError
from ...core.base.numbers import parse_number
from ...core.chain.chain import Chain
from ...core.datums.opening import open_transformation
from ...core.grids.grid import Grid
from ...core.jobs.coverage import coverage
from ...core.search.countries import CountryMap
from ..common import words
from ..common.words import tr
from ..geodesy.settings import RECENT_GRIDS, current_settings, store_paths, stored_paths
from . import dialogs
from .grid_list import GridList
from .grid_summary import summary_of, warnings_on_opening
from .runner import Results
from .widgets.controls import button, combo_box, line_edit, show_problem, tool_button, widen_list
from .widgets.labels import Note, PlainLabel
from .widgets.layouts import column, row

MAX_RECENT_GRIDS = 8


def recent_grids() -> list[str]:
    """Returns the paths of the grids that were opened lately, the latest first."""
    return stored_paths(RECENT_GRIDS)


def add_recent_grid(path: str) -> None:
    """Puts a path first among the recent grids."""
    earlier_paths = [recent_path for recent_path in recent_grids() if recent_path != path]
    store_paths(RECENT_GRIDS, [path, *earlier_paths][:MAX_RECENT_GRIDS])


class SourcePanel(QWidget):
    """Opens a grid, a model or a chain, and asks for what its file does not state."""

    changed = pyqtSignal()
    """Sent after each attempt to read a file, whether or not it succeeded."""

    def __init__(self, show_help: Callable[[], None], map_view: Callable[[], Bounds | None]) -> None:
        """`map_view` returns the area that the map shows."""
        super().__init__()
        self.path = ""
        self.was_opened = False
        """Whether `open` has been called, even with an empty path."""
        self.chain: Chain | None = None
        """What the file holds. A single grid is a chain of one step."""
        self.grid: Grid | None = None
        """The grid, if the file is a single grid."""
        self.coverage: Grid | None = None
        """What to outline on the map: the grid, or the areas of a chain's steps."""
        self._answers: dict[str, str] = {}
        """How the user said to read an ambiguous file, as keyword arguments of `open_grid`."""
        self._asked_keyword = ""

        chooser_row = self._make_chooser_row(show_help, map_view)
        self.summary = PlainLabel("summary", tr("Open a grid file, choose one from the list, or drop one on QGIS."))
        self._height_row = self._make_height_row()
        self.details = QWidget()
        """The part that is hidden in a low dock."""
        column(self.details, self.summary, self._height_row)
        self.datums = button(
            "datums",
            tr("Set source and target datums…"),
            tip=tr("The file does not state its datums. They are remembered for this grid."),
            action=self._set_datums,
        )
        self._epoch_row = self._make_epoch_row()
        self.note = Note("source_note")
        self._question_row = self._make_question_row()
        column(self, chooser_row, self.details, self.datums, self._epoch_row, self.note, self._question_row)
        for optional_part in (self._height_row, self.datums, self._epoch_row, self._question_row):
            optional_part.hide()

    def parameters(self) -> dict[str, Any]:
        """Returns the parameters that make an algorithm read the file as the panel does."""
        parameters = {
            "GRID": self.path,
            "GRID_UNIT": self.unit.currentIndex(),
            "GRID_NULL": self._nodata_value(),
            "GRID_FORMAT": words.READ_KEYS.index(self._answers.get("format")),
            "GRID_PART": self._answers.get("part", ""),
        }
        if self.chain is not None and self.chain.is_time_dependent:
            parameters["SOURCE_EPOCH"], parameters["TARGET_EPOCH"] = self.chain.epochs
        return parameters

    def open(self, path: str) -> None:
        """Opens a file, without the unit, the NoData value and the answers that were given for the last one."""
        self.was_opened = True
        self.path = ""
        if path:
            self.path = str(Path(path).absolute())
        self.unit.setCurrentIndex(0)
        self.nodata.clear()
        self._answers = {}
        self._question_row.hide()
        if path:
            self._load()
        self._add_to_recent()
        self.choice.show_path(self.path)

    def refresh(self) -> None:
        """Reads the file again if it has changed."""
        if self.chain is not None and not self.chain.unchanged:
            self._load()

    # Widgets

    def _make_chooser_row(self, show_help: Callable[[], None], map_view: Callable[[], Bounds | None]) -> QWidget:
        self.choice = GridList(recent_grids, map_view)
        self.choice.activated.connect(self._grid_chosen)
        browse = tool_button("browse", "/mActionFileOpen.svg", tip=tr("Open a grid or a chain"), action=self._browse)
        join = tool_button("chain", "/mActionLink.svg", tip=tr("Join grids into a chain"), action=self._make_chain)

        self.marks = tool_button("marks", "/mActionCapturePoint.svg", tip=tr("Control marks"))
        menu = QMenu(self.marks)
        menu.addAction(tr("Check a grid against control marks…"), self._check_grid)
        menu.addAction(tr("Build a grid from control marks…"), self._build_grid)
        self.marks.setMenu(menu)
        self.marks.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)

        help_button = tool_button("help", "/mActionHelpContents.svg", tip=tr("Help on this tab (F1)"), action=show_help)
        return row(self.choice, browse, join, self.marks, help_button, stretch=(1, 0, 0, 0, 0))

    def _make_height_row(self) -> QWidget:
        unit_tip = tr("The unit of the heights, if the file does not state it")
        self.unit = combo_box("GRID_UNIT", unit_tip, words.grid_unit_names())
        self.unit.activated.connect(self._load)
        self.nodata = line_edit("GRID_NULL", tr("The value that marks a node without data, such as 9999"), tr("none"))
        self.nodata.editingFinished.connect(self._load)
        unit_label = PlainLabel("", tr("Unit"))
        nodata_label = PlainLabel("", tr("NoData"))
        return row(unit_label, self.unit, nodata_label, self.nodata, stretch=(0, 3, 0, 1))

    def _make_epoch_row(self) -> QWidget:
        tip = tr("A decimal year, such as 2010.0")
        source_epoch = line_edit("source_epoch", tip, tr("year"))
        target_epoch = line_edit("target_epoch", tip, tr("year"))
        self.epochs = [source_epoch, target_epoch]
        for field in self.epochs:
            field.editingFinished.connect(self._load)
        return row(QLabel(tr("From epoch")), source_epoch, PlainLabel("", tr("to")), target_epoch, stretch=(0, 1, 0, 1))

    def _make_question_row(self) -> QWidget:
        self.reading = combo_box("reading", tr("The file can be read in several ways. Choose the right one."))
        self.reading.activated.connect(self._question_answered)
        return row(QLabel(tr("Read as")), self.reading, stretch=(0, 1))

    # What the user does

    def _grid_chosen(self, index: int) -> None:
        path = self.choice.itemData(index)
        if not path:  # The item is only a prompt.
            path = self.path
        self.open(path)

    def _browse(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("Open a grid"), self.path, words.open_filter(chains=True))
        if path:
            self.open(path)

    def _make_chain(self) -> None:
        parameters = {}
        if self.chain is not None:
            parameters["STEP_1"] = self.path
        dialogs.open_algorithm("chaingrids", parameters, on_success=self._open_output)

    def _check_grid(self) -> None:
        parameters = {}
        if self.chain is not None:
            parameters = self.parameters()
        dialogs.open_algorithm("checkgrid", parameters)

    def _build_grid(self) -> None:
        dialogs.open_algorithm("buildgrid", {}, on_success=self._open_output)

    def _open_output(self, results: Results) -> None:
        if "OUTPUT" in results:
            self.open(results["OUTPUT"])

    def _set_datums(self) -> None:
        dialogs.open_algorithm("setgriddatums", {"GRID": self.path}, on_success=self._datums_set)

    def _datums_set(self, results: Results) -> None:
        self._load()

    def _question_answered(self) -> None:
        self._answers[self._asked_keyword] = self.reading.currentData()
        self._load()
        self._add_to_recent()

    # Reading the file

    def _load(self) -> None:
        self.chain = self._read_chain()
        self.grid = None
        self.coverage = None
        if self.chain is not None and self.chain.files:
            self.coverage = coverage(self.chain)
        elif self.chain is not None:
            self.grid = self.chain.grids[0]
            self.coverage = self.grid
        self._update_widgets()
        self.changed.emit()

    def _read_chain(self) -> Chain | None:
        """Reads the file and shows its warnings. If that fails, it shows the reason and returns None."""
        unit = words.GRID_UNITS[self.unit.currentIndex()]
        try:
            chain = open_transformation(
                self.path, unit=unit, null=self._nodata_value(), settings=current_settings(), **self._answers
            )
            self.note.say("\n".join(warnings_on_opening(chain)), "warning")
        except ChoiceError as error:
            self._ask(error)
            return None
        except GridError as error:
            self.note.say(str(error), "error")
            return None
        return self._with_epochs(chain)

    def _with_epochs(self, chain: Chain) -> Chain:
        """Returns the chain at the typed epochs. After a mistyped epoch the chain stays open, without epochs."""
        if not chain.is_time_dependent:
            return chain.at(None, None)
        try:
            source_epoch, target_epoch = (_optional_number(field, tr("epoch")) for field in self.epochs)
            return chain.at(source_epoch, target_epoch)
        except GridError as error:
            self.note.say(str(error), "error")
            return chain

    def _nodata_value(self) -> float | None:
        return _optional_number(self.nodata, tr("NoData value"))

    def _nodata_problem(self) -> str:
        try:
            self._nodata_value()
        except GridError:
            return tr("The NoData value must be a number.")
        return ""

    def _update_widgets(self) -> None:
        """Describes what is open, and shows only the fields that apply to it."""
        chain = self.chain
        grid = self.grid
        self.summary.clear()
        if chain is not None:
            self.summary.setText(summary_of(chain))
        self.summary.setVisible(chain is not None)
        self._epoch_row.setVisible(chain is not None and chain.is_time_dependent)
        self.datums.setVisible(grid is not None and _lacks_datums(grid))

        # A bad NoData value closes the grid, but its field must stay so that it can be corrected.
        nodata_problem = self._nodata_problem()
        show_problem(self.nodata, nodata_problem)
        is_height_grid = grid is not None and not grid.moves_positions
        self._height_row.setVisible(is_height_grid or bool(nodata_problem))

    def _ask(self, error: ChoiceError) -> None:
        """Offers the ways in which an ambiguous file can be read."""
        self.note.say(str(error), "warning")
        self._asked_keyword = error.keyword
        self.reading.clear()
        for value in error.choices:
            self.reading.addItem(_answer_label(error, value), value)
        self.reading.setCurrentIndex(-1)
        widen_list(self.reading)
        self._question_row.show()

    def _add_to_recent(self) -> None:
        if self.chain is not None:
            add_recent_grid(self.path)


def _optional_number(field: QLineEdit, role: str) -> float | None:
    """Returns the number in a field, or None if it is blank. `role` names it in an error."""
    text = field.text().strip()
    if not text:
        return None
    return parse_number(text, role)


def _lacks_datums(grid: Grid) -> bool:
    """Returns whether it is a horizontal grid whose source or target datum has not been identified."""
    if not grid.moves_positions:
        return False
    return not grid.datums.source.code or not grid.datums.target.code


def _answer_label(error: ChoiceError, value: str) -> str:
    """Returns the label of one way to read a file. If the ways put the grid in different places, it says where."""
    label = error.choices[value]
    if value not in error.centres:
        return label
    country = CountryMap(current_settings().countries_file).country_at(*error.centres[value])
    if not country:
        country = tr("at sea")
    return f"{country}: {label}"
