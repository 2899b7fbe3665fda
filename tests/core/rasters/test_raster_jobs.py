"""A script with GDAL but no QGIS can warp a raster and convert a DEM by a plan."""

import numpy as np
import pytest

from datumgrids.core import InputError
from datumgrids.core.datums.opening import open_transformation
from datumgrids.core.rasters.heights import convert_raster_heights
from datumgrids.core.rasters.nodata import NodataRange, NodataRules
from datumgrids.core.rasters.raster_input import RasterInput
from datumgrids.core.rasters.raster_output import RasterOutput
from datumgrids.core.rasters.warp import warp_raster
from datumgrids.core.transform.plan import plan_transformation
from datumgrids.core.transform.request import TransformRequest
from support import data

gdal = pytest.importorskip("osgeo.gdal")
rasters = pytest.importorskip("support.rasters")

MILLIMETRE = 0.001
STUTTGART = (3_513_000, 5_403_000)
STUTTGART_IN_UTM = (512_919.48, 5_401_278.24)
PENNSYLVANIA = (-77, 40)
EGM96_IN_PENNSYLVANIA = -34.505


def height_plan(raster):
    return plan_transformation(
        TransformRequest(open_transformation(data.EGM96), raster.info_for_heights(), heights_only=True)
    )


def warp_plan(raster):
    return plan_transformation(TransformRequest(open_transformation(data.BETA), raster.info_for_warp()))


@pytest.fixture
def german_raster(tmp_path):
    values = np.arange(100, dtype=np.int16).reshape(10, 10)
    return RasterInput(rasters.write_raster(tmp_path / "in.tif", values, "EPSG:31467", STUTTGART, 1))


def test_a_raster_is_warped(german_raster, tmp_path):
    output = RasterOutput(tmp_path / "out.tif", german_raster.files)

    result = warp_raster(german_raster, output, warp_plan(german_raster))

    warped = gdal.Open(output.path)
    assert warped.GetGeoTransform()[::3] == pytest.approx(STUTTGART_IN_UTM, abs=0.01)
    assert warped.GetSpatialRef().GetAuthorityCode(None) == "25832"
    assert warped.ReadAsArray().ravel().tolist() == list(range(100))
    assert result.warnings == ()


def test_a_dem_is_converted(tmp_path):
    raster = RasterInput(rasters.write_flat_dem(tmp_path / "in.tif", "EPSG:4979", PENNSYLVANIA, 0, pixel_size=0.001))

    result = convert_raster_heights(raster, RasterOutput(tmp_path / "out.tif"), height_plan(raster))

    assert rasters.middle_value(tmp_path / "out.tif") == pytest.approx(-EGM96_IN_PENNSYLVANIA, abs=MILLIMETRE)
    assert rasters.stored_crs(tmp_path / "out.tif").GetAuthorityCode("VERT_CS") == "5773"
    assert result.pixel_count == 25


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (NodataRules(), [True, False, False, False]),
        (NodataRules(ignored_in_bands=[1]), [False, False, False, False]),
        (NodataRules({1: [NodataRange(1, 2)]}), [True, True, True, False]),
        (NodataRules({1: [NodataRange(1, 3, includes_minimum=False)]}), [True, False, True, True]),
        (NodataRules({1: [NodataRange(np.nan, 2, includes_maximum=False)]}), [True, True, False, False]),
    ],
)
def test_nodata_rules_add_to_the_file_or_overrule_it(tmp_path, rules, expected):
    path = rasters.write_raster(tmp_path / "in.tif", np.int16([[0, 1, 2, 3]]), "EPSG:4326", PENNSYLVANIA, 1, nodata=0)
    raster = RasterInput(path, rules)

    convert_raster_heights(raster, RasterOutput(tmp_path / "out.tif"), height_plan(raster))

    assert np.isnan(rasters.values_of(gdal.Open(str(tmp_path / "out.tif"))))[0].tolist() == expected


def test_heights_are_not_converted_by_a_plan_that_moves_positions(german_raster, tmp_path):
    with pytest.raises(InputError) as refusal:
        convert_raster_heights(german_raster, RasterOutput(tmp_path / "out.tif"), warp_plan(german_raster))

    assert refusal.value.code == "plan-moves-positions"


def test_a_raster_is_not_warped_by_a_plan_for_heights(german_raster, tmp_path):
    with pytest.raises(InputError) as refusal:
        warp_raster(german_raster, RasterOutput(tmp_path / "out.tif"), height_plan(german_raster))

    assert refusal.value.code == "plan-keeps-positions"
