"""NoData stays NoData, compression is kept, and every format holds the result or says what it cannot."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterFileWriter, QgsRasterLayer, QgsRasterRange

from support import data
from support.processing import Failed, run

BOTH = pytest.mark.parametrize("name", ["transformraster", "convertrasterheights"])
GRIDS = {"transformraster": data.BETA, "convertrasterheights": data.EGM96}
HEIGHTS_AFTER = {"transformraster": 400, "convertrasterheights": 352}
BILINEAR = 1

HOLE = np.zeros((40, 40), bool)
HOLE[10:20, 10:20] = True
PIXELS_AROUND_HOLE = 1500


def tiff(path, bands, data_type=gdal.GDT_Float32, options=(), nodata=None, mask=None, alpha=False):
    rows, columns = bands[0].shape
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, len(bands), data_type, list(options))
    dataset.SetProjection("EPSG:31467")
    dataset.SetGeoTransform((3513000, 1, 0, 5403000, 0, -1))
    if alpha:
        dataset.GetRasterBand(len(bands)).SetColorInterpretation(gdal.GCI_AlphaBand)
    if nodata is not None:
        dataset.GetRasterBand(1).SetNoDataValue(nodata)
    for number, values in enumerate(bands, 1):
        dataset.GetRasterBand(number).WriteArray(values)
    if mask is not None:
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(mask * 255)
    dataset = None
    return QgsRasterLayer(str(path), "input")


def apply(name, source, output, **parameters):
    if name == "transformraster":
        parameters |= {"TARGET_CRS": "EPSG:25832", "RESAMPLING": BILINEAR}
    outcome = run(name, INPUT=source, GRID=GRIDS[name], OUTPUT=output, **parameters)
    return gdal.Open(outcome["OUTPUT"]), outcome


def valid(result):
    """The first band's values where NoData, mask and alpha all let them through."""
    band = result.GetRasterBand(1)
    last = result.GetRasterBand(result.RasterCount)
    kept = band.GetMaskBand().ReadAsArray() > 0
    if last.GetColorInterpretation() == gdal.GCI_AlphaBand:
        kept &= last.ReadAsArray() > 0
    return band.ReadAsArray()[kept]


def with_ranges(source, *span):
    for number in range(source.bandCount()):
        source.dataProvider().setUserNoDataValue(number + 1, [QgsRasterRange(*span)])
    return source


def dem(in_hole):
    """A flat DEM with another value in its hole."""
    return np.where(HOLE, in_hole, 400.0)


def split(in_west, in_east):
    """The same, with one value in each half of the hole."""
    return np.where(np.arange(40) < 15, dem(in_west), dem(in_east))


WAYS_TO_MARK_NODATA = {
    "layer's value": lambda path: with_ranges(tiff(path, [dem(-9999)]), -9999, -9999),
    "layer's inexact value": lambda path: with_ranges(tiff(path, [dem(-99.9)]), -99.9, -99.9),
    "layer's open range": lambda path: with_ranges(tiff(path, [split(-5, 0)], gdal.GDT_Int16), np.nan, 0),
    "layer's and file's": lambda path: with_ranges(tiff(path, [split(-5, 0)], nodata=0), -5, -5),
    "mask": lambda path: tiff(path, [dem(7)], mask=~HOLE),
    "mask and nodata": lambda path: tiff(path, [split(7, 0)], nodata=0, mask=split(7, 0) != 7),
    "alpha": lambda path: tiff(path, [dem(7), ~HOLE * 255.0], alpha=True),
    "16-bit alpha": lambda path: tiff(path, [dem(7), ~HOLE * 32767.0], gdal.GDT_Int16, alpha=True),
    "alpha and nodata": lambda path: tiff(path, [split(7, 1), (split(7, 1) != 7) * 255.0], nodata=1, alpha=True),
    "NaN": lambda path: tiff(path, [dem(np.nan)]),
    "rounded extreme": lambda path: tiff(path, [dem(np.finfo("f4").min)], nodata=-3.40282e38),
    "half precision": lambda path: with_ranges(tiff(path, [dem(-10000)], options=["NBITS=16"]), -9999, -9999),
    "undeclared": lambda path: tiff(path, [dem(-9999)]),
}


@BOTH
@pytest.mark.parametrize("marking", WAYS_TO_MARK_NODATA)
def test_nodata_stays_nodata_and_is_blended_into_nothing(tmp_path, name, marking):
    result, outcome = apply(name, WAYS_TO_MARK_NODATA[marking](tmp_path / "in.tif"), tmp_path / "out.tif")
    values = valid(result)
    assert len(values) == PIXELS_AROUND_HOLE
    assert np.ptp(values) < 0.01
    assert values[0] == pytest.approx(HEIGHTS_AFTER[name], abs=1)
    assert ("nodata-assumed" in outcome.codes) == (marking == "undeclared")


