"""From a loaded layer to the right result, with the mouse alone. Opening the dock is the first action."""

from contextlib import contextmanager

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QInputDialog, QMessageBox, QPushButton

from datumgrids.core import open_grid, save_grid
from datumgrids.core.crs.crs import Crs
from datumgrids.core.crs.height_axis import HeightAxis
from datumgrids.ui.geodesy.backend import download_folder
from datumgrids.ui.geodesy.layer_crs import crs_of_layer
from support import clouds, data, expected, grids, layer_files, peers
from support.mirror import mirror
from support.processing import layer, points, solid, stored, vertices, xyz

OSTN15 = "uk_os_OSTN15_NTv2_OSGBtoETRS.tif"
AIRY = {"MAJOR_F": 6377563.396, "MINOR_F": 6356256.909}
US_SURVEY_FOOT = 1200 / 3937

MICROMETRE = 1e-6
TENTH_OF_A_MILLIMETRE = 1e-4
MILLIMETRE = 1e-3
CLOUD_TOLERANCE_M = 6e-4  # The file stores millimetres.
DEGREE_TOLERANCE = 1e-8


@pytest.fixture
def load(window):
    """Adds a layer to the project, clicks on the Transform tab, and returns that."""

    def load(new_layer):
        QgsProject.instance().addMapLayer(new_layer)
        QTest.mouseClick(window.dock.tabs.bar, Qt.MouseButton.LeftButton, pos=window.dock.tabs.bar.tabRect(0).center())
        window.wait_until(lambda: window.dock.transform_tab.layer_info is not None)
        return window.dock.transform_tab

    yield load
    (download_folder() / OSTN15).unlink(missing_ok=True)


@pytest.fixture
def british(tmp_path):
    return grids.ntv2(tmp_path / "from the agency.gsb", [grids.Sub("GB", -9, 49, 2, 61, 1)], **AIRY)


@pytest.fixture
def world_data(window, shared):
    """Makes the folder of grids from all over the world the user's own."""
    folder = shared("../world-data").resolve()
    if not folder.is_dir():
        pytest.skip("the real grids in ../shared/world-data are absent")
    window.dock.transform_tab.folder.setFilePath(str(folder))
    return folder


def transformed(window, tab):
    """Presses Transform, and returns the new layer."""
    assert tab.bar.start.isEnabled(), tab.note.text()
    window.click(tab.bar.start)
    window.wait_for(tab.runner)
    assert tab.result.text().startswith("Added"), tab.result.text()
    return QgsProject.instance().layerTreeRoot().findLayers()[0].layer()


def switch_to(window, tab, other_layer):
    tab.layer.setLayer(other_layer)
    window.wait_until(lambda: tab.layer_info is not None and tab.layer_info.layer is other_layer)


def first_point(result):
    return tuple(xyz(list(result.getFeatures()))[:, 0])


def codes(warnings):
    return [warning.code for warning in warnings]


def area_names(tab):
    return [operation.area_name for operation in tab.candidate.operations]


@contextmanager
def typing(*texts):
    """Answers each dialog that asks for a CRS with the next text. From QGIS's picker, it goes on to that dialog."""
    remaining = list(texts)

    def answer():
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, QInputDialog):
            dialog.setTextValue(remaining.pop(0))
            dialog.accept()
        elif dialog is not None:
            (button,) = [button for button in dialog.findChildren(QPushButton) if button.text().startswith("Type")]
            button.click()

    timer = QTimer()
    timer.timeout.connect(answer)
    timer.start(10)
    try:
        yield
    finally:
        timer.stop()
    assert remaining == []


# Positions


