"""The algorithm Convert Grid."""

from __future__ import annotations

from ...core.jobs.convert import convert_grid
from ..common.words import tr
from .base import Algorithm
from .run import Results, Run


class ConvertGrid(Algorithm):
    """Writes a grid in another format."""

    identifier = "convertgrid"
    works_on = "grids"

    def displayName(self) -> str:
        return tr("Convert Grid")

    def summary(self) -> str:
        return tr(
            "Writes a grid in another format of the same kind.\n"
            "The new file is read back and compared node for node. Any rounding is reported, and a format that "
            "cannot hold the grid is refused."
        )

    def initAlgorithm(self, config: dict[str, object] | None = None) -> None:
        self.add_grid()
        self.add_unit_and_nodata()
        self.add_grid_output(tr("Converted grid"))
        self.add_number_outputs(MAX_DIFFERENCE=tr("Largest change to a node (m)"))

    def execute(self, run: Run) -> Results:
        grid = run.grid()
        output_path, format_key = run.grid_output()
        run.warn(grid.warnings())
        result = convert_grid(grid, output_path, format=format_key, progress=run.progress)
        run.warn(result.notices)
        run.say([tr("Written as {}. Largest change to a node: {:.9f} m.").format(result.format_name, result.rounding)])
        return {"OUTPUT": output_path, "MAX_DIFFERENCE": result.rounding}
