"""The parts of a LAS file of version 1.0 to 1.4: its header, its records, and where its points lie."""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

from ..base.errors import FormatError
from ..base.files import SourceFile
from ..base.paths import PathLike

HEADER_BYTES = {0: 227, 1: 227, 2: 227, 3: 235, 4: 375}
"""By minor version."""
POINT_BYTES = (20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67)
"""By point format."""
MAX_OPENING, MAX_RECORDS = 64 << 20, 10_000
"""Bytes before the first point, and records of either kind."""

VLR, EVLR = struct.Struct("<H16sHH32s"), struct.Struct("<H16sHQ32s")
LASZIP = ("laszip encoded", 22204)


class Record(NamedTuple):
    """A VLR with its data, or an EVLR, whose data stays in the file since waveforms can be huge."""

    user: str
    number: int
    heading: bytes
    data: bytes = b""
    start: int = 0
    size: int = 0

    @classmethod
    def make(cls, user: str, number: int, description: str, data: bytes) -> Record:
        if len(data) > 0xFFFF:
            raise FormatError(f"The record '{description}' takes {len(data):,} bytes, and LAS allows 65,535.")
        return cls(user, number, VLR.pack(0, user.encode(), number, len(data), description.encode()), data)


@dataclass(frozen=True)
class Cloud:
    file: SourceFile
    header: bytes
    records: tuple[Record, ...]
    padding: bytes
    """Between the records and the points."""
    extended: tuple[Record, ...]
    count: int

    def field(self, layout: str, offset: int) -> tuple:
        return struct.unpack_from(f"<{layout}", self.header, offset)

    @property
    def name(self) -> str:
        return self.file.path.name

    @property
    def minor(self) -> int:
        return self.header[25]

    @property
    def point_format(self) -> int:
        return self.header[104] & 0x3F

    @property
    def compressed(self) -> bool:
        return self.header[104] > 0x3F

    @property
    def start(self) -> int:
        return self.field("I", 96)[0]

    @property
    def length(self) -> int:
        """Of a point, with its extra bytes."""
        return self.field("H", 105)[0]

    @property
    def scales(self) -> tuple[float, ...]:
        return self.field("3d", 131)

    @property
    def offsets(self) -> tuple[float, ...]:
        return self.field("3d", 155)

    @property
    def uses_wkt(self) -> bool:
        return self.minor == 4 and (bool(self.header[6] & 16) or self.point_format > 5)

    def data(self, user: str, number: int) -> bytes:
        """Of the last such record of either kind, which is the one that counts; at most a megabyte."""
        for record in reversed((*self.records, *self.extended)):
            if (record.user, record.number) == (user, number):
                return record.data or self.file.read(record.start, min(record.size, 1 << 20))
        return b""


def is_cloud(path: PathLike) -> bool:
    """By content, since NADCON's grids are called .las too."""
    return SourceFile.at(path).read(0, 4) == b"LASF"


def open_cloud(path: PathLike) -> Cloud:
    """Reads everything but the points, and checks that they are all there."""
    file = SourceFile.at(path)
    head = file.read(0, HEADER_BYTES[4])
    if not head.startswith(b"LASF"):
        what = (
            "a NADCON grid, which shares the extension" if head.startswith(b"NADCON") else "no LAS or LAZ point cloud"
        )
        raise FormatError(f"'{file.path.name}' is {what}. A cloud begins with LASF.")
    if len(head) < HEADER_BYTES[0]:
        raise file.corrupt(f"it ends after {len(head)} bytes, inside its header")
    if head[24] != 1 or head[25] not in HEADER_BYTES:
        raise FormatError(f"'{file.path.name}' is LAS {head[24]}.{head[25]}, and only 1.0 to 1.4 are supported.")
    size, start, listed = struct.unpack_from("<HII", head, 94)
    least = HEADER_BYTES[head[25]] if head[25] != 3 else HEADER_BYTES[2]  # Early writers of 1.3 kept the old header.
    if not least <= size <= start <= min(file.size, MAX_OPENING) or listed > MAX_RECORDS:
        raise file.corrupt(f"its header of {size} bytes and {listed} records cannot end at byte {start:,}")
    opening = file.read(0, start)
    records, end = _records(file, opening, size, listed)
    (count,) = struct.unpack_from("<I", head, 107)
    count = (struct.unpack_from("<Q", head, 247)[0] if head[25] == 4 else 0) or count
    cloud = Cloud(file, opening[:size], records, opening[end:], (), count)
    _check_points(cloud)
    with file.open() as stream:
        return Cloud(file, cloud.header, records, cloud.padding, _after_points(cloud, stream), count)


