"""Saving a result from the Transform tab loses nothing without a question, and its report omits no warning."""

import numpy as np
import pytest
from qgis.core import QgsFields, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QApplication

from datumgrids.ui.vectors.features import extended
from support import layer_files
from support.processing import points, tables


class Tab:
    """The Transform tab in a user's hands."""

    def __init__(self, window):
        self.window = window
        self.widget = window.dock.transform_tab
        window.dock.tabs.setCurrentWidget(self.widget)

    def choose(self, layer):
        QgsProject.instance().addMapLayer(layer)
        self.widget.layer.setLayer(layer)
        self.window.wait_until(lambda: self.widget.job is not None and self.widget.subject.layer is layer)
        return layer

    def transform(self, output=None, answer=None):
        """Gives the question that was asked, if any. Without an `answer` it is cancelled."""
        if output is not None:
            self.widget.output.setFilePath(str(output))
        asked = []

        def reply():
            box = QApplication.activeModalWidget()
            if box is not None:
                asked.append(box.text())
                buttons = {button.text().replace("&", ""): button for button in box.buttons()}
                buttons.get(answer, buttons["Cancel"]).click()

        QTimer.singleShot(0, reply)
        self.window.click(self.widget.bar.start)
        self.window.wait_for(self.widget.runner)
        QApplication.processEvents()
        return "".join(asked)

    def report(self):
        self.window.click(self.widget.report)
        return self.widget.viewer.browser.toPlainText().replace("\u200b", "")


@pytest.fixture
def tab(window):
    return Tab(window)


def coloured(path, colour):
    layer = QgsVectorLayer(str(path), path.stem)
    layer.renderer().symbol().setColor(QColor(colour))
    return layer


@pytest.fixture
def parcels(tmp_path):
    return coloured(layer_files.parcels(tmp_path / "parcels.shp"), "#00aa00")


@pytest.fixture
def roads(tmp_path):
    return coloured(layer_files.roads(tmp_path / "roads.shp"), "#aa0000")


def counts(path):
    return {name: len(features) for name, features in tables(path).items() if name != "layer_styles"}


def legend():
    layers = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    return [(layer.name(), layer.renderer().symbol().color().name()) for layer in layers]


def test_the_next_layer_gets_a_table_of_its_own(tab, roads, parcels, tmp_path):
    site = tmp_path / "site.gpkg"
    tab.choose(roads)
    assert tab.transform(f"{site}|layername=roads") == ""
    tab.choose(parcels)
    assert tab.transform() == ""
    assert counts(site) == {"roads": 3, "parcels_ETRS89": 64}
    for table, colour in (("roads", "#aa0000"), ("parcels_ETRS89", "#00aa00")):
        assert QgsVectorLayer(f"{site}|layername={table}").renderer().symbol().color().name() == colour


def test_the_next_layer_gets_a_file_of_its_own_in_a_format_that_suits_it(tab, roads, parcels, tmp_path):
    tab.choose(roads)
    tab.transform(tmp_path / "new.shp")
    tab.choose(parcels)
    assert tab.widget.output.filePath() == str(tmp_path / "parcels_ETRS89.shp")
    dem = layer_files.dem(tmp_path / "dem.tif", 31467, *layer_files.CORNER, 5, np.ones((4, 4)))
    tab.choose(QgsRasterLayer(str(dem), "dem"))
    assert tab.widget.output.filePath() == str(tmp_path / "dem_ETRS89.tif")


def test_another_project_starts_without_a_name(tab, roads, tmp_path):
    tab.choose(roads)
    tab.transform(tmp_path / "site.gpkg")
    QgsProject.instance().clear()
    assert tab.widget.output.filePath() == ""


@pytest.mark.parametrize(
    ("answer", "wanted_counts", "wanted_results"),
    [
        ("Cancel", {"site": 3}, {("roads (ETRS89)", "#aa0000")}),
        (
            "Add a table",
            {"site": 3, "parcels_ETRS89": 64},
            {("roads (ETRS89)", "#aa0000"), ("parcels (ETRS89)", "#00aa00")},
        ),
        ("Replace the table", {"site": 64}, {("parcels (ETRS89)", "#00aa00")}),
    ],
)
def test_a_geopackage_that_exists(tab, roads, parcels, tmp_path, answer, wanted_counts, wanted_results):
    site = tmp_path / "site.gpkg"
    tab.choose(roads)
    tab.transform(site)
    tab.choose(parcels)
    assert "already holds: site" in tab.transform(site, answer)
    assert counts(site) == wanted_counts
    assert set(legend()) - {("roads", "#aa0000"), ("parcels", "#00aa00")} == wanted_results


