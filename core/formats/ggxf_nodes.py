"""Reading the groups, attributes and arrays of a GGXF file through GDAL's multidimensional interface."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..backends.gdal import gdal_failures, import_gdal, not_none
from ..base.files import SourceFile
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from .geotiff_bands import text_of
from .geotiff_nodes import FLOAT32_PRECISION, MAX_NODE_VALUE

if TYPE_CHECKING:
    from osgeo import gdal

Attributes = dict[str, Any]
"""The attributes of a group by their names. Each is text, a number, or a list of either."""

GroupPath = tuple[str, ...]
"""The names of the groups from the root down to one group."""


class StoredParameter(NamedTuple):
    """Where the values of one parameter, such as latitudeOffset, are stored."""

    array_name: str
    index_in_array: int
    """Its place along the third dimension, if several parameters share the array."""
    divisor: float
    """Turns its values into degrees, metres, or metres a year."""
    nodata: float | None


def open_root(file: SourceFile) -> gdal.Group:
    """Opens a file's root group. Call it within `gdal_failures`."""
    gdal = import_gdal()
    dataset = not_none(gdal.OpenEx(f'NETCDF:"{file.path}"', gdal.OF_MULTIDIM_RASTER))
    return not_none(dataset.GetRootGroup())


def open_group(root: gdal.Group, path: GroupPath) -> gdal.Group:
    """Opens the group at a path. Call it within `gdal_failures`."""
    group = root
    for name in path:
        group = not_none(group.OpenGroup(name))
    return group


def attributes_of(group: gdal.Group) -> Attributes:
    """Reads a group's attributes."""
    attributes = {}
    for attribute in group.GetAttributes() or ():
        value = attribute.Read()
        if isinstance(value, (str, bytes)):
            value = text_of(value)
        attributes[text_of(attribute.GetName())] = value
    return attributes


@dataclass(frozen=True)
class GgxfNodes(Nodes):
    """The nodes of one GGXF grid. The file is opened anew for each read."""

    file: SourceFile
    group_path: GroupPath
    lattice: Lattice
    parameters: tuple[StoredParameter | None, ...]
    """One for each band. None gives a band of zeros."""
    by_columns: bool
    """Whether the first dimension of the arrays counts columns, and not rows."""
    north_first: bool
    east_first: bool

    @property
    def bands(self) -> int:
        return len(self.parameters)

    def read(self, rows: range, columns: range) -> np.ndarray:
        self.file.check()
        window = self._stored_window(rows, columns)
        values = np.zeros((len(window[0]), len(window[1]), self.bands))
        with gdal_failures(self.file.corrupt), np.errstate(all="ignore"):
            group = open_group(open_root(self.file), self.group_path)
            for band, parameter in enumerate(self.parameters):
                if parameter is not None:
                    array = not_none(group.OpenMDArray(parameter.array_name))
                    values[..., band] = _read_parameter(array, parameter, window)
        self.file.check()
        if self.by_columns:
            values = values.swapaxes(0, 1)
        if self.north_first:
            values = values[::-1]
        if self.east_first:
            values = values[:, ::-1]
        return values

    def _stored_window(self, rows: range, columns: range) -> tuple[range, range]:
        """Returns the indexes of those nodes along the arrays' first two dimensions."""
        if self.north_first:
            rows = range(self.lattice.rows - rows.stop, self.lattice.rows - rows.start)
        if self.east_first:
            columns = range(self.lattice.columns - columns.stop, self.lattice.columns - columns.start)
        if self.by_columns:
            return columns, rows
        return rows, columns


def _read_parameter(array: gdal.MDArray, parameter: StoredParameter, window: tuple[range, range]) -> np.ndarray:
    gdal = import_gdal()
    shape = [len(indexes) for indexes in window]
    starts = [indexes.start for indexes in window]
    counts = list(shape)
    if array.GetDimensionCount() == 3:
        starts.append(parameter.index_in_array)
        counts.append(1)
    data = array.Read(starts, counts, buffer_datatype=gdal.ExtendedDataType.Create(gdal.GDT_Float64))
    stored = np.frombuffer(not_none(data)).reshape(shape)
    values = stored * (array.GetScale() or 1.0) + (array.GetOffset() or 0.0)
    missing = ~(np.abs(values) < MAX_NODE_VALUE)
    for nodata in (array.GetNoDataValueAsDouble(), parameter.nodata):
        if isinstance(nodata, (int, float)):
            # It may be given as it is stored, or as it is once scaled.
            missing |= np.isclose(stored, nodata, rtol=FLOAT32_PRECISION, atol=0)
            missing |= np.isclose(values, nodata, rtol=FLOAT32_PRECISION, atol=0)
    return np.where(missing, np.nan, values / parameter.divisor)
