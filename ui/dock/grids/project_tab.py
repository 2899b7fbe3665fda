"""Making the project use the grid or chain."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QApplication, QListWidget, QWidget

from ....core.base.errors import GridError
from ....core.chain.chain import Chain
from ...common.words import listed, tr
from ...project import project_grids
from ..source_panel import SourcePanel
from ..widgets.controls import Form, Note, Text, button, column, crs_field, named, row, scrolling


class ProjectTab(QWidget):
    help_page = "project"

    def __init__(self, canvas: Any, source: SourcePanel) -> None:
        super().__init__()
        self._canvas, self._source = canvas, source
        intro = Text(
            "",
            tr("QGIS will use this grid, and nothing else, between all of the project's CRSs on these two datums."),
        )
        self.start = crs_field("project_from", tr('The CRS of the data that is on the grid\'s "from" datum'))
        self.end = crs_field("project_to", tr("The CRS on the grid's \"to\" datum, usually the project's"))
        self.use = button(
            "use_in_project", tr("Use in project"), tr("Saved with the project"), lambda: self._attempt(self._use)
        )
        self.copy = button(
            "copy_pipeline",
            tr("Copy pipeline"),
            tr("Copy the PROJ pipeline, which takes x or longitude first"),
            lambda: self._attempt(self._copy),
        )
        self._form = Form()
        self._form.add(tr("From"), self.start)
        self._form.add(tr("To"), self.end)
        self._form.add("", row(self.use, self.copy))
        self.note = Note("project_note")
        self.list = named(QListWidget(), "project_grids", tr("The grids that this project uses"))
        self.list.setWordWrap(True)
        self.list.setFixedHeight(90)
        self.remove = button(
            "remove_from_project", tr("Remove"), tr("Let QGIS choose again between these two CRSs"), self._remove
        )
        self.list.currentRowChanged.connect(lambda place: self.remove.setEnabled(place >= 0))
        column(
            self,
            scrolling(intro, self._form, self.note, Text("", tr("In this project:")), self.list, self.remove),
            margin=6,
        )
        self.list_uses()

    def show_grid(self) -> None:
        chain = self._source.chain
        ends = chain.datums() if chain and chain.moves_positions else None
        self._form.setEnabled(ends is not None)
        self.note.say(tr("Only a shift grid, or a chain with one, can be used this way.") if chain and not ends else "")
        for field, code in zip((self.start, self.end), (ends.source.code, ends.target.code) if ends else ("", "")):
            field.setCrs(_in_use(code))

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.list_uses()

    def follow_crs(self) -> None:
        """What the note says of the layers held for the map's last CRS."""
        if self.note.level == "info":
            self.note.say("")

    def forget(self) -> None:
        self.note.say("")
        self.list_uses()

    def list_uses(self) -> None:
        self.list.clear()
        for use in project_grids.covers(QgsProject.instance()):
            state = "" if Path(use.grid).is_file() else tr(" (missing)")
            names = (crs.authid() or crs.userFriendlyIdentifier() for crs in (use.source, use.target))
            more = tr(" and {} more pair(s)").format(len(use.also)) if use.also else ""
            layers = [layer.name() for layer in project_grids.affected(QgsProject.instance(), use)]
            idle = not any(QgsProject.instance().crs() in pair for pair in use.pairs)
            lines = (
                " ↔ ".join(names) + more,
                Path(use.grid).name + state,
                tr("Layers: {}").format(listed(layers)) * bool(layers),
                tr("The map is on neither datum") * idle,
            )
            self.list.addItem("\n".join(filter(None, lines)))
        self.list.setCurrentRow(self.list.count() - 1)
        self.remove.setEnabled(self.list.count() > 0)

    def _attempt(self, action: Callable[[Chain], tuple[str, list[str]]]) -> None:
        self._source.refresh()
        if self._source.chain is None:
            return
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            done, notices = action(self._source.chain)
            self.note.say("\n".join([done, *notices]), "warning" if notices else "info")
        except GridError as error:
            self.note.say(str(error), "error")
        finally:
            QApplication.restoreOverrideCursor()

    def _use(self, chain: Chain) -> tuple[str, list[str]]:
        notices = project_grids.use_grid(QgsProject.instance(), chain, self.start.crs(), self.end.crs())
        self._changed()
        project = QgsProject.instance()
        use = project_grids.covers(project)[-1]
        names = [layer.name() for layer in project_grids.affected(project, use)]
        done = tr("The project now uses this grid. Data outside it fails to transform.")
        if not any(project.crs() in pair for pair in use.pairs):
            notices.append(
                tr("The map is on neither datum, so it is drawn as before. Reprojecting between them uses the grid.")
            )
        elif not names:
            done += " " + tr("No layer is drawn through it yet.")
        return done + " " * bool(names) + tr("It moves: {}.").format(listed(names)) * bool(names), notices

    def _copy(self, chain: Chain) -> tuple[str, list[str]]:
        text, notices = project_grids.operation(chain, self.start.crs(), self.end.crs())
        QApplication.clipboard().setText(text)
        return tr("Copied. The pipeline takes x or longitude first."), notices

    def _remove(self) -> None:
        for use in project_grids.uses(QgsProject.instance())[self.list.currentRow() :][:1]:
            project_grids.stop_using(QgsProject.instance(), use)
        self.note.say("")
        self._changed()

    def _changed(self) -> None:
        self.list_uses()
        self._canvas.refreshAllLayers()


def _in_use(code: str) -> QgsCoordinateReferenceSystem:
    """An operation holds for two exact CRSs, so one of the project's own on that datum is the better suggestion."""
    project = QgsProject.instance()
    present = (project.crs(), *(layer.crs() for layer in project.layerTreeRoot().layerOrder()))
    on_datum = (
        crs for crs in present if code and crs.authid().startswith("EPSG:") and crs.geographicCrsAuthId() == code
    )
    return next(on_datum, QgsCoordinateReferenceSystem(code))
