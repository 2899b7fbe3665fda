"""Transform Layer and Convert Heights on every type of geometry, against PROJ and published results."""

import re
import resource

import numpy as np
import pytest
from qgis.core import NULL, QgsCoordinateReferenceSystem, QgsProcessingOutputLayerDefinition, QgsProject, QgsVectorLayer

from datumgrids.ui.geodesy.layer_crs import crs_of_layer
from support import data, grids, peers
from support.processing import Failed, error_code, layer, points, run, vertices

FORWARD = 0
REVERSE = 1
ADD = 1
FEET = 1
MILLIMETRE = 0.001
DEGREE_TOLERANCE = 1e-10
"""About 0.01 mm."""
EGM96_IN_PENNSYLVANIA = -34.5048
"""Metres, at 77 W, 40 N."""
FULL_DISK_BYTES = 200_000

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


def transform(source, **parameters):
    """Runs Transform Layer, by default with BETA2007 to degrees on ETRS89 in a scratch layer."""
    defaults = {"GRID": data.BETA, "TARGET_CRS": "EPSG:4258", "OUTPUT": "memory:"}
    return run("transformlayer", INPUT=source, **(defaults | parameters))


def convert(source, **parameters):
    """Runs Convert Heights, by default with EGM96 into a scratch layer."""
    defaults = {"GRID": data.EGM96, "OUTPUT": "memory:"}
    return run("convertheights", INPUT=source, **(defaults | parameters))


def points_in_germany(count):
    return points("EPSG:4314", np.full(count, 9), np.linspace(49, 50, count))


def points_in_and_outside_germany():
    return points("EPSG:4314", [9, 20], [50, 50])


def without_numbers(feature):
    return re.sub(r"[\d.]", "", feature.geometry().asWkt())


def without_positions(feature):
    return re.sub(r"(?<=[(,]) ?[\d.]+ [\d.]+", "", feature.geometry().asWkt())


def first_vertex(outcome):
    return outcome.features()[0].geometry().vertexAt(0)


def contents_of_files(folder):
    return [file.read_bytes() for file in folder.iterdir()]


# Transform Layer


@pytest.mark.parametrize(("geometry_type", "wkt"), SHAPES)
def test_every_geometry_keeps_all_but_its_position(geometry_type, wkt):
    empty_wkt = wkt.partition("(")[0] + " EMPTY"
    source = layer(geometry_type, "EPSG:4314", [wkt, None, empty_wkt, wkt])
    source.setCrs(QgsCoordinateReferenceSystem("EPSG:4314"))

    outcome = transform(source)

    old_first, _, _, old_last = source.getFeatures()
    first, without_geometry, empty, last = outcome.features()
    assert without_geometry.geometry().isEmpty()
    assert empty.geometry().isEmpty()
    for old, new in [(old_first, first), (old_last, last)]:
        assert without_numbers(new) == without_numbers(old)
        assert without_positions(new) == without_positions(old)
        assert new["name"] == old["name"]
    lon, lat = np.transpose(vertices([old_first, old_last]))
    expected = peers.hgridshift(data.BETA, lon, lat).T
    np.testing.assert_allclose(vertices([first, last]), expected, rtol=0, atol=DEGREE_TOLERANCE)
    assert outcome.layer().crs().authid() == "EPSG:4258"


def test_igns_table_from_paris_grads_to_lambert_93_and_back(shared):
    table = data.rows(shared("points/ign_ntf_r93.csv"))
    x, y = data.columns(table, "lambert2e_x", "lambert2e_y")
    new_x, new_y = data.columns(table, "lambert93_x", "lambert93_y")
    table_rounding_m = 7e-5

    there = transform(points("EPSG:27572", x, y), GRID=data.NTF, TARGET_CRS="EPSG:2154")
    back = transform(points("EPSG:2154", new_x, new_y), GRID=data.NTF, DIRECTION=REVERSE, TARGET_CRS="EPSG:27572")

    expected = np.column_stack([new_x, new_y])
    np.testing.assert_allclose(vertices(there.features()), expected, rtol=0, atol=table_rounding_m)
    np.testing.assert_allclose(vertices(back.features()), np.column_stack([x, y]), rtol=0, atol=MILLIMETRE)
    assert there.codes == []
    assert back.codes == []


def test_projected_layers_agree_with_cct_across_batches(tmp_path):
    x = np.linspace(3.4e6, 3.6e6, 5000)
    y = np.linspace(5.3e6, 5.9e6, 5000)
    pipeline = (
        "+proj=pipeline +step +inv +proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel "
        "+step +proj=hgridshift +grids=BETA2007.gsb +step +proj=utm +zone=32 +ellps=GRS80"
    )

    outcome = transform(points("EPSG:31467", x, y), TARGET_CRS="EPSG:25832", OUTPUT=tmp_path / "out.gpkg")

    expected = peers.cct(pipeline, x, y)[:2].T
    np.testing.assert_allclose(vertices(outcome.features()), expected, rtol=0, atol=MILLIMETRE / 50)
    assert outcome.layer().crs().authid() == "EPSG:25832"
    assert outcome["TRANSFORMED_COUNT"] == 5000


