"""Applying a chain to coordinates."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from datumgrids.core import Bounds, Chain, InputError, KindError, Operation, Status, Step, mosaic, open_grid
from support import data, grids, peers

GERMANY = Bounds(west=7, south=48, east=13, north=54)
GTX_NODATA = -88.8888

PROJ_DEGREES = 2e-10  # About 0.02 mm.
PROJ_METRES = 1e-5
ROUND_TRIP_DEGREES = 1e-11
ROUND_TRIP_METRES = 1e-8


@pytest.fixture
def chain():
    return Chain([Step(open_grid(data.EGM96)), Step(open_grid(data.BETA), reverse=True)])


def test_position_and_height_equal_proj(chain):
    lon, lat = data.scattered(GERMANY, 300)
    moved = chain.apply(lon, lat, 400)
    assert_allclose([moved.lon, moved.lat], peers.hgridshift(data.BETA, lon, lat, True), rtol=0, atol=PROJ_DEGREES)
    assert_allclose(moved.height, 400 - peers.vgridshift(data.EGM96, lon, lat), rtol=0, atol=PROJ_METRES)


def test_position_and_height_come_back(chain):
    lon, lat = data.scattered(GERMANY, 300)
    moved = chain.apply(lon, lat, 400)
    back = chain.apply(moved.lon, moved.lat, moved.height, reverse=True)
    assert_allclose([back.lon, back.lat], [lon, lat], rtol=0, atol=ROUND_TRIP_DEGREES)
    assert_allclose(back.height, 400, rtol=0, atol=ROUND_TRIP_METRES)


def test_scalars_give_scalars(chain):
    moved = chain.apply(9, 50, 400)
    assert type(moved.lon) is float
    assert moved.ok is True
    assert moved.step == -1


def test_arrays_keep_their_shape(chain):
    assert chain.apply(np.full((2, 3), 9), 50, 400).height.shape == (2, 3)
    assert chain.apply([], [], []).ok.size == 0


def test_a_pickled_chain_gives_the_same_results(chain):
    unpickled = pickle.loads(pickle.dumps(chain))
    assert_array_equal(unpickled.apply(np.full((2, 3), 9), 50, 400).height, chain.apply(9, 50, 400).height)


def test_positions_need_no_heights(chain):
    moved = chain.apply(9, 50)
    assert moved.height is None
    assert moved.lon == chain.apply(9, 50, 400).lon


@pytest.mark.parametrize("reverse", [False, True])
def test_the_step_that_failed_is_named_and_leaves_no_number(tmp_path, reverse):
    geoid = open_grid(grids.gtx(tmp_path / "local.gtx", grids.hills()))
    chain = Chain([geoid, open_grid(data.BETA)])
    moved = chain.apply([11, 8, 17, np.nan], [51, 51, 51, 51], 100, reverse=reverse)
    assert moved.ok.tolist() == [True, False, False, False]
    assert moved.step[:3].tolist() == [-1, 0, 1]
    assert np.isnan([moved.lon[1:], moved.lat[1:], moved.height[1:]]).all()
    assert moved.status[3] == Status.INVALID
    assert chain.reason(moved.status[2], moved.step[2]).endswith("in step 2 (BETA2007.gsb)")


def test_accuracies_add_in_squares(nested):
    grid = open_grid(nested)
    once = Chain([grid]).describe(143.5, -36.5)
    twice = Chain([grid, grid]).describe(143.5, -36.5)
    assert once.lat_accuracy == pytest.approx(0.031, abs=5e-4)
    assert twice.lat_accuracy == pytest.approx(once.lat_accuracy * np.sqrt(2), rel=1e-4)


def test_one_unknown_accuracy_makes_the_total_unknown(nested, tmp_path):
    unrated = grids.Sub("A", 140, -40, 150, -30, 10, values=np.tile([1, 1, -1, -1], (2, 2, 1)))
    chain = Chain([open_grid(nested), open_grid(grids.ntv2(tmp_path / "unrated.gsb", [unrated]))])
    assert np.isnan(chain.describe(143, -36).lat_accuracy)


def test_a_mosaic_takes_the_next_grid_outside_the_first_and_in_its_gaps(tmp_path):
    values = np.full((9, 9), 10.0)
    values[2:6, 2:6] = GTX_NODATA
    first = open_grid(grids.gtx(tmp_path / "first.gtx", values))
    second = open_grid(grids.gtx(tmp_path / "second.gtx", np.full((9, 30), 20.0)))
    sampled = mosaic([first, second]).sample([10.1, 10.9, 15, 30], [50.1, 50.9, 51, 51])
    assert_array_equal(sampled.value, [10, 20, 20, np.nan])
    assert Chain([Step([first, second])]).apply(15, 51, 100).height == 80


def test_a_mosaic_of_two_kinds_is_refused():
    with pytest.raises(KindError, match="egm96_15.gtx.* height .*BETA2007.gsb.* shift"):
        mosaic(open_grid(data.EGM96), open_grid(data.BETA))


def test_a_mosaic_of_shifts_runs_both_ways():
    tiles = mosaic(open_grid(data.BETA), open_grid(data.NTF))
    lon_in_germany = peers.hgridshift(data.BETA, [9.0], [50.0])[0, 0]
    lon_in_france = peers.hgridshift(data.NTF, [2.0], [47.0])[0, 0]
    moved = tiles.transform([9.0, 2.0], [50.0, 47.0])
    back = tiles.transform(moved.lon, moved.lat, reverse=True)
    assert moved.lon == pytest.approx([lon_in_germany, lon_in_france], abs=PROJ_DEGREES)
    assert back.lon == pytest.approx([9.0, 2.0], abs=ROUND_TRIP_DEGREES)


def test_an_operation_is_run_by_the_callers_function():
    def helmert(lon, lat, height, reverse):
        steps = "+proj=cart +ellps=GRS80 +step +proj=helmert +x=1 +y=2 +z=3 +step +inv +proj=cart +ellps=GRS80"
        return peers.cct(f"+proj=pipeline +step {steps}", lon, lat, height, reverse)

    moved = Chain([Step(Operation("mine", helmert), reverse=True)]).apply(9, 50)
    expected_lon, expected_lat = helmert([9], [50], [0], reverse=True)[:2, 0]
    assert (moved.lon, moved.lat) == pytest.approx((expected_lon, expected_lat), abs=1e-12)


def test_an_operation_without_a_function_is_refused():
    with pytest.raises(InputError) as raised:
        Chain([Step("EPSG:8048")]).apply(150, -30)
    assert raised.value.code == "proj-missing"
