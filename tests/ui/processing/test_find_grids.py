import shutil

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
)

from datumgrids.ui.finding.library import Library
from datumgrids.ui.finding.places import end_of, places_in
from datumgrids.ui.finding.targets import targets_for
from datumgrids.ui.geodesy.chains import open_applied
from support import data, grids, peers
from support.models import through_saved_model
from support.processing import Failed, points, run, vertices


@pytest.fixture
def find(tmp_path):
    def find(source, target, at=None, wide=0.05, **more):
        more |= {"EXTENT": f"{at[0]},{at[0] + wide},{at[1]},{at[1] + 0.05} [EPSG:4326]"} if at else {}
        codes = {"SOURCE_CRS": f"EPSG:{source}", "TARGET_CRS": f"EPSG:{target}"}
        found = run("findgrids", **codes, OUTPUT=tmp_path / "way.chain", REPORT=tmp_path / "way.html", **more)
        found.chain = open_applied(found["OUTPUT"]) if found["FOUND"] else None
        found.names = [step.operation.name for step in found.chain.steps] if found.chain else []
        return found

    return find


def test_the_area_comes_before_the_accuracy(find):
    whole = find(31467, 25832)
    assert whole.names == ["BETA2007.gsb"] and not whole.warnings
    saarland = find(31466, 25832, (6.9, 49.3))
    assert saarland.names == ["BETA2007.gsb"] and "SeTa2016.gsb" in saarland.warnings and "0.01 m" in saarland.warnings


def test_britain_without_ostn15_names_what_is_missing(find, tmp_path):
    found = find(27700, 4258, (-1.5, 52.5))
    for part in ("OSTN15_NTv2_OSGBtoETRS.gsb", "uk_os_OSTN15", "0.03 m", "UK - Britain", "https://", "open licence"):
        assert part in found.warnings and part in (tmp_path / "way.html").read_text(encoding="utf-8")
    assert "instead is good to 2.2 m" in found.warnings and not found.chain.grids


def test_without_a_usable_way_nothing_is_written(find, tmp_path):
    found = find(6319, 6349, (-100, 40))
    assert not found["FOUND"] and "g2018u0.bin" in found.warnings and not (tmp_path / "way.chain").exists()
    assert "no grid is needed" in find(25832, 4258).warnings
    with pytest.raises(Failed, match="different parts of the world"):
        find(27700, 7855)


def test_a_neighbours_grid_is_not_for_this_country(find):
    assert "NTv2_0" not in find(4267, 4326, (-90, 41)).said and "NTv2_0" in find(4267, 4326, (-80, 47)).said


@pytest.mark.parametrize(("pair", "inverse"), [((27572, 2154), False), ((2154, 27572), True)])
def test_a_file_that_runs_against_its_listing_is_turned(find, pair, inverse):
    moved = find(*pair, (2, 47)).chain.apply(2.0, 47.0)
    assert [moved.lon, moved.lat] == pytest.approx(
        peers.hgridshift(data.NTF, [2], [47], inverse=inverse)[:, 0], abs=1e-9
    )


@pytest.mark.parametrize(
    ("source", "target", "sign"), [(4979, 9707, -1), (4326, 5773, -1), (9707, 4979, 1), (4937, 5773, -1)]
)
def test_heights_and_how_far_qgis_would_be(find, source, target, sign):
    found, separation = find(source, target, (9, 48)), peers.vgridshift(data.EGM96, [9], [48])[0]
    assert found.chain.apply(9, 48, 100).height == pytest.approx(100 + sign * separation, abs=1e-6)
    assert "QGIS's own default" in found.said and not found.warnings


def test_a_file_of_the_right_name_may_be_another_grid(find, tmp_path):
    (tmp_path / "deep" / "er").mkdir(parents=True)
    shutil.copy(data.NZ, tmp_path / "deep" / "er" / "SETA2016.GSB")
    found = find(31466, 25832, (6.9, 49.3), FOLDER=tmp_path)
    assert found.names == ["BETA2007.gsb"] and "cannot be used" in found.warnings


def test_tiles_of_one_model_become_a_mosaic(find, tmp_path):
    for name, west, millimetres in (("vertconw.gtx", -109, 0.4), ("vertconc.gtx", -107, 0.7)):
        grids.gtx(tmp_path / name, np.full((9, 9), millimetres * 1000), south=39, west=west, step=0.25)
    chain = find(7406, 5703, (-108, 40), wide=2.5, FOLDER=tmp_path).chain
    assert len(chain.steps) == 1 and len(chain.grids) == 2


def test_projs_own_cases(find, more, shared):
    for case in data.rows(more("catalogue/crs_pair_cases.csv")):
        lon, lat, height = float(case["src_lon"]), float(case["src_lat"]), float(case["src_h"] or 0)
        moved = find(case["src_epsg"], case["dst_epsg"], (lon, lat), FOLDER=shared()).chain.apply(lon, lat, height)
        assert [moved.lon, moved.lat] == pytest.approx([float(case["dst_lon"]), float(case["dst_lat"])], abs=1e-9)
        assert not case["dst_h"] or moved.height == pytest.approx(float(case["dst_h"]), abs=1e-4)


def test_a_geoid_and_a_shift_together(find, more):
    found = find(4937, 7415, (5.3, 52.1), FOLDER=more("chains"))
    assert found.names == ["nl_nsgi_nlgeo2018.tif", "nl_nsgi_rdtrans2018.tif"] and found.chain.steps[1].reverse


def test_alaska_in_four_steps_and_not_through_wgs_84(find, more):
    assert len(find(4267, 6318, (-150, 61), FOLDER=more("chains")).chain.grids) == 4


@pytest.mark.parametrize(
    ("code", "place", "first"),
    [
        (27200, (174, -41), 2193),
        (21781, (8, 47), 2056),
        (27572, (2, 47), 2154),
        (27700, (-1, 52), 25830),
        (28355, (145, -37), 7855),
    ],
)
def test_the_first_target_is_the_usual_one(code, place, first):
    crs, places = QgsCoordinateReferenceSystem(f"EPSG:{code}"), places_in(*place, place[0] + 0.1, place[1] + 0.1)
    found = targets_for(crs, end_of(crs, ""), places, True, Library(), QgsCoordinateReferenceSystem())
    assert found[0].crs.authid() == f"EPSG:{first}"


def test_transform_layer_finds_its_own_target():
    outcome = run(
        "transformlayer", INPUT=points("EPSG:31467", [3518635.12], [5374910.45]), GRID=data.BETA, OUTPUT="memory:"
    )
    assert (
        vertices(outcome.features())[0] == pytest.approx((518552.3112, 5373199.9534), abs=2e-3) and not outcome.warnings
    )


def test_it_feeds_transform_layer_in_a_saved_model(tmp_path):
    towns = run("native:savefeatures", INPUT=points("EPSG:4314", [9.2], [52.8]), OUTPUT=tmp_path / "t.gpkg")["OUTPUT"]
    target = {"TARGET_CRS": "EPSG:4258"}
    steps = {
        "findgrids": {"SOURCE_CRS": "EPSG:4314", "EXTENT": towns, **target},
        "transformlayer": {"INPUT": towns, **target},
    }
    moved = vertices(through_saved_model(steps, tmp_path / "m.model3"))[0]
    assert moved == pytest.approx(tuple(peers.hgridshift(data.BETA, [9.2], [52.8])[:, 0]), abs=1e-10)