def test_points_can_gain_their_subgrid_shift_and_accuracy(nested):
    source = layer("Point", "EPSG:4202", ["POINT(143.5 -36.5)", None], field="status:string")
    metres_per_degree = 110_968

    point, without_geometry = transform(source, GRID=nested, TARGET_CRS="EPSG:4283", ADD_FIELDS=True).features()

    assert point["status"] == "f0"
    assert point["status_2"] == "ok"
    assert point["subgrid"] == "GRAND"
    assert point["acc_lat_m"] == pytest.approx(0.0309, abs=1e-4)
    shift_in_degrees = point.geometry().asPoint().y() + 36.5
    assert point["shift_n_m"] == pytest.approx(shift_in_degrees * metres_per_degree, abs=0.01)
    assert without_geometry["subgrid"] == NULL


def test_a_feature_with_one_vertex_outside_is_rejected_whole(tmp_path):
    source = layer("LineString", "EPSG:4314", ["LINESTRING(9 50,10 51)", "LINESTRING(9 50,20 51)"])

    outcome = transform(source, REJECTED=tmp_path / "no.gpkg")

    assert outcome["TRANSFORMED_COUNT"] == 1
    assert outcome["REJECTED_COUNT"] == 1
    assert len(outcome.features()) == 1
    (rejected,) = outcome.features("REJECTED")
    assert vertices([rejected]) == [(9, 50), (20, 51)]
    assert rejected["reason"] == "outside the grid (at 20, 51)"
    assert outcome.layer("REJECTED").crs().authid() == "EPSG:4314"


@pytest.mark.parametrize("name", ["out.gpkg", "out.shp"])
def test_without_rejected_the_run_fails_and_an_older_file_stays(tmp_path, name):
    (tmp_path / name).write_bytes(b"older")
    with pytest.raises(Failed, match="1 feature") as failure:
        transform(points_in_and_outside_germany(), OUTPUT=tmp_path / name)
    assert failure.value.code == "points-rejected"
    assert contents_of_files(tmp_path) == [b"older"]


@pytest.mark.parametrize("name", ["out.gpkg", "out.shp", "out.csv", "out.geojson"])
def test_a_full_disk_fails_the_run_and_an_older_file_stays(tmp_path, name):
    """The shapefile's geometries fit; only its table does not."""
    (tmp_path / name).write_bytes(b"older")
    source = points_in_germany(5000)
    soft_limit, hard_limit = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (FULL_DISK_BYTES, hard_limit))
    try:
        with pytest.raises(Failed, match=name):
            transform(source, ADD_FIELDS=True, OUTPUT=tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft_limit, hard_limit))
    assert contents_of_files(tmp_path) == [b"older"]


@pytest.mark.parametrize("destination", ["memory:", "{folder}/older.gpkg"])
def test_a_failed_or_cancelled_run_loads_no_layer(tmp_path, destination):
    output = QgsProcessingOutputLayerDefinition(destination.format(folder=tmp_path), QgsProject.instance())
    source = points_in_and_outside_germany()
    with pytest.raises(Failed) as failure:  # `run` checks that nothing is left to load.
        transform(source, OUTPUT=output)
    assert failure.value.code == "points-rejected"

    cancelled = transform(source, OUTPUT=output, cancel_at=1)
    assert cancelled.context.layersToLoadOnCompletion() == {}


def test_a_cancel_leaves_nothing(tmp_path):
    assert transform(points_in_germany(9000), OUTPUT=tmp_path / "out.gpkg", cancel_at=30) == {}
    assert contents_of_files(tmp_path) == []


@pytest.mark.parametrize("name", ["out.shp", "out.geojson", "out.csv", "out"])
def test_a_second_run_replaces_the_file_of_the_first(tmp_path, name):
    transform(points_in_germany(3), OUTPUT=tmp_path / name)
    outcome = transform(points_in_germany(2), OUTPUT=tmp_path / name)
    assert len(outcome.features()) == 2


def test_a_table_in_a_geopackage_leaves_the_others_alone(tmp_path):
    path = tmp_path / "db.gpkg"
    for table in ("one", "two"):
        transform(points_in_germany(1), OUTPUT=f"ogr:dbname='{path}' table=\"{table}\" (geom)")
    for table in ("one", "two"):
        assert QgsVectorLayer(f"{path}|layername={table}").featureCount() == 1


def test_the_input_is_never_the_output(tmp_path):
    path = run("native:savefeatures", INPUT=points_in_germany(1), OUTPUT=tmp_path / "in.gpkg")["OUTPUT"]
    assert error_code("transformlayer", INPUT=path, GRID=data.BETA, OUTPUT=path) == "output-is-source"


def test_a_line_that_slips_over_180_stays_in_one_piece(tmp_path):
    fiji = grids.Sub("A", west=178, south=-20, east=182, north=-15, step=1)
    source = layer("LineString", "EPSG:4720", ["LINESTRING(179 -17,180 -17)"])
    outcome = transform(source, GRID=grids.ntv2(tmp_path / "g.gsb", [fiji]))
    _, (end_lon, _) = vertices(outcome.features())
    assert 180 < end_lon < 180.01


