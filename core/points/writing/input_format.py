"""Writes the input once more with its coordinates replaced, so that it goes back into the program that wrote it."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

import numpy as np

from ...base.errors import OutputError
from ...base.notices import Notice
from ...base.paths import PathLike
from ...base.staging import staged
from ...base.units import same_unit
from ..coordinates import DMS, PLANAR, ROLES, UTM
from ..detected_layout import DetectedLayout
from ..detection.preamble import crs_on_line
from ..point_file import PointFile
from ..reading.cell_values import parse_cell
from ..reading.column_sample import ColumnSample
from ..reading.headings import Heading
from ..reading.layout import RowBatch
from ..reading.vocabulary import EASTING, HEIGHT, LAT, LON, NORTHING, ZONE
from ..transformer import Results
from ..utm import MIN_PREFIXED_EASTING, ZONE_PREFIX_UNIT
from .cell_formats import (
    MIN_DEGREE_DECIMALS,
    MIN_KILOMETRE_DECIMALS,
    MIN_METRE_DECIMALS,
    AngleFormatter,
    format_length_like,
)
from .line_editing import replace_cells
from .printing import as_csv_lines

_BYTES_SEARCHED_FOR_LINE_END = 1 << 16
_MIN_SCALE_OF_KILOMETRES = 100
_BRACKETED_NUMBER = re.compile(r"^\s*\((\d[\d.,]*)\)\s*$")
"""How an accountant's spreadsheet writes a negative number."""

# These codecs keep the byte order, and write no mark of their own. UTF-32's mark begins with that of UTF-16.
_CODEC_BY_BYTE_ORDER_MARK = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


@contextmanager
def open_input_format_copy(
    path: PathLike, points: PointFile, detected: DetectedLayout, *, crs_code: str | None = None
) -> Iterator[InputFormatWriter]:
    """Starts the copy, in the input's encoding and line ends.

    `crs_code` replaces a CRS that the file opens with. It is empty if no code will do, and None if it still holds.
    """
    _check_can_be_rewritten(detected)
    head = points.file.read(0, _BYTES_SEARCHED_FOR_LINE_END)
    marked_codec = _codec_of_byte_order_mark(head)
    encoding = marked_codec or points.encoding
    line_end = _first_line_end(head.decode(encoding, "replace"))
    with (
        staged(path) as temporary,
        open(temporary, "w", encoding=encoding, errors="replace", newline=line_end) as stream,
    ):
        if marked_codec:
            stream.write("\ufeff")
        writer = InputFormatWriter(stream, detected)
        writer.write_opening(points, crs_code)
        yield writer


def _check_can_be_rewritten(detected: DetectedLayout) -> None:
    if detected.layout.nmea_sentence:
        raise OutputError(
            "An NMEA log repeats each position in several sentences, so it is not rewritten. Use the CSV.",
            code="cannot-keep-format",
        )
    if detected.transformer.input == DMS and detected.transformer.output in PLANAR:
        raise OutputError(
            "Eastings and northings do not fit into columns of degrees and minutes. Use the CSV.",
            code="cannot-keep-format",
        )


def _codec_of_byte_order_mark(head: bytes) -> str:
    for mark, codec in _CODEC_BY_BYTE_ORDER_MARK.items():
        if head.startswith(mark):
            return codec
    return ""


def _first_line_end(head: str) -> str:
    match = re.search("\r\n|\r|\n", head)
    if match is None:
        return "\n"
    return match[0]


