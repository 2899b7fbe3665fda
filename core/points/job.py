"""The job behind Transform Point File. It streams, so memory does not grow with the file."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Callable

from ..base.paths import PathLike, refuse_overwriting
from ..base.progress import Progress, silent
from ..base.staging import check_output, staged
from ..reports.log import Log, job_log
from ..transform.run_report import RunReport
from .csv_cells import safe_cell, safe_column
from .detection.detect import Verdict
from .detection.preamble import Preamble
from .point_file import PointFile, open_point_file, run_table
from .reading.layout import Table
from .reading.packed_columns import Packed
from .tally import Tally
from .transformer import PointTransformer, Results
from .writing.input_format import rewriting
from .writing.printing import as_csv

_EPOCH = r"(?i:[eé]po(?:che?|que|ca))"

Doubts = Callable[["tuple[float, float] | None"], Sequence[str]]
Taker = Callable[[Table, Results], None]


@dataclass(frozen=True)
class Setup:
    """How the points are to be transformed, and what the caller knows of their CRSs."""

    transformer: PointTransformer
    crs_unit: str = ""
    """The unit of height that the input's CRS states."""
    across: str = ""
    """That of its positions."""
    facts: Mapping[str, str] = field(default_factory=dict)
    doubts: Doubts = lambda place: ()
    """Warnings about the CRSs, for a place among the points."""
    crs_code: str = ""
    """Of the output."""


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
    doubts: Doubts = lambda place: (),
    sheet: str = "",
    same_layout: PathLike = "",
    set_up: Callable[[Preamble], Setup] | None = None,
    also: Callable[[Verdict], AbstractContextManager[Taker]] | None = None,
) -> Tally:
    """Writes every row to a CSV with its result or its reason, and `<output>.log`. See `Setup` for the CRSs' part.

    `same_layout` is a second output, in the input's layout. `set_up` is given what the file states of itself, and
    overrules the setup in the arguments. `also` opens something that takes each batch of results.
    """
    protected = [source, *transformer.chain.paths]
    with job_log("Transform Point File", output, protected) as log:
        grid = next(iter(transformer.chain.paths), transformer.chain.name)
        log.section("Files", {"Points": source, "Grid": grid, "Output": output})
        for path in filter(None, (output, same_layout)):
            check_output(path, protected)
        if same_layout:
            refuse_overwriting(same_layout, [output, log.path])
            log.facts({"In its own layout": same_layout})
        log.check()
        with open_point_file(source, encoding, sheet) as points, ExitStack() as outputs:
            setup = Setup(transformer, crs_unit, across, facts or {}, doubts)
            setup = set_up(points.sample.preamble) if set_up else setup
            log.facts({"Direction": "reverse" if setup.transformer.reverse else "forward", **setup.facts})
            verdict = points.judge(setup.transformer, columns, setup.crs_unit, setup.across)
            tally = _begin(points, verdict, log)
            takers = [outputs.enter_context(_csv(output, verdict))]
            copy = (
                outputs.enter_context(rewriting(same_layout, points, verdict, setup.crs_code)) if same_layout else None
            )
            takers += [outputs.enter_context(also(verdict))] if also else []
            for share, first, lines in points.body():
                table = verdict.layout.cut(lines, first)
                results = run_table(table, verdict)
                tally.count(lines, first, table, results, verdict.layout, log)
                for take in takers if table.numbers else ():
                    take(table, results)
                if copy:
                    copy.write(lines, first, table, results)
                progress(share, "")
        route = verdict.transformer.route
        tally.warnings += [
            *setup.doubts(route.sample.middle),
            *tally.summary(verdict),
            *(copy.warnings() if copy else ()),
        ]
        counts = {"Rows transformed": tally.transformed, "Rows rejected": tally.rejected}
        about = {
            "Input": str(source),
            "Output": str(output),
            **setup.facts,
            "Columns": verdict.layout.reading(verdict.layout.columns),
        }
        tally.evidence = RunReport("Transform Point File", route, about, counts, tally.warnings)
        totals = f"{tally.transformed} row(s) transformed, {tally.rejected} rejected."
        log.lines(["", *tally.evidence.ranges(), *tally.warnings, tally.account, totals])
    return tally


def _begin(points: PointFile, verdict: Verdict, log: Log) -> Tally:
    how, layout = verdict.transformer, verdict.layout
    tally = Tally(log.path, warnings=[*how.chain.warnings(), *verdict.warnings], transformer=how)
    tally.warnings += _other_epoch(points, verdict)
    tally.had_heights, described = "height" in layout.columns, layout.describe()
    described[:1] = [f"The sheet is '{points.sheet}'."] if points.sheet else described[:1]
    tally.explanation = [*described, *how.explanation()]
    log.lines(["", *tally.explanation, ""])
    tally.count_opening(points.opening[: layout.skipped], layout, log)
    return tally


def _other_epoch(points: PointFile, verdict: Verdict) -> list[str]:
    """A warning if a title or a column gives another epoch than the one that every row is taken to have."""
    layout, legs = verdict.layout, verdict.transformer.route.chain.directed_steps(verdict.transformer.reverse)
    used = [leg.step.epochs[leg.step.reverse] for leg in legs if leg.step.operation.epoch_use]
    titles = "\n".join(points.opening[: layout.skipped])
    stated = [float(year) for year in re.findall(rf"{_EPOCH}[ :=]+([12]\d{{3}}(?:\.\d+)?)", titles)]
    stated += [year for at, year in layout.typical.items() if re.search(_EPOCH, "".join(layout.names[at : at + 1]))]
    text = "The file gives an epoch of {:g}, but every row is taken to be at {:g}. If the file is right, give that one."
    return [text.format(year, own) for own in used[:1] for year in stated if own and 0.01 < abs(year - own) < 300][:1]


def output_names(names: Sequence[str], added: Sequence[str]) -> list[str]:
    """An input column that has the name of an added one, as after an earlier run, gains a number."""
    taken, header = {name.casefold() for name in added}, []
    for name in names:
        unique, number = name, 0
        while unique.casefold() in taken:
            number += 1
            unique = f"{name}_{number}"
        taken.add(unique.casefold())
        header.append(unique)
    return [*header, *added]


def output_header(names: Sequence[str], added: Sequence[str]) -> str:
    return ",".join(map(safe_cell, output_names(names, added))) + "\n"


@contextmanager
def _csv(path: PathLike, verdict: Verdict) -> Iterator[Taker]:
    def write(table: Table, results: Results) -> None:
        if isinstance(table.text, Packed) and not results.remarks:
            stream.write(as_csv([table.text.matrix(), *verdict.transformer.printed(results)]))
            return
        rows = zip(*([table.text] if table.text else map(safe_column, table.echo)), verdict.transformer.rows(results))
        stream.write(("\n".join(map(",".join, rows)) + "\n").encode())

    with staged(path) as temporary, open(temporary, "wb") as stream:
        stream.write(output_header(verdict.layout.names, verdict.transformer.names).encode())
        yield write