def test_the_wrong_direction_is_a_warning():
    outcome = transform(points("EPSG:4258", [9], [50]), DIRECTION=FORWARD, TARGET_CRS="EPSG:4314")
    assert outcome.codes == ["wrong-direction"]


@pytest.mark.parametrize(("algorithm", "grid"), [("transformlayer", data.EGM96), ("convertheights", data.BETA)])
def test_the_wrong_kind_of_grid_is_refused(algorithm, grid):
    assert error_code(algorithm, INPUT=points("EPSG:4258", [9], [50]), GRID=grid, OUTPUT="memory:") == "wrong-kind"


# Convert Heights


@pytest.mark.parametrize(
    ("parameters", "z", "label"),
    [
        ({}, -EGM96_IN_PENNSYLVANIA, "EPSG:9707"),
        ({"DIRECTION": ADD}, EGM96_IN_PENNSYLVANIA, "EPSG:4979"),
        ({"HEIGHT_UNIT": FEET, "OFFSET": 1}, -EGM96_IN_PENNSYLVANIA / 0.3048 + 1, "EGM96 height (foot)"),
        ({"DEPTHS": True}, EGM96_IN_PENNSYLVANIA, "EGM96 depth"),
    ],
)
def test_a_point_with_z_in_pennsylvania(parameters, z, label):
    outcome = convert(layer("PointZ", "EPSG:4979", ["POINT Z(-77 40 0)"]), **parameters)
    point = first_vertex(outcome)
    assert (point.x(), point.y()) == (-77, 40)
    assert point.z() == pytest.approx(z, abs=2e-4)
    assert "bilinear" in outcome.said
    assert label in str(crs_of_layer(outcome.layer()))


def test_every_vertex_of_a_projected_line_gets_its_own_separation():
    source = layer("LineStringZM", "EPSG:32618", ["LINESTRING ZM(300000 4400000 10 1,600000 4500000 20 2)"])
    lon, lat, _ = peers.cct("+proj=utm +zone=18 +ellps=WGS84", [3e5, 6e5], [44e5, 45e5], inverse=True)
    expected = np.array([10, 20]) - peers.vgridshift(data.EGM96, lon, lat)

    (feature,) = convert(source).features()

    line = list(feature.geometry().vertices())
    assert [vertex.z() for vertex in line] == pytest.approx(expected.tolist(), abs=1e-6)
    assert [vertex.x() for vertex in line] == [3e5, 6e5]
    assert [vertex.m() for vertex in line] == [1, 2]


@pytest.mark.parametrize(("field", "values"), [("h:integer", [10, None]), ("h:string", ["10,0", ""])])
@pytest.mark.parametrize(
    ("geometry_type", "wkt"), [("Point", "POINT(-77 40)"), ("LineString", "LINESTRING(-78 40,-76 40)")]
)
def test_a_height_field_is_never_rounded(field, values, geometry_type, wkt):
    outcome = convert(layer(geometry_type, "EPSG:4326", [wkt, wkt], field=field, values=values), HEIGHT_FIELD="h")
    converted, blank = outcome.features()
    assert converted["h"] == pytest.approx(10 - EGM96_IN_PENNSYLVANIA, abs=5e-5)
    assert blank["h"] == NULL
    assert outcome.codes == ["heights-missing"]
    assert "1 feature(s)" in outcome.warnings


def test_a_layer_without_heights_is_refused():
    source = points("EPSG:4326", [0], [0])
    assert error_code("convertheights", INPUT=source, GRID=data.EGM96, OUTPUT="memory:") == "no-heights"


def test_estimates_are_flagged_and_gaps_rejected(tmp_path):
    row = [-1, grids.GTX_NODATA, grids.GTX_NODATA]
    tide = grids.gtx(tmp_path / "mllw.gtx", [row, row])
    source = layer("PointZ", "EPSG:4326", ["POINT Z(10.1 50.1 0)", "POINT Z(10.4 50.1 0)"])

    outcome = convert(source, GRID=tide, ADD_FIELDS=True, REJECTED="memory:")

    (estimated,) = outcome.features()
    (rejected,) = outcome.features("REJECTED")
    assert estimated["separation"] == -1
    assert estimated["status"] == "beside nodes without a value: estimated from the others"
    assert "no value" in rejected["reason"]
    assert outcome.codes == ["points-rejected", "points-flagged"]


def test_from_raf09_to_raf20(shared):
    source = layer("PointZ", "EPSG:4171", ["POINT Z(6.51 45.33 1000)"])
    (raf09,) = peers.vgridshift(shared("gtx/RAF09.gtx"), [6.51], [45.33])
    (raf20,) = peers.vgridshift(shared("geotiff/fr_ign_RAF20.tif"), [6.51], [45.33])
    outcome = convert(source, GRID=shared("mnt/RAF09.mnt"), TARGET_GRID=shared("mnt/RAF20.tac"))
    assert first_vertex(outcome).z() == pytest.approx(1000 + raf09 - raf20, abs=1e-5)
