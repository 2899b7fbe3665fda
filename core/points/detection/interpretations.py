"""One way of reading a file's columns as coordinates."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ...base.notices import Notice
from ..coordinates import ANGLE_PARTS, DMS, PLANAR, CoordinateStyle
from ..reading.column_sample import ColumnSample
from ..reading.vocabulary import EASTING, LAT, LON, NORTHING

DECISIVE_MARGIN = 2.5
"""An interpretation that scores less than this below the best is not ruled out."""

ColumnGroup = tuple[ColumnSample, ...]
"""The columns of one coordinate: a single one, or its degrees, minutes and any seconds."""


@dataclass(frozen=True)
class Interpretation:
    """A type of coordinates and a role for each column that is used, with the evidence for them."""

    kind: str
    north: ColumnGroup
    east: ColumnGroup
    score: float = 0.0
    """A sum of evidence, in points. A heading that names an axis is worth 6, and a column that looks right 3 or 4."""
    style: CoordinateStyle = CoordinateStyle()
    extra_columns: dict[str, int] = field(default_factory=dict)
    """The indexes of the columns beside the two coordinates, by role."""
    warnings: tuple[Notice, ...] = ()
    """What to tell the user if it is chosen."""
    missing_setting: Notice | None = None
    """What the user must give before its points can be put on Earth."""

    @property
    def is_planar(self) -> bool:
        """Whether the coordinates are eastings and northings."""
        return self.kind in PLANAR

    @property
    def north_column(self) -> ColumnSample:
        """The column of the northings or latitudes, or of their degrees."""
        return self.north[0]

    @property
    def east_column(self) -> ColumnSample:
        """The column of the eastings or longitudes, or of their degrees."""
        return self.east[0]

    @property
    def main_columns(self) -> tuple[ColumnSample, ColumnSample]:
        """`north_column` and `east_column`."""
        return self.north[0], self.east[0]

    @property
    def columns(self) -> dict[str, int]:
        """The index of each role's column."""
        if self.is_planar:
            columns = {EASTING: self.east_column.index, NORTHING: self.north_column.index}
        elif self.kind == DMS:
            columns = _part_roles(LAT, self.north) | _part_roles(LON, self.east)
        else:
            columns = {LAT: self.north_column.index, LON: self.east_column.index}
        return columns | self.extra_columns

    @property
    def coordinate_indexes(self) -> frozenset[int]:
        """The indexes of all the columns of its two coordinates."""
        return frozenset(column.index for column in (*self.north, *self.east))

    @property
    def has_axis_headings(self) -> bool:
        """Whether both coordinates stand under a heading that names an axis."""
        return self.north_column.heading.is_axis and self.east_column.heading.is_axis

    def describe_columns(self) -> str:
        """Returns words such as "2 and 3"."""
        first, second = sorted(column.number for column in self.main_columns)
        return f"{first} and {second}"

    def add_score(self, points: float) -> Interpretation:
        """Returns a copy with more, or less, evidence."""
        return replace(self, score=self.score + points)

    def with_warning(self, warning: Notice) -> Interpretation:
        """Returns a copy with one more warning."""
        return replace(self, warnings=(*self.warnings, warning))

    def with_column(self, role: str, column: ColumnSample | None) -> Interpretation:
        """Returns a copy in which the column, if there is one, has this role."""
        if column is None:
            return self
        return replace(self, extra_columns={**self.extra_columns, role: column.index})


def _part_roles(axis: str, group: ColumnGroup) -> dict[str, int]:
    return {f"{axis}_{part}": column.index for part, column in zip(ANGLE_PARTS, group)}
