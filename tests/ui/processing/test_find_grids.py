"""Find Grids chooses what a surveyor would, and says what is missing."""

import shutil

import numpy as np
import pytest

from datumgrids.core.crs.crs import Crs
from datumgrids.core.datums.opening import open_transformation
from support import data, grids, peers
from support.models import through_saved_model
from support.processing import Failed, layer, points, run, vertices

DEGREE_TOLERANCE = 1e-9
HEIGHT_TOLERANCE_M = 1e-6
PRINTED_HEIGHT_TOLERANCE_M = 1e-4
MILLIMETRE = 1e-3
AREA_SIDE = 0.05  # Degrees


def as_crs_text(crs):
    if isinstance(crs, int):
        return f"EPSG:{crs}"
    return crs


@pytest.fixture
def find(tmp_path):
    """Runs the algorithm for an area that starts at a position. Its outcome gains the chain and its steps' names."""

    def find(source, target, position=None, width=AREA_SIDE, **parameters):
        if position is not None:
            lon, lat = position
            parameters["EXTENT"] = f"{lon},{lon + width},{lat},{lat + AREA_SIDE} [EPSG:4326]"
        outcome = run(
            "findgrids",
            SOURCE_CRS=as_crs_text(source),
            TARGET_CRS=as_crs_text(target),
            OUTPUT=tmp_path / "found.chain",
            REPORT=tmp_path / "found.html",
            **parameters,
        )
        if outcome["FOUND"]:
            outcome.chain = open_transformation(outcome["OUTPUT"])
            outcome.names = [step.operation.name for step in outcome.chain.steps]
        return outcome

    return find


def test_the_area_comes_before_the_accuracy(find):
    germany = find(31467, 25832)
    assert germany.names == ["BETA2007.gsb"]
    assert germany.codes == []

    saarland = find(31466, 25832, (6.9, 49.3))
    assert saarland.names == ["BETA2007.gsb"]
    assert saarland.codes == ["better-grid-missing"]
    assert "SeTa2016.gsb" in saarland.warnings
    assert "0.01 m" in saarland.warnings


def test_britain_without_ostn15_names_what_is_missing(find, tmp_path):
    outcome = find(27700, 4258, (-1.5, 52.5))
    report = (tmp_path / "found.html").read_text(encoding="utf-8")
    for part in ("OSTN15_NTv2_OSGBtoETRS.gsb", "uk_os_OSTN15", "0.03 m", "UK - Britain", "https://", "open licence"):
        assert part in outcome.warnings
        assert part in report
    assert "2.2 m" in outcome.warnings
    assert outcome.chain.grids == []


def test_without_a_usable_transformation_nothing_is_written(find, tmp_path):
    outcome = find(6319, 6349, (-100, 40))
    assert not outcome["FOUND"]
    assert outcome.codes == ["grid-missing"]
    assert "g2018u0.bin" in outcome.warnings
    assert not (tmp_path / "found.chain").exists()


def test_one_datum_needs_no_grid(find):
    assert find(25832, 4258).codes == ["same-datum"]


@pytest.mark.parametrize(
    ("source", "target", "code"),
    [(27700, 7855, "areas-of-use-apart"), (31467, 258322, "unknown-crs"), (314677, 25832, "unknown-crs")],
)
def test_wrong_crss_are_refused(find, source, target, code):
    with pytest.raises(Failed) as raised:
        find(source, target)
    assert raised.value.code == code


def test_a_neighbours_grid_is_not_for_this_country(find):
    illinois = find(4267, 4326, (-90, 41))
    ontario = find(4267, 4326, (-80, 47))
    assert "NTv2_0" not in illinois.said
    assert "NTv2_0" in ontario.said


@pytest.mark.parametrize(("source", "target", "inverse"), [(27572, 2154, False), (2154, 27572, True)])
def test_a_file_that_runs_against_its_epsg_entry_is_reversed(find, source, target, inverse):
    moved = find(source, target, (2, 47)).chain.apply(2.0, 47.0)
    expected = peers.hgridshift(data.NTF, [2], [47], inverse=inverse)[:, 0]
    assert [moved.lon, moved.lat] == pytest.approx(expected, abs=DEGREE_TOLERANCE)


@pytest.mark.parametrize(
    ("source", "target", "sign"), [(4979, 9707, -1), (4326, 5773, -1), (9707, 4979, 1), (4937, 5773, -1)]
)
def test_heights_and_how_far_qgis_would_be(find, source, target, sign):
    outcome = find(source, target, (9, 48))
    (separation,) = peers.vgridshift(data.EGM96, [9], [48])
    assert outcome.chain.apply(9, 48, 100).height == pytest.approx(100 + sign * separation, abs=HEIGHT_TOLERANCE_M)
    assert "QGIS's own default" in outcome.said
    assert outcome.codes == []


