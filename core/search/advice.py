"""What the search tells the user: what a candidate is, which grids it lacks, and where to get them."""

from __future__ import annotations

import os

from ..base.notices import Notice
from ..base.settings import Settings
from .candidate import Candidate
from .datum_operations import DatumOperation

LEAST_SHOWN_SHARE = 0.01
GREATEST_SHOWN_SHARE = 0.99
"""Part of an area is never rounded to 0% or 100%."""


def accuracy_figure(accuracy: float) -> str:
    """Metres to two significant figures, without an exponent."""
    if accuracy < 100:
        return f"{accuracy:.2g} m"
    return f"{accuracy:.0f} m"


def accuracy_text(accuracy: float | None) -> str:
    """As in "EPSG accuracy 0.9 m"."""
    if accuracy is None:
        return "accuracy not stated"
    if accuracy == 0:
        return "exact by definition"
    return f"EPSG accuracy {accuracy_figure(accuracy)}"


def coverage_text(coverage: float, area_name: str) -> str:
    """As in "covers 40% of your layer"."""
    if coverage == 1:
        return f"covers {area_name}"
    if coverage > 0:
        coverage = min(max(coverage, LEAST_SHOWN_SHARE), GREATEST_SHOWN_SHARE)
    return f"covers {coverage:.0%} of {area_name}"


def describe_candidate(candidate: Candidate, area_name: str = "the area") -> str:
    """Its datums, its accuracy and its coverage, without a full stop."""
    return f"{candidate.title}, {accuracy_text(candidate.accuracy)}, {coverage_text(candidate.coverage, area_name)}"


def download_url(operation: DatumOperation) -> str:
    """Nothing unless its grid may be fetched without asking anyone. PROJ_NETWORK_ENDPOINT names a mirror."""
    grid = operation.grid
    if grid is None or not (grid.url and grid.is_open):
        return ""
    mirror = os.environ.get("PROJ_NETWORK_ENDPOINT", "").strip().rstrip("/")
    if not mirror:
        return grid.url
    return f"{mirror}/{grid.url.rpartition('/')[2]}"


def describe_unavailable(operation: DatumOperation, problem: str, settings: Settings) -> str:
    """Says why an operation cannot be run, and where its grid comes from."""
    if operation.grid is None:
        return problem
    file_names, *other_names = operation.grid.names
    if other_names:
        file_names += f" (or {', '.join(other_names)})"
    state = "is missing"
    if problem:
        state = f"cannot be used: {problem.rstrip('.')}"

    folder = settings.download_folder or "a folder that is searched for grids"
    if download_url(operation):
        remedy = f"It has an open licence. Download it from {download_url(operation)} into {folder}."
    elif operation.grid.url:
        remedy = f"It is published at {operation.grid.url} under its own terms."
    else:
        remedy = f"The agency that made it supplies it. Put it into {folder}."
    return (
        f"{file_names} {state}. It is the grid of {operation.name} ({operation.code}), "
        f"{accuracy_text(operation.accuracy)}, for {operation.area_name}. {remedy}"
    )


def missing_grid_warning(better: Candidate, chosen: Candidate | None, settings: Settings) -> Notice:
    """For a candidate that would be chosen if its grids were here."""
    details = " ".join(describe_unavailable(*entry, settings) for entry in better.unavailable.items())
    if chosen is None:
        text = f"No transformation can be used yet. The best is {describe_candidate(better)}. {details}"
        return Notice("grid-missing", text)
    return Notice(
        "better-grid-missing",
        f"A better transformation needs a grid that is not installed: {describe_candidate(better)}. {details} "
        f"Used instead: {chosen.step_names}, {accuracy_text(chosen.accuracy)}.",
    )
