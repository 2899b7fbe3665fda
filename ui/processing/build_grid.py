"""The form of the algorithm Build Grid."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterFile

from ...core.base.defaults import BLUNDER
from ..common import words
from ..common.words import tr
from .marks_base import MarksAlgorithm
from .run import Results, Run


class BuildGrid(MarksAlgorithm):
    """Fits a shift grid or a local geoid to control marks."""

    identifier = "buildgrid"

    def displayName(self) -> str:
        return tr("Build Grid")

    def summary(self) -> str:
        return tr(
            "Makes a shift grid from marks known on two datums, or a local geoid from GNSS and orthometric "
            "(levelled) heights.\n"
            "A trend is removed and the rest is fitted by collocation, with settings that best predict each mark "
            "from the others. Blunders are left out and listed. The RMS is what to expect at a new mark."
        )

    def initAlgorithm(self, config: object = None) -> None:
        self.add_marks()
        base_filter = words.open_filter(None, chains=True)
        self.add(
            QgsProcessingParameterFile("BASE_GRID", tr("Base grid"), optional=True, fileFilter=base_filter),
            tr("Such as a national geoid. The marks correct it, and the result includes it."),
        )
        self._add_settings()
        self.add_grid_output(tr("Grid"))
        self.add_results()
        self.add_number_outputs(RMS=tr("Leave-one-out RMS (m)"), BLUNDER_COUNT=tr("Blunders"))

    def _add_settings(self) -> None:
        spacing_help = tr("If not set, the widest that adds next to no error.")
        self.add_number("SPACING", tr("Spacing (m)"), None, spacing_help, advanced=True)
        margin_help = tr("Around the marks. If not set, a tenth of their extent.")
        self.add_number("MARGIN", tr("Margin (m)"), None, margin_help, advanced=True)
        if_not_set = tr("If not set, the one with the least leave-one-out error.")
        self.add_number("LENGTH", tr("Correlation length (m)"), None, if_not_set, advanced=True)
        noise_help = tr("The variance of the noise over the signal's. {}").format(if_not_set)
        self.add_number("NOISE", tr("Noise ratio"), None, noise_help, advanced=True)
        blunder_help = tr("In standard deviations. 0 keeps every mark.")
        self.add_number("BLUNDER", tr("Blunder limit"), BLUNDER, blunder_help, advanced=True)

    def execute(self, run: Run) -> Results:
        from .build_grid_run import execute

        return execute(run)
