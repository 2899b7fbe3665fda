"""Height grids are interpolated as PROJ and VDatum do it, and are applied with the right sign."""

import numpy as np
import pytest

from datumgrids.core import GridError, Status, open_grid
from datumgrids.core.chain.heights import HeightConversion
from support import data, grids, peers

NODATA = -88.8888
"""The NoData value of GTX."""


def test_bilinear_agrees_with_proj_round_the_globe_and_at_the_poles():
    grid = open_grid(data.EGM96)
    lon, lat = data.scattered(grid.bounds)
    lon = np.append(lon, [179.9, 180, -180, 359.9, 12, 12])
    lat = np.append(lat, [5, 5, 5, 5, 90, -90])
    sampled = grid.sample(lon, lat, "bilinear")
    np.testing.assert_allclose(sampled.value, peers.vgridshift(data.EGM96, lon, lat), rtol=0, atol=1e-8)


def test_biquadratic_is_exact_on_a_quadratic_surface_up_to_its_edges(tmp_path):
    def surface(x, y):
        return 1 + x * x / 4 - x * y / 2 + x * x * y * y / 64

    values = surface(*np.meshgrid(range(7), range(5)))
    grid = open_grid(grids.gtx(tmp_path / "q.gtx", values, west=0, south=0, step=1))
    lon, lat = data.scattered(grid.bounds)
    np.testing.assert_allclose(grid.sample(lon, lat, "biquadratic").value, surface(lon, lat), rtol=0, atol=1e-11)


def test_biquadratic_wraps_instead_of_sliding_at_180(tmp_path):
    values = np.random.default_rng(1).normal(size=(5, 36))
    from_180 = open_grid(grids.gtx(tmp_path / "a.gtx", values, west=-180, south=0, step=10))
    from_0 = open_grid(grids.gtx(tmp_path / "b.gtx", np.roll(values, 18, axis=1), west=0, south=0, step=10))
    lon = np.linspace(-180, 180, 241)
    expected = from_0.sample(lon, 17, "biquadratic").value
    np.testing.assert_allclose(from_180.sample(lon, 17, "biquadratic").value, expected, atol=1e-12)


@pytest.mark.parametrize("method", ["bilinear", "biquadratic"])
def test_nodata_is_never_blended_in(tmp_path, method):
    values = [[1, 2, NODATA, NODATA], [3, NODATA, NODATA, NODATA], [3, 3, 3, 3]]
    grid = open_grid(grids.gtx(tmp_path / "n.gtx", values, west=0, south=0, step=1))
    sampled = grid.sample([0.25, 2.5, 1, 9], [0.5, 0.5, 0, 0], method)
    beside_nodata, _, on_node, _ = sampled.value
    inverse_distances = 1 / np.hypot([0.25, 0.75, 0.25], 0.5)
    assert beside_nodata == pytest.approx(np.average([1, 2, 3], weights=inverse_distances))
    assert on_node == pytest.approx(2)
    assert sampled.status.tolist() == [Status.NEAR_NULL, Status.NO_DATA, Status.OK, Status.OUTSIDE]


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("g2018u0.gtx", "biquadratic"),
        ("mllw.gtx", "bilinear"),
        ("vertcon_3.0.gtx", "biquadratic"),
        ("site.gtx", "bilinear"),
    ],
)
def test_automatic_follows_vdatums_table_and_says_so(tmp_path, name, method):
    grid = open_grid(grids.gtx(tmp_path / name, grids.hills()))
    assert grid.sample(11.1, 50.6).value == grid.sample(11.1, 50.6, method).value
    assert method in grid.method_notice()


def test_a_declared_unit_and_nodata_value_make_the_two_vertcons_agree(shared):
    standard = open_grid(shared("gtx/vertcone.gtx"), unit="mm")
    with_9999 = open_grid(shared("gtx/vertcone_null9999.gtx"), unit="millimetres", null=9999)
    np.testing.assert_array_equal(data.nodes(standard), data.nodes(with_9999))
    true_value_beside_nodata = -0.0888893
    assert np.isclose(data.nodes(standard), true_value_beside_nodata, atol=1e-7, rtol=0).any()
    assert standard.warnings() == []
    assert with_9999.warnings() == []


def test_an_undeclared_unit_or_nodata_value_is_announced(shared):
    assert "millimetres" in open_grid(shared("gtx/vertcone.gtx")).warnings()[0]
    assert open_grid(shared("gtx/vertcone_null9999.gtx")).warnings()[0].code == "nodata-assumed"


def test_an_unknown_method_is_named():
    with pytest.raises(GridError, match="'cubic'") as raised:
        open_grid(data.EGM96).sample(0, 0, "cubic")
    assert raised.value.code == "unknown-method"


def test_a_unit_that_no_grid_has_is_named():
    with pytest.raises(GridError, match="'fathom'") as raised:
        open_grid(data.EGM96, unit="fathom")
    assert raised.value.code == "unknown-unit"


def constant_grid(folder, separation):
    return open_grid(grids.gtx(folder / f"{separation}.gtx", np.full((3, 3), separation)))


@pytest.mark.parametrize(
    ("options", "change"),
    [
        ({}, -30),
        ({"add": True}, 30),
        ({"offset": 0.25}, -29.75),
        ({"depths": True, "offset": 0.25}, 29.75),
        ({"unit": "foot"}, -30 / 0.3048),
        ({"unit": "US survey foot"}, -30 * 3937 / 1200),
    ],
)
def test_the_signs_of_a_conversion(tmp_path, options, change):
    conversion = HeightConversion(constant_grid(tmp_path, 30), **options)
    assert conversion.correction(10.1, 50.1).change == pytest.approx(change, abs=1e-12)


@pytest.mark.parametrize("add", [False, True])
def test_a_conversion_between_two_grids_has_one_sign(tmp_path, add):
    conversion = HeightConversion(constant_grid(tmp_path, 30), target=constant_grid(tmp_path, 32), add=add)
    assert conversion.correction(10.1, 50.1).change == pytest.approx(-2, abs=1e-12)
