"""Every format either holds the result or says what it cannot hold."""

import json
import os
import re

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerUtils,
)

from support import CHECKOUT, data, peers
from support.layer_runs import MOVED_CORNER, transform_to_utm
from support.processing import Failed, layer, run, stored, tables

CASES = CHECKOUT / "tests/cases"
POINT = "POINT(3513000 5403000)"
POINT_Z = "POINT Z(3513000 5403000 7)"
LINE = "LINESTRING(3513000 5403000,3513100 5403100)"
POLYGON = "POLYGON((3513000 5403000,3513000 5403009,3513009 5403000,3513000 5403000))"
ARC = "CIRCULARSTRING(3513000 5403000,3513001 5403001,3513002 5403000)"
LONG_TEXT = "x" * 300
"""A shapefile and a MapInfo table hold 254 bytes."""

MOVED = pytest.approx(MOVED_CORNER, abs=5e-4)
"""The expected position is rounded to millimetres."""
MOVED_AND_STORED = pytest.approx(MOVED_CORNER, abs=6e-4)
"""With room for MapInfo's integer coordinates."""
MILLIMETRE = 1e-3
MILLIMETRE_IN_DEGREES = 1e-8

REVERSE = 1
"""A value of DIRECTION."""

USUAL_FORMATS = ["gpkg", "shp", "SHP", "fgb", "geojson", "json", "gml", "sqlite", "tab", "mif", "gmt"]
FORMATS_THAT_MUST_WORK = {
    *("gpkg", "shp", "csv", "dgn", "dxf", "fgb", "geojson", "geojsonl", "geojsons", "gml", "json", "kml", "ods"),
    *("sql", "sqlite", "tab", "xlsx", "xml"),
}
"""Of those in the dialog, for points and for polygons. Others, such as S-57 and INTERLIS, may refuse a plain layer."""

needs_libkml = pytest.mark.skipif(ogr.GetDriverByName("LIBKML") is None, reason="this GDAL cannot read all of a KML")


def layer_of(wkt):
    """Returns a scratch layer in Gauss-Krüger zone 3, of the geometry's own type."""
    geometry_type = wkt.partition("(")[0].replace(" ", "")
    return layer(geometry_type, "EPSG:31467", [wkt])


def destination(folder, name):
    """Returns the OUTPUT for a file name, or for "memory:"."""
    if name == "memory:":
        return name
    return folder / name


def rows_of(path):
    """Returns the features of the file's first layer that has any."""
    return next(rows for rows in tables(path).values() if rows)


def first_row(path):
    return rows_of(path)[0]


def first_position(path):
    row = first_row(path)
    return row.GetGeometryRef().GetPoint_2D()


def geoid_height(lon, lat):
    return peers.vgridshift(data.EGM96, [lon], [lat])[0]


def write_geojson(path, *geometries, **properties):
    features = [{"type": "Feature", "properties": properties, "geometry": geometry} for geometry in geometries]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def open_drawing(path=CASES / "plan.dxf"):
    source = QgsVectorLayer(str(path), "plan")
    source.setCrs(QgsCoordinateReferenceSystem("EPSG:31467"))
    return source


@pytest.mark.parametrize("extension", USUAL_FORMATS)
@pytest.mark.parametrize("wkt", [POINT, LINE])
def test_the_usual_formats_hold_the_result_without_a_word(tmp_path, extension, wkt):
    output = tmp_path / f"out.{extension}"
    outcome = transform_to_utm(layer_of(wkt), output)
    assert outcome["OUTPUT"] == str(output)
    assert first_position(output) == MOVED_AND_STORED
    assert first_row(output)["name"] == "f0"
    assert outcome.codes == []


def holds_moved_easting(path):
    """Returns whether the easting appears anywhere in the last feature: in a geometry or in a column."""
    row = rows_of(path)[-1]
    geometries = [row.GetGeomFieldRef(index) for index in range(row.GetGeomFieldCount())]
    numbers = re.findall(r"\d+\.\d+", " ".join(map(str, [*geometries, row.items()])))
    return any(abs(float(number) - MOVED_CORNER[0]) < MILLIMETRE for number in numbers)


