"""Which heights a chain changes, and what they are then called."""

import shutil
from typing import NamedTuple

import numpy as np
import pytest
from pyproj import Transformer
from qgis.core import QgsCoordinateReferenceSystem

from support import data, grids, vdatum
from support.processing import chain_of, error_code, points, run, solid, xyz

HELMERT = (
    "+proj=pipeline +step +proj=cart +ellps=intl +step +proj=helmert +x=-87 +y=-98 +z=-121 "
    "+step +inv +proj=cart +ellps=WGS84"
)
ALASKA = "chains/us_noaa_nadcon5_nad83_2007_nad83_2011_alaska.tif"
GEOID18_CARIBBEAN = "geotiff/us_noaa_g2018p0.tif"

# Options of COORDINATES.
DECIMAL_DEGREES = 0
PROJECTED = 4


class Result(NamedTuple):
    height: float
    codes: list[str]


def transform_point(tmp_path, grid, *, source, target, point):
    """Runs Transform Layer between two EPSG codes, and checks that Transform Point File gives the same height."""
    x, y, height = point
    common = {"GRID": grid, "TARGET_CRS": f"EPSG:{target}"}
    source_crs = QgsCoordinateReferenceSystem(f"EPSG:{source}")
    source_layer = solid(f"EPSG:{source}", [x], [y], [height])
    source_layer.setCrs(source_crs)
    first = run("transformlayer", INPUT=source_layer, OUTPUT="memory:", **common)

    point_file = tmp_path / "p.csv"
    point_file.write_text(f"x,y,h\n{x},{y},{height}\n")
    coordinates = PROJECTED
    if source_crs.isGeographic():
        coordinates = DECIMAL_DEGREES
    files = {"INPUT": point_file, "OUTPUT": tmp_path / "o.csv", "COORDINATES": coordinates}
    second = run("transformpointfile", SOURCE_CRS=f"EPSG:{source}", **files, **common)

    _, _, (new_height,) = xyz(first.features())
    (row,) = data.rows(second["OUTPUT"])
    assert float(row.get("out_height", height)) == pytest.approx(new_height, abs=1e-4)
    assert first.warnings == second.warnings
    return Result(new_height, first.codes)


def make_chain(tmp_path, *steps):
    return chain_of(tmp_path / "a.chain", *steps)["OUTPUT"]


def convert_point(grid, code, lon, lat):
    """Runs Convert Heights on a height of 0."""
    return run("convertheights", INPUT=solid(f"EPSG:{code}", [lon], [lat], [0]), GRID=grid, OUTPUT="memory:")


@pytest.mark.parametrize(
    ("source", "target", "height", "codes"),
    [(4893, 6319, 9.987, []), (5500, 6349, 10, []), (4759, 6349, 10, ["vertical-datum-not-reached"])],
)
def test_nadcon5_moves_only_ellipsoidal_heights(more, tmp_path, source, target, height, codes):
    result = transform_point(tmp_path, more(ALASKA), source=source, target=target, point=(-158, 61.5, 10))
    assert result.height == pytest.approx(height, abs=5e-4)
    assert result.codes == codes


def test_convert_heights_refuses_offsets_to_heights_above_a_geoid(more):
    source = solid("EPSG:5500", [-158], [61.5], [10])
    assert error_code("convertheights", INPUT=source, GRID=more(ALASKA), OUTPUT="memory:") == "heights-not-ellipsoidal"


def test_a_helmert_of_ones_own_leaves_heights_above_sea_level(tmp_path):
    result = transform_point(tmp_path, make_chain(tmp_path, HELMERT), source=4230, target=9505, point=(-3, 40, 100))
    assert result.height == 100
    assert result.codes == ["vertical-datum-not-reached"]


def test_a_helmert_of_ones_own_moves_unstated_heights_with_a_warning(tmp_path):
    result = transform_point(tmp_path, make_chain(tmp_path, HELMERT), source=4230, target=4258, point=(-3, 40, 100))
    assert result.height == pytest.approx(172.922, abs=1e-3)
    assert result.codes == ["heights-assumed-ellipsoidal"]


def test_a_registered_helmert_moves_heights_that_are_known_to_be_ellipsoidal(tmp_path):
    melbourne = (145, -37.8, 50)
    _, _, moved_height = Transformer.from_crs(4939, 7843, always_xy=True).transform(*melbourne)
    assert moved_height == pytest.approx(49.911, abs=1e-3)

    chain = make_chain(tmp_path, "EPSG:8048")
    stated = transform_point(tmp_path, chain, source=4939, target=7843, point=melbourne)
    assert stated.height == pytest.approx(moved_height, abs=1e-5)
    assert stated.codes == []

    unstated = transform_point(tmp_path, chain, source=4283, target=7844, point=melbourne)
    assert unstated.height == 50
    assert unstated.codes == []

    geoid = grids.gtx(tmp_path / "g.gtx", np.full((9, 9), 5), west=144, south=-39)
    chain = chain_of(tmp_path / "b.chain", "EPSG:8048", geoid)["OUTPUT"]
    before_geoid = transform_point(tmp_path, chain, source=4283, target=7844, point=melbourne)
    assert before_geoid.height == pytest.approx(moved_height - 5, abs=1e-5)
    assert before_geoid.codes == []


