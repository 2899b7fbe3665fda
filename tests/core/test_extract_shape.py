"""Extracts that follow a corridor or a coast."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from datumgrids.core import Area, ExtractRequest, LimitsError, Shape, extract, open_grid, run_extract
from datumgrids.core.jobs.inspection import inspect
from support import data, grids, peers
from support.peers import needs_gdal

ROAD = np.array([[6.5, 47.6], [10, 51], [14.5, 54.2]])
FLOAT_NOISE_M = 1e-6


def extract_along(source, output, shape, margin=0.0):
    return run_extract(ExtractRequest(source, output, Area("polygon", shape=shape, margin=margin)))


def points_beside_the_road():
    """They are up to 2.4 km from it."""
    vertex_numbers = np.linspace(0, 2, 400)
    lon = np.interp(vertex_numbers, range(3), ROAD[:, 0])
    lat = np.interp(vertex_numbers, range(3), ROAD[:, 1])
    return lon - 0.025, lat + 0.015


@pytest.mark.parametrize("name", ["road.gsb", pytest.param("road.tif", marks=needs_gdal)])
def test_a_corridor_of_shifts_is_several_sub_grids_that_proj_applies_alike(tmp_path, name):
    output = tmp_path / name
    result = extract_along(data.BETA, output, Shape(paths=[ROAD]), margin=3000)
    whole_rectangle = extract(open_grid(data.BETA), result.limits)
    assert result.subgrid_count > 3
    assert result.node_count < whole_rectangle.node_count / 3
    assert result.comparison.points == 8000
    assert not result.notices
    assert inspect(open_grid(output)).valid
    lon, lat = points_beside_the_road()
    assert_allclose(peers.hgridshift(output, lon, lat), peers.hgridshift(data.BETA, lon, lat), atol=1e-11, rtol=0)
    assert not open_grid(output).transform(13, 48).ok


@pytest.mark.parametrize(("seed", "decimals"), [(0, 0), (1, 5), (2, 0), (3, 5), (4, 0), (5, 5)])
def test_nested_sub_grids_survive_any_polygon(tmp_path, seed, decimals):
    """Without decimals, the polygon's corners lie on nodes."""
    subgrids = [
        grids.Sub("ROOT", 0, 0, 20, 20, 0.5),
        grids.Sub("MID", 4, 4, 12, 12, 0.25, "ROOT", 0.05),
        grids.Sub("FINE", 6, 6, 9, 9, 0.05, "MID", 0.1),
    ]
    source = grids.ntv2(tmp_path / "g.gsb", subgrids)
    ring = np.round(np.random.default_rng(seed).uniform(-1, 21, (4, 2)), decimals)
    result = extract_along(source, tmp_path / "cut.gsb", Shape(polygons=[[ring]]))
    assert result.comparison.difference < FLOAT_NOISE_M
    assert result.comparison.points > 3000
    assert inspect(open_grid(tmp_path / "cut.gsb")).valid


@pytest.mark.parametrize("name", ["n.gtx", "n.gri", "n.csv", "n.gsf"])
def test_heights_get_nodata_outside_and_in_a_hole(tmp_path, name):
    outer_ring = np.array([[170, -10], [-170, -10], [-170, 10]])
    hole = np.array([[-178, -8], [-172, -8], [-172, -2], [-178, -2]])
    result = extract_along(data.EGM96, tmp_path / name, Shape(polygons=[[outer_ring, hole]]))
    sampled = open_grid(tmp_path / name).sample([179, -171, 172, -175], [-5, 5, 8, -5], "biquadratic")
    expected = open_grid(data.EGM96).sample([179, -171], [-5, 5], "biquadratic")
    assert not result.notices
    assert sampled.ok.tolist() == [True, True, False, False]
    assert sampled.value[:2] == pytest.approx(expected.value, abs=1e-5)


def test_a_format_without_sub_grids_or_nodata_gets_the_rectangle_and_a_warning(tmp_path):
    result = extract_along(data.EGM96, tmp_path / "n.bin", Shape(paths=[ROAD]), margin=100)
    assert result.notices[0].code == "shape-not-followed"


def test_a_line_needs_a_margin(tmp_path):
    with pytest.raises(LimitsError) as raised:
        extract_along(data.BETA, tmp_path / "g.gsb", Shape(paths=[ROAD]))
    assert raised.value.code == "needs-margin"


def test_a_shape_must_touch_the_grid_even_if_its_bounding_box_does(tmp_path):
    points_around_germany = Shape(paths=[np.array([[0, 40]]), np.array([[30, 60]])])
    with pytest.raises(LimitsError, match="shape") as raised:
        extract_along(data.BETA, tmp_path / "g.gsb", points_around_germany, margin=10)
    assert raised.value.code == "limits-outside-grid"
