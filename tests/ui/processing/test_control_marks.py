"""Check Grid and Build Grid on the marks that agencies built their own grids from."""

import csv

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsVectorLayer

from datumgrids.core import open_grid
from datumgrids.core.base.ellipsoid import GRS80
from support import data, peers
from support.marks import surveyed
from support.processing import Failed, run

NGS = {"TARGET_X": "dst_lon", "TARGET_Y": "dst_lat", "TARGET_CRS": "EPSG:4269"}
HEIGHTS = {"HEIGHT_FIELD": "igs08_ellipsoid_h", "TARGET_HEIGHT_FIELD": "navd88_h"}
FINLAND = {"SOURCE_CRS": "EPSG:2393", "TARGET_X": "tm35fin_e", "TARGET_Y": "tm35fin_n", "TARGET_CRS": "EPSG:3067"}


def written(path, rows):
    with open(path, "w", newline="") as stream:
        writer = csv.DictWriter(stream, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def accepted(more, name):
    return [row for row in data.rows(more(f"control/{name}.csv")) if row.get("rejected_by_ngs") != "1"]


def misses(grid, rows):
    """Metres, with the grid applied by PROJ."""
    columns = [np.array([float(row[name]) for row in rows]) for name in list(rows[0])[1:5]]
    if "navd88_h" in rows[0]:
        return columns[2] - columns[3] - peers.vgridshift(grid, columns[1], columns[0])
    old, new = columns[1::-1], columns[:1:-1]
    if "ykj_e" in rows[0]:
        old = peers.cct("+proj=tmerc +lon_0=27 +x_0=3500000 +ellps=intl", *columns[:2], inverse=True)[:2]
        new = peers.cct("+proj=utm +zone=35 +ellps=GRS80", *columns[2:], inverse=True)[:2]
    return GRS80.length(*(peers.hgridshift(grid, *old) - new), old[1])


@pytest.mark.parametrize(
    ("name", "given", "base", "figure"),
    [
        ("finland_ykj_etrs35fin", FINLAND, None, 0.079),
        ("ngs_pr40_nad83_puerto_rico", {**NGS, "SOURCE_CRS": "EPSG:4139"}, None, 0.118),
        ("ngs_nad27_nad83_ohio", {**NGS, "SOURCE_CRS": "EPSG:4267"}, None, 0.198),
        ("ngs_colorado_gnss_levelling", HEIGHTS, None, 0.212),
        ("ngs_colorado_gnss_levelling", HEIGHTS, data.EGM96, 0.126),
        ("ngs_colorado_gnss_levelling", HEIGHTS, "control/g1999u06_colorado_window.tif", 0.044),
    ],
)
def test_real_marks_fit_as_well_as_known_and_as_predicted(more, tmp_path, name, given, base, figure):
    rows, output = accepted(more, name), tmp_path / ("g.gtx" if given is HEIGHTS else "g.gsb")
    given = {**given, "BASE_GRID": more(base) if isinstance(base, str) else base, "OUTPUT": output}
    whole = run("buildgrid", INPUT=written(tmp_path / "all.csv", rows), **given)
    part = run("buildgrid", INPUT=written(tmp_path / "part.csv", [r for at, r in enumerate(rows) if at % 5]), **given)
    error = np.sqrt(np.mean(misses(output, rows[::5]) ** 2))
    assert whole["RMS"] < 1.1 * figure and 0.5 < error / part["RMS"] < 2


@pytest.mark.parametrize(
    ("name", "grid", "crss", "figure"),
    [
        ("ngs_pr40_nad83_puerto_rico", "control/us_noaa_nadcon5_pr40_nad83_1986_prvi.tif", (4139, 4269), 0.120),
        ("ngs_nad27_nad83_ohio", "../data/geotiff/us_noaa_nadcon5_nad27_nad83_1986_conus.tif", (4267, 4269), 0.259),
        ("ngs_nad83_harn_ohio", "control/nadcon5_nad83_1986_nad83_harn_ohio_window.tif", (4269, 4152), 0.036),
    ],
)
def test_the_official_grids_miss_their_marks_as_known(more, tmp_path, name, grid, crss, figure):
    given = {**NGS, "SOURCE_CRS": f"EPSG:{crss[0]}", "TARGET_CRS": f"EPSG:{crss[1]}", "GRID": more(grid)}
    outcome = run("checkgrid", INPUT=written(tmp_path / "m.csv", accepted(more, name)), **given)
    assert outcome["RMS"] == pytest.approx(figure, abs=6e-4) and not outcome.warnings


def test_colorados_heights_are_seen_to_be_on_another_frame(more, tmp_path):
    given = {"INPUT": more("control/ngs_colorado_gnss_levelling.csv"), "REPORT": tmp_path / "r.html", **HEIGHTS}
    outcome = run("checkgrid", GRID=more("control/g1999u06_colorado_window.tif"), RESIDUALS="memory:", **given)
    assert "another datum" in outcome.warnings and "bias 0.94" in outcome.said
    assert (
        outcome.features("RESIDUALS")[0]["name"] == "HL0340" and "95th percentile" in (tmp_path / "r.html").read_text()
    )


@pytest.fixture
def marks(tmp_path):
    """Without a heading, and with spaces, so that QGIS cannot open it."""
    own = surveyed(80)
    np.savetxt(
        tmp_path / "marks.txt", np.c_[np.arange(80), own.lat, own.lon, own.new_lat, own.new_lon], "P%d" + " %.10f" * 4
    )
    columns = {"SOURCE_X": "3", "SOURCE_Y": "2", "TARGET_X": "5", "TARGET_Y": "4"}
    return {"INPUT": tmp_path / "marks.txt", "SOURCE_CRS": "EPSG:4314", "TARGET_CRS": "EPSG:4258", **columns}


def test_a_built_grid_knows_its_datums_and_checks_as_its_report_says(marks, tmp_path):
    built = run("buildgrid", **marks, OUTPUT="TEMPORARY_OUTPUT", RESIDUALS="memory:", REPORT=tmp_path / "r.html")
    info, page = open_grid(built["OUTPUT"]).info, (tmp_path / "r.html").read_text()
    assert (info.source_crs, info.target_crs, round(info.source_ellipsoid.major)) == ("EPSG:4314", "EPSG:4258", 6377397)
    assert not built.warnings and all(
        words in page for words in ("Error added by grid spacing", "only extrapolates", "Blunders")
    )
    checked = run("checkgrid", **{**marks, "TARGET_CRS": None}, GRID=built["OUTPUT"])
    sizes = np.array([feature["residual_m"] for feature in built.features("RESIDUALS")])
    assert checked["RMS"] == pytest.approx(np.sqrt(np.mean(sizes**2)), abs=1e-5) and not checked.warnings


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"TARGET_X": "4", "TARGET_Y": "5"}, "two columns swapped"),
        ({"SOURCE_X": "2", "SOURCE_Y": "3", "TARGET_X": "4", "TARGET_Y": "5"}, "outside the area.*swapped"),
        ({"TARGET_Y": None}, "Choose the columns"),
        ({"TARGET_X": "east"}, "no column 'east'"),
        ({"SOURCE_X": None}, "SOURCE_X and SOURCE_Y"),
        ({"FORMAT": 7}, "holds height grids"),
    ],
)
def test_slips_are_named(marks, tmp_path, change, cause):
    with pytest.raises(Failed, match=cause):
        run("buildgrid", **{**marks, **change}, OUTPUT=tmp_path / "g.gsb")


