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
from support.processing import Failed, layer, run, stored, tables

POINT, MOVED = "POINT(3513000 5403000)", (512919.479, 5401278.237)
LINE = "LINESTRING(3513000 5403000,3513100 5403100)"
CASES = CHECKOUT / "tests/cases"
SOUND = ["gpkg", "shp", "SHP", "fgb", "geojson", "json", "gml", "sqlite", "tab", "mif", "gmt"]
needs_libkml = pytest.mark.skipif(ogr.GetDriverByName("LIBKML") is None, reason="this GDAL cannot read all of a KML")


def move(source, output, target="EPSG:25832", **more):
    return run("transformlayer", INPUT=source, GRID=data.BETA, TARGET_CRS=target, OUTPUT=output, **more)


def first(path):
    return next(rows[0] for rows in tables(path).values() if rows)


@pytest.mark.parametrize("suffix", SOUND)
@pytest.mark.parametrize("wkt", [POINT, LINE])
def test_the_usual_formats_hold_the_result_without_a_word(tmp_path, suffix, wkt):
    outcome = move(layer(wkt.partition("(")[0], "EPSG:31467", [wkt]), tmp_path / f"out.{suffix}")
    feature = first(outcome["OUTPUT"])
    assert feature.GetGeometryRef().GetPoint_2D() == pytest.approx(MOVED, abs=6e-4) and feature["name"] == "f0"
    assert outcome["OUTPUT"] == str(tmp_path / f"out.{suffix}") and outcome.warnings == ""


@pytest.mark.parametrize(
    "wkt", ["POINT Z(3513000 5403000 7)", "POLYGON((3513000 5403000,3513000 5403009,3513009 5403000,3513000 5403000))"]
)
def test_every_format_that_the_dialog_offers(tmp_path, wkt):
    source = layer(wkt.partition("(")[0].replace(" ", ""), "EPSG:31467", [wkt])
    for suffix in QgsVectorFileWriter.supportedFormatExtensions():
        (tmp_path / suffix).mkdir()
        try:
            outcome = move(source, tmp_path / suffix / f"out.{suffix}")
        except Failed as error:
            assert re.search("[Cc]annot", str(error)) and ".datumgrids" not in str(error), suffix
            assert not list((tmp_path / suffix).iterdir())
            continue
        assert os.path.exists(outcome["OUTPUT"]) and ".datumgrids" not in outcome.warnings, suffix
        if suffix != "sql":
            feature = next(rows[-1] for rows in tables(outcome["OUTPUT"]).values() if rows)
            shapes = [feature.GetGeomFieldRef(place) for place in range(feature.GetGeomFieldCount())]
            numbers = re.findall(r"\d+\.\d+", " ".join(map(str, (*shapes, feature.items()))))
            held = np.abs(np.array(numbers, float) - MOVED[0]).min(initial=1) < 1e-3
            assert held or re.search("WGS 84|rounded", outcome.warnings), suffix


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "ods"])
def test_spreadsheets_show_the_new_coordinates_beside_the_old(tmp_path, suffix):
    (tmp_path / "in.csv").write_text("E,N,out_x\n3513000,5403000,earlier\n")
    source = QgsVectorLayer(f"file://{tmp_path}/in.csv?xField=E&yField=N&crs=EPSG:31467", "in", "delimitedtext")
    outcome = move(source, tmp_path / f"out.{suffix}")
    row = first(outcome["OUTPUT"]).items()
    assert (float(row["out_x"]), float(row["out_y"])) == pytest.approx(MOVED, abs=5e-4)
    assert (int(row["E"]), row["out_x_1"], outcome.warnings) == (3513000, "earlier", "") and "25832" in outcome.said


