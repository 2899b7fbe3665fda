"""Triangulations and deformation models. They are no lattices, so PROJ runs them from their JSON."""

from __future__ import annotations

import hashlib
import json
import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base.bounds import Bounds
from ..base.datums import Datum, StepDatums
from ..base.errors import FormatError, GridError, InputError, ReadError
from ..base.files import SourceFile
from ..base.paths import proj_folders, scratch_folder
from ..base.staging import staged
from ..engine.plane import Pair, ring_of
from ..formats import archive
from ..formats.geotiff import known_crs
from ..formats.proj import TO_DEGREES, TO_RADIANS, inverted, projection_steps, run_steps
from ..grids.step_operation import EpochUse, HeightEffect
from .operation import Operation

_MODEL = re.compile(rb'"(triangulation_file|deformation_model_master_file)"')


@dataclass(frozen=True, eq=False)
class ProjModel(Operation):
    files: tuple[SourceFile, ...] = ()
    """The JSON, then the grids that it names."""
    edge: tuple[Pair, ...] = ()

    @property
    def name(self) -> str:
        return self.files[0].path.name

    @property
    def paths(self) -> list[Path]:
        return [file.path for file in self.files]

    @property
    def rings(self) -> tuple[Pair, ...]:
        return self.edge


def is_model(file: SourceFile) -> bool:
    return _MODEL.search(file.read(0, 1 << 16)) is not None


def packed_model(file: SourceFile) -> SourceFile | None:
    """The JSON in a zip that holds one model."""
    if not (file.read(0, 2) == b"PK" and archive.names_any(file, {".json"})):
        return None
    inner = (SourceFile.at(path) for path in archive.unpack(file, (".json", ".tif")).values() if path.suffix == ".json")
    models = list(filter(is_model, inner))
    return models[0] if len(models) == 1 else None


def open_model(file: SourceFile, content: dict[str, Any]) -> ProjModel:
    if inner := packed_model(file):
        model = open_model(inner, content)
        return replace(model, files=(file, *model.files))
    readers = {"triangulation_file": _triangulation, "deformation_model_master_file": _deformation}
    name, kind = file.path.name, str(content["file_type"])
    if kind not in readers:
        raise FormatError(f"'{name}' is a {kind[:60]}, which is neither a triangulation nor a deformation model.")
    if re.search(r'"|\s[\s+=]|=\s', str(file.path)):
        raise InputError(f"PROJ cannot read '{name}' under its present path. Leave quotes, + and = out of it.")
    try:
        with np.errstate(all="ignore"):
            model = readers[kind](file, content)
            lon, lat = np.concatenate(model.edge, axis=1)
            area = Bounds(lon.min(), lat.min(), lon.max(), lat.max())
        run = partial(_run, model.steps, model.files, area if model.epoch_use else None)
        run(lon[:1], lat[:1], np.zeros(1), False, *[2020.0] * bool(model.epoch_use))
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise file.corrupt(f"it lacks a part that every such model has, or has it in another form ({error})") from error
    except GridError as error:
        raise error.with_context(f"'{name}' cannot be used: ") from error
    return replace(model, run=run, area=area)


def _run(
    steps: tuple[str, ...],
    files: tuple[SourceFile, ...],
    area: Bounds | None,
    lon: np.ndarray,
    lat: np.ndarray,
    height: np.ndarray,
    reverse: bool,
    *epoch: float,
) -> Any:
    for file in files:
        file.check()
    whole = [TO_RADIANS, *steps, TO_DEGREES]
    axes = (lon, lat, height, *(np.full(len(lon), year) for year in epoch))
    found = tuple(run_steps(inverted(whole) if reverse else whole, axes, files)[:3])
    if area and len(lon) and np.isnan(found[0]).all():
        centre = [np.array([value]) for value in (*area.centre, 0.0)]
        tried = (np.isnan(run_steps(whole, (*centre, np.array([year])), files)[0][0]) for year in (*epoch, 2020.0))
        if list(tried) == [True, False]:
            raise InputError(f"The epoch {epoch[0]:g} is outside the years that '{files[0].path.name}' covers.")
    return found


