"""The job behind Extract Grid: cut, write, verify, and keep a log of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

from ..base.bounds import Bounds
from ..base.errors import OutputError
from ..base.paths import PathLike
from ..base.progress import Progress, portion, silent
from ..chain.chain import as_chain
from ..formats import choose_format, open_grid, saving
from ..grids.grid import Grid
from ..reports.log import Log, job_log
from .convert import losses
from .extract import extract
from .extract_shape import extract_shape
from .limits import Area, resolve
from .verify import ROUNDING, Comparison, compare

Identify = Callable[[Grid], Grid]

MAX_ROUNDING = 0.01
"""Metres. No format rounds by as much, so a larger difference is a wrong extract."""


@dataclass(frozen=True)
class ExtractRequest:
    grid: PathLike
    output: PathLike
    area: Area = field(default_factory=Area)
    format: str | None = None
    unit: str | None = None
    null: float | None = None
    source_format: str | None = None
    part: str | None = None


@dataclass(frozen=True)
class Extracted:
    limits: Bounds
    subgrid_count: int
    node_count: int
    comparison: Comparison
    notices: tuple[str, ...]
    log: Path

    @property
    def summary(self) -> str:
        counts = f"Extracted {self.subgrid_count} sub-grid(s) of {self.node_count} nodes."
        return f"{counts} {verdict(self.comparison.difference)}"


def verdict(difference: float) -> str:
    if difference < ROUNDING:
        return "Verified: it gives the same results as the source."
    return f"Verified: its results differ from the source's by at most {difference * 1000:.2g} mm."


def run_extract(
    request: ExtractRequest, progress: Progress = silent, identify: Identify = lambda grid: grid
) -> Extracted:
    """Writes the extract and `<output>.log`. On failure it writes the log alone, and raises.

    `identify` gives the source its datums, which the extract then carries.
    """
    with job_log("Extract Grid", request.output, protected=[request.grid]) as log:
        result = _run(request, log, progress, identify)
        log.section(result.summary)
    return result


def _run(request: ExtractRequest, log: Log, progress: Progress, identify: Identify) -> Extracted:
    log.section("Source", {"File": request.grid})
    source = identify(
        open_grid(request.grid, unit=request.unit, null=request.null, format=request.source_format, part=request.part)
    )
    log.facts(
        {
            "Format": source.info.format_name,
            "Datums": as_chain(source).datum_path() or "not known",
            **dict(source.info.header),
        }
    )
    log.section("Output", {"File": request.output})
    limits, notices = resolve(source, request.area)
    west, south, east, north = (f"{value:.7f}" for value in limits.as_typed())
    log.section("Limits (degrees)", {"North": north, "South": south, "West": west, "East": east})
    part = extract(source, limits)
    row, fallback = choose_format(part, request.output, request.format)
    shape = request.area.widened
    if shape is not None:
        part, more = extract_shape(source, shape, row)
        notices += more
    notices = [*source.warnings(), *notices, *fallback]
    log.check()
    with saving(part, request.output, row, portion(progress, 0, 0.9)) as written:
        progress(0.9, "Verifying")
        copy = open_grid(written, format=row.key).require(type(source))
        _log_subgrids(log, copy)
        notices += losses(part, copy)
        alike = copy.with_info(method=source.info.method, unit_declared=source.info.unit_declared)
        comparison = compare(source, alike, limits, shape)
        if comparison.lost or comparison.difference > MAX_ROUNDING:
            raise OutputError(
                f"The extract failed its check, so it was not kept: it differs from the source by up to "
                f"{comparison.difference:.3f} m and lacks {comparison.lost} result(s). Inspect the source for "
                "sub-grids that break the rules of nesting."
            )
        progress(1.0, "Verifying")
    log.section("Verification", {"Points": comparison.points, "Largest difference": f"{comparison.difference:.9f} m"})
    for notice in notices:
        log.section(f"Notice: {notice}")
    return Extracted(limits, len(part.subgrids), part.node_count, comparison, tuple(notices), log.path)


def _log_subgrids(log: Log, grid: Grid) -> None:
    log.section(f"Written as {grid.info.format_name}")
    for label, subgrid in zip(grid.labels, grid.subgrids):
        at, (along, across, unit) = subgrid.bounds if subgrid.plane else subgrid.lattice, subgrid.spacing
        axes = ("Northing", "Easting") if subgrid.plane else ("Latitude", "Longitude")
        facts = {
            "Parent": "none" if subgrid.parent is None else grid.labels[subgrid.parent],
            "North": f"{at.north:.7f}",
            "South": f"{at.south:.7f}",
            "West": f"{at.west:.7f}",
            "East": f"{at.east:.7f}",
            f"{axes[0]} spacing": f"{along:.10g}{unit}",
            f"{axes[1]} spacing": f"{across:.10g}{unit}",
            "Nodes": subgrid.lattice.size,
        }
        log.section(f"Sub-grid {label}", facts)
