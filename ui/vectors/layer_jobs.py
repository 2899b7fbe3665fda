"""What Transform Layer and Convert Heights do to a batch of features."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsFields, QgsGeometry, QgsWkbTypes

from ...core.base.errors import InputError
from ...core.base.missing_heights import lacks_height
from ...core.base.numbers import parse_number
from ...core.transform.plan import Plan
from ...core.transform.transformer import Transformer, TransformResult
from ..common import compat
from ..common.words import tr
from .batches import Batch
from .features import LayerJob
from .geometry import Vertices

SHIFT_FIELDS = (
    ("subgrid", str),
    ("shift_e_m", float),
    ("shift_n_m", float),
    ("acc_lat_m", float),
    ("acc_lon_m", float),
)


def detail_fields(plan: Plan) -> list[tuple[str, type]]:
    """The names and types of the fields that ADD_FIELDS adds."""
    fields: list[tuple[str, type]] = []
    if not plan.request.heights_only:
        fields += SHIFT_FIELDS
    if plan.heights.converted:
        fields.append(("separation", float))
    fields.append(("status", str))
    return fields


@dataclass
class TransformJob(LayerJob):
    """Carries out a plan on the vertices of features, or on the heights in one of their fields."""

    fields: QgsFields
    plan: Plan
    transformer: Transformer
    height_index: int | None = None
    """The index of the field that holds the heights; None if they are Z values."""
    add_details: bool = False

    def apply(self, batch: Batch) -> None:
        if self.height_index is None:
            self._transform_vertices(batch)
        else:
            self._convert_field(batch, self.height_index)

    def _run(self, batch: Batch, vertices: Vertices, z: np.ndarray | None) -> TransformResult:
        """Runs the transformer, and rejects or flags the features by the outcome."""

        def is_joined() -> np.ndarray:
            return vertices.counts[vertices.geometry_index] > 1

        def reason_at(vertex: int) -> str:
            return self.transformer.reason(result, vertex)

        detailed = self.add_details and not self.plan.request.heights_only
        result = self.transformer.run(vertices.x, vertices.y, z, detailed=detailed, joined=is_joined)
        batch.record_status(result.status, vertices, reason_at)
        return result

    def _add_details(self, batch: Batch, vertices: Vertices, result: TransformResult) -> None:
        """The columns are in the order of `detail_fields`."""
        if not self.add_details:
            return
        applied = result.applied
        columns = []
        if not self.plan.request.heights_only:
            east, north = self.transformer.chain.shift_in_metres(result.lon, result.lat, applied)
            columns += [self.transformer.labels(result), east, north, applied.lat_accuracy, applied.lon_accuracy]
        if result.separation is not None:
            columns.append(result.separation)
        columns.append(self.transformer.reasons(result))
        batch.add_columns(columns, vertices)

    # Geometries

    def _transform_vertices(self, batch: Batch) -> None:
        vertices = batch.vertices
        z = None
        if self.plan.heights.converted:
            z = self._usable_z(batch)
        result = self._run(batch, vertices, z)
        if not self.plan.keeps_positions:
            vertices.set_xy(result.x, result.y)
        if z is not None and result.z is not None:
            has_no_result = np.isnan(result.z)
            is_lost = has_no_result & result.applied.ok & ~np.isnan(z)
            _reject(batch, is_lost, tr("the grid has no offset for its height"))
            vertices.set_z(np.where(has_no_result, vertices.z, result.z))
        batch.moved = True
        self._add_details(batch, vertices, result)

    def _usable_z(self, batch: Batch) -> np.ndarray:
        """NaN where a vertex has no height. That rejects its feature if converting heights is the point of the run."""
        vertices = batch.vertices
        z = vertices.z
        is_nodata = lacks_height(z)
        if self.plan.heights.required:
            _reject(batch, ~np.isfinite(z), tr("a vertex has no height"))
            reason = tr("a vertex has {:g} for its height, which marks a missing one")
            for index, nodata in zip(vertices.geometry_index[is_nodata].tolist(), z[is_nodata].tolist()):
                batch.rejected.setdefault(index, reason.format(nodata))
        return np.where(is_nodata | np.isinf(z), np.nan, z)

    # A field

    def _convert_field(self, batch: Batch, field_index: int) -> None:
        rows = [feature.attributes() for feature in batch.features]
        heights = _heights_in(batch, [row[field_index] for row in rows])
        vertices = _one_point_each(batch)
        result = self._run(batch, vertices, np.nan_to_num(heights)[vertices.geometry_index])
        converted = vertices.at_first(np.asarray(result.z))
        for index, (row, old, new) in enumerate(zip(rows, heights.tolist(), converted.tolist())):
            if math.isnan(old):
                row[field_index] = None
                if index not in batch.rejected:
                    batch.blank += 1
            elif math.isnan(new):
                batch.rejected.setdefault(index, tr("it has a height but no position"))
            else:
                row[field_index] = new
        batch.attributes = rows
        self._add_details(batch, vertices, result)


def _reject(batch: Batch, is_bad_vertex: np.ndarray, reason: str) -> None:
    """Rejects the features that those vertices belong to."""
    for index in np.unique(batch.vertices.geometry_index[is_bad_vertex]).tolist():
        batch.rejected.setdefault(index, reason)


def _heights_in(batch: Batch, values: list[object]) -> np.ndarray:
    """Reads the values of a field, with NaN for a blank. A feature whose value is not a number is rejected."""
    heights = np.full(len(values), np.nan)
    for index, value in enumerate(values):
        is_nan = isinstance(value, float) and math.isnan(value)
        if compat.is_null(value) or value == "" or is_nan:
            continue
        try:
            heights[index] = parse_number(str(value), "height")
        except InputError as error:
            batch.rejected.setdefault(index, str(error))
    return np.where(lacks_height(heights), np.nan, heights)


def _one_point_each(batch: Batch) -> Vertices:
    """A field holds one height for a whole feature, so it is converted at one point on the feature."""
    if batch.vertices.counts.max() <= 1:
        return batch.vertices
    return Vertices([_middle(feature.geometry()).asWkb().data() for feature in batch.features])


def _middle(geometry: QgsGeometry) -> QgsGeometry:
    if geometry.type() == QgsWkbTypes.GeometryType.LineGeometry and geometry.length() > 0:
        return geometry.interpolate(geometry.length() / 2)
    return geometry.pointOnSurface()
