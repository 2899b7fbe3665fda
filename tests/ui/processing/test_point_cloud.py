"""Transform Point Cloud, on real files and beside Transform Layer."""

import os
import sys

import laspy
import numpy as np
import pytest
from pyproj import CRS

from datumgrids.core import Cancelled
from datumgrids.core.base.datums import ELLIPSOID
from datumgrids.core.clouds import laz, open_cloud
from datumgrids.core.clouds.crs import crs_of
from datumgrids.ui.services import pdal
from support import clouds, data, grids
from support.processing import Failed, run, solid, xyz

SUBTRACT = 0
ADD = 1
BILINEAR = 1

# Record IDs, and the GeoTIFF keys in them.
WKT_RECORD = 2112
KEY_DIRECTORY_RECORD = 34735
TEXT_RECORD = 34737
MODEL_TYPE_KEY = 1024
PROJECTED_CRS_KEY = 3072
LINEAR_UNIT_KEY = 3076
VERTICAL_CRS_KEY = 4096
VERTICAL_CITATION_KEY = 4097
VERTICAL_DATUM_KEY = 4098
VERTICAL_UNIT_KEY = 4099
PROJECTED_MODEL = 1
USER_DEFINED = 32767

# EPSG codes.
NAD83_UTM_10 = 26910
NAD83_NEBRASKA = 32104
NAVD88_HEIGHT = 5703
MSL_DEPTH = 5715
MLLW_DEPTH = 5866
NAVD88_DATUM = 5103
US_SURVEY_FOOT = 9003
FATHOM = 9014

MILLIMETRE = 0.001
"""The scale of the clouds that these tests write."""
ROUNDING = 0.6
"""Storing a coordinate may change it by half its scale. The rest allows for the fitted projection."""
TWO_ROUNDINGS = 2 * MILLIMETRE
"""For a Z that was stored twice, or is compared with a figure of three decimals."""

CHOSEN_SOURCE_CRS = {
    "extrabytes.las": "EPSG:2994",
    "simple.copc.laz": "EPSG:2994",
    "simple.las": "EPSG:2994",
    "simple.laz": "EPSG:2994",
    "simple1_3.las": "EPSG:32632",
}
WITH_KEYS_AND_WITH_WKT = pytest.mark.parametrize(("version", "point_format"), [("1.2", 1), ("1.4", 6)])


def transform(source, output, grid=data.EGM96, **parameters):
    return run("transformpointcloud", INPUT=source, GRID=grid, OUTPUT=output, **parameters)


def heights(path):
    return clouds.xyz(path)[2]


def height_info(path):
    """Returns what a cloud states about its heights."""
    return crs_of(open_cloud(path)).heights


def vertical_datum_name(path):
    return str(height_info(path).datum)


def height_unit(path):
    """Returns the unit of Z that a cloud states most directly, or nothing."""
    return height_info(path).unit


def is_warned_of_second_geoid(outcome):
    return "vertical-datum-mismatch" in outcome.codes


def file_names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_laspy_reads_every_real_file_with_all_else_equal(more, tmp_path):
    paths = sorted(more("pointclouds").glob("*.la?"))
    assert len(paths) == 10
    for path in paths:
        for suffix in (".las", ".laz"):
            outcome = transform(path, tmp_path / f"out{suffix}", SOURCE_CRS=CHOSEN_SOURCE_CRS.get(path.name))
            output = outcome["OUTPUT"]
            clouds.assert_all_else_is_kept(path, output)
            assert np.array_equal(clouds.xyz(path)[:2], clouds.xyz(output)[:2])
            assert laspy.read(output).header.parse_crs().is_projected, path.name