@pytest.mark.parametrize(
    ("wkt", "must_work"),
    [(POINT_Z, {*FORMATS_THAT_MUST_WORK, "gpx"}), (POLYGON, FORMATS_THAT_MUST_WORK)],
    ids=["point", "polygon"],
)
def test_every_format_that_the_dialog_offers(tmp_path, wkt, must_work):
    source = layer_of(wkt)
    written = set()
    for extension in QgsVectorFileWriter.supportedFormatExtensions():
        folder = tmp_path / extension
        folder.mkdir()
        try:
            outcome = transform_to_utm(source, folder / f"out.{extension}")
        except Failed as error:
            assert extension not in must_work, str(error)
            assert re.search("[Cc]annot", str(error)), extension
            assert ".datumgrids" not in str(error), extension
            assert not list(folder.iterdir()), extension
            continue
        written.add(extension)
        assert os.path.exists(outcome["OUTPUT"]), extension
        assert ".datumgrids" not in outcome.warnings, extension
        if extension == "sql":  # GDAL cannot read a PostgreSQL dump.
            assert "INSERT INTO" in (folder / "out.sql").read_text()
        elif not holds_moved_easting(outcome["OUTPUT"]):
            assert {"labelled-as-wgs84", "coordinates-rounded"} & set(outcome.codes), extension
    assert must_work <= written


@pytest.mark.parametrize("extension", ["csv", "xlsx", "ods"])
def test_spreadsheets_show_the_new_coordinates_beside_the_old(tmp_path, extension):
    (tmp_path / "in.csv").write_text("E,N,out_x\n3513000,5403000,earlier\n")
    source = QgsVectorLayer(f"file://{tmp_path}/in.csv?xField=E&yField=N&crs=EPSG:31467", "in", "delimitedtext")
    outcome = transform_to_utm(source, tmp_path / f"out.{extension}")
    row = first_row(outcome["OUTPUT"]).items()
    assert (float(row["out_x"]), float(row["out_y"])) == MOVED
    assert int(row["E"]) == 3513000
    assert row["out_x_1"] == "earlier"
    assert outcome.codes == []
    assert "25832" in outcome.said


def test_a_csv_never_opens_with_the_inputs_old_wkt(tmp_path):
    source = layer("LineString", "EPSG:31467", [LINE], field="WKT:string", values=[LINE])
    output = QgsProcessingOutputLayerDefinition(str(tmp_path / "out.csv"), QgsProject.instance())
    outcome = transform_to_utm(source, output)
    loaded = outcome.layer()
    details = outcome.context.layerToLoadOnCompletionDetails(outcome["OUTPUT"])
    details.postProcessor().postProcessLayer(loaded, outcome.context, None)
    assert first_position(outcome["OUTPUT"]) == MOVED
    assert loaded.crs().authid() == "EPSG:25832"


@pytest.mark.parametrize("extension", ["kml", "gpx", "geojsonl"])
class TestFormatsOfWgs84:
    def test_a_geocentric_datum_gets_no_second_shift(self, tmp_path, extension):
        outcome = transform_to_utm(layer_of(POINT), tmp_path / f"out.{extension}")
        easting, northing = MOVED_CORNER
        lon, lat = peers.cct("+proj=utm +zone=32 +ellps=GRS80", [easting], [northing], inverse=True)[:2, 0]
        assert first_position(outcome["OUTPUT"]) == pytest.approx((lon, lat), abs=MILLIMETRE_IN_DEGREES)
        assert "labelled-as-wgs84" in outcome.codes
        assert "ETRS89" in outcome.warnings

    def test_wgs84_itself_gets_no_warning(self, tmp_path, extension):
        outcome = transform_to_utm(layer_of(POINT), tmp_path / f"out.{extension}", TARGET_CRS="EPSG:4326")
        assert outcome.codes == []

    def test_a_classical_datum_is_refused(self, tmp_path, extension):
        source = layer("Point", "EPSG:4258", ["POINT(9 50)"])
        with pytest.raises(Failed, match="DHDN") as failure:
            transform_to_utm(source, tmp_path / f"back.{extension}", TARGET_CRS="EPSG:31467", DIRECTION=REVERSE)
        assert failure.value.code == "format-needs-wgs84"


