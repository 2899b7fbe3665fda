"""Which column holds the heights. A rover's export has several, and the direction says which is wanted."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.units import METRES_PER_UNIT, unit_in
from ...chain.chain import Chain
from ...grids.step_operation import HeightEffect
from ..positions import is_below
from ..reading.cell_values import FRACTION, WHOLE, Column
from ..reading.headings import AXES, DEPTH, ELLIPSOIDAL, HEIGHT, LEVELLED
from .interpretations import MARGIN, Reading
from .preamble import Preamble

_GEOID = re.compile(r"geoide? (sep\w*|height|ht|hohe)$|[ou]ndula")
_ABOVE = {ELLIPSOIDAL: "the ellipsoid", LEVELLED: "a geoid or sea level"}


class Heights(NamedTuple):
    column: Column | None = None
    rival: Column | None = None
    """Another that would do nearly as well."""
    doubt: str = ""
    geoid: Column | None = None
    """What the receiver took from the height above the ellipsoid, if that must be added back."""


def wanted_surface(chain: Chain, reverse: bool) -> str:
    """What the chain takes its heights to be above; nothing if it cannot tell."""
    for leg in chain.directed_steps(reverse):
        if leg.height_effect in (
            HeightEffect.ELLIPSOID_TO_VERTICAL,
            HeightEffect.VERTICAL_OFFSET,
            HeightEffect.ELLIPSOIDAL_OFFSET,
        ):
            subtracts = leg.height_effect == HeightEffect.ELLIPSOID_TO_VERTICAL and not leg.step.reverse
            return ELLIPSOIDAL if subtracts or leg.height_effect == HeightEffect.ELLIPSOIDAL_OFFSET else LEVELLED
    return ""


def find_heights(reading: Reading, columns: Sequence[Column], wanted: str, preamble: Preamble) -> Heights:
    taken = set(reading.columns.values())
    free = [c for c in columns if c.place not in taken and c.form in (WHOLE, FRACTION) and not c.label.aside]
    free = [
        column
        for column in free
        if column.size * min(METRES_PER_UNIT.get(column.label.unit, 1), 1) < 1e5 and not column.letters
    ]
    named = [column for column in free if column.label.role == HEIGHT]
    if named:
        scores = {column: _by_heading(column, reading, wanted) for column in named}
    else:
        last = max(reading.places)
        unnamed = [c for c in free if not c.label.role and (c.place > last or (c.place and c.form == FRACTION))]
        scores = {c: _by_shape(c, reading, unnamed) for c in unnamed[: 1 if preamble.east_first else None]}
    ranked = sorted(scores, key=lambda column: -scores[column])
    if not ranked:
        return Heights()
    best = ranked[0]
    close = (c for c in ranked[1:] if scores[best] - scores[c] < MARGIN and not _agree(best, c))
    doubt = ""
    if not named and (best.name or best.place < max(reading.places) or best.tiny or _may_be_codes(best)):
        doubt = f"Column {best.place + 1} is taken for the heights, though nothing says that it holds them."
    geoids = [c for c in columns if c.numeric and c.label.aside and _GEOID.search(" ".join(c.label.words))]
    back = wanted == ELLIPSOIDAL and best.label.says_surface and best.label.surface == LEVELLED and len(geoids) == 1
    return Heights(best, next(close, None), doubt, geoids[0] if back else None)


def _by_heading(column: Column, reading: Reading, wanted: str) -> float:
    label, own = column.label, reading.north[0].label
    weight = 6.0 if label.says_surface else 3.0
    score = -9.0 if label.surface == DEPTH else weight * (1 if label.surface == wanted else -1)
    score *= bool(label.surface and (wanted or label.surface == DEPTH))
    beside = column.place == max(reading.columns.values()) + 1
    return score + (1.5 if label.rest == own.rest else -1.5 * bool(label.rest)) + 0.5 * beside - 3 * column.tiny


def _by_shape(column: Column, reading: Reading, unnamed: Sequence[Column]) -> float:
    later = [other for other in unnamed if other.place > max(reading.places)]
    order = -2.0 if column not in later else 1.5 if column is later[0] else 0.0
    shape = -1.5 if column.form == WHOLE else -2.0 if column.tiny or column.constant else 0.5 * (column.decimals < 6)
    return order + shape - 2 * column.counts - 3 * (column.size > 9000)


def _may_be_codes(column: Column) -> bool:
    return column.form == WHOLE and not any("." in cell or "," in cell for cell in column.filled) and column.constant


def _agree(one: Column, other: Column) -> bool:
    """Whether they are the same heights, as in metres and in feet."""
    values = [column.values * METRES_PER_UNIT.get(column.label.unit, 1) for column in (one, other)]
    return len(values[0]) == len(values[1]) and bool(np.allclose(values[0], values[1], rtol=0, atol=0.002))


def wrong_surface(column: Column, wanted: str, preamble: Preamble, chain: Chain) -> list[str]:
    """A warning, if the file states that the heights are of another kind than the run starts from."""
    label = column.label
    if label.surface == DEPTH:
        return [f"The column '{column.name}' is taken as depths that count downward, and so is its result."]
    stated, where = (label.surface, f"The column '{column.name}'") if label.says_surface else ("", "")
    if not stated and any("sea level" in cell.lower() for cell in column.filled[:5]):
        stated, where = LEVELLED, f"The text in column {column.place + 1}"
    stated, where = (stated, where) if stated else (preamble.surface, "The file's opening")
    if not stated or not wanted or stated == wanted:
        return []
    remedy = "Check the direction, or choose another column." if chain.converts_heights else "Choose another column."
    return [f"{where} gives heights above {_ABOVE[stated]}, but they are taken as above {_ABOVE[wanted]}. {remedy}"]


def unit_named(cell: str) -> str:
    """In a column of units."""
    return unit_in(f"({cell.partition('*')[0].strip().lower()})")


def beside_heights(columns: Sequence[Column]) -> dict[str, int]:
    """The columns that give each row's unit, and whether it is below sea level, as a photo's EXIF does."""
    found = {}
    for column in reversed(columns):
        label = column.label
        if (
            label.means("unit")
            and not (label.means("gear") or label.role in AXES)
            and any(map(unit_named, column.filled))
        ):
            found["height_unit"] = column.place
        if label.role == HEIGHT and label.words[-1] == "ref" and any(map(is_below, column.filled)):
            found["height_below"] = column.place
    return found


def stated_units(column: Column, columns: Sequence[Column], preamble: Preamble) -> dict[str, str]:
    """The unit of the heights by what states it, the most direct first."""
    mark = str(column.most("mark")).replace("'", "foot")
    units = {"the text of its cells": mark, f"the column '{column.name}'": unit_in(column.name)}
    for other in (other for other in columns if other.filled):
        system = re.search(r"(?:height|depth) (\(.*?\))", other.filled[0])  # The name of a compound CRS.
        if system or other.place == beside_heights(columns).get("height_unit"):
            units[f"the column '{other.name}'"] = unit_in(system[1]) if system else unit_named(other.filled[0])
    units["the file's opening"] = preamble.unit
    return {where: unit for where, unit in units.items() if unit in METRES_PER_UNIT}


def feet_elsewhere(columns: Sequence[Column]) -> list[str]:
    """A warning for heights without a unit, in a file that has other lengths in feet."""
    units = ((c, unit_named(c.filled[0]) if c.label.means("unit") and c.filled else c.label.unit) for c in columns)
    text = "The column '{}' is in feet, but nothing states the unit of the heights, so they are taken as metres."
    return [
        text.format(column.name) + " If they are not, choose their unit." for column, unit in units if "foot" in unit
    ][:1]
