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


def shapes(grid):
    return {label: pytest.approx(sub.bounds.as_typed()) for label, sub in zip(grid.labels, grid.subgrids)}


def test_the_guides_example(national84, tmp_path):
    area = Area(north="-24", south="-29.5", west="144.5", east="154")
    result = run_extract(ExtractRequest(national84, tmp_path / "A84 SE QLD.gsb", area))
    assert (result.subgrid_count, result.node_count) == (1, 21201)
    assert result.comparison.difference < 1e-7
    log = (tmp_path / "A84 SE QLD.gsb.log").read_text()
    for fact in ("Created", national84.name, "N84_0301", "6356774.719", "-29.5000000", "QLD_0301", '180"', "21201"):
        assert fact in log


def test_limits_snap_outward_and_children_are_cut_on_their_parents_lines(nested):
    assert shapes(extract(open_grid(nested), Bounds(143.6, -36.4, 145, -35.2))) == {
        "ROOT": (143, -37, 145, -35),
        "CHILD": (143, -37, 145, -35),
        "GRAND": (143, -37, 144, -36),
    }


def test_subgrids_that_only_touch_the_limits_are_dropped(nested):
    assert shapes(extract(open_grid(nested), Bounds(146, -37, 150, -35))) == {"ROOT": (146, -37, 150, -35)}
    with pytest.raises(GridError, match="No sub-grid"):
        extract(open_grid(nested), Bounds(130, -37, 140, -35))


def test_a_denser_overlapping_root_keeps_the_north_and_west_limits(tmp_path):
    grid = open_grid(
        grids.ntv2(tmp_path / "g.gsb", [Sub("COARSE", 0, 40, 8, 48, 2), Sub("FINE", 1, 41, 7, 47, 0.5, bias=0.1)])
    )
    lon, lat = [3, 4, 3], [44, 45, 45]
    assert extract(grid, Bounds(3, 43, 5, 45)).transform(lon, lat).lon == pytest.approx(
        grid.transform(lon, lat).lon, abs=1e-12
    )


@pytest.mark.parametrize(
    ("name", "limits", "twin"),
    [
        ("ntv2/National 84 (02.07.01).gsb", Bounds(112.1, -36.2, 123.3, -28.4), None),
        ("ntv2/NA83SCRS.GSB", Bounds(-73.9, 45.3, -71.3, 46.9), None),
        ("ntv2/NVI93_05.GSB", Bounds(-124.83, 48.7, -123.6, 49.25), "geotiff/ca_nrc_NVI93_05.tif"),
        ("ntv2/guhpgn.gsb", Bounds(144.1, 13.1, 145.2, 14.3), None),
        ("nadcon/alaska.las", Bounds(178, 51, -177, 54), "self"),
    ],
)
@pytest.mark.parametrize("suffix", [".gsb", ".tif"])
def test_proj_gets_the_sources_results_from_an_extract(shared, tmp_path, name, limits, twin, suffix):
    grid, output = open_grid(shared(name)), tmp_path / f"part{suffix}"
    save_grid(extract(grid, limits), output)
    lon, lat = data.scattered(limits, 5000, inset=0.005)
    lon = (lon + 180) % 360 - 180
    ours = grid.transform(lon, lat)
    wanted = [ours.lon, ours.lat] if twin == "self" else peers.hgridshift(shared(twin or name), lon, lat)
    assert np.abs((peers.hgridshift(output, lon, lat) - wanted + 180) % 360 - 180).max() < 2e-10
    assert {f.rule for f in validate(open_grid(output)) if f.level == BROKEN} <= (
        {"Alignment"} if "NVI" in name else set()
    )


def test_egm96_across_180(tmp_path):
    save_grid(extract(open_grid(data.EGM96), Bounds(175, -40, -175, -30)), tmp_path / "nz.gtx")
    part = open_grid(tmp_path / "nz.gtx")
    assert part.sample([178, -178], -35).value == pytest.approx([37.9881, 19.9170], abs=5e-5)
    assert peers.vgridshift(tmp_path / "nz.gtx", [178, -178], -35) == pytest.approx([37.9881, 19.9170], abs=5e-5)
    assert part.bounds == Bounds(174.75, -40.25, 185.25, -29.75)