def test_germany(window, load):
    source = points("EPSG:31467", [35e5], [58e5])
    source.renderer().symbol().setColor(QColor("#123456"))
    tab = load(source)
    assert tab.about.text() == "On DHDN (EPSG:31467)"
    assert tab.note.text() == "DHDN → ETRS89, EPSG accuracy 0.9 m, covers your layer."
    assert not tab.missing.isVisible()
    assert tab.overlay.shapes

    result = transformed(window, tab)
    wanted = np.ravel(expected.in_utm_32([35e5], [58e5]))
    assert vertices(list(result.getFeatures()))[0] == pytest.approx(tuple(wanted), abs=TENTH_OF_A_MILLIMETRE)
    assert result.crs().authid() == "EPSG:25832"
    assert result.renderer().symbol().color().name() == "#123456"
    assert "Shift: " in tab.result.text()
    assert "EPSG accuracy: 0.9 m" in tab.result.text()
    assert tab.result.level == "success"
    assert QgsProject.instance().count() == 2
    window.click(tab.report)
    assert "BETA2007.gsb" in tab.viewer.browser.toPlainText().replace("\u200b", "")


def test_australia(window, load, national66):
    window.dock.open_grid(str(national66))  # Once used, its folder is searched.
    tab = load(points("EPSG:20255", [319476.755], [5816230.055]))
    assert tab.candidate.title == "AGD66 → GDA94 → GDA2020"
    result = transformed(window, tab)

    utm = "+proj=utm +zone=55 +south"
    helmert = "+x=0.06155 +y=-0.01087 +z=-0.04019 +rx=-0.0394924 +ry=-0.0327221 +rz=-0.0328979 +s=-0.009994"
    steps = f"{utm} +inv +ellps=GRS80 +step +proj=cart +step +proj=helmert {helmert} +convention=coordinate_frame"
    wanted = peers.cct(
        f"+proj=pipeline +ellps=GRS80 +step {steps} +step +inv +proj=cart +step {utm}", [319588.6123], [5816414.3168]
    )
    assert vertices(list(result.getFeatures()))[0] == pytest.approx(tuple(wanted[:2, 0]), abs=MILLIMETRE)
    assert result.crs().authid() == "EPSG:7855"
    assert "QGIS's own default would be up to" in tab.result.text()


def test_another_target_and_another_transformation_are_a_click_away(window, load):
    tab = load(points("EPSG:4314", [9.0], [52.0]))
    window.choose(tab.transformation, "no grid")
    assert tab.candidate.accuracy == 1
    window.choose(tab.target, "WGS 84")
    assert tab.note.text().startswith("DHDN → WGS 84")
    assert transformed(window, tab).crs().authid() == "EPSG:4326"


def test_a_raster(window, load, tmp_path):
    dem = layer_files.dem(tmp_path / "dem.tif", 31467, 35e5, 58e5, 5, np.zeros((20, 20)))
    result = transformed(window, load(QgsRasterLayer(str(dem), "dem")))
    assert result.name() == "dem (ETRS89)"
    assert result.crs().authid() == "EPSG:25832"


def test_a_layer_of_geometry_collections(window, load, tmp_path):
    collection = "GEOMETRYCOLLECTION(POINT(3500000 5800000),LINESTRING(3500000 5800000,3500100 5800100))"
    source = stored(tmp_path / "mixed.gpkg", [(collection,)], [], ogr.wkbGeometryCollection)
    tab = load(QgsVectorLayer(source, "mixed"))
    assert tab.about.text() == "On DHDN (EPSG:31467)"
    tab.output.setFilePath(str(tmp_path / "new.gpkg"))
    transformed(window, tab)
    assert "is a table" not in tab.result.text()

    dataset = ogr.Open(str(tmp_path / "new.gpkg"))
    table = dataset.GetLayerByName("new")
    feature = table.GetNextFeature()
    wanted = np.ravel(expected.in_utm_32([35e5], [58e5]))
    assert table.GetSpatialRef().GetAuthorityCode(None) == "25832"
    assert feature.GetGeometryRef().GetGeometryRef(0).GetPoint_2D() == pytest.approx(tuple(wanted), abs=MILLIMETRE)


def test_a_table_without_geometry_is_not_offered(load):
    QgsProject.instance().addMapLayer(QgsVectorLayer("None?field=name:string", "a table", "memory"))
    tab = load(points("EPSG:31467", [35e5], [58e5]))
    assert tab.layer.findText("a table") == -1


