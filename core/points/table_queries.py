"""Detection for scripts that have a table but no file. Nothing in the plugin calls these."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from ..base.angles import DECIMAL
from ..base.errors import InputError
from .coordinates import DMS, PROJECTED, UTM
from .detection.column_setting import find_column, split_setting
from .detection.file_structure import take_sample
from .detection.pairing import all_interpretations
from .detection.scoring import OrderHints
from .reading.column_sample import ColumnSample, sample_columns
from .reading.headings import names_both_axes
from .reading.layout import FileLayout
from .reading.vocabulary import HEIGHT, ZONE
from .transformer import TextTransformer
from .transformer_context import detect_layout

_TYPICAL_CELL = {DECIMAL: "10.5", DMS: "10", PROJECTED: "500000.5"}
"""Put under every heading, so that only the headings differ."""
_DETECTED_AS = {UTM: PROJECTED, PROJECTED: PROJECTED, DMS: DMS}


class _Wrapper(Protocol):
    """A `PointTransformer`."""

    @property
    def wrapped(self) -> TextTransformer: ...


def find_layout(name: str, lines: Sequence[str], transformer: _Wrapper, choice: str = "") -> FileLayout:
    """Returns the layout of a file's lines. `choice` lists the columns by name or number, and overrules the header."""
    return detect_layout(take_sample(name, lines), transformer.wrapped, setting=choice).layout


def by_position(rows: list[list[str]], transformer: _Wrapper) -> dict[str, int]:
    """Returns the column of each role in rows that have no header."""
    return find_layout("the table", ["\t".join(row) for row in rows], transformer).columns


def chosen_columns(choice: str, names: Sequence[str], roles: Sequence[str], required: int) -> dict[str, int]:
    """Returns the column of each role from a list of names or numbers, given in the order of `roles`."""
    items = split_setting(choice)
    if not required <= len(items) <= len(roles):
        raise InputError(
            f"'{choice}' lists {len(items)} column(s). List these, in order: {', '.join(roles)}.",
            code="invalid-columns",
        )
    return {role: find_column(item, names) for role, item in zip(roles, items) if item or role in roles[:required]}


def named_columns(names: Sequence[str], kind: str) -> dict[str, int] | None:
    """Returns the column of each role that the headings give, or None unless they give both coordinates."""
    if not names_both_axes(names):
        return None
    detected_kind = _DETECTED_AS.get(kind, DECIMAL)
    columns = [ColumnSample(index, name, [_TYPICAL_CELL[detected_kind]]) for index, name in enumerate(names)]
    options = [
        option
        for option in all_interpretations(columns, OrderHints())
        if option.kind == detected_kind and option.has_axis_headings
    ]
    if not options:
        return None
    index_by_role = max(options, key=lambda option: option.score).columns
    for column in columns:
        role = column.heading.role
        if not column.heading.is_auxiliary and (role == HEIGHT or (role == ZONE and kind == UTM)):
            index_by_role.setdefault(role, column.index)
    return index_by_role


def with_hemispheres(columns: dict[str, int], rows: list[list[str]]) -> dict[str, int]:
    """Adds any column of N and S, or of E and W, that stands beside a coordinate."""
    index_by_role = dict(columns)
    for column in sample_columns(rows):
        axis = column.hemisphere_axis
        if axis and any(role.startswith(axis) and abs(index - column.index) == 1 for role, index in columns.items()):
            index_by_role[f"{axis}_hemisphere"] = column.index
    return index_by_role
