"""Reading the control marks that the parameters of Check Grid and Build Grid describe."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np

from ...core.base.angles import LATITUDE, LONGITUDE
from ...core.base.errors import InputError
from ...core.crs.crs import Crs
from ...core.crs.projection import Pair, Projection
from ...core.marks.height_columns import HeightColumn, HeightPair, read_heights
from ...core.marks.marks import Marks, new_positions
from ...core.marks.planning import ReferencedMarks, crs_or_degrees, old_positions
from ..common import words
from ..common.words import tr
from ..geodesy.layer_crs import crs_of_layer
from ..geodesy.qgis_crs import from_qgis
from ..outputs.locations import DatasetLocation, locations_of_layer
from ..vectors.mark_table import MarkTable
from .marks_base import is_point_file
from .run import Run

COLUMN_PARAMETERS = ("SOURCE_X", "SOURCE_Y", "TARGET_X", "TARGET_Y", "HEIGHT_FIELD", "TARGET_HEIGHT_FIELD")

DefaultTarget = Callable[["Crs | None", Pair], "Crs | None"]
"""Gives the CRS of the new positions, from that of the old ones and their longitudes and latitudes."""


@dataclass(frozen=True)
class MarksInput:
    """The marks, and where they came from."""

    title: str
    referenced: ReferencedMarks
    x: np.ndarray
    """The old positions, in their own CRS."""
    y: np.ndarray
    sources: list[DatasetLocation]
    facts: dict[str, str]
    """The columns, the units and the CRSs that were used, by label."""

    @property
    def marks(self) -> Marks:
        return self.referenced.marks

    @property
    def paths(self) -> list[str]:
        """The files that were read, and so must not be replaced."""
        return [source.path for source in self.sources if source.path]


def read_marks(run: Run, default_target: DefaultTarget | None = None) -> MarksInput:
    """Reads INPUT by the parameters of `MarksAlgorithm.add_marks`. `default_target` serves if TARGET_CRS is not set."""
    return _MarksReader(run).read(default_target)


class _MarksReader:
    """Reads the marks of one run, and notes for the log which columns it takes."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._source_crs = run.crs("SOURCE_CRS")
        self._target_crs = run.crs("TARGET_CRS")
        self._sources: list[DatasetLocation] = []
        self._table = self._open_table()
        self._columns = self._chosen_columns()
        self._facts = {tr("Marks"): self._table.title}

    def read(self, default_target: DefaultTarget | None) -> MarksInput:
        x, y = self._old_coordinates()
        lon, lat, warnings = old_positions(x, y, self._source_crs)
        self._run.warn(warnings)

        new_lon = new_lat = None
        if "TARGET_X" in self._columns:
            if self._target_crs is None and default_target is not None:
                self._target_crs = default_target(self._source_crs, (lon, lat))
            new_lon, new_lat = self._new_positions(lon, lat)

        heights = None
        old_metres = new_metres = None
        if "TARGET_HEIGHT_FIELD" in self._columns:
            heights = self._heights()
            old_metres = heights.old.metres
            new_metres = heights.new.metres

        names = self._table.names(list(self._columns.values()))
        marks = Marks(lon, lat, new_lon=new_lon, new_lat=new_lat, height=old_metres, new_height=new_metres, names=names)
        referenced = ReferencedMarks(marks, source_crs=self._source_crs, target_crs=self._target_crs)
        if heights is not None:
            referenced = replace(referenced, old_vertical_datum=heights.old.datum, new_vertical_datum=heights.new.datum)
        self._note_crss()
        return MarksInput(
            title=self._table.title, referenced=referenced, x=x, y=y, sources=self._sources, facts=self._facts
        )

    # The table and its columns

    def _open_table(self) -> MarkTable:
        """Reads a point file or a layer. A layer's CRS serves if none is chosen."""
        value = self._run.parameters.get("INPUT")
        if is_point_file(value):
            self._sources.append(DatasetLocation(str(value)))
            return MarkTable.of_file(str(value))

        vector_input = self._run.vector_input("INPUT")
        layer = vector_input.layer
        if layer is not None:
            self._sources += locations_of_layer(layer, self._run.context.project())
        if self._source_crs is None and layer is not None:
            self._source_crs = crs_of_layer(layer, vector_input.source.sourceCrs())
        elif self._source_crs is None:
            self._source_crs = from_qgis(vector_input.source.sourceCrs())
        return MarkTable.of_layer(vector_input, self._run.progress)

    def _chosen_columns(self) -> dict[str, int]:
        """Returns the indexes of the columns that the user chose, by the names of their parameters."""
        columns = {}
        for name in COLUMN_PARAMETERS:
            if self._run.text(name):
                columns[name] = self._table.find(self._run.text(name))

        has_half_a_position = ("TARGET_X" in columns) != ("TARGET_Y" in columns)
        has_new_values = "TARGET_X" in columns or "TARGET_HEIGHT_FIELD" in columns
        if has_half_a_position or not has_new_values:
            message = tr("Choose the columns of the new easting and northing, or that of the new height.")
            raise InputError(message, code="mark-columns-missing")
        if len(set(columns.values())) < len(columns):
            message = tr("One column is chosen for two values. Choose another for each.")
            raise InputError(message, code="column-chosen-twice")
        return columns

    def _heading(self, name: str) -> str:
        return self._table.headings[self._columns[name]]

    def _coordinates(self, x_name: str, y_name: str, *, geographic: bool) -> Pair:
        x_column = self._columns[x_name]
        y_column = self._columns[y_name]
        if geographic:
            return self._table.numbers(x_column, LONGITUDE), self._table.numbers(y_column, LATITUDE)
        return self._table.numbers(x_column), self._table.numbers(y_column)

    def _note_crss(self) -> None:
        if self._source_crs is not None:
            self._facts[tr("Old CRS")] = str(self._source_crs)
        if self._target_crs is not None:
            self._facts[tr("New CRS")] = str(self._target_crs)

    # Positions

    def _old_coordinates(self) -> Pair:
        """Takes them from the geometry unless columns are chosen. A table's columns are found by their headings."""
        geometry = self._table.coordinates
        if geometry is not None and "SOURCE_X" not in self._columns:
            x, y, _ = geometry
            return x, y

        geographic = None
        if self._source_crs is not None:
            geographic = self._source_crs.is_geographic
        for name, axis in (("SOURCE_X", "x"), ("SOURCE_Y", "y")):
            if name not in self._columns:
                self._columns[name] = self._table.position_column(axis, list(self._columns.values()), geographic)
        self._facts[tr("Old x and y")] = f"{self._heading('SOURCE_X')}, {self._heading('SOURCE_Y')}"
        return self._coordinates("SOURCE_X", "SOURCE_Y", geographic=crs_or_degrees(self._source_crs).is_geographic)

    def _new_positions(self, lon: np.ndarray, lat: np.ndarray) -> Pair:
        projection = Projection.of(crs_or_degrees(self._target_crs or self._source_crs))
        x, y = self._coordinates("TARGET_X", "TARGET_Y", geographic=projection.geographic)
        self._facts[tr("New x and y")] = f"{self._heading('TARGET_X')}, {self._heading('TARGET_Y')}"
        return new_positions(lon, lat, x=x, y=y, projection=projection, stated=self._run.given("TARGET_CRS"))

    # Heights

    def _heights(self) -> HeightPair:
        old = self._old_height_column()
        new = self._height_column("TARGET_HEIGHT_FIELD", self._target_crs)
        if self._target_crs is None:
            new = replace(new, crs=self._source_crs, crs_gives_datum=False)
        heights = read_heights(old, new, self._run.choice("HEIGHT_UNIT", words.HEIGHT_UNITS))
        self._run.warn(heights.warnings)
        self._facts[tr("Old height")] = tr("{}, in {}").format(old.heading or "Z", heights.old.axis)
        self._facts[tr("New height")] = tr("{}, in {}").format(new.heading, heights.new.axis)
        return heights

    def _old_height_column(self) -> HeightColumn:
        z = self._z_values()
        if "HEIGHT_FIELD" in self._columns:
            return replace(self._height_column("HEIGHT_FIELD", self._source_crs), crs_gives_datum=z is None)
        if z is None:
            raise InputError(tr("The marks have no Z. Choose the column of their old heights."), code="no-heights")
        return HeightColumn(read=lambda _unit: z, crs=self._source_crs)

    def _height_column(self, name: str, crs: Crs | None) -> HeightColumn:
        read = partial(self._table.numbers, self._columns[name], None)
        return HeightColumn(read=read, heading=self._heading(name), crs=crs)

    def _z_values(self) -> np.ndarray | None:
        if self._table.coordinates is None:
            return None
        _, _, z = self._table.coordinates
        if np.isnan(z).all():
            return None
        return z
