"""Which column holds what: by the user's choice, by the names in a header, or by position."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from ..base.errors import FormatError, InputError
from .coordinates import DMS, PROJECTED, ROLES, UTM
from .layout import is_coordinate
from .transformer import PointTransformer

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
_ZONE = re.compile(r"(-?\d\d?\s*[A-Za-z]?)?")


def roles_for(transformer: PointTransformer) -> tuple[str, ...]:
    return (*ROLES[transformer.input], *(("height",) if transformer.takes_heights else ()))


def values_in(kind: str) -> int:
    """How many cells a row needs at the least."""
    return 6 if kind == DMS else 2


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
    axes = ("easting", "northing") if kind in (UTM, PROJECTED) else ("lat", "lon")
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


def by_position(rows: list[list[str]], transformer: PointTransformer) -> dict[str, int]:
    """Name, then the coordinates. A first column of whole numbers may be either, and then the grid decides."""
    needed = values_in(transformer.input)

    def holds_values(cells: Sequence[str]) -> bool:
        zones = transformer.input == UTM and all(_ZONE.fullmatch(cell.strip()) for cell in cells) and any(cells)
        return zones or 2 * sum(map(is_coordinate, cells)) >= len(cells)

    places = [place for place, cells in enumerate(zip(*rows)) if holds_values(cells)]
    if len(places) < needed:
        raise FormatError(
            "The rows do not have their coordinates in the same columns. Choose them, or quote the names."
        )
    # Only whole numbers can be names. Skipping other numbers would let a height pass for a longitude.
    numbered = places[0] == 0 and len(places) > needed and all(row[0].strip().isdecimal() for row in rows)
    readings = []
    for used in (places[1:], places) if numbered else (places,):
        zoned = len(used) > 2 and _ZONE.fullmatch(rows[0][used[2]].strip())
        readings.append(dict(zip((role for role in roles_for(transformer) if role != "zone" or zoned), used)))
    return max(readings, key=lambda columns: _mostly_on_grid(with_hemispheres(columns, rows), rows, transformer))


def _mostly_on_grid(columns: dict[str, int], rows: list[list[str]], transformer: PointTransformer) -> bool:
    lon, lat, _ = transformer.read({role: [row[place] for row in rows] for role, place in columns.items()}, {}, "")
    return bool(2 * transformer.chain.covers(lon, lat, transformer.reverse).sum() >= len(rows))


def with_hemispheres(columns: dict[str, int], rows: list[list[str]]) -> dict[str, int]:
    """Adds any column of N and S, or E and W, that stands beside a coordinate."""
    found = {}
    for axis, letters in (("lat", ("N", "S")), ("lon", ("E", "W"))):
        places = [place for role, place in columns.items() if role.startswith(axis)]
        for beside in (min(places) - 1, max(places) + 1) if places else ():
            if 0 <= beside < len(rows[0]) and 2 * sum(row[beside].strip().upper() in letters for row in rows) > len(
                rows
            ):
                found[f"{axis}_hemisphere"] = beside
    return {**columns, **found}
