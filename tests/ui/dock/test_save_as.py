"""Saving a result from the Transform tab loses nothing without a question, and its report omits no warning."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsGeometryGeneratorSymbolLayer,
    QgsPalLayerSettings,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QApplication

from datumgrids.core.crs.crs import Crs
from datumgrids.ui.vectors.fields import with_fields
from support import data, grids, layer_files
from support.layer_files import CORNER
from support.processing import points, stored, tables

CENTIMETRE = 0.01


class Tab:
    """The Transform tab, with methods that act as a user would."""

    def __init__(self, window):
        self.window = window
        self.widget = window.dock.transform_tab
        window.dock.tabs.setCurrentWidget(self.widget)

    def choose(self, layer):
        QgsProject.instance().addMapLayer(layer)
        self.widget.layer.setLayer(layer)
        self.window.wait_until(lambda: self.widget.job is not None and self.widget.layer_info.layer is layer)
        return layer

    def choose_target(self, label):
        index = self.widget.target.findText(label)
        self.widget.target.setCurrentIndex(index)
        self.widget.target.activated.emit(index)

    def transform(self, output=None, answer=None):
        """Presses Transform, and returns the question that was asked, if any. Without an `answer` it is cancelled."""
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
    """Returns the number of features in each of the user's tables."""
    return {name: len(features) for name, features in tables(path).items() if name != "layer_styles"}


def legend():
    """Returns the name and the colour of each layer."""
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
    assert "'roads (ETRS89)' then shows the result" in tab.transform(tmp_path / "new.shp", "Replace")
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
    parcels.addExpressionField("$area", with_fields(QgsFields(), [("size", float)]).field(0))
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
    assert counts(tmp_path / "all.shp") == {"all": 64}
    assert counts(tmp_path / "some.shp") == {"some": 2}
    assert "Only the selection is used" in tab.report()


def test_the_report_names_the_better_grid(tab):
    tab.choose(points("EPSG:27700", [430000.0], [290000.0]))
    tab.transform()
    assert tab.widget.result.level == "warning"
    assert "needs OSTN15_NTv2_OSGBtoETRS.gsb" in tab.report()


@pytest.mark.parametrize(("name", "answer"), [("new.gpkg", "Replace the table"), ("new.shp", "Replace")])
def test_running_again_keeps_the_results_layer_and_the_joins_to_it(tab, parcels, roads, tmp_path, name, answer):
    tab.choose(parcels)
    tab.transform(tmp_path / name)
    (result,) = QgsProject.instance().mapLayersByName("parcels (ETRS89)")
    assert len(list(result.getFeatures())) == 64
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(result)
    join.setJoinFieldName("number")
    join.setTargetFieldName("number")
    QgsProject.instance().addMapLayer(roads).addJoin(join)

    tab.choose(parcels)
    parcels.setSubsetString("number < 10")
    tab.window.wait_until(lambda: tab.widget.job is not None)
    tab.widget.choose_crs(Crs.parse("EPSG:4258"))
    tab.transform(tmp_path / name, answer)
    assert QgsProject.instance().count() == 3
    assert roads.vectorJoins()[0].joinLayer() is result
    assert result.crs().authid() == "EPSG:4258"
    assert result.featureCount() == 10
    assert len(list(result.getFeatures())) == 10
    assert result.extent().xMinimum() == pytest.approx(9.18, abs=0.01)


def test_a_replaced_raster_shows_its_new_pixels(tab, tmp_path):
    for height in (1, 2):
        dem = layer_files.dem(tmp_path / f"dem{height}.tif", 31467, *CORNER, 5, np.full((9, 9), height))
        tab.choose(QgsRasterLayer(str(dem), "dem"))
        tab.transform(tmp_path / "new.tif", "Replace")
        (result,) = QgsProject.instance().mapLayersByName("dem (ETRS89)")
        assert result.dataProvider().sample(result.extent().center(), 1)[0] == height


def test_the_result_joins_its_source_in_a_group(tab, roads):
    project = QgsProject.instance()
    group = project.layerTreeRoot().addGroup("Traffic")
    group.addLayer(project.addMapLayer(roads, False))
    tab.choose(roads)
    tab.transform()
    assert [node.name() for node in group.children()] == ["roads (ETRS89)", "roads"]


