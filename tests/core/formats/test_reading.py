"""Reading every format but NTv2: real files, one grid in two formats, and files built from the descriptions."""

import codecs
import pickle
import shutil
import struct

import numpy as np
import pytest

from datumgrids.core import Bounds, GridError, open_grid
from support import data, grids, peers, samples
from support.peers import gdal, needs_gdal

HILLS = grids.hills()
HILLS_FROM_NORTH = np.flipud(HILLS)
HILLS_BOUNDS = Bounds(west=10, south=50, east=17.25, north=52)

SINGLE_PRECISION_METRES = 2e-6
"""The most that rounding to single precision changes a height below 64 m."""
TWO_ROUNDINGS_METRES = 3e-6
FOUR_DECIMALS_METRES = 1e-4
"""The copies of GEOID18 were rounded to four decimals."""
EQUAL_DEGREES = 1e-12
SIX_DECIMALS_DEGREES = 2e-10
"""For arc-seconds that were printed to six decimals."""

FORMATS_KNOWN_BY_NAME = ("slv", "nadcon", "nadcon5", "gtx-pair")
"""These come as two files, which only their names connect."""


def open_hills(path, tolerance=SINGLE_PRECISION_METRES):
    """Opens a grid, and asserts that it is `HILLS` within a tolerance in metres."""
    grid = open_grid(path)
    assert grid.bounds.as_typed() == pytest.approx(HILLS_BOUNDS.as_typed())
    np.testing.assert_allclose(data.nodes(grid)[..., 0], HILLS, rtol=0, atol=tolerance)
    return grid


def one_per_line(values):
    return "\n".join(str(value) for value in values.ravel())


@needs_gdal
def test_every_real_grid_opens_or_is_refused_for_a_true_reason(shared):
    refused = {}
    for path in shared().glob("*/*"):
        if path.parent.name == "points":
            continue
        try:
            samples.exercise(path)
        except GridError as error:
            refused[path.name] = str(error)
    assert set(refused) == {"example.3.isg"}
    assert "sparse" in refused["example.3.isg"]


@pytest.mark.parametrize(
    ("first_name", "second_name", "tolerance"),
    [
        ("mnt/RAF09.mnt", "gtx/RAF09.gtx", TWO_ROUNDINGS_METRES),
        ("mnt/ggpf02-Maiao.mnt", "gtx/ggpf02-Maiao.gtx", TWO_ROUNDINGS_METRES),
        ("mnt/RAF20.tac", "geotiff/fr_ign_RAF20.tif", TWO_ROUNDINGS_METRES),
        ("ngs-bin/g2018p0.bin", "gtx/g2018p0.gtx", FOUR_DECIMALS_METRES),
        ("ngs-bin/g2018p0.bin", "geotiff/us_noaa_g2018p0.tif", FOUR_DECIMALS_METRES),
        ("isg/example.1.isg", "isg/example.2.isg", TWO_ROUNDINGS_METRES),
        ("byn/cgg2013ai08_reduced.byn", "byn/test_invalid_header_bytes.byn", TWO_ROUNDINGS_METRES),
    ],
)
def test_two_files_of_one_height_grid_agree(shared, first_name, second_name, tolerance):
    first = open_grid(shared(first_name))
    second = open_grid(shared(second_name))
    lon, lat = data.scattered(first.bounds)
    np.testing.assert_allclose(first.sample(lon, lat).value, second.sample(lon, lat).value, rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("first_name", "second_name", "tolerance"),
    [
        ("ntv2/A66 National (13.09.01).gsb", "geotiff/au_icsm_A66_National_13_09_01.tif", EQUAL_DEGREES),
        ("ntv2/NVI93_05.GSB", "geotiff/ca_nrc_NVI93_05.tif", EQUAL_DEGREES),
        ("ntv2/BETA2007.gsb", "geotiff/de_adv_BETA2007.tif", EQUAL_DEGREES),
        (
            "nadcon5/nadcon5.nad27.nad83_1986.conus.lat.trn.20160901.b",
            "geotiff/us_noaa_nadcon5_nad27_nad83_1986_conus.tif",
            EQUAL_DEGREES,
        ),
        (
            "nadcon5/nadcon5.nad83_2007.nad83_2011.prvi.lon.trn.20160901.b",
            "geotiff/us_noaa_nadcon5_nad83_2007_nad83_2011_prvi.tif",
            EQUAL_DEGREES,
        ),
        ("nadcon/guhpgn.los", "ntv2/guhpgn.gsb", EQUAL_DEGREES),
        ("nadcon/conus-extract.laa", "nadcon/conus.las", SIX_DECIMALS_DEGREES),
    ],
)
def test_two_files_of_one_shift_grid_agree(shared, first_name, second_name, tolerance):
    first_grid = open_grid(shared(first_name))
    lon, lat = data.scattered(first_grid.bounds, 20_000)
    first = first_grid.transform(lon, lat)
    second = open_grid(shared(second_name)).transform(lon, lat)
    np.testing.assert_allclose([first.lon, first.lat], [second.lon, second.lat], rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    "name", ["byn/cgg2013ai08_reduced.byn", "isg/test.isg", "ngs-bin/g1999p01.bin", "gtx/hydroc1.gtx"]
)
@needs_gdal
def test_nodes_agree_with_gdal(shared, name):
    grid = open_grid(shared(name))
    dataset = gdal.Open(str(shared(name)))
    band = dataset.GetRasterBand(1)
    from_gdal = np.where(band.GetMaskBand().ReadAsArray(), band.ReadAsArray() * (band.GetScale() or 1), np.nan)
    np.testing.assert_allclose(data.nodes(grid)[..., 0], np.flipud(from_gdal), rtol=1e-7)
    left, x_step, _, top, _, y_step = dataset.GetGeoTransform()
    assert grid.bounds.west == pytest.approx(left + x_step / 2)
    assert grid.bounds.north == pytest.approx(top + y_step / 2)


