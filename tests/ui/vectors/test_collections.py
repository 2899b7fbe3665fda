"""QGIS takes a layer of geometry collections for a table without a CRS. It is transformed like any other."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from osgeo import ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer

from datumgrids.ui.vectors.inputs import VectorInput
from datumgrids.ui.vectors.ogr_source import file_crs
from support import data, layer_files
from support.layer_runs import MOVED_CORNER, transform_to_utm
from support.processing import layer, run, stored, tables

POINT = "POINT(3513000 5403000)"
COLLECTION = f"GEOMETRYCOLLECTION({POINT},LINESTRING(3513000 5403000,3513100 5403100))"
COLLECTION_Z = "GEOMETRYCOLLECTION Z(POINT Z(3513000 5403000 1),LINESTRING Z(3513000 5403000 2,3513100 5403100 3))"
MILLIMETRE = 1e-3
THREAD_EXIT_S = 0.1
"""A thread's own PROJ context is destroyed a moment after it has been joined."""


def written_geometries(path):
    (rows,) = tables(path).values()
    return [row.GetGeometryRef().Clone() for row in rows]


@pytest.mark.parametrize("extension", ["gpkg", "geojson"])
@pytest.mark.parametrize(("wkt", "heights"), [(COLLECTION, [0, 0]), (COLLECTION_Z, [1, 2])], ids=["2D", "Z"])
def test_a_geopackage_of_collections_is_transformed(tmp_path, wkt, heights, extension):
    source = layer_files.write(tmp_path / "in.gpkg", [wkt])
    outcome = transform_to_utm(source, tmp_path / f"out.{extension}")
    (collection,) = written_geometries(outcome["OUTPUT"])
    point, line = collection
    assert point.GetPoint_2D() == pytest.approx(MOVED_CORNER, abs=MILLIMETRE)
    assert line.GetPoint_2D() == pytest.approx(MOVED_CORNER, abs=MILLIMETRE)
    assert [point.GetZ(), line.GetZ()] == heights
    assert layer_files.read(tmp_path / f"out.{extension}")[0] == 25832
    assert outcome.codes == []


def test_the_target_crs_is_found_from_where_the_collections_lie(tmp_path):
    collections = layer_files.write(tmp_path / "collections.gpkg", [COLLECTION])
    points = layer_files.write(tmp_path / "points.gpkg", [POINT])
    codes = []
    for source in (collections, points):
        output = tmp_path / f"moved_{source.name}"
        run("transformlayer", INPUT=source, GRID=data.BETA, OUTPUT=output)
        codes.append(layer_files.read(output)[0])
    assert codes[0] == codes[1]


def test_the_input_has_a_crs_and_an_extent_while_the_layer_is_left_alone(tmp_path):
    source = QgsVectorLayer(str(layer_files.write(tmp_path / "in.gpkg", [COLLECTION])))
    crs_before = source.crs()
    repaired = VectorInput(source, source).source
    assert repaired.sourceCrs().authid() == "EPSG:31467"
    assert repaired.sourceExtent().toString(0) == "3513000,5403000 : 3513100,5403100"
    assert source.crs() == crs_before


def test_a_crs_that_the_user_assigned_outranks_the_files(tmp_path):
    source = QgsVectorLayer(str(layer_files.write(tmp_path / "in.gpkg", [COLLECTION], code=31468)))
    source.setCrs(QgsCoordinateReferenceSystem("EPSG:31467"))
    (collection,) = written_geometries(transform_to_utm(source, tmp_path / "out.gpkg")["OUTPUT"])
    assert collection.GetGeometryRef(0).GetPoint_2D() == pytest.approx(MOVED_CORNER, abs=MILLIMETRE)


def test_a_point_after_a_collection_stays_a_point(tmp_path):
    source = stored(tmp_path / "in.gpkg", [(COLLECTION, "a"), (POINT, "b")], kind=ogr.wkbUnknown)
    geometries = written_geometries(transform_to_utm(source, tmp_path / "out.gpkg")["OUTPUT"])
    assert [geometry.GetGeometryName() for geometry in geometries] == ["GEOMETRYCOLLECTION", "POINT"]


def test_a_selection_of_collections_is_honoured(tmp_path):
    path = layer_files.write(tmp_path / "in.gpkg", [COLLECTION, COLLECTION, COLLECTION])
    source = QgsProject.instance().addMapLayer(QgsVectorLayer(str(path), "in"))
    source.selectByIds([2])
    selection = QgsProcessingFeatureSourceDefinition(source.id(), selectedFeaturesOnly=True)
    outcome = transform_to_utm(selection, "memory:")
    assert [feature["number"] for feature in outcome.features()] == [1]


def test_a_scratch_layer_of_collections_is_transformed():
    outcome = transform_to_utm(layer("GeometryCollection", "EPSG:31467", [COLLECTION]), "memory:")
    (feature,) = outcome.features()
    vertex = feature.geometry().vertexAt(0)
    assert (vertex.x(), vertex.y()) == pytest.approx(MOVED_CORNER, abs=MILLIMETRE)


def test_a_file_states_its_vertical_crs_and_its_epoch(tmp_path):
    crs = osr.SpatialReference()
    crs.SetFromUserInput("EPSG:9000+5773")
    crs.SetCoordinateEpoch(2021.5)
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(tmp_path / "in.gpkg"))
    dataset.CreateLayer("in", crs, ogr.wkbGeometryCollection25D)
    del dataset

    stated = file_crs(QgsVectorLayer(str(tmp_path / "in.gpkg")))
    assert stated.geodetic_name == "ITRF2014"
    assert stated.vertical.name == "EGM96 height"
    assert stated.epoch == 2021.5


def test_a_file_without_an_epoch_states_none(tmp_path):
    source = QgsVectorLayer(str(layer_files.write(tmp_path / "in.gpkg", [COLLECTION])))
    assert file_crs(source).epoch is None


def test_a_layer_that_is_not_in_a_file_has_no_file_crs():
    assert file_crs(layer("Point", "EPSG:31467", [POINT])) is None


def test_the_crs_of_collections_outlives_a_worker_thread(tmp_path):
    source = layer_files.write(tmp_path / "in.gpkg", [COLLECTION])

    def count_transformed():
        return transform_to_utm(source, tmp_path / "out.gpkg")["TRANSFORMED_COUNT"]

    QgsCoordinateReferenceSystem.invalidateCache()
    with ThreadPoolExecutor(1) as worker:
        assert worker.submit(count_transformed).result() == 1
        crs = QgsCoordinateReferenceSystem("EPSG:31467")
    time.sleep(THREAD_EXIT_S)
    assert "Gauss-Kruger zone 3" in crs.toWkt()