def test_a_raster_in_between_does_not_lose_the_geopackage(tab, roads, parcels, tmp_path):
    tab.choose(roads)
    tab.transform(f"{tmp_path}/site.gpkg|layername=roads")
    tab.choose(QgsRasterLayer(str(layer_files.dem(tmp_path / "dem.tif", 31467, *CORNER, 5, np.ones((4, 4)))), "dem"))
    tab.choose(parcels)
    assert tab.widget.output.filePath() == f"{tmp_path}/site.gpkg|layername=parcels_ETRS89"


def test_the_table_of_styles_is_never_replaced(tab, roads, tmp_path):
    tab.choose(roads)
    tab.transform(tmp_path / "site.gpkg")
    tab.transform(f"{tmp_path}/site.gpkg|layername=Layer_Styles")
    assert "QGIS keeps its styles" in tab.widget.result.text()
    assert tables(tmp_path / "site.gpkg")["layer_styles"][0]["f_table_name"] == "site"


def test_a_raster_table_is_not_offered_for_replacing(tab, roads, tmp_path):
    dem = layer_files.dem(tmp_path / "dem.tif", 31467, *CORNER, 5, np.ones((4, 4)))
    gdal.Translate(str(tmp_path / "dem.gpkg"), str(dem))
    tab.choose(roads)
    assert "replace" not in tab.transform(tmp_path / "dem.gpkg", "Add a table")
    assert counts(tmp_path / "dem.gpkg") == {"roads_ETRS89": 3}


def test_a_replaced_raster_does_not_leave_its_statistics_to_the_result(tab, tmp_path):
    slope = np.arange(81).reshape(9, 9)
    old = layer_files.dem(tmp_path / "new.tif", 25832, 513000, 5403000, 5, 1000 + slope)
    for name in ("old", "copy of old"):
        layer = QgsProject.instance().addMapLayer(QgsRasterLayer(str(old), name))
        assert layer.dataProvider().bandStatistics(1).minimumValue == 1000
    dem = layer_files.dem(tmp_path / "dem.tif", 25832, 513000, 5403000, 5, 300 + slope)
    tab.choose(QgsRasterLayer(str(dem), "dem"))
    tab.choose_target("Heights above EGM96")
    tab.transform(old, "Replace")
    QgsProject.instance().clear()
    dataset = gdal.Open(str(old))
    lowest = dataset.ReadAsArray().min()
    assert dataset.GetRasterBand(1).GetStatistics(False, True)[0] == pytest.approx(lowest, abs=CENTIMETRE)
    reopened = QgsRasterLayer(str(old))
    assert reopened.renderer().contrastEnhancement().minimumValue() == pytest.approx(lowest, abs=CENTIMETRE)


def test_a_replaced_layers_old_style_is_no_warning_since_the_result_brings_its_own(tab, tmp_path):
    photo = tmp_path / "new.tif"
    gdal.GetDriverByName("GTiff").Create(str(photo), 4, 4, 3).SetGeoTransform((0, 1, 0, 4, 0, -1))
    old = QgsProject.instance().addMapLayer(QgsRasterLayer(str(photo), "old"))
    dem = layer_files.dem(tmp_path / "dem.tif", 31467, *CORNER, 5, np.full((9, 9), 302))
    tab.choose(QgsRasterLayer(str(dem), "dem"))
    tab.transform(photo, "Replace")
    assert old.renderer().usesBands() == [1]
    assert "'old'" not in tab.widget.result.text()


def test_a_replaced_csv_layer_gets_the_crs_that_its_file_cannot_hold(tab, roads, tmp_path):
    output = tmp_path / "old.csv"
    gdal.VectorTranslate(str(output), roads.source(), layerCreationOptions=["GEOMETRY=AS_WKT", "CREATE_CSVT=YES"])
    old = QgsProject.instance().addMapLayer(QgsVectorLayer(str(output), "old"))
    tab.choose(roads)
    tab.transform(output, "Replace")
    assert old.crs().authid() == "EPSG:25832"


def test_the_note_says_that_points_saved_as_csv_are_a_table(tab, manholes, tmp_path):
    tab.choose(manholes)
    tab.transform(tmp_path / "manholes.csv")
    assert "is a table and is not drawn" in tab.widget.result.text()


@pytest.fixture
def manholes(tmp_path):
    fields = [
        (name, ogr.OFTReal, 0) for name in ("label_easting", "label_northing", "depth_of_invert", "depth_of_inlet")
    ]
    rows = [("POINT({} {})".format(*CORNER), *CORNER, 2.5, 1.5)]
    return QgsVectorLayer(stored(tmp_path / "manholes.gpkg", rows, fields), "manholes")


