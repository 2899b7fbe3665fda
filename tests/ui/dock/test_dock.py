"""The dock as a whole, its source panel and its View page."""

import re
import shutil

import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAbstractButton, QAbstractSpinBox, QApplication, QComboBox, QLineEdit, QScrollArea

from datumgrids.core.crs.crs import Crs
from datumgrids.ui.desktop import DropHandler
from datumgrids.ui.dock.dock import DatumGridsDock
from datumgrids.ui.geodesy.qgis_crs import to_qgis
from support import data, grids, peers
from support.processing import points, run
from support.site_grid import site_wkt

DOCK_WIDTH = 340
MAX_MINIMUM_HEIGHT = 460
COLOURED_SATURATION = 100  # The map and the backdrop are greyer than this.
OPAQUE = 255
TRANSPARENT = 0
REVERSE = 1
MICROMETRE = 1e-6


def test_the_grid_is_described_and_its_subgrids_are_a_tree(window):
    tab = window.dock.grid_tab
    assert window.dock.source.summary.text() == "NTv2 binary, TEST\nANS → GRS80, 4 sub-grids"
    tab.tree.setCurrentItem(tab.tree.topLevelItem(0).child(0).child(0))
    assert list(tab.facts.shown.values()) == [
        "36°00'00\"S,  37°00'00\"S",
        "143°00'00\"E,  144°00'00\"E",
        "0°03'00\" lat,  0°03'00\" lon",
    ]
    window.click(tab.findChild(QAbstractButton, "zoom_subgrid"))
    assert window.dock.overlay.selected == 2
    assert tuple(window.canvas.center()) == pytest.approx((143.5, -36.5))


def test_outlines_are_painted_and_follow_the_crs(window):
    def painted(x, y):
        pixel = window.canvas.getCoordinateTransform().transform(x, y)
        image = window.canvas.grab().toImage()
        colours = [image.pixelColor(round(pixel.x()), round(pixel.y()) + dy) for dy in (-1, 0, 1)]
        return any(colour.saturation() > COLOURED_SATURATION for colour in colours)

    assert painted(147, -30)
    assert not painted(147, -29.5)
    window.look_at("EPSG:3577", 5e5, -47e5, 22e5, -31e5)
    x, y, _ = peers.cct("+proj=aea +lat_1=-18 +lat_2=-36 +lon_0=132 +ellps=GRS80", [145], [-30])[:, 0]
    assert painted(x, y)
    window.dock.hide()
    assert not painted(x, y)


def test_an_empty_project_is_shown_the_world_without_a_layer_or_a_crs(window):
    project = QgsProject.instance()
    backdrop = window.dock.backdrop
    window.wait_until(
        lambda: not backdrop.image.isNull() and backdrop.rect() == window.canvas.mapSettings().visibleExtent()
    )

    def alpha_at(lon, lat):
        pixel = window.canvas.getCoordinateTransform().transform(lon, lat)
        return backdrop.image.pixelColor(round(pixel.x()), round(pixel.y())).alpha()

    assert alpha_at(146, -33) == OPAQUE  # On land.
    assert alpha_at(154.5, -39) == TRANSPARENT  # At sea.
    assert project.count() == 0
    assert not project.isDirty()
    assert not project.crs().isValid()
    project.addMapLayer(points("EPSG:4202", [146], [-33]))
    assert not backdrop.isVisible()


def test_a_bad_file_says_why_and_disables_extraction(window, beta):
    beta.write_bytes(beta.read_bytes()[:900])
    window.dock.open_grid(str(beta))
    assert "cut short" in window.dock.source.note.text()
    assert window.dock.source.note.isVisible()
    assert not window.dock.extract_tab.start.isEnabled()
    assert window.dock.overlay.shapes == []


def test_the_last_grid_reopens_and_projs_are_listed(window, nested):
    again = DatumGridsDock(window.canvas, window.messages, window)
    window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, again)
    again.show()
    again.tabs.setCurrentWidget(again.grid_tab)
    choice = again.source.choice
    assert again.source.grid.path == nested
    assert choice.findData(str(data.BETA)) > choice.currentIndex()
    again.shut_down()


