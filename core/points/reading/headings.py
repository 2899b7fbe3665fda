"""Works out what the heading of a column says."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from ...base.angles import HEMISPHERES
from ...base.units import unit_in
from ..coordinates import ANGLE_PARTS
from .vocabulary import (
    ABOVE,
    AUXILIARY,
    AXES,
    DEPTH,
    EASTING,
    ELLIPSOIDAL,
    EQUIPMENT,
    FILLER,
    GEOID,
    GON,
    HEIGHT,
    HEMISPHERE,
    KILOMETRE,
    LAT,
    LIKELY_ELLIPSOIDAL,
    LIKELY_ORTHOMETRIC,
    LON,
    MEANING_OF_WORD,
    NORTHING,
    ORTHOMETRIC,
    OTHER,
    RADIAN,
    ROLE_OF_LETTER,
    TIME,
    UNIT,
    WORDS_BY_MEANING_OF_O,
    WORDS_FOR_POINT,
    ZONE,
    X,
    Y,
)

_MAX_HEADING_LENGTH = 200

# Limits on splitting a compound word such as "ellipsoidhohe". They keep chance matches out.
_MAX_SPLITS = 3
_MIN_PIECE_LENGTH = 3
_MAX_PIECE_LENGTH = 16
_MIN_LENGTH_AFTER_AXIS_LETTER = 4
_TRUSTED_SHORT_PIECES = ("x", "y", "z", "ft", "ht", "nr", "id")
_MEANINGS_BEFORE_ANY_SHORT_PIECE = (LAT, LON, FILLER, ELLIPSOIDAL, ORTHOMETRIC)

_DOTTED_ABBREVIATION = re.compile(r"(?<!\w)(?:\w\.){2,}\w?")
_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_WORD_OR_NUMBER = re.compile(r"[^\W\d_]+|\d+")
_KNOWN_ENDING = re.compile(r"(.{3,})(hohe|hoehe|hoogte|height|latitude|longitude|easting|northing)")
_LONE_H = re.compile(r"(?<![^\W\d_])[hH](?![^\W\d_])")

_SYMBOLS_OF_PART = {"deg": "°", "min": "'′’", "sec": '"″”'}
_AUXILIARY_PREFIXES = ("d", "s", "v")
"""Difference, sigma and velocity, as in dN, sE and vX."""
_LETTERS_OF_AXES = "lzb"
"""Alone in a heading these name an axis, though L and Z are also east (leste) and south (zuid)."""


@dataclass(frozen=True)
class Heading:
    """What the heading of a column says."""

    words: tuple[str, ...] = ()
    role: str = ""
    """One of `AXES`, HEIGHT, ZONE or OTHER; empty if no word is known."""
    is_explicit: bool = False
    """Whether a whole word gives the role, and not just a letter."""
    is_auxiliary: bool = False
    """Whether it speaks of a coordinate without being one: an RMS, an antenna's height, the base station's position."""
    angle_part: str = ""
    """One of `ANGLE_PARTS`, if it names just one."""
    hemisphere: str = ""
    """The letter of the hemisphere that its values count toward."""
    height_type: str = ""
    """ELLIPSOIDAL, ORTHOMETRIC or DEPTH."""
    states_height_type: bool = False
    """Whether the type of height is stated, and not just customary for the word."""
    unit: str = ""
    qualifiers: tuple[str, ...] = ()
    """The words that tell one pair of coordinates from another, such as "local" or "nad27"."""

    def has_meaning(self, meaning: str) -> bool:
        """Tells whether any of its words has this meaning in the vocabulary."""
        return any(MEANING_OF_WORD.get(word) == meaning for word in self.words)

    @property
    def is_axis(self) -> bool:
        """Whether it names a horizontal coordinate."""
        return self.role in AXES and not self.is_auxiliary

    @property
    def listed_roles(self) -> list[str]:
        """The coordinates that it names, in order, as over a column whose cells hold several values."""
        roles = [MEANING_OF_WORD.get(word) or ROLE_OF_LETTER.get(word, "") for word in self.words]
        return [role for role in roles if role in (*AXES, HEIGHT)]


@lru_cache(maxsize=4096)
def parse_heading(name: str) -> Heading:
    """Returns what a column's name says about the column."""
    words = _split_into_words(name)
    meanings = [MEANING_OF_WORD.get(word, "") for word in words]
    role, is_explicit = _role(words, meanings)
    has_auxiliary_prefix = len(words) == 2 and words[0] in _AUXILIARY_PREFIXES and not is_explicit
    is_auxiliary = AUXILIARY in meanings or has_auxiliary_prefix or (role == HEIGHT and _is_other_height(meanings))
    height_type, states_height_type = _height_type(name, role, meanings)
    return Heading(
        words=tuple(words),
        role=role,
        is_explicit=is_explicit,
        is_auxiliary=is_auxiliary,
        angle_part=_angle_part(name, role, words),
        hemisphere=_hemisphere(name, role, words),
        height_type=height_type,
        states_height_type=states_height_type,
        unit=_unit(name, meanings),
        qualifiers=tuple(word for word in words if _is_qualifier(word)),
    )


