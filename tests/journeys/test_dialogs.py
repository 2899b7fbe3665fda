"""Each dialog that the dock opens is run to its output, and none outlives the plugin."""

import json

import numpy as np
import pytest
from osgeo import gdal

from support import clouds, data, expected, layer_files, peers
from support.layer_files import CORNER

LON = np.array([9.1, 9.3])
LAT = np.array([48.7, 48.9])


def open_grid(desktop, name):
    desktop.click("Grids")
    desktop.choose("GRID", name)


def apply_to(desktop, item):
    desktop.click("tools")
    desktop.click(item)


def run(desktop, output=None):
    """Presses Run once Python has had its chance to forget the dialog, and closes it afterwards."""
    desktop.let_time_pass()
    desktop.click("Run")
    desktop.wait_until(lambda: "' finished" in desktop.text("txtLog"), "the run to finish", patience=30)
    desktop.let_time_pass()
    desktop.click("Close")
    assert output is None or output.exists()


def test_convert_and_chain(start, tmp_path):
    desktop = start()
    open_grid(desktop, "BETA2007.gsb")
    desktop.click("convert")
    desktop.fill("Converted grid", str(tmp_path / "beta.tif"))
    run(desktop, tmp_path / "beta.tif")
    wanted = peers.hgridshift(data.BETA, LON, LAT)
    assert peers.hgridshift(tmp_path / "beta.tif", LON, LAT) == pytest.approx(wanted, abs=1e-11)

    desktop.click("chain")
    desktop.fill("Step 2: a grid, or a code such as EPSG:8048", "EPSG:1149")
    desktop.fill("Chain", str(tmp_path / "two.chain"))
    run(desktop, tmp_path / "two.chain")
    assert json.loads((tmp_path / "two.chain").read_text())["steps"][1]["operation"] == "EPSG:1149"
    assert "DHDN → ETRS89 → WGS 84" in desktop.text("summary")


def test_saying_which_datums_a_grid_joins(start, tmp_path):
    (tmp_path / "ours.gsb").write_bytes(data.BETA.read_bytes().replace(b"DHDN90", b"OLD123"))
    desktop = start()
    desktop.click("Grids")
    desktop.click("browse")
    desktop.fill("fileNameEdit", str(tmp_path / "ours.gsb"))
    desktop.click("Open")
    desktop.ask("use_crss_lately", "EPSG:31467", "EPSG:25832")
    desktop.click("datums")
    desktop.choose("From", "EPSG:31467")
    desktop.choose("To", "EPSG:25832")
    run(desktop)
    assert "DHDN → ETRS89" in desktop.text("summary")


def test_building_a_grid_from_marks_and_checking_it(start, tmp_path):
    lon, lat = (axis.ravel() for axis in np.meshgrid(9 + np.arange(4) / 10, 49 + np.arange(3) / 10))
    separations = 39 + lon
    rows = [f"BM,{x:.1f},{y:.1f},{300 + separation:.3f},300" for x, y, separation in zip(lon, lat, separations)]
    (tmp_path / "marks.csv").write_text("\n".join(["name,lon,lat,gnss,level", *rows]))
    desktop = start(tmp_path / "marks.csv")
    desktop.click("Grids")

    def open_dialog(item):
        desktop.select_in_legend("marks")
        desktop.click("marks")
        desktop.click(item)
        desktop.choose("Old height", "gnss")
        desktop.choose("New height", "level")

    open_dialog("Build a grid from control marks…")
    desktop.fill("Grid", str(tmp_path / "site.gtx"))
    run(desktop, tmp_path / "site.gtx")
    assert peers.vgridshift(tmp_path / "site.gtx", lon, lat) == pytest.approx(separations, abs=1e-3)

    open_dialog("Check a grid against control marks…")
    desktop.fill("Report", str(tmp_path / "check.html"))
    run(desktop, tmp_path / "check.html")
    assert "site.gtx" in (tmp_path / "check.html").read_text()