def test_a_cloud_is_chosen_though_a_layer_has_its_name(window, load, tmp_path):
    namesake = points("EPSG:4230", [9.0], [52.0])
    namesake.setName("flight.las")
    tab = load(namesake)
    window.dock.open_cloud(str(clouds.write(tmp_path / "flight.las", [35e5], [58e5], [50.0], "EPSG:31467")))
    window.wait_until(lambda: tab.about.text() == "On DHDN (EPSG:31467)")
    assert tab.layer.currentLayer() is None


def test_a_cloud_is_taken_from_its_file_and_written_beside_it(window, tmp_path):
    window.dock.open_cloud(str(clouds.write(tmp_path / "flight.las", [35e5], [58e5], [50.0], "EPSG:31467")))
    tab = window.dock.transform_tab
    window.wait_until(lambda: tab.job is not None)
    assert tab.about.text() == "On DHDN (EPSG:31467)"
    assert tab.layer.currentText() == "flight.las"
    window.click(tab.bar.start)
    window.wait_for(tab.runner)
    assert tab.result.level == "success"
    assert "flight_ETRS89.las" in tab.result.text()
    wanted = [*np.ravel(expected.in_utm_32([35e5], [58e5])), 50]
    assert clouds.xyz(tmp_path / "flight_ETRS89.las")[:, 0] == pytest.approx(wanted, abs=CLOUD_TOLERANCE_M)


@pytest.mark.parametrize(
    ("answer", "layer_count"), [(QMessageBox.StandardButton.No, 1), (QMessageBox.StandardButton.Yes, 2)]
)
def test_a_grid_for_other_datums_needs_a_confirmation(window, load, answer, layer_count):
    tab = load(points("EPSG:4230", [9.0], [52.0]))
    tab.use_own(str(data.BETA))
    assert codes(tab.warnings) == ["datum-mismatch"]
    assert tab.note.level == "warning"
    QTimer.singleShot(0, lambda: QApplication.activeModalWidget().button(answer).click())
    window.click(tab.bar.start)
    window.wait_for(tab.runner)
    assert QgsProject.instance().count() == layer_count


def test_a_warning_of_the_preview_is_given_once_by_the_run(window, load):
    tab = load(points("EPSG:4230", [9.0], [52.0]))
    tab.use_own(str(data.BETA))
    previewed = list(tab.warnings)
    QTimer.singleShot(0, lambda: QApplication.activeModalWidget().button(QMessageBox.StandardButton.Yes).click())
    transformed(window, tab)
    assert tab.runner.feedback.warnings == previewed


def test_etrs89_is_not_led_to_wgs84_through_an_old_datum(window, load):
    tab = load(points("EPSG:4258", [-1.0], [52.0]))
    tab.choose_crs(Crs.parse("EPSG:4326"))
    assert vertices(list(transformed(window, tab).getFeatures()))[0] == pytest.approx((-1, 52), abs=DEGREE_TOLERANCE)


def test_the_layers_own_datum_needs_nothing(load):
    tab = load(points("EPSG:4258", [9.0], [52.0]))
    tab.choose_crs(Crs.parse("EPSG:25832"))
    assert codes(tab.warnings) == ["same-datum"]
    assert not tab.bar.start.isEnabled()


def test_a_filter_or_an_edit_brings_the_transformation_up_to_date(window, load):
    source = points("EPSG:4230", [2.0, 2.0], [41.6, 48.0])
    tab = load(source)
    source.setSubsetString("$y < 45")
    window.wait_until(lambda: tab.job is not None and len(tab.layer_info.points) == 1)
    assert not any("France" in name for name in area_names(tab))

    source.startEditing()
    source.translateFeature(next(source.getFeatures()).id(), 0, 6)
    source.setSubsetString("")
    window.click(tab.bar.start)
    assert "has changed" in tab.result.text()
    assert not tab.runner.busy
    source.rollBack()


