"""The text of PROJ pipelines: joining steps, splitting them, and turning them round."""

from __future__ import annotations

import re
from collections.abc import Sequence

TO_RADIANS = "+proj=unitconvert +xy_in=deg +xy_out=rad"
TO_DEGREES = "+proj=unitconvert +xy_in=rad +xy_out=deg"
SWAP_AXES = "+proj=axisswap +order=2,1"

_INVERSE = "+inv"
_TERMS_BESIDE_PROJECTION = re.compile(
    r'\+(towgs84|nadgrids|geoidgrids|geoid_crs|vunits|vto_meter|type|no_defs|wktext)\b(=("[^"]*"|\S*))?'
)


def projection_terms(proj_string: str) -> str:
    """Drops from the PROJ string of a CRS all that would shift its datum or its heights."""
    return " ".join(_TERMS_BESIDE_PROJECTION.sub("", proj_string).split())


def pipeline(steps: Sequence[str]) -> str:
    """Joins steps into the text of one pipeline."""
    return " +step ".join(["+proj=pipeline", *steps])


def inverted(steps: Sequence[str]) -> list[str]:
    """The steps that undo the given ones."""
    return [_inverse_step(step) for step in reversed(steps)]


def inverse_pipeline(text: str) -> str:
    """The text of the pipeline that undoes the given one."""
    return pipeline(inverted(_split(text)))


def steps_of(text: str) -> list[str]:
    """Splits a PROJ string as a user may write it, with or without its plus signs, into steps."""
    return _split(" ".join(_with_plus(term) for term in text.split()))


def _split(text: str) -> list[str]:
    preamble, *steps = (part.strip() for part in f"{text} ".split("+step "))
    if not steps:
        return [preamble]
    shared_terms = preamble.replace("+proj=pipeline", "")  # Terms before the first step hold for every step.
    return [f"{step} {shared_terms}".strip() for step in steps]


def _with_plus(term: str) -> str:
    if term.startswith("+"):
        return term
    if "=" in term or term in ("step", "inv"):
        return f"+{term}"
    return term


def _inverse_step(step: str) -> str:
    terms = step.split(" ")
    if _INVERSE in terms:
        terms.remove(_INVERSE)
        return " ".join(terms)
    return f"{_INVERSE} {step}"
