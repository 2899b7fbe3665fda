"""Outputs that appear whole or not at all. QGIS's own sinks empty an older file as soon as they are made."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr
from qgis.core import (
    QgsFeature,
    QgsFeatureSink,
    QgsFeatureStore,
    QgsFields,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ..core.errors import OutputError
from ..core.formats.geotiff import gdal_failures
from ..core.paths import PathLike, refuse_overwriting
from ..core.staging import staged
from .words import tr

_COMPANIONS = ("{name}-wal", "{name}-shm", "{name}.aux.xml", "{name}.ovr", "{name}.msk")
_SHAPEFILE_COMPANIONS = (".qix", ".sbn", ".sbx", ".qpj")


@contextmanager
def staged_dataset(path: str, sources: Sequence[PathLike]) -> Iterator[Path]:
    """`staged`, which also clears the indexes, overviews and journals that described the older file."""
    refuse_overwriting(path, sources)
    with staged(path) as temporary:
        yield temporary
        fresh = {file.name for file in temporary.parent.iterdir()}
    target = Path(path).resolve()
    names = [pattern.format(name=target.name) for pattern in _COMPANIONS]
    names += [target.stem + suffix for suffix in _SHAPEFILE_COMPANIONS if target.suffix.lower() == ".shp"]
    for name in set(names) - fresh:
        with suppress(OSError):
            target.with_name(name).unlink()


@contextmanager
def gdal_option(name: str, value: str) -> Iterator[None]:
    """For this thread alone."""
    before = gdal.GetThreadLocalConfigOption(name, None)
    gdal.SetThreadLocalConfigOption(name, value)
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(name, before)


class Sink:
    def __init__(self, sink: Any, destination: str) -> None:
        if sink is None:
            raise OutputError(tr("Cannot create '{}'. Check the name and the folder.").format(destination))
        self._sink, self.destination, self.count = sink, destination, 0

    def _failure(self, message: str) -> OutputError:
        return OutputError(tr("Cannot write to '{}': {}").format(self.destination, message))

    def add(self, features: Sequence[QgsFeature]) -> None:
        # When a shapefile's table runs out of disk, GDAL complains but QGIS reports success.
        with gdal_failures(self._failure):
            if features and not self._sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert):
                raise self._failure(self._sink.lastError())
        self.count += len(features)

    def close(self) -> None:
        with gdal_failures(self._failure):
            self._sink = None


def destination_text(parameters: dict[str, Any], name: str, context: Any) -> str:
    value = parameters.get(name)
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    return str(value) if value else ""


@contextmanager
def open_sink(
    algorithm: Any,
    parameters: dict[str, Any],
    name: str,
    context: Any,
    layout: tuple[QgsFields, Any, Any],
    sources: Sequence[PathLike] = (),
) -> Iterator[Sink | None]:
    """The sink for a parameter, or None if it is optional and not set. `layout` is fields, geometry type and CRS."""
    text, value = destination_text(parameters, name, context), parameters.get(name)
    definition = value if isinstance(value, QgsProcessingOutputLayerDefinition) else None
    scratch = text == QgsProcessing.TEMPORARY_OUTPUT or text.startswith("memory:")
    if scratch and layout[1] == QgsWkbTypes.Type.Unknown:
        # A scratch layer of mixed geometries would drop them all without a word.
        text, scratch = QgsProcessingUtils.generateTempFilename(f"{name}.gpkg"), False
        project = definition.destinationProject if definition is not None else None
        parameters = {name: QgsProcessingOutputLayerDefinition(text, project)}
    if not text:
        yield None
    elif scratch:
        sink = Sink(*algorithm.parameterAsSink(parameters, name, context, *layout))
        context.getMapLayer(sink.destination).setCrs(layout[2])  # One of geometry collections starts without it.
        yield sink
    elif re.match(r"\w{2,}:|/vsi|.*\||.*\.gdb$", text) or (definition is not None and definition.useRemapping()):
        # A table in a database cannot be renamed into place, so its features wait in memory.
        waiting = QgsFeatureStore()
        sink = Sink(waiting, text)
        yield sink
        final = Sink(*algorithm.parameterAsSink(parameters, name, context, *layout))
        final.add(waiting.features())
        final.close()
        sink.destination = final.destination
    else:
        path = algorithm.parameterAsOutputLayer(parameters, name, context)
        if not QgsVectorFileWriter.driverForExtension(Path(path).suffix):
            path += ".gpkg"  # As QGIS itself would.
        with staged_dataset(path, sources) as temporary:
            stand_in = QgsProcessingOutputLayerDefinition(str(temporary))
            stand_in.createOptions = definition.createOptions if definition is not None else {}
            # With SQLite's usual 2 MB of cache, most of a run goes on rereading the spatial index as it is built.
            with gdal_option("OGR_SQLITE_CACHE", "32"):
                sink = Sink(algorithm.parameterAsSink({name: stand_in}, name, context, *layout)[0], path)
            try:
                yield sink
            finally:
                sink.close()
            _check_written(temporary, sink)


def _check_written(path: Path, sink: Sink) -> None:
    """A full disk may show only while the file is being closed, and QGIS does not report that."""
    if path.suffix.lower() not in (".gpkg", ".shp", ".sqlite", ".geojson") or not (sink.count and path.exists()):
        return
    with suppress(RuntimeError):
        dataset = ogr.Open(str(path))
        if dataset and dataset.GetLayerCount() and dataset.GetLayer(0).GetFeatureCount() == sink.count:
            return
    raise OutputError(
        tr("'{}' did not read back whole, so it was not kept. Is the disk full?").format(sink.destination)
    )