def test_a_local_geoid_from_a_layer_in_feet_carries_its_accuracy(tmp_path):
    own = surveyed(50, True)
    np.savetxt(
        tmp_path / "m.csv",
        np.c_[own.lon, own.lat, own.height / 0.3048, own.new_height / 0.3048],
        "%.8f",
        ",",
        header="x,y,gnss_ft,level_ft",
        comments="",
    )
    layer = QgsVectorLayer(f"{(tmp_path / 'm.csv').as_uri()}?xField=x&yField=y&crs=EPSG:4258", "marks", "delimitedtext")
    given = {"INPUT": layer, "HEIGHT_FIELD": "gnss_ft", "TARGET_HEIGHT_FIELD": "level_ft", "OUTPUT": tmp_path / "n.tif"}
    assert not run("buildgrid", **given).warnings and gdal.Open(str(tmp_path / "n.tif")).RasterCount == 2
    assert peers.vgridshift(tmp_path / "n.tif", own.lon, own.lat) == pytest.approx(
        own.height - own.new_height, abs=0.05
    )
    assert (
        "look swapped"
        in run("buildgrid", **{**given, "HEIGHT_FIELD": "level_ft", "TARGET_HEIGHT_FIELD": "gnss_ft"}).warnings
    )


def test_old_and_new_positions_that_are_swapped_are_noticed(marks, tmp_path):
    swapped = {"SOURCE_X": "5", "SOURCE_Y": "4", "TARGET_X": "3", "TARGET_Y": "2"}
    assert "look swapped" in run("buildgrid", **{**marks, **swapped}, OUTPUT=tmp_path / "g.gsb").warnings