def test_czechia_without_its_table_is_not_called_exact_nor_used_in_slovakia(window, load):
    tab = load(points("EPSG:4156", [15.0], [49.8]))
    tab.choose_crs(Crs.parse("EPSG:4258"))
    assert tab.candidate.accuracy >= 0.5
    assert "table" in tab.missing.note.text()

    switch_to(window, tab, QgsProject.instance().addMapLayer(points("EPSG:4156", [18.74], [49.0])))
    tab.choose_crs(Crs.parse("EPSG:4258"))
    assert "Slovakia" in area_names(tab)
    assert "Czechia" not in area_names(tab)


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "wanted", "unwanted"),
    [
        ("EPSG:4937", -6.26, 53.35, "Malin Head", "ODN"),
        ("EPSG:4937", -5.93, 54.6, "Belfast", "ODN"),
        ("EPSG:4937", 4.4, 51.22, "Ostend", "NAP"),
        ("EPSG:4618", -46.6, -23.5, "SIRGAS 2000", "SIRGAS-CON"),
        ("EPSG:4179", 19.0, 52.0, "ETR", "PZ-90"),
        ("EPSG:4326", 9.0, 50.0, "DHDN", "NTF"),
    ],
)
def test_the_targets_are_those_of_the_country(load, crs, lon, lat, wanted, unwanted):
    tab = load(solid(crs, [lon], [lat], [100]))
    labels = [tab.target.itemText(index) for index in range(tab.target.count())]
    rivals = [label for label in labels if wanted in label or unwanted in label]
    assert wanted in rivals[0], labels


def test_a_crs_from_a_proj_string_is_known_by_its_datums_code(load):
    source = points("EPSG:27700", [468643.0], [234025.0])
    source.setCrs(QgsCoordinateReferenceSystem.fromProj("+proj=tmerc +lat_0=49 +lon_0=-2 +x_0=4e5 +datum=OSGB36"))
    assert load(source).about.text().startswith("On OSGB36")


# Heights


def test_a_gnss_height_in_z(window, load):
    tab = load(solid("EPSG:4326", [9.25], [48.5], [412.3]))
    assert tab.target.currentText() == "Heights above EGM96"
    (separation,) = peers.vgridshift(data.EGM96, [9.25], [48.5])
    assert first_point(transformed(window, tab)) == pytest.approx((9.25, 48.5, 412.3 - separation), abs=MICROMETRE)


def test_a_gnss_height_in_a_field(window, load):
    tab = load(layer("Point", "EPSG:4326", ["POINT(9.25 48.5)"], "ell_height:double", [412.3]))
    assert tab.heights.isVisible()
    assert tab.heights.currentText() == "ell_height"
    (feature,) = transformed(window, tab).getFeatures()
    (separation,) = peers.vgridshift(data.EGM96, [9.25], [48.5])
    assert feature["ell_height"] == pytest.approx(412.3 - separation, abs=MICROMETRE)


def test_a_field_of_depths_counts_downward(window, load):
    tab = load(layer("Point", "EPSG:4326", ["POINT(4 53)"], "depth:double", [10.0]))
    (feature,) = transformed(window, tab).getFeatures()
    (separation,) = peers.vgridshift(data.EGM96, [4], [53])
    assert feature["depth"] == pytest.approx(10 + separation, abs=MICROMETRE)


def test_heights_are_not_converted_twice(window, load):
    tab = load(solid("EPSG:4326", [-77], [40], [100]))
    assert tab.target.currentText() == "Heights above EGM96"
    switch_to(window, tab, transformed(window, tab))
    assert "heights above EGM96" in tab.about.text()
    assert tab.target.currentText() == "Heights above the ellipsoid"
    assert first_point(transformed(window, tab))[2] == pytest.approx(100, abs=MICROMETRE)


def test_a_converted_field_is_still_known_after_a_shift(window, load):
    tab = load(layer("Point", "EPSG:4326", ["POINT(9.25 48.5)"], "ell_height:double", [412.3]))
    switch_to(window, tab, transformed(window, tab))
    tab.choose_crs(Crs.parse("EPSG:31467"))
    switch_to(window, tab, transformed(window, tab))
    assert "heights above EGM96" in tab.about.text()


