"""The HTML report of a search: every candidate, and the grids that are missing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape

from ..reports.html import Markup, page, table
from .advice import accuracy_text, describe_unavailable
from .candidate import Candidate
from .find import SearchResult

_HEADINGS = ("", "Datums", "Accuracy", "Covers", "Applies", "In the EPSG database")


def search_report(result: SearchResult, facts: Mapping[str, str], notes: Sequence[str], warnings: Sequence[str]) -> str:
    """Returns the page. `facts` names the two CRSs, and the notes and warnings are those of the whole run."""
    searched = {"Area": str(result.points.bounds), "Searched": ", ".join(map(str, result.index.folders))}
    parts = [table((), {**facts, **searched}.items())]
    parts += [f"<p>{escape(note)}</p>" for note in notes]
    parts += [f'<p class="warning">{escape(warning)}</p>' for warning in warnings]
    if result.candidates:
        parts.append("<h2>Transformations</h2>")
        parts.append(table(_HEADINGS, [_row(candidate, result) for candidate in result.candidates]))
    missing = _missing_grids(result)
    if missing:
        parts.append("<h2>Missing grids</h2>")
        parts += [f"<p>{escape(text)}</p>" for text in missing]
    return page("Find Grids", parts)


def _row(candidate: Candidate, result: SearchResult) -> list[str]:
    if candidate is result.chosen:
        state = Markup('<span class="passed">chosen</span>')
    elif candidate.chain is not None:
        state = Markup('<span class="passed">usable</span>')
    else:
        state = Markup('<span class="warning">lacks a grid</span>')
    return [
        state,
        candidate.title,
        accuracy_text(candidate.accuracy),
        f"{candidate.coverage:.0%}",
        candidate.step_names,
        ", ".join(operation.code for operation in candidate.operations),
    ]


def _missing_grids(result: SearchResult) -> list[str]:
    texts = []
    for candidate in result.candidates:
        for operation, problem in candidate.unavailable.items():
            texts.append(describe_unavailable(operation, problem, result.index.settings))
    return list(dict.fromkeys(texts))
