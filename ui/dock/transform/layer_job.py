"""From a layer, a target and a chain to the algorithm that does the job, and to the plan that it will make."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from qgis.core import Qgis, QgsProcessing, QgsProcessingOutputLayerDefinition, QgsProcessingUtils, QgsProject

from ....core.backends.current import find_grid
from ....core.base.datums import ELLIPSOID
from ....core.base.notices import Notice
from ....core.chain.chain import Chain
from ....core.chain.file import save_chain
from ....core.crs.crs import Crs
from ....core.points.reading.headings import DEPTH, parse_heading
from ....core.search.suggest import TargetOption
from ....core.transform.plan import plan_transformation
from ....core.transform.request import TransformRequest
from ...common.words import tr
from ...geodesy.default_transformation import compare_with_qgis
from ...outputs.saved_styles import SourceStyle, style_of
from ...processing.base import DIRECTIONS
from ...processing.convert_heights import with_depth_field
from .cloud_layer import CloudLayer
from .layer_info import Z_VALUES, LayerInfo
from .offer import keeps_positions

Parameters = dict[str, object]

# The options of Transform Raster's RESAMPLING, by their numbers.
NEAREST = 0
BILINEAR = 1

_FLOATING_POINT_TYPES = (Qgis.DataType.Float32, Qgis.DataType.Float64)
_CODES_TO_CONFIRM = (
    "wrong-direction",
    "datum-mismatch",
    "ellipsoid-mismatch",
    "geoid-datum-mismatch",
    "height-grid-datum-mismatch",
    "vertical-datum-mismatch",
    "outside-area-of-use",
)
"""The warnings that the chain's datums are not those of the layer and the target."""


