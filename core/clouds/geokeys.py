"""GeoTIFF's keys, which older LAS files hold as three records. GDAL reads and writes them in a TIFF of one pixel."""

from __future__ import annotations

import secrets
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.backends.gdal import gdal_failures, not_none
from ...core.base.errors import GridError, OutputError

KEYS, DOUBLES, TEXT = TAGS = (34735, 34736, 34737)
MODEL, PROJECTED, VERTICAL = 1024, 3072, 4096

_TYPES = {KEYS: (3, 2), DOUBLES: (12, 8), TEXT: (2, 1)}
"""TIFF's code for the values of each tag, and their size."""


def entries(keys: bytes) -> dict[int, tuple[int, ...]]:
    """By key: the tag that has its value, or 0 if that follows here; the count; and the value or its place."""
    rows = np.frombuffer(keys[: len(keys) // 8 * 8], "<u2").reshape(-1, 4).tolist()
    return {key: tuple(rest) for key, *rest in rows[1:] if key}


def packed(listed: dict[int, tuple[int, ...]]) -> bytes:
    return np.array([(1, 1, 0, len(listed)), *((key, *listed[key]) for key in sorted(listed))], "<u2").tobytes()


@contextmanager
def _scratch() -> Iterator[str]:
    path = f"/vsimem/datumgrids-{secrets.token_hex(8)}.tif"
    try:
        yield path
    finally:
        if gdal.VSIStatL(path):
            gdal.Unlink(path)


def horizontal_crs(records: dict[int, bytes]) -> Any:
    """As GDAL holds it; None unless the keys give a whole one."""
    listed = {key: entry for key, entry in entries(records[KEYS]).items() if key < VERTICAL}
    listed[MODEL] = (0, 1, 1) if listed.get(PROJECTED, (0, 0, 0))[2] else listed.get(MODEL, (0, 1, 2))
    tags = {**{tag: data for tag, data in records.items() if len(data) > 4}, KEYS: packed(listed)}
    fields = [(256, 3, 1, 1), (257, 3, 1, 1), (258, 3, 1, 8), (262, 3, 1, 1), (273, 4, 1, 8), (279, 4, 1, 1)]
    body = bytes(8)
    for tag in sorted(tags):
        fields.append((tag, _TYPES[tag][0], len(tags[tag]) // _TYPES[tag][1], 8 + len(body)))
        body += tags[tag].replace(b"\0", b"|") if tag == TEXT else tags[tag]
        body += bytes(-len(body) % 8)
    directory = struct.pack("<H", len(fields)) + b"".join(struct.pack("<HHII", *field) for field in fields) + bytes(4)
    with suppress(GridError), _scratch() as path, gdal_failures(GridError):
        gdal.FileFromMemBuffer(path, b"II*\0" + struct.pack("<I", 8 + len(body)) + body + directory)
        image = not_none(gdal.Open(path))
        crs = not_none(image.GetSpatialRef()).Clone()
        unnamed = (
            "unretrievable" in (crs.GetAttrValue("SPHEROID") or "") or (listed[MODEL][2] == 1) != crs.IsProjected()
        )
        return crs if (crs.IsProjected() or crs.IsGeographic()) and not unnamed else None
    return None


def records_of(crs: Any) -> dict[int, bytes]:
    with _scratch() as path, gdal_failures(OutputError):
        image = not_none(gdal.GetDriverByName("GTiff").Create(path, 1, 1, 1, options=["ENDIANNESS=LITTLE"]))
        image.SetSpatialRef(crs)
        image = None
        stream = gdal.VSIFOpenL(path, "rb")
        data = bytes(gdal.VSIFReadL(1, 1 << 20, stream))
        gdal.VSIFCloseL(stream)
        if gdal.VSIStatL(f"{path}.aux.xml"):  # Where GDAL puts a CRS that the keys cannot express.
            gdal.Unlink(f"{path}.aux.xml")
            return {}
    (start,) = struct.unpack_from("<I", data, 4)
    places = range(start + 2, start + 2 + 12 * struct.unpack_from("<H", data, start)[0], 12)
    found = {}
    for at in places:
        tag, _, count, where = struct.unpack_from("<HHII", data, at)
        if tag in TAGS:
            size = count * _TYPES[tag][1]
            found[tag] = data[where if size > 4 else at + 8 :][:size]
    return found
