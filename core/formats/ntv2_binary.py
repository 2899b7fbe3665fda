"""NTv2 as binary: padded in either byte order, and the Australian form without padding."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from ..base.errors import CorruptError
from ..base.progress import Progress
from ..grids.grid import Grid
from . import datum_marks, ntv2
from .probe import Probe
from .raw import RawNodes
from .text import decode
from .writing import Strips, fixed

MAX_RECORDS = 64


@dataclass(frozen=True)
class Layout:
    order: str | None
    """Unpadded files are read in whichever order fits, and written little-endian."""
    padded: bool

    def detect(self, probe: Probe) -> bool:
        if probe.head[:8].upper() != b"NUM_OREC" or probe.text:
            return False
        unpadded = probe.head[12:20].upper() == b"NUM_SREC"
        return unpadded != self.padded and self.order in (None, _order(probe))

    def read(self, probe: Probe) -> Grid:
        try:
            return self._read(probe, 4)
        except CorruptError as error:
            # Some files leave out the accuracies, and only their length shows it.
            try:
                return self._read(probe, 2)
            except CorruptError:
                raise error from None

    def _read(self, probe: Probe, per_node: int) -> Grid:
        order = _order(probe)
        (length,) = probe.unpack(order + "i", 8)
        parts: list[ntv2.Part] = []
        with probe.file.open() as stream:
            overview = self._records(probe, stream, length, ntv2.OVERVIEW)
            for place in range(1, ntv2.subgrid_count(probe, overview) + 1):
                records = self._records(probe, stream, overview.get("NUM_SREC", 0), ntv2.SUBGRID)
                lattice = ntv2.lattice_of(probe, overview, records, place)
                offset, end = stream.tell(), stream.tell() + 4 * per_node * lattice.size
                if end > probe.size:
                    probe.expect_size(end, f"its headers and the nodes up to the end of sub-grid {place}")
                keep, divisors = ntv2.bands(probe, overview, parts[0].records if parts else records, per_node)
                nodes = RawNodes(
                    probe.file, lattice, offset, order + "f4", per_node, east_first=True, keep=keep, divisors=divisors
                )
                parts.append(ntv2.Part(records, lattice, nodes))
                stream.seek(end)
            rest = stream.read(17)
        if rest.upper().startswith(b"SUB_NAME"):
            raise probe.file.corrupt(f"NUM_FILE is {len(parts)}, but more sub-grids follow")
        # A file cut to half its length must not pass for one with short nodes.
        if per_node == 2 and not (rest.startswith(b"END") or (len(parts) > 1 and not rest)):
            raise probe.file.corrupt("its length fits neither long nor short nodes")
        notices = [f"The length of '{probe.name}' shows that its nodes have no accuracies."] if per_node == 2 else []
        return ntv2.assemble(probe, overview, parts, notices).with_info(**datum_marks.from_end_record(rest))

    def _records(self, probe: Probe, stream: BinaryIO, count: int, usual: tuple[str, ...]) -> ntv2.Records:
        if not 4 <= count <= MAX_RECORDS:
            raise probe.file.corrupt(f"it gives a header {count} records, where NTv2 has 11")
        records: ntv2.Records = {}
        order = _order(probe)
        for place in range(count):
            key = decode(stream.read(8)).upper()
            key = ntv2.SYNONYMS.get(key, key)
            # Publishers vary the keywords of text records, so those go by position. The numeric ones must be right.
            if key not in usual and count == len(usual) and usual[place] not in (*ntv2.INTEGERS, *ntv2.LIMITS):
                key = usual[place]
            size = 4 if key in ntv2.INTEGERS and not self.padded else 8
            raw = stream.read(size)
            if len(raw) < size:
                raise probe.file.corrupt(f"it ends after {probe.size:,} bytes, where a header should be")
            if key in ntv2.INTEGERS:
                (records[key],) = struct.unpack_from(order + "i", raw)
            elif key in (*ntv2.AXES, *ntv2.LIMITS):
                (records[key],) = struct.unpack(order + "d", raw)
            else:
                records[key] = decode(raw)
        return records

    def write(self, grid: Grid, path: Path, progress: Progress) -> None:
        strips = Strips(grid, progress)
        with open(path, "wb") as stream:
            stream.write(self._packed(ntv2.overview_records(grid)))
            for index, records in ntv2.subgrid_records(grid):
                stream.write(self._packed(records))
                for values in strips.of(index):
                    stream.write(ntv2.node_records(values).astype(f"{self.order or '<'}f4", copy=False).data)
            stream.write(fixed("END", 8) + datum_marks.in_end_record(grid.info))

    def _packed(self, records: ntv2.Records) -> bytes:
        order, packed = self.order or "<", b""
        for key, value in records.items():
            code = ("i4x" if self.padded else "i") if key in ntv2.INTEGERS else "d"
            packed += fixed(key, 8) + (fixed(value, 8) if isinstance(value, str) else struct.pack(order + code, value))
        return packed


def _order(probe: Probe) -> str:
    return probe.order_of(8, *range(1, MAX_RECORDS + 1)) or "<"


LITTLE_ENDIAN = Layout("<", padded=True)
BIG_ENDIAN = Layout(">", padded=True)
AUSTRALIAN = Layout(None, padded=False)
