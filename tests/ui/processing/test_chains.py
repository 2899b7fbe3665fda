"""Chains through the algorithms, against published tables and PROJ."""

import shutil

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject

from datumgrids.core import Bounds
from support import data, grids, peers, vdatum
from support.processing import chain_of, error_code, layer, points, run, solid, vertices, xyz

# Options of DIRECTION, METHOD and OUTPUT_COORDINATES.
REVERSE = 1
BILINEAR = 1
IN_THE_TARGET_CRS = 4

MILLIMETRE = 1e-3
TENTH_OF_A_MILLIMETRE = 1e-4
HUNDREDTH_OF_A_MILLIMETRE = 1e-5
US_FEET_PER_METRE = 3937 / 1200

HELMERT_8048 = (
    "+proj=push +v_3 +step +proj=cart +ellps=GRS80 +step +proj=helmert +x=0.06155 +y=-0.01087 +z=-0.04019 "
    "+rx=-0.0394924 +ry=-0.0327221 +rz=-0.0328979 +s=-0.009994 +convention=coordinate_frame "
    "+step +inv +proj=cart +ellps=GRS80 +step +proj=pop +v_3"
)


@pytest.fixture
def german(tmp_path):
    """From ETRS89 and its ellipsoid to DHDN and EGM96."""
    return chain_of(tmp_path / "de.chain", data.EGM96, ["BETA2007.gsb"])["OUTPUT"]


def point_file(path, lon, lat, height):
    np.savetxt(path, np.column_stack([lon, lat, height]), fmt="%.11f", delimiter=",", header="lon,lat,h", comments="")
    return path


def as_layer_and_as_file(tmp_path, chain, source, target, coordinates):
    """The results of Transform Layer and of Transform Point File, neither of which may warn."""
    common = {"GRID": chain, "TARGET_CRS": target}
    of_layer = run("transformlayer", INPUT=solid(source, *coordinates), OUTPUT=tmp_path / "o.gpkg", **common)
    of_file = run(
        "transformpointfile",
        INPUT=point_file(tmp_path / "in.csv", *coordinates),
        SOURCE_CRS=source,
        OUTPUT_COORDINATES=IN_THE_TARGET_CRS,
        OUTPUT=tmp_path / "o.csv",
        **common,
    )
    assert of_layer.codes == []
    assert of_file.codes == []
    rows = data.rows(tmp_path / "o.csv")
    return xyz(of_layer.features()), np.array(data.columns(rows, "out_easting", "out_northing", "out_height"))


def stored_crs_name(path):
    dataset = ogr.Open(str(path))
    return dataset.GetLayer(0).GetSpatialRef().GetName()


def is_on_the_dutch_mainland(row):
    return 50.7 < float(row["etrs89_lat"]) < 53.6 and 3.3 < float(row["etrs89_lon"]) < 7.3


def test_rdnaptrans_on_the_mainland(more, tmp_path):
    table = [
        row for row in data.rows(more("chains/rdnaptrans2018_selfvalidation.csv")) if is_on_the_dutch_mainland(row)
    ]
    assert len(table) > 2000
    _, *number_columns = table[0]
    lat, lon, height, *rd_and_nap = data.columns(table, *number_columns)
    etrs89 = np.array([lon, lat, height])

    geoid = more("chains/nl_nsgi_nlgeo2018.tif")
    shift = more("chains/nl_nsgi_rdtrans2018.tif")
    made = chain_of(tmp_path / "rd.chain", geoid, [shift])
    assert made.codes == []
    chain = made["OUTPUT"]
    for result in as_layer_and_as_file(tmp_path, chain, "EPSG:4937", "EPSG:28992", etrs89):
        assert np.abs(result - rd_and_nap).max() < MILLIMETRE
    assert stored_crs_name(tmp_path / "o.gpkg") == "Amersfoort / RD New + NAP height"

    back = run("transformlayer", INPUT=tmp_path / "o.gpkg", GRID=chain, TARGET_CRS="EPSG:4937", OUTPUT="memory:")
    assert back.codes == []
    metres_per_unit = np.array([[7e4], [1e5], [1]])
    assert np.abs((xyz(back.features()) - etrs89) * metres_per_unit).max() < MILLIMETRE


def test_ostn15_with_osgm15(shared, tmp_path):
    table = data.rows(shared("points/ostn15_etrs89_to_osgb36.csv"))
    etrs89 = data.columns(table, "etrs_lon", "etrs_lat", "etrs_h")
    geoid = shared("geotiff/uk_os_OSGM15_GB.tif")
    shift = shared("geotiff/uk_os_OSTN15_NTv2_OSGBtoETRS.tif")
    chain = chain_of(tmp_path / "gb.chain", geoid, [shift])["OUTPUT"]
    for result in as_layer_and_as_file(tmp_path, chain, "EPSG:4258", "EPSG:27700", etrs89):
        east_error, north_error, height_error = result - data.columns(table, "osgb_e", "osgb_n", "ortho_h")
        assert np.hypot(east_error, north_error).max() < 10 * MILLIMETRE
        assert np.abs(height_error).max() < 3 * MILLIMETRE


