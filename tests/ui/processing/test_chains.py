"""Chains through the algorithms, against published tables and PROJ."""

import shutil

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject

from datumgrids.core import Bounds
from support import data, grids, peers, vdatum
from support.processing import Failed, chain_of, layer, points, run, solid, vertices, xyz

HELMERT_8048 = (
    "+proj=push +v_3 +step +proj=cart +ellps=GRS80 +step +proj=helmert +x=0.06155 +y=-0.01087 +z=-0.04019 "
    "+rx=-0.0394924 +ry=-0.0327221 +rz=-0.0328979 +s=-0.009994 +convention=coordinate_frame "
    "+step +inv +proj=cart +ellps=GRS80 +step +proj=pop +v_3"
)


def point_file(path, header, *columns):
    path.write_text("\n".join([header, *(",".join(f"{value:.11f}" for value in row) for row in zip(*columns))]))
    return path


def both_ways_in(tmp_path, chain, source, target, lon, lat, height):
    """The results of Transform Layer and of Transform Point File, neither of which may warn."""
    common = {"GRID": chain, "TARGET_CRS": target}
    first = run("transformlayer", INPUT=solid(source, lon, lat, height), OUTPUT=tmp_path / "o.gpkg", **common)
    given = point_file(tmp_path / "in.csv", "lon,lat,h", lon, lat, height)
    second = run(
        "transformpointfile", INPUT=given, SOURCE_CRS=source, OUTPUT_COORDINATES=4, OUTPUT=tmp_path / "o.csv", **common
    )
    assert first.warnings == second.warnings == ""
    rows = data.rows(tmp_path / "o.csv")
    return xyz(first.features()), np.array(data.columns(rows, "out_easting", "out_northing", "out_height"))


def stored_crs(path):
    dataset = ogr.Open(str(path))
    return dataset.GetLayer(0).GetSpatialRef().GetName()


def test_rdnaptrans_on_the_mainland(more, tmp_path):
    table = data.rows(more("chains/rdnaptrans2018_selfvalidation.csv"))
    table = [row for row in table if 50.7 < float(row["etrs89_lat"]) < 53.6 and 3.3 < float(row["etrs89_lon"]) < 7.3]
    given, wanted = np.split(np.array(data.columns(table, *list(table[0])[1:])), 2)
    steps = more("chains/nl_nsgi_nlgeo2018.tif"), [more("chains/nl_nsgi_rdtrans2018.tif")]
    made = chain_of(tmp_path / "rd.chain", *steps)
    assert made.warnings == "" and len(table) > 2000
    for found in both_ways_in(tmp_path, made["OUTPUT"], "EPSG:4937", "EPSG:28992", *given[[1, 0, 2]]):
        assert np.abs(found - wanted).max() < 0.001
    assert stored_crs(tmp_path / "o.gpkg") == "Amersfoort / RD New + NAP height"
    back = run(
        "transformlayer", INPUT=tmp_path / "o.gpkg", GRID=made["OUTPUT"], TARGET_CRS="EPSG:4937", OUTPUT="memory:"
    )
    assert back.warnings == "" and np.abs((xyz(back.features()) - given[[1, 0, 2]]).T * [7e4, 1e5, 1]).max() < 0.001


def test_ostn15_with_osgm15(shared, tmp_path):
    table = data.rows(shared("points/ostn15_etrs89_to_osgb36.csv"))
    steps = shared("geotiff/uk_os_OSGM15_GB.tif"), [shared("geotiff/uk_os_OSTN15_NTv2_OSGBtoETRS.tif")]
    chain, given = chain_of(tmp_path / "gb.chain", *steps), data.columns(table, "etrs_lon", "etrs_lat", "etrs_h")
    for found in both_ways_in(tmp_path, chain["OUTPUT"], "EPSG:4258", "EPSG:27700", *given):
        miss = np.abs(found - data.columns(table, "osgb_e", "osgb_n", "ortho_h"))
        assert np.hypot(*miss[:2]).max() < 0.01 and miss[2].max() < 0.003


