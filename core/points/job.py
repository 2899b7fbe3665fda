"""The job behind Transform Point File. It streams, so memory does not grow with the file."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field
from typing import Callable

from ..base.paths import PathLike, refuse_overwriting
from ..base.progress import Progress, silent
from ..base.staging import check_output
from ..reports.log import Log, job_log
from ..transform.run_report import RunReport
from .detected_layout import DetectedLayout
from .detection.preamble import Preamble
from .point_file import PointFile, open_point_file, transform_batch
from .tally import Tally
from .transformer import PointTransformer
from .writing.csv_output import (
    BatchWriter,
    open_csv_output,
    output_names,  # noqa: F401  # TRANSITION
)
from .writing.input_format import open_input_format_copy

_EPOCH = r"(?i:[eé]po(?:che?|que|ca))"

Doubts = Callable[["tuple[float, float] | None"], Sequence[str]]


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
    also: Callable[[DetectedLayout], AbstractContextManager[BatchWriter]] | None = None,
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
            detected = points.detect_layout(setup.transformer, columns, setup.crs_unit, setup.across)
            tally = _begin(points, detected, log)
            writers = [outputs.enter_context(open_csv_output(output, detected))]
            copy = (
                outputs.enter_context(open_input_format_copy(same_layout, points, detected, crs_code=setup.crs_code))
                if same_layout
                else None
            )
            writers += [outputs.enter_context(also(detected))] if also else []
            for share, first, lines in points.body():
                table = detected.layout.read_rows(lines, first)
                results = transform_batch(table, detected)
                tally.count_batch(
                    lines, first_line_number=first, batch=table, results=results, layout=detected.layout, log=log
                )
                for write in writers if table.line_numbers else ():
                    write(table, results)
                if copy:
                    copy.write(lines, first_line_number=first, batch=table, results=results)
                progress(share, "")
        route = detected.transformer.route
        tally.warnings += [
            *setup.doubts(route.sample.middle),
            *tally.summary(detected),
            *(copy.warnings() if copy else ()),
        ]
        counts = {"Rows transformed": tally.transformed, "Rows rejected": tally.rejected}
        about = {
            "Input": str(source),
            "Output": str(output),
            **setup.facts,
            "Columns": detected.layout.describe_roles(detected.layout.columns),
        }
        tally.evidence = RunReport("Transform Point File", route, about, counts, tally.warnings)
        totals = f"{tally.transformed} row(s) transformed, {tally.rejected} rejected."
        log.lines(["", *tally.evidence.ranges(), *tally.warnings, tally.account, totals])
    return tally


def _begin(points: PointFile, detected: DetectedLayout, log: Log) -> Tally:
    transformer, layout = detected.transformer, detected.layout
    tally = Tally(log.path, warnings=[*transformer.chain.warnings(), *detected.warnings], transformer=transformer)
    tally.warnings += _other_epoch(points, detected)
    tally.had_heights, described = "height" in layout.columns, layout.describe()
    described[:1] = [f"The sheet is '{points.sheet}'."] if points.sheet else described[:1]
    tally.explanation = [*described, *transformer.explanation()]
    log.lines(["", *tally.explanation, ""])
    tally.count_opening(points.first_lines[: layout.lines_before_rows], layout, log)
    return tally


def _other_epoch(points: PointFile, detected: DetectedLayout) -> list[str]:
    """A warning if a title or a column gives another epoch than the one that every row is taken to have."""
    layout, legs = detected.layout, detected.transformer.route.chain.directed_steps(detected.transformer.reverse)
    used = [leg.step.epochs[leg.step.reverse] for leg in legs if leg.step.operation.epoch_use]
    titles = "\n".join(points.first_lines[: layout.lines_before_rows])
    stated = [float(year) for year in re.findall(rf"{_EPOCH}[ :=]+([12]\d{{3}}(?:\.\d+)?)", titles)]
    stated += [
        year for at, year in layout.typical_values.items() if re.search(_EPOCH, "".join(layout.names[at : at + 1]))
    ]
    text = "The file gives an epoch of {:g}, but every row is taken to be at {:g}. If the file is right, give that one."
    return [text.format(year, own) for own in used[:1] for year in stated if own and 0.01 < abs(year - own) < 300][:1]


Taker = BatchWriter  # TRANSITION
