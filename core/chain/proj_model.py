"""Opens PROJ's triangulations and deformation models. They are not regular grids, so PROJ runs them from their JSON."""

from __future__ import annotations

import hashlib
import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..backends.current import proj, proj_folders
from ..backends.pipelines import TO_DEGREES, TO_RADIANS, inverted, pipeline
from ..backends.proj import ProjError
from ..base.bounds import Bounds
from ..base.datums import Datum, StepDatums
from ..base.errors import FormatError, GridError, InputError, ReadError
from ..base.files import SourceFile
from ..base.paths import scratch_folder
from ..base.staging import staged
from ..crs.crs import Crs
from ..crs.projection import Projection, ellipsoid_terms, projection_or_none
from ..engine.grid_projection import Pair, ring_of
from ..formats import archive
from ..grids.step_types import EpochUse, HeightEffect
from .epochs import TRIAL_EPOCH
from .operation import Operation

ModelJson = dict[str, Any]
"""The parsed content of a model's JSON file."""

_MODEL_FILE_TYPE = re.compile(rb'"(triangulation_file|deformation_model_master_file)"')
_HEAD_BYTES = 1 << 16
_ZIP_SIGNATURE = b"PK"
_BREAKS_PROJ_STRING = re.compile(r'"|\s[\s+=]|=\s')
"""What a path cannot contain if it is to survive as the value of a parameter in a PROJ string."""
_MALFORMED_JSON_ERRORS = (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError)
_MAX_QUOTED_CHARACTERS = 60
_MAX_QUOTED_FILE_NAME = 100
_COPY_NAME_DIGITS = 24


@dataclass(frozen=True, eq=False)
class ProjModel(Operation):
    """A triangulation or a deformation model, as a step of a chain."""

    files: tuple[SourceFile, ...] = ()
    """The zip file if there is one, then the JSON file, then the grids that the JSON names."""
    edge: tuple[Pair, ...] = ()
    """The outline, as rings of longitudes and latitudes in degrees."""

    @property
    def name(self) -> str:
        """The name of the file that was opened."""
        return self.files[0].path.name

    @property
    def paths(self) -> list[Path]:
        """The paths of all of the model's files."""
        return [file.path for file in self.files]

    @property
    def rings(self) -> tuple[Pair, ...]:
        """The outline of the area that has results, in degrees."""
        return self.edge


def is_model(file: SourceFile) -> bool:
    """Tells whether a file is the JSON of a triangulation or of a deformation model."""
    return _MODEL_FILE_TYPE.search(file.read(0, _HEAD_BYTES)) is not None


def packed_model(file: SourceFile) -> SourceFile | None:
    """Unpacks a zip file that holds exactly one model, and returns its JSON file. For any other file returns None."""
    if file.read(0, len(_ZIP_SIGNATURE)) != _ZIP_SIGNATURE or not archive.names_any(file, {".json"}):
        return None
    unpacked_paths = archive.unpack(file, (".json", ".tif")).values()
    json_files = [SourceFile.at(path) for path in unpacked_paths if path.suffix == ".json"]
    models = [json_file for json_file in json_files if is_model(json_file)]
    if len(models) != 1:
        return None
    return models[0]


def open_model(file: SourceFile, content: ModelJson) -> ProjModel:
    """Makes a step of a model whose parsed JSON is `content`, and checks on one point that PROJ can run it."""
    json_file = packed_model(file)
    if json_file is not None:
        model = open_model(json_file, content)
        return replace(model, files=(file, *model.files))

    name = file.path.name
    readers = {"triangulation_file": _read_triangulation, "deformation_model_master_file": _read_deformation_model}
    file_type = str(content["file_type"])
    if file_type not in readers:
        raise FormatError(
            f"'{name}' is a {file_type[:_MAX_QUOTED_CHARACTERS]}, which is neither a triangulation nor a deformation "
            "model."
        )
    if _BREAKS_PROJ_STRING.search(str(file.path)):
        raise InputError(
            f"PROJ cannot read '{name}' under its present path. Leave quotes, + and = out of it.",
            code="unsupported-path",
        )
    try:
        with np.errstate(all="ignore"):
            model = readers[file_type](file, content)
        return _made_runnable(model)
    except _MALFORMED_JSON_ERRORS as error:
        raise file.corrupt(f"it lacks a part that every such model has, or has it in another form ({error})") from error
    except ProjError as error:
        raise FormatError(f"'{name}' cannot be used: {error}", code=error.code) from error
    except GridError as error:
        raise error.with_context(f"'{name}' cannot be used: ") from error


