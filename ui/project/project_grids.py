"""Putting a grid or a chain into a project's transform context, keeping it up to date there, and taking it out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsMapLayer, QgsProject

from ...core.base.datums import Datum
from ...core.base.errors import GridError, InputError
from ...core.base.notices import Notice, as_notice
from ...core.chain.chain import Chain, as_chain
from ...core.crs.crs import Crs
from ...core.crs.projection import projection_or_none
from ...core.datums.opening import open_transformation, with_datums
from ...core.grids.grid import Grid
from ...core.jobs.proj_export import proj_steps
from ..common.words import tr
from ..geodesy.qgis_crs import from_qgis, to_qgis
from ..geodesy.settings import current_settings
from .operations import check_with_test_point, pipeline_between, plan_operation
from .stored import CrsPair, ProjectTransformation, crs_definition, read_transformations, write_transformations

_IN_EVERY_GRID_METHOD = "gridshift"
"""Part of the name of each PROJ method that we write for a grid: hgridshift, gridshift and xyzgridshift."""


def use_grid(
    project: QgsProject, grid: Grid | Chain, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> list[Notice]:
    """Makes a project use a grid or a chain, and returns the warnings. The two CRSs may be given either way round.

    It is applied between all of the project's CRSs on their two datums, in place of any earlier grid between those.
    """
    chain = with_datums(as_chain(grid), current_settings())
    path = _path_to_reopen(chain)
    pair = CrsPair(source, target)
    operation = plan_operation(chain, pair)
    if operation.reverse:
        pair = pair.swapped()
    transformation = _with_new_pairs(project, ProjectTransformation(path, pair), others=[])
    _install(project, chain, transformation)
    return operation.warnings


def stop_using(project: QgsProject, transformation: ProjectTransformation) -> None:
    """Lets QGIS choose for itself again between all the CRSs of a transformation."""
    project.setTransformContext(_context_without(project, [transformation]))
    write_transformations(project, _all_but(project, transformation))


def layers_drawn_through(project: QgsProject, transformation: ProjectTransformation) -> list[QgsMapLayer]:
    """Returns the layers whose CRS a transformation connects to the project's."""
    layers = project.mapLayers().values()
    return [layer for layer in layers if transformation.connects(CrsPair(layer.crs(), project.crs()))]


def suggested_crs(project: QgsProject, datum: Datum) -> Crs | None:
    """Returns the project's foremost CRS on a datum, or else that datum's geographic CRS. None if it is unknown."""
    if not datum.code:
        return None
    for qgis_crs in _crss_in_use(project):
        if _datum_code(qgis_crs) == datum.code:
            return from_qgis(qgis_crs)
    return Crs.find(datum.code)


def as_in_project(project: QgsProject, crs: Crs | None) -> QgsCoordinateReferenceSystem:
    """Like `to_qgis`, but prefers the project's own object. QGIS may not take a rebuilt custom CRS for the same."""
    for qgis_crs in _crss_in_use(project):
        with suppress(InputError):
            if from_qgis(qgis_crs) == crs:
                return qgis_crs
    return to_qgis(crs)


def cover_new_crss(project: QgsProject) -> list[Notice]:
    """Extends each transformation to the CRSs that a project has gained, and says where that fails."""
    problems = []
    for transformation in read_transformations(project):
        is_in_force = project.transformContext().hasTransform(*transformation.chosen_pair)
        if not (transformation.covers_datums and is_in_force):
            continue
        try:
            extended = _with_new_pairs(project, transformation, others=_all_but(project, transformation))
            if extended != transformation:
                _install(project, _reopen(transformation), extended)
        except GridError as error:
            message = tr("The project's grid cannot be applied to a new CRS. {}").format(error)
            problems.append(Notice("project-grid-not-extended", message))
    return problems


def update_relative_paths(project: QgsProject) -> None:
    """Rewrites the entry when a project is saved, since it may be saved in another folder."""
    transformations = read_transformations(project)
    if transformations:
        write_transformations(project, transformations)


def restore(project: QgsProject) -> list[Notice]:
    """Points each operation of a project that was just read at its grid again, and says which grids are unusable."""
    problems = []
    for transformation in read_transformations(project):
        pair = transformation.chosen_pair
        saved_pipeline = project.transformContext().calculateCoordinateOperation(*pair)
        if _IN_EVERY_GRID_METHOD not in saved_pipeline:
            continue  # The user has since chosen another operation in the project's properties.
        try:
            chain = _reopen(transformation)
            problems += [as_notice(notice) for notice in chain.notices]
            if pipeline_between(pair, proj_steps(chain, current_settings())) != saved_pipeline:
                _install(project, chain, transformation)
        except GridError as error:
            message = tr("The project uses a grid between {} and {} that is missing or unusable. {}").format(
                pair.source.userFriendlyIdentifier(), pair.target.userFriendlyIdentifier(), error
            )
            problems.append(Notice("project-grid-unusable", message))
    return problems