def _split_into_words(name: str) -> list[str]:
    """Returns the words and numbers of a heading, in lower case and without accents."""
    decomposed = unicodedata.normalize("NFKD", name[:_MAX_HEADING_LENGTH])
    name = "".join(character for character in decomposed if not unicodedata.combining(character))
    name = _DOTTED_ABBREVIATION.sub(_without_dots, name)
    name = name.replace("\ufffd", "o")  # Most often the ö of "Höhe", read in the wrong encoding.
    name = _CAMEL_CASE_BREAK.sub(" ", name)
    words: list[str] = []
    for word in _WORD_OR_NUMBER.findall(name.casefold()):
        words.extend(_split_compound(word))
    return words


def _without_dots(abbreviation: re.Match[str]) -> str:
    """Turns "s.l.m." into "slm"."""
    return abbreviation[0].replace(".", "").lower()


def _split_compound(word: str) -> Sequence[str]:
    pieces = _known_pieces(word)
    if pieces:
        return pieces
    ending = _KNOWN_ENDING.fullmatch(word)
    if ending:
        return ending.groups()
    if word in ("dx", "dy", "dz"):
        return ["delta"]
    return [word]


def _known_pieces(word: str, splits_made: int = 0) -> list[str]:
    """Returns the known words that one such as "ellipsoidhohe" or "xcoord" is made of, if there are any."""
    if word in MEANING_OF_WORD or (splits_made and word in ROLE_OF_LETTER):
        return [word]
    if splits_made >= _MAX_SPLITS:
        return []
    for length in range(min(len(word) - 1, _MAX_PIECE_LENGTH), 0, -1):
        head = word[:length]
        is_known_word = length >= _MIN_PIECE_LENGTH and head in MEANING_OF_WORD
        is_axis_letters = head in "xyz" and len(word) > _MIN_LENGTH_AFTER_AXIS_LETTER
        if not (is_known_word or is_axis_letters):
            continue
        tail = _known_pieces(word[length:], splits_made + 1)
        if tail and _may_follow(head, tail[0]):
            return [head, *tail]
    return []


def _may_follow(head: str, piece: str) -> bool:
    if len(piece) >= _MIN_PIECE_LENGTH or piece in _TRUSTED_SHORT_PIECES:
        return True
    return MEANING_OF_WORD.get(head) in _MEANINGS_BEFORE_ANY_SHORT_PIECE


def _role(words: list[str], meanings: list[str]) -> tuple[str, bool]:
    """Returns the role, and whether a whole word gives it. A heading that names several axes has none."""
    if LAT in meanings and LON in meanings:
        return "", False
    for role in (LAT, LON):
        if role in meanings:
            return role, True
    if EASTING in meanings and NORTHING in meanings:
        return "", False
    for role in (EASTING, NORTHING, ZONE):
        if role in meanings:
            return role, True
    if "z" in words and ("x" in words or "y" in words):
        return "", False
    if {HEIGHT, LIKELY_ORTHOMETRIC, DEPTH}.intersection(meanings):
        return HEIGHT, words != ["z"]
    role = _role_of_letter(words, meanings)
    if role:
        return role, False
    if {ELLIPSOIDAL, ORTHOMETRIC, GEOID}.intersection(meanings) and OTHER not in meanings:
        return HEIGHT, True
    if OTHER in meanings or TIME in meanings:
        return OTHER, True
    return "", False


