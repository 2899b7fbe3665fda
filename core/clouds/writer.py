"""Writing a cloud with the layout and the records of another, but with new points."""

from __future__ import annotations

import os
import zlib
from collections.abc import Sequence
from contextlib import suppress
from typing import BinaryIO, NamedTuple

import numpy as np

from . import las_spec as spec
from . import laz
from .las import Cloud, Record, open_cloud
from .points import AXES, as_bytes, read_batches, stored_integers
from .scaling import Scaling

_OUTDATED_RECORDS = spec.SPATIAL_INDEX_RECORDS | {spec.LASZIP_RECORD}
"""Where the input's points were and how they were compressed is not true of the output."""
_WRITE_BACK_BYTES = 32 * 2**20
"""The disk is set to work after each so many bytes, so that the wait for it at the end is short."""
_COPY_BYTES = 4 * 2**20
"""EVLRs are copied in pieces of this size."""


class PointStatistics(NamedTuple):
    """What a header says about some points."""

    low: np.ndarray
    """The least stored integers of X, Y and Z."""
    high: np.ndarray
    by_return: np.ndarray
    """The number of points with each return number, from 0."""

    @classmethod
    def of(cls, cloud: Cloud, batch: np.ndarray) -> PointStatistics:
        """Returns the statistics of a batch, which may be empty."""
        # A contiguous copy is faster to search twice than the strided view.
        integers = [stored_integers(batch, axis).copy() for axis in AXES]
        mask = spec.LEGACY_RETURN_NUMBER_MASK
        if cloud.has_extended_points:
            mask = spec.RETURN_NUMBER_MASK
        return cls(
            low=np.array([values.min(initial=spec.MAX_INTEGER) for values in integers]),
            high=np.array([values.max(initial=spec.MIN_INTEGER) for values in integers]),
            by_return=np.bincount(batch[:, spec.RETURN_NUMBER_BYTE] & mask, minlength=spec.MAX_RETURN + 1),
        )

    def combined(self, other: PointStatistics) -> PointStatistics:
        """Returns the statistics of both sets of points together."""
        return PointStatistics(
            low=np.minimum(self.low, other.low),
            high=np.maximum(self.high, other.high),
            by_return=self.by_return + other.by_return,
        )


