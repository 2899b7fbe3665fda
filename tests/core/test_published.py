"""Against results that other people published."""

import numpy as np
import pytest
from pyproj import Transformer

from datumgrids.core import Chain, extract, open_grid, save_grid
from support import data, grids


def test_gdaits_worked_example(tmp_path):
    printed = [
        [[5.42432, -4.69423, 0.000179, 0.000575], [5.42452, -4.69714, 0.000391, 0.000829]],
        [[5.42498, -4.69242, 0.000130, 0.000908], [5.42430, -4.69563, 0.000199, 0.000512]],
    ]
    cell = grids.Sub("MELB", *(np.array([521784, -136026, 521838, -135972, 54]) / 3600), values=printed)
    grid = open_grid(grids.ntv2(tmp_path / "melb.gsb", [cell]))
    there = grid.describe(521820 / 3600, -136020 / 3600)
    assert (there.lat_seconds, there.lon_seconds) == pytest.approx((5.424427, 4.695010), abs=1e-6)
    assert (round(there.lat_accuracy, 3), round(there.lon_accuracy, 3)) == (0.007, 0.016)
    back = grid.describe(521824.69501 / 3600, -136014.57557 / 3600, reverse=True)
    assert (back.moved.lon * 3600, back.moved.lat * 3600) == pytest.approx((521820, -136020), abs=5e-6)
    assert (round(back.lat_accuracy, 3), round(back.lon_accuracy, 3)) == (0.007, 0.016)


def test_all_of_gdaits_table(shared, national66):
    table = data.rows(shared("points/gdait_agd66_to_gda94.csv"))
    lon, lat, new_lon, new_lat = data.columns(table, "src_lon", "src_lat", "dst_lon", "dst_lat")
    grid = open_grid(national66)
    there, back = grid.describe(lon, lat), grid.transform(new_lon, new_lat, reverse=True)
    assert len(table) == 10_000
    np.testing.assert_allclose([there.moved.lon, there.moved.lat], [new_lon, new_lat], rtol=0, atol=5.01e-10)
    np.testing.assert_allclose([back.lon, back.lat], [lon, lat], rtol=0, atol=5.01e-10)
    known = np.array([row["acc_lat_m"] != "***" for row in table])
    assert np.array_equal(~np.isnan(there.lat_accuracy), known)
    for name, ours in (("acc_lat_m", there.lat_accuracy), ("acc_lon_m", there.lon_accuracy)):
        (theirs,) = data.columns([row for row, has in zip(table, known) if has], name)
        assert np.mean(np.abs(np.ceil(ours[known] / 0.05) * 0.05 - theirs) < 1e-6) > 0.98


@pytest.mark.parametrize(
    ("table", "files"),
    [
        ("gigs5207_agd66_gda94.csv", ["ntv2/A66 National (13.09.01).gsb"]),
        ("gigs5206_nadcon_nad27_nad83.csv", ["nadcon/conus.las", "nadcon/alaska.los"]),
    ],
)
def test_gigs(shared, table, files):
    opened = [open_grid(shared(file)) for file in files]
    for row in data.rows(shared("points", table)):
        reverse = row["direction"] == "REVERSE"
        start, end = ("dst", "src") if reverse else ("src", "dst")
        results = [grid.transform(float(row[f"{start}_lon"]), float(row[f"{start}_lat"]), reverse) for grid in opened]
        if row["should_fail"] == "TRUE":
            # One point is exactly on the east edge of Alaska's grid: outside for GIGS, inside for us and PROJ.
            assert any(moved.ok for moved in results) == (row["id"] == "GIGS-5206-16"), row
            continue
        lon, lat = float(row[f"{end}_lon"]), float(row[f"{end}_lat"])
        assert min(max(abs((m.lon - lon + 180) % 360 - 180), abs(m.lat - lat)) for m in results if m.ok) < 3e-7, row


def test_beta2007(shared):
    lon, lat, *wanted = data.columns(
        data.rows(shared("points/beta2007_dhdn_etrs89.csv")), "src_lon", "src_lat", "dst_lon", "dst_lat"
    )
    moved = open_grid(data.BETA).transform(lon, lat)
    np.testing.assert_allclose([moved.lon, moved.lat], wanted, rtol=0, atol=1e-10)


