"""Every format but NTv2: real files, twins, and files built from the descriptions."""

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
PLACE = Bounds(10, 50, 17.25, 52)


def assert_hills(path, tolerance=2e-6, **options):
    grid = open_grid(path, **options)
    assert grid.bounds.as_typed() == pytest.approx(PLACE.as_typed())
    np.testing.assert_allclose(data.nodes(grid)[..., 0], HILLS, rtol=0, atol=tolerance)
    return grid


@needs_gdal
def test_every_real_grid_opens_or_is_refused_for_a_true_reason(shared):
    refused = {}
    for path in shared().glob("*/*"):
        try:
            if path.parent.name != "points":
                samples.exercise(path)
        except GridError as error:
            refused[path.name] = str(error)
    assert set(refused) == {"example.3.isg"}
    assert "sparse" in refused["example.3.isg"]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("mnt/RAF09.mnt", "gtx/RAF09.gtx"),
        ("mnt/ggpf02-Maiao.mnt", "gtx/ggpf02-Maiao.gtx"),
        ("mnt/RAF20.tac", "geotiff/fr_ign_RAF20.tif"),
        ("ngs-bin/g2018p0.bin", "gtx/g2018p0.gtx"),
        ("ngs-bin/g2018p0.bin", "geotiff/us_noaa_g2018p0.tif"),
        ("isg/example.1.isg", "isg/example.2.isg"),
        ("byn/cgg2013ai08_reduced.byn", "byn/test_invalid_header_bytes.byn"),
    ],
)
def test_height_twins_agree(shared, one, other):
    first, second = open_grid(shared(one)), open_grid(shared(other))
    lon, lat = data.scattered(first.bounds)
    tolerance = 1e-4 if "g2018" in one else 3e-6  # The copies of GEOID18 were rounded to four decimals.
    np.testing.assert_allclose(first.sample(lon, lat).value, second.sample(lon, lat).value, rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("ntv2/A66 National (13.09.01).gsb", "geotiff/au_icsm_A66_National_13_09_01.tif"),
        ("ntv2/NVI93_05.GSB", "geotiff/ca_nrc_NVI93_05.tif"),
        ("ntv2/BETA2007.gsb", "geotiff/de_adv_BETA2007.tif"),
        (
            "nadcon5/nadcon5.nad27.nad83_1986.conus.lat.trn.20160901.b",
            "geotiff/us_noaa_nadcon5_nad27_nad83_1986_conus.tif",
        ),
        (
            "nadcon5/nadcon5.nad83_2007.nad83_2011.prvi.lon.trn.20160901.b",
            "geotiff/us_noaa_nadcon5_nad83_2007_nad83_2011_prvi.tif",
        ),
        ("nadcon/guhpgn.los", "ntv2/guhpgn.gsb"),
        ("nadcon/conus-extract.laa", "nadcon/conus.las"),
    ],
)
def test_shift_twins_agree(shared, one, other):
    first, second = open_grid(shared(one)), open_grid(shared(other))
    lon, lat = data.scattered(first.bounds, 20_000)
    a, b = first.transform(lon, lat), second.transform(lon, lat)
    np.testing.assert_allclose([a.lon, a.lat], [b.lon, b.lat], rtol=0, atol=2e-10 if ".laa" in one else 1e-12)


@pytest.mark.parametrize(
    "name", ["byn/cgg2013ai08_reduced.byn", "isg/test.isg", "ngs-bin/g1999p01.bin", "gtx/hydroc1.gtx"]
)
@needs_gdal
def test_nodes_agree_with_gdal(shared, name):
    dataset, grid = gdal.Open(str(shared(name))), open_grid(shared(name))
    band, place = dataset.GetRasterBand(1), dataset.GetGeoTransform()
    theirs = np.where(band.GetMaskBand().ReadAsArray(), band.ReadAsArray() * (band.GetScale() or 1), np.nan)
    np.testing.assert_allclose(data.nodes(grid)[::-1, :, 0], theirs, rtol=1e-7)
    assert (grid.bounds.west, grid.bounds.north) == pytest.approx((place[0] + place[1] / 2, place[3] + place[5] / 2))


def test_geotiff_fixtures_agree_with_proj(shared):
    for path in [*shared("geotiff-fixtures").iterdir(), shared("geotiff/ca_nrc_HT2_2010v70.tif")]:
        grid = open_grid(path)
        lon, lat = data.scattered(grid.subgrids[-1].bounds, 300, inset=0.01)
        if grid.kind == "height":
            sampled = grid.sample(lon, lat, "bilinear")
            whole = sampled.status == 0
            np.testing.assert_allclose(
                sampled.value[whole], peers.vgridshift(path, lon, lat)[whole], atol=1e-5, err_msg=path.name
            )
        elif grid.info.method == "bilinear":
            moved = grid.transform(lon, lat)
            np.testing.assert_allclose(
                [moved.lon, moved.lat], peers.hgridshift(path, lon, lat), atol=1e-6, rtol=0, err_msg=path.name
            )


