"""Layers in files, written by GDAL as another program would have left them."""

import numpy as np
from osgeo import gdal, ogr, osr

GAUSS_KRUGER_3 = 31467
CORNER = (3513000.0, 5403000.0)
"""In Stuttgart."""
PARCEL_SIDE = 40
PARCEL_PITCH = 50


def _crs(code):
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(code)
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs


def write(path, geometries, code=GAUSS_KRUGER_3):
    """Writes geometries, given as WKT, to a shapefile or a GeoPackage. Each feature has its `number`, from 0."""
    driver = {".shp": "ESRI Shapefile", ".gpkg": "GPKG"}[path.suffix]
    dataset = ogr.GetDriverByName(driver).CreateDataSource(str(path))
    shapes = [ogr.CreateGeometryFromWkt(wkt) for wkt in geometries]
    table = dataset.CreateLayer(path.stem, _crs(code), shapes[0].GetGeometryType())
    table.CreateField(ogr.FieldDefn("number", ogr.OFTInteger))
    for number, shape in enumerate(shapes):
        feature = ogr.Feature(table.GetLayerDefn())
        feature["number"] = number
        feature.SetGeometry(shape)
        table.CreateFeature(feature)
    return path


def parcels(path):
    """Writes eight rows of eight squares. The first has its south-west corner at CORNER."""
    squares = []
    for row, column in np.ndindex(8, 8):
        west = CORNER[0] + column * PARCEL_PITCH
        south = CORNER[1] + row * PARCEL_PITCH
        east = west + PARCEL_SIDE
        north = south + PARCEL_SIDE
        squares.append(f"POLYGON(({west} {south},{west} {north},{east} {north},{east} {south},{west} {south}))")
    return write(path, squares)


def roads(path):
    """Writes three lines that run from west to east between the rows of parcels."""
    west, south = CORNER
    return write(path, [f"LINESTRING({west} {south + north},{west + 400} {south + north})" for north in (45, 95, 145)])


def dem(path, code, west, north, pixel, heights):
    """Writes a GeoTIFF of heights with square pixels, in the CRS of that EPSG code."""
    rows, columns = heights.shape
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((west, pixel, 0, north, 0, -pixel))
    dataset.SetSpatialRef(_crs(code))
    dataset.GetRasterBand(1).WriteArray(heights)
    return path


def table_names(path):
    """Returns the names of the file's layers, sorted."""
    dataset = ogr.Open(str(path))
    return sorted(table.GetName() for table in dataset)


def read(path, table_name=None):
    """Returns the table's EPSG code, and the x and the y of all its vertices."""
    dataset = ogr.Open(str(path))
    table = dataset.GetLayerByName(table_name or path.stem)
    vertices = []
    for feature in table:
        vertices += _vertices(feature.GetGeometryRef())
    code = int(table.GetSpatialRef().GetAuthorityCode(None))
    return code, np.array(vertices)[:, :2].T


def z_values(path):
    """Returns the Z of each point in the file's first layer."""
    dataset = ogr.Open(str(path))
    return [feature.GetGeometryRef().GetZ() for feature in dataset.GetLayer(0)]


def _vertices(shape):
    if shape.GetGeometryCount() == 0:
        return shape.GetPoints()
    vertices = []
    for part in shape:
        vertices += _vertices(part)
    return vertices


def give_style(path, symbol_type, colour):
    """Writes a .qml beside the file, with one plain "fill" or "line" colour, such as "#ff00ff"."""
    options = {
        "fill": ("SimpleFill", {"color": colour, "outline_style": "no"}),
        "line": ("SimpleLine", {"line_color": colour, "line_width": "1"}),
    }
    symbol_class, properties = options[symbol_type]
    lines = "".join(f'<prop k="{key}" v="{value}"/>' for key, value in properties.items())
    path.with_suffix(".qml").write_text(
        '<qgis version="3.22.0"><renderer-v2 type="singleSymbol"><symbols>'
        f'<symbol name="0" type="{symbol_type}"><layer class="{symbol_class}">{lines}</layer></symbol>'
        "</symbols></renderer-v2></qgis>"
    )
    return path


def heights_of(path):
    """Returns the pixels of a raster."""
    dataset = gdal.Open(str(path))
    return dataset.ReadAsArray()
