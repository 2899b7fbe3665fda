import pytest
from qgis.core import QgsPointXY, QgsProject, QgsSettings, QgsSnappingConfig, QgsTolerance
from qgis.gui import QgsMapCanvasSnappingUtils
from qgis.PyQt.QtCore import QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QLabel

from datumgrids.core.crs.crs import Crs
from datumgrids.ui.dock.points.point_layer import add_to_map
from datumgrids.ui.dock.points.point_tab import PointTab
from datumgrids.ui.geodesy.layer_crs import crs_of_layer, heights_of_layer
from support import data, grids, peers
from support.processing import points

REVERSE = 1
DECIMAL_DEGREES, HP, DMS, UTM, PROJECTED, AUTOMATIC = range(6)


@pytest.fixture
def tab(window):
    window.dock.tabs.setCurrentWidget(window.dock.point_tab)
    return window.dock.point_tab


def test_a_typed_point_shows_its_result_shift_accuracy_and_subgrid(window, tab, nested):
    window.type(tab.form.fields["lat"], "36 30 S")
    window.type(tab.form.fields["lon"], "143,5")
    lon, lat = peers.hgridshift(nested, [143.5], [-36.5])[:, 0]
    shown = tab.result.shown
    assert (float(shown["Longitude"]), float(shown["Latitude"])) == pytest.approx((lon, lat), abs=2e-10)
    assert shown["Shift north"].startswith(f'+{(lat + 36.5) * 3600:.5f}"')
    assert (shown["Accuracy"], shown["Sub-grid"]) == ("0.031 m lat,  0.050 m lon", "GRAND")
    tab.direction.setCurrentIndex(REVERSE)
    assert tab.result.shown["Shift north"].startswith("-")
    window.type(tab.form.fields["lon"], "10")
    assert "outside the grid" in tab.note.text()
    assert tab.result.shown == {}
    assert not tab.save_button.isEnabled()


def test_a_pasted_point_fills_the_fields(tab):
    QApplication.clipboard().setText("-36.5, 143.5")
    tab.form.fields["lat"].paste()
    assert tab.form.typed() == {"lat": "-36.5", "lon": "143.5"}
    assert tab.point


@pytest.mark.parametrize("old", ["-36.123456789012", "-37.25"])
def test_a_point_pasted_over_an_old_value_fills_the_fields(window, tab, old):
    window.type(tab.form.fields["lat"], old)
    QApplication.clipboard().setText("-36.5, 143.5")
    tab.form.fields["lat"].selectAll()
    tab.form.fields["lat"].paste()
    assert tab.form.typed() == {"lat": "-36.5", "lon": "143.5"}
    assert tab.point


def test_a_point_that_is_being_typed_is_not_spread(window, tab):
    window.type(tab.form.fields["lat"], "-36.5, 143.5")
    assert tab.form.typed() == {"lat": "-36.5, 143.5", "lon": ""}


@pytest.mark.parametrize("kind", [DECIMAL_DEGREES, HP, DMS, UTM])
def test_a_click_on_the_map_fills_any_type_of_coordinates(window, tab, kind):
    tab.input.setCurrentIndex(kind)
    window.click(tab.pick)
    window.drag((143.5, -36.5), (143.5, -36.5))
    assert tab.point.source == pytest.approx((143.5, -36.5), abs=0.03)
    assert window.canvas.mapTool() is window.pan


def test_utm_asks_for_a_crs_when_the_header_has_no_ellipsoid(window, tab, tmp_path):
    window.dock.open_grid(str(grids.ntv2(tmp_path / "g.gsb", grids.NESTED, MAJOR_T=0.0, MINOR_T=0.0)))
    tab.output.setCurrentIndex(UTM)
    tab.form.fill({"lat": "-36.5", "lon": "143.5"})
    assert "Choose a CRS" in tab.note.text()
    assert [field.isVisible() for field in (tab.from_crs, tab.to_crs)] == [
        False,
        True,
    ]
    tab.to_crs.set_value(Crs.parse("EPSG:4283"))
    assert tab.result.shown["Zone"] == "54"


def test_points_are_saved_copied_appended_mapped_and_remembered(window, tab, tmp_path):
    QgsSettings().setValue("datumgrids/point_file", str(tmp_path / "points.csv"))
    tab.output.setCurrentIndex(HP)
    tab.form.fill({"lat": "-36.5", "lon": "143.5"})
    window.type(tab.name, "007")
    for button in tab.result_buttons:
        window.click(button)
    (row,) = data.rows(tmp_path / "points.csv")
    assert QApplication.clipboard().text() == f"{row['out_lat']}\t{row['out_lon']}"
    assert row["name"] == "007"
    (feature,) = QgsProject.instance().mapLayersByName("Points: nested.gsb, forward")[0].getFeatures()
    assert (feature["name"], tuple(feature.geometry().asPoint())) == ("007", (tab.point.lon, tab.point.lat))
    later = PointTab(window.canvas, window.dock.source, window.dock.overlay, window.messages)
    later.saved.activated.emit(1)
    assert later.point.row == tab.point.row
    assert later.name.text() == "007"


def test_a_point_on_the_map_keeps_the_datum_of_its_height(window, tab):
    window.dock.open_grid(str(data.EGM96))
    tab.form.fill({"lat": "50", "lon": "9", "height": "100"})

    add_to_map("A", tab.planned)

    (layer,) = QgsProject.instance().mapLayersByName("Points: egm96_15.gtx, forward")
    assert heights_of_layer(layer, crs_of_layer(layer), "out_height").datum.name == "EGM96"


