"""The paths and the ranking of the search, on small graphs of made-up transformations between real datums."""

import numpy as np
import pytest

from datumgrids.core.base.bounds import Bounds
from datumgrids.core.crs.records import GridAlternative
from datumgrids.core.search.candidate import Candidate
from datumgrids.core.search.countries import CountryMap
from datumgrids.core.search.datum_operations import DatumOperation, OperationKind
from datumgrids.core.search.edges import edges_at
from datumgrids.core.search.graph import MAX_STEPS, DatumGraph, Node
from datumgrids.core.search.ranking import is_needless_detour, merit_of_edges, rank_of
from datumgrids.core.search.sample_points import SamplePoints

# Classical datums
DHDN, ED50, OSGB36 = "EPSG:4314", "EPSG:4230", "EPSG:4277"
# Geocentric datums
ETRS89, GDA94, WGS84 = "EPSG:4258", "EPSG:4283", "EPSG:4326"
# Vertical datums
NAP, EGM96 = "EPSG:5709", "EPSG:5773"

AREA = Bounds(8, 50, 10, 52)
WESTERN_PART = Bounds(7, 50, 9.1, 52)
EASTERN_PART = Bounds(8.9, 50, 11, 52)
POINTS = SamplePoints.filling(AREA)


def shift(source, target, *, accuracy=1.0, area=AREA, grid="", kind=OperationKind.SHIFT):
    names = None
    if grid:
        names = GridAlternative(grid)
    return DatumOperation(
        code=grid or f"{source} to {target}",
        name="",
        kind=kind,
        source=source,
        target=target,
        accuracy=accuracy,
        area_name="",
        area_of_use=area,
        grid=names,
        run_by_proj=not grid,
    )


def geoid(geodetic, vertical):
    return shift(geodetic, vertical, grid=f"{vertical}.gtx", kind=OperationKind.GEOID)


def edges_of(*operations):
    return edges_at(POINTS, operations, CountryMap())


def datum_paths(source, target, *operations):
    paths = DatumGraph(edges_of(*operations)).paths(Node(source), Node(target))
    return [[node.geodetic for node in path] for path in paths]


def height_paths(source, target, *operations):
    return DatumGraph(edges_of(*operations), converts_heights=True).paths(source, target)


def candidate(*datums, accuracy):
    """One whose steps together have that accuracy."""
    step_accuracy = accuracy / np.sqrt(len(datums) - 1)
    edges = edges_of(*(shift(*pair, accuracy=step_accuracy) for pair in zip(datums, datums[1:])))
    return Candidate("", accuracy, 1.0, path=tuple(map(Node, datums)), edges=tuple(edges))


def test_the_shortest_path_comes_first():
    paths = datum_paths(DHDN, ETRS89, shift(DHDN, ED50), shift(ED50, ETRS89), shift(DHDN, ETRS89))
    assert paths == [[DHDN, ETRS89], [DHDN, ED50, ETRS89]]


def test_an_edge_is_followed_in_reverse():
    graph = DatumGraph(edges_of(shift(DHDN, ETRS89)))
    (path,) = graph.paths(Node(ETRS89), Node(DHDN))
    ((edge,),) = graph.edges_along(path)
    assert edge.reverse


def test_there_is_no_path_to_the_same_datum_or_to_an_unconnected_one():
    assert datum_paths(DHDN, DHDN, shift(DHDN, ETRS89)) == []
    assert datum_paths(DHDN, OSGB36, shift(DHDN, ETRS89)) == []


def test_a_transformation_for_another_area_is_no_edge():
    assert datum_paths(DHDN, ETRS89, shift(DHDN, ETRS89, area=Bounds(20, 50, 22, 52))) == []


