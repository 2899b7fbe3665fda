"""The drop-down list of recent and installed grids, each with its datums and its area."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path
from typing import Callable, NamedTuple

from qgis.PyQt.QtCore import Qt

from ...core.base.bounds import Bounds
from ...core.base.datums import ELLIPSOID, arrow
from ...core.base.errors import GridError
from ...core.base.files import SourceFile
from ...core.crs.epsg import WGS84
from ...core.datums.opening import open_transformation
from ...core.search.datum_operations import DatumOperation, OperationKind, datum_with_code, operations_using
from ...core.search.installed import installed_grids
from ..common.words import join_present, tr
from ..geodesy.settings import current_settings
from .widgets.controls import named, shrinkable, widen_list, without_wheel
from .widgets.crs_field import FreshComboBox

MAX_VISIBLE_ITEMS = 24
MAX_CACHED_HEADERS = 512
SEPARATOR = " · "


class GridListItem(NamedTuple):
    """A grid as the list shows it."""

    path: str
    label: str
    area: Bounds | None = None


class GridList(FreshComboBox):
    """Lists grids with their paths as the items' data.

    While it is closed it holds only their names, for which no file is read. They are described when it drops down.
    """

    def __init__(self, recent_grids: Callable[[], list[str]], map_view: Callable[[], Bounds | None]) -> None:
        """`map_view` returns the area that the map shows. The grids in that area are listed first."""
        super().__init__()
        self._recent_grids = recent_grids
        self._map_view = map_view
        self._open_path = ""
        named(self, "GRID", tr("A recent grid, or one that is installed with PROJ. You can also drop a file on QGIS."))
        shrinkable(self)
        without_wheel(self)
        self.setMaxVisibleItems(MAX_VISIBLE_ITEMS)
        self.opening.connect(self._list_descriptions)

    def show_path(self, path: str) -> None:
        """Selects the grid that is open. An empty path stands for none."""
        self._open_path = path
        recent = [_item_by_name(recent_path) for recent_path in self._recent_paths()]
        installed = [_item_by_name(str(installed_path)) for installed_path in installed_grids()]
        self._fill(in_view=[], recent=recent, installed=installed)

    def _list_descriptions(self) -> None:
        recent = [_described_item(path) for path in self._recent_paths()]
        installed = [_described_item(str(path)) for path in installed_grids()]
        distinct_items = list(dict.fromkeys([*recent, *installed]))
        in_view = _items_in_view(distinct_items, self._map_view())
        self._fill(
            in_view=in_view,
            recent=[item for item in recent if item not in in_view],
            installed=[item for item in installed if item not in in_view],
        )
        widen_list(self)

    def _recent_paths(self) -> list[str]:
        """Returns the recent grids after the open one, which is listed even if it could not be read."""
        distinct_paths = dict.fromkeys([self._open_path, *self._recent_grids()])
        return [path for path in distinct_paths if path]

    def _fill(self, *, in_view: list[GridListItem], recent: list[GridListItem], installed: list[GridListItem]) -> None:
        self.clear()
        if not self._open_path:
            self.addItem(tr("Choose a grid…"))
        self._add_group(tr("In view"), in_view)
        self._add_group(tr("Recent"), recent)
        self._add_group(tr("Installed with PROJ"), installed)
        self.setCurrentIndex(max(self.findData(self._open_path), 0))

    def _add_group(self, heading: str, items: list[GridListItem]) -> None:
        if not items:
            return
        self.addItem(f"— {heading} —")
        self.model().item(self.count() - 1).setEnabled(False)
        for item in items:
            self.addItem(item.label, item.path)
            self.setItemData(self.count() - 1, item.path, Qt.ItemDataRole.ToolTipRole)


def _items_in_view(items: list[GridListItem], view: Bounds | None) -> list[GridListItem]:
    """Returns the grids that reach into the view, the smallest first."""
    if view is None:
        return []
    sizes = {}
    for item in items:
        if item.area is not None and item.area.overlap(view):
            sizes[item] = item.area.width * item.area.height
    return sorted(sizes, key=lambda item: sizes[item])


def _item_by_name(path: str) -> GridListItem:
    return GridListItem(path, Path(path).name)


def _described_item(path: str) -> GridListItem:
    """Describes a grid from the EPSG database if that has its file name, and otherwise from its header."""
    operations = operations_using(Path(path).name)
    if operations:
        return _item_from_database(path, min(operations, key=_operation_rank))
    try:
        return _item_from_header(path, SourceFile.at(path))
    except GridError:
        return _item_by_name(path)


def _operation_rank(operation: DatumOperation) -> tuple[bool, float, str]:
    """Sorts the operations that share a grid: those of WGS 84 come last, and the more accurate first."""
    involves_wgs84 = WGS84 in operation.datums
    return involves_wgs84, operation.accuracy or 0, operation.code


def _item_from_database(path: str, operation: DatumOperation) -> GridListItem:
    file_name = Path(path).name
    source = ELLIPSOID
    if operation.kind != OperationKind.GEOID:
        source = datum_with_code(operation.source)
    target = datum_with_code(operation.target)
    if _runs_against_operation(file_name, operation):
        source, target = target, source
    label = SEPARATOR.join([file_name, arrow(source, target), operation.country])
    return GridListItem(path, label, operation.area_of_use)


def _runs_against_operation(file_name: str, operation: DatumOperation) -> bool:
    """Returns whether this is PROJ's copy of a grid, and that copy runs the other way than the agency's file."""
    if operation.grid is None or not operation.grid.inverse:
        return False
    return file_name.casefold() != operation.grid.agency_name.casefold()


@lru_cache(maxsize=MAX_CACHED_HEADERS)
def _item_from_header(path: str, file: SourceFile) -> GridListItem:
    """`file` is part of the cache's key, so that a file which has changed is read again."""
    chain = open_transformation(path, settings=current_settings())
    label = join_present(SEPARATOR, [file.path.name, chain.datum_path(), _bounds_label(chain.bounds)])
    return GridListItem(path, label, chain.bounds)


def _bounds_label(bounds: Bounds) -> str:
    """Returns text such as "40°S–30°S, 140°E–154°E"."""
    west, south, east, north = bounds.as_typed()
    latitudes = [_whole_degrees(lat, positive="N", negative="S") for lat in (south, north)]
    longitudes = [_whole_degrees(lon, positive="E", negative="W") for lon in (west, east)]
    return f"{'–'.join(latitudes)}, {'–'.join(longitudes)}"


def _whole_degrees(degrees: float, *, positive: str, negative: str) -> str:
    hemisphere = positive
    if degrees < 0:
        hemisphere = negative
    return f"{abs(degrees):.0f}°{hemisphere}"
