"""Geocentric, projected and velocity grids, PROJ's models, epochs and shapes, through the algorithms."""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsPointXY, QgsProject

from datumgrids.core import Chain, open_grid
from datumgrids.core.datums.opening import open_transformation
from datumgrids.core.jobs.limits import EXTENT, MODES, POLYGON, RADIUS
from datumgrids.ui.common import words
from datumgrids.ui.project import project_grids
from support import agencies, data
from support.peers import cct
from support.processing import Failed, error_code, layer, points, run, solid, vertices, xyz
from support.site_grid import on_site, site_wkt

FORWARD, REVERSE = 0, 1
BY_RADIUS = MODES.index(RADIUS)
BY_EXTENT = MODES.index(EXTENT)
BY_POLYGON = MODES.index(POLYGON)

MICROMETRE = 1e-6
MICROMETRE_IN_DEGREES = 1e-11
CART = "+proj=cart +ellps=GRS80"
UTM_32 = "+proj=utm +zone=32 +ellps=GRS80"

GR3D_TEXT = "geocentric/gr3df97a.txt"
GR3D_GEOTIFF = "geocentric/fr_ign_gr3df97a.tif"
OSTN15 = "projected/ostn15_native_repacked.tif"
CZECH_TABLE = "projected/cz_cuzk_table_-y-x_3_v1710.tif"
FINNISH_TIN = "tin/fi_nls_ykj_etrs35fin.json"


def transform(source_layer, grid, **parameters):
    return run("transformlayer", INPUT=source_layer, GRID=grid, OUTPUT="memory:", **parameters)


def numbers(row, frame, axes):
    return [float(row[f"{frame}_{axis}"]) for axis in axes]


@pytest.mark.parametrize(
    ("grid", "source", "position", "target", "published", "tolerance"),
    [
        (GR3D_TEXT, 27572, (565767.906, 2669005.730), 2154, (619119.4605, 7102502.9796), 0.0012),
        (GR3D_GEOTIFF, 2154, (619119.4605, 7102502.9796), 27572, (565767.906, 2669005.73), 0.0012),
        (OSTN15, 4258, (-6.29977752014, 49.9222639373), 27700, (91492.146, 11318.804), 1e-3),
        (CZECH_TABLE, 5514, (-598000, -1160020), 5516, (-5597999.885, -6160019.978), 3e-4),
        (FINNISH_TIN, 2393, (3210000, 6700000), 3067, (209948.3217, 6697187.0009), 6e-5),
        (FINNISH_TIN, 3067, (209948.3217, 6697187.0009), 2393, (3210000, 6700000), 6e-5),
    ],
)
def test_a_layer_gets_the_published_answer_with_no_warning(more, grid, source, position, target, published, tolerance):
    x, y = position
    outcome = transform(points(f"EPSG:{source}", [x], [y]), more(grid), TARGET_CRS=f"EPSG:{target}")
    assert vertices(outcome.features())[0] == pytest.approx(published, abs=tolerance)
    assert outcome.codes == []


# Epochs


@pytest.fixture
def velocities(tmp_path):
    return agencies.velocities(tmp_path / "v.tif")


def after_30_years(velocities):
    """Longitude, latitude and height of the point at 12 E, 51 N and 100 m, by PROJ."""
    deformation = f"+proj=deformation +dt=30 +grids={velocities} +ellps=GRS80"
    return cct(f"+proj=pipeline +step {CART} +step {deformation} +step +inv {CART}", 12, 51, 100)[:, 0]


def test_velocities_need_both_epochs(velocities):
    with pytest.raises(Failed, match="TARGET_EPOCH") as failure:
        transform(solid("EPSG:4937", [12], [51], [100]), velocities, SOURCE_EPOCH=2000)
    assert failure.value.code == "missing-epoch"


def test_velocities_move_a_layer_as_proj_does(velocities):
    outcome = transform(solid("EPSG:4937", [12], [51], [100]), velocities, SOURCE_EPOCH=2000, TARGET_EPOCH=2030)
    *position, height = xyz(outcome.features())[:, 0]
    *expected_position, expected_height = after_30_years(velocities)
    assert position == pytest.approx(expected_position, abs=MICROMETRE_IN_DEGREES)
    assert height == pytest.approx(expected_height, abs=MICROMETRE)
    assert outcome.codes == []
    assert "from epoch 2000 to 2030" in outcome.said


