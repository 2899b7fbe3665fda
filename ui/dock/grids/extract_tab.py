"""Extract Grid as a form with a live preview."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsFileUtils
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ....core.base.errors import GridError
from ....core.base.paths import log_path, refuse_overwriting
from ....core.formats import WRITABLE, by_key, choose_format
from ....core.formats.table import default_format
from ....core.grids.grid import Grid
from ....core.jobs.extract import extract
from ....core.jobs.extract_shape import extract_shape
from ....core.jobs.limits import RADIUS, Area, location, resolve
from ....core.jobs.verify import ROUNDING
from ...common import words
from ...common.words import tr
from ..map.overlay import Overlay, Preview
from ..messages import Messages
from ..source_panel import SourcePanel
from ..widgets.controls import Note, column, combo, file_field, scrolling
from ..widgets.run_bar import RunBar, may_replace, opener, output_path, own_folder
from .area_form import AreaForm

MOST_DRAWN = 2000
"""Rings and lines of a layer."""


def output_field(name: str, tip: str) -> QgsFileWidget:
    return file_field(name, tip, True)


class ExtractTab(QWidget):
    help_page = "extract"

    def __init__(self, canvas: Any, source: SourcePanel, overlay: Overlay, messages: Messages) -> None:
        super().__init__()
        self._source, self._overlay, self._messages = source, overlay, messages
        self._started: dict[str, Any] = {}
        self.form = AreaForm(canvas)
        self.format = combo("FORMAT", tr("The format of the new grid"), words.format_names())
        self.output = output_field("OUTPUT", tr("The new grid. A log is written beside it."))
        self.form.add(tr("Format"), self.format)
        self.form.add(tr("Save as"), self.output)
        self.preview = Note("preview")
        self._bar = RunBar(
            tr("Extract"), tr("Write the new grid, then check it against the source"), self._extract, "extract"
        )
        self.runner, self.start, self.bar, self.cancel = (
            self._bar.runner,
            self._bar.start,
            self._bar.progress,
            self._bar.cancel,
        )
        column(self, scrolling(self.form, self.preview), self._bar, margin=6)
        self.form.changed.connect(self.update_preview)
        self.form.failed.connect(lambda text: self.preview.say(text, "error"))
        self.format.currentIndexChanged.connect(self.update_preview)
        self.output.lineEdit().textChanged.connect(self.update_preview)
        self.runner.ended.connect(self._ended)

    def parameters(self) -> dict[str, Any]:
        """Exactly those of Extract Grid."""
        return {
            **self._source.parameters(),
            **self.form.parameters(),
            "FORMAT": self.format.currentIndex(),
            "OUTPUT": output_path(self.output),
        }

    def show_grid(self) -> None:
        grid = self._source.grid
        if grid is not None:
            self.output.setFilter(words.save_filter(grid.kind))
            for place, known in enumerate(WRITABLE, 1):
                holds = grid.kind in known.kinds and (grid.plane is None or known is default_format(grid))
                self.format.view().setRowHidden(place, not holds)
                self.format.model().item(place).setEnabled(holds)
                if not holds and self.format.currentIndex() == place:
                    self.format.setCurrentIndex(0)
        self.form.show_grid(grid)

    def update_preview(self) -> None:
        """From headers alone, so that it keeps up with the mouse on a grid of any size."""
        grid, ready = self._source.grid, False
        self._overlay.show_preview(None)
        try:
            area = self.form.area() if grid else None
            if grid and area:
                self._describe(grid, area)
                ready = True
            elif grid:
                self.preview.say(tr("Draw the area on the map, or type its limits."))
            else:
                self.preview.say(tr("Open one of the chain's grids to extract from it.") if self._source.chain else "")
        except GridError as error:
            self.preview.say(str(error), "error")
        self.start.setEnabled(ready)

    def _describe(self, grid: Grid, area: Area) -> None:
        limits, notices = resolve(grid, area)
        circle = None
        if area.mode == RADIUS:
            lon, lat = location(grid, area, [])
            turned, reached = grid.ellipsoid.travel(lat, np.linspace(0, 360, 181), area.radius)
            circle = (lon + turned, reached)
        shape = area.widened
        drawn = tuple((line[:, 0], line[:, 1]) for line in shape.lines[:MOST_DRAWN] if len(line) > 1) if shape else ()
        preview = Preview(limits, circle=circle, drawn=drawn, crs=self.form.area_crs)
        self._overlay.show_preview(preview)
        part = extract(grid, limits)
        path, key = self.parameters()["OUTPUT"], words.FORMAT_KEYS[self.format.currentIndex()]
        chosen = by_key(key) if key else default_format(grid)
        if path:
            refuse_overwriting(path, grid.paths)
            chosen, fallback = choose_format(part, path, key)
            notices += fallback
        if shape:
            part, more = extract_shape(grid, shape, chosen)
            notices += more
        roots = tuple(part.subgrids[index] for index in part.children[None])
        boxes, pieces = ((), roots) if grid.plane else (tuple(root.bounds for root in roots), ())
        self._overlay.show_preview(preview._replace(written=boxes, pieces=pieces))
        size = chosen.bytes_for(part)
        amount = (
            tr("{:,} bytes").format(size)
            if chosen.exact_size
            else tr("about {}").format(QgsFileUtils.representFileSize(size))
        )
        text = tr("{}, {:,} nodes, {}").format(words.subgrid_count(len(part.subgrids)), part.node_count, amount)
        if path and not Path(self.output.lineEdit().text().strip()).is_absolute():
            text += "\n" + tr("It goes into {}").format(Path(path).parent)
        key_text = tr("Dashed red is what you asked for; green is what will be written.")
        self.preview.say("\n".join([text, *notices, key_text]), "warning" if notices else "info")

    def _extract(self) -> None:
        self._source.refresh()
        grid = self._source.grid
        if grid is None or self.runner.busy:
            return
        if not self.parameters()["OUTPUT"]:
            self._ask_for_output(grid)
        self._started = self.parameters()
        if self._started["OUTPUT"] and self.start.isEnabled() and may_replace(self, self._started["OUTPUT"]):
            self._bar.run("extractgrid", self._started)

    def _ask_for_output(self, grid: Grid) -> None:
        suffix = by_key(words.FORMAT_KEYS[self.format.currentIndex()] or default_format(grid).key).extensions[0]
        suggestion = str(own_folder() / f"{Path(grid.name).stem}_extract{suffix}")
        options = QFileDialog.Option.DontConfirmOverwrite
        path, _ = QFileDialog.getSaveFileName(
            self, tr("Save the extract as"), suggestion, words.save_filter(grid.kind), options=options
        )
        if path:
            self.output.setFilePath(path)

    def _ended(self, results: dict[str, Any]) -> None:
        feedback, path = self.runner.feedback, Path(self._started["OUTPUT"])
        offers = {tr("Log"): opener(log_path(path))} if log_path(path).is_file() else {}
        if results:
            millimetres = 1000 * results["MAX_DIFFERENCE"]
            same = (
                tr("same results as the source")
                if results["MAX_DIFFERENCE"] < ROUNDING
                else tr("within {:.2g} mm of the source").format(millimetres)
            )
            text = tr("{} is written and verified: {}.").format(path.name, same)
            self.preview.say(
                "\n".join([text, self.preview.text().partition("\n")[0], *feedback.warnings]),
                "warning" if feedback.warnings else "info",
            )
            for warning in feedback.warnings:
                self._messages.show(warning, Qgis.MessageLevel.Warning)
            offers |= {tr("Folder"): opener(path.parent), tr("Open extract"): lambda: self._source.open(str(path))}
            self._messages.show(tr("{}: {}.").format(path.name, same), Qgis.MessageLevel.Success, offers)
        elif feedback.isCanceled():
            self._messages.show(tr("Cancelled. No grid was written."))
        else:
            self._messages.show(" ".join(feedback.errors[:1]), Qgis.MessageLevel.Critical, offers)
