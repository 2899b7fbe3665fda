"""From a run's parameters to the route that its data takes, and from that route to the evidence of the run."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterCrs, QgsProcessingParameterFileDestination

from ...core.base.angles import wrap_longitude
from ...core.base.datums import ELLIPSOID
from ...core.base.errors import InputError
from ...core.base.paths import PathLike, refuse_overwriting
from ...core.base.staging import check_output
from ...core.base.units import settle_unit
from ...core.chain.chain import Chain
from ...core.crs.height_axis import HeightAxis
from ...core.engine.interpolate import METHODS
from ...core.grids.step_operation import HeightEffect
from ...core.transform.height_conversion import HeightConversion
from ...core.transform.run_report import RunReport, step_lines
from ...core.transform.transformer import Transformer
from ..common import words
from ..common.words import tr
from ..finding.targets import suggest_target
from ..geodesy.crs import Degrees, datum_name, with_heights, without_heights
from ..geodesy.doubts import Place, Side, doubts, heard, mismatches, runs_in_reverse, side_of
from ..geodesy.stated import Stated, counts_otherwise, stated_by_crs, unit_across
from ..geodesy.vertical import surface_at, with_surface
from .base import Algorithm, Run


@dataclass(frozen=True)
class Data:
    """What an input says of itself."""

    name: str
    crs: Any
    extent: Any
    stated: Stated
    has_heights: bool = True


@dataclass(frozen=True)
class Plan:
    route: Transformer
    crs: Any
    """Of the output."""
    title: str
    """For the output's layer."""
    facts: dict[str, str]
    lifts: bool = True
    """Whether the heights go through the chain."""
    full_crs: Any = None
    """As GDAL holds it, if it has a vertical part."""
    place: Place | None = None
    """The middle of the data."""


def add_shift_parameters(algorithm: Algorithm) -> None:
    algorithm.add_grid("shift", chains=True)
    algorithm.add_direction()
    algorithm.add(
        QgsProcessingParameterCrs("TARGET_CRS", tr("Target CRS"), optional=True),
        tr("On the datum that the grid leads to; it gives the projection. If not set, the input's own zone there."),
    )


def add_report(algorithm: Algorithm) -> None:
    report = QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("HTML files (*.html)"), None, True, False)
    algorithm.add(report, tr("One page to hand on: the CRSs, each step, checksums, sample points and a map."))


def choose_direction(run: Run, chain: Chain, source: Side, target: Side) -> bool:
    chosen = run.choice("DIRECTION", (False, True, None))
    reverse = runs_in_reverse(chain, source, target) if chosen is None else chosen
    say_direction(run, chain, chosen, reverse)
    return reverse


def say_direction(run: Run, chain: Chain, chosen: bool | None, reverse: bool) -> None:
    if chosen is None and chain.moves_positions:
        run.say([tr("The direction is reverse, as the CRSs show.") if reverse else tr("The direction is forward.")])


def _middle(degrees: Degrees, extent: Any) -> Place | None:
    with suppress(InputError):
        if not extent.isNull() or extent.xMinimum() > 0:
            lon, lat = degrees.to_degrees(np.array([extent.center().x()]), np.array([extent.center().y()]))
            return (float(wrap_longitude(lon[0])), float(lat[0])) if abs(lat[0]) <= 90 else None
    return None


def _input_side(data: Data) -> Side:
    return side_of(tr("the input"), with_heights(data.crs), data.stated.vertical if data.has_heights else None)


def _unit(run: Run, data: Data) -> str:
    unit, warnings = settle_unit(
        run.choice("HEIGHT_UNIT", words.HEIGHT_UNITS), data.stated.units, unit_across(data.crs)
    )
    run.warn(warnings)
    return unit


