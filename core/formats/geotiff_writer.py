"""Writing a grid of any kind as a Geodetic GeoTIFF, with one image for each sub-grid."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..backends.gdal import gdal_failures, import_gdal, import_osr, not_none
from ..base.ellipsoid import Ellipsoid
from ..base.progress import Progress, silent
from ..base.staging import release_frames
from ..base.units import ARC_SECOND, METRE
from ..crs.gdal_crs import to_gdal
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from ..grids.shift_grid import ShiftGrid
from .geotiff_bands import HEIGHT_LABELS, HORIZONTAL_TYPE, LAT_ACCURACY, LAT_SHIFT, LON_ACCURACY, LON_SHIFT
from .geotiff_kinds import LENGTH_KINDS
from .geotiff_nodes import Geotransform
from .grid_crs import read_crs
from .writing import Strips, parents_first, unique_names

if TYPE_CHECKING:
    from osgeo import gdal, osr

NODATA = -32768.0

_COPIED_ITEMS = ("area_of_use", "TIFFTAG_COPYRIGHT", "source_crs_wkt", "source_crs_epsg_code")
"""Metadata that is carried over from the header of the grid's own file."""

_CREATION_OPTIONS = ("COMPRESS=DEFLATE", "PREDICTOR=3", "INTERLEAVE=BAND", "GEOTIFF_VERSION=1.1")
_MAX_NAME_LENGTH = 64
_MAX_UNTILED_NODES = 256 * 256

_MAX_CLASSIC_TIFF_VALUES = 4e8
"""More values might pass the 4 GB that a TIFF can hold, and need a BigTIFF."""

_INSET_PER_LEVEL = 1e-12
"""Degrees: a ten-thousandth of a millimetre, by which each level of nesting is drawn in.

PROJ tests without tolerance that a child lies inside its parent. If a shared edge rounds the wrong way, it quietly
uses the parent instead.
"""


class _OutputBand(NamedTuple):
    """One band of the images that are written."""

    grid_band: int
    """The index of the grid's band that it holds."""
    description: str
    unit: str
    factor: float = 1.0
    """From the grid's unit to `unit`."""
    constant_offset: float = 0.0


class _Encoding(NamedTuple):
    """What the values of a grid need of the file."""

    fits_single_precision: bool
    has_gaps: bool


