"""Small files laid out as agencies write the formats that we only read. None is made by our own writers.

A function that takes a `path` writes a file there and returns the path.
"""

import json
import math
import struct
import zipfile
from pathlib import Path
from typing import Callable, NamedTuple

import numpy as np

from . import data, grids
from .peers import gdal

HILLS = grids.hills()
"""9 rows of 30 heights, from the south.

Unless a format belongs to one country, they start at 50°N 10°E and are a quarter of a degree apart.
"""

HILLS_FROM_NORTH = HILLS[::-1]

WGS84 = (
    'GEOGCRS["WGS 84",DATUM["World Geodetic System 1984",ELLIPSOID["WGS 84",6378137,298.257223563]],CS[ellipsoidal,2],'
    'AXIS["latitude",north],AXIS["longitude",east],ANGLEUNIT["degree",0.0174532925199433]]'
)


class ListedNode(NamedTuple):
    """One node of a grid. On a projected grid `lat` is the northing and `lon` the easting."""

    lat: float
    lon: float
    value: float


def nodes(values=HILLS, south=50, west=10, step=0.25):
    """Returns the nodes of a grid, row by row from the south-west."""
    return [
        ListedNode(lat=south + row * step, lon=west + column * step, value=value)
        for (row, column), value in np.ndenumerate(values)
    ]


def assert_hills(grid, tolerance=2e-6, south_west=(10, 50)):
    """Checks that a grid holds the hills, by default to single precision, and that it starts at `south_west`."""
    np.testing.assert_allclose(grid.bounds.as_typed()[:2], south_west, rtol=1e-6, atol=0)
    np.testing.assert_allclose(data.nodes(grid)[..., 0], HILLS, rtol=0, atol=tolerance)


def text(path, *parts):
    """Writes the parts one after another, in UTF-8."""
    path.write_text("".join(parts), encoding="utf-8")
    return path


def rows_of(values):
    """Returns a 2-D array as text, with a line for each row."""
    lines = []
    for row in values.tolist():
        lines.append(" ".join(map(str, row)) + "\n")
    return "".join(lines)


def gravsoft_binary(path):
    """Writes GRAVSOFT's binary form, whose rows are padded to a multiple of 16 values."""
    signature = struct.pack("<i", 777)
    limits_and_steps = np.array([50, 52, 10, 17.25, 0.25, 0.25], "<f8").tobytes()
    codes = bytes(12)
    padded = np.pad(HILLS_FROM_NORTH, ((0, 0), (0, 2)), constant_values=9999)
    path.write_bytes(signature + limits_and_steps + codes + padded.astype("<f4").tobytes())
    return path


def rednap(path):
    """Writes a Spanish geoid with its north-west node at 40°N 4°W. The hills repeat seven times from north to south."""
    header = "  40.000000  356.000000  1.000  1.000  63  30\n"
    return text(path, header, rows_of(np.tile(HILLS_FROM_NORTH, (7, 1))))


def ngs_ascii(path):
    """Writes the text form of an NGS geoid."""
    return text(path, "50.00000000000 10.00000000000 0.25 0.25 9 30 1\n", rows_of(HILLS))


def ausgeoid(path):
    """Writes AUSGeoid's text form, with its north-west node at 8°S 140°E."""
    lines = []
    for (row, column), value in np.ndenumerate(HILLS_FROM_NORTH):
        lat_degrees, lat_minutes = divmod(8 * 60 + 15 * row, 60)
        lon_degrees, lon_minutes = divmod(140 * 60 + 15 * column, 60)
        position = f"S{lat_degrees:2d} {lat_minutes:2d}  0.000 E{lon_degrees} {lon_minutes:2d}  0.000"
        lines.append(f"GEO {value:8.3f} {position} -2.5 -5.3\n")
    return text(path, "AUSGeoid2020_20180201   www.ga.gov.au\n", *lines)


def pgm(path):
    """Writes a GeographicLib geoid, in which the hills cover the whole Earth."""
    header = b"P5\n# Description Hills\n# Offset -108\n# Scale 0.003\n30 9\n65535\n"
    pixels = np.rint((HILLS_FROM_NORTH + 108) / 0.003)
    path.write_bytes(header + pixels.astype(">u2").tobytes())
    return path


def gdf(path, functional="geoid", unit="meter"):
    """Writes a file as ICGEM's calculation service does."""
    header = (
        "generating_institute gfz-potsdam\n"
        f" functional {functional}\n"
        f" unit {unit}\n"
        " number_of_gridpoints 270\n"
        " gapvalue 999.0000\n"
        " grid_format long_lat_value\n"
        "\n"
        " longitude latitude geoid\n"
        "end_of_head =====\n"
    )
    lines = [f"{lon:12.4f} {lat:12.4f} {value}\n" for lat, lon, value in reversed(nodes())]
    return text(path, header, *lines)


