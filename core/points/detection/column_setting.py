"""The Columns setting: reading what the user wrote, and writing it for a reading."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...base.angles import DECIMAL, PACKINGS
from ...base.errors import InputError
from ..coordinates import DETECTED, DMS, PLANAR, PROJECTED, ROLES, UTM
from ..positions import SIDE_ROLES
from ..reading.cell_values import Column
from ..reading.headings import LAT, LON, names_coordinates, read_label
from ..reading.layout import Layout
from ..transformer import PointTransformer
from .interpretations import Hints, Reading, all_readings

MINUTES = ("lat_deg", "lat_min", "lon_deg", "lon_min")
ALL_ROLES = (*ROLES[DECIMAL], *ROLES[DMS], *ROLES[UTM], "height", "geoid_height", *SIDE_ROLES)
_SHORT = {"latitude": "lat", "longitude": "lon", "h": "height", "z": "height", "e": "easting", "n": "northing"}


class Choice(NamedTuple):
    kind: str
    columns: dict[str, int]
    signs: dict[str, str]
    """By axis: + or -, where one stands before a column."""
    packing: str
    complete: bool
    """Whether it names its roles, and so leaves none to be found."""


def roles_for(transformer: PointTransformer) -> tuple[str, ...]:
    return (*ROLES[transformer.input], *(("height",) if transformer.takes_heights else ()))


def values_in(kind: str) -> int:
    """How many cells a row needs at the least."""
    return 6 if kind == DMS else 2


def choices(text: str, layout: Layout, kind: str) -> list[Choice]:
    """What the setting can mean for a type of coordinates. Under automatic, 3,2,4 may be degrees or eastings."""
    items = [item.strip() for item in re.split("[,;]", text)]
    packing = next((item.lower() for item in items if item.lower() in PACKINGS and item not in layout.names), "")
    items = [item for item in items if not packing or item.lower() != packing]
    if any("=" in item and item not in layout.names for item in items):
        return [_keyed(items, layout, packing)]
    found = list(_listed(items, layout, kind, packing))
    if not found:
        roles = ROLES[DECIMAL if kind == DETECTED else kind]
        raise InputError(f"'{text}' lists {len(items)} column(s). List these, in order: {', '.join(roles)}, height.")
    return found


def _listed(items: list[str], layout: Layout, kind: str, packing: str) -> Iterator[Choice]:
    orders = [(DECIMAL, ROLES[DECIMAL]), (DMS, MINUTES), (DMS, ROLES[DMS]), (UTM, ROLES[UTM]), (UTM, ROLES[PROJECTED])]
    for own, roles in orders:
        needed = [role for role in roles if role != "zone"]
        allowed = kind == DETECTED or ((own in PLANAR) == (kind in PLANAR) and (kind, roles) != (PROJECTED, ROLES[UTM]))
        signed = any(item[:1] in ("+", "-") and item not in layout.names for item in items)
        if allowed and not (signed and own in PLANAR) and len(needed) <= len(items) <= len(roles) + 1:
            pairs = [(role, item) for role, item in zip((*roles, "height"), items) if item or role in needed]
            yield _choice(own, dict(pairs), layout, packing, False)


def _keyed(items: list[str], layout: Layout, packing: str) -> Choice:
    given = {}
    for item in filter(None, items):
        role, _, column = (part.strip() for part in item.partition("="))
        role = _SHORT.get(role.lower(), role.lower())
        if role not in ALL_ROLES or role in given:
            raise InputError(f"'{item}' must give one role a column. The roles are: {', '.join(ALL_ROLES)}.")
        given[role] = column
    axes = given.keys() - {"height", "geoid_height", *SIDE_ROLES}
    for kind, roles in ((DECIMAL, ROLES[DECIMAL]), (DMS, MINUTES), (DMS, ROLES[DMS]), (UTM, ROLES[PROJECTED])):
        if axes - ({"zone"} if kind == UTM else set()) == set(roles):
            return _choice(kind, given, layout, packing, True)
    raise InputError(
        "The columns must give one position: a latitude and a longitude, the same parts of both, or an easting and a "
        "northing."
    )


def _choice(kind: str, given: dict[str, str], layout: Layout, packing: str, complete: bool) -> Choice:
    columns: dict[str, int] = {}
    signs = {}
    for role, item in given.items():
        if item[:1] in ("+", "-") and item not in layout.names and role[:3] in (LAT, LON):
            signs[role[:3]], item = item[0], item[1:].strip()
        place, part = _column(item, layout)
        if layout.shared[1] and place == layout.shared[0]:
            part = part or 1 + sum(taken >= len(layout.names) for taken in columns.values())
            place = len(layout.names) + min(part, layout.shared[1]) - 1
        if place in columns.values():
            raise InputError(f"The column '{item}' is given two roles. Give each its own.")
        columns[role] = place
    return Choice(kind, columns, signs, packing, complete)


def _column(item: str, layout: Layout) -> tuple[int, int]:
    """A column, and which of its values, as in 2:1, or 0."""
    part = re.fullmatch(r"(.+):([1-4])", item) if layout.shared[1] and item not in layout.names else None
    return (_place(part[1], layout.names), int(part[2])) if part else (_place(item, layout.names), 0)


def _place(item: str, names: Sequence[str]) -> int:
    """Letter case counts wherever it tells two columns apart, as H and h."""
    known = [name.strip() for name in names]
    alike = [place for place, name in enumerate(known) if name.casefold() == item.casefold()]
    if item in known:
        return known.index(item)
    if len(alike) == 1:
        return alike[0]
    if not alike and item.isdecimal() and 1 <= int(item) <= len(names):
        return int(item) - 1
    problem = f"Several columns match '{item}'" if alike else f"There is no column '{item}'"
    raise InputError(f"{problem}. Use a number from 1 to {len(names)}, or one of: {', '.join(names)}.")


def column_text(place: int, layout: Layout) -> str:
    """By number, unless a heading is that number."""
    extra = place - len(layout.names)
    if extra >= 0:
        return f"{layout.shared[0] + 1}:{extra + 1}"
    return layout.names[place] if str(place + 1) in layout.names else str(place + 1)


def setting_for(reading: Reading, layout: Layout, keyed: bool = False) -> str:
    """The text that chooses this reading."""
    columns = {role: column_text(place, layout) for role, place in reading.columns.items()}
    for axis, run, scale in ((LAT, reading.north, reading.style.y_scale), (LON, reading.east, reading.style.x_scale)):
        role = next((role for role in columns if role.startswith(axis)), "")
        if role and (scale < 0 or run[0].label.letter in ("S", "W", "O")):
            columns[role] = "+-"[scale < 0] + columns[role]
    if keyed or "geoid_height" in columns or (reading.kind == UTM and "zone" not in columns and "height" in columns):
        items = [f"{role}={text}" for role, text in columns.items()]
    else:
        items = [columns[role] for role in ALL_ROLES if role in columns and role not in SIDE_ROLES]
    return ",".join([*items, *filter(None, [reading.style.packing])])


# The rest is for scripts that look at a table without a file.


def chosen_columns(choice: str, names: Sequence[str], roles: Sequence[str], required: int) -> dict[str, int]:
    """From the user's list of names or numbers, given in the order of `roles`."""
    items = [item.strip() for item in re.split("[,;]", choice)]
    if not required <= len(items) <= len(roles):
        raise InputError(f"'{choice}' lists {len(items)} column(s). List these, in order: {', '.join(roles)}.")
    return {role: _place(item, names) for at, (role, item) in enumerate(zip(roles, items)) if item or at < required}


