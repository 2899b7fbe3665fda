"""The pages on a check and on a build."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape

import numpy as np

from ..base.angles import wrap_longitude
from ..base.ellipsoid import GRS80
from ..reports.html import image, page, table
from ..reports.thumbnail import legend, map_of
from ..transform.run_report import step_lines
from .build import Built
from .check import Checked
from .marks import Residuals, root_mean_square

WORST, MOST_LISTED, MAP_SIDE = 10, 2000, 480


def figures(residuals: Residuals) -> dict[str, list[float]]:
    """By quantity: the bias, the RMS, the 95th percentile and the largest, in metres."""
    rows = {} if residuals.across is None else dict(zip(("East", "North"), residuals.across))
    rows |= {} if residuals.across is None else {"Position": residuals.sizes}
    rows |= {} if residuals.up is None else {"Height": residuals.up}
    known = {name: values[np.isfinite(values)] for name, values in rows.items() if np.isfinite(values).any()}
    found = {
        name: [values.mean(), root_mean_square(values), np.percentile(np.abs(values), 95), np.abs(values).max()]
        for name, values in known.items()
    }
    if "Position" in found:
        found["Position"][0] = np.hypot(found["East"][0], found["North"][0])
    return found


def summary(residuals: Residuals) -> list[str]:
    text = "{}: bias {:.3f} m, RMS {:.3f} m, 95% within {:.3f} m, worst {:.3f} m."
    return [text.format(name, *row) for name, row in figures(residuals).items() if name in ("Position", "Height")]


def _figures(residuals: Residuals) -> str:
    rows = [(name, *(f"{value:.3f}" for value in row)) for name, row in figures(residuals).items()]
    return table(("Metres", "Bias", "RMS", "95th percentile", "Largest"), rows, "tight")


def _listed(residuals: Residuals, most: int) -> str:
    columns = (
        {} if residuals.across is None else dict(zip(("East", "North", "Size"), (*residuals.across, residuals.sizes)))
    )
    columns |= {} if residuals.up is None else {"Height": residuals.up}
    marks, order = (
        residuals.marks,
        np.argsort(-residuals.sizes, kind="stable")[: min(most, np.isfinite(residuals.sizes).sum())],
    )
    rows = [
        (
            marks.names[at],
            f"{marks.lat[at]:.6f}",
            f"{marks.lon[at]:.6f}",
            *(f"{own[at]:.3f}" for own in columns.values()),
        )
        for at in order
    ]
    return table(("Mark", "Latitude", "Longitude", *(f"{name} (m)" for name in columns)), rows, "tight")


def _warnings(warnings: Sequence[str]) -> str:
    said = "".join(f'<p class="warning">{escape(text)}</p>' for text in warnings)
    return "<h2>Warnings</h2>" + (said or '<p class="passed">None.</p>')


def check_report(checked: Checked, facts: Mapping[str, str], warnings: Sequence[str]) -> str:
    residuals, count = checked.residuals, int(np.isfinite(checked.residuals.sizes).sum())
    steps = "".join(f"<p>{escape(line)}</p>" for line in step_lines(checked.chain, checked.reverse))
    return page(
        f"Check Grid: {checked.chain.name}",
        [
            table((), {**facts, "Marks checked": f"{count:,} of {len(residuals.marks):,}"}.items()),
            "<h2>Residuals</h2><p>Each is the mark's known value less the grid's result.</p>" + _figures(residuals),
            _warnings(warnings),
            "<h2>Worst marks</h2>" + _listed(residuals, WORST),
            "<h2>Steps</h2>" + steps,
        ],
    )


def build_facts(built: Built) -> dict[str, str]:
    at, fit, request = built.grid.subgrids[0].lattice, built.fit, built.request
    metres = at.lat_step * float(GRS80.metres_per_degree(np.array(at.bounds.centre[1]))[1])
    kept, chosen = np.count_nonzero(fit.kept), ("suggested", "as you chose")
    everything = root_mean_square(built.left_out_errors)
    shared = kept - len(np.unique(fit.groups[fit.kept]))
    return {
        "Marks used": f"{kept:,} of {len(request.marks):,}, usually {1000 * fit.spacing:,.0f} m apart"
        + f"; {shared:,} nearly coincide with another, and count as one with it" * bool(shared),
        "Leave-one-out RMS": f"{built.rms:.4f} m, which is what to expect at a sound new mark among these",
        **({"With the blunders counted": f"{everything:.4f} m"} if len(built.blunders) else {}),
        "Correlation length": f"{1000 * fit.surface.settings.length:,.0f} m ({chosen[bool(request.length)]})",
        "Noise ratio": f"{fit.surface.settings.noise:.2g} ({chosen[request.noise is not None]})",
        "Spacing": f'{metres:,.0f} m, or {at.lat_step * 3600:.6g}" by {at.lon_step * 3600:.6g}" '
        f"({chosen[bool(request.spacing)]})",
        "Cost of gridding": f"{built.gridding_cost:.4f} m RMS",
        "Written as": f"{built.format_name}, {at.rows:,} rows of {at.columns:,} nodes, {at.bounds}",
        "Extrapolated": f"{1 - built.inside.mean():.0%} of the nodes lie outside the marks",
    }


def build_report(built: Built, facts: Mapping[str, str], warnings: Sequence[str]) -> str:
    fit, marks = built.fit, built.request.marks.only(built.used)
    errors = Residuals(marks, fit.errors.T) if marks.moves_positions else Residuals(marks, None, -fit.errors[:, 0])
    written = built.residuals.only(built.used[fit.kept])
    return page(
        "Build Grid",
        [
            table((), {**facts, **build_facts(built)}.items()),
            _warnings(warnings),
            "<h2>Each mark left out in turn</h2>" + _figures(errors.only(fit.kept)),
            "<h2>Residuals from the written file</h2><p>These flatter it, since it was fitted to them.</p>",
            _figures(written) + "<h2>Worst marks</h2>" + _listed(written, WORST),
            "<h2>Blunders</h2>"
            + (_listed(errors.only(~fit.kept), MOST_LISTED) if len(built.blunders) else "<p>None.</p>"),
            "<h2>Where it holds</h2>" + _map(built),
        ],
    )


def _map(built: Built) -> str:
    at, marks = built.grid.subgrids[0].lattice, built.request.marks.only(built.used[built.fit.kept])
    sides = np.array([at.bounds.height, at.bounds.width * np.cos(np.radians(at.bounds.centre[1]))])
    height, width = np.maximum(MAP_SIDE * sides / sides.max(), 8).astype(int).tolist()
    pixels = np.ix_(
        np.linspace(at.rows - 1, 0, height).round().astype(int),
        np.linspace(0, at.columns - 1, width).round().astype(int),
    )
    across = (wrap_longitude(marks.lon, at.bounds.centre[0]) - at.west) / at.bounds.width * (width - 1)
    dots = ((at.north - marks.lat) / at.bounds.height * (height - 1)).astype(int), across.astype(int)
    picture = map_of(np.where(built.inside, built.accuracies, np.nan)[pixels], dots)
    return (
        f"<p>{image(picture.png, 'Map of the predicted accuracy')}</p><p>Predicted accuracy: {picture.low:.3f} m "
        f"{image(legend(), 'Colour scale')} {picture.high:.3f} m. Red dots are the marks. In the grey part the "
        f"grid only extrapolates, and may be out by {built.accuracies.max():.3f} m or more.</p>"
    )
