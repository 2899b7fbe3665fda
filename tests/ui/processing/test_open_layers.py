"""An algorithm replaces a file that the project has open: neither the layer nor the file keeps anything stale."""

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsGeometryGeneratorSymbolLayer,
    QgsPalLayerSettings,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRuleBasedLabeling,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from support import data, layer_files
from support.layer_files import CORNER
from support.processing import Failed, run, stored

SLOPE = np.arange(81).reshape(9, 9)
LABEL_RULES = {"label rule": "mine_only > 1", "looked up": "attribute('mine_only') > 1"}


def add_virtual_field(layer, name, expression):
    field = QgsVectorLayer("None?field=whole:integer", "", "memory").fields().at(0)
    field.setName(name)
    layer.addExpressionField(expression, field)


def raster_with_crs_beside_it(path):
    """As GDAL stores a CRS that is assigned to a file that is open for reading."""
    layer_files.dem(path, 25832, 400000, 5800000, 5, SLOPE)
    zone_33 = osr.SpatialReference()
    zone_33.ImportFromEPSG(25833)
    dataset = gdal.Open(str(path))
    dataset.SetSpatialRef(zone_33)
    return str(path)


def test_an_open_raster_shows_the_result_and_leaves_its_file_alone(tmp_path):
    output = raster_with_crs_beside_it(tmp_path / "out.tif")
    old = QgsProject.instance().addMapLayer(QgsRasterLayer(output, "old"))
    old.renderer().setOpacity(0.5)
    old.dataProvider().setUserNoDataValue(1, [QgsRasterRange(3, 4)])
    assert old.crs().authid() == "EPSG:25833"
    dem = layer_files.dem(tmp_path / "dem.tif", 31467, *CORNER, 5, 1000 + SLOPE)

    run("transformraster", INPUT=dem, GRID=data.BETA, TARGET_CRS="EPSG:25832", OUTPUT=output)

    assert old.crs().authid() == "EPSG:25832"
    assert old.extent().yMaximum() == pytest.approx(gdal.Open(output).GetGeoTransform()[3])
    assert old.renderer().opacity() == 0.5
    assert old.dataProvider().userNoDataValues(1) == [QgsRasterRange(3, 4)]
    assert old.renderer().contrastEnhancement().minimumValue() >= 1000
    old.dataProvider().histogram(1, 10)
    QgsProject.instance().clear()
    dataset = gdal.Open(output)
    assert dataset.GetSpatialRef().GetAuthorityCode(None) == "25832"
    assert dataset.GetRasterBand(1).GetStatistics(False, True)[0] >= 1000


@pytest.fixture
def parcels(tmp_path):
    return layer_files.parcels(tmp_path / "parcels.shp")


@pytest.mark.parametrize("name", ["out.shp", "out.gpkg", "out.gpkg|layername=out"])
def test_an_open_vector_layer_shows_the_result_in_its_own_style(tmp_path, parcels, name):
    output = f"{tmp_path}/{name}"
    run("transformlayer", INPUT=parcels, GRID=data.BETA, TARGET_CRS="EPSG:4258", OUTPUT=output)
    old = QgsProject.instance().addMapLayer(QgsVectorLayer(output, "old"))
    old.renderer().symbol().setColor(QColor("#123456"))
    old.setSubsetString("number < 10")
    add_virtual_field(old, "doubled", "number * 2")

    outcome = run("transformlayer", INPUT=parcels, GRID=data.BETA, TARGET_CRS="EPSG:25832", OUTPUT=output)

    assert "'old'" not in outcome.warnings
    assert old.crs().authid() == "EPSG:25832"
    assert old.renderer().symbol().color().name() == "#123456"
    eastings = [feature.geometry().boundingBox().xMinimum() for feature in old.getFeatures()]
    assert len(eastings) == 10
    assert max(feature["doubled"] for feature in old.getFeatures()) == 18
    assert min(eastings) == pytest.approx(513000, abs=2000)


def test_another_table_of_the_file_keeps_the_crs_that_the_user_gave_it(tmp_path, parcels):
    other = QgsVectorLayer(stored(tmp_path / "site.gpkg", [("POINT(1 2)", "a")], table="marks"), "marks")
    other.setCrs(other.crs().fromEpsgId(31466))
    QgsProject.instance().addMapLayer(other)
    run("transformlayer", INPUT=parcels, GRID=data.BETA, OUTPUT=f"{tmp_path}/site.gpkg|layername=parcels")
    assert other.crs().authid() == "EPSG:31466"


