"""PROJ's Geodetic GeoTIFF."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backends.gdal import gdal_failures, import_osr, not_none
from ..base.errors import GridError
from ..base.files import SourceFile
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from ..grids.grid import Grid
from .geotiff_bands import Band
from .probe import Probe


@dataclass(frozen=True)
class TiffNodes(Nodes):
    file: SourceFile
    directory: str
    """GDAL's name for one image of the file."""
    lattice: Lattice
    sources: tuple[Band, ...]
    north_first: bool
    alpha: int = 0
    """The number of a band that is 0 at empty nodes."""
    masked: bool = False
    driver: str = "GTiff"

    @property
    def bands(self) -> int:
        return len(self.sources)

    def read(self, rows: range, columns: range) -> np.ndarray:
        self.file.check()
        values = np.empty((len(rows), len(columns), self.bands))
        top = self.lattice.rows - rows.stop if self.north_first else rows.start
        with gdal_failures(self.file.corrupt) as gdal, np.errstate(all="ignore"):
            image = not_none(gdal.OpenEx(self.directory, allowed_drivers=[self.driver]))

            def window(band: Any) -> np.ndarray:
                data = not_none(band).ReadRaster(columns.start, top, len(columns), len(rows), buf_type=gdal.GDT_Float64)
                return np.frombuffer(not_none(data)).reshape(values.shape[:2])

            for place, source in enumerate(self.sources):
                stored = window(image.GetRasterBand(source.number))
                missing = ~(np.abs(stored) < 1e30)
                if source.null is not None:
                    # A .aux.xml gives the marker of a single-precision band in double precision.
                    missing |= np.abs(stored - source.null) <= 6e-8 * abs(source.null) * (source.null % 1 != 0)
                values[..., place] = np.where(missing, np.nan, (stored * source.scale + source.offset) / source.divisor)
            if self.alpha:
                values[window(image.GetRasterBand(self.alpha)) == 0] = np.nan
            if self.masked:
                values[window(image.GetRasterBand(1).GetMaskBand()) == 0] = np.nan
        self.file.check()
        return values[::-1] if self.north_first else values


def detect(probe: Probe) -> bool:
    return probe.head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read(probe: Probe) -> Grid:
    from .geotiff_reader import read  # It builds on this module.

    return read(probe)


def known_crs(code: str) -> Any:
    """None for a code that this PROJ's database is too old to have."""
    crs = import_osr().SpatialReference()
    with suppress(GridError), gdal_failures(GridError):
        return None if crs.SetFromUserInput(code) else crs
    return None


def source_crs(grid: Grid) -> Any:
    """That of the lattice."""
    if grid.plane:
        return not_none(known_crs(grid.plane.definition))
    info, on_target = grid.info, grid.kind == "geocentric" and not grid.info.nodes_on_source
    code, shape = (info.target_crs, info.target_ellipsoid) if on_target else (info.source_crs, None)
    crs = known_crs(code) if code else None
    if crs is None or not crs.IsGeographic() or float(crs.GetAttrValue("PRIMEM", 1) or 0):
        major, minor = (shape or grid.ellipsoid).major, (shape or grid.ellipsoid).minor
        crs = import_osr().SpatialReference()
        crs.SetGeogCS("unknown", "unknown", "unknown", major, major / (major - minor))
    return crs
