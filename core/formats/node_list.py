"""Lists of nodes, one a line: in any order, with any separator and heading, and with or without gaps."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..base.progress import Progress
from ..base.units import METRE, METRES_PER_UNIT, unit_in
from ..grids.grid import Grid, SubGrid
from ..grids.shift_grid import ShiftGrid
from .listed import NUMBER, Survey, columns, on_degrees, survey
from .probe import Probe
from .single import height_grid
from .text import decimals_for, without_markers, write_rows
from .writing import Strips, signed_west

_LAT = re.compile(r"\b(d ?)?(lat|breite|szer|sirka|breedte|phi\b|fi\b|b\b|y\b|north|nord|φ)")
_LON = re.compile(r"\b(d ?)?(lon|lng|la?e?nge|dlug|delka|lengte|lam|la\b|l\b|x\b|east|ost\b|λ)")
_SHIFT = re.compile(r"shift|corr|offset|delta|\bd ?(lat|lon|phi|lam|b\b|l\b)")
_HEIGHT = re.compile(r"undul|ondul|geoid|height|hoe?he|separ|zeta|value|wert|alt|\b[nzh]\b")
_NOT_HEIGHT = re.compile(r"\b(id|nr|no|fid|point|node|index|code|epsg|flag|xi|eta)\b|err|sig|std|rms|uncert|accur|defl")
_GEOID = re.compile(r"undul|ondul|geoid|separ|zeta|^n\b")
_WEST, _SOUTH = re.compile(r"\b(w|west|ouest|oeste|ovest)\b"), re.compile(r"\b(s|south|sud|sur|sul)\b")
_SECOND_WORD = re.compile(r" (id|nr|no|number|name|heights?|undulation|separation|shift|[WS])\b", re.IGNORECASE)
_VECTOR = re.compile(r"^([dv]|delta|shift|vel\w*) ?([enuxyz]|east\w*|north\w*|up)\b")
_STATED_UNIT = re.compile(
    r"\b(?:units?|einheit|unites?|unidad\w*|(?:values|heights|undulations|werte)(?: are)? in) (.{1,24})"
)
_OURS = re.compile(r"-?\d+\.\d{10} -?\d+\.\d{10}000$")
"""A latitude and a longitude. Where we write no heading, three more zeros on each longitude tell us which is which."""
_GRAVITY = re.compile(r"\bm?gal\b|gravity|bouguer|free air|\bd ?g$")


def _plain(text: str) -> str:
    """Lower-case words without accents."""
    parted = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[HNZ])(?=[cm]m\b)", " ", text))
    words = " ".join(re.findall(r"[a-zφλ]+", re.sub(r"[\u0300-\u036f]", "", parted.lower())))
    return re.sub(r"\b[cz]entimet\w+", "cm", re.sub(r"\bmill?imet\w+", "mm", words))


def _names(found: Survey) -> list[str]:
    """One for each column; none if no line of the heading has as many."""
    for line in reversed(found.heading[-3:]):
        text = re.sub(r"\s+(?=[(\[])|(?<=[(\[])\s+", "_", line.lstrip("#%/ ")).replace('"', "")
        text = re.sub(r"[(\[].*?[)\]]", lambda unit: unit[0].replace(" ", "_"), text)
        for cells in map(found.table.cells, (text, _SECOND_WORD.sub(r"_\1", text))):
            names = list(map(_plain, cells))
            if len(cells) == found.table.width and (_axes(names) or line == found.heading[-1]):
                return names
    return []


def _in_degrees(name: str, values: np.ndarray, backward: re.Pattern[str]) -> np.ndarray:
    """East or north positive, from a column of angles under that name."""
    per_unit = (
        0.9 if re.search(r"\b(gons?|grads)\b", name) else 180 / np.pi if re.search(r"\brad(ian)?s?\b", name) else 1
    )
    turned = backward.search(name) and np.nanmin(values, initial=0) >= 0
    return values * (-per_unit if turned else per_unit)


def _axes(names: list[str], shifts: bool = False) -> tuple[int, int] | None:
    """The columns of longitude and latitude, or of their shifts."""
    own = [name if bool(_SHIFT.search(name)) == shifts else "" for name in names]
    lon, lat = (next((at for at, name in enumerate(own) if axis.search(name)), None) for axis in (_LON, _LAT))
    return None if lon is None or lat is None or lon == lat else (lon, lat)


def is_list(probe: Probe) -> bool:
    return survey(probe) is not None


@dataclass(frozen=True)
class Order:
    """One of the three rows of the table."""

    lon_first: bool | None
    """None where the heading says."""

    def detect(self, probe: Probe) -> bool:
        found = survey(probe)
        if found is None or (_axes(_names(found)) is not None) != (self.lon_first is None):
            return False
        return not all(_OURS.match(" ".join(row[:2][:: 1 if self.lon_first else -1])) for row in found.rows)

    def read(self, probe: Probe) -> Grid:
        found = survey(probe)
        if found is None:
            raise probe.refuse("it has no lines of nodes")
        names = _names(found)
        if _GRAVITY.search(" ".join([*found.heading, *names]).lower()) and not _HEIGHT.search(" ".join(names)):
            raise probe.refuse("by its heading it holds gravity, not heights")
        axes, shifts = self._place(found, names), _axes(names, shifts=True)
        if shifts:
            return _shift_grid(probe, found, (*axes, *shifts), names)
        if sum(bool(_VECTOR.match(name)) for name in names) > 1:
            raise probe.refuse(
                "by its heading it holds shifts in metres or velocities, which need a GeoTIFF to name their CRS"
            )
        place, notices = _value_column(probe, found, names, axes)
        titles = (match[1] for line in found.heading if (match := _STATED_UNIT.search(_plain(line))))
        unit = next(filter(None, map(unit_in, (*names[place : place + 1], *titles))), "")
        lon, lat, values = _columns(found, names, (*axes, place))
        lattice, nodes, more = on_degrees(probe, lon, lat, [without_markers(values) * METRES_PER_UNIT[unit or METRE]])
        return height_grid(probe, lattice, nodes, notices=(*notices, *more), unit=unit or METRE, unit_stated=bool(unit))

    def _place(self, found: Survey, names: list[str]) -> tuple[int, int]:
        axes = _axes(names)
        if axes and self.lon_first is None:
            return axes
        counts = [row[0] for row in found.rows]
        numbered = not NUMBER.fullmatch(counts[0]) or (
            found.table.width > 3 and all(map(str.isdecimal, counts)) and counts[0].lstrip("0") in ("", "1")
        )
        first, second = sorted(axes) if axes else (int(numbered), numbered + 1)
        return (first, second) if self.lon_first else (second, first)

    def write(self, grid: Grid, path: Path, progress: Progress) -> None:
        """Nodes without a value are left out, but for one in each line that has no other."""
        subgrid, at, headed = grid.subgrids[0], grid.subgrids[0].lattice, self.lon_first is None
        seen = np.any([~np.isnan(values[..., 0]).all(axis=0) for _, values in subgrid.strips()], axis=0)
        heading = "latitude_shift_arcsec,longitude_shift_east_arcsec" if grid.moves_positions else "height_m"
        row = 0
        with open(path, "wb") as stream:
            stream.write(f"latitude,longitude,{heading}\n".encode() * headed)
            for strip in Strips(grid, progress).of(0):
                values = strip[..., 1::-1] * 3600 if grid.moves_positions else strip[..., :1]
                kept = ~np.isnan(values[..., 0])
                decimals = decimals_for(values[kept])
                kept[:, 0] |= ~kept.any(axis=1)
                kept[0] |= ~seen & (row == 0)
                rows, across = np.nonzero(kept)
                axes = [at.south + (row + rows) * at.lat_step, signed_west(at) + across * at.lon_step]
                cells = ["%.10f", "%.10f" + "000" * (not headed)][:: -1 if self.lon_first else 1]
                cells += [f"%.{decimals}f"] * values.shape[2]
                table = np.column_stack([*axes[:: -1 if self.lon_first else 1], values[kept]])
                write_rows(stream, ("," if headed else " ").join(cells) + "\n", table)
                row += len(strip)


def _columns(found: Survey, names: list[str], wanted: tuple[int, ...]) -> list[np.ndarray]:
    lon, lat, *values = columns(found.table, wanted)
    if names:
        lon, lat = _in_degrees(names[wanted[0]], lon, _WEST), _in_degrees(names[wanted[1]], lat, _SOUTH)
    return [lon, lat, *values]


def _value_column(probe: Probe, found: Survey, names: list[str], axes: tuple[int, int]) -> tuple[int, tuple[str, ...]]:
    numeric = [at for at, cell in enumerate(found.rows[0]) if NUMBER.fullmatch(cell) or cell.lower() == "nan"]
    others = [
        at for at in numeric if at not in axes and (not _NOT_HEIGHT.search(names[at]) if names else at > max(axes))
    ]
    likely = ([at for at in others if names and words.search(names[at])] for words in (_GEOID, _HEIGHT))
    named = next(filter(None, likely), others)
    if not named:
        raise probe.refuse("it has no column of heights beside its latitudes and longitudes")
    notice = (
        f"'{probe.name}' has several columns of values and does not say which holds the heights. Column {{}} is used."
    )
    return named[0], (notice.replace("{}", str(named[0] + 1)),) * (len(named) > 1)


def _shift_grid(probe: Probe, found: Survey, wanted: tuple[int, ...], names: list[str]) -> Grid:
    units = [next((per for word, per in (("sec", 3600), ("deg", 1)) if word in names[at]), 0) for at in wanted[2:]]
    if not all(units):
        raise probe.refuse("its heading does not say whether the shifts are in degrees or seconds. Add (deg) or (sec)")
    lon, lat, east, north = _columns(found, names, wanted)
    westward = re.search(r"positive\w* (to the )?west|west (is )?positive", _plain(" ".join(found.heading)))
    sign = -1 if westward or _WEST.search(names[wanted[2]]) else 1
    lattice, nodes, notices = on_degrees(probe, lon, lat, [sign * east / units[0], north / units[1]])
    return ShiftGrid((SubGrid("", lattice, nodes),), probe.info(notices=notices))


HEADED, LAT_FIRST, LON_FIRST = Order(None), Order(False), Order(True)