def test_geotiff_fixtures_agree_with_proj(shared):
    for path in [*shared("geotiff-fixtures").iterdir(), shared("geotiff/ca_nrc_HT2_2010v70.tif")]:
        grid = open_grid(path)
        lon, lat = data.scattered(grid.subgrids[-1].bounds, 300, inset=0.01)
        if grid.kind == "height":
            sampled = grid.sample(lon, lat, "bilinear")
            unflagged = sampled.status == 0
            expected = peers.vgridshift(path, lon, lat)
            np.testing.assert_allclose(sampled.value[unflagged], expected[unflagged], atol=1e-5, err_msg=path.name)
        elif grid.info.method == "bilinear":
            moved = grid.transform(lon, lat)
            expected = peers.hgridshift(path, lon, lat)
            np.testing.assert_allclose([moved.lon, moved.lat], expected, atol=1e-6, rtol=0, err_msg=path.name)


def test_geoid96_steps_are_snapped_and_its_values_are_a_geoids(shared):
    grid = open_grid(shared("geo/GEO96PR.GEO"))
    lon, lat = data.scattered(grid.bounds)
    assert grid.bounds == Bounds(west=-68, south=15, east=-64, north=21)
    assert np.std(grid.sample(lon, lat).value - peers.vgridshift(data.EGM96, lon, lat)) < 1


def test_gtx_in_doubles(tmp_path):
    open_hills(grids.gtx(tmp_path / "old.gtx", HILLS, dtype=">f8"), tolerance=0)


def test_gtx_in_ascii(tmp_path):
    (tmp_path / "text.gtx").write_text("50.0 10.0 .25 .25 9 30\n" + one_per_line(HILLS))
    open_hills(tmp_path / "text.gtx", tolerance=0)


@pytest.mark.parametrize(
    ("order", "stored"), [(1, HILLS.T), (2, HILLS_FROM_NORTH), (3, HILLS_FROM_NORTH.T), (4, HILLS)]
)
@pytest.mark.parametrize(("coordinates_flag", "coordinates"), [(0, ""), (1, "0 0 ")])
def test_mnt_in_all_four_orders(tmp_path, order, stored, coordinates_flag, coordinates):
    header = f"10 17.25 50 52 0.25 0.25 {order} {coordinates_flag} 1 1 0. Géoïde 2020\n"
    nodes = "\t".join(f"{coordinates}{value} 02" for value in stored.ravel())
    (tmp_path / "g.mnt").write_text(header + nodes)
    grid = open_hills(tmp_path / "g.mnt", tolerance=0)
    assert grid.info.version == "Géoïde 2020"
    quality_codes = data.nodes(grid)[..., 1]
    assert (quality_codes == 2).all()


@pytest.mark.parametrize(
    ("name", "header"), [("g.gra", "50 52\n10 17.25\n0.25 0.25\n"), ("g.grd", "52 50 10 17.25 0.25 0.25\n")]
)
def test_text_from_the_north(tmp_path, name, header):
    (tmp_path / name).write_text(header + one_per_line(HILLS_FROM_NORTH))
    open_hills(tmp_path / name, tolerance=0)


