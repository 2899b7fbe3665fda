"""`PointTransformer`, `transform_point` and `transform_point_file`, as they were released in `core.points`.

They take projections and units in place of CRSs, so they make no plan and need nothing but numpy.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Callable

import numpy as np

from ..base.angles import DECIMAL
from ..base.ellipsoid import Ellipsoid
from ..base.errors import InputError
from ..base.paths import PathLike
from ..base.progress import Progress, silent
from ..base.units import AS_STATED, METRE, METRES_PER_UNIT, resolve_height_unit
from ..chain.chain import Chain, as_chain
from ..crs.extent import LonLat
from ..crs.height_axis import HeightAxis
from ..crs.projection import Pair, ProjectionLike
from ..engine.interpolate import AUTOMATIC
from ..grids.grid import Grid
from ..points.coordinates import Cells, CoordinateStyle
from ..points.crs_facts import CrsFacts, PointCrs
from ..points.detected_layout import DetectedLayout
from ..points.detection.preamble import Preamble
from ..points.job import PointFileJob, PointFileRequest, open_log
from ..points.point_file import open_point_file
from ..points.positions import InputPositions
from ..points.reading.number_columns import Problems
from ..points.reading.vocabulary import HEIGHT
from ..points.settings import PointSettings
from ..points.single import Point, point_from_text
from ..points.tally import Tally
from ..points.transformer import Results, TextTransformer
from ..points.utm import Zones
from ..points.writing.csv_output import BatchWriter
from ..transform.transformer import Transformer

Project = Callable[[Ellipsoid, int, np.ndarray, np.ndarray, bool], Pair]
"""UTM: from (ellipsoid, zone, x, y, inverse) to x and y, with NaN where it fails."""

Doubts = Callable[["LonLat | None"], Sequence[str]]
"""Gives the warnings about the CRSs, for a position among the points."""


@dataclass(frozen=True)
class _CallersZones(Zones):
    """UTM by a function of the caller's."""

    function: Project | None = None

    def project(self, ellipsoid: Ellipsoid, zone: int, *, x: np.ndarray, y: np.ndarray, inverse: bool) -> Pair:
        if self.function is None:
            message = "UTM needs a map projection, which comes with QGIS. Use latitude and longitude instead."
            raise InputError(message, code="proj-missing")
        return self.function(ellipsoid, zone, x, y, inverse)


@dataclass(frozen=True)
class PointTransformer:
    """Applies a grid or a chain to coordinates that are given as text. See `TextTransformer` for its members."""

    grid: Grid | Chain
    reverse: bool = False
    input: str = DECIMAL
    output: str = DECIMAL
    zone: str = ""
    project: Project | None = None
    input_ellipsoid: Ellipsoid | None = None
    output_ellipsoid: Ellipsoid | None = None
    accuracy_unit: str | None = None
    method: str = AUTOMATIC
    height_unit: str = METRE
    frames: tuple[ProjectionLike | None, ProjectionLike | None] = (None, None)
    depths: bool = False
    heights_out: HeightAxis | None = None
    crss: tuple[CrsFacts, CrsFacts] = (CrsFacts(), CrsFacts())
    style: CoordinateStyle = CoordinateStyle()
    eastings_too: bool = False
    ellipsoids: tuple[Ellipsoid | None, Ellipsoid | None] = field(init=False, repr=False)
    wrapped: TextTransformer = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        stated_source, stated_target = self.chain.ellipsoids(self.reverse)
        source = self.input_ellipsoid or stated_source
        target = self.output_ellipsoid or stated_target
        if not self.chain.moves_positions:
            source = target = self.input_ellipsoid or target
        wrapped = TextTransformer(
            in_degrees=self.route,
            zones=self.zones,
            source=PointCrs(self.frames[0], self.crss[0], source),
            target=PointCrs(self.frames[1], self.crss[1], target),
            keeps_crs=self.frames[1] is self.frames[0],
            takes_heights=self.takes_heights,
            height_unit_is_chosen=self.height_unit != AS_STATED,
            input=self.input,
            output=self.output,
            zone=self.zone,
            style=self.style,
            eastings_too=self.eastings_too,
        )
        object.__setattr__(self, "ellipsoids", (source, target))
        object.__setattr__(self, "wrapped", wrapped)

    @cached_property
    def chain(self) -> Chain:
        return as_chain(self.grid).with_method(self.method)

    @cached_property
    def route(self) -> Transformer:
        unit = self.height_unit
        if unit == AS_STATED:
            unit = METRE
        source_axis = HeightAxis(unit, self.depths)
        return Transformer(
            self.chain,
            reverse=self.reverse,
            source_axis=source_axis,
            target_axis=self.heights_out or source_axis,
            accuracy_unit=self.accuracy_unit,
        )

    @property
    def zones(self) -> Zones:
        return _CallersZones(self.chain, self.project)

    @property
    def takes_heights(self) -> bool:
        return self.chain.changes_heights or self.heights_out is not None

    @property
    def names(self) -> list[str]:
        return self.wrapped.names

    @property
    def value_names(self) -> tuple[str, ...]:
        return self.wrapped.value_names

    @property
    def output_roles(self) -> tuple[str, ...]:
        return self.wrapped.output_roles

    def settled(self, kind: str, style: CoordinateStyle | None = None) -> PointTransformer:
        return _with_coordinates_of(self, self.wrapped.settled(kind, style))

    def planar_unit(self, stated: str = "") -> str:
        return self.wrapped.planar_unit(stated)

    def explanation(self) -> list[str]:
        return self.wrapped.explanation()

    def read(self, cells: Cells, problems: Problems, mark: str = ".", flags: Problems | None = None) -> InputPositions:
        return self.wrapped.read(cells, problems, mark, flags=flags)

    def run(self, cells: Cells, problems: Problems | None = None, mark: str = ".") -> Results:
        return self.wrapped.run(cells, problems, mark)

    def as_input(self, lon: float, lat: float) -> dict[str, str]:
        return self.wrapped.as_input(lon, lat)

    def printed(self, results: Results) -> list[np.ndarray]:
        return self.wrapped.printed(results)

    def rows(self, results: Results) -> list[str]:
        return self.wrapped.rows(results)


