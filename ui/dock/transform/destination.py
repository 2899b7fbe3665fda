"""Where the Transform tab saves a result, and what is there already."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsMapLayer, QgsProject, QgsRasterFileWriter, QgsVectorLayer

from ....core.backends.datasets import companions
from ....core.backends.gdal import gdal_failures
from ....core.base.errors import GridError, OutputError
from ...common.words import CLOUD_SUFFIXES, tr
from ...outputs.drivers import driver_for
from ...outputs.locations import (
    STYLE_TABLE,
    DatasetLocation,
    check_not_a_source,
    is_read_from,
    location_of_output,
    locations_of_layer,
    path_of,
)
from ...outputs.saved_styles import holds_styles, style_file
from ...vectors.fields import free_name
from .layer_info import LayerInfo

_WORD = re.compile(r"[^\W_]+")
"""Letters and digits of any script."""
_RASTER_TABLES_SQL = "SELECT table_name FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')"


@dataclass(frozen=True)
class Destination:
    """A file, or a table in a file, that a result is to be written to."""

    path: Path
    table: str = ""
    """The name of a table in a file that holds several. If it is empty, the destination is the whole file."""

    @property
    def text(self) -> str:
        """The destination as Processing takes it."""
        return self._location.label

    @property
    def _location(self) -> DatasetLocation:
        return DatasetLocation(str(self.path), self.table)

    @property
    def description(self) -> str:
        """The destination in words, for the middle of a sentence."""
        if self.table:
            return tr("the table '{}' of {}").format(self.table, self.path)
        return str(self.path)

    @property
    def takes_tables(self) -> bool:
        """Whether a table can be added, as to a GeoPackage. Nobody expects a sheet to be added to a workbook."""
        driver = driver_for(str(self.path))
        return driver is not None and driver.has_tables and not driver.is_sheet

    def existing_tables(self) -> list[str]:
        """Returns the user's vector and raster tables in the file, if it exists and its format has tables."""
        driver = driver_for(str(self.path))
        if driver is None or not driver.has_tables or not self.path.exists():
            return []
        with suppress(GridError), gdal_failures(GridError):
            dataset = gdal.OpenEx(str(self.path), gdal.OF_VECTOR | gdal.OF_RASTER)
            if dataset is not None:
                names = [dataset.GetLayer(index).GetName() for index in range(dataset.GetLayerCount())]
                names += _raster_tables(dataset)
                return [name for name in names if name != STYLE_TABLE]
        return []

    def is_raster_table(self) -> bool:
        """Returns whether the table exists and holds a raster."""
        with suppress(GridError), gdal_failures(GridError):
            dataset = gdal.OpenEx(str(self.path), gdal.OF_VECTOR | gdal.OF_RASTER)
            if dataset is not None:
                raster_tables = [name.casefold() for name in _raster_tables(dataset)]
                return self.table.casefold() in raster_tables
        return False

    def with_table(self, table: str) -> Destination:
        """Returns another table of the same file."""
        return replace(self, table=table)

    def with_free_table(self, wanted: str) -> Destination:
        """Returns a new table of the same file, with a name like `wanted` that is not taken."""
        taken_names = [*self.existing_tables(), STYLE_TABLE]
        return self.with_table(free_name(wanted, taken_names))

    def exists(self) -> bool:
        """Returns whether writing here would replace something."""
        if self.table:
            return any(DatasetLocation(table=table).reads(self.table) for table in self.existing_tables())
        return self.path.exists()

    def check_not_source(self, layer_info: LayerInfo) -> None:
        """Raises `OutputError` if writing here would replace data that the layer is read from."""
        if isinstance(layer_info.layer, QgsVectorLayer):
            sources = locations_of_layer(layer_info.layer, QgsProject.instance())
        elif layer_info.is_cloud:
            sources = [DatasetLocation(str(layer_info.layer.path))]
        else:
            sources = [DatasetLocation(path_of(layer_info.layer))]
        check_not_a_source(self._location, sources)

    def layers_in_file(self) -> list[QgsMapLayer]:
        """Returns the project's layers that are read from the file, from any of its tables."""
        layers = QgsProject.instance().mapLayers().values()
        return [layer for layer in layers if is_read_from(layer, DatasetLocation(str(self.path)))]

    def replaced_layers(self) -> list[QgsMapLayer]:
        """Returns the project's layers that show what would be replaced."""
        layers = QgsProject.instance().mapLayers().values()
        return [layer for layer in layers if is_read_from(layer, self._location)]

    def reusable_layer(self, layer_info: LayerInfo) -> QgsMapLayer | None:
        """Returns a replaced layer that can show the result, so that joins, relations and layouts keep it."""
        if layer_info.is_cloud:
            return None
        provider = "gdal"
        if layer_info.is_vector:
            provider = "ogr"
        for layer in self.replaced_layers():
            if layer.providerType() == provider:
                return layer
        return None

    def existing_style_file(self, layer_info: LayerInfo) -> Path | None:
        """Returns the .qml file that saving the result's style would replace, if there is one."""
        if layer_info.is_cloud or holds_styles(str(self.path), not layer_info.is_raster):
            return None
        qml_path = style_file(str(self.path))
        if qml_path.is_file():
            return qml_path
        return None

    def namesakes(self) -> list[Path]:
        """Returns the other datasets whose names differ only in the extension, and so share a .qml with this one."""
        dataset_files = {self.path.name, *companions(str(self.path))}
        with suppress(OSError):
            files = [file for file in self.path.parent.iterdir() if file.stem == self.path.stem]
            return [file for file in files if file.name not in dataset_files and _is_dataset(file)]
        return []


