"""The input once more with its coordinates replaced, so that it goes back into the program that wrote it."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TextIO

import numpy as np

from ...base.angles import DDMM, DDMMSS, HP, WORD_AFTER, WORD_BEFORE, hemisphere_of, take_apart
from ...base.errors import OutputError
from ...base.numbers import MINUS_SIGNS, tidy
from ...base.paths import PathLike
from ...base.staging import staged
from ..coordinates import DMS, PLANAR, UTM
from ..detection.detect import Verdict
from ..detection.preamble import crs_line
from ..point_file import PointFile
from ..reading.cell_values import shape_of
from ..reading.combined_cells import split_values
from ..reading.headings import HEIGHT
from ..reading.layout import Table
from ..reading.text_lines import SPACES, split_line
from ..transformer import Results
from .printing import join

LEAST_PLACES = {"length": 3, 1: 9, 2: 7, 3: 5}
"""Decimals that keep a millimetre: for lengths, and for angles by how many parts they have."""

_DIGITS = re.compile(r"\d+(?:[.,]\d*)?|[.,]\d+")
_LENGTH = re.compile(r"(?:\d(?:[\d.,'’\s]*\d)?[.,]?|[.,]\d+)(?:[eE][-+]?\d+)?")
_SIGN_BEFORE = re.compile(rf"^(\D*?)(?:(\+)\s?|[{MINUS_SIGNS}]\s?)?(?=[.,]?\d)")
_SIGN_AFTER = re.compile(rf"\s*[{MINUS_SIGNS}]\s*$")
_BRACKETED = re.compile(r"^\s*\((\d[\d.,]*)\)\s*$")
_OPPOSITE = {"N": "S", "S": "N", "E": "W", "W": "E"}
_MARKS = (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE, codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_CODECS = ("utf-32-le", "utf-32-be", "utf-8", "utf-16-le", "utf-16-be")


@contextmanager
def rewriting(path: PathLike, points: PointFile, verdict: Verdict, crs_code: str = "") -> Iterator[Rewriter]:
    """In the input's encoding and line ends. `crs_code` replaces a CRS that the file opens with."""
    how, head = verdict.transformer, points.file.read(0, 1 << 16)
    if verdict.layout.sentence:
        raise OutputError(
            "An NMEA log repeats each position in several sentences, so it is not rewritten. Use the CSV."
        )
    if how.input == DMS and how.output in PLANAR:
        raise OutputError("Eastings and northings do not fit into columns of degrees and minutes. Use the CSV.")
    marked = next((codec for mark, codec in zip(_MARKS, _CODECS) if head.startswith(mark)), "")
    ending = re.search("\r\n|\r|\n", head.decode(marked or points.encoding, "replace"))
    with (
        staged(path) as temporary,
        open(
            temporary, "w", encoding=marked or points.encoding, errors="replace", newline=ending[0] if ending else "\n"
        ) as stream,
    ):
        stream.write("\ufeff" * bool(marked))
        rewriter = Rewriter(stream, verdict)
        rewriter.write_opening(points, crs_code)
        yield rewriter


