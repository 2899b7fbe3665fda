"""Units of height and of accuracy."""

from __future__ import annotations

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
}

_SPELLINGS = {
    **{name.lower(): name for name in METRES_PER_UNIT},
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
        raise InputError(f"'{spelling}' is not a known unit of height. Use one of: {', '.join(METRES_PER_UNIT)}.")
    return name


def plural(unit: str) -> str:
    return unit.replace("foot", "feet") if "foot" in unit else unit + ("es" if unit.endswith("inch") else "s")