def test_autzen_matches_its_table_in_feet(more, tmp_path):
    half_scale = 0.005  # The file stores hundredths of a foot.
    slack = 0.0001
    source = more("pointclouds/autzen.las")
    grid = more("pointclouds/g1999u01_oregon_window.tif")
    expected = [float(row["z_plus_geoid_ft"]) for row in data.rows(more("pointclouds/autzen_geoid99_computed.csv"))]

    added = transform(source, tmp_path / "o.las", grid, DIRECTION=ADD, METHOD=BILINEAR)
    assert heights(tmp_path / "o.las") == pytest.approx(expected, abs=half_scale + slack)
    assert "height-unit-assumed" in added.codes

    # The result states its unit, so nothing has to be assumed on the way back.
    subtracted = transform(tmp_path / "o.las", tmp_path / "back.las", grid, METHOD=BILINEAR)
    assert clouds.xyz(tmp_path / "back.las") == pytest.approx(clouds.xyz(source), abs=2 * half_scale + slack)
    assert "height-unit-assumed" not in subtracted.codes


def test_a_drop_of_400_feet_moves_the_offset_and_keeps_the_evlr(more, tmp_path):
    source = more("pointclouds/1_4_w_evlr.las")
    drop_in_metres = 400 * 1200 / 3937
    grid = grids.gtx(tmp_path / "g.gtx", np.full((9, 9), drop_in_metres), -110, 32, 1, ">f8")

    outcome = transform(source, tmp_path / "o.las", grid)

    # The file's scale in Z is about 1e-6 feet.
    assert heights(tmp_path / "o.las") == pytest.approx(heights(source) - 400, abs=2e-6)
    assert "offset of Z moved" in outcome.said
    clouds.assert_all_else_is_kept(source, tmp_path / "o.las")


@pytest.mark.parametrize(
    ("name", "code", "vertical_datum", "unit"),
    [
        ("1_4_w_evlr.las", "EPSG:2903", "NAVD88", "US survey foot"),
        ("append-bug.laz", "EPSG:2154", "", ""),
        ("autzen.las", "EPSG:2994", "", ""),
        ("simple.copc.laz", "EPSG:2991", "NAVD88", "US survey foot"),
    ],
)
def test_what_real_files_state(more, name, code, vertical_datum, unit):
    path = more(f"pointclouds/{name}")
    crs, _, warnings = crs_of(open_cloud(path))

    assert crs.horizontal.code == code
    assert vertical_datum_name(path) == vertical_datum
    assert height_unit(path) == unit
    assert not warnings


def test_a_real_file_states_its_heights_and_no_crs(more):
    crs, heights, warnings = crs_of(open_cloud(more("pointclouds/simple1_3.las")))

    assert crs is None
    assert heights.datum == ELLIPSOID
    assert heights.unit == "metre"
    assert not warnings


def test_wkt_and_keys_that_mean_the_same_are_not_warned_of(more):
    crs, stated, warnings = crs_of(open_cloud(more("pointclouds/file_with_both_wkt_and_geotiff_vlrs.las")))

    assert "2011" in crs.wkt
    assert list(stated.units.values()) == ["US survey foot"]
    assert not warnings


def test_a_cloud_without_a_crs_is_refused(more, tmp_path):
    with pytest.raises(Failed, match="SOURCE_CRS") as raised:
        transform(more("pointclouds/simple.las"), tmp_path / "o.las")

    assert raised.value.code == "no-crs"


