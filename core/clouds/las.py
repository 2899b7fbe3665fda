"""Opening a LAS or LAZ file of version 1.0 to 1.4: its header, its records, and where its points lie."""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..base.errors import FormatError
from ..base.files import SourceFile
from ..base.paths import PathLike
from . import las_spec as spec

# A file that exceeds these limits is taken to be damaged.
MAX_BYTES_BEFORE_POINTS = 64 * 2**20
MAX_RECORDS = 10_000
MIN_SCALE = 1e-15
MAX_SCALE = 1e6
MAX_OFFSET = 1e15

MAX_EVLR_BYTES_READ = 2**20


class Record(NamedTuple):
    """A VLR with its data, or an EVLR, whose data stays in the file since waveforms can be huge."""

    user: str
    number: int
    heading: bytes
    """The bytes before the data, as they are in the file."""
    data: bytes = b""
    start: int = 0
    """Where an EVLR's data begins in the file."""
    size: int = 0
    """The number of bytes of an EVLR's data."""

    @classmethod
    def make(cls, user: str, number: int, description: str, data: bytes) -> Record:
        """Returns a new VLR."""
        if len(data) > spec.MAX_VLR_DATA_BYTES:
            raise FormatError(
                f"The record '{description}' takes {len(data):,} bytes, and LAS allows {spec.MAX_VLR_DATA_BYTES:,}.",
                code="las-record-too-large",
            )
        heading = spec.VLR_HEADING.pack(0, user.encode(), number, len(data), description.encode())
        return cls(user=user, number=number, heading=heading, data=data)

    @property
    def key(self) -> spec.RecordKey:
        """What the record holds."""
        return spec.RecordKey(self.user, self.number)


@dataclass(frozen=True)
class Cloud:
    """A LAS or LAZ file of which everything but the points has been read."""

    file: SourceFile
    header: bytes
    records: tuple[Record, ...]
    """The VLRs, which come before the points."""
    padding: bytes
    """The bytes between the VLRs and the points."""
    extended: tuple[Record, ...]
    """The EVLRs, which come after the points."""
    count: int
    """The number of points."""

    def field(self, layout: str, offset: int) -> tuple:
        """Returns any values of the header, by their `struct` layout and byte offset."""
        return struct.unpack_from(f"<{layout}", self.header, offset)

    @property
    def name(self) -> str:
        """The name of the file, for messages."""
        return self.file.path.name

    @property
    def minor(self) -> int:
        """The minor version: 4 for LAS 1.4."""
        return spec.MINOR_VERSION.read(self.header)

    @property
    def point_format(self) -> int:
        """The point data record format, from 0 to 10."""
        return spec.POINT_FORMAT.read(self.header) & spec.POINT_FORMAT_MASK

    @property
    def has_extended_points(self) -> bool:
        """Whether the point format is one of those that came with LAS 1.4."""
        return self.point_format >= spec.FIRST_EXTENDED_FORMAT

    @property
    def compressed(self) -> bool:
        """Whether the file is LAZ."""
        return spec.POINT_FORMAT.read(self.header) > spec.POINT_FORMAT_MASK

    @property
    def start(self) -> int:
        """The byte at which the points begin."""
        return spec.POINTS_START.read(self.header)

    @property
    def length(self) -> int:
        """The number of bytes in a point, with its extra bytes."""
        return spec.POINT_LENGTH.read(self.header)

    @property
    def scales(self) -> tuple[float, ...]:
        """The size of one step of the stored integers, for X, Y and Z."""
        return spec.SCALES.read_floats(self.header)

    @property
    def offsets(self) -> tuple[float, ...]:
        """The X, Y and Z for which the stored integers are 0."""
        return spec.OFFSETS.read_floats(self.header)

    @property
    def uses_wkt(self) -> bool:
        """Whether the CRS that counts is the one in WKT, and not the one in GeoTIFF keys."""
        if self.minor < 4:
            return False
        return self.has_extended_points or bool(spec.GLOBAL_ENCODING.read(self.header) & spec.WKT_BIT)

    @property
    def has_external_waveforms(self) -> bool:
        """Whether the points refer to waveforms in a .wdp file beside this one."""
        return self.minor >= 3 and bool(spec.GLOBAL_ENCODING.read(self.header) & spec.EXTERNAL_WAVEFORMS_BIT)

    @property
    def waveforms_start(self) -> int:
        """The byte at which the EVLR of waveforms begins, or 0 if there is none."""
        if self.minor < 3 or len(self.header) < spec.HEADER_BYTES[3]:
            return 0
        return spec.WAVEFORMS_START.read(self.header)

    def data(self, user: str, number: int) -> bytes:
        """Returns the data of a VLR, or at most a megabyte of an EVLR's. It is empty if there is no such record.

        Of several records with the same IDs, the last counts.
        """
        for record in reversed(self.records + self.extended):
            if record.key != (user, number):
                continue
            if record.data:
                return record.data
            return self.file.read(record.start, min(record.size, MAX_EVLR_BYTES_READ))
        return b""


