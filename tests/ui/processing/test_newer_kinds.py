"""The newer kinds of grid, epochs and shapes, through the algorithms."""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsPointXY, QgsProject

from datumgrids.core import Chain, open_grid
from datumgrids.ui.common import words
from datumgrids.ui.geodesy.chains import open_applied
from datumgrids.ui.project import project_grids
from support import agencies, data
from support.peers import cct
from support.processing import Failed, layer, points, run, solid, vertices, xyz

CART = "+proj=cart +ellps=GRS80"


def moved(given, grid, **more):
    outcome = run("transformlayer", INPUT=given, GRID=str(grid), OUTPUT="memory:", **more)
    return outcome, outcome.features()


@pytest.mark.parametrize(
    ("grid", "source", "start", "target", "end", "within"),
    [
        ("geocentric/gr3df97a.txt", 27572, (565767.906, 2669005.730), 2154, (619119.4605, 7102502.9796), 0.0012),
        ("geocentric/fr_ign_gr3df97a.tif", 2154, (619119.4605, 7102502.9796), 27572, (565767.906, 2669005.73), 0.0012),
        (
            "projected/ostn15_native_repacked.tif",
            4258,
            (-6.29977752014, 49.9222639373),
            27700,
            (91492.146, 11318.804),
            1e-3,
        ),
        (
            "projected/cz_cuzk_table_-y-x_3_v1710.tif",
            5514,
            (-598000, -1160020),
            5516,
            (-5597999.885, -6160019.978),
            3e-4,
        ),
        ("tin/fi_nls_ykj_etrs35fin.json", 2393, (3210000, 6700000), 3067, (209948.3217, 6697187.0009), 6e-5),
        ("tin/fi_nls_ykj_etrs35fin.json", 3067, (209948.3217, 6697187.0009), 2393, (3210000, 6700000), 6e-5),
    ],
)
def test_a_layer_gets_the_published_answer_with_no_warning(more, grid, source, start, target, end, within):
    outcome, features = moved(points(f"EPSG:{source}", start[:1], start[1:]), more(grid), TARGET_CRS=f"EPSG:{target}")
    assert vertices(features)[0] == pytest.approx(end, abs=within) and not outcome.warnings


def test_velocities_need_both_epochs_and_keep_the_crs(tmp_path):
    grid, given = agencies.velocities(tmp_path / "v.tif"), solid("EPSG:4937", [12.0], [51.0], [100.0])
    with pytest.raises(Failed, match="Give TARGET_EPOCH"):
        moved(given, grid, SOURCE_EPOCH=2000)
    outcome, features = moved(given, grid, SOURCE_EPOCH=2000, TARGET_EPOCH=2030)
    step = f"+proj=deformation +dt=30 +grids={grid} +ellps=GRS80"
    wanted = cct(f"+proj=pipeline +step {CART} +step {step} +step +inv {CART}", 12, 51, 100)
    assert xyz(features) == pytest.approx(wanted, abs=1e-6) and xyz(features)[:2] == pytest.approx(
        wanted[:2], abs=1e-11
    )
    assert not outcome.warnings and "from epoch 2000 to 2030" in outcome.said
    (tmp_path / "p.csv").write_text("lat,lon,h\n51,12,100\n")
    epochs = {"SOURCE_EPOCH": 2000, "TARGET_EPOCH": 2030}
    run("transformpointfile", INPUT=str(tmp_path / "p.csv"), GRID=str(grid), OUTPUT=str(tmp_path / "o.csv"), **epochs)
    assert float(data.rows(tmp_path / "o.csv")[0]["out_lon"]) == pytest.approx(wanted[0, 0], abs=1e-10)


def test_a_raster_moves_the_same_way_in_either_direction(tmp_path):
    image = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "r.tif"), 20, 20, 1, gdal.GDT_Float32)
    image.SetGeoTransform((700_000, 0.1, 0, 5_650_000, 0, -0.1))
    image.SetProjection("EPSG:25832")
    image = None
    given = {"INPUT": str(tmp_path / "r.tif"), "GRID": str(agencies.velocities(tmp_path / "v.tif"))}
    for direction in (0, 1):
        output = str(tmp_path / f"{direction}.tif")
        run("transformraster", **given, DIRECTION=direction, SOURCE_EPOCH=1950, TARGET_EPOCH=2050, OUTPUT=output)
        assert gdal.Open(output).GetGeoTransform()[0] == pytest.approx(700_001, abs=0.25)


