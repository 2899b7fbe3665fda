"""Writes a new value in the form of the cell that it replaces: with the same symbols, padding and kind of sign."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ...base.angles import DDMM, DDMMSS, HP, AngleText, hemisphere_of, take_apart
from ...base.numbers import MINUS_SIGNS, tidy
from ..coordinates import DMS, ROLES, CoordinateStyle
from ..reading.angle_columns import word_beside_number
from ..reading.cell_values import parse_cell, whole_part
from ..reading.vocabulary import LAT, LON

# The decimals that keep a millimetre.
MIN_METRE_DECIMALS = 3
MIN_KILOMETRE_DECIMALS = 6
MIN_DEGREE_DECIMALS = 9
_MIN_DECIMALS_BY_PART_COUNT = {1: MIN_DEGREE_DECIMALS, 2: 7, 3: 5}

_PART_COUNT_BY_PACKING = {DDMM: 2, DDMMSS: 3, HP: 3}
_PACKING_BY_DIGIT_COUNT = {4: DDMM, 5: DDMM, 6: DDMMSS, 7: DDMMSS}
"""For a number with a hemisphere's letter, such as N385323.0, by its digits before the decimal mark."""
_HEMISPHERES_OF_AXIS = {LAT: ("N", "S"), LON: ("E", "W")}

_NUMBER = re.compile(r"\d+(?:[.,]\d*)?|[.,]\d+")
_GROUPED_NUMBER = re.compile(r"(?:\d(?:[\d.,'’\s]*\d)?[.,]?|[.,]\d+)(?:[eE][-+]?\d+)?")
_LEADING_SIGN = re.compile(rf"^(?P<prefix>\D*?)(?:(?P<plus>\+)\s?|[{MINUS_SIGNS}]\s?)?(?=[.,]?\d)")
_TRAILING_MINUS = re.compile(rf"\s*[{MINUS_SIGNS}]\s*$")
_SEA_LEVEL = re.compile(r"(?i) (above|below) sea level")
_WORD = re.compile(r"[^\W\d_]+")
_LATE_DECIMALS_OR_EXPONENT = re.compile(r"""(?P<digit>\d)(?P<symbol>"\.?|'\.)(?P<decimals>\d+)|(?<=\d)[eE][-+]\d+""")
"""Decimals behind the symbol, as in 44".5, or an exponent."""


def format_length_like(old_cell: str, value: float, *, decimal_mark: str, min_decimals: int) -> str:
    """Returns the old cell with a new length in it. Any unit or letter stays."""
    decimals = min_decimals
    old_decimals = re.search(rf"\{decimal_mark}(\d+)", old_cell)
    if old_decimals:
        decimals = max(len(old_decimals[1]), min_decimals)
    number = f"{abs(value):.{decimals}f}".replace(".", decimal_mark)
    cell, replacements = _GROUPED_NUMBER.subn(number, _SEA_LEVEL.sub("", old_cell), count=1)
    if not replacements:
        cell = number
    return _with_sign(cell, is_negative=value < 0)


