"""Transforms one typed point, for the dock and the web form."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ..base.angles import wrap_longitude
from ..base.ellipsoid import GRS80
from ..base.errors import InputError, OutputError
from ..base.paths import PathLike, reason, refuse_overwriting
from ..crs.crs import Crs
from ..crs.extent import LonLat
from ..transform.plan import Plan
from ..transform.point_sample import PointSample
from .coordinates import PLANAR, ROLES, Cells
from .csv_cells import safe_cell
from .reading.vocabulary import HEIGHT
from .settings import PointSettings
from .transformer import Results, TextTransformer
from .typed import resolve_typed, typed_decimal_mark
from .utm import MIN_PREFIXED_EASTING, ZONE_PREFIX_UNIT, zone_prefix
from .writing.csv_output import output_header
from .writing.printing import as_csv_lines


@dataclass(frozen=True)
class Point:
    """One transformed point. Longitudes and latitudes are in degrees."""

    typed: dict[str, str]
    """The input, by role."""
    printed: dict[str, str]
    """The resulting coordinates, by role."""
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
    """The results as CSV."""
    kind: str = ""
    """The type of coordinates that it was read as."""
    change: tuple[float, float] | None = None
    """Output minus input, in the easting and the northing, if both are projected."""


@dataclass(frozen=True)
class PlannedPoint:
    """A transformed point, with the plan that says what its coordinates and its height now are."""

    point: Point
    plan: Plan

    @property
    def degrees_crs(self) -> Crs:
        """The CRS of the point's `lon` and `lat`. For an unknown datum, its ellipsoid alone claims no more."""
        output_crs = self.plan.output_crs
        geographic = Crs.find(output_crs.datum.code)
        if geographic is not None and geographic.is_geographic and not geographic.prime_meridian:
            return geographic.horizontal
        return Crs.on_ellipsoid(output_crs.ellipsoid or GRS80)


def transform_typed_point(settings: PointSettings, typed: Mapping[str, str]) -> PlannedPoint:
    """Transforms one point, given as text by role. Raises `InputError`, with the reason, if there is no result.

    For the automatic type, "lat" and "lon" hold a latitude and a longitude, or an easting and a northing.
    """
    draft = settings.draft_transformer()
    has_height = bool(typed.get(HEIGHT, "").strip())
    plan = settings.plan(has_heights=has_height, position=_position(draft, typed))
    transformer = settings.transformer(plan)
    if not has_height:
        transformer = replace(transformer, takes_heights=draft.takes_heights)  # Its columns stay, though empty.
    return PlannedPoint(point_from_text(transformer, typed), plan)


def _position(transformer: TextTransformer, typed: Mapping[str, str]) -> LonLat | None:
    transformer, typed = resolve_typed(transformer, typed)
    cells = {role: [typed.get(role, "")] for role in (*ROLES[transformer.input], HEIGHT)}
    lon, lat, _ = transformer.read(cells, {}, typed_decimal_mark(transformer, cells))
    sample = PointSample()
    sample.see(lon, lat, None)
    return sample.middle


def point_from_text(transformer: TextTransformer, typed: Mapping[str, str]) -> Point:
    """Like `transform_typed_point`, with a transformer that is ready."""
    transformer, typed = resolve_typed(transformer, typed)
    typed_by_role = {role: typed.get(role, "") for role in ROLES[transformer.input]}
    cells = {role: [value] for role, value in typed_by_role.items()}
    if transformer.takes_heights:
        typed_by_role[HEIGHT] = typed.get(HEIGHT, "")
        if typed_by_role[HEIGHT].strip():
            cells[HEIGHT] = [typed[HEIGHT]]
    decimal_mark = typed_decimal_mark(transformer, cells)
    results = transformer.run(cells, mark=decimal_mark)
    remark = results.remarks.get(0, "")
    if not results.ok[0]:
        raise InputError(f"No result: {remark}.", code="no-results")
    printed_coordinates = as_csv_lines(results.coordinates)[0].split(",")
    return Point(
        typed=typed_by_role,
        printed=dict(zip(transformer.output_roles, printed_coordinates)),
        source=(float(results.source_lon[0]), float(results.source_lat[0])),
        lon=float(results.lon[0]),
        lat=float(results.lat[0]),
        subgrid=transformer.chain.labels[results.subgrid[0]],
        remark=remark,
        values={name: _none_for_nan(values[0]) for name, values in results.values.items()},
        shift_seconds=_shift_in_seconds(transformer, results),
        shift_metres=_shift_in_metres(transformer, results),
        added=tuple(transformer.names),
        row=transformer.rows(results)[0],
        kind=transformer.input,
        change=_coordinate_difference(transformer, results, cells=cells, decimal_mark=decimal_mark),
    )


