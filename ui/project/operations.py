"""A chain as the PROJ operation that QGIS runs between two CRSs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsCoordinateTransformContext, QgsCsException, QgsPointXY

from ...core.backends.pipelines import TO_DEGREES, inverted, pipeline
from ...core.base.angles import wrap_longitude
from ...core.base.errors import InputError
from ...core.base.notices import Notice
from ...core.chain.chain import Chain
from ...core.crs.crs import Crs
from ...core.crs.projection import Projection
from ...core.jobs.proj_export import horizontal_part, proj_steps, proj_warnings
from ...core.transform.plan import plan_transformation
from ...core.transform.request import DataInfo, TransformRequest
from ..common.words import tr
from ..geodesy.qgis_crs import required_crs
from ..geodesy.settings import current_settings
from .stored import CrsPair

MAX_TEST_POINT_ERROR = 0.01
"""Metres. It shows whether QGIS runs the operation at all, and allows for a denser copy of a biquadratic grid."""


class ProjectOperation(NamedTuple):
    """How QGIS is to get from one CRS to another with a chain."""

    pipeline: str
    """It has x or longitude first at both ends."""
    reverse: bool
    """Whether the chain runs in reverse."""
    warnings: list[Notice]


def plan_operation(chain: Chain, pair: CrsPair) -> ProjectOperation:
    """Plans a chain from the source of a pair to its target. It runs in the direction that their datums fit."""
    source, target = _crss_of(pair)
    if pair.source == pair.target:
        raise InputError(tr("The two CRSs are the same. Choose one on each of the grid's datums."), code="same-crs")
    data = DataInfo.of(tr("The project"), source, has_heights=False)  # QGIS keeps Z as it is.
    plan = plan_transformation(TransformRequest(horizontal_part(chain), data, target_crs=target))

    settings = current_settings()
    steps = proj_steps(plan.chain.in_direction(plan.reverse), settings)
    warnings = [*plan.warnings, *proj_warnings(plan.chain, settings)]
    if chain.converts_heights:
        message = tr("The height steps are left out, so QGIS keeps Z as it is. Transform Layer converts it.")
        warnings.append(Notice("height-steps-skipped", message))
    return ProjectOperation(
        pipeline=_pipeline(plan.source_projection, steps, plan.target_projection),
        reverse=plan.reverse,
        warnings=list(dict.fromkeys(warnings)),
    )


def pipeline_between(pair: CrsPair, steps: Sequence[str]) -> str:
    """Returns the pipeline from the source of a pair to its target, through steps that work in radians."""
    source, target = _crss_of(pair)
    return _pipeline(Projection.of(source), steps, Projection.of(target))


def check_with_test_point(chain: Chain, pair: CrsPair, context: QgsCoordinateTransformContext) -> None:
    """Raises unless QGIS agrees with the chain at one point. It would silently drop an operation that it cannot run."""
    position = chain.somewhere()
    if position is None:
        message = tr("No place was found that every step of '{}' covers.").format(chain.name)
        raise InputError(message, code="steps-do-not-overlap")
    lon, lat = (np.array([degrees]) for degrees in position)
    expected = chain.transform(lon, lat)

    source_projection, target_projection = (Projection.of(crs) for crs in _crss_of(pair))
    x, y = source_projection.from_degrees(lon, lat)
    expected_x, _ = target_projection.from_degrees(expected.lon, expected.lat)
    if np.isnan(x[0]) or np.isnan(expected_x[0]):
        return  # The middle of a continental grid can be beyond the reach of a local projection.

    try:
        point = QgsCoordinateTransform(pair.source, pair.target, context).transform(QgsPointXY(x[0], y[0]))
    except QgsCsException as error:
        raise InputError(tr("QGIS cannot run this grid: {}").format(error), code="qgis-disagrees") from error
    qgis_lon, qgis_lat = target_projection.to_degrees(np.array([point.x()]), np.array([point.y()]))
    (metres,) = chain.ellipsoid.length(wrap_longitude(qgis_lon - expected.lon), qgis_lat - expected.lat, lat)
    if np.isnan(metres) or metres >= MAX_TEST_POINT_ERROR:
        message = tr("With this grid QGIS puts a test point {:.3f} m from its true place, so it was not used.")
        raise InputError(message.format(metres), code="qgis-disagrees")


def _crss_of(pair: CrsPair) -> tuple[Crs, Crs]:
    return required_crs(pair.source, tr('"from" side')), required_crs(pair.target, tr('"to" side'))


def _pipeline(source: Projection | None, steps: Sequence[str], target: Projection | None) -> str:
    return pipeline([*inverted(_steps_from_radians(source)), *steps, *_steps_from_radians(target)])


def _steps_from_radians(projection: Projection | None) -> list[str]:
    """In a plan, None stands for degrees."""
    if projection is None:
        return [TO_DEGREES]
    return projection.steps()
