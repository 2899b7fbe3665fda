"""A chain in the dock, and beside it in every other front end."""

import json

import pytest
from osgeo import gdal, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsPointXY, QgsProject

from datumgrids.core.jobs.limits import MODES, RADIUS
from datumgrids.ui.project import project_grids
from datumgrids.ui.web.form import Form
from support import data, peers
from support.processing import chain_of, run, solid, xyz

LON, LAT, HEIGHT = 9.25, 48.5, 400
SAME_DEGREES = 2e-10
SAME_HEIGHT = 1e-4
ARC_SECOND = 1 / 3600


def dhdn_and_etrs89():
    return QgsCoordinateReferenceSystem("EPSG:4314"), QgsCoordinateReferenceSystem("EPSG:4258")


@pytest.fixture
def chain(tmp_path):
    """A shift grid, a PROJ string and a geoid."""
    return chain_of(tmp_path / "a.chain", data.BETA, "+proj=geogoffset +dlon=1", data.EGM96)["OUTPUT"]


def position_by_proj():
    lon, lat = peers.hgridshift(data.BETA, [LON], [LAT])[:, 0]
    return lon + ARC_SECOND, lat


def assert_position(lon, lat):
    assert (lon, lat) == pytest.approx(position_by_proj(), abs=SAME_DEGREES)


def assert_height(height):
    lon, lat = position_by_proj()
    (separation,) = peers.vgridshift(data.EGM96, [lon], [lat])
    assert height == pytest.approx(HEIGHT - separation, abs=SAME_HEIGHT)


def test_transform_layer_gives_projs_numbers(chain):
    mark = solid("EPSG:4314", [LON], [LAT], [HEIGHT])
    outcome = run("transformlayer", INPUT=mark, GRID=chain, TARGET_CRS="EPSG:4258", OUTPUT="memory:")
    lon, lat, height = xyz(outcome.features())[:, 0]
    assert_position(lon, lat)
    assert_height(height)


def test_convert_heights_gives_projs_height(chain):
    outcome = run("convertheights", INPUT=solid("EPSG:4314", [LON], [LAT], [HEIGHT]), GRID=chain, OUTPUT="memory:")
    _, _, height = xyz(outcome.features())[:, 0]
    assert_height(height)


def test_a_point_file_gives_projs_numbers(chain, tmp_path):
    (tmp_path / "p.csv").write_text(f"lon,lat,h\n{LON},{LAT},{HEIGHT}\n")
    run("transformpointfile", INPUT=tmp_path / "p.csv", GRID=chain, OUTPUT=tmp_path / "o.csv")
    (row,) = data.rows(tmp_path / "o.csv")
    assert_position(float(row["out_lon"]), float(row["out_lat"]))
    assert_height(float(row["out_height"]))


def test_a_dem_gives_projs_height(chain, tmp_path):
    pixel = 1e-3
    dem = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "d.tif"), 1, 1, 1, gdal.GDT_Float64)
    dem.SetGeoTransform((LON - pixel / 2, pixel, 0, LAT + pixel / 2, 0, -pixel))
    dem.SetProjection(osr.GetUserInputAsWKT("EPSG:4314"))
    dem.GetRasterBand(1).Fill(HEIGHT)
    del dem
    outcome = run("convertrasterheights", INPUT=tmp_path / "d.tif", GRID=chain, OUTPUT=tmp_path / "o.tif")
    assert_height(gdal.Open(outcome["OUTPUT"]).ReadAsArray()[0, 0])


def test_the_web_form_gives_projs_numbers(chain):
    query = {"value1": str(LAT), "value2": str(LON), "height": str(HEIGHT), "f": "json"}
    answer = json.loads(Form({"DATUMGRIDS_GRID": chain}).answer(query).body)
    assert_position(answer["lon"], answer["lat"])
    assert_height(answer["out_height"])


def test_a_typed_point_gives_projs_numbers(window, chain):
    window.dock.open_grid(chain)
    window.dock.point_tab.form.fill({"lat": str(LAT), "lon": str(LON), "height": str(HEIGHT)})
    point = window.dock.point_tab.point
    assert_position(point.lon, point.lat)
    assert_height(point.values["out_height"])


def test_the_project_gives_projs_position_and_warns_of_the_height_step(window, chain):
    project = QgsProject.instance()
    window.dock.open_grid(chain)
    warnings = project_grids.use_grid(project, window.dock.source.chain, *dhdn_and_etrs89())
    assert warnings[-1].code == "height-steps-skipped"
    assert_position(*QgsCoordinateTransform(*dhdn_and_etrs89(), project).transform(QgsPointXY(LON, LAT)))


def test_the_dock_lists_a_chains_steps_and_offers_what_fits(window, tmp_path):
    dock = window.dock
    dock.open_grid(chain_of(tmp_path / "a.chain", data.EGM96, [data.BETA])["OUTPUT"])
    geoid_item = dock.grid_tab.tree.topLevelItem(0)
    shift_item = dock.grid_tab.tree.topLevelItem(1)
    assert geoid_item.text(0) == "1. ellipsoid → EGM96"
    assert shift_item.text(0) == "2. ETRS89 → DHDN"
    assert shift_item.child(0).text(0) == "BETA2007"
    assert len(dock.overlay.shapes) == 2
    assert len(dock.grid_tab.tools.menu().actions()) == 6
    assert not dock.extract_tab.form.isEnabled()
    assert dock.point_tab.direction.itemText(1) == "DHDN → ETRS89"
    assert dock.source.note.text() == ""
    assert dock.project_tab.start.value.code == "EPSG:4258"
    assert dock.project_tab.end.value.code == "EPSG:4314"


def test_a_project_keeps_a_reversed_mosaic_and_swapped_crss_are_put_right(window, tmp_path):
    project = QgsProject.instance()
    circle = {"MODE": MODES.index(RADIUS), "LATITUDE": "53", "LONGITUDE": "9", "RADIUS": 9000}
    tile = run("extractgrid", GRID=data.BETA, OUTPUT=tmp_path / "n.gsb", **circle)["OUTPUT"]
    window.dock.open_grid(chain_of(tmp_path / "a.chain", [f"{tile}|{data.BETA}"])["OUTPUT"])
    assert project_grids.use_grid(project, window.dock.source.chain, *dhdn_and_etrs89()) == []
    assert project.write(str(tmp_path / "p.qgs"))
    assert project.read()
    assert project_grids.restore(project) == []
    for lat in (48.5, 53):
        point = QgsCoordinateTransform(*dhdn_and_etrs89(), project).transform(QgsPointXY(9, lat))
        assert tuple(point) == pytest.approx(tuple(peers.hgridshift(data.BETA, [9], [lat])[:, 0]), abs=1e-9)