def destination_of(text: str, layer_info: LayerInfo) -> Destination:
    """Returns the destination that the text of the "Save as" field stands for.

    It has the extension that the run would add, so that the file that is asked about is the one that is written.
    """
    location = location_of_output(text)
    path = Path(location.path)
    is_geodatabase = path.suffix.lower() == ".gdb"  # That format is a folder.
    if path.is_dir() and not is_geodatabase:
        raise OutputError(tr("'{}' is a folder. Add a name for the file.").format(path), code="output-is-folder")
    if not _suits(path.suffix, layer_info):
        path = path.with_name(path.name + _usual_suffix(layer_info))
    driver = driver_for(str(path))
    can_be_table = layer_info.is_vector and driver is not None and driver.has_tables
    if location.table and not can_be_table:
        message = tr("This layer cannot be saved as a table of '{}'. Leave out |layername=.")
        raise OutputError(message.format(path.name), code="table-not-supported")
    return Destination(path, location.table)


def fresh_destination(previous_text: str, layer_info: LayerInfo, name: str) -> Destination:
    """Returns a destination that does not exist, in the previous one's folder and, if it suits the layer, its format.

    After a table of a GeoPackage comes another table of the same GeoPackage.
    """
    location = location_of_output(previous_text)
    previous = Destination(Path(location.path), location.table)
    if previous.table and previous.takes_tables and layer_info.is_vector:
        return previous.with_free_table(name)
    suffix = previous.path.suffix
    # Rasters can go into a GeoPackage too, but only by replacing all of it.
    would_replace_tables = previous.takes_tables and not layer_info.is_vector
    if would_replace_tables or not _suits(suffix, layer_info):
        suffix = _usual_suffix(layer_info)
    for stem in _numbered_names(name):
        fresh = Destination(previous.path.with_name(stem + suffix))
        if not fresh.exists() and not style_file(str(fresh.path)).exists():
            break
    return fresh


def plain_name(*parts: str) -> str:
    """Returns a name for a file or a table: the words of the parts, joined by underscores."""
    name_words = _WORD.findall(" ".join(parts))
    if not name_words:
        return "transformed"
    return "_".join(name_words)


def _numbered_names(name: str) -> Iterator[str]:
    """Yields "roads", "roads_2", "roads_3" and so on without end."""
    yield name
    for number in count(2):
        yield f"{name}_{number}"


def _usual_suffix(layer_info: LayerInfo) -> str:
    if layer_info.is_cloud:
        return layer_info.layer.path.suffix
    if layer_info.is_raster:
        return ".tif"
    return ".gpkg"


def _suits(suffix: str, layer_info: LayerInfo) -> bool:
    """Returns whether a file with this extension can hold the layer."""
    if layer_info.is_cloud:
        return suffix.lower() in CLOUD_SUFFIXES
    if layer_info.is_raster:
        return bool(suffix and QgsRasterFileWriter.driverForExtension(suffix.lower()))
    return driver_for(f"name{suffix}") is not None


def _is_dataset(file: Path) -> bool:
    with suppress(GridError), gdal_failures(GridError):
        return gdal.IdentifyDriver(str(file)) is not None
    return False


def _raster_tables(dataset: gdal.Dataset) -> list[str]:
    if dataset.GetDriver().ShortName != "GPKG":
        return []
    rows = dataset.ExecuteSQL(_RASTER_TABLES_SQL)
    names = [row.GetField(0) for row in rows]
    dataset.ReleaseResultSet(rows)
    return names