@WITH_KEYS_AND_WITH_WKT
@pytest.mark.parametrize(
    ("target", "resulting_crs", "scale"),
    [(None, "EPSG:25832", MILLIMETRE), ("EPSG:4258", "EPSG:4258", 1e-8), ("EPSG:25833", "EPSG:25833", MILLIMETRE)],
)
def test_a_cloud_and_a_layer_agree_to_the_clouds_scale(tmp_path, version, point_format, target, resulting_crs, scale):
    x, y, z = np.random.default_rng(1).uniform((3.5e6, 5.4e6, 0), (3.53e6, 5.43e6, 900), (3000, 3)).T.round(3)
    source = clouds.write(tmp_path / "in.las", x, y, z, crs="EPSG:31467", version=version, point_format=point_format)
    layer = solid("EPSG:31467", x, y, z)
    chain = run("chaingrids", STEP_1=data.BETA, STEP_2=data.EGM96, OUTPUT=tmp_path / "c.chain")["OUTPUT"]
    output = tmp_path / "o.las"

    outcome = transform(source, output, chain, TARGET_CRS=target)
    as_layer = run("transformlayer", INPUT=layer, GRID=chain, TARGET_CRS=target, OUTPUT="memory:")

    assert not outcome.warnings
    header = laspy.read(output).header
    assert header.scales.tolist() == [scale, scale, MILLIMETRE]
    largest_differences = np.abs(clouds.xyz(output) - xyz(as_layer.features())).max(axis=1)
    assert (largest_differences < ROUNDING * header.scales).all()

    crs_by_laspy = header.parse_crs()
    if crs_by_laspy.sub_crs_list:
        crs_by_laspy = crs_by_laspy.sub_crs_list[0]
    assert f"EPSG:{crs_by_laspy.to_epsg()}" == resulting_crs
    crs, _, _ = crs_of(open_cloud(output))
    assert crs.horizontal.code == resulting_crs
    assert vertical_datum_name(output) == "EGM96"


@WITH_KEYS_AND_WITH_WKT
def test_the_records_state_the_vertical_datum_so_a_second_run_is_warned_of(tmp_path, version, point_format):
    source = clouds.write(
        tmp_path / "in.las", [5e5], [54e5], [100.0], crs="EPSG:32632", version=version, point_format=point_format
    )
    orthometric = tmp_path / "orthometric.las"
    ellipsoidal = tmp_path / "ellipsoidal.las"

    assert not transform(source, orthometric).warnings
    assert is_warned_of_second_geoid(transform(orthometric, tmp_path / "subtracted_twice.las"))
    assert not transform(orthometric, ellipsoidal, DIRECTION=ADD).warnings
    assert is_warned_of_second_geoid(transform(ellipsoidal, tmp_path / "added_twice.las", DIRECTION=ADD))
    assert heights(ellipsoidal) == pytest.approx([100], abs=1.1 * MILLIMETRE)  # Rounded twice, by half a step.


def test_a_shift_keeps_z_and_its_vertical_datum(tmp_path):
    source = clouds.write(
        tmp_path / "in.las", [35e5], [54e5], [100.0], crs="EPSG:31467+5783", version="1.4", point_format=6
    )

    assert not transform(source, tmp_path / "o.las", data.BETA).warnings
    assert heights(tmp_path / "o.las") == [100]
    assert vertical_datum_name(tmp_path / "o.las") == "DHHN92"


def test_nodata_in_the_grid_rejects_the_same_points_as_in_a_layer(tmp_path):
    count = 5000
    gtx_nodata = -88.8888
    grid = grids.gtx(tmp_path / "g.gtx", np.where(grids.hills() > 43, gtx_nodata, grids.hills()), 9, 48.75, 0.001)
    x, y = np.random.default_rng(1).uniform((5e5, 5399.7e3), (502.2e3, 5400.6e3), (count, 2)).T.round(3)
    z = np.zeros(count)
    source = clouds.write(tmp_path / "in.las", x, y, z, crs="EPSG:25832")

    outcome = transform(source, tmp_path / "o.las", grid, REJECTED=tmp_path / "r.las")
    as_layer = run(
        "convertheights", INPUT=solid("EPSG:25832", x, y, z), GRID=grid, OUTPUT="memory:", REJECTED="memory:"
    )

    assert 0 < outcome["REJECTED_COUNT"] < count
    assert outcome["REJECTED_COUNT"] == as_layer["REJECTED_COUNT"]
    assert clouds.xyz(tmp_path / "o.las") == pytest.approx(xyz(as_layer.features()), abs=ROUNDING * MILLIMETRE)