def test_agd66_to_gda2020_equals_proj(national66, tmp_path):
    chain = chain_of(tmp_path / "au.chain", national66, "EPSG:8048")
    assert "AGD66 → GDA94 → GDA2020" in chain.said and chain.warnings == ""
    x, y = data.scattered(Bounds(0, 0, 1, 1), 300)
    x, y, grid = 300_000 + 3e5 * x, 5_850_000 + 5e5 * y, shutil.copy(national66, tmp_path / "a66.gsb")
    steps = ("+inv +proj=utm +zone=55 +south +ellps=aust_SA", f"+proj=hgridshift +grids={grid}", HELMERT_8048)
    wanted = peers.cct(" +step ".join(["+proj=pipeline", *steps, "+proj=utm +zone=55 +south +ellps=GRS80"]), x, y)[:2]
    for source, target, given, right in (("20255", "7855", (x, y), wanted), ("7855", "20255", wanted, (x, y))):
        common = {"GRID": chain["OUTPUT"], "TARGET_CRS": f"EPSG:{target}", "OUTPUT": "memory:"}
        outcome = run("transformlayer", INPUT=points(f"EPSG:{source}", *given), **common)
        assert outcome.warnings == "" and np.abs(np.transpose(vertices(outcome.features())) - right).max() < 1e-4


def test_four_geoid_tiles_under_one_dem_equal_proj(more, tmp_path):
    tiles = sorted(more("tiles").glob("g1999u*.tif"))
    dem = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "dem.tif"), 40, 40, 1, gdal.GDT_Float64)
    corners = np.array([gdal.Info(str(tile), format="json")["cornerCoordinates"]["center"] for tile in tiles])
    (west, south), (east, north) = corners.min(axis=0) - (360, 0), corners.max(axis=0) - (360, 0)
    dem.SetGeoTransform((west, (east - west) / 40, 0, north, 0, (south - north) / 40))
    dem.SetProjection(osr.GetUserInputAsWKT("EPSG:4152"))
    dem.GetRasterBand(1).Fill(1000)
    del dem
    chain = chain_of(tmp_path / "tiles.chain", more("tiles/g1999u*.tif"))["OUTPUT"]
    outcome = run("convertrasterheights", INPUT=tmp_path / "dem.tif", GRID=chain, METHOD=1, OUTPUT=tmp_path / "o.tif")
    middles = (np.arange(40) + 0.5) / 40
    lon, lat = np.meshgrid(west + (east - west) * middles, north + (south - north) * middles)
    wanted = peers.cct(f"+proj=vgridshift +grids={','.join(map(str, tiles))}", lon, lat, 1000)[2]
    assert outcome.warnings == "" and len(tiles) == 4
    np.testing.assert_allclose(gdal.Open(outcome["OUTPUT"]).ReadAsArray().ravel(), wanted, rtol=0, atol=1e-5)


@pytest.fixture
def german(tmp_path):
    """From ETRS89 and its ellipsoid to DHDN and EGM96."""
    return chain_of(tmp_path / "de.chain", data.EGM96, ["BETA2007.gsb"])["OUTPUT"]


def test_a_target_in_feet_gets_feet_in_layers_and_files(tmp_path):
    geoid = vdatum.level(tmp_path / "g.gtx", -28)
    chain = chain_of(tmp_path / "a.chain", geoid)["OUTPUT"]
    for found in both_ways_in(tmp_path, chain, "EPSG:4269", "EPSG:8767", [-74], [40.7], [10]):
        assert found[2] == pytest.approx([38 * 3937 / 1200], abs=1e-4)


def test_a_layer_without_z_is_moved_with_a_warning_and_a_failed_step_is_named(german):
    given = points("EPSG:4258", [9, 30], [50, 50])
    outcome = run(
        "transformlayer", INPUT=given, GRID=german, TARGET_CRS="EPSG:4314", OUTPUT="memory:", REJECTED="memory:"
    )
    assert "height steps were not applied" in outcome.warnings and outcome["TRANSFORMED_COUNT"] == 1
    assert "in step 2 (BETA2007.gsb)" in outcome.features("REJECTED")[0]["reason"]