@pytest.fixture
def colorado(tmp_path):
    """Builds from marks on EGM96, with the two heights and the longitudes multiplied as given."""
    rng = np.random.default_rng(3)
    lon, lat, level = rng.uniform((-105.2, 39.6, 1500), (-105, 39.8, 1900), (20, 3)).T
    gnss = level + peers.vgridshift(data.EGM96, lon, lat) + rng.normal(0, 0.01, 20)

    def build(header, old=1, new=1, sign=1, **given):
        table = np.c_[sign * lon, lat, gnss * old, level * new]
        np.savetxt(tmp_path / "m.csv", table, "%.7f", ",", header="lon,lat," + header, comments="")
        fields = dict(zip(("HEIGHT_FIELD", "TARGET_HEIGHT_FIELD"), header.split(",")))
        return run("buildgrid", INPUT=tmp_path / "m.csv", OUTPUT=tmp_path / "n.gtx", **fields, **given)

    return build


def test_feet_that_nothing_states_are_seen_from_the_geoid(colorado):
    assert "with the heights in feet" in colorado("h,H", 1 / 0.3048, 1 / 0.3048).warnings


@pytest.mark.parametrize(("old", "unit"), [(1, "metres"), (1 / 0.3048, "feet")])
def test_where_one_height_states_feet_the_values_tell_the_others_unit(colorado, old, unit):
    built = colorado("h,H_ft", old, 1 / 0.3048)
    wanted = peers.vgridshift(data.EGM96, -105.1, 39.7)
    assert peers.vgridshift(built["OUTPUT"], -105.1, 39.7) == pytest.approx(wanted, abs=0.03)
    assert f"Old height: h, in {unit}" in built.said and not built.warnings


def test_west_longitudes_without_their_sign_are_refused(colorado):
    with pytest.raises(Failed, match="minus sign on their longitudes"):
        colorado("h,H", sign=-1, SOURCE_CRS="EPSG:6318")


def test_a_mark_that_a_decimal_comma_splits_is_left_out_and_named(tmp_path):
    lon, lat = np.random.default_rng(2).uniform(0, 0.25, (2, 12)) + [[9], [48.6]]
    rows = [",".join(f"{value:.9f}" for value in row) for row in zip(lon, lat, *peers.hgridshift(data.BETA, lon, lat))]
    rows[10] = ",".join(rows[10].rsplit(".", 1))
    (tmp_path / "m.csv").write_text("\n".join(["lon,lat,x2,y2", *rows]))
    given = {"SOURCE_X": "lon", "SOURCE_Y": "lat", "TARGET_X": "x2", "TARGET_Y": "y2", "SOURCE_CRS": "EPSG:4314"}
    outcome = run("checkgrid", INPUT=tmp_path / "m.csv", GRID=data.BETA, **given)
    assert outcome["RMS"] < 0.001 and "The first is 11: a value is missing" in outcome.warnings