def test_a_drawing_keeps_its_labels_layers_and_styles(tmp_path):
    outcome = transform_to_utm(open_drawing(), tmp_path / "out.dxf")
    label, tree = tables(outcome["OUTPUT"])["entities"]
    assert label["Text"] == "LOT 12"
    assert [label["Layer"], tree["Layer"]] == ["LABELS", "TREES"]
    assert "s:2.5g" in label.GetStyleString()
    assert label.GetGeometryRef().GetPoint_2D() == MOVED
    assert outcome.codes == ["drawing-simplified"]
    assert outcome.warnings.endswith(": 1 CIRCLE became polylines.")
    unit_is_metres = r"\$INSUNITS\s+70\s+6\s"
    assert re.search(unit_is_metres, (tmp_path / "out.dxf").read_text())


def test_a_label_turns_with_the_grid(tmp_path):
    outcome = transform_to_utm(open_drawing(), tmp_path / "out.dxf", TARGET_CRS="EPSG:25833")
    angle = float(re.search(r"a:([-\d.]+)", first_row(outcome["OUTPUT"]).GetStyleString())[1])
    zone_32_to_33 = "+proj=pipeline +step +inv +proj=utm +zone=32 +step +proj=utm +zone=33"
    x, y = peers.cct(zone_32_to_33, [512919, 512920], 5401278)[:2]  # A step of one metre to the east.
    expected = np.degrees(np.arctan2(y[1] - y[0], x[1] - x[0]))
    assert angle == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("name", ["memory:", "out.gpkg"])
def test_all_of_a_drawing_arrives_though_qgis_calls_it_points(tmp_path, name):
    outcome = transform_to_utm(open_drawing(), destination(tmp_path, name))
    geometry_names = [row.GetGeometryRef().GetGeometryName() for row in rows_of(outcome["OUTPUT"])]
    assert geometry_names == ["POINT", "LINESTRING"]


def test_a_drawing_keeps_its_blocks_its_letters_and_the_state_of_its_layers(tmp_path):
    groups = (
        "0 SECTION 2 HEADER 9 $ACADVER 1 AC1032 9 $DWGCODEPAGE 3 ANSI_1252 0 ENDSEC "
        "0 SECTION 2 TABLES 0 TABLE 2 LAYER 0 LAYER 2 Höhen 70 1 62 -3 6 CONTINUOUS 0 ENDTAB 0 ENDSEC "
        "0 SECTION 2 BLOCKS 0 BLOCK 2 MARK 70 0 10 0 20 0 0 LINE 8 0 10 -1 20 0 11 1 21 0 "
        "0 LINE 8 0 10 0 20 -1 11 0 21 1 0 POINT 8 0 10 0 20 0 0 ENDBLK 0 ENDSEC "
        "0 SECTION 2 ENTITIES 0 POINT 8 0 10 3513000 20 5403000 0 INSERT 8 Höhen 2 MARK 10 3513000 20 5403000 "
        "0 TEXT 8 Höhen 10 3513000 20 5403000 40 2 1 Straße 0 ENDSEC 0 EOF "
    )
    (tmp_path / "in.dxf").write_text(groups.replace(" ", "\n"), encoding="utf-8")
    outcome = transform_to_utm(open_drawing(tmp_path / "in.dxf"), tmp_path / "out.dxf")
    rows = tables(outcome["OUTPUT"])["entities"]
    assert len(rows) == 5
    assert rows[-1]["Layer"] == "Höhen"
    assert rows[-1]["Text"] == "Straße"
    layer_is_frozen_green_and_off = r"Höhen\s+70\s+1\s+62\s+-3\s"
    assert re.search(layer_is_frozen_green_and_off, (tmp_path / "out.dxf").read_text("cp1252"))
    assert "1 INSERT were broken" in outcome.warnings


def test_a_shapefile_says_that_it_holds_one_kind(tmp_path):
    with pytest.raises(Failed, match="Cannot write '.*/out.shp'. It cannot hold these geometries"):
        transform_to_utm(open_drawing(), tmp_path / "out.shp")


@pytest.mark.parametrize(
    ("extension", "geometry_type", "wkt", "code"),
    [
        ("tab", "PointZ", POINT_Z, "z-lost"),
        ("geojson", "PointM", "POINT M(3513000 5403000 7)", "m-lost"),
        ("shp", "CircularString", ARC, "curves-lost"),
    ],
)
def test_what_a_geometry_loses_is_named(tmp_path, extension, geometry_type, wkt, code):
    outcome = transform_to_utm(layer(geometry_type, "EPSG:31467", [wkt]), tmp_path / f"out.{extension}")
    assert code in outcome.codes


