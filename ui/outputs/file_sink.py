"""Output to a file, or to one table in a file. It is written aside, read back, and only then put in place."""

from __future__ import annotations

import os
import re
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ...core.backends.gdal import gdal_failures, not_none
from ...core.base.errors import GridError, OutputError
from ...core.base.paths import refuse_overwriting
from ...core.base.staging import staged, without_workspace, workspace
from ..common.datasets import (
    companions,
    gdal_option,
    has_column_types,
    on_disk,
    own_prj,
    refuse_taking_prj,
    write_failure,
)
from ..common.words import tr
from ..geodesy.crs import Degrees, as_osr, metres_per_unit
from .contents import UNKNOWN, Contents, free_name, renamed
from .drawings import DrawingWriter
from .drivers import Driver
from .locations import Place
from .ogr_writer import OgrWriter
from .readback import ReadBack
from .sheets import Columns
from .sink import Sink
from .wgs84 import ToWgs84

_LOSSES = re.compile(r"has been truncated|not successfully written|too large|couldn't be converted", re.IGNORECASE)
"""GDAL's warnings about a value. They cover the features that are not compared afterwards."""


class FileSink(Sink):
    def __init__(self, place: Place, driver: Driver, contents: Contents, path: Path, context: Any, encoding: str):
        super().__init__(place.label)
        self._place, self._driver, self._contents, self._path = place, driver, contents, path
        self._remarks: list[str] = []
        self._writer: Any = None
        self._convert: Columns | ToWgs84 | None = None
        self.layer_options: dict[str, str] = {}
        itself = weakref.proxy(self)  # A cycle would keep the input open until the collector runs, in any thread.
        fields, changes = renamed(contents.widened(unbounded_too=True) if driver.widths else contents.fields)
        kind, crs = contents.exact_kind if driver.mixed else contents.widest_kind, contents.crs
        if driver.name == "FlatGeobuf" and kind == UNKNOWN:
            # It has Z for all features or for none. Without its index it keeps their order, and can be compared.
            driver, self.layer_options = driver._replace(exact=False), {"SPATIAL_INDEX": "NO"}
        if driver.sheet:
            self._convert = columns = Columns(contents)
            fields, changes, kind = columns.fields, columns.changes, QgsWkbTypes.Type.NoGeometry
            text = tr("'{}' cannot hold a CRS. The coordinates are in {}, under {}.")
            self.notes.append(text.format(self.label, crs.userFriendlyIdentifier(), ", ".join(columns.names)))
            if driver.name == "CSV":
                crs = QgsCoordinateReferenceSystem()  # Beside a .csvt GDAL would write a .prj, perhaps over another's.
        elif driver.wgs84:
            self._convert = ToWgs84(contents, fields, driver.name == "GPX", itself, context)
            fields, crs = self._convert.fields, self._convert.crs
        self.note_names(changes)
        mixed = QgsWkbTypes.flatType(kind) in (UNKNOWN, QgsWkbTypes.Type.GeometryCollection)
        self._readback = ReadBack(itself, driver, contents, fields, crs)
        # With SQLite's usual 2 MB of cache, most of a run goes on rereading the spatial index as it is built.
        with gdal_failures(self.failure, self._remarks), gdal_option("OGR_SQLITE_CACHE", "32"):
            if driver.drawing:
                self._writer = DrawingWriter(path, driver.name, contents)
            elif contents.full_crs is not None and driver.vertical and as_osr(crs).GetAxesCount() < 3:
                self.layer_options.update({"ENCODING": encoding} if driver.name == "ESRI Shapefile" else {})
                options = self._options(fields, encoding)
                self._writer = OgrWriter(path, fields, kind, contents.kinds, contents.full_crs.Clone(), options)
            elif driver.direct or (mixed and any(QgsWkbTypes.coordDimensions(k) > 2 for k in contents.kinds)):
                self._writer = OgrWriter(
                    path, fields, kind, contents.kinds, as_osr(crs), self._options(fields, encoding)
                )
            else:
                options = self._options(fields, encoding)
                self._writer = QgsVectorFileWriter.create(
                    str(path), fields, kind, crs, context.transformContext(), options
                )
                if self._writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                    raise self.failure(self._writer.errorMessage())

    def _options(self, fields: QgsFields, encoding: str) -> Any:
        driver, source = self._driver, self._contents.input
        if driver.key:
            key, geometry = driver.key
            own = next((name for name in fields.names() if name.casefold() == key), "")
            # A field that cannot be the key stays a plain one, with all its values.
            usable = source is not None and bool(own) and source.can_be_key(own)
            geometry = QgsDataSourceUri(self._place.uri).geometryColumn() or geometry
            self.layer_options["FID"] = own if usable else free_name(key, fields.names())
            self.layer_options["GEOMETRY_NAME"] = free_name(geometry, fields.names())
        if driver.name == "CSV" and has_column_types(self._place.path):
            self.layer_options["CREATE_CSVT"] = "YES"  # Without them, QGIS would now read its numbers as text.
        if driver.name == "MapInfo File":
            self.layer_options.update(_tight_bounds(self._contents))
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = driver.name, encoding
        options.layerName = self._place.table or self._path.stem
        options.datasourceOptions = _merged(QgsVectorFileWriter.defaultDatasetOptions(driver.name), driver.options)
        own_options = ["=".join(pair) for pair in self.layer_options.items()]
        options.layerOptions = _merged(QgsVectorFileWriter.defaultLayerOptions(driver.name), own_options)
        return options

    def failure(self, message: str) -> OutputError:
        if self._driver.name == "GPKG":
            return write_failure(self.label, message, tr("A field or a value of the layer cannot be stored."))
        return super().failure(message)

    def _write(self, features: Sequence[QgsFeature]) -> None:
        rows = self._convert.rows(features) if self._convert else features
        self._readback.keep(rows)
        # When a shapefile's table runs out of disk, GDAL complains but QGIS reports success.
        with gdal_failures(self.failure, self._remarks):
            if not self._writer.addFeatures(rows, QgsFeatureSink.Flag.FastInsert):
                raise RuntimeError(self._writer.lastError())

    def close(self) -> None:
        with gdal_failures(self.failure, self._remarks):
            writer, self._writer = self._writer, None
            if isinstance(writer, (DrawingWriter, OgrWriter)):
                writer.close()
            del writer

    def _check(self) -> None:
        lost = self._writer.losses(self.count) if isinstance(self._writer, DrawingWriter) else []
        self.close()
        self._take_its_name()
        if any("outside of the file's predefined bounds" in remark for remark in self._remarks):
            raise self.failure(tr("some features lie beyond the layer's stated extent"))
        self._readback.check(self._path)
        if isinstance(self._convert, Columns):
            self.warnings += self._convert.beyond_spreadsheets(self.count) * (self._driver.name != "CSV")
            prj = Path(self._place.path).with_suffix(".prj")
            prj_stays = prj.exists() and not own_prj(self._place.path)
            if self._driver.name == "CSV" and self._convert.names == ["WKT"] and prj_stays:
                text = tr("QGIS will take '{}' for its CRS. It is kept, since it may be another's. Use another name.")
                self.warnings.append(text.format(prj.name))
        self.warnings += lost
        losses = [without_workspace(text, self._path.parent) for text in self._remarks if _LOSSES.search(text)]
        if losses and not any(tr("all values of") in warning for warning in self.warnings):
            detail = " ".join(losses[0].split())[:200]
            self.warnings.append(tr("'{}' cannot hold every value as it is. ({})").format(self.label, detail))

    def _take_its_name(self) -> None:
        """QGIS adds a driver's first extension to any other, and GDAL writes some in lower case."""
        files = sorted(self._path.parent.iterdir())
        if self._path.name in (file.name for file in files):
            return
        same = [file for file in files if file.name.casefold() == self._path.name.casefold()]
        if not same and len(files) != 1:
            raise OutputError(tr("'{}' cannot be written under that extension. Choose another.").format(self.label))
        os.replace((same or files)[0], self._path)


