import numpy as np
import pytest

from datumgrids.core import GridError, Status, open_grid
from datumgrids.core.transform.height_conversion import HeightConversion
from support import data, grids, peers

NULL = -88.8888


def test_bilinear_agrees_with_proj_round_the_globe_and_at_the_poles():
    lon, lat = data.scattered(open_grid(data.EGM96).bounds)
    lon, lat = np.r_[lon, 179.9, 180, -180, 359.9, 12, 12], np.r_[lat, 5, 5, 5, 5, 90, -90]
    sampled = open_grid(data.EGM96).sample(lon, lat, "bilinear")
    np.testing.assert_allclose(sampled.value, peers.vgridshift(data.EGM96, lon, lat), rtol=0, atol=1e-8)


def test_biquadratic_is_exact_on_a_quadratic_surface_up_to_its_edges(tmp_path):
    def surface(x, y):
        return 1 + x * x / 4 - x * y / 2 + x * x * y * y / 64

    grid = open_grid(grids.gtx(tmp_path / "q.gtx", surface(*np.meshgrid(range(7), range(5))), 0, 0, 1))
    lon, lat = data.scattered(grid.bounds)
    np.testing.assert_allclose(grid.sample(lon, lat, "biquadratic").value, surface(lon, lat), rtol=0, atol=1e-11)


def test_biquadratic_wraps_instead_of_sliding_at_180(tmp_path):
    values = np.random.default_rng(1).normal(size=(5, 36))
    one = open_grid(grids.gtx(tmp_path / "a.gtx", values, -180, 0, 10))
    other = open_grid(grids.gtx(tmp_path / "b.gtx", np.roll(values, 18, axis=1), 0, 0, 10))
    lon = np.linspace(-180, 180, 241)
    np.testing.assert_allclose(
        one.sample(lon, 17, "biquadratic").value, other.sample(lon, 17, "biquadratic").value, atol=1e-12
    )


@pytest.mark.parametrize("method", ["bilinear", "biquadratic"])
def test_nulls_are_never_blended_in(tmp_path, method):
    grid = open_grid(grids.gtx(tmp_path / "n.gtx", [[1, 2, NULL, NULL], [3, NULL, NULL, NULL], [3, 3, 3, 3]], 0, 0, 1))
    sampled = grid.sample([0.25, 2.5, 1, 9], [0.5, 0.5, 0, 0], method)
    weights = 1 / np.hypot([0.25, 0.75, 0.25], 0.5)
    assert sampled.value[[0, 2]] == pytest.approx([weights @ [1, 2, 3] / weights.sum(), 2])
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


def test_a_declared_unit_and_null_make_the_two_vertcons_agree(shared):
    plain = open_grid(shared("gtx/vertcone.gtx"), unit="mm")
    marked = open_grid(shared("gtx/vertcone_null9999.gtx"), unit="millimetres", null=9999)
    assert np.array_equal(data.nodes(plain), data.nodes(marked), equal_nan=True)
    assert np.isclose(data.nodes(plain), -0.0888893, atol=1e-7, rtol=0).any()
    assert plain.warnings() == marked.warnings() == []
    assert "millimetres" in open_grid(shared("gtx/vertcone.gtx")).warnings()[0]
    assert open_grid(shared("gtx/vertcone_null9999.gtx")).warnings()[0].code == "nodata-assumed"


def test_bad_choices_are_named():
    with pytest.raises(GridError, match="'cubic' is not a method"):
        open_grid(data.EGM96).sample(0, 0, "cubic")
    with pytest.raises(GridError, match="'fathom' is not a known unit"):
        open_grid(data.EGM96, unit="fathom")


@pytest.mark.parametrize(
    ("options", "change"),
    [
        ({}, -30),
        ({"add": True}, 30),
        ({"offset": 0.25}, -29.75),
        ({"depths": True, "offset": 0.25}, 29.75),
        ({"unit": "foot"}, -30 / 0.3048),
        ({"unit": "US survey foot"}, -30 * 3937 / 1200),
        ({"target": 32}, -2),
        ({"target": 32, "add": True}, -2),
    ],
)
def test_the_signs_of_a_conversion(tmp_path, options, change):
    def level(value):
        return open_grid(grids.gtx(tmp_path / f"{value}.gtx", np.full((3, 3), value)))

    options = {key: level(value) if key == "target" else value for key, value in options.items()}
    assert HeightConversion(level(30), **options).correction(10.1, 50.1).change == pytest.approx(change, abs=1e-12)
