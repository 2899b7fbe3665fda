"""Making QGIS itself use a grid or a chain between two CRSs, for as long as the project lasts.

The operation lives in the project's transform context, so it works without this plugin. Our own entry remembers which
grid it came from, to remove it again, to follow a project that has moved, and to say when the grid has gone.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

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
from ...core.chain.chain import Chain, as_chain
from ..common.words import tr
from ..geodesy.chains import open_applied
from ..geodesy.crs import Degrees, as_osr, inverted, pipeline, with_heights, wkt
from ..geodesy.datums import identify
from ..geodesy.doubts import Side, doubts, runs_in_reverse, side_of
from ...core.jobs.proj_export import proj_notices, proj_steps
from ..geodesy.registry import datum_of
from ..geodesy.settings import current_settings

SCOPE, KEY = "datumgrids", "grids"


class Use(NamedTuple):
    source: QgsCoordinateReferenceSystem
    target: QgsCoordinateReferenceSystem
    grid: str

    def joins(self, one: QgsCoordinateReferenceSystem, other: QgsCoordinateReferenceSystem) -> bool:
        return (self.source, self.target) in ((one, other), (other, one))


class Cover(NamedTuple):
    """A use with all that it holds for."""

    source: QgsCoordinateReferenceSystem
    target: QgsCoordinateReferenceSystem
    grid: str
    also: tuple[tuple[QgsCoordinateReferenceSystem, QgsCoordinateReferenceSystem], ...] | None = None
    """The further pairs on those two datums. None in a project from before they were covered, which stays as it is."""

    @property
    def pairs(self) -> list[tuple[QgsCoordinateReferenceSystem, QgsCoordinateReferenceSystem]]:
        return [(self.source, self.target), *(self.also or ())]

    @property
    def datums(self) -> list[str]:
        return [_datum_key(crs) for crs in (self.source, self.target)]

    def joins(self, one: QgsCoordinateReferenceSystem, other: QgsCoordinateReferenceSystem) -> bool:
        return (one, other) in self.pairs or (other, one) in self.pairs


def uses(project: QgsProject) -> list[Use]:
    return [Use(*cover[:3]) for cover in covers(project)]


def covers(project: QgsProject) -> list[Cover]:
    try:
        return [_use(project, entry) for entry in json.loads(project.readEntry(SCOPE, KEY, "[]")[0])]
    except (ValueError, KeyError, TypeError):
        return []


def _use(project: QgsProject, entry: dict[str, Any]) -> Cover:
    """The grid is looked for where it was, and else in the same place relative to the project."""
    beside = Path(project.absolutePath(), entry["relative"])
    moved = not Path(entry["grid"]).is_file() and beside.is_file()
    source, target = (QgsCoordinateReferenceSystem(entry[end]) for end in ("source", "target"))
    pairs = [
        (QgsCoordinateReferenceSystem(one), QgsCoordinateReferenceSystem(other)) for one, other in entry.get("also", ())
    ]
    return Cover(source, target, str(beside) if moved else entry["grid"], tuple(pairs) if "also" in entry else None)


def _datum_key(crs: QgsCoordinateReferenceSystem) -> str:
    """Nothing for a CRS that the registry cannot put on a datum, or that has no map."""
    parsed = as_osr(crs) if crs.isValid() else None
    return datum_of(parsed).code if parsed and (parsed.IsGeographic() or parsed.IsProjected()) else ""


def _store(project: QgsProject, kept: list[Cover]) -> None:
    entries = [
        {
            "source": _code(use.source),
            "target": _code(use.target),
            "grid": use.grid,
            "relative": project.writePath(use.grid),
            **({} if use.also is None else {"also": [list(map(_code, pair)) for pair in use.also]}),
        }
        for use in kept
    ]
    if entries:
        project.writeEntry(SCOPE, KEY, json.dumps(entries))
    else:
        project.removeEntry(SCOPE, KEY)


def _code(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.authid() if crs.authid() and not crs.authid().startswith("USER:") else f"WKT:{wkt(crs)}"


def _pipeline(steps: list[str], start: Degrees, end: Degrees) -> str:
    return pipeline([*inverted(start.steps()), *steps, *end.steps()])


def _sides(source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem) -> tuple[Degrees, Degrees]:
    sides = Degrees(source, tr('"from" side')), Degrees(target, tr('"to" side'))
    if source == target:
        raise InputError(tr("The two CRSs are the same. Choose one on each of the grid's datums."))
    return sides


def _fitted(grid: Any, source: Any, target: Any) -> tuple[Chain, bool, list[Side]]:
    """The chain, whether it must run in reverse to lead from `source` to `target`, and those two."""
    _sides(source, target)
    chain = (grid if isinstance(grid, Chain) else as_chain(identify(grid))).require(moves=True)
    sides = [side_of(crs.authid() or crs.description(), with_heights(crs)) for crs in (source, target)]
    return chain, runs_in_reverse(chain, *sides), sides


def operation(
    grid: Any, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> tuple[str, list[str]]:
    """The PROJ pipeline of a grid or a chain, with x before y at both ends, and what the user should know about it."""
    chain, reverse, sides = _fitted(grid, source, target)
    return _pipeline(proj_steps(chain.in_direction(reverse), current_settings()), *_sides(source, target)), _notices(chain, reverse, sides)


def _notices(chain: Chain, reverse: bool, sides: list[Side]) -> list[str]:
    shifts = replace(chain, steps=[step for step in chain.steps if step.operation.moves_positions])
    notices = [*chain.notices, *doubts(shifts, reverse, sides[0], sides[1])]
    notices += [notice for part in shifts.grids for notice in proj_notices(part, current_settings())]  # type: ignore[arg-type]
    if chain.converts_heights:
        notices.append(tr("The height steps are left out, so QGIS keeps Z as it is. Transform Layer converts it."))
    return list(dict.fromkeys(notices))


def use_grid(
    project: QgsProject, grid: Any, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> list[str]:
    """`source` is on the "from" datum of the grid or chain, unless the two clearly fit the other way. Gives notices.

    It also holds between all of the project's CRSs on those two datums, in place of any earlier grid between them.
    """
    chain, reverse, sides = _fitted(grid, source, target)
    if not chain.files and (len(chain.steps) > 1 or chain.steps[0].reverse or len(chain.grids) != 1):
        raise InputError(tr("A project remembers a chain by its file. Save the chain, and open that."))
    if any(grid.info.chosen for grid in chain.grids) and not chain.files:
        raise InputError(tr("A project cannot remember how this file is to be read. Convert it, and open the copy."))
    use = Cover(*((target, source) if reverse else (source, target)), str(next(iter(chain.paths), "")), ())
    _install(project, chain, use._replace(also=_more_pairs(project, use, ())))
    return _notices(chain, reverse, sides)


def _more_pairs(project: QgsProject, use: Cover, taken: Sequence[Cover]) -> tuple[tuple[Any, Any], ...]:
    """With the pairs that it has. QGIS applies an operation only between exactly its two CRSs."""
    datums, pairs = use.datums, use.pairs
    present = [*pairs[0], project.crs(), *(layer.crs() for layer in project.mapLayers().values())]
    present += [QgsCoordinateReferenceSystem(code) for code in datums if code]
    distinct = {_code(crs): crs for crs in present if crs.isValid()}.values()
    ends = [[crs for crs in distinct if code and _datum_key(crs) == code] for code in datums]
    others = [pair for other in taken for pair in other.pairs]
    fresh = [pair for pair in product(*ends) if pair not in (*pairs, *others) and pair[::-1] not in others]
    return (*pairs[1:], *fresh * (datums[0] != datums[1]))


def _install(project: QgsProject, chain: Chain, use: Cover) -> None:
    def clashes(other: Cover) -> bool:
        return any(use.joins(*pair) for pair in other.pairs)

    known, steps = covers(project), proj_steps(chain, current_settings())
    context = _without(project, [*use.pairs, *(pair for other in known if clashes(other) for pair in other.pairs)])
    for source, target in use.pairs:
        context.addCoordinateOperation(source, target, _pipeline(steps, *_sides(source, target)), False)
    _prove(chain, use.source, use.target, context)
    project.setTransformContext(context)
    _store(project, [*(other for other in known if not clashes(other)), use])


def follow(project: QgsProject) -> list[str]:
    """After a layer is added or a CRS is changed: covers the new CRSs too, and says where that fails."""
    problems = []
    for use in (use for use in covers(project) if use.also is not None):
        also = _more_pairs(
            project, use, [other for other in covers(project) if not other.joins(use.source, use.target)]
        )
        if len(also) > len(use.also or ()) and project.transformContext().hasTransform(use.source, use.target):
            try:
                _install(project, open_applied(use.grid).require(moves=True), use._replace(also=also))
            except GridError as error:
                problems.append(tr("The project's grid cannot be applied to a new CRS. {}").format(error))
    return problems


def affected(project: QgsProject, use: Cover) -> list[Any]:
    """The layers that are drawn through it: those whose CRS it joins to the project's."""
    return [layer for layer in project.mapLayers().values() if use.joins(layer.crs(), project.crs())]


