"""The Columns setting: reads what the user wrote, and writes the setting that chooses an interpretation.

It is either a list of columns in the order of their roles ("2,3,4"), or names each role ("lat=2,lon=3").
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...base.angles import DECIMAL, PACKINGS
from ...base.errors import InputError
from ..coordinates import DETECTED, DMS, PLANAR, PROJECTED, QUALIFYING_ROLES, ROLES, UTM
from ..reading.combined_cells import MAX_VALUES
from ..reading.layout import FileLayout
from ..reading.vocabulary import EASTING, HEIGHT, LAT, LON, NORTHING, ZONE
from .interpretations import Interpretation

ALL_ROLES = (*ROLES[DECIMAL], *ROLES[DMS], *ROLES[UTM], HEIGHT, "geoid_height", *QUALIFYING_ROLES)

_NORTH_ROLES = (NORTHING, LAT, "lat_deg", "lat_min", "lat_sec")
_EAST_ROLES = (EASTING, LON, "lon_deg", "lon_min", "lon_sec")
_ROLE_SPELLINGS = {"latitude": LAT, "longitude": LON, "h": HEIGHT, "z": HEIGHT, "e": EASTING, "n": NORTHING}
_VALUE_OF_COLUMN = re.compile(rf"(.+):([1-{MAX_VALUES}])")
"""2:1 is the first value in the cells of column 2."""
_ERROR_CODE = "invalid-columns"

_POSITION_FORMS = (
    (DECIMAL, ROLES[DECIMAL]),
    (DMS, ("lat_deg", "lat_min", "lon_deg", "lon_min")),
    (DMS, ROLES[DMS]),
    (UTM, ROLES[UTM]),
    (UTM, ROLES[PROJECTED]),
)
"""Each set of roles that makes a position, with its type of coordinates."""


class ColumnChoice(NamedTuple):
    """One meaning of the Columns setting."""

    kind: str
    columns: dict[str, int]
    """The index of each role's column."""
    signs: dict[str, str]
    """By axis, the + or - that stands before a column."""
    packing: str
    is_complete: bool
    """Whether the setting names its roles, and so leaves none to be detected."""

    @property
    def north_indexes(self) -> list[int]:
        """The column of the northings or latitudes, or those of their degrees, minutes and seconds."""
        return [self.columns[role] for role in _NORTH_ROLES if role in self.columns]

    @property
    def east_indexes(self) -> list[int]:
        """The same for the eastings or longitudes."""
        return [self.columns[role] for role in _EAST_ROLES if role in self.columns]

    @property
    def extra_columns(self) -> dict[str, int]:
        """The columns of all other roles."""
        return {role: index for role, index in self.columns.items() if role not in (*_NORTH_ROLES, *_EAST_ROLES)}


def values_in(kind: str) -> int:
    """Returns how many values a position of this type needs at the least."""
    if kind == DMS:
        return len(ROLES[DMS])
    return 2


def split_setting(setting: str) -> list[str]:
    """Returns the items of the setting."""
    return [item.strip() for item in re.split("[,;]", setting)]


def parse_setting(setting: str, layout: FileLayout, kind: str) -> list[ColumnChoice]:
    """Returns what the setting can mean for a type of coordinates. Under DETECTED, 3,2,4 may be angles or lengths."""
    items, packing = _take_packing(split_setting(setting), layout)
    if any("=" in item and item not in layout.names for item in items):
        return [_parse_named_roles(items, layout, packing)]
    choices = []
    for form_kind, roles in _POSITION_FORMS:
        if not _suits_kind(form_kind, roles, kind):
            continue
        if form_kind in PLANAR and any(_has_sign(item, layout) for item in items):
            continue
        required = [role for role in roles if role != ZONE]
        if len(required) <= len(items) <= len(roles) + 1:
            item_by_role = {role: item for role, item in zip((*roles, HEIGHT), items) if item or role in required}
            columns, signs = _resolve_items(item_by_role, layout)
            choices.append(ColumnChoice(form_kind, columns, signs, packing=packing, is_complete=False))
    if not choices:
        expected = ", ".join(ROLES.get(kind, ROLES[DECIMAL]))
        raise InputError(
            f"'{setting}' lists {len(items)} column(s). List these, in order: {expected}, height.", code=_ERROR_CODE
        )
    return choices


def _take_packing(items: list[str], layout: FileLayout) -> tuple[list[str], str]:
    """Returns the items without a word such as "ddmm", and that word."""
    for item in items:
        packing = item.lower()
        if packing in PACKINGS and item not in layout.names:
            return [remaining for remaining in items if remaining.lower() != packing], packing
    return items, ""


def _suits_kind(form_kind: str, roles: Sequence[str], chosen_kind: str) -> bool:
    if chosen_kind == DETECTED:
        return True
    if chosen_kind == PROJECTED and ZONE in roles:
        return False
    return (form_kind in PLANAR) == (chosen_kind in PLANAR)


def _has_sign(item: str, layout: FileLayout) -> bool:
    return item.startswith(("+", "-")) and item not in layout.names


