"""What we write comes back whole, is read by GDAL and PROJ, or is refused with the reason."""

import numpy as np
import pytest

from datumgrids.core import Bounds, GridError, convert_grid, extract, open_grid, save_grid
from datumgrids.core.formats import WRITABLE, by_key
from support import data, grids, peers
from support.peers import gdal, needs_gdal

HEIGHT_KEYS = [file_format.key for file_format in WRITABLE if "height" in file_format.kinds]
KEYS_WITHOUT_NODATA = ("ngs-bin", "grd")
KEYS_WITH_NODATA = [key for key in HEIGHT_KEYS if key not in KEYS_WITHOUT_NODATA]

MAX_ROUNDING_METRES = 5.1e-6
"""BYN, the coarsest format, stores these heights in hundredths of a millimetre."""
NEGLIGIBLE_METRES = 1e-9

GDAL_3_10 = 3100000
needs_isg_2 = pytest.mark.skipif(
    gdal is None or int(gdal.VersionInfo()) < GDAL_3_10, reason="this GDAL does not read ISG 2.0"
)

GGF_ORDER_FLAGS = slice(142, 144)
GGF_VALUES = slice(146, -16)


@pytest.fixture(scope="module")
def geoid():
    return extract(open_grid(data.EGM96), Bounds(west=-80, south=35, east=-70, north=42))


@pytest.fixture
def grid_with_a_gap(tmp_path):
    values = grids.hills()
    values[2, 3] = grids.GTX_NODATA
    return open_grid(grids.gtx(tmp_path / "in.gtx", values))


@pytest.mark.parametrize("key", HEIGHT_KEYS)
def test_every_height_format_brings_the_nodes_back(geoid, tmp_path, key):
    file_format = by_key(key)
    path = tmp_path / f"g{file_format.extensions[0]}"
    result = convert_grid(geoid, path, key)
    copy = open_grid(path)
    assert copy.info.format == key
    assert copy.bounds.as_typed() == pytest.approx(geoid.bounds.as_typed(), abs=1e-10)
    largest_change = np.abs(data.nodes(copy) - data.nodes(geoid)).max()
    assert largest_change <= MAX_ROUNDING_METRES
    assert result.rounding == largest_change
    warns_of_rounding = any(notice.code == "values-rounded" for notice in result.notices)
    assert warns_of_rounding == (largest_change > NEGLIGIBLE_METRES)
    if file_format.exact_size:
        assert path.stat().st_size == file_format.bytes_for(geoid)


@pytest.mark.parametrize(
    ("suffix", "left_edge", "tolerance"),
    [
        (".gtx", -80.375, 0),
        (".bin", 279.625, 0),
        (".byn", -80.375, MAX_ROUNDING_METRES),
        (".tif", -80.375, 0),
        pytest.param(".isg", -80.375, 0, marks=needs_isg_2),
    ],
)
@needs_gdal
def test_gdal_reads_what_we_write_node_for_node(geoid, tmp_path, suffix, left_edge, tolerance):
    save_grid(geoid, tmp_path / f"g{suffix}")
    dataset = gdal.Open(str(tmp_path / f"g{suffix}"))
    band = dataset.GetRasterBand(1)
    from_gdal = band.ReadAsArray() * (band.GetScale() or 1)
    np.testing.assert_allclose(np.flipud(from_gdal), data.nodes(geoid)[..., 0], rtol=0, atol=tolerance)
    assert dataset.GetGeoTransform() == pytest.approx((left_edge, 0.25, 0, 42.375, 0, -0.25))


@pytest.mark.parametrize("suffix", [".gtx", ".tif"])
def test_proj_reads_our_geoids(geoid, tmp_path, suffix):
    save_grid(geoid, tmp_path / f"g{suffix}")
    lon, lat = data.scattered(geoid.bounds)
    from_copy = peers.vgridshift(tmp_path / f"g{suffix}", lon, lat)
    np.testing.assert_allclose(from_copy, peers.vgridshift(data.EGM96, lon, lat), atol=NEGLIGIBLE_METRES)


@pytest.mark.parametrize("key", ["ntv2", "ntv2-big-endian", "geotiff"])
def test_proj_reads_our_nested_shifts(nested, tmp_path, key):
    save_grid(open_grid(nested), tmp_path / "copy.grid", key)
    lon, lat = data.scattered(Bounds(west=141, south=-39, east=153, north=-35))
    from_copy = peers.hgridshift(tmp_path / "copy.grid", lon, lat)
    np.testing.assert_allclose(from_copy, peers.hgridshift(nested, lon, lat), rtol=0, atol=1e-11)


