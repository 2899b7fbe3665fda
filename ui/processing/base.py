"""What every algorithm shares: the grid parameter, help, progress, and errors without tracebacks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingOutputNumber,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from ...core.base.errors import Cancelled, GridError, InputError
from ...core.base.notices import Notice, as_notice
from ...core.chain.chain import Chain
from ...core.formats import by_key, open_grid
from ...core.grids.grid import Grid
from ..common import compat, words
from ..common.threads import crs_outliving_thread, is_main_thread
from ..common.words import tr
from ..geodesy.catalogue import find_grid
from ..geodesy.chains import open_applied
from ..geodesy.datums import identify
from ..outputs.destination import Output, destination_text
from ..vectors.inputs import Input
from ..vectors.scope import scope_of
from . import open_layers

_LAYER_DESTINATIONS = ("sink", "rasterDestination")


class Run:
    """One run of an algorithm: its parameters as plain values, and its feedback."""

    def __init__(self, algorithm: Algorithm, parameters: dict[str, Any], context: Any, feedback: Any) -> None:
        self.algorithm, self.parameters, self.context, self.feedback = algorithm, parameters, context, feedback
        self._label = ""
        self.warned: list[str] = []

    def get(self, kind: str, name: str) -> Any:
        """`parameterAs<kind>`."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def given(self, name: str) -> bool:
        return not compat.is_null(self.parameters.get(name)) and self.parameters[name] != ""

    def text(self, name: str) -> str:
        return self.get("String", name) or ""

    def choice(self, name: str, values: Sequence[Any]) -> Any:
        return values[self.get("Enum", name)]

    def grid_path(self, name: str = "GRID") -> str:
        return find_grid(self.get("File", name) or "")

    def declared(self, name: str = "GRID") -> dict[str, Any]:
        """How the user said that a grid is to be read, as arguments of `open_grid`."""
        found = {}
        if self.algorithm.parameterDefinition(f"{name}_FORMAT") is not None:
            found = {
                "format": self.choice(f"{name}_FORMAT", words.READ_KEYS),
                "part": self.text(f"{name}_PART") or None,
            }
        if self.algorithm.parameterDefinition(f"{name}_UNIT") is not None:
            found |= {"unit": self.choice(f"{name}_UNIT", words.GRID_UNITS), "null": self.number(f"{name}_NULL")}
        return found

    def crs(self, name: str) -> Any:
        """Not valid if none is given. QGIS would take text that it cannot read for none."""
        crs, text = self.get("Crs", name), self.parameters.get(name)
        if not crs.isValid() and isinstance(text, str) and text.strip():
            raise InputError(tr("{}: '{}' is not a CRS that this QGIS knows.").format(name, text[:80]))
        return crs

    def number(self, name: str) -> float | None:
        return self.get("Double", name) if self.given(name) else None

    def grid(self, name: str = "GRID") -> Grid:
        return identify(open_grid(self.grid_path(name), **self.declared(name)))

    def chain(self, name: str = "GRID") -> Chain:
        """A .chain file, or a single grid."""
        chain = open_applied(self.grid_path(name), **self.declared(name))
        return chain.at(self.number("SOURCE_EPOCH"), self.number("TARGET_EPOCH"))

    @property
    def accuracy_unit(self) -> str | None:
        known = self.algorithm.parameterDefinition("ACCURACY_UNIT") is not None
        return self.choice("ACCURACY_UNIT", words.ACCURACY_UNITS) if known else None

    def grid_output(self, usual: str = "") -> tuple[str, str | None]:
        """The path and the format key. A name that Processing made up gets the extension that suits the grid."""
        path, key = self.get("FileOutput", "OUTPUT") or "", self.choice("FORMAT", words.FORMAT_KEYS)
        asked = destination_text(self.parameters, "OUTPUT", self.context)
        made_up = Path(QgsProcessingUtils.tempFolder()) in Path(path).parents and Path(path).name == "OUTPUT.gsb"
        if asked == QgsProcessing.TEMPORARY_OUTPUT or made_up:
            grid = None if usual else self.grid()
            plain = grid and grid.kind == "shift" and grid.info.method == "bilinear"
            row = by_key(key or usual or ("ntv2" if plain else "geotiff"))
            path = str(Path(path).with_suffix(row.extensions[0]))
        return path, key

    def progress(self, fraction: float, label: str) -> None:
        if self.feedback.isCanceled():
            raise Cancelled
        if label and label != self._label:
            self._label = label
            self.feedback.setProgressText(label)
        self.feedback.setProgress(100 * fraction)

    def say(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.feedback.pushInfo(line)

    def warn(self, lines: Iterable[str]) -> None:
        """Each once, though a chain may remember a warning that the run finds again."""
        for line in lines:
            if line not in self.warned:
                self.warned.append(line)
                self.feedback.pushWarning(as_notice(line).with_code)

    def vector_input(self, name: str) -> Input:
        """Warns if a filter, a selection or a limit leaves features out."""
        value = self.parameters.get(name)
        layer_value = value
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            layer_value = value.source
        source = self.required("Source", name)
        layer = self.algorithm.parameterAsVectorLayer({name: layer_value}, name, self.context)
        scope = scope_of(layer, value)
        self.warn(scope.omissions())
        return Input(source, layer, scope)

    def output(self, name: str) -> Output:
        return Output(self.algorithm, self.parameters, name, self.context)

    def name_layer(self, destination: str, parameter: str, title: str) -> None:
        """Unless the user has named it, or its file."""
        if self.context.willLoadLayerOnCompletion(destination):
            details = self.context.layerToLoadOnCompletionDetails(destination)
            if details.name in ("", self.algorithm.parameterDefinition(parameter).description()):
                details.name = title
                details.forceName = Path(QgsProcessingUtils.tempFolder()) in Path(destination).parents

    def report(self, *outputs: Any) -> None:
        for output in filter(None, outputs):
            self.say(output.notes)
            self.warn(output.warnings)

    def required(self, kind: str, name: str) -> Any:
        value = self.get(kind, name)
        if value is None:
            label = self.algorithm.parameterDefinition(name).description()
            raise InputError(tr("{}: '{}' cannot be opened.").format(label, self.parameters.get(name)))
        return value


class Algorithm(QgsProcessingAlgorithm):
    identifier: ClassVar[str]
    works_on: ClassVar[str]
    """The group: grids, vectors or rasters."""

    _replaced_layers: dict[str, str]
    """The ids of the project's layers that show what this run replaces, each with the name of that output."""

    def __init__(self) -> None:
        super().__init__()
        self.unstored_crs: dict[str, QgsCoordinateReferenceSystem] = {}
        """By the names of the outputs whose format cannot hold their CRS."""

    def summary(self) -> str:
        raise NotImplementedError

    def execute(self, run: Run) -> dict[str, Any]:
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

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self._replaced_layers = {}
        if context.project() is not None and is_main_thread():
            for name, destination in self._replacing_destinations(parameters, context):
                for layer in open_layers.layers_showing(context.project(), destination):
                    open_layers.flush(layer)
                    self._replaced_layers[layer.id()] = name
        return True

    def _replacing_destinations(self, parameters: dict[str, Any], context: Any) -> Iterator[tuple[str, str]]:
        """The names and destinations of the outputs that are layers, unless they are appended to."""
        for definition in self.destinationParameterDefinitions():
            value = parameters.get(definition.name())
            appends = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
            if definition.type() in _LAYER_DESTINATIONS and not appends:
                yield definition.name(), destination_text(parameters, definition.name(), context)

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        if feedback is not None and feedback.isCanceled():
            return {}
        if isinstance(context, open_layers.ContextWithoutReopening):
            return {}
        for layer_id, name in self._replaced_layers.items():
            layer = context.project().mapLayer(layer_id)
            if layer is not None:
                for warning in open_layers.reopen(layer, self.unstored_crs.get(name)):
                    feedback.pushWarning(warning)
        return {}  # The run's own results stand.

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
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

    def add(self, parameter: Any, help_text: str, advanced: bool = False) -> None:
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

    def add_counts(self, **labels: str) -> None:
        for name, label in labels.items():
            self.addOutput(QgsProcessingOutputNumber(name, label))

    def add_grid(self, kind: str | None = None, chains: bool = False) -> None:
        label = {None: tr("Grid"), "shift": tr("Shift grid"), "height": tr("Height grid")}[kind]
        label = tr("{} or chain").format(label) if chains else label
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
                "A decimal year, such as 2010.0. Only velocities and other steps that change with time use it."
            )
            self.add_number("SOURCE_EPOCH", tr("Epoch of the input"), None, epoch_help, advanced=True)
            self.add_number("TARGET_EPOCH", tr("Epoch of the result"), None, epoch_help, advanced=True)

    def add_declarations(self, name: str = "GRID") -> None:
        labels = {
            "GRID": (tr("Unit of the grid's heights"), tr("Null marker of the grid")),
            "TARGET_GRID": (tr("Unit of the target grid's heights"), tr("Null marker of the target grid")),
        }[name]
        unit_help = tr("For a height grid whose file does not say: VERTCON's GTX files are in millimetres.")
        self.add_choice(f"{name}_UNIT", labels[0], words.grid_unit_names(), unit_help, advanced=True)
        null_help = tr("A stored value, such as 9999, that stands for no value in a height grid.")
        self.add_number(f"{name}_NULL", labels[1], None, null_help, advanced=True)

    def add_accuracy_unit(self) -> None:
        help_text = tr("NTv2 does not state it. Automatic takes metres for Canadian and Dutch grids, else arc-seconds.")
        self.add_choice(
            "ACCURACY_UNIT", tr("Unit of the grid's accuracies"), words.accuracy_unit_names(), help_text, True
        )

    def add_direction(self) -> None:
        help_text = tr("Forward leads from the grid's first datum to its second. Automatic goes by the two CRSs.")
        names = [tr("Forward"), tr("Reverse"), tr("Automatic")]
        self.add_choice("DIRECTION", tr("Direction"), names, help_text, default=2)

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