@pytest.mark.parametrize("limits", [Bounds(-180, 80, 180, 90), Bounds(-180, -3, -179, 3), Bounds(10, -90, 350, -88)])
def test_global_grids_are_cut_anywhere(tmp_path, limits):
    grid = open_grid(data.EGM96)
    save_grid(extract(grid, limits), tmp_path / "part.gtx")
    result = compare(grid, open_grid(tmp_path / "part.gtx"), limits)
    assert result.lost == 0 and result.difference < 1e-9 and result.points > 1000


@st.composite
def nested_grids(draw):
    """Up to three levels under two abutting roots, in any file order, anywhere on Earth."""
    west, south = draw(st.sampled_from([-170, -3, 100, 176, 213])), draw(st.sampled_from([-80, -3, 45]))
    subs = [
        Sub("R0", west, south, west + 6, south + 6, 1),
        Sub("R1", west + 6, south + 1, west + 9, south + 4, 0.5, bias=0.03),
    ]
    for parent in subs:
        if parent.step < 0.1 or len(subs) > 7:
            continue
        rows, columns = parent.shape
        lines = sorted(draw(st.sets(st.integers(0, columns - 1), max_size=4)))
        for left, right in zip(lines, lines[1:]):
            low = draw(st.integers(0, rows - 2))
            high = draw(st.integers(low + 1, rows - 1))
            x, y = (
                origin + np.array(pair) * parent.step
                for origin, pair in ((parent.west, (left, right)), (parent.south, (low, high)))
            )
            step, bias = parent.step / draw(st.integers(2, 5)), draw(st.floats(-0.06, 0.06))
            subs.append(Sub(f"S{len(subs)}", x[0], y[0], x[1], y[1], step, parent.name, bias))
    edges = st.integers(-4, 36).map(lambda n: n / 4) | st.floats(-1, 9).map(lambda x: round(x, 4))
    x, y = (sorted(draw(st.sets(edges, min_size=2, max_size=2))) for _ in range(2))
    return draw(st.permutations(subs)), Bounds(west + x[0], south + y[0], west + x[1], south + y[1])


@settings(max_examples=150)
@given(nested_grids(), st.sampled_from(["ntv2", "ntv2-big-endian", "ntv2-australian", "ntv2-free", "geotiff"]))
def test_any_extract_of_any_nested_grid_agrees_with_its_source(tmp_path_factory, case, key):
    (subs, limits), folder = case, tmp_path_factory.mktemp("case")
    source = open_grid(grids.ntv2(folder / "source.gsb", subs))
    assume(source.reaches(limits))
    save_grid(extract(source, limits), folder / "part", key)
    part = open_grid(folder / "part")
    lon, lat = data.scattered(limits, 300)
    lon = np.r_[lon, limits.east, [np.clip(s.west, limits.west, limits.east) for s in subs], [s.east for s in subs]]
    lat = np.r_[lat, limits.south, [s.north for s in subs], [s.south for s in subs]]
    inside = (lon > limits.west + 1e-9) & (lon <= limits.east) & (lat >= limits.south) & (lat < limits.north - 1e-9)
    wanted, found = source.transform(lon[inside], lat[inside]), part.transform(lon[inside], lat[inside])
    kept = np.array([sub.bounds.overlap(limits) is not None for sub in source.subgrids])[wanted.subgrid] & wanted.ok
    np.testing.assert_allclose(
        [found.lon[kept], found.lat[kept]], [wanted.lon[kept], wanted.lat[kept]], rtol=0, atol=1e-12
    )
    result = compare(source, part, limits)
    assert result.lost == 0 and result.difference < 1e-6
    assert not [finding for finding in validate(part) if finding.level == BROKEN]


