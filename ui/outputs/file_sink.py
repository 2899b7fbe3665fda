"""Writing one layer to a new file, with the writer and the options that its format needs."""

from __future__ import annotations

import os
import re
import weakref
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ...core.backends.datasets import gdal_option, write_failure
from ...core.backends.gdal import gdal_failures
from ...core.base.errors import GridError, OutputError
from ...core.base.notices import Notice
from ...core.base.staging import without_workspace
from ...core.crs.crs import Crs
from ...core.crs.extent import limits_of
from ...core.crs.projection import Projection
from ...core.crs.stored import completed
from ..common.datasets import has_column_types, own_prj
from ..common.words import tr
from ..geodesy.layer_crs import ResultLabel
from ..geodesy.qgis_crs import from_qgis, rectangle_of
from ..vectors.fields import free_name, with_distinct_names
from .contents import UNKNOWN, Contents
from .crs_storage import add_heights_to_file, add_spatial_index, crs_warnings, storable_crs
from .drawings import DrawingWriter
from .drivers import CrsCapacity, Driver, ReservedColumns
from .locations import DatasetLocation
from .readback import ReadBack
from .sheets import CoordinateColumns
from .sink import Sink
from .wgs84 import ToWgs84
from .writers import FeatureWriter, LayerSchema, OgrWriter, QgisWriter

_GDAL_VALUE_LOSS = re.compile(
    r"has been truncated|not successfully written|too large|couldn't be converted", re.IGNORECASE
)
"""GDAL's warnings about a value. They cover the features that are not compared afterwards."""
_GDAL_OUT_OF_BOUNDS = "outside of the file's predefined bounds"
_MAX_QUOTED_CHARACTERS = 200

_SQLITE_CACHE_MB = "32"
"""With SQLite's usual 2 MB, most of a run goes on rereading the spatial index as it is built."""

_MAPINFO_MARGIN_M = 50_000
"""The room around the input's extent in the bounds of a MapInfo table. It is more than any datum shift."""


