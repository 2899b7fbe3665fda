"""LAZ, through the lazrs that comes with laspy. Without it the caller may bring a `Converter`."""

from __future__ import annotations

import importlib
import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, Callable

from ..base.errors import FormatError, GridError
from .las import LASZIP, Cloud

Fail = Callable[[str], GridError]
Converter = Callable[[Path, Path, Callable[[], None]], None]
"""Turns a whole file from LAZ into LAS or back, by the extensions. It calls its third argument while it waits."""


def codec() -> Any:
    """None if it is not installed."""
    with suppress(ImportError):
        return importlib.import_module("lazrs")
    return None


def require(name: str, converter: Converter | None) -> None:
    if codec() is None and converter is None:
        raise FormatError(
            f"'{name}' is compressed (LAZ), and this QGIS has nothing to do that with. Run \"python -m pip install "
            "laspy[lazrs]\" with QGIS's Python, or install PDAL. LAS needs neither."
        )


@contextmanager
def failures(fail: Fail) -> Iterator[None]:
    try:
        yield
    except BaseException as error:  # A panic in Rust is no Exception.
        if type(error).__name__ not in ("LazrsError", "PanicException", "MemoryError", "OverflowError"):
            raise
        raise fail(str(error)[:200]) from error


def reader(cloud: Cloud, stream: BinaryIO) -> Callable[[Any], None]:
    """Something that fills a buffer with the next points."""
    lazrs, description = codec(), cloud.data(*LASZIP)

    def fail(why: str) -> GridError:
        return cloud.file.corrupt(f"its compressed points cannot be read ({why})")

    _check_table(cloud, stream, description, fail)
    stream.seek(cloud.start)
    with failures(fail):
        if lazrs.LazVlr(description).item_size() != cloud.length:
            raise fail("they are not of the length that its header gives")
        decompressor = lazrs.LasZipDecompressor(stream, description)

    def fill(buffer: Any) -> None:
        with failures(fail):
            decompressor.decompress_many(buffer)

    return fill


def _check_table(cloud: Cloud, stream: BinaryIO, description: bytes, fail: Fail) -> None:
    """The codec believes the table of chunks, and an absurd count in it would end the whole process."""
    if description[:2] not in (b"\2\0", b"\3\0"):
        return
    stream.seek(cloud.start)
    (table,) = struct.unpack("<q", stream.read(8).ljust(8, b"\0"))
    if table == -1:
        stream.seek(-8, io.SEEK_END)
        (table,) = struct.unpack("<q", stream.read(8))
    if not cloud.start + 8 <= table <= cloud.file.size - 8:
        raise cloud.file.corrupt("it is cut short: the table at the end of its compressed points is missing")
    stream.seek(table + 4)
    if struct.unpack("<I", stream.read(4))[0] > min(cloud.count + 1, cloud.file.size // 8):
        raise fail("their table lists more chunks than there can be")


def description_for(cloud: Cloud, extra_bytes: int) -> Any:
    return codec().LazVlr.new_for_compression(cloud.point_format, extra_bytes)