def is_cloud(path: PathLike) -> bool:
    """Returns whether a file is LAS or LAZ. Its content decides, since NADCON's grids are named .las too."""
    return SourceFile.at(path).read(0, len(spec.SIGNATURE)) == spec.SIGNATURE


def open_cloud(path: PathLike) -> Cloud:
    """Reads everything but the points, and checks that the file is long enough to hold them."""
    file = SourceFile.at(path)
    first_bytes = file.read(0, max(spec.HEADER_BYTES.values()))
    _check_signature_and_version(file, first_bytes)
    _check_header_size(file, first_bytes)

    before_points = file.read(0, spec.POINTS_START.read(first_bytes))
    header = before_points[: spec.HEADER_SIZE.read(first_bytes)]
    records, padding = _read_vlrs(file, before_points)
    cloud = Cloud(file=file, header=header, records=records, padding=padding, extended=(), count=_point_count(header))
    _check_point_layout(cloud)

    evlrs_start, evlr_count = _locate_evlrs(cloud)
    _check_file_size(cloud, evlrs_start, evlr_count)
    return replace(cloud, extended=_read_evlrs(cloud, evlrs_start, evlr_count))


def _check_signature_and_version(file: SourceFile, first_bytes: bytes) -> None:
    name = file.path.name
    if first_bytes.startswith(b"NADCON"):
        raise FormatError(
            f"'{name}' is a NADCON grid, not a point cloud. The two share an extension.", code="not-a-cloud"
        )
    if not first_bytes.startswith(spec.SIGNATURE):
        raise FormatError(f"'{name}' is not a LAS or LAZ point cloud, which begins with LASF.", code="not-a-cloud")
    if len(first_bytes) < min(spec.HEADER_BYTES.values()):
        raise file.corrupt(f"it ends after {len(first_bytes)} bytes, inside its header")
    major = spec.MAJOR_VERSION.read(first_bytes)
    minor = spec.MINOR_VERSION.read(first_bytes)
    if major != 1 or minor not in spec.HEADER_BYTES:
        raise FormatError(
            f"'{name}' is LAS {major}.{minor}, and only 1.0 to 1.4 are supported.", code="unsupported-version"
        )


def _check_header_size(file: SourceFile, first_bytes: bytes) -> None:
    minor = spec.MINOR_VERSION.read(first_bytes)
    min_size = spec.HEADER_BYTES[minor]
    if minor == 3:
        min_size = spec.HEADER_BYTES[2]  # Early writers of 1.3 kept the header of 1.2.
    size = spec.HEADER_SIZE.read(first_bytes)
    points_start = spec.POINTS_START.read(first_bytes)
    vlr_count = spec.VLR_COUNT.read(first_bytes)
    in_order = min_size <= size <= points_start <= min(file.size, MAX_BYTES_BEFORE_POINTS)
    if not in_order or vlr_count > MAX_RECORDS:
        raise file.corrupt(f"its header of {size} bytes and {vlr_count} records cannot end at byte {points_start:,}")


def _point_count(header: bytes) -> int:
    """Returns the number of points. LAS 1.4 has two fields for it, and writers leave either at zero."""
    if spec.MINOR_VERSION.read(header) == 4:
        count = spec.POINT_COUNT.read(header)
        if count:
            return count
    return spec.LEGACY_POINT_COUNT.read(header)


def _parse_heading(layout: struct.Struct, heading: bytes) -> tuple[spec.RecordKey, int]:
    """Returns a record's key and the size of its data. Missing bytes count as zeros, so callers check the end."""
    _, raw_user, number, size, _ = layout.unpack(heading.ljust(layout.size, b"\0"))
    user, _, _ = raw_user.partition(b"\0")
    return spec.RecordKey(user.decode("latin-1").strip(), number), size


