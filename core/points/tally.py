"""What became of every line of a point file, and what to tell the user about it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..base.angles import LATITUDE, LONGITUDE, format_dms, wrap_longitude
from ..base.errors import FormatError
from ..base.status import Status
from ..reports.log import Log
from ..transform.run_report import RunReport
from .coordinates import PLANAR, UTM
from .detection.column_setting import setting_for
from .detection.detect import Verdict
from .detection.file_structure import heading_words, is_heading
from .reading.headings import HEIGHT, read_label
from .reading.layout import Layout, Table
from .reading.text_lines import COMMENTS, is_skipped
from .transformer import PointTransformer, Results

MOST_REASONS = 100


@dataclass
class Tally:
    log: Path
    transformed: int = 0
    rejected: int = 0
    flagged: int = 0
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
    transformer: PointTransformer | None = None
    """As it ran, with its types of coordinates settled."""

    def count_opening(self, lines: Sequence[str], layout: Layout, log: Log) -> None:
        self.lines += len(lines)
        for number, line in enumerate(lines, 1):
            self._count_other(number, line, layout, log)
            log.lines([f"Line {number}, before the rows: {line[:200]}"] * bool(line.strip()))

    def count(self, lines: Sequence[str], first: int, table: Table, results: Results, layout: Layout, log: Log) -> None:
        self.lines += len(lines)
        if len(table.numbers) < len(lines):
            within = {table.numbers[row] + more for row, size in table.lengths.items() for more in range(1, size)}
            self.others["continuing a quoted cell"] += len(within)
            for number in sorted(set(range(first, first + len(lines))).difference(table.numbers, within)):
                self._count_other(number, lines[number - first], layout, log)
                _refuse_other_table(number, lines[number - first], layout)
        done = int(results.ok.sum())
        self.transformed, self.rejected = self.transformed + done, self.rejected + len(table.numbers) - done
        self.flagged += len(results.remarks) - (len(table.numbers) - done)
        log.lines(f"Line {table.numbers[row]}: {remark}" for row, remark in sorted(results.remarks.items()))
        for row, remark in results.remarks.items():
            self.swapped += remark.endswith("swapped")
            kept = self.flags if results.ok[row] else self.reasons
            kept.update([remark] * (remark in kept or len(kept) < MOST_REASONS))
            if np.isnan(results.source_lat[row]):
                _refuse_other_table(table.numbers[row], lines[table.numbers[row] - first], layout)

    def _count_other(self, number: int, line: str, layout: Layout, log: Log) -> None:
        comment = line.lstrip().startswith(COMMENTS) or bool(layout.sentence and line.strip())
        kind = (
            "header" if line in layout.headings else "comment" if comment else "blank" if is_skipped(line) else "title"
        )
        self.others[kind] += 1
        if kind in ("comment", "title") and not layout.sentence and layout.is_point(line):
            log.lines([f"Line {number}: skipped as a {kind}, though it looks like a point"])
            self.commented += 1

    @property
    def account(self) -> str:
        """Every line, once."""
        counts = {"transformed": self.transformed, "rejected": self.rejected, **dict(sorted((+self.others).items()))}
        return f"{self.lines} line(s): {', '.join(f'{count} {kind}' for kind, count in counts.items())}."

    def summary(self, verdict: Verdict) -> list[str]:
        """Warnings, once every line is counted."""
        found = list(verdict.rivals) * bool(self.transformed)
        if self.rejected and not self.transformed:
            found.append(what_to_change(verdict, self.reasons.most_common(1)[0][0]))
        elif self.rejected:
            found.append(f"{self.rejected} row(s) have no result. The status column and the log say why.")
            found += [f"{self.swapped} of them would fit the grid with their two coordinate columns swapped."] * bool(
                self.swapped
            )
        if self.commented:
            found.append(
                f"{self.commented} line(s) that look like points were skipped as comments or titles. See the log."
            )
        if self.flagged:
            why = " ".join(f"{count}: {flag}." for flag, count in self.flags.most_common(3))
            found.append(f"{self.flagged} row(s) have a result that is flagged in the status column. {why}")
        return found


def _refuse_other_table(number: int, line: str, layout: Layout) -> None:
    """Under a second header with its columns in another order, every row would be read wrongly."""
    if sum(map(str.isdigit, line[:200])) > 12 or line in layout.headings or not is_heading(line, layout.delimiter):
        return
    names = (layout.names, heading_words(line, layout.delimiter)[0])
    labels = [[label for label in map(read_label, own) if label.is_axis or label.role == HEIGHT] for own in names]
    roles, units = ([[getattr(label, key) for label in own] for own in labels] for key in ("role", "unit"))
    turned = roles[0] != roles[1] and (sorted(roles[0]) == sorted(roles[1]) or not is_skipped(line))
    if (turned and roles[0][:2] != roles[1][:2]) or (roles[0] == roles[1] and units[0] != units[1]):
        raise FormatError(
            f"Line {number} starts a table with other columns: '{line[:80]}'. Give each table its own file."
        )


def what_to_change(verdict: Verdict, reason: str) -> str:
    """For a run in which no row has a result. `reason` is the most common one."""
    how, reading, opening = verdict.transformer, verdict.reading, "No row has a result"
    if reason.endswith("swapped"):
        setting = setting_for(replace(reading, north=reading.east, east=reading.north), verdict.layout)
        return f"{opening}, but they fit the grid with their coordinates swapped. Set Columns (COLUMNS) to '{setting}'."
    place = how.route.sample.middle
    if place is None or not reason.startswith((Status.OUTSIDE.reason, Status.INVALID.reason)):
        unread = place is None and "zone" not in reason
        return (
            f"{opening}: {reason}." + " Check the type of coordinates (COORDINATES) and the columns (COLUMNS)." * unread
        )
    lon, lat = place
    where = f"{format_dms(lat, LATITUDE, 0)} {format_dms(float(wrap_longitude(np.array(lon))), LONGITUDE, 0)}"
    text = f"{opening}: the points lie near {where}, and '{how.chain.name}' covers {how.chain.bounds}."
    if how.input in PLANAR:
        return f"{text} Check the {'zone' if how.input == UTM else 'CRS'} of the input, or choose a grid for that area."
    for side, x, y in (("west", -1, 1), ("south", 1, -1), ("south and west", -1, -1)):
        if min(lon * -x, 0) * (x < 0) + min(lat * -y, 0) * (y < 0) == 0 and how.chain.covers(
            x * lon, y * lat, how.reverse
        ):
            setting = setting_for(replace(reading, style=reading.style._replace(x_scale=x, y_scale=y)), verdict.layout)
            return f"{text} If the numbers count {side}, set Columns (COLUMNS) to '{setting}'."
    return f"{text} Choose a grid for that area, or check the columns (COLUMNS)."
