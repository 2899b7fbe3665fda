"""NTv2 as text: the original fixed columns, and the free format with its comments and quotes."""

from __future__ import annotations

import re
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ..base.progress import Progress
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from . import datum_marks, ntv2
from .probe import Probe
from .text import ParsedNodes, TextFile, write_rows
from .writing import Strips, fixed

# In fixed columns a keyword touches its value (SYSTEM_FANS), and in free format it is not padded to eight.
_RECORD = re.compile(f"({'|'.join((*ntv2.OVERVIEW, *ntv2.SUBGRID, *ntv2.SYNONYMS))})(.*)", re.IGNORECASE | re.ASCII)
_COMMENT = re.compile(rb"#[^\r\n]*")
_NEXT_HEADER = re.compile(rb"#[^\r\n]*|(SUB_NAME|END)", re.IGNORECASE)
_FIELD = 10


def _opening(probe: Probe) -> list[str]:
    lines = islice(probe.text.lines(), 200) if probe.text else ()
    return list(islice((line for line, _ in lines if not line.startswith("#")), 11))


def detect_fixed(probe: Probe) -> bool:
    lines = _opening(probe)
    return bool(lines) and lines[0].upper().startswith("NUM_OREC") and not detect_free(probe)


def detect_free(probe: Probe) -> bool:
    lines = [line.upper() for line in _opening(probe)]
    spaced = any(re.match(r"GS_TYPE(\s\s|\t)|SYSTEM_F\s+\S", line) for line in lines)
    return spaced and lines[0].startswith("NUM_OREC")


def read(probe: Probe) -> Grid:
    text = probe.text or TextFile(probe.file)
    overview, offset = _records(text, 0, ntv2.OVERVIEW)
    count = ntv2.subgrid_count(probe, overview)
    parts: list[ntv2.Part] = []
    for place in range(1, count + 1):
        records, start = _records(text, offset, ntv2.SUBGRID)
        if not records:
            raise probe.file.corrupt(f"NUM_FILE is {count}, but it ends after {place - 1} sub-grid(s)")
        lattice = ntv2.lattice_of(probe, overview, records, place)
        offset, lines = _end_of_nodes(text, start)
        if lines < lattice.size:
            raise probe.file.corrupt(f"sub-grid {place} should have {lattice.size:,} lines of nodes, but has fewer")
        text.check_room(start, offset, lattice, 2)
        first = next((line for line, _ in text.lines(start) if not line.startswith("#")), "").partition("#")[0]
        per_node = 2 if len(first.split()) <= 2 and first.count(".") <= 2 else 4
        bands = ntv2.bands(probe, overview, parts[0].records if parts else records, per_node)
        nodes = ParsedNodes(len(bands.keep), _parse_nodes, text, start, offset, lattice, per_node, bands)
        parts.append(ntv2.Part(records, lattice, nodes))
    if _records(text, offset, ntv2.SUBGRID)[0]:
        raise probe.file.corrupt(f"NUM_FILE is {count}, but more sub-grids follow")
    return ntv2.assemble(probe, overview, parts, []).with_info(**datum_marks.from_comment(text.read(offset, 200)))


def _records(text: TextFile, offset: int, keys: tuple[str, ...]) -> tuple[ntv2.Records, int]:
    records: ntv2.Records = {}
    for line, end in text.lines(offset):
        if line.startswith("#"):
            continue
        match = _RECORD.fullmatch(line)
        key = ntv2.SYNONYMS.get(match[1].upper(), match[1].upper()) if match else ""
        if not match or key not in keys or key in records:
            break
        try:
            records[key] = _value(key, match[2], len(line) <= 16)
        except ValueError as error:
            raise text.fault(end, f"gives {key} as '{match[2].strip()[:30]}', which is not a number") from error
        offset = end
    return records, offset


def _value(key: str, rest: str, fits_columns: bool) -> Any:
    if key in ntv2.INTEGERS:
        return int(rest.partition("#")[0])
    if key in (*ntv2.AXES, *ntv2.LIMITS):
        return float(rest.partition("#")[0])
    quoted = re.match(r"""\s*(["'])(.*?)\1\s*(#|$)""", rest)
    return (quoted[2] if quoted else rest if fits_columns else re.split(r"\s#", rest)[0]).strip()


