"""Makes text safe for a CSV file that will be opened in a spreadsheet."""

from __future__ import annotations

import re
from collections.abc import Sequence

# A sign starts a formula unless all that follows is a number or an angle.
_FORMULA = re.compile(r"""\s*(?:[=@]|[-+](?![\d .,:°º'"′″’”dms\u00a0]*(?:[eE][-+]?\d+)?\s*[NSEW]?\s*$))""")
_NEEDS_QUOTES = re.compile(r'[",\n\r]')
_ALWAYS_SUSPECT = '",\n\r=@'

# These two apply to a column whose cells are joined, each behind a NUL.
_SIGN_AFTER_SPACE = re.compile(r"\0\s+[-+]")
_CHARACTERS_OF_NUMBERS = b"0123456789.-+ \0"


def safe_cell(cell: str) -> str:
    """Returns the cell behind an apostrophe if a spreadsheet would run it, and in quotes if CSV needs them."""
    if _FORMULA.match(cell):
        cell = "'" + cell
    if _NEEDS_QUOTES.search(cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell


def safe_column(cells: Sequence[str]) -> Sequence[str]:
    """Applies `safe_cell` to each cell. Returns `cells` itself if one look shows that none needs it."""
    if _is_plainly_safe(cells):
        return cells
    return [safe_cell(cell) for cell in cells]


def _is_plainly_safe(cells: Sequence[str]) -> bool:
    joined = "\0" + "\0".join(cells)
    if any(character in joined for character in _ALWAYS_SUSPECT):
        return False
    if "-" not in joined and "+" not in joined:
        return True
    leading_signs = joined.count("\0-") + joined.count("\0+")
    if not leading_signs:
        return not _SIGN_AFTER_SPACE.search(joined)
    if leading_signs != joined.count("-") + joined.count("+"):
        return False
    other_characters = joined.encode(errors="replace").translate(None, _CHARACTERS_OF_NUMBERS)
    return not other_characters
