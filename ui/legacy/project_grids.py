"""What `ui.geodesy.project_grids` offered to scripts. The folder `ui.project` does this work."""

from __future__ import annotations

from typing import NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsProject

from ...core.chain.chain import Chain, as_chain
from ...core.datums.opening import with_datums
from ...core.grids.grid import Grid
from ..geodesy.settings import current_settings
from ..project import project_grids
from ..project.operations import plan_operation
from ..project.project_grids import restore, use_grid
from ..project.stored import CrsPair, read_transformations

__all__ = ["Use", "operation", "restore", "stop_using", "use_grid", "uses"]


class Use(NamedTuple):
    """A grid that a project uses between two CRSs."""

    source: QgsCoordinateReferenceSystem
    target: QgsCoordinateReferenceSystem
    grid: str


def uses(project: QgsProject) -> list[Use]:
    return [Use(*stored.chosen_pair, stored.path) for stored in read_transformations(project)]


def stop_using(project: QgsProject, gone: Use) -> None:
    for stored in read_transformations(project):
        if stored.connects(CrsPair(gone.source, gone.target)):
            project_grids.stop_using(project, stored)


def operation(
    grid: Grid | Chain, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> tuple[str, list[str]]:
    """The PROJ pipeline from one CRS to the other, and the warnings."""
    planned = plan_operation(with_datums(as_chain(grid), current_settings()), CrsPair(source, target))
    return planned.pipeline, list(planned.warnings)