def test_six_numbers_that_fit_two_formats_are_settled_by_the_count(tmp_path):
    (tmp_path / "g.gtx").write_text("60 40 10 20 2 2\n" + "1.5\n" * 66)
    assert open_grid(tmp_path / "g.gtx").info.format == "grd"


@pytest.mark.parametrize(
    ("dtype", "little_endian_flag", "factor"), [(">i2", 0, 100.0), ("<i2", 1, 100.0), (">i4", 0, 1000.0)]
)
def test_byn_under_the_old_header(tmp_path, dtype, little_endian_flag, factor):
    extent_in_seconds = struct.pack("<4i2h", 180000, 187200, 36000, 62100, 900, 900)
    encoding = struct.pack("<2hdh", 0, 1, factor, np.dtype(dtype).itemsize)
    remainder = struct.pack("<hd4h28x", 1, 1000.0, 0, 0, little_endian_flag, 0)
    values = np.rint(HILLS_FROM_NORTH * factor).astype(dtype)
    (tmp_path / "g.byn").write_bytes(extent_in_seconds + encoding + remainder + values.tobytes())
    grid = open_hills(tmp_path / "g.byn", tolerance=0.5 / factor + 1e-9)
    assert grid.warnings() == []


@pytest.mark.parametrize(
    ("version", "stored", "flags", "scale", "method"),
    [
        (0, HILLS.astype("<f4"), (0, 0, 2, 8, 0, 0), 1, "bilinear"),
        (1, HILLS_FROM_NORTH.astype("<f4"), (0, 4, 8, 8, 2, 1), 1, "biquadratic"),
        (1, np.rint(np.fliplr(HILLS) * 1000).astype("<i4"), (2, 4, 2, 4, 1, 2), 1000, "bilinear"),
        (1, (HILLS / 0.3048).astype("<f8"), (0, 64, 2, 16, 1, 1), 1, "bilinear"),
    ],
    ids=["version 0", "from the north", "scaled integers from the east", "feet in doubles"],
)
def test_ggf_obeys_its_flags(tmp_path, version, stored, flags, scale, method):
    identity = struct.pack("<H14s32s", version, b"TNL GRID FILE", b"x")
    extent = struct.pack("<6d2i", 50, 52, 10, 17.25, 0.25, 0.25, 9, 30)
    encoding = struct.pack("<4dH8B", 0, 0, 0, scale, 2, *flags, 0, 0)
    footer = b""
    if version == 1:
        footer = bytes(16)
    (tmp_path / "g.ggf").write_bytes(identity + extent + encoding + stored.tobytes() + footer)
    assert open_hills(tmp_path / "g.ggf").info.method == method


@pytest.mark.parametrize(("letter", "order"), [(b"L", "<"), (b"B", ">")])
def test_hypack_geo_in_either_byte_order(tmp_path, letter, order):
    identity = struct.pack(order + "c29s2dB9x8s", letter, b"x", 6378137, 298.257, 1, b"HYPACK")
    extent_and_nodata = struct.pack(order + "3i5f", 30, 9, 1, 10, 0.25, 50, 0.25, 999)
    records = np.pad(HILLS, ((0, 0), (1, 0))).astype(order + "f4")
    header = (identity + extent_and_nodata).ljust(records[0].nbytes, b"\0")
    (tmp_path / "g.geo").write_bytes(header + records.tobytes())
    assert open_hills(tmp_path / "g.geo").info.format == "hypack-geo"


@pytest.mark.parametrize("dtype", ["<i2", ">i2"])
@pytest.mark.parametrize(
    "header",
    [
        "52.0 50.0 10.0 17.25 0.25 0.25 100\n",
        "Geoid GSD95 of 1995\nSouth: 50\nNorth: 52\nWest: 10\nEast: 17.25\nDlat: 0.25\nDlon: 0.25\nScale factor: "
        "100.0\n",
        "100\n180000 187200 900\n36000 62100 900\n",
    ],
)
def test_slv_is_inferred_with_a_warning_from_either_file(tmp_path, header, dtype):
    samples.slv(tmp_path / "g.slv", HILLS, header, dtype=dtype)
    for name in ("g.slv", "g.bin"):
        grid = open_hills(tmp_path / name, tolerance=0.0051)  # The file holds whole centimetres.
        assert grid.warnings()[0].code == "layout-inferred"


