"""Turns steps into the entries of a .chain file."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Callable

from ..base.datums import StepDatums
from ..base.errors import InputError, OutputError
from ..base.files import SourceFile
from ..base.paths import same_file
from ..engine.interpolate import AUTOMATIC
from ..formats import open_grid
from ..grids.grid import Grid
from ..grids.mosaic import Mosaic
from ..grids.step_operation import StepOperation
from ..grids.tile import Tile
from .file_format import DATUM_KEYS, EPOCH_KEYS, JsonObject, checksum_key
from .operation import Operation
from .proj_model import ProjModel
from .step import Step

LARGE_FILE_BYTES = 64 << 20
"""A larger file has its date stored too, so that it is read for its checksum only if the date has changed."""


class StepWriter:
    """Describes steps for a .chain file in one folder, and collects the checksums of the files that they use."""

    def __init__(self, chain_folder: Path, find_file: Callable[[str], str]) -> None:
        self._chain_folder = chain_folder
        self._find_file = find_file
        self.checksums: dict[str, JsonObject] = {}

    def step_entry(self, step: Step) -> JsonObject:
        """Returns the item of "steps" that describes a step. Default values are left out."""
        entry = self._operation_entry(step.operation)
        if step.reverse:
            entry["reverse"] = True
        if step.method != AUTOMATIC:
            entry["method"] = step.method
        if step.operation.epoch_use:
            entry |= {key: epoch for key, epoch in zip(EPOCH_KEYS, step.epochs) if epoch is not None}
        if step.stated:
            entry |= _datum_entries(step.stated)
        elif step.operation.datums.basis:
            entry |= _datum_entries(step.operation.datums)
        return entry

    def _operation_entry(self, operation: StepOperation) -> JsonObject:
        if isinstance(operation, ProjModel):
            return {"grid": self._add_file(operation.files[0])}
        if isinstance(operation, Operation):
            return {"operation": operation.definition}
        if isinstance(operation, Mosaic):
            return {"grid": [self._tile_entry(tile) for tile in operation.tiles]}
        if isinstance(operation, Grid):
            return self._grid_entry(operation)
        raise InputError(f"A chain file cannot hold the step '{operation.name}'.", code="invalid-step")

    def _tile_entry(self, tile: Tile) -> JsonObject | str:
        """Describes one tile of a mosaic. A tile that is no more than a grid is written as its path."""
        entry: JsonObject = {}
        if tile.grid is not None:
            entry = self._grid_entry(tile.grid)
        if tile.outline is not None:
            if tile.outline.file is None:
                raise InputError(
                    "A chain names an outline by its KML file, and this one has none.", code="unsaved-outline"
                )
            entry["outline"] = self._add_file(tile.outline.file)
        if tile.label:
            entry["label"] = tile.label
        if tile.refusal:
            entry["refused"] = tile.refusal
        if list(entry) == ["grid"]:
            return entry["grid"]
        return entry

    def _grid_entry(self, grid: Grid) -> JsonObject:
        info = grid.info
        reading_choices: dict[str, Any] = dict(info.chosen)
        # An extract remembers the file that it was cut from, but that file holds another grid.
        if not info.files or grid.bounds != open_grid(info.files[0].path, **reading_choices).bounds:
            raise OutputError(
                "A chain names its grids by their files. Save the grid first, and open that file.", code="unsaved-grid"
            )
        written_path = self._written_path(info.files[0])
        for file in info.files:
            self.checksums[checksum_key(written_path, grid.path, file)] = _checksum_entry(file)

        entry: JsonObject = {"grid": written_path}
        if info.unit_declared:
            entry["unit"] = info.unit
        entry["null"] = info.declared_null
        entry |= reading_choices
        return {key: value for key, value in entry.items() if value is not None}

    def _add_file(self, file: SourceFile) -> str:
        """Records a file's checksum, and returns the path to write for it."""
        written_path = self._written_path(file)
        self.checksums[written_path] = _checksum_entry(file)
        return written_path

    def _written_path(self, file: SourceFile) -> str:
        """Returns the bare name if that leads to the file, or else a relative path, or else an absolute one."""
        name = file.path.name
        installed_path = self._find_file(name)
        is_installed = os.path.isabs(installed_path) and same_file(installed_path, file.path)
        if is_installed and not (self._chain_folder / name).exists():
            return name

        path = Path(os.path.realpath(file.path.parent), name)
        try:
            common_folder = Path(os.path.commonpath([path, self._chain_folder]))
        except ValueError:  # They are on different drives.
            return path.as_posix()
        if len(common_folder.parts) <= 1:  # With only the root in common, the two will not be moved together.
            return path.as_posix()
        return Path(os.path.relpath(path, self._chain_folder)).as_posix()


def _checksum_entry(file: SourceFile) -> JsonObject:
    entry: JsonObject = {"sha256": file.checksum(), "bytes": file.size}
    if file.size > LARGE_FILE_BYTES:
        entry["modified"] = file.modified
    return entry


def _datum_entries(datums: StepDatums) -> JsonObject:
    entries: JsonObject = {}
    for field, key in DATUM_KEYS.items():
        datum = getattr(datums, field)
        if datum.code:
            entries[key] = {"crs": datum.code, "name": datum.name}
        elif datum.name:
            entries[key] = datum.name
    return entries
