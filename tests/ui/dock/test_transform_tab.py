"""From a loaded layer to the right result, with the mouse alone. Opening the dock is the first action."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QMessageBox

from datumgrids.core import open_grid, save_grid
from datumgrids.ui.geodesy.catalogue import download_folder
from support import clouds, data, grids, peers
from support.mirror import mirror
from support.processing import layer, points, run, solid, vertices, xyz

OSTN15 = "uk_os_OSTN15_NTv2_OSGBtoETRS.tif"
AIRY = {"MAJOR_F": 6377563.396, "MINOR_F": 6356256.909}


@pytest.fixture
def load(window):
    def load(made):
        QgsProject.instance().addMapLayer(made)
        QTest.mouseClick(window.dock.tabs.bar, Qt.MouseButton.LeftButton, pos=window.dock.tabs.bar.tabRect(0).center())
        window.wait_until(lambda: window.dock.transform_tab.subject is not None)
        return window.dock.transform_tab

    yield load
    (download_folder() / OSTN15).unlink(missing_ok=True)


def transformed(window, tab):
    window.click(tab.bar.start)
    window.wait_for(tab.runner)
    assert tab.result.text().startswith("Added"), tab.result.text()
    return QgsProject.instance().layerTreeRoot().layerOrder()[0]


@pytest.fixture
def british(tmp_path):
    return grids.ntv2(tmp_path / "from the agency.gsb", [grids.Sub("GB", -9, 49, 2, 61, 1)], **AIRY)


def test_germany(window, load):
    given = points("EPSG:31467", [3500000.0], [5800000.0])
    given.renderer().symbol().setColor(QColor("#123456"))
    tab = load(given)
    assert tab.about.text() == "On DHDN (EPSG:31467)" and not tab.missing.isVisible()
    assert tab.note.text() == "DHDN → ETRS89, good to 0.9 m, covers your layer." and tab.overlay.shapes
    result = transformed(window, tab)
    gauss, shift = "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel", f"+proj=hgridshift +grids={data.BETA}"
    wanted = peers.cct(
        f"+proj=pipeline +step +inv {gauss} +step {shift} +step +proj=utm +zone=32 +ellps=GRS80", [35e5], [58e5]
    )
    assert vertices(list(result.getFeatures()))[0] == pytest.approx(tuple(wanted[:2, 0]), abs=1e-4)
    assert (result.crs().authid(), result.renderer().symbol().color().name()) == ("EPSG:25832", "#123456")
    assert "Shift: " in tab.result.text() and tab.result.level == "success" and QgsProject.instance().count() == 2
    window.click(tab.report)
    assert "BETA2007.gsb" in tab.viewer.browser.toPlainText().replace("\u200b", "")


def test_australia(window, load, national66):
    window.dock.open_grid(str(national66))  # Once used, its folder is searched.
    tab = load(points("EPSG:20255", [319476.755], [5816230.055]))
    assert tab.note.text().startswith("AGD66 → GDA94 → GDA2020, good to")
    result, utm = transformed(window, tab), "+proj=utm +zone=55 +south"
    helmert = "+x=0.06155 +y=-0.01087 +z=-0.04019 +rx=-0.0394924 +ry=-0.0327221 +rz=-0.0328979 +s=-0.009994"
    steps = f"{utm} +inv +ellps=GRS80 +step +proj=cart +step +proj=helmert {helmert} +convention=coordinate_frame"
    wanted = peers.cct(
        f"+proj=pipeline +ellps=GRS80 +step {steps} +step +inv +proj=cart +step {utm}", [319588.6123], [5816414.3168]
    )
    assert vertices(list(result.getFeatures()))[0] == pytest.approx(tuple(wanted[:2, 0]), abs=1e-3)
    assert result.crs().authid() == "EPSG:7855" and "QGIS's own default would be up to" in tab.result.text()


def test_a_gnss_height_in_z(window, load):
    tab = load(solid("EPSG:4326", [9.25], [48.5], [412.3]))
    assert tab.target.currentText() == "Heights above EGM96"
    wanted = [9.25, 48.5, 412.3 - peers.vgridshift(data.EGM96, [9.25], [48.5])[0]]
    assert np.ravel(xyz(list(transformed(window, tab).getFeatures()))) == pytest.approx(wanted, abs=1e-6)


def test_a_gnss_height_in_a_field(window, load):
    tab = load(layer("Point", "EPSG:4326", ["POINT(9.25 48.5)"], "ell_height:double", [412.3]))
    assert tab.heights.isVisible() and tab.heights.currentText() == "ell_height"
    (feature,) = transformed(window, tab).getFeatures()
    assert feature["ell_height"] == pytest.approx(412.3 - peers.vgridshift(data.EGM96, [9.25], [48.5])[0], abs=1e-6)


def test_another_target_and_another_way_are_a_click_away(window, load):
    tab = load(points("EPSG:4314", [9.0], [52.0]))
    window.choose(tab.way, "no grid")
    assert "good to 1 m" in tab.note.text()
    window.choose(tab.target, "WGS 84")
    assert tab.note.text().startswith("DHDN → WGS 84") and transformed(window, tab).crs().authid() == "EPSG:4326"


def test_a_raster(window, load, tmp_path):
    image = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "dem.tif"), 20, 20, 1, gdal.GDT_Float32)
    image.SetGeoTransform((35e5, 5, 0, 58e5, 0, -5))
    image.SetProjection(QgsCoordinateReferenceSystem("EPSG:31467").toWkt())
    del image
    result = transformed(window, load(QgsRasterLayer(str(tmp_path / "dem.tif"), "dem")))
    assert (result.name(), result.crs().authid()) == ("dem (ETRS89)", "EPSG:25832")


@pytest.mark.parametrize("answer", [QMessageBox.StandardButton.No, QMessageBox.StandardButton.Yes])
def test_a_grid_for_other_datums_needs_a_confirmation(window, load, answer):
    tab = load(points("EPSG:4230", [9.0], [52.0]))
    tab.use_own(str(data.BETA))
    assert "takes them as DHDN" in tab.note.text() and tab.note.level == "warning"
    QTimer.singleShot(0, lambda: QApplication.activeModalWidget().button(answer).click())
    window.click(tab.bar.start)
    window.wait_for(tab.runner)
    assert QgsProject.instance().count() == 1 + (answer == QMessageBox.StandardButton.Yes)


def test_britain_names_what_is_missing_and_takes_the_agencys_file(load, british):
    tab = load(points("EPSG:27700", [430000.0], [290000.0]))
    assert "good to 0.03 m, needs OSTN15_NTv2_OSGBtoETRS.gsb" in tab.missing.note.text() and "WGS 84" in tab.note.text()
    tab.missing.use_file(str(data.BETA))
    assert "is not the grid of OSGB36 to ETRS89" in tab.missing.note.text()
    tab.missing.use_file(str(british))
    assert tab.note.text().startswith("OSGB36 → ETRS89, good to 0.03 m") and not tab.missing.isVisible()


@pytest.mark.parametrize("fault", ["", "absent", "cut short", "damaged", "another grid", "cancelled"])
def test_a_download_is_used_at_once_or_not_kept(window, load, british, tmp_path, monkeypatch, fault):
    save_grid(open_grid(data.BETA if fault == "another grid" else british), tmp_path / "served.tif")
    content = (tmp_path / "served.tif").read_bytes()
    with mirror(monkeypatch) as server:
        server.files = {} if fault == "absent" else {OSTN15: content[: -200 if fault == "damaged" else None]}
        server.sent, server.hold = 900 if fault in ("cut short", "cancelled") else None, fault == "cancelled"
        tab = load(points("EPSG:27700", [430000.0], [290000.0]))
        assert "127.0.0.1" in tab.missing.note.text() and not server.asked
        window.click(tab.missing.download)
        if fault == "cancelled":
            window.wait_until(lambda: tab.missing.progress.value() > 0)
            window.click(tab.missing.cancel)
        window.wait_until(lambda: not tab.missing.busy)
    assert server.asked == [f"/{OSTN15}"] and [path.name for path in download_folder().iterdir()] == [OSTN15] * (
        not fault
    )
    assert tab.note.text().startswith("OSGB36 → ETRS89") != bool(fault)
    assert (tab.missing.note.level == "error") == (fault not in ("", "cancelled"))
    if not fault:
        assert (download_folder() / OSTN15).read_bytes() == content and transformed(window, tab).featureCount() == 1


def chosen(tab):
    return tab.ways[tab.way.currentIndex()]


def test_etrs89_is_not_led_to_wgs84_through_an_old_datum(window, load):
    tab = load(points("EPSG:4258", [-1.0], [52.0]))
    tab.choose_crs(QgsCoordinateReferenceSystem("EPSG:4326"))
    assert vertices(list(transformed(window, tab).getFeatures()))[0] == pytest.approx((-1, 52), abs=1e-8)


def test_a_filter_or_an_edit_brings_the_way_up_to_date(window, load):
    given = points("EPSG:4230", [2.0, 2.0], [41.6, 48.0])
    tab = load(given)
    given.setSubsetString("$y < 45")
    window.wait_until(lambda: tab.job is not None and len(tab.subject.places.lat) == 1)
    assert all("France" not in listing.area_name for listing in chosen(tab).listings)
    given.startEditing()
    given.translateFeature(next(given.getFeatures()).id(), 0, 6)
    given.setSubsetString("")
    window.click(tab.bar.start)
    assert "has changed" in tab.result.text() and not tab.runner.busy
    given.rollBack()


def test_czechia_without_its_table_is_not_called_exact_nor_used_in_slovakia(window, load):
    tab = load(points("EPSG:4156", [15.0], [49.8]))
    tab.choose_crs(QgsCoordinateReferenceSystem("EPSG:4258"))
    assert chosen(tab).accuracy >= 0.5 and "table" in tab.missing.note.text()
    tab.layer.setLayer(QgsProject.instance().addMapLayer(points("EPSG:4156", [18.74], [49.0])))
    window.wait_until(lambda: tab.subject.places.lon[0] > 18)
    tab.choose_crs(QgsCoordinateReferenceSystem("EPSG:4258"))
    areas = {listing.area_name for listing in chosen(tab).listings}
    assert "Slovakia" in areas and "Czechia" not in areas


def test_heights_are_not_converted_twice(window, load):
    tab = load(layer("PointZ", "EPSG:4326", ["POINT Z (-77 40 100)"]))
    assert tab.target.currentText() == "Heights above EGM96"
    result = transformed(window, tab)
    tab.layer.setLayer(result)
    window.wait_until(lambda: tab.subject.layer is result)
    assert "heights above EGM96" in tab.about.text() and tab.target.currentText() == "Heights above the ellipsoid"
    assert xyz(transformed(window, tab).getFeatures())[2] == pytest.approx([100], abs=1e-6)


@pytest.mark.parametrize(
    ("crs", "place", "wanted", "unwanted"),
    [
        ("EPSG:4937", (-6.26, 53.35), "Malin Head", "ODN"),
        ("EPSG:4937", (-5.93, 54.6), "Belfast", "ODN"),
        ("EPSG:4937", (4.4, 51.22), "Ostend", "NAP"),
        ("EPSG:4618", (-46.6, -23.5), "SIRGAS 2000", "SIRGAS-CON"),
        ("EPSG:4179", (19.0, 52.0), "ETR", "PZ-90"),
        ("EPSG:4326", (9.0, 50.0), "DHDN", "NTF"),
    ],
)
def test_the_targets_are_those_of_the_country(load, crs, place, wanted, unwanted):
    tab = load(layer("PointZ", crs, ["POINT Z ({} {} 100)".format(*place)]))
    labels = [target.label for target in tab.targets]
    first = next(label for label in labels if wanted in label or unwanted in label)
    assert wanted in first, labels


def test_a_crs_from_a_proj_string_is_known_by_its_datums_code(load):
    given = points("EPSG:27700", [468643.0], [234025.0])
    given.setCrs(QgsCoordinateReferenceSystem.fromProj("+proj=tmerc +lat_0=49 +lon_0=-2 +x_0=4e5 +datum=OSGB36"))
    assert load(given).about.text().startswith("On OSGB36")


def test_a_cloud_is_taken_from_its_file_and_written_beside_it(window, tmp_path):
    window.dock.open_cloud(str(clouds.write(tmp_path / "flight.las", [35e5], [58e5], [50.0], "EPSG:31467")))
    tab = window.dock.transform_tab
    window.wait_until(lambda: tab.job is not None)
    assert tab.about.text() == "On DHDN (EPSG:31467)" and tab.layer.currentText() == "flight.las"
    window.click(tab.bar.start)
    window.wait_for(tab.runner)
    assert tab.result.level == "success" and "flight_ETRS89.las" in tab.result.text()
    wanted = run("transformlayer", INPUT=points("EPSG:31467", [35e5], [58e5]), GRID=data.BETA, OUTPUT="memory:")
    assert clouds.xyz(tmp_path / "flight_ETRS89.las")[:, 0] == pytest.approx(
        [*vertices(wanted.features())[0], 50], abs=6e-4
    )
