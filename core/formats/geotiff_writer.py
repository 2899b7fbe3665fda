"""Writing PROJ's Geodetic GeoTIFF, with the GDAL that `geotiff` provides."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..backends.gdal import gdal_failures, not_none
from ..base.progress import Progress, silent
from ..base.staging import let_go
from ..base.units import ARC_SECOND, METRE
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from ..grids.shift_grid import ShiftGrid
from .geotiff import source_crs
from .geotiff_bands import SHIFT_BANDS, SHIFT_TYPES, SURFACES
from .geotiff_kinds import KINDS
from .writing import Strips, parents_first, unique_names

NULL = -32768.0
_KEPT = ("area_of_use", "TIFFTAG_COPYRIGHT", "source_crs_wkt", "source_crs_epsg_code")


def write(grid: Grid, path: Path, progress: Progress) -> None:
    """A shift grid's height offsets follow it as images of their own, as in PROJ's grids of Alaska."""
    _write(grid, path, progress)
    if grid.info.offsets:
        _write(grid.info.offsets.with_info(source_crs=grid.info.source_crs), path, silent)


def _write(grid: Grid, path: Path, progress: Progress) -> None:
    names, layers = unique_names(grid, 64), _layers(grid)
    exact, has_nulls = _survey(grid, layers)
    strips = Strips(grid, progress)
    with gdal_failures(OSError) as gdal:
        crs = source_crs(grid)
        for index in parents_first(grid):
            subgrid, at = grid.subgrids[index], grid.subgrids[index].lattice
            options = ["COMPRESS=DEFLATE", "PREDICTOR=3", "INTERLEAVE=BAND", "GEOTIFF_VERSION=1.1"]
            options += ["TILED=YES"] * (at.size > 256**2) + ["APPEND_SUBDATASET=YES"] * path.exists()
            options += ["BIGTIFF=YES"] * (grid.node_count * len(layers) > 4e8)
            dtype = gdal.GDT_Float32 if exact else gdal.GDT_Float64
            image = not_none(
                gdal.GetDriverByName("GTiff").Create(str(path), at.columns, at.rows, len(layers), dtype, options)
            )
            try:
                image.SetSpatialRef(crs)
                image.SetGeoTransform(_placement(at, grid.depths[index], grid.plane.scale if grid.plane else 1))
                tags = {**_tags(grid), "grid_name": names[index]}
                if subgrid.rank:
                    tags["grid_rank"] = str(subgrid.rank)
                if subgrid.parent is not None:
                    tags["parent_grid_name"] = names[subgrid.parent]
                if grid.children[index]:
                    tags["number_of_nested_grids"] = str(len(grid.children[index]))
                image.SetMetadata(tags)
                _fill(gdal, image, layers, has_nulls, strips.of(index, north_first=True))
            except BaseException as error:
                let_go(error)
                raise
            finally:
                image = None  # Closing writes the last blocks, and must happen while failures are being caught.


def _placement(at: Lattice, depth: int, scale: float) -> tuple[float, ...]:
    """Each level is drawn in by a ten-thousandth of a millimetre.

    PROJ tests without tolerance that a child lies inside its parent. If a shared edge rounds the wrong way, it quietly
    uses the parent instead.
    """
    hair = 1e-12 * depth
    lon_step, lat_step = at.lon_step - 2 * hair / (at.columns - 1), at.lat_step - 2 * hair / (at.rows - 1)
    place = (at.west + hair - lon_step / 2, lon_step, 0, at.north - hair + lat_step / 2, 0, -lat_step)
    return tuple(value * scale for value in place)


class Layer(NamedTuple):
    band: int
    factor: float
    description: str
    unit: str
    constant: float = 0.0


def _layers(grid: Grid) -> list[Layer]:
    if grid.kind in KINDS:
        kind, constants = KINDS[grid.kind], (*grid.info.constant, 0, 0, 0, 0)
        names = (*kind.bands, *kind.extra)[: min(subgrid.nodes.bands for subgrid in grid.subgrids)]
        return [Layer(band, kind.factor, name, kind.unit, constants[band]) for band, name in enumerate(names)]
    if not isinstance(grid, ShiftGrid):
        name = SURFACES[grid.info.surface or "geoid"][1]
        return [Layer(0, 1.0, name, METRE), *[Layer(1, 1.0, f"{name}_accuracy", METRE)] * grid.info.rated_heights]
    layers = [Layer(band, 3600.0, SHIFT_BANDS[band], ARC_SECOND) for band in (1, 0)]
    return layers + [Layer(band, 1.0, SHIFT_BANDS[band], grid.accuracy_unit) for band in (3, 2) if grid.has_accuracy]


def _survey(grid: Grid, layers: list[Layer]) -> tuple[bool, bool]:
    """Whether single precision holds every value, and whether any is missing."""
    exact, has_nulls = True, False
    for subgrid in grid.subgrids:
        for _, strip in subgrid.strips():
            for layer in layers:
                values = strip[..., layer.band]
                single = (values * layer.factor).astype(np.float32).astype(float) / layer.factor
                exact = exact and np.array_equal(single, values, equal_nan=True)
                has_nulls = has_nulls or bool(np.isnan(values).any())
    return exact, has_nulls


def _fill(gdal: Any, image: Any, layers: list[Layer], has_nulls: bool, strips: Iterator[np.ndarray]) -> None:
    for number, layer in enumerate(layers, 1):
        image.GetRasterBand(number).SetDescription(layer.description)
        image.GetRasterBand(number).SetUnitType(layer.unit)
        if layer.description == "longitude_offset":
            image.GetRasterBand(number).SetMetadataItem("positive_value", "east")
        if layer.constant:
            image.GetRasterBand(number).SetMetadataItem("constant_offset", f"{layer.constant:.12g}")
        if has_nulls:
            image.GetRasterBand(number).SetNoDataValue(NULL)
    top = 0
    for strip in strips:
        values = np.nan_to_num(np.stack([strip[..., layer.band] * layer.factor for layer in layers]), nan=NULL)
        image.WriteRaster(0, top, strip.shape[1], len(strip), values.tobytes(), buf_type=gdal.GDT_Float64)
        top += len(strip)
    image.FlushCache()


def _tags(grid: Grid) -> dict[str, str]:
    info = grid.info
    kept = {key: value for key, value in info.header if key in _KEPT}
    plain = SHIFT_TYPES[0] if grid.moves_positions else SURFACES[info.surface or "geoid"][0]
    tags = {
        "AREA_OR_POINT": "Point",
        "TYPE": KINDS[grid.kind].type if grid.kind in KINDS else plain,
        "interpolation_method": info.method,
        "auxiliary_data": SURFACES["ellipsoidal"][1] if info.offsets else "",
        "target_crs_epsg_code": info.target_crs.partition("EPSG:")[2],
        "source_crs_epsg_code": info.source_crs.partition("EPSG:")[2] * (grid.kind == "geocentric"),
        "target_crs_wkt": info.target_plane.definition if info.target_plane and not info.target_crs else "",
        # Our own items, which PROJ ignores: they bring an NTv2 header back whole.
        "grid_version": info.version,
        "surface_name": info.surface_name,
        "source_datum": info.source_datum,
        "target_datum": info.target_datum,
    }
    for end, ellipsoid in (("source", info.source_ellipsoid), ("target", info.target_ellipsoid)):
        tags[f"{end}_axes"] = f"{ellipsoid.major:.9f} {ellipsoid.minor:.9f}" if ellipsoid else "unknown"
    return kept | {key: value for key, value in tags.items() if value}
