from __future__ import annotations

import glob
import math
import os
from dataclasses import replace
from itertools import combinations
from typing import Any

from qgis.core import QgsProcessingParameterBoolean, QgsProcessingParameterFile, QgsProcessingParameterFileDestination

from ...core.base.errors import InputError, ReadError
from ...core.chain.chain import Chain, Step, as_chain
from ...core.chain.file import save_chain
from ...core.grids.grid import Grid
from ...core.transform.run_report import step_lines
from ..common import words
from ..common.words import tr
from ..geodesy.catalogue import find_grid
from ..geodesy.chains import open_applied
from ..geodesy.doubts import Side, doubts
from ..geodesy.operations import is_operation, make_operation
from .base import Algorithm, Run

STEPS, IN_VIEW = 8, 3


def add_chain_output(algorithm: Algorithm) -> None:
    algorithm.add(
        QgsProcessingParameterFileDestination("OUTPUT", tr("Chain"), tr("Chains (*.chain)")),
        tr("Give it wherever a grid is applied. Keep it with its grids, and the two can be moved together."),
    )


def write_chain(run: Run, chain: Chain) -> dict[str, Any]:
    run.say(step_lines(chain))
    run.warn([*chain.warnings(), *doubts(chain, False, Side(""), Side(""))])
    path = run.get("FileOutput", "OUTPUT") or ""
    save_chain(chain, path, find_grid)
    return {"OUTPUT": path}


def grids_named(text: str) -> list[Grid]:
    """One file, several parted by |, or all that match a pattern."""
    paths = []
    for part in [text] if os.path.exists(text) else filter(None, map(str.strip, text.split("|"))):
        pattern = any(mark in part for mark in "*?") and not os.path.exists(part)
        found = sorted(glob.glob(part.replace("[", "[[]"))) if pattern else [part]
        if not found:
            raise ReadError(tr("No file matches '{}'.").format(part))
        paths += found
    grids: list[Grid] = []
    for chain in map(open_applied, paths):
        if chain.files:
            raise InputError(tr("'{}' is a chain, which cannot be part of a mosaic.").format(chain.name))
        if not any(chain.paths[0] in grid.paths for grid in grids):  # A pattern finds both files of a pair.
            grids += chain.grids
    return grids


class ChainGrids(Algorithm):
    identifier = "chaingrids"
    works_on = "grids"

    def displayName(self) -> str:
        return tr("Chain Grids")

    def summary(self) -> str:
        return tr(
            "Joins grids and transformations into one chain, which can be given wherever a grid is applied.\n"
            "A step is a grid file, another chain, or a code such as EPSG:8048 typed into its field. Several files "
            "parted by |, or a pattern such as tiles/*.gtx, make a mosaic.\n"
            "A height grid is subtracted, and added in reverse. Put a geoid on the side of the modern datum."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        for number in range(1, STEPS + 1):
            self.add(
                QgsProcessingParameterFile(
                    f"STEP_{number}",
                    tr("Step {}: a grid, or a code such as EPSG:8048").format(number),
                    optional=number > 1,
                    fileFilter=words.open_filter(chains=True),
                ),
                tr("A file, several parted by |, a pattern, the code of a transformation, or a PROJ string."),
                number > IN_VIEW,
            )
            self.add(
                QgsProcessingParameterBoolean(f"REVERSE_{number}", tr("Reverse step {}").format(number), False),
                tr("A shift then leads from its second datum to its first, and a height grid is added."),
                number > IN_VIEW,
            )
        add_chain_output(self)

    def execute(self, run: Run) -> dict[str, Any]:
        steps: list[Step] = []
        for number in range(1, STEPS + 1):
            text = (run.get("File", f"STEP_{number}") or "").strip()
            if text:
                steps += _part(run, text).in_direction(run.get("Boolean", f"REVERSE_{number}")).steps
        return write_chain(run, Chain(steps))


def _part(run: Run, text: str) -> Chain:
    if is_operation(text):
        return Chain([Step(make_operation(text))])
    if os.path.isfile(find_grid(text)):
        return replace(open_applied(text), files=())
    grids = grids_named(text)
    if any(mark in text for mark in "*?"):
        run.warn(_disagreement(grids))
    return Chain([Step(grids if len(grids) > 1 else grids[0])])


def _disagreement(grids: list[Grid]) -> list[str]:
    """A pattern puts files in the order of their names, which matters if it finds two releases of one model."""
    for one, other in combinations(grids, 2):
        both = one.bounds.overlap(other.bounds)
        if both and one.kind == other.kind:
            first, second = (as_chain(grid).apply(*both.centre, 0.0) for grid in (one, other))
            across = math.hypot(*as_chain(one).shift_in_metres(first.lon, first.lat, second))
            metres = across if one.moves_positions else abs(first.height - second.height)
            if metres > 0.01:
                text = tr(
                    "'{}' and '{}' overlap and differ by {:.2f} m. The first is used: list them with | to choose."
                )
                return [text.format(one.name, other.name, metres)]
    return []
