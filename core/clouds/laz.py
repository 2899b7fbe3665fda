"""Compressing and decompressing LAZ with lazrs, the optional codec that comes with laspy.

Where lazrs is not installed, the caller may bring a `Converter` instead.
"""

from __future__ import annotations

import importlib
import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import BinaryIO, Callable

from ..base.errors import FormatError, GridError, OutputError
from . import las_spec as spec
from .las import Cloud, Record

Converter = Callable[[Path, Path, Callable[[], None]], None]
"""Turns a whole file from LAZ into LAS or back, as the extensions of its first two arguments say.

While it waits it calls its third argument, which raises if the user cancels.
"""

_CODEC_ERROR_NAMES = ("LazrsError", "PanicException", "MemoryError", "OverflowError")
"""By name, because the class of a panic in Rust cannot be imported."""
_MAX_CODEC_MESSAGE_LENGTH = 200

_CHUNKED_COMPRESSORS = (b"\2\0", b"\3\0")
"""How a LASzip record begins if the points are in chunks, whether point by point or in layers."""
_TABLE_POINTER = struct.Struct("<q")
"""Chunked points begin with the position of the table of their chunks."""
_POINTER_IS_AT_END = -1
"""A writer that could not seek leaves this, and puts the pointer in the last bytes of the file."""
_TABLE_HEADING = struct.Struct("<II")
"""The table's version, and the number of chunks."""
_MIN_CHUNK_BYTES = 8


def codec() -> ModuleType | None:
    """Returns the module lazrs, or None if it is not installed."""
    try:
        return importlib.import_module("lazrs")
    except ImportError:
        return None


def require_codec(name: str) -> ModuleType:
    """Returns the module lazrs, or raises an error that says how to get it. `name` is the file that needs it."""
    lazrs = codec()
    if lazrs is None:
        raise FormatError(
            f"'{name}' is compressed (LAZ), and this QGIS has no codec for that. Run \"python -m pip install "
            "laspy[lazrs]\" with QGIS's Python, or install PDAL. LAS needs neither.",
            code="laz-codec-missing",
        )
    return lazrs


def has_laz_extension(path: Path) -> bool:
    """Returns whether an output of this name is to be compressed."""
    return path.suffix.lower() == ".laz"


@contextmanager
def _codec_errors_as(make_error: Callable[[str], GridError]) -> Iterator[None]:
    """Replaces a failure of the codec with the error that `make_error` makes of its message."""
    try:
        yield
    except BaseException as error:  # A panic in Rust is not an Exception.
        if type(error).__name__ not in _CODEC_ERROR_NAMES:
            raise
        raise make_error(str(error)[:_MAX_CODEC_MESSAGE_LENGTH]) from error


class Decompressor:
    """Reads the points of a LAZ file in order."""

    def __init__(self, cloud: Cloud, stream: BinaryIO) -> None:
        self._cloud = cloud
        lazrs = require_codec(cloud.name)
        laszip_data = cloud.data(*spec.LASZIP_RECORD)
        if laszip_data.startswith(_CHUNKED_COMPRESSORS):
            self._check_chunk_table(stream)
        stream.seek(cloud.start)
        with _codec_errors_as(self._error):
            if lazrs.LazVlr(laszip_data).item_size() != cloud.length:
                raise self._error("they are not of the length that its header gives")
            self._decompressor = lazrs.LasZipDecompressor(stream, laszip_data)

    def read_into(self, buffer: memoryview) -> None:
        """Fills a buffer with the next points."""
        with _codec_errors_as(self._error):
            self._decompressor.decompress_many(buffer)

    def _error(self, cause: str) -> GridError:
        return self._cloud.file.corrupt(f"its compressed points cannot be read ({cause})")

    def _check_chunk_table(self, stream: BinaryIO) -> None:
        """Raises if the table is missing or absurd. lazrs trusts it, and a huge count would abort the whole process."""
        cloud = self._cloud
        stream.seek(cloud.start)
        table_start = _read_table_pointer(stream)
        if table_start == _POINTER_IS_AT_END:
            stream.seek(-_TABLE_POINTER.size, io.SEEK_END)
            table_start = _read_table_pointer(stream)
        if not cloud.start + _TABLE_POINTER.size <= table_start <= cloud.file.size - _TABLE_HEADING.size:
            raise cloud.file.corrupt("it is cut short: the table at the end of its compressed points is missing")

        stream.seek(table_start)
        _, chunk_count = _TABLE_HEADING.unpack(stream.read(_TABLE_HEADING.size))
        if chunk_count > min(cloud.count + 1, cloud.file.size // _MIN_CHUNK_BYTES):
            raise self._error("their table lists more chunks than there can be")


def _read_table_pointer(stream: BinaryIO) -> int:
    padded = stream.read(_TABLE_POINTER.size).ljust(_TABLE_POINTER.size, b"\0")
    (position,) = _TABLE_POINTER.unpack(padded)
    return position


class Compressor:
    """Writes compressed points in the format of a given cloud.

    Put its `record` among the VLRs, call `start` where the points begin, `write` them, and `finish`.
    """

    def __init__(self, cloud: Cloud) -> None:
        self._cloud = cloud
        self._lazrs = require_codec(cloud.name)
        extra_bytes = cloud.length - spec.POINT_BYTES[cloud.point_format]
        self._description = self._lazrs.LazVlr.new_for_compression(cloud.point_format, extra_bytes)

    @property
    def record(self) -> Record:
        """The LASzip record, which tells a reader how the points are compressed."""
        return Record.make(*spec.LASZIP_RECORD, description="LASzip", data=self._description.record_data())

    def start(self, stream: BinaryIO) -> None:
        """Begins the points at the stream's position."""
        with _codec_errors_as(self.error):
            self._compressor = self._lazrs.ParLasZipCompressor(stream, self._description)

    def write(self, points: memoryview) -> None:
        """Adds points, given as their uncompressed bytes."""
        with _codec_errors_as(self.error):
            self._compressor.compress_many(points)

    def finish(self) -> None:
        """Writes the last chunk and the table of chunks."""
        with _codec_errors_as(self.error):
            self._compressor.done()

    def error(self, cause: str) -> OutputError:
        """Returns the error to raise if the compression fails."""
        return OutputError(
            f"The points of '{self._cloud.name}' cannot be compressed ({cause}). Write a .las instead.",
            code="laz-compression-failed",
        )
