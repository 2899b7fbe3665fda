"""The search as a script uses it: without QGIS, and without a map of countries."""

import pytest

from datumgrids.core.base.bounds import Bounds
from datumgrids.core.base.errors import InputError
from datumgrids.core.base.settings import Settings
from datumgrids.core.crs.crs import Crs
from datumgrids.core.crs.extent import Limits
from datumgrids.core.search.find import find_transformations
from datumgrids.core.search.grid_files import GridFileIndex
from datumgrids.core.search.sample_points import SamplePoints
from datumgrids.core.search.suggest import suggest_targets
from support import data, peers

STUTTGART = Limits(9.2, 48.8, 9.2, 48.8)
HEIGHT_TOLERANCE_M = 1e-6


def find(source, target, area=None, **options):
    return find_transformations(Crs.parse(source), Crs.parse(target), area, **options)


def codes(result):
    return [warning.code for warning in result.warnings]


def test_the_national_grid_is_chosen():
    result = find(31467, 25832)
    assert result.chosen.step_names == "BETA2007.gsb"
    assert codes(result) == []


def test_one_datum_needs_nothing():
    result = find(25832, 4258)
    assert result.nothing_needed
    assert result.chosen is None
    assert codes(result) == []


def test_unconnected_datums_are_told_from_that():
    result = find(4314, 4202, STUTTGART)
    assert not result.nothing_needed
    assert result.chosen is None
    assert codes(result) == ["no-transformation"]


def test_a_vertical_crs_alone_keeps_the_positions():
    chain = find(4937, 5773, STUTTGART).chosen.chain
    (separation,) = peers.vgridshift(data.EGM96, [9.2], [48.8])
    assert not chain.moves_positions
    assert chain.apply(9.2, 48.8, 100).height == pytest.approx(100 - separation, abs=HEIGHT_TOLERANCE_M)


def test_a_missing_grid_is_named_with_the_folder_for_it(tmp_path):
    result = find(27700, 4258, Bounds(-1.5, 52.5, -1.4, 52.6), settings=Settings(download_folder=tmp_path))
    assert codes(result) == ["better-grid-missing"]
    assert "OSTN15_NTv2_OSGBtoETRS.gsb" in result.warnings[0]
    assert str(tmp_path) in result.warnings[0]


def test_a_map_of_countries_that_is_not_there_is_done_without(tmp_path):
    result = find(31467, 25832, STUTTGART, settings=Settings(countries_file=tmp_path / "none.gpkg"))
    assert result.chosen.step_names == "BETA2007.gsb"


@pytest.mark.parametrize(
    ("source", "target", "code"),
    [
        (5773, 5703, "no-positions"),
        (27700, 7855, "areas-of-use-apart"),
        ("+proj=longlat +ellps=bessel", 4258, "unregistered-datum"),
    ],
)
def test_a_search_that_cannot_be_made_is_refused(source, target, code):
    with pytest.raises(InputError) as raised:
        find(source, target)
    assert raised.value.code == code


@pytest.mark.parametrize(
    ("source", "lon", "lat", "first"),
    [
        (27200, 174, -41, "EPSG:2193"),
        (21781, 8, 47, "EPSG:2056"),
        (27572, 2, 47, "EPSG:2154"),
        (27700, -1, 52, "EPSG:25830"),
        (28355, 145, -37, "EPSG:7855"),
    ],
)
def test_the_first_suggested_target_is_the_usual_one(source, lon, lat, first):
    points = SamplePoints.filling(Bounds(lon, lat, lon + 0.1, lat + 0.1))
    assert suggest_targets(Crs.parse(source), points, GridFileIndex())[0].crs.code == first
