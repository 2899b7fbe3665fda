"""The raster algorithms take a CRS whole, and their outputs state their heights and their epoch."""

import json

import numpy as np
import pytest
from osgeo import gdal, osr
from pyproj import Transformer
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer

from support import data, grids, peers
from support.processing import error_code, run
from support.rasters import centres, has_sidecar, middle_value, reference, stored_crs, write_flat_dem
from support.site_grid import on_site, site_wkt

MILLIMETRE = 0.001
CENTIMETRE = 0.01
TURNED_EDGE = 0.05
"""Metres. A site grid is turned, so the size of the output is rounded to whole pixels."""
SUBTRACT = 0
ADD = 1
STUTTGART = (3_513_000, 5_403_000)
STUTTGART_IN_UTM = (512_919.48, 5_401_278.24)
NEW_YORK_IN_UTM = (580_000, 4_500_000)
NORTH_SEA = (4, 53)


def warp(folder, source_crs, target_crs=None, centre=STUTTGART, **options):
    source = write_flat_dem(folder / "in.tif", source_crs, centre, 400, **options)
    return run("transformraster", INPUT=source, GRID=data.BETA, TARGET_CRS=target_crs, OUTPUT=folder / "out.tif")


def convert(source, output, grid=data.EGM96, **parameters):
    return run("convertrasterheights", INPUT=source, GRID=grid, OUTPUT=output, **parameters)


def codes_of_parts(path):
    crs = stored_crs(path)
    return crs.GetAuthorityCode("PROJCS") or crs.GetAuthorityCode("GEOGCS"), crs.GetAuthorityCode("VERT_CS")


def middle_of(path):
    x, y = centres(gdal.Open(str(path)))
    return x.mean(), y.mean()


# Transform Raster


@pytest.mark.parametrize("as_given", [str, QgsCoordinateReferenceSystem])
def test_a_registered_compound_target_is_written(tmp_path, as_given):
    outcome = warp(tmp_path, "EPSG:31467+5783", as_given("EPSG:5555"))

    assert stored_crs(tmp_path / "out.tif").IsSame(reference("EPSG:5555"))
    assert not has_sidecar(tmp_path / "out.tif")
    assert outcome.codes == []


@pytest.mark.parametrize("form", ["text", "wkt", "prj", "raster"])
def test_a_compound_target_is_taken_in_any_form(tmp_path, form):
    text = "EPSG:25832+7837"
    wkt = reference(text).ExportToWkt()
    (tmp_path / "target.prj").write_text(wkt)
    raster = write_flat_dem(tmp_path / "target.tif", text, STUTTGART_IN_UTM, 0)
    forms = {"text": text, "wkt": wkt, "prj": tmp_path / "target.prj", "raster": raster}

    warp(tmp_path, "EPSG:31467+7837", forms[form])

    assert codes_of_parts(tmp_path / "out.tif") == ("25832", "7837")
    assert middle_of(tmp_path / "out.tif") == pytest.approx(STUTTGART_IN_UTM, abs=CENTIMETRE)


def test_a_vertical_datum_that_nothing_leads_to_is_a_warning(tmp_path):
    outcome = warp(tmp_path, "EPSG:31467", "EPSG:5555")

    assert codes_of_parts(tmp_path / "out.tif") == ("25832", "5783")
    assert outcome.codes == ["vertical-datum-not-reached"]


@pytest.mark.parametrize("target", ["EPSG:25832", None])
@pytest.mark.parametrize(("vertical", "unit"), [("5783", "metre"), ("6360", "US survey foot")])
def test_a_dem_keeps_its_vertical_crs_on_the_way_to_a_2d_target(tmp_path, target, vertical, unit):
    outcome = warp(tmp_path, f"EPSG:31467+{vertical}", target, prepare=lambda band: band.SetScale(0.5))

    result = gdal.Open(outcome["OUTPUT"])
    assert codes_of_parts(tmp_path / "out.tif") == ("25832", vertical)
    assert result.GetRasterBand(1).GetUnitType() == unit
    assert result.GetRasterBand(1).GetScale() == 0.5
    assert middle_value(tmp_path / "out.tif") == 400
    assert outcome.codes == []


def test_a_warp_does_not_label_feet_as_metres(tmp_path):
    outcome = warp(tmp_path, "EPSG:31467", "EPSG:5555", prepare=lambda band: band.SetUnitType("ft"))

    assert codes_of_parts(tmp_path / "out.tif") == ("25832", None)
    assert outcome.codes == ["heights-not-rescaled"]


def test_a_warp_to_ellipsoidal_heights_says_that_the_values_stay(tmp_path):
    assert "pixel-values-not-converted" in warp(tmp_path, "EPSG:31467", "EPSG:4937").codes