def write(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a grid. A shift grid's height offsets follow it as images of their own, as in PROJ's grids of Alaska."""
    _append_images(grid, path, progress)
    if grid.info.offsets:
        offsets = grid.info.offsets.with_info(source_crs=grid.info.source_crs)
        _append_images(offsets, path, silent)


def _append_images(grid: Grid, path: Path, progress: Progress) -> None:
    names = unique_names(grid, _MAX_NAME_LENGTH)
    bands = _output_bands(grid)
    encoding = _choose_encoding(grid, bands)
    strips = Strips(grid, progress)
    with gdal_failures(OSError):
        crs = _node_crs(grid)
        for index in parents_first(grid):
            image = _create_image(path, grid, grid.subgrids[index].lattice, band_count=len(bands), encoding=encoding)
            try:
                image.SetSpatialRef(crs)
                image.SetGeoTransform(tuple(_geotransform(grid, index)))
                image.SetMetadata(_grid_metadata(grid) | _subgrid_metadata(grid, index, names))
                for number, band in enumerate(bands, 1):
                    _describe_band(image.GetRasterBand(number), band, has_gaps=encoding.has_gaps)
                _write_nodes(image, bands, strips.of(index, north_first=True))
            except BaseException as error:
                release_frames(error)
                raise
            finally:
                image = None  # Closing writes the last blocks, and must happen while failures are being caught.


def _create_image(path: Path, grid: Grid, lattice: Lattice, *, band_count: int, encoding: _Encoding) -> gdal.Dataset:
    gdal = import_gdal()
    options = list(_CREATION_OPTIONS)
    if lattice.size > _MAX_UNTILED_NODES:
        options.append("TILED=YES")
    if path.exists():
        options.append("APPEND_SUBDATASET=YES")
    if grid.node_count * band_count > _MAX_CLASSIC_TIFF_VALUES:
        options.append("BIGTIFF=YES")
    data_type = gdal.GDT_Float64
    if encoding.fits_single_precision:
        data_type = gdal.GDT_Float32
    driver = gdal.GetDriverByName("GTiff")
    return not_none(
        driver.Create(str(path), lattice.columns, lattice.rows, bands=band_count, eType=data_type, options=options)
    )


def _node_crs(grid: Grid) -> osr.SpatialReference:
    """Returns the CRS in which the nodes are placed."""
    if grid.plane:
        return to_gdal(not_none(read_crs(grid.plane.definition)))
    code = grid.info.source_crs
    ellipsoid = grid.ellipsoid
    if grid.kind == "geocentric" and not grid.info.nodes_on_source:
        code = grid.info.target_crs
        ellipsoid = grid.info.target_ellipsoid or grid.ellipsoid
    crs = read_crs(code)
    if crs is not None and crs.is_geographic and crs.prime_meridian == 0:
        return to_gdal(crs)
    return _unnamed_crs(ellipsoid)


def _unnamed_crs(ellipsoid: Ellipsoid) -> osr.SpatialReference:
    """Returns degrees from Greenwich on an unknown datum."""
    inverse_flattening = ellipsoid.major / (ellipsoid.major - ellipsoid.minor)
    crs = import_osr().SpatialReference()
    crs.SetGeogCS("unknown", "unknown", "unknown", ellipsoid.major, inverse_flattening)
    return crs


def _geotransform(grid: Grid, index: int) -> Geotransform:
    """Places the image of a sub-grid so that each node is at the centre of a cell."""
    lattice = grid.subgrids[index].lattice
    inset = _INSET_PER_LEVEL * grid.depths[index]
    lon_step = lattice.lon_step - 2 * inset / (lattice.columns - 1)
    lat_step = lattice.lat_step - 2 * inset / (lattice.rows - 1)
    scale = 1.0
    if grid.plane:
        scale = grid.plane.scale
    return Geotransform(
        x_origin=(lattice.west + inset - lon_step / 2) * scale,
        x_step=lon_step * scale,
        x_per_row=0.0,
        y_origin=(lattice.north - inset + lat_step / 2) * scale,
        y_per_column=0.0,
        y_step=-lat_step * scale,
    )


def _output_bands(grid: Grid) -> list[_OutputBand]:
    if grid.kind in LENGTH_KINDS:
        return _length_bands(grid)
    if isinstance(grid, ShiftGrid):
        return _shift_bands(grid)
    return _height_bands(grid)


def _length_bands(grid: Grid) -> list[_OutputBand]:
    kind = LENGTH_KINDS[grid.kind]
    band_count = min(subgrid.nodes.bands for subgrid in grid.subgrids)
    descriptions = (*kind.bands, *kind.optional_bands)[:band_count]
    constants = dict(enumerate(grid.info.constant))
    return [
        _OutputBand(index, description, kind.unit, factor=kind.units_per_metre, constant_offset=constants.get(index, 0))
        for index, description in enumerate(descriptions)
    ]


def _shift_bands(grid: ShiftGrid) -> list[_OutputBand]:
    """A GeoTIFF has latitude first, and our grids have longitude first."""
    bands = [
        _OutputBand(1, LAT_SHIFT, ARC_SECOND, factor=3600.0),
        _OutputBand(0, LON_SHIFT, ARC_SECOND, factor=3600.0),
    ]
    if grid.has_accuracy:
        bands.append(_OutputBand(3, LAT_ACCURACY, grid.accuracy_unit))
        bands.append(_OutputBand(2, LON_ACCURACY, grid.accuracy_unit))
    return bands


def _height_bands(grid: Grid) -> list[_OutputBand]:
    description = HEIGHT_LABELS[grid.info.surface or "geoid"].band
    bands = [_OutputBand(0, description, METRE)]
    if grid.info.rated_heights:
        bands.append(_OutputBand(1, f"{description}_accuracy", METRE))
    return bands


def _choose_encoding(grid: Grid, bands: list[_OutputBand]) -> _Encoding:
    """Reads every node, so that no value is rounded and NoData is declared only if it is used."""
    fits_single_precision = True
    has_gaps = False
    for subgrid in grid.subgrids:
        for _, strip in subgrid.strips():
            for band in bands:
                values = strip[..., band.grid_band]
                read_back = (values * band.factor).astype(np.float32).astype(float) / band.factor
                if fits_single_precision and not np.array_equal(read_back, values, equal_nan=True):
                    fits_single_precision = False
                if not has_gaps and np.isnan(values).any():
                    has_gaps = True
    return _Encoding(fits_single_precision, has_gaps)


def _describe_band(raster_band: gdal.Band, band: _OutputBand, *, has_gaps: bool) -> None:
    raster_band.SetDescription(band.description)
    raster_band.SetUnitType(band.unit)
    if band.description == LON_SHIFT:
        raster_band.SetMetadataItem("positive_value", "east")
    if band.constant_offset:
        raster_band.SetMetadataItem("constant_offset", f"{band.constant_offset:.12g}")
    if has_gaps:
        raster_band.SetNoDataValue(NODATA)


def _write_nodes(image: gdal.Dataset, bands: list[_OutputBand], strips_from_north: Iterator[np.ndarray]) -> None:
    doubles = import_gdal().GDT_Float64
    first_row = 0
    for strip in strips_from_north:
        rows, columns, _ = strip.shape
        values = np.stack([strip[..., band.grid_band] * band.factor for band in bands])
        data = np.nan_to_num(values, copy=False, nan=NODATA).tobytes()
        image.WriteRaster(xoff=0, yoff=first_row, xsize=columns, ysize=rows, buf_string=data, buf_type=doubles)
        first_row += rows
    image.FlushCache()


def _grid_metadata(grid: Grid) -> dict[str, str]:
    """Returns the metadata items that every image has."""
    info = grid.info
    items = {"AREA_OR_POINT": "Point", "TYPE": _type_of(grid), "interpolation_method": info.method}
    if info.offsets:
        items["auxiliary_data"] = HEIGHT_LABELS["ellipsoidal"].band
    items["target_crs_epsg_code"] = _epsg_number(info.target_crs)
    if grid.kind == "geocentric":
        items["source_crs_epsg_code"] = _epsg_number(info.source_crs)
    if info.target_plane and not info.target_crs:
        items["target_crs_wkt"] = info.target_plane.definition
    # Our own items, which PROJ ignores. They bring an NTv2 header back whole.
    items["grid_version"] = info.version
    items["surface_name"] = info.surface_name
    items["source_datum"] = info.source_datum
    items["target_datum"] = info.target_datum
    items["source_axes"] = _semi_axes_text(info.source_ellipsoid)
    items["target_axes"] = _semi_axes_text(info.target_ellipsoid)
    copied_items = {key: value for key, value in info.header if key in _COPIED_ITEMS}
    return copied_items | {key: value for key, value in items.items() if value}


def _subgrid_metadata(grid: Grid, index: int, names: list[str]) -> dict[str, str]:
    subgrid = grid.subgrids[index]
    items = {"grid_name": names[index]}
    if subgrid.rank:
        items["grid_rank"] = str(subgrid.rank)
    if subgrid.parent is not None:
        items["parent_grid_name"] = names[subgrid.parent]
    if grid.children[index]:
        items["number_of_nested_grids"] = str(len(grid.children[index]))
    return items


def _type_of(grid: Grid) -> str:
    if grid.kind in LENGTH_KINDS:
        return LENGTH_KINDS[grid.kind].type
    if grid.moves_positions:
        return HORIZONTAL_TYPE
    return HEIGHT_LABELS[grid.info.surface or "geoid"].type


def _epsg_number(code: str) -> str:
    return code.partition("EPSG:")[2]


def _semi_axes_text(ellipsoid: Ellipsoid | None) -> str:
    if ellipsoid is None:
        return "unknown"
    return f"{ellipsoid.major:.9f} {ellipsoid.minor:.9f}"
