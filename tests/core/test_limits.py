"""From a typed or picked area to the limits of an extract."""

import numpy as np
import pytest
from pyproj import Geod

from datumgrids.core import Area, Bounds, GridError, open_grid
from datumgrids.core.base.ellipsoid import GRS80
from datumgrids.core.jobs.limits import resolve
from support import data, grids


def typed(north, south, west, east, **options):
    return Area(north=north, south=south, west=west, east=east, **options)


def test_unsigned_latitudes_move_to_the_grids_hemisphere_with_a_warning(nested):
    limits, (notice,) = resolve(open_grid(nested), typed("33", "35.30", "141", "143", notation="hp"))
    assert limits == Bounds(141, -35.5, 143, -33)
    assert notice.code == "hemisphere-assumed"
    assert "south" in notice


def test_unsigned_longitudes_move_to_the_grids_hemisphere_with_a_warning(tmp_path):
    canada = open_grid(grids.ntv2(tmp_path / "c.gsb", [grids.Sub("BC", -126, 48, -122, 50, 1)]))
    limits, (notice,) = resolve(canada, typed("50", "49", "125", "123"))
    assert limits == Bounds(-125, 49, -123, 50)
    assert notice.code == "hemisphere-assumed"
    assert "west" in notice


def test_signed_limits_stay_where_they_are(nested):
    limits, notices = resolve(open_grid(nested), typed("35N", "33N", "141", "143"))
    assert limits == Bounds(141, 33, 143, 35)
    assert notices == []


def test_a_swapped_pair_is_not_mistaken_for_the_other_hemisphere():
    with pytest.raises(GridError, match="west limit .* must lie west"):
        resolve(open_grid(data.NTF), typed("48", "47", "5", "2"))


@pytest.mark.parametrize(
    ("area", "cause"),
    [
        (typed("-35", "-33", "141", "143"), "must lie north"),
        (typed("-33", "-33", "141", "143"), "must lie north"),
        (typed("-33", "-35", "143", "141"), "must lie west"),
        (Area("subgrid", subgrid="NOPE"), "ROOT, CHILD, GRAND, EAST"),
    ],
)
def test_swapped_limits_and_unknown_sub_grids_are_explained(nested, area, cause):
    with pytest.raises(GridError, match=cause):
        resolve(open_grid(nested), area)


@pytest.mark.parametrize(
    ("area", "code", "detail"),
    [
        (typed("91", "-35", "141", "143"), "invalid-angle", "north limit"),
        (typed("-33", "-95", "141", "143"), "invalid-angle", "south limit"),
        (typed("-33", "-35", "-181", "143"), "invalid-angle", "west limit"),
        (typed("-33", "-35", "141", "185"), "invalid-angle", "east limit .* -175"),
        (typed("-33", "-35", "141", "143", margin=-1), "invalid-margin", "-1 m"),
        (Area("radius", latitude="-35", longitude="145", radius=0), "invalid-radius", " 0 m"),
        (Area("radius", latitude="-35", longitude="145", radius=3e7), "invalid-radius", "10,000 km"),
        (Area("extent"), "missing-limits", "extent"),
        (Area("extent", extent=(145, -35, 145, -35)), "needs-margin", "extent"),
    ],
)
def test_each_bad_area_has_its_code(nested, area, code, detail):
    with pytest.raises(GridError, match=detail) as raised:
        resolve(open_grid(nested), area)
    assert raised.value.code == code


def test_limits_may_cross_180():
    assert Bounds(175, -40, -175, -30) == Bounds(175, -40, 185, -30)
    assert Bounds(175, -40, 185, -30).as_typed() == (175, -40, -175, -30)


@pytest.mark.parametrize(
    ("lon", "lat", "radius"), [(145.75, -25, 133452), (179.9, 70, 9e5), (0, 0, 5), (-60, -80, 1e6)]
)
def test_the_box_holds_the_whole_geodesic_circle_and_no_more(lon, lat, radius):
    azimuths = np.linspace(0, 360, 72001)
    ones = np.ones_like(azimuths)
    circle_lon, circle_lat, _ = Geod(ellps="GRS80").fwd(lon * ones, lat * ones, azimuths, radius * ones)
    circle_lon = lon + (circle_lon - lon + 180) % 360 - 180
    expected = (circle_lon.min(), circle_lat.min(), circle_lon.max(), circle_lat.max())
    box = GRS80.widen(lon, lat, lon, lat, radius)
    assert (box.west, box.south, box.east, box.north) == pytest.approx(expected, abs=1e-7)


def test_a_circle_over_the_pole_takes_every_longitude():
    box = GRS80.widen(10, 89, 10, 89, 200_000)
    assert (box.west, box.east, box.north) == (-180, 180, 90)


def test_a_margin_widens_every_side(nested):
    limits, _ = resolve(open_grid(nested), Area("subgrid", subgrid="grand", margin=1000))
    geod = Geod(a=6378160, b=6356774.719)
    _, _, metres_north = geod.inv(143, -36, 143, limits.north)
    _, _, metres_west = geod.inv(143, -37, limits.west, -37)
    assert metres_north == pytest.approx(1000, abs=1e-3)
    assert metres_west == pytest.approx(1000, abs=1e-2)


def test_a_repeated_name_must_be_told_apart(shared):
    grid = open_grid(shared("ntv2/NVI93_05.GSB"))
    with pytest.raises(GridError, match="7 sub-grids named"):
        grid.find("NVIsib")
    assert grid.find("NVIsib #3") == 2
    assert grid.find("#3") == 2
