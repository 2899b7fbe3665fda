"""Opening a sink for an algorithm's output parameter.

QGIS's own sinks are used only for scratch layers, because they empty an older output as soon as they are made.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
)

from ...core.base.errors import OutputError
from ...core.crs.crs import Crs
from ...core.crs.stored import completed
from ..common.layer_loading import on_load
from ..common.words import tr
from ..geodesy.layer_crs import ResultLabel
from ..geodesy.qgis_crs import to_qgis
from .append_sink import AppendSink, append_sink
from .contents import UNKNOWN, Contents
from .drivers import Driver, driver_for, driver_named
from .file_staging import file_sink
from .locations import DatasetLocation, check_not_a_source, location_of_output
from .sink import ScratchSink, Sink
from .table_sink import table_sink
from .values import AttributeConverter
from .wgs84 import WGS84


def destination_text(parameters: Mapping[str, object], name: str, context: QgsProcessingContext) -> str:
    """Returns the path or the URI that an output parameter is set to, or "" if it is not set."""
    value = parameters.get(name)
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value, _ = value.valueAsString(context.expressionContext())
    if not value:
        return ""
    return str(value)


class VectorOutput:
    """One vector output parameter of a run. It is false if it is optional and not set."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: Mapping[str, object],
        name: str,
        context: QgsProcessingContext,
    ) -> None:
        """The algorithm must be one of ours: the label of a stored output goes into its `result_labels`."""
        self._algorithm = algorithm
        self._parameters = parameters
        self._name = name
        self._context = context
        self._destination = destination_text(parameters, name, context)
        self._definition: QgsProcessingOutputLayerDefinition | None = None
        self._create_options: dict[str, str] = {}
        value = parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            self._definition = value
            self._create_options = value.createOptions
        self.location: DatasetLocation | None = None
        """None for a scratch layer, and for an output that is not set."""
        if self._destination and not _is_scratch(self._destination):
            self.location = self._resolve(location_of_output(self._destination))

    def __bool__(self) -> bool:
        return bool(self._destination)

    @property
    def _is_appending(self) -> bool:
        return self._definition is not None and self._definition.useRemapping()

    def _resolve(self, location: DatasetLocation) -> DatasetLocation:
        """Adds the extension that QGIS would add, and names a table only if the format can have several."""
        if location.on_server or location.provider == "spatialite":
            return replace(location, table=location.table or Path(location.path).stem)
        path = self._algorithm.parameterAsOutputLayer({self._name: location.path}, self._name, self._context)
        driver = driver_for(path)
        if driver is None:
            path = f"{path}.gpkg"
            driver = driver_named("GPKG")
        if not driver.has_tables:
            return replace(location, path=path, table="")
        table = location.table or self._create_options.get("layerName", "")
        if not table and Path(path).suffix.lower() == ".gdb":  # It is a folder, which is never replaced whole.
            table = Path(path).stem
        return replace(location, path=path, table=table)

    @contextmanager
    def open(self, contents: Contents, sources: Sequence[DatasetLocation]) -> Iterator[Sink | None]:
        """Gives the sink, or None if the output is not set. It refuses to replace any of the `sources`."""
        if not self:
            yield None
            return
        location = self.location
        if location is None and contents.common_geometry_type == UNKNOWN:
            # A scratch layer of mixed geometries would silently drop them all.
            location = DatasetLocation(QgsProcessingUtils.generateTempFilename(f"{self._name}.gpkg"))
        if location is None:
            with closing(self._open_scratch(contents)) as scratch_sink:
                yield scratch_sink
            return

        check_not_a_source(location, sources)
        converter = AttributeConverter(
            contents,
            extension=Path(location.path).suffix.lower(),
            is_new_postgres_table=location.provider == "postgres" and not self._is_appending,
        )
        with self._open_stored(location, replace(contents, fields=converter.fields), sources) as sink:
            sink.attribute_converter = converter
            yield sink
        if isinstance(sink, AppendSink):  # The layer goes on stating what it did.
            self._load_on_completion(sink.destination, label=None)
            return
        label = _label_of(contents, location)
        self._algorithm.result_labels[self._name] = label
        table_layer = self._context.temporaryLayerStore().mapLayer(sink.destination)
        if table_layer is not None:
            label.apply_to(table_layer)
        self._load_on_completion(sink.destination, label)

    def _open_scratch(self, contents: Contents) -> ScratchSink:
        converter = AttributeConverter(contents, extension="", is_new_postgres_table=False)
        fields = replace(contents, fields=converter.fields).widened_fields()
        qgis_crs = to_qgis(contents.crs)
        qgis_sink, layer_id = self._algorithm.parameterAsSink(
            self._parameters,
            self._name,
            self._context,
            fields,
            geometryType=contents.common_geometry_type,
            crs=qgis_crs,
        )
        if qgis_sink is None:
            raise OutputError(tr("A scratch layer cannot hold this layer. Choose a file."), code="scratch-layer-failed")
        layer = self._context.getMapLayer(layer_id)
        layer.setCrs(qgis_crs)  # A layer of geometry collections starts without it.
        ResultLabel(contents.crs, contents.converted_heights).apply_to(layer)
        sink = ScratchSink(qgis_sink, layer)
        sink.attribute_converter = converter
        return sink

    def _open_stored(
        self, location: DatasetLocation, contents: Contents, sources: Sequence[DatasetLocation]
    ) -> AbstractContextManager[Sink]:
        may_exist = location.on_server or os.path.exists(location.path)
        if self._definition is not None and self._is_appending and may_exist:
            return append_sink(
                location, contents, remapping=self._definition.remappingDefinition(), context=self._context
            )
        if location.on_server:
            return table_sink(location, contents, self._context)
        return file_sink(
            location,
            driver=_driver_of(location),
            contents=contents,
            source_paths=[source.path for source in sources if source.path],
            transform_context=self._context.transformContext(),
            encoding=self._create_options.get("fileEncoding") or "UTF-8",
        )

    def _load_on_completion(self, destination: str, label: ResultLabel | None) -> None:
        """Has QGIS add the output to the project after the run, if the user asked for that."""
        if self._definition is None or self._definition.destinationProject is None:
            return
        if destination.endswith(".sql"):  # A PostgreSQL dump cannot be opened as a layer.
            return
        title = self._definition.destinationName or self._algorithm.parameterDefinition(self._name).description()
        details = QgsProcessingContext.LayerDetails(
            title, self._definition.destinationProject, self._name, QgsProcessingUtils.LayerHint.Vector
        )
        self._context.addLayerToLoadOnCompletion(destination, details)
        if label is not None:
            on_load(self._context, destination, label.apply_to)


def _is_scratch(destination: str) -> bool:
    return destination == QgsProcessing.TEMPORARY_OUTPUT or destination.startswith("memory:")


def _label_of(contents: Contents, location: DatasetLocation) -> ResultLabel:
    """Returns what a layer that shows the stored output is told. Some formats have moved the positions to WGS 84."""
    crs = contents.crs
    if not location.on_server and _driver_of(location).is_wgs84_only:
        crs = completed(Crs.parse(WGS84).at_epoch(crs.epoch), crs) or crs
    return ResultLabel(crs, contents.converted_heights)


def _driver_of(location: DatasetLocation) -> Driver:
    if location.provider == "spatialite":
        return driver_named("SpatiaLite")
    return driver_for(location.path) or driver_named("GPKG")
