"""Extracting a rectangle from a grid, with its verification and its log."""

import os
import stat
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from datumgrids.core import Area, Bounds, ExtractRequest, GridError, extract, open_grid, run_extract, save_grid
from datumgrids.core.jobs.validate import BROKEN, validate
from datumgrids.core.jobs.verify import compare
from support import data, grids, peers
from support.grids import Sub

GERMAN = Area(north="50", south="48", west="8", east="10")

PROJ_DEGREES = 2e-10  # About 0.02 mm.
IDENTICAL_DEGREES = 1e-12
FOUR_DECIMALS = 5e-5
ANY_WRITE_PERMISSION = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def subgrid_limits(grid):
    return {label: pytest.approx(subgrid.bounds.as_typed()) for label, subgrid in zip(grid.labels, grid.subgrids)}


def broken_rules(grid):
    return {finding.rule for finding in validate(grid) if finding.level == BROKEN}


def wrapped(degrees):
    return (degrees + 180) % 360 - 180


def test_the_guides_example(national84, tmp_path):
    area = Area(north="-24", south="-29.5", west="144.5", east="154")
    result = run_extract(ExtractRequest(national84, tmp_path / "A84 SE QLD.gsb", area))
    assert (result.subgrid_count, result.node_count) == (1, 21201)
    assert result.comparison.difference < 1e-7
    log = (tmp_path / "A84 SE QLD.gsb.log").read_text()
    for fact in ("Created", national84.name, "N84_0301", "6356774.719", "-29.5000000", "QLD_0301", '180"', "21201"):
        assert fact in log


def test_limits_snap_outward_and_children_are_cut_on_their_parents_lines(nested):
    assert subgrid_limits(extract(open_grid(nested), Bounds(143.6, -36.4, 145, -35.2))) == {
        "ROOT": (143, -37, 145, -35),
        "CHILD": (143, -37, 145, -35),
        "GRAND": (143, -37, 144, -36),
    }


def test_subgrids_that_only_touch_the_limits_are_dropped(nested):
    assert subgrid_limits(extract(open_grid(nested), Bounds(146, -37, 150, -35))) == {"ROOT": (146, -37, 150, -35)}


def test_limits_that_only_touch_the_grid_are_refused(nested):
    with pytest.raises(GridError) as raised:
        extract(open_grid(nested), Bounds(130, -37, 140, -35))
    assert raised.value.code == "limits-outside-grid"


def test_a_denser_overlapping_top_level_subgrid_keeps_the_north_and_west_limits(tmp_path):
    subgrids = [Sub("COARSE", 0, 40, 8, 48, 2), Sub("FINE", 1, 41, 7, 47, 0.5, bias=0.1)]
    grid = open_grid(grids.ntv2(tmp_path / "g.gsb", subgrids))
    extracted = extract(grid, Bounds(3, 43, 5, 45))
    lon, lat = [3, 4, 3], [44, 45, 45]
    assert extracted.transform(lon, lat).lon == pytest.approx(grid.transform(lon, lat).lon, abs=IDENTICAL_DEGREES)


def shifted_by_proj(shared, name, lon, lat):
    """The results to expect from a source, also where PROJ cannot read that file."""
    if name == "nadcon/alaska.las":
        moved = open_grid(shared(name)).transform(lon, lat)
        return [moved.lon, moved.lat]
    if name == "ntv2/NVI93_05.GSB":
        return peers.hgridshift(shared("geotiff/ca_nrc_NVI93_05.tif"), lon, lat)
    return peers.hgridshift(shared(name), lon, lat)


@pytest.mark.parametrize(
    ("name", "limits", "rules_broken_by_source"),
    [
        ("ntv2/National 84 (02.07.01).gsb", Bounds(112.1, -36.2, 123.3, -28.4), set()),
        ("ntv2/NA83SCRS.GSB", Bounds(-73.9, 45.3, -71.3, 46.9), set()),
        ("ntv2/NVI93_05.GSB", Bounds(-124.83, 48.7, -123.6, 49.25), {"Alignment"}),
        ("ntv2/guhpgn.gsb", Bounds(144.1, 13.1, 145.2, 14.3), set()),
        ("nadcon/alaska.las", Bounds(178, 51, -177, 54), set()),
    ],
)
@pytest.mark.parametrize("suffix", [".gsb", ".tif"])
def test_proj_gets_the_sources_results_from_an_extract(shared, tmp_path, name, limits, rules_broken_by_source, suffix):
    output = tmp_path / f"part{suffix}"
    save_grid(extract(open_grid(shared(name)), limits), output)
    lon, lat = data.scattered(limits, 5000, inset=0.005)
    lon = wrapped(lon)
    differences = peers.hgridshift(output, lon, lat) - shifted_by_proj(shared, name, lon, lat)
    assert np.abs(wrapped(differences)).max() < PROJ_DEGREES
    assert broken_rules(open_grid(output)) <= rules_broken_by_source


