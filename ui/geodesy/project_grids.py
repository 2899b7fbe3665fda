"""Making QGIS itself use a grid between two CRSs, for as long as the project lasts.

The operation lives in the project's transform context, so it works without this plugin. Our own entry remembers which
grid it came from, to remove it again, to follow a project that has moved, and to say when the grid has gone.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsPointXY,
    QgsProject,
)

from ...core.base.angles import wrap_longitude
from ...core.base.errors import GridError, InputError
from ...core.formats import open_grid
from ...core.grids.shift_grid import ShiftGrid
from ..common.words import tr
from .crs import Degrees, inverted, pipeline, wkt
from .proj_copy import proj_notices, proj_step

SCOPE, KEY = "datumgrids", "grids"


class Use(NamedTuple):
    source: QgsCoordinateReferenceSystem
    target: QgsCoordinateReferenceSystem
    grid: str

    def joins(self, one: QgsCoordinateReferenceSystem, other: QgsCoordinateReferenceSystem) -> bool:
        return (self.source, self.target) in ((one, other), (other, one))


def uses(project: QgsProject) -> list[Use]:
    try:
        return [_use(project, entry) for entry in json.loads(project.readEntry(SCOPE, KEY, "[]")[0])]
    except (ValueError, KeyError, TypeError):
        return []


def _use(project: QgsProject, entry: dict[str, str]) -> Use:
    """The grid is looked for where it was, and else in the same place relative to the project."""
    beside = Path(project.absolutePath(), entry["relative"])
    moved = not Path(entry["grid"]).is_file() and beside.is_file()
    source, target = (QgsCoordinateReferenceSystem(entry[end]) for end in ("source", "target"))
    return Use(source, target, str(beside) if moved else entry["grid"])


def _store(project: QgsProject, kept: list[Use]) -> None:
    entries = [
        {
            "source": _code(use.source),
            "target": _code(use.target),
            "grid": use.grid,
            "relative": project.writePath(use.grid),
        }
        for use in kept
    ]
    if entries:
        project.writeEntry(SCOPE, KEY, json.dumps(entries))
    else:
        project.removeEntry(SCOPE, KEY)


def _code(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.authid() if crs.authid() and not crs.authid().startswith("USER:") else f"WKT:{wkt(crs)}"


def _pipeline(grid: ShiftGrid, start: Degrees, end: Degrees) -> str:
    return pipeline([*inverted(start.steps()), proj_step(grid), *end.steps()])


def _sides(source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem) -> tuple[Degrees, Degrees]:
    sides = Degrees(source, tr('"from" side')), Degrees(target, tr('"to" side'))
    if source == target:
        raise InputError(tr("The two CRSs are the same. Choose one on each of the grid's datums."))
    return sides


def operation(
    grid: ShiftGrid, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> tuple[str, list[str]]:
    """The PROJ pipeline, with x before y at both ends, and anything that the user should know about it."""
    start, end = _sides(source, target)
    warnings = grid.ellipsoid_warnings(start.ellipsoid, end.ellipsoid, False)
    return _pipeline(grid, start, end), [*warnings, *proj_notices(grid)]


def use_grid(
    project: QgsProject, grid: ShiftGrid, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> list[str]:
    """`source` is on the grid's "from" datum. Returns notices."""
    text, notices = operation(grid, source, target)
    context = _without(project, source, target)
    context.addCoordinateOperation(source, target, text, False)
    _prove(grid, source, target, context)
    project.setTransformContext(context)
    _store(
        project, [*(use for use in uses(project) if not use.joins(source, target)), Use(source, target, str(grid.path))]
    )
    return notices


def _without(
    project: QgsProject, one: QgsCoordinateReferenceSystem, other: QgsCoordinateReferenceSystem
) -> QgsCoordinateTransformContext:
    context = project.transformContext()
    context.removeCoordinateOperation(one, other)
    context.removeCoordinateOperation(other, one)
    return context


def _prove(
    grid: ShiftGrid,
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> None:
    """QGIS drops an operation that it cannot run without a word, so a point on a node is tried first."""
    at = grid.subgrids[grid.precedence[0]].lattice
    lon, lat = np.array([at.west + at.columns // 2 * at.lon_step]), np.array([at.south + at.rows // 2 * at.lat_step])
    start, end, moved = Degrees(source), Degrees(target), grid.transform(lon, lat)
    x, y = start.from_degrees(lon, lat)
    if np.isnan(x + end.from_degrees(moved.lon, moved.lat)[0]).any():
        return  # The middle of a continental grid can be beyond the reach of a local projection.
    try:
        point = QgsCoordinateTransform(source, target, context).transform(QgsPointXY(x[0], y[0]))
    except QgsCsException as error:
        raise InputError(tr("QGIS cannot run this grid: {}").format(error)) from error
    found_lon, found_lat = end.to_degrees(np.array([point.x()]), np.array([point.y()]))
    miss = grid.ellipsoid.length(wrap_longitude(found_lon - moved.lon), found_lat - moved.lat, lat)[0]
    if not miss < 0.01:
        raise InputError(
            tr("With this grid QGIS puts a test point {:.3f} m from its true place, so it was not used.").format(miss)
        )


def stop_using(project: QgsProject, gone: Use) -> None:
    project.setTransformContext(_without(project, gone.source, gone.target))
    _store(project, [use for use in uses(project) if not use.joins(gone.source, gone.target)])


def remember_places(project: QgsProject) -> None:
    """Relative paths depend on where the project is saved."""
    if kept := uses(project):
        _store(project, kept)


def restore(project: QgsProject) -> list[str]:
    """After a project is read: points each operation at its grid again, and says which grids cannot be had."""
    problems = []
    for use in uses(project):
        current = project.transformContext().calculateCoordinateOperation(use.source, use.target)
        if "gridshift" not in current:
            continue  # The user has since chosen another operation in the project's properties.
        try:
            grid = open_grid(use.grid).require(ShiftGrid)
            if _pipeline(grid, *_sides(use.source, use.target)) != current:
                use_grid(project, grid, use.source, use.target)
        except GridError as error:
            names = (use.source.userFriendlyIdentifier(), use.target.userFriendlyIdentifier())
            problems.append(
                tr("The project uses a grid between {} and {} that is missing or unusable. {}").format(*names, error)
            )
    return problems
