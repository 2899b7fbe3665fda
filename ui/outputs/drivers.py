"""What each of OGR's formats needs, beyond what reading its output back can show."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsVectorFileWriter


class Driver(NamedTuple):
    name: str
    mixed: bool = True
    """It holds several types of geometry in one layer."""
    tables: bool = False
    """It holds several layers, and one can be replaced without the others."""
    exact: bool = False
    """It holds any value as it is, so the values are not compared."""
    widths: bool = False
    """It cuts or refuses text that is longer than its field."""
    sheet: bool = False
    """It has no geometry, so coordinates go into columns."""
    drawing: bool = False
    """It has no attributes of the user's own."""
    wgs84: bool = False
    """It holds longitude and latitude on WGS 84 alone."""
    key: tuple[str, str] | None = None
    """Its own columns: the key and the geometry."""
    options: tuple[str, ...] = ()
    """For the dataset."""

    @property
    def vertical(self) -> bool:
        """Whether it holds the vertical part of a CRS."""
        return self.exact or self.name == "ESRI Shapefile"

    @property
    def direct(self) -> bool:
        """Whether OGR writes it without QGIS, which would put a feature without geometry at 0, 0."""
        return self.wgs84 or self.name.startswith("MapInfo")


_DRIVERS = (
    Driver("GPKG", tables=True, exact=True, key=("fid", "geom")),
    Driver("SQLite", tables=True, exact=True, key=("ogc_fid", "geometry")),
    Driver("SpatiaLite", mixed=False, tables=True, exact=True, key=("ogc_fid", "geometry")),
    Driver("FlatGeobuf", exact=True),
    Driver("OpenFileGDB", mixed=False, tables=True, widths=True),
    Driver("FileGDB", mixed=False, tables=True, widths=True),
    Driver("ESRI Shapefile", mixed=False),
    Driver("MapInfo File", widths=True),
    Driver("MapInfo MIF", widths=True, options=("FORMAT=MIF",)),
    Driver("PGDUMP", widths=True, key=("ogc_fid", "wkb_geometry")),
    Driver("CSV", sheet=True),
    Driver("XLSX", sheet=True, tables=True),
    Driver("ODS", sheet=True, tables=True),
    Driver("DXF", drawing=True),
    Driver("DGN", drawing=True),
    Driver("KML", wgs84=True),
    Driver("LIBKML", wgs84=True),
    Driver("GeoJSONSeq", wgs84=True),
    Driver("GPX", mixed=False, wgs84=True, options=("GPX_USE_EXTENSIONS=YES",)),
    Driver("GeoRSS", wgs84=True, options=("USE_EXTENSIONS=YES",)),
)

_BY_EXTENSION = {".mif": "MapInfo MIF", ".xml": "GeoRSS", ".db": "SQLite"}
"""Where QGIS would take another driver than the one that its dialog names, or none."""


def driver_named(name: str) -> Driver:
    return next((driver for driver in _DRIVERS if driver.name == name), Driver(name))


def driver_for(path: str) -> Driver | None:
    suffix = Path(path).suffix.lower()
    name = _BY_EXTENSION.get(suffix) or (suffix and QgsVectorFileWriter.driverForExtension(suffix))
    return driver_named(name) if name else None
