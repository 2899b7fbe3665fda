"""The HTML report of Inspect Grid. All text that comes from the grid's file is escaped."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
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

_HEADLINE_DECIMALS = 3
_OTHER_DECIMALS = 4
_SECONDS_DECIMALS = 3
_TREE_INDENT = "&nbsp;" * 4
_TREE_BRANCH = "&#9492;&nbsp;"


def html_report(inspection: Inspection, coasts: Sequence[np.ndarray] = ()) -> str:
    """Returns an inspection as a page. `coasts` are lines for its map, each with rows of longitude and latitude."""
    grid = inspection.grid
    parts = [
        _summary(inspection),
        _map(inspection, coasts),
        "<h2>File</h2>" + table((), _file_facts(inspection)),
        "<h2>Values</h2>" + _values_table(inspection) + _values_notes(inspection),
        "<h2>Sub-grids</h2>" + _subgrids_table(inspection),
        "<h2>Findings</h2>" + _findings_table(inspection),
    ]
    if grid.info.header:
        parts.append("<h2>Header</h2>" + table((), grid.info.header))
    return page(grid.name, parts)


def _summary(inspection: Inspection) -> str:
    grid = inspection.grid
    counts = Counter(finding.level for finding in inspection.findings)
    verdict = f'<span class="{PASSED}">It is valid.</span>'
    if not inspection.valid:
        verdict = f'<span class="{BROKEN}">It breaks the rules in {counts[BROKEN]} place(s).</span>'
    size = f"A {grid.kind} grid of {len(grid.subgrids):,} sub-grid(s) and {grid.node_count:,} nodes."
    return f"<p>{size} {verdict} {counts[WARNING]} warning(s).</p>"


def _map(inspection: Inspection, coasts: Sequence[np.ndarray]) -> str:
    grid = inspection.grid
    picture = thumbnail(grid, scale=inspection.total.ranges.get(grid.headline), coasts=coasts)
    unit = grid.headline_unit
    colour_scale = f"{picture.low:.3f} {unit} {image(legend(), 'Colour scale')} {picture.high:.3f} {unit}"

    key = ["White lines are sub-grid boundaries"]
    if coasts:
        key.append("black lines are coasts and borders")
    key.append("grey is NoData")
    caption = f"{grid.headline_title}: {colour_scale}. {'; '.join(key)}."
    return f"<p>{image(picture.png, 'Map of the grid')}</p><p>{caption}</p>"


def _file_facts(inspection: Inspection) -> list[tuple[str, str]]:
    """Returns the names and values of what the file states. What it does not state is left out."""
    grid = inspection.grid
    info = grid.info
    facts = [
        ("Format", info.format_name),
        ("Version", info.version),
        ("Datums", _join_known(", ", as_chain(grid).datum_path(), grid.datums.basis)),
        ("CRSs", _join_known(" → ", info.source_crs, info.target_crs)),
        ("Limits", str(grid.bounds)),
    ]
    if grid.plane:
        facts.append(("Projection of the nodes", grid.plane.name))
    if any(info.constant):
        facts.append(("Added to every shift", ", ".join(f"{metres:.12g} m" for metres in info.constant)))
    facts.append(("Interpolation", f"{info.method} ({info.method_reason})"))
    if isinstance(grid, HeightGrid):
        unit = plural(info.unit)
        if not info.unit_stated:
            unit += " (assumed)"
        facts.append(("Stored in", unit))
    for file, checksum in zip(info.files, inspection.checksums):
        facts.append(("File", f"{file.path} ({file.size:,} bytes)"))
        facts.append(("SHA-256", checksum))
    return [(name, value) for name, value in facts if value]


def _join_known(separator: str, *parts: str) -> str:
    return separator.join(part for part in parts if part)


def _values_table(inspection: Inspection) -> str:
    rows = []
    for name, (low, high) in inspection.total.ranges.items():
        decimals = _OTHER_DECIMALS
        if name == inspection.grid.headline:
            decimals = _HEADLINE_DECIMALS
        rows.append((name, f"{low:.{decimals}f}", f"{high:.{decimals}f}"))
    return table(("Quantity", "Lowest", "Highest"), rows)


def _values_notes(inspection: Inspection) -> str:
    grid = inspection.grid
    total = inspection.total
    counts = {"are NoData": total.nulls, "are zero": total.zeros, "state no accuracy": total.unknown_accuracies}
    notes = []
    for predicate, count in counts.items():
        if count:
            notes.append(f"{count:,} nodes ({count / grid.node_count:.1%}) {predicate}.")
    if isinstance(grid, ShiftGrid):
        notes.append(grid.accuracy_notice(inspection.accuracy_unit))
        if total.ranges.get(LAT_ACCURACY) == (0, 0):
            notes.append("Every accuracy is 0, which most likely means that none was recorded.")
    return f"<p>{escape(' '.join(notes))}</p>"


def _subgrids_table(inspection: Inspection) -> str:
    grid = inspection.grid
    quantities = [grid.headline]
    if isinstance(grid, ShiftGrid):
        quantities.append(LAT_ACCURACY)
    heads = [
        "Name",
        _stacked("North", "South"),
        _stacked("West", "East"),
        _stacked("Spacing, north × east", "Nodes"),
        _stacked(*quantities),
    ]
    rows = [_subgrid_row(inspection, index, quantities) for index in grid.walk()]
    return table(heads, rows, style="tight")


def _subgrid_row(inspection: Inspection, index: int, quantities: Sequence[str]) -> list[Markup]:
    grid = inspection.grid
    subgrid = grid.subgrids[index]
    west, south, east, north = subgrid.bounds.as_typed()
    north_spacing, east_spacing, unit = subgrid.spacing
    spacing = f"{north_spacing:.6g}{unit} × {east_spacing:.6g}{unit}"
    size = f"{subgrid.lattice.rows} × {subgrid.lattice.columns}"
    ranges = [_range_text(inspection.statistics[index].ranges.get(name)) for name in quantities]
    return [
        _tree_entry(grid.labels[index], grid.depths[index]),
        _stacked(format_dms(north, LATITUDE, _SECONDS_DECIMALS), format_dms(south, LATITUDE, _SECONDS_DECIMALS)),
        _stacked(format_dms(west, LONGITUDE, _SECONDS_DECIMALS), format_dms(east, LONGITUDE, _SECONDS_DECIMALS)),
        _stacked(spacing, size),
        _stacked(*ranges),
    ]


def _tree_entry(label: str, depth: int) -> Markup:
    if depth == 0:
        return Markup(escape(label))
    return Markup(_TREE_INDENT * (depth - 1) + _TREE_BRANCH + escape(label))


def _range_text(extremes: Range | None) -> str:
    if extremes is None:
        return "unknown"
    low, high = extremes
    return f"{low:.3f} to {high:.3f}"


def _findings_table(inspection: Inspection) -> str:
    rows = []
    for finding in inspection.findings:
        result = Markup(f'<span class="{finding.level}">{finding.level}</span>')
        rows.append((finding.rule, result, finding.text))
    return table(("Rule", "Result", "Detail"), rows)


def _stacked(*lines: str) -> Markup:
    """Puts lines one above the other in a cell, so that the table fits a narrow window."""
    return Markup("<br>".join(escape(line) for line in lines))
