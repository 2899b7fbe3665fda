"""The Extract page: the Extract Grid algorithm as a form, with a live preview on the map."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import Qgis, QgsFileUtils
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ....core.base.errors import GridError
from ....core.base.paths import log_path, refuse_overwriting
from ....core.engine.grid_projection import Pair
from ....core.formats import WRITABLE, by_key, choose_format
from ....core.formats.table import Format, default_format
from ....core.grids.grid import Grid
from ....core.jobs.extract import extract
from ....core.jobs.extract_shape import extract_shape
from ....core.jobs.limits import RADIUS, Area, circle_centre, resolve
from ....core.jobs.verify import FLOAT_NOISE_M
from ...common import words
from ...common.words import tr
from ..map.overlay import Overlay, Preview
from ..messages import Messages
from ..output_files import default_output_folder, external_opener, may_replace, output_path
from ..runner import Results
from ..source_panel import SourcePanel
from ..widgets.controls import combo_box, file_field
from ..widgets.labels import Note
from ..widgets.layouts import PAGE_MARGIN, column, scrolling
from ..widgets.run_bar import RunBar
from .area_form import AreaForm

MAX_RINGS_DRAWN = 2000
"""Of a layer's rings and lines, only so many are previewed."""
CIRCLE_POINTS = 181
"""One for every two degrees of azimuth."""
FORMAT_FROM_EXTENSION = 0
"""The index of the first item in the list of formats. The writable formats follow it."""


class ExtractTab(QWidget):
    """Shows what an extract will cover and how large it will be, and writes it."""

    help_page = "extract"

    def __init__(self, canvas: QgsMapCanvas, source: SourcePanel, overlay: Overlay, messages: Messages) -> None:
        super().__init__()
        self._source = source
        self._overlay = overlay
        self._messages = messages
        self._previewed_size = ""
        # Of the latest run. The form may be changed while it is under way.
        self._run_output = Path()
        self._run_size = ""

        self.form = AreaForm(canvas)
        self.format = combo_box("FORMAT", tr("The format of the new grid"), words.format_names())
        self.output = file_field("OUTPUT", tr("The new grid. A log is written beside it."), saving=True)
        self.form.add(tr("Format"), self.format)
        self.form.add(tr("Save as"), self.output)
        self.preview = Note("preview")
        run_tip = tr("Write the new grid, then check it against the source")
        self._run_bar = RunBar(tr("Extract"), tip=run_tip, action=self._extract, name="extract")
        self.runner = self._run_bar.runner
        self.start = self._run_bar.start
        self.bar = self._run_bar.progress
        self.cancel = self._run_bar.cancel
        column(self, scrolling(self.form, self.preview), self._run_bar, margin=PAGE_MARGIN)

        self.form.changed.connect(self.update_preview)
        self.form.failed.connect(self._show_error)
        self.format.currentIndexChanged.connect(self.update_preview)
        self.output.lineEdit().textChanged.connect(self.update_preview)
        self.runner.ended.connect(self._run_ended)

    def parameters(self) -> dict[str, Any]:
        """Returns all the parameters of Extract Grid, and no others."""
        return {
            **self._source.parameters(),
            **self.form.parameters(),
            "FORMAT": self.format.currentIndex(),
            "OUTPUT": output_path(self.output),
        }

    def show_grid(self) -> None:
        """Adapts the form to the grid that the source panel has opened."""
        grid = self._source.grid
        if grid is not None:
            self.output.setFilter(words.save_filter(grid.kind))
            self._offer_formats_for(grid)
        self.form.show_grid(grid)

    def update_preview(self) -> None:
        """Previews the extract from headers alone, so that it keeps up with the mouse on a grid of any size."""
        self._overlay.show_preview(None)
        try:
            is_ready = self._preview_or_prompt()
        except GridError as error:
            self._show_error(str(error))
            is_ready = False
        self.start.setEnabled(is_ready)

    # The format

    def _offer_formats_for(self, grid: Grid) -> None:
        for index, grid_format in enumerate(WRITABLE, start=FORMAT_FROM_EXTENSION + 1):
            is_offered = _can_hold(grid_format, grid)
            self.format.view().setRowHidden(index, not is_offered)
            self.format.model().item(index).setEnabled(is_offered)
            if not is_offered and self.format.currentIndex() == index:
                self.format.setCurrentIndex(FORMAT_FROM_EXTENSION)

    @property
    def _format_key(self) -> str | None:
        return words.FORMAT_KEYS[self.format.currentIndex()]

    def _format_without_file_name(self, grid: Grid) -> Format:
        if self._format_key is None:
            return default_format(grid)
        return by_key(self._format_key)

    # The preview

    def _show_error(self, message: str) -> None:
        self.preview.say(message, "error")

    def _preview_or_prompt(self) -> bool:
        """Previews the extract, or says what is still needed. It returns whether there is an extract to write."""
        if self._source.chain is None:
            self.preview.say("")
            return False
        if self._source.grid is None:
            self.preview.say(tr("Open one of the chain's grids to extract from it."))
            return False
        area = self.form.area()
        if area is None:
            self.preview.say(tr("Draw the area on the map, or type its limits."))
            return False
        self._preview_extract(self._source.grid, area)
        return True

    def _preview_extract(self, grid: Grid, area: Area) -> None:
        limits, warnings = resolve(grid, area)
        asked = Preview(limits, circle=_circle_of(grid, area), asked_rings=_rings_of(area), crs=self.form.area_crs)
        self._overlay.show_preview(asked)  # It stays on the map if the area proves to miss the grid.

        extracted = extract(grid, limits)
        output_format = self._format_without_file_name(grid)
        path = output_path(self.output)
        if path:
            refuse_overwriting(path, grid.paths)
            output_format, format_warnings = choose_format(extracted, path, self._format_key)
            warnings += format_warnings
        shape = area.widened
        if shape is not None:
            extracted, shape_warnings = extract_shape(grid, shape, output_format)
            warnings += shape_warnings
        self._overlay.show_preview(_with_written_area(asked, extracted))

        self._previewed_size = _size_text(extracted, output_format)
        lines = [self._previewed_size]
        typed_path = Path(self.output.lineEdit().text().strip())
        if path and not typed_path.is_absolute():
            lines.append(tr("It goes into {}").format(Path(path).parent))
        lines += warnings
        lines.append(tr("Dashed red is what you asked for; green is what will be written."))
        self._show_lines(lines, has_warnings=bool(warnings))

    def _show_lines(self, lines: list[str], *, has_warnings: bool) -> None:
        level = "info"
        if has_warnings:
            level = "warning"
        self.preview.say("\n".join(lines), level)

    # The run

    def _extract(self) -> None:
        self._source.refresh()
        grid = self._source.grid
        if grid is None or self.runner.busy:
            return
        if not output_path(self.output):
            self._ask_for_output(grid)
        path = output_path(self.output)
        # Reading the grid again, or the new name, may have made the preview fail and disable the button.
        if not path or not self.start.isEnabled():
            return
        if may_replace(self, path):
            self._run_output = Path(path)
            self._run_size = self._previewed_size
            self._run_bar.run("extractgrid", self.parameters())

    def _ask_for_output(self, grid: Grid) -> None:
        suffix = self._format_without_file_name(grid).extensions[0]
        suggestion = default_output_folder() / f"{Path(grid.name).stem}_extract{suffix}"
        path, _ = QFileDialog.getSaveFileName(
            self,
            caption=tr("Save the extract as"),
            directory=str(suggestion),
            filter=words.save_filter(grid.kind),
            options=QFileDialog.Option.DontConfirmOverwrite,
        )
        if path:
            self.output.setFilePath(path)

    def _run_ended(self, results: Results) -> None:
        feedback = self.runner.feedback
        if results:
            self._report_success(results["MAX_DIFFERENCE"])
        elif feedback.isCanceled():
            self._messages.show(tr("Cancelled. No grid was written."))
        else:
            self._messages.show(feedback.first_error, Qgis.MessageLevel.Critical, self._log_offer())

    def _report_success(self, max_difference_m: float) -> None:
        path = self._run_output
        warnings = self.runner.feedback.warnings
        agreement = _agreement_text(max_difference_m)
        headline = tr("{} is written and verified: {}.").format(path.name, agreement)
        self._show_lines([headline, self._run_size, *warnings], has_warnings=bool(warnings))
        for warning in warnings:
            self._messages.show(warning, Qgis.MessageLevel.Warning)
        offers = self._log_offer()
        offers[tr("Folder")] = external_opener(path.parent)
        offers[tr("Open extract")] = partial(self._source.open, str(path))
        self._messages.show(tr("{}: {}.").format(path.name, agreement), Qgis.MessageLevel.Success, offers)

    def _log_offer(self) -> dict[str, Callable[[], object]]:
        """Returns the button for the run's log, if one was written."""
        log = log_path(self._run_output)
        if not log.is_file():
            return {}
        return {tr("Log"): external_opener(log)}