def test_velocities_move_a_point_file_as_proj_does(velocities, tmp_path):
    marks = agencies.text(tmp_path / "p.csv", "lat,lon,h\n51,12,100\n")
    output = tmp_path / "o.csv"
    run("transformpointfile", INPUT=marks, GRID=velocities, SOURCE_EPOCH=2000, TARGET_EPOCH=2030, OUTPUT=output)
    expected_lon, _, _ = after_30_years(velocities)
    assert float(data.rows(output)[0]["out_lon"]) == pytest.approx(expected_lon, abs=1e-10)


@pytest.mark.parametrize("direction", [FORWARD, REVERSE])
def test_velocities_move_a_raster_the_same_way_in_either_direction(velocities, tmp_path, direction):
    image = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "r.tif"), 20, 20, 1, gdal.GDT_Float32)
    image.SetGeoTransform((700_000, 0.1, 0, 5_650_000, 0, -0.1))
    image.SetProjection("EPSG:25832")
    del image
    output = str(tmp_path / "o.tif")
    epochs = {"SOURCE_EPOCH": 1950, "TARGET_EPOCH": 2050}
    run("transformraster", INPUT=tmp_path / "r.tif", GRID=velocities, DIRECTION=direction, OUTPUT=output, **epochs)
    assert gdal.Open(output).GetGeoTransform()[0] == pytest.approx(700_001, abs=0.25)


@pytest.mark.parametrize("text", ["# Epoch: 2024.5\nlat,lon,h\n51,12,100\n", "lat,lon,h,epoch\n51,12,100,2024.5\n"])
def test_an_epoch_that_contradicts_a_point_files_own_is_a_warning(velocities, tmp_path, text):
    marks = agencies.text(tmp_path / "p.csv", text)
    common = {"INPUT": marks, "GRID": velocities, "TARGET_EPOCH": 2010, "OUTPUT": tmp_path / "o.csv"}
    assert "2024.5" in run("transformpointfile", SOURCE_EPOCH=2002, **common).warnings
    assert run("transformpointfile", SOURCE_EPOCH=2024.5, **common).codes == []


def test_the_nordic_chain_of_a_time_dependent_helmert_and_velocities(more, tmp_path):
    steps = [{"operation": "EPSG:8366"}, {"grid": str(more("velocity/eur_nkg_nkgrf17vel.tif")), "target_epoch": 2000.0}]
    chain = tmp_path / "nkg.chain"
    chain.write_text(json.dumps({"datumgrids": 1, "steps": steps}))
    for row in data.rows(more("velocity/nkg2020_stations.csv")):
        station = solid("EPSG:7912", *cct(CART, *numbers(row, "itrf2014", "xyz"), inverse=True))
        outcome = transform(station, chain, TARGET_CRS="EPSG:8403", SOURCE_EPOCH=2015)
        geocentric = np.ravel(cct(CART, *xyz(outcome.features())))
        assert geocentric == pytest.approx(numbers(row, "nkg_etrf14", "xyz"), abs=1e-4)
        assert outcome.codes == []
    with pytest.raises(Failed, match="SOURCE_EPOCH") as failure:
        transform(station, chain, TARGET_CRS="EPSG:8403")
    assert failure.value.code == "missing-epoch"


# PROJ's models


def test_a_deformation_model(more):
    row = data.rows(more("deformation/linz_nzgd2000_20180701.csv"))[-1]
    lon, lat, height = numbers(row, "nzgd2000", ("lon", "lat", "h"))
    model = more("deformation/nz_linz_nzgd2000-20180701.json")
    mark = solid("EPSG:4959", [lon], [lat], [height])
    outcome = transform(mark, model, TARGET_CRS="EPSG:7907", TARGET_EPOCH=row["epoch"])
    assert xyz(outcome.features())[:2, 0] == pytest.approx(numbers(row, "itrf96", ("lon", "lat")), abs=2e-9)
    assert outcome.codes == []


