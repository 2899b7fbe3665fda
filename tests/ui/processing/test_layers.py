import re
import resource

import numpy as np
import pytest
from qgis.core import NULL, QgsCoordinateReferenceSystem, QgsProcessingOutputLayerDefinition, QgsProject, QgsVectorLayer

from datumgrids.ui.geodesy.layer_crs import crs_of_layer
from support import data, grids, peers
from support.processing import Failed, layer, points, run, vertices

GERMAN = {"GRID": data.BETA, "TARGET_CRS": "EPSG:4258", "OUTPUT": "memory:"}
SHAPES = [
    ("PointZM", "POINT ZM(9 50 3 4)"),
    ("PointM", "POINT M(9 50 4)"),
    ("Point25D", "POINT Z(9 50 4)"),
    ("MultiPoint", "MULTIPOINT((9 50),(10 51))"),
    ("LineStringZ", "LINESTRING Z(9 50 1,10 51 2)"),
    ("MultiLineStringM", "MULTILINESTRING M((9 50 1,10 51 2),(8 49 3,8 50 4,9 49 5))"),
    ("Polygon", "POLYGON((8 49,11 49,11 52,8 49),(10 50,10.5 50,10.5 50.5,10 50))"),
    ("Polygon", "POLYGON((8 49,9 50,9 49,8 50,8 49))"),
    ("MultiPolygonZ", "MULTIPOLYGON Z(((8 49 1,9 49 2,9 50 3,8 49 1)),((10 49 4,11 49 5,11 50 6,10 49 4)))"),
    ("CompoundCurve", "COMPOUNDCURVE(CIRCULARSTRING(8 49,9 50,10 49),(10 49,11 49))"),
    ("MultiSurface", "MULTISURFACE(CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING(8 49,9 50,10 49),(10 49,8 49))))"),
    (
        "GeometryCollection",
        "GEOMETRYCOLLECTION(POINT(9 50),GEOMETRYCOLLECTION(POLYGON((8 49,9 49,9 50,8 49))),LINESTRING(9 50,10 51))",
    ),
]


def heights_and_measures(feature):
    return re.sub(r"(?<=[(,]) ?[\d.]+ [\d.]+", "", feature.geometry().asWkt())


@pytest.mark.parametrize(("kind", "wkt"), SHAPES)
def test_every_geometry_keeps_all_but_its_position(kind, wkt):
    source = layer(kind, "EPSG:4314", [wkt, None, re.match(r"[A-Z ]+", wkt)[0] + " EMPTY", wkt])
    source.setCrs(QgsCoordinateReferenceSystem("EPSG:4314"))
    outcome = run("transformlayer", INPUT=source, **GERMAN)
    before, after = list(source.getFeatures()), outcome.features()
    assert after[1].geometry().isEmpty() and after[2].geometry().isEmpty()
    for old, new in zip(before[::3], after[::3]):
        assert re.sub(r"[\d.]", "", old.geometry().asWkt()) == re.sub(r"[\d.]", "", new.geometry().asWkt())
        assert (old["name"], heights_and_measures(old)) == (new["name"], heights_and_measures(new))
    wanted = peers.hgridshift(data.BETA, *np.transpose(vertices(before[::3]))).T
    np.testing.assert_allclose(vertices(after[::3]), wanted, rtol=0, atol=1e-10)
    assert len(after) == 4 and outcome.layer().crs().authid() == "EPSG:4258"


def test_igns_table_from_paris_grads_to_lambert_93_and_back(shared):
    x, y, new_x, new_y = data.columns(
        data.rows(shared("points/ign_ntf_r93.csv")), "lambert2e_x", "lambert2e_y", "lambert93_x", "lambert93_y"
    )
    there = run(
        "transformlayer", INPUT=points("EPSG:27572", x, y), GRID=data.NTF, TARGET_CRS="EPSG:2154", OUTPUT="memory:"
    )
    back = run(
        "transformlayer",
        INPUT=points("EPSG:2154", new_x, new_y),
        GRID=data.NTF,
        DIRECTION=1,
        TARGET_CRS="EPSG:27572",
        OUTPUT="memory:",
    )
    np.testing.assert_allclose(vertices(there.features()), np.c_[new_x, new_y], rtol=0, atol=7e-5)
    np.testing.assert_allclose(vertices(back.features()), np.c_[x, y], rtol=0, atol=1e-3)
    assert there.warnings == back.warnings == ""


def test_projected_layers_agree_with_cct_across_batches(tmp_path):
    x, y = np.linspace(3.4e6, 3.6e6, 5000), np.linspace(5.3e6, 5.9e6, 5000)
    outcome = run(
        "transformlayer",
        INPUT=points("EPSG:31467", x, y),
        GRID=data.BETA,
        TARGET_CRS="EPSG:25832",
        OUTPUT=tmp_path / "out.gpkg",
    )
    steps = "+inv +proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel +step +proj=hgridshift"
    steps += " +grids=BETA2007.gsb +step +proj=utm +zone=32 +ellps=GRS80"
    np.testing.assert_allclose(
        vertices(outcome.features()), peers.cct(f"+proj=pipeline +step {steps}", x, y)[:2].T, rtol=0, atol=2e-5
    )
    assert outcome.layer().crs().authid() == "EPSG:25832" and outcome["TRANSFORMED_COUNT"] == 5000