def plan_shift(run: Run, chain: Chain, data: Data) -> Plan:
    """For Transform Layer and Transform Raster."""
    start, source = Degrees(data.crs, tr("input")), _input_side(data)
    crs = run.get("Crs", "TARGET_CRS")
    if not crs.isValid() and (not run.given("TARGET_CRS") or hasattr(run.parameters["TARGET_CRS"], "isValid")):
        crs = suggest_target(
            chain, data.crs, run.choice("DIRECTION", (False, True, None)), _middle(start, data.extent)
        )[1]
        if not crs.isValid():
            raise InputError(tr("'{}' does not say which datum it leads to. Choose the target CRS.").format(chain.name))
    end, wanted = Degrees(crs, tr("target")), stated_by_crs(crs)
    target = side_of(tr("the target CRS"), with_heights(crs), wanted.vertical if data.has_heights else None)
    chain, place = heard(chain, source, target), _middle(start, data.extent)
    reverse = choose_direction(run, chain, source, target)
    lifts = _lifts(run, chain, reverse, data) or (data.has_heights and counts_otherwise(data.stated, wanted))
    run.warn([*chain.warnings(), *doubts(chain, reverse, source, target, place)])
    if data.crs == crs and not chain.keeps_datum:
        run.warn([tr("The target CRS is the input's own, so shifted coordinates will carry the old datum's name.")])
    scales, full, surface = [HeightAxis(), HeightAxis()], wanted.vertical, surface_at(chain, reverse, place)
    if not data.has_heights and chain.converts_heights:
        crs, full = without_heights(crs), None
    if lifts:
        chain = chain.with_method(run.choice("METHOD", METHODS))
        scales = [HeightAxis(_unit(run, data), data.stated.depths)] * 2
        if wanted.vertical is not None:
            scales[1] = HeightAxis(next(iter(wanted.units.values())) or scales[0].unit, wanted.depths)
        elif surface.code:
            crs, full = with_surface(crs, surface, scales[1])
    elif data.has_heights:
        _say_z_stays(run, source, target)
    route = Transformer(chain, reverse, start, end, scales[0], scales[1], accuracy_unit=run.accuracy_unit)
    facts = {tr("Input"): data.name, tr("Input CRS"): _crs_name(data.crs, data.stated.vertical)}
    facts[tr("Output CRS")] = _crs_name(crs, full)
    if lifts:
        above = tr(", above {}").format(tr("the ellipsoid") if surface == ELLIPSOID else surface) * bool(surface)
        facts[tr("Heights")] = " → ".join(dict.fromkeys(map(str, scales))) + above
    datums = [target.datum.name or datum_name(crs), str(surface) * lifts]
    return _announced(run, Plan(route, crs, _title(data, datums), facts, lifts, full, place))


def _say_z_stays(run: Run, source: Side, target: Side) -> None:
    if target.height == ELLIPSOID and not source.height.code and source.datum != target.datum:
        text = tr(
            "Z is left as it is, since no step converts heights, but the target CRS labels it as above the ellipsoid "
            "of {}. Choose a CRS without heights, or add a geoid."
        )
        run.warn([text.format(target.datum)])
    elif source.height.code and not target.height:
        run.say([tr("Z is still above {}, though the target CRS does not say so.").format(source.height)])


def _lifts(run: Run, chain: Chain, reverse: bool, data: Data) -> bool:
    lost = [
        leg.step.operation.name
        for leg in chain.directed_steps(reverse)
        if leg.height_effect == HeightEffect.UNAVAILABLE
    ]
    if chain.converts_heights and not data.has_heights:
        if not chain.moves_positions:
            raise InputError(tr("'{}' changes only heights, and the input has no Z values.").format(chain.name))
        text = tr("The chain's height steps were not applied: only Z values and height algorithms take them.")
        run.warn([text] * (len(chain.steps) > 1))
    elif chain.converts_heights and lost:
        raise InputError(tr("Heights cannot pass '{}', which has no offsets for ellipsoidal ones.").format(lost[0]))
    elif data.has_heights and chain.changes_heights:
        if not lost:
            run.warn(guessed_heights(chain))
            return True
        text = tr("Z is left as it is, which is right only above a geoid: '{}' has no offsets for ellipsoidal heights.")
        run.warn([text.format(lost[0])])
    return False


def guessed_heights(chain: Chain) -> list[str]:
    """A Helmert to an old datum can change a height by a hundred metres, which is seldom what was meant."""
    strings = [
        leg.step.operation.name
        for leg in chain.directed_steps()
        if leg.height_effect == HeightEffect.ELLIPSOIDAL_OFFSET and not leg.step.operation.grids
    ]
    text = tr(
        "The heights are taken as above the ellipsoid, so {} changes them. If they are above sea level, give a CRS "
        "that says so, or put the step between +proj=push +v_3 and +proj=pop +v_3."
    )
    return [text.format(name) for name in strings[:1] if chain.ellipsoidal is None and not chain.converts_heights]


