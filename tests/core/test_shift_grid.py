"""Shift grids agree with PROJ, choose the right sub-grid, and reverse exactly, even beside limits."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from datumgrids.core import GridError, KindError, Status, open_grid
from datumgrids.core.base.ellipsoid import GRS80, Ellipsoid
from datumgrids.core.engine import store
from support import data, grids, peers
from support.grids import NESTED, Sub

PROJ_PRECISION = 2e-10
"""Degrees. PROJ keeps shifts as single-precision radians."""

ROUND_TRIP_PRECISION = 1e-11
"""Degrees: about a micrometre."""

METRES_PER_SECOND = 30.922
"""The length of an arc-second on the equator."""

BESSEL = Ellipsoid(6377397.155, 6356078.963)
INTERNATIONAL = Ellipsoid(6378388, 6356911.946)


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("path", [data.BETA, data.CHENYX, data.NTF, data.NZ], ids=lambda path: path.name)
def test_agrees_with_proj(path, reverse):
    grid = open_grid(path)
    lon, lat = data.scattered(grid.bounds, inset=0.01)
    moved = grid.transform(lon, lat, reverse=reverse)
    expected = peers.hgridshift(path, lon, lat, reverse)
    np.testing.assert_allclose([moved.lon, moved.lat], expected, rtol=0, atol=PROJ_PRECISION)


def test_nested_grids_agree_with_proj(nested):
    grid = open_grid(nested)
    lon, lat = data.scattered(grid.bounds)
    moved = grid.transform(lon, lat)
    np.testing.assert_allclose([moved.lon, moved.lat], peers.hgridshift(nested, lon, lat), rtol=0, atol=1e-10)
    assert set(moved.subgrid) == {-1, 0, 1, 2, 3}


def test_scalars_give_scalars_and_arrays_keep_their_shape(nested):
    grid = open_grid(nested)
    assert type(grid.transform(145, -35).lon) is float
    assert grid.transform(145, -35).ok is True
    assert grid.transform(np.full((2, 3), 145), -35, reverse=True).lat.shape == (2, 3)
    assert grid.transform([], [], reverse=True).ok.shape == (0,)
    assert grid.describe([], []).lat_accuracy.shape == (0,)
    with pytest.raises(GridError, match="one shape"):
        grid.transform([1, 2], [1, 2, 3])


@pytest.mark.parametrize("reverse", [False, True])
def test_a_point_without_a_result_is_never_passed_through(nested, reverse):
    lon = [0, 152, np.nan, 145, np.inf, 145]
    lat = [0, -32, -35, 95, -35, -35]
    moved = open_grid(nested).transform(lon, lat, reverse=reverse)
    assert moved.status.tolist() == [Status.OUTSIDE] * 2 + [Status.INVALID] * 3 + [Status.OK]
    assert np.isnan(moved.lon[:5]).all()
    assert np.isnan(moved.lat[:5]).all()
    assert (moved.subgrid[:5] == -1).all()


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 2, 1, 0]])
@pytest.mark.parametrize(
    ("lon", "lat", "name"),
    [
        (145, -38, "CHILD"),
        (146, -35, "CHILD"),
        (145, -34, "ROOT"),
        (142, -35, "ROOT"),
        (143.5, -36, "CHILD"),
        (143.5, -36.5, "GRAND"),
        (150, -36, "ROOT"),
        (152, -34, "EAST"),
        (140, -30, "ROOT"),
    ],
)
def test_north_and_west_limits_belong_to_the_neighbour_if_there_is_one(tmp_path, order, lon, lat, name):
    grid = open_grid(grids.ntv2(tmp_path / "g.gsb", [NESTED[index] for index in order]))
    assert grid.labels[grid.transform(lon, lat).subgrid] == name


def test_the_denser_of_overlapping_top_level_subgrids_wins(shared):
    grid = open_grid(shared("ntv2/sped2et-2005.gsb"))
    assert grid.labels[grid.transform(2.65, 39.57).subgrid] == "BALE"


def test_reverse_finds_an_origin_for_every_image_even_beside_limits(nested):
    grid = open_grid(nested)
    offsets = np.linspace(-0.003, 0.003, 61)
    beside_meridians = np.add.outer([140, 142, 143, 144, 146, 150, 154], offsets)
    beside_parallels = np.add.outer([-40, -38, -37, -36, -34, -30], offsets)
    lon, lat = np.meshgrid(beside_meridians, beside_parallels)
    there = grid.transform(lon, lat)
    lon, lat = there.lon[there.ok], there.lat[there.ok]
    back = grid.transform(lon, lat, reverse=True)
    assert (back.status == Status.OK).all()
    again = grid.transform(back.lon, back.lat)
    np.testing.assert_allclose([again.lon, again.lat], [lon, lat], rtol=0, atol=ROUND_TRIP_PRECISION)


def test_a_point_outside_whose_origin_is_inside_comes_back():
    grid = open_grid(data.BETA)
    there = grid.transform(5.5001, 47.0001)
    assert not grid.transform(there.lon, there.lat).ok
    assert grid.transform(there.lon, there.lat, reverse=True).lon == pytest.approx(5.5001, abs=1e-12)
    assert grid.transform(15.6666, 55.2999, reverse=True).status == Status.OUTSIDE


def test_a_rounded_point_from_the_very_edge_comes_back_flagged():
    grid = open_grid(data.BETA)
    there = grid.transform(10, 55.3)
    back = grid.transform(there.lon, there.lat + np.array([0, 1e-7, 1e-6]), reverse=True)
    assert back.status.tolist() == [Status.OK, Status.SEAM, Status.OUTSIDE]
    assert back.lat[:2] == pytest.approx(55.3, abs=1e-9)


def test_a_point_in_a_seam_gets_the_nearest_answer_and_a_flag(nested):
    grid = open_grid(nested)
    west = grid.transform(142 - 1e-9, -35.5)
    east = grid.transform(142 + 1e-9, -35.5)
    lon = west.lon + 0.25 * (east.lon - west.lon)
    back = grid.transform(lon, west.lat, reverse=True)
    assert back.ok is True
    assert back.status == Status.SEAM
    assert grid.transform(back.lon, back.lat).lon == pytest.approx(west.lon, abs=1e-8)


def test_a_file_with_longitudes_past_180_agrees_with_proj(shared):
    guam = shared("ntv2/guhpgn.gsb")
    expected_lon, _ = peers.hgridshift(guam, [144.8], [13.5])
    assert open_grid(guam).transform(144.8, 13.5).lon == pytest.approx(expected_lon[0], abs=1e-10)


def test_points_cross_180_and_come_back(tmp_path):
    halves = [Sub("EAST", 178, -20, 180, -15, 1), Sub("WEST", -180, -20, -178, -15, 1)]
    grid = open_grid(grids.ntv2(tmp_path / "fiji.gsb", halves))
    there = grid.transform([179.9999, -179, 181], -17)
    assert there.subgrid.tolist() == [0, 1, 1]
    assert there.lon[0] < -179.99
    assert there.lon[2] > 181
    back = grid.transform(there.lon, there.lat, reverse=True)
    assert back.lon == pytest.approx([179.9999, -179, 181], abs=ROUND_TRIP_PRECISION)


def test_one_unknown_node_makes_the_accuracy_unknown_but_not_the_shift(tmp_path):
    values = Sub("A", 140, -40, 142, -39, 1).nodes()
    values[0, 0, 2:] = -1
    grid = open_grid(grids.ntv2(tmp_path / "g.gsb", [Sub("A", 140, -40, 142, -39, 1, values=values)]))
    details = grid.describe([141.5, 140.5], -39.5)
    assert details.moved.ok.all()
    assert np.isnan(details.lat_accuracy[0])
    assert details.lat_accuracy[1] == pytest.approx(0.001 * np.pi * 6378160 / 648000)


def test_the_unit_of_accuracy_is_inferred_announced_and_can_be_overridden(shared):
    grid = open_grid(shared("ntv2/NVI93_05.GSB"))
    geotiff = open_grid(shared("geotiff/ca_nrc_NVI93_05.tif"))
    assert "metres (inferred" in grid.accuracy_notice()
    assert "metres (as it states" in geotiff.accuracy_notice()
    assert grid.accuracy(-126.3, 49.8) == pytest.approx(geotiff.accuracy(-126.3, 49.8))
    _, if_metres = grid.accuracy(-126.3, 49.8)
    _, if_seconds = grid.accuracy(-126.3, 49.8, "arc-second")
    assert if_seconds == pytest.approx(if_metres * METRES_PER_SECOND, rel=1e-4)


def test_shifts_repeated_as_accuracies_count_as_unknown(shared):
    assert np.isnan(open_grid(shared("ntv2/gsb_2022.gsb")).accuracy(14.9, 55.1)).all()


def test_ellipsoids_reveal_the_wrong_direction_or_grid():
    grid = open_grid(data.BETA)
    assert grid.ellipsoid_warnings(BESSEL, GRS80, reverse=False) == []
    assert grid.ellipsoid_warnings(GRS80, BESSEL, reverse=True) == []
    swapped = grid.ellipsoid_warnings(GRS80, BESSEL, reverse=False)[0]
    assert swapped.code == "wrong-direction"
    assert "be reverse" in swapped
    assert grid.ellipsoid_warnings(INTERNATIONAL, GRS80, reverse=False)[0].code == "ellipsoid-mismatch"


def test_the_wrong_kind_of_grid_is_explained():
    with pytest.raises(KindError, match="Convert Heights"):
        open_grid(data.EGM96).transform(0, 0)
    with pytest.raises(KindError, match="Transform Layer"):
        open_grid(data.BETA).sample(9, 50)


@pytest.mark.parametrize("reverse", [False, True])
def test_tiles_and_memory_give_the_same_bits(monkeypatch, reverse):
    lon, lat = data.scattered(open_grid(data.CHENYX).bounds, 40_000, inset=-0.05)
    in_memory = open_grid(data.CHENYX).describe(lon, lat, reverse=reverse)
    monkeypatch.setattr(store, "RESIDENT_BYTES", 0)
    monkeypatch.setattr(store, "TILE_CACHE_BYTES", 2**19)
    tiled = open_grid(data.CHENYX).describe(lon, lat, reverse=reverse)
    np.testing.assert_array_equal(tiled.moved.lon, in_memory.moved.lon)
    np.testing.assert_array_equal(tiled.lat_accuracy, in_memory.lat_accuracy)


def test_a_grid_serves_threads_and_pickles_small():
    lon, lat = data.scattered(open_grid(data.CHENYX).bounds, 3000)
    expected = open_grid(data.CHENYX).transform(lon, lat, reverse=True).lon
    grid = open_grid(data.CHENYX)
    with ThreadPoolExecutor(6) as pool:
        runs = [pool.submit(grid.transform, lon, lat, reverse=True) for _ in range(24)]
    for run in runs:
        np.testing.assert_array_equal(run.result().lon, expected)

    pickled = pickle.dumps(grid)
    np.testing.assert_array_equal(pickle.loads(pickled).transform(lon, lat, reverse=True).lon, expected)
    assert len(pickled) < 5000


def test_a_thousand_subgrids_each_get_their_own_points(tmp_path):
    children = []
    for number in range(1000):
        south, west = divmod(number, 40)
        children.append(Sub(f"C{number}", west, south, west + 0.5, south + 0.5, step=0.25, parent="ROOT"))
    grid = open_grid(grids.ntv2(tmp_path / "many.gsb", [Sub("ROOT", 0, 0, 40, 25, 0.5), *children]))
    lon, lat = data.scattered(grid.bounds, 50_000)
    in_child = (lon % 1 < 0.5) & (lat % 1 < 0.5)
    child_index = 1 + np.floor(lat) * 40 + np.floor(lon)
    np.testing.assert_array_equal(grid.transform(lon, lat).subgrid, np.where(in_child, child_index, 0))


@pytest.mark.filterwarnings("error")
def test_absurd_nodes_give_no_origin_and_no_numeric_warning(tmp_path):
    values = np.random.default_rng(1).choice([-1e28, 1e28], (3, 3, 4))
    grid = open_grid(grids.ntv2(tmp_path / "g.gsb", [Sub("WILD", 10, 50, 10.002, 50.002, 0.001, values=values)]))
    assert not grid.transform(*data.scattered(grid.bounds, 50), reverse=True).ok.any()