class InputFormatWriter:
    """Copies the input's lines, with the results in place of the coordinates and the heights."""

    def __init__(self, stream: TextIO, detected: DetectedLayout) -> None:
        transformer = detected.transformer
        self._stream = stream
        self._layout = detected.layout
        self._interpretation = detected.interpretation
        self._transformer = transformer
        self._angles = AngleFormatter(transformer.input, transformer.style, detected.layout.decimal_mark)
        self._changes_type = (transformer.input in PLANAR) != (transformer.output in PLANAR)
        changes_projection = transformer.input in PLANAR and not transformer.keeps_crs
        self._changes_positions = transformer.chain.moves_positions or changes_projection
        self._rows_left_out = 0
        self._outdated_parts: list[str] = []

    def write_opening(self, points: PointFile, crs_code: str | None) -> None:
        """Writes the titles and the header, and notes what in the file will still describe the old coordinates."""
        for line in points.first_lines[: self._layout.lines_before_rows]:
            if crs_code is not None:
                line = self._with_new_crs(line, old_crs=points.sample.preamble.crs, new_crs=crs_code)
            if self._changes_type and line in self._layout.header_lines:
                line = self._with_new_headings(line)
            self._stream.write(line + "\n")
        for column in points.sample.columns:
            self._note_if_outdated(column)
        self._note_if_heights_are_counted_anew()

    def _with_new_crs(self, line: str, *, old_crs: str, new_crs: str) -> str:
        """Only a line that holds nothing but the CRS can be replaced."""
        is_crs_line = bool(crs_on_line(line))
        if is_crs_line and new_crs:
            return new_crs
        if is_crs_line or (old_crs and old_crs[len("EPSG:") :] in line):
            self._outdated_parts.append("the CRS that it states")
        return line

    def _with_new_headings(self, line: str) -> str:
        new_names = ("Latitude", "Longitude")
        if self._transformer.output in PLANAR:
            new_names = ("Northing", "Easting")
        for column, new_name in zip(self._interpretation.main_columns, new_names):
            line = re.sub(rf"(?<!\w){re.escape(column.name)}(?!\w)", new_name, line, count=1)
        return line

    def _note_if_outdated(self, column: ColumnSample) -> None:
        heading = column.heading
        chain = self._transformer.chain
        if column.index in self._layout.columns.values():
            if heading.role == HEIGHT and self._outdates_height_heading(heading):
                self._outdated_parts.append(f"the heading '{column.name}'")
        elif heading.is_axis and column.is_numeric and (chain.moves_positions or self._changes_type):
            self._outdated_parts.append(f"the column '{column.name}'")

    def _outdates_height_heading(self, heading: Heading) -> bool:
        """Tells whether the heights lose the type or the unit that their heading states."""
        in_degrees = self._transformer.in_degrees
        if heading.states_height_type and in_degrees.chain.converts_heights:
            return True
        return bool(heading.unit) and not same_unit(heading.unit, in_degrees.target_axis.unit)

    def _note_if_heights_are_counted_anew(self) -> None:
        """A unit may be stated anywhere: in a title, in a column of its own, or in each cell."""
        before = self._transformer.in_degrees.source_axis
        after = self._transformer.in_degrees.target_axis
        is_alike = same_unit(before.unit, after.unit) and before.depths == after.depths
        if HEIGHT in self._layout.columns and not is_alike:
            self._outdated_parts.append(f"whatever it says of how heights are counted (they are now in {after})")

    def write(self, lines: Sequence[str], *, first_line_number: int, batch: RowBatch, results: Results) -> None:
        """Writes a batch of lines. A row without a result is left out, since nothing could mark it as the old one."""
        has_result = results.ok
        if HEIGHT in self._layout.columns:
            has_result = has_result & ~np.isnan(results.values["out_height"])
        zones = self._output_zones(results)
        new_lines: list[str | None] = list(lines)
        for row, line_number in enumerate(batch.line_numbers):
            start = line_number - first_line_number
            end = start + batch.line_counts.get(row, 1)
            new_lines[start:end] = [None] * (end - start)
            if not has_result[row]:
                self._rows_left_out += 1
                continue
            old_cells = self._cells_of_row(batch, row)
            new_cells = self._new_position(old_cells, x=results.x[row], y=results.y[row], zone=zones[row])
            if HEIGHT in old_cells:
                new_cells[HEIGHT] = self._new_length(old_cells[HEIGHT], results.values["out_height"][row])
            if "height_below" in old_cells:  # The new height carries its own sign.
                new_cells["height_below"] = re.sub("(?i)below", "Above", old_cells["height_below"]).replace("1", "0")
            new_lines[start] = replace_cells("\n".join(lines[start:end]), new_cells, self._layout)
        self._stream.write("".join(f"{line}\n" for line in new_lines if line is not None))

    def warnings(self) -> list[Notice]:
        """Returns what the user should know of the copy, once it is written."""
        warnings = []
        if self._rows_left_out:
            message = f"{self._rows_left_out} row(s) without a result are left out of the copy in the input's format."
            warnings.append(Notice("rows-left-out-of-copy", message))
        if self._outdated_parts:
            outdated = ", ".join(self._outdated_parts)
            message = f"In the copy in the input's format, these still describe the input: {outdated}."
            warnings.append(Notice("outdated-parts-in-copy", message))
        return warnings

    def _output_zones(self, results: Results) -> list[str]:
        """Returns the number of each row's zone, which is empty unless the output is UTM."""
        if self._transformer.output != UTM or not len(results.ok):
            return [""] * len(results.ok)
        printed_zones = results.coordinates[ROLES[UTM].index(ZONE)]
        return [zone.rstrip("NS") for zone in as_csv_lines([printed_zones])]

    def _cells_of_row(self, batch: RowBatch, row: int) -> dict[str, str]:
        return {
            role: _BRACKETED_NUMBER.sub(r"-\1", batch.columns[index][row])
            for role, index in self._layout.columns.items()
        }

    def _new_position(self, old_cells: dict[str, str], *, x: float, y: float, zone: str) -> dict[str, str]:
        if self._changes_type:
            return self._position_of_other_type(old_cells, x, y)
        if not self._changes_positions:
            return {}
        if self._transformer.input not in PLANAR:
            return self._angles.format_like(old_cells, LON, x) | self._angles.format_like(old_cells, LAT, y)
        old_easting = parse_cell(old_cells[EASTING])
        if old_easting is not None and old_easting.value >= MIN_PREFIXED_EASTING:
            x += ZONE_PREFIX_UNIT * int(zone or abs(self._transformer.target.facts.zone))
        style = self._transformer.style
        new_cells = {
            EASTING: self._new_length(old_cells[EASTING], x / style.x_scale),
            NORTHING: self._new_length(old_cells[NORTHING], y / style.y_scale),
        }
        if zone and ZONE in old_cells:
            new_cells[ZONE] = re.sub(r"\d+", zone, old_cells[ZONE], count=1)
        return new_cells

    def _position_of_other_type(self, old_cells: dict[str, str], x: float, y: float) -> dict[str, str]:
        """Writes plain numbers, and empties the old zone and hemispheres."""
        if self._transformer.input in PLANAR:
            value_by_role = {EASTING: x, NORTHING: y}
            decimals = MIN_DEGREE_DECIMALS
        else:
            value_by_role = {LON: x, LAT: y}
            decimals = MIN_METRE_DECIMALS
        new_cells = {role: "" for role in old_cells if role.startswith(ZONE) or role.endswith("hemisphere")}
        for role, value in value_by_role.items():
            new_cells[role] = f"{value:.{decimals}f}".replace(".", self._layout.decimal_mark)
        return new_cells

    def _new_length(self, old_cell: str, value: float) -> str:
        min_decimals = MIN_METRE_DECIMALS
        if self._transformer.style.x_scale > _MIN_SCALE_OF_KILOMETRES:
            min_decimals = MIN_KILOMETRE_DECIMALS
        return format_length_like(old_cell, value, decimal_mark=self._layout.decimal_mark, min_decimals=min_decimals)
