import numpy as np
import pytest

from datumgrids.core import GridError, HeightGrid, KindError, open_grid, save_grid
from datumgrids.core.formats.raw import RawNodes
from support import data, grids, peers
from support.grids import NESTED, Sub
from support.peers import gdal, needs_gdal


def same_results(one, other, tolerance=1e-13):
    lon, lat = data.scattered(one.bounds)
    first, second = one.transform(lon, lat), other.transform(lon, lat)
    np.testing.assert_allclose([first.lon, first.lat], [second.lon, second.lat], rtol=0, atol=tolerance)
    return first.ok.any()


@pytest.mark.parametrize(
    "options",
    [
        {"order": ">"},
        {"padded": False},
        {"padded": False, "order": ">"},
        {"end": b""},
        {"end": b"END     "},
        {"end": b"END \x01\x02\x03\x04" + b" " * 8},
        {"unit": 60, "GS_TYPE": "MINUTES"},
        {"unit": 1, "GS_TYPE": "DEGREES"},
    ],
    ids=str,
)
def test_every_binary_variant_reads_the_same(nested, tmp_path, options):
    assert same_results(open_grid(nested), open_grid(grids.ntv2(tmp_path / "v.xyz", NESTED, **options)), 2e-10)


@pytest.mark.parametrize(
    ("key", "options"), [("ntv2", {}), ("ntv2-big-endian", {"order": ">"}), ("ntv2-australian", {"padded": False})]
)
def test_binary_is_written_byte_for_byte_as_described(nested, tmp_path, key, options):
    save_grid(open_grid(nested), tmp_path / "ours.gsb", key)
    assert (tmp_path / "ours.gsb").read_bytes() == grids.ntv2(tmp_path / "theirs.gsb", NESTED, **options).read_bytes()


def test_opening_reads_no_nodes(nested, monkeypatch):
    monkeypatch.setattr(RawNodes, "read", None)
    assert open_grid(nested).depths == [0, 1, 2, 0]


def test_fixed_columns_are_written_as_described(tmp_path):
    save_grid(open_grid(grids.ntv2(tmp_path / "g.gsb", NESTED[:1])), tmp_path / "g.asc")
    lines = (tmp_path / "g.asc").read_text().splitlines()
    assert [lines[n] for n in (0, 5, 7, 15, 21)] == [
        "NUM_OREC 11",
        "SYSTEM_FANS     ",
        "MAJOR_F  6378160.000",
        "S_LAT    -144000.000000",
        "GS_COUNT   121",
    ]
    assert lines[22:] == grids.ntv2_text(NESTED[:1]).splitlines()[22:]


def test_fixed_columns_may_touch(tmp_path):
    wide = [Sub("A", 0, 0, 1, 1, 1, values=np.tile([-10.5, 123.25, -12.0, 100.5], (2, 2, 1)))]
    (tmp_path / "g.asc").write_text(grids.ntv2_text(wide))
    assert "-10.500000123.250000-12.000000100.500000" in grids.ntv2_text(wide)
    assert data.nodes(open_grid(tmp_path / "g.asc"))[0, 0] == pytest.approx([-123.25 / 3600, -10.5 / 3600, 100.5, -12])


def test_values_too_wide_for_a_column_keep_the_columns(shared, tmp_path):
    grid = open_grid(shared("ntv2-fixtures/test_hgrid_little_endian.gsb"))
    save_grid(grid, tmp_path / "g.asc")
    assert same_results(grid, open_grid(tmp_path / "g.asc"))


def test_free_format_takes_comments_quotes_and_short_nodes(tmp_path):
    (tmp_path / "g.gsa").write_text(
        '# made up\nNUM_OREC 11\nNUM_SREC 11\nNUM_FILE 1 # one\nGS_TYPE  SECONDS\nDATUM_F "MY DATUM"\n\n'
        "SUB_NAME 'A B'\nPARENT NONE\nS_LAT 0\nN_LAT 3600\nE_LONG -3600\nW_LONG 0\nLAT_INC 3600\nLONG_INC 3600\n"
        "GS_COUNT 4\n# from the END of the row\n1 -2\n1 -2 # node\n\n1 -2\n1 -2\nEND"
    )
    grid = open_grid(tmp_path / "g.gsa")
    assert (grid.labels, grid.info.source_datum, grid.has_accuracy) == (["A B"], "MY DATUM", False)
    assert grid.transform(0.5, 0.5).lon == pytest.approx(0.5 + 2 / 3600, abs=1e-15)


def test_a_bad_number_is_placed_by_its_line(tmp_path):
    lines = grids.ntv2_text(NESTED).splitlines()
    lines[39] = lines[39][:10] + "   oops   " + lines[39][20:]
    (tmp_path / "g.asc").write_text("\n".join(lines))
    with pytest.raises(GridError, match="line 40 has 'oops'"):
        open_grid(tmp_path / "g.asc").transform(141, -39)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("ntv2/mne.gsb", "ntv2-ascii/mne.gsa"),
        ("ntv2-fixtures/test_ntv2_be.gsb", "ntv2-fixtures/test_ntv2_le.gsb"),
        ("ntv2-fixtures/ntv2_0_downsampled.gsb", "ntv2-fixtures/ntv2_0_downsampled_no_error_columns.gsb"),
        ("ntv2-fixtures/NTF_R93-extract.gsb", "ntv2/ntf_r93.gsb"),
    ],
)
def test_real_variants_agree(shared, one, other):
    assert same_results(open_grid(shared(one)), open_grid(shared(other)), 2e-10)


def test_real_files_agree_with_proj(shared):
    # PROJ crashes on the first, takes the sparser root of the second, and knows no geoid in NTv2.
    for path in set(shared("ntv2").iterdir()) - {
        shared("ntv2", n) for n in ("NVI93_05.GSB", "sped2et-2005.gsb", "gnss-network-geoid.gsb")
    }:
        grid = open_grid(path)
        lon, lat = data.scattered(grid.bounds.near(0), 500, inset=0.01)
        moved = grid.transform(lon, lat)
        np.testing.assert_allclose(
            [moved.lon, moved.lat], peers.hgridshift(path, lon, lat), rtol=0, atol=2e-10, err_msg=path.name
        )


@needs_gdal
def test_written_files_have_unique_names_and_parents_first(tmp_path):
    subs = [
        Sub("A", 1, 1, 2, 2, 0.25, "A"),
        Sub("A", 0, 0, 4, 4, 1),
        Sub("A2", 3, 3, 4, 4, 0.5, "A"),
        Sub("", 5, 0, 6, 1, 1),
    ]
    save_grid(open_grid(grids.ntv2(tmp_path / "in.gsb", subs)), tmp_path / "out.gsb")
    written = [gdal.Open(f"NTv2:{place}:{tmp_path / 'out.gsb'}").GetMetadata() for place in range(4)]
    assert [(tags["SUB_NAME"], tags["PARENT"]) for tags in written] == [
        ("A3", "NONE"),
        ("A", "A3"),
        ("A2", "A3"),
        ("GRID1", "NONE"),
    ]


@needs_gdal
def test_a_geoid_in_ntv2_is_never_a_shift(shared):
    path = shared("ntv2/gnss-network-geoid.gsb")
    grid = open_grid(path)
    assert isinstance(grid, HeightGrid)
    assert np.array_equal(data.nodes(grid)[::-1, :, 0], gdal.Open(str(path)).ReadAsArray()[0])
    with pytest.raises(KindError):
        grid.transform(146, -37)