class FileSink(Sink):
    """Writes a layer to a temporary file, and reads it back to see what the format kept."""

    def __init__(
        self,
        location: DatasetLocation,
        *,
        driver: Driver,
        contents: Contents,
        temporary_path: Path,
        transform_context: QgsCoordinateTransformContext,
        encoding: str,
    ) -> None:
        super().__init__(location.label)
        self._location = location
        self._driver = driver
        self._contents = contents
        self._crs = storable_crs(contents.crs, driver.crs_capacity)
        """The CRS that the file is written with."""
        self._path = temporary_path
        self._transform_context = transform_context
        self._encoding = encoding
        self._gdal_warnings: list[str] = []
        self._writer: FeatureWriter | None = None
        self._row_converter: CoordinateColumns | ToWgs84 | None = None
        self.layer_options: dict[str, str] = {}
        """The layer creation options that we set, beyond QGIS's defaults."""

        # A reference cycle would keep the input open until the garbage collector runs, in whichever thread.
        weak_self = weakref.proxy(self)
        schema = self._prepare_schema()
        if driver.is_wgs84_only:
            self._row_converter = ToWgs84(
                contents, schema.fields, is_gpx=driver.name == "GPX", sink=weak_self, context=transform_context
            )
            self._crs = self._row_converter.crs
            schema = schema._replace(fields=self._row_converter.fields, crs=self._crs)

        compares_values = not driver.is_lossless
        if driver.name == "FlatGeobuf" and schema.geometry_type == UNKNOWN:
            # It has Z for all features or for none. Without its index it keeps their order, so they can be compared.
            self.layer_options["SPATIAL_INDEX"] = "NO"
            compares_values = True
        self._readback = ReadBack(
            weak_self,
            driver=driver,
            fields=schema.fields,
            crs=self._crs,
            results=contents.results,
            compares_values=compares_values,
        )
        with gdal_failures(self.failure, self._gdal_warnings), gdal_option("OGR_SQLITE_CACHE", _SQLITE_CACHE_MB):
            self._writer = self._create_writer(schema)

    def _prepare_schema(self) -> LayerSchema:
        """Returns the fields, the geometry type and the CRS that suit the format, and notes what had to change."""
        if self._driver.is_sheet:
            return self._prepare_sheet()
        fields = self._contents.fields
        if self._driver.enforces_widths:
            fields = self._contents.widened_fields(include_unbounded=True)
        fields, renamings = with_distinct_names(fields)
        self.note_renamed_fields(renamings)
        if self._driver.mixes_geometry_types:
            return LayerSchema(fields, self._contents.lossless_geometry_type, self._crs)
        return LayerSchema(fields, self._contents.common_geometry_type, self._crs)

    def _prepare_sheet(self) -> LayerSchema:
        """Arranges for coordinates to go into columns, and returns the schema that has them."""
        columns = CoordinateColumns(self._contents)
        self._row_converter = columns
        message = tr("'{}' cannot hold a CRS. The coordinates are in {}, under {}.")
        self.notes.append(message.format(self.label, self._crs.at_epoch(None), ", ".join(columns.names)))
        self.note_renamed_fields(columns.renamings)
        # Given a CRS, GDAL would write a .prj beside a .csvt, perhaps over that of another file.
        return LayerSchema(columns.fields, QgsWkbTypes.Type.NoGeometry, crs=None)

    def _create_writer(self, schema: LayerSchema) -> FeatureWriter:
        if self._driver.is_drawing:
            return DrawingWriter(self._path, self._driver.name, self._contents)
        self._choose_layer_options(schema)
        options = self._save_options()
        qgis_may_drop_heights = self._crs.height_axis is not None and not self._driver.can_alter_crs
        if qgis_may_drop_heights or self._driver.needs_ogr_writer or self._mixes_types_with_z_or_m(schema):
            return OgrWriter(self._path, schema, options=options, geometry_types=self._contents.geometry_types)
        return QgisWriter(self._path, schema, options=options, context=self._transform_context)

    def _mixes_types_with_z_or_m(self, schema: LayerSchema) -> bool:
        if QgsWkbTypes.flatType(schema.geometry_type) not in (UNKNOWN, QgsWkbTypes.Type.GeometryCollection):
            return False
        return any(QgsWkbTypes.coordDimensions(geometry_type) > 2 for geometry_type in self._contents.geometry_types)

    def _choose_layer_options(self, schema: LayerSchema) -> None:
        if self._driver.reserved_columns is not None:
            self._name_reserved_columns(self._driver.reserved_columns, schema.fields.names())
        if self._driver.name == "CSV" and has_column_types(self._location.path):
            # The file that is replaced has column types. Without them QGIS would read its numbers as text.
            self.layer_options["CREATE_CSVT"] = "YES"
        if self._driver.name == "MapInfo File":
            bounds = _mapinfo_bounds(self._contents)
            if bounds is not None:
                self.layer_options["BOUNDS"] = bounds

    def _name_reserved_columns(self, defaults: ReservedColumns, field_names: Sequence[str]) -> None:
        self.layer_options["FID"] = self._key_column(defaults.key, field_names)
        geometry_column = self._location.geometry_column or defaults.geometry
        self.layer_options["GEOMETRY_NAME"] = free_name(geometry_column, field_names)

    def _key_column(self, default_name: str, field_names: Sequence[str]) -> str:
        """Returns the key's name. A field of that name which cannot be a key stays a plain one, with all its values."""
        vector_input = self._contents.input
        for name in field_names:
            if name.casefold() == default_name and vector_input is not None and vector_input.can_be_key(name):
                return name
        return free_name(default_name, field_names)

    def _save_options(self) -> QgsVectorFileWriter.SaveVectorOptions:
        name = self._driver.name
        layer_options = [f"{option}={value}" for option, value in self.layer_options.items()]
        if self._defers_index:
            layer_options.append("SPATIAL_INDEX=NO")
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = name
        options.fileEncoding = self._encoding
        options.layerName = self._location.table or self._path.stem
        options.datasourceOptions = _merge(
            QgsVectorFileWriter.defaultDatasetOptions(name), self._driver.dataset_options
        )
        options.layerOptions = _merge(QgsVectorFileWriter.defaultLayerOptions(name), layer_options)
        return options

    def failure(self, message: str) -> OutputError:
        """Returns the error to raise for a writer's complaint. It does not recommend the format that just failed."""
        if self._driver.name == "GPKG":
            return write_failure(self.label, message, tr("A field or a value of the layer cannot be stored."))
        return super().failure(message)

    def _write(self, features: Sequence[QgsFeature]) -> None:
        if self._writer is None:
            raise ValueError("The sink is closed.")
        if self._row_converter is not None:
            features = self._row_converter.rows(features)
        self._readback.add_to_sample(features)
        # When a shapefile's table runs out of disk space, GDAL complains but QGIS reports success.
        with gdal_failures(self.failure, self._gdal_warnings):
            self._writer.write(features)

    def close(self) -> None:
        """Closes the file, unless it is closed already."""
        writer = self._writer
        self._writer = None
        if writer is not None:
            with gdal_failures(self.failure, self._gdal_warnings):
                writer.close()

    def _verify(self) -> None:
        drawing_warnings = []
        if isinstance(self._writer, DrawingWriter):
            drawing_warnings = self._writer.warnings(self.count)
        self.close()
        self._restore_file_name()
        if any(_GDAL_OUT_OF_BOUNDS in warning for warning in self._gdal_warnings):
            raise self.failure(tr("some features lie beyond the layer's stated extent"))
        self._add_heights()
        self._readback.check(self._path)
        self._report_crs()
        if isinstance(self._row_converter, CoordinateColumns):
            self.warnings += self._sheet_warnings(self._row_converter)
        self.warnings += drawing_warnings
        if not any(warning.code == "values-changed" for warning in self.warnings):
            self.warnings += self._gdal_value_warnings()

    @property
    def _has_metadata(self) -> bool:
        return self._driver.crs_capacity == CrsCapacity.DEFINITION_AND_METADATA

    @property
    def _defers_index(self) -> bool:
        """Whether the spatial index is built last. Altering a GeoPackage's CRS would build it again, row by row."""
        return self._driver.name == "GPKG" and self._crs.height_axis is not None

    def _add_heights(self) -> None:
        """Makes the closed file state what its heights are, if the writer may have left that out."""
        metadata = {}
        if self._has_metadata:
            metadata = ResultLabel(self._contents.crs, self._contents.converted_heights).metadata(self._crs)
        if self._driver.can_alter_crs and (metadata or self._crs.height_axis is not None):
            with gdal_failures(self.failure):
                add_heights_to_file(self._path, self._crs, metadata)
        if self._defers_index:
            with gdal_failures(self.failure), gdal_option("OGR_SQLITE_CACHE", _SQLITE_CACHE_MB):
                add_spatial_index(self._path)

    def _report_crs(self) -> None:
        """Tells what the file does not state of its CRS. A file without features has nothing to lose."""
        if self.count == 0:
            return
        if self._driver.is_drawing:
            message = tr("'{}' cannot hold a CRS. It is in {}.")
            self.notes.append(message.format(self.label, self._crs.at_epoch(None)))
        expected_positions: Crs | None = self._crs
        if self._driver.is_drawing or self._driver.is_sheet:  # A note has named the CRS.
            expected_positions = None
        self.warnings += crs_warnings(
            self.label,
            self._contents,
            self._stated_crs(),
            expected_positions=expected_positions,
            lost_z=self._readback.lost_z,
            describes_field=self._has_metadata,
        )

    def _stated_crs(self) -> Crs | None:
        """Returns the CRS that the written file states, with the heights that its metadata adds."""
        if self._driver.name == "PGDUMP":  # GDAL cannot read it. It holds an EPSG code and nothing else.
            if not self._crs.code.startswith("EPSG:"):
                return None
            return self._crs.at_epoch(None)
        if self._has_metadata and self._crs != self._contents.crs:
            return completed(self._readback.stored_crs, self._contents.crs.at_epoch(None))
        return self._readback.stored_crs

    def _restore_file_name(self) -> None:
        """Gives the file the name that was asked for.

        QGIS adds a driver's first extension to any other, and GDAL writes some extensions in lower case.
        """
        files = sorted(self._path.parent.iterdir())
        if any(file.name == self._path.name for file in files):
            return
        for file in files:
            if file.name.casefold() == self._path.name.casefold():
                os.replace(file, self._path)
                return
        if len(files) != 1:
            message = tr("'{}' cannot be written under that extension. Choose another.")
            raise OutputError(message.format(self.label), code="unsupported-extension")
        os.replace(files[0], self._path)

    def _sheet_warnings(self, columns: CoordinateColumns) -> list[Notice]:
        if self._driver.name != "CSV":
            return columns.size_warnings(self.count)
        prj = Path(self._location.path).with_suffix(".prj")
        prj_stays = prj.exists() and not own_prj(self._location.path)
        if not (prj_stays and columns.is_wkt):
            return []
        message = tr("QGIS will take '{}' for its CRS. It is kept, since it may be another file's. Use another name.")
        return [Notice("shared-prj", message.format(prj.name))]

    def _gdal_value_warnings(self) -> list[Notice]:
        """Passes on the first of GDAL's warnings that a value was not stored as it is."""
        for gdal_warning in self._gdal_warnings:
            if _GDAL_VALUE_LOSS.search(gdal_warning):
                one_line = " ".join(without_workspace(gdal_warning, self._path.parent).split())
                message = tr("'{}' cannot hold every value as it is. ({})")
                return [Notice("values-changed", message.format(self.label, one_line[:_MAX_QUOTED_CHARACTERS]))]
        return []