def _parse_named_roles(items: list[str], layout: FileLayout, packing: str) -> ColumnChoice:
    item_by_role = {}
    for item in items:
        if not item:
            continue
        spelling, _, column = item.partition("=")
        spelling = spelling.strip().lower()
        role = _ROLE_SPELLINGS.get(spelling, spelling)
        if role not in ALL_ROLES or role in item_by_role:
            raise InputError(
                f"'{item}' must give one role a column. The roles are: {', '.join(ALL_ROLES)}.", code=_ERROR_CODE
            )
        item_by_role[role] = column.strip()
    position_roles = item_by_role.keys() - {HEIGHT, "geoid_height", *QUALIFYING_ROLES}
    for kind, roles in _POSITION_FORMS:
        if position_roles == set(roles):
            columns, signs = _resolve_items(item_by_role, layout)
            return ColumnChoice(kind, columns, signs, packing=packing, is_complete=True)
    raise InputError(
        "The columns must give one position: a latitude and a longitude, the same parts of both, or an easting and a "
        "northing.",
        code=_ERROR_CODE,
    )


def _resolve_items(item_by_role: dict[str, str], layout: FileLayout) -> tuple[dict[str, int], dict[str, str]]:
    """Returns the index of each role's column, and by axis any sign that stands before one."""
    columns: dict[str, int] = {}
    signs = {}
    for role, item in item_by_role.items():
        axis = role.partition("_")[0]
        if axis in (LAT, LON) and _has_sign(item, layout):
            signs[axis] = item[0]
            item = item[1:].strip()
        values_taken = sum(index >= len(layout.names) for index in columns.values())
        index = _resolve_item(item, layout, values_taken)
        if index in columns.values():
            raise InputError(f"The column '{item}' is given two roles. Give each its own.", code=_ERROR_CODE)
        columns[role] = index
    return columns, signs


def _resolve_item(item: str, layout: FileLayout, values_taken: int) -> int:
    """A combined column that is given without the number of a value stands for its next value."""
    if layout.combined is None:
        return find_column(item, layout.names)
    value_number = values_taken + 1
    match = _VALUE_OF_COLUMN.fullmatch(item)
    if match and item not in layout.names:
        item = match[1]
        value_number = int(match[2])
    index = find_column(item, layout.names)
    if index != layout.combined.column_index:
        return index
    return len(layout.names) + min(value_number, layout.combined.value_count) - 1


def find_column(item: str, names: Sequence[str]) -> int:
    """Returns the index of a column given by name or number. Letter case counts only where it must, as in H and h."""
    stripped_names = [name.strip() for name in names]
    if item in stripped_names:
        return stripped_names.index(item)
    matches = [index for index, name in enumerate(stripped_names) if name.casefold() == item.casefold()]
    if len(matches) == 1:
        return matches[0]
    remedy = f"Use a number from 1 to {len(names)}, or one of: {', '.join(names)}."
    if matches:
        raise InputError(f"Several columns match '{item}'. {remedy}", code=_ERROR_CODE)
    if item.isdecimal() and 1 <= int(item) <= len(names):
        return int(item) - 1
    raise InputError(f"There is no column '{item}'. {remedy}", code="column-not-found")


def column_text(index: int, layout: FileLayout) -> str:
    """Returns the item for the column of this index: its number, or its name if some heading is that number."""
    if layout.combined and index >= len(layout.names):
        return f"{layout.combined.column_index + 1}:{index - len(layout.names) + 1}"
    number = str(index + 1)
    if number in layout.names:
        return layout.names[index]
    return number


def setting_for(interpretation: Interpretation, layout: FileLayout, keyed: bool = False) -> str:
    """Returns the Columns setting that chooses an interpretation. With `keyed` it always names the roles."""
    item_by_role = {role: column_text(index, layout) for role, index in interpretation.columns.items()}
    style = interpretation.style
    signs = {
        LAT: _sign_to_write(style.y_scale, interpretation.north_column.heading.hemisphere),
        LON: _sign_to_write(style.x_scale, interpretation.east_column.heading.hemisphere),
    }
    for axis, sign in signs.items():
        for role in (axis, f"{axis}_deg"):
            if role in item_by_role:
                item_by_role[role] = sign + item_by_role[role]
    # In a plain list, the third column of UTM would be taken for the zone.
    height_follows_northing = interpretation.kind == UTM and ZONE not in item_by_role and HEIGHT in item_by_role
    if keyed or height_follows_northing or "geoid_height" in item_by_role:
        items = [f"{role}={item}" for role, item in item_by_role.items()]
    else:
        items = [item_by_role[role] for role in ALL_ROLES if role in item_by_role and role not in QUALIFYING_ROLES]
    if style.packing:
        items.append(style.packing)
    return ",".join(items)


def _sign_to_write(scale: float, hemisphere_of_heading: str) -> str:
    if scale < 0:
        return "-"
    if hemisphere_of_heading in ("S", "W", "O"):
        return "+"  # It overrules the heading.
    return ""
