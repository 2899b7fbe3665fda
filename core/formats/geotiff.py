"""PROJ's Geodetic GeoTIFF. The one core module that needs GDAL, which it imports only when such a file is used."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ..base.errors import FormatError, GridError
from ..base.files import SourceFile
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from ..grids.grid import Grid
from .geotiff_bands import Band
from .probe import Probe

_PER_POINT = ("PROJ:", "Reprojection failed", "Point outside", "Invalid coordinate", "Coordinate to transform")
"""What GDAL says of a pixel that lies off the Earth. It skips the pixel and carries on."""


@contextmanager
def gdal_failures(failure: Callable[[str], Exception], remarks: list[str] | None = None) -> Iterator[Any]:
    """GDAL, with its failures raised as `failure(message)` whether or not the host has turned its exceptions on.

    Its first warnings are added to `remarks`.
    """
    try:
        from osgeo import gdal
    except ImportError as error:
        raise FormatError("Grids of this kind need GDAL's Python bindings (osgeo). They come with QGIS.") from error
    messages: list[str] = []

    def note(level: int, number: int, message: str) -> None:
        if message.startswith(_PER_POINT):
            gdal.ErrorReset()
        elif level >= gdal.CE_Failure:
            messages.append(message)
        elif remarks is not None and level == gdal.CE_Warning and len(remarks) < 1000:
            remarks.append(message)

    gdal.PushErrorHandler(note)
    try:
        with gdal.ExceptionMgr(useExceptions=False) if hasattr(gdal, "ExceptionMgr") else nullcontext():
            yield gdal
    except (SystemError, UnicodeError) as error:  # The bindings choke on a message that quotes bytes from the file.
        raise failure(messages[0] if messages else "GDAL reports a fault in it") from error
    except RuntimeError as error:
        raise failure(messages[0] if messages else str(error)) from error
    finally:
        gdal.PopErrorHandler()
    if messages:
        raise failure(messages[0])


def needed(result: Any) -> Any:
    if result is None:
        raise RuntimeError("GDAL gave no result")
    return result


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
            image = needed(gdal.OpenEx(self.directory, allowed_drivers=[self.driver]))

            def window(band: Any) -> np.ndarray:
                data = needed(band).ReadRaster(columns.start, top, len(columns), len(rows), buf_type=gdal.GDT_Float64)
                return np.frombuffer(needed(data)).reshape(values.shape[:2])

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


def spatial_references() -> Any:
    """GDAL's `osr`."""
    with gdal_failures(GridError):
        from osgeo import osr

    return osr


def known_crs(code: str) -> Any:
    """None for a code that this PROJ's database is too old to have."""
    crs = spatial_references().SpatialReference()
    with suppress(GridError), gdal_failures(GridError):
        return None if crs.SetFromUserInput(code) else crs
    return None


def source_crs(grid: Grid) -> Any:
    """That of the lattice."""
    if grid.plane:
        return needed(known_crs(grid.plane.definition))
    info, on_target = grid.info, grid.kind == "geocentric" and not grid.info.nodes_on_source
    code, shape = (info.target_crs, info.target_ellipsoid) if on_target else (info.source_crs, None)
    crs = known_crs(code) if code else None
    if crs is None or not crs.IsGeographic() or float(crs.GetAttrValue("PRIMEM", 1) or 0):
        major, minor = (shape or grid.ellipsoid).major, (shape or grid.ellipsoid).minor
        crs = spatial_references().SpatialReference()
        crs.SetGeogCS("unknown", "unknown", "unknown", major, major / (major - minor))
    return crs
