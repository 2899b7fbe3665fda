"""The HTML reports and the log lines of Check Grid and Build Grid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from ..base.angles import wrap_longitude
from ..base.ellipsoid import GRS80
from ..reports.html import image, page, table
from ..reports.thumbnail import legend, map_of
from ..transform.step_text import step_lines
from .build import Built
from .check import Checked
from .geometry import METRES_PER_KM
from .gridding import SECONDS_PER_DEGREE
from .marks import Residuals, root_mean_square

WORST_MARKS_LISTED = 10
MAX_BLUNDERS_LISTED = 2000
MAP_LONG_SIDE_PIXELS = 480
MAP_MIN_SIDE_PIXELS = 8


class _Statistics(NamedTuple):
    """The figures that sum up one component of the residuals, in metres."""

    bias: float
    rms: float
    percentile_95: float
    largest: float


def _statistics(values: np.ndarray) -> _Statistics | None:
    """Returns the figures of the finite values, if there are any."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return None
    sizes = np.abs(finite)
    return _Statistics(
        bias=finite.mean(), rms=root_mean_square(finite), percentile_95=np.percentile(sizes, 95), largest=sizes.max()
    )


class _ResidualStatistics(NamedTuple):
    """The figures of each component. Those that no mark has are None."""

    east: _Statistics | None
    north: _Statistics | None
    position: _Statistics | None
    height: _Statistics | None

    @classmethod
    def of(cls, residuals: Residuals) -> _ResidualStatistics:
        east = None
        north = None
        position = None
        height = None
        if residuals.across is not None:
            east = _statistics(residuals.across[0])
            north = _statistics(residuals.across[1])
            position = _statistics(residuals.sizes)
        if east is not None and north is not None and position is not None:
            # The bias is the length of the mean residual, not the mean of the lengths.
            position = position._replace(bias=np.hypot(east.bias, north.bias))
        if residuals.up is not None:
            height = _statistics(residuals.up)
        return cls(east=east, north=north, position=position, height=height)


def summary(residuals: Residuals) -> list[str]:
    """Returns a line of the log for the positions and one for the heights, as far as the marks have those."""
    statistics = _ResidualStatistics.of(residuals)
    lines = []
    for label, figures in (("Position", statistics.position), ("Height", statistics.height)):
        if figures is not None:
            lines.append(
                f"{label}: bias {figures.bias:.3f} m, RMS {figures.rms:.3f} m, "
                f"95% within {figures.percentile_95:.3f} m, worst {figures.largest:.3f} m."
            )
    return lines


def check_report(checked: Checked, facts: Mapping[str, str], warnings: Sequence[str]) -> str:
    """Returns the HTML report of a check. `facts` are the first rows of its opening table, by label."""
    residuals = checked.residuals
    checked_count = np.count_nonzero(np.isfinite(residuals.sizes))
    all_facts = {**facts, "Marks checked": f"{checked_count:,} of {len(residuals.marks):,}"}
    steps = "".join(f"<p>{escape(line)}</p>" for line in step_lines(checked.chain, checked.reverse))
    sections = [
        table((), list(all_facts.items())),
        "<h2>Residuals</h2><p>Each is the mark's known value minus the grid's result.</p>",
        _statistics_table(residuals),
        _warnings_section(warnings),
        "<h2>Worst marks</h2>" + _marks_table(residuals, WORST_MARKS_LISTED),
        "<h2>Steps</h2>" + steps,
    ]
    return page(f"Check Grid: {checked.chain.name}", sections)


def build_facts(built: Built) -> dict[str, str]:
    """Returns the main facts of a build by label, for the log and the report."""
    request = built.request
    settings = built.fit.surface.settings
    lattice = built.grid.subgrids[0].lattice

    facts = {
        "Marks used": _marks_used(built),
        "Leave-one-out RMS": f"{built.rms:.4f} m, which is the error to expect at a sound new mark among these",
    }
    if len(built.blunders):
        facts["With the blunders counted"] = f"{root_mean_square(built.left_out_errors):.4f} m"
    facts["Correlation length"] = _setting(f"{METRES_PER_KM * settings.length:,.0f} m", chosen=bool(request.length))
    facts["Noise ratio"] = _setting(f"{settings.noise:.2g}", chosen=request.noise is not None)
    facts["Spacing"] = _setting(_node_spacing(built), chosen=bool(request.spacing))
    facts["Error added by grid spacing"] = f"{built.gridding_cost:.4f} m RMS"
    facts["Written as"] = f"{built.format_name}, {lattice.rows:,} rows of {lattice.columns:,} nodes, {lattice.bounds}"
    facts["Extrapolated"] = f"{1 - built.inside.mean():.0%} of the nodes lie outside the marks"
    return facts


def _marks_used(built: Built) -> str:
    fit = built.fit
    kept_count = np.count_nonzero(fit.kept)
    description = f"{kept_count:,} of {len(built.request.marks):,}, usually {METRES_PER_KM * fit.spacing:,.0f} m apart"
    merged_count = kept_count - len(np.unique(fit.groups[fit.kept]))
    if merged_count:
        description += f"; {merged_count:,} nearly coincide with another, and count as one with it"
    return description