def _can_hold(grid_format: Format, grid: Grid) -> bool:
    if grid.kind not in grid_format.kinds:
        return False
    is_projected = grid.plane is not None
    return not is_projected or grid_format is default_format(grid)


def _circle_of(grid: Grid, area: Area) -> Pair | None:
    """Returns the longitudes and latitudes of the circle, for an area that is given by a radius."""
    if area.mode != RADIUS:
        return None
    (centre_lon, centre_lat), _ = circle_centre(grid, area)
    azimuths = np.linspace(0, 360, CIRCLE_POINTS)
    lon_offsets, lat = grid.ellipsoid.travel(centre_lat, azimuths, area.radius)
    return centre_lon + lon_offsets, lat


def _rings_of(area: Area) -> tuple[Pair, ...]:
    """Returns the longitudes and latitudes of each ring and line, for an area that is given by a shape."""
    shape = area.widened
    if shape is None:
        return ()
    return tuple((line[:, 0], line[:, 1]) for line in shape.lines[:MAX_RINGS_DRAWN] if len(line) > 1)


def _with_written_area(preview: Preview, extracted: Grid) -> Preview:
    top_level = tuple(extracted.subgrids[index] for index in extracted.children[None])
    if extracted.plane is not None:
        return preview._replace(written_subgrids=top_level)
    return preview._replace(written=tuple(subgrid.bounds for subgrid in top_level))


def _size_text(grid: Grid, grid_format: Format) -> str:
    """Returns text such as "1 sub-grid, 12 nodes, 560 bytes"."""
    byte_count = grid_format.bytes_for(grid)
    if grid_format.exact_size:
        file_size = tr("{:,} bytes").format(byte_count)
    else:
        file_size = tr("about {}").format(QgsFileUtils.representFileSize(byte_count))
    return tr("{}, {:,} nodes, {}").format(words.subgrid_count(len(grid.subgrids)), grid.node_count, file_size)


def _agreement_text(max_difference_m: float) -> str:
    if max_difference_m < FLOAT_NOISE_M:
        return tr("same results as the source")
    return tr("within {:.2g} mm of the source").format(1000 * max_difference_m)