def _made_runnable(model: ProjModel) -> ProjModel:
    """Gives a model its bounding box and its function, and tries that function once."""
    lon, lat = np.concatenate(model.edge, axis=1)
    with np.errstate(all="ignore"):
        box = Bounds(west=lon.min(), south=lat.min(), east=lon.max(), north=lat.max())
    run = _ModelFunction(pipeline=(TO_RADIANS, *model.steps, TO_DEGREES), files=model.files, centre=box.centre)
    epoch = None
    if model.epoch_use:
        epoch = TRIAL_EPOCH
    run(lon[:1], lat[:1], np.zeros(1), reverse=False, epoch=epoch)
    return replace(model, run=run, area=box)


@dataclass(frozen=True)
class _ModelFunction:
    """The `Operation.run` of a model. It is a class so that a chain can be pickled."""

    pipeline: tuple[str, ...]
    """The PROJ steps from degrees to degrees."""
    files: tuple[SourceFile, ...]
    centre: tuple[float, float]

    def __call__(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray, reverse: bool, epoch: float | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        for file in self.files:
            file.check()
        axes = [lon, lat, height]
        if epoch is not None:
            axes.append(np.full(len(lon), epoch))
        new_lon, new_lat, new_height = self._run(axes, inverse=reverse)[:3]
        if epoch is not None and len(lon) and np.isnan(new_lon).all():
            self._check_epoch(epoch)
        return new_lon, new_lat, new_height

    def _run(self, axes: list[np.ndarray], *, inverse: bool) -> list[np.ndarray]:
        run = proj().pipeline(pipeline(self.pipeline), file_version=self.files)
        return run(axes, inverse=inverse)

    def _check_epoch(self, epoch: float) -> None:
        """Raises InputError if the epoch is why all points failed, which PROJ does not tell."""
        if not self._centre_has_result(epoch) and self._centre_has_result(TRIAL_EPOCH):
            raise InputError(
                f"The epoch {epoch:g} is outside the years that '{self.files[0].path.name}' covers.",
                code="epoch-out-of-range",
            )

    def _centre_has_result(self, epoch: float) -> bool:
        axes = [np.array([value]) for value in (*self.centre, 0.0, epoch)]
        new_lon = self._run(axes, inverse=False)[0]
        return not np.isnan(new_lon[0])


class _ModelCrs(NamedTuple):
    """A CRS that a model's JSON names."""

    projection: Projection
    geodetic_datum: Datum
    vertical_datum: Datum
    """It is unknown unless the CRS has a vertical part."""


def _read_crs(code: str) -> _ModelCrs:
    crs = Crs.find(code)
    projection = None
    if crs is not None:
        projection = projection_or_none(crs)
    if crs is None or projection is None:
        quoted_code = code[:_MAX_QUOTED_CHARACTERS] or "none is stated"
        raise FormatError(f"its CRS ({quoted_code}) is not one that this PROJ can run.", code="unsupported-grid-crs")

    geodetic_datum = crs.datum or Datum(crs.geodetic_code, crs.geodetic_name)
    vertical_datum = Datum()
    if crs.vertical is not None:
        vertical_datum = crs.vertical_datum
    return _ModelCrs(projection, geodetic_datum=geodetic_datum, vertical_datum=vertical_datum)


def _read_triangulation(file: SourceFile, content: ModelJson) -> ProjModel:
    source = _read_crs(content.get("input_crs", ""))
    target = _read_crs(content.get("output_crs", ""))
    components = content["transformed_components"]

    moves_positions = "horizontal" in components
    back_to_radians = inverted(source.projection.steps())
    if moves_positions:
        back_to_radians = inverted(target.projection.steps())

    datums = StepDatums(source.geodetic_datum, target.geodetic_datum, basis="as the file states")
    height_effect = HeightEffect.NONE
    if "vertical" in components:
        datums = replace(datums, source_vertical=source.vertical_datum, target_vertical=target.vertical_datum)
        height_effect = HeightEffect.VERTICAL_OFFSET

    return ProjModel(
        definition=str(file.path),
        title="this triangulation",
        ends=datums,
        moves=moves_positions,
        heights=height_effect,
        steps=(*source.projection.steps(), f'+proj=tinshift +file="{file.path.as_posix()}"', *back_to_radians),
        files=(file,),
        edge=_triangulation_outline(content, source.projection),
    )


def _triangulation_outline(content: ModelJson, projection: Projection) -> tuple[Pair, ...]:
    """Returns the rings around a triangulation and around its holes, in degrees."""
    vertex_columns = [content["vertices_columns"].index(name) for name in ("source_x", "source_y")]
    corner_columns = [content["triangles_columns"].index(f"idx_vertex{corner}") for corner in (1, 2, 3)]
    vertices = np.array(content["vertices"], float)[:, vertex_columns]
    triangles = np.array(content["triangles"], np.int64)[:, corner_columns]

    rings = []
    for vertex_indices in _boundary_rings(triangles):
        x, y = vertices[vertex_indices].T
        rings.append(projection.to_degrees(x, y))
    return tuple(rings)


def _boundary_rings(triangles: np.ndarray) -> list[list[int]]:
    """Joins the edges that belong to only one triangle into closed rings of vertex indices."""
    next_corners = np.roll(triangles, 1, axis=1)
    all_edges = np.stack([triangles, next_corners], axis=2).reshape(-1, 2)
    edges, triangle_counts = np.unique(np.sort(all_edges, axis=1), axis=0, return_counts=True)

    neighbours: dict[int, list[int]] = {}
    for first, second in edges[triangle_counts == 1].tolist():
        neighbours.setdefault(first, []).append(second)
        neighbours.setdefault(second, []).append(first)

    rings = []
    for vertex in neighbours:
        ring = [vertex]
        while neighbours[vertex]:
            next_vertex = neighbours[vertex].pop()
            neighbours[next_vertex].remove(vertex)
            ring.append(next_vertex)
            vertex = next_vertex
        if len(ring) > 2:
            rings.append(ring)
    return rings


def _read_deformation_model(file: SourceFile, content: ModelJson) -> ProjModel:
    """Reads a deformation model. PROJ gets a copy of the JSON with the full paths of the grids that it names."""
    source = _read_crs(content["source_crs"])
    target = _read_crs(content["target_crs"])
    definition_crs = Crs.find(content["definition_crs"])
    if definition_crs is None or definition_crs.ellipsoid is None or not definition_crs.is_geographic:
        raise FormatError("it is not defined in latitude and longitude.", code="unsupported-grid-crs")

    files = [file]
    for component in content["components"]:
        spatial_model = component["spatial_model"]
        grid_file = _find_component_grid(file, spatial_model["filename"])
        spatial_model["filename"] = grid_file.path.as_posix()
        files.append(grid_file)

    step = f'+proj=defmodel +model="{_write_scratch_copy(content)}" {ellipsoid_terms(definition_crs.ellipsoid)}'
    extent = Bounds(*content["extent"]["parameters"]["bbox"])
    return ProjModel(
        definition=str(file.path),
        title="this deformation model",
        ends=StepDatums(source.geodetic_datum, target.geodetic_datum, basis="as the file states"),
        moves=True,
        heights=HeightEffect.ELLIPSOIDAL_OFFSET,
        steps=(step,),
        timed=EpochUse.AT_TARGET_EPOCH,
        files=tuple(files),
        edge=(ring_of(extent),),
    )


def _find_component_grid(model_file: SourceFile, name: str) -> SourceFile:
    """Looks for a grid of a deformation model beside the model, and then in PROJ's folders."""
    for folder in (model_file.path.parent, *proj_folders()):
        if (folder / name).is_file():
            return SourceFile.at(folder / name)
    raise ReadError(
        f"it needs '{name[:_MAX_QUOTED_FILE_NAME]}', which is not in the same folder. Put all of the model's files "
        "together.",
        code="grid-missing",
    )


def _write_scratch_copy(content: ModelJson) -> str:
    """Writes JSON to a scratch file that is named for its content, and returns the path."""
    serialized = json.dumps(content).encode()
    digest = hashlib.sha256(serialized).hexdigest()
    path = scratch_folder() / f"{digest[:_COPY_NAME_DIGITS]}.json"
    if not path.is_file():
        with staged(path) as temporary:
            temporary.write_bytes(serialized)
    return path.as_posix()
