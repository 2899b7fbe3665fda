"""Our results against those that agencies and other programs have published."""

import numpy as np
import pytest
from pyproj import Transformer

from datumgrids.core import Chain, extract, open_grid, save_grid
from support import data, grids

SECONDS_PER_DEGREE = 3600

# Most tolerances are half of the last decimal that the table prints.
GDAIT_TOLERANCE_DEGREES = 5.01e-10
NCAT_TOLERANCE_DEGREES = 5.1e-11
NCAT_HEIGHT_TOLERANCE_M = 5e-4
NCAT_GEOTIFF_TOLERANCE_M = 3.5e-5
BETA2007_TOLERANCE_DEGREES = 1e-10
ALASKA_TOLERANCE_DEGREES = 5.5e-10  # The inputs have nine decimals.
GIGS_TOLERANCE_DEGREES = 3e-7
OSTN15_TOLERANCE_M = 0.01
OSGM15_TOLERANCE_M = 0.003

GDAIT_ACCURACY_STEP_M = 0.05
"""GDAit's table rounds each accuracy up to a multiple of this."""

GIGS_POINT_ON_EDGE = "GIGS-5206-16"
"""It lies exactly on the east edge of Alaska's grid: outside for GIGS, but inside for us and for PROJ."""

NADCON5_DATUMS = {
    "hawaii": ["ohd", "nad83_1986", "nad83_1993", "nad83_pa11"],
    "prvi": ["pr40", "nad83_1986", "nad83_1993", "nad83_1997", "nad83_2002", "nad83_2007", "nad83_2011"],
    "guamcnmi": ["gu63", "nad83_1993", "nad83_2002", "nad83_ma11"],
}
"""The datums of each region from the oldest, as the file names spell them. A grid joins each two neighbours."""


def assert_positions(result, lon, lat, tolerance):
    np.testing.assert_allclose(result.lon, lon, rtol=0, atol=tolerance)
    np.testing.assert_allclose(result.lat, lat, rtol=0, atol=tolerance)


def from_seconds(*seconds):
    return np.array(seconds) / SECONDS_PER_DEGREE


def test_gdaits_worked_example(tmp_path):
    printed_nodes = [
        [[5.42432, -4.69423, 0.000179, 0.000575], [5.42452, -4.69714, 0.000391, 0.000829]],
        [[5.42498, -4.69242, 0.000130, 0.000908], [5.42430, -4.69563, 0.000199, 0.000512]],
    ]
    limits_and_step = from_seconds(521784, -136026, 521838, -135972, 54)
    cell = grids.Sub("MELB", *limits_and_step, values=printed_nodes)
    grid = open_grid(grids.ntv2(tmp_path / "melb.gsb", [cell]))
    source = from_seconds(521820, -136020)
    target = from_seconds(521824.69501, -136014.57557)

    forward = grid.describe(*source)
    reverse = grid.describe(*target, reverse=True)

    assert forward.lat_seconds == pytest.approx(5.424427, abs=1e-6)
    assert forward.lon_seconds == pytest.approx(4.695010, abs=1e-6)
    assert_positions(reverse.moved, *source, tolerance=5e-6 / SECONDS_PER_DEGREE)
    for details in (forward, reverse):
        assert round(details.lat_accuracy, 3) == 0.007
        assert round(details.lon_accuracy, 3) == 0.016


