"""Typed coordinates in, printed results out. Point files, the dock and the web form all come here."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from ..base.angles import DECIMAL, LATITUDE, LONGITUDE
from ..base.ellipsoid import Ellipsoid
from ..base.errors import InputError
from ..base.status import Status, has_result
from ..base.units import AS_STATED, METRE
from ..chain.heights import HeightConversion
from ..engine.interpolate import AUTOMATIC
from ..grids.grid import Grid
from ..grids.height_grid import HeightGrid
from ..grids.shift_grid import ShiftGrid
from .cells import safe_cell
from .coordinates import KINDS, ROLES, UTM, apply_hemisphere, print_angles, read_angles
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

    grid: Grid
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
    ellipsoids: tuple[Ellipsoid, Ellipsoid] = field(init=False, repr=False)
    """Of the input and the output. Either may be None if it is not needed for UTM."""

    def __post_init__(self) -> None:
        for kind in (self.input, self.output):
            if kind not in KINDS:
                raise InputError(f"'{kind}' is not a type of coordinates. Use one of: {', '.join(KINDS)}.")
        if self.zone.strip():
            parse_zone(self.zone)
        if isinstance(self.grid, ShiftGrid):
            stated = self.grid.ellipsoids(self.reverse)
            start, end = self.input_ellipsoid or stated[0], self.output_ellipsoid or stated[1]
        else:
            own = self.grid.info.source_ellipsoid
            start = end = self.input_ellipsoid or self.output_ellipsoid or (own if own and own.plausible else None)
        for kind, ellipsoid, side in ((self.input, start, "input"), (self.output, end, "output")):
            if kind == UTM and ellipsoid is None:
                raise InputError(
                    f"UTM needs an ellipsoid, and '{self.grid.name}' states no believable one for the {side}. "
                    f"Choose a CRS on the datum of the {side} points."
                )
        object.__setattr__(self, "ellipsoids", (start, end))

    @cached_property
    def _zones(self) -> Zones:
        if self.project is None:
            raise InputError("UTM needs a map projection, which comes with QGIS. Use latitude and longitude instead.")
        return Zones(self.grid, self.project)

    @cached_property
    def _heights(self) -> HeightConversion:
        return HeightConversion(
            self.grid.require(HeightGrid),
            self.reverse,
            self.method,
            unit=METRE if self.height_unit == AS_STATED else self.height_unit,
        )

    @property
    def value_names(self) -> tuple[str, ...]:
        return ("acc_lat_m", "acc_lon_m", *(("separation", "out_height") if isinstance(self.grid, HeightGrid) else ()))

    @property
    def names(self) -> list[str]:
        """The columns that `rows` prints."""
        return [*(f"out_{role}" for role in ROLES[self.output]), *self.value_names, "subgrid", "status"]

    def explanation(self) -> list[str]:
        """What is applied and what is assumed, for the log."""
        if isinstance(self.grid, ShiftGrid):
            notes = [self.grid.accuracy_notice(self.accuracy_unit)]
        else:
            notes = self._heights.explanation()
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
        heights = _numbers(cells["height"], "height", remarks, mark) if "height" in cells else np.nan
        source_lon[list(remarks)] = np.nan
        if isinstance(self.grid, ShiftGrid):
            moved = self.grid.transform(source_lon, source_lat, self.reverse)
            lon, lat, status, subgrid = moved.lon, moved.lat, moved.status, moved.subgrid
            origin = (lon, lat) if self.reverse else (source_lon, source_lat)
            numbers: tuple[np.ndarray, ...] = self.grid.accuracy(origin[0], origin[1], self.accuracy_unit)[::-1]
        else:
            change, separation, status, subgrid = self._heights.correction(source_lon, source_lat)
            lon, lat = (np.where(has_result(status), values, np.nan) for values in (source_lon, source_lat))
            numbers = (lon * np.nan, lon * np.nan, separation, heights + change)
        if status.any():
            self._explain(status, cells, source_lon, source_lat, remarks, mark)
        printed, ok = self._print(lon, lat, zone)
        if not ok.all():
            remarks.update(
                dict.fromkeys(np.flatnonzero(has_result(status) & ~ok).tolist(), "too far from the UTM zone")
            )
        values = {name: np.where(ok, array, np.nan) for name, array in zip(self.value_names, numbers)}
        return Results(source_lon, source_lat, lon, lat, ok, np.where(ok, subgrid, -1), remarks, printed, values)

    def _explain(
        self, status: np.ndarray, cells: Cells, lon: np.ndarray, lat: np.ndarray, remarks: Problems, mark: str
    ) -> None:
        if self.input == UTM:
            swapped = self._read_utm({**cells, "easting": cells["northing"], "northing": cells["easting"]}, {}, mark)[
                :2
            ]
        else:
            swapped = (lat, lon)
        fits = self.grid.locate(*swapped) >= 0
        pair = "easting and northing" if self.input == UTM else "latitude and longitude"
        for verdict in map(Status, np.unique(status[status > 0]).tolist()):
            rows = status == int(verdict)
            if verdict in (Status.OUTSIDE, Status.INVALID):
                _blame(remarks, rows & fits, f"{verdict.reason}; it would fit with {pair} swapped")
            _blame(remarks, rows, verdict.reason)

    def _print(self, lon: np.ndarray, lat: np.ndarray, zone: np.ndarray | None) -> tuple[list[np.ndarray], np.ndarray]:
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
        subgrid = print_choice([*map(safe_cell, self.grid.labels), ""], results.subgrid)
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