def geotiff_records(keys, citation):
    """Returns the data of the records that state NAD83 / UTM 10 with further keys, by record ID."""
    values = {MODEL_TYPE_KEY: PROJECTED_MODEL, PROJECTED_CRS_KEY: NAD83_UTM_10, **keys}
    entries = [(key, 0, 1, value) for key, value in values.items()]
    if citation:
        entries.append((VERTICAL_CITATION_KEY, TEXT_RECORD, len(citation) + 1, 0))
    directory_heading = (1, 1, 0, len(entries))
    return {
        KEY_DIRECTORY_RECORD: np.array([directory_heading, *sorted(entries)], "<u2").tobytes(),
        TEXT_RECORD: f"{citation}|\0".encode(),
    }


def labelled(path, wkt="", keys=None, citation=""):
    """Writes one point at Z = 300 in UTM 10, where EGM96 is at -22.454 m, with its CRS in WKT or in GeoTIFF keys."""
    if wkt:
        layout = {"version": "1.4", "point_format": 6}
        records = {WKT_RECORD: wkt.encode() + b"\0"}
    else:
        layout = {"version": "1.2", "point_format": 1}
        records = geotiff_records(keys or {}, citation)
    cloud = laspy.read(clouds.write(path, [5e5], [488e4], [300.0], **layout))
    for record_id, content in records.items():
        cloud.vlrs.append(laspy.VLR("LASF_Projection", record_id, "", content))
    cloud.write(path)
    return path


UTM = CRS(NAD83_UTM_10).to_wkt("WKT1_GDAL")
ELLIPSOID_FEET = 'VERT_CS["Ellipsoid (US Feet)",VERT_DATUM["Ellipsoid",2002],UNIT["US survey foot",0.304800609601219]]'


@pytest.mark.parametrize(
    ("label", "there", "back", "expected"),
    [
        ({"wkt": f'COMPD_CS["x",{UTM},{ELLIPSOID_FEET}]'}, SUBTRACT, ADD, 373.669),
        ({"wkt": CRS(f"EPSG:{NAD83_UTM_10}+{MSL_DEPTH}").to_wkt("WKT1_ESRI")}, ADD, SUBTRACT, 322.454),
        ({"keys": {VERTICAL_CRS_KEY: MSL_DEPTH}}, ADD, SUBTRACT, 322.454),
        ({"keys": {VERTICAL_UNIT_KEY: FATHOM}}, SUBTRACT, ADD, 312.278),
        ({"citation": "NAVD88 - Geoid12B (Feet)"}, ADD, SUBTRACT, 226.331),
    ],
)
def test_stated_units_and_depths_are_used_and_written_to_the_result(tmp_path, label, there, back, expected):
    transform(labelled(tmp_path / "in.las", **label), tmp_path / "there.las", DIRECTION=there)
    transform(tmp_path / "there.las", tmp_path / "back.las", DIRECTION=back)

    assert heights(tmp_path / "there.las") == pytest.approx([expected], abs=TWO_ROUNDINGS)
    assert heights(tmp_path / "back.las") == pytest.approx([300], abs=TWO_ROUNDINGS)


@pytest.mark.parametrize(
    "label",
    [
        {"wkt": CRS("EPSG:26910+6360").to_wkt("WKT1_ESRI")},
        {
            "keys": {
                VERTICAL_CRS_KEY: USER_DEFINED,
                VERTICAL_DATUM_KEY: NAVD88_DATUM,
                VERTICAL_UNIT_KEY: US_SURVEY_FOOT,
            },
            "citation": "Geoid12B",
        },
        {"keys": {VERTICAL_CRS_KEY: MLLW_DEPTH, VERTICAL_UNIT_KEY: US_SURVEY_FOOT}},
    ],
)
def test_a_shift_keeps_the_vertical_datum_so_a_geoid_is_not_applied_twice(tmp_path, label):
    shift = grids.ntv2(tmp_path / "s.gsb", [grids.Sub("S", -125, 43, -122, 46, 1)])
    source = labelled(tmp_path / "in.las", **label)
    shifted = tmp_path / "shifted.las"

    transform(source, shifted, shift, TARGET_CRS="EPSG:3740")

    assert height_info(shifted).datum == height_info(source).datum
    assert height_info(shifted).positive_down == height_info(source).positive_down
    assert height_unit(shifted) == "US survey foot"
    assert is_warned_of_second_geoid(transform(shifted, tmp_path / "o.las"))