def test_all_of_gdaits_table(shared, national66):
    table = data.rows(shared("points/gdait_agd66_to_gda94.csv"))
    source = data.columns(table, "src_lon", "src_lat")
    target = data.columns(table, "dst_lon", "dst_lat")
    grid = open_grid(national66)

    forward = grid.describe(*source)
    reverse = grid.transform(*target, reverse=True)

    assert len(table) == 10_000
    assert_positions(forward.moved, *target, tolerance=GDAIT_TOLERANCE_DEGREES)
    assert_positions(reverse, *source, tolerance=GDAIT_TOLERANCE_DEGREES)

    has_accuracy = np.array([row["acc_lat_m"] != "***" for row in table])
    rows_with_accuracy = [table[index] for index in np.flatnonzero(has_accuracy)]
    assert np.array_equal(~np.isnan(forward.lat_accuracy), has_accuracy)
    for column, accuracy in (("acc_lat_m", forward.lat_accuracy), ("acc_lon_m", forward.lon_accuracy)):
        (published,) = data.columns(rows_with_accuracy, column)
        rounded_up = np.ceil(accuracy[has_accuracy] / GDAIT_ACCURACY_STEP_M) * GDAIT_ACCURACY_STEP_M
        share_that_agree = np.mean(np.abs(rounded_up - published) < 1e-6)
        assert share_that_agree > 0.98  # GDAit itself follows its rounding rule for only about 99% of values.


def position_in(row, prefix):
    return float(row[f"{prefix}_lon"]), float(row[f"{prefix}_lat"])


def degrees_apart(result, lon, lat):
    lon_difference = (result.lon - lon + 180) % 360 - 180
    return max(abs(lon_difference), abs(result.lat - lat))


@pytest.mark.parametrize(
    ("table", "files"),
    [
        ("gigs5207_agd66_gda94.csv", ["ntv2/A66 National (13.09.01).gsb"]),
        ("gigs5206_nadcon_nad27_nad83.csv", ["nadcon/conus.las", "nadcon/alaska.los"]),
    ],
)
def test_gigs(shared, table, files):
    shift_grids = [open_grid(shared(file)) for file in files]
    for row in data.rows(shared("points", table)):
        reverse = row["direction"] == "REVERSE"
        if reverse:
            input_prefix, output_prefix = ("dst", "src")
        else:
            input_prefix, output_prefix = ("src", "dst")
        results = [grid.transform(*position_in(row, input_prefix), reverse=reverse) for grid in shift_grids]
        successes = [result for result in results if result.ok]

        if row["id"] == GIGS_POINT_ON_EDGE:
            assert successes, row
        elif row["should_fail"] == "TRUE":
            assert not successes, row
        else:
            errors = [degrees_apart(result, *position_in(row, output_prefix)) for result in successes]
            assert min(errors) < GIGS_TOLERANCE_DEGREES, row


def test_beta2007(shared):
    table = data.rows(shared("points/beta2007_dhdn_etrs89.csv"))
    result = open_grid(data.BETA).transform(*data.columns(table, "src_lon", "src_lat"))
    assert_positions(result, *data.columns(table, "dst_lon", "dst_lat"), tolerance=BETA2007_TOLERANCE_DEGREES)


def test_broome_comes_back_where_proj_misses(national84):
    """The point crosses the edge of a sub-grid, and PROJ's reverse leaves it 1.8 m out."""
    grid = open_grid(national84)
    forward = grid.transform(122.7495, -18.037)
    reverse = grid.transform(forward.lon, forward.lat, reverse=True)
    assert_positions(forward, 122.750805767, -18.035609931, tolerance=1e-9)
    assert_positions(reverse, 122.7495, -18.037, tolerance=1e-12)


def nadcon5_region(lon):
    if lon > 0:
        return "guamcnmi"
    if lon < -100:
        return "hawaii"
    return "prvi"


def nadcon5_datum(ncat_name):
    """Turns a name such as NAD83(NSRS2007) into nad83_2007."""
    return ncat_name.lower().replace("(", "_").replace("nsrs", "").rstrip(")")


def apply_nadcon5(shared, row):
    """Transforms the point in a row of NCAT's table through every grid between its two datums."""
    lon, lat = position_in(row, "src")
    region = nadcon5_region(lon)
    datums = NADCON5_DATUMS[region]
    source_index = datums.index(nadcon5_datum(row["src_datum"]))
    target_index = datums.index(nadcon5_datum(row["dst_datum"]))
    steps = []
    for index in range(min(source_index, target_index), max(source_index, target_index)):
        name = f"nadcon5.{datums[index]}.{datums[index + 1]}.{region}.lon.trn.20160901.b"
        steps.append(open_grid(shared("nadcon5", name)))
    return Chain(steps).apply(lon, lat, float(row["src_eht"]), reverse=source_index > target_index)