@pytest.mark.parametrize(
    ("expression", "wanted"),
    [
        ("""depth_of_invert > "depth_of_inlet" """, """depth_of_i > "depth_of_1" """),
        ("""'depth_of_inlet' is null""", """'depth_of_inlet' is null"""),
        (""""DEPTH_OF_INVERT" > 1""", """"depth_of_i" > 1"""),
        ("attribute($currentfeature, 'depth_of_inlet') > 1", "attribute($currentfeature, 'depth_of_1') > 1"),
        ("attribute('depth_of_inlet') > 1", "attribute('depth_of_1') > 1"),
        ("attributes()['depth_of_inlet'] > 1", "attributes()['depth_of_1'] > 1"),
        ("map_get(attributes(@feature), 'depth_of_inlet')", "map_get(attributes(@feature), 'depth_of_1')"),
    ],
)
def test_a_style_follows_the_names_that_a_shapefile_shortens(tab, manholes, tmp_path, expression, wanted):
    renderer = QgsRuleBasedRenderer(manholes.renderer().symbol().clone())
    renderer.rootRule().children()[0].setFilterExpression(expression)
    manholes.setRenderer(renderer)
    tab.choose(manholes)
    tab.transform(tmp_path / "new.shp")
    result = QgsVectorLayer(str(tmp_path / "new.shp"))
    assert result.renderer().rootRule().children()[0].filterExpression() == wanted


def test_pinned_labels_are_set_free_with_a_warning(tab, manholes, tmp_path):
    labels = QgsPalLayerSettings()
    labels.fieldName = "depth_of_invert"
    east = QgsPalLayerSettings.Property.PositionX
    north = QgsPalLayerSettings.Property.PositionY
    labels.dataDefinedProperties().setProperty(east, QgsProperty.fromField("label_easting"))
    labels.dataDefinedProperties().setProperty(north, QgsProperty.fromField("label_northing"))
    manholes.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    tab.choose(manholes)
    tab.transform(tmp_path / "new.gpkg")
    assert "are placed automatically" in tab.report()
    result = QgsVectorLayer(f"{tmp_path}/new.gpkg|layername=new")
    settings = result.labeling().settings()
    assert settings.fieldName == "depth_of_invert"
    assert not settings.dataDefinedProperties().isActive(east)


@pytest.mark.parametrize(
    ("generator", "is_pinned"),
    [
        ("make_point(label_easting, label_northing)", True),
        ("centroid($geometry)", False),
        ("make_point($x + depth_of_inlet * (2 + 3), $y)", False),
    ],
)
def test_a_generator_is_switched_off_only_if_it_pins_labels(tab, manholes, tmp_path, generator, is_pinned):
    labels = QgsPalLayerSettings()
    labels.fieldName = "depth_of_invert"
    labels.geometryGenerator = generator
    labels.geometryGeneratorEnabled = True
    manholes.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    tab.choose(manholes)
    tab.transform(tmp_path / "new.gpkg")
    assert ("are placed automatically" in tab.report()) == is_pinned
    assert "The style draws" not in tab.report()
    result = QgsVectorLayer(f"{tmp_path}/new.gpkg|layername=new")
    assert result.labeling().settings().geometryGeneratorEnabled != is_pinned


