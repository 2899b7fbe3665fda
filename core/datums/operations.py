"""Steps that PROJ runs, made from a code in the EPSG database or from a PROJ string."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..backends.current import proj
from ..backends.pipelines import SWAP_AXES, TO_DEGREES, TO_RADIANS, inverted, pipeline, steps_of
from ..backends.proj import Pipeline, ProjError
from ..base.angles import wrap_longitude
from ..base.datums import Datum, StepDatums
from ..base.ellipsoid import GRS80
from ..base.errors import InputError
from ..chain.operation import Operation
from ..crs.crs import Crs
from ..crs.epsg import epsg, split_code
from ..crs.lookup import vertical_datum_coded
from ..crs.projection import Projection, ellipsoid_terms
from ..grids.step_operation import EpochUse, HeightEffect

Triple = tuple[np.ndarray, np.ndarray, np.ndarray]

NO_OPERATION = "+proj=noop"

TRIAL_EPOCH = 2020.0
TRIAL_HEIGHT = 100.0
"""Metres. A PROJ string is tried at these all over the world, to see what it does."""
LARGEST_SHIFT = 1.0
"""Degrees. A string that moves most points further is not a datum transformation."""
SMALLEST_SHIFT = 1e-12
"""Degrees."""
SMALLEST_HEIGHT_CHANGE = 1e-7
"""Metres. Anything less than these two is rounding."""

_CODE_OR_PROJ_STRING = re.compile(r"[A-Za-z_]{3,}::?\w+|\+?proj=.+", re.DOTALL)
_CRS_TERMS = re.compile(r"\b(towgs84|nadgrids|geoidgrids|datum)=|type=crs")
_DEFORMATION_TERMS = re.compile(r"\+proj=(deformation|defmodel)|\+t_final=")
_FILE_TERMS = re.compile(r"grids=|file=")
_HORIZONTAL_FILE_TERMS = re.compile(r"hgridshift|=gridshift|xyzgridshift|tinshift|cart")
_VERTICAL_OFFSET_TERMS = re.compile(r"vgridshift|vertoffset|tinshift|dh=|zoff=|s33=")
_HEIGHT_GUARD = re.compile(r"proj=(push|pop) \+v_3")
"""PROJ puts these two steps around a transformation that must leave heights alone."""


@dataclass(frozen=True)
class _Description:
    """What a code or a PROJ string comes to."""

    steps: tuple[str, ...]
    """From radians and metres to radians and metres."""
    title: str = ""
    datums: StepDatums = StepDatums()
    moves_positions: bool = True
    height_effect: HeightEffect = HeightEffect.NONE


def is_operation(text: str) -> bool:
    """Whether text is a code or a PROJ string, as opposed to the name of a file."""
    return _CODE_OR_PROJ_STRING.fullmatch(text.strip()) is not None


def make_operation(definition: str) -> Operation:
    """Makes a step from a code such as EPSG:8048, or from a PROJ string that leads from degrees to degrees."""
    definition = " ".join(definition.split())
    if not is_operation(definition):
        message = f"'{definition[:80]}' is neither a code such as EPSG:8048 nor a PROJ string."
        raise InputError(message, code="not-an-operation")
    if _CRS_TERMS.search(definition):
        raise InputError(
            f"'{definition[:200]}' defines a CRS, not a step. Give a pipeline with +proj=helmert, a code, or the grid "
            "itself.",
            code="crs-as-operation",
        )

    area_of_use = None
    if "proj=" in definition:
        description = _describe_proj_string(definition)
    else:
        description = _describe_code(definition)
        area_of_use = epsg().operation_area(definition)

    epoch_use = EpochUse.NONE
    if any("+t_epoch=" in step for step in description.steps):
        epoch_use = EpochUse.AT_COORDINATE_EPOCH
    return Operation(
        definition=definition,
        run=partial(_run, description.steps),
        title=description.title,
        ends=description.datums,
        moves=description.moves_positions,
        heights=description.height_effect,
        steps=description.steps,
        area=area_of_use,
        timed=epoch_use,
    )


def no_operation(datum: Datum) -> Operation:
    """The only step between two CRSs on one datum, where nothing but the projection changes."""
    datums = StepDatums(datum, datum, accuracy=0.0)
    return Operation(NO_OPERATION, _unchanged, title="no datum transformation", ends=datums, steps=(NO_OPERATION,))


def _unchanged(lon: np.ndarray, lat: np.ndarray, height: np.ndarray, reverse: bool) -> Triple:
    return lon, lat, height


def _run(
    steps: tuple[str, ...],
    lon: np.ndarray,
    lat: np.ndarray,
    height: np.ndarray,
    reverse: bool,
    epoch: float | None = None,
) -> Triple:
    new_lon, new_lat, new_height = _pipeline_in_degrees(steps, epoch)((lon, lat, height), reverse)
    return new_lon, new_lat, new_height


def _pipeline_in_degrees(steps: tuple[str, ...], epoch: float | None) -> Pipeline:
    if epoch is not None:
        # QGIS passes no time axis, so the pipeline sets it. It does so at both ends, to serve in both directions.
        set_epoch = f"+proj=set +v_4={float(epoch)!r}"
        steps = (set_epoch, *steps, set_epoch)
    return proj().pipeline(pipeline([TO_RADIANS, *steps, TO_DEGREES]))


def _trial_pipeline(steps: tuple[str, ...], definition: str, title: str = "") -> Pipeline:
    """Raises if the steps are not ones that we can run."""
    if any(_DEFORMATION_TERMS.search(step) for step in steps):
        raise InputError(
            f"{title or definition} changes with time by a model of its own. Give its velocity grid or its .json as "
            "the step instead.",
            code="operation-has-own-model",
        )
    try:
        return _pipeline_in_degrees(steps, TRIAL_EPOCH)
    except ProjError as error:
        raise InputError(
            f"PROJ cannot run '{definition[:200]}' on longitude, latitude and height. Check it, and that PROJ has its "
            "grids.",
            code=ProjError.code,
        ) from error


# From a PROJ string


def _describe_proj_string(text: str) -> _Description:
    steps = _steps_in_radians(text)
    trial = _trial_pipeline(steps, text)
    if _FILE_TERMS.search(text):  # Its file may cover none of the places that would be tried.
        moves_positions = _HORIZONTAL_FILE_TERMS.search(text) is not None
        changes_heights = "vgrid" in text
    else:
        moves_positions, changes_heights = _effects_by_trial(trial, text)

    if not changes_heights:
        height_effect = HeightEffect.NONE
    elif moves_positions and not _VERTICAL_OFFSET_TERMS.search(text):
        height_effect = HeightEffect.ELLIPSOIDAL_OFFSET  # It changes heights only by changing or moving the ellipsoid.
    else:
        height_effect = HeightEffect.UNKNOWN
    return _Description(steps, moves_positions=moves_positions, height_effect=height_effect)


def _steps_in_radians(text: str) -> tuple[str, ...]:
    steps = steps_of(text)
    if len(steps) > 2 and steps[0] == steps[-1] == SWAP_AXES:  # As projinfo prints it, for latitude first.
        steps = steps[1:-1]
    takes_degrees = "+xy_in=deg" in steps[0]
    gives_degrees = "+xy_out=deg" in steps[-1]
    if takes_degrees:
        steps.insert(0, TO_DEGREES)
    if gives_degrees:
        steps.append(TO_RADIANS)
    return tuple(steps)


def _effects_by_trial(trial: Pipeline, text: str) -> tuple[bool, bool]:
    """Whether a pipeline changes positions, and whether it changes heights."""
    lon, lat = np.meshgrid(np.arange(-175.0, 180, 10), np.arange(-65.0, 70, 10))
    new_lon, new_lat, new_height = trial((lon, lat, np.full(lon.shape, TRIAL_HEIGHT)))
    shifts = np.hypot(wrap_longitude(new_lon - lon), new_lat - lat)
    has_result = ~np.isnan(shifts)
    if not has_result.any() or np.median(shifts[has_result]) >= LARGEST_SHIFT:
        raise InputError(f"'{text[:200]}' does not lead from degrees to degrees nearby.", code="not-a-datum-shift")
    moves_positions = shifts[has_result].max() > SMALLEST_SHIFT
    changes_heights = np.abs(new_height[has_result] - TRIAL_HEIGHT).max() > SMALLEST_HEIGHT_CHANGE
    return bool(moves_positions), bool(changes_heights)


# From a code


def _describe_code(code: str) -> _Description:
    ends = epsg().operation_ends(code)
    if ends is None:
        message = f"PROJ's database has no transformation {code}."
        if Crs.find(code) is not None:
            raise InputError(f"{message} It is a CRS: give the code of a transformation.", code="crs-as-operation")
        raise InputError(message, code="unknown-operation")

    operation = proj().operation(*split_code(code))
    if operation.missing_grids:
        raise InputError(
            f"{code} cannot be run. PROJ does not have {', '.join(operation.missing_grids)}. Give that grid as the "
            "step instead.",
            code="operation-lacks-grid",
        )
    if not operation.proj_string:
        raise InputError(f"{code} cannot be run. PROJ lacks its method.", code=ProjError.code)

    source = Crs.parse(ends.source_crs)
    target = Crs.parse(ends.target_crs)
    has_vertical_datum = source.vertical is not None or target.vertical is not None
    if has_vertical_datum and (source.has_positions or target.has_positions):
        message = f"{code} leads to or from a geoid. Give its grid as the step instead."
        raise InputError(message, code="geoid-as-operation")

    datums = StepDatums(
        source=source.datum,
        target=target.datum,
        source_vertical=vertical_datum_coded(ends.source_crs),
        target_vertical=vertical_datum_coded(ends.target_crs),
        accuracy=ends.accuracy,
    )
    steps = (*_steps_into(source), *steps_of(operation.proj_string), *inverted(_steps_into(target)))
    height_effect = HeightEffect.NONE
    if has_vertical_datum:
        height_effect = HeightEffect.VERTICAL_OFFSET
    elif source.is_geocentric or source.height_axis is not None:
        height_effect = HeightEffect.ELLIPSOIDAL_OFFSET
    elif _both_have_3d_crs(datums) and any(_HEIGHT_GUARD.search(step) for step in steps):
        # PROJ too lets a Helmert transformation change heights between datums that have three-dimensional CRSs.
        steps = tuple(step for step in steps if not _HEIGHT_GUARD.search(step))
        height_effect = HeightEffect.OFFSET_IF_ELLIPSOIDAL

    _trial_pipeline(steps, code, operation.name)
    return _Description(
        steps=steps,
        title=operation.name,
        datums=datums,
        moves_positions=not has_vertical_datum,
        height_effect=height_effect,
    )


def _both_have_3d_crs(datums: StepDatums) -> bool:
    return all(epsg().geographic_3d_code(datum.code) for datum in (datums.source, datums.target))


def _steps_into(crs: Crs) -> list[str]:
    """PROJ steps from radians and metres upward into a CRS's own coordinates."""
    if crs.is_geocentric:
        return [f"+proj=cart {ellipsoid_terms(crs.ellipsoid or GRS80)}"]
    if crs.has_positions:
        return Projection.of(crs).steps()
    units_per_metre = 1 / crs.unit_size
    if crs.axis_directions == ("down",):
        units_per_metre = -units_per_metre
    if units_per_metre == 1:
        return []
    return [f"+proj=affine +s33={units_per_metre!r}"]
