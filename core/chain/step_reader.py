"""Turns the entries of a .chain file into steps. Each error message here continues "In step 2 of 'a.chain': "."""

from __future__ import annotations

import json
import os
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any, Callable

from ..base.datums import Datum, StepDatums
from ..base.errors import FormatError, ReadError
from ..base.files import SourceFile
from ..base.notices import Notice
from ..engine.interpolate import AUTOMATIC
from ..formats import open_grid
from ..formats.kml import read_outline
from ..grids.grid import Grid
from ..grids.mosaic import Mosaic
from ..grids.outline import Outline
from ..grids.step_operation import StepOperation
from ..grids.step_types import Epochs
from ..grids.tile import Tile
from .file_format import DATUM_KEYS, STEP_KEYS, JsonObject, checksum_key, describes_proj_model, is_chain, read_content
from .operation import Operation
from .proj_model import ProjModel, open_model
from .step import Step

_DIRECTION_KEY_PREFIXES = ("rev", "inv", "dir", "back", "add", "sign", "mult")
_TIME_KEYS = ("dt", "time", "year")
_KEYS_THAT_TILES_INHERIT = ("unit", "null", "format")
_MAX_QUOTED_CHARACTERS = 60


class StepReader:
    """Opens the steps of one .chain file, and remembers which files they use."""

    def __init__(
        self,
        chain_file: SourceFile,
        *,
        make_operation: Callable[[str], Operation],
        find_file: Callable[[str], str],
        prepare_grid: Callable[[Grid], Grid],
    ) -> None:
        self._chain_file = chain_file
        self._make_operation = make_operation
        self._find_file = find_file
        self._prepare_grid = prepare_grid
        self._files_by_checksum_key: dict[str, SourceFile] = {}

    def read_step(self, entry: object) -> Step:
        """Returns the step that one item of "steps" describes."""
        if not isinstance(entry, dict) or ("grid" in entry) == ("operation" in entry):
            raise FormatError(
                'a step has either "grid" or "operation", as in {"grid": "geoid.gtx"}.', code="invalid-step"
            )
        _check_unknown_keys(entry)
        reverse = entry.get("reverse", False)
        if not isinstance(reverse, bool):
            raise FormatError(
                f'"reverse" is {json.dumps(reverse)}, but it must be true or false, unquoted.', code="invalid-step"
            )
        operation = self._read_operation(entry)
        return Step(
            operation,
            reverse=reverse,
            stated=_stated_datums(entry, operation.datums),
            epochs=_fixed_epochs(entry, operation),
            method=_optional_text(entry, "method") or AUTOMATIC,
        )

    def changed_file_notices(self, checksums: object) -> list[Notice]:
        """Returns a warning for each file of the steps read so far that does not match its stored checksum."""
        if not isinstance(checksums, dict):
            return []
        notices = []
        for key, file in self._files_by_checksum_key.items():
            if _has_changed(file, checksums.get(key)):
                message = (
                    f"'{file.path.name}' has changed since '{self._chain_file.path.name}' was made, so results may "
                    "differ. If that is intended, make the chain again."
                )
                notices.append(Notice("grid-changed", message))
        return notices

    def _read_operation(self, entry: JsonObject) -> StepOperation:
        if "operation" in entry:
            return self._make_operation(_text(entry, "operation"))
        if isinstance(entry["grid"], list):
            return self._read_mosaic(entry)
        if isinstance(entry["grid"], str) and is_chain(self._locate(entry["grid"])):
            return self._read_proj_model(entry["grid"])
        tile = self._read_tile(entry)
        if tile.grid is not None and tile.outline is None and not tile.refusal:
            return tile.grid
        return Mosaic((tile,))

    def _read_mosaic(self, entry: JsonObject) -> Mosaic:
        inherited = {key: entry[key] for key in _KEYS_THAT_TILES_INHERIT if key in entry}
        tiles = []
        for tile_entry in entry["grid"]:
            if not isinstance(tile_entry, dict):
                tile_entry = {"grid": tile_entry}
            tiles.append(self._read_tile(inherited | tile_entry))
        return Mosaic(tuple(tiles))

    def _read_proj_model(self, written_path: str) -> ProjModel:
        file = self._use_file(written_path)
        content = read_content(file)
        if not describes_proj_model(content):
            raise FormatError(
                f"'{file.path.name}' is itself a chain. Join the two with Chain Grids.", code="nested-chain"
            )
        return open_model(file, content)

    def _read_tile(self, entry: JsonObject) -> Tile:
        return Tile(
            grid=self._read_grid(entry),
            outline=self._read_outline(entry),
            label=_optional_text(entry, "label") or "",
            refusal=_optional_text(entry, "refused") or "",
        )

    def _read_grid(self, entry: JsonObject) -> Grid | None:
        if entry.get("grid") is None:
            return None
        options: dict[str, Any] = {
            "unit": _optional_text(entry, "unit"),
            "null": _optional_number(entry, "null"),
            "format": _optional_text(entry, "format"),
            "part": _optional_text(entry, "part"),
        }
        written_path = _text(entry, "grid")
        grid = self._prepare_grid(open_grid(self._locate(written_path), **options))
        for file in grid.info.files:
            self._files_by_checksum_key[checksum_key(written_path, grid.path, file)] = file
        return grid

    def _read_outline(self, entry: JsonObject) -> Outline | None:
        if "outline" not in entry:
            return None
        return read_outline(self._use_file(_text(entry, "outline")))

    def _use_file(self, written_path: str) -> SourceFile:
        file = SourceFile.at(self._locate(written_path))
        self._files_by_checksum_key[written_path] = file
        return file

    def _locate(self, written_path: str) -> str:
        """Finds a file where the chain says, or by its bare name in PROJ's folders, or else beside the chain."""
        chain_folder = self._chain_file.path.parent
        with_slashes = written_path.replace("\\", "/")
        name = PureWindowsPath(written_path).name

        candidates = [chain_folder / with_slashes]
        if name == with_slashes:
            candidates.append(Path(self._find_file(name)))
        candidates.append(chain_folder / name)  # The chain and its grids may have been copied into one folder.
        for candidate in candidates:
            if candidate.is_absolute() and os.path.isfile(candidate):
                return str(candidate)
        raise ReadError(
            f"there is no file '{written_path}'. Put it at that path, relative to the chain's folder, or make the "
            "chain again.",
            code="grid-missing",
        )


