"""Units of length and of accuracy, and every spelling of them that is recognised."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from .errors import InputError
from .notices import Notice

METRE = "metre"
FOOT = "foot"
US_SURVEY_FOOT = "US survey foot"
ARC_SECOND = "arc-second"

AS_STATED = "as stated"
"""Stands in place of a unit: whatever the data states, and metres if it states nothing."""


@dataclass(frozen=True)
class LengthUnit:
    """A unit of length and its spellings. Free text is matched more loosely than a unit that is given by itself."""

    name: str
    metres: float
    spellings: tuple[str, ...] = ()
    """What stands for the unit by itself, besides its name, in lower case. A plural "s" may follow."""
    in_label: str = ""
    """A regular expression for the unit among the lower-case words of a label, such as a column's name."""
    after_number: str = ""
    """A regular expression for the unit behind a number in a cell."""
    for_heights: bool = True
    """False if only distances on the ground are given in it."""
    for_grids: bool = True
    """Whether a grid may be stored in it. None is in fathoms or kilometres, though soundings and flights may be."""


LENGTH_UNITS = (
    LengthUnit(METRE, 1.0, spellings=("m", "meter"), in_label=r"m|met(er|re|ro)s?", after_number=r"m|met(er|re)s?"),
    LengthUnit(
        FOOT,
        0.3048,
        spellings=("ft", "feet"),
        in_label=r"i?ft|feet|foot|pieds|pies|piedi|fuss|voet",
        after_number=r"i?ft|feet",
    ),
    LengthUnit(
        US_SURVEY_FOOT,
        1200 / 3937,
        spellings=("us-ft", "ftus", "us survey feet"),
        in_label=r"us ?(survey )?(ft|feet|foot)|(ft|feet|foot) ?us|usf|s(urvey )?ft|survey f(ee|oo)t",
        after_number=r"(us ?|s)ft|ft ?us",
    ),
    LengthUnit("millimetre", 0.001, spellings=("mm", "millimeter"), in_label=r"mm|millimet(er|re)s?"),
    LengthUnit("centimetre", 0.01, spellings=("cm", "centimeter"), in_label=r"cm|centimet(er|re)s?"),
    LengthUnit("inch", 0.0254),
    LengthUnit("US survey inch", 100 / 3937),
    LengthUnit("fathom", 1.8288, in_label=r"fathoms?|fms?", for_grids=False),
    LengthUnit("kilometre", 1000.0, in_label=r"km|kilomet(er|re)s?", for_grids=False),
    LengthUnit("statute mile", 1609.344, spellings=("mi", "mile"), for_heights=False, for_grids=False),
    LengthUnit("international nautical mile", 1852.0, spellings=("nm", "nmi"), for_heights=False, for_grids=False),
    LengthUnit("international yard", 0.9144, spellings=("yd",), for_heights=False, for_grids=False),
)

METRES_PER_UNIT = {unit.name: unit.metres for unit in LENGTH_UNITS if unit.for_heights}
"""The size of each unit of height, by its name."""

UNIT_AFTER_NUMBER = "|".join(unit.after_number for unit in LENGTH_UNITS if unit.after_number)
"""A regular expression for any unit that may stand behind a number in a cell."""

_UNITS_BY_NAME = {unit.name: unit for unit in LENGTH_UNITS}
_GRID_UNITS = [unit for unit in LENGTH_UNITS if unit.for_grids]

_LABEL_SEARCH_ORDER = (US_SURVEY_FOOT, FOOT, "fathom", "kilometre", "millimetre", "centimetre", METRE)
"""The first match wins: "us ft" also holds "ft", and a lone "m" is the weakest evidence."""

_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])")
_FOOT_SYMBOL_IN_BRACKETS = re.compile(r"[(\[][f'′][)\]]")
_HEIGHT_JOINED_TO_FEET = re.compile(r"(elev|elevation|height|hgt|alt|depth|z|h)(ft|feet)")

_SAME_SIZE = 1e-4
"""The relative difference within which two units count as one, as the two feet do."""


def find_length_unit(spelling: str) -> str:
    """Returns the name of the grid unit that a spelling such as "mm" or "meters" stands for, or an empty string."""
    lower_case = spelling.strip().lower()
    forms = {lower_case, lower_case.removesuffix("s")}
    for unit in _GRID_UNITS:
        if forms & {unit.name.lower(), *unit.spellings}:
            return unit.name
    return ""


