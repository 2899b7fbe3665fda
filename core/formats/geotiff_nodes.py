"""The images of a GeoTIFF, or of another raster, as sub-grids whose nodes are read through GDAL."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..backends.gdal import gdal_failures, import_gdal, not_none
from ..base.files import SourceFile
from ..crs.crs import Crs
from ..engine.grid_projection import GridProjection
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from ..grids.grid import SubGrid
from .geotiff_bands import StoredBand, alpha_band_number, has_mask, metadata_of
from .grid_crs import crs_of_image, grid_projection_of, is_in_degrees
from .nesting import link_parents
from .probe import Probe
from .snapping import snap_angle

if TYPE_CHECKING:
    from osgeo import gdal

MAX_NODE_VALUE = 1e30
"""A value this large is taken as NoData, whatever the file declares."""

FLOAT32_PRECISION = 6e-8
"""The largest relative error of rounding to single precision."""

_MAX_DEGREES = 1000
"""Without a CRS, a larger coordinate must be an easting or a northing."""
_MAX_RANK_DIGITS = 6


class Geotransform(NamedTuple):
    """GDAL's six numbers that place a raster. The origin is the outer corner of the first cell."""

    x_origin: float
    x_step: float
    x_per_row: float
    y_origin: float
    y_per_column: float
    y_step: float


@dataclass(frozen=True)
class TiffNodes(Nodes):
    """The nodes of one image. The file is opened anew for each read."""

    file: SourceFile
    dataset_name: str
    """GDAL's name for this image of the file."""
    lattice: Lattice
    stored_bands: tuple[StoredBand, ...]
    north_first: bool
    alpha_band: int | None = None
    """The number of a band that is 0 at nodes without a value."""
    masked: bool = False
    """Whether a mask is 0 at nodes without a value."""
    driver: str = "GTiff"

    @property
    def bands(self) -> int:
        return len(self.stored_bands)

    def read(self, rows: range, columns: range) -> np.ndarray:
        self.file.check()
        values = np.empty((len(rows), len(columns), self.bands))
        with gdal_failures(self.file.corrupt) as gdal, np.errstate(all="ignore"):
            image = not_none(gdal.OpenEx(self.dataset_name, allowed_drivers=[self.driver]))
            for index, band in enumerate(self.stored_bands):
                stored = self._read_window(image.GetRasterBand(band.number), rows, columns)
                converted = (stored * band.scale + band.offset) / band.divisor
                converted[_is_nodata(stored, band.nodata)] = np.nan
                values[..., index] = converted
            if self.alpha_band is not None:
                alpha = self._read_window(image.GetRasterBand(self.alpha_band), rows, columns)
                values[alpha == 0] = np.nan
            if self.masked:
                mask = self._read_window(image.GetRasterBand(1).GetMaskBand(), rows, columns)
                values[mask == 0] = np.nan
        self.file.check()
        if self.north_first:
            return values[::-1]
        return values

    def _read_window(self, band: gdal.Band, rows: range, columns: range) -> np.ndarray:
        """Returns a band's stored values, with the rows in the file's order."""
        first_row = rows.start
        if self.north_first:
            first_row = self.lattice.rows - rows.stop
        data = not_none(band).ReadRaster(
            xoff=columns.start, yoff=first_row, xsize=len(columns), ysize=len(rows), buf_type=import_gdal().GDT_Float64
        )
        return np.frombuffer(not_none(data)).reshape(len(rows), len(columns))


def _is_nodata(stored: np.ndarray, nodata: float | None) -> np.ndarray:
    missing = ~(np.abs(stored) < MAX_NODE_VALUE)
    if nodata is None:
        return missing
    tolerance = 0.0
    if nodata % 1 != 0:
        # A .aux.xml file gives the NoData value of a single-precision band in double precision.
        tolerance = FLOAT32_PRECISION * abs(nodata)
    missing |= np.abs(stored - nodata) <= tolerance
    return missing


