"""An impossible separation never comes back as ok."""

import shutil

import numpy as np
import pytest

from datumgrids.core import Area, ExtractRequest, Status, convert_grid, open_grid, run_extract
from support import data, grids, peers


def test_igns_own_nulls(more, tmp_path):
    grid = open_grid(more("mnt/fr_2019m.tac"))
    sampled = grid.sample(2.38, 51.03)
    assert -0.6361 < sampled.value < -0.6289 and sampled.status == Status.NEAR_NULL and grid.warnings() == []
    corsica = open_grid(more("mnt/corrON_v1-0_IGN78.tac"))
    assert np.isnan(data.nodes(corsica)[..., 0]).sum() == 3406 and corsica.warnings() == []
    assert corsica.sample(9, 42).value == pytest.approx(-0.037)
    assert convert_grid(grid, tmp_path / "copy.tac").notices == ()
    assert np.array_equal(data.nodes(open_grid(tmp_path / "copy.tac")), data.nodes(grid), equal_nan=True)


@pytest.mark.parametrize("method", ["bilinear", "biquadratic"])
@pytest.mark.parametrize("marker", [9999, -9999, -32768, 32767, 999, -999, 9999.99, 1e6, -3e9, 483.27])
def test_no_marker_is_blended_in(tmp_path, marker, method):
    values = np.full((4, 5), 40.0)
    values[:, 3:] = marker
    grid = open_grid(grids.gtx(tmp_path / "g.gtx", values, 0, 0, 1))
    sampled = grid.sample([0.2, 2.001, 3.5], 1.5, method)
    assert sampled.status.tolist() == [Status.OK, Status.NEAR_NULL, Status.NO_DATA]
    assert sampled.value[:2] == pytest.approx([40, 40])
    assert f"{marker:g}" in grid.warnings()[0] and open_grid(grid.path, null=marker).warnings() == []


@pytest.mark.parametrize("marker", [9999, -32768, 999])
def test_a_copy_gives_proj_a_null_for_the_marker(tmp_path, marker):
    source = grids.gtx(tmp_path / "g.gtx", [[40, 40, marker], [40, 40, 40]], 0, 0, 1)
    convert_grid(open_grid(source), tmp_path / "copy.gtx")
    assert peers.vgridshift(tmp_path / "copy.gtx", [1.5], [0.5]) == pytest.approx([40])


def test_a_grid_in_another_unit_gives_nothing_until_that_is_declared(tmp_path):
    path = grids.gtx(tmp_path / "g.gtx", (grids.hills() - 40) * 100)
    lon, lat = data.scattered(open_grid(path).bounds)
    assert set(open_grid(path).sample(lon, lat).status) == {Status.IMPOSSIBLE}
    assert "Declare its unit" in open_grid(path).warnings()[0]
    np.testing.assert_allclose(
        open_grid(path, unit="cm").sample(lon, lat).value, peers.vgridshift(path, lon, lat) / 100, atol=1e-8
    )
    convert_grid(open_grid(path), tmp_path / "copy.gtx")
    assert (tmp_path / "copy.gtx").read_bytes() == path.read_bytes()


def test_a_high_surface_is_believed_when_the_user_vouches_for_it(tmp_path):
    path = grids.gtx(tmp_path / "river.gtx", grids.hills() + 300)
    assert not open_grid(path).sample(10, 50).ok and open_grid(path, unit="m").sample(10, 50).value == 342
    area = Area(north="51", south="50", west="10", east="11")
    assert run_extract(ExtractRequest(path, tmp_path / "part.gtx", area, unit="m")).comparison.points > 1000


def test_vertcon_is_read_in_the_unit_that_its_values_show(shared, tmp_path):
    wanted = open_grid(shared("gtx/vertcone.gtx"), unit="mm")
    convert_grid(wanted, tmp_path / "vertcon_metres.gtx")
    for path in (shared("gtx/vertcone.gtx"), shared("gtx/vertcone_null9999.gtx"), tmp_path / "vertcon_metres.gtx"):
        np.testing.assert_allclose(data.nodes(open_grid(path)), data.nodes(wanted), atol=1e-7)
    assert open_grid(shutil.copy(wanted.path, tmp_path / "site.gtx")).sample(-77, 40).status == Status.IMPOSSIBLE
