"""GeoTIFF keys, in which LAS files before version 1.4 state their CRS.

They are held in three records that copy three TIFF tags. GDAL understands them only in a TIFF, so it is handed one of a
single pixel to read, or is asked to write one.
"""

from __future__ import annotations

import secrets
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..backends.gdal import gdal_failures, import_gdal, not_none
from ..base.errors import GridError
from ..crs.crs import Crs
from ..crs.gdal_crs import from_gdal, to_gdal
from ..crs.projection import same_positions
from . import las_spec as spec
from .las import Cloud, Record

# The numbers of the TIFF tags, which are also those of the LAS records.
DIRECTORY_TAG = 34735
DOUBLES_TAG = 34736
TEXT_TAG = 34737

MODEL_TYPE_KEY = 1024
PROJECTED_CRS_KEY = 3072
FIRST_VERTICAL_KEY = 4096

PROJECTED_MODEL = 1
GEOGRAPHIC_MODEL = 2

_DIRECTORY_VERSION = (1, 1, 0)
_DIRECTORY_ROW = struct.Struct("<4H")
_END_OF_TEXT = b"|"

_TIFF_HEADER = struct.Struct("<4sI")
"""The signature, and where the list of fields starts."""
_TIFF_SIGNATURE = b"II*\0"
_TIFF_FIELD_COUNT = struct.Struct("<H")
_TIFF_FIELD = struct.Struct("<HHII")
_TIFF_INLINE_BYTES = 4
"""Data of at most this size stands in its field, in place of an offset."""
_TIFF_ALIGNMENT = 8
_MAX_TIFF_BYTES = 2**20

_ASCII = 2
_SHORT = 3
_LONG = 4
_DOUBLE = 12
_BYTES_PER_VALUE = {_ASCII: 1, _SHORT: 2, _DOUBLE: 8}
_TYPE_OF_TAG = {DIRECTORY_TAG: _SHORT, DOUBLES_TAG: _DOUBLE, TEXT_TAG: _ASCII}


class _TiffField(NamedTuple):
    tag: int
    value_type: int
    value_count: int
    value_or_offset: int


_ONE_PIXEL_FIELDS = (
    _TiffField(256, _SHORT, 1, 1),  # The width.
    _TiffField(257, _SHORT, 1, 1),  # The height.
    _TiffField(258, _SHORT, 1, 8),  # Bits per sample.
    _TiffField(262, _SHORT, 1, 1),  # Black is zero.
    _TiffField(273, _LONG, 1, _TIFF_HEADER.size),  # Where the pixel is.
    _TiffField(279, _LONG, 1, 1),  # Its size in bytes.
)


class KeyEntry(NamedTuple):
    """Where the value of one key is."""

    tag: int
    """The tag that holds it, or 0 for a whole number that stands in the entry itself."""
    value_count: int
    value_or_offset: int


@dataclass(frozen=True)
class GeoKeys:
    """A directory of keys, with the doubles and the text that its entries point into."""

    entries: Mapping[int, KeyEntry] = field(default_factory=dict)
    doubles: bytes = b""
    text: bytes = b""

    @classmethod
    def of(cls, cloud: Cloud) -> GeoKeys:
        """Reads a cloud's keys. It may have none."""
        return cls.from_tags({tag: cloud.data(spec.PROJECTION_USER, tag) for tag in _TYPE_OF_TAG})

    @classmethod
    def from_tags(cls, tags: Mapping[int, bytes]) -> GeoKeys:
        """Reads the data of the three tags. The directory's own count of keys is often wrong, and is ignored."""
        directory = tags.get(DIRECTORY_TAG, b"")
        end_of_rows = len(directory) - len(directory) % _DIRECTORY_ROW.size
        entries = {}
        for key, *entry in _DIRECTORY_ROW.iter_unpack(directory[_DIRECTORY_ROW.size : end_of_rows]):
            if key:
                entries[key] = KeyEntry(*entry)
        return cls(entries, doubles=tags.get(DOUBLES_TAG, b""), text=tags.get(TEXT_TAG, b""))

    def tags(self) -> dict[int, bytes]:
        """Returns the data of those of the three tags that are not empty."""
        rows = [(*_DIRECTORY_VERSION, len(self.entries))]
        for key in sorted(self.entries):
            rows.append((key, *self.entries[key]))
        tags = {DIRECTORY_TAG: np.array(rows, "<u2").tobytes(), DOUBLES_TAG: self.doubles, TEXT_TAG: self.text}
        return {tag: data for tag, data in tags.items() if data}

    def records(self) -> list[Record]:
        """Returns the keys as the records of a LAS file."""
        return [Record.make(spec.PROJECTION_USER, tag, "GeoTIFF keys", data) for tag, data in self.tags().items()]

    def number(self, key: int) -> int:
        """Returns the value of a key that holds a code, or 0 if it is missing."""
        if key not in self.entries:
            return 0
        return self.entries[key].value_or_offset

    def citation(self, key: int) -> str:
        """Returns the value of a key that holds text, or an empty string if it is missing."""
        entry = self.entries.get(key)
        if entry is None or entry.tag != TEXT_TAG:
            return ""
        start = entry.value_or_offset
        return self.text[start : start + entry.value_count].decode("latin-1").strip("|\0 ")

    def with_number(self, key: int, value: int) -> GeoKeys:
        """Returns the keys with one more that holds a code. The value 0 adds none."""
        if not value:
            return self
        return replace(self, entries={**self.entries, key: KeyEntry(0, 1, value)})

    def with_citation(self, key: int, citation: str) -> GeoKeys:
        """Returns the keys with one more that holds text. Empty text adds none."""
        if not citation:
            return self
        old_text = self.text.rstrip(b"\0")
        added = citation.encode("ascii", "replace") + _END_OF_TEXT
        entries = {**self.entries, key: KeyEntry(TEXT_TAG, len(added), len(old_text))}
        return replace(self, entries=entries, text=old_text + added + b"\0")