def test_a_site_grid_is_a_target(tmp_path):
    outcome = warp(tmp_path, "EPSG:31467", site_wkt("EPSG:25832"))

    assert middle_of(tmp_path / "out.tif") == pytest.approx(on_site(*STUTTGART_IN_UTM), abs=TURNED_EDGE)
    assert stored_crs(tmp_path / "out.tif").GetName() == "Site grid"
    assert outcome.codes == []


def test_a_site_grid_is_a_source(tmp_path):
    warp(tmp_path, site_wkt("EPSG:5677"), "EPSG:25832", centre=on_site(*STUTTGART))

    assert middle_of(tmp_path / "out.tif") == pytest.approx(STUTTGART_IN_UTM, abs=TURNED_EDGE)


@pytest.mark.parametrize(("name", "grid"), [("transformraster", data.BETA), ("convertrasterheights", data.EGM96)])
def test_a_mistyped_crs_is_refused(tmp_path, name, grid):
    source = write_flat_dem(tmp_path / "in.tif", "EPSG:31467", STUTTGART, 400)

    code = error_code(name, INPUT=source, GRID=grid, TARGET_CRS="EPSG:258322", OUTPUT=tmp_path / "out.tif")

    assert code == "unknown-crs"
    assert not (tmp_path / "out.tif").exists()


# Epochs


def warp_to_gda2020(folder, name="out.tif", **parameters):
    chain = folder / "plate.chain"
    chain.write_text(json.dumps({"datumgrids": 1, "steps": [{"operation": "EPSG:8049"}]}))
    source = write_flat_dem(folder / "in.tif", "EPSG:9000", (145, -37), 0, pixel_size=1e-5, epoch=2030.0)
    return run("transformraster", INPUT=source, GRID=chain, OUTPUT=folder / name, **parameters)


def test_a_stated_epoch_is_used_and_written(tmp_path):
    lon, lat, _, _ = Transformer.from_crs(7912, 7843, always_xy=True).transform(145, -37, 0, 2030.0)

    outcome = warp_to_gda2020(tmp_path)

    assert abs(lat + 37) > 4e-6  # The plate has moved half a metre in ten years.
    assert middle_of(tmp_path / "out.tif") == pytest.approx((lon, lat), abs=2e-8)
    assert stored_crs(tmp_path / "out.tif").GetCoordinateEpoch() == 2030.0
    assert outcome.codes == []


def test_an_epoch_that_contradicts_the_stated_one_is_a_warning(tmp_path):
    assert "epoch-contradicted" in warp_to_gda2020(tmp_path, SOURCE_EPOCH=2025.0).codes


def test_a_format_without_room_for_the_epoch_says_so(tmp_path):
    outcome = warp_to_gda2020(tmp_path, "out.asc")

    assert outcome.codes == ["crs-not-stored"]
    assert "epoch (2030)" in outcome.warnings


def test_converted_heights_keep_their_epoch(tmp_path):
    source = write_flat_dem(tmp_path / "in.tif", "EPSG:7912", (-77, 40), 0, pixel_size=0.001, epoch=2021.25)

    convert(source, tmp_path / "out.tif")

    assert stored_crs(tmp_path / "out.tif").GetCoordinateEpoch() == 2021.25


# Convert Raster Heights


@pytest.fixture
def dem(tmp_path):
    return write_flat_dem(tmp_path / "in.tif", "EPSG:32618", NEW_YORK_IN_UTM, 100)


@pytest.fixture(params=["registered", "unregistered"])
def geoid(request, tmp_path):
    if request.param == "registered":
        return data.EGM96
    path = tmp_path / "harbour.gtx"
    path.write_bytes(data.EGM96.read_bytes())
    return path


def test_the_output_names_its_vertical_datum(dem, tmp_path):
    convert(dem, tmp_path / "out.tif")

    assert codes_of_parts(tmp_path / "out.tif") == ("32618", "5773")


def test_a_geoid_applied_twice_is_a_warning(dem, geoid, tmp_path):
    once = convert(dem, tmp_path / "once.tif", geoid)
    twice = convert(tmp_path / "once.tif", tmp_path / "twice.tif", geoid)

    assert once.codes == []
    assert not has_sidecar(tmp_path / "once.tif")
    assert twice.codes == ["vertical-datum-mismatch"]


def test_the_way_back_is_no_warning(dem, geoid, tmp_path):
    convert(dem, tmp_path / "there.tif", geoid)

    back = convert(tmp_path / "there.tif", tmp_path / "back.tif", geoid, DIRECTION=ADD)

    assert middle_value(tmp_path / "back.tif") == pytest.approx(100, abs=MILLIMETRE)
    assert back.codes == []


