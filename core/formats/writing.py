"""Helpers that the writers of all formats share."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..base.angles import SECONDS_PER_DEGREE
from ..base.errors import FormatError
from ..base.progress import Progress
from ..engine.lattice import Lattice
from ..grids.grid import Grid

_MAX_NODE_SHIFT_SECONDS = 1e-3
"""How far rounding a header to whole arc-seconds may move any node: about 3 cm."""

_ANTIMERIDIAN_TOLERANCE = 1e-9
"""Degrees. A west limit this little short of 180 is written as -180."""

_RESERVED_NAMES = ("", "NONE")
"""As the name of a parent, these mean that there is none."""


class CannotHold(FormatError):
    """A format cannot hold a grid. A writer gives the reason alone; `save_grid` adds the file and the format."""


class Strips:
    """Hands a writer a grid's nodes a few rows at a time, and reports the progress."""

    def __init__(self, grid: Grid, progress: Progress) -> None:
        self._grid = grid
        self._progress = progress
        self._nodes_written = 0
        self._node_count = grid.node_count

    def of(self, index: int, north_first: bool = False) -> Iterator[np.ndarray]:
        """Yields the strips of the sub-grid at `index`, each shaped (rows, columns, bands)."""
        for _, values in self._grid.subgrids[index].strips(north_first=north_first):
            self._progress(self._nodes_written / self._node_count, f"Writing {self._grid.labels[index]}")
            yield values
            self._nodes_written += values.shape[0] * values.shape[1]


def height_strips(
    grid: Grid, progress: Progress, null: float | None, north_first: bool = False
) -> Iterator[np.ndarray]:
    """Yields the first sub-grid's heights in metres, shaped (rows, columns), with `null` in place of NaN."""
    for values in Strips(grid, progress).of(0, north_first=north_first):
        yield with_nodata(values[..., 0], null)


def with_nodata(values: np.ndarray, nodata: float | None) -> np.ndarray:
    """Replaces NaN with a format's NoData value, which is None if the format has none."""
    if nodata is None:
        check_no_gaps(values)
        return values
    if (values.astype(np.float32) == np.float32(nodata)).any():
        raise CannotHold(
            f"the grid holds the value {nodata:g}, which is this format's NoData value. If that is what it means, "
            "declare it as the grid's NoData value",
            code="nodata-clash",
        )
    return np.where(np.isnan(values), nodata, values)


def check_no_gaps(values: np.ndarray) -> None:
    """Refuses nodes without a value, for a format that has no NoData value."""
    if np.isnan(values).any():
        raise CannotHold(
            "the grid has nodes without a value, and the format has no NoData value", code="format-lacks-nodata"
        )


def whole_seconds(lattice: Lattice, west: float) -> list[int]:
    """Returns the west and south limits and the longitude and latitude spacing, in whole arc-seconds."""
    return [
        _in_whole_seconds("west limit", west),
        _in_whole_seconds("south limit", lattice.south),
        _in_whole_seconds("longitude spacing", lattice.lon_step, repeats=lattice.columns),
        _in_whole_seconds("latitude spacing", lattice.lat_step, repeats=lattice.rows),
    ]


def _in_whole_seconds(label: str, degrees: float, repeats: int = 1) -> int:
    """The error of rounding a spacing adds up, once for each of its `repeats`."""
    seconds = degrees * SECONDS_PER_DEGREE
    if abs(seconds - round(seconds)) * repeats > _MAX_NODE_SHIFT_SECONDS:
        raise CannotHold(
            f'the {label} is {seconds:.4f}", and the format takes whole arc-seconds only', code="not-whole-seconds"
        )
    return round(seconds)


def signed_west(lattice: Lattice) -> float:
    """Returns the west limit in degrees from -180 to 180."""
    turns = (lattice.west + 180 + _ANTIMERIDIAN_TOLERANCE) // 360
    return lattice.west - 360 * turns


def signed_east(lattice: Lattice) -> float:
    """Returns the east limit that goes with `signed_west`. It may be more than 180."""
    return signed_west(lattice) + (lattice.east - lattice.west)


def title(grid: Grid) -> str:
    """Returns a title for a header: the grid's own, or else the name of its file."""
    if grid.info.version:
        return grid.info.version
    if grid.path:
        return grid.path.stem
    return "grid"


def fixed_width(text: str, width: int, fill: bytes = b" ") -> bytes:
    """Encodes text as Latin-1, cut or padded to `width` bytes."""
    return text.encode("latin-1", "replace")[:width].ljust(width, fill)


def unique_names(grid: Grid, width: int) -> list[str]:
    """Names each sub-grid in `width` characters or fewer, with a number added to a repeated or blank name.

    PROJ crashes on a file that repeats a name.
    """
    stems = [fixed_width(subgrid.name, width).decode("latin-1").strip() for subgrid in grid.subgrids]
    original_names = {stem.upper() for stem in stems}
    used_names = set(_RESERVED_NAMES)
    last_numbers = {"": 0}  # Blank names become GRID1, GRID2; the second "A" becomes A2.
    names = []
    for stem in stems:
        name = stem
        # A numbered name must not take one that a later sub-grid has by right.
        while name.upper() in used_names or (name != stem and name.upper() in original_names):
            last_numbers[stem] = last_numbers.get(stem, 1) + 1
            name = _numbered(stem or "GRID", last_numbers[stem], width)
        used_names.add(name.upper())
        names.append(name)
    return names


def _numbered(stem: str, number: int, width: int) -> str:
    digits = str(number)
    return stem[: width - len(digits)] + digits


def parents_first(grid: Grid) -> list[int]:
    """Returns the sub-grids' indexes with every parent before its children, as PROJ needs.

    The order of the file is kept if it serves. PROJ takes the first sub-grid that holds a point, so sub-grids that
    have a rank are ordered by it.
    """
    subgrids = grid.subgrids
    indexes = list(range(len(subgrids)))
    if any(subgrid.rank for subgrid in subgrids):
        return sorted(indexes, key=lambda index: (grid.depths[index], subgrids[index].rank or 0))
    if all(subgrid.parent is None or subgrid.parent < index for index, subgrid in enumerate(subgrids)):
        return indexes
    return list(grid.walk())
