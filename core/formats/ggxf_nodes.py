"""The arrays and attributes of a GGXF file."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..backends.gdal import gdal_failures, not_none
from ..base.files import SourceFile
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from .geotiff_bands import text_of


class Source(NamedTuple):
    array: str
    """Nothing for a band of zeros."""
    place: int
    """Among the parameters that share the array."""
    divisor: float
    null: float | None


def root_of(gdal: Any, file: SourceFile) -> Any:
    return not_none(not_none(gdal.OpenEx(f'NETCDF:"{file.path}"', gdal.OF_MULTIDIM_RASTER)).GetRootGroup())


def attributes(group: Any) -> dict[str, Any]:
    found = {text_of(attribute.GetName()): attribute.Read() for attribute in not_none(group).GetAttributes() or ()}
    return {key: text_of(value) if isinstance(value, (str, bytes)) else value for key, value in found.items()}


@dataclass(frozen=True)
class GgxfNodes(Nodes):
    file: SourceFile
    place: tuple[str, ...]
    """The names of the groups down to its own."""
    lattice: Lattice
    sources: tuple[Source, ...]
    by_columns: bool
    north_first: bool
    east_first: bool

    @property
    def bands(self) -> int:
        return len(self.sources)

    def read(self, rows: range, columns: range) -> np.ndarray:
        self.file.check()
        row = self.lattice.rows - rows.stop if self.north_first else rows.start
        column = self.lattice.columns - columns.stop if self.east_first else columns.start
        order = -1 if self.by_columns else 1
        start, count = [row, column][::order], [len(rows), len(columns)][::order]
        values = np.zeros((*count, self.bands))
        with gdal_failures(self.file.corrupt) as gdal, np.errstate(all="ignore"):
            group = root_of(gdal, self.file)
            for name in self.place:
                group = not_none(group.OpenGroup(name))
            for band, source in enumerate(self.sources):
                if source.array:
                    values[..., band] = _window(gdal, not_none(group.OpenMDArray(source.array)), source, start, count)
        self.file.check()
        values = values.swapaxes(0, 1) if self.by_columns else values
        return values[:: -1 if self.north_first else 1, :: -1 if self.east_first else 1]


def _window(gdal: Any, array: Any, source: Source, start: list[int], count: list[int]) -> np.ndarray:
    deep = array.GetDimensionCount() == 3
    doubles = gdal.ExtendedDataType.Create(gdal.GDT_Float64)
    data = array.Read(start + [source.place] * deep, count + [1] * deep, buffer_datatype=doubles)
    stored = np.frombuffer(not_none(data)).reshape(count)
    values = stored * (array.GetScale() or 1.0) + (array.GetOffset() or 0.0)
    missing = ~(np.abs(values) < 1e30)
    for null in (array.GetNoDataValueAsDouble(), source.null):
        if isinstance(null, (int, float)):
            missing |= np.isclose(stored, null, rtol=6e-8, atol=0) | np.isclose(values, null, rtol=6e-8, atol=0)
    return np.where(missing, np.nan, values / source.divisor)