@pytest.mark.parametrize(
    "end",
    [
        "make_point(label_easting, label_northing)",
        "make_point(coalesce(label_easting, $x), coalesce(label_northing, $y))",
        "translate($geometry, 0, LABEL_NORTHING - $y)",
        "translate($geometry, attribute('label_easting') - $x, 0)",
        "make_point(3513000, 5403000)",
    ],
)
def test_a_symbol_that_is_drawn_to_stored_coordinates_is_a_warning(tab, manholes, end):
    leader = f"make_line($geometry, {end})"
    manholes.renderer().symbol().appendSymbolLayer(QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": leader}))
    tab.choose(manholes)
    tab.transform()
    assert f"The style draws {leader}." in tab.report()


def test_the_question_says_all_that_a_replaced_table_loses(tab, roads, tmp_path):
    tab.choose(roads)
    tab.transform(tmp_path / "new.gpkg")
    question = tab.transform(tmp_path / "new.gpkg")
    assert "its default style is replaced" in question
    assert "loses its own name, style and other properties" in question


@pytest.mark.parametrize(
    ("name", "added_as"),
    [
        ("dem_egm96.tif", "{folder}/dem_egm96.tif"),
        ("dem_egm96.gpkg", "GPKG:{folder}/dem_egm96.gpkg:dem_egm96"),
        ("marks_egm96.gpkg", "{folder}/marks_egm96.gpkg"),
        ("marks_egm96.shp", "{folder}/link/marks_egm96.shp"),
    ],
)
def test_a_result_that_is_added_again_is_not_converted_twice(tab, tmp_path, name, added_as):
    (tmp_path / "link").symlink_to(tmp_path)
    if name.startswith("dem"):
        open_layer = QgsRasterLayer
        source = layer_files.dem(tmp_path / "dem.tif", 25832, 513000, 5403000, 5, np.full((9, 9), 302))
    else:
        open_layer = QgsVectorLayer
        rows = [("POINT Z(513000 5403000 302)",)]
        source = stored(tmp_path / "marks.gpkg", rows, [], ogr.wkbPoint25D, "EPSG:25832")
    tab.choose(open_layer(str(source), "survey"))
    tab.choose_target("Heights above EGM96")
    assert "taken as above the ellipsoid" in tab.widget.note.text()
    tab.transform(tmp_path / name)

    again = QgsProject.instance().addMapLayer(open_layer(added_as.format(folder=tmp_path), "again"))
    tab.widget.layer.setLayer(again)
    tab.window.wait_until(lambda: tab.widget.layer_info is not None and tab.widget.layer_info.layer is again)
    assert tab.widget.note.text() == "The layer's heights are above EGM96 already."
    assert not tab.widget.bar.start.isEnabled()


def test_unsaved_edits_and_rejected_features_are_mentioned(tab, manholes):
    manholes.startEditing()
    far_away = QgsFeature(manholes.fields())
    far_away.setGeometry(QgsGeometry.fromWkt("POINT(3513000 4000000)"))
    manholes.addFeature(far_away)
    tab.choose(manholes)
    tab.widget.use_own(str(data.BETA))
    assert "unsaved edits are included" in tab.widget.note.text()
    tab.transform()
    assert "in the temporary layer 'manholes (ETRS89): rejected'" in tab.widget.result.text()
    manholes.rollBack()


def test_a_chosen_target_and_transformation_hold_for_the_next_layer_on_that_datum(tab, roads, parcels):
    tab.choose(roads)
    tab.widget.choose_crs(Crs.parse("EPSG:4647"))
    tab.window.choose(tab.widget.transformation, "no grid")
    chosen = tab.widget.transformation.currentText()
    tab.choose(parcels)
    parcels.selectByIds([0])
    tab.widget.selected_only.click()
    tab.window.wait_until(lambda: tab.widget.job is not None)
    assert tab.widget.job.target.crs.code == "EPSG:4647"
    assert tab.widget.transformation.currentText() == chosen
    tab.choose(points("EPSG:27700", [430000.0], [290000.0]))
    assert tab.widget.job.target.crs.code != "EPSG:4647"


def test_the_users_own_grid_holds_for_the_next_layer_until_the_project_closes(tab, roads, parcels, tmp_path):
    bessel = {"MAJOR_F": 6377397.155, "MINOR_F": 6356078.963}
    town = grids.ntv2(tmp_path / "town.gsb", [grids.Sub("TOWN", 9, 48, 10, 49, 0.5)], **bessel)
    tab.choose(roads)
    tab.widget.use_own(str(town))
    tab.choose(parcels)
    assert list(tab.widget.job.chain.paths) == [town]
    QgsProject.instance().clear()
    tab.choose(points("EPSG:31467", [CORNER[0]], [CORNER[1]]))
    assert list(tab.widget.job.chain.paths) == [data.BETA]


def test_a_chosen_transformation_that_misses_the_next_layer_is_a_warning(tab):
    tab.choose(points("EPSG:4314", [9.0], [48.0]))
    tab.window.choose(tab.widget.transformation, "BWTA2017")
    tab.choose(points("EPSG:4314", [10.0], [53.5]))
    assert "chosen-transformation-not-used" in [warning.code for warning in tab.widget.warnings]
    assert "BWTA2017.gsb" in tab.widget.note.text()
