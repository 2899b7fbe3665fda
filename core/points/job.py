"""The job behind Transform Point File. It streams, so memory does not grow with the file."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from ..base.notices import Notice
from ..base.paths import PathLike, refuse_overwriting
from ..base.progress import Progress, silent
from ..base.staging import check_output
from ..reports.log import Log, job_log
from ..transform.run_report import RunReport
from .detected_layout import DetectedLayout
from .file_plan import PointFilePlan, plan_point_file
from .point_file import PointFile, open_point_file, transform_batch
from .reading.vocabulary import HEIGHT
from .settings import PointSettings
from .tally import Tally
from .transformer import TextTransformer
from .writing.csv_output import BatchWriter, open_csv_output
from .writing.input_format import InputFormatWriter, open_input_format_copy

_TITLE = "Transform Point File"

_EPOCH_WORD = re.compile(r"(?i:[eé]po(?:che?|que|ca))")
_EPOCH_IN_TITLE = re.compile(_EPOCH_WORD.pattern + r"[ :=]+([12]\d{3}(?:\.\d+)?)")
_SAME_EPOCH_YEARS = 0.01
_MAX_EPOCH_DIFFERENCE_YEARS = 300
"""A column named "epoch" may also count observations or seconds."""


@dataclass(frozen=True)
class PointFileRequest:
    """A point file to transform, and where the results go."""

    source: PathLike
    output: PathLike
    """A CSV file. The log is written beside it."""
    settings: PointSettings
    columns: str = ""
    """Overrules the columns that are recognised, as in "northing=2, easting=3"."""
    encoding: str = ""
    sheet: str = ""
    input_format_copy: PathLike = ""
    """A second output: the input with only its coordinates replaced."""

    @property
    def files_read(self) -> list[PathLike]:
        """No output may replace one of these."""
        return [self.source, *self.settings.chain.paths]


def transform_points(request: PointFileRequest, progress: Progress = silent) -> Tally:
    """Writes every row of a point file to a CSV with its result or its reason, and `<output>.log`."""
    with open_job(request) as (job, _):
        job.run(progress)
    return job.tally


@contextmanager
def open_job(request: PointFileRequest) -> Iterator[tuple[PointFileJob, PointFilePlan]]:
    """Opens the file and plans its run, for a caller with an output of its own. Call `run` within the block."""
    with open_log(request) as log, open_point_file(request.source, request.encoding, request.sheet) as points:
        planned = plan_point_file(points, request.settings, request.columns)
        job = PointFileJob(
            request, points, log, detected=planned.detected, facts=planned.facts, new_crs_code=planned.new_crs_code
        )
        with job.outputs():
            yield job, planned


@contextmanager
def open_log(request: PointFileRequest) -> Iterator[Log]:
    """Starts the log, and checks the names of the outputs before any work is done."""
    chain = request.settings.chain
    copy = request.input_format_copy
    with job_log(_TITLE, request.output, request.files_read) as log:
        grid_label = next(iter(chain.paths), chain.name)
        log.section("Files", {"Points": request.source, "Grid": grid_label, "Output": request.output})
        check_output(request.output, request.files_read)
        if copy:
            check_output(copy, request.files_read)
            refuse_overwriting(copy, [request.output, log.path])
            log.facts({"In the input's format": copy})
        log.check()
        yield log


class PointFileJob:
    """Takes the rows of an open file through its transformer and into the outputs, and counts them in `tally`."""

    def __init__(
        self,
        request: PointFileRequest,
        points: PointFile,
        log: Log,
        *,
        detected: DetectedLayout,
        facts: Mapping[str, str],
        new_crs_code: str | None,
    ) -> None:
        """See `PointFilePlan` for the keywords."""
        self._request = request
        self._points = points
        self._log = log
        self._detected = detected
        self._facts = facts
        self._new_crs_code = new_crs_code
        self._writers: list[BatchWriter] = []
        self._copy: InputFormatWriter | None = None
        log.facts({"Direction": _direction(detected.transformer), **facts})
        self.tally = _start_tally(points, detected, log)

    @contextmanager
    def outputs(self) -> Iterator[None]:
        """Opens the outputs. If the block ends without an error, they take their names and the tally is completed."""
        request = self._request
        with ExitStack() as stack:
            self._writers.append(stack.enter_context(open_csv_output(request.output, self._detected)))
            if request.input_format_copy:
                copy = open_input_format_copy(
                    request.input_format_copy, self._points, self._detected, crs_code=self._new_crs_code
                )
                self._copy = stack.enter_context(copy)
            yield
        self._conclude()

    def run(self, progress: Progress = silent, further_writers: Sequence[BatchWriter] = ()) -> None:
        """Transforms every row. `further_writers` are given each batch too."""
        layout = self._detected.layout
        for share_read, first_line_number, lines in self._points.body():
            batch = layout.read_rows(lines, first_line_number)
            results = transform_batch(batch, self._detected)
            self.tally.count_batch(
                lines, first_line_number=first_line_number, batch=batch, results=results, layout=layout, log=self._log
            )
            if batch.line_numbers:
                for write in (*self._writers, *further_writers):
                    write(batch, results)
            if self._copy is not None:
                self._copy.write(lines, first_line_number=first_line_number, batch=batch, results=results)
            progress(share_read, "")

    def _conclude(self) -> None:
        """Gives the tally its last warnings and its report, and ends the log."""
        tally = self.tally
        layout = self._detected.layout
        tally.warnings += tally.summary(self._detected)
        if self._copy is not None:
            tally.warnings += self._copy.warnings()
        facts = {
            "Input": str(self._request.source),
            "Output": str(self._request.output),
            **self._facts,
            "Columns": layout.describe_roles(layout.columns),
        }
        tally.evidence = RunReport(
            job=_TITLE,
            transformer=self._detected.transformer.in_degrees,
            facts=facts,
            counts={"Rows transformed": tally.transformed, "Rows rejected": tally.rejected},
            warnings=tally.warnings,
        )
        totals = f"{tally.transformed} row(s) transformed, {tally.rejected} rejected."
        self._log.lines(["", *tally.evidence.summary.lines, *tally.warnings, tally.account, totals])


def _direction(transformer: TextTransformer) -> str:
    if transformer.reverse:
        return "reverse"
    return "forward"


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
        warnings=[*detected.warnings, *_epoch_warnings(opening, detected)],
        transformer=transformer,
    )
    log.lines(["", *tally.explanation, ""])
    tally.count_opening(opening, layout, log)
    return tally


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
            return [Notice("epoch-contradicted", message)]
    return []


def _input_epoch(transformer: TextTransformer) -> float | None:
    """Returns the epoch, in decimal years, at which the first time-dependent step takes its points."""
    for directed in transformer.chain.directed_steps(transformer.reverse):
        if not directed.step.operation.epoch_use:
            continue
        source_epoch, target_epoch = directed.step.epochs  # As the step runs forward.
        if directed.step.reverse:
            return target_epoch
        return source_epoch
    return None
