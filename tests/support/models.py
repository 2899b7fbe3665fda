"""Models as the designer saves them."""

from qgis.core import QgsProcessingModelAlgorithm, QgsProcessingModelChildAlgorithm, QgsProcessingModelOutput
from qgis.core import QgsProcessingModelChildParameterSource as Source

from .processing import run


def through_saved_model(steps, path):
    """The features from a model whose first step's output is the grid of its last, saved and opened again."""
    model, (first, last) = QgsProcessingModelAlgorithm("two steps"), steps
    for name, values in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"datumgrids:{name}")
        child.setChildId(name)
        for key, value in values.items():
            child.addParameterSources(key, [Source.fromStaticValue(value)])
        if name == last:
            child.addParameterSources("GRID", [Source.fromChildOutput(first, "OUTPUT")])
            output = QgsProcessingModelOutput("moved", "moved")
            output.setChildId(name)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"moved": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    saved = QgsProcessingModelAlgorithm()
    assert model.toFile(str(path)) and saved.fromFile(str(path))
    name = saved.destinationParameterDefinitions()[0].name()
    return run(saved, **{name: "TEMPORARY_OUTPUT"}).features(name)
