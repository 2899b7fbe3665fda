"""The job behind Build Grid: from control marks to a shift grid or a local geoid, written to a file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.angles import wrap_longitude
from ..base.defaults import BLUNDER
from ..base.ellipsoid import GRS80
from ..base.errors import InputError
from ..base.notices import Notice, as_notice
from ..base.paths import PathLike
from ..base.progress import Progress, portion, silent
from ..base.staging import check_output
from ..chain.chain import Chain, as_chain
from ..engine.lattice import Lattice
from ..formats import choose_format, open_grid, saving
from ..grids.grid import Grid, GridInfo
from ..reports.quantities import node_coordinates
from . import geometry, gridding, screening
from .fitting import Fit, fit_surface
from .geometry import METRES_PER_KM
from .marks import Marks, Residuals, root_mean_square
from .node_values import make_height_grid, make_shift_grid
from .prediction import Predictor
from .trend import observed_values, trend_for

DEFAULT_MARGIN_SHARE = 0.1
"""The margin is this share of the marks' extent, or their spacing if that is more."""
SETTING_LIMIT = 1e7
"""Every number in a request must be below this. In metres it is a quarter of the way round the Earth."""
FORMAT_WITH_HEIGHT_ACCURACIES = "geotiff"
"""No other format of height grids has a band for accuracies."""


@dataclass(frozen=True)
class BuildRequest:
    """What to build. Settings that are None are chosen from the marks."""

    marks: Marks
    output: PathLike
    base: Grid | Chain | None = None
    """A grid or a chain, running forward, that the marks correct. The result includes it."""
    spacing: float | None = None
    """The distance between nodes, in metres."""
    margin: float | None = None
    """How far the grid reaches beyond the marks, in metres."""
    format: str | None = None
    """A key of the format table. Without one, the output's extension decides."""
    length: float | None = None
    """The correlation length, in metres."""
    noise: float | None = None
    """The ratio of the noise's variance to the signal's."""
    blunder: float = BLUNDER
    """The blunder limit, in standard deviations. 0 keeps every mark."""
    info: GridInfo = GridInfo()
    """The datums and the ellipsoids that the file is to state."""
    sources: Sequence[PathLike] = ()
    """Files that must not be replaced."""


@dataclass(frozen=True, eq=False)
class Built:
    """The result of `build_grid`."""

    request: BuildRequest
    grid: Grid
    format_name: str
    fit: Fit
    used: np.ndarray
    """The indexes of the marks that passed the screening, blunders included. The arrays of `fit` are in this order."""
    residuals: Residuals
    """The residuals of all the marks from the written file."""
    gridding_cost: float
    """The error added by grid spacing: the RMS of the file minus the fitted surface at the kept marks, in metres."""
    accuracies: np.ndarray
    """The predicted accuracy of each node in metres, by row and column."""
    inside: np.ndarray
    """A mask of the nodes inside the convex hull of the kept marks. The others are extrapolated."""
    warnings: list[Notice]

    @property
    def rms(self) -> float:
        """The RMS of the leave-one-out errors without the blunders, in metres."""
        return self.fit.rms

    @property
    def blunders(self) -> np.ndarray:
        """The indexes of the marks that were rejected as blunders."""
        return self.used[~self.fit.kept]

    @property
    def left_out_errors(self) -> np.ndarray:
        """The size of each mark's leave-one-out error in metres, or NaN if the mark was not used."""
        sizes = np.full(len(self.request.marks), np.nan)
        sizes[self.used] = np.linalg.norm(self.fit.errors, axis=1)
        return sizes


class _FittedMarks(NamedTuple):
    """The marks that passed the screening, and what was fitted to them."""

    marks: Marks
    lon: np.ndarray
    """Their longitudes, without a jump at 180°."""
    xy: np.ndarray
    remainders: np.ndarray
    """Their values minus the trend."""
    predictor: Predictor