def horizontal_crs(keys: GeoKeys) -> Crs | None:
    """Returns the horizontal CRS that the keys state, or None unless they state a complete one."""
    if not keys.entries:
        return None
    model = keys.number(MODEL_TYPE_KEY) or GEOGRAPHIC_MODEL
    if keys.number(PROJECTED_CRS_KEY):
        model = PROJECTED_MODEL  # Some files give no model, or the wrong one.
    horizontal_entries = {key: entry for key, entry in keys.entries.items() if key < FIRST_VERTICAL_KEY}
    keys = replace(keys, entries=horizontal_entries).with_number(MODEL_TYPE_KEY, model)

    crs = _crs_in_tiff(_tiff_with(keys))
    if crs is None or "unretrievable" in crs.wkt:  # That is GDAL's name for an ellipsoid that it had to make up.
        return None
    if model == PROJECTED_MODEL and crs.is_projected:
        return crs
    if model != PROJECTED_MODEL and crs.is_geographic:
        return crs
    return None


def keys_for(crs: Crs) -> GeoKeys | None:
    """Returns the keys that state a horizontal CRS, or None if they cannot express it."""
    with suppress(GridError):
        keys = GeoKeys.from_tags(_tags_in(_tiff_in(crs)))
        read_back = horizontal_crs(keys)
        if read_back is not None and same_positions(read_back, crs):
            return keys
    return None


# The TIFF of one pixel


@contextmanager
def _path_in_memory() -> Iterator[str]:
    gdal = import_gdal()
    path = f"/vsimem/datumgrids-{secrets.token_hex(8)}.tif"
    try:
        yield path
    finally:
        for written in (path, f"{path}.aux.xml"):  # GDAL puts a CRS that the keys cannot express in the second.
            if gdal.VSIStatL(written):
                gdal.Unlink(written)


def _crs_in_tiff(tiff: bytes) -> Crs | None:
    with suppress(GridError), _path_in_memory() as path, gdal_failures(GridError) as gdal:
        gdal.FileFromMemBuffer(path, tiff)
        image = not_none(gdal.Open(path))
        return from_gdal(image.GetSpatialRef())
    return None


def _tiff_in(crs: Crs) -> bytes:
    """Has GDAL write a TIFF in a CRS."""
    with _path_in_memory() as path, gdal_failures(GridError) as gdal:
        driver = gdal.GetDriverByName("GTiff")
        image = not_none(driver.Create(path, 1, 1, 1, options=["ENDIANNESS=LITTLE"]))
        image.SetSpatialRef(to_gdal(crs))
        del image  # This closes the file.
        stream = gdal.VSIFOpenL(path, "rb")
        tiff = bytes(gdal.VSIFReadL(1, _MAX_TIFF_BYTES, stream))
        gdal.VSIFCloseL(stream)
    return tiff


def _tiff_with(keys: GeoKeys) -> bytes:
    """Puts a TIFF together from its header, its pixel, the data of the tags and the list of fields."""
    fields = list(_ONE_PIXEL_FIELDS)
    body = bytes(_TIFF_ALIGNMENT)
    for tag, data in keys.tags().items():
        if len(data) <= _TIFF_INLINE_BYTES:
            continue
        if tag == TEXT_TAG:
            data = data.replace(b"\0", _END_OF_TEXT)  # LAS parts its citations with NULs, at which TIFF's text ends.
        value_type = _TYPE_OF_TAG[tag]
        value_count = len(data) // _BYTES_PER_VALUE[value_type]
        fields.append(_TiffField(tag, value_type, value_count, _TIFF_HEADER.size + len(body)))
        body += data
        body += bytes(-len(body) % _TIFF_ALIGNMENT)

    header = _TIFF_HEADER.pack(_TIFF_SIGNATURE, _TIFF_HEADER.size + len(body))
    packed_fields = b"".join(_TIFF_FIELD.pack(*tiff_field) for tiff_field in fields)
    no_next_image = bytes(4)
    return header + body + _TIFF_FIELD_COUNT.pack(len(fields)) + packed_fields + no_next_image


def _tags_in(tiff: bytes) -> dict[int, bytes]:
    """Returns the data of the GeoTIFF tags in a TIFF that GDAL wrote."""
    _, list_start = _TIFF_HEADER.unpack_from(tiff)
    (field_count,) = _TIFF_FIELD_COUNT.unpack_from(tiff, list_start)
    tags = {}
    for index in range(field_count):
        field_start = list_start + _TIFF_FIELD_COUNT.size + index * _TIFF_FIELD.size
        tiff_field = _TiffField(*_TIFF_FIELD.unpack_from(tiff, field_start))
        if tiff_field.tag not in _TYPE_OF_TAG:
            continue
        size = tiff_field.value_count * _BYTES_PER_VALUE[tiff_field.value_type]
        start = tiff_field.value_or_offset
        if size <= _TIFF_INLINE_BYTES:
            start = field_start + _TIFF_FIELD.size - _TIFF_INLINE_BYTES
        tags[tiff_field.tag] = tiff[start : start + size]
    return tags
