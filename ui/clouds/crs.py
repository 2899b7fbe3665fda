"""TRANSITION: use core.clouds.crs, and delete this package with its last user."""

from __future__ import annotations

from typing import Any

from ...core.clouds import crs as core_crs
from ...core.clouds.las import Cloud
from ...core.crs.gdal_crs import to_gdal
from ..geodesy.qgis_crs import to_qgis
from ..geodesy.stated import Stated


def crs_of(cloud: Cloud) -> Any:  # TRANSITION
    crs, heights, warnings = core_crs.crs_of(cloud)
    vertical = to_gdal(crs) if crs and heights.datum else None
    return to_qgis(crs and crs.horizontal), Stated(heights.units, heights.positive_down, vertical), warnings
