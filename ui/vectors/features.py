"""Streaming a layer through a job, and separating the features that have a result from those that have none."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol

from qgis.core import QgsFeature, QgsFields

from ...core.base.progress import Progress
from ...core.base.workers import WORKERS
from .batches import Batch, BatchReader
from .geometry import Vertices
from .inputs import VectorInput


class FeatureReceiver(Protocol):
    """Where a job's features go. Every sink is one."""

    def add(self, features: Sequence[QgsFeature]) -> None:
        """Writes the features."""


class LayerJob(ABC):
    """A change that is made to every feature of a layer."""

    fields: QgsFields
    """The fields of the output."""

    @abstractmethod
    def apply(self, batch: Batch) -> None:
        """Processes one batch. It may run for several batches at once, so it must change nothing but the batch."""


@dataclass
class Counts:
    """How many features of a run met each fate."""

    transformed: int = 0
    rejected: int = 0
    flagged: int = 0
    """Those among the transformed whose result is doubtful."""
    blank: int = 0
    """Those among the transformed that had nothing to convert."""
    first_rejected: str = ""
    """The id of the first rejected feature, and the reason."""
    first_flagged: str = ""
    """The id of the first flagged feature, and the reason."""

    def add(self, batch: Batch) -> None:
        """Counts the features of a batch that the job has processed."""
        flagged = {index: reason for index, reason in batch.flagged.items() if index not in batch.rejected}
        self.transformed += len(batch.features) - len(batch.rejected)
        self.rejected += len(batch.rejected)
        self.flagged += len(flagged)
        self.blank += batch.blank
        if batch.rejected and not self.first_rejected:
            self.first_rejected = _describe_first(batch, batch.rejected)
        if flagged and not self.first_flagged:
            self.first_flagged = _describe_first(batch, flagged)


def _describe_first(batch: Batch, reasons: dict[int, str]) -> str:
    index = min(reasons)
    return f"{batch.features[index].id()}: {reasons[index]}"


def run_job(
    given: VectorInput, job: LayerJob, output: FeatureReceiver, rejected: FeatureReceiver | None, progress: Progress
) -> Counts:
    """Applies the job to every feature of the input, and hands each to `output` or to `rejected`, in order.

    If a feature is rejected and `rejected` is None, the run is lost. It then goes on only to count the features.
    """
    counts = Counts()
    total = max(given.source.featureCount(), 1)
    reader = BatchReader(given)
    with ThreadPoolExecutor(1) as writing_thread, closing(_processed_batches(job, reader)) as batches:
        last_write = writing_thread.submit(output.add, [])
        for batch in batches:
            counts.add(batch)
            if rejected is not None:
                rejected.add(batch.rejected_features())
            is_lost = rejected is None and counts.rejected > 0
            if not is_lost:
                results = batch.results()
                last_write.result()
                if batch.has_large_features:
                    # Writing is one long call that needs no Python, so it can go on while the next batch is read.
                    last_write = writing_thread.submit(output.add, results)
                else:
                    # Reading points needs the interpreter so often that a second thread would only slow it.
                    output.add(results)
                    reader.recycle(batch)
            progress(min((counts.transformed + counts.rejected) / total, 1), "")
        last_write.result()
    return counts


def _processed_batches(job: LayerJob, batches: Iterable[Batch]) -> Generator[Batch, None, None]:
    """Yields the batches in their order, with the job applied.

    Batches of large features are processed by other threads while this one reads and writes, since PROJ and numpy
    release the interpreter. Batches of points are mostly Python, and threads would only compete for it.
    """
    pending: deque[Future[Batch]] = deque()
    with ThreadPoolExecutor(WORKERS) as pool:
        for batch in batches:
            if batch.has_large_features:
                pending.append(pool.submit(_process, job, batch))
                if len(pending) > WORKERS:
                    yield pending.popleft().result()
            else:
                while pending:
                    yield pending.popleft().result()
                yield _process(job, batch)
        while pending:
            yield pending.popleft().result()


def _process(job: LayerJob, batch: Batch) -> Batch:
    batch.vertices = Vertices(batch.wkbs)
    job.apply(batch)
    return batch