def test_a_table_is_found_whatever_its_capitals(tab, roads, parcels, tmp_path):
    site = tmp_path / "site.gpkg"
    tab.choose(roads)
    tab.transform(f"{site}|layername=roads")
    tab.choose(parcels)
    assert "replace the table" in tab.transform(f"{site}|layername=ROADS")
    assert counts(site) == {"roads": 3}


def test_a_name_without_an_extension_is_asked_about_as_it_will_be_written(tab, roads, tmp_path):
    tab.choose(roads)
    tab.transform(tmp_path / "site")
    assert "'site.gpkg' already holds" in tab.transform(tmp_path / "site")


def test_a_replaced_file_leaves_one_entry_in_the_legend(tab, roads, parcels, tmp_path):
    tab.choose(roads)
    tab.transform(tmp_path / "new.shp")
    tab.choose(parcels)
    assert "out of the project: roads (ETRS89)" in tab.transform(tmp_path / "new.shp", "Replace")
    assert sorted(legend()) == [("parcels", "#00aa00"), ("parcels (ETRS89)", "#00aa00"), ("roads", "#aa0000")]
    assert QgsVectorLayer(str(tmp_path / "new.shp")).renderer().symbol().color().name() == "#00aa00"


def test_the_source_is_never_offered_for_replacing(tab, tmp_path):
    site = layer_files.parcels(tmp_path / "site.gpkg")
    tab.choose(QgsVectorLayer(str(site), "site"))
    assert "replace" not in tab.transform(site, "Add a table")
    assert layer_files.read(site)[0] == 31467
    assert layer_files.read(site, "site_ETRS89")[0] == 25832


def test_a_layer_that_is_being_edited_is_not_replaced(tab, roads, tmp_path):
    tab.choose(roads)
    tab.transform(tmp_path / "new.shp")
    (result,) = QgsProject.instance().mapLayersByName("roads (ETRS89)")
    result.startEditing()
    tab.transform(answer="Replace")
    assert "is being edited" in tab.widget.result.text()
    result.rollBack()


def test_a_virtual_field_is_not_doubled_by_the_style(tab, parcels, tmp_path):
    parcels.addExpressionField("$area", extended(QgsFields(), [("size", float)]).field(0))
    tab.choose(parcels)
    assert "Virtual fields become ordinary columns" in tab.widget.note.text()
    tab.transform(tmp_path / "new.shp")
    assert QgsVectorLayer(str(tmp_path / "new.shp")).fields().names() == ["number", "size"]


def test_a_filter_is_in_the_dock_before_and_after_the_run_and_once_in_the_report(tab, parcels):
    parcels.setSubsetString("number < 44")
    tab.choose(parcels)
    assert "44 of its 64" in tab.widget.note.text()
    tab.transform()
    assert "44 of its 64" in tab.widget.result.text()
    assert tab.report().count("44 of its 64") == 1


def test_a_selection_is_used_only_when_ticked(tab, parcels, tmp_path):
    tab.choose(parcels)
    assert not tab.widget.selected_only.isVisible()
    parcels.selectByIds([0, 1])
    tab.transform(tmp_path / "all.shp")
    tab.widget.selected_only.click()
    tab.window.wait_until(lambda: tab.widget.job is not None)
    tab.transform(tmp_path / "some.shp")
    assert (counts(tmp_path / "all.shp"), counts(tmp_path / "some.shp")) == ({"all": 64}, {"some": 2})
    assert "Only the selection is used" in tab.report()


def test_the_report_names_the_better_grid(tab):
    tab.choose(points("EPSG:27700", [430000.0], [290000.0]))
    tab.transform()
    assert tab.widget.result.level == "warning"
    assert "needs OSTN15_NTv2_OSGBtoETRS.gsb" in tab.report()