@pytest.mark.parametrize(
    ("extension", "value", "code"),
    [("shp", LONG_TEXT, "values-changed"), ("tab", LONG_TEXT, "values-changed"), ("dxf", "x", "fields-lost")],
    ids=["shp", "tab", "dxf"],
)
def test_a_field_that_loses_its_value_is_named(tmp_path, extension, value, code):
    source = layer("Point", "EPSG:31467", [POINT], field="remark:string(0)", values=[value])
    outcome = transform_to_utm(source, tmp_path / f"out.{extension}")
    assert code in outcome.codes
    assert " remark" in outcome.warnings


@pytest.mark.parametrize("extension", ["shp", "tab"])
def test_a_text_that_is_cut_late_in_the_layer_is_noticed(tmp_path, extension):
    values = ["x"] * 2499 + [LONG_TEXT]  # It comes after the sample that is compared.
    source = layer("Point", "EPSG:31467", [POINT] * len(values), field="name:string(0)", values=values)
    assert "values-changed" in transform_to_utm(source, tmp_path / f"out.{extension}").codes


def test_a_crs_that_geojson_cannot_name_is_pointed_out(tmp_path):
    custom_crs = "PROJ:+proj=tmerc +lon_0=9.5 +ellps=GRS80"
    outcome = transform_to_utm(layer_of(POINT), tmp_path / "out.geojson", TARGET_CRS=custom_crs)
    assert "crs-not-stored" in outcome.codes


def test_a_format_without_z_cannot_take_converted_heights(tmp_path):
    source = layer("PointZ", "EPSG:4326", ["POINT Z(9 50 100)"])
    with pytest.raises(Failed) as failure:
        run("convertheights", INPUT=source, GRID=data.EGM96, OUTPUT=tmp_path / "out.tab")
    assert failure.value.code == "z-lost"
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("output", ["out.gpkg", "out.gpkg|layername=t"])
@pytest.mark.parametrize(
    ("name", "field_type", "values"),
    [
        ("fid", "integer", [5, 5]),
        ("fid", "double", [1.5, 2]),
        ("FID", "string", ["a", "b"]),
        ("geom", "integer", [1, 1]),
        ("fid", "integer", [9, 4]),
    ],
)
def test_no_field_stops_a_geopackage(tmp_path, output, name, field_type, values):
    stored(tmp_path / "out.gpkg", [], table="other")
    source = layer("Point", "EPSG:31467", [POINT, POINT], field=f"{name}:{field_type}", values=values)
    outcome = transform_to_utm(source, tmp_path / output)
    assert sorted(feature[name] for feature in outcome.features()) == sorted(values)
    assert outcome.codes == []


def test_overlong_text_reaches_a_scratch_layer(tmp_path):
    source = stored(tmp_path / "in.gpkg", [(POINT, "far too long")], [("name", ogr.OFTString, 3)])
    assert transform_to_utm(source, "memory:").features()[0]["name"] == "far too long"


def test_gdals_memory_files_take_an_output():
    outcome = transform_to_utm(layer_of(POINT), "/vsimem/moved.gpkg")
    assert first_position(outcome["OUTPUT"]) == MOVED
    gdal.Unlink("/vsimem/moved.gpkg")


def height_of(row):
    """Returns the Z of a point, which a sheet has in a column."""
    if row.GetFieldIndex("out_z") >= 0:
        return float(row["out_z"])
    return row.GetGeometryRef().GetZ()


@pytest.mark.parametrize("extension", ["gpkg", "gpx", "csv"])
def test_a_waypoint_without_a_height_is_rejected_and_gains_none(tmp_path, extension):
    outcome = run(
        "convertheights",
        INPUT=f"{CASES / 'waypoints.gpx'}|layername=waypoints",
        GRID=data.EGM96,
        OUTPUT=tmp_path / f"out.{extension}",
        REJECTED=tmp_path / "rejected.gpkg",
    )
    assert height_of(first_row(outcome["OUTPUT"])) == pytest.approx(400 - geoid_height(9, 48.7), abs=1e-5)
    rejected = first_row(outcome["REJECTED"])
    assert rejected["name"] == "B"
    assert rejected["reason"] == "a vertex has no height"
    assert not rejected.GetGeometryRef().Is3D()
    assert set(outcome.codes) <= {"points-rejected", "crs-not-stored"}


