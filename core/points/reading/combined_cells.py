"""A whole point in one piece of text: a cell that holds both values, or something pasted."""

from __future__ import annotations

import re
from functools import lru_cache

from ...base.angles import hemisphere_of
from ...base.numbers import tidy
from .cell_values import CLOCK, Column, is_measured, is_sexagesimal, shape_of

_WKT = re.compile(r"(?:SRID=\d+;)?POINT ?Z?M? ?\((.*)\)", re.IGNORECASE)
_ZONED = re.compile(r"(\d\d? ?[C-X]) (\d{6}(?:[.,]\d+)?) (\d{5,7}(?:[.,]\d+)?)")
_KEYS = re.compile(r"\b(lat|lon|lng|long)[a-z]* ?[:=] ?", re.IGNORECASE)


def is_zoned(text: str) -> bool:
    """As a handheld receiver writes UTM: 32U 518554 5373278."""
    return _ZONED.fullmatch(tidy(text)) is not None


def is_wkt(text: str) -> bool:
    return _WKT.fullmatch(text.strip()) is not None


@lru_cache(maxsize=1024)
def split_values(text: str) -> tuple[str, ...]:
    """Two to four values as they are written; nothing if the text is one value, such as 27 36 25 or 47,5, or none."""
    body = tidy(text.replace("\t", ";"))
    body = text.strip()[1:-1] if re.fullmatch(r"\s*\([\d.]+,[\d.]+\)\s*", text) else body
    if len(body) > 200 or shape_of(body):
        return ()
    zoned = _ZONED.fullmatch(body)
    if zoned:
        return zoned.groups()
    wkt = _WKT.fullmatch(body)
    body = wkt[1] if wkt else body[1:-1] if body[:1] + body[-1:] in ("()", "[]") else body.removeprefix("geo:")
    body = _KEYS.sub("", body).strip()
    for mark in (";", "|", "/", ", ", " ", ","):
        cells = _grouped(body.split(" ")) if mark == " " else [cell.strip() for cell in body.split(mark)]
        shapes = [shape_of(cell) for cell in cells]
        sound = 2 <= len(cells) <= 4 and all(shape and shape.form != CLOCK for shape in shapes[:2]) and all(shapes)
        if sound and (mark in (";", "|", ", ") or wkt or any(map(is_measured, cells[:2]))):
            return tuple(cells)
    return ()


def _grouped(words: list[str]) -> list[str]:
    """Words put together into values, since blanks also occur within an angle. Both must have the same form."""
    for size in (7, 6, 5, 4, 3, 2):
        halves = words[:size], words[size : 2 * size]
        if len(halves[1]) == size and all(map(_is_one_value, halves)):
            return [*(" ".join(half).rstrip(",") for half in halves), *_with_units(words[2 * size :])]
    return _with_units(words)


def _with_units(words: list[str]) -> list[str]:
    return re.sub(r" (m|ft)\b", r"\1", " ".join(words)).split()


def _is_one_value(words: list[str]) -> bool:
    if not shape_of(" ".join(words).rstrip(",")):
        return False
    numbers = [Column(0, "", [word.rstrip(",")]) for word in words if not hemisphere_of(word) and shape_of(word)]
    return len(numbers) < len(words) or any("°" in word for word in words) or is_sexagesimal(numbers)


def lon_first(text: str, cells: tuple[str, ...]) -> bool:
    """Whether the text itself says that it gives east before north."""
    shape, key = shape_of(cells[0]), _KEYS.search(text)
    return is_wkt(text) or bool(shape and shape.letter in ("E", "W", "O")) or bool(key and key[1].lower() != "lat")