def test_points_can_gain_their_subgrid_shift_and_accuracy(nested):
    source = layer("Point", "EPSG:4202", ["POINT(143.5 -36.5)", None], field="status:string")
    point, nothing = run(
        "transformlayer", INPUT=source, GRID=nested, TARGET_CRS="EPSG:4283", ADD_FIELDS=True, OUTPUT="memory:"
    ).features()
    assert (point["status"], point["subgrid"], point["status_2"]) == ("f0", "GRAND", "ok")
    assert point["acc_lat_m"] == pytest.approx(0.0309, abs=1e-4)
    assert point["shift_n_m"] == pytest.approx((point.geometry().asPoint().y() + 36.5) * 110_968, abs=0.01)
    assert nothing["subgrid"] == NULL


def test_a_feature_with_one_vertex_outside_is_rejected_whole(tmp_path):
    source = layer("LineString", "EPSG:4314", ["LINESTRING(9 50,10 51)", "LINESTRING(9 50,20 51)"])
    outcome = run("transformlayer", INPUT=source, REJECTED=tmp_path / "no.gpkg", **GERMAN)
    (rejected,) = outcome.features("REJECTED")
    assert (outcome["TRANSFORMED_COUNT"], outcome["REJECTED_COUNT"], len(outcome.features())) == (1, 1, 1)
    assert vertices([rejected]) == [(9, 50), (20, 51)] and rejected["reason"] == "outside the grid (at 20, 51)"
    assert outcome.layer("REJECTED").crs().authid() == "EPSG:4314"


@pytest.mark.parametrize("name", ["out.gpkg", "out.shp"])
def test_without_rejected_the_run_fails_and_an_older_file_stays(tmp_path, name):
    (tmp_path / name).write_bytes(b"older")
    with pytest.raises(Failed, match="1 feature.* Set the output for rejected features"):
        run("transformlayer", **{**GERMAN, "INPUT": points("EPSG:4314", [9, 20], [50, 50]), "OUTPUT": tmp_path / name})
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"older"]


@pytest.mark.parametrize("name", ["out.gpkg", "out.shp", "out.csv", "out.geojson"])
def test_a_full_disk_fails_the_run_and_an_older_file_stays(tmp_path, name):
    """The shapefile's geometries fit; only its table does not."""
    (tmp_path / name).write_bytes(b"older")
    source = points("EPSG:4314", np.full(5000, 9), np.linspace(49, 50, 5000))
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, before[1]))
    try:
        with pytest.raises(Failed, match=name):
            run("transformlayer", **{**GERMAN, "INPUT": source, "ADD_FIELDS": True, "OUTPUT": tmp_path / name})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"older"]


@pytest.mark.parametrize("name", ["memory:", "older.gpkg"])
def test_a_failed_or_cancelled_run_loads_no_layer(tmp_path, name):
    output = QgsProcessingOutputLayerDefinition(name.replace("older", str(tmp_path / "older")), QgsProject.instance())
    parameters = {**GERMAN, "INPUT": points("EPSG:4314", [9, 20], [50, 50]), "OUTPUT": output}
    with pytest.raises(Failed, match="no result"):
        run("transformlayer", **parameters)
    assert run("transformlayer", cancel_at=1, **parameters).context.layersToLoadOnCompletion() == {}


def test_a_cancel_leaves_nothing(tmp_path):
    source = points("EPSG:4314", np.full(9000, 9), np.full(9000, 50))
    assert run("transformlayer", cancel_at=30, **{**GERMAN, "INPUT": source, "OUTPUT": tmp_path / "out.gpkg"}) == {}
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["out.shp", "out.geojson", "out.csv", "out"])
def test_other_file_formats_and_a_second_run(tmp_path, name):
    for count in (3, 2):
        outcome = run(
            "transformlayer",
            **{**GERMAN, "INPUT": points("EPSG:4314", [9] * count, [50] * count), "OUTPUT": tmp_path / name},
        )
    assert len(outcome.features()) == 2


def test_a_table_in_a_geopackage_leaves_the_others_alone(tmp_path):
    for table in ("one", "two"):
        destination = f"ogr:dbname='{tmp_path}/db.gpkg' table=\"{table}\" (geom)"
        run("transformlayer", **{**GERMAN, "INPUT": points("EPSG:4314", [9], [50]), "OUTPUT": destination})
    assert [QgsVectorLayer(f"{tmp_path}/db.gpkg|layername={table}").featureCount() for table in ("one", "two")] == [
        1,
        1,
    ]


def test_the_input_is_never_the_output(tmp_path):
    path = run("native:savefeatures", INPUT=points("EPSG:4314", [9], [50]), OUTPUT=tmp_path / "in.gpkg")["OUTPUT"]
    with pytest.raises(Failed, match="same file"):
        run("transformlayer", **{**GERMAN, "INPUT": path, "OUTPUT": path})


