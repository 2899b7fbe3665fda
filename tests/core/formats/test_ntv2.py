"""Reading and writing NTv2, in its binary and text forms."""

import numpy as np
import pytest

from datumgrids.core import GridError, HeightGrid, KindError, open_grid, save_grid
from datumgrids.core.formats.binary_nodes import RawNodes
from support import data, grids, peers
from support.grids import NESTED, Sub
from support.peers import gdal, needs_gdal

# Tolerances in degrees.
DOUBLE_PRECISION = 1e-13
SINGLE_PRECISION = 2e-10
"""About 0.02 mm, for shifts that were rounded to single precision in different units."""

HEADER_LINES = 22
"""The overview and the first sub-grid's header."""

FILES_THAT_PROJ_READS_OTHERWISE = {
    "NVI93_05.GSB",  # PROJ crashes on it.
    "sped2et-2005.gsb",  # PROJ takes the sparser of its top-level sub-grids.
    "gnss-network-geoid.gsb",  # PROJ knows no geoid in NTv2.
}

FREE_FORMAT = """\
# made up
NUM_OREC 11
NUM_SREC 11
NUM_FILE 1 # one
GS_TYPE  SECONDS
DATUM_F "MY DATUM"

SUB_NAME 'A B'
PARENT NONE
S_LAT 0
N_LAT 3600
E_LONG -3600
W_LONG 0
LAT_INC 3600
LONG_INC 3600
GS_COUNT 4
# from the END of the row
1 -2
1 -2 # node

1 -2
1 -2
END"""


def assert_same_results(first_grid, second_grid, tolerance=DOUBLE_PRECISION):
    lon, lat = data.scattered(first_grid.bounds)
    first = first_grid.transform(lon, lat)
    second = second_grid.transform(lon, lat)
    assert first.ok.any()
    np.testing.assert_allclose([first.lon, first.lat], [second.lon, second.lat], rtol=0, atol=tolerance)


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
    variant = grids.ntv2(tmp_path / "v.xyz", NESTED, **options)
    assert_same_results(open_grid(nested), open_grid(variant), SINGLE_PRECISION)


@pytest.mark.parametrize(
    ("key", "options"), [("ntv2", {}), ("ntv2-big-endian", {"order": ">"}), ("ntv2-australian", {"padded": False})]
)
def test_binary_is_written_byte_for_byte_as_described(nested, tmp_path, key, options):
    expected = grids.ntv2(tmp_path / "expected.gsb", NESTED, **options)
    save_grid(open_grid(nested), tmp_path / "ours.gsb", key)
    assert (tmp_path / "ours.gsb").read_bytes() == expected.read_bytes()


def test_opening_reads_no_nodes(nested, monkeypatch):
    monkeypatch.setattr(RawNodes, "read", None)
    assert open_grid(nested).depths == [0, 1, 2, 0]


def test_fixed_columns_are_written_as_described(tmp_path):
    save_grid(open_grid(grids.ntv2(tmp_path / "g.gsb", NESTED[:1])), tmp_path / "g.asc")
    lines = (tmp_path / "g.asc").read_text().splitlines()
    assert lines[0] == "NUM_OREC 11"
    assert lines[5] == "SYSTEM_FANS     "
    assert lines[7] == "MAJOR_F  6378160.000"
    assert lines[15] == "S_LAT    -144000.000000"
    assert lines[21] == "GS_COUNT   121"
    assert lines[HEADER_LINES:] == grids.ntv2_text(NESTED[:1]).splitlines()[HEADER_LINES:]


def test_fixed_columns_may_touch(tmp_path):
    wide_values = np.tile([-10.5, 123.25, -12.0, 100.5], (2, 2, 1))
    content = grids.ntv2_text([Sub("A", west=0, south=0, east=1, north=1, step=1, values=wide_values)])
    assert "-10.500000123.250000-12.000000100.500000" in content
    (tmp_path / "g.asc").write_text(content)
    first_node = data.nodes(open_grid(tmp_path / "g.asc"))[0, 0]
    assert first_node == pytest.approx([-123.25 / 3600, -10.5 / 3600, 100.5, -12])


