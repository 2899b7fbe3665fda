"""Points that are added to the map share a layer only if their numbers mean the same."""

import pytest
from qgis.core import QgsProject

from datumgrids.core import Chain, open_grid
from datumgrids.core.crs.crs import Crs
from datumgrids.core.points.settings import PointSettings
from datumgrids.core.points.single import transform_typed_point
from datumgrids.ui.dock.points.point_layer import add_to_map
from support import data, grids

pytestmark = pytest.mark.usefixtures("window")


def add_point(chain, source=None, target=None, height="100"):
    settings = PointSettings(chain, source_crs=Crs.find(source or ""), target_crs=Crs.find(target or ""))
    add_to_map("A", transform_typed_point(settings, {"lat": "51", "lon": "11", "height": height}))


def layers():
    return list(QgsProject.instance().mapLayers().values())


@pytest.fixture
def shift(tmp_path):
    """A shift grid that states no datums, so that it goes with any CRS."""
    subgrid = grids.Sub("A", 10, 50, 12, 52, 1)
    return Chain([open_grid(grids.ntv2(tmp_path / "shift.gsb", [subgrid], SYSTEM_F="", SYSTEM_T=""))])


def test_points_with_and_without_a_height_share_a_layer():
    geoid = Chain([open_grid(data.EGM96)])
    add_point(geoid)
    add_point(geoid, height="")
    assert [layer.featureCount() for layer in layers()] == [2]


def test_a_height_is_not_lost_in_a_layer_that_has_no_field_for_it(shift):
    add_point(shift, "EPSG:4269", "EPSG:4269")
    add_point(shift, "EPSG:4269+6360", "EPSG:4269+5703")
    (with_heights,) = [layer for layer in layers() if "out_height" in layer.fields().names()]
    (feature,) = with_heights.getFeatures()
    assert feature["out_height"] == pytest.approx(30.48, abs=1e-3)


def test_heights_on_two_vertical_datums_are_kept_apart(shift):
    add_point(shift, "EPSG:4269+6360", "EPSG:4269+5703")
    add_point(shift, "EPSG:4269+5702", "EPSG:4269+7968")
    assert [layer.featureCount() for layer in layers()] == [1, 1]


def test_chains_that_only_start_alike_are_kept_apart(shift):
    add_point(shift)
    add_point(Chain([*shift.steps, open_grid(data.BETA)]))
    assert [layer.featureCount() for layer in layers()] == [1, 1]


def test_a_point_without_a_height_joins_those_of_a_shift_and_a_geoid():
    chain = Chain([open_grid(data.BETA), open_grid(data.EGM96)])
    add_point(chain, height="")
    add_point(chain)
    add_point(chain, height="")
    assert [layer.featureCount() for layer in layers()] == [3]
