"""A run of Check Grid. It is apart from the form so that QGIS starts without loading the statistics."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.marks import check_grid
from ...core.marks.planning import default_target_crs, plan_check
from ...core.marks.report import check_report, summary
from ...core.transform.step_text import step_lines
from .base import DIRECTIONS
from .marks_input import read_marks
from .marks_results import MarksOutputs
from .run import Results, Run

PROGRESS_BEFORE_WRITING = 0.9


def execute(run: Run) -> Results:
    """Reads the marks, checks the grid against them, and reports."""
    chain = run.chain()
    chosen_reverse = run.choice("DIRECTION", DIRECTIONS)
    marks_input = read_marks(run, default_target=partial(default_target_crs, chain, chosen_reverse))
    outputs = MarksOutputs(run, marks_input, grids_read=chain.paths)

    plan = plan_check(chain, marks_input.referenced, chosen_reverse)
    run.warn(plan.warnings)
    run.say(plan.notes)
    run.say(f"{label}: {value}." for label, value in marks_input.facts.items())
    run.say(step_lines(plan.chain, plan.reverse))

    checked = check_grid(plan.chain, marks_input.marks, reverse=plan.reverse)
    run.warn(checked.warnings)
    run.say(summary(checked.residuals))
    run.progress(PROGRESS_BEFORE_WRITING, "")

    statuses = np.array([reason or "ok" for reason in checked.reasons], object)
    report_page = partial(check_report, checked, marks_input.facts)
    results = outputs.write(checked.residuals, {"status": statuses}, report_page)
    results["RMS"] = checked.rms
    return results