def test_a_helmert_from_a_classical_datum_only_finds_the_place_for_a_geoid(tmp_path):
    chain = make_chain(tmp_path, "EPSG:1133", grids.gtx(tmp_path / "g.gtx", np.full((9, 9), 45)))
    result = transform_point(tmp_path, chain, source=4230, target=4326, point=(11, 51, 100))
    assert result.height == 55
    assert result.codes == []


def test_a_shift_alone_changes_feet_to_the_targets_metres(tmp_path):
    california = grids.Sub("A", west=-125, south=35, east=-120, north=40, step=1)
    grid = grids.ntv2(tmp_path / "g.gsb", [california], MAJOR_F=6378137.0, MINOR_F=6356752.314)
    result = transform_point(tmp_path, grid, source=8716, target=5499, point=(6_000_000, 2_100_000, 1000))
    assert result.height == pytest.approx(304.8006, abs=1e-4)
    assert result.codes == []


@pytest.mark.parametrize(
    ("lon", "lat", "name", "compound_code"), [(-66.1, 18.4, "PRVD02", 9522), (-64.75, 17.72, "VIVD09", 9523)]
)
def test_a_geoid_for_two_vertical_datums_is_named_for_the_place(shared, tmp_path, lon, lat, name, compound_code):
    chain = make_chain(tmp_path, shared(GEOID18_CARIBBEAN))
    source = solid("EPSG:6319", [lon], [lat], [0])
    outcome = run("transformlayer", INPUT=source, GRID=chain, TARGET_CRS="EPSG:6318", OUTPUT="memory:")
    assert f"+ {name} height" in outcome.said
    assert transform_point(tmp_path, chain, source=6319, target=compound_code, point=(lon, lat, 0)).codes == []


def test_a_geoid_takes_positions_on_a_datum_of_no_stated_realisation(shared):
    assert convert_point(shared(GEOID18_CARIBBEAN), 4269, -66.1, 18.4).codes == []


@pytest.mark.parametrize(("code", "detail"), [(4957, "NAD83(HARN)"), (7912, "by about 1.8")])
def test_a_geoid_of_another_realisation_is_a_warning(shared, code, detail):
    outcome = convert_point(shared(GEOID18_CARIBBEAN), code, -66.1, 18.4)
    assert outcome.codes == ["geoid-datum-mismatch"]
    assert detail in outcome.warnings


def test_a_shift_after_the_geoid_is_not_blamed_when_positions_stay(tmp_path):
    outcome = convert_point(make_chain(tmp_path, data.EGM96, [data.BETA]), 4314, 9, 50)
    assert outcome.codes == ["height-grid-datum-mismatch"]
    assert "BETA" not in outcome.warnings


def test_a_mosaic_of_grids_for_different_datums_claims_none(tmp_path):
    outcome = chain_of(tmp_path / "a.chain", f"{data.BETA}|{data.NTF}")
    assert outcome.codes == ["mosaic-datum-mismatch"]
    assert "DHDN →" not in outcome.said


def test_tiles_that_disagree_are_a_warning_unless_their_order_is_given(tmp_path):
    for year in (1999, 2018):
        grids.gtx(tmp_path / f"g{year}.gtx", grids.hills() + year / 100)
    assert "differ by 0.19 m" in chain_of(tmp_path / "a.chain", tmp_path / "g*.gtx").warnings
    assert chain_of(tmp_path / "a.chain", f"{tmp_path}/g2018.gtx|{tmp_path}/g1999.gtx").codes == []


def test_an_operation_far_from_its_area_of_use_is_a_warning(tmp_path):
    common = {"GRID": make_chain(tmp_path, "EPSG:1632"), "TARGET_CRS": "EPSG:4258", "OUTPUT": "memory:"}
    in_spain = run("transformlayer", INPUT=points("EPSG:4230", [-3], [40]), **common)
    in_finland = run("transformlayer", INPUT=points("EPSG:4230", [25], [60]), **common)
    assert in_spain.codes == []
    assert in_finland.codes == ["outside-area-of-use"]
    assert "EPSG:1632" in in_finland.warnings


def test_vdatum_takes_only_hybrid_geoids_and_a_regions_newest_version(tmp_path):
    for version, mllw in ((21, -1), (31, -2)):
        vdatum.region(tmp_path, f"FLbays{version}_8301", vdatum.kml((-82, 30, -81, 31)), tss=0, mllw=mllw)
    common = {"FOLDER": tmp_path, "OUTPUT": tmp_path / "a.chain"}
    assert error_code("chainvdatum", GEOID=data.EGM96, **common) == "vdatum-wrong-geoid"

    unknown_geoid = vdatum.level(tmp_path / "conuspac.gtx", -28)
    assert run("chainvdatum", GEOID=unknown_geoid, **common).codes == ["vdatum-geoid-assumed"]

    hybrid_geoid = shutil.copy(tmp_path / "conuspac.gtx", tmp_path / "g2018u7.gtx")
    chain = run("chainvdatum", GEOID=hybrid_geoid, **common)
    assert chain.codes == []
    result = transform_point(tmp_path, chain["OUTPUT"], source=6319, target=6318, point=(-81.5, 30.5, 0))
    assert result.height == pytest.approx(30)
    assert result.codes == []
