"""The job behind Transform Point Cloud. It streams, so memory does not grow with the file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.errors import InputError
from ..base.paths import PathLike, refuse_overwriting
from ..base.progress import Progress, silent
from ..base.staging import check_output, staged, workspace
from ..base.status import has_result
from ..base.workers import in_order
from ..transform.point_sample import PointSample
from ..transform.transformer import Transformer
from . import laz
from .fitted import FittedFrame
from .las import Cloud, Record, open_cloud
from .points import batches, coordinates, integers, some_points
from .scaling import Scaling, converted
from .writer import Summary, Writer, summarise


@dataclass(frozen=True)
class Labels:
    """What the caller knows of the two CRSs."""

    records: Sequence[Record] | None = None
    """That state the output's. None keeps the input's."""
    metres: tuple[float, float] = (1.0, 1.0)
    """In one unit of the input's positions, and of the output's."""
    lifts: bool = True
    """Whether Z goes through the route."""


@dataclass
class CloudResult:
    transformed: int = 0
    rejected: int = 0
    flagged: int = 0
    first_rejected: str = ""
    first_flagged: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Done(NamedTuple):
    """A batch after the route."""

    kept: np.ndarray
    summary: Summary
    rejected: np.ndarray
    low: np.ndarray
    high: np.ndarray
    fits: bool
    flagged: int
    firsts: dict[bool, tuple[int, str]]
    """The place and the reason of the first point in trouble that has a result, and of the first that has none."""


class _Overflow(Exception):
    """With the lowest and the highest results, of which some do not fit."""


def transform_cloud(
    source: PathLike,
    output: PathLike,
    route: Transformer,
    labels: Labels | None = None,
    rejected: PathLike = "",
    progress: Progress = silent,
    converter: laz.Converter | None = None,
) -> CloudResult:
    """Positions change if the route has an end. An output named .laz is compressed, by `converter` if need be."""
    cloud, labels = open_cloud(source), labels or Labels()
    outputs, protected = [path for path in (output, rejected) if path], [source, *route.chain.paths]
    for path in outputs:
        check_output(path, protected)
    if rejected:
        refuse_overwriting(rejected, [output])
    for name in [cloud.name] * cloud.compressed + [Path(path).name for path in outputs if _is_laz(path)]:
        laz.require(name, converter)
    converter = None if laz.codec() else converter
    with ExitStack() as stack:
        if cloud.compressed and converter:
            plain = stack.enter_context(workspace(output)) / f"{cloud.file.path.stem}.las"
            converter(cloud.file.path, plain, lambda: progress(0, "Decompressing"))
            cloud = open_cloud(plain)
        files = [stack.enter_context(_written(path, protected, progress, converter)) for path in outputs]
        result = _Job(cloud, route, labels, files, progress).run()
        progress(1.0, "")
    return result


def _is_laz(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".laz"


@contextmanager
def _written(
    path: PathLike, sources: Sequence[PathLike], progress: Progress, converter: laz.Converter | None
) -> Iterator[Path]:
    with staged(path, sources=sources, companions=[Path(path).with_suffix(".lax").name]) as temporary:
        if converter and _is_laz(path):
            plain = temporary.with_suffix(".las")
            yield plain
            converter(plain, temporary, lambda: progress(1, "Compressing"))
            plain.unlink()
        else:
            yield temporary
        open_cloud(temporary)


class _Job:
    def __init__(self, cloud: Cloud, route: Transformer, labels: Labels, files: list[Path], progress: Progress) -> None:
        self._cloud, self._labels, self._files, self._progress = cloud, labels, files, progress
        start, end = (
            frame and FittedFrame(frame, size)
            for frame, size in zip((route.source_projection, route.target_projection), labels.metres)
        )
        self._route = replace(route, source_projection=start, target_projection=end)
        self._axes = [0, 1] * (
            route.target_projection is not None or (route.source_projection is None and route.chain.moves_positions)
        ) + [2] * labels.lifts

    def run(self) -> CloudResult:
        """Offsets come before the points, so they are set from a sample. If that misled, all is done once more."""
        cloud, route = self._cloud, self._route
        across, up = (
            self._labels.metres[0] / self._labels.metres[1],
            route.source_axis.metres / route.target_axis.metres,
        )
        ratios = [ratio if axis in self._axes else 1 for axis, ratio in enumerate((across, across, abs(up)))]
        wanted = Scaling(tuple(map(converted, cloud.scales, ratios)), cloud.offsets)
        x, y, z = some_points(cloud)
        sample = replace(route, sample=PointSample()).run(x, y, z if self._labels.lifts else None)
        try:
            scaling = wanted.holding(*self._ends((sample.x, sample.y, sample.z)))
            result = self._stream(route, scaling)
        except _Overflow as overflow:
            scaling = wanted.holding(*overflow.args)
            result = self._stream(replace(route, sample=PointSample()), scaling)
        changes = zip("XYZ", cloud.scales, wanted.scales, scaling.scales, cloud.offsets, scaling.offsets)
        for axis, before, asked, scale, old, new in changes:
            if scale != asked:
                result.warnings.append(
                    f"The results span too much for a scale of {asked:g} in {axis}, so it is {scale:g}."
                )
            elif scale != before:
                result.notes.append(f"The scale of {axis} follows its unit, from {before:g} to {scale:g}.")
            result.notes += [f"The offset of {axis} moved from {old:.12g} to {new:.12g}, so that it fits."] * (
                old != new
            )
        return result

    def _ends(self, axes: Sequence[np.ndarray | None]) -> tuple[np.ndarray, np.ndarray]:
        low, high = np.full(3, np.inf), np.full(3, -np.inf)
        for axis in self._axes:
            low[axis] = np.fmin.reduce(axes[axis], initial=np.inf)  # type: ignore[arg-type]
            high[axis] = np.fmax.reduce(axes[axis], initial=-np.inf)  # type: ignore[arg-type]
        return low, high

    def _stream(self, route: Transformer, scaling: Scaling) -> CloudResult:
        cloud, result, fits = self._cloud, CloudResult(), True
        low, high = np.full(3, np.inf), np.full(3, -np.inf)
        with ExitStack() as stack:
            streams = [stack.enter_context(open(path, "wb")) for path in self._files]
            layouts = ((*scaling, self._labels.records), (cloud.scales, cloud.offsets, None))
            writers = [Writer(to, cloud, _is_laz(path), *how) for to, path, how in zip(streams, self._files, layouts)]
            read = stack.enter_context(closing(batches(cloud)))
            for done in stack.enter_context(closing(in_order(lambda batch: self._move(route, scaling, batch), read))):
                _count(result, done)
                if result.rejected and len(writers) < 2:
                    raise InputError(
                        f"Some points have no result. The first is point {result.first_rejected}. Nothing was written. "
                        "Set the output for rejected points (REJECTED) to collect them and go on with the rest, or "
                        "check the grid and the cloud's CRS."
                    )
                low, high, fits = np.minimum(low, done.low), np.maximum(high, done.high), fits and done.fits
                if fits:
                    writers[0].add(done.kept, done.summary)
                    writers[-1].add(done.rejected)
                self._progress((result.transformed + result.rejected) / cloud.count, "")
            if not fits:
                raise _Overflow(low, high)
            for writer in writers:
                writer.finish()
        return result

    def _move(self, route: Transformer, scaling: Scaling, batch: np.ndarray) -> Done:
        cloud = self._cloud
        x, y = coordinates(cloud, batch, 0), coordinates(cloud, batch, 1)
        routed = route.run(x, y, coordinates(cloud, batch, 2) if self._labels.lifts else None)
        results, rejected, flagged, firsts = [routed.x, routed.y, routed.z], batch[:0], 0, {}
        lost = routed.z is not None and bool(np.isnan(routed.z.sum()))
        if lost or routed.status.any():
            ok = has_result(routed.status) & (True if routed.z is None else ~np.isnan(routed.z))
            troubled = {True: np.flatnonzero(ok & (routed.status > 0)), False: np.flatnonzero(~ok)}
            for kept, at in ((kept, int(places[0])) for kept, places in troubled.items() if places.size):
                why = route.reason(routed, at) if routed.status[at] else "the grid has no offset for its height"
                firsts[kept] = (at, f"{why} (at {x[at]:.10g}, {y[at]:.10g})")
            results = [None if values is None else values[ok] for values in results]
            batch, rejected, flagged = batch[ok], batch[~ok], len(troubled[True])
        low, high = self._ends(results)
        fits = scaling.holding(low, high) == scaling
        for axis in self._axes if fits else ():
            values = np.subtract(results[axis], scaling.offsets[axis])  # type: ignore[arg-type]
            values /= scaling.scales[axis]
            integers(batch, axis)[:] = np.rint(values, out=values)
        return Done(batch, summarise(cloud, batch), rejected, low, high, fits, flagged, firsts)


def _count(result: CloudResult, done: Done) -> None:
    seen = result.transformed + result.rejected
    named = {kept: f"{seen + at + 1}: {why}" for kept, (at, why) in done.firsts.items()}
    result.first_rejected = result.first_rejected or named.get(False, "")
    result.first_flagged = result.first_flagged or named.get(True, "")
    result.transformed += len(done.kept)
    result.rejected += len(done.rejected)
    result.flagged += done.flagged