def _user(raw: bytes) -> str:
    return raw.partition(b"\0")[0].decode("latin-1").strip()


def _records(file: SourceFile, opening: bytes, at: int, count: int) -> tuple[tuple[Record, ...], int]:
    records = []
    for place in range(1, count + 1):
        end = at + VLR.size
        _, user, number, size, _ = VLR.unpack_from(opening, at) if end <= len(opening) else (0, b"", 0, 0, b"")
        if end + size > len(opening):
            raise file.corrupt(f"record {place} of its {count} runs into its points")
        records.append(Record(_user(user), number, opening[at:end], opening[end : end + size]))
        at = end + size
    return tuple(records), at


def _check_points(cloud: Cloud) -> None:
    if cloud.point_format >= len(POINT_BYTES) or cloud.length < POINT_BYTES[cloud.point_format]:
        raise cloud.file.corrupt(f"its points cannot be of format {cloud.point_format} and {cloud.length} bytes long")
    if not all(1e-15 < abs(scale) < 1e6 for scale in cloud.scales):
        raise cloud.file.corrupt(f"its scales are {', '.join(f'{scale:g}' for scale in cloud.scales)}")
    if not all(math.isfinite(offset) and abs(offset) < 1e15 for offset in cloud.offsets):
        raise cloud.file.corrupt("its offsets are not coordinates")
    if cloud.compressed and not cloud.data(*LASZIP):
        raise cloud.file.corrupt("it is marked as compressed, but does not say how")


def _after_points(cloud: Cloud, stream: BinaryIO) -> tuple[Record, ...]:
    file = cloud.file
    end = cloud.start + cloud.count * cloud.length * (not cloud.compressed)
    waves = cloud.field("Q", 227)[0] if cloud.minor > 2 and len(cloud.header) >= HEADER_BYTES[3] else 0
    at, count = cloud.field("QI", 235) if cloud.minor == 4 else (0, 0)
    if not count and cloud.start <= waves < file.size:
        at, count = waves, 1
    room = ((at if count else file.size) - cloud.start) // cloud.length
    if end > file.size or (count and not end <= at <= file.size) or count > MAX_RECORDS:
        held = max(min(room, (file.size - cloud.start) // cloud.length), 0)
        lacking = (
            f"it holds {held:,} of its {cloud.count:,} points" if end > file.size else "its last records are missing"
        )
        raise file.corrupt(f"it is cut short: {lacking}")
    if not cloud.compressed and room > cloud.count and (not count or not cloud.count):
        raise file.corrupt(f"its header counts {cloud.count:,} points, but it has room for {room:,}")
    records = []
    for _ in range(count):
        stream.seek(at)
        heading = stream.read(EVLR.size)
        _, user, number, size, _ = EVLR.unpack(heading.ljust(EVLR.size, b"\0"))
        size = file.size - at - EVLR.size if cloud.minor == 3 else size  # Writers of 1.3 often leave it out.
        if size < 0 or at + EVLR.size + size > file.size:
            raise file.corrupt("it is cut short in the records that follow its points")
        records.append(Record(_user(user), number, heading, b"", at + EVLR.size, size))
        at += EVLR.size + size
    return tuple(records)
