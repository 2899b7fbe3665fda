"""The codes of a grid's two datums, where NTv2 has room that other readers pass over."""

from __future__ import annotations

import re

from ..grids.grid import GridInfo

_MAGIC = b"DG"
_COMMENT = re.compile(rb"# datums (EPSG:\d{1,7}) (EPSG:\d{1,7})")


def _numbers(info: GridInfo) -> list[int]:
    matches = [re.fullmatch(r"EPSG:(\d{1,7})", code) for code in (info.source_crs, info.target_crs)]
    return [int(match[1]) for match in matches if match] * all(matches)


def in_end_record(info: GridInfo) -> bytes:
    """Its eight spare bytes: "DG" and two EPSG codes of three bytes each, low byte first; or zeros."""
    return _MAGIC + b"".join(n.to_bytes(3, "little") for n in _numbers(info)) if _numbers(info) else bytes(8)


def as_comment(info: GridInfo) -> bytes:
    """For the line after END in a text file."""
    return b"# datums EPSG:%d EPSG:%d\n" % tuple(_numbers(info)) if _numbers(info) else b""


def from_end_record(record: bytes) -> dict[str, str]:
    """As facts for `GridInfo`."""
    if len(record) < 16 or not record.startswith(b"END") or record[8:10] != _MAGIC:
        return {}
    codes = (f"EPSG:{int.from_bytes(record[at : at + 3], 'little')}" for at in (10, 13))
    return dict(zip(("source_crs", "target_crs"), codes))


def from_comment(ending: bytes) -> dict[str, str]:
    found = _COMMENT.search(ending)
    return {"source_crs": found[1].decode(), "target_crs": found[2].decode()} if found else {}
