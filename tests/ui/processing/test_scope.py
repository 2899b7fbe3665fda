"""A run that reads part of a layer says so, and its output keeps the style that was saved with the input."""

import re
from html import unescape

import numpy as np
import pytest
from qgis.core import (
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)

from datumgrids.ui.vectors.fields import with_fields
from support import data, layer_files
from support.processing import layer, run


@pytest.fixture
def parcels(tmp_path):
    return QgsProject.instance().addMapLayer(QgsVectorLayer(str(layer_files.parcels(tmp_path / "parcels.shp")), "lots"))


def transform(source, tmp_path, output="out.gpkg"):
    """Runs Transform Layer, and returns the outcome and the plain text of its report."""
    report = tmp_path / "report.html"
    outcome = run("transformlayer", INPUT=source, GRID=data.BETA, OUTPUT=tmp_path / output, REPORT=report)
    without_tags = re.sub(r"<[^>]*>", " ", report.read_text(encoding="utf-8"))
    return outcome, unescape(without_tags).replace("\N{ZERO WIDTH SPACE}", "")


def test_a_whole_layer_gets_no_warning(parcels, tmp_path):
    outcome, _ = transform(parcels, tmp_path)
    assert outcome["TRANSFORMED_COUNT"] == 64
    assert outcome.codes == []


def test_a_filter_is_in_the_log_and_the_report(parcels, tmp_path):
    parcels.setSubsetString("number < 44")
    outcome, report = transform(parcels, tmp_path)
    assert outcome["TRANSFORMED_COUNT"] == 44
    assert outcome.codes == ["layer-filtered"]
    for text in (outcome.warnings, report):
        assert "(number < 44), which passes 44 of its 64 features" in text
    assert parcels.subsetString() == "number < 44"


def test_a_filter_that_passes_everything_is_no_warning(parcels, tmp_path):
    parcels.setSubsetString("number < 100")
    outcome, report = transform(parcels, tmp_path)
    assert outcome.codes == []
    assert "number < 100" in report


def test_a_selection_counts_only_when_it_is_asked_for(parcels, tmp_path):
    parcels.selectByIds([1, 2, 3])
    outcome, _ = transform(parcels, tmp_path)
    assert outcome.codes == []

    selection = QgsProcessingFeatureSourceDefinition(parcels.id(), selectedFeaturesOnly=True)
    outcome, report = transform(selection, tmp_path, "part.gpkg")
    assert outcome["TRANSFORMED_COUNT"] == 3
    assert outcome.codes == ["selection-only"]
    for text in (outcome.warnings, report):
        assert "Only the selection is used: 3 feature(s)" in text


def test_a_limit_is_a_warning(parcels, tmp_path):
    outcome, _ = transform(QgsProcessingFeatureSourceDefinition(parcels.id(), featureLimit=10), tmp_path)
    assert outcome["TRANSFORMED_COUNT"] == 10
    assert outcome.codes == ["input-limited"]
    assert "10 feature(s)" in outcome.warnings


def test_filtered_marks_and_heights_are_warned_of_too(tmp_path):
    marks = [f"POINT Z({9 + column / 10} {49 + row / 10} 350)" for row, column in np.ndindex(4, 4)]
    source = layer("PointZ", "EPSG:4326", marks, field="level:double", values=[302.0] * len(marks))
    source.setSubsetString("$x < 9.25")
    assert "layer-filtered" in run("convertheights", INPUT=source, GRID=data.EGM96, OUTPUT="memory:").codes
    report = tmp_path / "check.html"
    run("checkgrid", INPUT=source, GRID=data.EGM96, TARGET_HEIGHT_FIELD="level", REPORT=report)
    assert "has a filter" in report.read_text(encoding="utf-8")


def test_joined_and_virtual_fields_are_named(parcels, tmp_path):
    owners = layer("None", "", [None], field="number:integer&field=owner:string", values=[0])
    QgsProject.instance().addMapLayer(owners)
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(owners)
    join.setJoinFieldName("number")
    join.setTargetFieldName("number")
    parcels.addJoin(join)
    parcels.addExpressionField("$area", with_fields(owners.fields(), [("size", float)]).field("size"))
    outcome, report = transform(parcels, tmp_path)
    assert "Joined fields become ordinary columns, and no longer follow their table: input_owner." in outcome.said
    assert "Virtual fields become ordinary columns, with their values from before this run: size." in outcome.said
    assert "input_owner" in report


@pytest.mark.parametrize(
    ("name", "has_style_file"), [("out.gpkg", False), ("out.shp", True), ("out.geojson", True), ("out.sqlite", False)]
)
def test_a_saved_style_goes_with_the_output(tmp_path, name, has_style_file):
    source = layer_files.give_style(layer_files.parcels(tmp_path / "parcels.shp"), "fill", "#123456")
    outcome, _ = transform(source, tmp_path, name)
    assert QgsVectorLayer(outcome["OUTPUT"]).renderer().symbol().color().name() == "#123456"
    assert (tmp_path / "out.qml").exists() == has_style_file


def test_a_style_in_the_sources_geopackage_goes_with_the_output(tmp_path):
    source = QgsVectorLayer(str(layer_files.parcels(tmp_path / "parcels.gpkg")))
    colour = source.renderer().symbol().color()
    source.saveStyleToDatabase("ours", "", True, "")
    transform(source, tmp_path, "out.shp")
    assert QgsVectorLayer(str(tmp_path / "out.shp")).renderer().symbol().color() == colour


def test_without_a_saved_style_a_run_writes_none(parcels, tmp_path):
    transform(parcels, tmp_path)
    assert layer_files.table_names(tmp_path / "out.gpkg") == ["out"]


def test_a_rasters_style_goes_with_the_output(tmp_path):
    path = layer_files.dem(tmp_path / "dem.tif", 31467, *layer_files.CORNER, 5, np.ones((4, 4)))
    source = QgsRasterLayer(str(path))
    source.renderer().setOpacity(0.25)
    source.saveDefaultStyle()
    outcome = run("transformraster", INPUT=path, GRID=data.BETA, OUTPUT=tmp_path / "out.tif")
    assert QgsRasterLayer(outcome["OUTPUT"]).renderer().opacity() == 0.25
