"""Text made safe for a CSV file that will be opened in a spreadsheet."""

from __future__ import annotations

import re
from collections.abc import Sequence

# A sign starts a formula unless all that follows is a number or an angle.
_FORMULA = re.compile(r"""\s*(?:[=@]|[-+](?![\d .,:°º'"′″’”dms\u00a0]*(?:[eE][-+]?\d+)?\s*[NSEW]?\s*$))""")
_NEEDS_QUOTES = re.compile(r'[",\n\r]')
_SPACED_SIGN = re.compile(r"\0\s+[-+]")
_NUMERALS = b"0123456789.-+ \0"


def safe_cell(cell: str) -> str:
    """Quoted if need be, and behind an apostrophe if a spreadsheet would run it."""
    if _FORMULA.match(cell):
        cell = "'" + cell
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def safe_column(cells: Sequence[str]) -> Sequence[str]:
    """`safe_cell` for each, skipped where one look at the whole column shows that none needs it."""
    joined = "\0" + "\0".join(cells)
    if not any(mark in joined for mark in '",\n\r=@'):
        if "-" not in joined and "+" not in joined:
            return cells
        leading = joined.count("\0-") + joined.count("\0+")
        numbers = leading == joined.count("-") + joined.count("+") and not joined.encode(errors="replace").translate(
            None, _NUMERALS
        )
        if numbers or not (leading or _SPACED_SIGN.search(joined)):
            return cells
    return [safe_cell(cell) for cell in cells]
