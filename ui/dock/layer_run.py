"""From a layer, a target and a chain to the algorithm that does the job."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import (
    Qgis,
    QgsMapLayerStyle,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
)

from ...core.base.datums import Datum
from ...core.chain.chain import Chain
from ...core.chain.file import save_chain
from ..common.words import tr
from ..finding.targets import Target
from ..geodesy.catalogue import find_grid
from ..geodesy.crs import with_heights
from ..geodesy.doubts import doubts, heard, side_of
from .subject import Subject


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
        return self.chain.converts_heights and (same or bool(self.field and not self.chain.moves))

    def doubts(self) -> list[str]:
        """Where the chain's datums are not those of the layer and the target."""
        source = self.subject.side
        target = (
            source._replace(name=tr("the target"))
            if self.heights_only
            else side_of(tr("the target"), with_heights(self.target.crs))
        )
        target = target._replace(height=self.target.end.height)
        if self.field:
            source = source._replace(height=Datum())
        return doubts(heard(self.chain, source, target), False, source, target, self.subject.places.centre)

    def shortfalls(self) -> list[str]:
        """What this one run cannot do."""
        if not self.chain.converts_heights or self.heights_only or not (self.subject.is_raster or self.field):
            return []
        return [tr("This run moves the positions only. Convert the heights first, with a target of heights.")]

    def request(self, output: str) -> tuple[str, dict[str, Any]]:
        """The algorithm and its parameters. The chain goes into a temporary file, and its steps into the report."""
        path, raster = QgsProcessingUtils.generateTempFilename("way.chain"), self.subject.is_raster
        save_chain(self.chain, path, find_grid)
        parameters = {"INPUT": self.subject.layer, "GRID": path, "DIRECTION": 0, "OUTPUT": _loaded(output)}
        parameters["REPORT"] = QgsProcessingUtils.generateTempFilename("report.html")
        parameters |= {} if raster else {"REJECTED": _loaded("")}
        if self.heights_only:
            more: dict[str, Any] = {} if raster else {"HEIGHT_FIELD": self.field or None}
            return "convertrasterheights" if raster else "convertheights", parameters | more
        # Blending suits a surface, but would invent classes, and a picture keeps its values as well without it.
        surface = raster and self.subject.layer.dataProvider().dataType(1) in _FLOATING
        more = {"TARGET_CRS": self.target.crs, **({"RESAMPLING": int(surface)} if raster else {})}
        return "transformraster" if raster else "transformlayer", parameters | more


_FLOATING = (Qgis.DataType.Float32, Qgis.DataType.Float64)


def _loaded(output: str) -> QgsProcessingOutputLayerDefinition:
    return QgsProcessingOutputLayerDefinition(output or QgsProcessing.TEMPORARY_OUTPUT, QgsProject.instance())


def style_of(layer: Any) -> QgsMapLayerStyle:
    style = QgsMapLayerStyle()
    style.readFromLayer(layer)
    return style
