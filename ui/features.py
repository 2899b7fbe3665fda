"""Streaming a layer through a job in batches, and parting the features that have a result from those that have none."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsFields, QgsGeometry, QgsProcessingFeatureSource

from ..core.progress import Progress
from ..core.status import Status, has_result
from . import compat
from .geometry import Vertices
from .sinks import Sink

BATCH_FEATURES = 2048
BATCH_BYTES = 1 << 20


@dataclass
class Batch:
    features: list[QgsFeature]
    vertices: Vertices
    rejected: dict[int, str] = field(default_factory=dict)
    """The reason, by place in the batch."""
    flagged: dict[int, str] = field(default_factory=dict)
    moved: bool = False
    """Whether the vertices were changed."""
    attributes: Sequence[list[Any]] | None = None
    """New attributes for every feature, if they change."""

    def judge(self, status: np.ndarray, vertices: Vertices) -> None:
        """Rejects or flags each feature by its worst vertex."""
        troubled = np.flatnonzero(status)
        troubled = troubled[np.argsort(-status[troubled].astype(int), kind="stable")]
        places, first = np.unique(vertices.geometry[troubled], return_index=True)
        for place, vertex in zip(places.tolist(), troubled[first].tolist()):
            reason = Status(status[vertex]).reason
            if has_result(status[vertex]):
                self.flagged[place] = reason
            else:
                self.rejected.setdefault(place, f"{reason} (at {vertices.x[vertex]:.10g}, {vertices.y[vertex]:.10g})")

    def add_columns(self, columns: Sequence[np.ndarray], vertices: Vertices) -> None:
        """Appends the values at each feature's first vertex to its attributes; NULL for NaN, or without a vertex."""
        places = np.where(vertices.counts > 0, vertices.first(), -1)
        added = []
        for column in columns:
            values = np.append(column.astype(object), np.nan)[places]
            values[values != values] = None
            added.append(values.tolist())
        before = self.attributes or [feature.attributes() for feature in self.features]
        self.attributes = [[*old, *new] for old, *new in zip(before, *added)]


class LayerJob(ABC):
    fields: QgsFields
    """Of the output."""

    @abstractmethod
    def apply(self, batch: Batch) -> None: ...


@dataclass
class Counts:
    transformed: int = 0
    rejected: int = 0
    flagged: int = 0
    first_rejected: str = ""
    first_flagged: str = ""


def extended(fields: QgsFields, added: Sequence[tuple[str, type]]) -> QgsFields:
    """With more fields, numbered if their names are taken."""
    result = QgsFields(fields)
    for name, kind in added:
        taken = {known.lower() for known in result.names()}
        names = (name, *(f"{name[:8]}_{number}" for number in range(2, len(taken) + 3)))
        result.append(compat.field(next(name for name in names if name not in taken), kind))
    return result


def _batches(source: QgsProcessingFeatureSource) -> Iterator[Batch]:
    features: list[QgsFeature] = []
    wkbs: list[bytes] = []
    size = 0
    for feature in source.getFeatures(
        QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    ):
        wkb = feature.geometry().asWkb().data()
        features.append(feature)
        wkbs.append(wkb)
        size += len(wkb)
        if size >= BATCH_BYTES or len(wkbs) == BATCH_FEATURES:
            yield Batch(features, Vertices(wkbs))
            features, wkbs, size = [], [], 0
    if features:
        yield Batch(features, Vertices(wkbs))


def run_job(
    source: QgsProcessingFeatureSource, job: LayerJob, output: Sink, rejected: Sink | None, progress: Progress
) -> Counts:
    counts, total = Counts(), max(source.featureCount(), 1)
    for batch in _batches(source):
        job.apply(batch)
        refused = [_with_reason(batch.features[place], reason) for place, reason in sorted(batch.rejected.items())]
        _count(counts, batch)
        if rejected is not None:
            rejected.add(refused)
        # With nowhere to put a rejected feature the run is lost, and goes on only to count them.
        if rejected is not None or not counts.rejected:
            output.add(_finished(batch))
        progress(min((counts.transformed + counts.rejected) / total, 1), "")
    return counts


def _count(counts: Counts, batch: Batch) -> None:
    flagged = {place: reason for place, reason in batch.flagged.items() if place not in batch.rejected}
    counts.transformed += len(batch.features) - len(batch.rejected)
    counts.rejected += len(batch.rejected)
    counts.flagged += len(flagged)
    if batch.rejected and not counts.first_rejected:
        counts.first_rejected = f"{batch.features[min(batch.rejected)].id()}: {batch.rejected[min(batch.rejected)]}"
    if flagged and not counts.first_flagged:
        counts.first_flagged = f"{batch.features[min(flagged)].id()}: {flagged[min(flagged)]}"


def _with_reason(feature: QgsFeature, reason: str) -> QgsFeature:
    copy = QgsFeature(feature)
    copy.setAttributes([*feature.attributes(), reason])
    return copy


def _finished(batch: Batch) -> list[QgsFeature]:
    if batch.moved:
        geometry = QgsGeometry()
        for feature, wkb, count in zip(batch.features, batch.vertices.wkbs(), batch.vertices.counts.tolist()):
            if count:
                geometry.fromWkb(wkb)
                feature.setGeometry(geometry)
    for feature, attributes in zip(batch.features, batch.attributes or ()):
        feature.setAttributes(attributes)
    if not batch.rejected:
        return batch.features
    return [feature for place, feature in enumerate(batch.features) if place not in batch.rejected]