def plan_heights(run: Run, data: Data) -> Plan:
    """For Convert Heights and Convert Raster Heights."""
    degrees = Degrees(data.crs, tr("input"))
    depths = run.get("Boolean", "DEPTHS") if run.given("DEPTHS") else data.stated.depths
    if data.stated.depths and not depths:
        text = tr(
            "The CRS states that the values are depths, but they are taken as heights. If they count downward, the "
            "result is wrong by twice the separation: tick the box for depths."
        )
        run.warn([text])
    grid, target = run.chain(), run.chain("TARGET_GRID") if run.grid_path("TARGET_GRID") else None
    method, offset = run.choice("METHOD", METHODS), run.get("Double", "OFFSET")
    source = _input_side(data)
    if grid.changes_heights and not heard(grid, source, source).changes_heights:
        text = tr("The heights are above {}, and '{}' changes only those above the ellipsoid.")
        raise InputError(text.format(source.height, grid.name))
    plain = heard(grid, source, source) if grid.files or grid.moves_positions else grid.steps[0].grid
    conversion = HeightConversion(
        plain, run.choice("DIRECTION", (False, True)), method, target, _unit(run, data), offset, depths
    )
    route = conversion.route(degrees)
    if any(leg.height_effect == HeightEffect.UNAVAILABLE for leg in route.chain.directed_steps(route.reverse)):
        raise InputError(tr("Heights cannot pass a step of '{}' that has no offsets for them.").format(grid.name))
    place = _middle(degrees, data.extent)
    legs = route.chain.directed_steps(route.reverse)
    while (
        legs[-1].step.operation.moves_positions and not legs[-1].height_effect
    ):  # Positions stay, so these change nothing.
        legs = legs[:-1]
    kept = [leg.index for leg in legs]
    used = replace(route.chain, steps=route.chain.steps[min(kept) : max(kept) + 1])
    run.warn([*conversion.warnings(), *mismatches(used, route.reverse, source, Side(""), place)])
    run.say([tr("Applying {}.").format(conversion.formula)])
    if route.chain.moves_positions:
        run.say([tr("Positions stay as they are: the chain's shifts serve only to look up its height grids.")])
    flat, surface = without_heights(data.crs), surface_at(route.chain, route.reverse, place)
    if data.stated.vertical is not None:
        run.say([tr("The output's CRS has no vertical part, since the input's no longer describes the heights.")])
    facts = {tr("Input"): data.name, tr("Input CRS"): _crs_name(data.crs, data.stated.vertical)}
    facts |= {tr("Output CRS"): _crs_name(flat, None), tr("Heights"): conversion.formula}
    turn = "+" if route.reverse else "-"
    return _announced(run, Plan(route, flat, _title(data, [str(surface) or f"{turn} {route.chain.name}"]), facts))


def _title(data: Data, datums: list[str]) -> str:
    return f"{data.name} ({', '.join(filter(None, datums))})"


def _crs_name(crs: Any, full: Any) -> str:
    """By GDAL's definition where there is one, since QGIS 3.22 leaves the vertical part out of the name."""
    if full is None:
        return crs.userFriendlyIdentifier()
    codes = [full.GetAuthorityCode(None)]
    if not codes[0]:
        codes = [full.GetAuthorityCode(node) for node in ("PROJCS" if full.IsProjected() else "GEOGCS", "VERT_CS")]
    return f"EPSG:{'+'.join(codes)} - {full.GetName()}" if all(codes) else full.GetName()


def _announced(run: Run, plan: Plan) -> Plan:
    run.say(f"{name}: {value}." for name, value in plan.facts.items() if name != tr("Input"))
    run.say(step_lines(plan.route.chain, plan.route.reverse))
    return plan


class Report:
    """The optional page. Its name is checked before the work, and it is written after."""

    def __init__(self, run: Run, sources: Sequence[PathLike], outputs: Sequence[PathLike]) -> None:
        self._run, self._sources = run, sources
        self._path = run.get("FileOutput", "REPORT") if run.given("REPORT") else ""
        if self._path:
            check_output(self._path, sources)
            refuse_overwriting(self._path, [output for output in outputs if output])

    def conclude(
        self, plan: Plan, output: str, counts: dict[str, int], input_facts: dict[str, str] | None = None
    ) -> dict[str, str]:
        facts = {**plan.facts, **(input_facts or {}), tr("Output"): output}
        job, moved = self._run.algorithm.displayName(), plan.route.target_projection is not None
        return self.write(RunReport(job, plan.route, facts, counts, moved=moved))

    def write(self, evidence: RunReport) -> dict[str, str]:
        """The last thing that a run does, so that the page has every warning of the run."""
        evidence.warnings = self._run.warned
        self._run.say(evidence.ranges())
        if self._path:
            evidence.save(self._path, self._sources)
        return {"REPORT": self._path} if self._path else {}
