"""NTv2 as a binary file: the usual form in either byte order, and the Australian form."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from ..base.errors import CorruptError
from ..base.notices import Notice
from ..base.progress import Progress
from ..grids.grid import Grid
from . import ntv2, ntv2_crs_codes
from .binary_nodes import RawNodes
from .ntv2 import FIELD_WIDTH, FULL_NODE, SHORT_NODE, Records, StoredSubGrid
from .probe import Probe
from .text import decode
from .writing import Strips, fixed_width

# The counts of records that a header may state. The standard's is 11.
MIN_RECORDS = 4
MAX_RECORDS = 64

_INTEGER_BYTES = 4
_NODE_VALUE_BYTES = 4
_RECORD_BYTES = 2 * FIELD_WIDTH


@dataclass(frozen=True)
class BinaryVariant:
    """One binary form of NTv2."""

    byte_order: str | None
    """None for a form that is read in whichever order fits, and written little-endian."""
    padded: bool
    """Whether an integer is followed by four spare bytes. In the Australian form it is not."""

    def detect(self, probe: Probe) -> bool:
        """Tells whether a file begins as this form does."""
        start = probe.head[: 2 * _RECORD_BYTES].upper()
        if not start.startswith(b"NUM_OREC") or probe.text:
            return False
        is_padded = not start.startswith(b"NUM_SREC", FIELD_WIDTH + _INTEGER_BYTES)
        if is_padded != self.padded:
            return False
        return self.byte_order is None or self.byte_order == _byte_order_of(probe)

    def read(self, probe: Probe) -> Grid:
        """Reads the headers of a file in this form. The nodes are read when they are needed."""
        try:
            return self._read(probe, per_node=FULL_NODE)
        except CorruptError as error:
            # Some files leave out the accuracies, and only their length shows it.
            try:
                return self._read(probe, per_node=SHORT_NODE)
            except CorruptError:
                raise error from None

    def _read(self, probe: Probe, per_node: int) -> Grid:
        with probe.file.open() as stream:
            reader = _BinaryReader(probe, stream, padded=self.padded)
            overview = reader.read_overview()
            subgrids = reader.read_subgrids(overview, per_node)
            ending = stream.read(_RECORD_BYTES)
        if ending.upper().startswith(b"SUB_NAME"):
            raise probe.file.corrupt(f"NUM_FILE is {len(subgrids)}, but more sub-grids follow")
        notices = []
        if per_node == SHORT_NODE:
            # A file cut to half its length must not pass for one without accuracies.
            is_complete = ending.startswith(b"END") or (len(subgrids) > 1 and not ending)
            if not is_complete:
                raise probe.file.corrupt("its length fits neither nodes with accuracies nor nodes without")
            message = f"The length of '{probe.name}' shows that its nodes have no accuracies."
            notices.append(Notice("no-accuracies", message))
        grid = ntv2.build_grid(probe, overview, subgrids, notices=notices)
        return grid.with_info(**ntv2_crs_codes.from_end_record(ending))

    def write(self, grid: Grid, path: Path, progress: Progress) -> None:
        """Writes a shift grid in this form."""
        strips = Strips(grid, progress)
        dtype = f"{self._written_order}f4"
        with open(path, "wb") as stream:
            stream.write(self._pack_header(ntv2.overview_records(grid)))
            for index, records in ntv2.subgrid_records(grid):
                stream.write(self._pack_header(records))
                for strip in strips.of(index):
                    stream.write(ntv2.node_records(strip).astype(dtype, copy=False).data)
            stream.write(fixed_width("END", FIELD_WIDTH) + ntv2_crs_codes.in_end_record(grid.info))

    @property
    def _written_order(self) -> str:
        return self.byte_order or "<"

    def _pack_header(self, records: Records) -> bytes:
        return b"".join(fixed_width(key, FIELD_WIDTH) + self._pack_value(key, value) for key, value in records.items())

    def _pack_value(self, key: str, value: str | float) -> bytes:
        if isinstance(value, str):
            return fixed_width(value, FIELD_WIDTH)
        if key not in ntv2.INTEGER_KEYS:
            return struct.pack(self._written_order + "d", value)
        if self.padded:
            return struct.pack(self._written_order + "i4x", value)
        return struct.pack(self._written_order + "i", value)


class _BinaryReader:
    """Reads the headers of an open file from its start, and skips the nodes between them."""

    def __init__(self, probe: Probe, stream: BinaryIO, *, padded: bool) -> None:
        self._probe = probe
        self._stream = stream
        self._padded = padded
        self._byte_order = _byte_order_of(probe)

    def read_overview(self) -> Records:
        (record_count,) = self._probe.unpack(self._byte_order + "i", FIELD_WIDTH)
        return self._read_header(record_count, ntv2.OVERVIEW_KEYS)

    def read_subgrids(self, overview: Records, per_node: int) -> list[StoredSubGrid]:
        probe = self._probe
        subgrids = []
        for number in range(1, ntv2.subgrid_count(probe, overview) + 1):
            records = self._read_header(overview.get("NUM_SREC", 0), ntv2.SUBGRID_KEYS)
            lattice = ntv2.lattice_of(probe, overview, records, number=number)
            nodes_start = self._stream.tell()
            nodes_end = nodes_start + _NODE_VALUE_BYTES * per_node * lattice.size
            if nodes_end > probe.size:
                probe.expect_size(nodes_end, f"its headers and the nodes up to the end of sub-grid {number}")
            if number == 1:
                bands = ntv2.select_bands(probe, overview, first_subgrid=records, per_node=per_node)
            nodes = RawNodes(
                probe.file,
                lattice,
                offset=nodes_start,
                dtype=self._byte_order + "f4",
                per_node=per_node,
                east_first=True,
                keep=bands.keep,
                divisors=bands.divisors,
            )
            subgrids.append(StoredSubGrid(records, lattice, nodes))
            self._stream.seek(nodes_end)
        return subgrids

    def _read_header(self, record_count: int, standard_keys: tuple[str, ...]) -> Records:
        if not MIN_RECORDS <= record_count <= MAX_RECORDS:
            raise self._probe.file.corrupt(
                f"it gives a header {record_count} records, where NTv2 has {len(standard_keys)}"
            )
        records = {}
        for position in range(record_count):
            key = decode(self._stream.read(FIELD_WIDTH)).upper()
            key = ntv2.KEY_SYNONYMS.get(key, key)
            if key not in standard_keys and record_count == len(standard_keys):
                # Publishers vary the keywords, so those go by position. Counts and limits must have the right ones.
                standard_key = standard_keys[position]
                if standard_key not in ntv2.INTEGER_KEYS and standard_key not in ntv2.EXTENT_KEYS:
                    key = standard_key
            records[key] = self._read_value(key)
        return records

    def _read_value(self, key: str) -> str | float:
        size = FIELD_WIDTH
        if key in ntv2.INTEGER_KEYS and not self._padded:
            size = _INTEGER_BYTES
        raw = self._stream.read(size)
        if len(raw) < size:
            raise self._probe.file.corrupt(f"it ends after {self._probe.size:,} bytes, where a header should be")
        if key in ntv2.INTEGER_KEYS:
            return struct.unpack_from(self._byte_order + "i", raw)[0]
        if key in ntv2.FLOAT_KEYS:
            return struct.unpack(self._byte_order + "d", raw)[0]
        return decode(raw)


def _byte_order_of(probe: Probe) -> str:
    """Returns the byte order in which NUM_OREC is a possible count of records, or else little-endian."""
    return probe.order_of(FIELD_WIDTH, *range(1, MAX_RECORDS + 1)) or "<"


LITTLE_ENDIAN = BinaryVariant("<", padded=True)
BIG_ENDIAN = BinaryVariant(">", padded=True)
AUSTRALIAN = BinaryVariant(None, padded=False)
