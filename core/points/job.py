"""The job behind Transform Point File. It streams, so memory does not grow with the file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Callable, TextIO

from ..base.errors import FormatError, InputError
from ..base.files import SourceFile
from ..base.paths import PathLike
from ..base.progress import Progress, silent
from ..base.staging import check_output, staged
from ..base.units import settle_unit, unit_in
from ..jobs.evidence import Evidence
from ..jobs.log import Log, job_log
from .cells import safe_cell, safe_column
from .coordinates import UTM
from .layout import Layout
from .sniffing import find_layout
from .source import batches, find_encoding
from .transformer import PointTransformer


@dataclass
class Tally:
    log: Path
    transformed: int = 0
    rejected: int = 0
    flagged: int = 0
    commented: int = 0
    swapped: int = 0
    """Rejected rows that would fit with their two coordinates swapped."""
    had_heights: bool = False
    explanation: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    evidence: Evidence | None = None


def transform_point_file(
    source: PathLike,
    output: PathLike,
    transformer: PointTransformer,
    columns: str = "",
    encoding: str = "",
    progress: Progress = silent,
    crs_unit: str = "",
    across: str = "",
    facts: Mapping[str, str] | None = None,
    doubts: Callable[[tuple[float, float] | None], Sequence[str]] = lambda place: (),
) -> Tally:
    """Writes every row to a CSV with its result or its reason, and `<output>.log`.

    `crs_unit` is the unit of height that the points' CRS states, and `across` that of its positions. `facts` are what
    the caller knows of the CRSs, and `doubts` gives its warnings about them for a place among the points.
    """
    protected = [source, *transformer.chain.paths]
    with job_log("Transform Point File", output, protected) as log:
        direction = "reverse" if transformer.reverse else "forward"
        grid = next(iter(transformer.chain.paths), transformer.chain.name)
        log.section(
            "Files", {"Points": source, "Grid": grid, "Direction": direction, "Output": output, **(facts or {})}
        )
        check_output(output, protected)
        log.check()
        file = SourceFile.at(source)
        tally = Tally(log.path, warnings=transformer.chain.warnings())
        encoding, guessed = find_encoding(file, encoding)
        if guessed:
            tally.warnings.append(
                f"'{file.path.name}' is not UTF-8, so it is read as Windows-1252. If names look wrong, set the "
                "encoding."
            )
        reader = batches(file, encoding)
        share, lines = next(reader, (1.0, []))
        if not lines:
            raise FormatError(f"'{file.path.name}' is empty.")
        layout = find_layout(file.path.name, lines, transformer, columns)
        _check_columns(layout, transformer, tally)
        if "height" in layout.columns and transformer.takes_heights:
            name = layout.names[layout.columns["height"]]
            stated = {f"the column '{name}'": unit_in(name), "the CRS": crs_unit}
            unit, more = settle_unit(transformer.height_unit, stated, across)
            transformer, tally.had_heights = replace(transformer, height_unit=unit), True
            tally.warnings += more
        tally.explanation = [*layout.describe(), *transformer.explanation()]
        log.lines(["", *tally.explanation, ""])
        log.lines(
            f"Line {n}, before the rows: {line[:200]}"
            for n, line in enumerate(lines[: layout.skipped], 1)
            if line.strip()
        )
        _note_comments(lines[: layout.skipped], 1, layout, tally, log)
        with staged(output) as temporary, open(temporary, "w", encoding="utf-8", newline="") as stream:
            rest = chain([(share, lines[layout.skipped :])], reader)
            _write(stream, rest, layout, transformer, tally, log, progress)
        tally.warnings += doubts(transformer.route.witness.middle)
        _summarise(tally)
        counts = {"Rows transformed": tally.transformed, "Rows rejected": tally.rejected}
        about = {"Input": str(source), "Output": str(output), **(facts or {})}
        tally.evidence = Evidence("Transform Point File", transformer.route, about, counts, tally.warnings)
        log.lines(
            [
                "",
                *tally.evidence.ranges(),
                *tally.warnings,
                f"{tally.transformed} row(s) transformed, {tally.rejected} rejected.",
            ]
        )
    return tally


def _check_columns(layout: Layout, transformer: PointTransformer, tally: Tally) -> None:
    if transformer.input == UTM and "zone" not in layout.columns and not transformer.zone.strip():
        raise InputError("The file has no column for the UTM zone. Give the zone, or choose the columns.")
    if transformer.chain.converts_heights and "height" not in layout.columns:
        given = "the positions are" if transformer.chain.moves else "the separation is"
        tally.warnings.append(
            f"No column of heights was found, so only {given} given. Choose the columns if there is one."
        )


def output_header(names: Sequence[str], added: Sequence[str]) -> str:
    """An input column that has the name of an added one, as after an earlier run, gains a number."""
    taken, header = {name.casefold() for name in added}, []
    for name in names:
        unique, number = name, 0
        while unique.casefold() in taken:
            number += 1
            unique = f"{name}_{number}"
        taken.add(unique.casefold())
        header.append(unique)
    return ",".join(map(safe_cell, (*header, *added))) + "\n"


def _write(
    stream: TextIO,
    reader: Iterator[tuple[float, list[str]]],
    layout: Layout,
    transformer: PointTransformer,
    tally: Tally,
    log: Log,
    progress: Progress,
) -> None:
    stream.write(output_header(layout.names, transformer.names))
    first = layout.skipped + 1
    for share, lines in reader:
        numbers, table, problems = layout.table(lines, first)
        if len(numbers) < len(lines):
            _note_comments(lines, first, layout, tally, log)
        first += len(lines)
        if numbers:
            results = transformer.run(
                {role: table[at] for role, at in layout.columns.items()}, problems, layout.decimal_mark
            )
            stream.write("\n".join(map(",".join, zip(*map(safe_column, table), transformer.rows(results)))) + "\n")
            log.lines(f"Line {numbers[row]}: {remark}" for row, remark in sorted(results.remarks.items()))
            done = int(results.ok.sum())
            tally.transformed += done
            tally.rejected += len(numbers) - done
            tally.flagged += len(results.remarks) - (len(numbers) - done)
            tally.swapped += sum(remark.endswith("swapped") for remark in results.remarks.values())
        progress(share, "")


def _note_comments(lines: Sequence[str], first: int, layout: Layout, tally: Tally, log: Log) -> None:
    numbers = [number for number, line in enumerate(lines, first) if layout.is_commented_point(line)]
    log.lines(f"Line {number}: skipped as a comment, though it looks like a point" for number in numbers)
    tally.commented += len(numbers)


def _summarise(tally: Tally) -> None:
    if tally.rejected:
        tally.warnings.append(f"{tally.rejected} row(s) have no result. The status column and the log say why.")
    if tally.swapped:
        tally.warnings.append(f"{tally.swapped} of them would fit the grid with their two coordinate columns swapped.")
    if tally.commented:
        tally.warnings.append(f"{tally.commented} line(s) that look like points were skipped as comments. See the log.")
    if tally.flagged:
        tally.warnings.append(f"{tally.flagged} row(s) have a result that is flagged in the status column.")
