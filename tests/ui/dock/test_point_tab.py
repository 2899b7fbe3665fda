import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsSettings
from qgis.PyQt.QtWidgets import QApplication

from datumgrids.ui.dock.point_tab import PointTab
from support import data, grids, peers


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
    tab.direction.setCurrentIndex(1)
    assert tab.result.shown["Shift north"].startswith("-")
    window.type(tab.form.fields["lon"], "10")
    assert "outside the grid" in tab.note.text() and tab.result.shown == {} and not tab.uses[0].isEnabled()


def test_a_pasted_point_fills_the_fields(tab):
    QApplication.clipboard().setText("-36.5, 143.5")
    tab.form.fields["lat"].paste()
    assert tab.form.typed() == {"lat": "-36.5", "lon": "143.5"} and tab.point


@pytest.mark.parametrize("old", ["-36.123456789012", "-37.25"])
def test_a_point_pasted_over_an_old_value_fills_the_fields(window, tab, old):
    window.type(tab.form.fields["lat"], old)
    QApplication.clipboard().setText("-36.5, 143.5")
    tab.form.fields["lat"].selectAll()
    tab.form.fields["lat"].paste()
    assert tab.form.typed() == {"lat": "-36.5", "lon": "143.5"} and tab.point


def test_a_point_that_is_being_typed_is_not_spread(window, tab):
    window.type(tab.form.fields["lat"], "-36.5, 143.5")
    assert tab.form.typed() == {"lat": "-36.5, 143.5", "lon": ""}


@pytest.mark.parametrize("kind", range(4))
def test_a_click_on_the_map_fills_any_type_of_coordinates(window, tab, kind):
    tab.input.setCurrentIndex(kind)
    window.click(tab.pick)
    window.drag((143.5, -36.5), (143.5, -36.5))
    assert tab.point.source == pytest.approx((143.5, -36.5), abs=0.03) and window.canvas.mapTool() is window.pan


def test_utm_asks_for_a_crs_when_the_header_has_no_ellipsoid(window, tab, tmp_path):
    window.dock.open_grid(str(grids.ntv2(tmp_path / "g.gsb", grids.NESTED, MAJOR_T=0.0, MINOR_T=0.0)))
    tab.output.setCurrentIndex(3)
    tab.form.fill({"lat": "-36.5", "lon": "143.5"})
    assert "Choose a CRS" in tab.note.text() and [field.isVisible() for field in tab.crs] == [False, True]
    tab.crs[1].setCrs(QgsCoordinateReferenceSystem("EPSG:4283"))
    assert tab.result.shown["Zone"] == "54"


def test_points_are_kept_copied_appended_mapped_and_remembered(window, tab, tmp_path):
    QgsSettings().setValue("datumgrids/point_file", str(tmp_path / "points.csv"))
    tab.output.setCurrentIndex(1)
    tab.form.fill({"lat": "-36.5", "lon": "143.5"})
    window.type(tab.name, "007")
    for use in tab.uses:
        window.click(use)
    (row,) = data.rows(tmp_path / "points.csv")
    assert QApplication.clipboard().text() == f"{row['out_lat']}\t{row['out_lon']}" and row["name"] == "007"
    (feature,) = QgsProject.instance().mapLayersByName("Points: nested.gsb, forward")[0].getFeatures()
    assert (feature["name"], tuple(feature.geometry().asPoint())) == ("007", (tab.point.lon, tab.point.lat))
    later = PointTab(window.canvas, window.dock.source, window.dock.overlay, window.messages)
    later.kept.activated.emit(1)
    assert later.point.row == tab.point.row and later.name.text() == "007"


def test_a_replaced_grid_is_reopened_before_it_is_used(tab, nested):
    tab.form.fill({"lat": "-36.5", "lon": "143.5"})
    grids.ntv2(nested, grids.NESTED[:1])
    tab.form.fill({})
    assert tab.result.shown["Sub-grid"] == "ROOT"


def test_a_pasted_point_in_degrees_minutes_and_seconds(tab):
    QApplication.clipboard().setText("-36 30 00.0 143 30 36.0")
    tab.form.fields["lat"].paste()
    assert tab.point.source == pytest.approx((143.51, -36.5), abs=1e-12)


@pytest.mark.parametrize("kind", [4, 5], ids=["projected", "automatic"])
def test_eastings_and_northings_in_any_crs(window, tab, kind):
    window.dock.open_grid(str(data.BETA))
    tab.input.setCurrentIndex(kind)
    tab.form.fill(dict(zip(tab.form.roles, ("3.518.635,12", "5 374 910,45"))))
    assert "CRS" in tab.note.text() and all(field.isVisible() for field in tab.crs)
    for field, code in zip(tab.crs, ("EPSG:31467", "EPSG:25832")):
        field.setCrs(QgsCoordinateReferenceSystem(code))
    found = [float(tab.result.shown[name]) for name in ("Easting", "Northing")]
    assert found == pytest.approx([518552.3112, 5373199.9534], abs=2e-3) and not tab.note.isVisible()
    window.click(tab.uses[0])
    later = PointTab(window.canvas, window.dock.source, window.dock.overlay, window.messages)
    later.kept.activated.emit(1)
    assert later.point.row == tab.point.row