@pytest.mark.parametrize(
    "name", ["memory:", "out.gpkg", "out.sqlite", "out.fgb", "out.geojson", pytest.param("out.kml", marks=needs_libkml)]
)
def test_mixed_geometries_keep_their_z_and_collections_their_parts(tmp_path, name):
    point = {"type": "Point", "coordinates": [9, 48, 300]}
    line = {"type": "LineString", "coordinates": [[9, 48, 300], [9, 48.0001, 300]]}
    collection = {"type": "GeometryCollection", "geometries": [line, line]}
    vertex_count = 7
    source = write_geojson(tmp_path / "in.geojson", point, line, collection, tags={"a": [1]})
    outcome = run("convertheights", INPUT=source, GRID=data.EGM96, OUTPUT=destination(tmp_path, name))
    rows = rows_of(outcome["OUTPUT"])
    all_wkt = " ".join(row.GetGeometryRef().ExportToIsoWkt() for row in rows)
    heights = [float(z) for z in re.findall(r" ([\d.]+)[,)]", all_wkt)]
    assert heights == pytest.approx([300 - geoid_height(9, 48)] * vertex_count, abs=MILLIMETRE)
    assert json.loads(rows[0]["tags"]) == {"a": [1]}
    if name == "out.kml":
        assert outcome.codes == ["crs-not-stored"]
    else:
        assert outcome.codes == []


@pytest.mark.parametrize("extension", ["gpkg", "fgb"])
def test_mixed_geometries_keep_their_vertical_crs(tmp_path, extension):
    rows = [(POINT_Z, "a"), ("LINESTRING Z(3513000 5403000 7,3513100 5403100 8)", "b")]
    source = stored(tmp_path / "in.gpkg", rows, kind=ogr.wkbUnknown, crs="EPSG:31467+5783")
    outcome = transform_to_utm(source, tmp_path / f"out.{extension}", TARGET_CRS="EPSG:5555")
    dataset = ogr.Open(outcome["OUTPUT"])
    assert dataset.GetLayer(0).GetSpatialRef().GetAttrValue("VERT_CS") == "DHHN92 height"


@pytest.mark.parametrize("name", ["memory:", "out.gpkg", "out.csv"])
def test_a_json_field_arrives(tmp_path, name):
    source = write_geojson(tmp_path / "in.geojson", {"type": "Point", "coordinates": [9, 48]}, tags={"a": 1})
    tags = transform_to_utm(source, destination(tmp_path, name)).features()[0]["tags"]
    if isinstance(tags, str):
        tags = json.loads(tags)
    assert tags == {"a": 1}


@pytest.mark.parametrize("extension", [pytest.param("kml", marks=needs_libkml), "mif", "tab"])
def test_a_feature_without_geometry_gains_none(tmp_path, extension):
    outcome = transform_to_utm(layer("Point", "EPSG:31467", [POINT, None]), tmp_path / f"out.{extension}")
    with_geometry, without_geometry = tables(outcome["OUTPUT"])["out"]
    assert with_geometry.GetGeometryRef() is not None
    assert without_geometry.GetGeometryRef() is None


@pytest.mark.parametrize("name", ["memory:", "out.gpkg", "out.shp"])
def test_a_feature_that_is_not_saved_yet_arrives(tmp_path, name):
    source = QgsVectorLayer(stored(tmp_path / "in.gpkg", [(POINT, "a")]))
    source.startEditing()
    source.addFeature(QgsVectorLayerUtils.createFeature(source, QgsGeometry.fromWkt(POINT)))
    assert len(transform_to_utm(source, destination(tmp_path, name)).features()) == 2
    source.rollBack()


def test_no_output_relabels_its_neighbour(tmp_path):
    (tmp_path / "site.asc").write_text("")
    (tmp_path / "site.prj").write_text("another")
    with pytest.raises(Failed, match="would give 'site.asc' another CRS"):
        transform_to_utm(layer_of(POINT), tmp_path / "site.shp")
    assert (tmp_path / "site.prj").read_text() == "another"