class LayerJob:
    """A run that is ready to start. Making one plans it, and so raises a `GridError` if it cannot be made."""

    def __init__(self, layer_info: LayerInfo, target: TargetOption, chain: Chain, height_field: str = Z_VALUES) -> None:
        """`chain` runs forward from the layer to the target."""
        self.layer_info = layer_info
        self.target = target
        self.chain = chain
        self.heights_only = self._converts_heights_only(height_field)
        self.height_field = Z_VALUES
        if self.heights_only:
            self.height_field = height_field
        request = self._request()
        self.plan = plan_transformation(replace(request, target_crs=self._target_crs(request)))

    def _converts_heights_only(self, height_field: str) -> bool:
        if not (self.chain.converts_heights and self.chain.changes_heights):
            return False
        if keeps_positions(self.layer_info, self.target):
            return True
        # The algorithms that change the projection reach no heights but Z.
        heights_are_not_z = self.layer_info.is_raster or height_field != Z_VALUES
        return heights_are_not_z and not self.chain.moves_positions

    def _request(self) -> TransformRequest:
        """Returns what the algorithm will ask of the planner, but for the target."""
        source = self.layer_info.data_by_field[self.height_field]
        if self.layer_info.is_cloud:
            return TransformRequest(self.chain, source, reverse=False)
        if self.layer_info.data_for_warp is not None and not self.heights_only:
            source = self.layer_info.data_for_warp
        request = TransformRequest(self.chain, source, reverse=False, heights_only=self.heights_only)
        if parse_heading(self.height_field).height_type == DEPTH:
            return with_depth_field(replace(request, depths=True), self.height_field)
        return request

    def _target_crs(self, request: TransformRequest) -> Crs | None:
        """A target that is only a vertical datum gets the unit and the direction that the heights would have anyway."""
        if self.target.crs is not None:
            return self.target.crs
        vertical_datum = self.target.vertical_datum
        if not vertical_datum.code and vertical_datum != ELLIPSOID:
            return None  # It is known only as that of the user's own grid.
        axis = plan_transformation(request).heights.target_axis
        return self.layer_info.crs.with_heights(vertical_datum, axis)

    @property
    def _skips_height_steps(self) -> bool:
        return self.chain.converts_heights and not self.plan.heights.converted

    # Before the run

    def warnings(self) -> list[str]:
        """Returns all that can be told before the run."""
        warnings: list[str] = [*self.plan.warnings, *self.layer_info.scope.omissions()]
        if self.target.vertical_datum and self._skips_height_steps:
            text = tr("This run moves the positions only. Convert the heights first, with a target of heights.")
            warnings.append(Notice("positions-only", text))
        layer = self.layer_info.layer
        if isinstance(layer, CloudLayer) and layer.layer_filter:
            text = tr("The layer's filter does not apply: every point of the file is transformed.")
            warnings.append(Notice("filter-ignored", text))
        return warnings

    def warnings_to_confirm(self) -> list[Notice]:
        """Returns those that the user must accept before the run starts."""
        return [warning for warning in self.plan.warnings if warning.code in _CODES_TO_CONFIRM]

    def style(self) -> SourceStyle | None:
        """Returns the layer's present style. A cloud's is not carried over."""
        layer = self.layer_info.layer
        if isinstance(layer, CloudLayer):
            return None
        return SourceStyle.of(layer, style_of(layer), heights_only=self.heights_only)

    def comparison_with_qgis(self) -> str:
        """Returns a sentence on how far QGIS's own transformation is from this one, if positions are moved."""
        if self.heights_only or self.target.crs is None or not self.target.has_positions:
            return ""
        if self._skips_height_steps or not (self.chain.moves_positions or self.chain.changes_heights):
            return ""
        return compare_with_qgis(
            self.chain,
            source=self.layer_info.crs,
            target=self.target.crs,
            points=self.layer_info.points,
            context=QgsProject.instance().transformContext(),
        )

    # The run

    @property
    def algorithm(self) -> str:
        """The name of the algorithm, without the provider's prefix."""
        if self.layer_info.is_cloud:
            return "transformpointcloud"
        if self.layer_info.is_raster and self.heights_only:
            return "convertrasterheights"
        if self.layer_info.is_raster:
            return "transformraster"
        if self.heights_only:
            return "convertheights"
        return "transformlayer"

    def parameters(self, output: str, warnings: Sequence[str]) -> Parameters:
        """Returns the algorithm's parameters. Without an `output` the result is temporary.

        The chain goes into a temporary file. It takes `warnings` with it, so that the run's log and report have them.
        """
        chain_path = QgsProcessingUtils.generateTempFilename("transformation.chain")
        save_chain(replace(self.chain, files=(), notices=tuple(warnings)), chain_path, find_grid)
        parameters: Parameters = {
            "INPUT": self.layer_info.parameter_value,
            "GRID": chain_path,
            "DIRECTION": DIRECTIONS.index(False),
            "REPORT": QgsProcessingUtils.generateTempFilename("report.html"),
        }
        target_crs = self.plan.request.target_crs
        if target_crs is not None:
            parameters["TARGET_CRS"] = target_crs.text

        layer = self.layer_info.layer
        if isinstance(layer, CloudLayer):
            return parameters | _cloud_parameters(layer, output)
        if self.layer_info.is_raster:
            return parameters | self._raster_parameters(layer.dataProvider().dataType(1), output)
        return parameters | self._vector_parameters(output)

    def _raster_parameters(self, data_type: Qgis.DataType, output: str) -> Parameters:
        parameters: Parameters = {"OUTPUT": _loaded_output(output)}
        if self.heights_only:
            return parameters
        # Blending suits a surface, but would invent classes, and a picture keeps its values as well without it.
        parameters["RESAMPLING"] = NEAREST
        if data_type in _FLOATING_POINT_TYPES:
            parameters["RESAMPLING"] = BILINEAR
        return parameters

    def _vector_parameters(self, output: str) -> Parameters:
        parameters: Parameters = {"OUTPUT": _loaded_output(output), "REJECTED": _loaded_output("")}
        if self.height_field != Z_VALUES:
            parameters["HEIGHT_FIELD"] = self.height_field
        if self.plan.request.depths:
            parameters["DEPTHS"] = True
        return parameters


def _cloud_parameters(layer: CloudLayer, output: str) -> Parameters:
    parameters: Parameters = {"OUTPUT": output, "REJECTED": QgsProcessingUtils.generateTempFilename("rejected.las")}
    if layer.assigned_crs is not None:
        parameters["SOURCE_CRS"] = layer.assigned_crs.text
    return parameters


def _loaded_output(output: str) -> QgsProcessingOutputLayerDefinition:
    return QgsProcessingOutputLayerDefinition(output or QgsProcessing.TEMPORARY_OUTPUT, QgsProject.instance())
