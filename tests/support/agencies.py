"""Small files laid out as agencies write the formats that we only read. None uses our own writers."""

import json
import math
import struct
import zipfile

import numpy as np

from . import grids
from .peers import gdal

HILLS = grids.hills()
"""9 rows of 30, from the south. Unless a format has its own place, they lie at 50°N 10°E, a quarter degree apart."""


def nodes(values=HILLS, south=50, west=10, step=0.25):
    rows, columns = values.shape
    return [(south + j * step, west + i * step, values[j, i]) for j in range(rows) for i in range(columns)]


def text(path, *parts):
    path.write_text("".join(parts), encoding="utf-8")
    return path


def rows_of(values):
    return "".join(" ".join(map(str, row.tolist())) + "\n" for row in values)


def gravsoft_binary(path):
    padded = np.pad(HILLS[::-1], ((0, 0), (0, 2)), constant_values=9999)
    path.write_bytes(
        struct.pack("<i6d3i", 777, 50, 52, 10, 17.25, 0.25, 0.25, 0, 0, 0) + padded.astype("<f4").tobytes()
    )
    return path


def rednap(path):
    return text(path, "  40.000000  356.000000  1.000  1.000  63  30\n", rows_of(np.tile(HILLS[::-1], (7, 1))))


def ngs_ascii(path):
    return text(path, "50.00000000000 10.00000000000 0.25 0.25 9 30 1\n", rows_of(HILLS))


def ausgeoid(path):
    lines = (
        f"GEO {value:8.3f} S{8 + j // 4:2d} {j % 4 * 15:2d}  0.000 E{140 + i // 4} {i % 4 * 15:2d}  0.000 -2.5 -5.3\n"
        for j, row in enumerate(HILLS[::-1])
        for i, value in enumerate(row)
    )
    return text(path, "AUSGeoid2020_20180201   www.ga.gov.au\n", *lines)


def pgm(path):
    header = b"P5\n# Description Hills\n# Offset -108\n# Scale 0.003\n30 9\n65535\n"
    path.write_bytes(header + np.rint((HILLS[::-1] + 108) / 0.003).astype(">u2").tobytes())
    return path


def gdf(path, functional="geoid", unit="meter"):
    header = f"generating_institute gfz-potsdam\n functional {functional}\n unit {unit}\n number_of_gridpoints 270\n"
    header += " gapvalue 999.0000\n grid_format long_lat_value\n\n longitude latitude geoid\nend_of_head =====\n"
    return text(path, header, *(f"{lon:12.4f} {lat:12.4f} {value}\n" for lat, lon, value in nodes()[::-1]))


def ctable2(path):
    header = b"CTABLE V2.0".ljust(96) + struct.pack("<4d2i", *np.radians([10, 50, 0.25, 0.25]), 30, 9)
    path.write_bytes(
        header.ljust(160, b"\0") + np.radians(np.dstack([HILLS, -HILLS / 2]) / 36e3).astype("<f4").tobytes()
    )
    return path


def ntv1(path):
    limits = zip(("S LAT", "N LAT", "E LONG", "W LONG", "N GRID", "W GRID"), (50, 52, 70, 77.25, 0.25, 0.25))
    header = (
        b"HEADER  " + struct.pack(">i4x", 12) + b"".join(f"{k:8}".encode() + struct.pack(">d", v) for k, v in limits)
    )
    header += b"TYPE    SECONDS FROM    NAD27   TO      NAD83   "
    header += struct.pack(">4d", 6378206.4, 6356583.8, 6378137, 6356752.314)
    path.write_bytes(header + (np.dstack([HILLS, HILLS / 2]) / 10).astype(">f8").tobytes() + b"END".ljust(16))
    return path


def gr3d(path):
    header = " GR3D  002024 024 20370201\n GR3D1 1.0000 8.2500 45.0000 47.0000 .2500 .2500\n"
    listed = sorted(nodes(south=45, west=1), key=lambda node: node[1])
    lines = (
        f"00002 {x:.9f} {y:.9f} {-168 + v / 20:.3f} {-60 - v / 30:.3f} {320 + v / 40:.3f} 01 L2314\n"
        for y, x, v in listed
    )
    return text(path, header, " GR3D2 INTERPOLATION BILINEAIRE\n GR3D3 PREC CM 01:5 02:10\n", *lines)


def ostn(path, listed=None):
    """`listed` has rows of easting, northing, the two shifts and the geoid."""
    listed = listed or [(x, y, 95 + v / 500, -70 - v / 400, v) for y, x, v in nodes(HILLS, 200_000, 400_000, 1000)]
    heading = "Point_ID,ETRS89_Easting,ETRS89_Northing,ETRS89_OSGB36_EShift,ETRS89_OSGB36_NShift,"
    lines = (
        f"{int(1 + x / 1000 + 0.701 * y + 0.5)},{x:.0f},{y:.0f},{e:.3f},{n:.3f},{h:.3f},1\r\n"
        for x, y, e, n, h in listed
    )
    return text(path, heading, "ETRS89_ODN_HeightShift,Height_Datum_Flag\r\n", *lines)