def _read_vlrs(file: SourceFile, before_points: bytes) -> tuple[tuple[Record, ...], bytes]:
    """Returns the VLRs, and the padding that follows them."""
    count = spec.VLR_COUNT.read(before_points)
    position = spec.HEADER_SIZE.read(before_points)
    records = []
    for index in range(count):
        data_start = position + spec.VLR_HEADING.size
        heading = before_points[position:data_start]
        key, size = _parse_heading(spec.VLR_HEADING, heading)
        position = data_start + size
        if position > len(before_points):
            raise file.corrupt(f"record {index + 1} of its {count} runs into its points")
        data = before_points[data_start:position]
        records.append(Record(user=key.user, number=key.number, heading=heading, data=data))
    return tuple(records), before_points[position:]


def _check_point_layout(cloud: Cloud) -> None:
    if cloud.point_format >= len(spec.POINT_BYTES) or cloud.length < spec.POINT_BYTES[cloud.point_format]:
        raise cloud.file.corrupt(f"its points cannot be of format {cloud.point_format} and {cloud.length} bytes long")
    if not all(MIN_SCALE < abs(scale) < MAX_SCALE for scale in cloud.scales):
        scales = ", ".join(f"{scale:g}" for scale in cloud.scales)
        raise cloud.file.corrupt(f"its scales are {scales}")
    if not all(math.isfinite(offset) and abs(offset) < MAX_OFFSET for offset in cloud.offsets):
        raise cloud.file.corrupt("its offsets are not coordinates")
    if cloud.compressed and not cloud.data(*spec.LASZIP_RECORD):
        raise cloud.file.corrupt("it is marked as compressed, but has no LASzip record")


def _locate_evlrs(cloud: Cloud) -> tuple[int, int]:
    """Returns the byte at which the EVLRs begin, and their number."""
    if cloud.minor == 4:
        count = spec.EVLR_COUNT.read(cloud.header)
        if count:
            return spec.EVLRS_START.read(cloud.header), count
    # The waveforms are the only EVLR that LAS 1.3 can have, and nothing counts it.
    if cloud.start <= cloud.waveforms_start < cloud.file.size:
        return cloud.waveforms_start, 1
    return 0, 0


def _check_file_size(cloud: Cloud, evlrs_start: int, evlr_count: int) -> None:
    """Raises if the points and the EVLRs do not fit in the file, or if the header seems to leave points uncounted."""
    file = cloud.file
    points_end = cloud.start  # The size of compressed points is not known.
    if not cloud.compressed:
        points_end += cloud.count * cloud.length
    space_end = file.size
    if evlr_count:
        space_end = min(evlrs_start, file.size)
    capacity = max((space_end - cloud.start) // cloud.length, 0)

    if points_end > file.size:
        raise file.corrupt(f"it is cut short: it holds {capacity:,} of its {cloud.count:,} points")
    evlrs_misplaced = evlr_count > 0 and not points_end <= evlrs_start <= file.size
    if evlrs_misplaced or evlr_count > MAX_RECORDS:
        raise file.corrupt("it is cut short: its last records are missing")
    may_have_gap = evlr_count > 0 and cloud.count > 0  # Between the points and the EVLRs.
    if not cloud.compressed and capacity > cloud.count and not may_have_gap:
        raise file.corrupt(f"its header counts {cloud.count:,} points, but it has room for {capacity:,}")


def _read_evlrs(cloud: Cloud, start: int, count: int) -> tuple[Record, ...]:
    file = cloud.file
    position = start
    records = []
    with file.open() as stream:
        for _ in range(count):
            stream.seek(position)
            heading = stream.read(spec.EVLR_HEADING.size)
            key, size = _parse_heading(spec.EVLR_HEADING, heading)
            data_start = position + spec.EVLR_HEADING.size
            if cloud.minor == 3:
                size = file.size - data_start  # Writers of 1.3 often leave the size out.
            position = data_start + size
            if size < 0 or position > file.size:
                raise file.corrupt("it is cut short in the records that follow its points")
            records.append(Record(user=key.user, number=key.number, heading=heading, start=data_start, size=size))
    return tuple(records)