def test_a_csv_never_opens_with_the_inputs_old_wkt(tmp_path):
    output = QgsProcessingOutputLayerDefinition(str(tmp_path / "out.csv"), QgsProject.instance())
    outcome = move(layer("LineString", "EPSG:31467", [LINE], "WKT:string", [LINE]), output)
    loaded = outcome.layer()
    details = outcome.context.layerToLoadOnCompletionDetails(outcome["OUTPUT"])
    details.postProcessor().postProcessLayer(loaded, outcome.context, None)
    assert first(outcome["OUTPUT"]).GetGeometryRef().GetPoint_2D() == pytest.approx(MOVED, abs=5e-4)
    assert loaded.crs().authid() == "EPSG:25832"


@pytest.mark.parametrize("suffix", ["kml", "gpx", "geojsonl"])
def test_formats_of_wgs84_get_no_second_shift(tmp_path, suffix):
    outcome = move(layer("Point", "EPSG:31467", [POINT]), tmp_path / f"out.{suffix}")
    wanted = peers.cct("+proj=utm +zone=32 +ellps=GRS80", *([value] for value in MOVED), inverse=True)[:2, 0]
    assert first(outcome["OUTPUT"]).GetGeometryRef().GetPoint_2D() == pytest.approx(tuple(wanted), abs=1e-8)
    assert "WGS 84" in outcome.warnings and "ETRS89" in outcome.warnings
    assert move(layer("Point", "EPSG:31467", [POINT]), tmp_path / f"out.{suffix}", "EPSG:4326").warnings == ""
    with pytest.raises(Failed, match="The result on DHDN would be shifted again"):
        move(layer("Point", "EPSG:4258", ["POINT(9 50)"]), tmp_path / f"back.{suffix}", "EPSG:31467", DIRECTION=1)


def drawing():
    source = QgsVectorLayer(str(CASES / "plan.dxf"), "plan")
    source.setCrs(QgsCoordinateReferenceSystem("EPSG:31467"))
    return source


def test_a_drawing_keeps_its_labels_layers_and_styles(tmp_path):
    outcome = move(drawing(), tmp_path / "out.dxf")
    label, tree = tables(outcome["OUTPUT"])["entities"]
    assert (label["Text"], label["Layer"], tree["Layer"]) == ("LOT 12", "LABELS", "TREES")
    assert "s:2.5g" in label.GetStyleString() and label.GetGeometryRef().GetPoint_2D() == pytest.approx(MOVED, abs=5e-4)
    assert outcome.warnings == "The drawing is not kept whole: 1 CIRCLE became polylines."
    assert re.search(r"\$INSUNITS\s+70\s+6\s", (tmp_path / "out.dxf").read_text())


def test_a_label_turns_with_the_grid(tmp_path):
    label = first(move(drawing(), tmp_path / "out.dxf", "EPSG:25833")["OUTPUT"])
    ends = peers.cct("+proj=pipeline +step +inv +proj=utm +zone=32 +step +proj=utm +zone=33", [512919, 512920], 5401278)
    wanted = np.degrees(np.arctan2(*np.diff(ends[1::-1])))[0]
    assert float(re.search(r"a:([-\d.]+)", label.GetStyleString())[1]) == pytest.approx(wanted, abs=0.02)


@pytest.mark.parametrize("name", ["memory:", "out.gpkg"])
def test_all_of_a_drawing_arrives_though_qgis_calls_it_points(tmp_path, name):
    outcome = move(drawing(), name.replace("out", str(tmp_path / "out")))
    assert [row.GetGeometryRef().GetGeometryName() for row in [*tables(outcome["OUTPUT"]).values()][0]] == [
        "POINT",
        "LINESTRING",
    ]


def test_a_shapefile_says_that_it_holds_one_kind(tmp_path):
    with pytest.raises(Failed, match="Cannot write '.*/out.shp'. It cannot hold these geometries"):
        move(drawing(), tmp_path / "out.shp")


