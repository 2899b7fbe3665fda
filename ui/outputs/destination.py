"""From an algorithm's output parameter to a sink. QGIS's own sinks empty an older output as soon as they are made."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureSink,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
)

from ...core.base.errors import OutputError
from ..common.styles import on_load
from ..common.words import tr
from .contents import UNKNOWN, Contents
from .drivers import driver_for, driver_named
from .file_sink import file_sink
from .locations import Place, place_of_output, refuse_harm
from .sink import Sink
from .table_sink import append_sink, table_sink
from .values import Values


def destination_text(parameters: dict[str, Any], name: str, context: Any) -> str:
    value = parameters.get(name)
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    return str(value) if value else ""


class ScratchSink(Sink):
    def __init__(self, sink: Any, layer: Any) -> None:
        super().__init__(tr("scratch layer"))
        self._sink, self._layer, self.destination = sink, layer, layer.id()

    def _write(self, features: Sequence[QgsFeature]) -> None:
        if not self._sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert):
            raise self.failure(self._sink.lastError())

    def _check(self) -> None:
        self.expect(self._layer.dataProvider().featureCount())


class Output:
    """One output parameter of a run. It is false if it is optional and not set."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], name: str, context: Any) -> None:
        self._algorithm, self._parameters, self._name, self._context = algorithm, parameters, name, context
        value = parameters.get(name)
        self._definition = value if isinstance(value, QgsProcessingOutputLayerDefinition) else None
        self._options = self._definition.createOptions if self._definition is not None else {}
        self._text = destination_text(parameters, name, context)
        scratch = not self._text or self._text == QgsProcessing.TEMPORARY_OUTPUT or self._text.startswith("memory:")
        self.place = None if scratch else self._settled(place_of_output(self._text))

    def __bool__(self) -> bool:
        return bool(self._text)

    @property
    def _appending(self) -> bool:
        return self._definition is not None and self._definition.useRemapping()

    def _settled(self, place: Place) -> Place:
        """With the extension that QGIS would add, and with a table only if the format has several."""
        if place.on_server or place.provider == "spatialite":
            return replace(place, table=place.table or Path(place.path).stem)
        path = self._algorithm.parameterAsOutputLayer({self._name: place.path}, self._name, self._context)
        driver = driver_for(path)
        if driver is None:
            path, driver = f"{path}.gpkg", driver_named("GPKG")
        table = place.table or self._options.get("layerName", "")
        if Path(path).suffix.lower() == ".gdb":  # A folder, which is never replaced whole.
            table = table or Path(path).stem
        return replace(place, path=path, table=table if driver.tables else "")

    @contextmanager
    def open(self, contents: Contents, sources: Sequence[Place]) -> Iterator[Sink | None]:
        place = self.place
        if place is None and self and contents.widest_kind == UNKNOWN:
            # A scratch layer of mixed geometries would drop them all without a word.
            place = Place(QgsProcessingUtils.generateTempFilename(f"{self._name}.gpkg"))
        if not self:
            yield None
            return
        postgres = place is not None and place.provider == "postgres" and not self._appending
        values = Values(contents, postgres, "" if place is None else Path(place.path).suffix.lower())
        contents = replace(contents, fields=values.fields)
        if place is not None:
            refuse_harm(place, sources)
        with nullcontext(self._scratch(contents)) if place is None else self._sink(place, contents, sources) as sink:
            sink.values = values
            yield sink
        if place is not None:
            driver = driver_for(sink.destination)
            if driver is not None and (driver.drawing or driver.sheet):
                self._algorithm.unstored_crs[self._name] = contents.crs
            self._load(sink.destination)

    def _scratch(self, contents: Contents) -> Sink:
        layout = (contents.widened(), contents.widest_kind, contents.crs)
        sink, identifier = self._algorithm.parameterAsSink(self._parameters, self._name, self._context, *layout)
        if sink is None:
            raise OutputError(tr("A scratch layer cannot hold this layer. Choose a file."))
        self._context.getMapLayer(identifier).setCrs(contents.crs)  # One of geometry collections starts without it.
        return ScratchSink(sink, self._context.getMapLayer(identifier))

    def _sink(self, place: Place, contents: Contents, sources: Sequence[Place]) -> Any:
        if self._definition is not None and self._appending and (place.on_server or os.path.exists(place.path)):
            return append_sink(place, contents, self._definition.remappingDefinition(), self._context)
        if place.on_server:
            return table_sink(place, contents, self._context)
        driver = driver_named("SpatiaLite") if place.provider == "spatialite" else driver_for(place.path)
        files = [source.path for source in sources if source.path]
        encoding = self._options.get("fileEncoding") or "UTF-8"
        return file_sink(place, driver or driver_named("GPKG"), contents, files, self._context, encoding)

    def _load(self, destination: str) -> None:
        if self._definition is None or self._definition.destinationProject is None or destination.endswith(".sql"):
            return
        name = self._definition.destinationName or self._algorithm.parameterDefinition(self._name).description()
        details = QgsProcessingContext.LayerDetails(
            name, self._definition.destinationProject, self._name, QgsProcessingUtils.LayerHint.Vector
        )
        self._context.addLayerToLoadOnCompletion(destination, details)
        crs = self._algorithm.unstored_crs.get(self._name)
        if crs is not None:
            on_load(self._context, destination, lambda layer: layer.isSpatial() and layer.setCrs(crs))
