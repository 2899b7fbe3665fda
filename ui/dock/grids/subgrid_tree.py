"""The tree of a grid's sub-grids or of a chain's steps, and the facts that are shown for one sub-grid."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from ....core.base.angles import LATITUDE, LONGITUDE, format_dms
from ....core.chain.chain import Chain, Step
from ....core.grids.grid import Grid, SubGrid
from ....core.jobs.coverage import footprints
from ...common.words import tr
from ..map.overlay import NO_SELECTION
from ..widgets.controls import named

NAME_COLUMN = 0
SPACING_COLUMN = 1
NODES_COLUMN = 2
SUBGRID_INDEX_ROLE = Qt.ItemDataRole.UserRole

# In pixels.
MIN_HEIGHT = 70
INDENTATION = 14

SECOND_DECIMALS = 3


class SubgridTree(QTreeWidget):
    """Lists sub-grids under their parents. For a chain it lists the steps, each with the areas that it covers."""

    def __init__(self) -> None:
        super().__init__()
        named(self, "subgrids", tr("The sub-grids, children under their parents. Double-click to zoom."))
        self.setHeaderLabels([tr("Sub-grid"), tr("Spacing"), tr("Nodes")])
        self.setMinimumHeight(MIN_HEIGHT)
        self.setUniformRowHeights(True)
        self.setIndentation(INDENTATION)
        self.setExpandsOnDoubleClick(False)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionResizeMode(NAME_COLUMN, QHeaderView.ResizeMode.Stretch)

    @property
    def selected_index(self) -> int:
        """The index of the selected sub-grid. It is `NO_SELECTION` if a step or nothing is selected."""
        item = self.currentItem()
        if item is None:
            return NO_SELECTION
        return item.data(NAME_COLUMN, SUBGRID_INDEX_ROLE)

    def list_subgrids(self, grid: Grid) -> None:
        """Fills the empty tree with the sub-grids of a grid."""
        self.headerItem().setText(NAME_COLUMN, tr("Sub-grid"))
        item_by_index: dict[int | None, QTreeWidgetItem] = {None: self.invisibleRootItem()}
        for index in grid.walk():
            parent_item = item_by_index[grid.subgrids[index].parent]
            item_by_index[index] = _add_subgrid_item(parent_item, grid, index)
        self._expand_and_select_first()

    def list_steps(self, chain: Chain, coverage: Grid | None) -> None:
        """Fills the empty tree with the steps of a chain. `coverage` has their areas as sub-grids, in that order."""
        self.headerItem().setText(NAME_COLUMN, tr("Step"))
        first_index = 0
        for number, step in enumerate(chain.steps, start=1):
            step_item = self._add_step_item(number, step)
            area_count = len(footprints(step.operation))
            if coverage is not None:
                for index in range(first_index, first_index + area_count):
                    _add_subgrid_item(step_item, coverage, index)
            first_index += area_count
        self._expand_and_select_first()

    def _add_step_item(self, number: int, step: Step) -> QTreeWidgetItem:
        title = step.datum_path
        if not title:
            title = step.operation.name
        item = QTreeWidgetItem(self, [f"{number}. {title}"])
        item.setFirstColumnSpanned(True)
        item.setData(NAME_COLUMN, SUBGRID_INDEX_ROLE, NO_SELECTION)
        item.setToolTip(NAME_COLUMN, f"{step.operation.name}, {_direction_text(step)}")
        return item

    def _expand_and_select_first(self) -> None:
        self.expandAll()
        self.setCurrentItem(self.topLevelItem(0))


def subgrid_facts(subgrid: SubGrid) -> dict[str, str]:
    """Returns the limits and the spacing of a sub-grid, by their labels."""
    west, south, east, north = subgrid.bounds.as_typed()
    facts = {
        tr("North, south"): ",  ".join(format_dms(lat, LATITUDE, SECOND_DECIMALS) for lat in (north, south)),
        tr("West, east"): ",  ".join(format_dms(lon, LONGITUDE, SECOND_DECIMALS) for lon in (west, east)),
    }
    if subgrid.plane is not None:
        _, east_spacing, _ = subgrid.spacing
        facts[tr("Spacing")] = tr("{:g} m in {}").format(east_spacing, subgrid.plane.name)
    elif _has_nodes(subgrid):
        lat_spacing = format_dms(subgrid.lattice.lat_step, places=SECOND_DECIMALS)
        lon_spacing = format_dms(subgrid.lattice.lon_step, places=SECOND_DECIMALS)
        facts[tr("Spacing")] = tr("{} lat,  {} lon").format(lat_spacing, lon_spacing)
    return facts


def _has_nodes(subgrid: SubGrid) -> bool:
    """Returns whether it has rows and columns, and is not merely the outline of something like a triangulation."""
    return subgrid.plane is not None or not subgrid.rings


def _add_subgrid_item(parent: QTreeWidgetItem, grid: Grid, index: int) -> QTreeWidgetItem:
    subgrid = grid.subgrids[index]
    item = QTreeWidgetItem(parent, [grid.labels[index]])
    item.setData(NAME_COLUMN, SUBGRID_INDEX_ROLE, index)
    if _has_nodes(subgrid):
        item.setText(SPACING_COLUMN, _spacing_text(subgrid))
        item.setText(NODES_COLUMN, f"{subgrid.lattice.size:,}")
    for number_column in (SPACING_COLUMN, NODES_COLUMN):
        item.setTextAlignment(number_column, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    return item


def _spacing_text(subgrid: SubGrid) -> str:
    """Returns the northward and the eastward spacing, or one number if they are the same."""
    north_spacing, east_spacing, unit = subgrid.spacing
    north_text = f"{north_spacing:.5g}{unit}"
    east_text = f"{east_spacing:.5g}{unit}"
    if north_text == east_text:
        return north_text
    return f"{north_text} × {east_text}"


def _direction_text(step: Step) -> str:
    is_height_grid = bool(step.operation.grids) and not step.operation.moves_positions
    if is_height_grid and step.reverse:
        return tr("added")
    if is_height_grid:
        return tr("subtracted")
    if step.reverse:
        return tr("in reverse")
    return tr("forward")
