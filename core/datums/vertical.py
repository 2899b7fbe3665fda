"""Which vertical datums the height steps of a chain lead between, at the place where the data is."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base.datums import ELLIPSOID, Datum
from ..chain.chain import Chain, DirectedStep
from ..crs.epsg import epsg
from ..crs.extent import LonLat, is_near
from ..crs.lookup import vertical_datum_coded
from ..grids.step_operation import HeightEffect
from .matching import StepEnds, step_ends

CHANGES_VERTICAL_DATUM = (HeightEffect.ELLIPSOID_TO_VERTICAL, HeightEffect.VERTICAL_OFFSET, HeightEffect.UNKNOWN)

LARGEST_VERTICAL_OFFSET = 12.0
"""Metres. No two vertical datums are so far apart, tidal ones included. A grid with more starts from the ellipsoid."""
AREA_MARGIN = 0.3
"""Degrees. Data may lie a little beyond a vertical datum's area of use, as off its coast."""


def height_step_ends(directed: DirectedStep, position: LonLat | None, label: str = "") -> StepEnds:
    """Like `step_ends`, with what can be inferred for a height grid that does not name its vertical datums.

    Heights from such a grid are said to be above the grid itself, so that applying it a second time is noticed.
    """
    ends = step_ends(directed.step, label)
    if directed.height_effect != HeightEffect.ELLIPSOID_TO_VERTICAL or not directed.step.operation.grids:
        return ends
    below, above = ends
    if directed.step.reverse:
        above, below = ends
    if not above.vertical_datum:
        above = above.with_vertical_datum(Datum("", Path(directed.step.operation.name).stem))
    if not below.vertical_datum and _is_geoid(directed, position):
        below = below.with_vertical_datum(ELLIPSOID)
    if directed.step.reverse:
        return StepEnds(above, below)
    return StepEnds(below, above)


def _is_geoid(directed: DirectedStep, position: LonLat | None) -> bool:
    """A plain GTX file may as well hold offsets between two vertical datums. Only its values can tell."""
    grid = directed.step.operation.grids[0]
    if grid.info.surface == "geoid":
        return True
    if position is None:
        return False
    step = replace(directed.step, reverse=False)
    separation = Chain([step]).apply(*position, 0.0).height
    return bool(np.abs(separation) > LARGEST_VERTICAL_OFFSET)


def resulting_vertical_datum(directed: DirectedStep, position: LonLat | None) -> Datum:
    """What heights are above after a height step; nothing if that is not known."""
    datum = height_step_ends(directed, position).target.vertical_datum
    if not datum.code or position is None:
        return datum

    # One geoid model may serve several vertical datums, and none of those holds outside its own area of use.
    for margin in (0, AREA_MARGIN):
        for code in (datum.code, *directed.step.datums.vertical_codes):
            if is_near(epsg().crs_area(code), position, margin):
                return vertical_datum_coded(code) or datum
    return Datum("", Path(directed.step.operation.name).stem)


def is_global_model(vertical_datum: Datum) -> bool:
    """Whether a vertical datum is a geoid of the whole Earth, such as EGM96."""
    return vertical_datum.name.startswith("EGM")
