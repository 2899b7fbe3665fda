"""Where the Transform tab saves a result, and what is there already."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsMapLayer, QgsProject, QgsRasterFileWriter, QgsVectorLayer

from ....core.backends.gdal import gdal_failures
from ....core.base.errors import GridError, OutputError
from ...common.datasets import companions
from ...common.words import tr
from ...outputs.contents import free_name
from ...outputs.drivers import driver_for
from ...outputs.locations import STYLE_TABLE, Place, path_of, place_of_output, places_of_layer, refuse_harm, shows
from ...outputs.saved_styles import holds_styles, style_file
from .subject import Subject

CLOUD_SUFFIXES = (".las", ".laz")


@dataclass(frozen=True)
class Destination:
    path: Path
    table: str = ""
    """In a file of several tables. Without one, the destination is the whole file."""

    @property
    def text(self) -> str:
        """As Processing takes it."""
        return self._place.label

    @property
    def _place(self) -> Place:
        return Place(str(self.path), self.table)

    @property
    def description(self) -> str:
        if self.table:
            return tr("the table '{}' of {}").format(self.table, self.path)
        return str(self.path)

    @property
    def takes_tables(self) -> bool:
        """Whether it is a GeoPackage or the like. A workbook has sheets, but nobody expects one to be added to."""
        driver = driver_for(str(self.path))
        return driver is not None and driver.tables and not driver.sheet

    def existing_tables(self) -> list[str]:
        """The user's vector and raster tables in the file, if it exists and its format has tables."""
        driver = driver_for(str(self.path))
        if driver is None or not driver.tables or not self.path.exists():
            return []
        with suppress(GridError), gdal_failures(GridError):
            dataset = gdal.OpenEx(str(self.path), gdal.OF_VECTOR | gdal.OF_RASTER)
            if dataset is not None:
                names = [dataset.GetLayer(index).GetName() for index in range(dataset.GetLayerCount())]
                names += _raster_tables(dataset)
                return [name for name in names if name != STYLE_TABLE]
        return []

    def is_raster_table(self) -> bool:
        with suppress(GridError), gdal_failures(GridError):
            dataset = gdal.OpenEx(str(self.path), gdal.OF_VECTOR | gdal.OF_RASTER)
            if dataset is not None:
                return self.table.casefold() in [name.casefold() for name in _raster_tables(dataset)]
        return False

    def with_table(self, table: str) -> Destination:
        return replace(self, table=table)

    def with_free_table(self, wanted: str) -> Destination:
        return self.with_table(free_name(wanted, [*self.existing_tables(), STYLE_TABLE]))

    def exists(self) -> bool:
        if self.table:
            return any(Place(table=table).reads(self.table) for table in self.existing_tables())
        return self.path.exists()

    def check_not_source(self, subject: Subject) -> None:
        """Raises if writing here would replace data that the layer is read from."""
        if isinstance(subject.layer, QgsVectorLayer):
            sources = places_of_layer(subject.layer, QgsProject.instance())
        elif subject.is_cloud:
            sources = [Place(str(subject.layer.path))]
        else:
            sources = [Place(path_of(subject.layer))]
        refuse_harm(self._place, sources)

    def layers_in_file(self) -> list[QgsMapLayer]:
        """The project's layers that are read from the file, whichever its table."""
        layers = QgsProject.instance().mapLayers().values()
        return [layer for layer in layers if shows(layer, Place(str(self.path)))]

    def replaced_layers(self) -> list[QgsMapLayer]:
        """The project's layers that show what would be replaced."""
        layers = QgsProject.instance().mapLayers().values()
        return [layer for layer in layers if shows(layer, self._place)]

    def reusable_layer(self, subject: Subject) -> QgsMapLayer | None:
        """One of the replaced layers that can show the result, so that joins, relations and layouts keep it."""
        if subject.is_cloud:
            return None
        provider = "ogr" if subject.is_vector else "gdal"
        return next((layer for layer in self.replaced_layers() if layer.providerType() == provider), None)

    def existing_style_file(self, subject: Subject) -> Path | None:
        """The .qml that saving the result's style would replace."""
        if subject.is_cloud or holds_styles(str(self.path), not subject.is_raster):
            return None
        if style_file(str(self.path)).is_file():
            return style_file(str(self.path))
        return None

    def namesakes(self) -> list[Path]:
        """Other datasets that differ in their extension alone, and so share a .qml with this one."""
        own_files = {self.path.name, *companions(str(self.path))}
        with suppress(OSError):
            files = [file for file in self.path.parent.iterdir() if file.stem == self.path.stem]
            return [file for file in files if file.name not in own_files and _is_dataset(file)]
        return []


def destination_of(text: str, subject: Subject) -> Destination:
    """With the extension that the run would add, so that the file that is asked about is the one that is written."""
    place = place_of_output(text)
    path = Path(place.path)
    if path.is_dir() and path.suffix.lower() != ".gdb":
        raise OutputError(tr("'{}' is a folder. Add a name for the file.").format(path))
    if not _suits(path.suffix, subject):
        path = path.with_name(path.name + _usual_suffix(subject))
    driver = driver_for(str(path))
    if place.table and not (subject.is_vector and driver is not None and driver.tables):
        raise OutputError(tr("This layer cannot be saved as a table of '{}'. Leave out |layername=.").format(path.name))
    return Destination(path, place.table)


def fresh_destination(previous_text: str, subject: Subject, name: str) -> Destination:
    """One that does not exist, in the previous one's folder and, if it suits the layer, its format.

    After a table of a GeoPackage comes another table of the same one.
    """
    place = place_of_output(previous_text)
    previous = Destination(Path(place.path), place.table)
    if previous.table and previous.takes_tables and subject.is_vector:
        return previous.with_free_table(name)
    suffix = previous.path.suffix
    # Rasters can go into a GeoPackage too, but only by replacing all of it.
    if not _suits(suffix, subject) or (previous.takes_tables and not subject.is_vector):
        suffix = _usual_suffix(subject)
    for number in count(1):
        stem = name if number == 1 else f"{name}_{number}"
        fresh = Destination(previous.path.with_name(stem + suffix))
        if not fresh.exists() and not style_file(str(fresh.path)).exists():
            break
    return fresh


def plain_name(*parts: str) -> str:
    """For a file or a table: letters and digits, with underscores between the words."""
    return "_".join(re.findall(r"[^\W_]+", " ".join(parts))) or "transformed"


def _usual_suffix(subject: Subject) -> str:
    if subject.is_cloud:
        return subject.layer.path.suffix
    if subject.is_raster:
        return ".tif"
    return ".gpkg"


def _suits(suffix: str, subject: Subject) -> bool:
    if subject.is_cloud:
        return suffix.lower() in CLOUD_SUFFIXES
    if subject.is_raster:
        return bool(suffix and QgsRasterFileWriter.driverForExtension(suffix.lower()))
    return driver_for(f"name{suffix}") is not None


def _is_dataset(file: Path) -> bool:
    with suppress(GridError), gdal_failures(GridError):
        return gdal.IdentifyDriver(str(file)) is not None
    return False


def _raster_tables(dataset: gdal.Dataset) -> list[str]:
    if dataset.GetDriver().ShortName != "GPKG":
        return []
    rows = dataset.ExecuteSQL(
        "SELECT table_name FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')"
    )
    names = [row.GetField(0) for row in rows]
    dataset.ReleaseResultSet(rows)
    return names
