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
from ...core.points.labels import DEPTH, read_label
from ..common.words import tr
from ..finding.targets import Target
from ..geodesy.catalogue import find_grid
from ..geodesy.crs import same_positions, with_heights, without_heights
from ..geodesy.doubts import doubts, heard, side_of
from ..geodesy.stated import scale_of, stated_by_crs
from ..geodesy.vertical import with_surface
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
        return self.chain.converts_heights and (same or (not self.chain.moves and self._apart))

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
            source._replace(name=tr("the target"))
            if self.heights_only
            else side_of(tr("the target"), with_heights(self.target.crs))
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

    def output(self, typed: str) -> str:
        """A cloud is too large to be temporary, so it goes beside its source."""
        named = " ".join(str(datum) for datum in self.target.end if datum)
        return self.subject.layer.beside(named) if self.subject.is_cloud and not typed else typed

    def request(self, output: str) -> tuple[str, dict[str, Any]]:
        """The algorithm and its parameters. The chain goes into a temporary file, and its steps into the report."""
        path, raster = QgsProcessingUtils.generateTempFilename("way.chain"), self.subject.is_raster
        save_chain(self.chain, path, find_grid)
        parameters = {"INPUT": self.subject.layer, "GRID": path, "DIRECTION": 0, "OUTPUT": _loaded(output)}
        parameters["REPORT"] = QgsProcessingUtils.generateTempFilename("report.html")
        if self.subject.is_cloud:
            cloud, spare = self.subject.layer, QgsProcessingUtils.generateTempFilename("rejected.las")
            parameters |= {"INPUT": str(cloud.path), "SOURCE_CRS": cloud.assigned, "OUTPUT": output, "REJECTED": spare}
            return "transformpointcloud", parameters | (
                {"TARGET_CRS": self.target.crs} if self.target.end.datum else {}
            )
        parameters |= {} if raster else {"REJECTED": _loaded("")}
        if self.heights_only:
            more: dict[str, Any] = {} if raster else {"HEIGHT_FIELD": self.field or None}
            more |= {"DEPTHS": True} if read_label(self.field).surface == DEPTH else {}
            return "convertrasterheights" if raster else "convertheights", parameters | more
        # Blending suits a surface, but would invent classes, and a picture keeps its values as well without it.
        surface = raster and self.subject.layer.dataProvider().dataType(1) in _FLOATING
        more = {"TARGET_CRS": self.crs, **({"RESAMPLING": int(surface)} if raster else {})}
        return "transformraster" if raster else "transformlayer", parameters | more


_FLOATING = (Qgis.DataType.Float32, Qgis.DataType.Float64)


def _loaded(output: str) -> QgsProcessingOutputLayerDefinition:
    return QgsProcessingOutputLayerDefinition(output or QgsProcessing.TEMPORARY_OUTPUT, QgsProject.instance())


def style_of(layer: Any) -> QgsMapLayerStyle:
    style = QgsMapLayerStyle()
    style.readFromLayer(layer)
    return style
