"""A run of Check Grid. It is apart from the form so that QGIS starts without loading the statistics."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ...core.marks import check_grid
from ...core.marks.report import check_report, summary
from ...core.transform.run_report import step_lines
from ..common.words import tr
from ..finding.targets import suggest_target
from ..geodesy.crs import if_given
from ..geodesy.doubts import Side, doubts, side_of
from .base import Run
from .marks_input import read_marks
from .marks_results import report_path, write_results
from .plans import choose_direction


def execute(run: Run) -> dict[str, Any]:
    chain, chosen = run.chain(), run.choice("DIRECTION", (False, True, None))

    def usual_target(crs: Any, lon: np.ndarray, lat: np.ndarray) -> Any:
        known = np.flatnonzero(np.isfinite(lon + lat))[:1]
        return (
            suggest_target(chain, crs, chosen, next(zip(lon[known].tolist(), lat[known].tolist()), None))[1]
            if crs.isValid()
            else crs
        )

    given = read_marks(run, usual_target)
    report = report_path(run, [*given.paths, *chain.paths])
    source = side_of(tr("the marks"), if_given(given.crs)) if given.stated else Side("")
    target = side_of(tr("the new CRS"), if_given(given.target)) if given.marks.moves_positions else Side("")
    reverse = choose_direction(run, chain, source, target)
    checked = check_grid(chain.with_fixed_epochs(reverse), given.marks, reverse)
    first = int(np.isfinite(checked.residuals.sizes).argmax())
    place = float(given.marks.lon[first]), float(given.marks.lat[first])
    run.warn([*chain.warnings(), *doubts(chain, reverse, source, target, place), *checked.warnings])
    run.say([*(f"{name}: {value}." for name, value in given.facts.items()), *step_lines(checked.chain, reverse)])
    run.say(summary(checked.residuals))
    run.progress(0.9, "")
    page = partial(check_report, checked, given.facts)
    status = {"status": [reason or "ok" for reason in checked.reasons]}
    return {
        **write_results(run, given, checked.residuals, status, report, page, chain.paths),
        "RMS": checked.rms,
    }
