"""A run of Build Grid. It is apart from the form so that QGIS starts without loading the fitting."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...core.base.defaults import BLUNDER
from ...core.base.paths import PathLike
from ...core.marks import BuildRequest, Built, build_grid
from ...core.marks.planning import plan_build
from ...core.marks.report import build_facts, build_report
from ..common.words import tr
from .marks_input import read_marks
from .marks_results import MarksOutputs
from .run import Results, Run


def execute(run: Run) -> Results:
    """Reads the marks, builds the grid, and reports."""
    marks_input = read_marks(run)
    base = None
    base_paths: Sequence[PathLike] = ()
    if run.grid_path("BASE_GRID"):
        base = run.chain("BASE_GRID")
        base_paths = base.paths
    usual_format = "geotiff"
    if marks_input.marks.moves_positions:
        usual_format = "ntv2"
    path, format_key = run.grid_output(usual_format)
    outputs = MarksOutputs(run, marks_input, grids_read=base_paths, grid_written=path)

    plan = plan_build(marks_input.referenced, base)
    run.warn(plan.warnings)
    request = BuildRequest(
        marks=marks_input.marks,
        output=path,
        base=plan.base,
        spacing=run.number("SPACING"),
        margin=run.number("MARGIN"),
        format=format_key,
        length=run.number("LENGTH"),
        noise=run.number("NOISE"),
        blunder=_blunder_limit(run),
        info=plan.info,
        sources=marks_input.paths,
    )
    built = build_grid(request, run.progress)
    run.warn(built.warnings)
    facts = {**marks_input.facts, tr("Grid"): Path(path).name, **plan.facts}
    run.say(f"{label}: {value}." for label, value in {**facts, **build_facts(built)}.items())

    more_columns = {"left_out_m": built.left_out_errors, "status": _statuses(built)}
    results = outputs.write(built.residuals, more_columns, partial(build_report, built, facts))
    results["OUTPUT"] = path
    results["RMS"] = built.rms
    results["BLUNDER_COUNT"] = len(built.blunders)
    return results


def _blunder_limit(run: Run) -> float:
    limit = run.number("BLUNDER")
    if limit is None:
        return BLUNDER
    return limit


def _statuses(built: Built) -> np.ndarray:
    """Returns each mark's value for the field "status"."""
    statuses = np.full(len(built.request.marks), "left out", object)
    statuses[built.used] = "ok"
    statuses[built.blunders] = "blunder"
    return statuses
