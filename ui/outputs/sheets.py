"""Coordinates as columns, for CSV files and spreadsheets."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from qgis.core import QgsFeature, QgsGeometry, QgsWkbTypes

from ...core.backends.datasets import gdal_option
from ...core.base.notices import Notice
from ..common import compat
from ..common.words import tr
from ..vectors.fields import with_distinct_names
from .contents import Contents

# What spreadsheet programs can open. The headings take one more row.
MAX_CELL_CHARACTERS = 32_767
MAX_ROWS = 1_048_575

# Both resolve about 0.01 mm.
_DEGREE_DECIMALS = 10
_LENGTH_DECIMALS = 5

_WKT_COLUMN = "WKT"


@contextmanager
def first_row_as_headings() -> Iterator[None]:
    """Makes GDAL take a workbook's first row for its headings. It would otherwise guess from the cells' types."""
    with gdal_option("OGR_XLSX_HEADERS", "FORCE"), gdal_option("OGR_ODS_HEADERS", "FORCE"):
        yield


class CoordinateColumns:
    """Turns geometry into attributes: a column for each axis of a point, or one column of WKT for anything else."""

    def __init__(self, contents: Contents) -> None:
        geometry_type = contents.common_geometry_type
        self.is_wkt = QgsWkbTypes.flatType(geometry_type) != QgsWkbTypes.Type.Point
        self._axes = _axes_of(geometry_type)
        self._decimals = _LENGTH_DECIMALS
        if contents.crs.is_geographic:
            self._decimals = _DEGREE_DECIMALS
        self._longest_wkt = 0

        if self.is_wkt:
            added_fields = [compat.make_field(_WKT_COLUMN, str)]
        else:
            added_fields = [compat.make_field(f"out_{axis}", float) for axis in self._axes]
            for field in added_fields:
                field.setPrecision(self._decimals)
        self.names = [field.name() for field in added_fields]
        """The names of the added columns."""
        # GDAL takes any column named WKT for the geometry, and one of the input's would hold the old geometry.
        self.fields, self.renamings = with_distinct_names(contents.fields, reserved=[*self.names, _WKT_COLUMN])
        for field in added_fields:
            self.fields.append(field)

    def rows(self, features: Sequence[QgsFeature]) -> list[QgsFeature]:
        """Returns a row without geometry for each feature."""
        rows = []
        for feature in features:
            row = QgsFeature(self.fields)
            row.setAttributes([*feature.attributes(), *self._cells(feature.geometry())])
            rows.append(row)
        return rows

    def _cells(self, geometry: QgsGeometry) -> list[float | str | None]:
        if geometry.isEmpty():
            return [None for _ in self.names]
        if self.is_wkt:
            wkt = geometry.asWkt(self._decimals)
            self._longest_wkt = max(self._longest_wkt, len(wkt))
            return [wkt]
        point = geometry.vertexAt(0)
        cells: list[float | str | None] = []
        for axis in self._axes:
            ordinate = getattr(point, axis)()
            if math.isnan(ordinate):
                cells.append(None)
            else:
                cells.append(round(ordinate, self._decimals))
        return cells

    def size_warnings(self, row_count: int) -> list[Notice]:
        """Returns a warning if the rows are too many, or a cell is too long, for spreadsheet programs."""
        if self._longest_wkt <= MAX_CELL_CHARACTERS and row_count <= MAX_ROWS:
            return []
        message = tr(
            "Spreadsheet programs will cut this file short: they open {:,} rows, and {:,} characters in a cell."
        )
        return [Notice("spreadsheet-too-large", message.format(MAX_ROWS, MAX_CELL_CHARACTERS))]


def _axes_of(geometry_type: QgsWkbTypes.Type) -> list[str]:
    """Returns the names of the axes, which are also the names of QgsPoint's methods for them."""
    axes = ["x", "y"]
    if QgsWkbTypes.hasZ(geometry_type):
        axes.append("z")
    if QgsWkbTypes.hasM(geometry_type):
        axes.append("m")
    return axes
