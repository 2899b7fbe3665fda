"""Convert Raster Heights beside gdalwarp's exact vertical shift, on a DEM of 10,000 by 10,000 in UTM."""

import subprocess

import numpy as np
from osgeo import gdal, osr

from support import data
from support.processing import run

from .measure import alone, seconds, start_qgis, verdict

SIDE = 10_000
UTM = "+proj=utm +zone=32 +datum=WGS84 +units=m"


def make(path):
    dem, crs = (
        gdal.GetDriverByName("GTiff").Create(str(path), SIDE, SIDE, 1, gdal.GDT_Float32, ["TILED=YES"]),
        osr.SpatialReference(),
    )
    crs.ImportFromEPSG(32632)
    dem.SetSpatialRef(crs)
    dem.SetGeoTransform((400_000, 10, 0, 5_400_000, 0, -10))
    dem.GetRasterBand(1).SetNoDataValue(-9999)
    strip = np.random.default_rng(1).uniform(200, 900, (500, SIDE)).astype(np.float32)
    for top in range(0, SIDE, 500):
        dem.GetRasterBand(1).WriteArray(strip, 0, top)


def ours(folder):
    run("convertrasterheights", INPUT=folder / "dem.tif", GRID=data.EGM96, OUTPUT=folder / "ours.tif")


def main(folder):
    make(folder / "dem.tif")
    mine, memory = alone(ours, folder, prepare=start_qgis)
    crs = ["-s_srs", f"{UTM} +vunits=m", "-t_srs", f"{UTM} +geoidgrids={data.EGM96} +vunits=m"]
    peer = ["gdalwarp", "-q", "-et", "0", "-vshift", *crs, "-co", "TILED=YES", folder / "dem.tif", folder / "peer.tif"]
    theirs = seconds(lambda: subprocess.run(peer, check=True))
    one, other = (gdal.Open(str(folder / name)).ReadAsArray(4000, 4000, 500, 500) for name in ("ours.tif", "peer.tif"))
    verdict("Agreement with gdalwarp", f"{np.abs(one - other).max() * 1000:.2f} mm", np.abs(one - other).max() < 0.001)
    verdict("Speed", f"{mine:.1f} s, peer {theirs:.1f} s: {theirs / mine:.2f} times, target 2", theirs / mine >= 2)
    verdict("Memory above QGIS's own", f"{memory:.0f} MB, target 300", memory < 300)