def _role_of_letter(words: list[str], meanings: list[str]) -> str:
    """A letter is a coordinate beside "POINT" or "UTM", but not in "N sats" or "geoid N"."""
    roles = {ROLE_OF_LETTER[word] for word in words if word in ROLE_OF_LETTER}
    if len(roles) != 1 or GEOID in meanings:
        return ""
    role = roles.pop()
    names_other_thing = any(MEANING_OF_WORD.get(word) == OTHER and word not in WORDS_FOR_POINT for word in words)
    if names_other_thing and role not in (X, Y):
        return ""
    return role


def _is_other_height(meanings: list[str]) -> bool:
    """Tells whether a heading that speaks of height means an antenna's, the geoid's, or just a unit or a sign."""
    if {EQUIPMENT, UNIT, HEMISPHERE}.intersection(meanings):
        return True
    return GEOID in meanings and ABOVE not in meanings


def _angle_part(name: str, role: str, words: list[str]) -> str:
    if role not in AXES or "mmss" in words:
        return ""
    if role not in (LAT, LON):
        words = [word for word in words if len(word) > len("mm")]  # Beside an easting, m and mm are lengths.
    parts = {MEANING_OF_WORD.get(word, "") for word in words}.intersection(ANGLE_PARTS)
    for part, symbols in _SYMBOLS_OF_PART.items():
        if any(symbol in name for symbol in symbols):
            parts.add(part)
    return _only(parts)


def _hemisphere(name: str, role: str, words: list[str]) -> str:
    if role not in (LAT, LON):
        return ""
    if "+" in name and "-" in name:  # As in "Longitude (+E -W)".
        return ""
    letters = {HEMISPHERES.get(word, "") for word in words if word not in _LETTERS_OF_AXES}
    if "westerlengte" in words:
        letters.add("W")
    if role == LAT:
        return _only(letters & {"N", "S"})
    return _only(letters & {"E", "W", "O"})


def _height_type(name: str, role: str, meanings: list[str]) -> tuple[str, bool]:
    """Returns the type of height, and whether the heading states it."""
    if role != HEIGHT:
        return "", False
    if DEPTH in meanings:
        return DEPTH, True
    if ELLIPSOIDAL in meanings:
        return ELLIPSOIDAL, True
    if ORTHOMETRIC in meanings or GEOID in meanings:
        return ORTHOMETRIC, True
    if LIKELY_ELLIPSOIDAL in meanings:
        return ELLIPSOIDAL, False
    if LIKELY_ORTHOMETRIC in meanings:
        return ORTHOMETRIC, False
    letter = _LONE_H.search(name)
    if letter is None:
        return "", False
    if letter[0] == "h":  # Geodesists write h = H + N.
        return ELLIPSOIDAL, False
    return ORTHOMETRIC, False


def _unit(name: str, meanings: list[str]) -> str:
    for meaning in meanings:
        if meaning in (GON, RADIAN, KILOMETRE):
            return meaning
    return unit_in(name)


def _is_qualifier(word: str) -> bool:
    if word in HEMISPHERES or MEANING_OF_WORD.get(word) not in (None, LIKELY_ELLIPSOIDAL):
        return False
    return len(word) > 1 or word.isdigit()


def _only(candidates: set[str]) -> str:
    """Returns the one candidate, or "" if there are none or several."""
    if len(candidates) != 1:
        return ""
    return candidates.pop()


def meaning_of_letter_o(headings: Sequence[Heading]) -> str:
    """Returns E or W if the headings show what O stands for: by their language, or by a pair such as "E/O"."""
    letter_sets = [sorted("".join(heading.words)) for heading in headings]
    meanings = set()
    if ["e", "o"] in letter_sets:
        meanings.add("W")
    if ["o", "w"] in letter_sets:
        meanings.add("E")
    if meanings:
        return _only(meanings)
    for letter, telling_words in WORDS_BY_MEANING_OF_O.items():
        if any(set(heading.words).intersection(telling_words.split()) for heading in headings):
            meanings.add(letter)
    return _only(meanings)


def names_both_axes(names: Sequence[str]) -> bool:
    """Tells whether the headings name both a north and an east coordinate."""
    roles = {heading.role for heading in map(parse_heading, names) if heading.is_axis}
    return bool(roles & {LAT, NORTHING, Y}) and bool(roles & {LON, EASTING, X})