@dataclass
class Rewriter:
    stream: TextIO
    verdict: Verdict
    left_out: int = 0
    stale: str = ""
    """What still describes the old coordinates."""

    @property
    def _changes_type(self) -> bool:
        how = self.verdict.transformer
        return (how.input in PLANAR) != (how.output in PLANAR)

    def write_opening(self, points: PointFile, crs_code: str) -> None:
        layout, how = self.verdict.layout, self.verdict.transformer
        stale = []
        for line in points.opening[: layout.skipped]:
            old = crs_line(line) or points.sample.preamble.crs
            if old and how.chain.moves_positions and (crs_line(line) or old[5:] in line):
                stale += ["the CRS that it states"] * (not crs_code or not crs_line(line))
                line = crs_code if crs_code and crs_line(line) else line
            if line in layout.headings and self._changes_type:
                new = ("Northing", "Easting") if how.output in PLANAR else ("Latitude", "Longitude")
                for run, name in zip((self.verdict.reading.north, self.verdict.reading.east), new):
                    line = re.sub(rf"(?<!\w){re.escape(run[0].name)}(?!\w)", name, line, count=1)
            self.stream.write(line + "\n")
        used = set(layout.columns.values())
        for column in points.sample.columns:
            label, ours = column.label, column.place in used
            moved = label.is_axis and (how.chain.moves_positions or self._changes_type) and not ours and column.numeric
            if moved or (ours and label.role == HEIGHT and label.says_surface and how.chain.converts_heights):
                stale.append(f"the heading '{column.name}'" if ours else f"the column '{column.name}'")
        self.stale = ", ".join(stale)

    def write(self, lines: Sequence[str], first: int, table: Table, results: Results) -> None:
        """A row without a result is left out: here nothing could mark its coordinates as the old ones."""
        layout, how = self.verdict.layout, self.verdict.transformer
        heights = results.values["out_height"] if "height" in layout.columns else np.zeros(len(results.ok))
        sound = results.ok & ~np.isnan(heights)
        zones = join(results.coordinates[2:3]) if how.output == UTM and len(table.numbers) else []
        kept: list[str | None] = list(lines)
        for row, number in enumerate(table.numbers):
            start, count = number - first, table.lengths.get(row, 1)
            text, kept[start : start + count] = "\n".join(lines[start : start + count]), [None] * count
            if sound[row]:
                cells = {
                    role: _BRACKETED.sub(r"-\1", table.columns[place][row]) for role, place in layout.columns.items()
                }
                new = self._position(cells, results.x[row], results.y[row], zones[row] if zones else "")
                new |= {"height": self._length(cells["height"], heights[row])} if "height" in cells else {}
                if "height_below" in cells:  # The new height carries its own sign.
                    new["height_below"] = re.sub("(?i)below", "Above", cells["height_below"]).replace("1", "0")
                kept[start] = self._replaced(text, new)
        self.left_out += int((~sound).sum())
        self.stream.write("".join(f"{line}\n" for line in kept if line is not None))

    def warnings(self) -> list[str]:
        found = [f"{self.left_out} row(s) without a result are left out of the copy in the input's layout."]
        found = found * bool(self.left_out)
        return found + [f"In the copy in the input's layout, these still describe the input: {self.stale}."] * bool(
            self.stale
        )

    def _position(self, cells: dict[str, str], x: float, y: float, zone: str) -> dict[str, str]:
        how, mark = self.verdict.transformer, self.verdict.layout.decimal_mark
        roles = ("easting", "northing") if how.input in PLANAR else ("lon", "lat")
        if self._changes_type:
            places = LEAST_PLACES["length" if how.output in PLANAR else 1]
            sides = {role: "" for role in cells if role.startswith("zone") or role.endswith("hemisphere")}
            return sides | {role: f"{value:.{places}f}".replace(".", mark) for role, value in zip(roles, (x, y))}
        if not how.chain.moves_positions and (how.input not in PLANAR or how.frames[1] is how.frames[0]):
            return {}
        if how.input not in PLANAR:
            return self._angle(cells, "lon", x, how.style.x_scale) | self._angle(cells, "lat", y, how.style.y_scale)
        old, number = shape_of(cells["easting"]), zone.rstrip("NS")
        prefix = 1e6 * int(number or abs(how.crss[1].zone)) * bool(old and old.value >= 1e7)
        new = {"easting": self._length(cells["easting"], (x + prefix) / how.style.x_scale)}
        new |= {"zone": re.sub(r"\d+", number, cells["zone"], count=1)} if number and "zone" in cells else {}
        return new | {"northing": self._length(cells["northing"], y / how.style.y_scale)}

    def _length(self, old: str, value: float) -> str:
        mark, kilometres = self.verdict.layout.decimal_mark, self.verdict.transformer.style.x_scale > 100
        decimals = re.search(rf"\{mark}(\d+)", old)
        places = max(len(decimals[1]) if decimals else 0, LEAST_PLACES["length"] + 3 * kilometres)
        number = f"{abs(value):.{places}f}".replace(".", mark)
        text, found = _LENGTH.subn(number, re.sub(r"(?i) (above|below) sea level", "", old), 1)
        return _signed(text if found else number, value < 0)

    def _angle(self, cells: dict[str, str], axis: str, value: float, scale: float) -> dict[str, str]:
        """In the form of the old cells: the same parts, symbols, padding and way of giving the hemisphere."""
        how = self.verdict.transformer
        roles = [role for role in cells if role.startswith(axis) and not role.endswith("hemisphere")]
        side, letters = f"{axis}_hemisphere", "NS" if axis == "lat" else "EW"
        texts = {role: cells[role] for role in roles}
        written = take_apart(" ".join(texts.values())) if len(roles) == 1 else None
        lettered = side in cells or any(
            WORD_BEFORE.search(tidy(t)) or WORD_AFTER.search(tidy(t)) for t in texts.values()
        )
        lettered = bool(written.letter or side in cells) if written else lettered
        value = value if lettered or scale > 0 else -value
        old = shape_of(texts[roles[0]])
        value += 360 * bool(old and old.value > 180 and value < 0 and not how.style.packing and not lettered)
        size = abs(value) / (abs(scale) if written and written.bare else 1)
        packing = how.style.packing or how.input
        if written and written.bare and written.letter and not how.style.packing:
            packing = {4: DDMM, 5: DDMM, 6: DDMMSS, 7: DDMMSS}.get(len(written.parts[0].partition(".")[0]), packing)
        texts = self._refilled(texts, size, packing if written and written.bare else "")
        if lettered:
            texts |= {side: cells[side]} if side in cells else {}
            return {role: _with_letter(text, letters[int(value < 0)], role == side) for role, text in texts.items()}
        return {role: _signed(text, value < 0 and role == roles[0]) for role, text in texts.items()}

    def _refilled(self, texts: dict[str, str], size: float, packing: str) -> dict[str, str]:
        mark = self.verdict.layout.decimal_mark
        texts = {
            role: re.sub(
                r"""(\d)("\.?|'\.)(\d+)|(?<=\d)[eE][-+]\d+""",
                lambda m: f"{m[1]}{mark}{m[3]}{m[2][0]}" if m[1] else "",
                t,
            )
            for role, t in texts.items()
        }
        old = [number for text in texts.values() for number in _DIGITS.findall(text)]
        count = {DDMM: 2, DDMMSS: 3, HP: 3}.get(packing, len(old))
        places = max(len(re.split("[.,]", f"{old[-1]}.")[1]) - 4 * (packing == HP), LEAST_PLACES[count])
        ticks = round(size * 60 ** (count - 1) * 10**places)
        whole, decimals = divmod(ticks, 10**places)
        parts = [whole // 60 ** (count - 1), *(whole // 60**power % 60 for power in reversed(range(count - 1)))]
        fraction, mark = f"{decimals:0{places}d}", next((m for m in ".," if m in old[-1]), mark)
        packed = "".join(f"{part:02d}" for part in parts[1:])
        if packing == HP:
            new = [f"{parts[0]}{mark}{packed}{fraction}"]
        elif packing in (DDMM, DDMMSS):
            new = [f"{parts[0]}{packed}".zfill(len(re.split("[.,]", old[0])[0])) + mark + fraction]
        else:
            widths = [len(re.split("[.,]", number)[0]) for number in old]
            padded = [len(texts) == 1 and at > 0 or number.startswith("0") for at, number in enumerate(old)]
            new = [str(part).zfill(width * pad) for part, width, pad in zip(parts, widths, padded)]
            new[-1] += mark + fraction
        numbers = iter(new)
        return {role: _DIGITS.sub(lambda _: next(numbers), text) for role, text in texts.items()}

    def _replaced(self, line: str, new: dict[str, str]) -> str:
        """Only those cells change: blanks, quotes and every other cell stay as they are."""
        layout = self.verdict.layout
        cells, width = split_line(line, layout.delimiter), len(layout.names)
        texts = {layout.columns[role]: text for role, text in new.items()}
        own = {place: group[0] for place, group in enumerate(layout.line_up(cells)) if group}
        if any(place >= width for place in texts):
            cell = tidy(cells[own[layout.shared[0]]])
            parts = {place - width: text for place, text in texts.items() if place >= width}
            texts[layout.shared[0]] = _spliced(cell, split_values(cell), parts, "")
        changed = {own[place]: text for place, text in texts.items() if place < width and place in own}
        return _spliced(line, cells, changed, layout.delimiter)


def _signed(text: str, negative: bool) -> str:
    """Whatever minus it had goes, in front or behind. A plus stays if it is still right."""
    return _SIGN_BEFORE.sub(lambda found: found[1] + ("-" if negative else found[2] or ""), _SIGN_AFTER.sub("", text))


def _with_letter(text: str, letter: str, alone: bool) -> str:
    """The word that is there, if it is still right. An O is, unless the point has crossed the meridian."""
    found = (
        re.search(r"[^\W\d_]+", text) if alone else WORD_BEFORE.search(text.strip()) or WORD_AFTER.search(text.strip())
    )
    word = (found[0] if alone else found[1]) if found else ""
    if word and hemisphere_of(word) == _OPPOSITE[letter]:
        return letter.join(text.rsplit(word, 1))
    return text


def _spliced(text: str, cells: Sequence[str], new: dict[int, str], delimiter: str) -> str:
    pieces, done = [], 0
    for place, cell in enumerate(cells[: max(new, default=-1) + 1]):
        plain, doubled = cell.strip(), cell.strip().replace('"', '""')
        escaped = doubled != plain and 0 <= text.find(doubled, done) <= text.find(plain[: plain.index('"')], done)
        start = text.find(doubled if escaped else plain, done) if plain else done
        if start < 0:
            raise OutputError(f"The line '{text[:60]}' cannot be rewritten in its own layout. Use the CSV.")
        gap, old = text[done:start], text[start : start + len(doubled if escaped else plain)]
        done = start + len(old)
        fresh = new[place].strip().replace('"', '""' if escaped else '"') if place in new and plain else old
        if delimiter == SPACES and len(gap) > 1 and gap.strip(" ") == "":  # Columns of fixed width keep their ends.
            gap = " " * max(len(gap) + len(old) - len(fresh), 1)
        elif delimiter == "," and "," in fresh and not gap.rstrip().endswith('"') and place in new:
            fresh = f'"{fresh}"'
        pieces += [gap, fresh]
    return "".join(pieces) + text[done:]
