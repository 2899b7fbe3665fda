"""Between a cloud and the planner: describing a cloud for a request, and carrying out a plan on it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ..base.errors import InputError
from ..base.notices import Notice
from ..base.paths import PathLike
from ..base.progress import Progress, silent
from ..crs.crs import Crs
from ..crs.extent import Rectangle
from ..crs.heights import HeightInfo
from ..crs.projection import same_positions
from ..datums.matching import DatumMatch, ReferenceSystemInfo, compare_vertical_datums
from ..transform.plan import Plan
from ..transform.request import DataInfo
from ..transform.transformer import Transformer
from .crs import CloudCrs, crs_of, with_stated_heights
from .job import CloudResult, Labels, transform_cloud
from .las import Cloud
from .laz import Converter
from .output_records import records_for
from .points import sample_points


class CloudDescription(NamedTuple):
    """The result of `describe_cloud`."""

    info: DataInfo
    warnings: list[Notice]


class CloudRun(NamedTuple):
    """The result of `run_plan`."""

    result: CloudResult
    transformer: Transformer
    """It holds a sample of the points, for a report."""


def describe_cloud(cloud: Cloud, chosen_crs: Crs | None = None) -> CloudDescription:
    """Describes a cloud as the source of a `TransformRequest`.

    `chosen_crs` overrules the cloud's records in what it has: positions, heights or both.
    """
    stated = crs_of(cloud)
    if chosen_crs is not None:
        stated = _overruled(cloud, stated, chosen_crs)
    if stated.crs is None:
        message = f"'{cloud.name}' states no CRS that can be used. Give the one that it is in (SOURCE_CRS)."
        raise InputError(message, code="no-crs")
    info = DataInfo.of(cloud.name, stated.crs, _extent_of_sample(cloud), heights=stated.heights)
    return CloudDescription(replace(info, heights_default_to_horizontal_unit=True), stated.warnings)


def run_plan(
    cloud: Cloud,
    plan: Plan,
    output: PathLike,
    *,
    rejected: PathLike = "",
    progress: Progress = silent,
    converter: Converter | None = None,
) -> CloudRun:
    """Transforms a cloud as planned, and labels the output with its new CRS and heights.

    The plan's source comes from `describe_cloud`. The other arguments are those of `transform_cloud`.
    """
    if str(output).lower().endswith(".copc.laz"):
        raise InputError("The result is a plain LAZ, not COPC. Leave .copc out of its name.", code="copc-output")
    source_crs = plan.request.source.crs or plan.output_crs
    output_records = records_for(cloud, plan)
    labels = Labels(
        records=output_records.records,
        metres=(source_crs.metres_per_unit, plan.output_crs.metres_per_unit),
        lifts=plan.heights.converted,
    )
    transformer = Transformer.from_plan(plan)
    result = transform_cloud(
        cloud.file.path, output, transformer, labels=labels, rejected=rejected, progress=progress, converter=converter
    )
    result.notes += output_records.notes
    result.warnings += output_records.warnings
    result.warnings += _outcome_warnings(cloud, result)
    return CloudRun(result, transformer)


def _overruled(cloud: Cloud, stated: CloudCrs, chosen: Crs) -> CloudCrs:
    """Returns what the cloud states, with the user's CRS in its place and a warning if the two disagree."""
    heights = stated.heights
    if chosen.height_axis is not None:
        heights = HeightInfo.of(chosen)

    if not chosen.has_positions:
        if stated.crs is None:
            return stated
        crs = stated.crs.with_vertical(chosen)
    elif chosen.height_axis is None and not chosen.is_geocentric:
        crs = with_stated_heights(chosen, heights)
    else:
        crs = chosen

    warnings = []
    if stated.crs is not None and not same_positions(stated.crs, crs):
        message = f"'{cloud.name}' states {stated.crs}, but it is taken to be in {crs}, as you chose."
        warnings.append(Notice("crs-contradicted", message))
    elif _contradict(stated.heights, heights):
        message = (
            f"'{cloud.name}' states that Z is {_in_words(stated.heights)}, but it is taken to be {_in_words(heights)}, "
            "as you chose."
        )
        warnings.append(Notice("heights-contradicted", message))
    if chosen.height_axis is None:
        warnings += [warning for warning in stated.warnings if warning.code == "height-unit-unknown"]
    return CloudCrs(crs, heights, warnings)


def _contradict(stated: HeightInfo, chosen: HeightInfo) -> bool:
    if stated.unit and stated.axis != chosen.axis:
        return True
    match = compare_vertical_datums(
        ReferenceSystemInfo(vertical_datum=stated.datum), ReferenceSystemInfo(vertical_datum=chosen.datum)
    )
    return match == DatumMatch.DIFFERENT


def _in_words(heights: HeightInfo) -> str:
    if heights.datum:
        return f"in {heights.axis} ({heights.datum})"
    return f"in {heights.axis}"


def _extent_of_sample(cloud: Cloud) -> Rectangle | None:
    x, y, _ = sample_points(cloud)
    if not len(x):
        return None
    return Rectangle(left=float(x.min()), bottom=float(y.min()), right=float(x.max()), top=float(y.max()))


def _outcome_warnings(cloud: Cloud, result: CloudResult) -> list[Notice]:
    warnings = []
    if cloud.has_external_waveforms:
        message = "The waveforms are in a .wdp file. Copy it beside the result, under the result's name."
        warnings.append(Notice("waveforms-not-copied", message))
    if result.rejected:
        message = f"{result.rejected:,} point(s) have no result. The first is point {result.first_rejected}."
        warnings.append(Notice("points-rejected", message))
    if result.flagged:
        message = f"{result.flagged:,} point(s) are flagged. The first is point {result.first_flagged}."
        warnings.append(Notice("points-flagged", message))
    return warnings