@pytest.mark.parametrize("first_output", ["", "harn.gpkg", "harn.shp"])
def test_feet_survive_a_shift_and_are_then_converted(window, load, world_data, tmp_path, first_output):
    tab = load(solid("EPSG:7406", [-97.3], [37.7], [1300]))
    tab.choose_crs(Crs.parse("EPSG:4152"))
    if first_output:
        tab.output.setFilePath(str(tmp_path / first_output))
    on_harn = transformed(window, tab)
    assert first_point(on_harn)[2] == 1300

    switch_to(window, tab, on_harn)
    assert "heights above NGVD29" in tab.about.text()
    window.choose(tab.target, "Heights above NAVD88")
    result = transformed(window, tab)
    # PROJ gives 396.3872 m from EPSG:7406 to EPSG:5498.
    assert first_point(result)[2] * US_SURVEY_FOOT == pytest.approx(396.3872, abs=MILLIMETRE)
    assert crs_of_layer(result).vertical.code == "EPSG:6360"


@pytest.mark.parametrize("item", ["Type a code", "Another CRS"])
def test_a_compound_target_is_typed_and_converts_the_heights(window, load, world_data, item):
    tab = load(solid("EPSG:4937", [-6.26], [53.35], [70]))
    with typing("EPSG:21577+5731", "EPSG:2157+5731"):  # The first is refused.
        window.choose(tab.target, item)
    result = transformed(window, tab)
    itm = "+proj=tmerc +lat_0=53.5 +lon_0=-8 +k=0.99982 +x_0=600000 +y_0=750000 +ellps=GRS80"
    east, north = peers.cct(itm, [-6.26], [53.35])[:2, 0]
    assert first_point(result) == pytest.approx((east, north, 13.873), abs=MILLIMETRE / 2)
    assert crs_of_layer(result).code == "EPSG:2157+5731"


@pytest.mark.parametrize("target", ["EPSG:9289", "EPSG:9287", "EPSG:25831+9287"])
def test_a_target_of_depths_gives_depths(window, load, more, target):
    tab = load(solid("EPSG:4937", [4], [53], [20]))
    tab.choose_crs(Crs.parse(target))
    tab.use_own(str(more("chains/nl_nsgi_nllat2018.tif")))
    result = transformed(window, tab)
    assert first_point(result)[2] == pytest.approx(21.181, abs=MILLIMETRE / 2)
    switch_to(window, tab, result)
    assert "depths below LAT NL" in tab.about.text()


def test_a_chart_datum_that_the_search_finds_gives_depths(window, load, tmp_path):
    for version in ("2021a", "2021b", "2023b"):  # Each release of the EPSG database lists its own.
        chart_datum = tmp_path / f"ChartDatum_above_Ellipsoid_EUREF89_v{version}.gtx"
        grids.gtx(chart_datum, np.full((9, 9), 44.0), south=59, west=4, step=0.25)
    window.dock.transform_tab.folder.setFilePath(str(tmp_path))
    tab = load(solid("EPSG:4937", [5], [60], [20]))
    tab.choose_crs(Crs.parse("EPSG:9883"))
    assert first_point(transformed(window, tab)) == pytest.approx((5, 60, 44 - 20), abs=MICROMETRE)


@pytest.mark.parametrize(
    ("source", "target", "wanted"),
    [
        ("EPSG:7406", "EPSG:4267+7968", 1300 * US_SURVEY_FOOT),
        ("EPSG:7406", "EPSG:7968", 1300 * US_SURVEY_FOOT),
        ("EPSG:5498", "EPSG:26914+6357", -1300),
    ],
)
def test_a_target_on_the_same_datums_changes_the_unit_or_direction(window, load, source, target, wanted):
    tab = load(solid(source, [-97.3], [37.7], [1300]))
    tab.choose_crs(Crs.parse(target))
    assert codes(tab.warnings) == []
    result = transformed(window, tab)
    assert first_point(result)[2] == pytest.approx(wanted, abs=MICROMETRE)
    assert crs_of_layer(result).height_axis == Crs.parse(target).height_axis


def test_a_dem_is_converted_to_the_unit_of_a_compound_target(window, load, tmp_path):
    dem = layer_files.dem(tmp_path / "dem.tif", 32632, 513000, 5403000, 2, np.full((1, 1), 300))
    tab = load(QgsRasterLayer(str(dem), "dem"))
    in_feet = Crs.parse("EPSG:32632").with_heights(Crs.parse("EPSG:5773").vertical_datum, HeightAxis("US survey foot"))
    tab.choose_crs(in_feet)
    result = transformed(window, tab)
    (separation,) = expected.egm96_at_utm_32([513001], [5402999])
    assert layer_files.heights_of(result.source())[0, 0] * US_SURVEY_FOOT == pytest.approx(
        300 - separation, abs=MILLIMETRE
    )
    assert crs_of_layer(result).height_axis == in_feet.height_axis