def test_a_failed_run_leaves_the_open_layer_as_it_was(tmp_path, parcels):
    old = QgsVectorLayer(stored(tmp_path / "out.gpkg", [("POINT(1 2)", "a")]), "old")
    old.setCrs(old.crs().fromEpsgId(31466))
    QgsProject.instance().addMapLayer(old)
    with pytest.raises(Failed):
        run("transformlayer", INPUT=parcels, GRID=tmp_path / "missing.gsb", OUTPUT=tmp_path / "out.gpkg")
    assert old.crs().authid() == "EPSG:31466"


def test_an_open_text_layer_is_named_in_a_warning(tmp_path, parcels):
    output = tmp_path / "out.csv"
    output.write_text("x,y\n400000,5800000\n")
    uri = f"{output.as_uri()}?xField=x&yField=y&crs=EPSG:25833"
    QgsProject.instance().addMapLayer(QgsVectorLayer(uri, "old", "delimitedtext"))
    outcome = run("transformlayer", INPUT=parcels, GRID=data.BETA, OUTPUT=output)
    assert "The file of 'old' was replaced, but that layer keeps its old CRS" in outcome.warnings


def test_a_layer_whose_table_is_gone_is_named_in_a_warning(tmp_path, parcels):
    marks = stored(tmp_path / "site.gpkg", [("POINT(1 2)", "a")], table="marks")
    QgsProject.instance().addMapLayer(QgsVectorLayer(marks, "old"))
    outcome = run("transformlayer", INPUT=parcels, GRID=data.BETA, OUTPUT=tmp_path / "site.gpkg")
    assert "'old' showed a table that the new file does not have" in outcome.warnings


@pytest.mark.parametrize("filter_text", ["mine_only > 1", 'CAST("mine_only" AS INTEGER) < 50'])
def test_a_filter_that_no_longer_runs_is_a_warning(tmp_path, parcels, filter_text):
    fields = [("mine_only", ogr.OFTInteger, 0)]
    marks = stored(tmp_path / "site.gpkg", [("POINT(1 2)", 2)], fields, table="marks")
    old = QgsProject.instance().addMapLayer(QgsVectorLayer(marks, "old"))
    old.setSubsetString(filter_text)
    outcome = run("transformlayer", INPUT=parcels, GRID=data.BETA, OUTPUT=marks)
    assert "of 'old' need the field 'mine_only'" in outcome.warnings


def test_a_field_that_is_now_text_is_a_warning(tmp_path):
    marks = stored(tmp_path / "site.gpkg", [("POINT(1 2)", 20)], [("depth", ogr.OFTInteger, 0)])
    old = QgsProject.instance().addMapLayer(QgsVectorLayer(marks, "old"))
    old.setSubsetString("depth > 10")
    source = stored(tmp_path / "in.gpkg", [("POINT(3513000 5403000)", "5")], [("depth", ogr.OFTString, 0)])
    outcome = run("transformlayer", INPUT=source, GRID=data.BETA, OUTPUT=marks)
    assert "use the field 'depth', which now has another type" in outcome.warnings


def test_a_table_that_gains_geometry_is_named_in_a_warning(tmp_path, parcels):
    output = tmp_path / "out.csv"
    output.write_text("name,number\na,1\n")
    QgsProject.instance().addMapLayer(QgsVectorLayer(str(output), "old"))
    outcome = run("transformlayer", INPUT=parcels, GRID=data.BETA, OUTPUT=output)
    assert "'old' was a table without geometry" in outcome.warnings


def open_marks(folder, suffix):
    """With a field that the parcels lack."""
    marks = stored(folder / "made.gpkg", [("POINT(3513000 5403000)", 2)], [("mine_only", ogr.OFTInteger, 0)])
    path = str(folder / f"marks{suffix}")
    gdal.VectorTranslate(path, marks.partition("|")[0])
    return QgsProject.instance().addMapLayer(QgsVectorLayer(path, "old")), path


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
@pytest.mark.parametrize("use", ["filter", "symbols", "labels", "label rule", "looked up", "virtual field"])
def test_a_field_that_the_result_lacks_is_a_warning(tmp_path, parcels, suffix, use):
    old, output = open_marks(tmp_path, suffix)
    if use == "filter":
        old.setSubsetString('"mine_only" > 1')
    elif use == "symbols":
        old.setRenderer(QgsCategorizedSymbolRenderer("mine_only"))
    elif use == "virtual field":
        add_virtual_field(old, "doubled", "mine_only * 2")
    elif use in LABEL_RULES:
        root = QgsRuleBasedLabeling.Rule(None)
        root.appendChild(QgsRuleBasedLabeling.Rule(QgsPalLayerSettings(), filterExp=LABEL_RULES[use]))
        old.setLabeling(QgsRuleBasedLabeling(root))
        old.setLabelsEnabled(True)
    else:
        labels = QgsPalLayerSettings()
        labels.fieldName = "mine_only"
        old.setLabeling(QgsVectorLayerSimpleLabeling(labels))
        old.setLabelsEnabled(True)
    outcome = run("transformlayer", INPUT=parcels, GRID=data.BETA, TARGET_CRS="EPSG:25832", OUTPUT=output)
    assert "of 'old' need the field 'mine_only'" in outcome.warnings
    assert old.isValid()
    assert old.crs().authid() == "EPSG:25832"