def _check_unknown_keys(entry: JsonObject) -> None:
    """Refuses an unknown key that looks like an instruction, as ignoring it would give wrong results.

    Any other unknown key is taken as a note.
    """
    for key in sorted(entry.keys() - STEP_KEYS):
        lower_key = key.lower()
        if lower_key.startswith(_DIRECTION_KEY_PREFIXES):
            raise FormatError(
                f'"{key}" means nothing here. To reverse a step, write "reverse": true.', code="unknown-key"
            )
        if "epoch" in lower_key or lower_key in _TIME_KEYS:
            raise FormatError(
                f'"{key}" means nothing here. Write "source_epoch" or "target_epoch".', code="unknown-key"
            )


def _stated_datums(entry: JsonObject, grid_datums: StepDatums) -> StepDatums | None:
    """Returns the datums that an entry states, or None if it only repeats what its grid states."""
    stated: dict[str, Any] = {field: _parse_datum(entry[key]) for field, key in DATUM_KEYS.items() if key in entry}
    if all(_is_same_datum(datum, getattr(grid_datums, field)) for field, datum in stated.items()):
        return None
    return replace(grid_datums, other_pairs=(), basis="as the chain states", **stated)


def _parse_datum(value: object) -> Datum:
    """Reads a datum that is written as {"crs": …, "name": …}, as a code, or as a name."""
    if isinstance(value, dict):
        return Datum(code=str(value.get("crs", "")), name=str(value.get("name", "")))
    if isinstance(value, str) and ":" in value:
        return Datum(code=value)
    return Datum(name=str(value))


def _is_same_datum(first: Datum, second: Datum) -> bool:
    if first.code or second.code:
        return first.code == second.code
    return first.name == second.name


def _fixed_epochs(entry: JsonObject, operation: StepOperation) -> Epochs:
    source = _optional_number(entry, "source_epoch")
    target = _optional_number(entry, "target_epoch")
    has_epoch = source is not None or target is not None
    if has_epoch and not operation.epoch_use:
        raise FormatError(f"'{operation.name}' is not time-dependent, so it takes no epoch.", code="needless-epoch")
    return source, target


def _has_changed(file: SourceFile, stored: object) -> bool:
    """Compares a file with its entry in "checksums". An unchanged size and date spare reading it."""
    if not isinstance(stored, dict) or "sha256" not in stored:
        return False
    if stored.get("bytes") == file.size and stored.get("modified") == file.modified:
        return False
    return stored["sha256"] != file.checksum()


def _text(entry: JsonObject, key: str) -> str:
    value = entry[key]
    if not isinstance(value, str):
        raise _invalid_value(key, value)
    return value


def _optional_text(entry: JsonObject, key: str) -> str | None:
    if key not in entry:
        return None
    return _text(entry, key)


def _optional_number(entry: JsonObject, key: str) -> float | None:
    if key not in entry:
        return None
    value = entry[key]
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        raise _invalid_value(key, value)
    return value


def _invalid_value(key: str, value: object) -> FormatError:
    return FormatError(f'"{key}" cannot be {json.dumps(value)[:_MAX_QUOTED_CHARACTERS]}.', code="invalid-step")
