"""From a run's parameters to the core's planner, and from its plan to the run's log and report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from qgis.core import QgsProcessingParameterCrs, QgsProcessingParameterFileDestination

from ...core.base.paths import PathLike, refuse_overwriting
from ...core.base.staging import check_output
from ...core.chain.chain import Chain
from ...core.engine.interpolate import METHODS
from ...core.transform.plan import Plan, plan_transformation
from ...core.transform.request import DataInfo, TransformRequest
from ...core.transform.run_report import RunReport
from ...core.transform.step_text import step_lines
from ...core.transform.transformer import Transformer
from ..common import words
from ..common.words import tr
from .base import DIRECTIONS, Algorithm
from .run import Results, Run

SUMMARY = "SUMMARY"
"""The key, among a run's results, of the sentences on how far it moved its points and how accurately."""


def add_shift_parameters(algorithm: Algorithm) -> None:
    """Adds GRID, DIRECTION and TARGET_CRS, which `shift_request` reads."""
    algorithm.add_grid("shift", chains=True)
    algorithm.add_direction()
    algorithm.add(
        QgsProcessingParameterCrs("TARGET_CRS", tr("Target CRS"), optional=True),
        tr("On the datum that the grid leads to; it gives the projection. If not set, the input's own zone there."),
    )


def add_report(algorithm: Algorithm) -> None:
    """Adds REPORT, which `ReportFile` writes."""
    report = QgsProcessingParameterFileDestination(
        "REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True, createByDefault=False
    )
    algorithm.add(report, tr("An HTML report of this run: the CRSs, each step, checksums, sample points and a map."))


def shift_request(run: Run, chain: Chain, source: DataInfo) -> TransformRequest:
    """For an algorithm that moves positions, and perhaps heights with them."""
    request = TransformRequest(
        chain=chain,
        source=source,
        target_crs=run.crs("TARGET_CRS"),
        reverse=run.choice("DIRECTION", DIRECTIONS),
        accuracy_unit=run.accuracy_unit,
    )
    if run.offers("METHOD"):
        request = replace(request, method=run.choice("METHOD", METHODS))
    if run.offers("HEIGHT_UNIT"):
        request = replace(request, height_unit=run.choice("HEIGHT_UNIT", words.HEIGHT_UNITS))
    return request


def height_request(run: Run, source: DataInfo) -> TransformRequest:
    """For an algorithm that converts heights and leaves positions alone."""
    depths = None
    if run.given("DEPTHS"):
        depths = run.boolean("DEPTHS")
    second_chain = None
    if run.grid_path("TARGET_GRID"):
        second_chain = run.chain("TARGET_GRID")
    return replace(
        shift_request(run, run.chain(), source),
        heights_only=True,
        depths=depths,
        height_offset=run.number("OFFSET") or 0.0,
        second_chain=second_chain,
    )


def logged_plan(run: Run, request: TransformRequest) -> Plan:
    """Plans the run, and logs what was decided."""
    plan = plan_transformation(request)
    run.warn(plan.warnings)
    run.say(plan.notes)
    run.say(f"{label}: {value}." for label, value in plan.facts.items())
    run.say(step_lines(plan.chain.with_fixed_epochs(plan.reverse), plan.reverse))
    return plan


class ReportFile:
    """The optional HTML report of a run. Its name is checked before the work, and it is written after."""

    def __init__(self, run: Run, sources: Sequence[PathLike], outputs: Sequence[PathLike]) -> None:
        self._run = run
        self._sources = sources
        self._path = run.optional_output_file("REPORT")
        if self._path:
            check_output(self._path, sources)
            refuse_overwriting(self._path, [output for output in outputs if output])

    def conclude(
        self,
        plan: Plan,
        transformer: Transformer,
        *,
        output: str,
        counts: Mapping[str, int],
        input_facts: Mapping[str, str] | None = None,
    ) -> Results:
        """Makes the report of a plan that `transformer` has carried out, and passes it to `write`."""
        facts = {tr("Input"): plan.request.source.name, **plan.facts, **(input_facts or {}), tr("Output"): output}
        report = RunReport(
            job=self._run.algorithm.displayName(),
            transformer=transformer,
            facts=facts,
            counts=counts,
            moved=not plan.keeps_positions,
        )
        return self.write(report)

    def write(self, report: RunReport) -> Results:
        """Logs the summary, and saves the page if one is wanted. Do it last, so that the page has every warning."""
        report.warnings = self._run.warned
        self._run.say(report.summary.lines)
        results: Results = {SUMMARY: report.summary.lines}
        if self._path:
            report.save(self._path, self._sources)
            results["REPORT"] = self._path
        return results
