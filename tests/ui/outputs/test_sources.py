"""A source is never harmed, whatever its provider and however the output is spelled."""

import zipfile

import pytest
from qgis.core import (
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRemappingSinkDefinition,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)

from support.layer_runs import MOVED_CORNER, transform_to_utm
from support.processing import Failed, stored, tables

ROWS = [("POINT(3513000 5403000)", "a")]
MOVED = pytest.approx(MOVED_CORNER, abs=1e-3)
SQLITE_JOURNALS = ("-wal", "-shm")
"""Merely reading a database may change these."""


def contents_of(folder):
    return {file: file.read_bytes() for file in folder.iterdir() if not file.name.endswith(SQLITE_JOURNALS)}


def assert_refused(folder, source, output, **parameters):
    before = contents_of(folder)
    with pytest.raises(Failed) as failure:
        transform_to_utm(source, output, **parameters)
    assert failure.value.code == "output-is-source"
    assert contents_of(folder) == before


@pytest.fixture(params=["gpkg", "sqlite", "spatialite"])
def database(request, tmp_path):
    """A file of two tables, and a layer of the first."""
    if request.param == "gpkg":
        path = tmp_path / "db.gpkg"
        options = {}
    else:
        path = tmp_path / "db.sqlite"
        options = {"driver": "SQLite", "created": ["SPATIALITE=YES", "INIT_WITH_EPSG=NO"]}
    uri = stored(path, ROWS, table="marks", **options)
    stored(path, ROWS, table="other", **options)
    if request.param == "spatialite":
        return path, QgsVectorLayer(f"dbname='{path}' table=\"marks\" (geometry)", "in", "spatialite")
    return path, QgsVectorLayer(uri, "in")


def test_no_spelling_reaches_the_inputs_table(database, tmp_path):
    path, source = database
    (tmp_path / f"link{path.suffix}").symlink_to(path)
    for output in (
        path,
        f"ogr:{path}",
        path.as_uri(),
        f"{path}|layername=marks",
        f"ogr:dbname='{path}' table=\"MARKS\" (geom)",
        f"ogr:dbname='{tmp_path}/link{path.suffix}' table=\"marks\" (geom)",
        f"ogr:dbname='{path}'",
        f"spatialite:dbname='{path}' table=\"marks\" (geom)",
        f"spatialite://dbname='{path}' table=\"marks\" (geom)",
    ):
        assert_refused(tmp_path, source, output)
        assert_refused(tmp_path, source, "memory:", REJECTED=output)


@pytest.mark.parametrize("spelling", ["ogr:dbname='{}' table=\"new\" (geom)", "{}|layername=new"])
def test_a_new_table_beside_the_source_is_fine_and_can_be_replaced(database, spelling):
    path, source = database
    for _ in range(2):
        outcome = transform_to_utm(source, spelling.format(path))
    stored_tables = tables(path)
    assert {name: len(rows) for name, rows in stored_tables.items()} == {"marks": 1, "other": 1, "new": 1}
    assert tuple(outcome.features()[0].geometry().asPoint()) == MOVED
    assert outcome.codes == []
    assert outcome.layer().crs().authid() == "EPSG:25832"
    assert stored_tables["marks"][0].GetGeometryRef().GetX() == 3513000


def test_a_new_table_can_be_opened_while_the_project_shows_another_of_its_file(tmp_path):
    path = stored(tmp_path / "in.gpkg", ROWS)
    shown = QgsProject.instance().addMapLayer(QgsVectorLayer(path))
    outcome = transform_to_utm(shown, f"{path}|layername=new")
    assert outcome.layer().crs().authid() == "EPSG:25832"
    assert shown.featureCount() == 1


def test_a_table_of_a_new_spatialite_file(tmp_path):
    transform_to_utm(
        stored(tmp_path / "in.gpkg", ROWS), f"spatialite://dbname='{tmp_path}/n.sqlite' table=\"new\" (geom)"
    )
    result = QgsVectorLayer(f"dbname='{tmp_path}/n.sqlite' table=\"new\" (geom)", "", "spatialite")
    assert tuple(next(result.getFeatures()).geometry().asPoint()) == MOVED


def test_an_older_table_survives_a_failed_run(tmp_path):
    stored(tmp_path / "db.gpkg", ROWS * 3, table="new")
    with pytest.raises(Failed, match="no result"):
        transform_to_utm(stored(tmp_path / "in.gpkg", [("POINT(0 0)", "a")]), f"{tmp_path}/db.gpkg|layername=new")
    assert len(tables(tmp_path / "db.gpkg")["new"]) == 3


