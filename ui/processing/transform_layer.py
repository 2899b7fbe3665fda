"""The algorithm Transform Layer."""

from __future__ import annotations

from ..common.words import tr
from .height_options import add_height_unit, add_method
from .layer_base import LayerAlgorithm, LayerRun, describe_input
from .planning import add_shift_parameters, logged_plan, shift_request
from .run import Results, Run


class TransformLayer(LayerAlgorithm):
    """Moves the features of a vector layer to another datum."""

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

    def initAlgorithm(self, config: object = None) -> None:
        self.add_input()
        add_shift_parameters(self)
        self.add_accuracy_unit()
        add_method(self, advanced=True)
        add_height_unit(self, advanced=True)
        self.add_outputs(tr("Transformed"), tr("Gives points their sub-grid, and their shift and accuracy in metres."))

    def execute(self, run: Run) -> Results:
        vector_input = self.read_input(run)
        chain = run.chain()
        if not chain.files:  # A lone height grid is a mistake here. A .chain file of height steps is meant.
            chain.require(moves=True)
        plan = logged_plan(run, shift_request(run, chain, describe_input(vector_input)))
        return LayerRun(run, vector_input, plan).execute()
