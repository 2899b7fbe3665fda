"""Bringing the result of a run of the Transform tab into the project."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import QgsMapLayer, QgsProject

from ....core.base.datums import Datum
from ....core.base.notices import Notice
from ...common.words import tr
from ...geodesy.layer_crs import ConvertedHeights, ResultLabel, heights_after
from ...outputs.saved_styles import apply_style, save_style_or_warn
from ...processing.open_layers import set_source
from ..legend import LegendPosition, add_to_legend, position_of
from ..runner import Results, Runner
from .cloud_layer import as_layer
from .destination import Destination
from .layer_chooser import has_geometry
from .layer_job import LayerJob


@dataclass(frozen=True)
class LoadedResult:
    """What the tab has to say once a result is in the project."""

    name: str
    """The result's, in the legend."""
    lines: list[str]
    """What was made, and where it is."""
    warnings: list[str]


class PendingResult:
    """Made as a run starts. By its end the source layer may have been restyled or removed."""

    def __init__(self, job: LayerJob, destination: Destination | None) -> None:
        layer_info = job.layer_info
        self._job = job
        self._destination = destination
        self._label = ResultLabel(job.plan.output_crs, _converted_heights(job))
        self.comparison = job.comparison_with_qgis()
        """A sentence on QGIS's own transformation, or an empty string."""
        self._is_cloud = layer_info.is_cloud
        self._source_id = layer_info.key
        self._replaced_ids: list[str] = []
        self._reused_id = ""
        self._saves_style = destination is not None
        self.warnings: list[str] = []
        """Those that are known beforehand."""
        if destination is not None:
            reused = destination.reusable_layer(layer_info)
            self._replaced_ids = [layer.id() for layer in destination.replaced_layers() if layer is not reused]
            if reused is not None:
                self._reused_id = reused.id()
            self._spare_shared_style(destination)
        self._style = job.style()
        if self._style is not None:
            self.warnings += self._style.warnings()

    def _spare_shared_style(self, destination: Destination) -> None:
        style_file = destination.existing_style_file(self._job.layer_info)
        namesakes = destination.namesakes()
        if style_file is not None and namesakes:
            self._saves_style = False
            text = tr("The result's style is not saved, since '{}' is that of '{}'. Both files open with that one.")
            self.warnings.append(Notice("style-not-saved", text.format(style_file.name, namesakes[0].name)))

    def load(self, runner: Runner, results: Results) -> LoadedResult:
        """Adds the outputs to the project, in the source's style and in place of the layers that they replace."""
        position = self._remove_replaced_layers() or position_of([self._source_id])
        if self._is_cloud:
            return self._load_cloud(results, position)
        layer = self._load_output(runner, results["OUTPUT"], position)
        self._reload_file()
        if layer is None:
            return LoadedResult(str(results["OUTPUT"]), [tr("Wrote {}.").format(results["OUTPUT"])], [])
        self._label.apply_to(layer)
        warnings = self._restyle(layer)
        if layer.id() == self._reused_id:
            lines = [tr("The replaced layer is now '{}'.").format(layer.name())]
        else:
            lines = [tr("Added '{}'.").format(layer.name())]
        if self._destination is not None:
            lines.append(tr("It is saved as {}.").format(self._destination.description))
        if not has_geometry(layer):
            lines.append(tr("That format has no geometry, so the result is a table and is not drawn on the map."))
        if results.get("REJECTED_COUNT"):
            rejected = runner.load_layers(lambda output: output == "REJECTED", position)["REJECTED"]
            lines.append(tr("The features without a result are in the temporary layer '{}'.").format(rejected.name()))
        return LoadedResult(layer.name(), lines, warnings)

    def _load_output(self, runner: Runner, source: str, position: LegendPosition | None) -> QgsMapLayer | None:
        reused = QgsProject.instance().mapLayer(self._reused_id)
        if reused is None:
            return runner.load_layers(lambda output: output == "OUTPUT", position).get("OUTPUT")
        details = runner.context.layerToLoadOnCompletionDetails(source)
        set_source(reused, source, details.name)
        if details.postProcessor():
            details.postProcessor().postProcessLayer(reused, runner.context, runner.feedback)
        return reused

    def _remove_replaced_layers(self) -> LegendPosition | None:
        """Returns the position of the first, for the result. Left in, they would show new data in an old style."""
        project = QgsProject.instance()
        present = [layer_id for layer_id in self._replaced_ids if project.mapLayer(layer_id) is not None]
        if not present:
            return None
        position = position_of(present)
        project.removeMapLayers(present)
        return position

    def _reload_file(self) -> None:
        """QGIS keeps connections to a file open for a minute, and they know only the tables that it had."""
        if self._destination is not None:
            for layer in self._destination.layers_in_file():
                layer.reload()

    def _restyle(self, layer: QgsMapLayer) -> list[str]:
        warnings = []
        if layer.isSpatial() and self._style is not None:
            apply_style(layer, self._style)
            if self._saves_style:
                warnings = save_style_or_warn(layer)
        layer.triggerRepaint()
        return warnings

    def _load_cloud(self, results: Results, position: LegendPosition | None) -> LoadedResult:
        layer = as_layer(results["OUTPUT"])
        if layer is not None:
            add_to_legend(layer, position)
        lines = [tr("Wrote {}.").format(results["OUTPUT"])]
        if results["REJECTED_COUNT"]:
            lines.append(tr("The rejected points are in {}.").format(results["REJECTED"]))
        return LoadedResult(str(results["OUTPUT"]), lines, [])


def _converted_heights(job: LayerJob) -> ConvertedHeights:
    """Returns the heights that this run converts, and the fields that earlier runs did."""
    layer = None
    if job.layer_info.is_vector:
        layer = job.layer_info.layer
    # Empty notes clear those of a layer that is reused.
    return heights_after(job.plan, layer, job.height_field) or ConvertedHeights(Datum())
