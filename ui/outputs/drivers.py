"""What each of OGR's formats needs, beyond what reading its output back can show."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsVectorFileWriter


class ReservedColumns(NamedTuple):
    """The default names of the columns that a database format adds to every table."""

    key: str
    geometry: str


class CrsCapacity(Enum):
    """How much a format can state of a CRS with heights."""

    HORIZONTAL = auto()
    ONE_CODE = auto()
    """As in EPSG:5555 or EPSG:4937."""
    PAIR_OF_CODES = auto()
    """As in EPSG:26713+5702 too."""
    DEFINITION = auto()
    """Heights that have no code too. QGIS then shows no code for the horizontal part either."""
    DEFINITION_AND_METADATA = auto()
    """Heights in metres without a code go into the layer's metadata, so that QGIS still shows the horizontal code."""


@dataclass(frozen=True)
class Driver:
    """A vector format, under the name that QGIS's writer has for it."""

    name: str
    mixes_geometry_types: bool = True
    """It can hold several types of geometry in one layer."""
    has_tables: bool = False
    """It holds several layers, and one can be replaced without the others."""
    is_lossless: bool = False
    """It holds any value as it is, so the values are not compared after writing."""
    crs_capacity: CrsCapacity = CrsCapacity.HORIZONTAL
    can_alter_crs: bool = False
    """The CRS of a written file can be changed, so QGIS's writer serves even where it drops the heights."""
    enforces_widths: bool = False
    """It cuts or refuses text that is longer than its field."""
    is_sheet: bool = False
    """It has no geometry, so coordinates go into columns."""
    is_drawing: bool = False
    """It has no attributes of the user's own."""
    is_wgs84_only: bool = False
    """It holds only longitude and latitude on WGS 84."""
    reserved_columns: ReservedColumns | None = None
    dataset_options: tuple[str, ...] = ()

    @property
    def needs_ogr_writer(self) -> bool:
        """Whether QGIS's writer must be avoided, because it would put a feature without geometry at 0, 0."""
        return self.is_wgs84_only or self.name.startswith("MapInfo")


_DRIVERS = (
    Driver(
        "GPKG",
        has_tables=True,
        is_lossless=True,
        crs_capacity=CrsCapacity.DEFINITION_AND_METADATA,
        can_alter_crs=True,
        reserved_columns=ReservedColumns("fid", "geom"),
    ),
    Driver(
        "SQLite",
        has_tables=True,
        is_lossless=True,
        crs_capacity=CrsCapacity.DEFINITION,
        reserved_columns=ReservedColumns("ogc_fid", "geometry"),
    ),
    Driver(
        "SpatiaLite",
        mixes_geometry_types=False,
        has_tables=True,
        is_lossless=True,
        crs_capacity=CrsCapacity.DEFINITION,
        reserved_columns=ReservedColumns("ogc_fid", "geometry"),
    ),
    Driver("FlatGeobuf", is_lossless=True, crs_capacity=CrsCapacity.DEFINITION),
    Driver(
        "OpenFileGDB",
        mixes_geometry_types=False,
        has_tables=True,
        enforces_widths=True,
        crs_capacity=CrsCapacity.DEFINITION,
    ),
    Driver(
        "FileGDB",
        mixes_geometry_types=False,
        has_tables=True,
        enforces_widths=True,
        crs_capacity=CrsCapacity.DEFINITION,
    ),
    Driver("ESRI Shapefile", mixes_geometry_types=False, crs_capacity=CrsCapacity.DEFINITION, can_alter_crs=True),
    Driver("MapInfo File", enforces_widths=True),
    Driver("MapInfo MIF", enforces_widths=True, dataset_options=("FORMAT=MIF",)),
    Driver(
        "PGDUMP",
        enforces_widths=True,
        crs_capacity=CrsCapacity.ONE_CODE,
        reserved_columns=ReservedColumns("ogc_fid", "wkb_geometry"),
    ),
    Driver("GeoJSON", crs_capacity=CrsCapacity.PAIR_OF_CODES),
    Driver("GML", crs_capacity=CrsCapacity.ONE_CODE),
    Driver("CSV", is_sheet=True),
    Driver("XLSX", is_sheet=True, has_tables=True),
    Driver("ODS", is_sheet=True, has_tables=True),
    Driver("DXF", is_drawing=True),
    Driver("DGN", is_drawing=True),
    Driver("KML", is_wgs84_only=True),
    Driver("LIBKML", is_wgs84_only=True),
    Driver("GeoJSONSeq", is_wgs84_only=True),
    Driver("GPX", mixes_geometry_types=False, is_wgs84_only=True, dataset_options=("GPX_USE_EXTENSIONS=YES",)),
    Driver("GeoRSS", is_wgs84_only=True, dataset_options=("USE_EXTENSIONS=YES",)),
)

_NAMES_BY_EXTENSION = {".mif": "MapInfo MIF", ".xml": "GeoRSS", ".db": "SQLite"}
"""For these, QGIS would take another driver than the one that its dialog names, or none."""


def driver_named(name: str) -> Driver:
    """Returns the format of that name. One that is not in our table gets the default properties."""
    for driver in _DRIVERS:
        if driver.name == name:
            return driver
    return Driver(name)


def driver_for(path: str) -> Driver | None:
    """Returns the format that the file's extension stands for, or None if QGIS can write no such format."""
    extension = Path(path).suffix.lower()
    if not extension:
        return None
    if extension in _NAMES_BY_EXTENSION:
        return driver_named(_NAMES_BY_EXTENSION[extension])
    name = QgsVectorFileWriter.driverForExtension(extension)
    if not name:
        return None
    return driver_named(name)