def test_ellipsoidal_heights_on_a_map_projection_are_stated(dem, geoid, tmp_path):
    ellipsoidal = tmp_path / "ellipsoidal.tif"
    convert(dem, ellipsoidal, geoid, DIRECTION=ADD)

    again = convert(ellipsoidal, tmp_path / "again.tif", geoid, DIRECTION=ADD)
    back = convert(ellipsoidal, tmp_path / "back.tif", geoid, DIRECTION=SUBTRACT)

    assert stored_crs(ellipsoidal).GetAxesCount() == 3
    assert not has_sidecar(ellipsoidal)
    assert again.codes == ["vertical-datum-mismatch"]
    assert back.codes == []
    assert codes_of_parts(tmp_path / "back.tif")[0] == "32618"


@pytest.mark.parametrize("direction", [SUBTRACT, ADD])
def test_qgis_still_knows_the_positions_of_a_converted_dem(dem, geoid, tmp_path, direction):
    outcome = convert(dem, tmp_path / "out.tif", geoid, DIRECTION=direction)

    crs = QgsRasterLayer(outcome["OUTPUT"]).crs()
    assert "+proj=utm +zone=18 +datum=WGS84" in crs.toProj()


def test_the_target_crs_gives_the_unit(dem, tmp_path):
    convert(dem, tmp_path / "metres.tif")
    feet = 'VERT_CS["EGM96 height (ft)",VERT_DATUM["EGM96 geoid",2005],UNIT["foot",0.3048],AXIS["Up",UP]]'

    convert(dem, tmp_path / "feet.tif", TARGET_CRS=feet)

    in_metres = middle_value(tmp_path / "metres.tif")
    assert middle_value(tmp_path / "feet.tif") == pytest.approx(in_metres / 0.3048, abs=MILLIMETRE)
    assert stored_crs(tmp_path / "feet.tif").GetTargetLinearUnits("VERT_CS") == 0.3048
    assert not has_sidecar(tmp_path / "feet.tif")


@pytest.mark.parametrize(
    ("crs", "parameters"),
    [("EPSG:4937", {"DEPTHS": True}), ("EPSG:4258", {"DEPTHS": True}), ("EPSG:4937", {"TARGET_CRS": "EPSG:9287"})],
)
def test_depths_follow_the_crss(more, tmp_path, crs, parameters):
    chart_datum = more("chains/nl_nsgi_nllat2018.tif")
    source = write_flat_dem(tmp_path / "in.tif", crs, NORTH_SEA, 20, pixel_size=0.001)

    there = convert(source, tmp_path / "depths.tif", chart_datum, **parameters)
    back = convert(tmp_path / "depths.tif", tmp_path / "back.tif", chart_datum, DIRECTION=ADD)

    assert middle_value(tmp_path / "depths.tif") == pytest.approx(21.181, abs=MILLIMETRE)
    assert codes_of_parts(tmp_path / "depths.tif") == ("4258", "9287")
    assert middle_value(tmp_path / "back.tif") == pytest.approx(20, abs=MILLIMETRE)
    assert there.codes + back.codes == []


def test_depths_below_an_unregistered_datum_are_still_depths_when_reopened(tmp_path):
    tide = grids.gtx(tmp_path / "mllw.gtx", np.full((2, 2), -1.5))
    source = write_flat_dem(tmp_path / "in.tif", "EPSG:4326", (10.1, 50.1), 10, pixel_size=0.001)

    convert(source, tmp_path / "depths.tif", tide, DEPTHS=True)
    back = convert(tmp_path / "depths.tif", tmp_path / "back.tif", tide, DIRECTION=ADD)

    assert stored_crs(tmp_path / "depths.tif").GetAxisOrientation(None, 2) == osr.OAO_Down
    assert middle_value(tmp_path / "back.tif") == pytest.approx(10, abs=MILLIMETRE)
    assert back.codes == []


def test_heights_are_converted_on_a_site_grid(tmp_path):
    source = write_flat_dem(tmp_path / "in.tif", site_wkt("EPSG:25832"), on_site(*STUTTGART_IN_UTM), 400)
    easting, northing = STUTTGART_IN_UTM
    lon, lat, _ = peers.cct("+proj=utm +zone=32 +ellps=GRS80", [easting], [northing], inverse=True)

    outcome = convert(source, tmp_path / "out.tif")

    separation = peers.vgridshift(data.EGM96, lon, lat).item()
    assert middle_value(tmp_path / "out.tif") == pytest.approx(400 - separation, abs=MILLIMETRE)
    assert stored_crs(tmp_path / "out.tif").GetName() == "Site grid + EGM96 height"
    assert "crs-not-stored" not in outcome.codes


def test_a_format_without_room_for_the_heights_says_so(dem, tmp_path):
    outcome = convert(dem, tmp_path / "out.pix")

    assert outcome.codes == ["crs-not-stored"]
    assert "vertical datum of its heights (EGM96)" in outcome.warnings
    assert stored_crs(tmp_path / "out.pix").GetUTMZone() == 18