def test_a_virtual_field_that_a_stored_one_hides_is_a_warning(tmp_path, parcels):
    old, output = open_marks(tmp_path, ".gpkg")
    add_virtual_field(old, "NUMBER", "40 + 2")
    outcome = run("transformlayer", INPUT=parcels, GRID=data.BETA, OUTPUT=output)
    assert "clashes with the virtual field of 'old' (40 + 2)" in outcome.warnings


def test_a_drawing_opened_as_points_and_replaced_by_areas_is_a_warning(tmp_path, parcels):
    marks = stored(tmp_path / "made.gpkg", [("POINT(3513000 5403000)", "a")])
    output = tmp_path / "site.dxf"
    run("transformlayer", INPUT=marks, GRID=data.BETA, OUTPUT=output)
    QgsProject.instance().addMapLayer(QgsVectorLayer(f"{output}|geometrytype=Point", "old"))
    outcome = run("transformlayer", INPUT=parcels, GRID=data.BETA, OUTPUT=output)
    assert "'old' shows none of the result's features" in outcome.warnings


def test_a_replaced_csv_file_keeps_numbers_as_numbers(tmp_path, parcels):
    output = tmp_path / "out.csv"
    gdal.VectorTranslate(str(output), str(parcels), layerCreationOptions=["GEOMETRY=AS_WKT", "CREATE_CSVT=YES"])
    old = QgsProject.instance().addMapLayer(QgsVectorLayer(str(output), "old"))
    old.setSubsetString("number < 10")
    add_virtual_field(old, "doubled", "number + number")
    outcome = run("transformlayer", INPUT=parcels, GRID=data.BETA, TARGET_CRS="EPSG:25832", OUTPUT=output)
    assert "'old'" not in outcome.warnings
    assert [feature["doubled"] for feature in old.getFeatures()] == list(range(0, 20, 2))
    assert old.isSpatial()


def test_a_generator_in_the_old_crs_is_a_warning(tmp_path, parcels):
    old, output = open_marks(tmp_path, ".gpkg")
    generator = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": "make_point(3513000, 5403000)"})
    old.renderer().symbol().appendSymbolLayer(generator)
    outcome = run("transformlayer", INPUT=parcels, GRID=data.BETA, TARGET_CRS="EPSG:25832", OUTPUT=output)
    assert "The style draws make_point(3513000, 5403000)." in outcome.warnings


@pytest.mark.parametrize("is_shared", [False, True])
def test_a_replaced_csv_file_takes_its_own_prj_with_it(tmp_path, parcels, is_shared):
    output = tmp_path / "out.csv"
    gdal.VectorTranslate(str(output), str(parcels), layerCreationOptions=["GEOMETRY=AS_WKT", "CREATE_CSVT=YES"])
    assert (tmp_path / "out.prj").exists()
    if is_shared:
        (tmp_path / "out.dxf").touch()
    old = QgsProject.instance().addMapLayer(QgsVectorLayer(str(output), "old"))
    outcome = run("transformlayer", INPUT=parcels, GRID=data.BETA, TARGET_CRS="EPSG:25832", OUTPUT=output)
    assert (tmp_path / "out.prj").exists() == is_shared
    assert ("QGIS will take 'out.prj'" in outcome.warnings) == is_shared
    assert old.crs().authid() == "EPSG:25832"


def test_a_style_for_three_bands_over_one_is_a_warning(tmp_path):
    output = str(tmp_path / "out.tif")
    gdal.GetDriverByName("GTiff").Create(output, 4, 4, 3).SetGeoTransform((0, 1, 0, 4, 0, -1))
    QgsProject.instance().addMapLayer(QgsRasterLayer(output, "old"))
    dem = layer_files.dem(tmp_path / "dem.tif", 31467, *CORNER, 5, SLOPE)
    outcome = run("transformraster", INPUT=dem, GRID=data.BETA, OUTPUT=output)
    assert "of 'old' needs a band that the result lacks" in outcome.warnings
