"""An open point file: its text, and the verdict on its first lines. A run and a preview both start from one."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain

from ..base.errors import FormatError
from ..base.files import SourceFile
from ..base.paths import PathLike
from ..base.units import METRES_PER_UNIT, plural, settle_unit
from .detection.detect import Verdict, weigh
from .detection.file_structure import Sample, take_sample
from .detection.height_column import unit_named
from .reading.layout import Table
from .reading.text_lines import batches, find_encoding
from .reading.workbooks import is_workbook, sheet_as_text
from .transformer import PointTransformer, Results

_TOTALS = re.compile(r"(?i)((grand )?totals?|totale|totaal|sum|summe|gesamt|somme|suma|soma):?")


@dataclass
class PointFile:
    file: SourceFile
    """The text. For a workbook it is temporary."""
    encoding: str
    opening: list[str]
    """The first lines."""
    sample: Sample
    sheet: str = ""
    warnings: list[str] = field(default_factory=list)

    def judge(self, transformer: PointTransformer, columns: str = "", crs_unit: str = "", across: str = "") -> Verdict:
        """`crs_unit` is the unit of height that the points' CRS states, and `across` that of its positions."""
        verdict = weigh(self.sample, transformer, columns)
        how, warnings = verdict.transformer, [*self.warnings, *verdict.warnings]
        if "height" in verdict.layout.columns:
            across = across or how.planar_unit(verdict.reading.east[0].label.unit)
            stated = {**verdict.units, "the CRS": crs_unit}
            unit, more = settle_unit(how.height_unit, stated, across if across in METRES_PER_UNIT else "")
            how, warnings = replace(how, height_unit=unit), warnings + more
        elif how.chain.converts_heights:
            given = "the positions are" if how.chain.moves_positions else "the separation is"
            warnings.append(
                f"No column of heights was found, so only {given} given. Choose the columns if there is one."
            )
        return replace(verdict, transformer=how, warnings=warnings)

    def body(self) -> Iterator[tuple[float, int, list[str]]]:
        """Batches of the lines from the first row on, each with the share that is read and its first line's number."""
        reader, skipped = batches(self.file, self.encoding), self.sample.layout.skipped
        share, lines = next(reader, (1.0, []))
        first = skipped + 1
        for done, batch in chain([(share, lines[skipped:])], reader):
            yield done, first, batch
            first += len(batch)

    def first_rows(self, verdict: Verdict, count: int) -> tuple[Table, Results]:
        skipped = verdict.layout.skipped
        table = verdict.layout.cut(self.opening[skipped : skipped + count], skipped + 1)
        return table, run_table(table, verdict)


def run_table(table: Table, verdict: Verdict) -> Results:
    cells = {role: table.columns[place] for role, place in verdict.layout.columns.items()}
    last = range(max(len(table.numbers) - 5, 0), len(table.numbers))
    refused = {row: "a line of totals, not a point" for row in last if _TOTALS.fullmatch(table.columns[0][row].strip())}
    if "height_unit" in cells:
        units = {cell: unit_named(cell) for cell in set(cells["height_unit"])}
        own = verdict.units.get(f"the column '{verdict.layout.names[verdict.layout.columns['height_unit']]}'", "")
        odd = ((row, units[cell]) for row, cell in enumerate(cells["height_unit"]) if units[cell] not in ("", own))
        refused |= {
            row: f"the height is in {plural(unit)}, but the first row's is in {plural(own)}" for row, unit in odd
        }
    results = verdict.transformer.run(cells, table.problems | refused, verdict.layout.decimal_mark)
    doubled = dict.fromkeys(table.doubled, "the line seems to hold a second point, which is not transformed")
    return replace(results, remarks=doubled | results.remarks)


@contextmanager
def open_point_file(source: PathLike, encoding: str = "", sheet: str = "") -> Iterator[PointFile]:
    file, warnings, found = SourceFile.at(source), [], ""
    name = file.path.name
    with ExitStack() as stack:
        if is_workbook(file):
            (file, found, others), encoding = stack.enter_context(sheet_as_text(file, sheet)), "utf-8"
            text = f"Only the sheet '{found}' is read. To read {' or '.join(map(repr, others))}, set Sheet (SHEET)."
            warnings += [text] * bool(others)
        encoding, guessed = find_encoding(file, encoding)
        if guessed:
            warnings.append(
                f"'{name}' is not UTF-8, so it is read as Windows-1252. If names look wrong, set the encoding."
            )
        _, lines = next(batches(file, encoding), (1.0, []))
        if not lines:
            raise FormatError(f"'{name}' is empty.")
        yield PointFile(file, encoding, lines, take_sample(name, lines), found, warnings)
