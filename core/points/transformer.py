"""Transforms columns of text, and prints the results. Point files, the dock and the web form all come here."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base.angles import DECIMAL, HP
from ..base.ellipsoid import Ellipsoid
from ..base.errors import InputError
from ..base.missing_heights import lacks_height
from ..base.notices import Notice
from ..base.numbers import parse_number
from ..base.status import Status
from ..chain.chain import Chain
from ..transform.step_text import accuracy_lines, step_lines
from ..transform.transformer import Transformer, TransformResult
from .coordinates import DETECTED, INPUT_KINDS, PLANAR, PROJECTED, ROLES, UTM, Cells, CoordinateStyle
from .crs_facts import PointCrs
from .csv_cells import safe_cell
from .positions import (
    AngleReader,
    AngleSystem,
    InputPositions,
    LengthReader,
    ProjectedReader,
    UtmReader,
    angle_system_of,
)
from .reading.cell_values import means_below_sea_level
from .reading.number_columns import AXES_SWAPPED, OUTSIDE_GRID, Problems, add_problem, read_column
from .reading.vocabulary import EASTING, HEIGHT, NORTHING
from .utm import Zones, parse_zone, zone_number, zones_of_points
from .writing.printing import as_csv_lines, print_angles, print_choice, print_fixed

_LENGTH_DECIMALS = 5
_ACCURACY_NAMES = ("acc_lat_m", "acc_lon_m")
_HEIGHT_NAMES = ("separation", "out_height")
_DECIMALS_OF_VALUES = {**dict.fromkeys(_ACCURACY_NAMES, 3), **dict.fromkeys(_HEIGHT_NAMES, 4)}


@dataclass(frozen=True)
class Results:
    """The results of a batch, as arrays with one item for each point. NaN stands wherever there is no value."""

    source_lon: np.ndarray
    source_lat: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    ok: np.ndarray
    subgrid: np.ndarray
    remarks: Problems
    """For every point without a result, and every one that is flagged."""
    coordinates: list[np.ndarray]
    """Printed, in the order of `ROLES`."""
    values: dict[str, np.ndarray]
    """In metres or the unit of height, by output column."""
    x: np.ndarray
    """The result in the output's type: a longitude, or an easting."""
    y: np.ndarray


class _OutputPositions(NamedTuple):
    """Positions in the output's type of coordinates."""

    x: np.ndarray
    y: np.ndarray
    printed: list[np.ndarray]


