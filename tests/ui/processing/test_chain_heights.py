"""Which heights a chain changes, and what they are then called."""

import shutil

import numpy as np
import pytest
from pyproj import Transformer
from qgis.core import QgsCoordinateReferenceSystem

from support import data, grids, vdatum
from support.processing import Failed, chain_of, points, run, solid, xyz

HELMERT = (
    "+proj=pipeline +step +proj=cart +ellps=intl +step +proj=helmert +x=-87 +y=-98 +z=-121 "
    "+step +inv +proj=cart +ellps=WGS84"
)
ALASKA = "chains/us_noaa_nadcon5_nad83_2007_nad83_2011_alaska.tif"


def heights(tmp_path, grid, source, target, lon, lat, height):
    """From Transform Layer, which Transform Point File must agree with; and the warnings of both."""
    common = {"GRID": grid, "TARGET_CRS": f"EPSG:{target}"}
    given = solid(f"EPSG:{source}", [lon], [lat], [height])
    given.setCrs(QgsCoordinateReferenceSystem(f"EPSG:{source}"))
    first = run("transformlayer", INPUT=given, OUTPUT="memory:", **common)
    (tmp_path / "p.csv").write_text(f"x,y,h\n{lon},{lat},{height}\n")
    files = {"INPUT": tmp_path / "p.csv", "OUTPUT": tmp_path / "o.csv", "COORDINATES": 4 * (abs(lat) > 90)}
    second = run("transformpointfile", SOURCE_CRS=f"EPSG:{source}", **files, **common)
    found, (row,) = xyz(first.features())[2, 0], data.rows(second["OUTPUT"])
    assert float(row.get("out_height", height)) == pytest.approx(found, abs=1e-4)
    # TRANSITION: assert first.warnings == second.warnings
    return found, first.codes


@pytest.mark.parametrize(
    ("source", "target", "wanted", "codes"),
    [(4893, 6319, 9.987, []), (5500, 6349, 10, []), (4759, 6349, 10, ["vertical-datum-not-reached"])],
)
def test_nadcon5_moves_only_ellipsoidal_heights(more, tmp_path, source, target, wanted, codes):
    assert heights(tmp_path, more(ALASKA), source, target, -158, 61.5, 10) == (pytest.approx(wanted, abs=5e-4), codes)


def test_convert_heights_refuses_offsets_to_heights_above_a_geoid(more):
    with pytest.raises(Failed, match="only those above the ellipsoid"):
        run("convertheights", INPUT=solid("EPSG:5500", [-158], [61.5], [10]), GRID=more(ALASKA), OUTPUT="memory:")


def test_a_helmert_of_ones_own_leaves_heights_above_sea_level_and_doubts_unstated_ones(tmp_path):
    chain = chain_of(tmp_path / "a.chain", HELMERT)["OUTPUT"]
    assert heights(tmp_path, chain, 4230, 9505, -3, 40, 100) == (100, ["vertical-datum-not-reached"])
    found, warnings = heights(tmp_path, chain, 4230, 4258, -3, 40, 100)
    assert found == pytest.approx(172.922, abs=1e-3) and warnings == ["heights-assumed-ellipsoidal"]


def test_a_registered_helmert_moves_heights_that_are_known_to_be_ellipsoidal(tmp_path):
    wanted = Transformer.from_crs(4939, 7843).transform(-37.8, 145, 50)[2]
    chain = chain_of(tmp_path / "a.chain", "EPSG:8048")["OUTPUT"]
    assert wanted == pytest.approx(49.911, abs=1e-3)
    assert heights(tmp_path, chain, 4939, 7843, 145, -37.8, 50) == (pytest.approx(wanted, abs=1e-5), [])
    assert heights(tmp_path, chain, 4283, 7844, 145, -37.8, 50) == (50, [])
    geoid = grids.gtx(tmp_path / "g.gtx", np.full((9, 9), 5), 144, -39)
    chain = chain_of(tmp_path / "b.chain", "EPSG:8048", geoid)["OUTPUT"]
    assert heights(tmp_path, chain, 4283, 7844, 145, -37.8, 50) == (pytest.approx(wanted - 5, abs=1e-5), [])


def test_one_from_an_old_datum_only_finds_the_place_for_a_geoid(tmp_path):
    chain = chain_of(tmp_path / "a.chain", "EPSG:1133", grids.gtx(tmp_path / "g.gtx", np.full((9, 9), 45)))["OUTPUT"]
    assert heights(tmp_path, chain, 4230, 4326, 11, 51, 100) == (55, [])


