"""The page around the form: the operator's template, or else a plain one of our own."""

from __future__ import annotations

from html import escape
from typing import NamedTuple

from ...core.base.errors import ReadError
from ..common.words import tr

# GDAit's markers, so that its templates work as they are.
START_MARKER = "--insert the content here open--"
END_MARKER = "--insert the content here close--"

_COMMENT_START = "<!--"
_COMMENT_END = "-->"
_DASHES = len("--")
"""A marker may share its dashes with the comment around it."""

_DEFAULT_OPENING = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>TITLE</title><link rel="icon" href="data:,">
<style>
:root { color-scheme: light dark; }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 34rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.5rem; margin-bottom: 0; } h2 { font-size: 1.1rem; }
fieldset { border: 0; padding: 0; margin: 1rem 0; } fieldset label { margin-right: 1.2rem; white-space: nowrap; }
summary { cursor: pointer; }
.field { display: flex; flex-wrap: wrap; align-items: center; margin: .5rem 0; } .field span { flex: 0 0 12rem; }
.field input { flex: 1 1 10rem; } input, button { font: inherit; padding: .35rem .6rem; }
button { margin: .6rem .6rem 0 0; cursor: pointer; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .35rem 0; border-bottom: 1px solid #8884; }
th { font-weight: normal; width: 12rem; }
.problem { border-left: 4px solid #c0392b; background: #c0392b18; padding: .6rem .9rem; overflow-wrap: anywhere; }
</style></head><body><h1>TITLE</h1>
"""


class Template(NamedTuple):
    """The HTML that comes before the form, and after it."""

    before: str
    after: str


def default_template() -> Template:
    """Returns the page for an operator who has none."""
    return Template(_DEFAULT_OPENING.replace("TITLE", escape(tr("Transform a point"))), "</body></html>\n")


def split_template(contents: bytes, start_marker: str, end_marker: str) -> Template:
    """Cuts out what lies between the markers. They usually sit in comments, which are kept whole."""
    try:
        html = contents.decode("utf-8-sig")
    except UnicodeDecodeError:
        html = contents.decode("cp1252", "replace")
    start_index = html.find(start_marker)
    end_index = html.find(end_marker, start_index + len(start_marker))
    if start_index < 0 or end_index < 0:
        raise ReadError(
            tr("The template needs '{}' and, after it, '{}'.").format(start_marker, end_marker), code="invalid-template"
        )

    cut_start = start_index + len(start_marker)
    if _start_of_comment_around(html, start_index) is not None:
        comment_end = html.find(_COMMENT_END, cut_start - len(_COMMENT_END)) + len(_COMMENT_END)
        cut_start = max(comment_end, cut_start)
    cut_end = _start_of_comment_around(html, end_index)
    if cut_end is None:
        cut_end = end_index
    return Template(html[:cut_start] + "\n", "\n" + html[max(cut_end, cut_start) :])


def _start_of_comment_around(html: str, index: int) -> int | None:
    comment_start = html.rfind(_COMMENT_START, 0, index + _DASHES)
    if comment_start > html.rfind(_COMMENT_END, 0, index):
        return comment_start
    return None