def _merged(defaults: Sequence[str], own: Sequence[str]) -> list[str]:
    """Without empty ones: QGIS's SRID= takes the CRS from a SQLite file."""
    options = dict(option.split("=", 1) for option in (*defaults, *own))
    return [f"{name}={value}" for name, value in options.items() if value]


def _tight_bounds(contents: Contents) -> dict[str, str]:
    """MapInfo counts two billion steps across its bounds. The default ones round to a centimetre or worse."""
    if contents.input is None or contents.input.source.sourceExtent().isNull():
        return {}
    with suppress(GridError):
        west, south, east, north = Degrees(contents.input.source.sourceCrs()).box(contents.input.source.sourceExtent())
        x, y = Degrees(contents.crs).from_degrees(*np.meshgrid(np.linspace(west, east), np.linspace(south, north)))
        room = 50_000 / metres_per_unit(contents.crs)
        if np.isfinite(x).all():
            return {"BOUNDS": f"{x.min() - room:f},{y.min() - room:f},{x.max() + room:f},{y.max() + room:f}"}
    return {}


@contextmanager
def file_sink(
    place: Place, driver: Driver, contents: Contents, sources: Sequence[str], context: Any, encoding: str
) -> Iterator[Sink]:
    aside: Any
    virtual = place.path.startswith("/vsi")
    if virtual and on_disk(place.path) != place.path:
        refuse_overwriting(on_disk(place.path), sources)
    if place.table or virtual:
        aside = _aside(QgsProcessingUtils.generateTempFilename(Path(place.path).name) if virtual else place.path)
    else:
        aside = staged(place.path, sources=sources, companions=[*companions(place.path), *own_prj(place.path)])
    with aside as path:
        sink = FileSink(place, driver, contents, path, context, encoding)
        try:
            yield sink
            sink.finish()
        except BaseException:
            with suppress(OutputError):
                sink.close()
            raise
        refuse_taking_prj(path, place.path)
        if place.table and gdal.VSIStatL(place.path) is not None:
            _move_table(path, place, sink)
        elif virtual:
            _copy_to_virtual(path.parent, place.path.rpartition("/")[0], sink)
        elif place.table:
            os.replace(path, place.path)
    if os.path.isdir(place.path) and gdal.OpenEx(place.path, gdal.OF_VECTOR).GetLayerCount() == 1:
        sink.destination = place.path


