"""A table in PostGIS gets every feature, or the run fails and leaves the database as it was."""

import pytest
from osgeo import ogr
from qgis.core import QgsVectorLayer

from support.layer_runs import transform_to_utm
from support.processing import Failed, stored

pytestmark = pytest.mark.slow

POINT = "POINT(3513000 5403000)"


def table_uri(postgis, table="out", *, prefix="postgis:", key=""):
    return f'{prefix}{postgis.uri} {key} table="public"."{table}" (geom)'


@pytest.mark.parametrize("prefix", ["postgis:", "postgres://"])
def test_450_features_with_one_overlong_text_all_arrive(postgis, tmp_path, prefix):
    rows = [(POINT, "short")] * 450
    rows[300] = (POINT, "far too long for ten")
    source = stored(tmp_path / "in.gpkg", rows, [("name", ogr.OFTString, 10)])
    outcome = transform_to_utm(source, table_uri(postgis, prefix=prefix))
    summary = postgis.sql("SELECT count(*), max(length(name)), round(max(ST_X(geom))::numeric, 3) FROM out")
    assert summary == ["450|20|512919.479"]
    assert outcome["TRANSFORMED_COUNT"] == 450
    assert len(outcome.features()) == 450


def test_rows_that_are_refused_fail_the_run_and_leave_the_older_table(postgis, tmp_path):
    keys_with_a_late_duplicate = [*range(449), 448]
    rows = [(POINT, key) for key in keys_with_a_late_duplicate]
    source = stored(tmp_path / "in.gpkg", rows, [("n", ogr.OFTInteger, 0)])
    with pytest.raises(Failed, match="must be unique has a value twice"):
        transform_to_utm(source, table_uri(postgis, key="key='n'"))
    assert postgis.tables() == []

    transform_to_utm(source, table_uri(postgis))
    with pytest.raises(Failed, match="Cannot write 'postgres.public.out'"):
        transform_to_utm(source, table_uri(postgis, key="key='n'"))
    assert postgis.tables() == ["out"]
    assert postgis.sql("SELECT count(*) FROM out") == ["450"]


def test_a_second_run_replaces_the_table(postgis, tmp_path):
    for count in (3, 2, 0, 1):
        source = stored(tmp_path / f"{count}.gpkg", [(POINT, "a")] * count)
        transform_to_utm(source, table_uri(postgis))
        assert postgis.tables() == ["out"]
        assert postgis.sql("SELECT count(*) FROM out") == [str(count)]


def test_the_inputs_table_is_never_the_output(postgis):
    postgis.sql(f"CREATE TABLE marks AS SELECT 1 AS id, 'SRID=31467;{POINT}'::geometry(Point, 31467) AS geom")
    postgis.sql("CREATE VIEW seen AS SELECT * FROM marks")
    other_spelling = postgis.uri.replace(postgis.folder, postgis.folder + "/.") + " port=5432 key='id'"

    def open_table(table):
        return QgsVectorLayer(f"{other_spelling} table={table} (geom)", "in", "postgres")

    sources = [open_table(table) for table in ('"public"."marks"', '"marks"', '"(SELECT * FROM marks)"')]
    sources.append(QgsVectorLayer(f"PG:{postgis.uri}|layername=marks"))
    for source in sources:
        with pytest.raises(Failed) as failure:
            transform_to_utm(source, table_uri(postgis, "marks"))
        assert failure.value.code == "output-is-source"
    with pytest.raises(Failed, match="depend on the older table"):
        transform_to_utm(open_table('"public"."seen"'), table_uri(postgis, "marks"))

    assert postgis.tables() == ["marks"]
    assert postgis.sql("SELECT ST_X(geom) FROM marks") == ["3513000"]
    assert transform_to_utm(sources[0], table_uri(postgis, "marks_etrs89"))["TRANSFORMED_COUNT"] == 1


def test_a_schema_that_is_not_there_is_named(postgis, tmp_path):
    output = f'postgis:{postgis.uri} password=\'secret\' table="nowhere"."out" (geom)'
    with pytest.raises(Failed, match="Cannot write 'postgres.nowhere.out'. The database refused") as failure:
        transform_to_utm(stored(tmp_path / "a.gpkg", []), output, TARGET_CRS="EPSG:4258")
    assert "secret" not in str(failure.value)


def test_json_bytes_and_a_field_named_like_the_geometry_arrive(postgis):
    columns = [
        "1 AS id",
        """'{"k": [1]}'::jsonb AS j""",
        r"'\x0001ff'::bytea AS b",
        "'x'::text AS geom",
        f"'SRID=31467;{POINT}'::geometry(Point, 31467) AS shape",
    ]
    postgis.sql(f"CREATE TABLE marks AS SELECT {', '.join(columns)}")
    source = QgsVectorLayer(f'{postgis.uri} key=\'id\' table="public"."marks" (shape)', "in", "postgres")
    transform_to_utm(source, table_uri(postgis))
    assert postgis.sql("SELECT j->'k', b, geom_1 FROM out") == [r"[1]|\x0001ff|x"]