def ctable2(path):
    """Writes a CTable2 file, in which every angle is in radians."""
    corner_and_steps = np.radians([10, 50, 0.25, 0.25])
    header = b"CTABLE V2.0".ljust(96) + struct.pack("<4d2i", *corner_and_steps, 30, 9)
    shifts = np.radians(np.dstack([HILLS, -HILLS / 2]) / 36e3)  # The hills count tenths of an arc-second.
    path.write_bytes(header.ljust(160, b"\0") + shifts.astype("<f4").tobytes())
    return path


def ntv1(path):
    """Writes an NTv1 file from NAD27 to NAD83, with its south-east node at 50°N 70°W."""
    limits = {"S LAT": 50, "N LAT": 52, "E LONG": 70, "W LONG": 77.25, "N GRID": 0.25, "W GRID": 0.25}
    header = b"HEADER  " + struct.pack(">i4x", 12)
    for key, degrees in limits.items():
        header += f"{key:8}".encode() + struct.pack(">d", degrees)
    header += b"TYPE    SECONDS FROM    NAD27   TO      NAD83   "
    header += struct.pack(">4d", 6378206.4, 6356583.8, 6378137, 6356752.314)  # The axes of the two ellipsoids.
    shifts = np.dstack([HILLS, HILLS / 2]) / 10
    path.write_bytes(header + shifts.astype(">f8").tobytes() + b"END".ljust(16))
    return path


def gr3d(path):
    """Writes IGN's geocentric translations from NTF to RGF93, column by column from 45°N 1°E."""
    header = (
        " GR3D  002024 024 20370201\n"
        " GR3D1 1.0000 8.2500 45.0000 47.0000 .2500 .2500\n"
        " GR3D2 INTERPOLATION BILINEAIRE\n"
        " GR3D3 PREC CM 01:5 02:10\n"
    )
    lines = []
    for lat, lon, value in sorted(nodes(south=45, west=1), key=lambda node: node.lon):
        translations = f"{-168 + value / 20:.3f} {-60 - value / 30:.3f} {320 + value / 40:.3f}"
        lines.append(f"00002 {lon:.9f} {lat:.9f} {translations} 01 L2314\n")
    return text(path, header, *lines)


def ostn(path, listed=None):
    """Writes Ordnance Survey's data file. `listed` has rows of easting, northing, their shifts and the separation."""
    if not listed:
        listed = [
            (easting, northing, 95 + value / 500, -70 - value / 400, value)
            for northing, easting, value in nodes(south=200_000, west=400_000, step=1000)
        ]
    heading = (
        "Point_ID,ETRS89_Easting,ETRS89_Northing,ETRS89_OSGB36_EShift,ETRS89_OSGB36_NShift,"
        "ETRS89_ODN_HeightShift,Height_Datum_Flag\r\n"
    )
    lines = []
    for easting, northing, east_shift, north_shift, separation in listed:
        record = round(1 + easting / 1000 + 701 * northing / 1000)  # Each row has 701 nodes, 1 km apart.
        values = f"{east_shift:.3f},{north_shift:.3f},{separation:.3f}"
        lines.append(f"{record},{easting:.0f},{northing:.0f},{values},1\r\n")
    return text(path, heading, *lines)


def czech(path):
    """Writes the Czech table of Y, X and their shifts."""
    lines = [
        f"{westing} {southing} {value / 200:.3f} {-value / 300:.3f}\n"
        for southing, westing, value in nodes(south=1_100_000, west=700_000, step=2000)
    ]
    return text(path, *lines)


def _set_attributes(group, attributes):
    """Gives a netCDF group attributes that are strings, numbers or lists of numbers."""
    for key, value in attributes.items():
        if isinstance(value, str):
            data_type = gdal.ExtendedDataType.CreateString()
        else:
            data_type = gdal.ExtendedDataType.Create(gdal.GDT_Float64)
        group.CreateAttribute(key, list(np.shape(value)), data_type).Write(value)


