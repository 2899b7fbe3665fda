"""From a chain and two CRSs to the setup for points. The algorithm, the dock and the web form all come here."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem

from ...core.base.bounds import Bounds
from ...core.base.datums import Datum
from ...core.base.ellipsoid import GRS80
from ...core.base.errors import InputError
from ...core.base.units import AS_STATED, METRE
from ...core.chain.chain import Chain
from ...core.crs.height_axis import HeightAxis
from ...core.engine.interpolate import AUTOMATIC
from ...core.points import PointTransformer
from ...core.points.coordinates import DETECTED
from ...core.points.detection.preamble import Preamble
from ...core.points.job import Setup
from ...core.points.positions import CrsFacts
from ..common.words import tr
from .chains import end_crss, end_ellipsoids
from .crs import Degrees, if_given, project_utm, same_positions, without_heights, wkt
from .doubts import Place, doubts, heard, runs_in_reverse, side_of
from .registry import datum_named, ellipsoid_coded
from .stated import counts_otherwise, stated_by_crs, unit_across


def crs_facts(crs: Any, frame: Degrees | None) -> CrsFacts:
    if frame is None:
        return CrsFacts()
    box, unit = crs.bounds(), unit_across(crs)
    # Across 180° QGIS 3.22 swaps the two limits, so a very wide box may be the outside of the true one.
    area = (
        None
        if box.isEmpty() or box.width() > 180
        else Bounds(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
    )
    utm = re.search(r"\+proj=utm .*?\+zone=(\d+)", frame.definition) if unit == METRE and not frame.meridian else None
    zone = int(utm[1]) * (-1 if "+south" in frame.definition else 1) if utm else 0
    x_north = re.search(r'AXIS\["(north|south)ing \(X\)"', wkt(crs), re.IGNORECASE) is not None
    return CrsFacts(crs.authid() or crs.description() or tr("the CRS"), zone, area, x_north, unit)


def crs_written(text: str) -> QgsCoordinateReferenceSystem:
    """From a code or a PROJ string in a file."""
    return (
        QgsCoordinateReferenceSystem.fromProj(text)
        if text.startswith("+")
        else QgsCoordinateReferenceSystem(text.upper())
    )


@dataclass(frozen=True)
class PointSettings:
    """What a user chooses for points, however they are given."""

    chain: Chain
    reverse: bool | None = None
    """None leaves it to the CRSs."""
    input: str = DETECTED
    output: str = DETECTED
    zone: str = ""
    source: Any = field(default_factory=QgsCoordinateReferenceSystem)
    target: Any = field(default_factory=QgsCoordinateReferenceSystem)
    accuracy_unit: str | None = None
    method: str = AUTOMATIC
    height_unit: str = AS_STATED

    def with_stated(self, preamble: Preamble) -> tuple[PointSettings, list[str]]:
        """With the CRS or the datum that a file states, unless one was chosen; and warnings."""
        named = {next(filter(None, map(datum_named, words)), Datum()) for words in preamble.datums} - {Datum()}
        if preamble.crs or len(named) != 1 or not self.chain.moves_positions:
            return self._with_crs(preamble.crs)
        datum = named.pop()
        if not self.source.isValid():
            return replace(self, source=QgsCoordinateReferenceSystem(datum.code)), []
        own = side_of("", if_given(self.source))
        apart = own.ellipsoid and not own.ellipsoid.matches(ellipsoid_coded(datum.code) or own.ellipsoid)
        ends = {end.code for end in (self.chain.datums().source, self.chain.datums().target)}
        text = tr("The input is taken to be on {}, as chosen, but the file names {}.").format(own.datum, datum)
        return self, [text] * bool(apart or (own.datum != datum and {own.datum.code, datum.code} == ends))

    def _with_crs(self, stated: str) -> tuple[PointSettings, list[str]]:
        own = crs_written(stated) if stated else None
        if own is None or not (own.isValid() and own.toProj()):
            return self, [tr("The file states the CRS {}, which PROJ does not know.").format(stated)] * bool(stated)
        if not self.source.isValid():
            try:
                Degrees(own)
            except InputError:
                return self, []  # Such as a vertical CRS alone.
            return replace(self, source=own), []
        text = tr("The input is taken to be in {}, as chosen, but the file states {}.")
        return self, [text.format(self.source.userFriendlyIdentifier(), stated)] * (
            not same_positions(own, self.source)
        )

    def setup(self, preamble: Preamble | None = None) -> Setup:
        settings, warnings = self.with_stated(preamble or Preamble())
        chain, source, target = self.chain, settings.source, self.target
        start = Degrees(source, tr("input")) if source.isValid() else None
        end = Degrees(target, tr("output")) if target.isValid() else None
        if not chain.moves_positions and end is None and start is not None:
            target, end = without_heights(source), start
        stated = [stated_by_crs(crs) for crs in (source, target)]
        names = (tr("the input"), tr("the target CRS"))
        sides = [side_of(name, if_given(crs), own.vertical) for name, crs, own in zip(names, (source, target), stated)]
        chain = heard(chain, *sides)
        reverse = runs_in_reverse(chain, *sides) if self.reverse is None else self.reverse
        shapes = [side.ellipsoid or own for side, own in zip(sides, end_ellipsoids(chain, reverse))]
        rescaled = chain.changes_heights or counts_otherwise(*stated)
        transformer = PointTransformer(
            chain,
            reverse,
            self.input,
            self.output,
            self.zone,
            project_utm,
            shapes[0] if chain.moves_positions else sides[0].ellipsoid or shapes[1],
            shapes[1],
            self.accuracy_unit,
            self.method,
            self.height_unit,
            (start, end),
            stated[0].depths,
            next((HeightAxis(unit, stated[1].depths) for unit in stated[1].units.values() if unit and rescaled), None),
            (crs_facts(source, start), crs_facts(target, end)),
        )
        facts = {}
        for label, crs, own in zip(
            (tr("Input CRS"), tr("Output CRS")), (source, target), end_crss(chain)[:: -1 if reverse else 1]
        ):
            assumed = tr("not given, so taken to be on {}").format(
                own.description() if own.isValid() else tr("the grid's datum")
            )
            facts[label] = crs.userFriendlyIdentifier() if crs.isValid() else assumed
        if source is not self.source:
            facts[tr("Input CRS")] += tr(", as the file states")
        check = partial(doubts, chain, reverse, sides[0], sides[1])

        def all_doubts(place: Place | None) -> list[str]:
            return [*warnings, *check(place)]

        return Setup(transformer, next(iter(stated[0].units.values()), ""), "", facts, all_doubts, target.authid())

    def result_crs(self, how: PointTransformer) -> QgsCoordinateReferenceSystem:
        """For a layer of the results: the output's if there is one, else degrees on the datum that they end on."""
        given = self.target if self.target.isValid() or how.chain.moves_positions else self.source
        if given.isValid():
            return without_heights(given)
        return in_degrees(how.chain, end_crss(how.chain)[how.chain.moves_positions and not how.reverse], how.reverse)


def in_degrees(chain: Chain, crs: QgsCoordinateReferenceSystem, reverse: bool) -> QgsCoordinateReferenceSystem:
    """The datum's own CRS if it is known; else its ellipsoid alone, which claims no more than we know."""
    if crs.isValid() and crs.isGeographic() and not Degrees(crs).meridian:
        return without_heights(crs)
    ellipsoid = chain.ellipsoids(reverse)[1] or GRS80
    return QgsCoordinateReferenceSystem.fromProj(f"+proj=longlat +a={ellipsoid.major} +b={ellipsoid.minor} +no_defs")
