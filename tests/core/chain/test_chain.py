import pickle

import numpy as np
import pytest

from datumgrids.core import Bounds, Chain, InputError, KindError, Operation, Status, Step, mosaic, open_grid
from support import data, grids, peers

GERMANY = Bounds(7, 48, 13, 54)


@pytest.fixture
def chain():
    return Chain([Step(open_grid(data.EGM96)), Step(open_grid(data.BETA), reverse=True)])


def test_position_and_height_equal_proj_and_come_back(chain):
    lon, lat = data.scattered(GERMANY, 300)
    moved = chain.apply(lon, lat, 400)
    np.testing.assert_allclose([moved.lon, moved.lat], peers.hgridshift(data.BETA, lon, lat, True), rtol=0, atol=2e-10)
    np.testing.assert_allclose(moved.height, 400 - peers.vgridshift(data.EGM96, lon, lat), rtol=0, atol=1e-5)
    back = chain.apply(moved.lon, moved.lat, moved.height, reverse=True)
    np.testing.assert_allclose([back.lon, back.lat, back.height / 1e3], [lon, lat, lon * 0 + 0.4], rtol=0, atol=1e-11)


def test_scalars_shapes_and_pickles(chain):
    one, table = chain.apply(9, 50, 400), pickle.loads(pickle.dumps(chain)).apply(np.full((2, 3), 9), 50, 400)
    assert (type(one.lon), one.ok, one.step, table.height.shape) == (float, True, -1, (2, 3))
    assert (table.height == one.height).all() and chain.apply([], [], []).ok.size == 0
    assert chain.apply(9, 50).height is None and chain.apply(9, 50).lon == one.lon


@pytest.mark.parametrize("reverse", [False, True])
def test_the_step_that_failed_is_named_and_leaves_no_number(tmp_path, reverse):
    geoid = open_grid(grids.gtx(tmp_path / "local.gtx", grids.hills()))
    chain = Chain([geoid, open_grid(data.BETA)])
    found = chain.apply([11, 8, 17, np.nan], [51, 51, 51, 51], 100, reverse)
    assert found.ok.tolist() == [True, False, False, False] and found.step[:3].tolist() == [-1, 0, 1]
    assert np.isnan([found.lon[1:], found.lat[1:], found.height[1:]]).all() and found.status[3] == Status.INVALID
    assert chain.reason(found.status[2], found.step[2]).endswith("in step 2 (BETA2007.gsb)")


def test_accuracies_add_in_squares_and_one_unknown_spoils_them(nested, tmp_path):
    grid = open_grid(nested)
    single, twice = (Chain([grid] * count).describe(143.5, -36.5) for count in (1, 2))
    assert single.lat_accuracy == pytest.approx(0.031, abs=5e-4)
    assert twice.lat_accuracy == pytest.approx(single.lat_accuracy * 2**0.5, rel=1e-4)
    silent = grids.Sub("A", 140, -40, 150, -30, 10, values=np.tile([1, 1, -1, -1], (2, 2, 1)))
    assert np.isnan(Chain([grid, open_grid(grids.ntv2(tmp_path / "s.gsb", [silent]))]).describe(143, -36).lat_accuracy)


def test_a_mosaic_takes_the_next_grid_outside_the_first_and_in_its_gaps(tmp_path):
    values = np.full((9, 9), 10.0)
    values[2:6, 2:6] = -88.8888
    first = open_grid(grids.gtx(tmp_path / "first.gtx", values))
    second = open_grid(grids.gtx(tmp_path / "second.gtx", np.full((9, 30), 20.0)))
    found = mosaic([first, second]).sample([10.1, 10.9, 15, 30], [50.1, 50.9, 51, 51])
    np.testing.assert_array_equal(found.value, [10, 20, 20, np.nan])
    assert Chain([Step([first, second])]).apply(15, 51, 100).height == 80
    with pytest.raises(KindError, match="of one kind"):
        mosaic(first, open_grid(data.BETA))


def test_a_mosaic_of_shifts_runs_both_ways():
    tiles, lon, lat = mosaic(open_grid(data.BETA), open_grid(data.NTF)), [9.0, 2.0], [50.0, 47.0]
    moved = tiles.transform(lon, lat)
    wanted = [peers.hgridshift(path, [x], [y])[0, 0] for path, x, y in zip((data.BETA, data.NTF), lon, lat)]
    assert moved.lon == pytest.approx(wanted, abs=2e-10)
    assert tiles.transform(moved.lon, moved.lat, reverse=True).lon == pytest.approx(lon, abs=1e-11)


def test_an_operation_is_run_by_the_caller_or_says_that_it_must_be():
    def helmert(lon, lat, height, reverse):
        steps = "+proj=cart +ellps=GRS80 +step +proj=helmert +x=1 +y=2 +z=3 +step +inv +proj=cart +ellps=GRS80"
        return peers.cct(f"+proj=pipeline +step {steps}", lon, lat, height, reverse)

    moved = Chain([Step(Operation("mine", helmert), reverse=True)]).apply(9, 50)
    assert (moved.lon, moved.lat) == pytest.approx(tuple(helmert([9], [50], [0], True)[:2, 0]), abs=1e-12)
    with pytest.raises(InputError, match="run by PROJ"):
        Chain([Step("EPSG:8048")]).apply(150, -30)
