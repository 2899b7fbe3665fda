"""The page "Use in project", which makes QGIS itself use the open grid or chain."""

from __future__ import annotations

from pathlib import Path
from typing import Callable, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QShowEvent
from qgis.PyQt.QtWidgets import QApplication, QListWidget, QWidget

from ....core.base.errors import GridError
from ....core.base.notices import Notice
from ....core.chain.chain import Chain
from ...common.words import listed, tr
from ...project import project_grids
from ...project.operations import plan_operation
from ...project.stored import CrsPair, ProjectTransformation, read_transformations
from ..source_panel import SourcePanel
from ..widgets.controls import button, crs_field, named
from ..widgets.labels import Note, PlainLabel
from ..widgets.layouts import PAGE_MARGIN, Form, column, row, scrolling

LIST_HEIGHT = 90
"""In pixels."""


class _Feedback(NamedTuple):
    """What the page says once a button has done its work."""

    message: str
    warnings: list[Notice]


class ProjectTab(QWidget):
    """Takes a CRS on each of the grid's datums, and lists the grids that the project uses."""

    help_page = "project"

    def __init__(self, canvas: QgsMapCanvas, source: SourcePanel) -> None:
        super().__init__()
        self._canvas = canvas
        self._source = source
        introduction = PlainLabel(
            "", tr("QGIS will use this grid, and nothing else, between all of the project's CRSs on these two datums.")
        )

        self.start = crs_field("project_from", tr("The CRS of the data that is on the grid's source datum"))
        self.end = crs_field("project_to", tr("The CRS on the grid's target datum, usually the project's"))
        self.use = button(
            "use_in_project", tr("Use in project"), tr("Saved with the project"), lambda: self._attempt(self._use)
        )
        self.copy = button(
            "copy_pipeline",
            tr("Copy pipeline"),
            tr("Copy the PROJ pipeline, which takes x or longitude first"),
            action=lambda: self._attempt(self._copy_pipeline),
        )
        self._form = Form()
        self._form.add(tr("From"), self.start)
        self._form.add(tr("To"), self.end)
        self._form.add("", row(self.use, self.copy))
        self.note = Note("project_note")

        list_heading = PlainLabel("", tr("In this project:"))
        self.list = named(QListWidget(), "project_grids", tr("The grids that this project uses"))
        self.list.setWordWrap(True)
        self.list.setFixedHeight(LIST_HEIGHT)
        self.remove = button(
            "remove_from_project", tr("Remove"), tr("Let QGIS choose again between these two CRSs"), self._remove
        )
        self.list.currentRowChanged.connect(lambda index: self.remove.setEnabled(index >= 0))

        page = scrolling(introduction, self._form, self.note, list_heading, self.list, self.remove)
        column(self, page, margin=PAGE_MARGIN)
        self.list_transformations()

    def show_grid(self) -> None:
        """Suggests a CRS on each datum of the grid that has been opened."""
        chain = self._source.chain
        self.note.say("")
        if chain is not None and chain.moves_positions:
            datums = chain.datums()
            self._form.setEnabled(True)
            self.start.set_value(project_grids.suggested_crs(QgsProject.instance(), datums.source))
            self.end.set_value(project_grids.suggested_crs(QgsProject.instance(), datums.target))
            return
        self._form.setEnabled(False)
        self.start.set_value(None)
        self.end.set_value(None)
        if chain is not None:
            self.note.say(tr("Only a shift grid, or a chain with one, can be used this way."))

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.list_transformations()

    def follow_crs(self) -> None:
        """Clears a note on which layers are moved, since that held for the map's previous CRS."""
        if self.note.level == "info":
            self.note.say("")

    def forget(self) -> None:
        """Drops all that was said about a project that has been closed."""
        self.note.say("")
        self.list_transformations()

    def list_transformations(self) -> None:
        """Lists the grids that the project uses now, and selects the latest."""
        project = QgsProject.instance()
        self.list.clear()
        for transformation in read_transformations(project):
            self.list.addItem(_description(project, transformation))
        self.list.setCurrentRow(self.list.count() - 1)
        self.remove.setEnabled(self.list.count() > 0)

    def _attempt(self, action: Callable[[Chain], _Feedback]) -> None:
        """Runs a button's action on the open grid, and shows its feedback or its error."""
        self._source.refresh()
        if self._source.chain is None:
            return
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            message, warnings = action(self._source.chain)
        except GridError as error:
            self.note.say(str(error), "error")
            return
        finally:
            QApplication.restoreOverrideCursor()
        if warnings:
            self.note.say("\n".join([message, *warnings]), "warning")
        else:
            self.note.say(message)

    def _chosen_pair(self) -> CrsPair:
        project = QgsProject.instance()
        source = project_grids.as_in_project(project, self.start.value)
        target = project_grids.as_in_project(project, self.end.value)
        return CrsPair(source, target)

    def _use(self, chain: Chain) -> _Feedback:
        project = QgsProject.instance()
        warnings = project_grids.use_grid(project, chain, *self._chosen_pair())
        self._show_change()

        transformation = read_transformations(project)[-1]
        layer_names = _layer_names(project, transformation)
        sentences = [tr("The project now uses this grid. Data outside it fails to transform.")]
        if not transformation.involves(project.crs()):
            text = tr("The map is on neither datum, so it is drawn as before. Reprojecting between them uses the grid.")
            warnings.append(Notice("map-on-neither-datum", text))
        elif layer_names:
            sentences.append(tr("It moves: {}.").format(listed(layer_names)))
        else:
            sentences.append(tr("No layer is drawn through it yet."))
        return _Feedback(" ".join(sentences), warnings)

    def _copy_pipeline(self, chain: Chain) -> _Feedback:
        operation = plan_operation(chain, self._chosen_pair())
        QApplication.clipboard().setText(operation.pipeline)
        return _Feedback(tr("Copied. The pipeline takes x or longitude first."), operation.warnings)

    def _remove(self) -> None:
        project = QgsProject.instance()
        transformations = read_transformations(project)
        index = self.list.currentRow()
        if 0 <= index < len(transformations):
            project_grids.stop_using(project, transformations[index])
        self.note.say("")
        self._show_change()

    def _show_change(self) -> None:
        self.list_transformations()
        self._canvas.refreshAllLayers()


def _description(project: QgsProject, transformation: ProjectTransformation) -> str:
    """Returns the lines of an item in the list: the CRSs, the file, and what it does to the map."""
    crs_names = " ↔ ".join(_short_name(crs) for crs in transformation.chosen_pair)
    if transformation.further_pairs:
        crs_names += tr(" and {} more pair(s)").format(len(transformation.further_pairs))
    path = Path(transformation.path)
    file_name = path.name
    if not path.is_file():
        file_name += tr(" (missing)")

    lines = [crs_names, file_name]
    layer_names = _layer_names(project, transformation)
    if layer_names:
        lines.append(tr("Layers: {}").format(listed(layer_names)))
    if not transformation.involves(project.crs()):
        lines.append(tr("The map is on neither datum"))
    return "\n".join(lines)


def _short_name(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.authid() or crs.userFriendlyIdentifier()


def _layer_names(project: QgsProject, transformation: ProjectTransformation) -> list[str]:
    return [layer.name() for layer in project_grids.layers_drawn_through(project, transformation)]