def test_broome_comes_back_where_proj_misses(national84):
    grid = open_grid(national84)
    there = grid.transform(122.7495, -18.037)
    back = grid.transform(there.lon, there.lat, reverse=True)
    assert (there.lon, there.lat) == pytest.approx((122.750805767, -18.035609931), abs=1e-9)
    assert (back.lon, back.lat) == pytest.approx((122.7495, -18.037), abs=1e-12)


CHAINS = {
    "hawaii": ["ohd", "nad83_1986", "nad83_1993", "nad83_pa11"],
    "prvi": ["pr40", "nad83_1986", "nad83_1993", "nad83_1997", "nad83_2002", "nad83_2007", "nad83_2011"],
    "guamcnmi": ["gu63", "nad83_1993", "nad83_2002", "nad83_ma11"],
}


def ncat(shared, row):
    """The chain for a row of NCAT's, and whether it runs in reverse."""
    lon = float(row["src_lon"])
    region = "guamcnmi" if lon > 0 else "hawaii" if lon < -100 else "prvi"
    names = (row[end].lower().replace("(", "_").replace("nsrs", "").rstrip(")") for end in ("src_datum", "dst_datum"))
    start, end = map(CHAINS[region].index, names)
    pairs = (".".join(CHAINS[region][step : step + 2]) for step in range(min(start, end), max(start, end)))
    return Chain([open_grid(shared(f"nadcon5/nadcon5.{p}.{region}.lon.trn.20160901.b")) for p in pairs]), start > end


def test_noaas_ncat_table(shared, more):
    heights = []
    for row in (row for row in data.rows(more("chains/ncat_heights_and_sigmas.csv")) if not row["error"]):
        chain, reverse = ncat(shared, row)
        found = chain.apply(*(float(row[f"src_{name}"]) for name in ("lon", "lat", "eht")), reverse)
        assert (found.lon, found.lat) == pytest.approx((float(row["dst_lon"]), float(row["dst_lat"])), abs=5.1e-11)
        heights.append((found.height, float(row["dst_eht"].replace("N/A", "nan"))))
    np.testing.assert_allclose(*np.transpose(heights), rtol=0, atol=5e-4)
    assert (len(heights), np.isnan(heights).all(axis=1).sum()) == (42, 27)


def test_ncat_from_2007_to_2011_and_from_an_extract_of_it(more, tmp_path):
    for row in data.rows(more("chains/ncat_2007_to_2011.csv")):
        (path,) = more("chains").glob(f"*2007_nad83_2011_{row['region']}*.tif")
        lon, lat, height, *wanted = (float(value) for value in list(row.values())[1:])
        grid = open_grid(path)
        save_grid(extract(grid, grid.ellipsoid.widen(lon, lat, lon, lat, 60_000)), tmp_path / "part.tif")
        for source in (grid, open_grid(tmp_path / "part.tif")):
            found = Chain([source]).apply(lon, lat, height)
            assert grid.ellipsoid.length(found.lon - wanted[0], found.lat - wanted[1], lat) < 3.5e-5
            assert found.height == pytest.approx(wanted[2], abs=5e-4)


def test_alaska_in_four_steps(more):
    table = data.rows(more("chains/alaska_nad27_to_2011.csv"))
    lon, lat, *wanted = data.columns(table, "nad27_lon", "nad27_lat", "proj951_2011_lon", "proj951_2011_lat")
    chain = Chain([open_grid(path) for path in sorted(more("chains").glob("*_alaska.tif"))])
    found = chain.apply(lon, lat)
    assert (len(chain.steps), len(table)) == (4, 118)
    np.testing.assert_allclose([found.lon, found.lat], wanted, rtol=0, atol=5.5e-10)  # The inputs have 9 decimals.


def test_ordnance_surveys_table(shared):
    table = data.rows(shared("points/ostn15_etrs89_to_osgb36.csv"))
    lon, lat, h, east, north, ortho = data.columns(
        table, "etrs_lon", "etrs_lat", "etrs_h", "osgb_e", "osgb_n", "ortho_h"
    )
    moved = open_grid(shared("geotiff/uk_os_OSTN15_NTv2_OSGBtoETRS.tif")).transform(lon, lat, reverse=True)
    x, y = Transformer.from_crs(4277, 27700, always_xy=True).transform(moved.lon, moved.lat)
    assert np.hypot(x - east, y - north).max() < 0.01
    assert np.abs(h - open_grid(shared("geotiff/uk_os_OSGM15_GB.tif")).sample(lon, lat).value - ortho).max() < 0.003