def build_grid(request: BuildRequest, progress: Progress = silent) -> Built:
    """Fits a grid to the marks, writes it, and reads it back for the residuals.

    The same request gives the same bytes.
    """
    base = None
    if request.base is not None:
        base = as_chain(request.base).require(moves=request.marks.moves_positions)
    _check_request(request, base)

    used, warnings = screening.usable_marks(request.marks, base)
    marks = request.marks.only(used)
    warnings += screening.check_values(marks, base)
    fitted = _fit_marks(request, marks, base=base, progress=portion(progress, 0, 0.6))
    predictor = fitted.predictor
    fit = predictor.fit

    progress(0.6, "Gridding")
    lattice = _choose_lattice(request, fitted, base)
    node_lon, node_lat = node_coordinates(lattice, range(lattice.rows))
    values = predictor.node_values(node_lon, node_lat, portion(progress, 0.62, 0.85))
    accuracies = predictor.node_accuracies(node_lon, node_lat, portion(progress, 0.85, 0.95))

    grid: Grid
    if marks.moves_positions:
        grid = make_shift_grid(lattice, values, accuracies=accuracies, node_lat=node_lat, info=request.info)
    else:
        grid = make_height_grid(lattice, values, accuracies=accuracies, info=request.info)
    grid_format, format_warnings = choose_format(grid, request.output, request.format)
    if not marks.moves_positions and grid_format.key != FORMAT_WITH_HEIGHT_ACCURACIES:
        grid = make_height_grid(lattice, values, accuracies=None, info=request.info)
    with saving(grid, request.output, grid_format, portion(progress, 0.95, 1)) as written_path:
        written = as_chain(open_grid(written_path, format=grid_format.key))
        residuals = Residuals.of(written, request.marks)

    gridding_error = _gridding_error(fitted, residuals.only(used))
    warnings += map(as_notice, format_warnings)
    warnings += screening.repeated_mark_warnings(marks, fit, xy=fitted.xy, values=fitted.remainders)
    warnings += screening.blunder_warnings(marks, fit)
    warnings += screening.layout_warnings(fitted.xy, fit)
    warnings += screening.inconsistency_warnings(marks, fit)
    warnings += screening.spacing_warnings(gridding_error, fit)

    hull = geometry.convex_hull(fitted.xy[fit.kept])
    node_xy = predictor.plane.project(node_lon.ravel(), node_lat.ravel())
    return Built(
        request=request,
        grid=grid,
        format_name=grid_format.name,
        fit=fit,
        used=used,
        residuals=residuals,
        gridding_cost=gridding_error,
        accuracies=np.linalg.norm(accuracies, axis=2),
        inside=geometry.inside_hull(hull, node_xy).reshape(node_lon.shape),
        warnings=warnings,
    )


def _check_request(request: BuildRequest, base: Chain | None) -> None:
    if request.marks.moves_positions and request.marks.lifts:
        raise InputError(
            "A grid holds shifts or heights. Give the marks' new positions or their heights, not both.",
            code="marks-of-both-kinds",
        )
    settings = {
        "spacing": request.spacing,
        "margin": request.margin,
        "correlation length": request.length,
        "noise ratio": request.noise,
        "blunder limit": request.blunder,
    }
    for name, value in settings.items():
        if value is not None and not 0 <= value < SETTING_LIMIT:
            raise InputError(f"The {name} is {value:g}, but it must be at least 0 and below {SETTING_LIMIT:,.0f}.")
    sources = list(request.sources)
    if base is not None:
        sources += base.paths
    check_output(request.output, sources)


def _fit_marks(request: BuildRequest, marks: Marks, *, base: Chain | None, progress: Progress) -> _FittedMarks:
    """Removes the trend from the marks, and fits a surface to the remainder."""
    ellipsoids = (request.info.source_ellipsoid or GRS80, request.info.target_ellipsoid or GRS80)
    trend = trend_for(marks, base, ellipsoids)
    plane = geometry.TangentPlane.centred_on(marks.lon, marks.lat)
    lon = wrap_longitude(marks.lon, float(marks.lon[0]))
    xy = plane.project(lon, marks.lat)
    remainders = observed_values(marks) - trend.values(lon, marks.lat)

    length_km = None
    if request.length:
        length_km = request.length / METRES_PER_KM
    fit = fit_surface(
        xy, remainders, length=length_km, noise=request.noise, blunder_limit=request.blunder, progress=progress
    )
    return _FittedMarks(marks=marks, lon=lon, xy=xy, remainders=remainders, predictor=Predictor(trend, plane, fit))


def _choose_lattice(request: BuildRequest, fitted: _FittedMarks, base: Chain | None) -> Lattice:
    fit = fitted.predictor.fit
    lon = fitted.lon[fit.kept]
    lat = fitted.marks.lat[fit.kept]
    margin = request.margin
    if margin is None:
        margin = METRES_PER_KM * max(DEFAULT_MARGIN_SHARE * geometry.longest_side(fitted.xy), fit.spacing)
    area = gridding.grid_area(lon, lat, margin=margin, base=base)

    if request.spacing:
        lattice = gridding.lattice_with_spacing(area, request.spacing)
    else:
        lattice = gridding.suggest_lattice(
            area, fitted.predictor.values, lon=lon, lat=lat, mark_spacing=METRES_PER_KM * fit.spacing, rms=fit.rms
        )
    return gridding.trim_to_base(lattice, base)


def _gridding_error(fitted: _FittedMarks, residuals: Residuals) -> float:
    """Returns the RMS difference at the kept marks between their `residuals` from the file and from the surface."""
    marks = fitted.marks
    from_surface = observed_values(marks) - fitted.predictor.values(fitted.lon, marks.lat)
    from_file = residuals.parts.T
    if not marks.moves_positions:
        from_file = -from_file  # A separation is subtracted, so its residual has the opposite sign to the height's.
    differences = np.linalg.norm(from_file - from_surface, axis=1)
    return root_mean_square(differences[fitted.predictor.fit.kept])