def length_unit(spelling: str) -> str:
    """Does the same for a unit that the user gives, and raises `InputError` if it is not known."""
    name = find_length_unit(spelling)
    if name:
        return name
    choices = ", ".join(unit.name for unit in _GRID_UNITS)
    raise InputError(f"'{spelling}' is not a known unit of height. Use one of: {choices}.", code="unknown-unit")


def distance_unit_metres(spelling: str) -> float | None:
    """Returns the size of a unit of distance such as "km" or "miles", given in lower case, or None if it is unknown."""
    for unit in LENGTH_UNITS:
        if not unit.for_heights and spelling.removesuffix("s") in unit.spellings:
            return unit.metres
    return METRES_PER_UNIT.get(unit_in(spelling))


def plural(unit: str) -> str:
    """Returns the plural of a unit's name."""
    if "foot" in unit:
        return unit.replace("foot", "feet")
    if unit.endswith("inch"):
        return f"{unit}es"
    return f"{unit}s"


def unit_in(name: str) -> str:
    """Returns the unit in a label such as "elev_ft", "Height (m)" or "metres above sea level", or an empty string."""
    lower_case = _CAMEL_CASE_BREAK.sub(" ", name).casefold()
    words = " ".join(re.findall(r"[a-z]+", lower_case))
    for unit in _LABEL_SEARCH_ORDER:
        if re.search(rf"\b({_UNITS_BY_NAME[unit].in_label})\b", words):
            return unit
    if _FOOT_SYMBOL_IN_BRACKETS.search(name) or _HEIGHT_JOINED_TO_FEET.fullmatch(words):
        return FOOT
    return ""


def unit_of_size(metres: float) -> str:
    """Returns the unit of height that is nearest to this length, or an empty string if none is within 0.01%."""
    nearest = min(METRES_PER_UNIT, key=lambda unit: abs(METRES_PER_UNIT[unit] - metres))
    if abs(METRES_PER_UNIT[nearest] - metres) < _SAME_SIZE * metres:
        return nearest
    return ""


def same_unit(first: str, second: str) -> bool:
    """Tells whether two units of height are alike to 0.01%, as the two feet are."""
    return abs(METRES_PER_UNIT[first] / METRES_PER_UNIT[second] - 1) <= _SAME_SIZE


def resolve_height_unit(chosen: str, stated: Mapping[str, str], horizontal_unit: str = "") -> tuple[str, list[Notice]]:
    """Decides the unit of some heights. Returns it, with a warning for each statement that contradicts it.

    `chosen` is the user's choice, or `AS_STATED`. `stated` maps what states a unit, such as "the CRS", to that unit,
    with the most direct statement first.
    """
    claims = {stated_by: unit for stated_by, unit in stated.items() if unit}
    if chosen != AS_STATED:
        return chosen, _unit_conflicts(chosen, "as you chose", claims)
    if not claims:
        return METRE, _unstated_unit_warnings(horizontal_unit)

    stated_by, unit = next(iter(claims.items()))
    # A bare "ft" does not say which foot, and the two are 2 ppm apart.
    if unit == FOOT and US_SURVEY_FOOT in (*claims.values(), horizontal_unit):
        unit = US_SURVEY_FOOT
    return unit, _unit_conflicts(unit, f"as {stated_by} states", claims)


def _unstated_unit_warnings(horizontal_unit: str) -> list[Notice]:
    if horizontal_unit in ("", METRE):
        return []
    message = (
        f"The positions are in {plural(horizontal_unit)}, but nothing states the unit of the heights, so they are "
        "taken as metres. If they are not, the result is wrong by two thirds of the separation: choose their unit."
    )
    return [Notice("height-unit-assumed", message)]


def _unit_conflicts(unit: str, reason: str, claims: Mapping[str, str]) -> list[Notice]:
    warnings: list[Notice] = []
    for stated_by, stated_unit in claims.items():
        relative_error = abs(METRES_PER_UNIT[stated_unit] / METRES_PER_UNIT[unit] - 1)
        if relative_error > _SAME_SIZE:
            message = (
                f"The heights are taken as {plural(unit)}, {reason}, but {stated_by} states {plural(stated_unit)}. "
                f"If that is right, the result is wrong by {relative_error:.0%} of the separation."
            )
            warnings.append(Notice("height-unit-contradicted", message))
    return warnings
