"""Names for GDAL's classes in type hints.

The core imports without GDAL, and GDAL's bindings have no type stubs, so these inform the reader and not mypy.
"""

from typing import Any

Dataset = Any  # osgeo.gdal.Dataset
Driver = Any  # osgeo.gdal.Driver
Group = Any  # osgeo.gdal.Group
MDArray = Any  # osgeo.gdal.MDArray
RasterBand = Any  # osgeo.gdal.Band
SpatialReference = Any  # osgeo.osr.SpatialReference
