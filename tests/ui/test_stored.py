"""What earlier releases stored still opens whole. `stored/1` was written by commit 1b248a3, and never changes."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from pyproj import Transformer
from qgis.core import QgsCoordinateTransform, QgsPointXY, QgsProcessingModelAlgorithm, QgsProject, QgsSettings
from qgis.gui import QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtCore import QSettings
from qgis.PyQt.QtWidgets import QMainWindow

from datumgrids.core import open_grid
from datumgrids.core.crs.epsg import epsg
from datumgrids.core.datums.opening import open_transformation
from datumgrids.core.search.grid_files import GridFileIndex
from datumgrids.ui.dock.dock import DatumGridsDock
from datumgrids.ui.dock.messages import Messages
from datumgrids.ui.dock.source_panel import recent_grids
from datumgrids.ui.geodesy.settings import current_settings
from datumgrids.ui.project import project_grids
from datumgrids.ui.project.stored import read_transformations
from support import CHECKOUT, data, grids, peers
from support.processing import layer, run

FIRST = CHECKOUT / "tests/stored/1"
CHAINS = CHECKOUT / "tests/stored/chain-1"
MARKS = CHECKOUT / "tests/stored/marks-1"

SUBGRIDS = [grids.Sub("ROOT", 140, -40, 143, -38, 1), grids.Sub("CHILD", 141, -40, 142, -39, 0.5, "ROOT", 0.05)]
"""Those of every stored shift grid."""
LON, LAT = 141.3, -39.6
SAME_DEGREES = 1e-10
FOOT = 0.3048


def load_settings(folder, tmp_path):
    stored = QSettings(shutil.copy(folder / "settings.ini", tmp_path), QSettings.Format.IniFormat)
    for key in stored.allKeys():
        QgsSettings().setValue(key, stored.value(key))


def shifted_by_proj(tmp_path):
    return tuple(peers.hgridshift(grids.ntv2(tmp_path / "g.gsb", SUBGRIDS), [LON], [LAT])[:, 0])


def datum_path(path):
    return open_transformation(path, settings=current_settings()).datum_path()


@pytest.mark.parametrize("name", ["height.tif", "height.ggf"])
def test_a_height_grid(name):
    grid = open_grid(FIRST / name)
    expected = grids.hills(4, 6).astype(np.float32)
    expected[1, 2] = np.nan
    assert np.array_equal(data.nodes(grid)[..., 0], expected, equal_nan=True)
    assert grid.bounds.as_typed() == (10, 50, 11.25, 50.75)
    assert grid.info.method == "biquadratic"
    assert grid.warnings() == []


def test_a_nested_geotiff_with_our_own_items(tmp_path):
    grid = open_grid(FIRST / "shift.tif")
    source = open_grid(grids.ntv2(tmp_path / "g.gsb", SUBGRIDS))
    for index in range(len(SUBGRIDS)):
        assert np.array_equal(data.nodes(grid, index), data.nodes(source, index))
    assert grid.info.version == "TEST"
    assert grid.info.source_datum == "ANS"
    assert grid.info.source_ellipsoid.major == 6378160
    assert [(subgrid.name, subgrid.parent) for subgrid in grid.subgrids] == [("ROOT", None), ("CHILD", 0)]


def test_a_project(tmp_path):
    project = QgsProject.instance()
    assert project.read(str(shutil.copytree(FIRST, tmp_path / "job") / "project.qgs"))
    assert project_grids.restore(project) == []
    (transformation,) = read_transformations(project)
    point = QgsCoordinateTransform(*transformation.chosen_pair, project).transform(QgsPointXY(LON, LAT))
    assert tuple(point) == pytest.approx(shifted_by_proj(tmp_path), abs=SAME_DEGREES)


def test_a_model():
    """It runs BETA2007 in reverse, then adds EGM96 and half a foot to heights in feet."""
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(FIRST / "model.model3"))
    output = model.destinationParameterDefinitions()[0].name()
    outcome = run(model, points=layer("PointZ", "EPSG:4258", ["POINT Z(9 50 100)"]), **{output: "TEMPORARY_OUTPUT"})
    point = outcome.features(output)[0].geometry().vertexAt(0)
    lon, lat = peers.hgridshift(data.BETA, [9], [50], inverse=True)
    height = 100.5 + peers.vgridshift(data.EGM96, lon, lat)[0] / FOOT
    assert (point.x(), point.y(), point.z()) == pytest.approx((lon[0], lat[0], height), abs=1e-8)


def test_settings(tmp_path):
    load_settings(FIRST, tmp_path)
    window = QMainWindow()
    canvas = QgsMapCanvas()
    bar = QgsMessageBar()
    dock = DatumGridsDock(canvas, Messages(bar), window)
    assert recent_grids() == ["/srv/job/shift.gsb"]
    assert dock.extract_tab.form.notation.currentText().startswith("HP")
    tab = dock.point_tab
    assert tab.input.currentText().startswith("HP")
    assert tab.output.currentText() == "UTM"
    assert tab.direction.currentIndex() == 1
    tab.saved.activated.emit(1)
    assert tab.name.text() == "Pillar 7"
    assert tab.form.typed() == {"lat": "-39.3000", "lon": "141.1500"}
    dock.shut_down()


def test_a_chain_of_the_first_version(tmp_path):
    """It holds a geoid in millimetres, a shift whose datums were declared, and EPSG:8048."""
    chain = open_transformation(CHAINS / "a.chain")
    assert chain.datum_path() == "AGD66 → GDA94 → GDA2020"
    assert chain.warnings() == []
    assert len(chain.steps) == 3
    gda94_lon, gda94_lat = shifted_by_proj(tmp_path)
    lat, lon = Transformer.from_pipeline("EPSG:8048").transform(gda94_lat, gda94_lon)
    result = chain.apply(LON, LAT, 100)
    assert (result.lon, result.lat, result.height) == pytest.approx((lon, lat, 95), abs=SAME_DEGREES)


def test_datums_in_the_end_record_of_an_extract():
    assert datum_path(CHAINS / "extract.gsb") == "AGD66 → GDA94"


def test_datums_in_the_settings(tmp_path):
    assert datum_path(CHAINS / "shift.gsb") == "ANS → GRS80"
    load_settings(CHAINS, tmp_path)
    assert datum_path(CHAINS / "shift.gsb") == "AGD66 → GDA94"


def test_a_built_geoid_with_its_accuracies():
    grid = open_grid(MARKS / "site.tif")
    assert grid.sample(10.05, 50.05).value == pytest.approx(48.1269, abs=1e-4)
    assert grid.warnings() == []
    _, accuracies = gdal.Open(str(MARKS / "site.tif")).ReadAsArray()
    assert 0.005 < accuracies.min() < accuracies.max() < 0.2


def test_the_users_folder_and_a_grid_that_they_located(tmp_path):
    load_settings(MARKS, tmp_path)
    index = GridFileIndex(current_settings())
    assert index.folders[0] == Path("/srv/grids")
    assert index.files_for(epsg().grid_alternatives["BETA2007.gsb"])[0].name == "ntf_r93.gsb"