def test_egm96_across_180(tmp_path):
    save_grid(extract(open_grid(data.EGM96), Bounds(175, -40, -175, -30)), tmp_path / "nz.gtx")
    part = open_grid(tmp_path / "nz.gtx")
    assert part.sample([178, -178], -35).value == pytest.approx([37.9881, 19.9170], abs=FOUR_DECIMALS)
    assert peers.vgridshift(tmp_path / "nz.gtx", [178, -178], -35) == pytest.approx(
        [37.9881, 19.9170], abs=FOUR_DECIMALS
    )
    assert part.bounds == Bounds(174.75, -40.25, 185.25, -29.75)


@pytest.mark.parametrize("limits", [Bounds(-180, 80, 180, 90), Bounds(-180, -3, -179, 3), Bounds(10, -90, 350, -88)])
def test_global_grids_are_cut_anywhere(tmp_path, limits):
    grid = open_grid(data.EGM96)
    save_grid(extract(grid, limits), tmp_path / "part.gtx")
    result = compare(grid, open_grid(tmp_path / "part.gtx"), limits)
    assert result.lost == 0
    assert result.difference < 1e-9
    assert result.points > 1000


def draw_children(draw, parent, first_number):
    """Up to three sub-grids side by side, on the lines of their parent."""
    rows, columns = parent.shape
    column_limits = sorted(draw(st.sets(st.integers(0, columns - 1), max_size=4)))
    children = []
    for west_column, east_column in zip(column_limits, column_limits[1:]):
        south_row = draw(st.integers(0, rows - 2))
        north_row = draw(st.integers(south_row + 1, rows - 1))
        west, east = parent.west + np.array([west_column, east_column]) * parent.step
        south, north = parent.south + np.array([south_row, north_row]) * parent.step
        step = parent.step / draw(st.integers(2, 5))
        bias = draw(st.floats(-0.06, 0.06))
        children.append(Sub(f"S{first_number + len(children)}", west, south, east, north, step, parent.name, bias))
    return children


@st.composite
def nested_grids(draw):
    """Up to three levels under two abutting top-level sub-grids, in any file order, anywhere on Earth; and limits."""
    west = draw(st.sampled_from([-170, -3, 100, 176, 213]))
    south = draw(st.sampled_from([-80, -3, 45]))
    subgrids = [
        Sub("R0", west, south, west + 6, south + 6, 1),
        Sub("R1", west + 6, south + 1, west + 9, south + 4, 0.5, bias=0.03),
    ]
    for parent in subgrids:  # The list grows, so that children get children.
        if parent.step >= 0.1 and len(subgrids) <= 7:
            subgrids.extend(draw_children(draw, parent, first_number=len(subgrids)))

    on_lines = st.integers(-4, 36).map(lambda quarters: quarters / 4)
    anywhere = st.floats(-1, 9).map(lambda degrees: round(degrees, 4))
    offset_pairs = st.sets(on_lines | anywhere, min_size=2, max_size=2)
    to_west, to_east = sorted(draw(offset_pairs))
    to_south, to_north = sorted(draw(offset_pairs))
    limits = Bounds(west + to_west, south + to_south, west + to_east, south + to_north)
    return draw(st.permutations(subgrids)), limits


def points_to_compare(subgrids, limits):
    """Scattered points and the corners of sub-grids, within the limits but not on the north or west one."""
    points = list(zip(*data.scattered(limits, 300)))
    points.append((limits.east, limits.south))
    for subgrid in subgrids:
        points.append((np.clip(subgrid.west, limits.west, limits.east), subgrid.north))
        points.append((subgrid.east, subgrid.south))
    lon, lat = np.transpose(points)
    inside = (lon > limits.west + 1e-9) & (lon <= limits.east) & (lat >= limits.south) & (lat < limits.north - 1e-9)
    return lon[inside], lat[inside]


@settings(max_examples=150)
@given(nested_grids(), st.sampled_from(["ntv2", "ntv2-big-endian", "ntv2-australian", "ntv2-free", "geotiff"]))
def test_any_extract_of_any_nested_grid_agrees_with_its_source(tmp_path_factory, case, format_key):
    subgrids, limits = case
    folder = tmp_path_factory.mktemp("case")
    source = open_grid(grids.ntv2(folder / "source.gsb", subgrids))
    assume(source.reaches(limits))
    save_grid(extract(source, limits), folder / "part", format_key)
    extracted = open_grid(folder / "part")

    lon, lat = points_to_compare(subgrids, limits)
    expected = source.transform(lon, lat)
    actual = extracted.transform(lon, lat)
    subgrid_is_kept = np.array([subgrid.bounds.overlap(limits) is not None for subgrid in source.subgrids])
    compared = subgrid_is_kept[expected.subgrid] & expected.ok
    np.testing.assert_allclose(actual.lon[compared], expected.lon[compared], rtol=0, atol=IDENTICAL_DEGREES)
    np.testing.assert_allclose(actual.lat[compared], expected.lat[compared], rtol=0, atol=IDENTICAL_DEGREES)

    comparison = compare(source, extracted, limits)
    assert comparison.lost == 0
    assert comparison.difference < 1e-6
    assert broken_rules(extracted) == set()


