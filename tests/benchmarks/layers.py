"""Transform Layer beside Reproject Layer with the same grid, GeoPackage to GeoPackage."""

import struct

import numpy as np
from osgeo import ogr, osr
from qgis.core import QgsCoordinateReferenceSystem

from datumgrids.core.datums.opening import open_transformation
from datumgrids.ui.project.operations import plan_operation
from datumgrids.ui.project.stored import CrsPair
from support import data
from support.processing import run

from .measure import alone, race, start_qgis, verdict

# The two CRSs, the south-west corner and size of the area, and the length of a segment.
CASES = {"geographic": (4314, 4258, (7.5, 48), 3, 1e-4), "projected": (31467, 25832, (3.4e6, 5.3e6), 2e5, 10)}
CASES["Swiss"] = (21781, 2056, (6e5, 1.5e5), 1e5, 10)


def make(path, case, features, vertices):
    epsg, _, corner, side, step = CASES[case]
    crs, rng = osr.SpatialReference(), np.random.default_rng(1)
    crs.ImportFromEPSG(epsg)
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer("data", crs, ogr.wkbPoint if vertices == 1 else ogr.wkbLineString, ["SPATIAL_INDEX=NO"])
    layer.CreateField(ogr.FieldDefn("name", ogr.OFTString))
    header = struct.pack("<BI", 1, 1) if vertices == 1 else struct.pack("<BII", 1, 2, vertices)
    layer.StartTransaction()
    for number, start in enumerate(corner + rng.uniform(0, side, (features, 2))):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetField(0, f"feature {number}")
        feature.SetGeometry(
            ogr.CreateGeometryFromWkb(header + (start + rng.normal(0, step, (vertices, 2)).cumsum(axis=0)).tobytes())
        )
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path


def ours(path, case, output=None):
    run(
        "transformlayer",
        INPUT=path,
        GRID=data.CHENYX if case == "Swiss" else data.BETA,
        TARGET_CRS=f"EPSG:{CASES[case][1]}",
        OUTPUT=output or path.with_name("ours.gpkg"),
    )


def native(path, case, output=None):
    crs = [QgsCoordinateReferenceSystem(f"EPSG:{code}") for code in CASES[case][:2]]
    pipeline = plan_operation(
        open_transformation(data.CHENYX if case == "Swiss" else data.BETA), CrsPair(*crs)
    ).pipeline
    run(
        "native:reprojectlayer",
        INPUT=path,
        TARGET_CRS=crs[1],
        OPERATION=pipeline,
        OUTPUT=output or path.with_name("native.gpkg"),
    )


def main(folder):
    start_qgis()
    swiss, many = make(folder / "swiss.gpkg", "Swiss", 60_000, 1), make(folder / "many.gpkg", "projected", 200_000, 1)
    race("60,000 points, CHENYX06a", lambda: ours(swiss, "Swiss"), lambda: native(swiss, "Swiss"), 0.8)
    scratch = (many, "projected", "memory:")
    race("200,000 points into a scratch layer", lambda: ours(*scratch), lambda: native(*scratch), 0.6)
    for case in ("geographic", "projected"):
        for name, features, vertices, target in (
            ("20,000 lines", 20_000, 200, 1.2),
            ("200,000 points", 200_000, 1, 0.8),
        ):
            path = make(folder / f"{case}-{vertices}.gpkg", case, features, vertices)
            race(
                f"{name}, {case}",
                lambda p=path, c=case: ours(p, c),
                lambda p=path, c=case: native(p, c),
                target,
                rounds=3,
            )
    paths = (folder / "projected-200.gpkg", make(folder / "tenfold.gpkg", "projected", 200_000, 200))
    small, large = (alone(ours, path, "projected", prepare=start_qgis)[1] for path in paths)
    verdict("Memory, 20,000 and 200,000 lines", f"{small:.0f} MB and {large:.0f} MB", large < small + 25)