def test_values_too_wide_for_a_column_keep_the_columns(shared, tmp_path):
    grid = open_grid(shared("ntv2-fixtures/test_hgrid_little_endian.gsb"))
    save_grid(grid, tmp_path / "g.asc")
    assert_same_results(grid, open_grid(tmp_path / "g.asc"))


def test_free_format_takes_comments_quotes_and_short_nodes(tmp_path):
    (tmp_path / "g.gsa").write_text(FREE_FORMAT)
    grid = open_grid(tmp_path / "g.gsa")
    assert grid.labels == ["A B"]
    assert grid.info.source_datum == "MY DATUM"
    assert not grid.has_accuracy
    assert grid.transform(0.5, 0.5).lon == pytest.approx(0.5 + 2 / 3600, abs=1e-15)


def test_a_bad_number_is_placed_by_its_line(tmp_path):
    lines = grids.ntv2_text(NESTED).splitlines()
    lines[39] = lines[39][:10] + "   oops   " + lines[39][20:]
    (tmp_path / "g.asc").write_text("\n".join(lines))
    with pytest.raises(GridError, match="line 40 has 'oops'"):
        open_grid(tmp_path / "g.asc").transform(141, -39)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("ntv2/mne.gsb", "ntv2-ascii/mne.gsa"),
        ("ntv2-fixtures/test_ntv2_be.gsb", "ntv2-fixtures/test_ntv2_le.gsb"),
        ("ntv2-fixtures/ntv2_0_downsampled.gsb", "ntv2-fixtures/ntv2_0_downsampled_no_error_columns.gsb"),
        ("ntv2-fixtures/NTF_R93-extract.gsb", "ntv2/ntf_r93.gsb"),
    ],
)
def test_real_variants_agree(shared, first, second):
    assert_same_results(open_grid(shared(first)), open_grid(shared(second)), SINGLE_PRECISION)


def test_real_files_agree_with_proj(shared):
    for path in shared("ntv2").iterdir():
        if path.name in FILES_THAT_PROJ_READS_OTHERWISE:
            continue
        grid = open_grid(path)
        lon, lat = data.scattered(grid.bounds.near(0), 500, inset=0.01)
        moved = grid.transform(lon, lat)
        expected = peers.hgridshift(path, lon, lat)
        np.testing.assert_allclose([moved.lon, moved.lat], expected, rtol=0, atol=SINGLE_PRECISION, err_msg=path.name)


@needs_gdal
def test_written_files_have_unique_names_and_parents_first(tmp_path):
    subgrids = [
        Sub("A", west=1, south=1, east=2, north=2, step=0.25, parent="A"),
        Sub("A", west=0, south=0, east=4, north=4, step=1),
        Sub("A2", west=3, south=3, east=4, north=4, step=0.5, parent="A"),
        Sub("", west=5, south=0, east=6, north=1, step=1),
    ]
    output = tmp_path / "out.gsb"
    save_grid(open_grid(grids.ntv2(tmp_path / "in.gsb", subgrids)), output)
    headers = [gdal.Open(f"NTv2:{index}:{output}").GetMetadata() for index in range(len(subgrids))]
    assert [header["SUB_NAME"] for header in headers] == ["A3", "A", "A2", "GRID1"]
    assert [header["PARENT"] for header in headers] == ["NONE", "A3", "A3", "NONE"]


@needs_gdal
def test_a_geoid_in_ntv2_is_never_a_shift(shared):
    path = shared("ntv2/gnss-network-geoid.gsb")
    grid = open_grid(path)
    assert isinstance(grid, HeightGrid)
    assert "geoid-in-ntv2" in [notice.code for notice in grid.info.notices]
    latitude_column = gdal.Open(str(path)).ReadAsArray()[0]
    assert np.array_equal(data.nodes(grid)[..., 0], np.flipud(latitude_column))
    with pytest.raises(KindError):
        grid.transform(146, -37)
