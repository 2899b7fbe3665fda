"""What Transform Layer and Convert Heights share: an input, an output, and the features that had no result."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import (
    QgsFields,
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsWkbTypes,
)

from ...core.base.errors import InputError, OutputError
from ...core.base.notices import Notice
from ...core.crs.crs import Crs
from ...core.transform.plan import Plan
from ...core.transform.request import DataInfo
from ...core.transform.step_text import accuracy_lines
from ...core.transform.transformer import Transformer
from ..common import compat
from ..common.words import tr
from ..geodesy.layer_crs import ConvertedHeights, converted_heights, crs_of_layer, heights_after, heights_of_layer
from ..geodesy.qgis_crs import rectangle_of, required_crs
from ..outputs.contents import POSITIONS, UNKNOWN, Contents, Z
from ..outputs.locations import DatasetLocation, check_not_a_source, locations_of_layer
from ..outputs.saved_styles import copy_saved_style
from ..outputs.sink import Sink
from ..vectors.features import Counts, run_job
from ..vectors.fields import with_fields
from ..vectors.inputs import VectorInput
from ..vectors.layer_jobs import TransformJob, detail_fields
from .base import Algorithm
from .planning import ReportFile, add_report
from .run import Results, Run


class LayerAlgorithm(Algorithm):
    """An algorithm from one vector layer to another."""

    works_on = "vectors"

    def add_input(self) -> None:
        """Adds INPUT."""
        any_geometry = [QgsProcessing.SourceType.TypeVectorAnyGeometry]
        self.add(
            QgsProcessingParameterFeatureSource("INPUT", tr("Input layer"), any_geometry),
            tr("Any geometry, in a geographic or a projected CRS."),
        )

    def add_outputs(self, label: str, fields_help: str) -> None:
        """Adds OUTPUT, REJECTED, REPORT and the counts, with the choice of adding fields."""
        add_fields = QgsProcessingParameterBoolean("ADD_FIELDS", tr("Add the details as fields"), defaultValue=False)
        self.add(add_fields, fields_help)
        self.add(QgsProcessingParameterFeatureSink("OUTPUT", label), tr("Every feature that has a result."))
        rejected = QgsProcessingParameterFeatureSink(
            "REJECTED", tr("Rejected features"), optional=True, createByDefault=False
        )
        rejected_help = tr(
            "Features without a result, unchanged and with the reason. If there are any and this is not set, the run "
            "fails."
        )
        self.add(rejected, rejected_help)
        add_report(self)
        self.add_number_outputs(TRANSFORMED_COUNT=tr("Transformed features"), REJECTED_COUNT=tr("Rejected features"))

    def read_input(self, run: Run) -> VectorInput:
        """Opens INPUT, and logs what a filter or a join does to it."""
        vector_input = run.vector_input("INPUT")
        run.say(vector_input.scope.notes())
        return vector_input


def describe_input(vector_input: VectorInput, height_field: str = "") -> DataInfo:
    """What a vector input says of itself. Its heights are its Z values, unless a field is named."""
    source = vector_input.source
    layer = vector_input.layer
    name = source.sourceName()
    if layer is not None:
        name = layer.name()
    crs = _crs_of(vector_input)
    has_z = any(QgsWkbTypes.hasZ(geometry_type) for geometry_type in vector_input.geometry_types)
    info = DataInfo.of(
        name,
        crs,
        rectangle_of(source.sourceExtent()),
        heights=heights_of_layer(layer, crs, height_field),
        has_heights=has_z or bool(height_field),
    )
    return replace(info, heights_beside_z=has_z and bool(height_field))


def _crs_of(vector_input: VectorInput) -> Crs:
    qgis_crs = vector_input.source.sourceCrs()
    crs = required_crs(qgis_crs, tr("input"))
    if vector_input.layer is None:
        return crs
    return crs_of_layer(vector_input.layer, qgis_crs) or crs


class LayerRun:
    """Carries out a plan on the features of a layer, and writes the algorithm's outputs."""

    def __init__(self, run: Run, vector_input: VectorInput, plan: Plan, height_field: str = "") -> None:
        self._run = run
        self._input = vector_input
        self._plan = plan
        self._height_field = height_field
        self._transformer = Transformer.from_plan(plan)
        self._output = run.output("OUTPUT")
        self._rejected = run.output("REJECTED")

    def execute(self) -> Results:
        job = self._job()
        sources = self._sources()
        self._check_outputs()
        output_paths = [output.location.path for output in (self._output, self._rejected) if output.location]
        report = ReportFile(self._run, [source.path for source in sources if source.path], output_paths)

        opening_rejected = self._rejected.open(self._rejected_contents(), sources)
        opening_output = self._output.open(self._output_contents(job.fields), sources)
        with opening_rejected as rejected, opening_output as output:
            if output is None:
                raise InputError(tr("No output is given. Choose one."), code="no-output")
            counts = run_job(self._input, job, output, rejected, self._run.progress)
            self._run.progress(1.0, "")
            if counts.rejected and rejected is None:
                raise _rejected_error(counts)
            output.finish()
            if rejected is not None:
                rejected.finish()

        self._log_outcome(counts, output, rejected)
        self._name_layers(output, rejected)
        results = report.conclude(
            self._plan,
            self._transformer,
            output=output.label,
            counts={tr("Features transformed"): counts.transformed, tr("Features rejected"): counts.rejected},
            input_facts=self._input.scope.facts(),
        )
        results["OUTPUT"] = output.destination
        results["TRANSFORMED_COUNT"] = counts.transformed
        results["REJECTED_COUNT"] = counts.rejected
        if rejected is not None:
            results["REJECTED"] = rejected.destination
        return results

    # Before the run

    def _job(self) -> TransformJob:
        fields = QgsFields()
        for field in self._input.source.fields():
            if field.name() == self._height_field:
                # It may hold whole numbers or text, or be too narrow for the result.
                field = compat.make_field(field.name(), float)
            fields.append(field)
        add_details = self._adds_details()
        if add_details:
            self._run.say(accuracy_lines(self._plan.chain, self._transformer.accuracy_unit))
            fields = with_fields(fields, detail_fields(self._plan))
        height_index = None
        if self._height_field:
            height_index = fields.indexOf(self._height_field)
        return TransformJob(
            fields=fields,
            plan=self._plan,
            transformer=self._transformer,
            height_index=height_index,
            add_details=add_details,
        )

    def _adds_details(self) -> bool:
        if not self._run.boolean("ADD_FIELDS"):
            return False
        types = self._input.geometry_types
        shapes = {QgsWkbTypes.geometryType(geometry_type) for geometry_type in types}
        if UNKNOWN not in types and QgsWkbTypes.GeometryType.PointGeometry not in shapes:
            text = tr("No fields are added: they describe one point, and this is not a layer of points.")
            self._run.warn([Notice("fields-not-added", text)])
            return False
        if {QgsWkbTypes.flatType(geometry_type) for geometry_type in types} != {QgsWkbTypes.Type.Point}:
            self._run.say([tr("The added fields describe the first point of each feature.")])
        return True

    def _sources(self) -> list[DatasetLocation]:
        """All that the run reads, and so must not replace."""
        sources = [DatasetLocation(str(path)) for path in self._plan.chain.paths]
        if self._input.layer is not None:
            sources += locations_of_layer(self._input.layer, self._run.context.project())
        return sources

    def _check_outputs(self) -> None:
        if self._output.location is None or self._rejected.location is None:
            return
        try:
            check_not_a_source(self._rejected.location, [self._output.location])
        except OutputError as error:
            message = tr("The output and the rejected features have one name. Give them two.")
            raise OutputError(message, code="outputs-share-name") from error

    def _required_results(self) -> list[str]:
        """What the output's format must be able to store, or the run is pointless."""
        required = []
        if not self._plan.request.heights_only:
            required.append(POSITIONS)
        if self._plan.heights.required:
            required.append(self._height_field or Z)
        return required

    def _output_types(self) -> set[QgsWkbTypes.Type]:
        """Where Z is required, the features without it are rejected, so their types do not reach the output."""
        types = self._input.geometry_types
        if Z not in self._required_results():
            return types
        return {geometry_type for geometry_type in types if QgsWkbTypes.hasZ(geometry_type)} or types

    def _output_contents(self, fields: QgsFields) -> Contents:
        return Contents(
            fields=fields,
            geometry_types=self._output_types(),
            crs=self._plan.output_crs,
            input=self._input,
            results=self._required_results(),
            converted_heights=heights_after(self._plan, self._input.layer, self._height_field),
        )

    def _field_converted_earlier(self) -> ConvertedHeights | None:
        """For the rejected features, which stay as they were."""
        if self._input.layer is None:
            return None
        noted = converted_heights(self._input.layer)
        if noted.field not in self._input.source.fields().names():
            return None
        return noted

    def _rejected_contents(self) -> Contents:
        source = self._input.source
        types = self._input.geometry_types
        if self._rejected.location is not None and any(map(QgsWkbTypes.hasZ, self._output_types())):
            # A layer that claims Z may have features without, and they must not gain one on the way to REJECTED.
            types = self._input.scanned_geometry_types
        fields = with_fields(source.fields(), [("reason", str)])
        return Contents(
            fields=fields,
            geometry_types=types,
            crs=_crs_of(self._input),
            input=self._input,
            converted_heights=self._field_converted_earlier(),
        )

    # After the run

    def _log_outcome(self, counts: Counts, output: Sink, rejected: Sink | None) -> None:
        run = self._run
        run.report(output)
        if counts.rejected:
            run.report(rejected)
        if self._input.layer is not None:
            heights_only = self._plan.request.heights_only
            run.warn(copy_saved_style(self._input.layer, output.destination, heights_only=heights_only))
        if counts.rejected:
            run.warn([Notice("points-rejected", _about_rejected(counts))])
        if counts.blank:
            text = tr("{} feature(s) have no height in the field, or a NoData value such as -9999. It is left empty.")
            run.warn([Notice("heights-missing", text.format(counts.blank))])
        if counts.flagged:
            text = tr("{} feature(s) are flagged. The first is feature {}.")
            run.warn([Notice("points-flagged", text.format(counts.flagged, counts.first_flagged))])
        run.say([tr("{} feature(s) transformed, {} rejected.").format(counts.transformed, counts.rejected)])

    def _name_layers(self, output: Sink, rejected: Sink | None) -> None:
        plan = self._plan
        self._run.name_layer(output.destination, "OUTPUT", plan.title)
        if rejected is not None:
            self._run.name_layer(rejected.destination, "REJECTED", tr("{}: rejected").format(plan.title))


def _about_rejected(counts: Counts) -> str:
    return tr("{} feature(s) have no result. The first is feature {}.").format(counts.rejected, counts.first_rejected)


def _rejected_error(counts: Counts) -> InputError:
    remedy = tr(
        "Nothing was written. Set the output for rejected features (REJECTED) to collect them and go on with the rest, "
        "or check the grid and the layer's CRS."
    )
    return InputError(f"{_about_rejected(counts)} {remedy}", code="points-rejected")
