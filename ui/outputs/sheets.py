"""Coordinates as columns, for CSV and spreadsheets."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsFeature, QgsFields, QgsWkbTypes

from ..common import compat
from ..common.words import tr
from .contents import Contents, renamed

MAX_CELL, MAX_ROWS = 32_767, 1_048_575
"""What spreadsheet programs open."""


class Columns:
    """Points get a column for each axis, and all else one of WKT."""

    def __init__(self, contents: Contents) -> None:
        kind = contents.widest_kind
        self._points = QgsWkbTypes.flatType(kind) == QgsWkbTypes.Type.Point
        self._axes = "xy" + "z" * QgsWkbTypes.hasZ(kind) + "m" * QgsWkbTypes.hasM(kind)
        self._places = 10 if contents.crs.isGeographic() else 5
        self.names = [f"out_{axis}" for axis in self._axes] if self._points else ["WKT"]
        # GDAL takes any column named WKT for the geometry, and the input's holds the old one.
        self.fields: QgsFields
        self.fields, self.changes = renamed(contents.fields, (*self.names, "WKT"))
        for name in self.names:
            field = compat.field(name, float if self._points else str)
            field.setPrecision(self._places * self._points)
            self.fields.append(field)
        self._longest = 0

    def rows(self, features: Sequence[QgsFeature]) -> list[QgsFeature]:
        rows = [QgsFeature(self.fields) for _ in features]
        for row, feature in zip(rows, features):
            row.setAttributes([*feature.attributes(), *self._cells(feature)])
        return rows

    def _cells(self, feature: QgsFeature) -> list[float | str | None]:
        geometry = feature.geometry()
        if geometry.isEmpty():
            return [None] * len(self.names)
        if not self._points:
            text = geometry.asWkt(self._places)
            self._longest = max(self._longest, len(text))
            return [text]
        point = geometry.vertexAt(0)
        values = (getattr(point, axis)() for axis in self._axes)
        return [round(value, self._places) if value == value else None for value in values]

    def beyond_spreadsheets(self, rows: int) -> list[str]:
        if self._longest <= MAX_CELL and rows <= MAX_ROWS:
            return []
        text = tr("Spreadsheet programs will cut this file short: they open {:,} rows, and {:,} characters in a cell.")
        return [text.format(MAX_ROWS, MAX_CELL)]
