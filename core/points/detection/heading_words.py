"""Judges whether neighbouring words of a header are one heading, as "Point name" is and "Name Lat" is not."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import Enum

from ..coordinates import ANGLE_PARTS
from ..reading.headings import Heading, parse_heading
from ..reading.vocabulary import AXES, EASTING, EQUIPMENT, GEOID, HEIGHT, LAT, LIKELY_ELLIPSOIDAL, LON, NORTHING, OTHER


class Bond(Enum):
    """How likely it is that two words are one heading."""

    NONE = "none"
    POSSIBLE = "possible"
    LIKELY = "likely"
    CERTAIN = "certain"


# Costs are in the points of `header_alignment`.
_COST_OF_JOINING = {Bond.NONE: 6.0, Bond.POSSIBLE: 1.2, Bond.LIKELY: 0.4, Bond.CERTAIN: 0.0}
_SECOND_HEIGHT_NOUN_COST = 4.0
_THIRD_WORD_COST = 0.3

_HEIGHT_NOUN = re.compile(r"(?i)height|h(o|ö|oe)he|hauteur|altura|altezza|hoogte|\b(elev|alt|cota|quota|ht|hgt|hae)")
"""The words that a heading of heights has just one of."""
_LEADING_WORDS = ("local", "global", "grid", "utm", "geogr", "geo", "ell", "ellips", "base")
_TRAILING_WORDS = ("name", "id", "no", "nr", "num", "number", "code", "coord", "coordinate", "ft", "m")


def cost_of_joining(words: Sequence[str]) -> float:
    """Returns how much speaks against reading the words as one heading."""
    cost = sum(_COST_OF_JOINING[bond_between(first, second)] for first, second in zip(words, words[1:]))
    if sum(map(_is_height_noun, words)) > 1:
        cost += _SECOND_HEIGHT_NOUN_COST
    if len(words) > 2:
        cost += _THIRD_WORD_COST
    return cost


def bond_between(first: str, second: str) -> Bond:
    """Returns how likely two words are to be one heading. A word after a wide gap begins with a space."""
    if second.startswith(" ") or _contradict(parse_heading(first), parse_heading(second)):
        return Bond.NONE
    if _is_adjective_then_noun(first, second) or _is_prefix_of_coordinate(first, second):
        return Bond.CERTAIN
    if _is_height_noun(first) and _is_height_adjective(second):
        if second[0].islower() or second.isupper():  # As in "Altura elipsoidal" and "Altitude NGF".
            return Bond.CERTAIN
        return Bond.LIKELY
    if _are_likely_joined(first, second):
        return Bond.LIKELY
    return Bond.POSSIBLE


def _is_height_noun(word: str) -> bool:
    return _HEIGHT_NOUN.search(word) is not None


def _is_height_adjective(word: str) -> bool:
    """Such as "Ellipsoidal", "Antenna" or "Geoid"."""
    heading = parse_heading(word)
    if len(heading.words) != 1 or _is_height_noun(word):
        return False
    return heading.states_height_type or heading.has_meaning(EQUIPMENT) or heading.has_meaning(GEOID)


def _names_coordinate(heading: Heading) -> bool:
    return heading.role in (*AXES, HEIGHT)


def _contradict(first: Heading, second: Heading) -> bool:
    if first.states_height_type and second.states_height_type and first.height_type != second.height_type:
        return True
    if first.role in (LAT, LON) and second.role in (EASTING, NORTHING):  # As in "Latitude North".
        return False
    return first.role in AXES and _names_coordinate(second)


def _is_adjective_then_noun(first: str, second: str) -> bool:
    # In "Altura elipsoidal Cota" the adjective belongs to the word before it.
    if first.strip()[0].islower() and second[0].isupper():
        return False
    return _is_height_adjective(first) and _is_height_noun(second)


def _is_prefix_of_coordinate(first: str, second: str) -> bool:
    """As in "Local Easting" and "geogr. Breite"."""
    if first.rstrip(".").strip().lower() not in _LEADING_WORDS or not _names_coordinate(parse_heading(second)):
        return False
    return first.endswith(".") or parse_heading(first).role != OTHER


def _are_likely_joined(first_word: str, second_word: str) -> bool:
    first = parse_heading(first_word)
    second = parse_heading(second_word)
    # "Point name" and "Easting m", but not "Height Code".
    if " ".join(second.words) in _TRAILING_WORDS and (first.role in ("", OTHER) or second.role != OTHER):
        return True
    # "Lat RMS" and "Sigma E".
    if _is_auxiliary_word_for(second, first) or _is_auxiliary_word_for(first, second):
        return True
    # "Survey method".
    if first_word.strip()[0].isupper() and second_word[0].islower() and len(second_word) > 1 and not second.is_axis:
        return True
    # "Lat Deg".
    if first.role in (LAT, LON) and not second.role and any(map(second.has_meaning, ANGLE_PARTS)):
        return True
    # "GPS Time".
    return first.has_meaning(LIKELY_ELLIPSOIDAL) and bool(second.role)


def _is_auxiliary_word_for(word: Heading, coordinate: Heading) -> bool:
    return word.is_auxiliary and len(word.words) == 1 and _names_coordinate(coordinate)
