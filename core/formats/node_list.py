"""Lists of nodes (XYZ files), as the agencies of Austria, Czechia, the Netherlands, Portugal and others publish them.

Each line holds one node: a latitude and a longitude, then a height or two shifts. Everything else varies: the
delimiter, the order of the columns and of the lines, further columns, and whether there is a heading. Nodes outside
the country are often left out.

Without a heading the latitude cannot always be told from the longitude. So the format table has three rows for these
files: one for each order, and one for lists whose heading names the columns.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..base.angles import SECONDS_PER_DEGREE
from ..base.notices import Notice
from ..base.progress import Progress
from ..base.units import METRE, METRES_PER_UNIT
from ..grids.grid import Grid, SubGrid
from ..grids.shift_grid import ShiftGrid
from .list_heading import ListHeading, LonLatColumns
from .listed_grid import geographic_grid
from .nodata import without_customary_nodata
from .node_table import MIN_NODE_COLUMNS, NUMBER, TablePreview, is_numeric, preview_table, read_columns, require_table
from .probe import Probe
from .single_lattice import height_grid
from .text_output import decimals_for, write_rows
from .writing import Strips, signed_west

if TYPE_CHECKING:
    from numpy.typing import NDArray

_HEIGHTS_HEADING = b"latitude,longitude,height_m\n"
_SHIFTS_HEADING = b"latitude,longitude,latitude_shift_arcsec,longitude_shift_east_arcsec\n"
_ANGLE_FORMAT = "%.10f"

# In a list without a heading we add three zeros to each longitude, and so can tell the order when we read it again.
_MARKED_LONGITUDE_FORMAT = _ANGLE_FORMAT + "000"
_OUR_LATITUDE = re.compile(r"-?\d+\.\d{10}")
_OUR_MARKED_LONGITUDE = re.compile(r"-?\d+\.\d{10}000")


class ListOrder(Enum):
    """How the columns of latitude and longitude are found."""

    BY_HEADING = "by heading"
    LAT_FIRST = "latitude first"
    LON_FIRST = "longitude first"


def is_list(probe: Probe) -> bool:
    """Tells whether the file looks like a list of nodes in any order."""
    return preview_table(probe) is not None


@dataclass(frozen=True)
class NodeListFormat:
    """Detects, reads and writes lists of nodes with one order of columns."""

    order: ListOrder

    def detect(self, probe: Probe) -> bool:
        """Tells whether the file is a list of nodes that may have this order."""
        preview = preview_table(probe)
        if preview is None:
            return False
        if ListHeading.of(preview).position_columns() is not None:
            return self.order is ListOrder.BY_HEADING
        if self.order is ListOrder.LAT_FIRST:
            return not _was_written_by_us(preview, LonLatColumns(lon=0, lat=1))
        if self.order is ListOrder.LON_FIRST:
            return not _was_written_by_us(preview, LonLatColumns(lon=1, lat=0))
        return False

    def read(self, probe: Probe) -> Grid:
        """Reads the whole list: as a shift grid if its heading names shifts, and otherwise as a height grid."""
        preview = require_table(probe)
        heading = ListHeading.of(preview)
        if heading.describes_gravity():
            raise probe.refuse("its heading says that it holds gravity, not heights", code="not-heights")
        node_list = _NodeList(
            probe=probe, preview=preview, heading=heading, positions=self._position_columns(preview, heading)
        )
        shift_columns = heading.shift_columns()
        if shift_columns is not None:
            return node_list.read_shifts(shift_columns)
        if heading.describes_vectors():
            raise probe.refuse(
                "its heading says that it holds shifts in metres or velocities, which need a GeoTIFF to name their CRS",
                code="no-crs",
            )
        return node_list.read_heights()

    def _position_columns(self, preview: TablePreview, heading: ListHeading) -> LonLatColumns:
        named_columns = heading.position_columns()
        if named_columns is not None:
            if self.order is ListOrder.BY_HEADING:
                return named_columns
            first, second = sorted(named_columns)  # The order that the user chose overrules the heading.
        elif _starts_with_ids(preview):
            first, second = (1, 2)
        else:
            first, second = (0, 1)
        if self.order is ListOrder.LON_FIRST:
            return LonLatColumns(lon=first, lat=second)
        return LonLatColumns(lon=second, lat=first)

    def write(self, grid: Grid, path: Path, progress: Progress) -> None:
        """Writes the nodes from the south-west.

        NoData nodes are left out, except for one in each row or column that has no other: that keeps the limits.
        """
        lattice = grid.subgrids[0].lattice
        is_empty_column = _empty_columns(grid.subgrids[0])
        first_row = 0
        with open(path, "wb") as stream:
            stream.write(self._heading_for(grid))
            for strip in Strips(grid, progress).of(0):
                values = _values_to_write(grid, strip)
                is_listed = ~np.isnan(values[..., 0])
                line = self._line_format(value_count=values.shape[2], decimals=decimals_for(values[is_listed]))
                is_empty_row = ~is_listed.any(axis=1)
                is_listed[is_empty_row, 0] = True
                if first_row == 0:
                    is_listed[0, is_empty_column] = True

                rows, columns = np.nonzero(is_listed)
                lat = lattice.south + (first_row + rows) * lattice.lat_step
                lon = signed_west(lattice) + columns * lattice.lon_step
                if self.order is ListOrder.LON_FIRST:
                    table = np.column_stack([lon, lat, values[is_listed]])
                else:
                    table = np.column_stack([lat, lon, values[is_listed]])
                write_rows(stream, line, table)
                first_row += len(strip)

    def _heading_for(self, grid: Grid) -> bytes:
        if self.order is not ListOrder.BY_HEADING:
            return b""
        if grid.moves_positions:
            return _SHIFTS_HEADING
        return _HEIGHTS_HEADING

    def _line_format(self, *, value_count: int, decimals: int) -> str:
        values = [f"%.{decimals}f"] * value_count
        if self.order is ListOrder.BY_HEADING:
            return ",".join([_ANGLE_FORMAT, _ANGLE_FORMAT, *values]) + "\n"
        if self.order is ListOrder.LAT_FIRST:
            return " ".join([_ANGLE_FORMAT, _MARKED_LONGITUDE_FORMAT, *values]) + "\n"
        return " ".join([_MARKED_LONGITUDE_FORMAT, _ANGLE_FORMAT, *values]) + "\n"


HEADED = NodeListFormat(ListOrder.BY_HEADING)
LAT_FIRST = NodeListFormat(ListOrder.LAT_FIRST)
LON_FIRST = NodeListFormat(ListOrder.LON_FIRST)


@dataclass(frozen=True)
class _NodeList:
    """A list whose columns of longitude and latitude are known."""

    probe: Probe
    preview: TablePreview
    heading: ListHeading
    positions: LonLatColumns

    def read_heights(self) -> Grid:
        height_columns = self._possible_height_columns()
        if not height_columns:
            raise self.probe.refuse(
                "it has no column of heights beside its latitudes and longitudes", code="not-heights"
            )
        column = height_columns[0]
        notices = []
        if len(height_columns) > 1:
            message = (
                f"'{self.probe.name}' has several columns of values and does not say which holds the heights. "
                f"Column {column + 1} is used."
            )
            notices.append(Notice("height-column-assumed", message))

        stated_unit = self.heading.height_unit(column)
        unit = stated_unit or METRE
        lon, lat, heights = self._read_with_positions(column)
        heights = without_customary_nodata(heights) * METRES_PER_UNIT[unit]
        listed = geographic_grid(self.probe, lon=lon, lat=lat, bands=[heights])
        notices.extend(listed.notices)
        return height_grid(
            self.probe, listed.lattice, listed.nodes, notices=tuple(notices), unit=unit, unit_stated=bool(stated_unit)
        )

    def read_shifts(self, shift_columns: LonLatColumns) -> Grid:
        lon_units_per_degree = self.heading.shift_units_per_degree(shift_columns.lon)
        lat_units_per_degree = self.heading.shift_units_per_degree(shift_columns.lat)
        if lon_units_per_degree is None or lat_units_per_degree is None:
            raise self.probe.refuse(
                "its heading does not say whether the shifts are in degrees or seconds. Add (deg) or (sec)",
                code="shift-unit-missing",
            )
        lon, lat, lon_shift, lat_shift = self._read_with_positions(*shift_columns)
        if self.heading.states_positive_west() or self.heading.counts_west(shift_columns.lon):
            lon_shift = -lon_shift
        bands = [lon_shift / lon_units_per_degree, lat_shift / lat_units_per_degree]
        listed = geographic_grid(self.probe, lon=lon, lat=lat, bands=bands)
        subgrid = SubGrid("", listed.lattice, listed.nodes)
        return ShiftGrid((subgrid,), self.probe.info(notices=listed.notices))

    def _possible_height_columns(self) -> list[int]:
        numeric = [column for column, cell in enumerate(self.preview.rows[0]) if is_numeric(cell)]
        value_columns = [column for column in numeric if column not in self.positions]
        if self.heading.names:
            return self.heading.likely_height_columns(value_columns)
        return [column for column in value_columns if column > max(self.positions)]

    def _read_with_positions(self, *value_columns: int) -> list[NDArray[np.float64]]:
        """Returns the longitudes and the latitudes in degrees, east and north positive, and then the values."""
        lon, lat, *values = read_columns(self.preview.table, (*self.positions, *value_columns))
        if self.heading.names:
            lon = self._in_degrees(lon, self.positions.lon, reverse=self.heading.counts_west(self.positions.lon))
            lat = self._in_degrees(lat, self.positions.lat, reverse=self.heading.counts_south(self.positions.lat))
        return [lon, lat, *values]

    def _in_degrees(self, angles: NDArray[np.float64], column: int, *, reverse: bool) -> NDArray[np.float64]:
        factor = self.heading.degrees_per_unit(column)
        # Negative numbers under a name such as "lon (W)" have their sign already.
        if reverse and np.nanmin(angles, initial=0) >= 0:
            factor = -factor
        return angles * factor


def _was_written_by_us(preview: TablePreview, positions: LonLatColumns) -> bool:
    """Tells whether the longitudes and latitudes in those columns look exactly as `write` formats them."""
    return all(
        _OUR_LATITUDE.fullmatch(row[positions.lat]) and _OUR_MARKED_LONGITUDE.fullmatch(row[positions.lon])
        for row in preview.rows
    )


def _starts_with_ids(preview: TablePreview) -> bool:
    """Tells whether the first column holds names, or whole numbers that count from 0 or 1."""
    first_cells = [row[0] for row in preview.rows]
    if not NUMBER.fullmatch(first_cells[0]):
        return True
    if preview.table.column_count <= MIN_NODE_COLUMNS:
        return False
    starts_at_zero_or_one = first_cells[0].lstrip("0") in ("", "1")
    return starts_at_zero_or_one and all(cell.isdecimal() for cell in first_cells)


def _empty_columns(subgrid: SubGrid) -> NDArray[np.bool_]:
    """Tells for each column whether all of its nodes are NoData."""
    is_empty = np.ones(subgrid.lattice.columns, dtype=bool)
    for _, strip in subgrid.strips():
        is_empty &= np.isnan(strip[..., 0]).all(axis=0)
    return is_empty


def _values_to_write(grid: Grid, strip: NDArray[np.float64]) -> NDArray[np.float64]:
    """Returns the heights in metres, or the latitude and longitude shifts, in that order, in arc-seconds."""
    if not grid.moves_positions:
        return strip[..., :1]
    lon_and_lat_shifts = strip[..., :2]
    return np.flip(lon_and_lat_shifts, axis=2) * SECONDS_PER_DEGREE
