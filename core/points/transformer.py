"""Typed coordinates in, printed results out. Point files, the dock and the web form all come here."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..base.angles import DECIMAL, LATITUDE, LONGITUDE
from ..base.ellipsoid import Ellipsoid
from ..base.errors import InputError
from ..base.status import Status
from ..base.units import AS_STATED, METRE
from ..chain.chain import Chain, as_chain
from ..chain.heights import marks_no_height
from ..chain.route import Frame, Route, Routed, Scale
from ..engine.interpolate import AUTOMATIC
from ..jobs.evidence import accuracy_lines, step_lines
from .cells import safe_cell
from .coordinates import ALL_KINDS, PROJECTED, ROLES, UTM, apply_hemisphere, print_angles, read_angles
from .digits import Problems, join, parse_number, print_choice, print_fixed, read_column
from .utm import UNSTATED, Project, Zones, parse_zone

Cells = Mapping[str, Sequence[str]]
"""Columns of text by role: those of `ROLES`, and "height", "lat_hemisphere" and "lon_hemisphere" if there are any."""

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
    frames: tuple[Frame | None, Frame | None] = (None, None)
    """The CRSs of projected input and output."""
    depths: bool = False
    """The input's heights count downward."""
    heights_out: Scale | None = None
    """If they are to be counted otherwise than the input's."""
    ellipsoids: tuple[Ellipsoid, Ellipsoid] = field(init=False, repr=False)
    """Of the input and the output. Either may be None if it is not needed for UTM."""

    def __post_init__(self) -> None:
        for kind in (self.input, self.output):
            if kind not in ALL_KINDS:
                raise InputError(f"'{kind}' is not a type of coordinates. Use one of: {', '.join(ALL_KINDS)}.")
        for kind, frame, side in zip((self.input, self.output), self.frames, ("input", "output")):
            if kind == PROJECTED and (frame is None or frame.geographic):
                raise InputError(f"Eastings and northings need a projected CRS. Choose that of the {side}.")
        if self.zone.strip():
            parse_zone(self.zone)
        stated = self.chain.ellipsoids(self.reverse)
        start, end = self.input_ellipsoid or stated[0], self.output_ellipsoid or stated[1]
        if not self.chain.moves:
            start = end = self.input_ellipsoid or end
        for kind, ellipsoid, side in ((self.input, start, "input"), (self.output, end, "output")):
            if kind == UTM and ellipsoid is None:
                raise InputError(
                    f"UTM needs an ellipsoid, and '{self.chain.name}' states no believable one for the {side}. "
                    f"Choose a CRS on the datum of the {side} points."
                )
        object.__setattr__(self, "ellipsoids", (start, end))

    @cached_property
    def _zones(self) -> Zones:
        if self.project is None:
            raise InputError("UTM needs a map projection, which comes with QGIS. Use latitude and longitude instead.")
        return Zones(self.chain, self.project)

    @cached_property
    def chain(self) -> Chain:
        return as_chain(self.grid).with_method(self.method)

    @cached_property
    def route(self) -> Route:
        """From degrees to degrees: each row may have a zone of its own."""
        scale = Scale(METRE if self.height_unit == AS_STATED else self.height_unit, self.depths)
        return Route(
            self.chain, self.reverse, None, None, scale, self.heights_out or scale, accuracy_unit=self.accuracy_unit
        )

    @property
    def takes_heights(self) -> bool:
        return self.chain.changes_heights or self.heights_out is not None

    @property
    def value_names(self) -> tuple[str, ...]:
        return ("acc_lat_m", "acc_lon_m", *(("separation", "out_height") if self.takes_heights else ()))

    @property
    def names(self) -> list[str]:
        """The columns that `rows` prints."""
        return [*(f"out_{role}" for role in ROLES[self.output]), *self.value_names, "subgrid", "status"]

    def explanation(self) -> list[str]:
        """What is applied and what is assumed, for the log."""
        notes = [*step_lines(self.chain, self.reverse), *accuracy_lines(self.chain, self.accuracy_unit)]
        if self.takes_heights:
            scales = dict.fromkeys(map(str, (self.route.heights_in, self.route.heights_out)))
            notes.append(f"Heights are in {', and the results in '.join(scales)}.")
        for kind, ellipsoid, side in zip((self.input, self.output), self.ellipsoids, ("input", "output")):
            if kind == UTM:
                notes.append(f"UTM {side} is on an ellipsoid of {ellipsoid.major:.3f} m by {ellipsoid.minor:.3f} m.")
        return notes

    def read(
        self, cells: Cells, problems: Problems, mark: str = "."
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """Longitude, latitude and, from UTM, the signed zone."""
        if self.input == UTM:
            return self._read_utm(cells, problems, mark)
        if self.input == PROJECTED and self.frames[0]:
            east, north = (_numbers(cells[role], role, problems, mark) for role in ROLES[PROJECTED])
            return (*self.frames[0].to_degrees(east, north), None)
        angles = []
        for axis, prefix in ((LATITUDE, "lat"), (LONGITUDE, "lon")):
            columns = [cells[role] for role in ROLES[self.input] if role.startswith(prefix)]
            values = read_angles(self.input, columns, axis, problems, mark)
            if f"{prefix}_hemisphere" in cells:
                values = apply_hemisphere(values, cells[f"{prefix}_hemisphere"], axis, problems)
            angles.append(values)
        return np.where(np.abs(angles[1]) > 360, np.inf, angles[1]), angles[0], None

    def _read_utm(self, cells: Cells, problems: Problems, mark: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        east, north = (_numbers(cells[role], role, problems, mark) for role in ("easting", "northing"))
        distinct, which = np.unique(np.array(cells.get("zone") or [""] * len(east), dtype=str), return_inverse=True)
        numbers = np.full(len(distinct), np.nan)
        for place, text in enumerate(distinct.tolist()):
            try:
                numbers[place] = parse_zone(text.strip() or self.zone)
            except InputError as error:
                _blame(problems, which == place, str(error))
        zone = self._zones.settle(self.ellipsoids[0], numbers[which], east, north)
        _blame(problems, zone == 0, "the grid has this place in both hemispheres; add N or S to the zone")
        return (*self._zones.convert(self.ellipsoids[0], zone, east, north, True), zone)

    def run(self, cells: Cells, problems: Problems | None = None, mark: str = ".") -> Results:
        """`problems` marks rows that are already known to be bad, and `mark` is the decimal mark of the text."""
        remarks = dict(problems or {})
        source_lon, source_lat, zone = self.read(cells, remarks, mark)
        heights = self._heights(cells, remarks, mark, len(source_lon))
        source_lon[list(remarks)] = np.nan
        routed = self.route.run(source_lon, source_lat, heights, detailed=True)
        applied, blank = routed.applied, np.full(len(source_lon), np.nan)
        numbers = (applied.lat_accuracy, applied.lon_accuracy, blank, blank)
        if routed.z is not None and routed.separation is not None:
            numbers = (*numbers[:2], routed.separation, routed.z if "height" in cells else blank)
            _blame(remarks, applied.ok & np.isnan(routed.z), "moved, but without a height")
        if routed.status.any():
            self._explain(routed, cells, remarks, mark)
        printed, ok = self._print(routed.x, routed.y, zone)
        if not ok.all():
            why = "too far from the UTM zone" if self.output == UTM else Status.UNPROJECTED.reason
            remarks.update(dict.fromkeys(np.flatnonzero(applied.ok & ~ok).tolist(), why))
        values = {name: np.where(ok, array, np.nan) for name, array in zip(self.value_names, numbers)}
        subgrid = np.where(ok, applied.subgrid, -1)
        return Results(source_lon, source_lat, routed.x, routed.y, ok, subgrid, remarks, printed, values)

    def _heights(self, cells: Cells, remarks: Problems, mark: str, count: int) -> np.ndarray | None:
        """A row without a height still has a position to move, unless heights are all that the chain changes."""
        if "height" not in cells or not self.takes_heights:
            return None if self.chain.moves else np.zeros(count)
        problems = {} if self.chain.moves else remarks
        heights = _numbers(cells["height"], "height", problems, mark)
        marked = marks_no_height(heights)
        _blame(problems, marked, "the height is a marker for a missing one")
        return np.where(marked, np.nan, heights)

    def _explain(self, routed: Routed, cells: Cells, remarks: Problems, mark: str) -> None:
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

    def _print(self, lon: np.ndarray, lat: np.ndarray, zone: np.ndarray | None) -> tuple[list[np.ndarray], np.ndarray]:
        if self.output == PROJECTED and self.frames[1]:
            east, north = self.frames[1].from_degrees(lon, lat)
            return [print_fixed(east, METRE_PLACES), print_fixed(north, METRE_PLACES)], ~np.isnan(east)
        if self.output != UTM:
            return [*print_angles(self.output, lat), *print_angles(self.output, lon)], ~np.isnan(lon)
        if zone is None:
            zone = self._zones.natural(lon, lat, abs(int(parse_zone(self.zone))) % UNSTATED if self.zone.strip() else 0)
        east, north = self._zones.convert(self.ellipsoids[1], zone, lon, lat, False)
        known = ~np.isnan(east)
        return [
            print_fixed(east, METRE_PLACES),
            print_fixed(north, METRE_PLACES),
            self._zones.printed(zone, known),
        ], known

    def as_input(self, lon: float, lat: float) -> dict[str, str]:
        """A position as it would be typed, by role."""
        unmoved = replace(self, output=self.input, output_ellipsoid=self.ellipsoids[0])
        printed, _ = unmoved._print(np.array([lon]), np.array([lat]), None)
        return dict(zip(ROLES[self.input], join(printed)[0].split(",")))

    def rows(self, results: Results) -> list[str]:
        """The cells of `names` for each point, as CSV."""
        values = [print_fixed(array, 3 if name.startswith("acc") else 4) for name, array in results.values.items()]
        subgrid = print_choice([*map(safe_cell, self.chain.labels), ""], results.subgrid)
        verdict = print_choice([Status.OK.reason], np.zeros(len(results.ok), int))
        rows = join([*results.coordinates, *values, subgrid, verdict])
        for row, remark in results.remarks.items():
            rows[row] = rows[row].removesuffix(Status.OK.reason) + safe_cell(remark)
        return rows


def _numbers(cells: Sequence[str], name: str, problems: Problems, mark: str) -> np.ndarray:
    return read_column(cells, partial(parse_number, name=name, decimal_mark=mark), problems, mark)[0]


def _blame(problems: Problems, rows: np.ndarray, reason: str) -> None:
    """The first reason found for a row stands."""
    problems.update({row: reason for row in np.flatnonzero(rows).tolist() if row not in problems})
