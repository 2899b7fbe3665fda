"""What Transform Layer and Convert Heights do to a batch of features."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsFields, QgsGeometry, QgsWkbTypes

from ...core.base.errors import InputError
from ...core.base.missing_heights import lacks_height
from ...core.base.numbers import parse_number
from ...core.transform.transformer import Transformer, TransformResult
from ..common import compat
from ..common.words import tr
from .features import Batch, LayerJob
from .geometry import Vertices

SHIFT_FIELDS = (("subgrid", str), *((name, float) for name in ("shift_e_m", "shift_n_m", "acc_lat_m", "acc_lon_m")))


@dataclass
class RouteJob(LayerJob):
    """Positions change if the route has an end."""

    fields: QgsFields
    route: Transformer
    lifts: bool
    field: int = -1
    """The field that holds the heights; Z if negative."""
    add_fields: bool = False

    @staticmethod
    def added_fields(route: Transformer, lifts: bool) -> list[tuple[str, type]]:
        return [
            *SHIFT_FIELDS * (route.target_projection is not None),
            *[("separation", float)] * lifts,
            ("status", str),
        ]

    def apply(self, batch: Batch) -> None:
        moves = self.route.target_projection is not None
        vertices = batch.vertices if self.field < 0 else _one_point_each(batch)
        heights = self._field_heights(batch) if self.field >= 0 else None
        z = self._z(batch) if self.lifts and heights is None else None
        if heights is not None:
            z = np.nan_to_num(heights)[vertices.geometry]
        detailed = self.add_fields and moves
        routed = self.route.run(vertices.x, vertices.y, z, detailed, lambda: vertices.counts[vertices.geometry] > 1)
        batch.judge(routed.status, vertices, lambda vertex: self.route.reason(routed, vertex))
        if moves:
            vertices.set_xy(routed.x, routed.y)
        if routed.z is not None and heights is not None:
            self._set_field(batch, heights, vertices.at_first(routed.z))
        elif routed.z is not None and z is not None:
            lost = np.isnan(routed.z)
            for place in np.unique(vertices.geometry[lost & routed.applied.ok & ~np.isnan(z)]).tolist():
                batch.rejected.setdefault(place, tr("the grid has no offset for its height"))
            vertices.set_z(np.where(lost, vertices.z, routed.z))
        batch.moved = moves or heights is None
        if self.add_fields:
            batch.add_columns(self._details(routed), vertices)

    def _details(self, routed: TransformResult) -> list[np.ndarray]:
        columns, applied = [], routed.applied
        if self.route.target_projection is not None:
            shifts = self.route.chain.shift_in_metres(routed.lon, routed.lat, applied)
            columns = [self.route.labels(routed), *shifts, applied.lat_accuracy, applied.lon_accuracy]
        return [*columns, *([] if routed.separation is None else [routed.separation]), self.route.reasons(routed)]

    def _z(self, batch: Batch) -> np.ndarray:
        """NaN where there is none. That rejects the feature if converting heights is the point of the chain."""
        vertices, z = batch.vertices, batch.vertices.z
        marked = lacks_height(z)
        if self.route.chain.converts_heights or self.route.target_projection is None:
            for place in np.unique(vertices.geometry[~np.isfinite(z)]).tolist():
                batch.rejected.setdefault(place, tr("a vertex has no height"))
            for place, marker in zip(vertices.geometry[marked].tolist(), z[marked].tolist()):
                batch.rejected.setdefault(
                    place, tr("a vertex has {:g} for its height, which marks a missing one").format(marker)
                )
        return np.where(marked | np.isinf(z), np.nan, z)

    def _field_heights(self, batch: Batch) -> np.ndarray:
        """For each feature; NaN for a blank."""
        batch.attributes = [feature.attributes() for feature in batch.features]
        heights = np.full(len(batch.features), np.nan)
        for place, value in enumerate(attributes[self.field] for attributes in batch.attributes):
            try:
                if not (compat.is_null(value) or value == "" or value != value):
                    heights[place] = parse_number(str(value), "height")
            except InputError as error:
                batch.rejected.setdefault(place, str(error))
        return np.where(lacks_height(heights), np.nan, heights)

    def _set_field(self, batch: Batch, before: np.ndarray, after: np.ndarray) -> None:
        for place, (attributes, old, new) in enumerate(zip(batch.attributes or (), before.tolist(), after.tolist())):
            attributes[self.field] = new if old == old else None
            if old != old:
                batch.blank += place not in batch.rejected
            elif new != new:
                batch.rejected.setdefault(place, tr("it has a height but no position"))


def _one_point_each(batch: Batch) -> Vertices:
    """A field holds one height for a whole feature, so it is converted at one point on the feature."""
    if batch.vertices.counts.max() <= 1:
        return batch.vertices
    return Vertices([_middle(feature.geometry()).asWkb().data() for feature in batch.features])


def _middle(geometry: QgsGeometry) -> QgsGeometry:
    if geometry.type() == QgsWkbTypes.GeometryType.LineGeometry and geometry.length() > 0:
        return geometry.interpolate(geometry.length() / 2)
    return geometry.pointOnSurface()
