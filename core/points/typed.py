"""What one typed or pasted point means. It has no column to be compared with, so its values must speak for it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ..base.angles import DECIMAL, take_apart
from ..base.errors import InputError
from ..base.numbers import has_ambiguous_mark, proven_decimal_mark, tidy
from .coordinates import DETECTED, PLANAR, PROJECTED, UTM
from .reading.cell_values import ValueForm, is_measurement, parse_cell
from .reading.combined_cells import is_zoned_utm, split_values, states_east_first
from .reading.splitting import SPACES, split_line
from .transformer import PointTransformer


def is_planar(*values: str) -> bool:
    """Whether any is too large for degrees, and is no packed angle such as N385323.0."""
    shapes = filter(None, map(parse_cell, values))
    return any(
        s.form != ValueForm.ANGLE and abs(s.value) > 360 and not (s.hemisphere and s.whole_digits < 8) for s in shapes
    )


def settle_typed(transformer: PointTransformer, typed: Mapping[str, str]) -> tuple[PointTransformer, dict[str, str]]:
    """With the type of coordinates found, and the values under that type's roles."""
    if transformer.input != DETECTED:
        return transformer.settled(transformer.input), dict(typed)
    first, second = (typed.get(own) or typed.get(other, "") for own, other in (("lat", "easting"), ("lon", "northing")))
    large = is_planar(first, second)
    frame, zoned = transformer.frames[0], bool(typed.get("zone", "").strip() or transformer.zone.strip())
    projected = frame is not None and not frame.geographic
    if not large and not (typed.get("zone", "").strip() and has_ambiguous_mark(first)):
        return transformer.settled(DECIMAL), {**typed, "lat": first, "lon": second}
    if not (projected or zoned):
        raise InputError("These are too large for degrees. For an easting and a northing, give the zone or the CRS.")
    kind = UTM if (zoned and not projected) or typed.get("zone", "").strip() or transformer.crss[0].zone else PROJECTED
    return transformer.settled(kind), {**typed, "easting": first, "northing": second}


def decimal_mark(transformer: PointTransformer, cells: Mapping[str, Sequence[str]]) -> str:
    """319,477 is 319 km as an easting. The other values, or else the grid, tell that from 319 m."""
    texts = [column[0] for column in cells.values()]
    proven = set(map(proven_decimal_mark, texts)) - {""}
    doubtful = [
        cells[role][0]
        for role in ("easting", "northing")
        if transformer.input in PLANAR and has_ambiguous_mark(cells[role][0])
    ]
    if not doubtful:
        # A height of 1,234 is 1.234 m only to someone who writes decimal commas.
        return "." if proven == {"."} and "," in "".join(cells.get("height", ())) else ""
    grouping = "," if "." in doubtful[0] else "."
    if transformer.input == UTM and has_ambiguous_mark(cells["easting"][0]):
        return grouping
    if len(proven) == 1:
        return proven.pop()
    fits = [m for m in ".," if transformer.chain.covers(*transformer.read(cells, {}, m)[:2], transformer.reverse)[0]]
    if len(fits) == 2:
        raise InputError(
            f"'{doubtful[0].strip()}' could have decimals or thousands. Leave out the mark, or add a digit."
        )
    return fits[0] if fits else grouping


def split_pasted(text: str, count: int) -> list[str] | None:
    """A pasted point as at least `count` cells; None if it looks like one value, such as 27 36 25 or 47,5.

    Angles come latitude first, if their letters tell. A name before the values is dropped.
    """
    text = text.strip().partition("\n")[0].strip()
    if is_zoned_utm(text):
        zone, *pair = split_values(text)
        return [*pair, zone] if count < 6 else None
    named = re.fullmatch(r"([^\s,;]+)(?:\s*[,;]\s*|\s+)(.*)", text)
    cells = list(split_values(text)) or _with_zone(text)
    if named and (not cells or _is_name(cells)) and not is_measurement(named[1]):
        text = named[2] if split_values(named[2]) or _with_zone(named[2]) else text
        cells = list(split_values(text)) or _with_zone(text)
    first = parse_cell(cells[0]) if cells else None
    if first and states_east_first(text, tuple(cells)) and (abs(first.value) <= 360 or first.form == ValueForm.ANGLE):
        cells[:2] = cells[1::-1]
    if count == 6:
        return _in_parts(cells, text)
    return cells if len(cells) >= count else None


def _is_name(cells: list[str]) -> bool:
    """As the 7 in "7, 48.5, 9.25"."""
    return len(cells) > 2 and not is_measurement(cells[0]) and all(map(is_measurement, cells[1:3]))


def _with_zone(text: str) -> list[str]:
    """Easting, northing and zone, from "55H 319477 5816230" or "319477, 5816230, 55"."""
    for delimiter in ("\t", ";", ", ", SPACES, ","):
        cells = [cell.strip() for cell in (text.split(", ") if delimiter == ", " else split_line(text, delimiter))]
        large = [bool((shape := parse_cell(cell, ".")) and abs(shape.value) > 1e4) for cell in cells]
        if large[:2] == [True, True]:
            return cells
        if large[1:3] == [True, True] and re.fullmatch(r"\d\d?[C-X]", cells[0], re.IGNORECASE):
            return [*cells[1:3], cells[0], *cells[3:]]
    return []


def _in_parts(cells: list[str], text: str) -> list[str] | None:
    """Degrees, minutes and seconds of both angles, with the hemisphere on the degrees."""
    angles = [take_apart(cell) for cell in cells[:2]]
    if len(angles) == 2 and all(angle and len(angle.parts) > 1 for angle in angles):
        parts = [[f"{a.letter}{a.sign}{a.parts[0]}", *a.parts[1:], "0"][:3] for a in angles if a]
        return [*parts[0], *parts[1], *cells[2:]]
    for delimiter in ("\t", ";", SPACES, ","):
        words = [tidy(word).rstrip(",") for word in split_line(text, delimiter)]
        if len(words) >= 6 and all(map(parse_cell, words[:6])):
            return words
    return None