@pytest.mark.parametrize(
    ("suffix", "kind", "wkt", "text", "said"),
    [
        ("shp", "Point", POINT, "x" * 300, "all values of name"),
        ("tab", "Point", POINT, "x" * 300, "all values of name"),
        ("tab", "PointZ", "POINT Z(3513000 5403000 7)", "x", "Z values"),
        ("geojson", "PointM", "POINT M(3513000 5403000 7)", "x", "M values"),
        ("shp", "CircularString", "CIRCULARSTRING(3513000 5403000,3513001 5403001,3513002 5403000)", "x", "curves"),
        ("dxf", "Point", POINT, "x", "the field(s) name"),
    ],
)
def test_what_is_lost_is_named(tmp_path, suffix, kind, wkt, text, said):
    source = layer(kind, "EPSG:31467", [wkt], "name:string(0)", [text])
    assert f"cannot hold {said}" in move(source, tmp_path / f"out.{suffix}").warnings


@pytest.mark.parametrize("suffix", ["shp", "tab"])
def test_a_text_that_is_cut_late_in_the_layer_is_noticed(tmp_path, suffix):
    source = layer("Point", "EPSG:31467", [POINT] * 2500, "name:string(0)", ["x"] * 2499 + ["x" * 300])
    assert "cannot hold" in move(source, tmp_path / f"out.{suffix}").warnings


def test_a_crs_that_geojson_cannot_name_is_pointed_out(tmp_path):
    target = "PROJ:+proj=tmerc +lon_0=9.5 +ellps=GRS80"
    assert "cannot hold its CRS" in move(layer("Point", "EPSG:31467", [POINT]), tmp_path / "o.geojson", target).warnings


def test_a_format_without_z_cannot_take_converted_heights(tmp_path):
    source = layer("PointZ", "EPSG:4326", ["POINT Z(9 50 100)"])
    with pytest.raises(Failed, match="cannot hold Z values. The result would be lost"):
        run("convertheights", INPUT=source, GRID=data.EGM96, OUTPUT=tmp_path / "out.tab")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("output", ["out.gpkg", "out.gpkg|layername=t"])
@pytest.mark.parametrize(
    ("field", "values"),
    [
        ("fid:integer", [5, 5]),
        ("fid:double", [1.5, 2]),
        ("FID:string", ["a", "b"]),
        ("geom:integer", [1, 1]),
        ("fid:integer", [9, 4]),
    ],
)
def test_no_field_stops_a_geopackage(tmp_path, output, field, values):
    stored(tmp_path / "out.gpkg", [], table="other")
    outcome = move(layer("Point", "EPSG:31467", [POINT] * 2, field, values), tmp_path / output)
    assert sorted(feature[field[:-1].partition(":")[0]] for feature in outcome.features()) == sorted(values)
    assert outcome.warnings == ""


def test_overlong_text_reaches_a_scratch_layer(tmp_path):
    source = stored(tmp_path / "in.gpkg", [(POINT, "far too long")], [("name", ogr.OFTString, 3)])
    assert move(source, "memory:").features()[0]["name"] == "far too long"


def test_gdals_memory_files_still_take_an_output():
    outcome = move(layer("Point", "EPSG:31467", [POINT]), "/vsimem/moved.gpkg")
    assert first(outcome["OUTPUT"]).GetGeometryRef().GetPoint_2D() == pytest.approx(MOVED, abs=5e-4)
    gdal.Unlink("/vsimem/moved.gpkg")


@pytest.mark.parametrize("suffix", ["gpkg", "gpx", "csv"])
def test_a_waypoint_without_a_height_is_rejected_and_gains_none(tmp_path, suffix):
    source = f"{CASES / 'waypoints.gpx'}|layername=waypoints"
    outputs = {"OUTPUT": tmp_path / f"out.{suffix}", "REJECTED": tmp_path / "no.gpkg"}
    outcome = run("convertheights", INPUT=source, GRID=data.EGM96, **outputs)
    good, bad = first(outcome["OUTPUT"]), first(outcome["REJECTED"])
    height = float(good["out_z"]) if suffix == "csv" else good.GetGeometryRef().GetZ()
    assert height == pytest.approx(400 - peers.vgridshift(data.EGM96, [9], [48.7])[0], abs=1e-5)
    assert (bad["name"], bad["reason"], bad.GetGeometryRef().Is3D()) == ("B", "a vertex has no height", False)
    assert "cannot" not in outcome.warnings


