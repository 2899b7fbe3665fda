"""What the grid covers and holds, and the way to the algorithms that use it."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    Qgis,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHeaderView, QMenu, QTreeWidget, QTreeWidgetItem, QWidget

from ....core.base.angles import LATITUDE, LONGITUDE, format_dms
from ....core.base.errors import GridError
from ....core.chain.chain import Chain
from ....core.grids.grid import Grid
from ....core.grids.moving import MovingGrid
from ....core.jobs.coverage import patches
from ....core.reports.quantities import QUANTITIES, quantities_of
from ...common import words
from ...common.words import tr
from ...finding.targets import suggest_target
from ...geodesy.registry import surface_of
from ...geodesy.stated import stated_by_crs
from ...rasters.picture import arrow_layer
from .. import dialogs
from ..map.backdrop import PICTURE
from ..map.overlay import Overlay
from ..messages import Messages
from ..runner import Runner, add_on_top
from ..source_panel import SourcePanel
from ..transform.subject import subject_of
from ..widgets.controls import Facts, button, column, named, row, scrolling
from ..widgets.report_window import ReportWindow


class GridTab(QWidget):
    help_page = "inspect"

    def __init__(self, source: SourcePanel, overlay: Overlay, messages: Messages) -> None:
        super().__init__()
        self._source, self._overlay, self._messages = source, overlay, messages
        self.runner = Runner(self)
        self.runner.ended.connect(self._picture_made)
        self.inspector, self.viewer = Runner(self), ReportWindow(self)
        self.inspector.ended.connect(self._inspected)
        self.current_layer: Callable[[], Any] = lambda: None
        self.tree = named(
            QTreeWidget(), "subgrids", tr("The sub-grids, children under their parents. Double-click to zoom.")
        )
        self.tree.setHeaderLabels([tr("Sub-grid"), tr("Spacing"), tr("Nodes")])
        self.tree.setMinimumHeight(70)
        self.tree.setUniformRowHeights(True)
        self.tree.setIndentation(14)
        self.tree.header().setStretchLastSection(False)
        self.tree.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.tree.currentItemChanged.connect(self._show_selected)
        self.tree.itemDoubleClicked.connect(self._zoom_to_selected)
        self.tree.setExpandsOnDoubleClick(False)
        self.facts = Facts("subgrid_facts")
        whole = button(
            "zoom_grid", tr("Zoom to grid"), tr("Show the whole grid"), self.zoom_to_grid, "/mActionZoomFullExtent.svg"
        )
        part = button(
            "zoom_subgrid",
            tr("Zoom to sub-grid"),
            tr("Show the selected sub-grid"),
            self._zoom_to_selected,
            "/mActionZoomToSelected.svg",
        )
        self.pictures = button("pictures", tr("Show"), tr("Add a picture of what the grid holds to the map"))
        self.tools = button("tools", tr("Apply to"), tr("Transform data with this grid"))
        for opener in (self.pictures, self.tools):
            opener.setMenu(QMenu(opener))
        self.inspect = button("inspect", tr("Inspect"), tr("Show a report on the grid"), self._inspect)
        self.convert = button(
            "convert",
            tr("Convert…"),
            tr("Write the grid in another format"),
            partial(self.open_algorithm, "convertgrid"),
        )
        parts = (
            self.tree,
            self.facts,
            row(whole, part),
            row(self.pictures, self.tools),
            row(self.inspect, self.convert),
        )
        column(self, scrolling(*parts, growing=self.tree), margin=6)

    @property
    def selected(self) -> int:
        item = self.tree.currentItem()
        return -1 if item is None else item.data(0, Qt.ItemDataRole.UserRole)

    def show_grid(self) -> None:
        chain, grid = self._source.chain, self._source.grid
        for emptied in (self.tree, self.pictures.menu(), self.tools.menu()):
            emptied.clear()
        if chain is None:
            return
        for opener in (self.pictures, self.inspect, self.convert):
            opener.setEnabled(grid is not None)
        self.tree.headerItem().setText(0, tr("Sub-grid") if grid else tr("Step"))
        if grid:
            self._list_grid(grid)
        else:
            self._list_steps(chain)
        self.tree.expandAll()
        self.tree.setCurrentItem(self.tree.topLevelItem(0))
        tools = {"transformlayer": tr("A layer…"), "transformraster": tr("A raster…")} if chain.moves_positions else {}
        if chain.converts_heights:
            tools |= {"convertheights": tr("Heights of a layer…"), "convertrasterheights": tr("Heights of a raster…")}
        cloud = {"transformpointcloud": tr("A point cloud…")}
        for name, label in {**tools, "transformpointfile": tr("A point file…"), **cloud}.items():
            self.tools.menu().addAction(label, partial(self.open_algorithm, name))

    def _list_grid(self, grid: Grid) -> None:
        items: dict[int | None, Any] = {None: self.tree}
        for index in grid.walk():
            items[index] = _item(items[grid.subgrids[index].parent], grid, index)
        for quantity in quantities_of(grid):
            place = QUANTITIES.index(quantity)
            self.pictures.menu().addAction(words.quantity_names()[place], partial(self._make_picture, place))
        if grid.moves_positions:
            self.pictures.menu().addAction(
                tr("Velocity arrows") if grid.epoch_use else tr("Shift arrows"), self._add_arrows
            )

    def _list_steps(self, chain: Chain) -> None:
        covered, first = self._source.covered, 0
        for number, step in enumerate(chain.steps, 1):
            stage = step.operation
            turn = (
                (tr("forward"), tr("in reverse"))
                if stage.moves_positions or not stage.grids
                else (tr("subtracted"), tr("added"))
            )
            item = QTreeWidgetItem(self.tree, [f"{number}. {step.datum_path or stage.name}"])
            item.setFirstColumnSpanned(True)
            item.setData(0, Qt.ItemDataRole.UserRole, -1)
            item.setToolTip(0, f"{stage.name}, {turn[step.reverse]}")
            roots = len(patches(stage))
            for index in range(first, first + roots) if covered else ():
                _item(item, covered, index)
            first += roots

    def _show_selected(self) -> None:
        grid, index, item = self._source.covered, self.selected, self.tree.currentItem()
        self._overlay.select(index)
        if grid is None or not 0 <= index < len(grid.subgrids):
            self.facts.show_facts({tr("Applies"): item.toolTip(0)} if item else {})
            return
        subgrid, at = grid.subgrids[index], grid.subgrids[index].lattice
        west, south, east, north = subgrid.bounds.as_typed()
        if subgrid.plane:
            spacing = {tr("Spacing"): tr("{:g} m in {}").format(subgrid.spacing[1], subgrid.plane.name)}
        else:
            steps = (format_dms(step, places=3) for step in (at.lat_step, at.lon_step))
            spacing = {} if subgrid.rings else {tr("Spacing"): tr("{} lat,  {} lon").format(*steps)}
        self.facts.show_facts(
            {
                tr("North, south"): ",  ".join(format_dms(lat, LATITUDE, 3) for lat in (north, south)),
                tr("West, east"): ",  ".join(format_dms(lon, LONGITUDE, 3) for lon in (west, east)),
                **spacing,
            }
        )

    def zoom_to_grid(self) -> None:
        if self._source.chain and self._source.covered:
            self._overlay.zoom_to(self._source.chain.bounds)

    def _zoom_to_selected(self) -> None:
        if self._source.covered and self.selected >= 0:
            self._overlay.zoom_to(self._source.covered.subgrids[self.selected].bounds)

    def open_algorithm(self, name: str) -> None:
        dialogs.open_algorithm(name, {**self._source.parameters(), **self.suggestions(name)})

    def suggestions(self, name: str) -> dict[str, Any]:
        """The layer to apply the grid to, and the direction and target that follow from its CRS."""
        chain, kind = self._source.chain, QgsRasterLayer if "raster" in name else QgsVectorLayer
        if chain is None or name in ("convertgrid", "inspectgrid", "transformpointfile", "transformpointcloud"):
            return {}
        layers = (self.current_layer(), *QgsProject.instance().layerTreeRoot().layerOrder())
        layer = next((own for own in layers if isinstance(own, kind) and own.isSpatial() and own.crs().isValid()), None)
        if layer is None:
            return {}
        if "heights" in name:
            above = surface_of(stated_by_crs(layer.crs()).vertical).code
            return {"INPUT": layer, "DIRECTION": int(bool(above) and above == chain.datums().target_vertical.code)}
        centre = None
        with suppress(GridError):
            centre = subject_of(layer).places.centre
        reverse, crs = suggest_target(chain, layer.crs(), None, centre)
        return {"INPUT": layer, **({"DIRECTION": int(reverse), "TARGET_CRS": crs} if crs.isValid() else {})}

    def _inspect(self) -> None:
        if not self.inspector.busy:
            self.inspect.setEnabled(False)
            report = QgsProcessingUtils.generateTempFilename("inspection.html")
            self.inspector.start("inspectgrid", {**self._source.parameters(), "REPORT": report})

    def _inspected(self, results: dict[str, Any]) -> None:
        self.inspect.setEnabled(self._source.grid is not None)
        if results:
            self.viewer.show_report(results["REPORT"], Path(self._source.path).stem)
        for error in self.inspector.feedback.errors[:1]:
            self._messages.show(error, Qgis.MessageLevel.Warning)

    def _make_picture(self, quantity: int) -> None:
        if not self.runner.busy:
            output = QgsProcessingOutputLayerDefinition(QgsProcessing.TEMPORARY_OUTPUT, QgsProject.instance())
            self.pictures.setEnabled(False)
            self.runner.start("gridtoraster", {**self._source.parameters(), "QUANTITY": quantity, "OUTPUT": output})

    def _picture_made(self, results: dict[str, Any]) -> None:
        self.pictures.setEnabled(self._source.grid is not None)
        if results:
            details = self.runner.context.layerToLoadOnCompletionDetails(results["OUTPUT"])
            layer = QgsRasterLayer(results["OUTPUT"], details.name)
            details.postProcessor().postProcessLayer(layer, self.runner.context, self.runner.feedback)
            _add_picture(layer)
        for error in self.runner.feedback.errors[:1]:
            self._messages.show(error, Qgis.MessageLevel.Warning)

    def _add_arrows(self) -> None:
        self._source.refresh()
        try:
            if self._source.grid is not None:
                _add_picture(arrow_layer(self._source.grid.require(MovingGrid)))
        except GridError as error:
            self._messages.show(str(error), Qgis.MessageLevel.Warning)


def _item(parent: Any, grid: Any, index: int) -> QTreeWidgetItem:
    subgrid = grid.subgrids[index]
    along, across, unit = subgrid.spacing
    sizes = [" × ".join(dict.fromkeys(f"{step:.5g}{unit}" for step in (along, across))), f"{subgrid.lattice.size:,}"]
    item = QTreeWidgetItem(parent, [grid.labels[index], *sizes * bool(subgrid.plane or not subgrid.rings)])
    item.setData(0, Qt.ItemDataRole.UserRole, index)
    for place in (1, 2):
        item.setTextAlignment(place, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    return item


def _add_picture(layer: Any) -> None:
    layer.setCustomProperty(PICTURE, True)
    add_on_top(layer)