@pytest.mark.parametrize(("step_count", "path_count"), [(MAX_STEPS, 1), (MAX_STEPS + 1, 0)])
def test_a_path_has_a_greatest_length(step_count, path_count):
    datums = [f"EPSG:{4201 + index}" for index in range(step_count + 1)]
    steps = [shift(*pair) for pair in zip(datums, datums[1:])]
    assert len(datum_paths(datums[0], datums[-1], *steps)) == path_count


def test_wgs_84_may_be_the_only_stop_but_not_one_of_several():
    operations = [shift(DHDN, WGS84), shift(WGS84, ETRS89), shift(OSGB36, DHDN)]
    assert datum_paths(DHDN, ETRS89, *operations) == [[DHDN, WGS84, ETRS89]]
    assert datum_paths(OSGB36, ETRS89, *operations) == []


def test_no_path_between_geocentric_datums_leads_through_a_classical_one():
    assert datum_paths(ETRS89, GDA94, shift(ETRS89, DHDN), shift(DHDN, GDA94)) == []


def test_the_geoid_comes_before_a_shift_to_a_datum_without_ellipsoidal_heights():
    paths = height_paths(Node(ETRS89), Node(DHDN, NAP), shift(DHDN, ETRS89), geoid(ETRS89, NAP))
    assert paths == [(Node(ETRS89), Node(ETRS89, NAP), Node(DHDN, NAP))]


def test_a_global_geoid_serves_any_geocentric_datum_but_no_classical_one():
    assert len(height_paths(Node(ETRS89), Node(ETRS89, EGM96), geoid(WGS84, EGM96))) == 1
    assert height_paths(Node(DHDN), Node(DHDN, EGM96), geoid(WGS84, EGM96)) == []


def test_two_geoids_connect_their_vertical_datums():
    paths = height_paths(Node(ETRS89, NAP), Node(ETRS89, EGM96), geoid(ETRS89, NAP), geoid(WGS84, EGM96))
    assert paths == [(Node(ETRS89, NAP), Node(ETRS89), Node(ETRS89, EGM96))]


def test_tiles_of_one_model_become_one_more_edge():
    west = shift(DHDN, ETRS89, area=WESTERN_PART, grid="tile_w.gsb")
    east = shift(DHDN, ETRS89, area=EASTERN_PART, grid="tile_e.gsb")
    *_, joined = edges_of(west, east)
    assert joined.operations == (west, east)
    assert joined.applies.all()


def test_coverage_counts_before_accuracy():
    whole, partial = edges_of(shift(DHDN, ETRS89, accuracy=3), shift(DHDN, ETRS89, accuracy=0.01, area=WESTERN_PART))
    assert merit_of_edges([whole], POINTS) < merit_of_edges([partial], POINTS)


def test_a_transformation_to_wgs_84_ranks_as_no_better_than_a_metre():
    to_wgs84, national = edges_of(shift(DHDN, WGS84, accuracy=0.1), shift(DHDN, ETRS89, accuracy=0.9))
    assert merit_of_edges([national], POINTS) < merit_of_edges([to_wgs84], POINTS)


def test_of_equals_the_shorter_ranks_first():
    direct = candidate(DHDN, ETRS89, accuracy=2)
    detour = candidate(DHDN, ED50, ETRS89, accuracy=2)
    assert rank_of(direct, POINTS) < rank_of(detour, POINTS)


def test_a_detour_is_offered_only_if_it_is_more_accurate():
    direct = candidate(DHDN, ETRS89, accuracy=2)
    assert is_needless_detour(candidate(DHDN, ED50, ETRS89, accuracy=2), [direct])
    assert not is_needless_detour(candidate(DHDN, ED50, ETRS89, accuracy=1), [direct])


def test_a_stop_at_wgs_84_counts_as_a_further_step():
    via_ed50 = candidate(DHDN, ED50, ETRS89, accuracy=2)
    via_wgs84 = candidate(DHDN, WGS84, ETRS89, accuracy=2)
    assert is_needless_detour(via_wgs84, [via_ed50])
    assert not is_needless_detour(via_ed50, [via_wgs84])
