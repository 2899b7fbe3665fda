"""The main job: a layer is transformed from the dock and saved, and is still right a minute later."""

import numpy as np
import pytest

from support import expected, layer_files
from support.layer_files import CORNER

MAGENTA = "#ff00ff"
CYAN = "#00ffff"
A_TENTH_OF_A_MILLIMETRE = 1e-4


@pytest.fixture
def parcels(tmp_path):
    return layer_files.give_style(layer_files.parcels(tmp_path / "parcels.shp"), "fill", MAGENTA)


@pytest.fixture
def roads(tmp_path):
    return layer_files.give_style(layer_files.roads(tmp_path / "roads.shp"), "line", CYAN)


def assert_moved(source, result, table):
    code, vertices = layer_files.read(result, table)
    assert code == 25832
    assert vertices == pytest.approx(expected.in_utm_32(*layer_files.read(source)[1]), abs=A_TENTH_OF_A_MILLIMETRE)


def assert_first_parcel_is_drawn_in_place(desktop, layer_name):
    """Its south-west corner, to two pixels of about a centimetre."""
    (x,), (y,) = expected.in_utm_32([CORNER[0]], [CORNER[1]])
    desktop.look_closely(layer_name, "EPSG:25832", x, y, 4)
    drawn_x, drawn_y = desktop.where_drawn(MAGENTA)
    assert drawn_x.size, f"Nothing is drawn. See {desktop.screenshot('map')}"
    assert (drawn_x.min(), drawn_y.min()) == pytest.approx((x, y), abs=0.02)


def test_a_shapefile_to_a_saved_geopackage(start, parcels, tmp_path):
    result = tmp_path / "result.gpkg"
    desktop = start(parcels)
    desktop.wait_for_text("way_note", "DHDN → ETRS89")
    desktop.fill("transform_output", str(result))
    desktop.click("transform")
    desktop.wait_for_text("transform_result", "Added")
    desktop.let_time_pass()

    added = desktop.legend()[0]
    assert added["crs"] == "EPSG:25832"
    assert "UTM zone 32N" in added["wkt"]
    assert_moved(parcels, result, "result")
    assert_first_parcel_is_drawn_in_place(desktop, added["name"])

    desktop.ask("save_project", str(tmp_path / "site.qgs"))
    assert 'PROJCRS["ETRS89 / UTM zone 32N"' in (tmp_path / "site.qgs").read_text()
    desktop.ask("run", f"project.clear(); iface.addVectorLayer('{result}|layername=result', '', 'ogr')")
    assert desktop.legend()[0]["colour"] == MAGENTA


def test_two_layers_into_one_geopackage(start, parcels, roads, tmp_path):
    site = tmp_path / "site.gpkg"
    desktop = start(parcels, roads)
    desktop.select_in_legend("roads")
    desktop.wait_for_text("way_note", "DHDN → ETRS89")
    desktop.fill("transform_output", f"{site}|layername=roads")
    desktop.click("transform")
    desktop.wait_for_text("transform_result", "Added")

    desktop.select_in_legend("parcels")
    desktop.click("transform")
    desktop.wait_until(lambda: len(desktop.legend()) == 4, "the second result")
    desktop.let_time_pass()
    assert layer_files.table_names(site) == ["layer_styles", "parcels_ETRS89", "roads"]
    assert_moved(roads, site, "roads")
    assert_moved(parcels, site, "parcels_ETRS89")
    colours = {layer["name"]: layer["colour"] for layer in desktop.legend()}
    assert (colours["parcels (ETRS89)"], colours["roads (ETRS89)"]) == (MAGENTA, CYAN)
    assert_first_parcel_is_drawn_in_place(desktop, "parcels (ETRS89)")

    desktop.fill("transform_output", f"{site}|layername=roads")
    desktop.click("transform")
    assert "replace the table 'roads'" in desktop.wait_for_question()
    desktop.click("Cancel")
    desktop.let_time_pass()
    assert_moved(roads, site, "roads")


def test_the_heights_of_a_dem(start, tmp_path):
    west = 513000
    north = 5402000
    pixel = 25
    side = 40
    heights = 300 + np.arange(side * side, dtype=np.float32).reshape(side, side) / 100
    dem = layer_files.dem(tmp_path / "dem.tif", 32632, west, north, pixel, heights)
    result = tmp_path / "levelled.tif"
    desktop = start(dem)
    desktop.choose("target", "Heights above EGM96")
    desktop.fill("transform_output", str(result))
    desktop.click("transform")
    desktop.wait_for_text("transform_result", "Added")
    desktop.let_time_pass()

    rows, columns = np.indices(heights.shape)
    x = west + pixel * (columns + 0.5)
    y = north - pixel * (rows + 0.5)
    geoid = expected.egm96_at_utm_32(x.ravel(), y.ravel()).reshape(heights.shape)
    assert layer_files.heights_of(result) == pytest.approx(heights - geoid, abs=A_TENTH_OF_A_MILLIMETRE)

    added = desktop.legend()[0]
    assert "UTM zone 32N" in added["wkt"]
    desktop.look_closely(added["name"], "EPSG:32632", x.mean(), y.mean(), 2 * side * pixel)
    pixels, _, _ = desktop.ask("drawn_map")
    assert len(np.unique(pixels[:, :, 0])) > side / 2, "the heights are not drawn in their shades of grey"
