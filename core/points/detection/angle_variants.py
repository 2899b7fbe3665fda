"""Completes an interpretation as latitude and longitude with its notation, its unit and its signs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from ...base.angles import DECIMAL, HP
from ...base.notices import Notice
from ..coordinates import DETECTED
from ..reading.headings import Heading, meaning_of_letter_o
from ..reading.vocabulary import GON, LAT, LON, RADIAN
from .context import DetectionContext
from .file_structure import FileSample
from .interpretations import ColumnGroup, Interpretation
from .scoring import attached_hemispheres

_DEGREES_PER_UNIT = {GON: 0.9, RADIAN: math.degrees(1)}
_MEANING_OF_O_BY_SIGN = {"+": "E", "-": "W"}
_NEGATIVE_DIRECTIONS = {LAT: "south", LON: "west"}

_DOUBTFUL_HEADING_SCORE = -0.5
"""For negating numbers under a heading such as "Longitude (W)" that may not mean it."""
_MISSING_SIGN_SCORE = -3.5


class _Scale(NamedTuple):
    """A factor that may turn one coordinate's numbers into degrees east or north."""

    factor: float
    score: float = 0.0
    warning: Notice | None = None


def angle_variants(
    option: Interpretation, sample: FileSample, context: DetectionContext, *, chosen_signs: Mapping[str, str]
) -> Iterator[Interpretation]:
    """Yields the interpretation with each choice of signs that is possible.

    `chosen_signs` has, by axis, the + or - that the user put before a column.
    """
    if _is_hp(option, sample, context):
        option = replace(option, kind=HP)
    signs = dict(chosen_signs)
    if sample.preamble.positive_west and option.east_column.is_unsigned and not option.east_column.heading.hemisphere:
        signs.setdefault(LON, "-")
    if LON in signs:
        letter_o = _MEANING_OF_O_BY_SIGN[signs[LON]]
    else:
        letter_o = meaning_of_letter_o([column.heading for column in sample.columns])
    style = option.style._replace(letter_o=letter_o, likely_o=_opposite_of_other_letters(option, sample))

    west, _, east, north = context.locator.bounds.as_typed()
    lon_scales = _scales(option, LON, sign=signs.get(LON, ""), letter_o=letter_o, grid_is_negative=west < east <= 0)
    lat_scales = _scales(option, LAT, sign=signs.get(LAT, ""), letter_o="", grid_is_negative=north <= 0)
    for lon_scale, lat_scale in product(lon_scales, lat_scales):
        variant = replace(option, style=style._replace(x_scale=lon_scale.factor, y_scale=lat_scale.factor))
        for scale in (lon_scale, lat_scale):
            variant = variant.add_score(scale.score)
            if scale.warning:
                variant = variant.with_warning(scale.warning)
        yield variant


def _is_hp(option: Interpretation, sample: FileSample, context: DetectionContext) -> bool:
    """HP notation is taken from the user or from words such as "dd.mmss", and never from the numbers."""
    if option.kind != DECIMAL or option.style.packing:
        return False
    if context.kind == DETECTED:
        return sample.preamble.hp_notation or all(_names_hp(column.heading) for column in option.main_columns)
    return context.kind == HP


def _names_hp(heading: Heading) -> bool:
    return any(word.startswith("mmss") or word == "hp" for word in heading.words)


def _opposite_of_other_letters(option: Interpretation, sample: FileSample) -> str:
    """Where the other longitudes have E, an O is likely to be west; and where they have W, east."""
    if "lon_hemisphere" in option.extra_columns:
        letters = sample.columns[option.extra_columns["lon_hemisphere"]].hemispheres
    else:
        letters = attached_hemispheres(option.east)
    if "E" in letters and "W" not in letters:
        return "W"
    if "W" in letters and "E" not in letters:
        return "E"
    return ""


def _degrees_per_unit(group: ColumnGroup) -> float:
    if len(group) > 1:
        return 1.0
    return _DEGREES_PER_UNIT.get(group[0].heading.unit, 1.0)


def _scales(option: Interpretation, axis: str, *, sign: str, letter_o: str, grid_is_negative: bool) -> list[_Scale]:
    """Returns the factors that may apply to one axis. `grid_is_negative` says that it lies wholly west, or south."""
    group = option.north
    if axis == LON:
        group = option.east
    column = group[0]
    unit = _degrees_per_unit(group)
    if sign == "-":
        return [_Scale(-unit)]
    if sign == "+" or f"{axis}_hemisphere" in option.extra_columns or attached_hemispheres(group):
        return [_Scale(unit)]

    hemisphere = column.heading.hemisphere
    if hemisphere == "O" and letter_o:
        hemisphere = letter_o
    if hemisphere in ("S", "W") and column.is_unsigned:
        return [_Scale(-unit)]
    if hemisphere in ("S", "W", "O"):
        return [_Scale(unit), _Scale(-unit, _DOUBTFUL_HEADING_SCORE)]
    if hemisphere or not column.is_unsigned or not grid_is_negative:
        return [_Scale(unit)]
    direction = _NEGATIVE_DIRECTIONS[axis]
    warning = Notice(
        "hemisphere-assumed",
        f"Column {column.number} has no sign, and the grid lies only in the {direction}, "
        f"so it is taken as {direction}.",
    )
    return [_Scale(unit), _Scale(-unit, _MISSING_SIGN_SCORE, warning)]
