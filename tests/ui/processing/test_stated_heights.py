"""Heights are in the unit that the data states, and a missing one stays missing."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import NULL

from support import data
from support.processing import layer, run, stored

MILLIMETRE = 0.001
ADD = 1
IN_METRES, IN_FEET, IN_US_FEET, AS_STATED = range(4)

FEET = 6432.773
METRES = 6479.509
"""6500 at (1650001, 1479999) in New Mexico's central zone, plus EGM96, if it is in feet and if it is in metres."""


def of_layer(folder, crs, field="", **parameters):
    rows = [("POINT Z(1650001 1479999 6500)", 6500)]
    source = stored(folder / "in.gpkg", rows, [(field or "n", ogr.OFTReal, 0)], ogr.wkbPoint25D, crs)
    parameters = {"GRID": data.EGM96, "DIRECTION": ADD, "HEIGHT_FIELD": field, "OUTPUT": "memory:", **parameters}
    outcome = run("convertheights", INPUT=source, **parameters)
    (feature,) = outcome.features()
    if field:
        return feature[field], outcome.codes
    return feature.geometry().vertexAt(0).z(), outcome.codes


def of_dem(folder, crs, unit="", **parameters):
    dem = gdal.GetDriverByName("GTiff").Create(str(folder / "in.tif"), 1, 1, 1, gdal.GDT_Float32)
    dem.SetProjection(crs)
    dem.SetGeoTransform((1650000, 2, 0, 1480000, 0, -2))
    dem.GetRasterBand(1).Fill(6500)
    if unit:
        dem.GetRasterBand(1).SetUnitType(unit)
    dem = None
    files = {"INPUT": folder / "in.tif", "OUTPUT": folder / "out.tif"}
    outcome = run("convertrasterheights", GRID=data.EGM96, DIRECTION=ADD, **files, **parameters)
    return gdal.Open(outcome["OUTPUT"]).ReadAsArray().item(), outcome.codes


@pytest.mark.parametrize("convert", [of_layer, of_dem])
@pytest.mark.parametrize(
    ("crs", "parameters", "height", "codes"),
    [
        ("EPSG:6529+6360", {}, FEET, []),
        ("EPSG:6529+6360", {"HEIGHT_UNIT": AS_STATED}, FEET, []),
        ("EPSG:6529+6360", {"HEIGHT_UNIT": IN_FEET}, FEET, []),
        ("EPSG:6529+6360", {"HEIGHT_UNIT": IN_METRES}, METRES, ["height-unit-contradicted"]),
        ("EPSG:6529+5703", {}, METRES, []),
        ("EPSG:6529+5703", {"HEIGHT_UNIT": IN_US_FEET}, FEET, ["height-unit-contradicted"]),
        ("EPSG:6529", {}, METRES, ["height-unit-assumed"]),
        ("EPSG:6529", {"HEIGHT_UNIT": IN_US_FEET}, FEET, []),
        ("EPSG:6529+6358", {}, 13000 - FEET, []),
        ("EPSG:6529+6358", {"DEPTHS": False}, FEET, ["depths-contradicted"]),
    ],
)
def test_the_vertical_crs_is_heeded(tmp_path, convert, crs, parameters, height, codes):
    converted, warning_codes = convert(tmp_path, crs, **parameters)
    assert converted == pytest.approx(height, abs=MILLIMETRE)
    assert warning_codes == codes


@pytest.mark.parametrize(
    ("convert", "label", "height"),
    [
        (of_dem, "ft", FEET),
        (of_dem, "US survey foot", FEET),
        (of_dem, "m", METRES),
        (of_layer, "elev_ft", FEET),
        (of_layer, "Height (m)", METRES),
    ],
)
def test_a_bands_unit_and_a_fields_name_are_heeded(tmp_path, convert, label, height):
    converted, warning_codes = convert(tmp_path, "EPSG:6529", label)
    assert converted == pytest.approx(height, abs=MILLIMETRE)
    assert warning_codes == []


def test_a_converted_dem_still_says_that_it_is_in_feet(tmp_path):
    of_dem(tmp_path, "EPSG:6529+6360")
    back = run("convertrasterheights", INPUT=tmp_path / "out.tif", GRID=data.EGM96, OUTPUT=tmp_path / "back.tif")
    assert gdal.Open(back["OUTPUT"]).ReadAsArray().item() == pytest.approx(6500, abs=MILLIMETRE)
    assert back.codes == []


def test_a_point_files_column_is_heeded(tmp_path):
    (tmp_path / "in.csv").write_text("lat,lon,Height (ft)\n40,-77,0\n")
    run("transformpointfile", INPUT=tmp_path / "in.csv", GRID=data.EGM96, OUTPUT=tmp_path / "out.csv")
    assert float(data.rows(tmp_path / "out.csv")[0]["out_height"]) == pytest.approx(34.5048 / 0.3048, abs=3e-4)


def test_a_nodata_value_for_a_missing_height_is_not_converted():
    source = layer("PointZ", "EPSG:4326", ["POINT Z(9 50 -9999)", "POINT Z(9 50 1)"], "h:double", [-9999, np.nan])
    options = {"INPUT": source, "GRID": data.EGM96, "OUTPUT": "memory:", "REJECTED": "memory:"}
    assert "-9999" in run("convertheights", **options).features("REJECTED")[0]["reason"]
    assert [feature["h"] for feature in run("convertheights", HEIGHT_FIELD="h", **options).features()] == [NULL] * 2


def test_a_scratch_layer_in_a_compound_crs_is_heeded_and_loses_its_vertical_datum():
    source = layer("PointZ", "EPSG:8712", ["POINT Z(1300000 300000 0)"])
    outcome = run("convertheights", INPUT=source, GRID=data.EGM96, DIRECTION=ADD, OUTPUT="memory:")
    assert "in US survey feet" in outcome.said
    assert outcome.layer().crs().authid() == "EPSG:3433"