def _end_of_nodes(text: TextFile, start: int) -> tuple[int, int]:
    """Where the next header or END begins, and the most lines that can lie before it. No number is parsed."""
    lines = 0
    for offset, block in text.blocks(start, text.size, whole_lines=True):
        matches = _NEXT_HEADER.finditer(block) if b"N" in block or b"n" in block else ()
        found = next((match.start() for match in matches if match[1]), None)
        lines += max(block.count(b"\n", 0, found), block.count(b"\r", 0, found))
        if found is not None:
            return offset + found, lines
    return text.size, lines


def _parse_nodes(
    text: TextFile, start: int, stop: int, lattice: Lattice, per_node: int, bands: ntv2.Bands
) -> np.ndarray:
    parts = [_numbers(text, offset, block, per_node) for offset, block in text.blocks(start, stop, whole_lines=True)]
    numbers = np.concatenate(parts)
    if len(numbers) != lattice.size * per_node:
        raise text.fault(
            start, f"promises {lattice.size:,} nodes of {per_node} numbers, but {len(numbers):,} numbers follow"
        )
    if not (np.abs(numbers) < 1e30).all():
        raise text.fault(start, "is followed by a node that is not a finite number")
    # NTv2 defines its values as single precision, so a text file and its binary twin give the same results.
    stored = numbers.astype(np.float32).reshape(lattice.rows, lattice.columns, per_node)
    return stored[:, ::-1, bands.keep] / np.array(bands.divisors)


def _numbers(text: TextFile, offset: int, block: bytes, per_node: int) -> np.ndarray:
    if b"#" in block:
        block = _COMMENT.sub(lambda match: b" " * len(match[0]), block)
    with suppress(ValueError):
        return np.array(block.split(), dtype=float)
    # A value of -10 or less, or 100 or more, fills its column and touches its neighbour.
    lines = np.array([line for line in map(bytes.rstrip, block.splitlines()) if line], f"S{_FIELD * per_node + 1}")
    with suppress(ValueError):
        if (np.char.str_len(lines) == _FIELD * per_node).all():
            return lines.astype(f"S{_FIELD * per_node}").view(f"S{_FIELD}").astype(float)
    return text.parse(offset, re.sub(rb"(\.\d{6})(?=-|\d{3}\.)", rb"\1 ", block))


def write_fixed(grid: Grid, path: Path, progress: Progress) -> None:
    _write(grid, path, progress, free=False)


def write_free(grid: Grid, path: Path, progress: Progress) -> None:
    _write(grid, path, progress, free=True)


def _write(grid: Grid, path: Path, progress: Progress, free: bool) -> None:
    header = _free_header if free else _fixed_header
    strips = Strips(grid, progress)
    with open(path, "wb") as stream:
        stream.write(header(ntv2.overview_records(grid)))
        for index, records in ntv2.subgrid_records(grid):
            stream.write(header(records))
            for values in strips.of(index):
                nodes = ntv2.node_records(values)
                # Nine digits bring a single-precision number back exactly.
                write_rows(stream, "%.9g %.9g %.9g %.9g\n" if free else _fixed_line(nodes), nodes)
        stream.write(b"END\n" if free else b"END     3.33e+032\n")
        stream.write(datum_marks.as_comment(grid.info))


def _fixed_line(nodes: np.ndarray) -> str:
    """Six decimals, or fewer in a column whose values would not fit in ten characters."""
    widths = (max(len(f"{low:.6f}"), len(f"{high:.6f}")) for low, high in zip(nodes.min(axis=0), nodes.max(axis=0)))
    return "".join(f"%{_FIELD}.{min(6, max(0, 6 + _FIELD - width))}f" for width in widths) + "\n"


def _fixed_header(records: ntv2.Records) -> bytes:
    lines = []
    for key, value in records.items():
        layout = (
            "6d" if key == "GS_COUNT" else "3d" if key in ntv2.INTEGERS else "12.3f" if key in ntv2.AXES else "15.6f"
        )
        lines.append(fixed(key, 8) + (fixed(value, 8) if isinstance(value, str) else format(value, layout).encode()))
    return b"\n".join(lines) + b"\n"


def _free_header(records: ntv2.Records) -> bytes:
    lines = []
    for key, value in records.items():
        if isinstance(value, str):
            value = value[:8] if re.fullmatch(r"[^\s#\"']+", value) else f'"{value[:8]}"'
        lines.append(f"{key:<9}{value}\n")
    return ("".join(lines) + "\n").encode("latin-1", "replace")
