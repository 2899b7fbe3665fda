"""The form of the algorithm Check Grid."""

from __future__ import annotations

from ..common.words import tr
from .marks_base import MarksAlgorithm
from .run import Results, Run


class CheckGrid(MarksAlgorithm):
    """Compares a grid or a chain with control marks."""

    identifier = "checkgrid"

    def displayName(self) -> str:
        return tr("Check Grid")

    def summary(self) -> str:
        return tr(
            "Shows how well a grid or a chain fits control marks that are known on both datums.\n"
            "Give their new positions, or both heights. It reports the bias, the RMS, the 95th percentile and the "
            "worst marks, and says if the residuals look like a wrong direction, unit or datum."
        )

    def initAlgorithm(self, config: object = None) -> None:
        self.add_marks()
        self.add_grid(chains=True)
        self.add_direction()
        self.add_unit_and_nodata()
        self.add_results()
        self.add_number_outputs(RMS=tr("RMS of the residuals (m)"))

    def execute(self, run: Run) -> Results:
        from .check_grid_run import execute

        return execute(run)