def test_grids_are_taken_from_a_drop_but_ordinary_rasters_are_not(window, tmp_path):
    handler = DropHandler(window.dock)
    picture = run("gridtoraster", GRID=data.BETA, OUTPUT=tmp_path / "dem.tif")["OUTPUT"]
    assert not handler.handleFileDrop(picture)
    assert not handler.handleFileDrop(str(tmp_path / "roads.shp"))
    assert handler.handleFileDrop(run("convertgrid", GRID=data.BETA, OUTPUT=tmp_path / "g.tif")["OUTPUT"])
    assert window.dock.source.grid.name == "g.tif"


def test_a_declared_unit_reaches_the_results(window, tmp_path):
    window.dock.open_grid(str(grids.gtx(tmp_path / "g.gtx", [[1500, 1500]] * 2)))
    assert "implausible" in window.dock.source.note.text()
    window.dock.point_tab.form.fill({"lat": "50.1", "lon": "10.1", "height": "10"})
    QTest.keyClicks(window.dock.source.unit, "Mi")
    assert window.dock.point_tab.result.shown["New height"] == "8.5000 m"
    assert not window.dock.source.note.isVisible()


def test_a_bad_nodata_value_closes_the_grid_until_it_is_corrected(window):
    source = window.dock.source
    window.dock.open_grid(str(data.EGM96))
    window.type(source.nodata, "nine\r")
    assert source.chain is None
    assert source.nodata.isVisible()
    assert source.nodata.styleSheet()
    window.type(source.nodata, "9999\r")
    assert source.chain is not None
    assert not source.nodata.styleSheet()
    assert source.parameters()["GRID_NULL"] == 9999


def test_every_control_has_a_tool_tip(window):
    controls = window.dock.widget().findChildren((QAbstractButton, QComboBox, QLineEdit, QAbstractSpinBox))
    ours = [
        control
        for control in controls
        if control.objectName() and not control.objectName().startswith(("qt_", "Scroll"))
    ]
    assert len(ours) > 50
    assert [control.objectName() for control in ours if not control.toolTip()] == []


def test_every_tab_fits_340_pixels(window):
    for index in range(window.dock.tabs.count()):
        window.dock.tabs.setCurrentIndex(index)
        QTest.qWait(30)
        assert window.dock.width() == DOCK_WIDTH
        assert window.dock.minimumSizeHint().height() < MAX_MINIMUM_HEIGHT
        for area in window.dock.tabs.currentWidget().findChildren(QScrollArea):
            assert area.widget().width() <= area.viewport().width(), index


@pytest.mark.parametrize(
    ("index", "title"),
    [(0, "Inspect"), (1, "Extract"), (2, "Points"), (3, "project"), (4, "Point files"), (5, "new datum")],
)
def test_f1_opens_the_tabs_page(window, index, title):
    window.dock.tabs.setCurrentIndex(index)
    QTest.keyClick(window.dock.source.choice, Qt.Key.Key_F1)
    assert window.dock.help.isVisible()
    assert title in window.dock.help.browser.toPlainText().partition("\n")[0]


def test_pictures_and_arrows_are_one_click_away(window):
    tab = window.dock.grid_tab
    actions = tab.pictures.menu().actions()
    actions[0].trigger()
    window.wait_for(tab.runner)
    actions[-1].trigger()
    arrows, picture = QgsProject.instance().layerTreeRoot().layerOrder()
    assert picture.renderer().type() == "singlebandpseudocolor"
    assert "Size of the shift" in picture.name()
    assert all(25 < feature["azimuth"] < 45 for feature in arrows.getFeatures())
    assert arrows.featureCount() > 100


def test_the_project_tab_uses_copies_and_removes(window):
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    window.dock.open_grid(str(data.BETA))
    tab = window.dock.project_tab
    assert tab.start.value.code == "EPSG:4314"
    assert tab.end.value.code == "EPSG:25832"
    tab.use.click()
    tab.copy.click()
    crss = QgsCoordinateReferenceSystem("EPSG:4314"), QgsCoordinateReferenceSystem("EPSG:25832")
    operation = QgsProject.instance().transformContext().calculateCoordinateOperation(*crss)
    assert QApplication.clipboard().text() == operation
    assert tab.list.count() == 1
    wanted = peers.cct("+proj=utm +zone=32 +ellps=GRS80", *peers.hgridshift(data.BETA, [9], [50]))
    assert peers.cct(operation.replace('"', ""), [9], [50]) == pytest.approx(wanted, abs=MICROMETRE)
    tab.remove.click()
    assert tab.list.count() == 0
    assert not QgsProject.instance().transformContext().coordinateOperations()


