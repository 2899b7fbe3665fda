"""Bringing the result of a run of the Transform tab into the project."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import QgsMapLayer, QgsProject

from ...common.words import tr
from ...outputs.saved_styles import apply_style, save_style_or_warn
from ...processing.open_layers import set_source
from ..runner import LegendPosition, Runner, add_to_legend, position_of
from .cloud_layer import as_layer
from .destination import Destination
from .layer_run import LayerRun
from .subject import mark_heights


@dataclass(frozen=True)
class Outcome:
    name: str
    """The result's, in the legend."""
    lines: list[str]
    """What was made, and where it is."""
    warnings: list[str]


class PendingResult:
    """Made as a run starts. By its end the source layer may have been restyled or removed."""

    def __init__(self, job: LayerRun, destination: Destination | None) -> None:
        subject = job.subject
        self._job, self._destination = job, destination
        self._is_cloud = subject.is_cloud
        self._source_id = subject.key
        self._replaced_ids: list[str] = []
        self._reused_id = ""
        self._saves_style = destination is not None
        self.warnings: list[str] = []
        """Those that are known beforehand."""
        if destination is not None:
            reused = destination.reusable_layer(subject)
            self._replaced_ids = [layer.id() for layer in destination.replaced_layers() if layer is not reused]
            if reused is not None:
                self._reused_id = reused.id()
            self._spare_shared_style(destination)
        self._style = job.style()
        if self._style is not None:
            self.warnings += self._style.warnings()

    def _spare_shared_style(self, destination: Destination) -> None:
        style_file = destination.existing_style_file(self._job.subject)
        namesakes = destination.namesakes()
        if style_file is not None and namesakes:
            self._saves_style = False
            text = tr("The result's style is not saved, since '{}' is that of '{}'. Both files open with that one.")
            self.warnings.append(text.format(style_file.name, namesakes[0].name))

    def load(self, runner: Runner, results: dict[str, Any]) -> Outcome:
        position = self._remove_replaced_layers() or position_of([self._source_id])
        if self._is_cloud:
            return self._load_cloud(results, position)
        layer = self._load_output(runner, results["OUTPUT"], position)
        self._reload_file()
        if layer is None:
            return Outcome(str(results["OUTPUT"]), [tr("Wrote {}.").format(results["OUTPUT"])], [])
        warnings = self._restyle(layer)
        if layer.id() == self._reused_id:
            lines = [tr("The replaced layer is now '{}'.").format(layer.name())]
        else:
            lines = [tr("Added '{}'.").format(layer.name())]
        if self._destination is not None:
            lines.append(tr("It is saved as {}.").format(self._destination.description))
        if not layer.isSpatial():
            lines.append(tr("That format has no geometry, so the result is a table and is not drawn on the map."))
        if results.get("REJECTED_COUNT"):
            rejected = runner.load_layers(lambda output: output == "REJECTED", position)["REJECTED"]
            lines.append(tr("The features without a result are in the temporary layer '{}'.").format(rejected.name()))
        return Outcome(layer.name(), lines, warnings)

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
        """Gives the place of the first, for the result. Left in, they would show the new data in their old style."""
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
        job, warnings = self._job, []
        if layer.isSpatial() and self._style is not None:
            apply_style(layer, self._style)
            if self._saves_style:
                warnings = save_style_or_warn(layer)
        mark_heights(layer, job.surface, job.field or next(iter(job.subject.heights), ""))
        layer.triggerRepaint()
        return warnings

    def _load_cloud(self, results: dict[str, Any], position: LegendPosition | None) -> Outcome:
        layer = as_layer(results["OUTPUT"])
        if layer is not None:
            add_to_legend(layer, position)
        lines = [tr("Wrote {}.").format(results["OUTPUT"])]
        if results["REJECTED_COUNT"]:
            lines.append(tr("The rejected points are in {}.").format(results["REJECTED"]))
        return Outcome(str(results["OUTPUT"]), lines, [])