def geojson(path, *geometries, **properties):
    features = [{"type": "Feature", "properties": properties, "geometry": geometry} for geometry in geometries]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.mark.parametrize(
    "name", ["memory:", "out.gpkg", "out.sqlite", "out.fgb", "out.geojson", pytest.param("out.kml", marks=needs_libkml)]
)
def test_mixed_geometries_keep_their_z_and_collections_their_parts(tmp_path, name):
    point = {"type": "Point", "coordinates": [9, 48, 300]}
    line = {"type": "LineString", "coordinates": [[9, 48, 300], [9, 48.0001, 300]]}
    both = {"type": "GeometryCollection", "geometries": [line, line]}
    source = geojson(tmp_path / "in.geojson", point, line, both, tags={"a": [1]})
    outcome = run("convertheights", INPUT=source, GRID=data.EGM96, OUTPUT=name.replace("out", str(tmp_path / "out")))
    rows = next(iter(tables(outcome["OUTPUT"]).values()))
    heights = re.findall(r" ([\d.]+)[,)]", " ".join(row.GetGeometryRef().ExportToIsoWkt() for row in rows))
    assert np.array(heights, float) == pytest.approx([300 - peers.vgridshift(data.EGM96, [9], [48])[0]] * 7, abs=1e-3)
    assert json.loads(rows[0]["tags"]) == {"a": [1]} and outcome.warnings == ""


@pytest.mark.parametrize("name", ["memory:", "out.gpkg", "out.csv"])
def test_a_json_field_arrives(tmp_path, name):
    source = geojson(tmp_path / "in.geojson", {"type": "Point", "coordinates": [9, 48]}, tags={"a": 1})
    tags = move(source, name.replace("out", str(tmp_path / "out"))).features()[0]["tags"]
    assert (json.loads(tags) if isinstance(tags, str) else tags) == {"a": 1}


@pytest.mark.parametrize("suffix", [pytest.param("kml", marks=needs_libkml), "mif", "tab"])
def test_a_feature_without_geometry_gains_none(tmp_path, suffix):
    outcome = move(layer("Point", "EPSG:31467", [POINT, None]), tmp_path / f"out.{suffix}")
    assert [row.GetGeometryRef() is None for row in tables(outcome["OUTPUT"])["out"]] == [False, True]


@pytest.mark.parametrize("name", ["memory:", "out.gpkg", "out.shp"])
def test_a_feature_that_is_not_saved_yet_arrives(tmp_path, name):
    source = QgsVectorLayer(stored(tmp_path / "in.gpkg", [(POINT, "a")]))
    source.startEditing()
    source.addFeature(QgsVectorLayerUtils.createFeature(source, QgsGeometry.fromWkt(POINT)))
    assert len(move(source, name.replace("out", str(tmp_path / "out"))).features()) == 2
    source.rollBack()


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
    source = QgsVectorLayer(str(tmp_path / "in.dxf"))
    source.setCrs(QgsCoordinateReferenceSystem("EPSG:31467"))
    outcome = move(source, tmp_path / "out.dxf")
    rows, written = tables(outcome["OUTPUT"])["entities"], (tmp_path / "out.dxf").read_text("cp1252")
    assert len(rows) == 5 and (rows[-1]["Layer"], rows[-1]["Text"]) == ("Höhen", "Straße")
    assert re.search(r"Höhen\s+70\s+1\s+62\s+-3\s", written) and "1 INSERT were broken" in outcome.warnings


def test_no_output_relabels_its_neighbour(tmp_path):
    (tmp_path / "site.asc").write_text("")
    (tmp_path / "site.prj").write_text("another")
    with pytest.raises(Failed, match="would give 'site.asc' another CRS"):
        move(layer("Point", "EPSG:31467", [POINT]), tmp_path / "site.shp")
    assert (tmp_path / "site.prj").read_text() == "another"