def test_a_unit_in_the_keys_overrules_that_of_the_zones_code(tmp_path):
    keys = {PROJECTED_CRS_KEY: NAD83_NEBRASKA, LINEAR_UNIT_KEY: US_SURVEY_FOOT, VERTICAL_CRS_KEY: NAVD88_HEIGHT}

    crs, _, _ = crs_of(open_cloud(labelled(tmp_path / "in.las", keys=keys)))

    assert CRS(crs.text).axis_info[0].unit_name == "US survey foot"


def test_the_wkt_counts_where_the_keys_disagree_with_it(tmp_path):
    path = labelled(tmp_path / "in.las", wkt=CRS(NAD83_NEBRASKA).to_wkt("WKT1_GDAL"))
    cloud = laspy.read(path)
    keys = geotiff_records({}, "")[KEY_DIRECTORY_RECORD]
    cloud.vlrs.append(laspy.VLR("LASF_Projection", KEY_DIRECTORY_RECORD, "", keys))
    cloud.write(path)

    crs, _, warnings = crs_of(open_cloud(path))

    assert crs.code == f"EPSG:{NAD83_NEBRASKA}"
    assert [warning.code for warning in warnings] == ["crs-records-differ"]


def test_a_typed_compound_crs_gives_the_unit_of_z(tmp_path):
    transform(labelled(tmp_path / "in.las"), tmp_path / "o.las", SOURCE_CRS="EPSG:26910+6360", DIRECTION=ADD)

    assert heights(tmp_path / "o.las") == pytest.approx([226.331], abs=TWO_ROUNDINGS)


@pytest.fixture
def laz_file(tmp_path):
    return clouds.write(tmp_path / "in.laz", [500000.0, 500010], [5540000.0, 5540010], [100.0, 101], crs="EPSG:32632")


@pytest.fixture
def install_pdal(tmp_path, monkeypatch):
    """A function that hides lazrs and puts a Python script on the path as pdal. Debian has no real PDAL."""

    def install(script):
        program = tmp_path / "bin/pdal"
        program.parent.mkdir()
        program.write_text(f"#!{sys.executable}\nimport sys, time, laspy\n{script}\n")
        program.chmod(0o755)
        monkeypatch.setenv("PATH", str(program.parent), prepend=os.pathsep)
        monkeypatch.setattr(laz, "codec", lambda: None)

    return install


def test_without_the_codec_laz_goes_through_pdal(tmp_path, laz_file, install_pdal):
    install_pdal("laspy.read(sys.argv[2]).write(sys.argv[3])")

    output = transform(laz_file, tmp_path / "out.laz")["OUTPUT"]

    clouds.assert_all_else_is_kept(laz_file, output)
    assert laspy.read(output).header.are_points_compressed
    assert heights(output) == pytest.approx([52, 53], abs=1)  # Enough to show that a geoid of 48 m was subtracted once.
    assert file_names(tmp_path) == ["bin", "in.laz", "out.laz"]


def test_pdals_error_is_passed_on(tmp_path, laz_file, install_pdal):
    install_pdal("sys.exit('bad chunk')")

    with pytest.raises(Failed, match=r"'in\.laz': bad chunk") as raised:
        transform(laz_file, tmp_path / "out.las")

    assert raised.value.code == "pdal-failed"
    assert file_names(tmp_path) == ["bin", "in.laz"]


def test_cancelling_stops_pdal(tmp_path, laz_file, install_pdal):
    def cancel():
        raise Cancelled

    install_pdal("time.sleep(20); open(sys.argv[3], 'w')")

    with pytest.raises(Cancelled):
        pdal.converter()(laz_file, tmp_path / "out.las", cancel)

    assert not (tmp_path / "out.las").exists()
