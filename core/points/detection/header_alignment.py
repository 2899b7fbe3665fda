"""Which heading belongs over which column, when there are more or fewer of them than a row has cells."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cache

from ..reading.cell_values import ANGLE, CLOCK, FRACTION, Column, is_sexagesimal, shape_of
from ..reading.headings import AXES, EASTING, HEIGHT, LAT, LON, NORTHING, OTHER, Label, read_label

MOST = 100
"""Headings or columns. A wider table is taken as it stands."""

_PARTS = ("deg", "min", "sec")
_LEADS = ("local", "global", "grid", "utm", "geogr", "geo", "ell", "ellips", "base")
_NOUN = re.compile(r"(?i)height|h(o|ö|oe)he|hauteur|altura|altezza|hoogte|\b(elev|alt|cota|quota|ht|hgt|hae)")
"""The words that a heading of heights has once."""
_FOLLOWS = ("name", "id", "no", "nr", "num", "number", "code", "coord", "coordinate", "ft", "m")


def words_of(line: str) -> list[str]:
    """Each with any bracket that follows it, and with a blank in front if a wide gap comes before it."""
    found = re.finditer(r'(\s\s+|\t)?("[^"]+"(?!\S)|[^\s(\[]*[(\[][^)\]]*[)\]]\S*|\S+)( [(\[].*?[)\]])?', line.strip())
    return [" " * bool(word[1]) + word[2].removeprefix('"').removesuffix('"') + (word[3] or "") for word in found]


def align(words: Sequence[str], columns: Sequence[Column], loose: bool) -> tuple[list[str], bool]:
    """A name for each column and any that are left over, and whether that is sure for the coordinates and heights.

    Only `loose` words may be joined, as in "Point name".
    """
    if max(len(words), len(columns)) > MOST:
        return [word.strip() for word in words], True

    @cache
    def best(word: int, column: int) -> list[tuple[float, tuple[str, ...]]]:
        """The few best ways to finish from here."""
        if column == len(columns):
            left = tuple(name.strip() for name in words[word:])
            return [(-sum(4 if read_label(name).is_axis else 0.6 for name in left), left)]
        if word == len(words):
            return [(-0.2 * (len(columns) - column), ("",) * (len(columns) - column))]
        ways: list[tuple[float, int, int, tuple[str, ...]]] = []
        for count in range(1, min(4 if loose else 1, len(words) - word) + 1):
            group, after = words[word : word + count], words[word + count : word + count + 1]
            cost = _cost_of_joining(group) + 2 * (loose and bool(after) and _kinship(group[-1], after[0]) == 2)
            has_minutes = any(read_label(name).part == "min" for name in words[word + count : word + count + 2])
            for score, names in _spans(" ".join(map(str.strip, group)), columns[column : column + 4]):
                ways += [(score - cost, word + count, column + len(names), names)] * (
                    len(names) == 1 or not has_minutes
                )
        ways.append((-2.0 if columns[column].form in (FRACTION, ANGLE) and column else -1.0, word, column + 1, ("",)))
        ends = [(score + more, names + rest) for score, *at, names in ways for more, rest in best(*at)]
        return sorted(ends, key=lambda end: -round(end[0], 6))[:6]

    ranked = sorted(((score - 3 * _is_lopsided(names), names) for score, names in best(0, 0)), key=lambda way: -way[0])
    (score, names), *others = ranked
    return list(names), all(_meaning(other) == _meaning(names) for less, other in others if score - less < 0.5)


def _is_lopsided(names: Sequence[str]) -> bool:
    """Whether one coordinate has more parts than the other."""
    return sum(read_label(name).part == "min" for name in names) % 2 == 1


def _meaning(names: Sequence[str]) -> set[tuple[int, str, str]]:
    labels = enumerate(map(read_label, names))
    return {
        (at, label.role, label.surface) for at, label in labels if label.role in (*AXES, HEIGHT) and not label.aside
    }


def _cost_of_joining(words: Sequence[str]) -> float:
    costs = {-1: 6.0, 0: 1.2, 1: 0.4, 2: 0.0}
    nouns = sum(bool(_NOUN.search(word)) for word in words)
    return sum(costs[_kinship(*pair)] for pair in zip(words, words[1:])) + 4 * (nouns > 1) + 0.3 * (len(words) > 2)


def _kinship(first: str, second: str) -> int:
    """Whether two words are one heading: 2 if surely, 1 if likely, 0 if it could be, and -1 if not."""
    one, two = read_label(first), read_label(second)
    places = [label.role in (*AXES, HEIGHT) for label in (one, two)]
    if second.startswith(" ") or (
        all(places) and one.role != HEIGHT and not (one.role in (LAT, LON) and two.role in (EASTING, NORTHING))
    ):
        return -1
    if one.says_surface and two.says_surface and one.surface != two.surface:
        return -1
    nouns = [bool(_NOUN.search(word)) for word in (first, second)]
    kinds = [len(x.words) == 1 and (x.says_surface or x.means("gear") or x.means("geoid")) for x in (one, two)]
    leading = first.rstrip(".").strip().lower() in _LEADS and places[1]
    falling = first.strip()[0].islower() and second[0].isupper()  # As in "Altura elipsoidal Cota".
    if (kinds[0] and not nouns[0] and nouns[1] and not falling) or (
        leading and (first.endswith(".") or one.role != OTHER)
    ):
        return 2
    if nouns[0] and kinds[1] and not nouns[1]:
        return 2 if second[0].islower() or second.isupper() else 1
    if " ".join(two.words) in _FOLLOWS and (one.role == OTHER or not one.role or two.role != OTHER):
        return 1
    aside = (two.aside and len(two.words) == 1 and places[0]) or (one.aside and len(one.words) == 1 and places[1])
    lower = first.strip()[0].isupper() and second[0].islower() and not (two.is_axis or len(second) == 1)
    parted = one.role in (LAT, LON) and not two.role and any(map(two.means, _PARTS))
    return int(aside or lower or parted or (one.means("likely ellipsoidal") and bool(two.role)))


def _spans(name: str, columns: Sequence[Column]) -> Iterator[tuple[float, tuple[str, ...]]]:
    """The ways to put a heading over one or more columns, each with how well it suits them."""
    label, first = read_label(name), columns[0]
    yield _suits(label, first), (name,)
    if label.means("time") and len(columns) > 1:
        yield 0.3 * (columns[1].form in ("", CLOCK) or columns[1].size > 400), (name, f"{name}_2")
    for size in range(2, len(columns) + 1) if label.is_axis and label.part in ("", "deg") else ():
        run = list(columns[:size])
        before, after = bool(run[0].side_of), bool(run[-1].side_of)
        numbers, stem = run[before : size - after], re.sub(r" ?[(\[].*", "", name)
        stem += f" ({label.letter})" * (label.letter in ("S", "W"))
        if is_sexagesimal(numbers) or (len(numbers) == 1 and numbers[0].numeric):
            names = [f"{stem} {part}" for part in _PARTS[: len(numbers)]] if len(numbers) > 1 else [name]
            side = [f"{stem} hemisphere"]
            yield 3 + 1.5 * (len(numbers) > 1) + 0.5 * (before or after), (*side * before, *names, *side * after)


def _suits(label: Label, column: Column) -> float:
    measured = column.form in (FRACTION, ANGLE)
    if label.is_axis:
        if column.side_of or not column.filled:
            return 2.0 * (label.means("side") or not label.sure) * bool(column.side_of)
        fine = column.decimals >= 5 if label.role in (LAT, LON) else column.size > 1e4 or column.decimals >= 5
        return 3.0 + fine if measured or (label.part and column.numeric) else _suits_whole(column)
    if label.role == HEIGHT:
        likely = (
            column.numeric
            and any("." in cell or "," in cell for cell in column.filled)
            and column.size < 1e4
            and (label.aside or not column.tiny)
        )
        return 2.0 if likely and column.decimals < 7 else 0.7 if column.numeric or not column.filled else -3.0
    if label.role == OTHER and measured and (column.decimals >= 5 or column.size > 1e6):
        return -2.0
    return 0.5 * (not measured) + 1.0 * (column.tiny and (label.aside or any("dop" in word for word in label.words)))


def _suits_whole(column: Column) -> float:
    return -4.0 if not column.numeric else -1.0 if column.counts else 2.0 if column.size > 1e4 else 1.0


def is_second_row(cells: Sequence[str]) -> bool:
    """Whether a line under the header gives units, or D, M and S."""
    labels = [read_label(cell) for cell in cells if cell.strip(" -()[]°'\"")]
    known = [label for label in labels if label.words and not label.rest and label.role != OTHER]
    marks = sum(any(mark in cell for mark in "°'\"") for cell in cells)
    enough = len(known) + marks >= 2 or (len(cells) > 1 and any(label.unit for label in known))
    return not any(map(shape_of, cells)) and 2 * len(known) >= len(labels) and enough


def stacked(top: Sequence[str], bottom: Sequence[str]) -> list[str]:
    """Two rows of headings as one. A blank in the upper continues the heading to its left, as merged cells do."""
    names, last = [], ""
    for place in range(max(len(top), len(bottom))):
        upper, lower = (row[place].strip() if place < len(row) else "" for row in (top, bottom))
        last = upper or (last if lower else "")
        names.append(f"{last} {lower}".strip())
    return names