class SubGridCollector:
    """Gathers the images of a file that hold one quantity, and makes a tree of sub-grids of them."""

    def __init__(self, probe: Probe, driver: str = "GTiff") -> None:
        self._probe = probe
        self._driver = driver
        self._subgrids: list[SubGrid] = []
        self._parent_names: list[str | None] = []

    def add(self, dataset_name: str, image: gdal.Dataset, stored_bands: tuple[StoredBand, ...]) -> None:
        """Adds an image, which GDAL opens by `dataset_name`, as a sub-grid with those bands."""
        geotransform = _geotransform_of(self._probe, image)
        crs = crs_of_image(image)
        projection = _projection_of(self._probe, crs)
        lattice = _lattice_of(self._probe, image, geotransform=geotransform, crs=crs, projection=projection)
        if self._subgrids and projection != self._subgrids[0].plane:
            raise self._probe.refuse("its images are not all in one CRS", code="unsupported-grid-crs")
        nodes = TiffNodes(
            file=self._probe.file,
            dataset_name=dataset_name,
            lattice=lattice,
            stored_bands=stored_bands,
            north_first=geotransform.y_step < 0,
            alpha_band=alpha_band_number(image),
            masked=has_mask(image),
            driver=self._driver,
        )
        metadata = metadata_of(image)
        name = metadata.get("grid_name", metadata.get("SUB_NAME", ""))
        self._subgrids.append(SubGrid(name, lattice, nodes, plane=projection, rank=_rank(metadata)))
        self._parent_names.append(_parent_name(metadata))

    def subgrids(self) -> tuple[SubGrid, ...]:
        """Returns the sub-grids, linked to their parents."""
        return link_parents(self._subgrids, self._parent_names)


def _rank(metadata: dict[str, str]) -> int | None:
    digits = metadata.get("grid_rank", "")
    if not digits.isdecimal():
        return None
    return int(digits[:_MAX_RANK_DIGITS])


def _parent_name(metadata: dict[str, str]) -> str | None:
    """A named image without a parent is top-level. An unnamed one gives None, and so is nested by its extent."""
    if "parent_grid_name" in metadata:
        return metadata["parent_grid_name"]
    if "grid_name" in metadata:
        return ""
    return None


def _geotransform_of(probe: Probe, image: gdal.Dataset) -> Geotransform:
    numbers = image.GetGeoTransform(can_return_null=True)
    if numbers is not None and all(map(math.isfinite, numbers)):
        geotransform = Geotransform(*numbers)
        if not geotransform.x_per_row and not geotransform.y_per_column:
            return geotransform
    raise probe.refuse(
        "its nodes do not lie along the axes of a CRS: it is rotated or not georeferenced", code="rotated-grid"
    )


def _projection_of(probe: Probe, crs: Crs | None) -> GridProjection | None:
    """Returns the map projection of an image's CRS, or None if the image is in degrees."""
    if crs is None:
        return None
    if crs.is_geographic and not is_in_degrees(crs):
        raise probe.refuse(
            f"its CRS, {crs}, has angles in another unit, and only degrees are supported", code="unsupported-grid-crs"
        )
    if not crs.is_projected:
        return None
    projection = grid_projection_of(crs)
    if projection is None:
        raise probe.refuse(f"this PROJ cannot run its projection, {crs}", code="unsupported-grid-crs")
    return projection


def _lattice_of(
    probe: Probe, image: gdal.Dataset, *, geotransform: Geotransform, crs: Crs | None, projection: GridProjection | None
) -> Lattice:
    """Returns the lattice of the centres of the image's cells."""
    columns = image.RasterXSize
    rows = image.RasterYSize
    left = geotransform.x_origin
    x_step = geotransform.x_step
    y_step = abs(geotransform.y_step)
    if geotransform.y_step < 0:
        south = geotransform.y_origin - y_step * (rows - 0.5)
    else:
        south = geotransform.y_origin + y_step * 0.5
    if projection is not None:
        return projection.lattice(
            west=left + x_step / 2, south=south, east_step=x_step, north_step=y_step, columns=columns, rows=rows
        )

    if crs is not None:
        left += crs.prime_meridian
    elif max(abs(left), abs(geotransform.y_origin)) > _MAX_DEGREES:
        raise probe.refuse(
            "its coordinates are not degrees, and it names no CRS. Assign one, as with gdal_edit", code="no-crs"
        )
    return Lattice(
        west=snap_angle(left + x_step / 2),
        south=snap_angle(south),
        lon_step=snap_angle(x_step),
        lat_step=snap_angle(y_step),
        columns=columns,
        rows=rows,
    )
