from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingParameterFile

from ...core.chain.chain import Chain
from ...core.grids.grid import GridInfo
from ...core.marks import BuildRequest, build_grid
from ...core.marks.blunders import BLUNDER
from ...core.marks.report import build_facts, build_report
from ..common import words
from ..common.words import tr
from ..geodesy.chains import open_applied
from ..geodesy.crs import ellipsoid_of, if_given
from ..geodesy.doubts import Side, runs_in_reverse, side_of
from ..geodesy.mark_doubts import against_registry, against_world_geoid
from ..geodesy.registry import datum_of, surface_of
from .base import Run
from .marks_base import MarksAlgorithm
from .marks_input import Given, read_marks


class BuildGrid(MarksAlgorithm):
    identifier = "buildgrid"

    def displayName(self) -> str:
        return tr("Build Grid")

    def summary(self) -> str:
        return tr(
            "Makes a shift grid from marks known on two datums, or a local geoid from GNSS and levelled heights.\n"
            "A trend is removed and the rest is fitted by collocation, with settings that best predict each mark "
            "from the others. Blunders are left out and listed. The RMS is what to expect at a new mark."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_marks()
        self.add(
            QgsProcessingParameterFile(
                "BASE_GRID", tr("Base grid"), optional=True, fileFilter=words.open_filter(None, True)
            ),
            tr("Such as a national geoid. The marks correct it, and the result includes it."),
        )
        chosen = tr("If not set, the one with the least leave-one-out error.")
        for name, label, default, help_text in (
            ("SPACING", tr("Spacing (m)"), None, tr("If not set, the widest that costs next to nothing.")),
            ("MARGIN", tr("Margin (m)"), None, tr("Around the marks. If not set, a tenth of their extent.")),
            ("LENGTH", tr("Correlation length (m)"), None, chosen),
            ("NOISE", tr("Noise ratio"), None, tr("The variance of the noise over the signal's. {}").format(chosen)),
            ("BLUNDER", tr("Blunder limit"), BLUNDER, tr("In standard deviations. 0 keeps every mark.")),
        ):
            self.add_number(name, label, default, help_text, advanced=True)
        self.add_grid_output(tr("Grid"))
        self.add_results()
        self.add_counts(RMS=tr("Leave-one-out RMS (m)"), BLUNDER_COUNT=tr("Blunders"))

    def execute(self, run: Run) -> dict[str, Any]:
        given = read_marks(run, lambda *_: QgsCoordinateReferenceSystem())
        marks, base = given.marks, _base(run, given)
        path, key = run.grid_output("ntv2" if marks.moves else "geotiff")
        taken = [path, *(base.paths if base else ())]
        report = self.check_report(run, [*given.paths, *taken[1:]], path)
        if marks.moves and not given.target.isValid():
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
        results = self.write_results(run, given, built.residuals, more, report, page, taken)
        return {**results, "OUTPUT": path, "RMS": built.rms, "BLUNDER_COUNT": len(built.blunders)}


def _base(run: Run, given: Given) -> Chain | None:
    if not run.grid_path("BASE_GRID"):
        return None
    chain, source = (
        open_applied(run.grid_path("BASE_GRID")),
        side_of("", if_given(given.crs)) if given.stated else Side(""),
    )
    return chain.turned(given.marks.moves and runs_in_reverse(chain, source, side_of("", if_given(given.target))))


def _compared(given: Given, base: Chain | None) -> tuple[list[str], dict[str, str]]:
    """Warnings and facts from what is known of the place without the marks."""
    marks = given.marks
    if base is not None:
        return base.warnings(), {tr("Base grid"): base.name}
    if marks.whole.any() and not marks.moves:
        return against_world_geoid(marks)
    if marks.whole.any() and given.stated and given.target.isValid():
        return against_registry(marks, given.crs, given.target)
    return [], {}


def _info(given: Given) -> GridInfo:
    old, new = if_given(given.crs) if given.stated else None, if_given(given.target)
    start, end = datum_of(old), datum_of(new) if given.marks.moves else surface_of(new)
    shapes = ellipsoid_of(given.crs), ellipsoid_of(given.target if new else given.crs) if given.marks.moves else None
    return GridInfo((), "", "", "", start.name, end.name, shapes[0], shapes[1], start.code, end.code)
