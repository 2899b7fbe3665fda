"""A CRS that a run makes in a worker thread must stay whole when that thread exits."""

import threading
import time

import pytest
from osgeo import gdal, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer

from support import data
from support.processing import run, stored

THREAD_EXIT_S = 0.1
"""A thread's own PROJ context is destroyed a moment after `join` has returned."""


def run_then_exit_thread(meanwhile, algorithm, **parameters):
    """Gives what `meanwhile` makes in the main thread after the run, while the worker is still idle."""
    QgsCoordinateReferenceSystem.invalidateCache()
    finished = threading.Event()
    may_exit = threading.Event()
    failures = []

    def work():
        try:
            run(algorithm, **parameters)
        except Exception as error:
            failures.append(error)
        finished.set()
        may_exit.wait()

    worker = threading.Thread(target=work)
    worker.start()
    finished.wait()
    made = meanwhile()
    may_exit.set()
    worker.join()
    time.sleep(THREAD_EXIT_S)
    return made, failures


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_a_saved_layer_and_its_source_keep_their_crs(tmp_path, suffix):
    source = stored(tmp_path / "roads.gpkg", [("POINT (3500000 5800000)", "a")])
    output = str(tmp_path / f"moved.{suffix}")
    layers, failures = run_then_exit_thread(
        lambda: [QgsVectorLayer(source), QgsVectorLayer(output)],
        "transformlayer",
        INPUT=source,
        GRID=data.BETA,
        TARGET_CRS="EPSG:25832",
        OUTPUT=output,
    )
    assert failures == []
    assert "Gauss-Kruger zone 3" in layers[0].crs().toWkt()
    assert "UTM zone 32N" in layers[1].crs().toWkt()


def test_a_raster_that_the_run_opened_keeps_its_crs(tmp_path):
    dem = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "dem.tif"), 4, 4, 1, gdal.GDT_Float32)
    dem.SetGeoTransform((5e5, 5, 0, 58e5, 0, -5))
    utm = osr.SpatialReference()
    utm.ImportFromEPSG(32632)
    dem.SetSpatialRef(utm)
    del dem
    crs, failures = run_then_exit_thread(
        lambda: QgsCoordinateReferenceSystem("EPSG:32632"),
        "convertrasterheights",
        INPUT=tmp_path / "dem.tif",
        GRID=data.EGM96,
        OUTPUT=tmp_path / "levelled.tif",
    )
    assert failures == []
    assert "UTM zone 32N" in crs.toWkt()


def test_a_run_that_fails_spoils_no_crs_either(tmp_path):
    source = stored(tmp_path / "abroad.gpkg", [("POINT (3500000 800000)", "a")])
    crs, failures = run_then_exit_thread(
        lambda: QgsCoordinateReferenceSystem("EPSG:25832"),
        "transformlayer",
        INPUT=source,
        GRID=data.BETA,
        TARGET_CRS="EPSG:25832",
        OUTPUT=tmp_path / "moved.gpkg",
    )
    assert [failure.code for failure in failures] == ["points-rejected"]
    assert "UTM zone 32N" in crs.toWkt()