def _node_spacing(built: Built) -> str:
    lattice = built.grid.subgrids[0].lattice
    _, centre_lat = lattice.bounds.centre
    _, metres_per_lat = GRS80.metres_per_degree(np.array(centre_lat))
    metres = lattice.lat_step * float(metres_per_lat)
    lat_seconds = lattice.lat_step * SECONDS_PER_DEGREE
    lon_seconds = lattice.lon_step * SECONDS_PER_DEGREE
    return f'{metres:,.0f} m, or {lat_seconds:.6g}" by {lon_seconds:.6g}"'


def _setting(value: str, *, chosen: bool) -> str:
    if chosen:
        return f"{value} (as you chose)"
    return f"{value} (suggested)"


def build_report(built: Built, facts: Mapping[str, str], warnings: Sequence[str]) -> str:
    """Returns the HTML report of a build. `facts` are the first rows of its opening table, by label."""
    kept = built.fit.kept
    leave_one_out = _leave_one_out_residuals(built)
    from_file = built.residuals.only(built.used[kept])
    blunders = "<p>None.</p>"
    if len(built.blunders):
        blunders = _marks_table(leave_one_out.only(~kept), MAX_BLUNDERS_LISTED)
    all_facts = {**facts, **build_facts(built)}
    sections = [
        table((), list(all_facts.items())),
        _warnings_section(warnings),
        "<h2>Leave-one-out errors</h2>" + _statistics_table(leave_one_out.only(kept)),
        "<h2>Residuals from the written file</h2><p>These are optimistic, since the grid was fitted to the marks.</p>",
        _statistics_table(from_file) + "<h2>Worst marks</h2>" + _marks_table(from_file, WORST_MARKS_LISTED),
        "<h2>Blunders</h2>" + blunders,
        "<h2>Predicted accuracy</h2>" + _accuracy_map(built),
    ]
    return page("Build Grid", sections)


def _leave_one_out_residuals(built: Built) -> Residuals:
    marks = built.request.marks.only(built.used)
    if marks.moves_positions:
        return Residuals(marks, across=built.fit.errors.T)
    # A separation is subtracted, so its error has the opposite sign to the height's.
    return Residuals(marks, up=-built.fit.errors[:, 0])


def _statistics_table(residuals: Residuals) -> str:
    rows = []
    for label, figures in zip(("East", "North", "Position", "Height"), _ResidualStatistics.of(residuals)):
        if figures is not None:
            cells = [f"{figure:.3f}" for figure in figures]
            rows.append([label, *cells])
    return table(("Metres", "Bias", "RMS", "95th percentile", "Largest"), rows, "tight")


def _marks_table(residuals: Residuals, max_rows: int) -> str:
    """Returns a table of the marks that have the largest residuals."""
    sizes = residuals.sizes
    columns = {}
    if residuals.across is not None:
        columns["East (m)"] = residuals.across[0]
        columns["North (m)"] = residuals.across[1]
        columns["Size (m)"] = sizes
    if residuals.up is not None:
        columns["Height (m)"] = residuals.up

    marks = residuals.marks
    row_count = min(max_rows, np.count_nonzero(np.isfinite(sizes)))
    rows = []
    for index in np.argsort(-sizes, kind="stable")[:row_count]:
        cells = [f"{column[index]:.3f}" for column in columns.values()]
        rows.append([marks.names[index], f"{marks.lat[index]:.6f}", f"{marks.lon[index]:.6f}", *cells])
    return table(("Mark", "Latitude", "Longitude", *columns), rows, "tight")


def _warnings_section(warnings: Sequence[str]) -> str:
    if not warnings:
        return '<h2>Warnings</h2><p class="passed">None.</p>'
    return "<h2>Warnings</h2>" + "".join(f'<p class="warning">{escape(warning)}</p>' for warning in warnings)


def _accuracy_map(built: Built) -> str:
    """Returns a map of the predicted accuracy inside the marks' hull, with a dot for each kept mark, and its legend."""
    lattice = built.grid.subgrids[0].lattice
    bounds = lattice.bounds
    centre_lon, centre_lat = bounds.centre
    sides = np.array([bounds.height, bounds.width * np.cos(np.radians(centre_lat))])
    height, width = np.maximum(MAP_LONG_SIDE_PIXELS * sides / sides.max(), MAP_MIN_SIDE_PIXELS).astype(int).tolist()

    rows_from_north = np.linspace(lattice.rows - 1, 0, height).round().astype(int)
    columns = np.linspace(0, lattice.columns - 1, width).round().astype(int)
    pixels = np.where(built.inside, built.accuracies, np.nan)[np.ix_(rows_from_north, columns)]

    marks = built.request.marks.only(built.used[built.fit.kept])
    dot_rows = (lattice.north - marks.lat) / bounds.height * (height - 1)
    dot_columns = (wrap_longitude(marks.lon, centre_lon) - lattice.west) / bounds.width * (width - 1)
    picture = map_of(pixels, (dot_rows.astype(int), dot_columns.astype(int)))
    return (
        f"<p>{image(picture.png, 'Map of the predicted accuracy')}</p><p>Predicted accuracy: {picture.low:.3f} m "
        f"{image(legend(), 'Colour scale')} {picture.high:.3f} m. Red dots are the marks. In the grey part the "
        f"grid only extrapolates, and may be out by {built.accuracies.max():.3f} m or more.</p>"
    )
