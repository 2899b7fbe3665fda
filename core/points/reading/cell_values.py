"""What a cell looks like, and what a sample of cells says of their column."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ...base.angles import hemisphere_of, take_apart
from ...base.errors import InputError
from ...base.numbers import parse_number, split_unit, tidy
from ...base.units import METRE
from .headings import LAT, LON, Label, read_label

WHOLE, FRACTION, ANGLE = "whole", "fraction", "angle"
CLOCK = "clock"
"""10:15:01 or 24-05-02: an angle only if nothing else is."""

_CLOCK = re.compile(r"[012]?\d:\d\d(:\d\d([.,]\d{1,3})?)?Z?|\d\d?-\d\d?(-\d\d)?", re.ASCII)
_LETTERED = re.compile(r"(?:([NSEW]):? ?)?(.*?)(?: ?([NSEW]))?")
_ZONE = re.compile(r"(-?\d\d?)(?:[.,]0*)? ?([C-HJ-NP-X]|north|south)?", re.ASCII | re.IGNORECASE)
_NOTHING = ("", "-", "--", "?", "*", "n/a", "na", "nan", "null", "none", "#n/a", "#value!", "<null>")


class Shape(NamedTuple):
    value: float
    """Degrees for an angle. A hemisphere's letter does not sign it."""
    form: str
    decimals: int = 0
    digits: int = 0
    """Before the decimal mark, with leading zeros."""
    letter: str = ""
    mark: str = ""
    """The sign for degrees, minutes or seconds after one number, or a unit of length."""


def is_nothing(cell: str) -> bool:
    return cell.strip().lower() in _NOTHING


def split_letter(cell: str) -> tuple[str, str]:
    """518556.1E, 518556.1 mE or E 518556.1 as the number and its letter."""
    found = _LETTERED.fullmatch(tidy(cell))
    return (found[2], found[1] or found[3] or "") if found and not (found[1] and found[3]) else (cell, "")


@lru_cache(maxsize=8192)
def shape_of(cell: str, decimal_mark: str = "") -> Shape | None:
    """None for a cell that can be no coordinate."""
    text = tidy(cell)
    if len(text) > 64 or not re.search(r"\d", text):
        return None
    written = take_apart(text.removesuffix("Z") if _CLOCK.fullmatch(text) else text)
    number, letter = split_letter(text)
    mark = re.search(r"""(?<=\d) ?(°|''|'|")$""", number)
    number, unit = split_unit(number[: mark.start()] if mark else number)
    if written and len(written.parts) == 1:
        letter = written.letter
        number = number if re.fullmatch(r"[-+\d., eE]+", number) else written.sign + written.parts[0]
    with suppress(InputError):
        value = parse_number(number, "", decimal_mark, METRE, True)
        digits = re.search(r"(\d*)[.,](\d*)$", number)
        decimals = len(digits[2]) if digits and value % 1 else 9 * bool(value % 1)
        before = len(re.split("[.,]", number.lstrip("+-"))[0])
        sign = mark[1].replace("''", '"') if mark else unit
        return Shape(value, FRACTION if decimals else WHOLE, decimals, before, letter, sign)
    if written is None or len(written.parts) < 2 or float(written.parts[0]) > 360:
        return None
    if any(float(part) % 1 for part in written.parts[:-1]):
        return None
    value = sum(float(part) / 60**place for place, part in enumerate(written.parts))
    decimals = len(written.parts[-1].partition(".")[2]) + 2 * len(written.parts) - 2
    form = CLOCK if _CLOCK.fullmatch(text) else ANGLE
    return Shape(-value if written.sign == "-" else value, form, decimals, len(written.parts[0]), written.letter)


def is_measured(cell: str) -> bool:
    """Whether it has decimals or the parts of an angle, as names and counts seldom do."""
    shape = shape_of(cell)
    return shape is not None and shape.form in (FRACTION, ANGLE)


def is_near(cell: str, value: float) -> bool:
    """Whether it is a number that could stand in one column with the value."""
    shape = shape_of(cell)
    return shape is not None and abs(shape.value - value) <= max(abs(value) / 10, 1)