def test_geoid96_steps_are_snapped_and_its_values_are_a_geoids(shared):
    grid = open_grid(shared("geo/GEO96PR.GEO"))
    lon, lat = data.scattered(grid.bounds)
    assert grid.bounds == Bounds(-68, 15, -64, 21)
    assert np.std(grid.sample(lon, lat).value - peers.vgridshift(data.EGM96, lon, lat)) < 1


def test_gtx_in_doubles_and_in_ascii(tmp_path):
    assert_hills(grids.gtx(tmp_path / "old.gtx", HILLS, dtype=">f8"), 0)
    (tmp_path / "text.gtx").write_text("50.0 10.0 .25 .25 9 30\n" + "\n".join(map(str, HILLS.ravel())))
    assert_hills(tmp_path / "text.gtx", 0)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("placed", [0, 1])
def test_mnt_in_all_four_orders(tmp_path, order, placed):
    stream = {1: HILLS.T, 2: HILLS[::-1], 3: HILLS[::-1].T, 4: HILLS}[order].ravel()
    body = "\t".join(f"{'0 0 ' * placed}{value} 02" for value in stream)
    (tmp_path / "g.mnt").write_text(f"10 17.25 50 52 0.25 0.25 {order} {placed} 1 1 0. Géoïde 2020\n{body}")
    grid = assert_hills(tmp_path / "g.mnt", 0)
    assert grid.info.version == "Géoïde 2020" and (data.nodes(grid)[..., 1] == 2).all()


@pytest.mark.parametrize(
    ("name", "header"), [("g.gra", "50 52\n10 17.25\n0.25 0.25\n"), ("g.grd", "52 50 10 17.25 0.25 0.25\n")]
)
def test_text_from_the_north(tmp_path, name, header):
    (tmp_path / name).write_text(header + "\n".join(map(str, HILLS[::-1].ravel())))
    assert_hills(tmp_path / name, 0)


def test_six_numbers_that_fit_two_formats_are_settled_by_the_count(tmp_path):
    (tmp_path / "g.gtx").write_text("60 40 10 20 2 2\n" + "1.5\n" * 66)
    assert open_grid(tmp_path / "g.gtx").info.format == "grd"


@pytest.mark.parametrize(("size", "little", "factor"), [(2, 0, 100.0), (2, 1, 100.0), (4, 0, 1000.0)])
def test_byn_under_the_old_header(tmp_path, size, little, factor):
    header = struct.pack(
        "<4i4hdhhd4h28x", 180000, 187200, 36000, 62100, 900, 900, 0, 1, factor, size, 1, 1000.0, 0, 0, little, 0
    )
    (tmp_path / "g.byn").write_bytes(header + np.rint(HILLS[::-1] * factor).astype(f"{'><'[little]}i{size}").tobytes())
    assert assert_hills(tmp_path / "g.byn", 0.5 / factor + 1e-9).warnings() == []


@pytest.mark.parametrize(
    ("version", "stored", "bits", "scale"),
    [
        (0, HILLS.astype("<f4"), (0, 0, 2, 8, 0, 0), 1),
        (1, HILLS[::-1].astype("<f4"), (0, 4, 8, 8, 2, 1), 1),
        (1, np.rint(HILLS[:, ::-1] * 1000).astype("<i4"), (2, 4, 2, 4, 1, 2), 1000),
        (1, (HILLS / 0.3048).astype("<f8"), (0, 64, 2, 16, 1, 1), 1),
    ],
)
def test_ggf_obeys_its_flags(tmp_path, version, stored, bits, scale):
    header = struct.pack(
        "<H14s32s6d2i4dH8B",
        version,
        b"TNL GRID FILE",
        b"x",
        50,
        52,
        10,
        17.25,
        0.25,
        0.25,
        9,
        30,
        0,
        0,
        0,
        scale,
        2,
        *bits,
        0,
        0,
    )
    (tmp_path / "g.ggf").write_bytes(header + stored.tobytes() + bytes(16 * version))
    assert assert_hills(tmp_path / "g.ggf").info.method == ("biquadratic" if bits[2] == 8 else "bilinear")


