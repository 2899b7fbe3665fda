"""One run of an algorithm: its parameters as plain values, and its messages and progress."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Protocol, TypedDict, TypeVar

from qgis.core import (
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsRectangle,
)

from ...core.backends.current import find_grid
from ...core.base.errors import Cancelled, InputError
from ...core.base.notices import Notice, as_notice
from ...core.base.settings import Settings
from ...core.chain.chain import Chain
from ...core.crs.crs import Crs
from ...core.crs.crs_files import crs_in_file
from ...core.datums.identify import identify
from ...core.datums.opening import open_transformation
from ...core.formats import by_key, open_grid
from ...core.grids.grid import Grid
from ..common import compat, words
from ..common.words import tr
from ..geodesy.layer_crs import crs_of_layer
from ..geodesy.qgis_crs import from_qgis
from ..geodesy.settings import current_settings
from ..outputs.destination import VectorOutput, destination_text
from ..vectors.inputs import VectorInput
from ..vectors.scope import scope_of

T = TypeVar("T")

Results = dict[str, object]
"""What an algorithm returns, by the names of its outputs."""

_QGIS_CRS_PREFIX = re.compile(r"^(WKT|PROJ4?):", re.IGNORECASE)
_EXTENT_WITH_CRS = re.compile(r"[-+.,\deE\s]+\[\s*(\S.*)\]", re.DOTALL)
"""As in "9,10,48,49 [EPSG:4258]"."""


class GridReading(TypedDict, total=False):
    """How the user said that a grid is to be read, as arguments of `open_grid`."""

    format: str | None
    part: str | None
    unit: str | None
    null: float | None


class HasMessages(Protocol):
    """An input or an output that has gathered messages for the log."""

    @property
    def notes(self) -> Sequence[str]: ...

    @property
    def warnings(self) -> Sequence[str]: ...


class Run:
    """Each method that reads a parameter takes its name."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: Mapping[str, object],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.feedback = feedback
        self.warned: list[Notice] = []
        self._progress_label = ""

    @cached_property
    def settings(self) -> Settings:
        return current_settings()

    # Plain values

    def offers(self, name: str) -> bool:
        """Whether the algorithm has such a parameter at all."""
        return self.algorithm.parameterDefinition(name) is not None

    def given(self, name: str) -> bool:
        """Whether the caller set the parameter, as opposed to leaving it to its default."""
        value = self.parameters.get(name)
        return not compat.is_null(value) and value != ""

    def text(self, name: str) -> str:
        return self.algorithm.parameterAsString(self.parameters, name, self.context) or ""

    def boolean(self, name: str) -> bool:
        return self.algorithm.parameterAsBoolean(self.parameters, name, self.context)

    def integer(self, name: str) -> int:
        return self.algorithm.parameterAsInt(self.parameters, name, self.context)

    def number(self, name: str) -> float | None:
        """None if it is not given."""
        if not self.given(name):
            return None
        return self.algorithm.parameterAsDouble(self.parameters, name, self.context)

    def choice(self, name: str, values: Sequence[T]) -> T:
        """The one of `values` that stands where the chosen option does."""
        return values[self.algorithm.parameterAsEnum(self.parameters, name, self.context)]

    def file(self, name: str) -> str:
        return self.algorithm.parameterAsFile(self.parameters, name, self.context) or ""

    def output_file(self, name: str) -> str:
        return self.algorithm.parameterAsFileOutput(self.parameters, name, self.context) or ""

    def optional_output_file(self, name: str) -> str:
        """Empty unless it is given. QGIS would make up a temporary name."""
        if not self.given(name):
            return ""
        return self.output_file(name)

    def output_layer_path(self, name: str) -> str:
        return self.algorithm.parameterAsOutputLayer(self.parameters, name, self.context)

    # CRSs

    def crs(self, name: str) -> Crs | None:
        """Reads a CRS whole, with its heights and its epoch. None if it is not given.

        It may be a QGIS CRS, text for `Crs.parse`, a layer, or the path of a layer or of a .prj file. QGIS would take
        text that it cannot read for no CRS; here that is an error.
        """
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value = self.text(name)
        if isinstance(value, Crs):
            return value
        if isinstance(value, QgsMapLayer):
            return crs_of_layer(value)
        if isinstance(value, (str, int)) and str(value).strip():
            return self.crs_from_text(name, str(value).strip())
        return from_qgis(self.algorithm.parameterAsCrs(self.parameters, name, self.context))

    def extent(self, name: str) -> QgsRectangle:
        """In the coordinates of `extent_crs`."""
        return self.algorithm.parameterAsExtent(self.parameters, name, self.context)

    def extent_crs(self, name: str) -> Crs | None:
        """The CRS of an extent; None if it has none. QGIS would ignore a mistyped one, but here that is an error."""
        with_crs = _EXTENT_WITH_CRS.fullmatch(self.text(name).strip())
        if with_crs is not None:
            return self.crs_from_text(name, with_crs[1].strip())
        return from_qgis(self.algorithm.parameterAsExtentCrs(self.parameters, name, self.context))

    def crs_from_text(self, name: str, text: str) -> Crs:
        """Reads text that is the whole of a parameter or a part of it. It raises unless that is a CRS."""
        crs = Crs.find(_QGIS_CRS_PREFIX.sub("", text)) or crs_in_file(text)
        if crs is None:
            layer = QgsProcessingUtils.mapLayerFromString(text, self.context)
            if layer is not None:
                crs = crs_of_layer(layer)
        if crs is None:
            # QGIS knows the project's CRS, and the user's own.
            crs = from_qgis(self.algorithm.parameterAsCrs({name: text}, name, self.context))
        if crs is None:
            message = tr("{}: '{}' is not a CRS that this QGIS knows.").format(name, text[:80])
            raise InputError(message, code="unknown-crs")
        return crs

    # Grids

    def grid_path(self, name: str = "GRID") -> str:
        """A bare name is looked for in PROJ's folders."""
        return find_grid(self.file(name))

    def grid_reading(self, name: str = "GRID") -> GridReading:
        """Gathers the parameters that say how a grid's file is to be read."""
        reading: GridReading = {}
        if self.offers(f"{name}_FORMAT"):
            reading["format"] = self.choice(f"{name}_FORMAT", words.READ_KEYS)
            reading["part"] = self.text(f"{name}_PART") or None
        if self.offers(f"{name}_UNIT"):
            reading["unit"] = self.choice(f"{name}_UNIT", words.GRID_UNITS)
            reading["null"] = self.number(f"{name}_NULL")
        return reading

    def grid(self, name: str = "GRID") -> Grid:
        """Opens a single grid, with its datums."""
        return identify(open_grid(self.grid_path(name), **self.grid_reading(name)), self.settings)

    def chain(self, name: str = "GRID") -> Chain:
        """Opens a .chain file or a single grid, for the epochs that are given."""
        chain = open_transformation(self.grid_path(name), settings=self.settings, **self.grid_reading(name))
        return chain.at(self.number("SOURCE_EPOCH"), self.number("TARGET_EPOCH"))

    @property
    def accuracy_unit(self) -> str | None:
        """None stands for automatic."""
        if not self.offers("ACCURACY_UNIT"):
            return None
        return self.choice("ACCURACY_UNIT", words.ACCURACY_UNITS)

    def grid_output(self, usual_format: str = "") -> tuple[str, str | None]:
        """The path and the format key. A name that Processing made up gets the extension that suits the grid."""
        path = self.output_file("OUTPUT")
        format_key = self.choice("FORMAT", words.FORMAT_KEYS)
        is_temporary = destination_text(self.parameters, "OUTPUT", self.context) == QgsProcessing.TEMPORARY_OUTPUT
        is_made_up = _in_temporary_folder(path) and Path(path).name == "OUTPUT.gsb"
        if is_temporary or is_made_up:
            extension = by_key(format_key or usual_format or self._format_for_input_grid()).extensions[0]
            path = str(Path(path).with_suffix(extension))
        return path, format_key

    def _format_for_input_grid(self) -> str:
        grid = self.grid()
        if grid.kind == "shift" and grid.info.method == "bilinear":
            return "ntv2"
        return "geotiff"

    # Layers

    def vector_input(self, name: str) -> VectorInput:
        """Warns if a filter, a selection or a limit leaves features out."""
        value = self.parameters.get(name)
        layer_value = value
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            layer_value = value.source
        source = self.feature_source(name)
        layer = self.algorithm.parameterAsVectorLayer({name: layer_value}, name, self.context)
        scope = scope_of(layer, value)
        self.warn(scope.omissions())
        return VectorInput(source, layer, scope)

    def feature_source(self, name: str) -> QgsProcessingFeatureSource:
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        if source is None:
            raise self._cannot_open(name)
        return source

    def raster_layer(self, name: str) -> QgsRasterLayer:
        layer = self.algorithm.parameterAsRasterLayer(self.parameters, name, self.context)
        if layer is None:
            raise self._cannot_open(name)
        return layer

    def _cannot_open(self, name: str) -> InputError:
        label = self.algorithm.parameterDefinition(name).description()
        message = tr("{}: '{}' cannot be opened.").format(label, self.parameters.get(name))
        return InputError(message, code="unreadable-layer")

    def output(self, name: str) -> VectorOutput:
        return VectorOutput(self.algorithm, self.parameters, name, self.context)

    def name_layer(self, destination: str, parameter: str, title: str) -> None:
        """Names a result that QGIS is going to load, unless the user has named it or its file."""
        if not self.context.willLoadLayerOnCompletion(destination):
            return
        details = self.context.layerToLoadOnCompletionDetails(destination)
        if details.name in ("", self.algorithm.parameterDefinition(parameter).description()):
            details.name = title
            details.forceName = _in_temporary_folder(destination)

    # Messages

    def progress(self, fraction: float, label: str) -> None:
        """The `Progress` that the core's jobs take. It raises `Cancelled` once the user has cancelled."""
        if self.feedback.isCanceled():
            raise Cancelled
        if label and label != self._progress_label:
            self._progress_label = label
            self.feedback.setProgressText(label)
        self.feedback.setProgress(100 * fraction)

    def say(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.feedback.pushInfo(line)

    def warn(self, warnings: Iterable[str]) -> None:
        """Logs each once, though a chain may remember a warning that the run finds again."""
        for warning in warnings:
            if warning not in self.warned:
                notice = as_notice(warning)
                self.warned.append(notice)
                self.feedback.pushWarning(notice.with_code)

    def report(self, *parts: HasMessages | None) -> None:
        """Logs the messages of inputs and outputs."""
        for part in parts:
            if part is not None:
                self.say(part.notes)
                self.warn(part.warnings)


def _in_temporary_folder(path: str) -> bool:
    return Path(QgsProcessingUtils.tempFolder()) in Path(path).parents
