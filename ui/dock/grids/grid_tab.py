"""The View page: what a grid covers and holds, with buttons for the algorithms that use it."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QMenu, QWidget

from ....core.base.errors import GridError
from ....core.chain.chain import Chain
from ....core.grids.grid import Grid
from ....core.grids.moving_grid import MovingGrid
from ....core.reports.quantities import QUANTITIES, quantities_of
from ...common import words
from ...common.words import tr
from ...rasters.arrows import arrow_layer
from .. import dialogs
from ..legend import add_to_legend
from ..map.backdrop import PREVIEW_LAYER_PROPERTY
from ..map.overlay import NO_SELECTION, Overlay
from ..messages import Messages
from ..runner import Results, Runner
from ..source_panel import SourcePanel
from ..widgets.controls import button
from ..widgets.labels import FactTable
from ..widgets.layouts import PAGE_MARGIN, column, row, scrolling
from ..widgets.report_window import ReportWindow
from .subgrid_tree import NAME_COLUMN, SubgridTree, subgrid_facts
from .suggestions import suggested_parameters


class GridTab(QWidget):
    """Lists the sub-grids or steps of what is open, and offers preview layers, a report and the algorithms."""

    help_page = "inspect"

    def __init__(self, canvas: QgsMapCanvas, source: SourcePanel, overlay: Overlay, messages: Messages) -> None:
        super().__init__()
        self._canvas = canvas
        self._source = source
        self._overlay = overlay
        self._messages = messages
        self.runner = Runner(self)
        """Makes preview rasters."""
        self.runner.ended.connect(self._preview_raster_made)
        self.inspector = Runner(self)
        """Makes the report."""
        self.inspector.ended.connect(self._inspected)
        self.viewer = ReportWindow(self)

        self.tree = SubgridTree()
        self.tree.currentItemChanged.connect(self._show_selected)
        self.tree.itemDoubleClicked.connect(self._zoom_to_selected)
        self.facts = FactTable("subgrid_facts")
        button_rows = [self._make_zoom_row(), self._make_menu_row(), self._make_algorithm_row()]
        column(self, scrolling(self.tree, self.facts, *button_rows, growing=self.tree), margin=PAGE_MARGIN)

    def show_grid(self) -> None:
        """Shows the grid or chain that the source panel has opened."""
        chain = self._source.chain
        grid = self._source.grid
        self.tree.clear()
        self.pictures.menu().clear()
        self.tools.menu().clear()
        if chain is None:
            return
        for grid_button in (self.pictures, self.inspect, self.convert):
            grid_button.setEnabled(grid is not None)
        if grid is None:
            self.tree.list_steps(chain, self._source.coverage)
        else:
            self.tree.list_subgrids(grid)
            self._fill_preview_menu(grid)
        self._fill_apply_menu(chain)

    def zoom_to_grid(self) -> None:
        """Zooms the map to all that the grid or chain covers."""
        if self._source.chain is not None and self._source.coverage is not None:
            self._overlay.zoom_to(self._source.chain.bounds)

    def open_algorithm(self, name: str) -> None:
        """Opens an algorithm's form, filled in with the grid and a layer that suits it."""
        dialogs.open_algorithm(name, {**self._source.parameters(), **self.suggestions(name)})

    def suggestions(self, name: str) -> dict[str, object]:
        """Returns the layer, the direction and the target CRS to suggest for an algorithm."""
        if self._source.chain is None:
            return {}
        return suggested_parameters(name, self._source.chain, self._canvas.currentLayer())

    # Buttons and menus

    def _make_zoom_row(self) -> QWidget:
        zoom_to_grid = button(
            "zoom_grid",
            tr("Zoom to grid"),
            tip=tr("Show the whole grid"),
            action=self.zoom_to_grid,
            icon="/mActionZoomFullExtent.svg",
        )
        zoom_to_subgrid = button(
            "zoom_subgrid",
            tr("Zoom to sub-grid"),
            tip=tr("Show the selected sub-grid"),
            action=self._zoom_to_selected,
            icon="/mActionZoomToSelected.svg",
        )
        return row(zoom_to_grid, zoom_to_subgrid)

    def _make_menu_row(self) -> QWidget:
        self.pictures = button("pictures", tr("Show"), tr("Add a preview layer of the grid's values to the map"))
        self.pictures.setMenu(QMenu(self.pictures))
        self.tools = button("tools", tr("Apply to"), tr("Transform data with this grid"))
        self.tools.setMenu(QMenu(self.tools))
        return row(self.pictures, self.tools)

    def _make_algorithm_row(self) -> QWidget:
        self.inspect = button("inspect", tr("Inspect"), tip=tr("Show a report on the grid"), action=self._inspect)
        self.convert = button(
            "convert",
            tr("Convert…"),
            tip=tr("Write the grid in another format"),
            action=partial(self.open_algorithm, "convertgrid"),
        )
        return row(self.inspect, self.convert)

    def _fill_preview_menu(self, grid: Grid) -> None:
        menu = self.pictures.menu()
        labels = words.quantity_names()
        for quantity in quantities_of(grid):
            index = QUANTITIES.index(quantity)
            menu.addAction(labels[index], partial(self._make_preview_raster, index))
        if not grid.moves_positions:
            return
        if grid.epoch_use:
            menu.addAction(tr("Velocity arrows"), self._add_arrows)
        else:
            menu.addAction(tr("Shift arrows"), self._add_arrows)

    def _fill_apply_menu(self, chain: Chain) -> None:
        labels = {}
        if chain.moves_positions:
            labels["transformlayer"] = tr("A layer…")
            labels["transformraster"] = tr("A raster…")
        if chain.converts_heights:
            labels["convertheights"] = tr("Heights of a layer…")
            labels["convertrasterheights"] = tr("Heights of a raster…")
        labels["transformpointfile"] = tr("A point file…")
        labels["transformpointcloud"] = tr("A point cloud…")
        for algorithm, label in labels.items():
            self.tools.menu().addAction(label, partial(self.open_algorithm, algorithm))

    # The selection in the tree

    def _show_selected(self) -> None:
        coverage = self._source.coverage
        index = self.tree.selected_index
        item = self.tree.currentItem()
        self._overlay.select(index)
        if coverage is not None and 0 <= index < len(coverage.subgrids):
            self.facts.show_facts(subgrid_facts(coverage.subgrids[index]))
        elif item is not None:  # It is a step.
            self.facts.show_facts({tr("Applies"): item.toolTip(NAME_COLUMN)})
        else:
            self.facts.show_facts({})

    def _zoom_to_selected(self) -> None:
        index = self.tree.selected_index
        if self._source.coverage is not None and index != NO_SELECTION:
            self._overlay.zoom_to(self._source.coverage.subgrids[index].bounds)

    # The report and the preview layers

    def _inspect(self) -> None:
        if self.inspector.busy:
            return
        self.inspect.setEnabled(False)
        report_path = QgsProcessingUtils.generateTempFilename("inspection.html")
        self.inspector.start("inspectgrid", {**self._source.parameters(), "REPORT": report_path})

    def _inspected(self, results: Results) -> None:
        self.inspect.setEnabled(self._source.grid is not None)
        if results:
            self.viewer.show_report(results["REPORT"], Path(self._source.path).stem)
        self._show_any_error(self.inspector)

    def _make_preview_raster(self, quantity_index: int) -> None:
        if self.runner.busy:
            return
        self.pictures.setEnabled(False)
        output = QgsProcessingOutputLayerDefinition(QgsProcessing.TEMPORARY_OUTPUT, QgsProject.instance())
        self.runner.start("gridtoraster", {**self._source.parameters(), "QUANTITY": quantity_index, "OUTPUT": output})

    def _preview_raster_made(self, results: Results) -> None:
        self.pictures.setEnabled(self._source.grid is not None)
        if results:
            details = self.runner.context.layerToLoadOnCompletionDetails(results["OUTPUT"])
            layer = QgsRasterLayer(results["OUTPUT"], details.name)
            details.postProcessor().postProcessLayer(layer, self.runner.context, self.runner.feedback)
            _add_preview_layer(layer)
        self._show_any_error(self.runner)

    def _add_arrows(self) -> None:
        self._source.refresh()
        if self._source.grid is None:
            return
        try:
            _add_preview_layer(arrow_layer(self._source.grid.require(MovingGrid)))
        except GridError as error:
            self._messages.show(str(error), Qgis.MessageLevel.Warning)

    def _show_any_error(self, runner: Runner) -> None:
        if runner.feedback.errors:
            self._messages.show(runner.feedback.first_error, Qgis.MessageLevel.Warning)


def _add_preview_layer(layer: QgsMapLayer) -> None:
    layer.setCustomProperty(PREVIEW_LAYER_PROPERTY, True)
    add_to_legend(layer)