def test_a_line_that_slips_over_180_stays_in_one_piece(tmp_path):
    grid = grids.ntv2(tmp_path / "g.gsb", [grids.Sub("A", 178, -20, 182, -15, 1)])
    outcome = run(
        "transformlayer",
        **{**GERMAN, "GRID": grid, "INPUT": layer("LineString", "EPSG:4720", ["LINESTRING(179 -17,180 -17)"])},
    )
    assert 180 < vertices(outcome.features())[1][0] < 180.01


def test_the_wrong_direction_and_the_wrong_kind_are_pointed_out():
    source = points("EPSG:4258", [9], [50])
    backward = {**GERMAN, "TARGET_CRS": "EPSG:4314"}
    assert "direction be reverse" in run("transformlayer", INPUT=source, DIRECTION=0, **backward).warnings
    with pytest.raises(Failed, match="is a height grid"):
        run("transformlayer", INPUT=source, **{**GERMAN, "GRID": data.EGM96})
    with pytest.raises(Failed, match="is a shift grid"):
        run("convertheights", INPUT=source, GRID=data.BETA, OUTPUT="memory:")


def heights(source, **parameters):
    return run("convertheights", INPUT=source, **{"GRID": data.EGM96, "OUTPUT": "memory:", **parameters})


@pytest.mark.parametrize(
    ("parameters", "z", "label"),
    [
        ({}, 34.5048, "EPSG:9707"),
        ({"DIRECTION": 1}, -34.5048, "EPSG:4979"),
        ({"HEIGHT_UNIT": 1, "OFFSET": 1}, 34.5048 / 0.3048 + 1, "EGM96 height (foot)"),
        ({"DEPTHS": True}, -34.5048, "EGM96 depth"),
    ],
)
def test_a_pointz_in_pennsylvania(parameters, z, label):
    outcome = heights(layer("PointZ", "EPSG:4979", ["POINT Z(-77 40 0)"]), **parameters)
    point = next(outcome.features()[0].geometry().vertices())
    assert (point.x(), point.y(), point.z()) == (-77, 40, pytest.approx(z, abs=2e-4))
    assert "bilinear" in outcome.said
    assert label in str(crs_of_layer(outcome.layer()))


def test_every_vertex_of_a_projected_line_gets_its_own_separation():
    outcome = heights(layer("LineStringZM", "EPSG:32618", ["LINESTRING ZM(300000 4400000 10 1,600000 4500000 20 2)"]))
    lon, lat, _ = peers.cct("+proj=utm +zone=18 +ellps=WGS84", [3e5, 6e5], [44e5, 45e5], inverse=True)
    line = list(outcome.features()[0].geometry().vertices())
    assert [v.z() for v in line] == pytest.approx(
        ([10, 20] - peers.vgridshift(data.EGM96, lon, lat)).tolist(), abs=1e-6
    )
    assert [(v.x(), v.m()) for v in line] == [(3e5, 1), (6e5, 2)]


@pytest.mark.parametrize(("field", "values"), [("h:integer", [10, None]), ("h:string", ["10,0", ""])])
@pytest.mark.parametrize(("kind", "wkt"), [("Point", "POINT(-77 40)"), ("LineString", "LINESTRING(-78 40,-76 40)")])
def test_a_height_field_is_never_rounded(field, values, kind, wkt):
    outcome = heights(layer(kind, "EPSG:4326", [wkt, wkt], field, values), HEIGHT_FIELD="h")
    assert [feature["h"] for feature in outcome.features()] == [pytest.approx(44.5048, abs=5e-5), NULL]
    assert "1 feature(s) have no height" in outcome.warnings


def test_a_layer_without_heights_is_refused():
    with pytest.raises(Failed, match="no Z values"):
        heights(points("EPSG:4326", [0], [0]))


def test_estimates_are_flagged_and_gaps_rejected(tmp_path):
    tide = grids.gtx(tmp_path / "mllw.gtx", [[-1, -88.8888, -88.8888]] * 2)
    source = layer("PointZ", "EPSG:4326", ["POINT Z(10.1 50.1 0)", "POINT Z(10.4 50.1 0)"])
    outcome = heights(source, GRID=tide, ADD_FIELDS=True, REJECTED="memory:")
    assert outcome.features()[0].attributes()[1:] == [-1, "beside nodes without a value: estimated from the others"]
    assert "no value" in outcome.features("REJECTED")[0]["reason"] and "flagged" in outcome.warnings


def test_from_raf09_to_raf20(shared):
    outcome = heights(
        layer("PointZ", "EPSG:4171", ["POINT Z(6.51 45.33 1000)"]),
        GRID=shared("mnt/RAF09.mnt"),
        TARGET_GRID=shared("mnt/RAF20.tac"),
    )
    old, new = (
        peers.vgridshift(shared(name), [6.51], [45.33])[0] for name in ("gtx/RAF09.gtx", "geotiff/fr_ign_RAF20.tif")
    )
    assert next(outcome.features()[0].geometry().vertices()).z() == pytest.approx(1000 + old - new, abs=1e-5)