def test_the_nordic_chain_of_a_moving_helmert_and_velocities(more, tmp_path):
    steps = [{"operation": "EPSG:8366"}, {"grid": str(more("velocity/eur_nkg_nkgrf17vel.tif")), "target_epoch": 2000.0}]
    (tmp_path / "nkg.chain").write_text(json.dumps({"datumgrids": 1, "steps": steps}))
    for row in data.rows(more("velocity/nkg2020_stations.csv")):
        start, wanted = ([float(row[f"{frame}_{axis}"]) for axis in "xyz"] for frame in ("itrf2014", "nkg_etrf14"))
        given = solid("EPSG:7912", *cct(CART, *start, inverse=True))
        outcome, features = moved(given, tmp_path / "nkg.chain", TARGET_CRS="EPSG:8403", SOURCE_EPOCH=2015)
        assert np.ravel(cct(CART, *xyz(features))) == pytest.approx(wanted, abs=1e-4) and not outcome.warnings
    with pytest.raises(Failed, match="SOURCE_EPOCH"):
        moved(given, tmp_path / "nkg.chain", TARGET_CRS="EPSG:8403")


def test_a_deformation_model_and_a_triangulation_of_heights(more):
    row = data.rows(more("deformation/linz_nzgd2000_20180701.csv"))[-1]
    start, wanted = (
        [float(row[f"{frame}_{axis}"]) for axis in ("lon", "lat", "h")] for frame in ("nzgd2000", "itrf96")
    )
    model = more("deformation/nz_linz_nzgd2000-20180701.json")
    outcome, features = moved(
        solid("EPSG:4959", *np.array(start)[:, None]), model, TARGET_CRS="EPSG:7907", TARGET_EPOCH=row["epoch"]
    )
    assert xyz(features)[:2, 0] == pytest.approx(wanted[:2], abs=2e-9) and not outcome.warnings
    given = solid("EPSG:2393", [3210000.0], [6700000.0], [10.0])
    outcome = run("convertheights", INPUT=given, GRID=str(more("tin/fi_nls_n60_n2000.json")), OUTPUT="memory:")
    assert xyz(outcome.features())[2] == pytest.approx([10.2886], abs=6e-5) and not outcome.warnings


def test_the_user_names_the_format_or_the_part(tmp_path):
    listed = agencies.text(tmp_path / "n.txt", *(f"{y} {x} {n}\n" for y, x, n in agencies.nodes()))
    given = {"INPUT": solid("EPSG:4326", [10.0], [50.0], [0.0]), "OUTPUT": "memory:"}
    with pytest.raises(Failed, match="two ways"):
        run("convertheights", GRID=str(listed), **given)
    both = agencies.zipped(tmp_path / "both.zip", {"n.txt": listed, "shift.gsb": data.BETA})
    outcome = run(
        "convertheights", GRID=str(both), GRID_PART="n.txt", GRID_FORMAT=words.READ_KEYS.index("xyz-lat-lon"), **given
    )
    assert xyz(outcome.features())[2] == pytest.approx([-agencies.HILLS[0, 0]])


