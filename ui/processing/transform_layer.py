from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterCrs

from ...core.grids.shift_grid import ShiftGrid
from ..common.words import tr
from ..geodesy.crs import Degrees
from ..vectors.contents import POSITIONS
from ..vectors.features import extended
from ..vectors.layer_jobs import SHIFT_FIELDS, ShiftJob
from .base import Algorithm, Run
from .layer_base import LayerAlgorithm


def add_shift_parameters(algorithm: Algorithm) -> None:
    algorithm.add_grid("shift")
    algorithm.add_direction()
    algorithm.add(
        QgsProcessingParameterCrs("TARGET_CRS", tr("Target CRS")),
        tr("A CRS on the datum that the grid leads to. It gives the projection; the grid alone shifts the datum."),
    )


def read_shift_parameters(run: Run, source_crs: Any) -> tuple[ShiftGrid, Degrees, Degrees]:
    """The grid, and the two CRSs that it is applied between. Warns of anything doubtful about the three."""
    grid, target_crs = run.grid().require(ShiftGrid), run.get("Crs", "TARGET_CRS")
    start, end = Degrees(source_crs, tr("input")), Degrees(target_crs, tr("target"))
    run.warn([*grid.warnings(), *grid.ellipsoid_warnings(start.ellipsoid, end.ellipsoid, run.reverse)])
    if source_crs == target_crs:
        run.warn([tr("The target CRS is the input's own, so shifted coordinates will carry the old datum's name.")])
    run.say([tr("Interpolation in '{}' is {} ({}).").format(grid.name, grid.info.method, grid.info.method_reason)])
    return grid, start, end


class TransformLayer(LayerAlgorithm):
    identifier = "transformlayer"

    def displayName(self) -> str:
        return tr("Transform Layer")

    def summary(self) -> str:
        return tr(
            "Moves a vector layer from one datum to another with a shift grid.\n"
            "The layer is unprojected on its own datum, shifted by the grid, and projected on the target's. Z, M and "
            "attributes are kept. A feature with any vertex outside the grid is rejected whole."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_input()
        add_shift_parameters(self)
        self.add_accuracy_unit()
        self.add_outputs(tr("Transformed"), tr("Gives points their sub-grid, and their shift and accuracy in metres."))

    def execute(self, run: Run) -> dict[str, Any]:
        given = self.read_input(run)
        source = given.source
        grid, start, end = read_shift_parameters(run, source.sourceCrs())
        detailed = self.wants_fields(run, given)
        if detailed:
            run.say([grid.accuracy_notice(run.accuracy_unit)])
        fields = extended(source.fields(), SHIFT_FIELDS if detailed else ())
        job = ShiftJob(fields, grid, run.reverse, start, end, detailed, run.accuracy_unit)
        return self.stream(run, given, job, run.get("Crs", "TARGET_CRS"), POSITIONS, grid.paths)
