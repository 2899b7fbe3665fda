"""An output holds its whole CRS, in a GeoTIFF's own keys wherever they can, or it says what is lost."""

import pytest

from datumgrids.core.backends.datasets import gdal_option
from datumgrids.core.base.datums import ELLIPSOID, Datum
from datumgrids.core.crs.crs import Crs
from datumgrids.core.crs.gdal_crs import from_gdal
from datumgrids.core.crs.height_axis import HeightAxis
from datumgrids.core.rasters.pixels import Geotransform, PixelLayout
from datumgrids.core.rasters.raster_output import RasterContents, RasterOutput

gdal = pytest.importorskip("osgeo.gdal")
rasters = pytest.importorskip("support.rasters")

NAP = Datum("EPSG:5709", "NAP")
UNREGISTERED = Datum("", "géoïde du port 2.1")
METRES = HeightAxis()
FEET = HeightAxis("foot")
US_FEET = HeightAxis("US survey foot")
DEPTHS = HeightAxis(depths=True)


def written(path, crs, options=""):
    layout = PixelLayout(2, 2, Geotransform.north_up(left=4, top=53, pixel_width=1, pixel_height=1))
    output = RasterOutput(path, options=options)
    with output.create(RasterContents(layout=layout, band_count=1, data_type=gdal.GDT_Float32, crs=crs)):
        pass
    return output


@pytest.mark.parametrize("options", ["", "COMPRESS=LZW"])
@pytest.mark.parametrize("horizontal", ["EPSG:25831", "EPSG:4258"])
@pytest.mark.parametrize(
    ("datum", "axis"),
    [
        (NAP, METRES),
        (NAP, FEET),
        (ELLIPSOID, METRES),
        (ELLIPSOID, US_FEET),
        (UNREGISTERED, METRES),
        (UNREGISTERED, US_FEET),
        (Datum(), FEET),
    ],
)
def test_geotiff_keys_hold_heights(tmp_path, horizontal, datum, axis, options):
    path = tmp_path / "out.tif"

    output = written(path, Crs.parse(horizontal).with_heights(datum, axis).at_epoch(2020.5), options)

    stored = from_gdal(rasters.stored_crs(path))
    assert stored.horizontal.code == horizontal
    assert stored.vertical_datum == datum
    assert stored.height_axis == axis
    assert stored.epoch == 2020.5
    assert not rasters.has_sidecar(path)
    assert output.warnings == []


@pytest.mark.parametrize("datum", [NAP, UNREGISTERED])
def test_depths_without_a_code_go_beside_a_geotiff(tmp_path, datum):
    path = tmp_path / "out.tif"

    output = written(path, Crs.parse("EPSG:25831").with_heights(datum, DEPTHS))

    stored = from_gdal(rasters.stored_crs(path))
    assert stored.vertical_datum == datum
    assert stored.height_axis == DEPTHS
    assert "out.tif.aux.xml" in output.notes[0]
    assert output.warnings == []


def test_without_a_sidecar_such_depths_are_reported_lost_and_not_called_heights(tmp_path):
    with gdal_option("GDAL_PAM_ENABLED", "NO"):
        output = written(tmp_path / "out.tif", Crs.parse("EPSG:25831").with_heights(NAP, DEPTHS))

    (warning,) = output.warnings
    assert warning.code == "crs-not-stored"
    assert "positive down" in warning
    assert rasters.stored_crs(tmp_path / "out.tif").GetAxesCount() == 2


@pytest.mark.parametrize("name", ["out.gpkg", "out.img"])
def test_other_formats_hold_ellipsoidal_heights_on_a_map_projection(tmp_path, name):
    output = written(tmp_path / name, Crs.parse("EPSG:25831").with_heights(ELLIPSOID, METRES))

    assert from_gdal(rasters.stored_crs(tmp_path / name)).vertical_datum == ELLIPSOID
    assert output.warnings == []
