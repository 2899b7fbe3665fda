"""Typed coordinates in, printed results out. Point files, the dock and the web form all come here."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..base.angles import DECIMAL, HP
from ..base.ellipsoid import Ellipsoid
from ..base.errors import InputError
from ..base.missing_heights import lacks_height
from ..base.numbers import parse_number
from ..base.status import Status
from ..base.units import AS_STATED, METRE
from ..chain.chain import Chain, as_chain
from ..crs.height_axis import HeightAxis
from ..crs.projection import ProjectionLike
from ..engine.interpolate import AUTOMATIC
from ..transform.run_report import accuracy_lines, step_lines
from ..transform.transformer import Transformer, TransformResult
from .coordinates import DETECTED, INPUT_KINDS, PLANAR, PROJECTED, ROLES, UTM, Cells, CoordinateStyle
from .crs_facts import CrsFacts
from .csv_cells import safe_cell
from .positions import angles_of, read_degrees, read_projected, read_utm
from .reading.cell_values import means_below_sea_level
from .reading.number_columns import Problems, add_problem, read_column
from .utm import UNSTATED, Project, Zones, parse_zone
from .writing.printing import as_csv_lines, print_angles, print_choice, print_fixed

METRE_PLACES = 5


@dataclass(frozen=True)
class Results:
    """Arrays, one item per point. NaN stands wherever there is no value."""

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
    """Metres or the height unit, by output column."""
    x: Any = None
    """The result in the output's type: a longitude, or an easting."""
    y: Any = None


