from __future__ import annotations

from typing import Any

from ..common.words import tr
from .base import Run
from .height_options import add_height_unit, add_method
from .layer_base import LayerAlgorithm
from .plans import add_shift_parameters, plan_shift


class TransformLayer(LayerAlgorithm):
    identifier = "transformlayer"

    def displayName(self) -> str:
        return tr("Transform Layer")

    def summary(self) -> str:
        return tr(
            "Moves a vector layer from one datum to another with a shift grid or a chain.\n"
            "The layer is unprojected on its own datum, shifted by the grid, and projected on the target's. M and "
            "attributes are kept, and so is Z unless the chain has height steps. A feature with any vertex outside "
            "the grid is rejected whole."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_input()
        add_shift_parameters(self)
        self.add_accuracy_unit()
        add_method(self, advanced=True)
        add_height_unit(self, advanced=True)
        self.add_outputs(tr("Transformed"), tr("Gives points their sub-grid, and their shift and accuracy in metres."))

    def execute(self, run: Run) -> dict[str, Any]:
        given, chain = self.read_input(run), run.chain()
        plan = plan_shift(run, chain if chain.files else chain.require(moves=True), self.data(given))
        return self.stream(run, given, plan, given.source.fields())
