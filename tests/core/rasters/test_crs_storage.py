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


@pytest.mark.parametrize(
    ("compound", "horizontal_node", "horizontal", "vertical"),
    [
        ("EPSG:5555", "PROJCS", "25832", "5783"),
        ("EPSG:7415", "PROJCS", "28992", "5709"),
        ("EPSG:9707", "GEOGCS", "4326", "5773"),
    ],
)
def test_geotiff_keys_hold_the_codes_of_both_parts(tmp_path, compound, horizontal_node, horizontal, vertical):
    output = written(tmp_path / "out.tif", Crs.parse(compound))

    stored = rasters.stored_crs(tmp_path / "out.tif")
    assert stored.GetAuthorityCode(horizontal_node) == horizontal
    assert stored.GetAuthorityCode("VERT_CS") == vertical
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


def test_a_geopackage_holds_ellipsoidal_heights_on_a_map_projection(tmp_path):
    output = written(tmp_path / "out.gpkg", Crs.parse("EPSG:25831").with_heights(ELLIPSOID, METRES))

    assert from_gdal(rasters.stored_crs(tmp_path / "out.gpkg")).vertical_datum == ELLIPSOID
    assert output.warnings == []


def gdal_reads_heights_from_imagine_files(folder):
    """GDAL 3.6 does. GDAL 3.10 writes the vertical CRS, but reads only the horizontal one if that has an EPSG code."""
    path = folder / "probe.img"
    tiff = rasters.write_flat_dem(folder / "probe.tif", "EPSG:25831+5709", (600_000, 5_800_000), 0)
    gdal.Translate(str(path), str(tiff), format="HFA")
    return rasters.stored_crs(path).IsCompound()


def test_an_imagine_file_holds_ellipsoidal_heights_or_they_are_reported_lost(tmp_path):
    output = written(tmp_path / "out.img", Crs.parse("EPSG:25831").with_heights(ELLIPSOID, METRES))

    stored = from_gdal(rasters.stored_crs(tmp_path / "out.img"))
    assert stored.horizontal.code == "EPSG:25831"
    if gdal_reads_heights_from_imagine_files(tmp_path):
        assert stored.vertical_datum == ELLIPSOID
        assert output.warnings == []
    else:
        assert [warning.code for warning in output.warnings] == ["crs-not-stored"]
