"""From a layer, a target and a chain to the algorithm that does the job."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import (
    Qgis,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
)

from ....core.base.datums import Datum
from ....core.chain.chain import Chain
from ....core.chain.file import save_chain
from ....core.points.reading.headings import DEPTH, read_label
from ...common.words import tr
from ...finding.targets import Target
from ...geodesy.catalogue import find_grid
from ...geodesy.crs import same_positions, with_heights, without_heights
from ...geodesy.doubts import doubts, heard, side_of
from ...geodesy.stated import scale_of, stated_by_crs
from ...geodesy.vertical import with_surface
from ...outputs.saved_styles import SourceStyle, style_of
from .subject import Subject

# The algorithms' choices, by their numbers.
FORWARD = 0
NEAREST, BILINEAR = 0, 1

_FLOATING = (Qgis.DataType.Float32, Qgis.DataType.Float64)


@dataclass(frozen=True)
class LayerRun:
    subject: Subject
    target: Target
    chain: Chain
    """Turned to run forward."""
    field: str = ""
    """That holds the heights, if Z does not."""

    @property
    def heights_only(self) -> bool:
        same = not self.target.end.datum or self.target.crs == self.subject.layer.crs()
        return self.chain.converts_heights and (same or (not self.chain.moves_positions and self._apart))

    @property
    def _apart(self) -> bool:
        """Whether the heights are where a run that moves positions does not reach them."""
        return self.subject.is_raster or bool(self.field)

    @property
    def surface(self) -> Datum:
        """What the result's heights are above."""
        converted = self.chain.converts_heights and (self.heights_only or not self._apart)
        return self.target.end.height if converted else self.subject.end.height

    @property
    def crs(self) -> Any:
        """The target's, with the vertical part that the layer's heights keep."""
        crs, kept = self.target.crs, self.subject.end.height
        stated = stated_by_crs(self.subject.layer.crs()).vertical is not None
        if stated and kept.code and not self.target.end.height and self.subject.heights == [""]:
            return with_surface(crs, kept, scale_of(self.subject.layer.crs()))[0]
        return without_heights(crs) if self._apart and self.chain.converts_heights else crs

    def doubts(self) -> list[str]:
        """Where the chain's datums are not those of the layer and the target."""
        source = self.subject.side
        target = (
            source._replace(name=tr("the target CRS"))
            if self.heights_only
            else side_of(tr("the target CRS"), with_heights(self.target.crs))
        )
        target = target._replace(height=self.target.end.height)
        if self.field and self.subject.heights != [self.field]:
            source = source._replace(height=Datum())
        return doubts(heard(self.chain, source, target), False, source, target, self.subject.places.centre)

    def shortfalls(self) -> list[str]:
        """What this one run cannot do."""
        flat = [without_heights(crs) for crs in (self.subject.layer.crs(), self.target.crs)]
        if self.heights_only and self.target.end.datum and not same_positions(*flat):
            return [tr("This run converts the heights only. Reproject the result afterwards.")]
        if not self.chain.converts_heights or self.heights_only or not self._apart:
            return []
        return [tr("This run moves the positions only. Convert the heights first, with a target of heights.")]

    def style(self) -> SourceStyle | None:
        """The layer's present one. A cloud's is not carried over."""
        if self.subject.is_cloud:
            return None
        return SourceStyle.of(self.subject.layer, style_of(self.subject.layer), self.heights_only)

    def warnings(self) -> list[str]:
        """All that can be told before the run."""
        warnings = [*self.doubts(), *self.shortfalls(), *self.chain.warnings(), *self.subject.scope.omissions()]
        if self.subject.is_cloud and self.subject.layer.layer_filter:
            warnings.append(tr("The layer's filter does not apply: every point of the file is transformed."))
        return warnings

    def request(self, output: str, warnings: Sequence[str] = ()) -> tuple[str, dict[str, Any]]:
        """The algorithm and its parameters. Without an `output` the result is temporary.

        The chain goes into a temporary file. It takes `warnings` with it, so that the run's log and report have them.
        """
        chain_path = QgsProcessingUtils.generateTempFilename("way.chain")
        save_chain(replace(self.chain, files=(), notices=tuple(warnings)), chain_path, find_grid)
        if self.subject.is_cloud:
            algorithm, parameters = self._cloud_request(output)
        elif self.subject.is_raster:
            algorithm, parameters = self._raster_request(output)
        else:
            algorithm, parameters = self._vector_request(output)
        parameters["INPUT"] = self.subject.parameter_value
        parameters["GRID"] = chain_path
        parameters["DIRECTION"] = FORWARD
        parameters["REPORT"] = QgsProcessingUtils.generateTempFilename("report.html")
        return algorithm, parameters

    def _cloud_request(self, output: str) -> tuple[str, dict[str, Any]]:
        parameters = {
            "SOURCE_CRS": self.subject.layer.assigned,
            "OUTPUT": output,
            "REJECTED": QgsProcessingUtils.generateTempFilename("rejected.las"),
        }
        if self.target.end.datum:
            parameters["TARGET_CRS"] = self.target.crs
        return "transformpointcloud", parameters

    def _raster_request(self, output: str) -> tuple[str, dict[str, Any]]:
        parameters: dict[str, Any] = {"OUTPUT": _loaded(output)}
        if self.heights_only:
            return "convertrasterheights", parameters
        # Blending suits a surface, but would invent classes, and a picture keeps its values as well without it.
        is_surface = self.subject.layer.dataProvider().dataType(1) in _FLOATING
        parameters["RESAMPLING"] = BILINEAR if is_surface else NEAREST
        parameters["TARGET_CRS"] = self.crs
        return "transformraster", parameters

    def _vector_request(self, output: str) -> tuple[str, dict[str, Any]]:
        parameters: dict[str, Any] = {"OUTPUT": _loaded(output), "REJECTED": _loaded("")}
        if not self.heights_only:
            parameters["TARGET_CRS"] = self.crs
            return "transformlayer", parameters
        parameters["HEIGHT_FIELD"] = self.field or None
        if read_label(self.field).surface == DEPTH:
            parameters["DEPTHS"] = True
        return "convertheights", parameters


def _loaded(output: str) -> QgsProcessingOutputLayerDefinition:
    return QgsProcessingOutputLayerDefinition(output or QgsProcessing.TEMPORARY_OUTPUT, QgsProject.instance())
