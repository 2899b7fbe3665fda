from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFile

from ...core.base.defaults import BLUNDER
from ..common import words
from ..common.words import tr
from .base import Run
from .marks_base import MarksAlgorithm


class BuildGrid(MarksAlgorithm):
    identifier = "buildgrid"

    def displayName(self) -> str:
        return tr("Build Grid")

    def summary(self) -> str:
        return tr(
            "Makes a shift grid from marks known on two datums, or a local geoid from GNSS and levelled heights.\n"
            "A trend is removed and the rest is fitted by collocation, with settings that best predict each mark "
            "from the others. Blunders are left out and listed. The RMS is what to expect at a new mark."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_marks()
        self.add(
            QgsProcessingParameterFile(
                "BASE_GRID", tr("Base grid"), optional=True, fileFilter=words.open_filter(None, True)
            ),
            tr("Such as a national geoid. The marks correct it, and the result includes it."),
        )
        chosen = tr("If not set, the one with the least leave-one-out error.")
        for name, label, default, help_text in (
            ("SPACING", tr("Spacing (m)"), None, tr("If not set, the widest that costs next to nothing.")),
            ("MARGIN", tr("Margin (m)"), None, tr("Around the marks. If not set, a tenth of their extent.")),
            ("LENGTH", tr("Correlation length (m)"), None, chosen),
            ("NOISE", tr("Noise ratio"), None, tr("The variance of the noise over the signal's. {}").format(chosen)),
            ("BLUNDER", tr("Blunder limit"), BLUNDER, tr("In standard deviations. 0 keeps every mark.")),
        ):
            self.add_number(name, label, default, help_text, advanced=True)
        self.add_grid_output(tr("Grid"))
        self.add_results()
        self.add_counts(RMS=tr("Leave-one-out RMS (m)"), BLUNDER_COUNT=tr("Blunders"))

    def execute(self, run: Run) -> dict[str, Any]:
        from .build_grid_run import execute

        return execute(run)
