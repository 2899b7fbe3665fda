"""Check Grid and Build Grid, on the marks that agencies built their own grids from and on simulated ones."""

import csv
from typing import NamedTuple

import numpy as np
import pytest
from osgeo import gdal
from pyproj import CRS
from qgis.core import QgsVectorLayer

from datumgrids.core import open_grid
from datumgrids.core.base.ellipsoid import GRS80
from support import data, peers
from support.marks import NOISE, surveyed
from support.processing import Failed, error_code, run

FOOT = 0.3048
GTX_FORMAT = 7

NGS_COLUMNS = {"TARGET_X": "dst_lon", "TARGET_Y": "dst_lat"}
PUERTO_RICO = {**NGS_COLUMNS, "SOURCE_CRS": "EPSG:4139", "TARGET_CRS": "EPSG:4269"}
OHIO_NAD27 = {**NGS_COLUMNS, "SOURCE_CRS": "EPSG:4267", "TARGET_CRS": "EPSG:4269"}
OHIO_HARN = {**NGS_COLUMNS, "SOURCE_CRS": "EPSG:4269", "TARGET_CRS": "EPSG:4152"}
FINLAND = {"SOURCE_CRS": "EPSG:2393", "TARGET_X": "tm35fin_e", "TARGET_Y": "tm35fin_n", "TARGET_CRS": "EPSG:3067"}
COLORADO = {"HEIGHT_FIELD": "igs08_ellipsoid_h", "TARGET_HEIGHT_FIELD": "navd88_h"}
GEOID99 = "control/g1999u06_colorado_window.tif"

PUBLISHED_TOLERANCE = 0.03
"""Relative. Rounding to the millimetre makes up to 1.2% of the manual's figures. The rest allows for another build of
numpy choosing a neighbouring setting, or judging a borderline mark differently."""
PREDICTION_TOLERANCE = 0.2
"""Relative. About twice the standard error, 11%, of the RMS of the 45 marks that Colorado holds back."""
MILLIMETRE_ROUNDING = 6e-4


class Published(NamedTuple):
    """A row of the table "Grids built from marks" in help/figures.md, in metres."""

    leave_one_out: float
    predicted_for_fifth: float
    found_at_fifth: float