def czech(path):
    return text(
        path, *(f"{x} {y} {v / 200:.3f} {-v / 300:.3f}\n" for y, x, v in nodes(HILLS, 1_100_000, 700_000, 2000))
    )


WGS84 = (
    'GEOGCRS["WGS 84",DATUM["World Geodetic System 1984",ELLIPSOID["WGS 84",6378137,298.257223563]],CS[ellipsoidal,2],'
    'AXIS["latitude",north],AXIS["longitude",east],ANGLEUNIT["degree",0.0174532925199433]]'
)


def ggxf(path, groups=None):
    """`groups` gives each group's own attributes. All hold the hills, the later ones raised by a metre each."""
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
    root = dataset.GetRootGroup()

    def describe(group, attributes):
        for key, value in attributes.items():
            words = isinstance(value, str)
            kind = gdal.ExtendedDataType.CreateString() if words else gdal.ExtendedDataType.Create(gdal.GDT_Float64)
            group.CreateAttribute(key, [len(value)] if isinstance(value, list) else [], kind).Write(value)
        return group

    describe(
        root, {"content": "geoidModel", "interpolationCrsWkt": WGS84, "sourceCrsWkt": WGS84, "parameters.count": 1}
    )
    describe(root, {"parameters.0.parameterName": "geoidHeight", "parameters.0.unitSiRatio": 1})
    for lift, (name, attributes) in enumerate((groups or {"static": {}}).items()):
        group = describe(root.CreateGroup(name), {"interpolationMethod": "bilinear", **attributes})
        grid = describe(group.CreateGroup("hills"), {"affineCoeffs": [52.0, -0.25, 0.0, 10.0, 0.0, 0.25]})
        sides = [grid.CreateDimension(f"{axis}NodeCount", "", "", count) for axis, count in zip("ij", HILLS.shape)]
        array = grid.CreateMDArray("geoidHeight", sides, gdal.ExtendedDataType.Create(gdal.GDT_Float64))
        array.Write((HILLS[::-1] + lift).tobytes())
    return path


def esri(path):
    return text(path, "ncols 30\nnrows 9\nxllcenter 10\nyllcenter 50\ncellsize 0.25\n", rows_of(HILLS[::-1]))


def velocities(path):
    """Around 10 mm a year east, -5 north and 2 up, as PROJ's collection describes them."""
    image = gdal.GetDriverByName("GTiff").Create(str(path), 30, 9, 3, gdal.GDT_Float32)
    image.SetGeoTransform((9.875, 0.25, 0, 52.125, 0, -0.25))
    image.SetProjection("EPSG:4258")
    image.SetMetadata({"TYPE": "VELOCITY", "AREA_OR_POINT": "Point"})
    for number, (axis, size) in enumerate((("east", 10), ("north", -5), ("up", 2)), 1):
        band = image.GetRasterBand(number)
        band.SetDescription(f"{axis}_velocity")
        band.SetUnitType("millimetres per year")
        band.WriteRaster(0, 0, 30, 9, (size + np.sin(HILLS * math.pi / 7)).astype("f4").tobytes())
    return path


def triangulation(path):
    corners = [[x, y, x + 0.001, y + 0.002] for x, y in ((10, 50), (11, 50), (11, 51), (10, 51))]
    content = {"file_type": "triangulation_file", "format_version": "1.0", "transformed_components": ["horizontal"]}
    content |= {"input_crs": "EPSG:4314", "output_crs": "EPSG:4258", "vertices": corners}
    content |= {
        "vertices_columns": ["source_x", "source_y", "target_x", "target_y"],
        "triangles": [[0, 1, 2], [0, 2, 3]],
    }
    return text(path, json.dumps({**content, "triangles_columns": [f"idx_vertex{n}" for n in (1, 2, 3)]}))


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content if isinstance(content, (str, bytes)) else content.read_bytes())
    return path


SAMPLES = (
    ("gravsoft-bin", "sample.bin", gravsoft_binary),
    ("rednap", "sample.txt", rednap),
    ("ngs-ascii", "sample.asc", ngs_ascii),
    ("ausgeoid", "sample.dat", ausgeoid),
    ("pgm", "sample.pgm", pgm),
    ("gdf", "sample.gdf", gdf),
    ("ctable2", "sample.ct2", ctable2),
    ("ntv1", "sample.dat", ntv1),
    ("gr3d", "sample.txt", gr3d),
    ("ostn", "sample.txt", ostn),
    ("cuzk", "sample.dat", czech),
    ("ggxf", "sample.ggxf", ggxf),
    ("raster", "sample.asc", esri),
)
