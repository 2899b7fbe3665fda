"""Which column holds what, going by the names in a header."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from ..errors import InputError
from .coordinates import DMS, ROLES, UTM

# For each role: words that may be part of a longer name, then letters that count only as the whole name.
_NAMES = {
    "lat": (r"lat|latitude|latitud|latitudine|breite|breitengrad|phi|φ", r"y|n|b|north|northing"),
    "lon": (r"lon|long|lng|longitude|longitud|longitudine|lange|laenge|langengrad|lambda|λ", r"x|e|l|east|easting"),
    "easting": (r"easting|eastings|east|rechtswert|ost|este", r"(\w+ )?(e|x)"),
    "northing": (r"northing|northings|north|hochwert|nord|norte", r"(\w+ )?(n|y)"),
    "zone": (r"zone|zona|huso|fuseau", r"zn"),
    "height": (r"height|elevation|elev|altitude|alt|hohe|hoehe|hauteur|ht|hgt|eht", r"(\w+ )?(h|z)|rl"),
}
_QUALIFIERS = re.compile(r"\b(acc|accuracy|sd|std|sigma|err|error|shift|diff|delta|antenna|instrument|hem\w*)\b")
_PART = r"(?: ?(?:d|m|s|deg|min|sec|dd))?"


def _words(name: str) -> str:
    """Lower case without accents, units in brackets or punctuation."""
    name = re.sub(r"[(\[].*?[)\]]", " ", unicodedata.normalize("NFKD", name))
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", "".join(c for c in name if not unicodedata.combining(c)))
    return " ".join(re.findall(r"[^\W\d_]+", name.casefold()))


def _matching(names: Sequence[str], role: str) -> list[int]:
    words, letters = _NAMES[role]
    plain = [_words(name) for name in names]
    for pattern in (rf"(?:{words}){_PART}", rf".*\b(?:{words})\b.*", letters):
        found = [
            place for place, name in enumerate(plain) if re.fullmatch(pattern, name) and not _QUALIFIERS.search(name)
        ]
        if found:
            return found
    return []


def named_columns(names: Sequence[str], kind: str) -> dict[str, int] | None:
    """The column of each role that the names give, or None unless they give both coordinates."""
    axes = ("easting", "northing") if kind == UTM else ("lat", "lon")
    found = {role: _matching(names, role) for role in (*axes, "height", *(("zone",) if kind == UTM else ()))}
    if not all(found[axis] for axis in axes) or found[axes[0]][0] == found[axes[1]][0]:
        return None
    columns = {role: places[0] for role, places in found.items() if places}
    if kind == DMS:
        for axis in axes:
            start = columns.pop(axis)
            parts = found[axis][:3] if len(found[axis]) >= 3 else range(start, start + 3)
            columns.update(zip((role for role in ROLES[DMS] if role.startswith(axis)), parts))
    return columns


def chosen_columns(choice: str, names: Sequence[str], roles: Sequence[str], required: int) -> dict[str, int]:
    """From the user's list of names or numbers, given in the order of `roles`."""
    items = [item.strip() for item in re.split("[,;]", choice)]
    if not required <= len(items) <= len(roles):
        raise InputError(f"'{choice}' lists {len(items)} column(s). List these, in order: {', '.join(roles)}.")
    known = [name.strip().casefold() for name in names]
    columns = {}
    for place, (role, item) in enumerate(zip(roles, items)):
        if item and item.casefold() in known:
            columns[role] = known.index(item.casefold())
        elif item.isdecimal() and 1 <= int(item) <= len(names):
            columns[role] = int(item) - 1
        elif item or place < required:
            raise InputError(
                f"There is no column '{item}'. Use a number from 1 to {len(names)}, or one of: {', '.join(names)}."
            )
    return columns