@dataclass(frozen=True)
class AngleFormatter:
    """Writes latitudes and longitudes as one file does."""

    kind: str
    style: CoordinateStyle
    decimal_mark: str

    def format_like(self, old_cells: Mapping[str, str], axis: str, degrees: float) -> dict[str, str]:
        """Returns, by role, the new cells of one axis of a row."""
        roles = [role for role in (axis, *ROLES[DMS]) if role.startswith(axis) and role in old_cells]
        cells = {role: old_cells[role] for role in roles}
        hemisphere_role = f"{axis}_hemisphere"
        written = None
        if len(roles) == 1:
            written = take_apart(cells[roles[0]])
        has_letter = hemisphere_role in old_cells or _has_attached_letter(cells, written)
        if not has_letter:
            degrees = self._counted_like(cells[roles[0]], axis, degrees)

        if written and written.bare:
            cells = self._with_new_digits(cells, abs(degrees) / abs(self._scale(axis)), self._packing_of(written))
        else:
            cells = self._with_new_digits(cells, abs(degrees), packing="")

        if not has_letter:
            return {
                role: _with_sign(cell, is_negative=degrees < 0 and role == roles[0]) for role, cell in cells.items()
            }
        for role, cell in cells.items():
            cells[role] = _with_hemisphere(cell, word_beside_number(cell.strip()), axis=axis, degrees=degrees)
        if hemisphere_role in old_cells:
            cell = old_cells[hemisphere_role]
            cells[hemisphere_role] = _with_hemisphere(cell, _first_word(cell), axis=axis, degrees=degrees)
        return cells

    def _scale(self, axis: str) -> float:
        if axis == LON:
            return self.style.x_scale
        return self.style.y_scale

    def _counted_like(self, old_cell: str, axis: str, degrees: float) -> float:
        """A file without letters may count west or south, or from 0 to 360."""
        if self._scale(axis) < 0:
            degrees = -degrees
        old = parse_cell(old_cell)
        if degrees < 0 and old is not None and old.value > 180 and not self.style.packing:
            degrees += 360
        return degrees

    def _packing_of(self, number: AngleText) -> str:
        if self.style.packing:
            return self.style.packing
        if number.letter:
            return _PACKING_BY_DIGIT_COUNT.get(len(whole_part(number.parts[0])), self.kind)
        return self.kind

    def _with_new_digits(self, cells: dict[str, str], size: float, packing: str) -> dict[str, str]:
        """Replaces each number in the cells by the matching part of an unsigned angle."""
        cells = {role: _LATE_DECIMALS_OR_EXPONENT.sub(self._in_plain_form, cell) for role, cell in cells.items()}
        old_numbers = []
        for cell in cells.values():
            old_numbers += _NUMBER.findall(cell)
        new_numbers = iter(self._numbers_like(old_numbers, size, packing=packing, is_one_cell=len(cells) == 1))
        return {role: _NUMBER.sub(lambda _: next(new_numbers), cell) for role, cell in cells.items()}

    def _in_plain_form(self, match: re.Match[str]) -> str:
        """Moves late decimals before their symbol, and drops an exponent."""
        if not match["digit"]:
            return ""
        return match["digit"] + self.decimal_mark + match["decimals"] + match["symbol"][0]

    def _numbers_like(self, old_numbers: list[str], size: float, *, packing: str, is_one_cell: bool) -> list[str]:
        last = old_numbers[-1]
        old_fraction = last.removeprefix(whole_part(last))  # With its decimal mark.
        mark = old_fraction[:1] or self.decimal_mark
        decimals = len(old_fraction[1:])
        if packing == HP:
            decimals -= len("mmss")
        part_count = _PART_COUNT_BY_PACKING.get(packing, len(old_numbers))
        parts, fraction = _split_angle(size, part_count, max(decimals, _MIN_DECIMALS_BY_PART_COUNT[part_count]))

        if packing in _PART_COUNT_BY_PACKING:
            sixtieths = "".join(f"{part:02d}" for part in parts[1:])
            if packing == HP:
                return [f"{parts[0]}{mark}{sixtieths}{fraction}"]
            return [f"{parts[0]}{sixtieths}".zfill(len(whole_part(old_numbers[0]))) + mark + fraction]
        numbers = []
        for index, (part, old_number) in enumerate(zip(parts, old_numbers)):
            number = str(part)
            if old_number.startswith("0") or (is_one_cell and index > 0):
                number = number.zfill(len(whole_part(old_number)))
            numbers.append(number)
        numbers[-1] += mark + fraction
        return numbers


def _split_angle(degrees: float, part_count: int, decimals: int) -> tuple[list[int], str]:
    """Returns whole degrees and any minutes and seconds, and the decimals of the last of them."""
    ticks = round(degrees * 60 ** (part_count - 1) * 10**decimals)
    whole, fraction = divmod(ticks, 10**decimals)
    sixtieths: list[int] = []
    for _ in range(part_count - 1):
        whole, part = divmod(whole, 60)
        sixtieths.insert(0, part)
    return [whole, *sixtieths], f"{fraction:0{decimals}d}"


def _has_attached_letter(cells: Mapping[str, str], written: AngleText | None) -> bool:
    if written:
        return bool(written.letter)
    return any(word_beside_number(tidy(cell)) for cell in cells.values())


def _with_sign(cell: str, *, is_negative: bool) -> str:
    """Removes any minus, in front or behind, and writes the new sign. A plus stays if it is still right."""

    def new_sign(match: re.Match[str]) -> str:
        if is_negative:
            return match["prefix"] + "-"
        return match["prefix"] + (match["plus"] or "")

    return _LEADING_SIGN.sub(new_sign, _TRAILING_MINUS.sub("", cell))


def _first_word(cell: str) -> str:
    match = _WORD.search(cell)
    if match is None:
        return ""
    return match[0]


def _with_hemisphere(cell: str, word: str, *, axis: str, degrees: float) -> str:
    """Replaces the cell's word for a hemisphere if the point has left that hemisphere. An O always stays."""
    right_letter, wrong_letter = _HEMISPHERES_OF_AXIS[axis]
    if degrees < 0:
        right_letter, wrong_letter = wrong_letter, right_letter
    if not word or hemisphere_of(word) != wrong_letter:
        return cell
    before, _, after = cell.rpartition(word)
    return before + right_letter + after