class Column:
    def __init__(self, place: int, name: str, cells: Sequence[str], decimal_mark: str = "") -> None:
        self.place, self.name, self.cells = place, name, cells
        self.label: Label = read_label(name)
        self.filled = [cell.strip() for cell in cells if not is_nothing(cell)]
        self.shapes = [shape for cell in self.filled if (shape := shape_of(cell, decimal_mark))]
        self.numeric = bool(self.shapes) and 2 * len(self.shapes) >= len(self.filled)
        self.values = np.array([shape.value for shape in self.shapes])
        self.size = float(np.median(np.abs(self.values))) if self.shapes else 0.0
        self.decimals = int(np.quantile([shape.decimals for shape in self.shapes] or [0], 0.8) + 0.999)

    def most(self, field: str) -> object:
        """What most cells have for a field of `Shape`."""
        return Counter(getattr(shape, field) for shape in self.shapes).most_common(1)[0][0] if self.shapes else ""

    @cached_property
    def form(self) -> str:
        """A spreadsheet drops the decimals of a round number, so a few fractions are enough."""
        forms = Counter(shape.form for shape in self.shapes)
        common = (form for form in (ANGLE, CLOCK, FRACTION) if 5 * forms[form] >= max(len(self.shapes), 1))
        return next(common, WHOLE) if self.numeric else ""

    @cached_property
    def letters(self) -> set[str]:
        """The hemispheres that most of its cells carry."""
        found = [shape.letter for shape in self.shapes if shape.letter]
        return set(found) if 2 * len(found) >= len(self.shapes) else set()

    @cached_property
    def counts(self) -> bool:
        """Whether it rises as point numbers and clocks do."""
        steps = np.diff(self.values[:100])
        if self.form == WHOLE:
            return len(steps) > 0 and bool(np.mean(steps == 1) >= 0.5 or (len(steps) > 3 and (steps > 0).all()))
        return len(steps) > 2 and bool(steps[0] > 0 and np.allclose(steps, steps[0]))

    @cached_property
    def constant(self) -> bool:
        return len(self.values) > 2 and not np.ptp(self.values)

    @cached_property
    def tiny(self) -> bool:
        """As RMS values are."""
        return self.form == FRACTION and self.size < 0.5 and self.decimals < 5

    @cached_property
    def sides(self) -> set[str]:
        """The hemispheres, if it holds nothing else."""
        found = [hemisphere_of(cell) for cell in self.filled]
        return set(found) - {""} if 2 * found.count("") < len(found) else set()

    @property
    def side_of(self) -> str:
        """The axis whose hemispheres it gives."""
        return "" if not self.sides else LAT if self.sides <= {"N", "S"} else "" if self.sides & {"N", "S"} else LON

    @cached_property
    def zones(self) -> list[tuple[int, str]]:
        """Each row's number and letter, 0 where it has none; empty unless most could be UTM zones."""
        found = [_ZONE.fullmatch(cell.strip()) for cell in self.cells]
        zones = [(abs(int(m[1])), m[2] or "") if m and 1 <= abs(int(m[1])) <= 60 else (0, "") for m in found]
        return zones if 2 * sum(number > 0 for number, _ in zones) > len(self.filled) else []

    def within(self, most: float) -> bool:
        """Whether most values are below a size."""
        return bool(self.numeric and np.mean(np.abs(self.values) < most) >= 0.5)


def is_sexagesimal(parts: Sequence[Column]) -> bool:
    """Whether neighbours look like degrees and decimal minutes, or degrees, minutes and seconds."""
    if len(parts) not in (2, 3) or any(part.form not in (WHOLE, FRACTION) for part in parts):
        return False
    marks = [part.most("mark") for part in parts]
    if any(mark not in ("", own) for mark, own in zip(marks, "°'\"")) or any(p.letters for p in parts[1:-1]):
        return False
    whole = all(part.form == WHOLE for part in parts[:-1]) and parts[0].within(361)
    fine = len(parts) == 3 or parts[1].form == FRACTION or bool(marks[1])
    return whole and fine and all(part.within(60) and np.mean(part.values < 0) < 0.9 for part in parts[1:])
