"""Steps that PROJ runs, from a code in the registry or a PROJ string."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

import numpy as np
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem

from ...core.backends.pipelines import TO_DEGREES, TO_RADIANS
from ...core.base.angles import wrap_longitude
from ...core.base.datums import StepDatums
from ...core.base.errors import InputError
from ...core.chain.operation import Operation
from ...core.formats.geotiff import known_crs
from ...core.grids.step_operation import EpochUse, HeightEffect
from ..common.words import tr
from .catalogue import query
from .crs import Degrees, Pipeline, inverted, labelled_transform, pipeline
from .registry import area_of, datum_of, surface_of

_SWAP = "+proj=axisswap +order=2,1"
_ENDS = """
    SELECT source_crs_auth_name || ':' || source_crs_code, target_crs_auth_name || ':' || target_crs_code, accuracy
    FROM coordinate_operation_view WHERE auth_name = ? AND code = ?
"""
_SOLID = """
    SELECT 1 FROM geodetic_crs flat JOIN geodetic_crs solid USING (auth_name, datum_code)
    WHERE auth_name = 'EPSG' AND flat.code = ? AND solid.type = 'geographic 3D' AND NOT solid.deprecated
"""


def is_operation(text: str) -> bool:
    return re.fullmatch(r"[A-Za-z_]{3,}::?\w+|\+?proj=.+", text.strip(), re.DOTALL) is not None


def make_operation(definition: str) -> Operation:
    definition = " ".join(definition.split())
    if not is_operation(definition):
        raise InputError(tr("'{}' is neither a code such as EPSG:8048 nor a PROJ string.").format(definition[:80]))
    if re.search(r"\b(towgs84|nadgrids|geoidgrids|datum)=|type=crs", definition):
        text = tr("'{}' defines a CRS, not a step. Give a pipeline with +proj=helmert, a code, or the grid itself.")
        raise InputError(text.format(definition[:200]))
    title, steps, ends, heights = _from_string(definition) if "proj=" in definition else _from_registry(definition)
    if any(re.search(r"\+proj=(deformation|defmodel)|\+t_final=", step) for step in steps):
        text = tr(
            "{} changes with time by a model of its own. Give its velocity grid or its .json as the step instead."
        )
        raise InputError(text.format(title or definition))
    timed = EpochUse.AT_COORDINATE_EPOCH * any("+t_epoch=" in step for step in steps)
    runner = _runner(tuple(steps), *[2020.0] * bool(timed))
    if not runner.valid:
        text = tr("PROJ cannot run '{}' on longitude, latitude and height. Check it, and that PROJ has its grids.")
        raise InputError(text.format(definition[:200]))
    moves, lifts = (
        _effects(runner, definition)
        if heights == HeightEffect.UNKNOWN
        else (heights != HeightEffect.VERTICAL_OFFSET, True)
    )
    run = partial(_run_at, tuple(steps)) if timed else partial(_run, runner)
    if (
        heights == HeightEffect.UNKNOWN
        and moves
        and not re.search(r"vgridshift|vertoffset|tinshift|dh=|zoff=|s33=", definition)
    ):
        heights = HeightEffect.ELLIPSOIDAL_OFFSET  # It changes heights only by changing the ellipsoid or its place.
    area = area_of("%transformation", definition) or area_of("concatenated_operation", definition)
    return Operation(
        definition, run, title, ends, moves, heights if lifts else HeightEffect.NONE, tuple(steps), area, timed
    )


def _runner(steps: tuple[str, ...], *epoch: float) -> Pipeline:
    when = [f"+proj=set +v_4={year!r}" for year in epoch]
    return Pipeline(pipeline([TO_RADIANS, *when, *steps, *when, TO_DEGREES]))


def _run_at(steps: tuple[str, ...], lon: Any, lat: Any, height: Any, reverse: bool, epoch: float) -> Any:
    return _runner(steps, float(epoch))((lon, lat, height), reverse)


def _run(runner: Pipeline, lon: np.ndarray, lat: np.ndarray, height: np.ndarray, reverse: bool) -> Any:
    return runner((lon, lat, height), reverse)


def _steps(text: str) -> list[str]:
    """Terms before the first step hold for every step."""
    words = " ".join(
        word if word.startswith("+") or "=" not in word and word not in ("step", "inv") else f"+{word}"
        for word in text.split()
    )
    shared, *steps = (step.strip() for step in f"{words} ".split("+step "))
    return [f"{step} {shared.replace('+proj=pipeline', '')}".strip() for step in steps] or [shared]


def _from_string(text: str) -> tuple[str, list[str], StepDatums, str]:
    steps = _steps(text)
    if len(steps) > 2 and steps[0] == steps[-1] == _SWAP:  # As projinfo prints it, for latitude first.
        steps = steps[1:-1]
    before = [TO_DEGREES] * bool(re.search(r"\+xy_in=deg", steps[0]))
    after = [TO_RADIANS] * bool(re.search(r"\+xy_out=deg", steps[-1]))
    return "", [*before, *steps, *after], StepDatums(), HeightEffect.UNKNOWN


def _effects(runner: Pipeline, definition: str) -> tuple[bool, bool]:
    """Whether a PROJ string changes positions and heights, as tried all over the world."""
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.arange(-175.0, 180, 10), np.arange(-65.0, 70, 10)))
    if re.search(r"grids=|file=", definition):  # It may cover none of those places.
        return bool(re.search(r"hgridshift|=gridshift|xyzgridshift|tinshift|cart", definition)), "vgrid" in definition
    new_lon, new_lat, height = runner((lon, lat, lon * 0 + 100))
    turn = np.hypot(wrap_longitude(new_lon - lon), new_lat - lat)
    if not np.median(turn[~np.isnan(turn)].tolist() or [np.inf]) < 1:
        raise InputError(tr("'{}' does not lead from degrees to degrees nearby.").format(definition[:200]))
    return bool(np.nanmax(turn) > 1e-12), bool(np.nanmax(np.abs(height - 100)) > 1e-7)


def _from_registry(code: str) -> tuple[str, list[str], StepDatums, str]:
    authority, _, number = code.upper().replace("::", ":").partition(":")
    rows = query(_ENDS, authority, number)
    if not rows:
        what = tr("It is a CRS: give the code of a transformation between two.") if known_crs(code) else ""
        raise InputError(tr("PROJ's database has no transformation {}. {}").format(code, what).strip())
    details = labelled_transform(
        f"urn:ogc:def:coordinateOperation:{authority}::{number}"
    ).instantiatedCoordinateOperationDetails()
    missing = [grid.shortName for grid in details.grids if not grid.isAvailable]
    if missing or not details.proj:
        lacking = tr("PROJ does not have {}. Give that grid as the step instead.").format(", ".join(missing))
        raise InputError(tr("{} cannot be run. {}").format(code, lacking if missing else tr("PROJ lacks its method.")))
    source, target = (known_crs(end) for end in rows[0][:2])
    surfaces = surface_of(source), surface_of(target)
    if any(surfaces) and not all(crs.IsVertical() and not crs.IsCompound() for crs in (source, target)):
        raise InputError(tr("{} leads to or from a geoid. Give its grid as the step instead.").format(code))
    # QGIS hands the operation over with x first, and in the units of its two CRSs.
    steps = [*_into(source, rows[0][0]), *_steps(details.proj), *inverted(_into(target, rows[0][1]))]
    ends = StepDatums(datum_of(source), datum_of(target), *surfaces, accuracy=rows[0][2])
    heights = (
        HeightEffect.VERTICAL_OFFSET
        if any(surfaces)
        else HeightEffect.ELLIPSOIDAL_OFFSET
        if source.GetAxesCount() == 3
        else HeightEffect.NONE
    )
    if heights == HeightEffect.NONE and all(query(_SOLID, datum.code[5:]) for datum in (ends.source, ends.target)):
        # PROJ too lets a Helmert change heights between datums that have three-dimensional CRSs.
        bare = [step for step in steps if not re.search(r"proj=(push|pop) \+v_3", step)]
        steps, heights = bare, HeightEffect.OFFSET_IF_ELLIPSOIDAL if bare != steps else HeightEffect.NONE
    return details.name, steps, ends, heights


def _into(crs: Any, code: str) -> list[str]:
    """From radians and metres upward."""
    if crs.IsGeocentric():
        return [f"+proj=cart +a={crs.GetSemiMajor()!r} +b={crs.GetSemiMinor()!r}"]
    if crs.IsVertical():
        metres = crs.GetLinearUnits() * (-1 if crs.GetAxisOrientation(None, 0) == osr.OAO_Down else 1)
        return [f"+proj=affine +s33={1 / metres!r}"] * (metres != 1)
    return Degrees(QgsCoordinateReferenceSystem(code)).steps()