@pytest.mark.parametrize("make", [agencies.gr3d, agencies.ostn, agencies.velocities])
def test_each_kind_is_inspected_pictured_and_cut_to_a_temporary_file(tmp_path, make):
    grid = str(make(tmp_path / "source.txt"))
    lon, lat = open_grid(grid).bounds.centre
    assert run("inspectgrid", GRID=grid, OUTPUT="memory:").features()[0].geometry().contains(QgsPointXY(lon, lat))
    picture = gdal.Open(run("gridtoraster", GRID=grid, OUTPUT=str(tmp_path / "p.tif"))["OUTPUT"]).ReadAsArray()
    assert 5 < picture[picture.shape[0] // 2, picture.shape[1] // 2] < 400
    place = {"MODE": 1, "LATITUDE": str(lat), "LONGITUDE": str(lon), "RADIUS": 500}
    outcome = run("extractgrid", GRID=grid, OUTPUT="TEMPORARY_OUTPUT", **place)
    assert outcome["OUTPUT"].endswith(".tif") and outcome["MAX_DIFFERENCE"] < 1e-6 and not outcome.warnings


def test_a_geocentric_grid_without_ellipsoids_asks_for_its_datums(tmp_path):
    nodes = " ".join(["-168 -60 320"] * 9)
    path = agencies.text(tmp_path / "own.mnt", f"1 3 45 47 1 1 1 0 3 0 0. 0. 0. Essai {tmp_path.name}\n{nodes}\n")
    with pytest.raises(Failed, match="Set Grid Datums"):
        moved(points("EPSG:4275", [2.0], [46.0]), path, TARGET_CRS="EPSG:4171")
    run("setgriddatums", GRID=str(path), SOURCE_CRS="EPSG:4275", TARGET_CRS="EPSG:4171")
    steps = f"+proj=cart +ellps=clrk80ign +step +proj=helmert +x=-168 +y=-60 +z=320 +step +inv {CART}"
    wanted = cct(f"+proj=pipeline +step {steps}", 2, 46)[:2, 0]
    assert vertices(moved(points("EPSG:4275", [2.0], [46.0]), path)[1])[0] == pytest.approx(tuple(wanted), abs=1e-11)


@pytest.mark.parametrize(
    ("make", "crss", "place"),
    [(agencies.gr3d, (4275, 4171), (4, 46)), (agencies.triangulation, (4314, 4258), (10.5, 50.25))],
)
def test_a_project_uses_a_geocentric_grid_or_a_triangulation(tmp_path, make, crss, place):
    project, chain = QgsProject(), open_applied(str(make(tmp_path / "a grid.txt")))
    source, target = (QgsCoordinateReferenceSystem(f"EPSG:{code}") for code in crss)
    assert not project_grids.use_grid(project, chain, source, target)
    point, wanted = QgsCoordinateTransform(source, target, project).transform(QgsPointXY(*place)), chain.apply(*place)
    assert (point.x(), point.y()) == pytest.approx((wanted.lon, wanted.lat), abs=1e-9)


def test_an_extract_follows_a_layer_or_a_polygon_in_any_crs(tmp_path):
    road = layer("LineString", "EPSG:25832", ["LINESTRING(330000 5300000, 850000 6000000)"])
    outcome = run("extractgrid", GRID=str(data.BETA), MODE=4, FEATURES=road, MARGIN=100, OUTPUT=str(tmp_path / "a.gsb"))
    lon, lat, _ = cct(
        "+proj=utm +zone=32 +ellps=GRS80", np.linspace(33e4, 85e4, 99), np.linspace(53e5, 60e5, 99), inverse=True
    )
    assert outcome["SUBGRID_COUNT"] > 3 and Chain([open_grid(tmp_path / "a.gsb")]).apply(lon, lat).ok.all()
    ring = "POLYGON((400000 5400000, 700000 5400000, 700000 5900000, 400000 5400000)) [EPSG:25832]"
    run("extractgrid", GRID=str(data.EGM96), MODE=4, POLYGON=ring, OUTPUT=str(tmp_path / "a.gtx"))
    assert open_grid(tmp_path / "a.gtx").sample([11, 8], [50, 53]).ok.tolist() == [True, False]
    with pytest.raises(Failed, match="must be WKT"):
        run("extractgrid", GRID=str(data.EGM96), MODE=4, POLYGON="here", OUTPUT=str(tmp_path / "a.gtx"))


@pytest.mark.parametrize("margin", [0, 50_000])
def test_a_polygon_may_hold_a_pole(tmp_path, margin):
    square = "POLYGON((-5e5 -5e5, 5e5 -5e5, 5e5 5e5, -5e5 5e5, -5e5 -5e5)) [EPSG:3031]"
    outcome = run("extractgrid", GRID=data.EGM96, MODE=4, POLYGON=square, MARGIN=margin, OUTPUT=tmp_path / "a.gtx")
    found = open_grid(tmp_path / "a.gtx").sample([20, 179.9, 45, 0], [-88, -86, -83.7, -83.7])
    assert found.ok.tolist() == [True, True, True, False] and outcome["MAX_DIFFERENCE"] < 1e-6
    assert found.value[0] == pytest.approx(-23.644, abs=1e-3)


def test_a_point_files_own_epoch_is_heard(tmp_path):
    given = {"GRID": agencies.velocities(tmp_path / "v.tif"), "OUTPUT": tmp_path / "o.csv", "TARGET_EPOCH": 2010}
    for text in ("# Epoch: 2024.5\nlat,lon,h\n51,12,100\n", "lat,lon,h,epoch\n51,12,100,2024.5\n"):
        path = agencies.text(tmp_path / "p.csv", text)
        assert "2024.5" in run("transformpointfile", INPUT=path, SOURCE_EPOCH=2002, **given).warnings
        assert not run("transformpointfile", INPUT=path, SOURCE_EPOCH=2024.5, **given).warnings