@pytest.mark.parametrize("definition", [site_wkt(25832), "EPSG:25832+7837"], ids=["site grid", "compound"])
def test_the_project_tab_suggests_and_uses_a_site_grid_or_a_compound_crs(window, definition):
    project = QgsProject.instance()
    project.setCrs(to_qgis(Crs.parse(definition)))
    window.canvas.setDestinationCrs(project.crs())
    project.addMapLayer(points("EPSG:31467", [3518635], [5374910])).setName("parcels")
    window.dock.open_grid(str(data.BETA))
    assert not window.dock.overlay.shapes[0].area.isEmpty()
    tab = window.dock.project_tab
    assert tab.end.value.is_projected
    tab.use.click()
    assert "It moves: parcels" in tab.note.text()
    crss = QgsCoordinateReferenceSystem("EPSG:31467"), project.crs()
    assert data.BETA.name in project.transformContext().calculateCoordinateOperation(*crss)


def test_a_newcomer_sees_three_things_to_do(window):
    fresh = DatumGridsDock(window.canvas, window.messages, window)
    assert [fresh.tabs.bar.tabText(index) for index in range(fresh.tabs.bar.count())] == [
        "Transform",
        "Points",
        "Grids",
    ]
    assert fresh.tabs.currentWidget() is fresh.transform_tab
    assert not fresh.source.isVisibleTo(fresh)
    fresh.shut_down()


def test_the_list_gives_datums_and_areas_with_those_in_view_first(window):
    window.look_at("EPSG:4326", 9, 50, 10, 51)
    choice = window.dock.source.choice
    choice.showPopup()
    texts = [choice.itemText(index) for index in range(choice.count())]
    choice.hidePopup()
    assert texts[:2] == ["— In view —", "BETA2007.gsb · DHDN → ETRS89 · Germany"]
    assert any(text.startswith("nested.gsb · ANS → GRS80 · 40°S–") for text in texts[texts.index("— Recent —") :])


def test_inspect_shows_a_report_whose_legend_agrees_with_its_table(window):
    tab = window.dock.grid_tab
    window.click(tab.inspect)
    window.wait_for(tab.inspector)
    page = tab.viewer.path.read_text(encoding="utf-8")
    low, high = re.search(r"Shift \(m\)</td><td>(.*?)</td><td>(.*?)<", page).groups()
    assert tab.viewer.isVisible()
    assert re.search(rf"shift: {low} m <img[^>]*> {high} m", page)
    assert "coasts" in page
    tab.viewer.resize(560, 500)
    QApplication.processEvents()
    assert tab.viewer.browser.horizontalScrollBar().maximum() == 0


def test_apply_to_fills_in_the_layer_the_direction_and_the_target(window):
    layer = QgsProject.instance().addMapLayer(points("EPSG:25832", [518552], [5373200]))
    window.dock.open_grid(str(data.BETA))
    suggested = window.dock.grid_tab.suggestions("transformlayer")
    assert suggested["INPUT"] == layer
    assert suggested["DIRECTION"] == REVERSE
    assert suggested["TARGET_CRS"].authid() == "EPSG:31467"


def test_use_in_project_covers_every_crs_on_the_datums_now_and_later(window):
    project = QgsProject.instance()
    tab = window.dock.project_tab
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    project.addMapLayer(points("EPSG:31467", [3518635], [5374910])).setName("parcels")
    window.dock.open_grid(str(shutil.copy(data.BETA, window.folder)))
    for field, code in ((tab.start, "EPSG:4314"), (tab.end, "EPSG:4258")):
        field.set_value(Crs.parse(code))
    tab.use.click()
    assert "It moves: parcels" in tab.note.text()
    project.addMapLayer(points("EPSG:31468", [4468635], [5374910])).setName("roads")
    window.dock.tabs.setCurrentWidget(tab)
    assert "roads" in tab.list.item(0).text()
    for code in ("EPSG:31467", "EPSG:31468"):
        pair = QgsCoordinateReferenceSystem(code), project.crs()
        assert str(window.folder) in project.transformContext().calculateCoordinateOperation(*pair)
    project.write(str(window.folder / "p.qgs"))
    project.clear()
    assert not tab.note.text()
    assert tab.list.count() == 0
    project.read(str(window.folder / "p.qgs"))
    tab.remove.click()
    assert not project.transformContext().coordinateOperations()
