"""A run of Build Grid. It is apart from the form so that QGIS starts without loading the fitting."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.chain.chain import Chain
from ...core.grids.grid import GridInfo
from ...core.marks import BuildRequest, build_grid
from ...core.marks.report import build_facts, build_report
from ..common.words import tr
from ..geodesy.chains import open_applied
from ..geodesy.crs import ellipsoid_of, if_given
from ..geodesy.doubts import Side, runs_in_reverse, side_of
from ..geodesy.mark_doubts import against_registry, against_world_geoid
from ..geodesy.registry import datum_of, surface_of
from .base import Run
from .marks_input import Given, read_marks
from .marks_results import report_path, write_results


def execute(run: Run) -> dict[str, Any]:
    given = read_marks(run, lambda *_: QgsCoordinateReferenceSystem())
    marks, base = given.marks, _base(run, given)
    path, key = run.grid_output("ntv2" if marks.moves_positions else "geotiff")
    taken = [path, *(base.paths if base else ())]
    report = report_path(run, [*given.paths, *taken[1:]], path)
    if marks.moves_positions and not given.target.isValid():
        run.warn(
            [tr("The new positions are taken to be in the old CRS. Give theirs, so that the grid names its datum.")]
        )
    warnings, compared = _compared(given, base)
    run.warn(warnings)
    facts = {**given.facts, tr("Grid"): Path(path).name, **compared}
    numbers: dict[str, Any] = {name.lower(): run.number(name) for name in ("SPACING", "MARGIN", "LENGTH", "NOISE")}
    numbers["blunder"] = run.get("Double", "BLUNDER")
    request = BuildRequest(marks, path, base, format=key, info=_info(given), sources=given.paths, **numbers)
    built = build_grid(request, run.progress)
    run.warn(built.warnings)
    run.say(f"{name}: {value}." for name, value in {**facts, **build_facts(built)}.items())
    status = np.full(len(marks), "left out", object)
    status[built.used], status[built.blunders] = "ok", "blunder"
    more = {"left_out_m": built.left_out_errors, "status": status}
    page = partial(build_report, built, facts)
    results = write_results(run, given, built.residuals, more, report, page, taken)
    return {**results, "OUTPUT": path, "RMS": built.rms, "BLUNDER_COUNT": len(built.blunders)}


def _base(run: Run, given: Given) -> Chain | None:
    if not run.grid_path("BASE_GRID"):
        return None
    chain, source = (
        open_applied(run.grid_path("BASE_GRID")),
        side_of("", if_given(given.crs)) if given.stated else Side(""),
    )
    return chain.in_direction(
        given.marks.moves_positions and runs_in_reverse(chain, source, side_of("", if_given(given.target)))
    )


def _compared(given: Given, base: Chain | None) -> tuple[list[str], dict[str, str]]:
    """Warnings and facts from what is known of the place without the marks."""
    marks = given.marks
    if base is not None:
        return list(base.warnings()), {tr("Base grid"): base.name}
    if marks.whole.any() and not marks.moves_positions:
        return against_world_geoid(marks)
    if marks.whole.any() and given.stated and given.target.isValid():
        return against_registry(marks, given.crs, given.target)
    return [], {}


def _info(given: Given) -> GridInfo:
    old, new = if_given(given.crs) if given.stated else None, if_given(given.target)
    start, end = datum_of(old), datum_of(new) if given.marks.moves_positions else surface_of(new)
    shapes = (
        ellipsoid_of(given.crs),
        ellipsoid_of(given.target if new else given.crs) if given.marks.moves_positions else None,
    )
    return GridInfo((), "", "", "", start.name, end.name, shapes[0], shapes[1], start.code, end.code)