def test_slv_is_refused_unless_it_explains_the_size(tmp_path):
    with pytest.raises(GridError, match="explains the 540 bytes"):
        open_grid(samples.slv(tmp_path / "g.slv", HILLS, "52 50 10 17.5 0.25 0.25 100"))


def test_isg_with_a_coarsely_rounded_step(tmp_path):
    keys = "lat min = -57\nlat max = -20\nlon min = -76\nlon max = -75.95\ndelta lat = 0.0167\ndelta lon = 0.0167\n"
    (tmp_path / "g.isg").write_text(
        f"begin_of_head\n{keys}nrows = 2220\nncols = 3\nISG format = 1.0\nend_of_head\n" + "1 2 3\n" * 2220
    )
    lattice = open_grid(tmp_path / "g.isg").subgrids[0].lattice
    assert lattice.south == pytest.approx(-57 + 1 / 120, abs=EQUAL_DEGREES)
    assert lattice.west == pytest.approx(-76 + 1 / 120, abs=EQUAL_DEGREES)
    assert lattice.lat_step == pytest.approx(1 / 60, abs=EQUAL_DEGREES)


def test_a_vdatum_pair_needs_both_files_and_is_positive_west(tmp_path):
    grids.gtx(tmp_path / "ncla.gtx", np.full((3, 3), 1.0))
    with pytest.raises(GridError, match="nclo.gtx"):
        open_grid(tmp_path / "ncla.gtx")
    moved = open_grid(grids.gtx(tmp_path / "NCLO.GTX", np.full((3, 3), 2.0))).transform(10.2, 50.2)
    assert (moved.lon, moved.lat) == pytest.approx((10.2 - 2 / 3600, 50.2 + 1 / 3600), abs=1e-13)


def test_a_gtx_named_lat_without_a_partner_is_the_lowest_astronomical_tide(tmp_path):
    assert open_grid(grids.gtx(tmp_path / "LAT.gtx", HILLS)).kind == "height"


RESAVINGS = {
    "crlf": lambda raw: raw.replace(b"\n", b"\r\n"),
    "cr": lambda raw: raw.replace(b"\n", b"\r"),
    "bom": lambda raw: codecs.BOM_UTF8 + raw,
    "utf16": lambda raw: raw.decode().encode("utf-16"),
    "latin1": lambda raw: raw.replace(b"TEST", b"T\xc9ST").replace(b" a\n", b" g\xe9o\xefde\n"),
    "blank lines": lambda raw: b"\n" + raw + b"\n\n  \r\n\x1a",
    "no last newline": bytes.rstrip,
}
"""What editors and file transfers do to a text file."""


@pytest.mark.parametrize("resaving", RESAVINGS)
def test_text_grids_read_the_same_however_they_are_saved(sound_samples, tmp_path, resaving):
    resave = RESAVINGS[resaving]
    for key in ("ntv2-ascii", "ntv2-free", "gtx-ascii", "grd", "mnt", "gra", "isg"):
        original = sound_samples[key]
        path = tmp_path / f"Сетка 網格 (é){original.suffix.upper()}"
        path.write_bytes(resave(original.read_bytes()))
        grid = pickle.loads(pickle.dumps(open_grid(path)))
        assert grid.info.format == key
        assert np.array_equal(data.nodes(grid, index=-1), data.nodes(open_grid(original), index=-1))


@pytest.mark.parametrize("name", ["é 格.dat", "other.gsb", "other.bin"])
def test_content_decides_whatever_the_extension(sound_samples, tmp_path, name):
    for key, path in sound_samples.items():
        if key not in FORMATS_KNOWN_BY_NAME:
            assert open_grid(shutil.copy(path, tmp_path / name)).info.format == key


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.las", b"LASF" + bytes(300), "point cloud"),
        ("a.asc", b"ncols 4\nnrows 4\n", "Esri ASCII raster"),
        ("a.grd", b"DSAA\n4 4\n", "Golden Software"),
        ("a.grd", b"-90 90 0 360 0.25 0.25\n", "1,038,961 nodes"),
        ("a.gsb", b"<!DOCTYPE html>", "failed download"),
        ("a.bin", bytes(range(200)), "shares the extension"),
        ("a.doc", b"hello", "not a supported type"),
        ("a.gsb", b"", "empty"),
    ],
)
def test_other_formats_get_an_explanation(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(GridError, match=cause):
        open_grid(tmp_path / name)
