"""The job behind Transform Point Cloud. It streams the points, so memory does not grow with the file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ..base.errors import InputError
from ..base.notices import Notice
from ..base.paths import PathLike, refuse_overwriting
from ..base.progress import Progress, silent
from ..base.staging import check_output, staged, workspace
from ..base.workers import in_order
from ..crs.projection import ProjectionLike
from ..transform.point_sample import PointSample
from ..transform.transformer import Transformer
from . import laz
from .batch_transform import BatchTransformer, ProblemPoints, TransformedBatch
from .fitted_projection import FittedProjection
from .las import Cloud, Record, open_cloud
from .points import X, Y, Z, read_batches, sample_points
from .scaling import CoordinateRange, Scaling, scale_in_new_unit
from .writer import CloudWriter


@dataclass(frozen=True)
class Labels:
    """What the caller knows about the source and the target CRS, beyond what the transformer does."""

    records: Sequence[Record] | None = None
    """The records that state the output's CRS. None keeps the input's."""
    metres: tuple[float, float] = (1.0, 1.0)
    """The size in metres of the unit of the input's positions, and of the output's."""
    lifts: bool = True
    """Whether Z is transformed. Otherwise it is copied."""


@dataclass
class CloudResult:
    """The result of `transform_cloud`: how many points had each outcome, and what to tell the user."""

    transformed: int = 0
    rejected: int = 0
    flagged: int = 0
    """The number of transformed points whose result has a caveat."""
    first_rejected: str = ""
    """The number of that point, counting from 1, and the reason."""
    first_flagged: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


def transform_cloud(
    source: PathLike,
    output: PathLike,
    route: Transformer,
    labels: Labels | None = None,
    rejected: PathLike = "",
    progress: Progress = silent,
    converter: laz.Converter | None = None,
) -> CloudResult:
    """Writes a copy of a LAS or LAZ file whose coordinates have gone through the transformer `route`.

    Projected positions change only if it has a target projection. Points without a result are written unchanged to
    `rejected`; if that is not given, they are an error. An output named .laz is compressed. `converter` is used for
    LAZ if lazrs is not installed.
    """
    cloud = open_cloud(source)
    protected = [source, *route.chain.paths]
    check_output(output, protected)
    outputs = [Path(output)]
    if rejected:
        check_output(rejected, protected)
        refuse_overwriting(rejected, [output])
        outputs.append(Path(rejected))
    if laz.codec() is not None:
        converter = None
    elif converter is None:
        _check_no_codec_is_needed(cloud, outputs)

    with ExitStack() as stack:
        if cloud.compressed and converter is not None:
            decompressed = stack.enter_context(workspace(output)) / f"{cloud.file.path.stem}.las"
            converter(cloud.file.path, decompressed, partial(progress, 0, "Decompressing"))
            cloud = open_cloud(decompressed)
        stage = partial(_staged_cloud, protected=protected, progress=progress, converter=converter)
        output_path = stack.enter_context(stage(Path(output)))
        rejected_path = None
        if rejected:
            rejected_path = stack.enter_context(stage(Path(rejected)))
        job = _CloudJob(
            cloud=cloud,
            labels=labels or Labels(),
            output_path=output_path,
            rejected_path=rejected_path,
            progress=progress,
        )
        result = job.run(route)
        progress(1.0, "")
    return result


def _check_no_codec_is_needed(cloud: Cloud, outputs: Sequence[Path]) -> None:
    """Raises the error of the missing codec before any work is done."""
    if cloud.compressed:
        laz.require_codec(cloud.name)
    for path in outputs:
        if laz.has_laz_extension(path):
            laz.require_codec(path.name)


@contextmanager
def _staged_cloud(
    path: Path, *, protected: Sequence[PathLike], progress: Progress, converter: laz.Converter | None
) -> Iterator[Path]:
    """Yields a temporary path to write a cloud to. Afterwards the cloud is checked and takes the place of `path`."""
    spatial_index = path.with_suffix(".lax").name  # That of an older file would be wrong for the new one.
    with staged(path, sources=protected, companions=[spatial_index]) as temporary:
        if converter is not None and laz.has_laz_extension(path):
            uncompressed = temporary.with_suffix(".las")
            yield uncompressed
            converter(uncompressed, temporary, partial(progress, 1, "Compressing"))
            uncompressed.unlink()
        else:
            yield temporary
        open_cloud(temporary)


class _ScalingOverflow(Exception):
    """Some new coordinates do not fit the scaling. `extent` is the range of them all."""

    def __init__(self, extent: CoordinateRange) -> None:
        super().__init__()
        self.extent = extent


@dataclass(frozen=True, eq=False)
class _CloudJob:
    """The transformation of one cloud into files that are already staged."""

    cloud: Cloud
    labels: Labels
    output_path: Path
    rejected_path: Path | None
    progress: Progress

    def run(self, transformer: Transformer) -> CloudResult:
        """Writes the outputs.

        The scaling is needed for the first point, so it is chosen from a sample. If some point then does not fit, the
        whole cloud is transformed again with a scaling for the true range.
        """
        source_metres, target_metres = self.labels.metres
        transformer = replace(
            transformer,
            source_projection=_fitted(transformer.source_projection, source_metres),
            target_projection=_fitted(transformer.target_projection, target_metres),
        )
        main = BatchTransformer(self.cloud, transformer, converts_heights=self.labels.lifts)
        # The caller reports on the points that its transformer has seen, so no point may pass through that twice.
        spare = replace(main, transformer=replace(transformer, sample=PointSample()))

        preferred = self._preferred_scaling(main)
        scaling = preferred.adjusted_to(spare.extent_of_results(*sample_points(self.cloud)))
        try:
            result = self._write(main, scaling)
        except _ScalingOverflow as overflow:
            scaling = preferred.adjusted_to(overflow.extent)
            result = self._write(spare, scaling)
        self._report_scaling(result, preferred=preferred, used=scaling)
        return result

    def _preferred_scaling(self, batch_transformer: BatchTransformer) -> Scaling:
        """Returns the input's scaling, with its scales converted to the output's units."""
        scales = list(self.cloud.scales)
        if batch_transformer.moves_positions:
            source_metres, target_metres = self.labels.metres
            for axis in (X, Y):
                scales[axis] = scale_in_new_unit(scales[axis], source_metres / target_metres)
        if batch_transformer.converts_heights:
            transformer = batch_transformer.transformer
            ratio = transformer.source_axis.metres / transformer.target_axis.metres  # Negative from height to depth.
            scales[Z] = scale_in_new_unit(scales[Z], abs(ratio))
        return Scaling(tuple(scales), self.cloud.offsets)

    def _write(self, batch_transformer: BatchTransformer, scaling: Scaling) -> CloudResult:
        """Makes one pass over the points. After an overflow it stops writing, but goes on to find their range."""
        cloud = self.cloud
        result = CloudResult()
        extent = CoordinateRange.empty()
        all_fit = True
        with ExitStack() as stack:
            writer = stack.enter_context(self._writer(self.output_path, scaling, self.labels.records))
            rejected_writer = None
            if self.rejected_path is not None:
                input_scaling = Scaling(cloud.scales, cloud.offsets)
                rejected_writer = stack.enter_context(self._writer(self.rejected_path, input_scaling))
            batches = stack.enter_context(closing(read_batches(cloud)))
            transform = partial(batch_transformer.transform, scaling=scaling)
            transformed_batches = stack.enter_context(closing(in_order(transform, batches)))

            for batch in transformed_batches:
                _add_counts(result, batch)
                if result.rejected and rejected_writer is None:
                    raise _rejected_points_error(result)
                extent = extent.union(batch.extent)
                all_fit = all_fit and batch.fits
                if all_fit:
                    writer.add(batch.points, batch.statistics)
                    if rejected_writer is not None:
                        rejected_writer.add(batch.rejected_points)
                self.progress((result.transformed + result.rejected) / cloud.count, "")

            if not all_fit:
                raise _ScalingOverflow(extent)
            writer.finish()
            if rejected_writer is not None:
                rejected_writer.finish()
        return result

    @contextmanager
    def _writer(
        self, path: Path, scaling: Scaling, crs_records: Sequence[Record] | None = None
    ) -> Iterator[CloudWriter]:
        with open(path, "wb") as stream:
            compress = laz.has_laz_extension(path)
            yield CloudWriter(stream, self.cloud, compress=compress, scaling=scaling, crs_records=crs_records)

    def _report_scaling(self, result: CloudResult, *, preferred: Scaling, used: Scaling) -> None:
        """Adds a note for each scale or offset that changed, or a warning if that lost precision."""
        for axis, name in enumerate("XYZ"):
            old_scale = self.cloud.scales[axis]
            preferred_scale = preferred.scales[axis]
            scale = used.scales[axis]
            if scale != preferred_scale:
                message = f"The results span too much for a scale of {preferred_scale:g} in {name}, so it is {scale:g}."
                result.warnings.append(Notice("scale-coarsened", message))
            elif scale != old_scale:
                result.notes.append(f"The scale of {name} changed with its unit, from {old_scale:g} to {scale:g}.")

            old_offset = self.cloud.offsets[axis]
            offset = used.offsets[axis]
            if offset != old_offset:
                result.notes.append(
                    f"The offset of {name} moved from {old_offset:.12g} to {offset:.12g}, so that the results fit."
                )


def _fitted(projection: ProjectionLike | None, metres: float) -> FittedProjection | None:
    if projection is None:
        return None
    return FittedProjection(projection, metres)


def _add_counts(result: CloudResult, batch: TransformedBatch) -> None:
    points_before = result.transformed + result.rejected

    def describe_first(points: ProblemPoints) -> str:
        return f"{points_before + points.first_index + 1}: {points.first_reason}"

    if batch.rejected.total and not result.rejected:
        result.first_rejected = describe_first(batch.rejected)
    if batch.flagged.total and not result.flagged:
        result.first_flagged = describe_first(batch.flagged)
    result.transformed += len(batch.points)
    result.rejected += batch.rejected.total
    result.flagged += batch.flagged.total


def _rejected_points_error(result: CloudResult) -> InputError:
    return InputError(
        f"Some points have no result. The first is point {result.first_rejected}. Nothing was written. "
        "Set the output for rejected points (REJECTED) to collect them and go on with the rest, or check the grid and "
        "the cloud's CRS.",
        code="points-rejected",
    )
