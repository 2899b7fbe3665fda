"""Tiles of a mosaic that have an outline, refuse their points, or lack a grid."""

import json
from dataclasses import replace

import numpy as np
import pytest

from datumgrids.core import GridError, InputError, Status, mosaic, open_chain, open_grid, save_chain
from datumgrids.core.base.datums import StepDatums
from support import data, grids

OUTLINE = """<kml><Placemark><name>valid-transform</name><Polygon><outerBoundaryIs><LinearRing><coordinates>
10,50 11,50 11,51 10,51 10,50
</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>"""
IN_OUTLINE = (10.5, 50.5)
BESIDE_OUTLINE = (11.5, 51.5)
IN_FRANCE = (2.0, 47.0)


@pytest.fixture
def chain_of(tmp_path):
    """Opens a .chain file of one step, beside the outline "area.kml"."""
    (tmp_path / "area.kml").write_text(OUTLINE)

    def chain_of(**step):
        path = tmp_path / "tiles.chain"
        path.write_text(json.dumps({"datumgrids": 1, "steps": [step]}))
        return open_chain(path)

    return chain_of


def assert_is_refused(chain, point, reverse=False):
    applied = chain.apply(*point, 100, reverse=reverse)
    assert applied.status == Status.REFUSED
    assert chain.reason(applied.status, applied.step, applied.subgrid) == "no"
    assert np.isnan([applied.lon, applied.lat, applied.height]).all()


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("grid", [str(data.EGM96), str(data.BETA)], ids=["height", "shift"])
def test_a_refused_tile_with_a_grid_rejects_the_points_in_its_outline(chain_of, grid, reverse):
    chain = chain_of(grid=[{"grid": grid, "outline": "area.kml", "refused": "no"}, grid])
    assert_is_refused(chain, IN_OUTLINE, reverse)
    assert chain.apply(*BESIDE_OUTLINE, 100, reverse=reverse).ok


def test_a_refused_tile_without_an_outline_rejects_the_points_of_its_grid(chain_of):
    chain = chain_of(grid=[{"grid": str(data.BETA), "refused": "no"}, str(data.NTF)])
    assert_is_refused(chain, IN_OUTLINE)
    assert chain.apply(*IN_FRANCE).ok


def test_a_step_of_one_refused_grid_stays_refused_when_it_is_saved(chain_of, tmp_path):
    save_chain(chain_of(grid=str(data.EGM96), refused="no"), tmp_path / "saved.chain")
    assert_is_refused(open_chain(tmp_path / "saved.chain"), IN_OUTLINE)


def test_a_tile_with_neither_grid_nor_outline_is_named(chain_of):
    with pytest.raises(GridError, match="Tile 2 "):
        chain_of(grid=[str(data.EGM96), {"label": "nothing"}])


def test_an_empty_mosaic_is_refused():
    with pytest.raises(InputError) as raised:
        mosaic([])
    assert raised.value.code == "invalid-step"


def test_an_outline_alone_leaves_the_heights_in_it_unchanged(chain_of):
    chain = chain_of(grid=[{"outline": "area.kml"}])
    assert chain.apply(*IN_OUTLINE, 100).height == 100
    assert chain.apply(*BESIDE_OUTLINE, 100).status == Status.OUTSIDE


@pytest.mark.parametrize(("accuracies", "worst"), [((0.0, 0.0), 0.0), ((0.0, 0.5), 0.5), ((0.5, None), None)])
def test_a_mosaic_is_as_accurate_as_its_worst_grid(tmp_path, accuracies, worst):
    grid = open_grid(grids.gtx(tmp_path / "hills.gtx", grids.hills()))
    rated = [replace(grid, info=replace(grid.info, ends=StepDatums(accuracy=accuracy))) for accuracy in accuracies]
    assert mosaic(rated).datums.accuracy == worst
