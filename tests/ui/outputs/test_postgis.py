import pytest
from osgeo import ogr
from qgis.core import QgsVectorLayer

from support import data
from support.processing import Failed, run, stored

POINT = "POINT(3513000 5403000)"


def move(source, postgis, table="out", spelling="postgis:", key=""):
    output = f'{spelling}{postgis.uri} {key} table="public"."{table}" (geom)'
    return run("transformlayer", INPUT=source, GRID=data.BETA, TARGET_CRS="EPSG:25832", OUTPUT=output)


@pytest.mark.parametrize("spelling", ["postgis:", "postgres://"])
def test_450_features_with_one_overlong_text_all_arrive(postgis, tmp_path, spelling):
    rows = [(POINT, "far too long for ten" if number == 300 else "short") for number in range(450)]
    outcome = move(stored(tmp_path / "in.gpkg", rows, [("name", ogr.OFTString, 10)]), postgis, spelling=spelling)
    found = postgis.sql("SELECT count(*), max(length(name)), round(max(ST_X(geom))::numeric, 3) FROM out")
    assert found == ["450|20|512919.479"] and outcome["TRANSFORMED_COUNT"] == len(outcome.features()) == 450


def test_rows_that_are_refused_fail_the_run_and_leave_the_older_table(postgis, tmp_path):
    source = stored(tmp_path / "in.gpkg", [(POINT, min(n, 448)) for n in range(450)], [("n", ogr.OFTInteger, 0)])
    with pytest.raises(Failed, match="must be unique has a value twice"):
        move(source, postgis, key="key='n'")
    assert postgis.tables() == []
    move(source, postgis)
    with pytest.raises(Failed, match="Cannot write 'postgres.public.out'"):
        move(source, postgis, key="key='n'")
    assert postgis.tables() == ["out"] and postgis.sql("SELECT count(*) FROM out") == ["450"]


def test_a_second_run_replaces_the_table(postgis, tmp_path):
    for count in (3, 2, 0, 1):
        move(stored(tmp_path / f"{count}.gpkg", [(POINT, "a")] * count), postgis)
        assert postgis.tables() == ["out"] and postgis.sql("SELECT count(*) FROM out") == [str(count)]


def test_the_inputs_table_is_never_the_output(postgis):
    postgis.sql(f"CREATE TABLE marks AS SELECT 1 AS id, 'SRID=31467;{POINT}'::geometry(Point, 31467) AS geom")
    postgis.sql("CREATE VIEW seen AS SELECT * FROM marks")
    spelled = postgis.uri.replace(postgis.folder, postgis.folder + "/.") + " port=5432 key='id'"
    sources = [
        QgsVectorLayer(f"{spelled} table={table} (geom)", "in", "postgres")
        for table in ('"public"."marks"', '"marks"', '"(SELECT * FROM marks)"', '"public"."seen"')
    ]
    for source in (*sources, QgsVectorLayer(f"PG:{postgis.uri}|layername=marks")):
        with pytest.raises(Failed, match="same table as a source|depend on the older table"):
            move(source, postgis, "marks")
    assert postgis.tables() == ["marks"] and postgis.sql("SELECT ST_X(geom) FROM marks") == ["3513000"]
    assert move(sources[0], postgis, "marks_etrs89")["TRANSFORMED_COUNT"] == 1


def test_a_schema_that_is_not_there_is_named(postgis, tmp_path):
    with pytest.raises(Failed, match="Cannot write 'postgres.nowhere.out'. The database refused") as raised:
        output = f'postgis:{postgis.uri} password=\'secret\' table="nowhere"."out" (geom)'
        run(
            "transformlayer",
            INPUT=stored(tmp_path / "a.gpkg", []),
            GRID=data.BETA,
            TARGET_CRS="EPSG:4258",
            OUTPUT=output,
        )
    assert "secret" not in str(raised.value)


def test_json_bytes_and_a_field_named_like_the_geometry_arrive(postgis):
    values = f"'{{\"k\": [1]}}'::jsonb AS j, '\\x0001ff'::bytea AS b, 'x'::text AS geom, 'SRID=31467;{POINT}'"
    postgis.sql(f"CREATE TABLE marks AS SELECT 1 AS id, {values}::geometry(Point, 31467) AS shape")
    move(QgsVectorLayer(f'{postgis.uri} key=\'id\' table="public"."marks" (shape)', "in", "postgres"), postgis)
    assert postgis.sql("SELECT j->'k', b, geom_1 FROM out") == ["[1]|\\x0001ff|x"]
