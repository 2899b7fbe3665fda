"""Plans the run of an open point file. A run and a preview both do this first.

The plan depends on the file: on the CRS that it states, on its heights and on where its points lie. Finding the last
two needs a plan in turn, so a draft serves for that.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..base.units import AS_STATED, METRES_PER_UNIT, resolve_height_unit
from ..crs.crs import Crs
from ..crs.extent import LonLat
from ..crs.heights import HeightInfo, UnitClaim
from ..transform.plan import Plan
from ..transform.point_sample import PointSample
from .detected_layout import DetectedLayout
from .point_file import PointFile
from .reading.vocabulary import HEIGHT
from .settings import PointSettings
from .stated_crs import input_crs

_LINES_READ_FOR_POSITION = 1000


@dataclass(frozen=True)
class PointFilePlan:
    """All that is decided about a point file's run."""

    plan: Plan
    detected: DetectedLayout
    """With the transformer that carries out the plan, and every warning that is known before the run."""
    facts: dict[str, str]
    """The CRSs and the heights in words, by label."""
    new_crs_code: str | None
    """What replaces a CRS that the file states, in a copy. Empty if no code will do; None if it is still true."""

    @property
    def layer_crs(self) -> Crs:
        """The CRS for a layer of the results, which has Z values only if heights are converted."""
        if HEIGHT in self.detected.layout.columns:
            return self.plan.output_crs
        return self.plan.output_crs.horizontal


def plan_point_file(points: PointFile, settings: PointSettings, columns: str = "") -> PointFilePlan:
    """Finds what the columns mean, and plans the run. `columns` is the user's choice of them, if any."""
    source_crs, crs_warning = input_crs(points.sample.preamble, settings.source_crs, settings.chain)
    is_stated_by_file = source_crs is not settings.source_crs
    settings = replace(settings, source_crs=source_crs)

    # Where a CRS speaks of heights, the plan must know whether there are any, even if the chain leaves them alone.
    draft = settings.draft_transformer()
    looks_for_heights = draft.takes_heights or settings.states_heights
    detected = points.detect_layout(replace(draft, takes_heights=looks_for_heights), columns)
    has_heights = HEIGHT in detected.layout.columns
    plan = settings.plan(
        has_heights=has_heights,
        heights=_height_info(detected, settings),
        position=_position(points, detected),
        name=Path(points.sample.name).stem,
    )

    takes_heights = draft.takes_heights
    if has_heights:
        takes_heights = plan.heights.converted
    if takes_heights != looks_for_heights:
        detected = points.detect_layout(replace(draft, takes_heights=takes_heights), columns)

    warnings: list[str] = [*plan.warnings, *detected.warnings, *_unit_warnings(detected, settings)]
    if crs_warning is not None:
        warnings.append(crs_warning)
    transformer = replace(detected.transformer, in_degrees=settings.transformer(plan).in_degrees)
    return PointFilePlan(
        plan=plan,
        detected=replace(detected, transformer=transformer, warnings=warnings),
        facts=_facts(plan, settings, is_stated_by_file=is_stated_by_file),
        new_crs_code=_new_crs_code(plan, settings),
    )


def _height_info(detected: DetectedLayout, settings: PointSettings) -> HeightInfo:
    """What the file says of its heights comes before what their CRS says."""
    of_crs = HeightInfo.of(settings.source_crs)
    claims = [UnitClaim(unit, stated_by) for stated_by, unit in detected.height_units.items()]
    return HeightInfo(
        claims=(*claims, *of_crs.claims), positive_down=detected.has_depths or of_crs.positive_down, datum=of_crs.datum
    )


def _position(points: PointFile, detected: DetectedLayout) -> LonLat | None:
    """Returns a place among the first points, or None if none of them can be read."""
    batch = points.first_batch(detected.layout, _LINES_READ_FOR_POSITION)
    if not batch.line_numbers:
        return None
    cells = {role: batch.columns[index] for role, index in detected.layout.columns.items()}
    positions = detected.transformer.read(cells, {}, detected.layout.decimal_mark)
    sample = PointSample()
    sample.see(positions.lon, positions.lat, None)
    return sample.middle


def _unit_warnings(detected: DetectedLayout, settings: PointSettings) -> Sequence[str]:
    """The planner warns of heights without a unit beside a CRS in feet. This does so beside eastings headed as feet."""
    transformer = detected.transformer
    is_unit_known = settings.height_unit != AS_STATED or _height_info(detected, settings).unit
    if HEIGHT not in detected.layout.columns or is_unit_known:
        return []
    unit = transformer.planar_unit(detected.interpretation.east_column.heading.unit)
    if unit not in METRES_PER_UNIT or unit == transformer.source.facts.unit:
        return []
    _, warnings = resolve_height_unit(AS_STATED, {}, unit)
    return warnings


def _facts(plan: Plan, settings: PointSettings, *, is_stated_by_file: bool) -> dict[str, str]:
    facts = dict(plan.facts)
    if is_stated_by_file:
        facts["Input CRS"] += ", as the file states"
    keeps_source_crs = settings.source_crs is not None and not plan.chain.moves_positions
    if not (settings.has_target_positions or keeps_source_crs):
        # The plan's CRS is in degrees, but the output may be in UTM.
        datum_name = plan.output_crs.datum.name or "the grid's datum"
        facts["Output CRS"] = f"not given, so taken to be on {datum_name}"
    return facts


def _new_crs_code(plan: Plan, settings: PointSettings) -> str | None:
    """An instrument may not read a compound CRS, so the code has a vertical part only if one was given."""
    if plan.chain.moves_positions and not settings.has_target_positions:
        return ""
    if settings.states_heights:
        return plan.output_crs.code
    if plan.keeps_positions:
        return None
    return plan.output_crs.horizontal.code