def bytes_without_dates(path):
    """A GeoTIFF does not keep the CREATED and UPDATED records."""
    return path.read_bytes().replace(b"1/2020", b"      ")


@pytest.mark.parametrize("suffix", [".gsa", ".tif"])
def test_ntv2_comes_back_through_other_formats_with_its_header_and_nodes(nested, tmp_path, suffix):
    assert convert_grid(open_grid(nested), tmp_path / f"via{suffix}").notices == ()
    save_grid(open_grid(tmp_path / f"via{suffix}"), tmp_path / "back.gsb")
    assert bytes_without_dates(tmp_path / "back.gsb") == bytes_without_dates(nested)


@pytest.mark.parametrize("key", KEYS_WITH_NODATA)
def test_nodata_is_kept(grid_with_a_gap, tmp_path, key):
    convert_grid(grid_with_a_gap, tmp_path / "out", key)
    gaps = np.isnan(data.nodes(open_grid(tmp_path / "out")))
    assert np.argwhere(gaps).tolist() == [[2, 3, 0]]


@pytest.mark.parametrize("key", KEYS_WITHOUT_NODATA)
def test_nodata_is_refused_by_a_format_that_has_no_value_for_it(grid_with_a_gap, tmp_path, key):
    with pytest.raises(GridError) as caught:
        convert_grid(grid_with_a_gap, tmp_path / "out", key)
    assert caught.value.code == "format-lacks-nodata"
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "name", "cause"),
    [
        ({"west": 178}, "out.geo", "crosses 180"),
        ({"step": 0.0001}, "out.geo", "whole arc-seconds"),
        ({"step": 0.0001}, "out.byn", "whole arc-seconds"),
        ({"values": grids.hills(rows=9, columns=5)}, "out.geo", "at least 23"),
        ({"values": np.full((3, 3), 3e6)}, "out.byn", "too large"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, options, name, cause):
    options = {"values": grids.hills(), **options}
    grid = open_grid(grids.gtx(tmp_path / "in.gtx", **options))
    with pytest.raises(GridError, match=cause):
        save_grid(grid, tmp_path / name)


@pytest.mark.parametrize(("name", "code"), [("out.gsb", "wrong-kind"), ("out.slv", "read-only-format")])
def test_an_unsuitable_format_is_refused(geoid, tmp_path, name, code):
    with pytest.raises(GridError) as caught:
        save_grid(geoid, tmp_path / name)
    assert caught.value.code == code


@pytest.mark.parametrize(
    ("name", "is_lost"), [("site.gtx", True), ("site.tif", False), ("site.ggf", False), ("site.bin", False)]
)
def test_losing_the_method_is_announced(tmp_path, name, is_lost):
    biquadratic_by_name = open_grid(grids.gtx(tmp_path / "g2018u0.gtx", grids.hills()))
    result = convert_grid(biquadratic_by_name, tmp_path / name)
    assert any(notice.code == "method-not-stored" for notice in result.notices) == is_lost


def test_quality_codes_are_kept_or_their_loss_is_announced(shared, tmp_path):
    grid = open_grid(shared("mnt/ggpf02-Bora.mnt"))
    assert convert_grid(grid, tmp_path / "g.tac").notices == ()
    assert np.array_equal(data.nodes(open_grid(tmp_path / "g.tac")), data.nodes(grid))
    assert convert_grid(grid, tmp_path / "g.gtx").notices[0].code == "quality-codes-not-stored"


def test_a_pair_becomes_one_file_that_proj_applies(shared, tmp_path):
    result = convert_grid(open_grid(shared("nadcon/guhpgn.los")), tmp_path / "guam.gsb")
    assert result.rounding == 0
    lon, lat = data.scattered(Bounds(west=142, south=14, east=146, north=18))
    from_ours = peers.hgridshift(tmp_path / "guam.gsb", lon, lat)
    assert np.array_equal(from_ours, peers.hgridshift(shared("ntv2/guhpgn.gsb"), lon, lat))


def test_ggf_rows_run_from_the_north_as_in_real_files(tmp_path):
    save_grid(open_grid(grids.gtx(tmp_path / "in.gtx", grids.hills())), tmp_path / "out.ggf")
    written = (tmp_path / "out.ggf").read_bytes()
    assert written[GGF_ORDER_FLAGS] == b"\x02\x01"
    assert written[GGF_VALUES] == np.flipud(grids.hills()).astype("<f4").tobytes()