def named_columns(names: Sequence[str], kind: str) -> dict[str, int] | None:
    """The column of each role that the names give, or None unless they give both coordinates."""
    if not names_coordinates(list(names)):
        return None
    value = "500000.5" if kind in PLANAR else "10" if kind == DMS else "10.5"
    columns = [Column(place, name, [value]) for place, name in enumerate(names)]
    own = PROJECTED if kind in PLANAR else DMS if kind == DMS else DECIMAL
    readings = [reading for reading in all_readings(columns, Hints()) if reading.kind == own and reading.named]
    labels = [(label.role, place) for place, label in enumerate(map(read_label, names)) if not label.aside]
    more = {role: place for role, place in reversed(labels) if role == "height" or (role, kind) == ("zone", UTM)}
    return {**max(readings, key=lambda reading: reading.score).columns, **more} if readings else None


def by_position(rows: list[list[str]], transformer: PointTransformer) -> dict[str, int]:
    """The roles in rows that have no header."""
    from .file_structure import find_layout  # It leads back to this module.

    return find_layout("the table", ["\t".join(row) for row in rows], transformer).columns


def with_hemispheres(columns: dict[str, int], rows: list[list[str]]) -> dict[str, int]:
    """Adds any column of N and S, or E and W, that stands beside a coordinate."""
    found = {}
    for place, cells in enumerate(zip(*rows)):
        axis = Column(place, "", cells).side_of
        if axis and any(role.startswith(axis) and abs(own - place) == 1 for role, own in columns.items()):
            found[f"{axis}_hemisphere"] = place
    return {**columns, **found}
