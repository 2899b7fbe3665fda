"""What Transform Layer and Convert Heights share: an input, an output, and the features that had no result."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsWkbTypes,
)

from ...core.errors import InputError
from ...core.paths import PathLike
from ..features import LayerJob, extended, run_job
from ..sinks import destination_text, open_sink
from ..words import tr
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

    def wants_fields(self, run: Run, source: Any) -> bool:
        wanted = run.get("Boolean", "ADD_FIELDS")
        if wanted and source.wkbType() != QgsWkbTypes.Type.Unknown:
            if QgsWkbTypes.geometryType(source.wkbType()) != QgsWkbTypes.GeometryType.PointGeometry:
                run.warn([tr("No fields are added: they describe one point, and this is not a layer of points.")])
                return False
            if QgsWkbTypes.isSingleType(source.wkbType()):
                return True
        if wanted:
            run.say([tr("The added fields describe the first point of each feature.")])
        return wanted

    def stream(self, run: Run, source: Any, job: LayerJob, crs: Any, grids: Sequence[PathLike]) -> dict[str, Any]:
        protected = [*grids, *_input_files(run)]
        place = (self, run.parameters)
        refused = (extended(source.fields(), [("reason", str)]), source.wkbType(), source.sourceCrs())
        first, second = (destination_text(run.parameters, name, run.context) for name in ("OUTPUT", "REJECTED"))
        others = [first] if Path(first).suffix and second else []
        outputs = open_sink(*place, "OUTPUT", run.context, (job.fields, source.wkbType(), crs), protected)
        rejects = open_sink(*place, "REJECTED", run.context, refused, [*protected, *others])
        with rejects as rejected, outputs as output:
            if output is None:
                raise InputError(tr("No output is given. Choose one."))
            counts = run_job(source, job, output, rejected, run.progress)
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
        if counts.rejected:
            run.warn([trouble])
        if counts.blank:
            run.warn([tr("{} feature(s) have no height in the field, and stay so.").format(counts.blank)])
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


def _input_files(run: Run) -> list[str]:
    value = run.parameters.get("INPUT")
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    layer = run.algorithm.parameterAsVectorLayer({"INPUT": value}, "INPUT", run.context)
    return [] if layer is None else [layer.source().partition("|")[0]]
