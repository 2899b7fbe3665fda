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
from .text import decimals_for, write_rows
from .writing import Strips, signed_west

_LAT = re.compile(r"\b(d ?)?(lat|breite|szer|sirka|breedte|phi\b|fi\b|b\b|y\b|north|nord|φ)")
_LON = re.compile(r"\b(d ?)?(lon|lng|la?e?nge|dlug|delka|lengte|lam|la\b|l\b|x\b|east|ost\b|λ)")
_SHIFT = re.compile(r"shift|corr|offset|delta|\bd ?(lat|lon|phi|lam|b\b|l\b)")
_HEIGHT = re.compile(r"undul|ondul|geoid|height|hoe?he|separ|zeta|value|wert|alt|\b[nzh]\b")
_NOT_HEIGHT = re.compile(r"\b(id|nr|no|fid|point|node|index|code|epsg|flag|xi|eta)\b|err|sig|std|rms|uncert|accur|defl")
_OURS = re.compile(r"-?\d+\.\d{10} -?\d+\.\d{10}000$")
"""A latitude and a longitude. Where we write no heading, three more zeros on each longitude tell us which is which."""
_GRAVITY = re.compile(r"\bm?gal\b|gravity|bouguer|free air")


def _names(found: Survey) -> list[str]:
    """In plain lower-case words, one for each column; none if no line of the heading has as many."""
    for line in reversed(found.heading[-3:]):
        line = re.sub(r"\s+(?=[(\[])", "_", line.lstrip("#%/ ")).replace('"', "") if line else line
        cells = found.table.cells(line)
        if len(cells) == found.table.width:
            plain = (unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell)) for cell in cells)
            names = [" ".join(re.findall(r"[a-zφλ]+", re.sub(r"[\u0300-\u036f]", "", name.lower()))) for name in plain]
            if _axes(names) or line == found.heading[-1]:
                return names
    return []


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
        place, notices = _value_column(probe, found, names, axes)
        unit = unit_in(names[place]) if names else ""
        lon, lat, values = columns(found.table, (*axes, place))
        lattice, nodes, more = on_degrees(probe, lon, lat, [values * METRES_PER_UNIT[unit or METRE]])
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
        heading = "latitude_shift_arcsec,longitude_shift_east_arcsec" if grid.moves else "height_m"
        row = 0
        with open(path, "wb") as stream:
            stream.write(f"latitude,longitude,{heading}\n".encode() * headed)
            for strip in Strips(grid, progress).of(0):
                values = strip[..., 1::-1] * 3600 if grid.moves else strip[..., :1]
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


def _value_column(probe: Probe, found: Survey, names: list[str], axes: tuple[int, int]) -> tuple[int, tuple[str, ...]]:
    numeric = [at for at, cell in enumerate(found.rows[0]) if NUMBER.fullmatch(cell) or cell.lower() == "nan"]
    others = [
        at for at in numeric if at not in axes and (not _NOT_HEIGHT.search(names[at]) if names else at > max(axes))
    ]
    named = [at for at in others if names and _HEIGHT.search(names[at])] or others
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
    lon, lat, east, north = columns(found.table, wanted)
    sign = -1 if "west" in names[wanted[2]] else 1
    lattice, nodes, notices = on_degrees(probe, lon, lat, [sign * east / units[0], north / units[1]])
    return ShiftGrid((SubGrid("", lattice, nodes),), probe.info(notices=notices))


HEADED, LAT_FIRST, LON_FIRST = Order(None), Order(False), Order(True)