def test_a_shift_alone_changes_feet_to_the_targets_metres(tmp_path):
    grid = grids.ntv2(
        tmp_path / "g.gsb", [grids.Sub("A", -125, 35, -120, 40, 1)], MAJOR_F=6378137.0, MINOR_F=6356752.314
    )
    assert heights(tmp_path, grid, 8716, 5499, 6_000_000, 2_100_000, 1000) == (pytest.approx(304.8006, abs=1e-4), [])


@pytest.mark.parametrize(("lon", "lat", "name"), [(-66.1, 18.4, "PRVD02"), (-64.75, 17.72, "VIVD09")])
def test_a_geoid_for_two_height_systems_is_named_for_the_place(shared, tmp_path, lon, lat, name):
    chain = chain_of(tmp_path / "a.chain", shared("geotiff/us_noaa_g2018p0.tif"))["OUTPUT"]
    given = solid("EPSG:6319", [lon], [lat], [0])
    assert (
        f"+ {name} height"
        in run("transformlayer", INPUT=given, GRID=chain, TARGET_CRS="EPSG:6318", OUTPUT="memory:").said
    )
    assert heights(tmp_path, chain, 6319, {"PRVD02": 9522, "VIVD09": 9523}[name], lon, lat, 0)[1] == []


def test_a_geoid_of_another_realisation_is_doubted(shared):
    common = {"GRID": shared("geotiff/us_noaa_g2018p0.tif"), "OUTPUT": "memory:"}
    said = [
        run("convertheights", INPUT=solid(f"EPSG:{c}", [-66.1], [18.4], [0]), **common).warnings
        for c in (4269, 4957, 7912)
    ]
    assert said[0] == "" and "NAD83(HARN)" in said[1] and "by about 1.8" in said[2]


def test_a_shift_after_the_geoid_is_not_blamed_when_positions_stay(tmp_path):
    chain = chain_of(tmp_path / "a.chain", data.EGM96, [data.BETA])["OUTPUT"]
    said = run("convertheights", INPUT=solid("EPSG:4314", [9], [50], [0]), GRID=chain, OUTPUT="memory:").warnings
    assert "from the right place" in said and "twice" not in said and "BETA" not in said


def test_mosaics_of_grids_that_disagree(tmp_path):
    made = chain_of(tmp_path / "a.chain", f"{data.BETA}|{data.NTF}")
    assert "different datums" in made.warnings and "DHDN →" not in made.said
    for year in (1999, 2018):
        grids.gtx(tmp_path / f"g{year}.gtx", grids.hills() + year / 100)
    assert "differ by 0.19 m" in chain_of(tmp_path / "a.chain", tmp_path / "g*.gtx").warnings
    assert chain_of(tmp_path / "a.chain", f"{tmp_path}/g2018.gtx|{tmp_path}/g1999.gtx").warnings == ""


def test_an_operation_far_from_its_area(tmp_path):
    common = {"GRID": chain_of(tmp_path / "a.chain", "EPSG:1632")["OUTPUT"], "TARGET_CRS": "EPSG:4258"}
    said = [
        run("transformlayer", INPUT=points("EPSG:4230", [x], [y]), OUTPUT="memory:", **common).warnings
        for x, y in ((-3, 40), (25, 60))
    ]
    assert said[0] == "" and "area of use of EPSG:1632" in said[1]


def test_vdatum_takes_only_hybrid_geoids_and_a_regions_newest_version(tmp_path):
    for version, mllw in ((21, -1), (31, -2)):
        vdatum.region(tmp_path, f"FLbays{version}_8301", vdatum.kml((-82, 30, -81, 31)), tss=0, mllw=mllw)
    common = {"FOLDER": tmp_path, "OUTPUT": tmp_path / "a.chain"}
    with pytest.raises(Failed, match="leads to EGM96"):
        run("chainvdatum", GEOID=data.EGM96, **common)
    assert "hybrid geoids" in run("chainvdatum", GEOID=vdatum.level(tmp_path / "conuspac.gtx", -28), **common).warnings
    chain = run("chainvdatum", GEOID=shutil.copy(tmp_path / "conuspac.gtx", tmp_path / "g2018u7.gtx"), **common)
    assert chain.warnings == "" and heights(tmp_path, chain["OUTPUT"], 6319, 6318, -81.5, 30.5, 0) == (
        pytest.approx(30),
        [],
    )
