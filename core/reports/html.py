"""Builds and saves HTML reports, plain enough for QGIS's own viewer. All text is escaped unless it is `Markup`."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

from ..base.paths import PathLike
from ..base.staging import staged

_STYLE = """
body { font-family: sans-serif; color: #1d2329; background: #fff; margin: 16px; max-width: 1100px; }
h1 { font-size: 150%; overflow-wrap: anywhere; }
img { max-width: 100%; }
.wide { overflow-x: auto; }
h2 { margin-top: 28px; font-size: 120%; }
table { border-collapse: collapse; }
th, td { text-align: left; vertical-align: top; padding: 4px 12px 4px 6px; border-bottom: 1px solid #dde2e6; }
th { background: #f0f3f5; }
p, .plain td + td { overflow-wrap: anywhere; }
.tight td { white-space: nowrap; }
.broken { color: #b3261e; font-weight: bold; }
.warning { color: #8a5a00; font-weight: bold; }
.passed { color: #1b6e3c; }
"""


class Markup(str):
    """Text that is HTML already, and so is not escaped."""


def page(title: str, parts: Sequence[str]) -> str:
    """Returns a whole HTML document, with the title as its heading. The parts are HTML."""
    head = (
        f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
    )
    heading = f"<style>{_STYLE}</style></head><body><h1>{escape(title)}</h1>"
    return "\n".join([head, heading, *parts, "</body></html>"])


def save_page(html: str, path: PathLike, sources: Sequence[PathLike] = ()) -> None:
    """Writes an HTML document. An older file is replaced only by a complete one, and never if it is in `sources`."""
    with staged(path, sources=sources) as temporary:
        temporary.write_text(html, encoding="utf-8", errors="replace")


def table(heads: Sequence[str], rows: Iterable[Sequence[object]], style: str = "") -> str:
    """Returns an HTML table. One without `heads` lists names and values. The style "tight" keeps cells on one line."""
    html_rows = []
    if heads:
        html_rows.append(_table_row("th", heads))
    elif not style:
        style = "plain"
    html_rows.extend(_table_row("td", cells) for cells in rows)
    return f'<div class="wide"><table class="{style}">{"".join(html_rows)}</table></div>'


def _table_row(tag: str, cells: Sequence[object]) -> str:
    html_cells = "".join(f"<{tag}>{_as_html(cell)}</{tag}>" for cell in cells)
    return f"<tr>{html_cells}</tr>\n"


def _as_html(value: object) -> str:
    if isinstance(value, Markup):
        return value
    return escape(str(value))


def image(png: bytes, description: str) -> str:
    """Returns an `img` element that holds a PNG in itself."""
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{b64encode(png).decode()}">'
