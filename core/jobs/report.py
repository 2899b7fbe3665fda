"""An inspection as a page of HTML, plain enough for QGIS's own viewer. All text from the file is escaped."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from ..base.angles import LATITUDE, LONGITUDE, format_dms
from ..base.units import plural
from ..chain.chain import as_chain
from ..grids.height_grid import HeightGrid
from ..grids.shift_grid import ShiftGrid
from ..reports.html import Markup, image, page, table
from ..reports.thumbnail import legend, thumbnail
from .inspection import LAT_ACCURACY, Inspection, Range
from .validate import BROKEN, PASSED, WARNING


def html_report(inspection: Inspection, coasts: Sequence[np.ndarray] = ()) -> str:
    """`coasts` are lines for the map, each with rows of longitude and latitude."""
    grid = inspection.grid
    counts = {level: sum(f.level == level for f in inspection.findings) for level in (BROKEN, WARNING)}
    verdict = "It keeps the rules." if inspection.valid else f"It breaks the rules in {counts[BROKEN]} place(s)."
    findings = [(f.rule, Markup(f'<span class="{f.level}">{f.level}</span>'), f.text) for f in inspection.findings]
    parts = [
        f"<p>A {grid.kind} grid of {len(grid.subgrids):,} sub-grid(s) and {grid.node_count:,} nodes. ",
        f'<span class="{PASSED if inspection.valid else BROKEN}">{verdict}</span> {counts[WARNING]} warning(s).</p>',
        _map(inspection, coasts),
        "<h2>File</h2>" + table((), _file_facts(inspection)),
        "<h2>Values</h2>" + _values(inspection),
        "<h2>Sub-grids</h2>" + _subgrids(inspection),
        "<h2>Findings</h2>" + table(("Rule", "Result", "Detail"), findings),
        "<h2>Header</h2>" + table((), grid.info.header) if grid.info.header else "",
    ]
    return page(grid.name, parts)


def _map(inspection: Inspection, coasts: Sequence[np.ndarray]) -> str:
    grid, ranges = inspection.grid, inspection.total.ranges
    picture = thumbnail(grid, scale=ranges.get(grid.headline), coasts=coasts)
    what, _, unit = grid.headline.replace("Shift", "Size of the shift").removesuffix(")").partition(" (")
    return (
        f"<p>{image(picture.png, 'Map of the grid')}</p>"
        f"<p>{what}: {picture.low:.3f} {unit} {image(legend(), 'Colour scale')} {picture.high:.3f} {unit}. "
        f"White lines part the sub-grids; {'black ones are coasts and borders; ' * bool(coasts)}grey has no value.</p>"
    )


def _file_facts(inspection: Inspection) -> list[tuple[str, str]]:
    grid, info = inspection.grid, inspection.grid.info
    facts = [
        ("Format", info.format_name),
        ("Version", info.version),
        ("Datums", ", ".join(filter(None, (as_chain(grid).datum_path(), grid.datums.basis)))),
        ("CRSs", " → ".join(filter(None, (info.source_crs, info.target_crs)))),
        ("Limits", str(grid.bounds)),
        ("Lattice in", grid.plane.name if grid.plane else ""),
        ("Added to every shift", ", ".join(f"{value:.12g} m" for value in info.constant) * any(info.constant)),
        ("Interpolation", f"{info.method} ({info.method_reason})"),
    ]
    if isinstance(grid, HeightGrid):
        facts.append(("Stored in", plural(info.unit) + ("" if info.unit_stated else " (assumed)")))
    for file, checksum in zip(info.files, inspection.checksums):
        facts += [("File", f"{file.path} ({file.size:,} bytes)"), ("SHA-256", checksum)]
    return [(name, value) for name, value in facts if value]


def _values(inspection: Inspection) -> str:
    grid, total = inspection.grid, inspection.total
    rows = [
        (name, *(f"{value:.{3 if name == grid.headline else 4}f}" for value in (low, high)))
        for name, (low, high) in total.ranges.items()
    ]
    counts = (
        (total.nulls, "have no value"),
        (total.zeros, "are zero"),
        (total.unknown_accuracies, "state no accuracy"),
    )
    notes = [f"{count:,} nodes ({count / grid.node_count:.1%}) {what}." for count, what in counts if count]
    if isinstance(grid, ShiftGrid):
        notes.append(grid.accuracy_notice(inspection.accuracy_unit))
        if total.ranges.get(LAT_ACCURACY) == (0, 0):
            notes.append("Every accuracy is 0, which most likely means that none was recorded.")
    return table(("Quantity", "Lowest", "Highest"), rows) + f"<p>{escape(' '.join(notes))}</p>"


def _span(extremes: Range | None) -> str:
    return f"{extremes[0]:.3f} to {extremes[1]:.3f}" if extremes else "unknown"


def _subgrids(inspection: Inspection) -> str:
    grid = inspection.grid
    shown = (grid.headline, *[LAT_ACCURACY] * isinstance(grid, ShiftGrid))
    rows = []
    for index in grid.walk():
        at, depth = grid.subgrids[index].lattice, grid.depths[index]
        west, south, east, north = grid.subgrids[index].bounds.as_typed()
        along, across, unit = grid.subgrids[index].spacing
        rows.append(
            (
                Markup("&nbsp;" * 4 * (depth - 1) + "&#9492;&nbsp;" * bool(depth) + escape(grid.labels[index])),
                _stacked(format_dms(lat, LATITUDE, 3) for lat in (north, south)),
                _stacked(format_dms(lon, LONGITUDE, 3) for lon in (west, east)),
                _stacked((f"{along:.6g}{unit} × {across:.6g}{unit}", f"{at.rows} × {at.columns}")),
                _stacked(_span(inspection.statistics[index].ranges.get(name)) for name in shown),
            )
        )
    heads = (("Name",), ("North", "South"), ("West", "East"), ("Spacing, north × east", "Nodes"), shown)
    return table(list(map(_stacked, heads)), rows, "tight")


def _stacked(lines: Iterable[str]) -> Markup:
    """One above the other, to fit a narrow window."""
    return Markup("<br>".join(map(escape, lines)))