def _side(code: str) -> tuple[list[str], Datum, Datum]:
    """The steps from radians to a CRS, its datum, and its vertical datum."""
    crs = known_crs(code)
    steps = [] if crs is None else projection_steps(crs) if crs.IsProjected() else [TO_DEGREES]
    if crs is None or not steps or not (crs.IsProjected() or crs.IsGeographic()):
        raise FormatError(f"its CRS ({code[:60] or 'none is stated'}) is not one that this PROJ can run.")
    codes = [crs.GetAuthorityCode(node) if crs.GetAttrValue(node) else None for node in ("GEOGCS", "VERT_CS")]
    names = [re.sub(r" height$", "", crs.GetAttrValue(node) or "") for node in ("GEOGCS", "VERT_CS")]
    datum, surface = (Datum(f"EPSG:{code}" if code else "", name) for code, name in zip(codes, names))
    return steps, datum, surface


def _triangulation(file: SourceFile, content: dict[str, Any]) -> ProjModel:
    (into, start, source_vertical), (onto, end, target_vertical) = (
        _side(content.get(key, "")) for key in ("input_crs", "output_crs")
    )
    parts = content["transformed_components"]
    moves, lifts = "horizontal" in parts, "vertical" in parts
    steps = (*into, f'+proj=tinshift +file="{file.path.as_posix()}"', *inverted(onto if moves else into))
    across, corners = content["vertices_columns"], content["triangles_columns"]
    vertices = np.array(content["vertices"], float)[:, [across.index(f"source_{axis}") for axis in "xy"]]
    triangles = np.array(content["triangles"], np.int64)[:, [corners.index(f"idx_vertex{n}") for n in (1, 2, 3)]]
    rings = (run_steps([*inverted(into), TO_DEGREES], list(vertices[ring].T)) for ring in _rims(triangles))
    ends = StepDatums(start, end, basis="as the file states")
    ends = replace(ends, source_vertical=source_vertical, target_vertical=target_vertical) if lifts else ends
    heights, edge = (
        HeightEffect.VERTICAL_OFFSET if lifts else HeightEffect.NONE,
        tuple((lon, lat) for lon, lat in rings),
    )
    return ProjModel(str(file.path), None, "this triangulation", ends, moves, heights, steps, files=(file,), edge=edge)


def _rims(triangles: np.ndarray) -> list[list[int]]:
    """Closed runs of the edges that only one triangle has."""
    edges = np.sort(np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    edges, counts = np.unique(edges, axis=0, return_counts=True)
    neighbours: dict[int, list[int]] = {}
    for one, other in edges[counts == 1].tolist():
        neighbours.setdefault(one, []).append(other)
        neighbours.setdefault(other, []).append(one)
    rims = []
    for first in neighbours:
        rim = [first]
        while neighbours[rim[-1]]:
            rim.append(neighbours[rim[-1]].pop())
            neighbours[rim[-1]].remove(rim[-2])
        rims += [rim] * (len(rim) > 2)
    return rims


def _deformation(file: SourceFile, content: dict[str, Any]) -> ProjModel:
    """Its grids are looked for beside it, and PROJ is given a copy that says so."""
    (_, start, _), (_, end, _) = (_side(content[key]) for key in ("source_crs", "target_crs"))
    crs = known_crs(content["definition_crs"])
    if crs is None or not crs.IsGeographic():
        raise FormatError("it is not defined in latitude and longitude.")
    files = [file]
    for component in content["components"]:
        files.append(_grid_of(file, component["spatial_model"]["filename"]))
        component["spatial_model"]["filename"] = files[-1].path.as_posix()
    shape = f"+a={crs.GetSemiMajor()!r} +b={crs.GetSemiMinor()!r}"
    step = f'+proj=defmodel +model="{_located(content)}" {shape}'
    edge = (ring_of(Bounds(*content["extent"]["parameters"]["bbox"])),)
    ends, title = StepDatums(start, end, basis="as the file states"), "this deformation model"
    return ProjModel(
        str(file.path),
        None,
        title,
        ends,
        True,
        HeightEffect.ELLIPSOIDAL_OFFSET,
        (step,),
        None,
        EpochUse.AT_TARGET_EPOCH,
        tuple(files),
        edge,
    )


def _grid_of(model: SourceFile, name: str) -> SourceFile:
    for folder in (model.path.parent, *proj_folders()):
        if (folder / name).is_file():
            return SourceFile.at(folder / name)
    raise ReadError(f"it needs '{name[:100]}', which is not in the same folder. Put all of the model's files together.")


def _located(content: dict[str, Any]) -> str:
    text = json.dumps(content).encode()
    path = scratch_folder() / f"{hashlib.sha256(text).hexdigest()[:24]}.json"
    if not path.is_file():
        with staged(path) as temporary:
            temporary.write_bytes(text)
    return path.as_posix()
