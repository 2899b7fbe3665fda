"""Pages of HTML, plain enough for QGIS's own viewer. All text is escaped."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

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
    """Text that is HTML already."""


def page(title: str, parts: Sequence[str]) -> str:
    head = f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>'
    head += '<meta name="viewport" content="width=device-width, initial-scale=1">'
    return "\n".join([head, f"<style>{_STYLE}</style></head><body><h1>{escape(title)}</h1>", *parts, "</body></html>"])


def table(heads: Sequence[str], rows: Iterable[Sequence[object]], style: str = "") -> str:
    def row(tag: str, cells: Sequence[object]) -> str:
        texts = (cell if isinstance(cell, Markup) else escape(str(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>\n"

    body = (row("th", heads) if heads else "") + "".join(row("td", cells) for cells in rows)
    return f'<div class="wide"><table class="{style or "plain" * (not heads)}">{body}</table></div>'


def image(png: bytes, description: str) -> str:
    return f'<img alt="{description}" src="data:image/png;base64,{b64encode(png).decode()}">'
