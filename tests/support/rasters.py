"""Making and reading rasters with GDAL alone."""

import numpy as np
from osgeo import gdal, gdal_array, osr


def reference(crs, epoch=None):
    """GDAL's form of a CRS, with easting or longitude first."""
    spatial_reference = osr.SpatialReference()
    spatial_reference.SetFromUserInput(crs)
    spatial_reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    if epoch is not None:
        spatial_reference.SetCoordinateEpoch(epoch)
    return spatial_reference


def write_raster(path, values, crs, corner, pixel_size, *, nodata=None, epoch=None, prepare=None):
    """Writes a north-up GeoTIFF of the values' type. `prepare` is called with its first band."""
    bands = values.reshape(-1, *values.shape[-2:])
    count, rows, columns = bands.shape
    data_type = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, count, data_type)
    dataset.SetSpatialRef(reference(crs, epoch))
    left, top = corner
    dataset.SetGeoTransform((left, pixel_size, 0, top, 0, -pixel_size))
    if prepare:
        prepare(dataset.GetRasterBand(1))
    for number, band_values in enumerate(bands, 1):
        dataset.GetRasterBand(number).WriteArray(band_values)
        if nodata is not None:
            dataset.GetRasterBand(number).SetNoDataValue(nodata)
    return path


def write_flat_dem(path, crs, centre, height, *, pixel_size=1.0, **options):
    """Writes five by five pixels of one height around a point."""
    x, y = centre
    corner = (x - 2.5 * pixel_size, y + 2.5 * pixel_size)
    return write_raster(path, np.full((5, 5), height, np.float32), crs, corner, pixel_size, **options)


def centres(dataset):
    """The x and the y of each pixel's centre."""
    left, width, _, top, _, negative_height = dataset.GetGeoTransform()
    x = left + (np.arange(dataset.RasterXSize) + 0.5) * width
    y = top + (np.arange(dataset.RasterYSize) + 0.5) * negative_height
    return np.meshgrid(x, y)


def values_of(dataset, number=1):
    """A band's values, with NaN for NoData."""
    band = dataset.GetRasterBand(number)
    return np.where(band.GetMaskBand().ReadAsArray(), band.ReadAsArray(), np.nan)


def middle_value(path):
    """The value of the middle pixel."""
    values = values_of(gdal.Open(str(path)))
    rows, columns = values.shape
    return values[rows // 2, columns // 2]


def stored_crs(path):
    """The CRS that GDAL reads from a file."""
    dataset = gdal.Open(str(path))
    return dataset.GetSpatialRef().Clone()


def has_sidecar(path):
    """Whether a raster has an .aux.xml file."""
    return path.with_name(f"{path.name}.aux.xml").exists()