def test_noaas_ncat_table(shared, more):
    table = [row for row in data.rows(more("chains/ncat_heights_and_sigmas.csv")) if not row["error"]]
    results = [apply_nadcon5(shared, row) for row in table]

    assert len(table) == 42
    for row, result in zip(table, results):
        assert_positions(result, *position_in(row, "dst"), tolerance=NCAT_TOLERANCE_DEGREES)

    # Where NCAT gives no height, neither must we.
    published_heights = [float(row["dst_eht"].replace("N/A", "nan")) for row in table]
    heights = [result.height for result in results]
    np.testing.assert_allclose(heights, published_heights, rtol=0, atol=NCAT_HEIGHT_TOLERANCE_M)
    assert np.isnan(heights).sum() == 27


def test_ncat_from_2007_to_2011_and_from_an_extract_of_it(more, tmp_path):
    extract_radius_m = 60_000
    for row in data.rows(more("chains/ncat_2007_to_2011.csv")):
        region, *numbers = row.values()
        lon, lat, height, target_lon, target_lat, target_height = map(float, numbers)
        (path,) = more("chains").glob(f"*2007_nad83_2011_{region}*.tif")
        whole_grid = open_grid(path)
        ellipsoid = whole_grid.ellipsoid
        limits = ellipsoid.widen(lon, lat, lon, lat, extract_radius_m)
        save_grid(extract(whole_grid, limits), tmp_path / "part.tif")

        for grid in (whole_grid, open_grid(tmp_path / "part.tif")):
            result = Chain([grid]).apply(lon, lat, height)
            error_m = ellipsoid.length(result.lon - target_lon, result.lat - target_lat, lat)
            assert error_m < NCAT_GEOTIFF_TOLERANCE_M
            assert result.height == pytest.approx(target_height, abs=NCAT_HEIGHT_TOLERANCE_M)


def test_alaska_in_four_steps(more):
    table = data.rows(more("chains/alaska_nad27_to_2011.csv"))
    chain = Chain([open_grid(path) for path in sorted(more("chains").glob("*_alaska.tif"))])

    result = chain.apply(*data.columns(table, "nad27_lon", "nad27_lat"))

    assert len(chain.steps) == 4
    assert len(table) == 118
    by_proj = data.columns(table, "proj951_2011_lon", "proj951_2011_lat")
    assert_positions(result, *by_proj, tolerance=ALASKA_TOLERANCE_DEGREES)


def test_ordnance_surveys_positions(shared):
    table = data.rows(shared("points/ostn15_etrs89_to_osgb36.csv"))
    lon, lat = data.columns(table, "etrs_lon", "etrs_lat")
    published_easting, published_northing = data.columns(table, "osgb_e", "osgb_n")
    to_national_grid = Transformer.from_crs(4277, 27700, always_xy=True)

    on_osgb36 = open_grid(shared("geotiff/uk_os_OSTN15_NTv2_OSGBtoETRS.tif")).transform(lon, lat, reverse=True)

    easting, northing = to_national_grid.transform(on_osgb36.lon, on_osgb36.lat)
    assert np.hypot(easting - published_easting, northing - published_northing).max() < OSTN15_TOLERANCE_M


def test_ordnance_surveys_heights(shared):
    table = data.rows(shared("points/ostn15_etrs89_to_osgb36.csv"))
    lon, lat = data.columns(table, "etrs_lon", "etrs_lat")
    ellipsoidal_height, published_height = data.columns(table, "etrs_h", "ortho_h")

    separation = open_grid(shared("geotiff/uk_os_OSGM15_GB.tif")).sample(lon, lat).value

    assert np.abs(ellipsoidal_height - separation - published_height).max() < OSGM15_TOLERANCE_M
