"""Extracts that follow a corridor or a coast."""

import numpy as np
import pytest

from datumgrids.core import Area, ExtractRequest, LimitsError, Shape, extract, open_grid, run_extract
from datumgrids.core.jobs.inspection import inspect
from support import data, grids, peers
from support.peers import needs_gdal

ROAD = np.array([[6.5, 47.6], [10, 51], [14.5, 54.2]])
ALONG = [np.interp(np.linspace(0, 2, 400), range(3), axis) for axis in ROAD.T]


def cut(source, path, margin=0.0, **parts):
    return run_extract(ExtractRequest(source, path, Area("polygon", shape=Shape(**parts), margin=margin)))


@pytest.mark.parametrize("name", ["road.gsb", pytest.param("road.tif", marks=needs_gdal)])
def test_a_corridor_of_shifts_is_several_sub_grids_that_proj_applies_alike(tmp_path, name):
    result, source = cut(data.BETA, tmp_path / name, 3000, paths=[ROAD]), open_grid(data.BETA)
    assert result.subgrid_count > 3 and result.node_count < extract(source, result.limits).node_count / 3
    assert result.comparison.points == 8000 and not result.notices and inspect(open_grid(tmp_path / name)).valid
    lon, lat = ALONG[0] - 0.025, ALONG[1] + 0.015  # 2.4 km beside it.
    np.testing.assert_allclose(
        peers.hgridshift(tmp_path / name, lon, lat), peers.hgridshift(data.BETA, lon, lat), atol=1e-11, rtol=0
    )
    assert not open_grid(tmp_path / name).transform(13, 48).ok


@pytest.mark.parametrize("seed", range(6))
def test_nested_sub_grids_survive_any_polygon(tmp_path, seed):
    subs = [grids.Sub("ROOT", 0, 0, 20, 20, 0.5), grids.Sub("MID", 4, 4, 12, 12, 0.25, "ROOT", 0.05)]
    path = grids.ntv2(tmp_path / "g.gsb", [*subs, grids.Sub("FINE", 6, 6, 9, 9, 0.05, "MID", 0.1)])
    ring = np.round(np.random.default_rng(seed).uniform(-1, 21, (4, 2)), seed % 2 * 5)
    result = cut(path, tmp_path / "cut.gsb", polygons=[[ring]])
    assert result.comparison.difference < 1e-6 and result.comparison.points > 3000
    assert inspect(open_grid(tmp_path / "cut.gsb")).valid


@pytest.mark.parametrize("name", ["n.gtx", "n.gri", "n.csv", "n.gsf"])
def test_heights_get_nulls_outside_and_in_a_hole(tmp_path, name):
    outer, hole = (
        np.array([[170, -10], [-170, -10], [-170, 10]]),
        np.array([[-178, -8], [-172, -8], [-172, -2], [-178, -2]]),
    )
    assert not cut(data.EGM96, tmp_path / name, polygons=[[outer, hole]]).notices
    found = open_grid(tmp_path / name).sample([179, -171, 172, -175], [-5, 5, 8, -5], "biquadratic")
    wanted = open_grid(data.EGM96).sample([179, -171], [-5, 5], "biquadratic")
    assert found.ok.tolist() == [True, True, False, False] and found.value[:2] == pytest.approx(wanted.value, abs=1e-5)


def test_a_format_that_can_do_neither_says_so_and_a_line_needs_a_margin(tmp_path):
    assert "whole rectangle" in cut(data.EGM96, tmp_path / "n.bin", 100, paths=[ROAD]).notices[0]
    with pytest.raises(LimitsError, match="Add a margin"):
        cut(data.BETA, tmp_path / "g.gsb", paths=[ROAD])
    with pytest.raises(LimitsError, match="within the shape"):
        cut(data.BETA, tmp_path / "g.gsb", 10, paths=[np.array([[0, 40]]), np.array([[30, 60]])])