def _without(project: QgsProject, pairs: Sequence[tuple[Any, Any]]) -> QgsCoordinateTransformContext:
    context = project.transformContext()
    for one, other in pairs:
        context.removeCoordinateOperation(one, other)
        context.removeCoordinateOperation(other, one)
    return context


def _prove(
    chain: Chain,
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> None:
    """QGIS drops an operation that it cannot run without a word, so a point on a node is tried first."""
    place = chain.somewhere()
    if place is None:
        raise InputError(tr("No place was found that every step of '{}' covers.").format(chain.name))
    lon, lat = np.array(place[:1]), np.array(place[1:])
    start, end, moved = Degrees(source), Degrees(target), chain.transform(lon, lat)
    x, y = start.from_degrees(lon, lat)
    if np.isnan(x + end.from_degrees(moved.lon, moved.lat)[0]).any():
        return  # The middle of a continental grid can be beyond the reach of a local projection.
    try:
        point = QgsCoordinateTransform(source, target, context).transform(QgsPointXY(x[0], y[0]))
    except QgsCsException as error:
        raise InputError(tr("QGIS cannot run this grid: {}").format(error)) from error
    found_lon, found_lat = end.to_degrees(np.array([point.x()]), np.array([point.y()]))
    miss = chain.ellipsoid.length(wrap_longitude(found_lon - moved.lon), found_lat - moved.lat, lat)[0]
    if not miss < 0.01:
        raise InputError(
            tr("With this grid QGIS puts a test point {:.3f} m from its true place, so it was not used.").format(miss)
        )


def stop_using(project: QgsProject, gone: Use) -> None:
    known = covers(project)
    pairs = [pair for use in known if use.joins(gone.source, gone.target) for pair in use.pairs]
    project.setTransformContext(_without(project, [(gone.source, gone.target), *pairs]))
    _store(project, [use for use in known if not use.joins(gone.source, gone.target)])


def remember_places(project: QgsProject) -> None:
    """Relative paths depend on where the project is saved."""
    if kept := covers(project):
        _store(project, kept)


def restore(project: QgsProject) -> list[str]:
    """After a project is read: points each operation at its grid again, and says which grids cannot be had."""
    problems: list[str] = []
    for use in covers(project):
        current = project.transformContext().calculateCoordinateOperation(use.source, use.target)
        if "gridshift" not in current:
            continue  # The user has since chosen another operation in the project's properties.
        try:
            chain = open_applied(use.grid).require(moves=True)
            problems += chain.notices
            if _pipeline(proj_steps(chain, current_settings()), *_sides(use.source, use.target)) != current:
                _install(project, chain, use)
        except GridError as error:
            names = (use.source.userFriendlyIdentifier(), use.target.userFriendlyIdentifier())
            problems.append(
                tr("The project uses a grid between {} and {} that is missing or unusable. {}").format(*names, error)
            )
    return problems
