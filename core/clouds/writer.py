"""Writing a cloud like another: the same bytes, but for the points that are given and what describes them."""

from __future__ import annotations

import os
import struct
import zlib
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..base.errors import OutputError
from . import laz
from .las import EVLR, HEADER_BYTES, LASZIP, POINT_BYTES, Cloud, Record, open_cloud
from .points import batches, integers

CRS_RECORDS = {("liblas", 2112), *(("LASF_Projection", number) for number in (2111, 2112, 34735, 34736, 34737))}
_OUTDATED = {LASZIP, ("copc", 1), ("copc", 1000), ("LAStools", 30)}
"""How the input was compressed, and indexes of where its points were."""
_EARLY_BYTES = 32 << 20
"""The disk is set to work after this many, so that the wait for it at the end is short."""


class Summary(NamedTuple):
    """Of a batch."""

    low: np.ndarray
    high: np.ndarray
    returns: np.ndarray


def summarise(cloud: Cloud, batch: np.ndarray) -> Summary:
    axes = [integers(batch, axis).copy() for axis in range(3)]
    low, high = [axis.min(initial=2**31 - 1) for axis in axes], [axis.max(initial=-(2**31)) for axis in axes]
    returns = np.bincount(batch[:, 14] & (15 if cloud.point_format > 5 else 7), minlength=16)
    return Summary(np.array(low), np.array(high), returns)


class Writer:
    def __init__(
        self,
        stream: BinaryIO,
        cloud: Cloud,
        compress: bool,
        scales: Sequence[float],
        offsets: Sequence[float],
        crs: Sequence[Record] | None = None,
    ) -> None:
        """`crs` takes the place of the cloud's own records of its CRS."""
        self._stream, self._cloud, self._scales, self._offsets = stream, cloud, np.array(scales), np.array(offsets)
        self._dropped = _OUTDATED | (set() if crs is None else CRS_RECORDS)
        self._summary, self.count = summarise(cloud, np.zeros((0, cloud.length), np.uint8)), 0
        self._checksum = self._unsent = 0
        records = [*(record for record in cloud.records if record[:2] not in self._dropped), *(crs or ())]
        description = laz.description_for(cloud, cloud.length - POINT_BYTES[cloud.point_format]) if compress else None
        records += [Record.make(*LASZIP, "LASzip", description.record_data())] if description else []
        opening = b"".join(record.heading + record.data for record in records) + cloud.padding
        self._header = header = bytearray(cloud.header)
        struct.pack_into(
            "<IIB", header, 96, len(header) + len(opening), len(records), cloud.point_format | 128 * compress
        )
        struct.pack_into("<6d", header, 131, *scales, *offsets)
        if crs and cloud.minor == 4:
            header[6] = header[6] & ~16 | 16 * all(record.number == 2112 for record in crs)
        stream.write(header + opening)
        with laz.failures(self._fail):
            self._compressor: Any = laz.codec().ParLasZipCompressor(stream, description) if compress else None

    def _fail(self, why: str) -> OutputError:
        return OutputError(f"The points of '{self._cloud.name}' cannot be compressed ({why}). Write a .las instead.")

    def add(self, batch: np.ndarray, summary: Summary | None = None) -> None:
        if not len(batch):
            return
        was, now = self._summary, summary or summarise(self._cloud, batch)
        self._summary = Summary(np.minimum(was.low, now.low), np.maximum(was.high, now.high), was.returns + now.returns)
        self.count += len(batch)
        if self._compressor and self._cloud.point_format > 8:
            self._checksum = zlib.crc32(batch.reshape(-1).data, self._checksum)
        with laz.failures(self._fail):
            (self._compressor.compress_many if self._compressor else self._stream.write)(batch.reshape(-1).data)
        self._unsent += batch.size
        if self._unsent > _EARLY_BYTES and hasattr(os, "posix_fadvise"):
            self._unsent = 0
            with suppress(OSError):
                os.posix_fadvise(self._stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def finish(self) -> None:
        cloud, header, (low, high, returns) = self._cloud, self._header, self._summary
        with laz.failures(self._fail):
            if self._compressor:
                self._compressor.done()
        self._stream.seek(0, 2)
        self._copy_extended()
        ends = np.sort(np.array([low, high]) * self._scales + self._offsets, axis=0) * bool(self.count)
        struct.pack_into("<6d", header, 179, *ends[::-1].T.ravel())
        legacy = self.count < 2**32 and (cloud.point_format < 6 or cloud.minor < 4)
        struct.pack_into("<6I", header, 107, self.count * legacy, *(returns[1:6] * legacy).tolist())
        if cloud.minor == 4:
            struct.pack_into("<16Q", header, 247, self.count, *returns[1:].tolist())
        self._stream.seek(0)
        self._stream.write(header)
        if self._checksum:  # lazrs can garble the waveforms of a scanner with several channels.
            self._stream.flush()
            written = batches(open_cloud(self._stream.name))
            if reduce(lambda before, batch: zlib.crc32(batch.reshape(-1).data, before), written, 0) != self._checksum:
                raise self._fail("their waveform packets do not read back as they were")

    def _copy_extended(self) -> None:
        cloud, header, stream = self._cloud, self._header, self._stream
        kept = [record for record in cloud.extended if record[:2] not in self._dropped]
        if cloud.minor == 4:
            struct.pack_into("<QI", header, 235, stream.tell() * bool(kept), len(kept))
        waves = cloud.field("Q", 227)[0] if cloud.minor > 2 and len(header) >= HEADER_BYTES[3] else None
        for record in kept:
            if record.start - EVLR.size == waves:
                struct.pack_into("<Q", header, 227, stream.tell())
            stream.write(record.heading)
            for start in range(0, record.size, 1 << 22):
                stream.write(cloud.file.read(record.start + start, min(1 << 22, record.size - start)))
