"""The job behind Extract Grid: cuts a grid, writes the extract, verifies it, and keeps a log."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

from ..base.bounds import Bounds
from ..base.errors import OutputError
from ..base.notices import Notice
from ..base.paths import PathLike
from ..base.progress import Progress, portion, silent
from ..chain.chain import as_chain
from ..engine.lattice import Lattice
from ..formats import choose_format, open_grid, saving
from ..grids.grid import Grid, SubGrid
from ..reports.log import Log, job_log
from .convert import loss_notices
from .extract import extract
from .extract_shape import extract_shape
from .limits import Area, resolve
from .shape import Shape
from .verify import FLOAT_NOISE_M, Comparison, compare

Identify = Callable[[Grid], Grid]
"""Returns a grid with its datums looked up."""

MAX_ROUNDING_M = 0.01
"""No format rounds by as much, so a larger difference from the source means a wrong extract."""

_WRITING_SHARE = 0.9
"""The share of the progress bar for writing. The rest is for verifying."""


@dataclass(frozen=True)
class ExtractRequest:
    """Which part of which grid file to extract, and where to write it."""

    grid: PathLike
    output: PathLike
    area: Area = field(default_factory=Area)
    format: str | None = None
    """The key of the output's format. Without it the extension decides."""
    unit: str | None = None
    """This and the next three say how to read the source. They are `open_grid`'s `unit`, `null`, `format`, `part`."""
    null: float | None = None
    source_format: str | None = None
    part: str | None = None


@dataclass(frozen=True)
class Extracted:
    """The outcome of an extract that was written and passed its verification."""

    limits: Bounds
    subgrid_count: int
    node_count: int
    comparison: Comparison
    notices: tuple[Notice, ...]
    log: Path

    @property
    def summary(self) -> str:
        """Two sentences for the user: the size of the extract, and how closely it matches the source."""
        size = f"Extracted {self.subgrid_count} sub-grid(s) of {self.node_count} nodes."
        difference = self.comparison.difference
        if difference < FLOAT_NOISE_M:
            return f"{size} Verified: it gives the same results as the source."
        return f"{size} Verified: its results differ from the source's by at most {difference * 1000:.2g} mm."


def _leave_unidentified(grid: Grid) -> Grid:
    return grid


def run_extract(
    request: ExtractRequest, progress: Progress = silent, identify: Identify = _leave_unidentified
) -> Extracted:
    """Writes the extract and `<output>.log`. On failure it writes only the log, and raises.

    `identify` gives the source its datums, which the extract then states as well.
    """
    with job_log("Extract Grid", request.output, protected=[request.grid]) as log:
        source = _open_source(request, log, identify)
        result = _write_extract(source, request, log=log, progress=progress)
        _log_result(log, result)
    return result


def _open_source(request: ExtractRequest, log: Log, identify: Identify) -> Grid:
    log.section("Source", {"File": request.grid})
    grid = open_grid(
        request.grid, unit=request.unit, null=request.null, format=request.source_format, part=request.part
    )
    source = identify(grid)
    facts = {"Format": source.info.format_name, "Datums": as_chain(source).datum_path() or "not known"}
    facts.update(source.info.header)
    log.facts(facts)
    return source


def _write_extract(source: Grid, request: ExtractRequest, *, log: Log, progress: Progress) -> Extracted:
    log.section("Output", {"File": request.output})
    limits, area_notices = resolve(source, request.area)
    west, south, east, north = limits.as_typed()
    log.section("Limits (degrees)", _limit_facts(north=north, south=south, west=west, east=east))

    extracted = extract(source, limits)
    output_format, format_notices = choose_format(extracted, request.output, request.format)
    shape = request.area.widened
    shape_notices: list[Notice] = []
    if shape is not None:
        extracted, shape_notices = extract_shape(source, shape, output_format)
    notices = [*source.warnings(), *area_notices, *shape_notices, *format_notices]

    log.check()
    with saving(extracted, request.output, output_format, portion(progress, 0, _WRITING_SHARE)) as written_path:
        progress(_WRITING_SHARE, "Verifying")
        copy = open_grid(written_path, format=output_format.key).require(type(source))
        _log_subgrids(log, copy)
        notices += loss_notices(extracted, copy)
        comparison = _verify(source, copy, limits=limits, shape=shape)
        progress(1.0, "Verifying")
    return Extracted(
        limits=limits,
        subgrid_count=len(extracted.subgrids),
        node_count=extracted.node_count,
        comparison=comparison,
        notices=tuple(notices),
        log=log.path,
    )


def _verify(source: Grid, copy: Grid, *, limits: Bounds, shape: Shape | None) -> Comparison:
    """Compares the written extract with its source, and raises OutputError if rounding cannot explain the result."""
    # Some formats cannot store these two. That is a matter for a warning, and must not fail the comparison.
    comparable_copy = copy.with_info(method=source.info.method, unit_declared=source.info.unit_declared)
    comparison = compare(source, comparable_copy, limits, shape=shape)
    if comparison.lost or comparison.difference > MAX_ROUNDING_M:
        raise OutputError(
            f"The extract failed its check, so it was not kept: it differs from the source by up to "
            f"{comparison.difference:.3f} m and lacks {comparison.lost} result(s). Inspect the source for "
            "sub-grids that break the rules of nesting.",
            code="verification-failed",
        )
    return comparison


def _log_result(log: Log, result: Extracted) -> None:
    comparison = result.comparison
    log.section("Verification", {"Points": comparison.points, "Largest difference": f"{comparison.difference:.9f} m"})
    for notice in result.notices:
        log.section(f"Notice: {notice}")
    log.section(result.summary)


def _log_subgrids(log: Log, grid: Grid) -> None:
    log.section(f"Written as {grid.info.format_name}")
    for label, subgrid in zip(grid.labels, grid.subgrids):
        parent_label = "none"
        if subgrid.parent is not None:
            parent_label = grid.labels[subgrid.parent]
        log.section(f"Sub-grid {label}", {"Parent": parent_label, **_geometry_facts(subgrid)})


def _geometry_facts(subgrid: SubGrid) -> dict[str, object]:
    """Describes a sub-grid's limits in degrees, its spacing and its size."""
    box: Bounds | Lattice
    if subgrid.plane:
        box = subgrid.bounds
        north_axis, east_axis = "Northing", "Easting"
    else:
        box = subgrid.lattice
        north_axis, east_axis = "Latitude", "Longitude"
    north_spacing, east_spacing, unit = subgrid.spacing
    return {
        **_limit_facts(north=box.north, south=box.south, west=box.west, east=box.east),
        f"{north_axis} spacing": f"{north_spacing:.10g}{unit}",
        f"{east_axis} spacing": f"{east_spacing:.10g}{unit}",
        "Nodes": subgrid.lattice.size,
    }


def _limit_facts(*, north: float, south: float, west: float, east: float) -> dict[str, str]:
    return {"North": f"{north:.7f}", "South": f"{south:.7f}", "West": f"{west:.7f}", "East": f"{east:.7f}"}
