"""Units of height and of accuracy."""

from __future__ import annotations

import re
from collections.abc import Mapping

from .errors import InputError

METRE = "metre"
ARC_SECOND = "arc-second"

METRES_PER_UNIT = {
    METRE: 1.0,
    "foot": 0.3048,
    "US survey foot": 1200 / 3937,
    "millimetre": 0.001,
    "centimetre": 0.01,
    "inch": 0.0254,
    "US survey inch": 100 / 3937,
    "fathom": 1.8288,
    "kilometre": 1000.0,
}

_OF_GRIDS = list(METRES_PER_UNIT)[:-2]
"""No grid is in fathoms or kilometres, though soundings and flights may be."""

_SPELLINGS = {
    **{name.lower(): name for name in _OF_GRIDS},
    **dict.fromkeys(("m", "meter"), METRE),
    **dict.fromkeys(("ft", "feet"), "foot"),
    **dict.fromkeys(("us-ft", "ftus", "us survey feet"), "US survey foot"),
    **dict.fromkeys(("mm", "millimeter"), "millimetre"),
    **dict.fromkeys(("cm", "centimeter"), "centimetre"),
}


def length_unit(spelling: str) -> str:
    """The key of `METRES_PER_UNIT` that a spelling such as "mm" or "meters" stands for."""
    key = spelling.strip().lower()
    name = _SPELLINGS.get(key) or _SPELLINGS.get(key.removesuffix("s"))
    if name is None:
        raise InputError(f"'{spelling}' is not a known unit of height. Use one of: {', '.join(_OF_GRIDS)}.")
    return name


def plural(unit: str) -> str:
    return unit.replace("foot", "feet") if "foot" in unit else unit + ("es" if unit.endswith("inch") else "s")


AS_STATED = "as stated"
"""In place of a unit: whatever the data says, and metres if it says nothing."""

_IN_NAME = (
    (r"us ?(survey )?(ft|feet|foot)|(ft|feet|foot) ?us|usf|s(urvey )?ft|survey f(ee|oo)t", "US survey foot"),
    (r"i?ft|feet|foot|pieds|pies|piedi|fuss|voet", "foot"),
    (r"fathoms?|fms?", "fathom"),
    (r"km|kilomet(er|re)s?", "kilometre"),
    (r"mm|millimet(er|re)s?", "millimetre"),
    (r"cm|centimet(er|re)s?", "centimetre"),
    (r"m|met(er|re|ro)s?", METRE),
)


def unit_in(name: str) -> str:
    """The unit that a label such as "elev_ft", "Height (m)" or "metres above sea level" gives, or nothing."""
    words = " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))
    found = next((unit for pattern, unit in _IN_NAME if re.search(rf"\b({pattern})\b", words)), "")
    found = found or "foot" * bool(re.search(r"[(\[][f'′][)\]]", name))
    return found or ("foot" if re.fullmatch(r"(elev|elevation|height|hgt|alt|depth|z|h)(ft|feet)", words) else "")


def unit_of_size(metres: float) -> str:
    """The unit that is nearest to that length, if it is within a hundredth of a percent."""
    name = min(METRES_PER_UNIT, key=lambda unit: abs(METRES_PER_UNIT[unit] - metres))
    return name if abs(METRES_PER_UNIT[name] - metres) < 1e-4 * metres else ""


def settle_unit(chosen: str, stated: Mapping[str, str], across: str = "") -> tuple[str, list[str]]:
    """The unit of some heights, and warnings.

    `stated` gives a unit by what states it, the most direct first. `across` is the unit of the positions.
    """
    said = [(where, unit) for where, unit in stated.items() if unit]
    # A bare "ft" does not say which foot, and the two are 2 ppm apart.
    feet = next((unit for unit in (*stated.values(), across) if unit == "US survey foot"), "foot")
    if chosen != AS_STATED:
        unit, why = chosen, "as you chose"
    elif said:
        unit, why = feet if said[0][1] == "foot" else said[0][1], f"as {said[0][0]} states"
    elif across and across != METRE:
        return METRE, [
            f"The positions are in {plural(across)}, but nothing states the unit of the heights, so they are taken as "
            "metres. If they are not, the result is wrong by two thirds of the separation: choose their unit."
        ]
    else:
        return METRE, []
    return unit, [
        f"The heights are taken as {plural(unit)}, {why}, but {where} states {plural(other)}. If that is right, the "
        f"result is wrong by {abs(METRES_PER_UNIT[other] / METRES_PER_UNIT[unit] - 1):.0%} of the separation."
        for where, other in said
        if abs(METRES_PER_UNIT[other] / METRES_PER_UNIT[unit] - 1) > 1e-4
    ]