def test_agd66_to_gda2020_equals_proj_in_both_directions(national66, tmp_path):
    made = chain_of(tmp_path / "au.chain", national66, "EPSG:8048")
    assert "AGD66 → GDA94 → GDA2020" in made.said
    assert made.codes == []

    across, up = data.scattered(Bounds(0, 0, 1, 1), 300)
    agd66 = np.array([300_000 + 3e5 * across, 5_850_000 + 5e5 * up])
    steps = [
        "+proj=pipeline",
        "+inv +proj=utm +zone=55 +south +ellps=aust_SA",
        f"+proj=hgridshift +grids={shutil.copy(national66, tmp_path / 'a66.gsb')}",
        HELMERT_8048,
        "+proj=utm +zone=55 +south +ellps=GRS80",
    ]
    by_crs = {"EPSG:20255": agd66, "EPSG:7855": peers.cct(" +step ".join(steps), *agd66)[:2]}
    for source, target in (("EPSG:20255", "EPSG:7855"), ("EPSG:7855", "EPSG:20255")):
        marks = points(source, *by_crs[source])
        outcome = run("transformlayer", INPUT=marks, GRID=made["OUTPUT"], TARGET_CRS=target, OUTPUT="memory:")
        assert outcome.codes == []
        assert np.abs(np.transpose(vertices(outcome.features())) - by_crs[target]).max() < TENTH_OF_A_MILLIMETRE


def test_four_geoid_tiles_under_one_dem_equal_proj(more, tmp_path):
    tiles = sorted(more("tiles").glob("g1999u*.tif"))
    assert len(tiles) == 4
    centres = np.array([gdal.Info(str(tile), format="json")["cornerCoordinates"]["center"] for tile in tiles])
    centres[:, 0] -= 360
    west, south = centres.min(axis=0)
    east, north = centres.max(axis=0)
    side = 40
    dem = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "dem.tif"), side, side, 1, gdal.GDT_Float64)
    dem.SetGeoTransform((west, (east - west) / side, 0, north, 0, (south - north) / side))
    dem.SetProjection(osr.GetUserInputAsWKT("EPSG:4152"))
    dem.GetRasterBand(1).Fill(1000)
    del dem

    chain = chain_of(tmp_path / "tiles.chain", more("tiles/g1999u*.tif"))["OUTPUT"]
    output = str(tmp_path / "o.tif")
    outcome = run("convertrasterheights", INPUT=tmp_path / "dem.tif", GRID=chain, METHOD=BILINEAR, OUTPUT=output)
    assert outcome.codes == []

    pixel_centres = (np.arange(side) + 0.5) / side
    lon, lat = np.meshgrid(west + (east - west) * pixel_centres, north + (south - north) * pixel_centres)
    _, _, expected = peers.cct(f"+proj=vgridshift +grids={','.join(map(str, tiles))}", lon, lat, 1000)
    assert gdal.Open(output).ReadAsArray().ravel() == pytest.approx(expected, abs=HUNDREDTH_OF_A_MILLIMETRE)


def test_a_pattern_that_finds_two_releases_is_a_warning_and_a_list_is_not(tmp_path):
    older = grids.gtx(tmp_path / "geoid2011.gtx", grids.hills())
    newer = grids.gtx(tmp_path / "geoid2016.gtx", grids.hills() + 0.25)
    by_pattern = chain_of(tmp_path / "a.chain", tmp_path / "geoid*.gtx")
    assert by_pattern.codes == ["tiles-disagree"]
    assert "0.25 m" in by_pattern.warnings
    assert chain_of(tmp_path / "a.chain", f"{newer}|{older}").codes == []


@pytest.mark.parametrize(
    ("step", "code"),
    [
        ("EPSG:258322", "unknown-operation"),
        ("EPSG:25832", "crs-as-operation"),
        ("{folder}/absent*.gtx", "no-matching-file"),
        ("|", "no-matching-file"),
        ("{folder}/de.chain|BETA2007.gsb", "nested-chain"),
    ],
)
def test_what_is_no_step_is_refused(german, tmp_path, step, code):
    output = tmp_path / "a.chain"
    assert error_code("chaingrids", STEP_1=step.format(folder=tmp_path), OUTPUT=output) == code
    assert not output.exists()


def test_a_target_in_feet_gets_feet_in_layers_and_files(tmp_path):
    chain = chain_of(tmp_path / "a.chain", vdatum.level(tmp_path / "g.gtx", -28))["OUTPUT"]
    for _, _, heights in as_layer_and_as_file(tmp_path, chain, "EPSG:4269", "EPSG:8767", ([-74], [40.7], [10])):
        assert heights == pytest.approx([38 * US_FEET_PER_METRE], abs=1e-4)