def _with_coordinates_of(transformer: PointTransformer, settled: TextTransformer) -> PointTransformer:
    return replace(
        transformer,
        input=settled.input,
        output=settled.output,
        zone=settled.zone,
        style=settled.style,
        eastings_too=settled.eastings_too,
    )


def transform_point(transformer: PointTransformer, typed: Mapping[str, str]) -> Point:
    """Transforms one point, given as text by role. Raises `InputError`, with the reason, if there is no result."""
    return point_from_text(transformer.wrapped, typed)


def _no_warnings(position: LonLat | None) -> Sequence[str]:
    return ()


@dataclass(frozen=True)
class Setup:
    """What `set_up` returns: how the points are to be transformed, and what the caller knows of their CRSs."""

    transformer: PointTransformer
    crs_unit: str = ""
    """The unit of height that the input's CRS states."""
    across: str = ""
    """The unit of its eastings and northings."""
    facts: Mapping[str, str] = field(default_factory=dict)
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
    """Writes every row to a CSV with its result or its reason, and `<output>.log`.

    `set_up` is given what the file states of itself, and overrules the arguments that `Setup` has too. `also` opens
    something that takes each batch of results.
    """
    request = PointFileRequest(source, output, PointSettings(transformer.chain), input_format_copy=same_layout)
    with open_log(request) as log, open_point_file(source, encoding, sheet) as points:
        setup = Setup(transformer, crs_unit=crs_unit, across=across, facts=facts or {}, doubts=doubts)
        if set_up is not None:
            setup = set_up(points.sample.preamble)
        transformer, detected = _resolve(setup, points.detect_layout(setup.transformer.wrapped, columns))
        new_crs_code = None
        if transformer.chain.moves_positions:
            new_crs_code = setup.crs_code

        job = PointFileJob(request, points, log, detected=detected, facts=setup.facts, new_crs_code=new_crs_code)
        with job.outputs(), ExitStack() as further_outputs:
            writers = []
            if also is not None:
                writers.append(further_outputs.enter_context(also(detected)))
            job.run(progress, writers)
            job.tally.warnings += setup.doubts(transformer.route.sample.middle)
    job.tally.transformer = transformer  # type: ignore[assignment]
    return job.tally


def _resolve(setup: Setup, detected: DetectedLayout) -> tuple[PointTransformer, DetectedLayout]:
    """Does the planner's part: it settles the unit and the direction of the heights."""
    transformer = _with_coordinates_of(setup.transformer, detected.transformer)
    warnings = [*transformer.chain.warnings(), *detected.warnings]
    if HEIGHT in detected.layout.columns:
        position_unit = setup.across or transformer.planar_unit(detected.interpretation.east_column.heading.unit)
        if position_unit not in METRES_PER_UNIT:
            position_unit = ""
        stated_units = {**detected.height_units, "the CRS": setup.crs_unit}
        unit, unit_warnings = resolve_height_unit(transformer.height_unit, stated_units, position_unit)
        transformer = replace(transformer, height_unit=unit, depths=transformer.depths or detected.has_depths)
        warnings += unit_warnings
    return transformer, replace(detected, transformer=transformer.wrapped, warnings=warnings)