def test_verification_sees_a_wrong_node(nested, tmp_path):
    wrong = grids.ntv2(
        tmp_path / "wrong.gsb", [*grids.NESTED[:2], Sub("GRAND", 143, -37, 144, -36, 0.05, "CHILD", 0.021)]
    )
    source, copy = open_grid(nested), open_grid(wrong)
    assert compare(source, copy, Bounds(143.1, -36.9, 143.9, -36.1)).difference == pytest.approx(0.04, abs=0.005)
    assert compare(source, copy, Bounds(149, -39, 151, -35)).lost > 0


def test_an_extract_that_would_differ_is_not_kept(tmp_path):
    """STRAY wins by its depth, which it loses along with a parent that lies somewhere else."""
    subs = [Sub("A", 0, 40, 2, 42, 1), Sub("B", 4, 44, 8, 48, 0.5), Sub("STRAY", 4, 44, 6, 46, 0.5, "A", 0.1)]
    with pytest.raises(GridError, match="failed its check"):
        run_extract(
            ExtractRequest(grids.ntv2(tmp_path / "g.gsb", subs), tmp_path / "out.gsb", Area("subgrid", subgrid="B"))
        )
    assert not (tmp_path / "out.gsb").exists()


def test_fixed_columns_round_and_the_result_says_by_how_much(nested, tmp_path):
    result = run_extract(ExtractRequest(nested, tmp_path / "a.asc", Area("subgrid", subgrid="CHILD")))
    assert 1e-6 < result.comparison.difference < 3e-5 and "at most" in result.summary


def test_the_log_is_read_only_is_replaced_and_records_failure(beta, tmp_path):
    output, log = tmp_path / "out.gsb", tmp_path / "out.gsb.log"
    run_extract(ExtractRequest(beta, output, GERMAN))
    before = output.read_bytes()
    with pytest.raises(GridError):
        run_extract(ExtractRequest(beta, output, Area(north="10", south="5", west="8", east="10")))
    assert "Failed: No sub-grid" in log.read_text() and output.read_bytes() == before
    assert not stat.S_IMODE(log.stat().st_mode) & 0o222


def test_an_unknown_extension_gives_binary_and_a_notice(beta, tmp_path):
    result = run_extract(ExtractRequest(beta, tmp_path / "out.dat", GERMAN))
    assert "written as NTv2 binary" in result.notices[0] and open_grid(tmp_path / "out.dat").info.format == "ntv2"


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_source_is_never_the_output(beta, tmp_path, link):
    output = f"{tmp_path}/../{tmp_path.name}/./{'other.gsb' if link else beta.name}"
    if link:
        with suppress(OSError):
            link(beta, output)
        if not os.path.exists(output):
            pytest.skip("this account cannot make such a link")
    with pytest.raises(GridError, match="same file"):
        run_extract(ExtractRequest(beta, output, GERMAN))
    assert beta.read_bytes() == data.BETA.read_bytes()


def test_the_source_is_never_the_log(beta, tmp_path):
    source = beta.rename(tmp_path / "out.gsb.log")
    with pytest.raises(GridError, match="same file"):
        run_extract(ExtractRequest(source, tmp_path / "out.gsb", GERMAN))
    assert source.read_bytes() == data.BETA.read_bytes() and not (tmp_path / "out.gsb").exists()


def test_a_district_is_cut_from_three_gigabytes_without_reading_the_rest(tmp_path):
    bavaria = Sub("BY", 8.9, 47.2, 13.9, 50.2, 1 / 3600)
    path = grids.sparse_ntv2(tmp_path / "huge.gsb", bavaria, (range(3600, 3800), range(7200, 7500)))
    area = Area(north="48.25", south="48.21", west="11.83", east="11.89")
    result = run_extract(ExtractRequest(path, tmp_path / "district.gsb", area))
    assert path.stat().st_size > 3e9 and result.node_count == 145 * 217
    moved = open_grid(path).transform(11.85, 48.22)
    assert [moved.lon, moved.lat] == pytest.approx(
        peers.hgridshift(tmp_path / "district.gsb", [11.85], [48.22])[:, 0].tolist(), abs=1e-10
    )
    assert moved.lat < 48.2195