def ggxf(path, groups=None, *, crs_wkt=WGS84, affine=(52.0, -0.25, 0.0, 10.0, 0.0, 0.25)):
    """Writes a GGXF geoid. `groups` maps the names of its groups to their extra attributes.

    Every group holds the hills, each a metre higher than the one before.
    """
    if not groups:
        groups = {"static": {}}
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
    root = dataset.GetRootGroup()
    root_attributes = {
        "content": "geoidModel",
        "interpolationCrsWkt": crs_wkt,
        "sourceCrsWkt": WGS84,
        "parameters.count": 1,
        "parameters.0.parameterName": "geoidHeight",
        "parameters.0.unitSiRatio": 1,
    }
    _set_attributes(root, root_attributes)
    for height_offset, (name, attributes) in enumerate(groups.items()):
        group = root.CreateGroup(name)
        _set_attributes(group, {"interpolationMethod": "bilinear", **attributes})
        grid = group.CreateGroup("hills")
        _set_attributes(grid, {"affineCoeffs": list(affine)})
        rows, columns = HILLS.shape
        dimensions = [
            grid.CreateDimension("iNodeCount", "", "", rows),
            grid.CreateDimension("jNodeCount", "", "", columns),
        ]
        array = grid.CreateMDArray("geoidHeight", dimensions, gdal.ExtendedDataType.Create(gdal.GDT_Float64))
        array.Write((HILLS_FROM_NORTH + height_offset).tobytes())
    return path


def esri(path):
    """Writes an Esri ASCII raster."""
    return text(path, "ncols 30\nnrows 9\nxllcenter 10\nyllcenter 50\ncellsize 0.25\n", rows_of(HILLS_FROM_NORTH))


def velocities(path):
    """Writes a GeoTIFF as PROJ's collection has them, with about 10 mm a year east, -5 north and 2 up."""
    rows, columns = HILLS.shape
    mean_velocities = {"east": 10, "north": -5, "up": 2}
    driver = gdal.GetDriverByName("GTiff")
    image = driver.Create(str(path), xsize=columns, ysize=rows, bands=len(mean_velocities), eType=gdal.GDT_Float32)
    image.SetGeoTransform((9.875, 0.25, 0, 52.125, 0, -0.25))
    image.SetProjection("EPSG:4258")
    image.SetMetadata({"TYPE": "VELOCITY", "AREA_OR_POINT": "Point"})
    for number, (axis, mean_velocity) in enumerate(mean_velocities.items(), start=1):
        band = image.GetRasterBand(number)
        band.SetDescription(f"{axis}_velocity")
        band.SetUnitType("millimetres per year")
        values = mean_velocity + np.sin(HILLS * math.pi / 7)
        band.WriteRaster(0, 0, columns, rows, values.astype("f4").tobytes())
    return path


def triangulation(path):
    """Writes a PROJ triangulation that moves one square degree by 0.001° east and 0.002° north."""
    corners = ((10, 50), (11, 50), (11, 51), (10, 51))
    content = {
        "file_type": "triangulation_file",
        "format_version": "1.0",
        "transformed_components": ["horizontal"],
        "input_crs": "EPSG:4314",
        "output_crs": "EPSG:4258",
        "vertices": [[lon, lat, lon + 0.001, lat + 0.002] for lon, lat in corners],
        "vertices_columns": ["source_x", "source_y", "target_x", "target_y"],
        "triangles": [[0, 1, 2], [0, 2, 3]],
        "triangles_columns": ["idx_vertex1", "idx_vertex2", "idx_vertex3"],
    }
    return text(path, json.dumps(content))


def zipped(path, members):
    """Writes a zip archive. `members` maps each name to text, to bytes, or to the path of a file to copy."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            if isinstance(content, (str, bytes)):
                archive.writestr(name, content)
            else:
                archive.writestr(name, content.read_bytes())
    return path


class FormatSample(NamedTuple):
    """How to make a sound file for one row of the format table."""

    key: str
    file_name: str
    write: Callable[[Path], Path]


SAMPLES = (
    FormatSample("gravsoft-bin", "sample.bin", gravsoft_binary),
    FormatSample("rednap", "sample.txt", rednap),
    FormatSample("ngs-ascii", "sample.asc", ngs_ascii),
    FormatSample("ausgeoid", "sample.dat", ausgeoid),
    FormatSample("pgm", "sample.pgm", pgm),
    FormatSample("gdf", "sample.gdf", gdf),
    FormatSample("ctable2", "sample.ct2", ctable2),
    FormatSample("ntv1", "sample.dat", ntv1),
    FormatSample("gr3d", "sample.txt", gr3d),
    FormatSample("ostn", "sample.txt", ostn),
    FormatSample("cuzk", "sample.dat", czech),
    FormatSample("ggxf", "sample.ggxf", ggxf),
    FormatSample("raster", "sample.asc", esri),
)