@dataclass(frozen=True)
class PointTransformer:
    """With a height grid positions stay, and `reverse` adds the separation instead of subtracting it."""

    grid: Any
    """A grid or a chain."""
    reverse: bool = False
    input: str = DECIMAL
    output: str = DECIMAL
    zone: str = ""
    """For UTM input that has none of its own, and for UTM output from latitude and longitude."""
    project: Project | None = None
    input_ellipsoid: Ellipsoid | None = None
    """For UTM, in place of the one in the grid's header."""
    output_ellipsoid: Ellipsoid | None = None
    accuracy_unit: str | None = None
    method: str = AUTOMATIC
    height_unit: str = METRE
    frames: tuple[ProjectionLike | None, ProjectionLike | None] = (None, None)
    """The CRSs of the input and the output, where they are given."""
    depths: bool = False
    """The input's heights count downward."""
    heights_out: HeightAxis | None = None
    """If they are to be counted otherwise than the input's."""
    crss: tuple[CrsFacts, CrsFacts] = (CrsFacts(), CrsFacts())
    """What else is known of those two CRSs."""
    style: CoordinateStyle = CoordinateStyle()
    eastings_too: bool = False
    """Angles are followed by the easting and northing in the output's CRS."""
    ellipsoids: tuple[Ellipsoid, Ellipsoid] = field(init=False, repr=False)
    """Of the input and the output. Either may be None if it is not needed for UTM."""

    def __post_init__(self) -> None:
        for kind in (self.input, self.output):
            if kind not in INPUT_KINDS:
                raise InputError(f"'{kind}' is not a type of coordinates. Use one of: {', '.join(INPUT_KINDS)}.")
        for kind, frame, side in zip((self.input, self.output), self.frames, ("input", "output")):
            if kind == PROJECTED and (frame is None or frame.geographic):
                raise InputError(f"Eastings and northings need a projected CRS. Choose that of the {side}.")
        if self.zone.strip():
            parse_zone(self.zone)
        stated = self.chain.ellipsoids(self.reverse)
        start, end = self.input_ellipsoid or stated[0], self.output_ellipsoid or stated[1]
        if not self.chain.moves_positions:
            start = end = self.input_ellipsoid or end
        for kind, ellipsoid, side in ((self.input, start, "input"), (self.output, end, "output")):
            if kind == UTM and ellipsoid is None:
                raise InputError(
                    f"UTM needs an ellipsoid, and '{self.chain.name}' states no believable one for the {side}. "
                    f"Choose a CRS on the datum of the {side} points.",
                    code="missing-ellipsoid",
                )
        object.__setattr__(self, "ellipsoids", (start, end))

    def settled(self, kind: str, style: CoordinateStyle | None = None) -> PointTransformer:
        """For input of a type that has been found, and with the output that suits it unless one was chosen."""
        output, end, too = self.output, self.frames[1], self.eastings_too
        if output == DETECTED:
            asked = end is not None and end is not self.frames[0]
            if kind not in PLANAR:
                output, too = kind, bool(asked and end and not end.geographic)
            elif end is not None and not end.geographic and (asked or kind == PROJECTED):
                output = UTM if kind == UTM and self.crss[1].zone else PROJECTED
            elif kind == UTM:
                output = DECIMAL if asked and self.input == DETECTED and self.crss[0].zone else UTM
            else:
                output = DECIMAL
        return replace(self, input=kind, output=output, style=style or self.style, eastings_too=too)

    @cached_property
    def zones(self) -> Zones:
        if self.project is None:
            raise InputError("UTM needs a map projection, which comes with QGIS. Use latitude and longitude instead.")
        return Zones(self.chain, self.project)

    @cached_property
    def chain(self) -> Chain:
        return as_chain(self.grid).with_method(self.method)

    @cached_property
    def route(self) -> Transformer:
        """From degrees to degrees: each row may have a zone of its own."""
        scale = HeightAxis(METRE if self.height_unit == AS_STATED else self.height_unit, self.depths)
        return Transformer(
            self.chain, self.reverse, None, None, scale, self.heights_out or scale, accuracy_unit=self.accuracy_unit
        )

    def planar_unit(self, stated: str = "") -> str:
        """That of the input's eastings, as their CRS has it or else as `stated`; nothing for angles."""
        return (self.crss[0].unit if self.input == PROJECTED else "") or stated * (self.input in PLANAR)

    @property
    def takes_heights(self) -> bool:
        return self.chain.changes_heights or self.heights_out is not None

    @property
    def value_names(self) -> tuple[str, ...]:
        return ("acc_lat_m", "acc_lon_m", *(("separation", "out_height") if self.takes_heights else ()))

    @property
    def names(self) -> list[str]:
        """The columns that `rows` prints."""
        return [*(f"out_{role}" for role in self.output_roles), *self.value_names, "subgrid", "status"]

    @property
    def output_roles(self) -> tuple[str, ...]:
        return (*ROLES[self.output], *ROLES[PROJECTED] * self.eastings_too)

    def explanation(self) -> list[str]:
        """What is applied and what is assumed, for the log."""
        notes = [*step_lines(self.chain, self.reverse), *accuracy_lines(self.chain, self.accuracy_unit)]
        if self.takes_heights:
            scales = dict.fromkeys(map(str, (self.route.source_axis, self.route.target_axis)))
            notes.append(f"Heights are in {', and the results in '.join(scales)}.")
        for at, (kind, side) in enumerate(((self.input, "input"), (self.output, "output"))):
            ellipsoid, name, (meridian, unit) = self.ellipsoids[at], self.crss[at].name, angles_of(self.frames[at])
            if kind == UTM:
                notes.append(f"UTM {side} is on an ellipsoid of {ellipsoid.major:.3f} m by {ellipsoid.minor:.3f} m.")
            elif kind == PROJECTED:
                notes.append(f"The {side} is eastings and northings in {name or 'its CRS'}.")
            else:
                angles = "gons" if unit != 1 and kind == DECIMAL else "HP notation" if kind == HP else "degrees"
                origin = f", from a prime meridian at {meridian:.7f}°" * bool(meridian)
                notes.append(f"The {side} is latitude and longitude in {angles}{origin}.")
        return notes

    def read(
        self, cells: Cells, problems: Problems, mark: str = ".", flags: Problems | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """Longitude, latitude and, from UTM, the signed zone. `flags` gains the rows that are read with a doubt."""
        flags = {} if flags is None else flags
        if self.input == UTM:
            return read_utm(self, cells, problems, flags, mark)
        if self.input == PROJECTED and self.frames[0]:
            return (*read_projected(self, self.frames[0], cells, problems, flags, mark), None)
        return (*read_degrees(self, cells, problems, mark), None)

    def run(self, cells: Cells, problems: Problems | None = None, mark: str = ".") -> Results:
        """`problems` marks rows that are already known to be bad, and `mark` is the decimal mark of the text."""
        if DETECTED in (self.input, self.output):
            raise InputError("The type of coordinates is still to be found: use transform_point or a point file.")
        remarks = dict(problems or {})
        flags: Problems = {}
        source_lon, source_lat, zone = self.read(cells, remarks, mark, flags)
        heights = self._heights(cells, remarks, mark, len(source_lon))
        source_lon[list(remarks)] = np.nan
        routed = self.route.run(source_lon, source_lat, heights, detailed=True)
        applied, blank = routed.applied, np.full(len(source_lon), np.nan)
        numbers = (applied.lat_accuracy, applied.lon_accuracy, blank, blank)
        if routed.z is not None and routed.separation is not None:
            numbers = (*numbers[:2], routed.separation, routed.z if "height" in cells else blank)
            add_problem(remarks, applied.ok & np.isnan(routed.z), "moved, but without a height")
        if routed.status.any():
            self._explain(routed, cells, remarks, mark)
        printed, x, y = self._print(routed.x, routed.y, zone)
        ok = ~np.isnan(x)
        if not ok.all():
            why = "too far from the UTM zone" if self.output == UTM else Status.UNPROJECTED.reason
            remarks.update(dict.fromkeys(np.flatnonzero(applied.ok & ~ok).tolist(), why))
        values = {name: np.where(ok, array, np.nan) for name, array in zip(self.value_names, numbers)}
        subgrid = np.where(ok, applied.subgrid, -1)
        return Results(source_lon, source_lat, routed.x, routed.y, ok, subgrid, flags | remarks, printed, values, x, y)

    def _heights(self, cells: Cells, remarks: Problems, mark: str, count: int) -> np.ndarray | None:
        """A row without a height still has a position to move, unless heights are all that the chain changes."""
        if "height" not in cells or not self.takes_heights:
            return None if self.chain.moves_positions else np.zeros(count)
        problems = {} if self.chain.moves_positions else remarks
        parse = partial(parse_number, name="height", decimal_mark=mark, unit=self.route.source_axis.unit)
        heights = read_column(cells["height"], parse, problems, mark)[0]
        marked = lacks_height(heights)
        if "height_below" in cells:
            heights = np.where(list(map(means_below_sea_level, cells["height_below"])), -np.abs(heights), heights)
        if "geoid_height" in cells:
            heights += read_column(cells["geoid_height"], partial(parse, name="geoid height"), problems, mark)[0]
        add_problem(problems, marked, "the height is a marker for a missing one")
        return np.where(marked, np.nan, heights)

    def _explain(self, routed: TransformResult, cells: Cells, remarks: Problems, mark: str) -> None:
        if "easting" in cells:
            turned = {**cells, "easting": cells["northing"], "northing": cells["easting"]}
            swapped = self.read(turned, {}, mark)[:2]
        else:
            swapped = (routed.lat, routed.lon)
        missed = np.isin(routed.status, (Status.OUTSIDE, Status.INVALID))
        fits = missed & self.chain.covers(*swapped, self.reverse) if missed.any() else missed
        pair = "easting and northing" if "easting" in cells else "latitude and longitude"
        reasons = self.route.reasons(routed)
        reasons[fits] += f"; it would fit with {pair} swapped"
        rows = np.flatnonzero(routed.status).tolist()
        remarks.update({row: reason for row, reason in zip(rows, reasons[rows]) if row not in remarks})

    def _print(self, lon: np.ndarray, lat: np.ndarray, zone: np.ndarray | None) -> tuple[list[np.ndarray], Any, Any]:
        """The printed columns, then x and y as numbers."""
        if self.output == UTM:
            zone = self._output_zones(lon, lat, zone)
            x, y = self.zones.convert(self.ellipsoids[1], zone, lon, lat, False)
            return [*_lengths(x, y), self.zones.printed(zone, ~np.isnan(x))], x, y
        lengths, end = [], self.frames[1]
        if end and (self.output == PROJECTED or self.eastings_too):
            x, y = end.from_degrees(lon, lat)
            if self.output == PROJECTED:
                return _lengths(x, y), x, y
            lengths = _lengths(x, y)
        meridian, unit = angles_of(end)
        unit = unit if self.output == DECIMAL else 1
        x, y = (lon, lat) if (meridian, unit) == (0, 1) else ((lon - meridian) / unit, lat / unit)
        return [*print_angles(self.output, y), *print_angles(self.output, x), *lengths], x, y

    def _output_zones(self, lon: np.ndarray, lat: np.ndarray, own: np.ndarray | None) -> np.ndarray:
        """For angles the zone that was given; else that of the output's CRS, or the input's, or each point's."""
        given = abs(int(parse_zone(self.zone))) % UNSTATED if self.zone.strip() and own is None else 0
        if self.crss[1].zone and not given and (own is None or self.frames[1] is not self.frames[0]):
            return np.full(len(lon), self.crss[1].zone)
        return self.zones.natural(lon, lat, given) if own is None else own

    def as_input(self, lon: float, lat: float) -> dict[str, str]:
        """A position as it would be typed, by role."""
        start = self.frames[0]
        kind = self.input if self.input != DETECTED else PROJECTED if start and not start.geographic else DECIMAL
        back: dict[str, Any] = {"frames": (start, start), "crss": (self.crss[0],) * 2, "eastings_too": False}
        unmoved = replace(self, output=kind, output_ellipsoid=self.ellipsoids[0], **back)
        printed = unmoved._print(np.array([lon]), np.array([lat]), None)[0]
        return dict(zip(ROLES[DECIMAL if self.input == DETECTED else kind], as_csv_lines(printed)[0].split(",")))

    def printed(self, results: Results) -> list[np.ndarray]:
        """The columns of `names`, with every status ok."""
        values = [print_fixed(array, 3 if name.startswith("acc") else 4) for name, array in results.values.items()]
        subgrid = print_choice([*map(safe_cell, self.chain.labels), ""], results.subgrid)
        status = print_choice([Status.OK.reason], np.zeros(len(results.ok), int))
        return [*results.coordinates, *values, subgrid, status]

    def rows(self, results: Results) -> list[str]:
        """The cells of `names` for each point, as CSV."""
        rows = as_csv_lines(self.printed(results))
        for row, remark in results.remarks.items():
            rows[row] = rows[row].removesuffix(Status.OK.reason) + safe_cell(remark)
        return rows


def _lengths(east: np.ndarray, north: np.ndarray) -> list[np.ndarray]:
    return [print_fixed(east, METRE_PLACES), print_fixed(north, METRE_PLACES)]
