"""Convert Raster Heights beside gdalwarp's exact vertical shift, on a DEM of 10,000 by 10,000 pixels in UTM."""

import subprocess

import numpy as np
from osgeo import gdal

from support import data
from support.processing import run
from support.rasters import reference

from .measure import alone, seconds, start_qgis, verdict

SIDE = 10_000
STRIP_ROWS = 500
UTM = "+proj=utm +zone=32 +datum=WGS84 +units=m"
COMPARED_WINDOW = (4000, 4000, 500, 500)

MILLIMETRE = 0.001
TARGET_SPEEDUP = 2
TARGET_MEGABYTES = 300


def write_dem(path):
    dem = gdal.GetDriverByName("GTiff").Create(str(path), SIDE, SIDE, 1, gdal.GDT_Float32, ["TILED=YES"])
    dem.SetSpatialRef(reference("EPSG:32632"))
    dem.SetGeoTransform((400_000, 10, 0, 5_400_000, 0, -10))
    dem.GetRasterBand(1).SetNoDataValue(-9999)
    strip = np.random.default_rng(1).uniform(200, 900, (STRIP_ROWS, SIDE)).astype(np.float32)
    for top in range(0, SIDE, STRIP_ROWS):
        dem.GetRasterBand(1).WriteArray(strip, 0, top)


def convert_with_plugin(folder):
    run("convertrasterheights", INPUT=folder / "dem.tif", GRID=data.EGM96, OUTPUT=folder / "ours.tif")


def convert_with_gdalwarp(folder):
    command = ["gdalwarp", "-q", "-et", "0", "-vshift", "-co", "TILED=YES"]
    command += ["-s_srs", f"{UTM} +vunits=m", "-t_srs", f"{UTM} +geoidgrids={data.EGM96} +vunits=m"]
    subprocess.run([*command, folder / "dem.tif", folder / "peer.tif"], check=True)


def compared_pixels(path):
    return gdal.Open(str(path)).ReadAsArray(*COMPARED_WINDOW)


def main(folder):
    write_dem(folder / "dem.tif")
    our_seconds, megabytes = alone(convert_with_plugin, folder, prepare=start_qgis)
    peer_seconds = seconds(lambda: convert_with_gdalwarp(folder))

    difference = np.abs(compared_pixels(folder / "ours.tif") - compared_pixels(folder / "peer.tif")).max()
    speedup = peer_seconds / our_seconds
    timing = f"{our_seconds:.1f} s, peer {peer_seconds:.1f} s: {speedup:.2f} times, target {TARGET_SPEEDUP}"
    verdict("Agreement with gdalwarp", f"{difference / MILLIMETRE:.2f} mm", difference < MILLIMETRE)
    verdict("Speed", timing, speedup >= TARGET_SPEEDUP)
    verdict("Memory above QGIS's own", f"{megabytes:.0f} MB, target {TARGET_MEGABYTES}", megabytes < TARGET_MEGABYTES)
