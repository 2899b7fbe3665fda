"""Transform Layer beside Reproject Layer with the same grid, GeoPackage to GeoPackage."""

import struct
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import ogr, osr
from qgis.core import QgsCoordinateReferenceSystem

from datumgrids.core.datums.opening import open_transformation
from datumgrids.ui.project.operations import plan_operation
from datumgrids.ui.project.stored import CrsPair
from support import data
from support.processing import run

from .measure import alone, race, start_qgis, verdict

MEMORY_GROWTH_MB = 25
"""The most that ten times as many features may add."""

# WKB's numbers for a byte order and for types of geometry.
LITTLE_ENDIAN = 1
WKB_POINT = 1
WKB_LINE = 2


class Case(NamedTuple):
    """Two CRSs, a grid between them, and a square of random data in the units of the first."""

    name: str
    source_code: int
    target_code: int
    grid: Path
    south_west: tuple[float, float]
    side: float
    segment_length: float


GEOGRAPHIC = Case("geographic", 4314, 4258, data.BETA, south_west=(7.5, 48), side=3, segment_length=1e-4)
PROJECTED = Case("projected", 31467, 25832, data.BETA, south_west=(3.4e6, 5.3e6), side=2e5, segment_length=10)
SWISS = Case("Swiss", 21781, 2056, data.CHENYX, south_west=(6e5, 1.5e5), side=1e5, segment_length=10)


def make(path, case, *, features, vertices=1):
    """Writes a GeoPackage of points, or of lines that are random walks."""
    geometry_type = ogr.wkbPoint
    wkb_header = struct.pack("<BI", LITTLE_ENDIAN, WKB_POINT)
    if vertices > 1:
        geometry_type = ogr.wkbLineString
        wkb_header = struct.pack("<BII", LITTLE_ENDIAN, WKB_LINE, vertices)
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(case.source_code)
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer("data", crs, geometry_type, ["SPATIAL_INDEX=NO"])
    layer.CreateField(ogr.FieldDefn("name", ogr.OFTString))

    rng = np.random.default_rng(1)
    starts = case.south_west + rng.uniform(0, case.side, (features, 2))
    layer.StartTransaction()
    for number, start in enumerate(starts):
        walk = start + rng.normal(0, case.segment_length, (vertices, 2)).cumsum(axis=0)
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetField(0, f"feature {number}")
        feature.SetGeometry(ogr.CreateGeometryFromWkb(wkb_header + walk.tobytes()))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path


def ours(path, case, output=None):
    output = output or path.with_name("ours.gpkg")
    run("transformlayer", INPUT=path, GRID=case.grid, TARGET_CRS=f"EPSG:{case.target_code}", OUTPUT=output)


def native(path, case, output=None):
    output = output or path.with_name("native.gpkg")
    source_crs = QgsCoordinateReferenceSystem(f"EPSG:{case.source_code}")
    target_crs = QgsCoordinateReferenceSystem(f"EPSG:{case.target_code}")
    operation = plan_operation(open_transformation(case.grid), CrsPair(source_crs, target_crs))
    run("native:reprojectlayer", INPUT=path, TARGET_CRS=target_crs, OPERATION=operation.pipeline, OUTPUT=output)


def compare(title, path, case, *, target, output=None, **options):
    race(title, partial(ours, path, case, output), partial(native, path, case, output), target, **options)


def main(folder):
    start_qgis()
    swiss_points = make(folder / "swiss.gpkg", SWISS, features=60_000)
    compare("60,000 points, CHENYX06a", swiss_points, SWISS, target=0.8)
    many_points = make(folder / "many.gpkg", PROJECTED, features=200_000)
    compare("200,000 points into a scratch layer", many_points, PROJECTED, target=0.6, output="memory:")

    for case in (GEOGRAPHIC, PROJECTED):
        lines = make(folder / f"{case.name}-lines.gpkg", case, features=20_000, vertices=200)
        compare(f"20,000 lines, {case.name}", lines, case, target=1.2, rounds=3)
        points = make(folder / f"{case.name}-points.gpkg", case, features=200_000)
        compare(f"200,000 points, {case.name}", points, case, target=0.8, rounds=3)

    tenfold = make(folder / "tenfold.gpkg", PROJECTED, features=200_000, vertices=200)
    _, small_mb = alone(ours, folder / "projected-lines.gpkg", PROJECTED, prepare=start_qgis)
    _, large_mb = alone(ours, tenfold, PROJECTED, prepare=start_qgis)
    figures = f"{small_mb:.0f} MB and {large_mb:.0f} MB"
    verdict("Memory, 20,000 and 200,000 lines", figures, large_mb < small_mb + MEMORY_GROWTH_MB)