def test_heights_alone_are_looked_up_after_the_shift(german):
    outcome = run(
        "convertheights", INPUT=solid("EPSG:4314", [9], [50], [0]), GRID=german, DIRECTION=1, OUTPUT="memory:"
    )
    wanted = peers.vgridshift(data.EGM96, *peers.hgridshift(data.BETA, [9], [50]))[0]
    assert xyz(outcome.features())[:, 0] == pytest.approx([9, 50, wanted], abs=1e-5) and outcome.warnings == ""


def test_soundings_go_to_chart_datum(tmp_path):
    vdatum.level(tmp_path / "core/g2018u0.gtx", -28)
    vdatum.region(tmp_path, "Abay", vdatum.kml((-82, 30, -81, 31)), tss=0.173, mllw=-0.7734)
    vdatum.region(tmp_path, "Wsound", vdatum.kml((-123, 47, -122, 48)), "IGS14", tss=-0.12, mllw=-2)
    made = run("chainvdatum", FOLDER=tmp_path, OUTPUT=tmp_path / "a.chain")
    assert "Wsound is in IGS14" in made.warnings
    given = layer("Point", "EPSG:6318", ["POINT(-81.5 30.5)", "POINT(-122.5 47.5)"], "depth:double", [40.0, 40.0])
    outputs = {"OUTPUT": "memory:", "REJECTED": "memory:"}
    outcome = run("convertheights", INPUT=given, HEIGHT_FIELD="depth", DEPTHS=True, GRID=made["OUTPUT"], **outputs)
    assert outcome.features()[0]["depth"] == pytest.approx(40 - 28 - 0.173 - 0.7734, abs=1e-6)
    assert "Wsound is in IGS14" in outcome.features("REJECTED")[0]["reason"]


def test_a_changed_grid_is_told_at_every_use_and_a_chains_grid_is_never_an_output(tmp_path):
    grid = grids.gtx(tmp_path / "g.gtx", grids.hills())
    chain, given = (
        chain_of(tmp_path / "a.chain", grid)["OUTPUT"],
        point_file(tmp_path / "p.csv", "lon,lat,h", [11], [51], [0]),
    )
    grids.gtx(grid, grids.hills() + 1)
    assert (
        "'g.gtx' has changed" in run("transformpointfile", INPUT=given, GRID=chain, OUTPUT=tmp_path / "o.csv").warnings
    )
    for outputs in ({"OUTPUT": grid}, {"OUTPUT": tmp_path / "o.csv", "REPORT": chain}):
        with pytest.raises(Failed, match="same file"):
            run("transformpointfile", INPUT=given, GRID=chain, **outputs)


def test_the_log_the_report_and_the_layers_name(german, tmp_path):
    given = solid("EPSG:4258", [9, 10], [50, 51], [400, 500])
    given.setName("<marks>")
    output = QgsProcessingOutputLayerDefinition("memory:", QgsProject.instance())
    outcome = run(
        "transformlayer", INPUT=given, GRID=german, TARGET_CRS="EPSG:31467", OUTPUT=output, REPORT=tmp_path / "r.html"
    )
    for words in ("EPSG:4258", "EPSG:31467", "BETA2007.gsb, in reverse", "bilinear", "Shift: 1", "2 feature(s)"):
        assert words in outcome.said
    assert "Accuracy: 0.000" not in outcome.said
    assert outcome.context.layerToLoadOnCompletionDetails(outcome["OUTPUT"]).name == "<marks> (DHDN, EGM96)"
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    checksum, easting = data.sha256(data.BETA), f"{xyz(outcome.features())[0, 0]:.4f}"
    assert all(words in page for words in (checksum, easting, "&lt;marks&gt;", "data:image/png", "ETRS89 → DHDN"))
