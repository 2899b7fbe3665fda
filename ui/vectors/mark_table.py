"""Control marks as the user has them: the columns of a layer or of a point file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from qgis.core import QgsFeature, QgsWkbTypes

from ...core.base.angles import Axis, parse_angle
from ...core.base.errors import InputError
from ...core.base.numbers import parse_number
from ...core.base.progress import Progress
from ...core.points.point_file import open_point_file
from ...core.points.reading.headings import parse_heading
from ..common import compat
from ..common.words import listed, tr
from .inputs import VectorInput

if TYPE_CHECKING:
    from numpy.typing import NDArray

_NAME_HEADING = re.compile(r"(?i)(point|mark|station)?[ _]?(name|id|pid|no|nr|number)|point|mark|station|punkt\w*|nom")
"""The heading of a column that holds the names of the marks."""

# By axis: the role that `parse_heading` finds in the heading of such a column.
_GEOGRAPHIC_ROLES = {"x": "lon", "y": "lat"}
_PROJECTED_ROLES = {"x": "easting", "y": "northing"}

_ROWS_BETWEEN_CANCEL_CHECKS = 4096
_CELLS_TO_RECOGNISE_NAMES = 9


@dataclass(frozen=True)
class MarkTable:
    """A table with one row for each control mark. Its cells are as they were read, and may be text."""

    title: str
    """The name of the layer or the file."""
    headings: list[str]
    columns: Sequence[Sequence[object]]
    coordinates: NDArray[np.float64] | None = None
    """Three rows, of x, y and z, if the marks have geometry."""
    decimal_mark: str = ""
    damaged_rows: Sequence[int] = ()
    """The indices of the rows whose cells cannot be trusted."""

    @classmethod
    def of_layer(cls, vector_input: VectorInput, progress: Progress) -> MarkTable:
        """Reads a layer of points, or a table without geometry."""
        source = vector_input.source
        shape = QgsWkbTypes.geometryType(source.wkbType())
        if shape in (QgsWkbTypes.GeometryType.LineGeometry, QgsWkbTypes.GeometryType.PolygonGeometry):
            raise InputError(tr("Marks must be points, or the rows of a table."), code="marks-not-points")
        rows = []
        points = []
        for feature in vector_input.features():
            rows.append(feature.attributes())
            points.append(_first_vertex(feature))
            if len(rows) % _ROWS_BETWEEN_CANCEL_CHECKS == 0:
                progress(0, "")

        headings = source.fields().names()
        columns = list(zip(*rows))
        if not rows:
            columns = [() for _ in headings]
        coordinates = None
        if source.wkbType() != QgsWkbTypes.Type.NoGeometry:
            coordinates = np.array(points).reshape(-1, 3).T
        return cls(title=source.sourceName(), headings=headings, columns=columns, coordinates=coordinates)

    @classmethod
    def of_file(cls, path: str) -> MarkTable:
        """Reads a point file."""
        with open_point_file(path) as point_file:
            layout = point_file.sample.layout
            columns: list[list[object]] = [[] for _ in layout.names]
            damaged_rows: list[int] = []
            for _, first_line_number, lines in point_file.body():
                table = layout.read_rows(lines, first_line_number)
                rows_before = len(columns[0])
                damaged_rows += [rows_before + row for row in (*table.problems, *table.rows_with_second_point)]
                for column, cells in zip(columns, table.columns):
                    column.extend(cells)
            return cls(
                title=point_file.sample.name,
                headings=list(layout.names),
                columns=columns,
                decimal_mark=layout.decimal_mark,
                damaged_rows=damaged_rows,
            )

    def find(self, wanted: str) -> int:
        """Returns the index of the column that has this heading, or this number, counted from 1.

        A heading in the same letter case is preferred, since "h" and "H" are different heights.
        """
        if wanted in self.headings:
            return self.headings.index(wanted)
        plain_wanted = wanted.strip().casefold()
        plain_headings = [heading.strip().casefold() for heading in self.headings]
        if plain_headings.count(plain_wanted) == 1:
            return plain_headings.index(plain_wanted)
        number = wanted.removeprefix("field_")  # QGIS's name for a column that has no heading.
        if number.isdecimal() and 1 <= int(number) <= len(self.headings):
            return int(number) - 1
        message = tr("'{}' has no column '{}'. It has: {}.")
        raise InputError(message.format(self.title, wanted, listed(self.headings)), code="column-not-found")

    def position_column(self, axis: str, taken: Sequence[int], geographic: bool | None) -> int:
        """Returns the index of the column whose heading names the source "x" or "y", among those not `taken`.

        `geographic` is None if the CRS of the marks is not known.
        """
        roles = {axis}
        if geographic is None or geographic:
            roles.add(_GEOGRAPHIC_ROLES[axis])
        if not geographic:
            roles.add(_PROJECTED_ROLES[axis])
        candidates = []
        for index, heading in enumerate(self.headings):
            label = parse_heading(heading)
            if index not in taken and label.role in roles and not label.is_auxiliary:
                candidates.append(index)
        if len(candidates) != 1:
            message = tr("Choose the columns of '{}' that hold the old positions (SOURCE_X and SOURCE_Y). It has: {}.")
            raise InputError(message.format(self.title, listed(self.headings)), code="position-columns-unknown")
        return candidates[0]

    def numbers(self, column_index: int, axis: Axis | None = None, unit: str = "metre") -> NDArray[np.float64]:
        """Returns a column as numbers, with NaN for a cell that holds none.

        With an `axis`, the cells are angles in any notation and the result is in degrees.
        """
        values = np.array([self._number(cell, axis, unit) for cell in self.columns[column_index]], dtype=float)
        values[list(self.damaged_rows)] = np.nan
        # Under a heading such as "Longitude W", values without signs count westward.
        counts_west_or_south = parse_heading(self.headings[column_index]).hemisphere in ("W", "S")
        if axis and counts_west_or_south and not (values < 0).any():
            return -values
        return values

    def _number(self, cell: object, axis: Axis | None, unit: str) -> float:
        if isinstance(cell, (int, float)):
            return cell
        if compat.is_null(cell):
            return np.nan
        try:
            if axis:
                return parse_angle(str(cell), axis).degrees
            return parse_number(str(cell), "", self.decimal_mark, unit)
        except InputError:
            return np.nan

    def names(self, taken: Sequence[int]) -> list[str] | None:
        """Returns the names of the marks, if one of the columns that are not `taken` seems to hold them."""
        index = self._name_column(taken)
        if index is None:
            return None
        return [str(cell).strip() for cell in self.columns[index]]

    def _name_column(self, taken: Sequence[int]) -> int | None:
        """Returns the first free column that is headed like names, else the first free column if it holds text."""
        free = [index for index, heading in enumerate(self.headings) if index not in taken and heading != "fid"]
        if not free:
            return None
        for index in free:
            if _NAME_HEADING.fullmatch(self.headings[index].strip()):
                return index
        first_cells = self.columns[free[0]][:_CELLS_TO_RECOGNISE_NAMES]
        if all(isinstance(cell, str) and cell for cell in first_cells):
            return free[0]
        return None


def _first_vertex(feature: QgsFeature) -> list[float]:
    """Returns x, y and z, each NaN if it is missing."""
    if not feature.hasGeometry():
        return [np.nan, np.nan, np.nan]
    point = feature.geometry().vertexAt(0)
    return [point.x(), point.y(), point.z()]
