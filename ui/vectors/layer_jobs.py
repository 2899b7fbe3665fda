"""What Transform Layer and Convert Heights do to a batch of features."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsFields, QgsGeometry, QgsWkbTypes

from ...core.base.angles import wrap_longitude
from ...core.base.errors import InputError
from ...core.base.status import Status
from ...core.chain.heights import NO_HEIGHT, HeightConversion, marks_no_height
from ...core.grids.grid import Grid
from ...core.grids.shift_grid import ShiftGrid
from ...core.points.digits import parse_number
from ..common import compat
from ..geodesy.crs import Degrees
from .features import Batch, LayerJob
from .geometry import Vertices

SHIFT_FIELDS = (
    ("subgrid", str),
    ("shift_e_m", float),
    ("shift_n_m", float),
    ("acc_lat_m", float),
    ("acc_lon_m", float),
    ("status", str),
)
HEIGHT_FIELDS = (("separation", float), ("status", str))

_REASONS = np.array([status.reason for status in Status], dtype=object)


def _labels(grid: Grid, subgrid: np.ndarray) -> np.ndarray:
    return np.array([*grid.labels, None], dtype=object)[subgrid]


@dataclass
class ShiftJob(LayerJob):
    fields: QgsFields
    grid: ShiftGrid
    reverse: bool
    source: Degrees
    target: Degrees
    add_fields: bool = False
    accuracy_unit: str | None = None

    def apply(self, batch: Batch) -> None:
        vertices = batch.vertices
        lon, lat = self.source.to_degrees(vertices.x, vertices.y)
        if self.add_fields:
            details = self.grid.describe(lon, lat, self.reverse, self.accuracy_unit)
            moved = details.moved
            metres = (details.east_metres, details.north_metres, details.lat_accuracy, details.lon_accuracy)
            batch.add_columns([_labels(self.grid, moved.subgrid), *metres, _REASONS[moved.status]], vertices)
        else:
            moved = self.grid.transform(lon, lat, self.reverse)
        new_lon = moved.lon
        if self.target.geographic and np.fmax.reduce(np.abs(new_lon), initial=0) > 179:
            # A vertex that slips over 180° stays beside its neighbours; wrapped, its line would circle the globe.
            new_lon = np.where(vertices.counts[vertices.geometry] > 1, lon + wrap_longitude(new_lon - lon), new_lon)
        x, y = self.target.from_degrees(new_lon, moved.lat)
        batch.judge(moved.status, vertices)
        for place in np.unique(vertices.geometry[np.isnan(x) & moved.ok]).tolist():
            batch.rejected.setdefault(place, "outside the area that the target CRS can show")
        vertices.set_xy(x, y)
        batch.moved = True


@dataclass
class HeightJob(LayerJob):
    fields: QgsFields
    conversion: HeightConversion
    source: Degrees
    field: int = -1
    """The field that holds the heights; Z if negative."""
    add_fields: bool = False

    def apply(self, batch: Batch) -> None:
        vertices = batch.vertices if self.field < 0 else _one_point_each(batch)
        change, separation, status, _ = self.conversion.correction(*self.source.to_degrees(vertices.x, vertices.y))
        batch.judge(status, vertices)
        if self.field < 0:
            self._change_z(batch, change)
        else:
            self._change_field(batch, vertices.at_first(change))
        if self.add_fields:
            batch.add_columns([separation, _REASONS[status]], vertices)

    def _change_z(self, batch: Batch, change: np.ndarray) -> None:
        vertices = batch.vertices
        z = vertices.z
        for place in np.unique(vertices.geometry[~np.isfinite(z)]).tolist():
            batch.rejected.setdefault(place, "a vertex has no height")
        marked = marks_no_height(z)
        for place, marker in zip(vertices.geometry[marked].tolist(), z[marked].tolist()):
            batch.rejected.setdefault(place, f"a vertex has {marker:g} for its height, which marks a missing one")
        vertices.set_z(z + change)
        batch.moved = True

    def _change_field(self, batch: Batch, change: np.ndarray) -> None:
        batch.attributes = [feature.attributes() for feature in batch.features]
        for place, (attributes, delta) in enumerate(zip(batch.attributes, change.tolist())):
            value = attributes[self.field]
            if compat.is_null(value) or value == "" or value != value:
                attributes[self.field] = None
                batch.blank += place not in batch.rejected
            elif delta != delta:
                batch.rejected.setdefault(place, "it has a height but no position")
            else:
                try:
                    height = parse_number(str(value), "height")
                    missing = height in NO_HEIGHT
                    attributes[self.field] = None if missing else height + delta
                    batch.blank += missing and place not in batch.rejected
                except InputError as error:
                    batch.rejected.setdefault(place, str(error))


def _one_point_each(batch: Batch) -> Vertices:
    """A field holds one height for a whole feature, so it is converted at one point on the feature."""
    if batch.vertices.counts.max() <= 1:
        return batch.vertices
    return Vertices([_middle(feature.geometry()).asWkb().data() for feature in batch.features])


def _middle(geometry: QgsGeometry) -> QgsGeometry:
    if geometry.type() == QgsWkbTypes.GeometryType.LineGeometry and geometry.length() > 0:
        return geometry.interpolate(geometry.length() / 2)
    return geometry.pointOnSurface()
