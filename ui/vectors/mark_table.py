"""Control marks as the user has them: a layer, or a point file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.base.angles import Axis, parse_angle
from ...core.base.errors import InputError
from ...core.base.numbers import parse_number
from ...core.base.progress import Progress
from ...core.points.point_file import open_point_file
from ...core.points.reading.headings import read_label
from ..common import compat
from ..common.words import listed, tr
from .inputs import Input

_NAME = re.compile(r"(?i)(point|mark|station)?[ _]?(name|id|pid|no|nr|number)|point|mark|station|punkt\w*|nom")
_ROLES = {"x": ("lon", "easting", "x"), "y": ("lat", "northing", "y")}


@dataclass(frozen=True)
class MarkTable:
    title: str
    headings: list[str]
    columns: list[Sequence[Any]]
    places: np.ndarray | None = None
    """Rows of x, y and z, if the marks have geometry."""
    decimal_mark: str = ""
    damaged: Sequence[int] = ()
    """The rows whose cells cannot be trusted."""

    @classmethod
    def of_layer(cls, given: Input, progress: Progress) -> MarkTable:
        source, rows, places = given.source, [], []
        if QgsWkbTypes.geometryType(source.wkbType()) in (
            QgsWkbTypes.GeometryType.LineGeometry,
            QgsWkbTypes.GeometryType.PolygonGeometry,
        ):
            raise InputError(tr("Marks must be points, or the rows of a table."))
        for feature in given.features():
            rows.append(feature.attributes())
            point = feature.geometry().vertexAt(0)
            places.append((point.x(), point.y(), point.z()) if feature.hasGeometry() else (np.nan,) * 3)
            if not len(rows) % 4096:
                progress(0, "")
        headings, placed = source.fields().names(), source.wkbType() != QgsWkbTypes.Type.NoGeometry
        columns: list[Sequence[Any]] = list(zip(*rows)) or [()] * len(headings)
        return cls(source.sourceName(), headings, columns, np.array(places).reshape(-1, 3).T if placed else None)

    @classmethod
    def of_file(cls, path: str) -> MarkTable:
        with open_point_file(path) as points:
            layout = points.sample.layout
            columns: list[Any] = [[] for _ in layout.names]
            damaged: list[int] = []
            for _, first, lines in points.body():
                table = layout.cut(lines, first)
                damaged += [len(columns[0]) + row for row in (*table.problems, *table.doubled)]
                for column, cells in zip(columns, table.columns):
                    column += cells
            return cls(points.sample.name, list(layout.names), columns, None, layout.decimal_mark, damaged)

    def find(self, wanted: str) -> int:
        """By name, in its own letter case first since h is not H; else by number."""
        plain = [heading.strip().casefold() for heading in self.headings]
        number = wanted.removeprefix("field_")
        if wanted in self.headings or plain.count(wanted.strip().casefold()) == 1:
            return self.headings.index(wanted) if wanted in self.headings else plain.index(wanted.strip().casefold())
        if number.isdecimal() and 1 <= int(number) <= len(plain):
            return int(number) - 1
        raise InputError(tr("'{}' has no column '{}'. It has: {}.").format(self.title, wanted, listed(self.headings)))

    def position_column(self, axis: str, taken: Sequence[int], geographic: bool | None) -> int:
        """The one that is named for the old x or y, of those that are not taken."""
        roles = _ROLES[axis] if geographic is None else (_ROLES[axis][not geographic], axis)
        labels = {at: read_label(heading) for at, heading in enumerate(self.headings) if at not in taken}
        found = [at for at, label in labels.items() if label.role in roles and not label.aside]
        if len(found) != 1:
            text = tr("Say which columns of '{}' hold the old positions (SOURCE_X and SOURCE_Y). It has: {}.")
            raise InputError(text.format(self.title, listed(self.headings)))
        return found[0]

    def numbers(self, place: int, axis: Axis | None = None, unit: str = "metre") -> np.ndarray:
        """NaN where a cell holds none. With an axis they may be angles in any form."""
        values = np.full(len(self.columns[place]), np.nan)
        for row, cell in enumerate(self.columns[place]):
            with suppress(InputError):
                if isinstance(cell, (int, float)):
                    values[row] = cell
                elif not compat.is_null(cell):
                    text = str(cell)
                    values[row] = (
                        parse_angle(text, axis).degrees if axis else parse_number(text, "", self.decimal_mark, unit)
                    )
        values[list(self.damaged)] = np.nan
        letter = read_label(self.headings[place]).letter
        return -values if axis and letter in ("W", "S") and not (values < 0).any() else values

    def names(self, taken: Sequence[int]) -> list[str] | None:
        free = [at for at in range(len(self.headings)) if at not in taken and self.headings[at] != "fid"]
        named = [at for at in free if _NAME.fullmatch(self.headings[at].strip())]
        texts = [at for at in free[:1] if all(isinstance(cell, str) and cell for cell in self.columns[at][:9])]
        return next(([str(cell).strip() for cell in self.columns[at]] for at in (*named, *texts)), None)