def test_applying_a_shift_to_a_layer_and_a_raster(start, tmp_path):
    parcels = layer_files.parcels(tmp_path / "parcels.shp")
    marked = np.zeros((21, 21), np.float32)
    marked[10, 10] = 1
    picture = layer_files.dem(tmp_path / "picture.tif", 31467, CORNER[0] - 10.5, CORNER[1] + 10.5, 1, marked)
    desktop = start(parcels, picture)
    open_grid(desktop, "BETA2007.gsb")

    apply_to(desktop, "A layer…")
    desktop.fill("Transformed", str(tmp_path / "moved.gpkg"))
    run(desktop)
    wanted = expected.in_utm_32(*layer_files.read(parcels)[1])
    assert layer_files.read(tmp_path / "moved.gpkg")[1] == pytest.approx(wanted, abs=1e-4)

    apply_to(desktop, "A raster…")
    desktop.fill("Transformed", str(tmp_path / "moved.tif"))
    run(desktop)
    (row, column), *_ = np.argwhere(layer_files.heights_of(tmp_path / "moved.tif") == 1)
    centre = gdal.ApplyGeoTransform(gdal.Open(str(tmp_path / "moved.tif")).GetGeoTransform(), column + 0.5, row + 0.5)
    assert centre == pytest.approx(wanted[:, 0], abs=0.51)
    results = [layer for layer in desktop.legend() if "moved" in layer["source"]]
    assert ["UTM zone 32N" in layer["wkt"] for layer in results] == [True, True]


def test_applying_a_geoid_to_a_layer_and_a_raster(start, tmp_path):
    marks = layer_files.write(tmp_path / "marks.gpkg", ["POINT Z(513000 5402000 400)"], 32632)
    dem = layer_files.dem(tmp_path / "dem.tif", 32632, 512995, 5402005, 10, np.full((3, 3), 400))
    wanted = 400 - expected.egm96_at_utm_32([513000], [5402000])[0]
    desktop = start(marks, dem)
    open_grid(desktop, "egm96_15.gtx")

    apply_to(desktop, "Heights of a layer…")
    desktop.fill("Converted", str(tmp_path / "levelled.gpkg"))
    run(desktop)
    assert layer_files.z_values(tmp_path / "levelled.gpkg") == pytest.approx([wanted], abs=1e-4)

    apply_to(desktop, "Heights of a raster…")
    desktop.fill("Converted", str(tmp_path / "levelled_dem.tif"))
    run(desktop)
    assert layer_files.heights_of(tmp_path / "levelled_dem.tif")[0, 0] == pytest.approx(wanted, abs=1e-4)
    assert ["UTM zone 32N" in layer["wkt"] for layer in desktop.legend()] == [True] * 4


def test_applying_a_shift_to_a_point_file_and_a_cloud(start, tmp_path):
    (tmp_path / "points.csv").write_text("lon,lat\n9.1,48.7\n9.3,48.9\n")
    x = CORNER[0] + np.array([0.0, 10.0])
    y = CORNER[1] + np.array([0.0, 20.0])
    clouds.write(tmp_path / "scan.las", x, y, np.array([300.0, 301.0]), "EPSG:31467")
    desktop = start()
    open_grid(desktop, "BETA2007.gsb")

    apply_to(desktop, "A point file…")
    desktop.fill("Point file", str(tmp_path / "points.csv"))
    desktop.fill("Transformed points", str(tmp_path / "moved.csv"))
    run(desktop)
    moved = np.genfromtxt(tmp_path / "moved.csv", delimiter=",", names=True, encoding="utf-8-sig")
    wanted = peers.hgridshift(data.BETA, LON, LAT)
    assert np.array([moved["out_lon"], moved["out_lat"]]) == pytest.approx(wanted, abs=1e-9)

    apply_to(desktop, "A point cloud…")
    desktop.fill("Point cloud", str(tmp_path / "scan.las"))
    desktop.fill("Transformed", str(tmp_path / "moved.las"))
    run(desktop)
    assert clouds.xyz(tmp_path / "moved.las")[:2] == pytest.approx(expected.in_utm_32(x, y), abs=1e-3)


def test_unloading_closes_the_dialogs_and_leaves_the_result(start, tmp_path):
    desktop = start(layer_files.parcels(tmp_path / "parcels.shp"))
    desktop.wait_for_text("way_note", "DHDN → ETRS89")
    desktop.fill("transform_output", str(tmp_path / "result.gpkg"))
    desktop.click("transform")
    desktop.wait_for_text("transform_result", "Added")
    open_grid(desktop, "BETA2007.gsb")
    desktop.click("convert")
    desktop.wait_until(lambda: desktop.ask("window_titles"), "the dialog")
    desktop.let_time_pass()

    desktop.ask("run", "utils.unloadPlugin('datumgrids')")
    desktop.let_time_pass()
    assert desktop.ask("window_titles") == []
    assert desktop.ask("locate", "DatumGridsDock") is None
    assert "UTM zone 32N" in desktop.legend()[0]["wkt"]

    desktop.ask("run", "utils.loadPlugin('datumgrids'); utils.startPlugin('datumgrids')")
    desktop.wait_for_text("way_note", "→")  # The dock comes back open, as it was left.
