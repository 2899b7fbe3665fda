"""A layer of arrows that shows which way a grid moves positions, and how far."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsPointXY,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.base.angles import wrap_longitude
from ...core.grids.moving_grid import MovingGrid
from ...core.rasters.preview import preview_crs
from ...core.reports.quantities import node_coordinates, preview_lattice
from ..common.styles import style_arrows
from ..common.words import tr
from ..geodesy.qgis_crs import to_qgis
from ..vectors.fields import with_fields

ARROWS_PER_SIDE = 20

# The length, the azimuth in degrees, and the parts to the east and to the north.
_SHIFT_FIELDS = ("shift_m", "azimuth", "shift_e_m", "shift_n_m")
_VELOCITY_FIELDS = ("mm_a_year", "azimuth", "east_mm", "north_mm")


def arrow_layer(grid: MovingGrid) -> QgsVectorLayer:
    """Makes a scratch layer of points across a grid, styled as arrows of its shifts or its velocities."""
    name = tr("{}: shift arrows").format(grid.name)
    field_names = _SHIFT_FIELDS
    if grid.epoch_use:
        name = tr("{}: velocity arrows").format(grid.name)
        field_names = _VELOCITY_FIELDS
    fields = with_fields(QgsFields(), [(field_name, float) for field_name in field_names])

    lattice = preview_lattice(grid, ARROWS_PER_SIDE)
    node_lon, node_lat = node_coordinates(lattice, range(lattice.rows))
    lon = node_lon.ravel()
    lat = node_lat.ravel()
    east, north = grid.vectors(lon, lat)
    length = np.hypot(east, north)
    azimuth = np.degrees(np.arctan2(east, north)) % 360
    rows = np.column_stack([wrap_longitude(lon), lat, length, azimuth, east, north])

    features = []
    for x, y, *attributes in rows[length > 0].tolist():
        feature = QgsFeature(fields)
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
        feature.setAttributes(attributes)
        features.append(feature)

    layer = QgsMemoryProviderUtils.createMemoryLayer(name, fields, QgsWkbTypes.Type.Point, to_qgis(preview_crs(grid)))
    layer.dataProvider().addFeatures(features)
    layer.updateExtents()
    longest = float(np.fmax.reduce(length, initial=0))
    style_arrows(layer, longest, field_names[0])
    return layer
