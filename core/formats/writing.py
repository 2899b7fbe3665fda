"""What the writers share."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..base.errors import FormatError
from ..base.progress import Progress
from ..engine.lattice import Lattice
from ..grids.grid import Grid


class CannotHold(FormatError):
    """Raised by a writer with the reason alone; `save_grid` adds the grid and the format."""


class Strips:
    """Hands a writer the nodes strip by strip and reports the progress."""

    def __init__(self, grid: Grid, progress: Progress) -> None:
        self._grid, self._progress = grid, progress
        self._done, self._total = 0, grid.node_count

    def of(self, index: int, north_first: bool = False) -> Iterator[np.ndarray]:
        for _, values in self._grid.subgrids[index].strips(north_first):
            self._progress(self._done / self._total, f"Writing {self._grid.labels[index]}")
            yield values
            self._done += values.shape[0] * values.shape[1]


def height_strips(
    grid: Grid, progress: Progress, null: float | None, north_first: bool = False
) -> Iterator[np.ndarray]:
    """The separations of a one-lattice grid as (rows, columns), with the format's marker in place of NaN."""
    for values in Strips(grid, progress).of(0, north_first):
        yield with_marker(values[..., 0], null)


def with_marker(values: np.ndarray, null: float | None) -> np.ndarray:
    missing = np.isnan(values)
    if null is None:
        if missing.any():
            raise CannotHold("the grid has nodes without a value, and the format has no marker for them")
        return values
    if (values.astype(np.float32) == np.float32(null)).any():
        raise CannotHold(
            f"the grid holds the value {null:g}, which this format takes as no value. If that is what it means, "
            "declare it as the null"
        )
    return np.where(missing, null, values)


def whole_seconds(lattice: Lattice, west: float) -> list[int]:
    """West, south, and the longitude and latitude steps, for formats that count in whole arc-seconds."""
    angles = (
        ("west limit", west, 1),
        ("south limit", lattice.south, 1),
        ("longitude spacing", lattice.lon_step, lattice.columns),
        ("latitude spacing", lattice.lat_step, lattice.rows),
    )
    for name, degrees, repeats in angles:
        if abs(degrees * 3600 - round(degrees * 3600)) * repeats > 1e-3:
            raise CannotHold(f'the {name} is {degrees * 3600:.4f}", and the format takes whole arc-seconds only')
    return [round(degrees * 3600) for _, degrees, _ in angles]


def signed_west(lattice: Lattice) -> float:
    """The west limit in -180..180."""
    return lattice.west - 360 * ((lattice.west + 180 + 1e-9) // 360)


def signed_east(lattice: Lattice) -> float:
    """The east limit that goes with `signed_west`; it may pass 180."""
    return signed_west(lattice) + (lattice.east - lattice.west)


def title(grid: Grid) -> str:
    return grid.info.version or (grid.path.stem if grid.path else "grid")


def fixed(text: str, width: int, fill: bytes = b" ") -> bytes:
    return text.encode("latin-1", "replace")[:width].ljust(width, fill)


def unique_names(grid: Grid, width: int) -> list[str]:
    """Names that differ within `width` characters. PROJ crashes on a file that repeats one."""
    wanted = [fixed(subgrid.name, width).decode("latin-1").strip() for subgrid in grid.subgrids]
    reserved, taken = {name.upper() for name in wanted}, {"", "NONE"}
    numbers: dict[str, int] = {}
    names = []
    for stem in wanted:
        name = stem
        while name.upper() in taken or (name != stem and name.upper() in reserved):
            numbers[stem] = numbers.get(stem, 1 if stem else 0) + 1
            name = (stem or "GRID")[: width - len(str(numbers[stem]))] + str(numbers[stem])
        taken.add(name.upper())
        names.append(name)
    return names


def parents_first(grid: Grid) -> list[int]:
    """File order if it already has every parent before its children, as PROJ needs; else tree order.

    PROJ takes the first sub-grid that holds a point, so ranked ones go by their rank.
    """
    if any(subgrid.rank for subgrid in grid.subgrids):
        return sorted(range(len(grid.subgrids)), key=lambda index: (grid.depths[index], grid.subgrids[index].rank or 0))
    ordered = all(sub.parent is None or sub.parent < index for index, sub in enumerate(grid.subgrids))
    return list(range(len(grid.subgrids)) if ordered else grid.walk())