@pytest.mark.parametrize("form", ["code", "wkt", "file"])
def test_a_compound_crs_without_a_code_of_its_own(find, shared, tmp_path, form):
    geoid = shared("../world-data/uk_os_OSGM15_Malin.tif")
    if not geoid.is_file():
        pytest.skip("the geoid of Ireland is absent")
    wkt = Crs.parse("EPSG:2157+5731").wkt
    (tmp_path / "malin.prj").write_text(wkt, encoding="utf-8")
    target = {"code": "EPSG:2157+5731", "wkt": wkt, "file": str(tmp_path / "malin.prj")}[form]

    found = find(4937, target, (-6.26, 53.35), FOLDER=geoid.parent)
    dublin = layer("PointZ", "EPSG:4937", ["POINT Z(-6.26 53.35 70)"])
    outcome = run("transformlayer", INPUT=dublin, GRID=found["OUTPUT"], TARGET_CRS=target, OUTPUT="memory:")
    (feature,) = outcome.features()
    assert feature.geometry().vertexAt(0).z() == pytest.approx(13.873, abs=MILLIMETRE / 2)


def test_a_file_of_the_right_name_may_be_another_grid(find, tmp_path):
    (tmp_path / "deep" / "er").mkdir(parents=True)
    shutil.copy(data.NZ, tmp_path / "deep" / "er" / "SETA2016.GSB")
    outcome = find(31466, 25832, (6.9, 49.3), FOLDER=tmp_path)
    assert outcome.names == ["BETA2007.gsb"]
    assert outcome.codes == ["better-grid-missing"]
    assert "'SETA2016.GSB'" in outcome.warnings


def test_tiles_of_one_model_become_a_mosaic(find, tmp_path):
    for name, west, millimetres in (("vertconw.gtx", -109, 400.0), ("vertconc.gtx", -107, 700.0)):
        grids.gtx(tmp_path / name, np.full((9, 9), millimetres), south=39, west=west, step=0.25)
    chain = find(7406, 5703, (-108, 40), width=2.5, FOLDER=tmp_path).chain
    assert len(chain.steps) == 1
    assert len(chain.grids) == 2


def test_projs_own_cases(find, more, shared):
    for case in data.rows(more("catalogue/crs_pair_cases.csv")):
        position = (float(case["src_lon"]), float(case["src_lat"]))
        chain = find(int(case["src_epsg"]), int(case["dst_epsg"]), position, FOLDER=shared()).chain
        moved = chain.apply(*position, float(case["src_h"] or 0))
        expected = [float(case["dst_lon"]), float(case["dst_lat"])]
        assert [moved.lon, moved.lat] == pytest.approx(expected, abs=DEGREE_TOLERANCE)
        if case["dst_h"]:
            assert moved.height == pytest.approx(float(case["dst_h"]), abs=PRINTED_HEIGHT_TOLERANCE_M)


def test_a_geoid_and_a_shift_together(find, more):
    outcome = find(4937, 7415, (5.3, 52.1), FOLDER=more("chains"))
    assert outcome.names == ["nl_nsgi_nlgeo2018.tif", "nl_nsgi_rdtrans2018.tif"]
    assert outcome.chain.steps[1].reverse


def test_alaska_in_four_steps_and_not_through_wgs_84(find, more):
    assert len(find(4267, 6318, (-150, 61), FOLDER=more("chains")).chain.grids) == 4


def test_transform_layer_finds_its_own_target():
    towns = points("EPSG:31467", [3518635.12], [5374910.45])
    outcome = run("transformlayer", INPUT=towns, GRID=data.BETA, OUTPUT="memory:")
    assert vertices(outcome.features())[0] == pytest.approx((518552.3112, 5373199.9534), abs=2 * MILLIMETRE)
    assert outcome.codes == []


def test_it_feeds_transform_layer_in_a_saved_model(tmp_path):
    towns = run("native:savefeatures", INPUT=points("EPSG:4314", [9.2], [52.8]), OUTPUT=tmp_path / "t.gpkg")["OUTPUT"]
    steps = {
        "findgrids": {"SOURCE_CRS": "EPSG:4314", "EXTENT": towns, "TARGET_CRS": "EPSG:4258"},
        "transformlayer": {"INPUT": towns, "TARGET_CRS": "EPSG:4258"},
    }
    moved = vertices(through_saved_model(steps, tmp_path / "m.model3"))[0]
    assert moved == pytest.approx(tuple(peers.hgridshift(data.BETA, [9.2], [52.8])[:, 0]), abs=1e-10)