def test_a_replaced_grid_is_reopened_before_it_is_used(tab, nested):
    tab.form.fill({"lat": "-36.5", "lon": "143.5"})
    grids.ntv2(nested, grids.NESTED[:1])
    tab.form.fill({})
    assert tab.result.shown["Sub-grid"] == "ROOT"


def test_a_pasted_point_in_degrees_minutes_and_seconds(tab):
    QApplication.clipboard().setText("-36 30 00.0 143 30 36.0")
    tab.form.fields["lat"].paste()
    assert tab.point.source == pytest.approx((143.51, -36.5), abs=1e-12)


@pytest.mark.parametrize("kind", [PROJECTED, AUTOMATIC], ids=["projected", "automatic"])
def test_eastings_and_northings_in_any_crs(window, tab, kind):
    window.dock.open_grid(str(data.BETA))
    tab.input.setCurrentIndex(kind)
    tab.form.fill(dict(zip(tab.form.roles, ("3.518.635,12", "5 374 910,45"))))
    assert "CRS" in tab.note.text()
    assert all(field.isVisible() for field in (tab.from_crs, tab.to_crs))
    tab.from_crs.set_value(Crs.parse("EPSG:31467"))
    tab.to_crs.set_value(Crs.parse("EPSG:25832"))
    found = [float(tab.result.shown[name]) for name in ("Easting", "Northing")]
    assert found == pytest.approx([518552.3112, 5373199.9534], abs=2e-3)
    assert not tab.note.isVisible()
    window.click(tab.save_button)
    later = PointTab(window.canvas, window.dock.source, window.dock.overlay, window.messages)
    later.saved.activated.emit(1)
    assert later.point.row == tab.point.row


def test_a_direction_changes_neither_by_the_wheel_nor_by_carrying_over(window, tab):
    none, turn = Qt.KeyboardModifier.NoModifier, QPoint(0, -120)
    wheel = QWheelEvent(
        QPointF(5, 5), QPointF(5, 5), turn, turn, Qt.MouseButton.NoButton, none, Qt.ScrollPhase.NoScrollPhase, False
    )
    QApplication.sendEvent(tab.direction, wheel)
    assert tab.direction.currentIndex() == 0
    tab.direction.setCurrentIndex(REVERSE)
    window.dock.open_grid(str(data.EGM96))
    assert tab.direction.currentText().startswith("Subtract")


def test_a_result_names_its_datum_and_is_in_view_in_a_low_dock(window, tab):
    window.dock.open_grid(str(data.BETA))
    tab.output.setCurrentIndex(UTM)
    tab.form.fill({"lat": "48.5", "lon": "9.25"})
    for height in (450, 350):  # As a drag passes them.
        window.dock.setMaximumHeight(height)
        QTest.qWait(50)
    assert window.dock.minimumSizeHint().height() <= 350
    QTest.qWait(50)
    labels = [label for label in tab.result.findChildren(QLabel) if label.text() in list(tab.result.shown.values())[:4]]
    assert window.dock.height() == 350
    assert tab.result.shown["Result"] == "on ETRS89"
    assert len(labels) == 4
    assert all(label.visibleRegion().boundingRect().height() == label.height() for label in labels)


def test_in_utm_the_coordinate_difference_is_shown(tab):
    tab.input.setCurrentIndex(UTM)
    tab.form.fill({"easting": "320000", "northing": "5816000", "zone": "55"})
    shown = tab.result.shown
    assert float(shown["Coordinate difference"].split()[2]) == pytest.approx(
        float(shown["Northing"]) - 5816000, abs=1e-3
    )


def test_a_pick_on_a_modern_map_is_brought_back_and_marked_where_it_was_clicked(window, tab):
    window.dock.open_grid(str(data.BETA))
    window.look_at("EPSG:4326", 9.249, 48.499, 9.251, 48.501)
    window.click(tab.pick)
    window.drag((9.25, 48.5), (9.25, 48.5))
    assert window.dock.overlay.marker == pytest.approx((9.25, 48.5), abs=1e-5)
    assert not tab.note.isVisible()
    assert tab.point.source == pytest.approx(
        tuple(peers.hgridshift(data.BETA, [9.25], [48.5], inverse=True)[:, 0]), abs=1e-5
    )


def test_a_pick_snaps_to_the_vertex_as_its_layer_holds_it(window, tab):
    layer = QgsProject.instance().addMapLayer(points("EPSG:4314", [9.25], [48.5]))
    window.dock.open_grid(str(data.BETA))
    window.canvas.setLayers([layer])
    window.look_at("EPSG:4258", 9.2, 48.45, 9.3, 48.55)
    config, snapper = QgsSnappingConfig(QgsProject.instance()), QgsMapCanvasSnappingUtils(window.canvas, window)
    config.setEnabled(True)
    config.setMode(QgsSnappingConfig.SnappingMode.AllLayers)
    config.setUnits(QgsTolerance.UnitType.Pixels)
    config.setTolerance(12)
    snapper.setConfig(config)
    window.canvas.setSnappingUtils(snapper)
    snapper.snapToMap(QgsPointXY(9.2495, 48.4995))
    window.click(tab.pick)
    window.drag((9.2495, 48.4995), (9.2495, 48.4995))
    assert tab.point.source == (9.25, 48.5)