class CloudWriter:
    """Writes a LAS or LAZ file that is like the cloud `template` in all but its points, their scaling and their CRS.

    Call `add` for each batch and then `finish`. `crs_records` replace the template's, and None keeps those.
    """

    def __init__(
        self,
        stream: BinaryIO,
        template: Cloud,
        *,
        compress: bool,
        scaling: Scaling,
        crs_records: Sequence[Record] | None = None,
    ) -> None:
        self._stream = stream
        self._template = template
        self._scaling = scaling
        self._header = bytearray(template.header)
        self._point_count = 0
        self._statistics = PointStatistics.of(template, np.zeros((0, template.length), np.uint8))
        self._bytes_since_write_back = 0

        self._dropped_records = _OUTDATED_RECORDS
        if crs_records is not None:
            self._dropped_records |= spec.CRS_RECORDS
        self._compressor = None
        if compress:
            self._compressor = laz.Compressor(template)
        # lazrs can garble the waveform packets of a scanner with several channels, so those are read back.
        self._verifies_points = compress and template.point_format in spec.EXTENDED_WAVEFORM_FORMATS
        self._checksum = 0

        self._write_header_and_vlrs(crs_records or ())
        if self._compressor is not None:
            self._compressor.start(stream)

    def add(self, batch: np.ndarray, statistics: PointStatistics | None = None) -> None:
        """Writes a batch of points. Pass its `statistics` if another thread has computed them already."""
        if not len(batch):
            return
        if statistics is None:
            statistics = PointStatistics.of(self._template, batch)
        self._statistics = self._statistics.combined(statistics)
        self._point_count += len(batch)
        if self._verifies_points:
            self._checksum = zlib.crc32(as_bytes(batch), self._checksum)

        if self._compressor is None:
            self._stream.write(as_bytes(batch))
        else:
            self._compressor.write(as_bytes(batch))
        self._bytes_since_write_back += batch.size
        if self._bytes_since_write_back > _WRITE_BACK_BYTES:
            self._start_write_back()

    def finish(self) -> None:
        """Writes the EVLRs, and the header again with the bounds and the counts of the points."""
        if self._compressor is not None:
            self._compressor.finish()
        self._stream.seek(0, os.SEEK_END)
        self._copy_evlrs()
        self._set_bounds()
        self._set_counts()
        self._stream.seek(0)
        self._stream.write(self._header)
        if self._compressor is not None and self._verifies_points and self._written_checksum() != self._checksum:
            raise self._compressor.error("their waveform packets do not read back as they were")

    def _write_header_and_vlrs(self, crs_records: Sequence[Record]) -> None:
        template = self._template
        records = [record for record in template.records if record.key not in self._dropped_records]
        records += crs_records
        point_format = template.point_format
        if self._compressor is not None:
            records.append(self._compressor.record)
            point_format |= spec.COMPRESSED_BIT
        after_header = b"".join(record.heading + record.data for record in records) + template.padding

        header = self._header
        spec.POINTS_START.write(header, len(header) + len(after_header))
        spec.VLR_COUNT.write(header, len(records))
        spec.POINT_FORMAT.write(header, point_format)
        spec.SCALES.write(header, *self._scaling.scales)
        spec.OFFSETS.write(header, *self._scaling.offsets)
        if crs_records and template.minor == 4:
            encoding = spec.GLOBAL_ENCODING.read(template.header) & ~spec.WKT_BIT
            if all(record.number == spec.WKT_RECORD_NUMBER for record in crs_records):
                encoding |= spec.WKT_BIT
            spec.GLOBAL_ENCODING.write(header, encoding)
        self._stream.write(header + after_header)

    def _start_write_back(self) -> None:
        self._bytes_since_write_back = 0
        if hasattr(os, "posix_fadvise"):
            with suppress(OSError):
                os.posix_fadvise(self._stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def _copy_evlrs(self) -> None:
        """Copies the template's EVLRs to the stream's position, and notes in the header where they are."""
        template = self._template
        records = [record for record in template.extended if record.key not in self._dropped_records]
        if template.minor == 4:
            start = 0
            if records:
                start = self._stream.tell()
            spec.EVLRS_START.write(self._header, start)
            spec.EVLR_COUNT.write(self._header, len(records))

        for record in records:
            if record.start - spec.EVLR_HEADING.size == template.waveforms_start:
                spec.WAVEFORMS_START.write(self._header, self._stream.tell())
            self._stream.write(record.heading)
            for copied in range(0, record.size, _COPY_BYTES):
                self._stream.write(template.file.read(record.start + copied, min(_COPY_BYTES, record.size - copied)))

    def _set_bounds(self) -> None:
        bounds = np.zeros((len(AXES), 2))
        if self._point_count:
            integers = np.array([self._statistics.low, self._statistics.high])
            ends = integers * np.array(self._scaling.scales) + np.array(self._scaling.offsets)
            # With a negative scale, the least integer is the greatest coordinate.
            bounds = np.column_stack([ends.max(axis=0), ends.min(axis=0)])
        spec.BOUNDS.write(self._header, *bounds.ravel())

    def _set_counts(self) -> None:
        template = self._template
        from_first_return = self._statistics.by_return[1:].tolist()
        if template.minor == 4:
            spec.POINT_COUNT.write(self._header, self._point_count)
            spec.POINTS_BY_RETURN.write(self._header, *from_first_return)

        # LAS 1.4 wants zeros in the legacy fields if an older reader could not read the points.
        has_new_points = template.minor == 4 and template.has_extended_points
        if has_new_points or self._point_count > spec.LEGACY_MAX_POINTS:
            legacy_count = 0
            legacy_by_return = [0] * spec.LEGACY_MAX_RETURN
        else:
            legacy_count = self._point_count
            legacy_by_return = from_first_return[: spec.LEGACY_MAX_RETURN]
        spec.LEGACY_POINT_COUNT.write(self._header, legacy_count)
        spec.LEGACY_POINTS_BY_RETURN.write(self._header, *legacy_by_return)

    def _written_checksum(self) -> int:
        self._stream.flush()
        checksum = 0
        for batch in read_batches(open_cloud(self._stream.name)):
            checksum = zlib.crc32(as_bytes(batch), checksum)
        return checksum