@pytest.mark.parametrize(("letter", "order"), [(b"L", "<"), (b"B", ">")])
def test_hypack_geo_in_either_byte_order(tmp_path, letter, order):
    header = struct.pack(
        order + "c29s2dB9x8s3i5f", letter, b"x", 6378137, 298.257, 1, b"HYPACK", 30, 9, 1, 10, 0.25, 50, 0.25, 999
    )
    (tmp_path / "g.geo").write_bytes(
        header.ljust(124, b"\0") + np.pad(HILLS, ((0, 0), (1, 0))).astype(order + "f4").tobytes()
    )
    assert assert_hills(tmp_path / "g.geo").info.format == "hypack-geo"


@pytest.mark.parametrize("dtype", ["<i2", ">i2"])
@pytest.mark.parametrize(
    "text",
    [
        "52.0 50.0 10.0 17.25 0.25 0.25 100\n",
        "Geoid GSD95 of 1995\nSouth: 50\nNorth: 52\nWest: 10\nEast: 17.25\nDlat: 0.25\nDlon: 0.25\nScale factor: "
        "100.0\n",
        "100\n180000 187200 900\n36000 62100 900\n",
    ],
)
def test_slv_is_inferred_with_a_warning_from_either_file(tmp_path, text, dtype):
    samples.slv(tmp_path / "g.slv", HILLS, text, dtype)
    for name in ("g.slv", "g.bin"):
        assert "inferred" in assert_hills(tmp_path / name, 0.0051).warnings()[0]


def test_slv_is_refused_unless_it_explains_the_size(tmp_path):
    with pytest.raises(GridError, match="explains the 540 bytes"):
        open_grid(samples.slv(tmp_path / "g.slv", HILLS, "52 50 10 17.5 0.25 0.25 100"))


def test_isg_with_a_coarsely_rounded_step(tmp_path):
    keys = "lat min = -57\nlat max = -20\nlon min = -76\nlon max = -75.95\ndelta lat = 0.0167\ndelta lon = 0.0167\n"
    (tmp_path / "g.isg").write_text(
        f"begin_of_head\n{keys}nrows = 2220\nncols = 3\nISG format = 1.0\nend_of_head\n" + "1 2 3\n" * 2220
    )
    lattice = open_grid(tmp_path / "g.isg").subgrids[0].lattice
    assert (lattice.south, lattice.lat_step, lattice.west) == pytest.approx(
        (-57 + 1 / 120, 1 / 60, -76 + 1 / 120), abs=1e-12
    )


def test_a_vdatum_pair_is_positive_west_and_lat_alone_is_a_tide(tmp_path):
    grids.gtx(tmp_path / "ncla.gtx", np.full((3, 3), 1.0))
    with pytest.raises(GridError, match="nclo.gtx"):
        open_grid(tmp_path / "ncla.gtx")
    moved = open_grid(grids.gtx(tmp_path / "NCLO.GTX", np.full((3, 3), 2.0))).transform(10.2, 50.2)
    assert (moved.lon, moved.lat) == pytest.approx((10.2 - 2 / 3600, 50.2 + 1 / 3600), abs=1e-13)
    assert open_grid(grids.gtx(tmp_path / "LAT.gtx", HILLS)).kind == "height"


RESAVED = {
    "crlf": lambda raw: raw.replace(b"\n", b"\r\n"),
    "cr": lambda raw: raw.replace(b"\n", b"\r"),
    "bom": lambda raw: codecs.BOM_UTF8 + raw,
    "utf16": lambda raw: raw.decode().encode("utf-16"),
    "latin1": lambda raw: raw.replace(b"TEST", b"T\xc9ST").replace(b" a\n", b" g\xe9o\xefde\n"),
    "blank lines": lambda raw: b"\n" + raw + b"\n\n  \r\n\x1a",
    "no last newline": bytes.rstrip,
}


@pytest.mark.parametrize("how", RESAVED)
def test_text_grids_read_the_same_however_they_are_saved(tmp_path, how):
    written = samples.write_samples(tmp_path)
    for key in ("ntv2-ascii", "ntv2-free", "gtx-ascii", "grd", "mnt", "gra", "isg"):
        path = tmp_path / f"Сетка 網格 (é){written[key].suffix.upper()}"
        path.write_bytes(RESAVED[how](written[key].read_bytes()))
        grid = pickle.loads(pickle.dumps(open_grid(path)))
        assert grid.info.format == key and np.array_equal(data.nodes(grid, -1), data.nodes(open_grid(written[key]), -1))


def test_content_decides_whatever_the_extension(tmp_path):
    for key, path in samples.write_samples(tmp_path).items():
        if key not in ("slv", "nadcon", "nadcon5", "gtx-pair"):
            for name in ("é 格.dat", "other.gsb", "other.bin"):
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
