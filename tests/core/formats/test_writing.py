import numpy as np
import pytest

from datumgrids.core import Bounds, GridError, convert_grid, extract, open_grid, save_grid
from datumgrids.core.formats import WRITABLE, by_key
from support import data, grids, peers
from support.peers import gdal, needs_gdal

HEIGHT_KEYS = [row.key for row in WRITABLE if "height" in row.kinds]
READS_ISG_2 = gdal is not None and int(gdal.VersionInfo()) >= 3100000
WITHOUT_NULLS = ("ngs-bin", "grd")


@pytest.fixture(scope="module")
def geoid():
    return extract(open_grid(data.EGM96), Bounds(-80, 35, -70, 42))


@pytest.mark.parametrize("key", HEIGHT_KEYS)
def test_every_height_format_brings_the_nodes_back(geoid, tmp_path, key):
    path = tmp_path / f"g{by_key(key).extensions[0]}"
    result, copy = convert_grid(geoid, path, key), open_grid(path)
    assert (copy.info.format, copy.bounds.as_typed()) == (key, pytest.approx(geoid.bounds.as_typed(), abs=1e-10))
    change = np.abs(data.nodes(copy) - data.nodes(geoid)).max()
    assert change == result.rounding <= 5.1e-6
    assert any("rounded" in notice for notice in result.notices) == (change > 1e-9)
    assert not by_key(key).exact_size or path.stat().st_size == by_key(key).bytes_for(geoid)


@pytest.mark.parametrize("suffix", [".gtx", ".bin", ".byn", ".tif", *[".isg"] * READS_ISG_2])
@needs_gdal
def test_gdal_reads_what_we_write_node_for_node(geoid, tmp_path, suffix):
    save_grid(geoid, tmp_path / f"g{suffix}")
    dataset = gdal.Open(str(tmp_path / f"g{suffix}"))
    band, place = dataset.GetRasterBand(1), dataset.GetGeoTransform()
    np.testing.assert_allclose(
        band.ReadAsArray() * (band.GetScale() or 1),
        data.nodes(geoid)[::-1, :, 0],
        rtol=0,
        atol=5.1e-6 * (suffix == ".byn"),
    )
    assert place == pytest.approx((-80.375 + 360 * (suffix == ".bin"), 0.25, 0, 42.375, 0, -0.25))


@pytest.mark.parametrize("suffix", [".gtx", ".tif"])
def test_proj_reads_our_geoids(geoid, tmp_path, suffix):
    save_grid(geoid, tmp_path / f"g{suffix}")
    lon, lat = data.scattered(geoid.bounds)
    np.testing.assert_allclose(
        peers.vgridshift(tmp_path / f"g{suffix}", lon, lat), peers.vgridshift(data.EGM96, lon, lat), atol=1e-9
    )


@pytest.mark.parametrize("key", ["ntv2", "ntv2-big-endian", "geotiff"])
def test_proj_reads_our_nested_shifts(nested, tmp_path, key):
    save_grid(open_grid(nested), tmp_path / "copy.grid", key)
    lon, lat = data.scattered(Bounds(141, -39, 153, -35))
    np.testing.assert_allclose(
        peers.hgridshift(tmp_path / "copy.grid", lon, lat), peers.hgridshift(nested, lon, lat), rtol=0, atol=1e-11
    )


@pytest.mark.parametrize("suffix", [".gsa", ".tif"])
def test_ntv2_comes_back_through_other_formats_with_its_header_and_nodes(nested, tmp_path, suffix):
    assert convert_grid(open_grid(nested), tmp_path / f"via{suffix}").notices == ()
    save_grid(open_grid(tmp_path / f"via{suffix}"), tmp_path / "back.gsb")
    assert (tmp_path / "back.gsb").read_bytes().replace(b"1/2020", b" " * 6) == nested.read_bytes().replace(
        b"1/2020", b" " * 6
    )


@pytest.mark.parametrize("key", HEIGHT_KEYS)
def test_nulls_are_kept_or_refused(tmp_path, key):
    values = grids.hills()
    values[2, 3] = -88.8888
    grid = open_grid(grids.gtx(tmp_path / "in.gtx", values))
    if key in WITHOUT_NULLS:
        with pytest.raises(GridError, match="no NoData value"):
            convert_grid(grid, tmp_path / "out", key)
        assert not (tmp_path / "out").exists()
    else:
        convert_grid(grid, tmp_path / "out", key)
        assert np.argwhere(np.isnan(data.nodes(open_grid(tmp_path / "out")))).tolist() == [[2, 3, 0]]


@pytest.mark.parametrize(
    ("options", "name", "cause"),
    [
        ({"west": 178}, "out.geo", "crosses 180"),
        ({"step": 0.0001}, "out.geo", "whole arc-seconds"),
        ({"step": 0.0001}, "out.byn", "whole arc-seconds"),
        ({"values": grids.hills(9, 5)}, "out.geo", "at least 23"),
        ({"values": np.full((3, 3), 3e6)}, "out.byn", "too large"),
        ({}, "out.gsb", "holds shift grids"),
        ({}, "out.slv", "not written"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, options, name, cause):
    with pytest.raises(GridError, match=cause):
        save_grid(open_grid(grids.gtx(tmp_path / "in.gtx", **{"values": grids.hills(), **options})), tmp_path / name)


@pytest.mark.parametrize(
    ("name", "warned"), [("site.gtx", True), ("site.tif", False), ("site.ggf", False), ("site.bin", False)]
)
def test_losing_the_method_is_announced(tmp_path, name, warned):
    result = convert_grid(open_grid(grids.gtx(tmp_path / "g2018u0.gtx", grids.hills())), tmp_path / name)
    assert any("biquadratic" in notice for notice in result.notices) == warned


def test_quality_codes_are_kept_or_their_loss_is_announced(shared, tmp_path):
    grid = open_grid(shared("mnt/ggpf02-Bora.mnt"))
    assert convert_grid(grid, tmp_path / "g.tac").notices == ()
    assert np.array_equal(data.nodes(open_grid(tmp_path / "g.tac")), data.nodes(grid))
    assert "quality codes" in convert_grid(grid, tmp_path / "g.gtx").notices[0]


def test_a_pair_becomes_one_file_that_proj_applies(shared, tmp_path):
    result = convert_grid(open_grid(shared("nadcon/guhpgn.los")), tmp_path / "guam.gsb")
    lon, lat = data.scattered(Bounds(142, 14, 146, 18))
    assert result.rounding == 0
    assert np.array_equal(
        peers.hgridshift(tmp_path / "guam.gsb", lon, lat), peers.hgridshift(shared("ntv2/guhpgn.gsb"), lon, lat)
    )


def test_ggf_rows_run_from_the_north_as_in_real_files(tmp_path):
    save_grid(open_grid(grids.gtx(tmp_path / "in.gtx", grids.hills())), tmp_path / "out.ggf")
    written = (tmp_path / "out.ggf").read_bytes()
    assert written[142:144] == b"\x02\x01" and written[146:-16] == grids.hills()[::-1].astype("<f4").tobytes()
