"""The job behind Transform Point File. It streams, so memory does not grow with the file."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field
from typing import Callable

from ..base.notices import Notice
from ..base.paths import PathLike, refuse_overwriting
from ..base.progress import Progress, silent
from ..base.staging import check_output
from ..reports.log import Log, job_log
from ..transform.run_report import RunReport
from .detected_layout import DetectedLayout
from .detection.preamble import Preamble
from .point_file import PointFile, open_point_file, transform_batch
from .reading.vocabulary import HEIGHT
from .tally import Tally
from .transformer import PointTransformer
from .writing.csv_output import BatchWriter, open_csv_output
from .writing.input_format import open_input_format_copy

_TITLE = "Transform Point File"

_EPOCH_WORD = re.compile(r"(?i:[eé]po(?:che?|que|ca))")
_EPOCH_IN_TITLE = re.compile(_EPOCH_WORD.pattern + r"[ :=]+([12]\d{3}(?:\.\d+)?)")
_SAME_EPOCH_YEARS = 0.01
_MAX_EPOCH_DIFFERENCE_YEARS = 300
"""A column named "epoch" may also count observations or seconds."""

Doubts = Callable[["tuple[float, float] | None"], Sequence[str]]
"""Gives the warnings about the CRSs, for a longitude and a latitude among the points."""


def _no_warnings(lon_lat: tuple[float, float] | None) -> Sequence[str]:
    return ()


@dataclass(frozen=True)
class Setup:
    """How the points are to be transformed, and what the caller knows of their CRSs."""

    transformer: PointTransformer
    crs_unit: str = ""
    """The unit of height that the input's CRS states."""
    across: str = ""
    """The unit of its eastings and northings."""
    facts: Mapping[str, str] = field(default_factory=dict)
    """Further rows for the log and the report."""
    doubts: Doubts = _no_warnings
    crs_code: str = ""
    """The code of the output's CRS."""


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
    doubts: Doubts = _no_warnings,
    sheet: str = "",
    same_layout: PathLike = "",
    set_up: Callable[[Preamble], Setup] | None = None,
    also: Callable[[DetectedLayout], AbstractContextManager[BatchWriter]] | None = None,
) -> Tally:
    """Writes every row to a CSV with its result or its reason, and `<output>.log`. See `Setup` for the CRSs' part.

    `same_layout` is a second output, in the input's format. `set_up` is given what the file states of itself, and
    overrules the setup in the arguments. `also` opens something that takes each batch of results.
    """
    protected = [source, *transformer.chain.paths]
    with job_log(_TITLE, output, protected) as log:
        log.section("Files", {"Points": source, "Grid": _grid_label(transformer), "Output": output})
        _check_outputs(output, same_layout, protected=protected, log=log)
        with open_point_file(source, encoding, sheet) as points, ExitStack() as outputs:
            setup = Setup(transformer, crs_unit=crs_unit, across=across, facts=facts or {}, doubts=doubts)
            if set_up is not None:
                setup = set_up(points.sample.preamble)
            log.facts({"Direction": _direction(setup.transformer), **setup.facts})
            detected = points.detect_layout(setup.transformer, columns, crs_unit=setup.crs_unit, across=setup.across)
            tally = _start_tally(points, detected, log)

            writers = [outputs.enter_context(open_csv_output(output, detected))]
            copy = None
            if same_layout:
                copy = outputs.enter_context(
                    open_input_format_copy(same_layout, points, detected, crs_code=setup.crs_code)
                )
            if also is not None:
                writers.append(outputs.enter_context(also(detected)))

            for share_read, first_line_number, lines in points.body():
                batch = detected.layout.read_rows(lines, first_line_number)
                results = transform_batch(batch, detected)
                tally.count_batch(
                    lines,
                    first_line_number=first_line_number,
                    batch=batch,
                    results=results,
                    layout=detected.layout,
                    log=log,
                )
                if batch.line_numbers:
                    for write in writers:
                        write(batch, results)
                if copy is not None:
                    copy.write(lines, first_line_number=first_line_number, batch=batch, results=results)
                progress(share_read, "")

        tally.warnings += setup.doubts(detected.transformer.route.sample.middle)
        tally.warnings += tally.summary(detected)
        if copy is not None:
            tally.warnings += copy.warnings()
        _report(tally, detected, facts={"Input": str(source), "Output": str(output), **setup.facts}, log=log)
    return tally


