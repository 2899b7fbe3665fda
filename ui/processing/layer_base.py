"""What Transform Layer and Convert Heights share: an input, an output, and the features that had no result."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsFields,
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsWkbTypes,
)

from ...core.base.errors import InputError, OutputError
from ...core.transform.run_report import accuracy_lines
from ..common.words import tr
from ..geodesy.stated import stated_by_layer
from ..outputs.contents import POSITIONS, UNKNOWN, Contents, Z
from ..outputs.locations import Place, places_of_layer, refuse_harm
from ..outputs.saved_styles import copy_saved_style
from ..vectors.features import extended, run_job
from ..vectors.inputs import Input
from ..vectors.layer_jobs import RouteJob
from .base import Algorithm, Run
from .plans import Data, Plan, Report, add_report


class LayerAlgorithm(Algorithm):
    works_on = "vectors"

    def add_input(self) -> None:
        self.add(
            QgsProcessingParameterFeatureSource(
                "INPUT", tr("Input layer"), [QgsProcessing.SourceType.TypeVectorAnyGeometry]
            ),
            tr("Any geometry, in a geographic or a projected CRS."),
        )

    def add_outputs(self, label: str, fields_help: str) -> None:
        self.add(QgsProcessingParameterBoolean("ADD_FIELDS", tr("Add the details as fields"), False), fields_help)
        self.add(QgsProcessingParameterFeatureSink("OUTPUT", label), tr("Every feature that has a result."))
        self.add(
            QgsProcessingParameterFeatureSink(
                "REJECTED", tr("Rejected features"), optional=True, createByDefault=False
            ),
            tr(
                "Features without a result, unchanged and with the reason. If there are any and this is not set, "
                "the run fails."
            ),
        )
        add_report(self)
        self.add_counts(TRANSFORMED_COUNT=tr("Transformed features"), REJECTED_COUNT=tr("Rejected features"))

    def read_input(self, run: Run) -> Input:
        given = run.vector_input("INPUT")
        run.say(given.scope.notes())
        return given

    def wants_fields(self, run: Run, given: Input) -> bool:
        wanted = run.get("Boolean", "ADD_FIELDS")
        if wanted and UNKNOWN not in given.kinds:
            if QgsWkbTypes.GeometryType.PointGeometry not in map(QgsWkbTypes.geometryType, given.kinds):
                run.warn([tr("No fields are added: they describe one point, and this is not a layer of points.")])
                return False
            if set(map(QgsWkbTypes.flatType, given.kinds)) == {QgsWkbTypes.Type.Point}:
                return True
        if wanted:
            run.say([tr("The added fields describe the first point of each feature.")])
        return wanted

    def data(self, given: Input, field: str = "") -> Data:
        source, solid = given.source, bool(field) or any(map(QgsWkbTypes.hasZ, given.kinds))
        name = source.sourceName() if given.layer is None else given.layer.name()
        return Data(name, source.sourceCrs(), source.sourceExtent(), stated_by_layer(given, field), solid)

    def stream(self, run: Run, given: Input, plan: Plan, fields: QgsFields, field: int = -1) -> dict[str, Any]:
        """`field` holds the heights, if Z does not."""
        route, detailed = plan.route, self.wants_fields(run, given)
        run.say(accuracy_lines(route.chain, route.accuracy_unit) * detailed)
        fields = extended(fields, RouteJob.added_fields(route, plan.lifts) * detailed)
        job = RouteJob(fields, route, plan.lifts, field, detailed)
        converts = plan.lifts and (route.chain.converts_heights or route.target_projection is None)
        results = [POSITIONS] * (route.target_projection is not None) + [
            Z if field < 0 else fields.at(field).name()
        ] * converts
        source, first, second = given.source, run.output("OUTPUT"), run.output("REJECTED")
        sources = [Place(str(path)) for path in route.chain.paths]
        sources += [] if given.layer is None else places_of_layer(given.layer, run.context.project())
        taken = [output.place.path for output in (first, second) if output.place]
        report = Report(run, [place.path for place in sources if place.path], taken)
        kinds = {kind for kind in given.kinds if Z not in results or QgsWkbTypes.hasZ(kind)} or given.kinds
        # A layer that claims Z may have features without, and they must not gain one on the way to REJECTED.
        doubtful = second.place is not None and any(map(QgsWkbTypes.hasZ, kinds))
        refused = extended(source.fields(), [("reason", str)]), given.kinds_found if doubtful else given.kinds
        if first.place and second.place:
            try:
                refuse_harm(second.place, [first.place])
            except OutputError as error:
                raise OutputError(tr("The output and the rejected features have one name. Give them two.")) from error
        outputs = first.open(Contents(job.fields, kinds, plan.crs, given, results, plan.full_crs), sources)
        rejects = second.open(Contents(*refused, source.sourceCrs(), given), sources)
        with rejects as rejected, outputs as output:
            if output is None:
                raise InputError(tr("No output is given. Choose one."))
            counts = run_job(given, job, output, rejected, run.progress)
            run.progress(1.0, "")
            trouble = tr("{} feature(s) have no result. The first is feature {}.").format(
                counts.rejected, counts.first_rejected
            )
            if counts.rejected and rejected is None:
                remedy = tr(
                    "Nothing was written. Set the output for rejected features (REJECTED) to collect them and go on "
                    "with the rest, or check the grid and the layer's CRS."
                )
                raise InputError(f"{trouble} {remedy}")
            for sink in filter(None, (output, rejected)):
                sink.finish()
        run.report(output, rejected if counts.rejected else None)
        if given.layer is not None:
            run.warn(copy_saved_style(given.layer, output.destination, heights_only=route.target_projection is None))
        if counts.rejected:
            run.warn([trouble])
        if counts.blank:
            run.warn(
                [
                    tr(
                        "{} feature(s) have no height in the field, or a marker such as -9999. It is left empty."
                    ).format(counts.blank)
                ]
            )
        if counts.flagged:
            run.warn(
                [tr("{} feature(s) are flagged. The first is feature {}.").format(counts.flagged, counts.first_flagged)]
            )
        run.say([tr("{} feature(s) transformed, {} rejected.").format(counts.transformed, counts.rejected)])
        run.name_layer(output.destination, "OUTPUT", plan.title)
        if rejected is not None:
            run.name_layer(rejected.destination, "REJECTED", tr("{}: rejected").format(plan.title))
        tally = {tr("Features transformed"): counts.transformed, tr("Features rejected"): counts.rejected}
        outcome = {
            **report.conclude(plan, output.label, tally, given.scope.facts()),
            "OUTPUT": output.destination,
            "TRANSFORMED_COUNT": counts.transformed,
            "REJECTED_COUNT": counts.rejected,
        }
        return outcome if rejected is None else {**outcome, "REJECTED": rejected.destination}
