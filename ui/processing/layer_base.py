"""What Transform Layer and Convert Heights share: an input, an output, and the features that had no result."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsWkbTypes,
)

from ...core.base.errors import InputError, OutputError
from ...core.base.paths import PathLike
from ..common.words import tr
from ..vectors.contents import UNKNOWN, Contents, Input, Z
from ..vectors.features import LayerJob, extended, run_job
from ..vectors.places import Place, places_of_layer, refuse_harm
from .base import Algorithm, Run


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
        self.add_counts(TRANSFORMED_COUNT=tr("Transformed features"), REJECTED_COUNT=tr("Rejected features"))

    def read_input(self, run: Run) -> Input:
        value = run.parameters.get("INPUT")
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        source = run.required("Source", "INPUT")
        return Input(source, self.parameterAsVectorLayer({"INPUT": value}, "INPUT", run.context))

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

    def stream(
        self, run: Run, given: Input, job: LayerJob, crs: Any, result: str, grids: Sequence[PathLike]
    ) -> dict[str, Any]:
        """`result` is what the job changes: see `Contents`."""
        source, first, second = given.source, run.output("OUTPUT"), run.output("REJECTED")
        sources = [Place(str(path)) for path in grids]
        sources += [] if given.layer is None else places_of_layer(given.layer, run.context.project())
        kinds = {kind for kind in given.kinds if result != Z or QgsWkbTypes.hasZ(kind)} or given.kinds
        # A layer that claims Z may have features without, and they must not gain one on the way to REJECTED.
        doubtful = second.place is not None and any(map(QgsWkbTypes.hasZ, kinds))
        refused = extended(source.fields(), [("reason", str)]), given.kinds_found if doubtful else given.kinds
        if first.place and second.place:
            try:
                refuse_harm(second.place, [first.place])
            except OutputError as error:
                raise OutputError(tr("The output and the rejected features have one name. Give them two.")) from error
        outputs = first.open(Contents(job.fields, kinds, crs, given, result), sources)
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
        results = {
            "OUTPUT": output.destination,
            "TRANSFORMED_COUNT": counts.transformed,
            "REJECTED_COUNT": counts.rejected,
        }
        return results if rejected is None else {**results, "REJECTED": rejected.destination}
