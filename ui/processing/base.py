"""What every algorithm shares: its place in the toolbox, its common parameters, and errors without tracebacks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingOutputNumber,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtGui import QIcon

from ...core.base.errors import Cancelled, GridError
from ...core.base.notices import Notice, as_notice
from ..common import words
from ..common.threads import crs_outliving_thread, is_main_thread
from ..common.words import tr
from ..geodesy.layer_crs import ResultLabel
from ..outputs.destination import destination_text
from . import open_layers
from .run import Results, Run

Parameters = Mapping[str, object]

DIRECTIONS = (False, True, None)
"""The options of DIRECTION as the planner's `reverse`: forward, reverse and automatic. Models store their numbers."""

_LAYER_DESTINATIONS = ("sink", "rasterDestination")


class Algorithm(QgsProcessingAlgorithm):
    """A subclass declares its parameters in `initAlgorithm`, and does its work in `execute`."""

    identifier: ClassVar[str]
    works_on: ClassVar[str]
    """The group: grids, vectors or rasters."""

    _replaced_layers: dict[str, str]
    """The ids of the project's layers that show what this run replaces, each with the name of that output."""
    _neighbour_layers: list[str]
    """The ids of those that show other tables of a file that this run writes to."""

    def __init__(self) -> None:
        super().__init__()
        self.result_labels: dict[str, ResultLabel] = {}
        """By the name of each stored output: its whole CRS and its heights, for the layers that are reopened."""

    def summary(self) -> str:
        """The help text. Its first line is the tooltip in the toolbox."""
        raise NotImplementedError

    def execute(self, run: Run) -> Results:
        """Does the work. A `GridError` that it raises becomes the run's one line of error."""
        raise NotImplementedError

    def name(self) -> str:
        return self.identifier

    def createInstance(self) -> Algorithm:
        return type(self)()

    def groupId(self) -> str:
        return self.works_on

    def group(self) -> str:
        return {"grids": tr("Grids"), "vectors": tr("Layers and points"), "rasters": tr("Rasters")}[self.works_on]

    def icon(self) -> QIcon:
        return QIcon(words.ICON)

    def tags(self) -> list[str]:
        return tr("datum,grid,ntv2,geoid,shift,transform,gsb,gtx").split(",")

    def shortDescription(self) -> str:
        return self.summary().partition("\n")[0]

    def shortHelpString(self) -> str:
        return self.summary()

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """Notes the layers of the project whose data this run replaces, to reopen them afterwards."""
        self._replaced_layers = {}
        self._neighbour_layers = []
        if context.project() is not None and is_main_thread():
            for name, destination in self._replacing_destinations(parameters, context):
                for layer in open_layers.layers_showing(context.project(), destination):
                    open_layers.flush(layer)
                    self._replaced_layers[layer.id()] = name
                neighbours = open_layers.layers_beside(context.project(), destination)
                self._neighbour_layers += [layer.id() for layer in neighbours]
        return True

    def _replacing_destinations(
        self, parameters: Parameters, context: QgsProcessingContext
    ) -> Iterator[tuple[str, str]]:
        """The names and destinations of the outputs that are layers, unless they are appended to."""
        for definition in self.destinationParameterDefinitions():
            value = parameters.get(definition.name())
            appends = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
            if definition.type() in _LAYER_DESTINATIONS and not appends:
                yield definition.name(), destination_text(parameters, definition.name(), context)

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Results:
        if feedback is not None and feedback.isCanceled():
            return {}
        if isinstance(context, open_layers.ContextWithoutReopening):
            return {}
        for layer_id in self._neighbour_layers:
            neighbour = context.project().mapLayer(layer_id)
            if neighbour is not None:
                neighbour.reload()
        for layer_id, name in self._replaced_layers.items():
            layer = context.project().mapLayer(layer_id)
            if layer is not None:
                for warning in open_layers.reopen(layer, self.result_labels.get(name)):
                    feedback.pushWarning(as_notice(warning).with_code)
        return {}  # The run's own results stand.

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Results:
        to_load = context.layersToLoadOnCompletion()
        try:
            with crs_outliving_thread():
                return self.execute(Run(self, parameters, context, feedback))
        except GridError as error:
            # QGIS loads outputs even after a failure: half a scratch layer, or an older file as if it were the result.
            context.setLayersToLoadOnCompletion(to_load)
            message = Notice(error.code, str(error)).with_code
            if isinstance(error, Cancelled):
                feedback.pushInfo(str(error))
                return {}
        # QGIS never frees the exception, so it must lead to nothing that holds a layer or a file open.
        del parameters, context, to_load
        raise QgsProcessingException(message)

    def add(self, parameter: QgsProcessingParameterDefinition, help_text: str, advanced: bool = False) -> None:
        """Adds a parameter with its help."""
        parameter.setHelp(help_text)
        if advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)

    def add_choice(
        self, name: str, label: str, options: list[str], help_text: str, advanced: bool = False, default: int = 0
    ) -> None:
        self.add(QgsProcessingParameterEnum(name, label, options, defaultValue=default), help_text, advanced)

    def add_number(self, name: str, label: str, default: float | None, help_text: str, advanced: bool = False) -> None:
        kind = QgsProcessingParameterNumber.Type.Double
        self.add(QgsProcessingParameterNumber(name, label, kind, default, optional=True), help_text, advanced)

    def add_number_outputs(self, **labels: str) -> None:
        """Declares outputs that are numbers, such as counts and distances. Each keyword is an output's name."""
        for name, label in labels.items():
            self.addOutput(QgsProcessingOutputNumber(name, label))

    def add_grid(self, kind: str | None = None, chains: bool = False) -> None:
        """Adds GRID and the parameters on how to read it. `kind` is "shift" or "height", if only one will do."""
        label = {None: tr("Grid"), "shift": tr("Shift grid"), "height": tr("Height grid")}[kind]
        if chains:
            label = tr("{} or chain").format(label)
        self.add(
            QgsProcessingParameterFile("GRID", label, fileFilter=words.open_filter(kind, chains)),
            tr("A grid file in any supported format, or the name of one that PROJ has. For a pair, give either file."),
        )
        format_help = tr("For a file that fits two formats, such as a list of nodes without a heading.")
        self.add_choice("GRID_FORMAT", tr("Read the grid as"), words.read_names(), format_help, advanced=True)
        self.add(
            QgsProcessingParameterString("GRID_PART", tr("Part of the grid's file"), optional=True),
            tr("For a zip or a netCDF that holds several grids: the name of one."),
            advanced=True,
        )
        if chains:
            epoch_help = tr(
                "A decimal year, such as 2010.0, for steps that change with time. If not set, the one that the CRS "
                "states."
            )
            self.add_number("SOURCE_EPOCH", tr("Epoch of the input"), None, epoch_help, advanced=True)
            self.add_number("TARGET_EPOCH", tr("Epoch of the result"), None, epoch_help, advanced=True)

    def add_unit_and_nodata(self, name: str = "GRID") -> None:
        """Adds the unit and the NoData value of GRID or TARGET_GRID, for a file that fails to state them."""
        unit_label = tr("Unit of the grid's heights")
        nodata_label = tr("NoData value of the grid")
        if name == "TARGET_GRID":
            unit_label = tr("Unit of the target grid's heights")
            nodata_label = tr("NoData value of the target grid")
        unit_help = tr("For a height grid whose file does not say: VERTCON's GTX files are in millimetres.")
        self.add_choice(f"{name}_UNIT", unit_label, words.grid_unit_names(), unit_help, advanced=True)
        nodata_help = tr("A stored value, such as 9999, that stands for no value in a height grid.")
        self.add_number(f"{name}_NULL", nodata_label, None, nodata_help, advanced=True)

    def add_accuracy_unit(self) -> None:
        help_text = tr("NTv2 does not state it. Automatic takes metres for Canadian and Dutch grids, else arc-seconds.")
        self.add_choice(
            "ACCURACY_UNIT", tr("Unit of the grid's accuracies"), words.accuracy_unit_names(), help_text, advanced=True
        )

    def add_direction(self) -> None:
        help_text = tr("Forward leads from the grid's first datum to its second. Automatic goes by the two CRSs.")
        names = [tr("Forward"), tr("Reverse"), tr("Automatic")]
        self.add_choice("DIRECTION", tr("Direction"), names, help_text, default=DIRECTIONS.index(None))

    def add_creation_options(self) -> None:
        self.add(
            QgsProcessingParameterString("CREATION_OPTIONS", tr("Creation options"), optional=True),
            tr("GDAL's, such as COMPRESS=JPEG|JPEG_QUALITY=90. Without them the input's lossless compression is kept."),
            advanced=True,
        )

    def add_grid_output(self, label: str) -> None:
        format_help = tr(
            "An unknown extension gives binary NTv2 for shifts, GTX for heights, and GeoTIFF for the rest."
        )
        self.add_choice("FORMAT", tr("Format"), words.format_names(), format_help)
        self.add(
            QgsProcessingParameterFileDestination("OUTPUT", label, words.save_filter()),
            tr("An older file of this name is replaced only when the new one is complete."),
        )
