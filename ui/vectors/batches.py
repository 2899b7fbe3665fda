"""Features in batches: reading them, and writing a job's changes back into them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import Callable

import numpy as np
from qgis.core import QgsFeature, QgsFeatureIterator, QgsGeometry, QgsWkbTypes
from qgis.PyQt.QtCore import QByteArray

from ...core.base.status import has_result
from .geometry import Vertices
from .inputs import VectorInput

# A batch is closed when it reaches either limit.
BATCH_FEATURES = 2048
BATCH_BYTES = 2 * 1024 * 1024

_MAX_SHAPES_PER_READ = 32
"""Any line or polygon may be huge, so only this many are read before their size is looked at."""
_READS_PER_BATCH = 8
"""One read aims at this fraction of `BATCH_BYTES`, so that a batch does not overshoot by much."""


@dataclass
class Batch:
    """Features that are processed together, and what a job has made of them."""

    features: list[QgsFeature]
    wkbs: list[bytes]
    """The geometry of each feature as it was read."""
    rejected: dict[int, str] = field(default_factory=dict)
    """By index in the batch: why a feature has no result."""
    flagged: dict[int, str] = field(default_factory=dict)
    """By index in the batch: why a feature's result is doubtful."""
    moved: bool = False
    """Whether `vertices` has been changed."""
    attributes: Sequence[list[object]] | None = None
    """The new attributes of every feature, if they change."""
    blank: int = 0
    """The number of features that had nothing to convert."""
    vertices: Vertices = field(init=False)
    """Set just before the job is applied, in the thread that applies it."""

    @property
    def has_large_features(self) -> bool:
        """Whether it was closed before it had `BATCH_FEATURES`: by its size in bytes, or as the layer's last."""
        return len(self.features) < BATCH_FEATURES

    def record_status(self, status: np.ndarray, vertices: Vertices, reason_at: Callable[[int], str]) -> None:
        """Rejects or flags each feature by the status of its worst vertex. `reason_at` takes a vertex's index."""
        not_ok = np.flatnonzero(status)
        worst_first = not_ok[np.argsort(-status[not_ok].astype(int), kind="stable")]
        feature_indices, first_occurrences = np.unique(vertices.geometry_index[worst_first], return_index=True)
        worst_vertices = worst_first[first_occurrences]
        for index, vertex in zip(feature_indices.tolist(), worst_vertices.tolist()):
            reason = reason_at(vertex)
            if has_result(status[vertex]):
                self.flagged[index] = reason
            else:
                self.rejected.setdefault(index, f"{reason} (at {vertices.x[vertex]:.10g}, {vertices.y[vertex]:.10g})")

    def add_columns(self, columns: Sequence[np.ndarray], vertices: Vertices) -> None:
        """Appends to each feature's attributes the values at its first vertex. NaN, or no vertex, gives NULL."""
        added_columns = []
        for column in columns:
            values = vertices.at_first(column.astype(object))
            is_nan = values != values  # np.isnan does not take objects.
            values[is_nan] = None
            added_columns.append(values.tolist())
        rows = self.attributes
        if not rows:
            rows = [feature.attributes() for feature in self.features]
        self.attributes = [[*row, *added] for row, *added in zip(rows, *added_columns)]

    def rejected_features(self) -> list[QgsFeature]:
        """Returns copies of the rejected features with the reason as a last attribute. Call it before `results`."""
        copies = []
        for index, reason in sorted(self.rejected.items()):
            copy = QgsFeature(self.features[index])
            copy.setAttributes([*copy.attributes(), reason])
            copies.append(copy)
        return copies

    def results(self) -> list[QgsFeature]:
        """Writes the job's changes into the features, and returns those that are not rejected."""
        if self.moved:
            self._replace_geometries()
        if self.attributes is not None:
            for feature, attributes in zip(self.features, self.attributes):
                feature.setAttributes(attributes)
        if not self.rejected:
            return self.features
        return [feature for index, feature in enumerate(self.features) if index not in self.rejected]

    def _replace_geometries(self) -> None:
        geometry = QgsGeometry()
        # These are looked up once, since each look-up makes a new method object.
        load_wkb = geometry.fromWkb
        set_geometry = QgsFeature.setGeometry
        for feature, wkb, vertex_count in zip(self.features, self.vertices.wkbs(), self.vertices.counts.tolist()):
            if vertex_count:
                load_wkb(wkb)
                set_geometry(feature, geometry)


class BatchReader:
    """Reads an input in batches. It fetches several features at a time, with no Python statement for each."""

    def __init__(self, vector_input: VectorInput) -> None:
        self._input = vector_input
        self._spare_features: list[QgsFeature] = []

    def recycle(self, batch: Batch) -> None:
        """Takes back the features of a batch that is written, to fill them again.

        Making a Python object for a feature takes as long as reading it.
        """
        self._spare_features += batch.features

    def __iter__(self) -> Iterator[Batch]:
        max_read_count = _MAX_SHAPES_PER_READ
        if QgsWkbTypes.flatType(self._input.source.wkbType()) == QgsWkbTypes.Type.Point:
            max_read_count = BATCH_FEATURES
        iterator = self._input.features()
        batch = Batch([], [])
        batch_bytes = 0
        read_count = 1
        while True:
            features = self._read(iterator, read_count)
            if not features:
                break
            wkbs = wkbs_of(features)
            read_bytes = sum(map(len, wkbs))
            batch.features += features
            batch.wkbs += wkbs
            batch_bytes += read_bytes
            read_count = min(_next_read_count(len(features), read_bytes), max_read_count)
            if batch_bytes >= BATCH_BYTES or len(batch.features) >= BATCH_FEATURES:
                yield batch
                batch = Batch([], [])
                batch_bytes = 0
        if batch.features:
            yield batch

    def _read(self, iterator: QgsFeatureIterator | Iterable[QgsFeature], count: int) -> list[QgsFeature]:
        if not isinstance(iterator, QgsFeatureIterator):
            return list(islice(iterator, count))
        blanks = self._spare_features[-count:]
        del self._spare_features[-count:]
        blanks += [QgsFeature() for _ in range(count - len(blanks))]
        # `nextFeature` fills its argument, and returns False at the end of the layer.
        return list(takewhile(iterator.nextFeature, blanks))


def _next_read_count(last_count: int, last_bytes: int) -> int:
    """Returns how many features to read next, supposing that they are as large as the last ones."""
    return 1 + last_count * BATCH_BYTES // (_READS_PER_BATCH * last_bytes + 1)


def wkbs_of(features: Iterable[QgsFeature]) -> list[bytes]:
    """Returns the WKB of each feature's geometry. `map` is faster here than a comprehension."""
    geometries = map(QgsFeature.geometry, features)
    byte_arrays = map(QgsGeometry.asWkb, geometries)
    return list(map(QByteArray.data, byte_arrays))
