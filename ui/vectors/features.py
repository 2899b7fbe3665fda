"""Streaming a layer through a job in batches, and parting the features that have a result from those that have none."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import Any, Callable, Protocol

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsWkbTypes
from qgis.PyQt.QtCore import QByteArray

from ...core.base.progress import Progress
from ...core.base.status import has_result
from ...core.base.workers import WORKERS
from ..common import compat
from .geometry import Vertices
from .inputs import Input

BATCH_FEATURES = 2048
BATCH_BYTES = 1 << 21


class FeatureReceiver(Protocol):
    def add(self, features: list[QgsFeature]) -> None: ...


@dataclass
class Batch:
    features: list[QgsFeature]
    wkbs: list[bytes]
    rejected: dict[int, str] = field(default_factory=dict)
    """The reason, by place in the batch."""
    flagged: dict[int, str] = field(default_factory=dict)
    moved: bool = False
    """Whether the vertices were changed."""
    attributes: Sequence[list[Any]] | None = None
    """New attributes for every feature, if they change."""
    blank: int = 0
    """Features that had nothing to convert."""
    vertices: Vertices = field(init=False)

    def judge(self, status: np.ndarray, vertices: Vertices, reason_at: Callable[[int], str]) -> None:
        """Rejects or flags each feature by its worst vertex."""
        troubled = np.flatnonzero(status)
        troubled = troubled[np.argsort(-status[troubled].astype(int), kind="stable")]
        places, first = np.unique(vertices.geometry[troubled], return_index=True)
        for place, vertex in zip(places.tolist(), troubled[first].tolist()):
            reason = reason_at(vertex)
            if has_result(status[vertex]):
                self.flagged[place] = reason
            else:
                self.rejected.setdefault(place, f"{reason} (at {vertices.x[vertex]:.10g}, {vertices.y[vertex]:.10g})")

    def add_columns(self, columns: Sequence[np.ndarray], vertices: Vertices) -> None:
        """Appends the values at each feature's first vertex to its attributes; NULL for NaN, or without a vertex."""
        added = []
        for column in columns:
            values = vertices.at_first(column.astype(object))
            values[values != values] = None
            added.append(values.tolist())
        before = self.attributes or [feature.attributes() for feature in self.features]
        self.attributes = [[*old, *new] for old, *new in zip(before, *added)]


class LayerJob(ABC):
    fields: QgsFields
    """Of the output."""

    @abstractmethod
    def apply(self, batch: Batch) -> None:
        """May run for several batches at once, so it changes nothing but the batch."""


@dataclass
class Counts:
    transformed: int = 0
    rejected: int = 0
    flagged: int = 0
    blank: int = 0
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


def _next_features(found: Any, count: int, spare: list[QgsFeature]) -> list[QgsFeature]:
    """Those in `spare` are filled again. Making a Python object for each feature takes as long as reading it."""
    if not hasattr(found, "nextFeature"):
        return list(islice(found, count))
    blank = spare[-count:]
    del spare[-count:]
    blank += [QgsFeature() for _ in range(count - len(blank))]
    return list(takewhile(found.nextFeature, blank))


def _batches(given: Input, spare: list[QgsFeature]) -> Iterator[Batch]:
    """Features are read several at a time, without a turn of the interpreter for each; fewer if they may be huge."""
    most = BATCH_FEATURES if QgsWkbTypes.flatType(given.source.wkbType()) == QgsWkbTypes.Type.Point else 32
    found, batch, size, step = given.features(), Batch([], []), 0, 1
    while features := _next_features(found, step, spare):
        wkbs = list(map(QByteArray.data, map(QgsGeometry.asWkb, map(QgsFeature.geometry, features))))
        batch.features += features
        batch.wkbs += wkbs
        added = sum(map(len, wkbs))
        size, step = size + added, min(most, 1 + len(wkbs) * BATCH_BYTES // (8 * added + 1))
        if size >= BATCH_BYTES or len(batch.wkbs) >= BATCH_FEATURES:
            yield batch
            batch, size = Batch([], []), 0
    if batch.features:
        yield batch


def _applied(job: LayerJob, batches: Iterator[Batch]) -> Generator[Batch, None, None]:
    """In order. Batches full of vertices are worked on by other threads while this one reads and writes.

    PROJ and numpy let go of the interpreter. Batches of points are mostly Python, and would only fight over it.
    """

    def work(batch: Batch) -> Batch:
        batch.vertices = Vertices(batch.wkbs)
        job.apply(batch)
        return batch

    pending: deque[Future[Batch]] = deque()
    with ThreadPoolExecutor(WORKERS) as pool:
        for batch in batches:
            heavy = len(batch.features) < BATCH_FEATURES
            if heavy:
                pending.append(pool.submit(work, batch))
            while len(pending) > WORKERS * heavy:
                yield pending.popleft().result()
            if not heavy:
                yield work(batch)
        yield from (future.result() for future in pending)


def run_job(
    given: Input, job: LayerJob, output: FeatureReceiver, rejected: FeatureReceiver | None, progress: Progress
) -> Counts:
    counts, total = Counts(), max(given.source.featureCount(), 1)
    spare: list[QgsFeature] = []
    # Writing is one long call that needs no Python, so a batch full of vertices is written while the next is read.
    # Reading points takes the interpreter so often that a second thread would only slow it.
    with ThreadPoolExecutor(1) as writer, closing(_applied(job, _batches(given, spare))) as batches:
        writing = writer.submit(output.add, [])
        for batch in batches:
            _count(counts, batch)
            if rejected is not None:
                rejected.add([_with_reason(batch.features[at], why) for at, why in sorted(batch.rejected.items())])
            # With nowhere to put a rejected feature the run is lost, and goes on only to count them.
            if rejected is not None or not counts.rejected:
                finished = _finished(batch)
                writing.result()
                if len(batch.features) < BATCH_FEATURES:
                    writing = writer.submit(output.add, finished)
                else:
                    output.add(finished)
                    spare += batch.features
            progress(min((counts.transformed + counts.rejected) / total, 1), "")
        writing.result()
    return counts


def _count(counts: Counts, batch: Batch) -> None:
    flagged = {place: reason for place, reason in batch.flagged.items() if place not in batch.rejected}
    counts.transformed += len(batch.features) - len(batch.rejected)
    counts.rejected += len(batch.rejected)
    counts.flagged += len(flagged)
    counts.blank += batch.blank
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
        load, place_in = geometry.fromWkb, QgsFeature.setGeometry  # Each look-up would make a new method.
        for feature, wkb, count in zip(batch.features, batch.vertices.wkbs(), batch.vertices.counts.tolist()):
            if count:
                load(wkb)
                place_in(feature, geometry)
    for feature, attributes in zip(batch.features, batch.attributes or ()):
        feature.setAttributes(attributes)
    if not batch.rejected:
        return batch.features
    return [feature for place, feature in enumerate(batch.features) if place not in batch.rejected]