def test_the_first_table_is_guarded_when_the_input_names_none(tmp_path):
    stored(tmp_path / "db.gpkg", ROWS, table="marks")
    assert_refused(tmp_path, tmp_path / "db.gpkg", f"ogr:dbname='{tmp_path}/db.gpkg' table=\"marks\" (geom)")
    assert_refused(tmp_path, tmp_path / "db.gpkg", tmp_path / "db")


def test_delimited_text(tmp_path):
    path = tmp_path / "my marks.csv"
    path.write_text("x,y\n3513000,5403000\n")
    source = QgsVectorLayer(f"{path.as_uri()}?xField=x&yField=y&crs=EPSG:31467", "in", "delimitedtext")
    for output in (path, f"ogr:dbname='{path}' table=\"other\""):
        assert_refused(tmp_path, source, output)
    assert transform_to_utm(source, path.with_suffix(".shp"))["TRANSFORMED_COUNT"] == 1


def test_a_shapefile_in_a_folder_and_its_parts(tmp_path):
    stored(tmp_path / "a.shp", ROWS, driver="ESRI Shapefile")
    for source in (f"{tmp_path}|layername=a", tmp_path / "a.dbf"):
        assert_refused(tmp_path, QgsVectorLayer(str(source)), tmp_path / "a.shp")
    before = (tmp_path / "a.prj").read_bytes()
    transform_to_utm(tmp_path / "a.shp", tmp_path / "a.csv")
    assert (tmp_path / "a.prj").read_bytes() == before


def test_a_layer_in_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(stored(tmp_path / "a.geojson", ROWS, driver="GeoJSON"), "a.geojson")
    assert_refused(tmp_path, QgsVectorLayer(f"/vsizip/{tmp_path}/a.zip/a.geojson"), f"/vsizip/{tmp_path}/a.zip/b.shp")


def test_what_a_virtual_or_joined_layer_reads(tmp_path):
    path = stored(tmp_path / "a.gpkg", ROWS)
    (tmp_path / "v.vrt").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{path}</SrcDataSource></OGRVRTLayer>'
        "</OGRVRTDataSource>"
    )
    base = QgsProject.instance().addMapLayer(QgsVectorLayer(path, "base"))
    joined = QgsVectorLayer(stored(tmp_path / "b.gpkg", ROWS), "joined")
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(base)
    join.setJoinFieldName("name")
    join.setTargetFieldName("name")
    assert joined.addJoin(join)
    virtual = [QgsVectorLayer(uri, "v", "virtual") for uri in ("?query=SELECT * FROM base", f"?layer=ogr:{path}:a")]
    for source in (tmp_path / "v.vrt", joined, *virtual):
        assert_refused(tmp_path, source, path)
        assert_refused(tmp_path, source, f"{path}|layername=a")


def appending(destination):
    """Returns an OUTPUT that adds to the existing layer."""
    output = QgsProcessingOutputLayerDefinition(destination)
    output.setRemappingDefinition(QgsRemappingSinkDefinition())
    return output


def test_appending_goes_to_another_layer_in_the_results_crs(tmp_path):
    source = stored(tmp_path / "a.gpkg", ROWS)
    assert_refused(tmp_path, source, appending(source))
    with pytest.raises(Failed, match="EPSG:31467") as failure:
        transform_to_utm(source, appending(stored(tmp_path / "old.gpkg", ROWS)))
    assert failure.value.code == "append-crs-mismatch"

    transform_to_utm(source, appending(stored(tmp_path / "new.gpkg", ROWS, crs="EPSG:25832")))
    assert tables(tmp_path / "new.gpkg")["new"][1].GetGeometryRef().GetPoint_2D() == MOVED


def test_the_two_outputs_may_share_a_file_but_not_a_table(tmp_path):
    source = stored(tmp_path / "a.gpkg", [*ROWS, ("POINT(0 0)", "b")])
    good = f"ogr:dbname='{tmp_path}/out.gpkg' table=\"good\" (geom)"
    bad = f"ogr:dbname='{tmp_path}/out.gpkg' table=\"bad\" (geom)"
    for output, rejected in ((good, good), (tmp_path / "out.gpkg", bad), (good, tmp_path / "out")):
        with pytest.raises(Failed, match="one name"):
            transform_to_utm(source, output, REJECTED=rejected)
    transform_to_utm(source, good, REJECTED=bad)
    assert {name: rows[0]["name"] for name, rows in tables(tmp_path / "out.gpkg").items()} == {"good": "a", "bad": "b"}
