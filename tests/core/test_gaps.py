"""NoData values and separations in another unit never come back as a valid result."""

import shutil

import numpy as np
import pytest

from datumgrids.core import Area, ExtractRequest, Status, convert_grid, open_grid, run_extract
from support import data, grids, peers


def assert_same_nodes(first, second):
    np.testing.assert_array_equal(data.nodes(first), data.nodes(second))


def test_a_point_beside_igns_nodata_is_estimated_and_flagged(more):
    grid = open_grid(more("mnt/fr_2019m.tac"))
    sampled = grid.sample(2.38, 51.03)
    assert -0.6361 < sampled.value < -0.6289
    assert sampled.status == Status.NEAR_NULL
    assert grid.warnings() == []


def test_igns_nodata_is_recognised_without_a_warning(more):
    corsica = open_grid(more("mnt/corrON_v1-0_IGN78.tac"))
    assert np.isnan(data.nodes(corsica)[..., 0]).sum() == 3406
    assert corsica.warnings() == []
    assert corsica.sample(9, 42).value == pytest.approx(-0.037)


def test_a_copy_keeps_igns_nodata(more, tmp_path):
    grid = open_grid(more("mnt/fr_2019m.tac"))
    assert convert_grid(grid, tmp_path / "copy.tac").notices == ()
    assert_same_nodes(open_grid(tmp_path / "copy.tac"), grid)


@pytest.mark.parametrize("method", ["bilinear", "biquadratic"])
@pytest.mark.parametrize("nodata", [9999, -9999, -32768, 32767, 999, -999, 9999.99, 1e6, -3e9, 483.27])
def test_no_undeclared_nodata_value_is_blended_in(tmp_path, nodata, method):
    values = np.full((4, 5), 40.0)
    values[:, 3:] = nodata
    grid = open_grid(grids.gtx(tmp_path / "g.gtx", values, west=0, south=0, step=1))

    sampled = grid.sample([0.2, 2.001, 3.5], 1.5, method)
    assert sampled.status.tolist() == [Status.OK, Status.NEAR_NULL, Status.NO_DATA]
    assert sampled.value[:2] == pytest.approx([40, 40])

    warning = grid.warnings()[0]
    assert warning.code == "nodata-assumed"
    assert f"{nodata:g}" in warning
    assert open_grid(grid.path, null=nodata).warnings() == []


@pytest.mark.parametrize("nodata", [9999, -32768, 999])
def test_a_copy_has_the_nodata_value_that_proj_knows(tmp_path, nodata):
    source = grids.gtx(tmp_path / "g.gtx", [[40, 40, nodata], [40, 40, 40]], west=0, south=0, step=1)
    convert_grid(open_grid(source), tmp_path / "copy.gtx")
    assert peers.vgridshift(tmp_path / "copy.gtx", [1.5], [0.5]) == pytest.approx([40])


@pytest.fixture
def in_centimetres(tmp_path):
    """The path of a GTX file that holds centimetres, though the format is defined in metres."""
    return grids.gtx(tmp_path / "g.gtx", (grids.hills() - 40) * 100)


def test_a_grid_in_another_unit_gives_nothing_until_that_is_declared(in_centimetres):
    undeclared = open_grid(in_centimetres)
    lon, lat = data.scattered(undeclared.bounds)
    assert set(undeclared.sample(lon, lat).status) == {Status.IMPOSSIBLE}
    assert undeclared.warnings()[0].code == "grid-wrong-unit"

    declared = open_grid(in_centimetres, unit="cm")
    expected = peers.vgridshift(in_centimetres, lon, lat) / 100
    np.testing.assert_allclose(declared.sample(lon, lat).value, expected, atol=1e-8)


def test_a_grid_in_another_unit_is_copied_unchanged(in_centimetres, tmp_path):
    convert_grid(open_grid(in_centimetres), tmp_path / "copy.gtx")
    assert (tmp_path / "copy.gtx").read_bytes() == in_centimetres.read_bytes()


def test_a_high_surface_is_believed_when_the_user_vouches_for_it(tmp_path):
    path = grids.gtx(tmp_path / "river.gtx", grids.hills() + 300)
    assert not open_grid(path).sample(10, 50).ok
    assert open_grid(path, unit="m").sample(10, 50).value == 342

    area = Area(north="51", south="50", west="10", east="11")
    result = run_extract(ExtractRequest(path, tmp_path / "part.gtx", area, unit="m"))
    assert result.comparison.points > 1000


def test_vertcon_is_read_in_the_unit_that_its_values_show(shared, tmp_path):
    declared = open_grid(shared("gtx/vertcone.gtx"), unit="mm")
    in_metres = tmp_path / "vertcon_metres.gtx"
    convert_grid(declared, in_metres)
    for path in (shared("gtx/vertcone.gtx"), shared("gtx/vertcone_null9999.gtx"), in_metres):
        np.testing.assert_allclose(data.nodes(open_grid(path)), data.nodes(declared), atol=1e-7)


def test_vertcon_under_another_name_gives_no_results(shared, tmp_path):
    renamed = shutil.copy(shared("gtx/vertcone.gtx"), tmp_path / "site.gtx")
    assert open_grid(renamed).sample(-77, 40).status == Status.IMPOSSIBLE