def test_a_triangulation_of_heights(more):
    mark = solid("EPSG:2393", [3210000], [6700000], [10])
    outcome = run("convertheights", INPUT=mark, GRID=more("tin/fi_nls_n60_n2000.json"), OUTPUT="memory:")
    _, _, heights = xyz(outcome.features())
    assert heights == pytest.approx([10.2886], abs=6e-5)
    assert outcome.codes == []


# Reading and using each kind


def test_the_user_names_the_format_or_the_part(tmp_path):
    node_list = agencies.text(tmp_path / "n.txt", *(f"{lat} {lon} {value}\n" for lat, lon, value in agencies.nodes()))
    common = {"INPUT": solid("EPSG:4326", [10], [50], [0]), "OUTPUT": "memory:"}
    assert error_code("convertheights", GRID=node_list, **common) == "ambiguous-file"
    archive = agencies.zipped(tmp_path / "both.zip", {"n.txt": node_list, "shift.gsb": data.BETA})
    latitude_first = words.READ_KEYS.index("xyz-lat-lon")
    outcome = run("convertheights", GRID=archive, GRID_PART="n.txt", GRID_FORMAT=latitude_first, **common)
    _, _, heights = xyz(outcome.features())
    assert heights == pytest.approx([-agencies.HILLS[0, 0]])


