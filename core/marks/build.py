"""The job behind Build Grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import Bounds
from ..base.defaults import BLUNDER
from ..base.ellipsoid import GRS80
from ..base.errors import InputError
from ..base.paths import PathLike
from ..base.progress import Progress, portion, silent
from ..base.staging import check_output
from ..base.units import METRE
from ..chain.chain import Chain, as_chain
from ..engine.lattice import Lattice
from ..engine.nodes import ArrayNodes
from ..formats import choose_format, open_grid, saving
from ..grids.grid import Grid, GridInfo, SubGrid
from ..grids.height_grid import HeightGrid
from ..grids.shift_grid import ShiftGrid, accuracy_in_metres
from ..reports.quantities import coordinates
from . import gridding, places, screening
from .fitting import Fit, fit
from .marks import Marks, Residuals, root_mean_square
from .trend import Trend, observed

COARSE = 120
"""Nodes a side at which accuracies are worked out. The others are interpolated."""


@dataclass(frozen=True)
class BuildRequest:
    marks: Marks
    output: PathLike
    base: Any = None
    """A grid or a chain, running forward, that the result includes."""
    spacing: float | None = None
    """Metres, as are `margin` and `length`."""
    margin: float | None = None
    format: str | None = None
    length: float | None = None
    noise: float | None = None
    blunder: float = BLUNDER
    info: GridInfo = GridInfo()
    """The datums and the ellipsoids that the file is to state."""
    sources: Sequence[PathLike] = ()
    """Files that must not be replaced."""


@dataclass(frozen=True, eq=False)
class Built:
    request: BuildRequest
    grid: Grid
    format_name: str
    fit: Fit
    used: np.ndarray
    """The indexes of the marks that had every value, which `fit` is of."""
    residuals: Residuals
    """From the written file, for all the marks."""
    gridding_cost: float
    accuracies: np.ndarray
    """Metres at each node, by row and column."""
    inside: np.ndarray
    """Which nodes have marks all round them."""
    warnings: list[str]

    @property
    def rms(self) -> float:
        """Of the leave-one-out errors."""
        return self.fit.rms

    @property
    def blunders(self) -> np.ndarray:
        return self.used[~self.fit.kept]

    @property
    def left_out_errors(self) -> np.ndarray:
        """The size for each mark."""
        sizes = np.full(len(self.request.marks), np.nan)
        sizes[self.used] = np.linalg.norm(self.fit.errors, axis=1)
        return sizes


def build_grid(request: BuildRequest, progress: Progress = silent) -> Built:
    """Fits, writes, and reads the file back for the residuals. The same request gives the same bytes."""
    base = None if request.base is None else as_chain(request.base).require(moves=request.marks.moves_positions)
    _check(request, base)
    used, warnings = screening.usable(request.marks, base)
    marks, info = request.marks.only(used), request.info
    lon, tangent = wrap_longitude(marks.lon, float(marks.lon[0])), places.Tangent.at(marks.lon, marks.lat)
    trend = Trend.of(marks, base, (info.source_ellipsoid or GRS80, info.target_ellipsoid or GRS80))
    xy, values = tangent(lon, marks.lat), observed(marks) - trend(lon, marks.lat)
    warnings += screening.about_values(marks) or (screening.against_base(marks, base) if base else [])
    length = request.length and request.length / 1000
    fitted = fit(xy, values, length, request.noise, request.blunder, portion(progress, 0, 0.6))

    def total(lon: np.ndarray, lat: np.ndarray, report: Progress = silent) -> np.ndarray:
        return trend(lon, lat) + fitted.surface(tangent(lon, lat), report)

    kept = lon[fitted.kept], marks.lat[fitted.kept]
    area = _area(request, base, *kept, 1000 * max(0.1 * np.ptp(xy, axis=0).max(), fitted.spacing))
    progress(0.6, "Gridding")
    if request.spacing:
        lattice = gridding.lattice_for(area, request.spacing)
    else:
        lattice = gridding.suggest(area, total, *kept, 1000 * fitted.spacing, fitted.rms)
    lattice = _within(lattice, base)
    x, y = coordinates(lattice, range(lattice.rows))
    nodes = total(x.ravel(), y.ravel(), portion(progress, 0.62, 0.85)).reshape(*x.shape, -1)
    accuracies = _spread(fitted, tangent, x, y, portion(progress, 0.85, 0.95))[..., None] * fitted.scales
    grid = _grid(marks.moves_positions, lattice, nodes, accuracies, y, info)
    row, notices = choose_format(grid, request.output, request.format)
    rated = row.key == "geotiff" or marks.moves_positions
    grid = grid if rated else _grid(False, lattice, nodes, accuracies[..., :0], y, info)
    with saving(grid, request.output, row, portion(progress, 0.95, 1)) as written:
        residuals = Residuals.of(as_chain(open_grid(written, format=row.key)), request.marks)
    by_file = residuals.parts[:, used].T * (1 if marks.moves_positions else -1)
    cost = np.linalg.norm(by_file - (observed(marks) - total(lon, marks.lat)), axis=1)[fitted.kept]
    warnings += [
        *notices,
        *screening.about_fit(marks, xy, values, fitted),
        *_about_cost(root_mean_square(cost), fitted.rms),
    ]
    inside = places.within(places.hull(xy[fitted.kept]), tangent(x.ravel(), y.ravel())).reshape(x.shape)
    accuracy = np.linalg.norm(accuracies, axis=2)
    return Built(request, grid, row.name, fitted, used, residuals, root_mean_square(cost), accuracy, inside, warnings)


def _check(request: BuildRequest, base: Chain | None) -> None:
    if request.marks.moves_positions and request.marks.lifts:
        raise InputError("A grid holds shifts or heights. Give the marks' new positions or their heights, not both.")
    for name in ("spacing", "margin", "length", "noise", "blunder"):
        if not 0 <= (getattr(request, name) or 0) < 1e7:
            raise InputError(f"The {name} is {getattr(request, name):g}, but it must be a number from 0 up.")
    check_output(request.output, [*request.sources, *(base.paths if base else ())])


def _area(request: BuildRequest, base: Chain | None, lon: np.ndarray, lat: np.ndarray, usual: float) -> Bounds:
    area = GRS80.widen(lon.min(), lat.min(), lon.max(), lat.max(), usual if request.margin is None else request.margin)
    if area.width > 180 or max(area.north, -area.south) > 89:
        raise InputError(f"The marks spread over {area}, which is too much for one grid. Check for stray ones.")
    return (base and area.overlap(base.bounds)) or area


def _within(lattice: Lattice, base: Chain | None) -> Lattice:
    """Without the outer nodes that a base grid does not reach."""
    if base is None or base.bounds.width >= 360:
        return lattice
    area, (rows, columns) = base.bounds.near(lattice.bounds.centre[0]), lattice.whole
    rows = rows[int(lattice.south < area.south - 1e-9) : len(rows) - (lattice.north > area.north + 1e-9)]
    columns = columns[int(lattice.west < area.west - 1e-9) : len(columns) - (lattice.east > area.east + 1e-9)]
    return lattice.cut(lattice.whole._replace(rows=rows, columns=columns))


def _spread(fitted: Fit, tangent: places.Tangent, x: np.ndarray, y: np.ndarray, progress: Progress) -> np.ndarray:
    picks = [np.unique(np.linspace(0, count - 1, COARSE).round().astype(int)) for count in x.shape]
    some = np.ix_(*picks)
    spread = np.sqrt(fitted.surface.variance(tangent(x[some].ravel(), y[some].ravel()), progress)).reshape(
        x[some].shape
    )
    for count, known in zip(x.shape[::-1], picks[::-1]):
        spread = np.array([np.interp(np.arange(count), known, line) for line in spread]).T
    return spread


def _grid(
    moves: bool, lattice: Lattice, nodes: np.ndarray, accuracies: np.ndarray, lat: np.ndarray, info: GridInfo
) -> Grid:
    """Values are rounded as files hold them, far below their accuracy, which also hides the last bits of the sums."""
    if not moves:
        values = np.dstack([nodes.round(4), accuracies.round(4)]).astype(np.float32).astype(float)
        stated = replace(info, surface="geoid", rated_heights=accuracies.size > 0)
        return HeightGrid((SubGrid("", lattice, ArrayNodes(values)),), stated)
    seconds = (3600 * nodes / np.dstack(GRS80.metres_per_degree(lat))).round(6).astype(np.float32).astype(float)
    grid = ShiftGrid((SubGrid("MARKS", lattice, ArrayNodes(seconds)),), info)
    per_unit = np.dstack(accuracy_in_metres(lat * 0 + 1, lat * 0 + 1, lat, grid.accuracy_unit, grid.ellipsoid))
    rated = np.maximum(accuracies / per_unit, 1e-6).round(4 if grid.accuracy_unit == METRE else 6).astype(np.float32)
    return replace(grid, subgrids=(SubGrid("MARKS", lattice, ArrayNodes(np.dstack([seconds / 3600, rated]))),))


def _about_cost(cost: float, error: float) -> list[str]:
    text = f"Gridding costs {cost:.3f} m, against a leave-one-out error of {error:.3f} m. Choose a finer spacing."
    return [text] * (cost > max(0.7 * error, 0.002))
