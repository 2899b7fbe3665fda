"""A run of Transform Point File. It is apart from the form so that QGIS starts without loading the readers."""

from __future__ import annotations

from ...core.base.paths import PathLike
from ...core.engine.interpolate import METHODS
from ...core.points.coordinates import ALL_KINDS, DETECTED, INPUT_KINDS
from ...core.points.file_plan import PointFilePlan
from ...core.points.job import PointFileJob, PointFileRequest, open_job
from ...core.points.reading.vocabulary import HEIGHT
from ...core.points.settings import PointSettings
from ..common import words
from ..common.words import tr
from ..geodesy.layer_crs import remember_crs, remember_heights
from ..outputs.locations import DatasetLocation
from ..outputs.point_rows import point_layer
from ..outputs.sink import Sink
from .base import DIRECTIONS
from .planning import ReportFile
from .run import Results, Run


class PointFileRun:
    """Reads the algorithm's parameters, runs the core's job, and adds the layer and the report."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._request = PointFileRequest(
            source=run.file("INPUT"),
            output=run.output_file("OUTPUT"),
            settings=_settings(run),
            columns=run.text("COLUMNS"),
            encoding=run.text("ENCODING"),
            sheet=run.text("SHEET"),
            input_format_copy=run.optional_output_file("SAME_LAYOUT"),
        )
        self._layer = run.output("LAYER")

    def execute(self) -> Results:
        """Returns the algorithm's outputs."""
        run = self._run
        request = self._request
        outputs = self._text_outputs()
        if self._layer.location is not None:
            outputs.append(self._layer.location.path)
        report = ReportFile(run, request.files_read, outputs)

        sink = None
        with open_job(request) as (job, planned):
            run.say(planned.plan.notes)
            run.say(f"{label}: {value}." for label, value in planned.facts.items())
            if self._layer:
                sink = self._run_with_layer(job, planned)
            else:
                job.run(run.progress)

        tally = job.tally
        run.say([*tally.explanation, tally.account])
        run.say([tr("{} row(s) transformed, {} rejected.").format(tally.transformed, tally.rejected)])
        run.warn(tally.warnings)
        results: Results = {
            "OUTPUT": request.output,
            "LOG": str(tally.log),
            "TRANSFORMED_COUNT": tally.transformed,
            "REJECTED_COUNT": tally.rejected,
        }
        if request.input_format_copy:
            results["SAME_LAYOUT"] = request.input_format_copy
        if sink is not None:
            run.report(sink)
            self._label_layer(sink, planned)
            results["LAYER"] = sink.destination
        if tally.evidence is not None:
            results.update(report.write(tally.evidence))
        return results

    def _text_outputs(self) -> list[PathLike]:
        return [path for path in (self._request.output, self._request.input_format_copy) if path]

    def _run_with_layer(self, job: PointFileJob, planned: PointFilePlan) -> Sink:
        protected = [DatasetLocation(str(path)) for path in (*self._request.files_read, *self._text_outputs())]
        sinks: list[Sink] = []
        with point_layer(self._layer, planned.detected, planned.layer_crs, protected, sinks) as write_batch:
            job.run(self._run.progress, [write_batch])
        return sinks[0]

    def _label_layer(self, sink: Sink, planned: PointFilePlan) -> None:
        plan = planned.plan
        self._run.name_layer(sink.destination, "LAYER", plan.title)
        scratch_layer = self._run.context.getMapLayer(sink.destination)
        if scratch_layer is None:
            return
        remember_crs(scratch_layer, planned.layer_crs)
        if plan.heights.required and HEIGHT in planned.detected.layout.columns:
            remember_heights(scratch_layer, plan.heights.datum, "")


def _settings(run: Run) -> PointSettings:
    output_kind = DETECTED
    if run.given("OUTPUT_COORDINATES"):
        output_kind = run.choice("OUTPUT_COORDINATES", ALL_KINDS)
    return PointSettings(
        chain=run.chain(),
        source_crs=run.crs("SOURCE_CRS"),
        target_crs=run.crs("TARGET_CRS"),
        reverse=run.choice("DIRECTION", DIRECTIONS),
        input=run.choice("COORDINATES", INPUT_KINDS),
        output=output_kind,
        zone=run.text("ZONE"),
        accuracy_unit=run.accuracy_unit,
        method=run.choice("METHOD", METHODS),
        height_unit=run.choice("HEIGHT_UNIT", words.HEIGHT_UNITS),
    )
