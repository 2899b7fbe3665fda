"""Pictures of a grid: a raster of one quantity, and arrows."""

from __future__ import annotations

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsPointXY,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..base.angles import wrap_longitude
from ..base.errors import InputError
from ..base.progress import Progress
from ..formats.writing import signed_west
from ..grids.grid import Grid
from ..grids.moving_grid import MovingGrid
from ..reports.quantities import coordinates, evaluate, picture_lattice
from ...ui.common.styles import style_arrows
from ...ui.common.words import tr
from ...ui.geodesy.crs import without_heights, wkt
from ...ui.geodesy.registry import datum_coded
from ...ui.vectors.features import extended
from . import pixels as dataset
from .pixels import NODATA, Window
from .raster_output import Target

MAX_SIDE = 4096
ARROWS_A_SIDE = 20


def display_crs(grid: Grid) -> QgsCoordinateReferenceSystem:
    """The grid's own CRS if the file names one. Else WGS 84, which is near enough to look at."""
    on_target = grid.kind == "geocentric" and not grid.info.nodes_on_source
    code = grid.info.target_crs if on_target else grid.info.source_crs
    crs = QgsCoordinateReferenceSystem(datum_coded(code).code if grid.plane else code)
    return without_heights(crs) if crs.isValid() and crs.isGeographic() else QgsCoordinateReferenceSystem("EPSG:4326")


def write_picture(
    grid: Grid, quantity: str, accuracy_unit: str | None, target: Target, progress: Progress
) -> tuple[float, float]:
    """One pixel centred on each node of the densest spacing. Returns the lowest and the highest value."""
    at = picture_lattice(grid, MAX_SIDE)
    place = (signed_west(at) - at.lon_step / 2, at.lon_step, 0.0, at.north + at.lat_step / 2, 0.0, -at.lat_step)
    low, high = np.inf, -np.inf
    size = (at.columns, at.rows, 1)
    with target.create(size, gdal.GDT_Float32, place, wkt(display_crs(grid))) as output:
        output.dataset.GetRasterBand(1).SetNoDataValue(NODATA)
        output.dataset.GetRasterBand(1).SetDescription(quantity)
        for top in range(0, at.rows, 128):
            progress(top / at.rows, "")
            rows = range(at.rows)[::-1][top : top + 128]
            values = evaluate(grid, quantity, *coordinates(at, rows), accuracy_unit)
            low, high = np.fmin.reduce(values, None, initial=low), np.fmax.reduce(values, None, initial=high)
            dataset.write(
                output.dataset.GetRasterBand(1),
                Window(0, top, at.columns, len(rows)),
                np.nan_to_num(values, nan=NODATA),
            )
        if low > high:
            raise InputError(tr("'{}' states no {} anywhere, so there is nothing to show.").format(grid.name, quantity))
    return float(low), float(high)


def arrow_layer(grid: MovingGrid) -> QgsVectorLayer:
    at = picture_lattice(grid, ARROWS_A_SIDE)
    lon, lat = (values.ravel() for values in coordinates(at, range(at.rows)))
    east, north = grid.vectors(lon, lat)
    size, azimuth = np.hypot(east, north), np.degrees(np.arctan2(east, north)) % 360
    names = (
        ("mm_a_year", "azimuth", "east_mm", "north_mm")
        if grid.epoch_use
        else ("shift_m", "azimuth", "shift_e_m", "shift_n_m")
    )
    fields = extended(QgsFields(), [(name, float) for name in names])
    name = (tr("{}: velocity arrows") if grid.epoch_use else tr("{}: shift arrows")).format(grid.name)
    layer = QgsMemoryProviderUtils.createMemoryLayer(name, fields, QgsWkbTypes.Type.Point, display_crs(grid))
    features = []
    for x, y, *values in np.stack([wrap_longitude(lon), lat, size, azimuth, east, north], axis=1)[size > 0].tolist():
        features.append(QgsFeature(fields))
        features[-1].setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
        features[-1].setAttributes(values)
    layer.dataProvider().addFeatures(features)
    layer.updateExtents()
    style_arrows(layer, float(np.fmax.reduce(size, initial=0)), names[0])
    return layer
