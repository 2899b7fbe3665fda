"""Counts what became of every line of a point file, and sums that up for the user."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..base.angles import LATITUDE, LONGITUDE, format_dms, wrap_longitude
from ..base.errors import FormatError
from ..base.notices import Notice
from ..reports.log import Log
from ..transform.run_report import RunReport
from .coordinates import PROJECTED, UTM
from .detected_layout import DetectedLayout
from .detection.column_setting import setting_for
from .detection.header_line import is_header, split_header
from .reading.headings import Heading, parse_heading
from .reading.layout import FileLayout, RowBatch
from .reading.number_columns import AXES_SWAPPED, INVALID_ZONE, OUTSIDE_GRID
from .reading.splitting import is_blank_or_comment, is_comment
from .reading.vocabulary import HEIGHT
from .transformer import Results, TextTransformer

_MAX_DISTINCT_REASONS = 100
"""A reason may quote a cell, so without a limit memory would grow with the file."""
_FLAGS_NAMED = 3
_MAX_LOGGED_LENGTH = 200
_MAX_QUOTED_LENGTH = 80
_MAX_DIGITS_IN_HEADER = 12

_SIGNS_BY_DIRECTION = {"west": (-1, 1), "south": (1, -1), "south and west": (-1, -1)}
"""The factors for longitude and latitude, if a file counts that way without saying so."""


@dataclass
class Tally:
    """The counts and the warnings of one run."""

    log: Path
    transformed: int = 0
    rejected: int = 0
    flagged: int = 0
    """Rows that have both a result and a remark."""
    commented: int = 0
    """Comments and titles that look like points."""
    swapped: int = 0
    """Rejected rows that would fit with their two coordinates swapped."""
    had_heights: bool = False
    explanation: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    evidence: RunReport | None = None
    lines: int = 0
    others: Counter[str] = field(default_factory=Counter)
    """The lines that start no row, by what they are."""
    reasons: Counter[str] = field(default_factory=Counter)
    flags: Counter[str] = field(default_factory=Counter)
    transformer: TextTransformer | None = None
    """As it ran, with its types of coordinates resolved."""

    def count_opening(self, lines: Sequence[str], layout: FileLayout, log: Log) -> None:
        """Counts and logs the lines before the first row."""
        self.lines += len(lines)
        for line_number, line in enumerate(lines, 1):
            self._count_other_line(line, line_number=line_number, layout=layout, log=log)
            if line.strip():
                log.lines([f"Line {line_number}, before the rows: {line[:_MAX_LOGGED_LENGTH]}"])

    def count_batch(
        self,
        lines: Sequence[str],
        *,
        first_line_number: int,
        batch: RowBatch,
        results: Results,
        layout: FileLayout,
        log: Log,
    ) -> None:
        """Counts a batch of lines, and logs each row that has a remark."""
        self.lines += len(lines)
        if len(batch.line_numbers) < len(lines):
            continuations = _continuation_lines(batch)
            self.others["continuing a quoted cell"] += len(continuations)
            in_rows = continuations.union(batch.line_numbers)
            for line_number, line in enumerate(lines, first_line_number):
                if line_number not in in_rows:
                    self._count_other_line(line, line_number=line_number, layout=layout, log=log)
                    _check_is_not_other_table(line, line_number, layout)
        self._count_results(results)
        log.lines(f"Line {batch.line_numbers[row]}: {remark}" for row, remark in sorted(results.remarks.items()))
        for row in results.remarks:
            if np.isnan(results.source_lat[row]):
                line_number = batch.line_numbers[row]
                _check_is_not_other_table(lines[line_number - first_line_number], line_number, layout)

    def _count_results(self, results: Results) -> None:
        transformed = int(results.ok.sum())
        rejected = len(results.ok) - transformed
        self.transformed += transformed
        self.rejected += rejected
        self.flagged += len(results.remarks) - rejected
        for row, remark in results.remarks.items():
            if _has_code(remark, AXES_SWAPPED):
                self.swapped += 1
            counts = self.reasons
            if results.ok[row]:
                counts = self.flags
            if remark in counts or len(counts) < _MAX_DISTINCT_REASONS:
                counts[remark] += 1

    def _count_other_line(self, line: str, *, line_number: int, layout: FileLayout, log: Log) -> None:
        kind = _kind_of_line(line, layout)
        self.others[kind] += 1
        if kind in ("comment", "title") and not layout.nmea_sentence and layout.looks_like_point(line):
            log.lines([f"Line {line_number}: skipped as a {kind}, though it looks like a point"])
            self.commented += 1

    @property
    def account(self) -> str:
        """A sentence that counts every line once."""
        parts = [f"{self.transformed} transformed", f"{self.rejected} rejected"]
        parts += [f"{count} {kind}" for kind, count in sorted(self.others.items()) if count]
        return f"{self.lines} line(s): {', '.join(parts)}."

    def summary(self, detected: DetectedLayout) -> list[str]:
        """Returns the warnings that can be given only once every line is counted."""
        warnings: list[str] = []
        if self.transformed:
            warnings += detected.alternative_warnings
        if self.rejected and not self.transformed:
            commonest_reason, _ = self.reasons.most_common(1)[0]
            warnings.append(what_to_change(detected, commonest_reason))
        elif self.rejected:
            message = f"{self.rejected} row(s) have no result. The status column and the log say why."
            warnings.append(Notice("points-rejected", message))
            if self.swapped:
                message = f"{self.swapped} of them would fit the grid with their two coordinate columns swapped."
                warnings.append(Notice("axes-swapped", message))
        if self.commented:
            message = f"{self.commented} line(s) that look like points were skipped as comments or titles. See the log."
            warnings.append(Notice("points-skipped-as-comments", message))
        if self.flagged:
            flags = " ".join(f"{count}: {flag}." for flag, count in self.flags.most_common(_FLAGS_NAMED))
            message = f"{self.flagged} row(s) have a result that is flagged in the status column. {flags}"
            warnings.append(Notice("points-flagged", message))
        return warnings


def _has_code(reason: str, code: str) -> bool:
    return isinstance(reason, Notice) and reason.code == code


def _continuation_lines(batch: RowBatch) -> set[int]:
    line_numbers: set[int] = set()
    for row, line_count in batch.line_counts.items():
        start = batch.line_numbers[row]
        line_numbers.update(range(start + 1, start + line_count))
    return line_numbers


def _kind_of_line(line: str, layout: FileLayout) -> str:
    """For a line that is no row. In an NMEA log the other sentences count as comments."""
    if line in layout.header_lines:
        return "header"
    if is_comment(line) or (layout.nmea_sentence and line.strip()):
        return "comment"
    if is_blank_or_comment(line):
        return "blank"
    return "title"


def _check_is_not_other_table(line: str, line_number: int, layout: FileLayout) -> None:
    """Under a second header with its columns in another order or unit, every row would be read wrongly."""
    digit_count = sum(map(str.isdigit, line[:_MAX_LOGGED_LENGTH]))  # A quick way to rule out most rows.
    if digit_count > _MAX_DIGITS_IN_HEADER or line in layout.header_lines or not is_header(line, layout.delimiter):
        return
    old_headings = _coordinate_headings(layout.names)
    new_headings = _coordinate_headings(split_header(line, layout.delimiter).cells)
    if _headings_conflict(old_headings, new_headings, is_in_comment=is_blank_or_comment(line)):
        raise FormatError(
            f"Line {line_number} starts a table with other columns: '{line[:_MAX_QUOTED_LENGTH]}'. "
            "Give each table its own file.",
            code="second-table",
        )


def _coordinate_headings(names: Sequence[str]) -> list[Heading]:
    return [heading for heading in map(parse_heading, names) if heading.is_axis or heading.role == HEIGHT]


def _headings_conflict(old: list[Heading], new: list[Heading], *, is_in_comment: bool) -> bool:
    old_roles = [heading.role for heading in old]
    new_roles = [heading.role for heading in new]
    if old_roles == new_roles:
        return [heading.unit for heading in old] != [heading.unit for heading in new]
    if is_in_comment and sorted(old_roles) != sorted(new_roles):
        return False  # A comment may well name other coordinates.
    return old_roles[:2] != new_roles[:2]


def what_to_change(detected: DetectedLayout, reason: str) -> Notice:
    """Returns the warning for a run in which no row has a result. `reason` is the most common one."""
    transformer = detected.transformer
    interpretation = detected.interpretation
    if _has_code(reason, AXES_SWAPPED):
        swapped = replace(interpretation, north=interpretation.east, east=interpretation.north)
        return Notice(
            "axes-swapped",
            "No row has a result, but they fit the grid with their coordinates swapped. "
            f"Set Columns (COLUMNS) to '{setting_for(swapped, detected.layout)}'.",
        )
    middle = transformer.in_degrees.sample.middle
    if middle is None or not _has_code(reason, OUTSIDE_GRID):
        message = f"No row has a result: {reason}."
        if middle is None and not _has_code(reason, INVALID_ZONE):
            message += " Check the type of coordinates (COORDINATES) and the columns (COLUMNS)."
        return Notice("no-results", message)
    lon, lat = middle
    lat_text = format_dms(lat, LATITUDE, 0)
    lon_text = format_dms(float(wrap_longitude(np.array(lon))), LONGITUDE, 0)
    return Notice(
        "outside-grid",
        f"No row has a result: the points lie near {lat_text} {lon_text}, and '{transformer.chain.name}' covers "
        f"{transformer.chain.bounds}. {_remedy_for_points_outside(detected, lon, lat)}",
    )


def _remedy_for_points_outside(detected: DetectedLayout, lon: float, lat: float) -> str:
    transformer = detected.transformer
    if transformer.input == UTM:
        return "Check the zone of the input, or choose a grid for that area."
    if transformer.input == PROJECTED:
        return "Check the CRS of the input, or choose a grid for that area."
    for direction, (lon_sign, lat_sign) in _SIGNS_BY_DIRECTION.items():
        is_already_negative = (lon_sign < 0 and lon < 0) or (lat_sign < 0 and lat < 0)
        if not is_already_negative and transformer.chain.covers(lon_sign * lon, lat_sign * lat, transformer.reverse):
            style = detected.interpretation.style._replace(x_scale=lon_sign, y_scale=lat_sign)
            setting = setting_for(replace(detected.interpretation, style=style), detected.layout)
            return f"If the numbers count {direction}, set Columns (COLUMNS) to '{setting}'."
    return "Choose a grid for that area, or check the columns (COLUMNS)."