@pytest.mark.parametrize("make", [agencies.gr3d, agencies.ostn, agencies.velocities])
def test_each_kind_is_inspected_previewed_and_cut_to_a_temporary_file(tmp_path, make):
    grid = make(tmp_path / "source.txt")
    lon, lat = open_grid(grid).bounds.centre

    outline = run("inspectgrid", GRID=grid, OUTPUT="memory:").features()[0].geometry()
    assert outline.contains(QgsPointXY(lon, lat))

    preview = gdal.Open(run("gridtoraster", GRID=grid, OUTPUT=tmp_path / "p.tif")["OUTPUT"]).ReadAsArray()
    rows, columns = preview.shape
    assert 5 < preview[rows // 2, columns // 2] < 400

    circle = {"MODE": BY_RADIUS, "LATITUDE": str(lat), "LONGITUDE": str(lon), "RADIUS": 500}
    extract = run("extractgrid", GRID=grid, OUTPUT="TEMPORARY_OUTPUT", **circle)
    assert extract["OUTPUT"].endswith(".tif")
    assert extract["MAX_DIFFERENCE"] < MICROMETRE
    assert extract.codes == []


def test_a_geocentric_grid_without_ellipsoids_asks_for_its_datums(tmp_path):
    nodes = " ".join(["-168 -60 320"] * 9)
    grid = agencies.text(tmp_path / "own.mnt", f"1 3 45 47 1 1 1 0 3 0 0. 0. 0. Essai {tmp_path.name}\n{nodes}\n")
    mark = points("EPSG:4275", [2], [46])
    code = error_code("transformlayer", INPUT=mark, GRID=grid, TARGET_CRS="EPSG:4171", OUTPUT="memory:")
    assert code == "missing-ellipsoid"

    run("setgriddatums", GRID=grid, SOURCE_CRS="EPSG:4275", TARGET_CRS="EPSG:4171")
    steps = f"+proj=cart +ellps=clrk80ign +step +proj=helmert +x=-168 +y=-60 +z=320 +step +inv {CART}"
    expected = tuple(cct(f"+proj=pipeline +step {steps}", 2, 46)[:2, 0])
    assert vertices(transform(mark, grid).features())[0] == pytest.approx(expected, abs=MICROMETRE_IN_DEGREES)


@pytest.mark.parametrize(
    ("make", "codes", "position"),
    [
        (agencies.gr3d, ("EPSG:4275", "EPSG:4171"), (4, 46)),
        (agencies.triangulation, ("EPSG:4314", "EPSG:4258"), (10.5, 50.25)),
    ],
)
def test_a_project_uses_a_geocentric_grid_or_a_triangulation(tmp_path, make, codes, position):
    project = QgsProject()
    chain = open_transformation(make(tmp_path / "a grid.txt"))
    source, target = (QgsCoordinateReferenceSystem(code) for code in codes)
    assert project_grids.use_grid(project, chain, source, target) == []
    point = QgsCoordinateTransform(source, target, project).transform(QgsPointXY(*position))
    expected = chain.apply(*position)
    assert tuple(point) == pytest.approx((expected.lon, expected.lat), abs=1e-9)


# The area of an extract


def test_an_extract_follows_a_layer_in_any_crs(tmp_path):
    road = layer("LineString", "EPSG:25832", ["LINESTRING(330000 5300000, 850000 6000000)"])
    outcome = run("extractgrid", GRID=data.BETA, MODE=BY_POLYGON, FEATURES=road, MARGIN=100, OUTPUT=tmp_path / "a.gsb")
    lon, lat, _ = cct(UTM_32, np.linspace(33e4, 85e4, 99), np.linspace(53e5, 60e5, 99), inverse=True)
    assert outcome["SUBGRID_COUNT"] > 3
    assert Chain([open_grid(tmp_path / "a.gsb")]).apply(lon, lat).ok.all()


@pytest.mark.parametrize("crs", ["EPSG:25832", "EPSG:25832+7837"])
def test_an_extract_follows_a_polygon_in_any_crs(tmp_path, crs):
    triangle = f"POLYGON((400000 5400000, 700000 5400000, 700000 5900000, 400000 5400000)) [{crs}]"
    run("extractgrid", GRID=data.EGM96, MODE=BY_POLYGON, POLYGON=triangle, OUTPUT=tmp_path / "a.gtx")
    assert open_grid(tmp_path / "a.gtx").sample([11, 8], [50, 53]).ok.tolist() == [True, False]


@pytest.mark.parametrize("is_site_grid", [False, True])
def test_an_extent_may_be_in_a_compound_crs_or_on_a_site_grid(tmp_path, is_site_grid):
    x, y = 545_000, 5_395_000
    lon, lat, _ = cct(UTM_32, x, y, inverse=True)
    crs = "EPSG:25832+7837"
    if is_site_grid:
        x, y = on_site(x, y)
        crs = f"WKT:{site_wkt(25832)}"
    extent = f"{x - 10},{x + 10},{y - 10},{y + 10} [{crs}]"
    outcome = run("extractgrid", GRID=data.BETA, MODE=BY_EXTENT, EXTENT=extent, OUTPUT=tmp_path / "a.gsb")
    assert outcome["NODE_COUNT"] == 4
    assert open_grid(tmp_path / "a.gsb").transform(lon, lat).ok.all()


@pytest.mark.parametrize(
    ("area", "code"),
    [
        ({"MODE": BY_POLYGON, "POLYGON": "here"}, "invalid-shape"),
        ({"MODE": BY_POLYGON, "POLYGON": "POLYGON((9 48, 10 48, 10 49, 9 48)) [EPSG:258322]"}, "unknown-crs"),
        ({"MODE": BY_EXTENT, "EXTENT": "9,10,48,49 [EPSG:258322]"}, "unknown-crs"),
    ],
)
def test_a_mistyped_area_or_crs_is_refused(tmp_path, area, code):
    assert error_code("extractgrid", GRID=data.EGM96, OUTPUT=tmp_path / "a.gtx", **area) == code
    assert not (tmp_path / "a.gtx").exists()


@pytest.mark.parametrize("margin", [0, 50_000])
def test_a_polygon_may_hold_a_pole(tmp_path, margin):
    square = "POLYGON((-5e5 -5e5, 5e5 -5e5, 5e5 5e5, -5e5 5e5, -5e5 -5e5)) [EPSG:3031]"
    output = tmp_path / "a.gtx"
    outcome = run("extractgrid", GRID=data.EGM96, MODE=BY_POLYGON, POLYGON=square, MARGIN=margin, OUTPUT=output)
    assert outcome["MAX_DIFFERENCE"] < MICROMETRE
    sampled = open_grid(output).sample([20, 179.9, 45, 0], [-88, -86, -83.7, -83.7])
    assert sampled.ok.tolist() == [True, True, True, False]
    assert sampled.value[0] == pytest.approx(-23.644, abs=1e-3)