@BOTH
def test_nodata_that_the_layer_turns_off_is_a_value(tmp_path, name):
    source = tiff(tmp_path / "in.tif", [dem(0)], nodata=0)
    source.dataProvider().setUseSourceNoDataValue(1, False)
    assert len(valid(apply(name, source, tmp_path / "out.tif")[0])) == 1600


def test_a_photos_collar_stays_clear(tmp_path):
    source = with_ranges(tiff(tmp_path / "in.tif", [dem(255) % 256] * 3, gdal.GDT_Byte), 255, 255)
    result, _ = apply("transformraster", source, tmp_path / "out.tif")
    assert valid(result).tolist() == [144] * PIXELS_AROUND_HOLE
    assert result.GetRasterBand(3).GetColorInterpretation() == gdal.GCI_BlueBand


def compression(result):
    return result.GetMetadata("IMAGE_STRUCTURE").get("COMPRESSION")


@BOTH
@pytest.mark.parametrize("codec", [None, "LZW", "DEFLATE", "ZSTD"])
def test_lossless_compression_is_kept(tmp_path, name, codec):
    source = tiff(tmp_path / "in.tif", [dem(400)], options=[f"COMPRESS={codec or 'NONE'}"])
    assert compression(apply(name, source, tmp_path / "out.tif")[0]) == codec


def test_a_jpeg_photo_becomes_lossless_unless_asked(tmp_path):
    ramp = np.add.outer(np.arange(1000), np.arange(1000)) // 8
    source = tiff(tmp_path / "in.tif", [ramp] * 3, gdal.GDT_Byte, ["COMPRESS=JPEG", "PHOTOMETRIC=YCBCR"])
    result, outcome = apply("transformraster", source, tmp_path / "a.tif")
    assert compression(result) == "DEFLATE"
    assert "lossless" in outcome.said
    assert outcome.codes == []

    asked = "COMPRESS=JPEG|PHOTOMETRIC=YCBCR|JPEG_QUALITY=80"
    result, outcome = apply("transformraster", source, tmp_path / "b.tif", CREATION_OPTIONS=asked)
    assert compression(result) == "YCbCr JPEG"
    assert outcome.codes == []
    assert max((tmp_path / name).stat().st_size for name in ("a.tif", "b.tif")) < 200_000


@pytest.mark.parametrize("options", ["COMPRES=LZW", "LZW", "COMPRESS=MAGIC"])
def test_bad_creation_options_are_named(tmp_path, options):
    with pytest.raises(Failed, match="creation options") as failure:
        apply("transformraster", tiff(tmp_path / "in.tif", [dem(1)]), tmp_path / "o.tif", CREATION_OPTIONS=options)
    assert failure.value.code in ("invalid-creation-options", "unwritable-output")
    assert not (tmp_path / "o.tif").exists()


def test_half_precision_is_kept_by_a_warp_and_widened_for_heights(tmp_path):
    source = tiff(tmp_path / "in.tif", [dem(400)], options=["NBITS=16"])
    results = [apply(name, source, tmp_path / f"{name}.tif")[0] for name in ("transformraster", "convertrasterheights")]
    assert [bits_of(result.GetRasterBand(1)) for result in results] == [16, 32]


def bits_of(band):
    """Before 3.11 GDAL has no type for half precision."""
    return int(band.GetMetadataItem("NBITS", "IMAGE_STRUCTURE") or gdal.GetDataTypeSize(band.DataType))


def test_no_file_behind_a_virtual_raster_is_the_output(tmp_path):
    tiff(tmp_path / "in.tif", [dem(1)])
    for inner, outer in (("in.tif", "a.vrt"), ("a.vrt", "b.vrt")):
        gdal.BuildVRT(str(tmp_path / outer), [str(tmp_path / inner)]).FlushCache()
    with pytest.raises(Failed) as failure:
        apply("transformraster", tmp_path / "b.vrt", tmp_path / "in.tif")
    assert failure.value.code == "output-is-source"


def test_every_format_that_the_dialog_offers(tmp_path):
    source = tiff(tmp_path / "in.tif", [dem(-9999)], nodata=-9999)
    for suffix in set(QgsRasterFileWriter.supportedFormatExtensions()):
        (tmp_path / suffix).mkdir()
        try:
            result, outcome = apply("transformraster", source, tmp_path / suffix / f"out.{suffix}")
        except Failed as error:
            assert ".datumgrids" not in str(error), suffix
            assert not list((tmp_path / suffix).iterdir()), suffix
            continue
        if not {"values-changed", "format-lacks-nodata"} & set(outcome.codes):
            assert valid(result).tolist() == [400] * PIXELS_AROUND_HOLE, suffix
        assert result.GetGeoTransform()[::3] == pytest.approx((512919.48, 5401278.24), abs=0.05), suffix