def test_a_layer_without_z_is_moved_with_a_warning_and_a_failed_step_is_named(german):
    marks = points("EPSG:4258", [9, 30], [50, 50])
    outputs = {"OUTPUT": "memory:", "REJECTED": "memory:"}
    outcome = run("transformlayer", INPUT=marks, GRID=german, TARGET_CRS="EPSG:4314", **outputs)
    assert "height-steps-skipped" in outcome.codes
    assert outcome["TRANSFORMED_COUNT"] == 1
    assert "in step 2 (BETA2007.gsb)" in outcome.features("REJECTED")[0]["reason"]


def test_heights_alone_are_looked_up_after_the_shift(german):
    marks = solid("EPSG:4314", [9], [50], [0])
    outcome = run("convertheights", INPUT=marks, GRID=german, DIRECTION=REVERSE, OUTPUT="memory:")
    (separation,) = peers.vgridshift(data.EGM96, *peers.hgridshift(data.BETA, [9], [50]))
    assert xyz(outcome.features())[:, 0] == pytest.approx([9, 50, separation], abs=HUNDREDTH_OF_A_MILLIMETRE)
    assert outcome.codes == []


def test_soundings_go_to_chart_datum(tmp_path):
    vdatum.level(tmp_path / "core/g2018u0.gtx", -28)
    vdatum.region(tmp_path, "Abay", vdatum.kml((-82, 30, -81, 31)), tss=0.173, mllw=-0.7734)
    vdatum.region(tmp_path, "Wsound", vdatum.kml((-123, 47, -122, 48)), "IGS14", tss=-0.12, mllw=-2)
    made = run("chainvdatum", FOLDER=tmp_path, OUTPUT=tmp_path / "a.chain")
    assert "vdatum-unsupported-region" in made.codes
    assert "Wsound is in IGS14" in made.warnings

    soundings = layer("Point", "EPSG:6318", ["POINT(-81.5 30.5)", "POINT(-122.5 47.5)"], "depth:double", [40.0, 40.0])
    outputs = {"OUTPUT": "memory:", "REJECTED": "memory:"}
    outcome = run("convertheights", INPUT=soundings, HEIGHT_FIELD="depth", DEPTHS=True, GRID=made["OUTPUT"], **outputs)
    assert outcome.features()[0]["depth"] == pytest.approx(40 - 28 - 0.173 - 0.7734, abs=1e-6)
    assert "Wsound is in IGS14" in outcome.features("REJECTED")[0]["reason"]


def test_a_grid_that_has_changed_is_a_warning_when_its_chain_is_used(tmp_path):
    grid = grids.gtx(tmp_path / "g.gtx", grids.hills())
    chain = chain_of(tmp_path / "a.chain", grid)["OUTPUT"]
    grids.gtx(grid, grids.hills() + 1)
    marks = point_file(tmp_path / "p.csv", [11], [51], [0])
    outcome = run("transformpointfile", INPUT=marks, GRID=chain, OUTPUT=tmp_path / "o.csv")
    assert "grid-changed" in outcome.codes
    assert "g.gtx" in outcome.warnings


def test_neither_a_chain_nor_its_grid_is_ever_an_output(tmp_path):
    grid = grids.gtx(tmp_path / "g.gtx", grids.hills())
    chain = chain_of(tmp_path / "a.chain", grid)["OUTPUT"]
    inputs = {"INPUT": point_file(tmp_path / "p.csv", [11], [51], [0]), "GRID": chain}
    assert error_code("transformpointfile", OUTPUT=grid, **inputs) == "output-is-source"
    assert error_code("transformpointfile", OUTPUT=tmp_path / "o.csv", REPORT=chain, **inputs) == "output-is-source"


def test_the_log_the_report_and_the_layers_name(german, tmp_path):
    marks = solid("EPSG:4258", [9, 10], [50, 51], [400, 500])
    marks.setName("<marks>")
    output = QgsProcessingOutputLayerDefinition("memory:", QgsProject.instance())
    report = tmp_path / "r.html"
    outcome = run("transformlayer", INPUT=marks, GRID=german, TARGET_CRS="EPSG:31467", OUTPUT=output, REPORT=report)

    for fragment in ("EPSG:4258", "EPSG:31467", "BETA2007.gsb, in reverse", "bilinear", "Shift: 1", "2 feature(s)"):
        assert fragment in outcome.said
    assert "Accuracy: 0.000" not in outcome.said
    assert outcome.context.layerToLoadOnCompletionDetails(outcome["OUTPUT"]).name == "<marks> (DHDN, EGM96)"

    page = report.read_text(encoding="utf-8")
    first_easting = f"{xyz(outcome.features())[0, 0]:.4f}"
    for fragment in (data.sha256(data.BETA), first_easting, "&lt;marks&gt;", "data:image/png", "ETRS89 → DHDN"):
        assert fragment in page