@dataclass(frozen=True)
class TextTransformer:
    """Reads coordinates from text, hands them to a `Transformer`, and prints the results. `PointSettings` makes one."""

    in_degrees: Transformer
    """From degrees to degrees. Projecting is done here, since each row may have a UTM zone of its own."""
    zones: Zones
    source: PointCrs
    target: PointCrs
    keeps_crs: bool
    """Whether the output has no CRS of its own, and stays in the input's."""
    takes_heights: bool
    """Whether heights are read, and given in the output."""
    height_unit_is_chosen: bool
    input: str
    output: str
    zone: str = ""
    """For UTM input that has none of its own, and for UTM output from latitude and longitude."""
    style: CoordinateStyle = CoordinateStyle()
    eastings_too: bool = False
    """Angles are followed by the easting and northing in the output's CRS."""

    def __post_init__(self) -> None:
        self._check_kind(self.input, self.source, "input")
        self._check_kind(self.output, self.target, "output")
        if self.zone.strip():
            parse_zone(self.zone)

    def _check_kind(self, kind: str, crs: PointCrs, side: str) -> None:
        if kind not in INPUT_KINDS:
            raise InputError(f"'{kind}' is not a type of coordinates. Use one of: {', '.join(INPUT_KINDS)}.")
        if kind == PROJECTED and not crs.is_projected:
            raise InputError(
                f"Eastings and northings need a projected CRS. Choose that of the {side}.", code="not-projected"
            )
        if kind == UTM:
            self._utm_ellipsoid(crs, side)

    def _utm_ellipsoid(self, crs: PointCrs, side: str) -> Ellipsoid:
        if crs.utm_ellipsoid is None:
            raise InputError(
                f"UTM needs an ellipsoid, and '{self.chain.name}' states no believable one for the {side}. "
                f"Choose a CRS on the datum of the {side} points.",
                code="missing-ellipsoid",
            )
        return crs.utm_ellipsoid

    @property
    def chain(self) -> Chain:
        """The chain as it is run."""
        return self.in_degrees.chain

    @property
    def reverse(self) -> bool:
        """Whether the chain runs in reverse."""
        return self.in_degrees.reverse

    def settled(self, kind: str, style: CoordinateStyle | None = None) -> TextTransformer:
        """Returns a copy for a known type of input, with the output that suits it unless one was chosen."""
        style = style or self.style
        if self.output != DETECTED:
            return replace(self, input=kind, style=style)
        if kind in PLANAR:
            return replace(self, input=kind, output=self._output_for_lengths(kind), style=style)
        eastings_too = self._has_own_target_crs and self.target.is_projected
        return replace(self, input=kind, output=kind, style=style, eastings_too=eastings_too)

    @property
    def _has_own_target_crs(self) -> bool:
        return self.target.projection is not None and not self.keeps_crs

    def _output_for_lengths(self, kind: str) -> str:
        if self.target.is_projected and (self._has_own_target_crs or kind == PROJECTED):
            if kind == UTM and self.target.facts.zone:
                return UTM
            return PROJECTED
        if kind == PROJECTED:
            return DECIMAL
        # From a UTM CRS to a geographic one the user wants degrees, unless UTM was chosen as the type.
        if self._has_own_target_crs and self.input == DETECTED and self.source.facts.zone:
            return DECIMAL
        return UTM

    def covers(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Tells which input positions, in degrees, lie on the grid."""
        return self.chain.covers(lon, lat, self.reverse)

    def planar_unit(self, stated: str = "") -> str:
        """Returns the unit of the input's eastings, as their CRS has it or else as `stated`; "" for angles."""
        if self.input == PROJECTED:
            return self.source.facts.unit or stated
        if self.input == UTM:
            return stated
        return ""

    @property
    def value_names(self) -> tuple[str, ...]:
        """The output's columns of accuracies and heights."""
        if self.takes_heights:
            return _ACCURACY_NAMES + _HEIGHT_NAMES
        return _ACCURACY_NAMES

    @property
    def names(self) -> list[str]:
        """The columns that `rows` prints."""
        return [*(f"out_{role}" for role in self.output_roles), *self.value_names, "subgrid", "status"]

    @property
    def output_roles(self) -> tuple[str, ...]:
        """The roles of the output's columns of coordinates."""
        if self.eastings_too:
            return ROLES[self.output] + ROLES[PROJECTED]
        return ROLES[self.output]

    def explanation(self) -> list[str]:
        """Returns lines for the log that say what is applied and what is assumed."""
        lines = [*step_lines(self.chain, self.reverse), *accuracy_lines(self.chain, self.in_degrees.accuracy_unit)]
        if self.takes_heights:
            source_axis = str(self.in_degrees.source_axis)
            target_axis = str(self.in_degrees.target_axis)
            if source_axis == target_axis:
                lines.append(f"Heights are in {source_axis}.")
            else:
                lines.append(f"Heights are in {source_axis}, and the results in {target_axis}.")
        lines.append(self._describe_coordinates(self.input, self.source, "input"))
        lines.append(self._describe_coordinates(self.output, self.target, "output"))
        return lines

    def _describe_coordinates(self, kind: str, crs: PointCrs, side: str) -> str:
        if kind == UTM:
            ellipsoid = self._utm_ellipsoid(crs, side)
            return f"UTM {side} is on an ellipsoid of {ellipsoid.major:.3f} m by {ellipsoid.minor:.3f} m."
        if kind == PROJECTED:
            return f"The {side} is eastings and northings in {crs.facts.name or 'its CRS'}."
        system = angle_system_of(crs.projection)
        notation = "degrees"
        if kind == HP:
            notation = "HP notation"
        elif kind == DECIMAL and system.unit != 1:
            notation = "gons"
        if system.prime_meridian:
            notation += f", from a prime meridian at {system.prime_meridian:.7f}°"
        return f"The {side} is latitude and longitude in {notation}."

    def length_reader(self, decimal_mark: str) -> LengthReader:
        """Returns the reader of the input's eastings and northings."""
        crs = self.source.facts
        return LengthReader(self.style, decimal_mark, crs=crs, is_utm=self.input == UTM or bool(crs.zone))

    def read(self, cells: Cells, problems: Problems, mark: str = ".", flags: Problems | None = None) -> InputPositions:
        """Returns longitudes, latitudes and, from UTM, zones. `flags` gains the rows that are read with a doubt."""
        if flags is None:
            flags = {}
        projection = self.source.projection
        if self.input == UTM:
            utm_reader = UtmReader(
                self.length_reader(mark),
                zones=self.zones,
                ellipsoid=self._utm_ellipsoid(self.source, "input"),
                chosen_zone=self.zone.strip(),
            )
            return utm_reader.read(cells, problems, flags)
        if self.input == PROJECTED and projection is not None:
            return InputPositions(*ProjectedReader(self.length_reader(mark), projection).read(cells, problems, flags))
        angle_reader = AngleReader(
            self.input, self.style, decimal_mark=mark, system=angle_system_of(projection), covers=self.covers
        )
        return InputPositions(*angle_reader.read(cells, problems))

    def run(self, cells: Cells, problems: Problems | None = None, mark: str = ".") -> Results:
        """Transforms a batch. `problems` has the rows that are known to be bad, and `mark` is the decimal mark."""
        if DETECTED in (self.input, self.output):
            raise InputError("The type of coordinates is still to be found: use a typed point or a point file.")
        problems = dict(problems or {})
        flags: Problems = {}
        source = self.read(cells, problems, mark, flags=flags)
        heights = self._read_heights(cells, problems, decimal_mark=mark, count=len(source.lon))
        source.lon[list(problems)] = np.nan

        transformed = self.in_degrees.run_from_degrees(source.lon, source.lat, heights, detailed=True)
        applied = transformed.applied
        if transformed.z is not None and transformed.separation is not None:
            add_problem(problems, applied.ok & np.isnan(transformed.z), "moved, but without a height")
        if transformed.status.any():
            self._add_reasons(problems, transformed, cells=cells, decimal_mark=mark)

        output = self._to_output(transformed.x, transformed.y, source.zones)
        ok = ~np.isnan(output.x)
        if not ok.all():
            unprojected_rows = np.flatnonzero(applied.ok & ~ok).tolist()
            problems.update(dict.fromkeys(unprojected_rows, self._reason_for_unprojected))
        values = _values_by_name(transformed, has_heights=HEIGHT in cells)
        return Results(
            source_lon=source.lon,
            source_lat=source.lat,
            lon=transformed.x,
            lat=transformed.y,
            ok=ok,
            subgrid=np.where(ok, applied.subgrid, -1),
            remarks=flags | problems,
            coordinates=output.printed,
            values={name: np.where(ok, values.get(name, np.nan), np.nan) for name in self.value_names},
            x=output.x,
            y=output.y,
        )

    @property
    def _reason_for_unprojected(self) -> str:
        if self.output == UTM:
            return "too far from the UTM zone"
        return Status.UNPROJECTED.reason

    def _read_heights(self, cells: Cells, problems: Problems, *, decimal_mark: str, count: int) -> np.ndarray | None:
        if HEIGHT not in cells or not self.takes_heights:
            if self.chain.moves_positions:
                return None
            return np.zeros(count)  # The separation can still be given.
        if self.chain.moves_positions:
            problems = {}  # A row without a height still has a position to move.
        parse = partial(parse_number, decimal_mark=decimal_mark, unit=self.in_degrees.source_axis.unit)
        heights, _ = read_column(cells[HEIGHT], partial(parse, name="height"), problems, decimal_mark=decimal_mark)
        is_nodata = lacks_height(heights)
        if "height_below" in cells:
            is_below = [means_below_sea_level(cell) for cell in cells["height_below"]]
            heights = np.where(is_below, -np.abs(heights), heights)
        if "geoid_height" in cells:
            parse_separation = partial(parse, name="geoid height")
            separations, _ = read_column(cells["geoid_height"], parse_separation, problems, decimal_mark=decimal_mark)
            heights += separations
        add_problem(problems, is_nodata, "the height is a NoData marker")
        return np.where(is_nodata, np.nan, heights)

    def _add_reasons(
        self, problems: Problems, transformed: TransformResult, *, cells: Cells, decimal_mark: str
    ) -> None:
        """Adds the transformer's reasons, with a hint for each point that would fit with its coordinates swapped."""
        reasons = self.in_degrees.reasons(transformed)
        is_outside = np.isin(transformed.status, (Status.OUTSIDE, Status.INVALID))
        if is_outside.any():
            _give_code(reasons, is_outside, OUTSIDE_GRID)
            if EASTING in cells:
                swapped_cells = {**cells, EASTING: cells[NORTHING], NORTHING: cells[EASTING]}
                swapped = self.read(swapped_cells, {}, decimal_mark)
                axes = "easting and northing"
            else:
                swapped = InputPositions(lon=transformed.lat, lat=transformed.lon)
                axes = "latitude and longitude"
            fits_swapped = is_outside & self.covers(swapped.lon, swapped.lat)
            _give_code(reasons, fits_swapped, AXES_SWAPPED, hint=f"; it would fit with {axes} swapped")
        rows = np.flatnonzero(transformed.status).tolist()
        for row, reason in zip(rows, reasons[rows]):
            problems.setdefault(row, reason)

    def _to_output(self, lon: np.ndarray, lat: np.ndarray, input_zones: np.ndarray | None) -> _OutputPositions:
        projection = self.target.projection
        if self.output == UTM:
            zones = self._output_zones(lon, lat, input_zones)
            x, y = self.zones.from_degrees(self._utm_ellipsoid(self.target, "output"), zones, lon=lon, lat=lat)
            return _OutputPositions(x, y, [*_print_lengths(x, y), self.zones.print_zones(zones, ~np.isnan(x))])
        if self.output == PROJECTED and projection is not None:
            x, y = projection.from_degrees(lon, lat)
            return _OutputPositions(x, y, _print_lengths(x, y))
        x, y = self._to_output_angles(lon, lat)
        printed = [*print_angles(self.output, y), *print_angles(self.output, x)]
        if self.eastings_too and projection is not None:
            printed += _print_lengths(*projection.from_degrees(lon, lat))
        return _OutputPositions(x, y, printed)

    def _to_output_angles(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        system = angle_system_of(self.target.projection)
        if self.output != DECIMAL:
            system = system._replace(unit=1.0)  # Only degrees have minutes and seconds.
        if system == AngleSystem():
            return lon, lat
        return (lon - system.prime_meridian) / system.unit, lat / system.unit

    def _output_zones(self, lon: np.ndarray, lat: np.ndarray, input_zones: np.ndarray | None) -> np.ndarray:
        """For angles the zone that was chosen; else that of the output's CRS, or the input's, or each point's."""
        crs_zone = self.target.facts.zone
        if input_zones is not None:
            if crs_zone and not self.keeps_crs:
                return np.full(len(lon), crs_zone)
            return input_zones
        if self.zone.strip():
            return zones_of_points(lon, lat, zone_number(self.zone))
        if crs_zone:
            return np.full(len(lon), crs_zone)
        return zones_of_points(lon, lat)

    def as_input(self, lon: float, lat: float) -> dict[str, str]:
        """Returns a position, given in degrees, as it would be typed: its text by role."""
        kind = self.input
        if kind == DETECTED:
            kind = DECIMAL
        roles = ROLES[kind]  # The automatic type has the fields "lat" and "lon", even for eastings and northings.
        if self.input == DETECTED and self.source.is_projected:
            kind = PROJECTED
        printer = replace(self, output=kind, target=self.source, keeps_crs=True, eastings_too=False)
        printed = printer._to_output(np.array([lon]), np.array([lat]), None).printed
        return dict(zip(roles, as_csv_lines(printed)[0].split(",")))

    def printed(self, results: Results) -> list[np.ndarray]:
        """Returns the printed columns of `names`, with every status ok."""
        values = [print_fixed(array, _DECIMALS_OF_VALUES[name]) for name, array in results.values.items()]
        subgrids = print_choice([*map(safe_cell, self.chain.labels), ""], results.subgrid)  # -1 picks the blank.
        statuses = print_choice([Status.OK.reason], np.zeros(len(results.ok), int))
        return [*results.coordinates, *values, subgrids, statuses]

    def rows(self, results: Results) -> list[str]:
        """Returns the cells of `names` for each point, as CSV."""
        rows = as_csv_lines(self.printed(results))
        for row, remark in results.remarks.items():
            rows[row] = rows[row].removesuffix(Status.OK.reason) + safe_cell(remark)
        return rows


def _give_code(reasons: np.ndarray, is_affected: np.ndarray, code: str, hint: str = "") -> None:
    """Turns some of the reasons into notices, by whose code they are counted."""
    affected = reasons[is_affected].tolist()
    notices = {reason: Notice(code, reason + hint) for reason in set(affected)}
    reasons[is_affected] = np.array([notices[reason] for reason in affected], dtype=object)


def _values_by_name(transformed: TransformResult, *, has_heights: bool) -> dict[str, np.ndarray]:
    values = {"acc_lat_m": transformed.applied.lat_accuracy, "acc_lon_m": transformed.applied.lon_accuracy}
    if transformed.z is not None and transformed.separation is not None:
        values["separation"] = transformed.separation
        if has_heights:
            values["out_height"] = transformed.z
    return values


def _print_lengths(eastings: np.ndarray, northings: np.ndarray) -> list[np.ndarray]:
    return [print_fixed(eastings, _LENGTH_DECIMALS), print_fixed(northings, _LENGTH_DECIMALS)]
