"""The byte layout of a LAS file, from the ASPRS specifications 1.0 to 1.4.

A file holds a header, variable-length records (VLRs), the points, and from version 1.3 extended records (EVLRs).
All numbers are little-endian.
"""

from __future__ import annotations

import struct
from typing import NamedTuple

SIGNATURE = b"LASF"
HEADER_BYTES = {0: 227, 1: 227, 2: 227, 3: 235, 4: 375}
"""The size of the header, by minor version."""


class HeaderField(NamedTuple):
    """Where one number, or a run of numbers, lies in the header."""

    offset: int
    layout: str
    """In the notation of `struct`."""

    def read(self, header: bytes) -> int:
        """Returns the value of a field that holds one integer."""
        (value,) = struct.unpack_from(self.layout, header, self.offset)
        return value

    def read_floats(self, header: bytes) -> tuple[float, ...]:
        """Returns the values of a field that holds several doubles."""
        return struct.unpack_from(self.layout, header, self.offset)

    def write(self, header: bytearray, *values: float) -> None:
        """Stores the field's values in a header."""
        struct.pack_into(self.layout, header, self.offset, *values)


GLOBAL_ENCODING = HeaderField(6, "<H")
MAJOR_VERSION = HeaderField(24, "<B")
MINOR_VERSION = HeaderField(25, "<B")
HEADER_SIZE = HeaderField(94, "<H")
POINTS_START = HeaderField(96, "<I")
VLR_COUNT = HeaderField(100, "<I")
POINT_FORMAT = HeaderField(104, "<B")
POINT_LENGTH = HeaderField(105, "<H")
LEGACY_POINT_COUNT = HeaderField(107, "<I")
LEGACY_POINTS_BY_RETURN = HeaderField(111, "<5I")
SCALES = HeaderField(131, "<3d")
OFFSETS = HeaderField(155, "<3d")
BOUNDS = HeaderField(179, "<6d")
"""Max X, min X, max Y, min Y, max Z, min Z."""
# From version 1.3:
WAVEFORMS_START = HeaderField(227, "<Q")
# From version 1.4:
EVLRS_START = HeaderField(235, "<Q")
EVLR_COUNT = HeaderField(243, "<I")
POINT_COUNT = HeaderField(247, "<Q")
POINTS_BY_RETURN = HeaderField(255, "<15Q")

LEGACY_MAX_POINTS = 2**32 - 1
LEGACY_MAX_RETURN = 5
MAX_RETURN = 15

# Bits of the global encoding
EXTERNAL_WAVEFORMS_BIT = 0x04
WKT_BIT = 0x10

# Bits of the point format. LASzip takes the two highest to mark compression, and sets the highest.
POINT_FORMAT_MASK = 0x3F
COMPRESSED_BIT = 0x80

# Points

POINT_BYTES = (20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67)
"""The size of a point without extra bytes, by point format."""
FIRST_EXTENDED_FORMAT = 6
"""The formats from this one came with version 1.4. They need a CRS in WKT, and allow 15 returns."""
EXTENDED_WAVEFORM_FORMATS = (9, 10)
COORDINATE_TYPE = "<i4"
COORDINATE_BYTES = 4
"""Every point begins with X, Y and Z as integers. A coordinate is the integer × its scale + its offset."""
MIN_INTEGER = -(2**31)
MAX_INTEGER = 2**31 - 1
RETURN_NUMBER_BYTE = 14
LEGACY_RETURN_NUMBER_MASK = 0x07
RETURN_NUMBER_MASK = 0x0F

# Records

VLR_HEADING = struct.Struct("<H16sHH32s")
EVLR_HEADING = struct.Struct("<H16sHQ32s")
"""Both hold a reserved number, the user ID, the record ID, the size of the data, and a description."""
MAX_VLR_DATA_BYTES = 0xFFFF


class RecordKey(NamedTuple):
    """The user ID and the record ID, which together say what a record holds."""

    user: str
    number: int


PROJECTION_USER = "LASF_Projection"
WKT_RECORD_NUMBER = 2112
CRS_RECORDS = frozenset(
    {
        RecordKey(PROJECTION_USER, 2111),  # A math transform in WKT.
        RecordKey(PROJECTION_USER, WKT_RECORD_NUMBER),
        RecordKey("liblas", WKT_RECORD_NUMBER),  # Some files repeat the WKT here.
        RecordKey(PROJECTION_USER, 34735),  # GeoTIFF's key directory,
        RecordKey(PROJECTION_USER, 34736),  # its doubles
        RecordKey(PROJECTION_USER, 34737),  # and its text.
    }
)
LASZIP_RECORD = RecordKey("laszip encoded", 22204)
"""Describes how the points are compressed."""
SPATIAL_INDEX_RECORDS = frozenset({RecordKey("copc", 1), RecordKey("copc", 1000), RecordKey("LAStools", 30)})
"""COPC's description and octree, and LAStools' quadtree."""
