"""The algorithm Chain Grids, and the output that it shares with the other algorithms that make a chain."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterBoolean, QgsProcessingParameterFile, QgsProcessingParameterFileDestination

from ...core.backends.current import find_grid
from ...core.chain.chain import Chain, Step
from ...core.chain.file import save_chain
from ...core.datums.checks import check_steps
from ...core.datums.matching import ReferenceSystemInfo
from ...core.jobs.chain_steps import open_part
from ...core.transform.step_text import step_lines
from ..common import words
from ..common.words import tr
from .base import Algorithm
from .run import Results, Run

STEP_NUMBERS = range(1, 9)
STEPS_IN_VIEW = 3
"""The others are among the advanced parameters."""


class ChainGrids(Algorithm):
    """Saves a sequence of grids and transformations as a .chain file."""

    identifier = "chaingrids"
    works_on = "grids"

    def displayName(self) -> str:
        return tr("Chain Grids")

    def summary(self) -> str:
        return tr(
            "Joins grids and transformations into one chain, which can be given wherever a grid is applied.\n"
            "A step is a grid file, another chain, or a code such as EPSG:8048 typed into its field. Several files "
            "separated by |, or a pattern such as tiles/*.gtx, make a mosaic.\n"
            "A height grid is subtracted, and added in reverse. Put a geoid where the positions are on its own datum."
        )

    def initAlgorithm(self, config: dict[str, object] | None = None) -> None:
        for number in STEP_NUMBERS:
            self._add_step(number)
        add_chain_output(self)

    def _add_step(self, number: int) -> None:
        advanced = number > STEPS_IN_VIEW
        self.add(
            QgsProcessingParameterFile(
                f"STEP_{number}",
                tr("Step {}: a grid, or a code such as EPSG:8048").format(number),
                optional=number > 1,
                fileFilter=words.open_filter(chains=True),
            ),
            tr("A file, several separated by |, a pattern, the code of a transformation, or a PROJ string."),
            advanced=advanced,
        )
        reverse_label = tr("Reverse step {}").format(number)
        self.add(
            QgsProcessingParameterBoolean(f"REVERSE_{number}", reverse_label, defaultValue=False),
            tr("A shift then leads from its target datum to its source datum, and a height grid is added."),
            advanced=advanced,
        )

    def execute(self, run: Run) -> Results:
        steps: list[Step] = []
        for number in STEP_NUMBERS:
            entry = run.file(f"STEP_{number}").strip()
            if not entry:
                continue
            part = open_part(entry, run.settings)
            run.warn(part.warnings)
            steps += part.chain.in_direction(reverse=run.boolean(f"REVERSE_{number}")).steps
        return write_chain(run, Chain(steps))


def add_chain_output(algorithm: Algorithm) -> None:
    """Adds the parameter OUTPUT, for `write_chain`."""
    algorithm.add(
        QgsProcessingParameterFileDestination("OUTPUT", tr("Chain"), tr("Chains (*.chain)")),
        tr("Give it wherever a grid is applied. Keep it with its grids, and the two can be moved together."),
    )


def write_chain(run: Run, chain: Chain) -> Results:
    """Logs the steps of a chain and any datum mismatch between them, and saves it as OUTPUT."""
    run.say(step_lines(chain))
    run.warn(chain.warnings())
    run.warn(check_steps(chain, reverse=False, source=ReferenceSystemInfo(), target=ReferenceSystemInfo()))
    path = run.output_file("OUTPUT")
    save_chain(chain, path, find_grid)
    return {"OUTPUT": path}
