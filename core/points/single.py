"""One typed point, for the dock and the web form."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ..base.angles import wrap_longitude
from ..base.errors import InputError, OutputError
from ..base.paths import PathLike, reason, refuse_overwriting
from .coordinates import PLANAR, ROLES
from .csv_cells import safe_cell
from .positions import read_lengths
from .transformer import PointTransformer
from .typed import decimal_mark, settle_typed
from .utm import zone_prefix
from .writing.csv_output import output_header
from .writing.printing import as_csv_lines


@dataclass(frozen=True)
class Point:
    typed: dict[str, str]
    """By role."""
    printed: dict[str, str]
    source: tuple[float, float]
    """Longitude and latitude before."""
    lon: float
    lat: float
    subgrid: str
    remark: str
    """Empty unless the result is flagged."""
    values: dict[str, float | None]
    """By output column; None where unknown."""
    shift_seconds: tuple[float, float] | None
    """East and north; None for a height grid."""
    shift_metres: tuple[float, float] | None
    added: tuple[str, ...]
    """The names of the cells in `row`."""
    row: str
    kind: str = ""
    """The type of coordinates that it was read as."""
    change: tuple[float, float] | None = None
    """In the easting and the northing, where both the point and its result have them."""


def transform_point(transformer: PointTransformer, typed: Mapping[str, str]) -> Point:
    """Raises `InputError`, with the reason, if there is no result.

    For the automatic type, "lat" and "lon" hold a latitude and a longitude, or an easting and a northing.
    """
    transformer, typed = settle_typed(transformer, typed)
    cells = {role: [typed.get(role, "")] for role in ROLES[transformer.input]}
    if typed.get("height", "").strip() and transformer.takes_heights:
        cells["height"] = [typed["height"]]
    mark = decimal_mark(transformer, cells)
    results = transformer.run(cells, mark=mark)
    remark = results.remarks.get(0, "")
    if not results.ok[0]:
        raise InputError(f"No result: {remark}.")
    source = (float(results.source_lon[0]), float(results.source_lat[0]))
    seconds = metres = None
    if transformer.chain.moves_positions:
        seconds = (float(wrap_longitude(results.lon[0] - source[0])) * 3600, float(results.lat[0] - source[1]) * 3600)
        east, north = transformer.chain.shift_in_metres(*source, results)
        metres = (float(east[0]), float(north[0]))
    change = None
    if transformer.input in PLANAR and transformer.output in PLANAR:
        east, north = read_lengths(transformer, cells, {}, mark)
        change = (
            float(results.x[0] - east[0] + 1e6 * zone_prefix(east)[0] * (results.x[0] < 1e7)),
            float(results.y[0] - north[0]),
        )
    heights = ("height",) * transformer.takes_heights
    return Point(
        typed={role: typed.get(role, "") for role in (*ROLES[transformer.input], *heights)},
        printed=dict(zip(transformer.output_roles, as_csv_lines(results.coordinates)[0].split(","))),
        source=source,
        lon=float(results.lon[0]),
        lat=float(results.lat[0]),
        subgrid=transformer.chain.labels[results.subgrid[0]],
        remark=remark,
        values={name: None if math.isnan(array[0]) else float(array[0]) for name, array in results.values.items()},
        shift_seconds=seconds,
        shift_metres=metres,
        added=tuple(transformer.names),
        row=transformer.rows(results)[0],
        kind=transformer.input,
        change=change,
    )


def append_point(path: PathLike, name: str, point: Point, protected: list[Path]) -> None:
    """Adds a row to a CSV file with the columns of Transform Point File, starting the file if need be."""
    refuse_overwriting(path, protected)
    header = output_header(("name", *point.typed), point.added)
    try:
        before = Path(path).read_bytes() if Path(path).is_file() else b""
    except OSError as error:
        raise OutputError(f"Cannot add to '{path}': {reason(error)}.") from error
    if before.strip() and before.splitlines()[0].decode("utf-8-sig", "replace") != header.strip():
        raise OutputError(
            f"'{Path(path).name}' has other columns than this point ({header.strip()}). Choose another file.",
            code="append-columns-mismatch",
        )
    row = ",".join((*map(safe_cell, (name, *point.typed.values())), point.row)) + "\n"
    if before.strip():
        _add_to_end(path, len(before), b"\n" * (before[-1] not in b"\r\n") + row.encode())
    else:
        _add_to_end(path, 0, (header + row).encode())


def _add_to_end(path: PathLike, size: int, text: bytes) -> None:
    """In place: Windows cannot replace a file that another program, or a layer, is reading."""
    try:
        with open(path, "ab", buffering=0) as stream:
            if not size:
                stream.truncate(0)
            try:
                while text:
                    text = text[stream.write(text) :]
            except OSError:
                stream.truncate(size)
                raise
    except OSError as error:
        raise OutputError(
            f"Cannot add to '{path}': {reason(error)}. If it is open in a spreadsheet, close it there."
        ) from error