def test_verification_sees_a_wrong_node_and_a_missing_subgrid(nested, tmp_path):
    wrong_subgrid = Sub("GRAND", 143, -37, 144, -36, 0.05, "CHILD", 0.021)
    source = open_grid(nested)
    copy = open_grid(grids.ntv2(tmp_path / "wrong.gsb", [*grids.NESTED[:2], wrong_subgrid]))
    assert compare(source, copy, Bounds(143.1, -36.9, 143.9, -36.1)).difference == pytest.approx(0.04, abs=0.005)
    assert compare(source, copy, Bounds(149, -39, 151, -35)).lost > 0


def test_an_extract_that_would_differ_is_not_kept(tmp_path):
    """STRAY wins by its depth, which it loses along with a parent that lies somewhere else."""
    subgrids = [Sub("A", 0, 40, 2, 42, 1), Sub("B", 4, 44, 8, 48, 0.5), Sub("STRAY", 4, 44, 6, 46, 0.5, "A", 0.1)]
    source = grids.ntv2(tmp_path / "g.gsb", subgrids)
    with pytest.raises(GridError) as raised:
        run_extract(ExtractRequest(source, tmp_path / "out.gsb", Area("subgrid", subgrid="B")))
    assert raised.value.code == "verification-failed"
    assert not (tmp_path / "out.gsb").exists()


def test_fixed_columns_round_and_the_result_says_by_how_much(nested, tmp_path):
    result = run_extract(ExtractRequest(nested, tmp_path / "a.asc", Area("subgrid", subgrid="CHILD")))
    assert 1e-6 < result.comparison.difference < 3e-5
    assert f"{result.comparison.difference * 1000:.2g} mm" in result.summary


def test_the_log_is_read_only_is_replaced_and_records_failure(beta, tmp_path):
    output = tmp_path / "out.gsb"
    log = tmp_path / "out.gsb.log"
    run_extract(ExtractRequest(beta, output, GERMAN))
    before = output.read_bytes()
    with pytest.raises(GridError):
        run_extract(ExtractRequest(beta, output, Area(north="10", south="5", west="8", east="10")))
    assert "Failed: No sub-grid" in log.read_text()
    assert output.read_bytes() == before
    assert not stat.S_IMODE(log.stat().st_mode) & ANY_WRITE_PERMISSION


def test_an_unknown_extension_gives_binary_and_a_notice(beta, tmp_path):
    result = run_extract(ExtractRequest(beta, tmp_path / "out.dat", GERMAN))
    assert "NTv2 binary" in result.notices[0]
    assert open_grid(tmp_path / "out.dat").info.format == "ntv2"


def test_the_source_is_never_the_output(beta, tmp_path):
    roundabout_path = f"{tmp_path}/../{tmp_path.name}/./{beta.name}"
    with pytest.raises(GridError) as raised:
        run_extract(ExtractRequest(beta, roundabout_path, GERMAN))
    assert raised.value.code == "output-is-source"
    assert beta.read_bytes() == data.BETA.read_bytes()


@pytest.mark.parametrize("make_link", [os.symlink, os.link])
def test_a_link_to_the_source_is_never_the_output(beta, tmp_path, make_link):
    output = f"{tmp_path}/../{tmp_path.name}/./other.gsb"
    with suppress(OSError):
        make_link(beta, output)
    if not os.path.exists(output):
        pytest.skip("this account cannot make such a link")
    with pytest.raises(GridError) as raised:
        run_extract(ExtractRequest(beta, output, GERMAN))
    assert raised.value.code == "output-is-source"
    assert beta.read_bytes() == data.BETA.read_bytes()


def test_the_source_is_never_the_log(beta, tmp_path):
    source = beta.rename(tmp_path / "out.gsb.log")
    with pytest.raises(GridError) as raised:
        run_extract(ExtractRequest(source, tmp_path / "out.gsb", GERMAN))
    assert raised.value.code == "output-is-source"
    assert source.read_bytes() == data.BETA.read_bytes()
    assert not (tmp_path / "out.gsb").exists()


def test_a_district_is_cut_from_three_gigabytes_without_reading_the_rest(tmp_path):
    bavaria = Sub("BY", 8.9, 47.2, 13.9, 50.2, 1 / 3600)
    path = grids.sparse_ntv2(tmp_path / "huge.gsb", bavaria, (range(3600, 3800), range(7200, 7500)))
    area = Area(north="48.25", south="48.21", west="11.83", east="11.89")
    result = run_extract(ExtractRequest(path, tmp_path / "district.gsb", area))
    assert path.stat().st_size > 3e9
    assert result.node_count == 145 * 217
    moved = open_grid(path).transform(11.85, 48.22)
    by_proj = peers.hgridshift(tmp_path / "district.gsb", [11.85], [48.22])[:, 0].tolist()
    assert [moved.lon, moved.lat] == pytest.approx(by_proj, abs=1e-10)
    assert moved.lat < 48.2195