def test_a_dem_that_is_moved_says_that_its_heights_stay(window, load, tmp_path):
    dem = layer_files.dem(tmp_path / "dem.tif", 25832, 513000, 5403000, 5, np.full((9, 9), 300))
    tab = load(QgsRasterLayer(str(dem), "dem"))
    tab.choose_crs(Crs.parse("EPSG:31467+5773"))
    assert "positions-only" in codes(tab.warnings)
    assert crs_of_layer(transformed(window, tab)).code == "EPSG:31467"


def test_a_crs_field_takes_a_compound_crs(window):
    window.dock.tabs.setCurrentWidget(window.dock.project_tab)
    field = window.dock.project_tab.end
    with typing("EPSG:25832+7837"):
        window.choose(field.box, "Type a code")
    assert field.value.code == "EPSG:25832+7837"
    assert field.box.currentText().startswith("EPSG:25832+7837")


# Missing grids


def test_britain_names_what_is_missing_and_takes_the_agencys_file(load, british):
    tab = load(points("EPSG:27700", [430000.0], [290000.0]))
    assert codes(tab.missing.warnings) == ["better-grid-missing"]
    assert "0.03 m" in tab.missing.note.text()
    assert "OSTN15_NTv2_OSGBtoETRS.gsb" in tab.missing.note.text()
    assert "WGS 84" in tab.note.text()

    tab.missing.use_file(str(data.BETA))
    assert tab.missing.note.level == "error"
    assert "'BETA2007.gsb'" in tab.missing.note.text()

    tab.missing.use_file(str(british))
    assert tab.note.text().startswith("OSGB36 → ETRS89, EPSG accuracy 0.03 m")
    assert not tab.missing.isVisible()


def as_geotiff(grid_path, folder):
    save_grid(open_grid(grid_path), folder / "served.tif")
    return (folder / "served.tif").read_bytes()


def test_a_download_is_used_at_once(window, load, british, tmp_path, monkeypatch):
    content = as_geotiff(british, tmp_path)
    with mirror(monkeypatch) as server:
        server.files = {OSTN15: content}
        tab = load(points("EPSG:27700", [430000.0], [290000.0]))
        assert "127.0.0.1" in tab.missing.note.text()
        assert not server.asked
        window.click(tab.missing.download)
        window.wait_until(lambda: not tab.missing.busy)
    assert server.asked == [f"/{OSTN15}"]
    assert [path.name for path in download_folder().iterdir()] == [OSTN15]
    assert (download_folder() / OSTN15).read_bytes() == content
    assert tab.candidate.title == "OSGB36 → ETRS89"
    assert transformed(window, tab).featureCount() == 1


@pytest.mark.parametrize("fault", ["absent", "cut short", "damaged", "another grid", "cancelled"])
def test_a_faulty_download_is_not_kept(window, load, british, tmp_path, monkeypatch, fault):
    content = as_geotiff(british, tmp_path)
    if fault == "another grid":
        content = as_geotiff(data.BETA, tmp_path)
    elif fault == "damaged":
        content = content[:-200]
    with mirror(monkeypatch) as server:
        if fault != "absent":
            server.files = {OSTN15: content}
        if fault in ("cut short", "cancelled"):
            server.sent = 900
        server.hold = fault == "cancelled"
        tab = load(points("EPSG:27700", [430000.0], [290000.0]))
        window.click(tab.missing.download)
        if fault == "cancelled":
            window.wait_until(lambda: tab.missing.progress.value() > 0)
            window.click(tab.missing.cancel)
        window.wait_until(lambda: not tab.missing.busy)
    assert server.asked == [f"/{OSTN15}"]
    assert list(download_folder().iterdir()) == []
    assert tab.candidate.title == "OSGB36 → WGS 84 → ETRS89"
    assert (tab.missing.note.level == "error") == (fault != "cancelled")