# The file


def _path_to_reopen(chain: Chain) -> str:
    """Returns the one file from which the same chain can be opened again, which is all that a project stores."""
    if chain.files:
        return str(chain.paths[0])
    is_plain_grid = len(chain.steps) == 1 and len(chain.grids) == 1 and not chain.steps[0].reverse
    if not is_plain_grid or not chain.paths:
        message = tr("A project remembers a grid or a chain by its file. Save it, and open that file.")
        raise InputError(message, code="unsaved-chain")
    if chain.grids[0].info.chosen:
        message = tr("A project cannot remember how this file is to be read. Convert it, and open the copy.")
        raise InputError(message, code="ambiguous-file")
    return str(chain.paths[0])


def _reopen(transformation: ProjectTransformation) -> Chain:
    return open_transformation(transformation.path, settings=current_settings())


# The pairs of CRSs


def _with_new_pairs(
    project: QgsProject, transformation: ProjectTransformation, others: Sequence[ProjectTransformation]
) -> ProjectTransformation:
    """Adds each pair of the project's CRSs that is on the same two datums, unless one of `others` connects it."""
    chosen_pair = transformation.chosen_pair
    source_datum = _datum_code(chosen_pair.source)
    target_datum = _datum_code(chosen_pair.target)
    if not source_datum or not target_datum or source_datum == target_datum:
        return transformation

    geographic_crss = [QgsCoordinateReferenceSystem(source_datum), QgsCoordinateReferenceSystem(target_datum)]
    crss = _distinct([*chosen_pair, *_crss_in_use(project), *geographic_crss])
    sources = [crs for crs in crss if _datum_code(crs) == source_datum]
    targets = [crs for crs in crss if _datum_code(crs) == target_datum]
    new_pairs = []
    for source, target in product(sources, targets):
        pair = CrsPair(source, target)
        if not any(existing.connects(pair) for existing in (transformation, *others)):
            new_pairs.append(pair)
    return replace(transformation, further_pairs=(*transformation.further_pairs, *new_pairs))


def _crss_in_use(project: QgsProject) -> list[QgsCoordinateReferenceSystem]:
    """Returns the project's CRS, then those of the layers in the legend from the top, then those of other layers."""
    layers = [*project.layerTreeRoot().layerOrder(), *project.mapLayers().values()]
    return _distinct([project.crs(), *(layer.crs() for layer in layers)])


def _distinct(crss: Iterable[QgsCoordinateReferenceSystem]) -> list[QgsCoordinateReferenceSystem]:
    by_definition = {crs_definition(crs): crs for crs in crss if crs.isValid()}
    return list(by_definition.values())


def _datum_code(qgis_crs: QgsCoordinateReferenceSystem) -> str:
    """Empty if the EPSG database does not know its datum, or if no grid can be applied to it, as to geocentric CRSs."""
    with suppress(InputError):  # QGIS may accept a definition that PROJ does not.
        crs = from_qgis(qgis_crs)
        if crs is not None and projection_or_none(crs) is not None:
            return crs.datum.code
    return ""


# The transform context


def _install(project: QgsProject, chain: Chain, transformation: ProjectTransformation) -> None:
    """Replaces whatever shares a pair of CRSs with the transformation. If it raises, the project is as it was."""
    kept = []
    replaced = []
    for earlier in read_transformations(project):
        if any(transformation.connects(pair) for pair in earlier.pairs):
            replaced.append(earlier)
        else:
            kept.append(earlier)

    context = _context_without(project, [transformation, *replaced])
    steps = proj_steps(chain, current_settings())
    for pair in transformation.pairs:
        context.addCoordinateOperation(pair.source, pair.target, pipeline_between(pair, steps), allowFallback=False)
    check_with_test_point(chain, transformation.chosen_pair, context)
    project.setTransformContext(context)
    write_transformations(project, [*kept, transformation])


def _all_but(project: QgsProject, transformation: ProjectTransformation) -> list[ProjectTransformation]:
    return [stored for stored in read_transformations(project) if not stored.connects(transformation.chosen_pair)]


def _context_without(
    project: QgsProject, transformations: Sequence[ProjectTransformation]
) -> QgsCoordinateTransformContext:
    """Returns a copy of the project's transform context that has no operation between any of their pairs."""
    context = project.transformContext()
    for transformation in transformations:
        for source, target in transformation.pairs:
            context.removeCoordinateOperation(source, target)
            context.removeCoordinateOperation(target, source)
    return context