def _grid_label(transformer: PointTransformer) -> PathLike:
    return next(iter(transformer.chain.paths), transformer.chain.name)


def _direction(transformer: PointTransformer) -> str:
    if transformer.reverse:
        return "reverse"
    return "forward"


def _check_outputs(output: PathLike, copy: PathLike, *, protected: list[PathLike], log: Log) -> None:
    check_output(output, protected)
    if copy:
        check_output(copy, protected)
        refuse_overwriting(copy, [output, log.path])
        log.facts({"In the input's format": copy})
    log.check()


def _start_tally(points: PointFile, detected: DetectedLayout, log: Log) -> Tally:
    """Logs how the file is read, and counts the lines before its rows."""
    transformer = detected.transformer
    layout = detected.layout
    opening = points.first_lines[: layout.lines_before_rows]
    description = layout.describe()
    if points.sheet:
        description[0] = f"The sheet is '{points.sheet}'."  # In place of the delimiter, which is our own export's.
    tally = Tally(
        log.path,
        had_heights=HEIGHT in layout.columns,
        explanation=[*description, *transformer.explanation()],
        warnings=[*transformer.chain.warnings(), *detected.warnings, *_epoch_warnings(opening, detected)],
        transformer=transformer,
    )
    log.lines(["", *tally.explanation, ""])
    tally.count_opening(opening, layout, log)
    return tally


def _report(tally: Tally, detected: DetectedLayout, *, facts: dict[str, str], log: Log) -> None:
    """Gives the tally its report, and ends the log."""
    facts = {**facts, "Columns": detected.layout.describe_roles(detected.layout.columns)}
    counts = {"Rows transformed": tally.transformed, "Rows rejected": tally.rejected}
    tally.evidence = RunReport(_TITLE, detected.transformer.route, facts, counts, tally.warnings)
    totals = f"{tally.transformed} row(s) transformed, {tally.rejected} rejected."
    log.lines(["", *tally.evidence.summary.lines, *tally.warnings, tally.account, totals])


def _epoch_warnings(opening: Sequence[str], detected: DetectedLayout) -> list[Notice]:
    """Warns if a title or a column gives another epoch than the one that every row is taken to have."""
    used_epoch = _input_epoch(detected.transformer)
    if not used_epoch:
        return []
    stated_epochs = [float(year) for year in _EPOCH_IN_TITLE.findall("\n".join(opening))]
    for index, name in enumerate(detected.layout.names):
        if _EPOCH_WORD.search(name) and index in detected.layout.typical_values:
            stated_epochs.append(detected.layout.typical_values[index])
    for epoch in stated_epochs:
        if _SAME_EPOCH_YEARS < abs(epoch - used_epoch) < _MAX_EPOCH_DIFFERENCE_YEARS:
            message = (
                f"The file gives an epoch of {epoch:g}, but every row is taken to be at {used_epoch:g}. "
                "If the file is right, give that one."
            )
            return [Notice("epoch-conflict", message)]
    return []


def _input_epoch(transformer: PointTransformer) -> float | None:
    """Returns the epoch, in decimal years, at which the first time-dependent step takes its points."""
    for directed in transformer.route.chain.directed_steps(transformer.reverse):
        if not directed.step.operation.epoch_use:
            continue
        source_epoch, target_epoch = directed.step.epochs  # As the step runs forward.
        if directed.step.reverse:
            return target_epoch
        return source_epoch
    return None


from .writing.csv_output import output_names  # noqa: E402, F401  # TRANSITION

Taker = BatchWriter  # TRANSITION