def _none_for_nan(value: float) -> float | None:
    if math.isnan(value):
        return None
    return float(value)


def _shift_in_seconds(transformer: TextTransformer, results: Results) -> tuple[float, float] | None:
    if not transformer.chain.moves_positions:
        return None
    east = wrap_longitude(results.lon[0] - results.source_lon[0])
    north = results.lat[0] - results.source_lat[0]
    return float(east) * 3600, float(north) * 3600


def _shift_in_metres(transformer: TextTransformer, results: Results) -> tuple[float, float] | None:
    if not transformer.chain.moves_positions:
        return None
    east, north = transformer.chain.shift_in_metres(float(results.source_lon[0]), float(results.source_lat[0]), results)
    return float(east[0]), float(north[0])


def _coordinate_difference(
    transformer: TextTransformer, results: Results, *, cells: Cells, decimal_mark: str
) -> tuple[float, float] | None:
    if transformer.input not in PLANAR or transformer.output not in PLANAR:
        return None
    eastings, northings = transformer.length_reader(decimal_mark).read(cells, {})
    east_difference = results.x[0] - eastings[0]
    if results.x[0] < MIN_PREFIXED_EASTING:  # A zone in front of the input's easting alone is no shift.
        east_difference += ZONE_PREFIX_UNIT * zone_prefix(eastings)[0]
    return float(east_difference), float(results.y[0] - northings[0])


def append_point(path: PathLike, name: str, point: Point, protected: list[Path]) -> None:
    """Adds a row to a CSV file with the columns of Transform Point File, starting the file if need be."""
    refuse_overwriting(path, protected)
    header = output_header(("name", *point.typed), point.added)
    input_cells = [safe_cell(cell) for cell in (name, *point.typed.values())]
    row = ",".join([*input_cells, point.row]) + "\n"
    contents = _existing_contents(path)
    if not contents.strip():
        _append(path, (header + row).encode(), kept_size=0)
        return
    if contents.splitlines()[0].decode("utf-8-sig", "replace") != header.strip():
        raise OutputError(
            f"'{Path(path).name}' has other columns than this point ({header.strip()}). Choose another file.",
            code="append-columns-mismatch",
        )
    if not contents.endswith((b"\r", b"\n")):
        row = "\n" + row
    _append(path, row.encode(), kept_size=len(contents))


def _existing_contents(path: PathLike) -> bytes:
    try:
        if not Path(path).is_file():
            return b""
        return Path(path).read_bytes()
    except OSError as error:
        raise OutputError(f"Cannot add to '{path}': {reason(error)}.") from error


def _append(path: PathLike, addition: bytes, *, kept_size: int) -> None:
    """Writes in place, because Windows cannot replace a file that another program, or a layer, is reading.

    If the writing fails, the file is cut back to its first `kept_size` bytes.
    """
    try:
        with open(path, "ab", buffering=0) as stream:
            if not kept_size:
                stream.truncate(0)
            try:
                while addition:
                    written_count = stream.write(addition)
                    addition = addition[written_count:]
            except OSError:
                stream.truncate(kept_size)
                raise
    except OSError as error:
        raise OutputError(
            f"Cannot add to '{path}': {reason(error)}. If it is open in a spreadsheet, close it there."
        ) from error