def _merge(defaults: Sequence[str], overrides: Sequence[str]) -> list[str]:
    """Merges two lists of NAME=VALUE, and drops empty values: QGIS's "SRID=" would leave a SQLite file without CRS."""
    options = dict(option.split("=", 1) for option in (*defaults, *overrides))
    return [f"{name}={value}" for name, value in options.items() if value]


def _mapinfo_bounds(contents: Contents) -> str | None:
    """Returns bounds that fit closely around the data, or None if its extent is not known.

    MapInfo stores a coordinate as one of two billion steps across the bounds. The default bounds round to a
    centimetre or worse.
    """
    if contents.input is None:
        return None
    source = contents.input.source
    source_crs = from_qgis(source.sourceCrs())
    extent = rectangle_of(source.sourceExtent())
    if source_crs is None or extent is None:
        return None
    try:
        west, south, east, north = limits_of(Projection.of(source_crs), extent)
        lon, lat = np.meshgrid(np.linspace(west, east), np.linspace(south, north))
        x, y = Projection.of(contents.crs).from_degrees(lon, lat)
    except GridError:
        return None
    if not np.isfinite(x).all():
        return None
    margin = _MAPINFO_MARGIN_M / contents.crs.metres_per_unit
    return f"{x.min() - margin:f},{y.min() - margin:f},{x.max() + margin:f},{y.max() + margin:f}"