def write_csv(path, rows):
    with open(path, "w", newline="") as stream:
        writer = csv.DictWriter(stream, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def accepted_rows(more, name):
    """Returns the marks of a survey, without those that the agency rejected."""
    return [row for row in data.rows(more(f"control/{name}.csv")) if row.get("rejected_by_ngs") != "1"]


def residuals_by_proj(grid, rows):
    """Returns each mark's residual in metres, with the grid applied by PROJ."""

    def columns(*names):
        table = [[row[name] for name in names] for row in rows]
        return np.array(table, float).T

    if "navd88_h" in rows[0]:
        lon, lat, ellipsoidal, orthometric = columns("lon", "lat", "igs08_ellipsoid_h", "navd88_h")
        return ellipsoidal - orthometric - peers.vgridshift(grid, lon, lat)
    if "ykj_e" in rows[0]:
        old = peers.cct("+proj=tmerc +lon_0=27 +x_0=3500000 +ellps=intl", *columns("ykj_e", "ykj_n"), inverse=True)[:2]
        new = peers.cct("+proj=utm +zone=35 +ellps=GRS80", *columns("tm35fin_e", "tm35fin_n"), inverse=True)[:2]
    else:
        old = columns("src_lon", "src_lat")
        new = columns("dst_lon", "dst_lat")
    lon_error, lat_error = peers.hgridshift(grid, *old) - new
    return GRS80.length(lon_error, lat_error, old[1])


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize(
    ("name", "parameters", "base", "published"),
    [
        ("finland_ykj_etrs35fin", FINLAND, None, Published(0.076, 0.089, 0.099)),
        ("ngs_pr40_nad83_puerto_rico", PUERTO_RICO, None, Published(0.062, 0.063, 0.063)),
        ("ngs_nad27_nad83_ohio", OHIO_NAD27, None, Published(0.189, 0.189, 0.179)),
        ("ngs_colorado_gnss_levelling", COLORADO, None, Published(0.222, 0.265, 0.263)),
        ("ngs_colorado_gnss_levelling", COLORADO, data.EGM96, Published(0.121, 0.134, 0.139)),
        ("ngs_colorado_gnss_levelling", COLORADO, GEOID99, Published(0.043, 0.048, 0.042)),
    ],
)
@pytest.mark.slow
def test_real_marks_fit_as_published_and_as_predicted(more, tmp_path, name, parameters, base, published):
    rows = accepted_rows(more, name)
    if base == GEOID99:
        base = more(GEOID99)
    output = tmp_path / "g.gsb"
    if parameters is COLORADO:
        output = tmp_path / "g.gtx"

    def leave_one_out_rms(marks):
        source = write_csv(tmp_path / f"{len(marks)}.csv", marks)
        return run("buildgrid", INPUT=source, BASE_GRID=base, OUTPUT=output, **parameters)["RMS"]

    assert leave_one_out_rms(rows) == pytest.approx(published.leave_one_out, rel=PUBLISHED_TOLERANCE)

    held_back = rows[::5]
    predicted = leave_one_out_rms([row for index, row in enumerate(rows) if index % 5 != 0])
    found = rms(residuals_by_proj(output, held_back))
    assert predicted == pytest.approx(published.predicted_for_fifth, rel=PUBLISHED_TOLERANCE)
    assert found == pytest.approx(published.found_at_fifth, rel=PUBLISHED_TOLERANCE)
    assert found == pytest.approx(predicted, rel=PREDICTION_TOLERANCE)


@pytest.mark.parametrize(
    ("name", "grid", "parameters", "known_rms"),
    [
        ("ngs_pr40_nad83_puerto_rico", "control/us_noaa_nadcon5_pr40_nad83_1986_prvi.tif", PUERTO_RICO, 0.120),
        ("ngs_nad27_nad83_ohio", "../data/geotiff/us_noaa_nadcon5_nad27_nad83_1986_conus.tif", OHIO_NAD27, 0.259),
        ("ngs_nad83_harn_ohio", "control/nadcon5_nad83_1986_nad83_harn_ohio_window.tif", OHIO_HARN, 0.036),
    ],
)
def test_the_official_grids_miss_their_marks_as_known(more, tmp_path, name, grid, parameters, known_rms):
    source = write_csv(tmp_path / "m.csv", accepted_rows(more, name))
    outcome = run("checkgrid", INPUT=source, GRID=more(grid), **parameters)

    assert outcome["RMS"] == pytest.approx(known_rms, abs=MILLIMETRE_ROUNDING)
    assert not outcome.warnings


def test_colorados_heights_are_seen_to_be_on_another_frame(more, tmp_path):
    source = more("control/ngs_colorado_gnss_levelling.csv")
    report = tmp_path / "r.html"
    outcome = run("checkgrid", INPUT=source, GRID=more(GEOID99), RESIDUALS="memory:", REPORT=report, **COLORADO)

    assert "systematic-bias" in outcome.codes
    assert "bias 0.94" in outcome.said
    assert outcome.features("RESIDUALS")[0]["name"] == "HL0340"
    assert "95th percentile" in report.read_text()


@pytest.fixture
def point_file(tmp_path):
    """The parameters for a file of marks that QGIS cannot open itself: it has no heading, and spaces as delimiters."""
    marks = surveyed(80)
    table = np.column_stack([np.arange(len(marks)), marks.lat, marks.lon, marks.new_lat, marks.new_lon])
    np.savetxt(tmp_path / "marks.txt", table, fmt="P%d %.10f %.10f %.10f %.10f")
    columns = {"SOURCE_X": "3", "SOURCE_Y": "2", "TARGET_X": "5", "TARGET_Y": "4"}
    return {"INPUT": tmp_path / "marks.txt", "SOURCE_CRS": "EPSG:4314", "TARGET_CRS": "EPSG:4258", **columns}


def test_a_built_grid_knows_its_datums_and_checks_as_its_report_says(point_file, tmp_path):
    bessel_major_axis = 6377397
    report = tmp_path / "r.html"
    built = run("buildgrid", **point_file, OUTPUT="TEMPORARY_OUTPUT", RESIDUALS="memory:", REPORT=report)
    assert not built.warnings

    info = open_grid(built["OUTPUT"]).info
    assert info.source_crs == "EPSG:4314"
    assert info.target_crs == "EPSG:4258"
    assert round(info.source_ellipsoid.major) == bessel_major_axis
    for words in ("Error added by grid spacing", "only extrapolates", "Blunders"):
        assert words in report.read_text()

    checked = run("checkgrid", **{**point_file, "TARGET_CRS": None}, GRID=built["OUTPUT"])
    sizes = [feature["residual_m"] for feature in built.features("RESIDUALS")]
    assert checked["RMS"] == pytest.approx(rms(sizes), abs=1e-5)  # The layer has five decimals.
    assert not checked.warnings


@pytest.mark.parametrize(
    ("mistake", "code", "cause"),
    [
        ({"TARGET_X": "4", "TARGET_Y": "5"}, "new-position-too-far", "two columns swapped"),
        ({"SOURCE_X": "2", "SOURCE_Y": "3", "TARGET_X": "4", "TARGET_Y": "5"}, "outside-area-of-use", "swapped"),
        ({"TARGET_Y": None}, "mark-columns-missing", "new easting"),
        ({"TARGET_X": "east"}, "column-not-found", "'east'"),
        ({"SOURCE_X": None}, "position-columns-unknown", "SOURCE_X and SOURCE_Y"),
    ],
)
def test_mistakes_in_the_parameters_are_named(point_file, tmp_path, mistake, code, cause):
    with pytest.raises(Failed, match=cause) as raised:
        run("buildgrid", **{**point_file, **mistake}, OUTPUT=tmp_path / "g.gsb")

    assert raised.value.code == code


def test_a_format_of_the_wrong_kind_is_refused(point_file, tmp_path):
    with pytest.raises(Failed, match="holds height grids"):
        run("buildgrid", **point_file, FORMAT=GTX_FORMAT, OUTPUT=tmp_path / "g.gsb")


@pytest.mark.parametrize("parameter", ["SOURCE_CRS", "TARGET_CRS"])
def test_a_mistyped_crs_is_refused(point_file, tmp_path, parameter):
    parameters = {**point_file, parameter: "EPSG:258322"}

    assert error_code("buildgrid", **parameters, OUTPUT=tmp_path / "g.gsb") == "unknown-crs"
    assert error_code("checkgrid", **parameters, GRID=data.BETA) == "unknown-crs"


def test_old_and_new_positions_that_are_swapped_are_noticed(point_file, tmp_path):
    swapped = {"SOURCE_X": "5", "SOURCE_Y": "4", "TARGET_X": "3", "TARGET_Y": "2"}

    assert "marks-reversed" in run("buildgrid", **{**point_file, **swapped}, OUTPUT=tmp_path / "g.gsb").codes


def test_a_local_geoid_from_a_layer_in_feet_carries_its_accuracy(tmp_path):
    marks = surveyed(50, heights=True)
    source = tmp_path / "m.csv"
    table = np.column_stack([marks.lon, marks.lat, marks.height / FOOT, marks.new_height / FOOT])
    np.savetxt(source, table, fmt="%.8f", delimiter=",", header="x,y,gnss_ft,level_ft", comments="")
    layer = QgsVectorLayer(f"{source.as_uri()}?xField=x&yField=y&crs=EPSG:4258", "marks", "delimitedtext")
    output = tmp_path / "n.tif"

    built = run("buildgrid", INPUT=layer, HEIGHT_FIELD="gnss_ft", TARGET_HEIGHT_FIELD="level_ft", OUTPUT=output)
    assert not built.warnings
    assert gdal.Open(str(output)).RasterCount == 2
    separations = marks.height - marks.new_height
    # A mark beyond five standard deviations would have been a blunder.
    assert peers.vgridshift(output, marks.lon, marks.lat) == pytest.approx(separations, abs=5 * NOISE)

    swapped = run("buildgrid", INPUT=layer, HEIGHT_FIELD="level_ft", TARGET_HEIGHT_FIELD="gnss_ft", OUTPUT=output)
    assert "marks-reversed" in swapped.codes


@pytest.fixture
def build_near_denver(tmp_path):
    """A function that builds a geoid from marks on EGM96. Their heights are written in units of the given metres."""
    rng = np.random.default_rng(3)
    lon, lat, orthometric = rng.uniform((-105.2, 39.6, 1500), (-105, 39.8, 1900), (20, 3)).T
    ellipsoidal = orthometric + peers.vgridshift(data.EGM96, lon, lat) + rng.normal(0, NOISE, 20)

    def build(*, new_heading="H", old_unit=1, new_unit=1, lon_sign=1, **parameters):
        source = tmp_path / "m.csv"
        table = np.column_stack([lon_sign * lon, lat, ellipsoidal / old_unit, orthometric / new_unit])
        np.savetxt(source, table, fmt="%.7f", delimiter=",", header=f"lon,lat,h,{new_heading}", comments="")
        fields = {"HEIGHT_FIELD": "h", "TARGET_HEIGHT_FIELD": new_heading}
        return run("buildgrid", INPUT=source, OUTPUT=tmp_path / "n.gtx", **fields, **parameters)

    return build


def test_feet_that_nothing_states_are_seen_from_the_geoid(build_near_denver):
    built = build_near_denver(old_unit=FOOT, new_unit=FOOT)

    assert "marks-wrong-unit" in built.codes
    assert "with the heights in feet" in built.warnings


@pytest.mark.parametrize("form", ["code", "wkt", "file", "vertical alone"])
def test_the_new_crs_gives_the_unit_and_the_direction_of_the_heights(build_near_denver, tmp_path, form):
    compound = "EPSG:6318+6358"  # NAVD88 depth (ftUS).
    wkt = CRS(compound).to_wkt()
    (tmp_path / "new.prj").write_text(wkt)
    target = {"code": compound, "wkt": wkt, "file": tmp_path / "new.prj", "vertical alone": "EPSG:6358"}[form]

    built = build_near_denver(new_unit=-1200 / 3937, SOURCE_CRS="EPSG:6319", TARGET_CRS=target)

    expected = peers.vgridshift(data.EGM96, -105.1, 39.7)
    assert peers.vgridshift(built["OUTPUT"], -105.1, 39.7) == pytest.approx(expected, abs=3 * NOISE)
    assert built.codes == []


def test_a_geoid_from_heights_that_are_not_ellipsoidal_is_warned_of(build_near_denver):
    assert build_near_denver(SOURCE_CRS="EPSG:6318+5703").codes == ["heights-not-ellipsoidal"]


@pytest.mark.parametrize(
    ("old", "new", "source", "target", "codes"),
    [
        ("h", "H", "EPSG:4979", "EPSG:4326+5773", []),
        ("H", "h", "EPSG:4326+5773", "EPSG:4979", []),
        ("h", "H", "EPSG:4979", "EPSG:4326+3855", ["vertical-datum-mismatch"]),
    ],
)
def test_a_check_takes_its_direction_and_vertical_datums_from_the_crss(tmp_path, old, new, source, target, codes):
    lon, lat = np.random.default_rng(2).uniform(0, 0.25, (2, 6)) + [[9], [48.6]]
    table = np.column_stack([lon, lat, 100 + peers.vgridshift(data.EGM96, lon, lat), np.full(6, 100)])
    np.savetxt(tmp_path / "m.csv", table, fmt="%.7f", delimiter=",", header="lon,lat,h,H", comments="")
    parameters = {"HEIGHT_FIELD": old, "TARGET_HEIGHT_FIELD": new, "SOURCE_CRS": source, "TARGET_CRS": target}

    outcome = run("checkgrid", INPUT=tmp_path / "m.csv", GRID=data.EGM96, **parameters)

    assert outcome["RMS"] < MILLIMETRE_ROUNDING
    assert outcome.codes == codes


@pytest.mark.parametrize(("old_unit", "unit_name"), [(1, "metres"), (FOOT, "feet")])
def test_where_one_height_states_feet_the_values_tell_the_others_unit(build_near_denver, old_unit, unit_name):
    built = build_near_denver(new_heading="H_ft", old_unit=old_unit, new_unit=FOOT)

    expected = peers.vgridshift(data.EGM96, -105.1, 39.7)
    assert peers.vgridshift(built["OUTPUT"], -105.1, 39.7) == pytest.approx(expected, abs=3 * NOISE)
    assert f"Old height: h, in {unit_name}" in built.said
    assert not built.warnings


def test_west_longitudes_without_their_sign_are_refused(build_near_denver):
    with pytest.raises(Failed, match="minus sign on their longitudes"):
        build_near_denver(lon_sign=-1, SOURCE_CRS="EPSG:6318")


def test_a_mark_that_a_decimal_comma_splits_is_left_out_and_named(tmp_path):
    lon, lat = np.random.default_rng(2).uniform(0, 0.25, (2, 12)) + [[9], [48.6]]
    lines = []
    for row in zip(lon, lat, *peers.hgridshift(data.BETA, lon, lat)):
        lines.append(",".join(f"{value:.9f}" for value in row))
    before_last_point, _, last_decimals = lines[10].rpartition(".")
    lines[10] = f"{before_last_point},{last_decimals}"
    (tmp_path / "m.csv").write_text("\n".join(["lon,lat,x2,y2", *lines]))
    columns = {"SOURCE_X": "lon", "SOURCE_Y": "lat", "TARGET_X": "x2", "TARGET_Y": "y2"}

    outcome = run("checkgrid", INPUT=tmp_path / "m.csv", GRID=data.BETA, SOURCE_CRS="EPSG:4314", **columns)

    assert outcome["RMS"] < 0.001  # The other marks are exact, but for nine decimals of a degree.
    assert "marks-not-checked" in outcome.codes
    assert "The first is 11: a value is missing" in outcome.warnings