@contextmanager
def _aside(path: str) -> Iterator[Path]:
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise OutputError(tr("Cannot write '{}': the file is read-only. Choose another name.").format(path))
    with workspace(path) as folder:
        yield folder / Path(path).name


def _copy_to_virtual(folder: Path, target: str, sink: Sink) -> None:
    """GDAL's virtual file systems, such as /vsimem, cannot be renamed into."""
    for file in folder.iterdir():
        with gdal_failures(sink.failure), open(file, "rb") as stream:
            copy = not_none(gdal.VSIFOpenL(f"{target}/{file.name}", "wb"))
            try:
                while block := stream.read(1 << 22):
                    not_none(gdal.VSIFWriteL(block, 1, len(block), copy) or None)
            finally:
                gdal.VSIFCloseL(copy)


def _move_table(written: Path, place: Place, sink: FileSink) -> None:
    """In one transaction, so that an older table of that name is either replaced or whole."""
    options = ["-overwrite", "-nln", place.table, *["-preserve_fid", "-ds_transaction"] * bool(sink.layer_options)]
    options += [word for pair in sink.layer_options.items() for word in ("-lco", "=".join(pair))]
    with gdal_failures(sink.failure), gdal_option("OGR_XLSX_HEADERS", "FORCE"), gdal_option("OGR_ODS_HEADERS", "FORCE"):
        target = not_none(gdal.OpenEx(place.path, gdal.OF_VECTOR | gdal.OF_UPDATE))
        try:
            if not gdal.VectorTranslate(target, not_none(gdal.OpenEx(str(written), gdal.OF_VECTOR)), options=options):
                raise sink.failure("")
        finally:
            target = None
