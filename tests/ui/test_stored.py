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
from datumgrids.ui.dock.dock import DatumGridsDock
from datumgrids.ui.dock.messages import Messages
from datumgrids.ui.dock.source_panel import recent_grids
from datumgrids.ui.finding.library import Library
from datumgrids.ui.finding.listings import registry
from datumgrids.ui.geodesy.chains import open_applied
from datumgrids.ui.project import project_grids
from datumgrids.ui.project.stored import read_transformations
from support import CHECKOUT, data, grids, peers
from support.processing import layer, run

FIRST, CHAINS = CHECKOUT / "tests/stored/1", CHECKOUT / "tests/stored/chain-1"
MARKS = CHECKOUT / "tests/stored/marks-1"
SHIFTS = [grids.Sub("ROOT", 140, -40, 143, -38, 1), grids.Sub("CHILD", 141, -40, 142, -39, 0.5, "ROOT", 0.05)]


@pytest.mark.parametrize("name", ["height.tif", "height.ggf"])
def test_a_height_grid(name):
    grid, wanted = open_grid(FIRST / name), grids.hills(4, 6).astype(np.float32)
    wanted[1, 2] = np.nan
    assert np.array_equal(data.nodes(grid)[..., 0], wanted, equal_nan=True)
    assert (grid.bounds.as_typed(), grid.info.method, grid.warnings()) == ((10, 50, 11.25, 50.75), "biquadratic", [])


def test_a_nested_geotiff_with_our_own_items(tmp_path):
    grid, source = open_grid(FIRST / "shift.tif"), open_grid(grids.ntv2(tmp_path / "g.gsb", SHIFTS))
    assert all(np.array_equal(data.nodes(grid, index), data.nodes(source, index)) for index in (0, 1))
    assert (grid.info.version, grid.info.source_datum, grid.info.source_ellipsoid.major) == ("TEST", "ANS", 6378160)
    assert [(sub.name, sub.parent) for sub in grid.subgrids] == [("ROOT", None), ("CHILD", 0)]


def test_a_project(tmp_path):
    project = QgsProject.instance()
    assert project.read(str(shutil.copytree(FIRST, tmp_path / "job") / "project.qgs"))
    assert project_grids.restore(project) == []
    (transformation,) = read_transformations(project)
    found = QgsCoordinateTransform(*transformation.chosen_pair, project).transform(QgsPointXY(141.3, -39.6))
    wanted = peers.hgridshift(grids.ntv2(tmp_path / "g.gsb", SHIFTS), [141.3], [-39.6])[:, 0]
    assert tuple(found) == pytest.approx(tuple(wanted), abs=1e-10)


def test_a_model():
    """It runs BETA2007 in reverse, then adds EGM96 and half a foot to heights in feet."""
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(FIRST / "model.model3"))
    name = model.destinationParameterDefinitions()[0].name()
    outcome = run(model, points=layer("PointZ", "EPSG:4258", ["POINT Z(9 50 100)"]), **{name: "TEMPORARY_OUTPUT"})
    point = next(outcome.features(name)[0].geometry().vertices())
    lon, lat = peers.hgridshift(data.BETA, [9], [50], inverse=True)
    height = 100.5 + peers.vgridshift(data.EGM96, lon, lat)[0] / 0.3048
    assert (point.x(), point.y(), point.z()) == pytest.approx((lon[0], lat[0], height), abs=1e-8)


def test_settings(tmp_path):
    stored = QSettings(shutil.copy(FIRST / "settings.ini", tmp_path), QSettings.Format.IniFormat)
    for key in stored.allKeys():
        QgsSettings().setValue(key, stored.value(key))
    window, canvas, bar = QMainWindow(), QgsMapCanvas(), QgsMessageBar()
    dock = DatumGridsDock(canvas, Messages(bar), window)
    tab = dock.point_tab
    assert recent_grids() == ["/srv/job/shift.gsb"] and dock.extract_tab.form.notation.currentText().startswith("HP")
    assert (tab.input.currentText()[:2], tab.output.currentText(), tab.direction.currentIndex()) == ("HP", "UTM", 1)
    tab.kept.activated.emit(1)
    assert (tab.name.text(), tab.form.typed()) == ("Pillar 7", {"lat": "-39.3000", "lon": "141.1500"})
    dock.shut_down()


def test_a_chain_of_the_first_version(tmp_path):
    """A geoid in millimetres, a shift whose datums were declared, and EPSG:8048."""
    chain = open_applied(str(CHAINS / "a.chain"))
    assert (chain.datum_path(), chain.warnings(), len(chain.steps)) == ("AGD66 → GDA94 → GDA2020", [], 3)
    found, plain = chain.apply(141.3, -39.6, 100), grids.ntv2(tmp_path / "g.gsb", SHIFTS)
    lon, lat = peers.hgridshift(plain, [141.3], [-39.6])[:, 0]
    wanted = Transformer.from_pipeline("EPSG:8048").transform(lat, lon)[::-1]
    assert (found.lon, found.lat, found.height) == pytest.approx((*wanted, 95), abs=1e-10)


def test_datums_in_the_settings_and_in_an_end_record():
    assert open_applied(str(CHAINS / "extract.gsb")).datum_path() == "AGD66 → GDA94"
    assert open_applied(str(CHAINS / "shift.gsb")).datum_path() == "ANS → GRS80"
    stored = QSettings(str(CHAINS / "settings.ini"), QSettings.Format.IniFormat)
    for key in stored.allKeys():
        QgsSettings().setValue(key, stored.value(key))
    assert open_applied(str(CHAINS / "shift.gsb")).datum_path() == "AGD66 → GDA94"


def test_a_built_geoid_with_its_accuracies():
    grid = open_grid(MARKS / "site.tif")
    assert grid.sample(10.05, 50.05).value == pytest.approx(48.1269, abs=1e-4) and not grid.warnings()
    accuracies = gdal.Open(str(MARKS / "site.tif")).ReadAsArray()[1]
    assert 0.005 < accuracies.min() < accuracies.max() < 0.2


def test_the_users_folder_and_a_grid_that_they_pointed_at():
    stored = QSettings(str(MARKS / "settings.ini"), QSettings.Format.IniFormat)
    for key in stored.allKeys():
        QgsSettings().setValue(key, stored.value(key))
    name = next(own.grid for own in registry().listings if own.grid and own.grid.agency == "BETA2007.gsb")
    assert Library().folders[0] == Path("/srv/grids") and Library().candidates(name)[0].name == "ntf_r93.gsb"
