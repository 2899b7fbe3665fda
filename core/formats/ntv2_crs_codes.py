"""The EPSG codes of a grid's source and target CRS, stored where NTv2 has room that other readers ignore.

A binary file has them in the eight spare bytes of its END record: "DG", and then each code in three bytes, low byte
first. A text file has them in a comment after END.
"""

from __future__ import annotations

import re

from ..grids.grid import GridInfo

_KEYWORD_BYTES = 8
_SPARE_BYTES = 8
_SIGNATURE = b"DG"
_CODE_BYTES = 3
_EPSG_CODE = re.compile(r"EPSG:(\d{1,7})")
_COMMENT = re.compile(rb"# datums (EPSG:\d{1,7}) (EPSG:\d{1,7})")


def _epsg_numbers(info: GridInfo) -> tuple[int, int] | None:
    """Returns the numbers of the source and the target CRS, or None unless both are known."""
    source = _EPSG_CODE.fullmatch(info.source_crs)
    target = _EPSG_CODE.fullmatch(info.target_crs)
    if source is None or target is None:
        return None
    return int(source[1]), int(target[1])


def in_end_record(info: GridInfo) -> bytes:
    """Returns the spare bytes of the END record, which are zeros unless both codes are known."""
    numbers = _epsg_numbers(info)
    if numbers is None:
        return bytes(_SPARE_BYTES)
    return _SIGNATURE + b"".join(number.to_bytes(_CODE_BYTES, "little") for number in numbers)


def as_comment(info: GridInfo) -> bytes:
    """Returns the line that follows END in a text file, or nothing unless both codes are known."""
    numbers = _epsg_numbers(info)
    if numbers is None:
        return b""
    return b"# datums EPSG:%d EPSG:%d\n" % numbers


def from_end_record(record: bytes) -> dict[str, str]:
    """Returns the codes in an END record, if it has any, as fields of `GridInfo`."""
    spare = record[_KEYWORD_BYTES : _KEYWORD_BYTES + _SPARE_BYTES]
    if not record.startswith(b"END") or len(spare) < _SPARE_BYTES or not spare.startswith(_SIGNATURE):
        return {}
    codes = spare.removeprefix(_SIGNATURE)
    source = int.from_bytes(codes[:_CODE_BYTES], "little")
    target = int.from_bytes(codes[_CODE_BYTES:], "little")
    return {"source_crs": f"EPSG:{source}", "target_crs": f"EPSG:{target}"}


def from_comment(ending: bytes) -> dict[str, str]:
    """Returns the codes in the last lines of a text file, if it has any, as fields of `GridInfo`."""
    match = _COMMENT.search(ending)
    if match is None:
        return {}
    return {"source_crs": match[1].decode(), "target_crs": match[2].decode()}
